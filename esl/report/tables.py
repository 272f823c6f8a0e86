"""Tables as people read them: each number once, and no column that says nothing."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from esl.analysis.common import INTERVAL_COLUMNS
from esl.analysis.comparison_table import CHANGE
from esl.analysis.estimates import ESTIMATE, in_words
from esl.analysis.measures import experiment_count, potency
from esl.analysis.potency import DOSES, tested_schedules
from esl.analysis.words import displayed, schedule_in_words
from esl.calibration.fit import Fit
from esl.figures.chart import Table

_SAME_THROUGHOUT = ("Schedule", "Support dose (µM)", "Treatment (h)", "Drug-free (h)", "Model")


def tidied(table: Table) -> Table:
    """The table with such columns hidden. Its CSV keeps them."""
    numbers, hidden = table.numbers, list(table.hidden)
    if ESTIMATE in numbers or CHANGE in numbers:
        hidden += [*INTERVAL_COLUMNS, "Unit"]
    for name, column in numbers.items():
        is_empty = (column.isna() | (column.astype(str) == "")).all()
        if is_empty or (name in _SAME_THROUGHOUT and column.nunique() == 1):
            hidden.append(str(name))
    return replace(table, hidden=[name for name in dict.fromkeys(hidden) if name in numbers])


def glance_table(
    title: str, fits: Sequence[Fit], caption: str = "", by_experiment: bool = False
) -> Table:
    """A row for each curve, and a column in words for each measure, with its numbers hidden."""
    rows: dict[tuple, dict[str, object]] = {}
    for fit in fits:
        for schedule in tested_schedules(fit):
            names = {
                "Condition": displayed(fit.condition).label,
                "Schedule": schedule_in_words(fit, schedule),
            }
            for name, measure in potency(fit, schedule).items():
                for one in (
                    (measure.experiments if fit.parts else ()) if by_experiment else [measure]
                ):
                    basis: dict[str, object] = (
                        {"Experiment": one.experiment}
                        if by_experiment
                        else {"Experiments": experiment_count(fit, measure)}
                    )
                    key = (fit, schedule, one.experiment if by_experiment else "")
                    row = rows.setdefault(key, names | basis)
                    row[name] = in_words(one)
                    unit = f" ({one.unit})" if name in DOSES else ""
                    for part, value in zip(INTERVAL_COLUMNS, one.ends, strict=True):
                        row[f"{name}{unit}, {part.lower()}"] = value
    numbers = pd.DataFrame(list(rows.values()))
    hidden = [name for name in numbers if ", " in name]
    sort_by = {
        name.partition(",")[0].partition(" (")[0]: numbers[name].to_numpy()
        for name in hidden
        if name.endswith("median")
    }
    # A dose outside the tested ones is 0 or infinite, which sorts well but is no measurement.
    doses = [name for name in hidden if name.startswith(DOSES)]
    numbers[doses] = numbers[doses].where((numbers[doses] > 0) & (numbers[doses] < float("inf")))
    return Table(title, numbers, caption, sort_by=sort_by, hidden=[*hidden, "IC90"])
