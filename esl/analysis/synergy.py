"""How much more a combination inhibits than its two drugs alone predict. Above zero is synergy."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from esl.analysis.common import interval, number, remembered
from esl.analysis.potency import SCHEDULE_HEADERS
from esl.calibration.fit import Fit
from esl.calibration.likelihood import replicate_medians
from esl.data import DESIGN_COLUMNS
from esl.numerics import Array

# The viability that each reference expects from the two single drugs' viabilities.
REFERENCES: dict[str, Callable[[Array, Array], Array]] = {"Bliss": np.multiply, "HSA": np.minimum}
NOTABLE_EXCESS = 0.05


def measured_excess(wells: pd.DataFrame) -> pd.DataFrame:
    """For each combination, from the replicates' medians. NaN where a drug was not given alone."""
    medians = replicate_medians(wells)
    at = dict(
        zip(map(tuple, medians[DESIGN_COLUMNS].to_numpy()), medians["viability"], strict=True)
    )
    table = medians[(medians["dose_uM"] > 0) & (medians["support_dose_uM"] > 0)]
    table = table.reset_index(drop=True)
    points = table[DESIGN_COLUMNS].to_numpy()
    main = np.array([at.get((dose, 0, *times), np.nan) for dose, _, *times in points])
    support = np.array([at.get((0, *others), np.nan) for _, *others in points])
    for name, expected in REFERENCES.items():
        table[name] = expected(main, support) - table["viability"]
    return table


@remembered
def _combinations(fit: Fit) -> pd.DataFrame:
    return measured_excess(fit.wells)


@remembered
def excess_draws(fit: Fit) -> dict[str, Array]:
    """One row per combination, one column per posterior draw."""
    # A free top is an error of the controls, and no effect of either drug.
    table, values = _combinations(fit), fit.draws().replacing(top=1)
    both = fit.viability(table, values)
    main, support = (
        fit.viability(table.assign(**{other: 0.0}), values)
        for other in ("support_dose_uM", "dose_uM")
    )
    return {name: expected(main, support) - both for name, expected in REFERENCES.items()}


@remembered
def synergy_table(fit: Fit) -> pd.DataFrame:
    measured = _combinations(fit)
    headers = ["Dose (µM)", *SCHEDULE_HEADERS]
    table = measured[DESIGN_COLUMNS].set_axis(headers, axis=1)
    for name, draws in excess_draws(fit).items():
        table[f"{name}, data"] = measured[name]
        for part, values in zip(("model", "2.5 %", "97.5 %"), interval(draws), strict=True):
            table[f"{name}, {part}"] = values
    return table


def _verdict(low: float, high: float) -> str:
    if low > 0 and high > NOTABLE_EXCESS:
        return "synergistic"
    return "antagonistic" if high < 0 and low < -NOTABLE_EXCESS else "no notable excess"


def synergy_summary(fits: Sequence[Fit]) -> pd.DataFrame:
    """The mean excess over all combinations."""
    rows = []
    for fit in (fit for fit in fits if len(_combinations(fit))):
        measured = _combinations(fit)
        for name, draws in excess_draws(fit).items():
            data, (middle, low, high) = measured[name].mean(), interval(draws.mean(axis=0))
            by_data = "not measured alone" if np.isnan(data) else _verdict(data, data)
            model = f"{number(middle, 2)} ({number(low, 2)} to {number(high, 2)})"
            rows.append((fit.condition.label, name, data, by_data, model, _verdict(low, high)))
    columns = ["Condition", "Reference", "Mean excess, data", "The data are"]
    return pd.DataFrame(rows, columns=[*columns, "Mean excess, model (95 %)", "The model is"])
