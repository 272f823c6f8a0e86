"""One condition's wells before any fit. A click leaves a well out, or puts an outlier back."""

from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import pandas as pd
import panel as pn

from dashboard.components.cards import ChartCard, card
from dashboard.components.html import Html, caption
from dashboard.components.widgets import button
from dashboard.state import Session
from dashboard.views.tab import choose_among
from esl.analysis.words import displayed
from esl.calibration.outliers import find_outliers
from esl.data import CONDITION_COLUMNS, Condition, dose_in_words, with_dose_units
from esl.figures.dose_response import measurement_chart

_CLICK = "Click a point to leave it out, and again to take it back. Drag to zoom."
_MOST_NAMED = 8


class WellsPlot:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._condition = pn.widgets.Select(label="Condition", max_width=520, margin=(0, 6))
        self._condition.param.watch(self._draw, "value")
        self._plot = ChartCard(session, 300, pick=self._pick)
        self._named = card(visible=False)
        self.layout = pn.Column(self._condition, self._plot.layout, self._named, margin=0)
        self._outliers = pd.Index([])
        self._drawn: tuple[object, Condition] | None = None

    def show(self) -> None:
        names = self._session.measurements.table[CONDITION_COLUMNS].drop_duplicates()
        conditions = [Condition(*row) for row in names.itertuples(index=False)]
        before, self._condition.visible = self._condition.value, len(conditions) > 1
        choose_among(
            self._condition, {displayed(condition).label: condition for condition in conditions}
        )
        if self._condition.value == before:
            self._draw()

    def _pick(self, rows: list[int]) -> None:
        well = self._session.measurements.table.loc[rows[0]]
        if rows[0] in self._outliers or (well["kept"] and not well["excluded"]):
            self._session.put_back(rows, not well["kept"])
        else:
            self._session.toggle_wells(rows)

    def _draw(self, *_: Any) -> None:
        data, condition = self._session.measurements, self._condition.value
        wells = data.in_own_units[(data.table[CONDITION_COLUMNS] == condition).all(axis=1)]
        used = wells[~wells["excluded"]]
        self._outliers = find_outliers(used)
        chart = measurement_chart(condition, wells)
        # Leaving a point out keeps the zoom; other data or other options reset it.
        drawn = ((data.checksum, id(self._session.uploads)), condition)
        same, self._drawn = self._drawn == drawn, drawn
        numbers, note = with_dose_units(wells), _CLICK + chart.caption
        chart = replace(chart, numbers=numbers, simulated=data.simulated, caption=note)
        self._plot.show(chart, keep_zoom=same)
        self._name_outliers(used[used.index.isin(self._outliers) | used["kept"]])

    def _name_outliers(self, wells: pd.DataFrame) -> None:
        self._named.visible = not wells.empty
        rows = [
            pn.Row(
                button(
                    "Leave it out again" if well["kept"] else "Put it back",
                    partial(self._session.put_back, [row], not well["kept"]),
                    "small",
                    align="center",
                ),
                Html(content=f"<p>{escape(_in_words(well))}</p>", margin=(0, 8)),
                margin=0,
            )
            for row, well in wells.head(_MOST_NAMED).iterrows()
        ]
        more = " The plot marks the others." if len(wells) > _MOST_NAMED else ""
        about = caption(f"The fit leaves these wells out, unless you put them back.{more}")
        self._named.objects = [Html(content=f"<h3>Far from the other wells</h3>{about}"), *rows]


def _in_words(well: pd.Series) -> str:
    position = f"well {well['well']}" if well["well"] else ""
    place = ", ".join(filter(None, (well["experiment"], position)))
    dose = dose_in_words(well["dose_uM"], well["dose_unit"])
    text = f"{100 * well['viability']:.1f} % at {dose}" + (f" ({place})" if place else "")
    return f"{text}: put back" if well["kept"] else text
