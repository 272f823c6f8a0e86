"""A finished chart on a card, drawn by HoloViews."""

import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel as pn

from dashboard.components.cards import ChartFrame, figure_style, grid_styles
from dashboard.components.widgets import one_update
from dashboard.state import Session
from esl.figures.chart import Chart, Plot
from esl.figures.small_multiples import on_one_plot

_MOST_SEPARATE_PLOTS = 4  # these can be zoomed; more are drawn as one, which is much quicker


def _usual_height(chart: Chart) -> int:
    return int(min(max(1000 / chart.columns * chart.aspect, 190), 380))


class FigureCard(ChartFrame):
    """`height` is each plot's, in pixels on a small laptop. A `compact` card hides its caption
    behind a small i. `pick` is given the keys of the points or cells that the visitor clicks.
    """

    def __init__(
        self,
        session: Session,
        chart: Chart | None = None,
        height: int | None = None,
        compact: bool = False,
        pick: Callable[[list], object] | None = None,
    ) -> None:
        self._height, self._pick = height, pick
        self._grid = pn.Column(css_classes=["plots"], margin=0)
        self._selected: list = []
        self._streams: list[Any] = []  # HoloViews itself holds them only weakly
        self._selections: weakref.WeakKeyDictionary[Any, list] = weakref.WeakKeyDictionary()
        super().__init__(session, self._grid, compact=compact)
        self.show(chart)

    def show(self, chart: Chart | None, badge: str = "", selected: Sequence = ()) -> None:
        """Draw another chart, or hide the card. `selected` holds keys, as for `select`."""
        self.chart, self.layout.visible = chart, chart is not None
        self._selected, self._streams = list(selected), []
        self._selections.clear()
        if chart is None:
            self._grid.objects = []
            return
        chart = figure_style(self._session).apply(chart)
        columns, height = min(chart.columns, len(chart.plots)), self._height or _usual_height(chart)
        if len(chart.plots) > _MOST_SEPARATE_PLOTS and not any(p.colour_key for p in chart.plots):
            rows = -(-len(chart.plots) // columns)
            panes = [self._pane(on_one_plot(chart, height), toolbar=None)]
            columns, height = 1, rows * height
        else:
            panes = [self._pane(plot) for plot in chart.plots]
        self._grid.param.update(objects=panes, styles=grid_styles(columns, height))
        self._describe(chart, badge)

    @pn.io.unlocked()
    def select(self, keys: Sequence) -> None:
        """Outline the points or cells with these keys, without calling `pick`."""
        self._selected = list(keys)
        for selection, own in self._selections.items():
            selection.indices = [row for row, key in enumerate(own) if key in self._selected]

    def _pane(self, plot: Plot, **options: Any) -> Any:
        # HoloViews is slow to import, and the first screen does not need it.
        from holoviews.streams import Selection1D

        from esl.figures.holoviews_plot import overlay

        # HoloViews keeps hooks and streams in global tables. Were they to hold the card, they
        # would keep the whole session alive.
        this = weakref.ref(self)
        hooks = [partial(_note_selections, this)]
        drawn = overlay(
            plot, clickable=bool(self._pick), hooks=hooks, responsive=True, height=200, **options
        )
        for element in drawn:
            if self._pick and "key" in element:
                # A transient stream also tells of a second click on the same cell.
                stream = Selection1D(source=element, transient=True)
                stream.add_subscriber(partial(_clicked, this, element["key"].tolist()))
                self._streams.append(stream)
        return pn.pane.HoloViews(drawn, linked_axes=False, sizing_mode="stretch_width", margin=0)


def _note_selections(this: "weakref.ref[FigureCard]", drawn: Any, _: Any) -> None:
    if card := this():
        for part in drawn.subplots.values():
            if "key" in part.current_frame:
                card._selections[part.handles["selected"]] = part.current_frame["key"].tolist()
        card.select(card._selected)


def _clicked(this: "weakref.ref[FigureCard]", keys: list, index: list[int]) -> None:
    card = this()
    if card and card._pick and index and keys[index[-1]] not in card._selected:
        with one_update():
            card.select([keys[index[-1]]])
            card._pick([keys[index[-1]]])
