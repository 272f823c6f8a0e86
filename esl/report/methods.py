"""What made a result: a line for each figure, a paragraph for a paper, and a table of details."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import pandas as pd

from esl.analysis.across import LOG_SCATTER, SHARE_SCATTER
from esl.analysis.common import listed, number
from esl.analysis.measures import experiment_count
from esl.analysis.potency import control_doublings, main_schedule
from esl.analysis.words import counted
from esl.calibration.fit import Fit
from esl.calibration.options import Choice, Options
from esl.calibration.outliers import DEVIATIONS, SMALLEST_MISS
from esl.calibration.result import Result
from esl.calibration.settings import Settings
from esl.data.growth import FEWEST_DOUBLINGS
from esl.models.published import CITATION

GR_CITATION = "Hafner, Niepel, Chung and Sorger, Nature Methods 13:521 (2016)."
_SYNERGY = (
    "Bliss, Loewe, ZIP and HSA excess and the combination index, from each experiment's replicate "
    "medians, with intervals by a parametric bootstrap"
)
_MOST_NAMED, _MOST_VARIANTS = 6, 8


@cache
def _preset(method: str) -> dict[str, Any]:
    return Settings(method=method).options_for("").to_dict()


def _distinct_options(fits: Sequence[Fit]) -> list[Options]:
    return list(dict.fromkeys({id(fit.options): fit.options for fit in fits}.values()))


def provenance(result: Result, fits: Sequence[Fit]) -> str:
    """The method, and every option in which these fits depart from it."""
    settings, preset = result.settings, _preset(result.settings.method)
    changes: dict[str, list[str]] = defaultdict(list)
    for options in _distinct_options(fits):
        for name, value in options.to_dict().items():
            if name != "model" and value != preset[name]:
                listing = isinstance(value, tuple | dict)
                word = "" if listing else "estimated" if value is None else str(value)
                changes[name] += [] if word in changes[name] else [word]
    departures = [
        f"{name} {' / '.join(words)}".replace("_", " ").strip() for name, words in changes.items()
    ]
    models = " / ".join(dict.fromkeys(fit.model_key for fit in fits))
    pooled = ", wells pooled" if any(fit.options.pools_wells for fit in fits) else ""
    return (
        f"ESL {result.versions['esl']}, {settings.method} method"
        + (f" ({', '.join(departures)})" if departures else "")
        + f"{pooled}, {models} model, {_sampling(result, fits)}, seed {settings.seed}."
    )


def _sampling(result: Result, fits: Sequence[Fit]) -> str:
    return f"{result.settings.runs} × {result.settings.particles:,} particles"


def _phrase(name: str, options: Options) -> str:
    """One option's value in words."""
    declared, value = Options.param[name], getattr(options, name)
    if isinstance(declared, Choice):
        return str(declared.phrases[value])
    if isinstance(value, tuple):
        return ", ".join(one if isinstance(one, str) else number(one) for one in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "estimated" if value is None else f"{value:g}"


def _outlier_sentence(fits: Sequence[Fit], excluded: int, put_back: int) -> str:
    by_hand = [f"{excluded:,} excluded by hand"] if excluded else []
    if all(fit.options.outliers == "keep" for fit in fits):
        return f"{counted(excluded, 'well')} had been excluded by hand." if excluded else ""
    found = f"{sum(len(fit.outliers) for fit in fits):,} of {sum(len(fit.wells) for fit in fits):,}"
    counts = [found, *by_hand, *([f"{put_back:,} put back"] if put_back else [])]
    return (
        f"Wells over {100 * SMALLEST_MISS:.0f} percentage points and {DEVIATIONS} SD from their "
        f"dose's median (or a robust logistic) were omitted as outliers ({'; '.join(counts)})."
    )


def methods_paragraph(result: Result) -> str:
    """At most 150 words. `methods_table` has the details, and `references` what it cites."""
    data, fits = result.measurements, result.fits
    used, counts = _distinct_options(fits), sorted({experiment_count(fit) for fit in fits}) or [0]
    repeats = counted(counts[-1], "experiment")
    repeats = repeats if len(counts) == 1 else f"{counts[0]} to {repeats}"
    models = listed(list(dict.fromkeys(fit.model_key for fit in fits)) or ["no"])
    top = " or ".join(dict.fromkeys(_phrase("top", options) for options in used))
    sentences = [
        f"{'Simulated viability' if data.simulated else 'Viability'} data ({repeats}) were fitted "
        f"with ESL {result.versions['esl']}, using the environmental stress level model [1] "
        f"({models}) with {top}, by Sequential Monte Carlo.",
        _outlier_sentence(fits, int(data.table["excluded"].sum()), int(data.table["kept"].sum())),
    ]
    if any(options.pools_wells for options in used):
        sentences.append("As in [1], all wells were pooled as if they were independent.")
    elif counts[-1] > 1:
        sentences.append(
            "Experiments were fitted separately and combined by a random-effects model on ln IC50 "
            f"(log-normal prior on the between-experiment SD, median {LOG_SCATTER:g}), paired "
            "where shared. IC50s beyond the tested doses entered as bounds. A difference was "
            "called where its interval excluded no change, without multiplicity correction."
        )
    else:
        sentences.append("With one experiment, no difference was called.")
    if _has_growth(fits):
        sentences.append("GR values follow [2].")
    sentences.append("IC50s are absolute, and intervals are central 95 % posterior intervals.")
    return " ".join(filter(None, sentences))


def _has_growth(fits: Sequence[Fit]) -> bool:
    parts = (part for fit in fits for part in fit.experiments)
    return any(control_doublings(part, main_schedule(part)) >= FEWEST_DOUBLINGS for part in parts)


def references(result: Result) -> list[str]:
    return [f"[1] {CITATION}", *([f"[2] {GR_CITATION}"] if _has_growth(result.fits) else [])]


def _details(fit: Fit, runs: int) -> Iterator[tuple[str, str]]:
    options = fit.options
    yield "Model", fit.model.in_words()
    if len(options.models) > 1:
        yield "Models compared by their evidence", listed(list(options.models))
    idle = {
        "step_size": options.sampler != "data_splitting",
        "pooling": runs == 1,
        "carry_over": fit.reference is None,
        "confluence": not any("confluence_h" in part.fixed for part in fit.experiments),
        "discrepancy": options.discrepancy == "none",
    }
    for name, declared in Options.declarations().items():
        if name not in ("model", "custom_priors") and not idle.get(name):
            yield declared.label, _phrase(name, options)
    known = fit.model.quantities() | fit.quantities
    for name in (name for name in known if name in fit.priors or name in fit.fixed):
        prior = fit.priors.get(name) or f"fixed at {number(fit.fixed[name])}"
        unit = known[name].unit if prior[-1].isdigit() and "ratio" not in prior else ""
        unit = fit.dose_unit if unit == "µM" else unit
        yield f"Prior: {known[name].label}", f"{prior} {unit}".strip()


def methods_table(result: Result) -> pd.DataFrame:
    """Every setting and prior, with the conditions that it held for."""
    data, settings, versions = result.measurements, result.settings, result.versions
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    rows = [
        ("Data", f"{data.source or 'unnamed'}, SHA-256 {data.checksum or 'not recorded'}", "all"),
        ("Software", software, "all"),
        (
            "Method",
            f"{settings.method}; {_sampling(result, result.fits)}; seed {settings.seed}",
            "all",
        ),
    ]
    if not all(fit.options.pools_wells for fit in result.fits):
        scatter = (
            f"log-normal with log-SD 0.8; median {LOG_SCATTER:g} for logarithms, and "
            f"{SHARE_SCATTER:g} for shares"
        )
        rows.append(("Prior: SD between experiments", scatter, "all"))
    if any(fit.has_combinations for fit in result.fits):
        rows.append(("Synergy", _SYNERGY, "all"))
    found: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for fit in result.fits:
        for setting, value in _details(fit, settings.runs):
            found[setting][value] += [fit.condition.label] if value else []
    for setting, values in found.items():
        variants = [(value, labels) for value, labels in values.items() if labels]
        for value, labels in variants[:_MOST_VARIANTS]:
            few = "; ".join(labels) if len(labels) <= _MOST_NAMED else f"{len(labels):,} conditions"
            rows.append((setting, value, "all" if len(labels) == len(result.fits) else few))
        if rest := sum(len(labels) for _, labels in variants[_MOST_VARIANTS:]):
            rows.append((setting, "likewise, for their own doses", f"{rest:,} conditions"))
    return pd.DataFrame(rows, columns=["Setting", "Value", "Conditions"])


def methods_text(result: Result) -> str:
    """The paragraph, its references and the table, as plain text."""
    rows = [
        f"{setting}: {value}" + ("" if conditions == "all" else f" [{conditions}]")
        for setting, value, conditions in methods_table(result).itertuples(index=False)
    ]
    return "\n\n".join([methods_paragraph(result), "\n".join(references(result)), "\n".join(rows)])
