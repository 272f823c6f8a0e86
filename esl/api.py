"""The few functions that a Python program needs. `esl.__all__` lists the whole public surface."""

from collections import deque
from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import pandas as pd

from esl import data
from esl.analysis import planning
from esl.calibration.demo import demo_measurements, is_demo, with_demo_choices
from esl.calibration.fit import Fit
from esl.calibration.result import Result, sample_table
from esl.calibration.settings import Settings, prior_options
from esl.calibration.study import run_study
from esl.errors import InputError

DEMO = "demo"


def read_measurements(source: str | Path, **import_options: Any) -> data.Measurements:
    """A viability file, or "demo". The options are the command line's, such as `treatment_h=72`."""
    if source == DEMO:
        return demo_measurements()
    return data.read_measurements(source, data.ImportOptions(**import_options))


def build_settings(measurements: data.Measurements, **choices: Any) -> Settings:
    """Settings from one flat set of names. The demo gets the paper's choices for the rest."""
    choices = {name: value for name, value in choices.items() if value is not None}
    study = ("method", "particles", "runs", "seed", "reference_environment", "cell_lines")
    arguments = {name: choices.pop(name) for name in study if name in choices}
    choices |= prior_options(str(choices.pop("priors"))) if "priors" in choices else {}
    settings = Settings(**arguments, options=choices)
    return with_demo_choices(settings) if is_demo(measurements) else settings


def calibrate(
    measurements: data.Measurements,
    *,
    model: str | None = None,
    method: str = "standard",
    particles: int = Settings.particles,
    runs: int = Settings.runs,
    seed: int = 0,
    reference_environment: str | None = None,
    cell_lines: Mapping[str, Mapping[str, Any]] | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Result:
    """Calibrate every condition. Those that fail are listed in the result's `failures`.

    `options`, such as `priors` or `noise_variance`, apply to all cell lines, and `cell_lines` maps
    a line's name to its own. `executor` may be a Dask client's `get_executor()`.
    """
    settings = build_settings(
        measurements,
        model=model,
        method=method,
        particles=particles,
        runs=runs,
        seed=seed,
        reference_environment=reference_environment,
        cell_lines=cell_lines,
        **options,
    )
    return deque(run_study(measurements, settings, executor=executor), maxlen=1)[0].result


def samples(result: Result) -> pd.DataFrame:
    """Every particle: the condition's columns, `run`, `weight`, and a column per parameter."""
    return pd.concat(
        [sample_table(fit, result.parameter_names) for fit in result.fits], ignore_index=True
    )


def predict(result: Result, design: pd.DataFrame) -> pd.DataFrame:
    """Viability with 95 % intervals, for a table of at least `dose_uM` and `treatment_h`."""
    design = design.assign(
        **{name: 0.0 for name in ("support_dose_uM", "growth_h") if name not in design}
    )
    for name in data.DESIGN_COLUMNS:
        if name not in design or not pd.to_numeric(design[name], "coerce").between(0, 1e12).all():
            raise InputError(f"The design needs a column {name} of numbers, zero or more.")
    return _labelled(
        result,
        planning.predict(result.fits, design.astype(dict.fromkeys(data.DESIGN_COLUMNS, float))),
    )


def suggest_wells(result: Result, target: str = "impact_rate", wells: int = 6) -> pd.DataFrame:
    """For each condition, the wells expected to tell the most about a parameter or about "ic50"."""
    fits: list[Fit] = [fit for fit in result.fits if target in planning.targets(fit)]
    plans = [planning.suggest_wells(fit, target, wells) for fit in fits or result.fits]
    return _labelled(result, pd.concat(plans, ignore_index=True))


def holoviews_figures(result: Result) -> dict[str, Any]:
    """Every figure of the report as a HoloViews layout, by its name."""
    from esl.figures.chart import Chart
    from esl.figures.notebook import to_holoviews
    from esl.report.catalogue import Catalogue

    contents = {entry.name: entry.content for entry in Catalogue(result).entries if entry.is_chart}
    return {
        name: to_holoviews(chart) for name, chart in contents.items() if isinstance(chart, Chart)
    }


def _labelled(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(simulated=True) if result.measurements.simulated else table
