"""Tables of each condition's estimates."""

from collections.abc import Iterator, Sequence

import pandas as pd

from esl.analysis.common import INTERVAL_COLUMNS
from esl.analysis.marginals import MODE_COLUMNS, mode_interval, parameter_mode
from esl.analysis.measures import (
    Measure,
    experiment_count,
    parameter_interval,
    parameters,
    potency,
)
from esl.analysis.potency import (
    DOSES,
    SCHEDULE_HEADERS,
    Schedule,
    measured_or_nan,
    tested_schedules,
)
from esl.analysis.words import dose_with_interval
from esl.calibration.fit import Fit

ESTIMATE = "Estimate (95 % interval)"


def in_words(measure: Measure, molar_unit: str | None = None) -> str:
    if measure.label.startswith(DOSES):
        return dose_with_interval(measure.ends, measure.tested, measure.unit, molar_unit=molar_unit)
    middle, low, high = (f"{value:.2f}".replace("-", "−") for value in measure.ends)
    return middle if low == high else f"{middle} ({low} to {high})"


def _cells(measure: Measure) -> tuple[object, ...]:
    ends = measured_or_nan(measure.ends) if measure.label in DOSES else measure.ends
    return (measure.label, in_words(measure), *ends, measure.unit)


def _potencies(fits: Sequence[Fit]) -> Iterator[tuple[Fit, Schedule, Measure]]:
    for fit in fits:
        for schedule in tested_schedules(fit):
            yield from ((fit, schedule, measure) for measure in potency(fit, schedule).values())


_COLUMNS = [*SCHEDULE_HEADERS, "Measure", ESTIMATE, *INTERVAL_COLUMNS, "Unit"]


def potency_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = [
        (fit.condition.label, *schedule, *_cells(measure), experiment_count(fit, measure))
        for fit, schedule, measure in _potencies(fits)
    ]
    return pd.DataFrame(rows, columns=["Condition", *_COLUMNS, "Experiments"])


def experiment_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Each experiment's own potency, where there are several."""
    rows = [
        (fit.condition.label, part.experiment, *schedule, *_cells(part))
        for fit, schedule, measure in _potencies([fit for fit in fits if fit.parts])
        for part in measure.experiments
    ]
    return pd.DataFrame(rows, columns=["Condition", "Experiment", *_COLUMNS])


def estimate_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = [
        (
            fit.condition.label,
            measure.label,
            measure.unit,
            *parameter_interval(fit, name),
            parameter_mode(fit, name),
            *mode_interval(fit, name),
        )
        for fit in fits
        for name, measure in parameters(fit).items()
    ]
    return pd.DataFrame(
        rows, columns=["Condition", "Parameter", "Unit", *INTERVAL_COLUMNS, *MODE_COLUMNS]
    )
