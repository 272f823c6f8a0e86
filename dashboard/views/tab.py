"""What every tab shares: a side bar beside its content, and redrawing only while it is open."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn

from dashboard.state import Session


def choose_among(select: Any, options: Mapping[str, Any], value: Any = None) -> None:
    """Replace a menu's options. The chosen value stays if it still is one."""
    values = list(options.values())
    wanted = select.value if value is None else value
    select.param.update(options=dict(options), value=wanted if wanted in values else values[0])


def folded(title: str, *parts: Any) -> pn.Card:
    return pn.Card(
        *parts,
        title=title,
        collapsed=True,
        margin=(4, 10),
        header_background="#ffffff",
        styles={"box-shadow": "none", "outline": "1px solid #c3cad4"},
    )


class Tab(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.side = pn.Column(
            width=320, sizing_mode=None, styles={"height": "auto"}, css_classes=["side"]
        )
        self.main = pn.Column(css_classes=["main"])
        self.layout = pn.Row(self.side, self.main)

    @property
    def is_open(self) -> bool:
        return self.session.tab == type(self).__name__

    def follow(self, redraw: Callable[[], None], *names: str) -> None:
        """Redraw now, and whenever the tab is open and these parts of the session have changed."""
        seen: list[Any] = []

        def check(*_: Any) -> None:
            now = [getattr(self.session, name) for name in names]
            if self.is_open and not (seen and all(a is b for a, b in zip(seen, now, strict=True))):
                seen[:] = now
                redraw()

        self.session.param.watch(check, ["tab", *names])
        check()

    def __panel__(self) -> pn.Row:
        return self.layout
