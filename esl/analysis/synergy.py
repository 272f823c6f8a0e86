"""How much more a combination inhibits than its two drugs alone predict. Above zero is synergy."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from esl.analysis.across import SHARE_SCATTER, Observed, typical, typical_draws
from esl.analysis.common import interval, number, remembered
from esl.analysis.measures import Measure, across_experiments, experiment_count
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
    """The measured excess: within each experiment, and then their mean."""
    tables = [
        measured_excess(part.wells.drop(part.outlier_wells.index)) for part in fit.experiments
    ]
    return pd.concat(tables).groupby(DESIGN_COLUMNS, as_index=False).mean()


def _experiments(fit: Fit) -> list[Fit]:
    return [part for part in fit.experiments if len(_combinations(part))]


def _excess(fit: Fit, table: pd.DataFrame) -> dict[str, Array]:
    """One experiment's excess. One row per combination, one column per posterior draw."""
    # A free top is an error of the controls, and no effect of either drug.
    values = fit.draws().replacing(top=1)
    both = fit.viability(table, values)
    main, support = (
        fit.viability(table.assign(**{other: 0.0}), values)
        for other in ("support_dose_uM", "dose_uM")
    )
    return {name: expected(main, support) - both for name, expected in REFERENCES.items()}


@remembered
def _excesses(fit: Fit) -> dict[str, Array]:
    """For each reference: (experiments, combinations, draws)."""
    each = [_excess(part, _combinations(fit)) for part in _experiments(fit)]
    return {name: np.array([own[name] for own in each]) for name in REFERENCES}


@remembered
def synergy_table(fit: Fit) -> pd.DataFrame:
    measured = _combinations(fit)
    headers = ["Dose (µM)", *SCHEDULE_HEADERS]
    table = measured[DESIGN_COLUMNS].set_axis(headers, axis=1)
    for name, each in _excesses(fit).items():
        draws = typical_draws(each, SHARE_SCATTER)[0] if len(each) > 1 else each[0]
        table[f"{name}, data"] = measured[name]
        for part, values in zip(("model", "2.5 %", "97.5 %"), interval(draws), strict=True):
            table[f"{name}, {part}"] = values
    return table


def mean_excess(fit: Fit, reference: str) -> Measure:
    """Over all combinations."""
    parts = [
        Measure(reference, draws.mean(axis=0), bounds=(-np.inf, np.inf), change="difference")
        for draws in _excesses(fit)[reference]
    ]
    return across_experiments(parts, fit)


def _verdict(low: float, high: float) -> str:
    if low > 0 and high > NOTABLE_EXCESS:
        return "synergistic"
    if high < 0 and low < -NOTABLE_EXCESS:
        return "antagonistic"
    return "no notable excess" if max(-low, high) <= 2 * NOTABLE_EXCESS else "unclear"


def synergy_summary(fits: Sequence[Fit]) -> pd.DataFrame:
    """The mean excess over all combinations."""
    rows = []
    for fit in filter(_experiments, fits):
        count = experiment_count(fit) if fit.options.pools_wells else len(_experiments(fit))
        once = " in this one experiment" if count == 1 and not fit.options.pools_wells else ""
        for name in REFERENCES:
            data, excess = _combinations(fit)[name].mean(), mean_excess(fit, name)
            by_model = _verdict(*excess.ends[1:]) + once
            by_data = "not measured alone" if np.isnan(data) else _verdict(data, data) + once
            if fit.parts and not np.isnan(data):
                each = [_combinations(part)[name].mean() for part in _experiments(fit)]
                observed = [Observed(one, 0) for one in each if not np.isnan(one)]
                by_data = _verdict(*typical(observed, SHARE_SCATTER).quantiles((0.025, 0.975)))
            model = "{} ({} to {})".format(*(number(value, 2) for value in excess.ends))
            rows.append((fit.condition.label, name, data, by_data, model, by_model, count))
    columns = ["Condition", "Reference", "Mean excess, data", "The data are"]
    columns += ["Mean excess, model (95 %)", "The model is", "Experiments"]
    return pd.DataFrame(rows, columns=columns)
