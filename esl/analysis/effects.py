"""What the environment does, as a table and as plain sentences."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from esl.analysis.changes import Change, PooledChange, SecondChange, change_as_measure
from esl.analysis.checks import is_poor
from esl.analysis.common import CERTAIN, INTERVAL_COLUMNS, in_sentence, number, probability
from esl.analysis.differences import (
    PAIR_COLUMNS,
    as_ratio,
    marginal_changes,
    named_pairs,
)
from esl.analysis.groups import Group
from esl.analysis.measures import (
    Measure,
    across_experiments,
    experiment_count,
    measures,
    parameter_interval,
    parameters,
)
from esl.analysis.verdicts import is_doubtful, warnings
from esl.analysis.words import capitalised, dose_with_interval
from esl.calibration.fit import Fit
from esl.data import dose_in_words

# A continuous posterior is never exactly zero, so "has an effect" needs a size that matters.
NOTABLE_STRESS, NOTABLE_SENSITIZATION = 0.02, 0.25
NO_INTERACTION = "The data show no clear interaction of hypoxia and stiffness on"


def _subject(measure: Measure, fit: Fit) -> str:
    if measure.parameter.startswith("support_stress"):
        drug = fit.condition.support_drug or "the support drug"
        return f"the stress response to {drug} at {measure.label.rpartition(' at ')[2]}"
    return f"the {in_sentence(measure.label)}"


def _size(one: Change, with_interval: bool) -> str:
    rises = one.probability > 0.5
    if one.side or np.isnan(one.ends[0]):
        return ""
    if one.after.change == "difference":
        size, *ends = (number(value, 2) for value in one.ends * (1 if rises else -1))
        size, unit = f" by {size}", ""
    elif 1 / 3 < one.ends[0] < 3:
        size, *ends = (f"{value:.0f}" for value in (one.ends - 1) * (100 if rises else -100))
        size, unit = f" by {size} %", " %"
    else:
        size, *ends = (number(value, 2) for value in one.ends ** (1 if rises else -1))
        size, unit = f" {size}-fold", ""
    low, high = ends if rises else ends[::-1]
    return f"{size} (95 % interval {low} to {high}{unit})" if with_interval else size


def _sentence(cause: str, subject: str, one: Change) -> str:
    rises = one.probability > 0.5
    if not one.is_repeated and PooledChange(one.before, one.after).is_clear:
        verb = "raised" if rises else "lowered"
        return f"In this one experiment, {cause} {verb} {subject}{_size(one, False)}."
    if one.certainty not in ("clear", "likely"):
        return f"The data cannot tell whether {cause} changes {subject}."
    verb = ("probably " if one.certainty == "likely" else "") + ("raises" if rises else "lowers")
    share = probability(max(one.probability, 1 - one.probability))
    return f"{capitalised(cause)} {verb} {subject}{_size(one, True)}, with probability {share}."


def effect_table(groups: Sequence[Group]) -> pd.DataFrame:
    rows = []
    for names, pair in named_pairs(groups):
        for label, one in marginal_changes(pair).items():
            if one.after.primary:
                direction = "higher" if one.probability > 0.5 else "lower"
                sentence = _sentence(pair.cause, _subject(one.after, pair.after), one)
                percent = 100 * (as_ratio(one) - 1)
                verdict = one.certainty
                if is_poor(pair.before) or is_poor(pair.after):
                    verdict, sentence = "poor fit", ""
                rows.append(
                    (*names, label, direction, *percent, one.probability, verdict, sentence)
                )
    change_columns = [f"Change (%), {name.lower()}" for name in INTERVAL_COLUMNS]
    columns = [*PAIR_COLUMNS, "Quantity", "Direction", *change_columns, "P(A > B)"]
    return pd.DataFrame(rows, columns=[*columns, "Certainty", "Finding"])


def interaction_table(groups: Sequence[Group]) -> pd.DataFrame:
    """How far both factors together depart from the sum, or the product, of each alone."""
    rows = []
    for group in (one for one in groups if one.factorial and not any(map(is_poor, one.fits))):
        corners = [measures(fit) for fit in group.fits]
        for label, measure in corners[-1].items():
            four = [corner[label] for corner in corners if label in corner]
            if len(four) < 4 or measure.parameter == "stress_penalty" or not measure.primary:
                continue
            if not all(corner.known for corner in four):
                continue
            soft, stiff = change_as_measure(*four[:2]), change_as_measure(*four[2:])
            within = PooledChange(soft, stiff)
            one = within if group.fits[0].options.pools_wells else SecondChange(soft, stiff)
            finding = _interaction_in_words(one, within, _subject(measure, group.fits[0]))
            basis = "observed / predicted" if measure.change == "ratio" else "observed − predicted"
            rows.append(
                (group.title, label, basis, *one.ends, one.probability, one.certainty, finding)
            )
    columns = ["Group", "Quantity", "Scale", *INTERVAL_COLUMNS, "P(above predicted)"]
    return pd.DataFrame(rows, columns=[*columns, "Certainty", "Finding"])


def _interaction_in_words(one: Change, within: Change, subject: str) -> str:
    side = "higher" if one.probability > 0.5 else "lower"
    departure = f"{subject} {side} than their separate effects predict"
    if one.is_clear:
        share = probability(max(one.probability, 1 - one.probability))
        return (
            f"Hypoxia and stiffness interact; together they leave {departure}, with probability "
            f"{share}."
        )
    if not one.is_repeated and within.is_clear:
        return f"In this one experiment, hypoxia and stiffness together left {departure}."
    return f"{NO_INTERACTION} {subject}."


def has_initial_stress(fit: Fit) -> bool:
    stress = parameters(fit).get("initial_stress")
    draws = stress.draws if stress else fit.draws()["initial_stress"]
    return bool(np.mean(draws > NOTABLE_STRESS) >= CERTAIN)


def sensitizing_doses(fit: Fit) -> list[float]:
    """The support doses that clearly lower the threshold by a notable share, at low main doses."""
    parts, found = [part for part in fit.experiments if part.has_combinations], []
    for dose in fit.support_doses if parts else ():
        shares = []
        for part in parts:
            values = part.draws()
            shifted = part.model.shifted_threshold(values, np.zeros(1), np.array([dose]))[0, 0]
            share = 1 - shifted / values["threshold"]
            shares.append(Measure("Sensitization", share, bounds=(-np.inf, 1), change="difference"))
        if np.mean(across_experiments(shares, fit).draws > NOTABLE_SENSITIZATION) >= CERTAIN:
            found.append(dose)
    return found


def condition_findings(fit: Fit) -> list[str]:
    found = []
    for label, measure in measures(fit).items():
        if label.startswith("IC50"):
            words = dose_with_interval(measure.ends, measure.tested, measure.unit, "95 % interval ")
            found.append(f"The {label} is {words}.")
    if "initial_stress" in fit.samples:
        middle, low, high = (
            number(value, 2) for value in parameter_interval(fit, "initial_stress")
        )
        found.append(
            f"The environment alone stresses the cells (initial stress {middle}, "
            f"95 % interval {low} to {high})."
            if has_initial_stress(fit)
            else f"No stress from the environment alone is evident (at most {high})."
        )
    if fit.has_combinations:
        support = fit.condition.support_drug or "the support drug"
        drug, doses = fit.condition.drug or "the main drug", sensitizing_doses(fit)
        found.append(
            f"The cells are sensitized to {drug} by {support}, from "
            f"{dose_in_words(doses[0], fit.support_dose_unit)} on."
            if doses
            else f"No clear sensitization by {support} is evident."
        )
    once = experiment_count(fit) == 1 and not fit.options.pools_wells
    return found + (["This is one experiment, and needs repeating."] if once and found else [])


def findings_table(group: Group) -> pd.DataFrame:
    """What is clear, in sentences, after any reason to doubt it."""
    sentences = []
    for fit in group.fits:
        doubts = warnings(fit) if is_doubtful(fit) else []
        own = doubts + ([] if is_poor(fit) else condition_findings(fit))
        sentences += [f"{group.name(fit)}: {' '.join(own)}"] if len(group.fits) > 1 else own
    for table in (effect_table([group]), interaction_table([group])):
        shown = (table["Certainty"] == "clear") | table["Finding"].astype(str).str.startswith("In")
        sentences += table["Finding"][shown].tolist()
    return pd.DataFrame({"Finding": sentences})
