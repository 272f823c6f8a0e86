"""The few functions that a Python program needs. `esl.__all__` lists the whole public surface.

The analyses are imported where they are used, since `esl calibrate` needs none of them.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import pandas as pd

from esl import data
from esl.calibration.demo import demo_measurements, is_demo, with_demo_choices
from esl.calibration.fit import Fit
from esl.calibration.options import Sampling
from esl.calibration.result import Result, sample_table
from esl.calibration.settings import Settings, prior_options
from esl.calibration.study import run_study
from esl.errors import InputError
from esl.files import BUNDLED

DEMO = "demo"


def read_measurements(
    source: str | Path | Sequence[str | Path | data.Measurements], **import_options: Any
) -> data.Measurements:
    """Read a viability file, or several as one study.

    Args:
        source: A file, a list of them (each is an experiment), or "example" or "demo" for the
            simulated data that come with ESL. Earlier measurements in the list are added to.
        **import_options: What the file leaves out, as on the command line: `treatment_h=72`,
            `dose_unit="nM"`, `plate_map="map.csv"` and so on.

    Example:
        >>> esl.read_measurements("example").experiments
        ['1', '2', '3']
    """
    if source == DEMO:
        return demo_measurements()
    files = BUNDLED.get(source, source) if isinstance(source, str) else source
    return data.read_measurements(files, data.ImportOptions(**import_options))


def build_settings(measurements: data.Measurements, **choices: Any) -> Settings:
    """Settings from one flat set of names. The demo gets the paper's choices for the rest."""
    choices = {name: value for name, value in choices.items() if value is not None}
    study = (*Sampling.declarations(), "cell_lines")
    arguments = {name: choices.pop(name) for name in study if name in choices}
    choices |= prior_options(str(choices.pop("priors"))) if "priors" in choices else {}
    settings = Settings(**arguments, options=choices)
    return with_demo_choices(settings) if is_demo(measurements) else settings


def calibrate(
    measurements: data.Measurements,
    *,
    model: str | None = None,
    method: str = "standard",
    particles: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    reference_environment: str | None = None,
    cell_lines: Mapping[str, Mapping[str, Any]] | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Result:
    """Fit every condition, each experiment alone. Those that fail are in the result's `failures`.

    Args:
        measurements: From `read_measurements`.
        model: A model's name, such as "damped", or "auto". The default is "reduced".
        method: "standard", or "paper" to do exactly as the paper did.
        particles: How many the sampler uses in each run. The default suits the study's size.
        runs: How often each fit is repeated. The default suits the study's size.
        seed: The same seed gives the same result.
        reference_environment: The environment that is free of stress.
        cell_lines: Options for single cell lines, by their names.
        executor: Where to run, such as a Dask client's `get_executor()`.
        **options: For all cell lines, such as `top="fixed"` or `omitted_experiments=["2"]`.

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> len(result.fits)
        4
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


def compare(
    result: Result,
    by: str | None = None,
    reference: str | float | None = None,
    measure: str = "ic50",
) -> pd.DataFrame:
    """How each condition differs from a reference that is equal in all else.

    There is one row for each condition and schedule. `estimate` is a ratio for a dose and otherwise
    a difference, with its 95 % interval across experiments. Where an IC50 lies outside the tested
    doses, `estimate` is a bound, and the interval is open on that side (0 or infinity). The table's
    `attrs["notes"]` say what it cannot, such as how many calls chance alone would give.

    Args:
        result: From `calibrate` or `load_result`.
        by: "cell_line", "environment", "drug" or "support_dose". The default is the obvious one.
        reference: The name or support dose to compare with. The default is the obvious one.
        measure: "ic50", "area", "maximal_effect", "gr50" or "gr_max".

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> esl.compare(result, by="cell_line", reference="Parental")["call"].tolist()
        ['higher', 'higher']
    """
    from esl.analysis import comparisons
    from esl.analysis.answer import rows_of
    from esl.analysis.sentences import comparison_notes

    asked = comparisons.ask(result, by, None if reference is None else str(reference), measure)
    found = comparisons.contrasts(result.fits, asked)
    table = comparisons.comparison_rows(found, asked)
    if table.empty:
        raise InputError(comparisons.why_no_rows(result.fits, asked))
    table, rows = _labelled(result, table), rows_of(found, comparisons.MEASURES[measure])
    table.attrs["notes"] = [*result.measurements.doubts, *comparison_notes(rows)]
    return table


def samples(result: Result) -> pd.DataFrame:
    """Every particle: the condition's columns, `run`, `weight`, and a column per parameter.

    Where there are several experiments, each has its own particles, named in `experiment`.

    Args:
        result: From `calibrate` or `load_result`.

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> len(esl.samples(result))
        2400
    """
    return pd.concat([sample_table(result, fit) for fit in result.fits], ignore_index=True)


def predict(result: Result, design: pd.DataFrame) -> pd.DataFrame:
    """Viability with its 95 % interval, and the range for one well in a new experiment.

    Args:
        result: From `calibrate` or `load_result`.
        design: A table of `dose_uM` and `treatment_h`, and perhaps `support_dose_uM` and
            `growth_h`. A row that names a cell line, environment or drug holds for that alone.

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> len(esl.predict(result, pd.DataFrame({"dose_uM": [1], "treatment_h": [48]})))
        4
    """
    from esl.analysis import planning

    return _labelled(result, planning.predict(result.fits, design))


def suggest_wells(result: Result, target: str = "impact_rate", wells: int = 6) -> pd.DataFrame:
    """For each condition, the wells that are expected to tell the most about one quantity.

    Args:
        result: From `calibrate` or `load_result`.
        target: A parameter's name, or "ic50".
        wells: How many to suggest for each condition.

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> len(esl.suggest_wells(result, "ic50", wells=2))
        8
    """
    from esl.analysis import planning

    fits: list[Fit] = [fit for fit in result.fits if target in planning.targets(fit)]
    plans = [
        planning.suggest_wells(fit, target, wells).assign(**planning.units(fit))
        for fit in fits or result.fits
    ]
    return _labelled(result, data.with_dose_units(pd.concat(plans, ignore_index=True)))


def holoviews_figures(result: Result) -> dict[str, Any]:
    """Every figure of the full report as a HoloViews layout, by its name.

    Args:
        result: From `calibrate` or `load_result`.

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> overlay = esl.holoviews_figures(result)["Dose-response curves"]
    """
    from esl.figures.chart import Chart
    from esl.figures.notebook import to_holoviews
    from esl.report.catalogue import Catalogue

    contents = {entry.name: entry.content for entry in Catalogue(result).entries if entry.is_chart}
    return {
        name: to_holoviews(chart) for name, chart in contents.items() if isinstance(chart, Chart)
    }


def _labelled(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(simulated=True) if result.measurements.simulated else table
