"""How much more a combination inhibits than its two drugs alone predict. Above zero is synergy."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from esl.analysis.common import interval, number, remembered
from esl.analysis.potency import SCHEDULE_HEADERS
from esl.calibration.fit import Fit
from esl.calibration.likelihood import replicate_medians
from esl.data import DESIGN_COLUMNS
from esl.smc.distributions import Array

# The viability that each reference expects from the two single drugs' viabilities.
REFERENCES: dict[str, Callable[[Array, Array], Array]] = {"Bliss": np.multiply, "HSA": np.minimum}
NOTABLE_EXCESS = 0.05


def combinations(wells: pd.DataFrame) -> pd.DataFrame:
    medians = replicate_medians(wells)
    both = (medians["dose_uM"] > 0) & (medians["support_dose_uM"] > 0)
    return medians[both].reset_index(drop=True)


def measured_excess(wells: pd.DataFrame) -> pd.DataFrame:
    """From the replicates' medians. NaN where a drug was not measured alone."""
    table, medians = combinations(wells), replicate_medians(wells)
    main, support = (
        table[DESIGN_COLUMNS].assign(**{other: 0.0}).merge(medians, "left")["viability"].to_numpy()
        for other in ("support_dose_uM", "dose_uM")
    )
    for name, expected in REFERENCES.items():
        table[name] = expected(main, support) - table["viability"]
    return table


@remembered
def excess_draws(fit: Fit) -> dict[str, Array]:
    """One row per combination, one column per posterior draw."""
    # A free top is an error of the controls, and no effect of either drug.
    table, values = combinations(fit.wells), fit.draws().replacing(top=1)
    both = fit.viability(table, values)
    main, support = (
        fit.viability(table.assign(**{other: 0.0}), values)
        for other in ("support_dose_uM", "dose_uM")
    )
    return {name: expected(main, support) - both for name, expected in REFERENCES.items()}


def synergy_table(fit: Fit) -> pd.DataFrame:
    measured = measured_excess(fit.wells)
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
    for fit in (fit for fit in fits if len(combinations(fit.wells))):
        measured = measured_excess(fit.wells)
        for name, draws in excess_draws(fit).items():
            data, (middle, low, high) = measured[name].mean(), interval(draws.mean(axis=0))
            by_data = "not measured alone" if np.isnan(data) else _verdict(data, data)
            model = f"{number(middle, 2)} ({number(low, 2)} to {number(high, 2)})"
            rows.append((fit.condition.label, name, data, by_data, model, _verdict(low, high)))
    columns = ["Condition", "Reference", "Mean excess, data", "The data are"]
    return pd.DataFrame(rows, columns=[*columns, "Mean excess, model (95 %)", "The model is"])
