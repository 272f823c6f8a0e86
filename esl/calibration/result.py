"""A study's result: the data, the settings and every condition's posterior."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

import esl
from esl.calibration.fit import Fit
from esl.calibration.settings import Settings
from esl.data import CONDITION_COLUMNS, Condition, Measurements


@cache
def current_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"esl": esl.__version__, "python": platform.python_version(), **libraries}


@dataclass(frozen=True, eq=False)
class Result:
    """Conditions that are in neither `fits` nor `failures` were not chosen, or not finished.

    `annotations` holds what users typed in afterwards, such as CYP values, as JSON data.
    """

    measurements: Measurements
    settings: Settings
    fits: tuple[Fit, ...]
    failures: Mapping[Condition, str] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=current_versions)
    annotations: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def parameter_names(self) -> list[str]:
        """Every parameter that some condition estimates."""
        return list(dict.fromkeys(name for fit in self.fits for name in fit.quantities))

    @cached_property
    def has_experiments(self) -> bool:
        """Whether any condition was fitted in more than one experiment."""
        return any(fit.parts for fit in self.fits)


def sample_table(result: Result, fit: Fit) -> pd.DataFrame:
    """One row per particle. A condition's weights sum to one, and runs count from one."""
    tables = [_particles(part, result.parameter_names) for part in fit.experiments]
    for table, part in zip(tables, fit.experiments, strict=True):
        table["weight"] /= len(tables)
        if result.has_experiments:
            table["experiment"] = part.experiment
    return pd.concat(tables, ignore_index=True)


def _particles(fit: Fit, names: list[str]) -> pd.DataFrame:
    runs, particles = fit.weights.shape
    columns: dict[str, Any] = dict(zip(CONDITION_COLUMNS, fit.condition, strict=True))
    columns |= {"run": np.repeat(np.arange(1, runs + 1), particles), "weight": fit.weights.ravel()}
    for name in names:
        known = name in fit.samples
        columns[name] = fit.samples[name].ravel() if known else fit.fixed.get(name, np.nan)
    return pd.DataFrame(columns)
