"""A condition's independent experiments: splitting its wells, and joining their fits.

Wells of one experiment share their cells, their drug dilution and their day, so each experiment is
calibrated alone. `esl.analysis.across` then draws conclusions from the scatter between them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from esl.calibration.fit import Fit
from esl.calibration.options import Options
from esl.numerics import Array

OMITTED = "You chose to leave it out."


def split_experiments(wells: pd.DataFrame, options: Options) -> dict[str, pd.DataFrame]:
    """The wells that are calibrated together, by experiment. Pooled wells go under no name."""
    if options.omitted_experiments:
        wells = wells[~wells["experiment"].isin(options.omitted_experiments)]
    names = {""} if options.pools_wells else set(wells["experiment"].to_numpy())
    if len(names) == 1:  # grouping is slow, and a screen does this thousands of times
        return {str(names.pop()): wells} if len(wells) else {}
    return {str(name): own for name, own in wells.groupby("experiment", sort=False)}


def join_experiments(parts: Sequence[Fit], lost: Mapping[str, str] | None = None) -> Fit:
    """One condition's fit, from its experiments' fits and the reasons why others are missing.

    Its particles are an equal share of each experiment's, so every one is a curve that fits some
    experiment. Averaged particles would not be, because the parameters trade off along a curve.
    """
    first = parts[0]
    if len(parts) == 1:
        return replace(first, lost=dict(lost or {}))
    owners = {name: part for part in reversed(parts) for name in part.samples}
    names = list(dict.fromkeys(name for part in parts for name in part.samples))

    def shares(arrays: Sequence[Array]) -> Array:
        return np.hstack([array[:, place :: len(parts)] for place, array in enumerate(arrays)])

    wells, weights = pd.concat([part.wells for part in parts]), [part.weights for part in parts]
    starts = np.cumsum([0, *(len(part.wells) for part in parts)])
    return replace(
        first,
        experiment="",
        parts=tuple(parts),
        lost=dict(lost or {}),
        wells=wells,
        outliers=tuple(
            int(start + place)
            for start, part in zip(starts, parts, strict=False)
            for place in part.outliers
        ),
        # An experiment that lacks a support dose borrows that dose's parameters from another.
        samples={
            name: shares([part.samples.get(name, owners[name].samples[name]) for part in parts])
            for name in names
        },
        weights=shares(weights) / shares(weights).sum(),
        prior_samples={name: owners[name].prior_samples[name] for name in names},
        priors={name: owners[name].priors[name] for name in names},
        bounds={
            name: (min(lows), max(highs))
            for name in names
            for lows, highs in [
                zip(*(p.bounds[name] for p in parts if name in p.bounds), strict=True)
            ]
        },
        # Experiments are independent, so their evidences multiply.
        evidence={
            model: np.sum([part.evidence[model] for part in parts], axis=0).tolist()
            for model in first.evidence
        },
        sampling_seconds=sum(part.sampling_seconds for part in parts),
        provisional=any(part.provisional for part in parts),
    )


def with_wells(fit: Fit, wells: pd.DataFrame) -> Fit:
    """The fit on another copy of the same wells, which has other row labels."""
    own = split_experiments(wells, fit.options)
    parts = [replace(part, wells=own[part.experiment]) for part in fit.experiments]
    return join_experiments(parts, fit.lost)
