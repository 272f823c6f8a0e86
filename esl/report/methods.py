"""What made a result: a line for each figure, and a paragraph for a paper."""

from collections import defaultdict
from collections.abc import Sequence

from esl.analysis.common import in_sentence, listed, number
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.calibration.settings import Options, Settings
from esl.models.published import CITATION

_WORDS = {
    "each": "every replicate, unclipped",
    "clipped_median": "the median of the replicates, clipped to between the detection floor and 1",
    "multiplicative": "Beta prime noise",
    "mixed": "Beta prime noise with an estimated additive part",
    "additive": "Beta prime noise shifted until it is nearly additive",
    "guided": "tempered Sequential Monte Carlo guided by a Student-t mixture",
    "data_splitting": "Sequential Monte Carlo with data splitting and nested tempering",
    "per_step": "MH(k−1)",
    "per_compartment": "MH*(k,h)",
    "equal": "with equal weight",
    "posterior_density": "without duplicates and weighted by posterior density",
    "posterior": "with its posterior as the prior",
    "mode": "with its mode as a fixed value",
}


def provenance(result: Result, fits: Sequence[Fit]) -> str:
    """The method, and every option in which these fits depart from it."""
    settings = result.settings
    changes: dict[str, list[str]] = defaultdict(list)
    preset = vars(Settings(settings.method).options_for(""))
    for fit in fits:
        for name, value in vars(fit.options).items():
            if name != "model" and value != preset[name]:
                listing = name in ("custom_priors", "omitted_doses")
                word = "" if listing else "estimated" if value is None else str(value)
                changes[name] += [word] * (word not in changes[name])
    options = [
        f"{name} {' / '.join(words)}".replace("_", " ").strip() for name, words in changes.items()
    ]
    models = " / ".join(dict.fromkeys(fit.model_key for fit in fits))
    return (
        f"ESL {result.versions['esl']}, {settings.method} method"
        + (f" ({', '.join(options)})" if options else "")
        + (
            f", {models} model, {settings.runs} × {settings.particles:,} particles, seed "
            f"{settings.seed}."
        )
    )


def _option_sentences(options: Options, runs: int) -> str:
    noise = _WORDS[options.noise]
    fixed = options.noise_variance
    noise += " (variance estimated)" if fixed is None else f" (variance fixed at {fixed:g})"
    noise += "" if options.jacobian else ", without the Jacobian"
    floor = f"a detection floor of {options.detection_floor:g}"
    floor += " below which values were censored" * (options.replicates == "each")
    text = f"the likelihood used {_WORDS[options.replicates]}, under {noise}, with {floor}. "
    if options.omitted_doses:
        text += (
            f"The doses {listed([number(dose) for dose in options.omitted_doses])} µM were "
            "omitted. "
        )
    if len(options.models) > 1:
        text += f"The models {listed(list(options.models))} were compared by their evidence. "
    text += f"The sampler was {_WORDS[options.sampler]}, with {options.resampling} resampling"
    if options.sampler == "data_splitting":
        text += f" and the step-size scheme {_WORDS[options.step_size]}"
    return text + (f"; runs were pooled {_WORDS[options.pooling]}." if runs > 1 else ".")


def _priors(fit: Fit, names: Sequence[str], opening: str) -> str:
    known, parts = fit.model.quantities() | fit.quantities, []
    for name in names:
        if name in fit.priors or name in fit.fixed:
            prior = fit.priors.get(name) or f"fixed at {number(fit.fixed[name])}"
            unit = known[name].unit if prior[-1].isdigit() and "ratio" not in prior else ""
            parts.append(f"{in_sentence(known[name].label)}, {prior} {unit}".strip())
    return f" {opening}: {'; '.join(parts)}."


def _setup(fit: Fit, runs: int) -> str:
    """All but the two parameters that a reference environment changes."""
    extension = " (an extension that is not in [1])" * fit.model.relieves_stress
    names = [
        name
        for name, quantity in (fit.model.quantities() | fit.quantities).items()
        if quantity.group != "Cells"
    ]
    return (
        f"the {fit.model_key} model{extension} was used; {_option_sentences(fit.options, runs)}"
        + _priors(fit, names, "The priors were")
    )


def methods_paragraph(result: Result) -> str:
    data, settings, versions = result.measurements, result.settings, result.versions
    excluded = int(data.table["excluded"].sum())
    sentences = [
        f"{'Simulated viability data' if data.simulated else 'Viability data'} "
        f"({data.source or 'unnamed'}, SHA-256 {data.checksum or 'not recorded'}; "
        f"{len(data.table):,} treated wells, {excluded or 'none'} excluded) were analysed with "
        f"ESL {versions['esl']} (Python {versions['python']}, NumPy {versions['numpy']}, SciPy "
        f"{versions['scipy']}, Numba {versions['numba']}), which implements the environmental "
        f"stress level model [1]. Each condition was calibrated by the {settings.method} method "
        f"in {settings.runs} {'run' if settings.runs == 1 else 'runs'} of {settings.particles:,} "
        f"particles, from seed {settings.seed}."
    ]
    described, wordings = defaultdict(list), {}
    for fit in sorted(result.fits, key=lambda fit: fit.reference is not None):
        wordings[fit.condition] = text = _setup(fit, settings.runs)
        if fit.reference:
            same = wordings.get(fit.reference) == text
            text = (
                f"{'the same applied.' if same else text} The stress penalty came from "
                f"{fit.reference.label}, {_WORDS[fit.options.carry_over]}."
            )
        described[
            text + _priors(fit, ("stress_penalty", "initial_stress"), "For the cells")
        ].append(fit.condition.label)
    for text, labels in described.items():
        sentences.append(
            f"For {'; '.join(labels) if len(labels) < 8 else f'{len(labels)} conditions'}, {text}"
        )
    sentences.append("Intervals are central 95 % posterior intervals, and IC50s are absolute.")
    return " ".join(sentences) + f"\n\n[1] {CITATION}"
