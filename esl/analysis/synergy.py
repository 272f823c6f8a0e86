"""Synergy scores with their intervals, for each combination and as a mean over all of them.

Each experiment is scored alone, and the interval then rests on the scatter between experiments.
A score comes from the wells wherever they allow it. Where a drug was not given alone, the fitted
model can stand in for Bliss and HSA.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from esl.analysis.across import LOG_SCATTER, SHARE_SCATTER, typical_draws
from esl.analysis.checks import is_poor
from esl.analysis.common import interval, remembered
from esl.analysis.measures import Measure, across_experiments
from esl.analysis.potency import SCHEDULE_HEADERS, Schedule, nearest, tested_schedules
from esl.analysis.references import (
    FEWEST_DOSES,
    INDEX,
    LOEWE,
    POINTWISE,
    SCORES,
    ZIP,
    Plate,
    scatter_about_curves,
    scores,
)
from esl.calibration.fit import Fit
from esl.calibration.likelihood import replicate_medians
from esl.calibration.noise import add_noise
from esl.data import DESIGN_COLUMNS
from esl.numerics import Array

DATA, MODEL = "data", "model"
DOSE_HEADERS, TIME_HEADERS = ["Dose (µM)", SCHEDULE_HEADERS[0]], SCHEDULE_HEADERS[1:]
_DOSES, _TIMES = DESIGN_COLUMNS[:2], DESIGN_COLUMNS[2:]
_PLATES = 401  # odd, so that one of them is the median
_FEWEST_DEGREES = 4  # a scatter with fewer degrees of freedom says too little of the noise
_MOST_TIMES = 2
Time = tuple[float, float]  # hours of treatment, and drug-free hours


def _is_combined(table: pd.DataFrame) -> pd.Series:
    return (table[_DOSES] > 0).all(axis=1)


def _wells(part: Fit) -> pd.DataFrame:
    return part.wells.drop(part.outlier_wells.index)


@remembered
def _medians(part: Fit) -> pd.DataFrame:
    return replicate_medians(_wells(part))


@remembered
def tested_times(fit: Fit) -> dict[Time, list[tuple[Fit, Time]]]:
    """Each time with combinations, shortest first, and the experiments' own versions of it."""
    found: dict[Time, list[tuple[Fit, Time]]] = {}
    tested = list(dict.fromkeys(Schedule(0, *one[1:]) for one in tested_schedules(fit)))
    for part in fit.experiments:
        medians = _medians(part)
        for own in medians.loc[_is_combined(medians), _TIMES].drop_duplicates().to_numpy().tolist():
            _, treatment, growth = nearest(Schedule(0, *own), tested) or (0, *own)
            found.setdefault((treatment, growth), []).append((part, (own[0], own[1])))
    return dict(sorted(found.items(), key=lambda item: (sum(item[0]), item[0])))


def main_times(fit: Fit) -> list[Time]:
    """Those that are drawn and averaged. Of a time course only the last, when the drugs acted."""
    times = list(tested_times(fit))
    return times if len(times) <= _MOST_TIMES else times[-1:]


def experiments_with_combinations(fit: Fit) -> list[Fit]:
    return list(
        dict.fromkeys(part for time in main_times(fit) for part, _ in tested_times(fit)[time])
    )


def _at(table: pd.DataFrame, time: Time) -> pd.DataFrame:
    return table[(table[_TIMES].to_numpy() == time).all(axis=1)]


def _plate(medians: pd.DataFrame) -> Plate:
    return Plate(medians[_DOSES].to_numpy(), medians[["viability"]].to_numpy())


def measured_excess(wells: pd.DataFrame, with_curves: bool = True) -> pd.DataFrame:
    """Each combination's scores as `references.scores` gives them, from the replicates' medians."""
    tables = []
    for _, own in replicate_medians(wells).groupby(_TIMES):
        plate = _plate(own)
        found = {name: values[:, 0] for name, values in scores(plate, with_curves).items()}
        tables.append(own[plate.combined].assign(**found))
    return pd.concat(tables, ignore_index=True)


def _well_errors(part: Fit, points: pd.DataFrame, random: np.random.Generator) -> Array:
    """The standard deviation of one well at each point, as (points, plates).

    Replicates tell it best, and next the scatter about smooth curves. The last resort is the
    model's noise, which includes its misfit.
    """
    levels, repeated = points[["median"]].to_numpy(), points[points["var"].notna()]
    if (degrees := (repeated["count"] - 1).sum()) >= _FEWEST_DEGREES:
        # The variance has a constant part, and one that grows with the square of the viability.
        (constant, growing), _ = nnls(np.vander(repeated["median"] ** 2, 2, True), repeated["var"])
        variance = constant + growing * levels**2
    else:
        variance, degrees = scatter_about_curves(Plate(points[_DOSES].to_numpy(), levels))
    if degrees >= _FEWEST_DEGREES:
        return np.sqrt(variance * degrees / random.chisquare(degrees, (1, _PLATES)))
    clean = np.repeat(levels.clip(0), _PLATES, axis=1)
    return add_noise(clean, part.draws(_PLATES), random).std(axis=1, keepdims=True)


def _simulated(part: Fit, time: Time) -> Plate:
    """The measured plate, and the others that the wells' noise could as well have given."""
    wells, random = _at(_wells(part), time), part.random(f"plates at {time}")
    points = wells.groupby(_DOSES, as_index=False)["viability"].agg(["median", "var", "count"])
    # The last row is the controls, whose error scales every other well.
    points.loc[len(points)] = [0, 0, 1, np.nan, points["count"].median()]
    counts = points[["count"]].to_numpy()
    efficiency = np.where(counts > 2, 2 / np.pi, 1)  # of a median, against a mean
    errors = _well_errors(part, points, random) / np.sqrt(counts * efficiency)
    noise = errors * random.standard_normal((len(points), _PLATES))
    noise[:, 0] = 0
    viability = (points[["median"]].to_numpy() + noise) * np.exp(noise[-1])
    return Plate(points[_DOSES].to_numpy()[:-1], viability[:-1])


def _from_model(part: Fit, combinations: pd.DataFrame) -> dict[str, Array]:
    # A free top is an error of the controls, and no effect of either drug.
    values = part.draws().replacing(top=1)
    both = part.viability(combinations, values)
    alone = [part.viability(combinations.assign(**{other: 0.0}), values) for other in _DOSES]
    return {name: expected(*alone) - both for name, expected in POINTWISE.items()}


def _centred(draws: Array, measured: ArrayLike) -> Array:
    """Simulated plates tell only the width of an interval. Its middle is what was measured."""
    return draws - np.median(draws, axis=-1, keepdims=True) + np.asarray(measured)[..., None]


class _Scored(NamedTuple):
    """One experiment at one time."""

    combinations: pd.DataFrame  # their doses, and the measured scores
    draws: dict[tuple[str, str], Array]  # by score and source, as (combinations, draws)


@remembered
def _scored(part: Fit, time: Time, with_curves: bool) -> _Scored:
    measured = measured_excess(_at(_wells(part), time), with_curves)
    simulated = scores(_simulated(part, time), with_curves)
    draws = {(name, DATA): _centred(simulated[name], measured[name]) for name in SCORES}
    draws |= {(name, MODEL): own for name, own in _from_model(part, measured).items()}
    return _Scored(measured, draws)


def _typical_ends(each: Array, scatter: float) -> Array:
    """The interval at each combination, across those experiments that have a score there."""
    known = ~np.isnan(each[..., 0])  # (experiments, combinations)
    ends = np.full((3, known.shape[1]), np.nan)
    for having in np.unique(known, axis=1).T:
        if having.any():
            own = (having == known.T).all(axis=1)
            ends[:, own] = interval(typical_draws(each[having][:, own], scatter)[0])
    return ends


def _table_at(fit: Fit, time: Time) -> pd.DataFrame:
    each = [_scored(part, own, time in main_times(fit)) for part, own in tested_times(fit)[time]]
    doses = pd.concat([one.combinations[_DOSES] for one in each]).to_numpy()
    pairs, rows = np.unique(doses, axis=0, return_inverse=True)
    owners = np.repeat(np.arange(len(each)), [len(one.combinations) for one in each])
    columns: dict[str, Any] = dict(zip(DOSE_HEADERS + TIME_HEADERS, (*pairs.T, *time), strict=True))
    for (name, source), first in each[0].draws.items():
        draws = np.full((len(each), len(pairs), first.shape[1]), np.nan)
        draws[owners, rows.ravel()] = np.vstack([one.draws[name, source] for one in each])
        if len(experiments_with_combinations(fit)) > 1:
            ends = _typical_ends(draws, LOG_SCATTER if name == INDEX else SHARE_SCATTER)
        else:
            ends = interval(draws[0])
        ends = np.exp(ends) if name == INDEX else ends
        columns |= dict(zip(headers(name, source), ends, strict=True))
    return pd.DataFrame(columns)


def headers(name: str, source: str) -> list[str]:
    """The columns of `synergy_table` that hold a score and the ends of its interval."""
    stem = name if source == MODEL else f"{name}, {DATA}"
    return [f"{name}, {source}", f"{stem}, 2.5 %", f"{stem}, 97.5 %"]


@remembered
def synergy_table(fit: Fit) -> pd.DataFrame:
    """A row for each combination and time. Scores that need curves are given at `main_times`."""
    table = pd.concat([_table_at(fit, time) for time in tested_times(fit)])
    first = [*DOSE_HEADERS, *TIME_HEADERS]
    first += [one for name in POINTWISE for one in (f"{name}, {DATA}", *headers(name, MODEL))]
    table = table[first + [name for name in table if name not in first]]
    return table.sort_values(first[:4], ignore_index=True)


@remembered
def mean_score(fit: Fit, name: str, source: str) -> Measure | None:
    """Over the combinations at `main_times`; for the index their median. None if undefined."""
    by_experiment: dict[Fit, list[_Scored]] = {}
    for part, own in (one for time in main_times(fit) for one in tested_times(fit)[time]):
        by_experiment.setdefault(part, []).append(_scored(part, own, True))
    parts = []
    for part, each in by_experiment.items():
        cells = np.vstack([one.draws[name, source] for one in each])
        if not len(cells := cells[~np.isnan(cells[:, 0])]):
            continue
        average: Any = np.median if name == INDEX else np.mean
        draws = average(cells, axis=0)
        draws = _centred(draws, average(np.median(cells, axis=1))) if source == DATA else draws
        if name == INDEX:
            one = Measure(name, np.exp(draws))
        else:
            one = Measure(name, draws, bounds=(-np.inf, np.inf), change="difference")
        parts.append(replace(one, experiment=part.experiment))
    return across_experiments(parts, fit) if parts else None


def possible_scores(fit: Fit) -> tuple[str, ...]:
    """Those that the layout of the doses allows, which is quick to tell."""
    plates = (
        _plate(_at(_medians(part), own))
        for time in main_times(fit)
        for part, own in tested_times(fit)[time]
    )
    return SCORES if any(plate.has_curves for plate in plates) else tuple(POINTWISE)


def source_of(fit: Fit, name: str) -> str | None:
    """Where the reported score comes from. None where it is undefined."""
    if mean_score(fit, name, DATA):
        return DATA
    return MODEL if name in POINTWISE and not is_poor(fit) else None


def why_undefined(fit: Fit, name: str) -> str:
    """What a score needs that these wells do not have, as the end of "It needs …"."""
    if name in POINTWISE:
        return "each drug alone at the combinations' doses, or a model that fits the wells"
    if not source_of(fit, LOEWE):
        return f"each drug alone at {FEWEST_DOSES} doses or more"
    if name == ZIP:
        return f"a grid of at least {FEWEST_DOSES} by {FEWEST_DOSES} combinations"
    return "an effect of at least 10 % that one of the drugs could also have alone"
