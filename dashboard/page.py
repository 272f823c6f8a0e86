"""The page: a header, a line for messages, and tabs that are built when first opened."""

from html import escape
from importlib import import_module
from typing import Any

import panel as pn
import param

# A browser knows only the components that were defined when its page was served.
from dashboard.components import cell_grid, drop_zone, sliders  # noqa: F401
from dashboard.components.add_ons import AddOns
from dashboard.components.downloads import Downloads
from dashboard.components.html import Html
from dashboard.components.sheets import sheet
from dashboard.components.visitor import Visitor
from dashboard.components.widgets import LazyTabs, button
from dashboard.jobs import warm_up
from dashboard.state import Session
from esl.files import ASSETS

STYLE = sheet("tables") + sheet("dashboard")
TABS = ("Explore", "Data", "Calibrate", "Results", "Export")
_HEADER = (
    f"<header>{(ASSETS / 'logo.svg').read_text('utf-8')}<b>ESL</b>"
    "<span>The environmental stress level model of chemoresistance</span></header>"
)


class Page(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.views: dict[str, Any] = {}
        visitor = Visitor(session, self._arrive)
        session.on_kept, session.after_paint = visitor.remember, visitor.after_paint
        session.downloads = Downloads()
        # The first plots need neither of these, so they come once those are on screen.
        visitor.after_paint(lambda: self._layout.extend([session.downloads, AddOns(margin=0)]))
        self._header, self._notice = Html(content=_HEADER), pn.Row(margin=0)
        self._tabs = LazyTabs(TABS, self._build, session.tab, css_classes=["page-tabs"])
        self._layout = pn.Column(
            self._header, self._tabs.layout, self._notice, visitor, css_classes=["page"]
        )
        session.param.watch(lambda event: self._tabs.param.update(current=event.new), "tab")
        self._tabs.param.watch(lambda event: session.param.update(tab=event.new), "current")
        session.param.watch(self._show_notice, "notice")
        session.param.watch(self._show_activity, ["busy", "job"])

    def _arrive(self, own_token: str, last_token: str) -> str:
        warm_up()
        return self.session.arrive(own_token, last_token)

    def _build(self, tab: str) -> Any:
        self.session.tab = tab  # a view draws itself only while it is the open one
        module = import_module(f"dashboard.views.{tab.lower()}")
        self.views[tab] = view = getattr(module, tab)(self.session)
        if tab == "Export":
            view.offer(self.views["Explore"].charts)
        return view.layout

    def _show_activity(self, *_: param.parameterized.Event) -> None:
        working = self.session.busy or self.session.job
        self._header.content = _HEADER + ('<div class="busy"></div>' if working else "")

    def _show_notice(self, *_: param.parameterized.Event) -> None:
        notice = self.session.notice
        if notice is None:
            self._notice.objects = []
            return
        text = Html(content=f'<div role="alert">{escape(notice.text)}</div>')
        close = button("Close", lambda: self.session.param.update(notice=None))
        self._notice.objects = [pn.Row(text, close, css_classes=["message", notice.kind])]

    def __panel__(self) -> pn.Column:
        return self._layout
