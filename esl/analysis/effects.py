"""What the environment does, as a table and as plain sentences."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from esl.analysis.common import (
    CERTAIN,
    INTERVAL_COLUMNS,
    certainty,
    in_sentence,
    interval,
    number,
    probability,
)
from esl.analysis.comparisons import PAIR_COLUMNS, Comparison, compare, named_pairs
from esl.analysis.groups import Group
from esl.analysis.measures import Measure, measures
from esl.analysis.potency import dose_in_words
from esl.analysis.verdicts import is_poor
from esl.calibration.fit import Fit

# A continuous posterior is never exactly zero, so "has an effect" needs a size that matters.
NOTABLE_STRESS, NOTABLE_SENSITIZATION = 0.02, 0.25


def _subject(measure: Measure, fit: Fit) -> str:
    if measure.parameter.startswith("support_stress"):
        drug = fit.condition.support_drug or "the support drug"
        return f"the stress response to {drug} at {measure.label.rpartition(' at ')[2]}"
    return f"the {in_sentence(measure.label)}"


def _sentence(cause: str, subject: str, one: Comparison) -> str:
    rises = one.probability > 0.5
    if certainty(one.probability) == "unclear":
        return f"The data cannot tell whether {cause} changes {subject}."
    verb = ("probably " if certainty(one.probability) == "likely" else "") + (
        "raises" if rises else "lowers"
    )
    size = ""
    if np.isfinite(one.ratio).all():
        middle, low, high = one.ratio
        if not 1 / 3 < middle < 3:
            fold, low, high = one.ratio if rises else 1 / one.ratio[[0, 2, 1]]
            size = f" {number(fold, 2)}-fold (95 % interval {number(low, 2)} to {number(high, 2)})"
        else:
            ends = sorted((ratio - 1) * (100 if rises else -100) for ratio in (low, high))
            size = (
                f" by {abs(middle - 1) * 100:.0f} % (95 % interval {ends[0]:.0f} to "
                f"{ends[1]:.0f} %)"
            )
    elif np.isfinite(one.difference).all():
        ends = sorted(one.difference[1:] * (1 if rises else -1))
        size = f" by {number(abs(one.difference[0]), 2)}"
        size += f" (95 % interval {number(ends[0], 2)} to {number(ends[1], 2)})"
    share = probability(max(one.probability, 1 - one.probability))
    return f"{cause[0].upper()}{cause[1:]} {verb} {subject}{size}, with probability {share}."


def effect_table(groups: Sequence[Group]) -> pd.DataFrame:
    rows = []
    for names, (before, after, cause) in named_pairs(groups):
        for label, one in compare(after, before).items():
            if one.after.primary:
                direction = "higher" if one.probability > 0.5 else "lower"
                sentence = _sentence(cause, _subject(one.after, after), one)
                change = 100 * (one.ratio - 1)
                verdict = certainty(one.probability)
                if is_poor(before) or is_poor(after):
                    verdict, sentence = "poor fit", ""
                rows.append((*names, label, direction, *change, one.probability, verdict, sentence))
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
            ratio = measure.change == "ratio"
            with np.errstate(divide="ignore", invalid="ignore"):
                normal, hypoxic, stiff, both = (np.log(c.draws) if ratio else c.draws for c in four)
                excess = both - hypoxic - stiff + normal
            excess = excess[~np.isnan(excess)]
            share = float(np.mean(excess > 0))
            subject = _subject(measure, group.fits[0])
            finding = (
                f"The data show no clear interaction of hypoxia and stiffness on {subject}."
                if certainty(share) != "clear"
                else f"Hypoxia and stiffness interact; together they leave {subject} "
                f"{'higher' if share > 0.5 else 'lower'} than their separate effects predict, "
                f"with probability {probability(max(share, 1 - share))}."
            )
            ends = interval(np.exp(excess) if ratio else excess)
            basis = "observed / predicted" if ratio else "observed − predicted"
            rows.append((group.title, label, basis, *ends, share, certainty(share), finding))
    columns = ["Group", "Quantity", "Scale", *INTERVAL_COLUMNS, "P(above predicted)"]
    return pd.DataFrame(rows, columns=[*columns, "Certainty", "Finding"])


def has_initial_stress(fit: Fit) -> bool:
    return bool(np.mean(fit.draws()["initial_stress"] > NOTABLE_STRESS) >= CERTAIN)


def sensitizing_doses(fit: Fit) -> list[float]:
    """The support doses that clearly lower the threshold by a notable share, at low main doses."""
    values, doses = fit.draws(), np.array(fit.support_doses)
    if not fit.has_combinations:
        return []
    shifted = fit.model.shifted_threshold(values, np.zeros(1), doses)[:, 0]
    shares = np.mean(1 - shifted / values["threshold"] > NOTABLE_SENSITIZATION, axis=1)
    return doses[shares >= CERTAIN].tolist()


def condition_findings(fit: Fit) -> list[str]:
    found, tested = [], fit.wells["dose_uM"].to_numpy()
    for label, measure in measures(fit).items():
        if label.startswith("IC50"):
            middle, low, high = (dose_in_words(end, tested) for end in interval(measure.draws))
            spread = f" (95 % interval {low} to {high})" * (low != high)
            found.append(f"The {label} is {middle}{spread}.")
    if "initial_stress" in fit.samples:
        middle, low, high = (number(value, 2) for value in fit.interval("initial_stress"))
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
            f"The cells are sensitized to {drug} by {support}, from {number(doses[0])} µM on."
            if doses
            else f"No clear sensitization by {support} is evident."
        )
    return found
