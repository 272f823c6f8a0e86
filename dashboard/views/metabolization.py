"""The form for CYP expression, which the metabolization rate is plotted against."""

from collections.abc import Sequence

import panel as pn

from dashboard.components.cards import card
from dashboard.components.html import Html, caption
from dashboard.components.widgets import button
from dashboard.state import Session
from esl.analysis.rates import Metabolization
from esl.analysis.words import cells_name
from esl.data import Condition

_MOST_ROWS = 24


def expression_form(session: Session, rates: Sequence[Metabolization]) -> pn.Column:
    places = list(
        dict.fromkeys(condition[:2] for one in rates for condition in (one.baseline, one.condition))
    )
    entered = {
        (line, place): numbers
        for line, place, *numbers in session.result.annotations.get("cyp", ())
    }
    lines = list(dict.fromkeys(line for line, _ in places))
    baseline = pn.widgets.Select(
        label="Cell line that does not metabolize the drug",
        options=lines,
        value=rates[0].baseline.cell_line,
        max_width=320,
    )
    boxes = {}
    for key in sorted(places)[:_MOST_ROWS]:
        value, error = entered.get(key, (None, None))
        boxes[key] = (
            pn.widgets.FloatInput(
                label=cells_name(Condition(*key)),
                value=value,
                start=0,
                placeholder="CYP",
                width=200,
                sizing_mode="fixed",
            ),
            pn.widgets.FloatInput(
                label="± (95 %)",
                value=error,
                start=0,
                placeholder="optional",
                width=110,
                sizing_mode="fixed",
            ),
        )

    def apply() -> None:
        cyp = [
            [*key, value.value, error.value or 0]
            for key, (value, error) in boxes.items()
            if value.value is not None
        ]
        session.annotate(cyp=cyp, baseline_line=baseline.value)

    heading = "<h3>CYP expression</h3>" + caption(
        "Enter your measurements, in any one unit. They are saved with the result."
    )
    rows = pn.FlexBox(*(pn.Row(*pair, width=360) for pair in boxes.values()))
    return card(
        Html(content=heading),
        baseline,
        rows,
        button("Plot against CYP", apply, "primary", margin=(6, 10)),
    )
