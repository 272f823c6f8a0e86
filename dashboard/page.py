"""The page: a header, a line for messages, and tabs that are built when first opened."""

from html import escape
from importlib import import_module
from typing import Any

import panel as pn
import param

from dashboard.components.html import Html, button
from dashboard.components.visitor import Visitor
from dashboard.jobs import warm_up
from dashboard.state import Session
from esl.files import ASSETS

STYLE = "".join((ASSETS / name).read_text("utf-8") for name in ("tables.css", "dashboard.css"))
_LOGO = (ASSETS / "logo.svg").read_text("utf-8")
TABS = ("Explore", "Data", "Calibrate", "Results", "Export")


class Page(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.views: dict[str, Any] = {}
        self._header, self._status = Html(self._act), Html(self._act)
        visitor = Visitor(self._arrive)
        session.on_kept, session.after_paint = visitor.remember, visitor.after_paint
        self._layout = pn.Column(self._header, self._status, visitor, css_classes=["page"])
        session.param.watch(self._show_tab, "tab")
        session.param.watch(self._show_status, ["notice", "busy", "job"])
        self._show_tab()

    def _arrive(self, own_token: str, last_token: str) -> str:
        warm_up()
        return self.session.arrive(own_token, last_token)

    def _act(self, action: str) -> None:
        if action in TABS:
            with pn.io.unlocked(), self.session.document.models.freeze():
                self.session.tab = action
        else:
            self.session.notice = None

    def _show_tab(self, *_: param.parameterized.Event) -> None:
        current = self.session.tab
        tabs = "".join(
            (
                f'<button role="tab" aria-selected="{str(tab == current).lower()}" '
                f'data-action="{tab}">{tab}</button>'
            )
            for tab in TABS
        )
        self._header.content = (
            f'<header>{_LOGO}<b>ESL</b><nav role="tablist">{tabs}</nav>'
            "<span>The environmental stress level model of chemoresistance</span></header>"
        )
        if current not in self.views:
            module = import_module(f"dashboard.views.{current.lower()}")
            self.views[current] = view = getattr(module, current)(self.session)
            if current == "Export":
                view.offer(self.views["Explore"].charts)
            self._layout.append(view.layout)
        for tab, view in self.views.items():
            view.layout.visible = tab == current

    def _show_status(self, *_: param.parameterized.Event) -> None:
        notice, html = (
            self.session.notice,
            '<div class="busy"></div>' * bool(self.session.busy or self.session.job),
        )
        if notice:
            html += f'<div class="notice floating {notice.kind}" role="alert">{escape(notice.text)}'
            html += f"{button('Close')}</div>"
        self._status.content = html

    def __panel__(self) -> pn.Column:
        return self._layout
