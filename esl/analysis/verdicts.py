"""Can I trust this fit, and which model do the data support? In plain words.

A warning is for what should change what the user does. All else is a note.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.analysis import checks
from esl.analysis.common import in_sentence, listed, number, remembered
from esl.analysis.confluence import confluence_note
from esl.analysis.estimates import in_words
from esl.analysis.growth import growth_note
from esl.analysis.measures import experiment_count, potency
from esl.analysis.potency import IC50, main_schedule, tested_schedules
from esl.analysis.predictive import misfits, rmse
from esl.analysis.words import counted, in_experiment, schedule_in_words, well_in_words
from esl.calibration.experiments import OMITTED
from esl.calibration.fit import Fit, pooled_evidence
from esl.calibration.pooling import plausible_models
from esl.data import dose_in_words
from esl.data.curve_checks import FEWEST_DOSES

MISFIT, DISAGREEMENT = "The model does not describe the data", "The runs disagree"
SOUND, INACTIVE, DOUBTFUL_FILE = "Sound", "Inactive", "Check the file"
OUTLIERS = "Outliers left out"
POOLED = (
    "All wells are pooled as if they were independent, as in the paper, so the intervals ignore "
    "the scatter between experiments."
)
_MOST_NAMED, _STIMULATED = 6, 1.2


class Concern(NamedTuple):
    verdict: str
    text: str


def _where_it_misses(fit: Fit) -> str:
    above, low, high, schedule = checks.worst_stretch(fit)
    low_words, high_words = (dose_in_words(dose, fit.dose_unit) for dose in (low, high))
    doses = f"at {low_words}" if low == high else f"from {low_words} to {high_words}"
    if len(tested_schedules(fit)) > 1:
        doses += f" ({schedule_in_words(fit, schedule)})"
    return (
        f"the curve runs {'below' if above else 'above'} your points {doses}"
        f"{in_experiment(fit.experiment)}, and misses by {100 * rmse(fit):.0f} percentage points "
        "on average"
    )


def _misfit(fit: Fit) -> str:
    remedies = ["check those wells and the controls"]
    remedies += [] if "top" in fit.samples else ["let the top of the curve be estimated"]
    if fit.support_doses and not fit.model.relieves_stress:
        remedies.append("try the protective model")
    elif fit.fitted_wells.groupby("dose_uM")["viability"].median().max() > _STIMULATED:
        remedies.append("try the stimulating model")
    return f"{MISFIT}: {_where_it_misses(fit)}. {', or '.join(remedies).capitalize()}."


def _outliers(fit: Fit) -> str:
    wells = fit.outlier_wells
    named = [well_in_words(fit, well) for well in wells.head(_MOST_NAMED).to_dict("records")]
    named += [f"{len(wells) - _MOST_NAMED} more"] if len(wells) > _MOST_NAMED else []
    verbs = ("lies", "was", "it") if len(wells) == 1 else ("lie", "were", "them")
    return (
        f"{counted(len(wells), 'well')} {verbs[0]} far from the others and {verbs[1]} left out: "
        f"{listed(named)}. Check {verbs[2]}, and put back any that you trust."
    )


def _odd_experiments(fit: Fit) -> str:
    odd = checks.odd_experiments(fit)
    values = listed([f"{in_words(one)}{in_experiment(one.experiment)}" for one in odd])
    others = "" if len(odd) == len(fit.parts) else ", far from the others"
    return (
        f"The experiments disagree: the {in_sentence(odd[0].label)} is {values}{others}. "
        "If an experiment failed, leave it out."
    )


@remembered
def concerns(fit: Fit) -> list[Concern]:
    """The gravest first."""
    found = [Concern("Poor fit", _misfit(part)) for part in checks.poor_experiments(fit)[:2]]
    if not found and (level := checks.unexplained_protection(fit)):
        text = (
            f"{MISFIT}: {fit.condition.support_drug or 'the support drug'} raises viability to "
            f"{100 * level:.0f} %. Try the protective or the stimulating model."
        )
        found.append(Concern("Poor fit", text))
    if checks.has_few_doses(fit):
        doses = counted(max(map(checks.dose_count, fit.experiments)), "dose")
        text = f"A curve cannot be told from {doses}. Test at least {FEWEST_DOSES}, better 8."
        found.append(Concern("Too few doses", text))
    if checks.runs_disagree(fit):
        text = f"{DISAGREEMENT}, so the numbers may shift with the seed. Use more particles."
        found.append(Concern("Not settled", text))
    if checks.odd_experiments(fit):
        found.append(Concern("Experiments disagree", _odd_experiments(fit)))
    found += [
        Concern("An experiment failed", f"Experiment {name} could not be fitted. {why}")
        for name, why in fit.lost.items()
        if why != OMITTED
    ]
    if noisy := [part for part in fit.experiments if checks.is_noisy(part) and not misfits(part)]:
        text = f"The wells scatter widely{in_experiment(noisy[0].experiment)}, which can hide a "
        found.append(Concern("Noisy data", text + "misfit. Check the replicates."))
    return found + ([Concern(OUTLIERS, _outliers(fit))] if fit.outliers else [])


def warnings(fit: Fit, doubts: Sequence[str] = ()) -> list[str]:
    """`doubts` are those of the import, which bear on every fit."""
    return [*doubts, *(concern.text for concern in concerns(fit))]


def verdict(fit: Fit, doubts: Sequence[str] = ()) -> str:
    if doubts:
        return DOUBTFUL_FILE
    found = [concern.verdict for concern in concerns(fit)]
    if found and found[0] != OUTLIERS:
        return found[0]
    if checks.is_inactive(fit):
        return INACTIVE
    return found[0] if found else "Approximate fit" if _slight_misfit(fit) else SOUND


def is_doubtful(fit: Fit) -> bool:
    """Whether its numbers are in doubt. Leaving outliers out has mended those."""
    return any(concern.verdict != OUTLIERS for concern in concerns(fit))


def _slight_misfit(fit: Fit) -> Fit | None:
    if checks.is_poor(fit) or checks.is_inactive(fit) or not misfits(fit):
        return None
    return max(fit.experiments, key=rmse)


def _parameter_notes(fit: Fit) -> list[str]:
    def named(names: Sequence[str]) -> str:
        return listed([in_sentence(fit.quantities[name].label) for name in names])

    found, pressing = [], checks.pressing(fit)
    if open_ := [*checks.uninformed(fit), *pressing]:
        found.append(
            f"Your doses and times do not pin down the model's {named(open_)}. The curve and its "
            "IC50 are not affected."
        )
    if limits := [f"{named([name])} at {number(bound)}" for name, bound in pressing.items()]:
        found.append(f"The prior, not the data, ends the interval of the {listed(limits)}.")
    if (names := checks.unsettled(fit)) and not checks.runs_disagree(fit):
        found.append(f"The runs give the same curve, but differ in the {named(names)}.")
    return found


@remembered
def notes(fit: Fit) -> list[str]:
    found = [f"Experiment {name} was left out." for name, why in fit.lost.items() if why == OMITTED]
    ic50 = potency(fit, main_schedule(fit)).get(IC50)
    if checks.is_inactive(fit):
        found.append(
            "The drug is inactive at these doses: even the highest lowers viability by less than "
            f"{100 * checks.INACTIVE_BELOW:.0f} %."
        )
    elif ic50 and ic50.ends[0] in (0, np.inf):
        side, advice = ("above", "higher") if ic50.ends[0] else ("below", "lower")
        found.append(f"The IC50 lies {side} your doses. Test {advice} ones to measure it.")
    if part := _slight_misfit(fit):
        found.append(f"The fit is close but not exact: {_where_it_misses(part)}.")
        if fit.options.discrepancy == "none" and not fit.parts:
            found[-1] += " Its intervals may be a little too narrow."
    if fit.options.pools_wells:
        found.append(POOLED)
    elif experiment_count(fit) == 1:
        found.append("This is one experiment, so its intervals show only the scatter of its wells.")
    found += filter(None, [confluence_note(fit), growth_note(fit)])
    return found + ([] if checks.is_inactive(fit) else _parameter_notes(fit))


def verdict_table(fits: Sequence[Fit], doubts: Sequence[str] = ()) -> pd.DataFrame:
    rows = [
        (
            fit.condition.label,
            fit.model_key,
            verdict(fit, doubts),
            rmse(fit),
            " ".join(warnings(fit, doubts)),
            " ".join(notes(fit)),
        )
        for fit in fits
    ]
    return pd.DataFrame(rows, columns=["Condition", "Model", "Verdict", "RMSE", "Why", "Notes"])


def outlier_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = [
        (fit.condition.label, well_in_words(fit, well))
        for fit in fits
        for well in fit.outlier_wells.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=["Condition", "Well left out"])


def model_choice(fit: Fit) -> str:
    if len(fit.evidence) == 1:
        alike = len(fit.options.models) > 1
        return (
            "Without a support drug the models are the same, so reduced is used." if alike else ""
        )
    plausible = plausible_models(fit.evidence)
    if len(plausible) == 1:
        others = listed([model for model in fit.evidence if model != fit.model_key])
        return f"The data support the {fit.model_key} model over {others}."
    return (
        f"The data cannot tell {listed(plausible)} apart, so {fit.model_key}, the first, is used."
    )


def evidence_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = []
    for fit in (fit for fit in fits if len(fit.evidence) > 1):
        pooled = {model: pooled_evidence(runs) for model, runs in fit.evidence.items()}
        best = max(value for value, _ in pooled.values())
        for model, (value, error) in pooled.items():
            words = model_choice(fit) if model == fit.model_key else ""
            rows.append((fit.condition.label, model, value, error or np.nan, value - best, words))
    columns = ["Condition", "Model", "Log evidence", "Error between runs", "Below the best"]
    return pd.DataFrame(rows, columns=[*columns, "Finding"])
