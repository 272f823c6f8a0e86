"""Panel's Button and Tabs, as the dashboard uses them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, Literal

import panel as pn
import param

from dashboard.components.sheets import sheet


@contextmanager
def one_update() -> Iterator[None]:
    """Send all changes made within as one message, and count the page's models only once."""
    document = pn.state.curdoc
    with pn.io.unlocked(), document.models.freeze() if document else nullcontext():
        yield


def button(
    label: str,
    act: Callable[[], object],
    kind: Literal["plain", "primary", "small"] = "plain",
    **options: Any,
) -> pn.widgets.Button:
    """A button as wide as its label. Pass `sizing_mode="stretch_width"` to fill a row."""
    defaults = {"margin": 2 if kind == "small" else (4, 3), "stylesheets": [sheet("buttons")]}
    made = pn.widgets.Button(label=label, css_classes=["action", kind], **defaults | options)
    made.sizing_mode = options.get("sizing_mode")  # the page's default is to stretch
    made.on_click(one_update()(lambda _: act()))
    return made


class LazyTabs(pn.viewable.Viewer):
    """Tabs whose content is built by `build(name)` when it is first opened, and then kept.

    Panel's own dynamic tabs would draw their plots anew at each visit, and lose their zoom.
    """

    current = param.String(doc="The open tab's name. Set it to open another.")

    def __init__(
        self, names: Sequence[str], build: Callable[[str], Any], current: str = "", **options: Any
    ) -> None:
        super().__init__(current=current)
        self._build = build
        self._holders: dict[str, pn.Column] = {}
        self.layout = pn.Tabs(
            stylesheets=[sheet("tabs")], **{"css_classes": ["sections"], "margin": 0} | options
        )
        self.layout.param.watch(self._follow_click, "active")
        self.param.watch(self._open, "current")
        self.reset(names)

    def reset(self, names: Sequence[str]) -> None:
        """Forget all content and offer these tabs. The open one stays open if it is among them."""
        self._holders = {name: pn.Column(visible=False, css_classes=["holder"]) for name in names}
        with param.parameterized.discard_events(self):
            self.current = self.current if self.current in names else next(iter(names), "")
        self.layout[:] = list(self._holders.items())
        if names:
            self._open()

    def _follow_click(self, event: Any) -> None:
        with one_update():
            self.current = list(self._holders)[event.new]

    def _open(self, *_: Any) -> None:
        current = self.current
        holder = self._holders[current]
        self.layout.active = list(self._holders).index(current)
        # Tabs only makes the others transparent, so their plots would still be laid out.
        for other in self._holders.values():
            other.visible = other is holder
        if not holder.objects:
            holder.objects = [self._build(current)]

    def __panel__(self) -> pn.Tabs:
        return self.layout
