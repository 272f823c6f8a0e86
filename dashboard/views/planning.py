"""What to measure next."""

from typing import Any

import pandas as pd
import panel as pn

from dashboard.components.cards import card
from dashboard.components.html import Html
from dashboard.components.table_card import TableCard
from dashboard.state import Session
from dashboard.views.tab import choose_among
from esl.analysis.planning import MOST_WELLS, suggest_wells, targets
from esl.analysis.potency import SCHEDULE_HEADERS, Schedule
from esl.analysis.words import displayed
from esl.calibration.fit import Fit
from esl.figures.chart import Table

_HEADERS = {
    "dose_uM": "Dose (µM)",
    **dict(zip(Schedule._fields, SCHEDULE_HEADERS, strict=True)),
    "expected_viability": "Expected viability (fraction)",
    "information_bits": "Information (bits)",
}
_CAPTION = (
    "Best first; each well is chosen given the ones above it, so a repeated row is a replicate. "
    "One bit halves the interval. Add untreated controls for each read-out time."
)


class Planning:
    def __init__(self, session: Session) -> None:
        self._session, self._plan = session, TableCard(session)
        self._fit: Fit | None = None
        self._target = pn.widgets.Select(label="I want to know more about", max_width=320)
        self._count = pn.widgets.IntInput(
            label="Wells", value=6, start=1, end=MOST_WELLS, max_width=120
        )
        heading = Html(content="<h3>What to measure next</h3>")
        self._layout = pn.Column(
            card(heading, pn.Row(self._target, self._count)), self._plan.layout
        )
        for widget in (self._target, self._count):
            widget.param.watch(self._suggest, "value")

    def for_fit(self, fit: Fit) -> pn.Column:
        self._fit = None
        options = {label: name for name, label in targets(fit).items()}
        choose_among(self._target, options, self._target.value or "impact_rate")
        self._fit = fit
        self._suggest()
        return self._layout

    def _suggest(self, *_: Any) -> None:
        fit, target, count = self._fit, self._target.value, self._count.value
        if fit is None or count is None:
            return
        self._plan.show(None)

        def show(plan: pd.DataFrame) -> None:
            headers = _HEADERS | {
                "dose_uM": f"Dose ({fit.dose_unit})",
                "support_dose_uM": f"Support dose ({fit.support_dose_unit})",
            }
            numbers = plan[list(_HEADERS)].rename(columns=headers)
            simulated = self._session.result.measurements.simulated
            title = f"Plan: {displayed(fit.condition).label}"
            self._plan.show(Table(title, numbers, _CAPTION, simulated))

        self._session.background(lambda: suggest_wells(fit, target, count), show, "plan")
