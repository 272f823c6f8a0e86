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
from esl.analysis.words import displayed
from esl.calibration.fit import Fit
from esl.data import suitable_unit
from esl.figures.chart import Table

_CAPTION = (
    "Best first; each well is chosen given the ones above it, so a repeated row is a replicate. "
    "One bit halves the interval. Add untreated controls for each read-out time."
)


def _readable(plan: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    factor, unit = suitable_unit(plan["dose_uM"].max(), fit.dose_unit)
    columns = {f"Dose ({unit})": factor * plan["dose_uM"]}
    if plan["support_dose_uM"].any():
        columns[f"Support dose ({fit.support_dose_unit})"] = plan["support_dose_uM"]
    return pd.DataFrame(
        columns
        | {
            "Treatment (h)": plan["treatment_h"],
            "Drug-free (h)": plan["growth_h"],
            "Expected viability (%)": 100 * plan["expected_viability"],
            "Information (bits)": plan["information_bits"],
        }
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
        choose_among(self._target, options, self._target.value or "ic50")
        self._fit = fit
        self._suggest()
        return self._layout

    def _suggest(self, *_: Any) -> None:
        fit, target, count = self._fit, self._target.value, self._count.value
        if fit is None or count is None:
            return
        self._plan.show(None)

        def show(plan: pd.DataFrame) -> None:
            simulated = self._session.result.measurements.simulated
            title = f"Plan: {displayed(fit.condition).label}"
            self._plan.show(Table(title, _readable(plan, fit), _CAPTION, simulated))

        self._session.background(lambda: suggest_wells(fit, target, count), show, "plan")
