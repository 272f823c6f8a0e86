"""An answer in at most five plain sentences, the most important first."""

from collections.abc import Sequence

import numpy as np

from esl.analysis.answer import Answer, Curve, Row, rows_of, strongest_first
from esl.analysis.changes import HIGHER, LOWER, MOST_FURTHER_EXPERIMENTS, UNCLEAR, Change
from esl.analysis.checks import is_inactive, is_poor
from esl.analysis.common import in_sentence, listed, number
from esl.analysis.growth import action, doubling_time_in_words
from esl.analysis.measures import experiment_count, potency
from esl.analysis.potency import AREA, DOSES, GR50, IC50, MAXIMAL_EFFECT
from esl.analysis.verdicts import POOLED, is_doubtful
from esl.analysis.words import bounded_dose, capitalised, counted, displayed, dose_with_interval

MOST_SENTENCES, MANY_COMPARISONS = 5, 6
_NOTABLE_GAP = np.log(1.4)  # between the fold changes of IC50 and of GR50
# How each factor's sentence goes around the claim.
_FRAMES = {
    "cell_line": "{subject} {verb} {claim} as {reference}",
    "environment": "the cells {verb} {claim} in {subject} as in {reference}",
    "drug": "the cells {verb} {claim} to {subject} as to {reference}",
    "support_dose": "the cells {verb} {claim} with {subject} as with {reference}",
}


def _fold(value: float) -> str:
    """Two digits, and never a bare "1" or "2" beside "1.1"."""
    return f"{value:.1f}" if 0.995 <= value < 9.95 else number(value, 2)


def _share(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")


def change_in_words(change: Change) -> str:
    """Such as "3.1 (1.9 to 5.0)" or "> 8.0", for tables and figures."""
    if np.isnan(change.ends[0]):
        return "out of range"
    ratio = change.after.change == "ratio"
    middle, low, high = (_fold(end) if ratio else _share(end) for end in change.ends)
    if change.side:
        return f"{'>' if change.side > 0 else '<'} {middle}"
    return f"{middle} ({low} to {high})"


def experiments_in_words(row: Row) -> str:
    before, after, _ = row.contrast.pair
    if before.options.pools_wells:
        return "wells pooled"
    counts = experiment_count(after, row.change.after), experiment_count(before, row.change.before)
    if counts[0] == counts[1]:
        words = counted(counts[0], "experiment")
    else:
        words = f"{counts[0]} and {counts[1]} experiments"
    paired = len(row.change.pairs)
    return f"{words}, {paired} of them paired" if 0 < paired < max(counts) else words


def _so_far(basis: str) -> str:
    return "in this one experiment" if basis == "1 experiment" else f"so far ({basis})"


def _opening(row: Row, text: str) -> str:
    """A name keeps its own first letter."""
    if row.context:
        return f"{row.context}: {text}"
    return text if text.startswith(row.subject) else capitalised(text)


def _potency_sentence(row: Row) -> str:
    change, (middle, low, high) = row.change, row.change.ends
    arms, basis = f"{row.subject} and {row.reference}", experiments_in_words(row)
    name = change.after.label
    if np.isnan(middle):
        return (
            f"the {name}s of {arms} both lie outside the tested doses, so they cannot be compared"
        )
    if change.side and change.side * np.log(middle) <= 0:
        return f"an {name} lies outside the tested doses, so {arms} cannot be compared by it"
    if middle < 1:
        middle, low, high = 1 / middle, 1 / high, 1 / low if low else np.inf
    quality = "resistant" if change.ends[0] >= 1 else "sensitive"
    claim = f"{'more than ' if change.side else ''}{_fold(middle)} times as {quality}"
    claim += " by GR50" if name == GR50 else ""
    ends = f"from {_fold(low)}" if change.side else f"{_fold(low)} to {_fold(high)}"
    singular = row.contrast.by == "cell_line"

    def framed(verb: str) -> str:
        frame = _FRAMES[row.contrast.by]
        return frame.format(subject=row.subject, reference=row.reference, verb=verb, claim=claim)

    if not change.is_repeated:
        return f"{_so_far(basis)}, {framed('was' if singular else 'were')}"
    if change.is_clear:
        return f"{framed('is' if singular else 'are')} (95 % interval {ends}; {basis})"
    return f"the data cannot tell {arms} apart ({name} ratio {_plain_interval(change)}; {basis})"


def _plain_interval(change: Change) -> str:
    return change_in_words(change).replace(" (", ", 95 % interval ").removesuffix(")")


def _level_sentence(row: Row) -> str:
    change, basis = row.change, experiments_in_words(row)
    name, (middle, low, high) = in_sentence(change.after.label), change.ends
    if change.call == UNCLEAR:
        arms = f"{row.subject} and {row.reference}"
        return (
            f"the data cannot tell {arms} apart by the {name} (difference "
            f"{_plain_interval(change)}; {basis})"
        )
    low, high = (low, high) if middle > 0 else (-high, -low)
    claim = (
        f"{_share(abs(middle))} {'higher' if middle > 0 else 'lower'} for {row.subject} than "
        f"for {row.reference}"
    )
    if not change.is_repeated:
        claim = claim if round(middle, 2) else f"the same for {row.subject} as for {row.reference}"
        return f"{_so_far(basis)}, the {name} was {claim}"
    return f"the {name} is {claim} (95 % interval {_share(low)} to {_share(high)}; {basis})"


def sentence(row: Row) -> str:
    say = _potency_sentence if row.change.after.label in DOSES else _level_sentence
    doubt = (
        ", but a poor fit puts this in doubt" if any(map(is_poor, row.contrast.pair[:2])) else ""
    )
    return _opening(row, f"{say(row)}{doubt}.")


def growth_disagreement(rows: Sequence[Row]) -> str:
    """Cells that divide more slowly look resistant by IC50, but not by GR50."""
    found = []
    for row in rows:
        plain, corrected = (row.contrast.change(name) for name in (IC50, GR50))
        if not (plain and corrected) or np.isnan([plain.ends[0], corrected.ends[0]]).any():
            continue
        logs = np.log([plain.ends[0], corrected.ends[0]])
        if plain.is_repeated and corrected.is_repeated:
            differ = plain.call != corrected.call
        else:
            differ = len(set(np.sign(logs) * (np.abs(logs) > _NOTABLE_GAP))) > 1
        if differ and np.ptp(logs) > _NOTABLE_GAP and not corrected.side:
            found.append((np.ptp(logs), row, plain, corrected))
    if not found:
        return ""
    _, row, plain, corrected = max(found, key=lambda entry: entry[0])
    before, after, _ = row.contrast.pair
    times = (
        doubling_time_in_words(after, row.contrast.after_schedule),
        doubling_time_in_words(before, row.contrast.before_schedule),
    )
    why = (
        f"the controls double in {times[0]} against {times[1]}, and " if len(set(times)) > 1 else ""
    )
    others = f", as in {counted(len(found) - 1, 'other comparison')}" if found[1:] else ""
    return (
        f"IC50 and GR50 disagree about {row.label}{others}: {why}the IC50 ratio of "
        f"{change_in_words(plain)} becomes {change_in_words(corrected)} once growth is allowed for."
    )


def by_chance(count: int) -> str:
    """Where nothing differs, 5 % of calls are wrong in theory, and up to 10 % on real data."""
    if count < MANY_COMPARISONS:
        return ""
    low, high = (max(round(share * count), least) for share, least in ((0.05, 0), (0.1, 1)))
    many = f"about {high}" if low == high else f"{low} to {high}" if low else f"up to {high}"
    return f"Of {count:,} comparisons, chance alone would make {many} look different."


def _tally(rows: Sequence[Row]) -> str:
    calls = [row.change.call for row in rows]
    words = {HIGHER: "higher", LOWER: "lower"}
    parts = [f"{word} in {calls.count(call)}" for call, word in words.items() if call in calls]
    parts += [f"not clearly different in {calls.count(UNCLEAR)}"] if UNCLEAR in calls else []
    if not parts:
        return ""
    name = in_sentence(rows[0].change.after.label)
    return f"Over {len(rows)} comparisons, the {name} is {listed(parts)}."


def _what_next(rows: Sequence[Row]) -> str:
    if any(fit.options.pools_wells for row in rows for fit in row.contrast.pair[:2]):
        return POOLED
    if once := [row for row in rows if not row.change.is_repeated]:
        which = "this" if len(once) == len(rows) else listed([row.label for row in once[:2]])
        return f"One experiment cannot show a difference, so repeat {which} at least twice more."
    unclear = [row for row in rows if row.change.call == UNCLEAR and not row.change.side]
    if not (unclear := [row for row in unclear if not np.isnan(row.change.ends[0])]):
        return ""
    row = min(unclear, key=lambda row: row.change.further_experiments or np.inf)
    which = "it" if len(rows) == 1 else row.label
    if (count := row.change.further_experiments) is None:
        return (
            f"Even {MOST_FURTHER_EXPERIMENTS} more experiments would probably not settle "
            f"{'a difference this small' if len(unclear) == 1 else 'differences this small'}."
        )
    return (
        f"If the difference is as large as it looks, {counted(count, 'more experiment')} would "
        f"probably settle {which}."
    )


def _area_instead(rows: Sequence[Row]) -> str:
    """Where a dose is out of range, the area still gives a number."""
    beyond = [row for row in rows if row.change.side or np.isnan(row.change.ends[0])]
    for row in beyond[:1]:
        if area := row.contrast.change(AREA):
            text = _level_sentence(Row(row.contrast, area, row.reference, row.subject, ""))
            place = f" ({row.context})" if row.context else ""
            return f"The area still gives a number{place}: {text}."
    return ""


def _curve_sentence(curve: Curve, alone: bool) -> str:
    fit, measures = curve.fit, potency(curve.fit, curve.schedule)
    lead = "The " if alone else f"{curve.name}: the "
    if IC50 not in measures:
        return f"{lead}main drug was not tested."
    ic50, basis = measures[IC50], counted(experiment_count(fit, measures[IC50]), "experiment")
    effect = measures.get(MAXIMAL_EFFECT)
    if is_inactive(fit):
        highest = bounded_dose(np.inf, ic50.tested, ic50.unit).removeprefix("> ")
        return f"{lead}drug is inactive up to {highest} ({basis})."
    words = dose_with_interval(ic50.ends, ic50.tested, ic50.unit, "95 % interval ")
    words = f"{words[:-1]}; {basis})" if words.endswith(")") else f"{words} ({basis})"
    does = action(fit, curve.schedule) or (
        f"lowers viability by {100 * effect.ends[0]:.0f} %" if effect else ""
    )
    return f"{lead}IC50 is {words}{f', and the highest dose {does}' if does else ''}."


def _without_comparison(answer: Answer) -> list[str]:
    fits, alone = answer.fits, len(answer.curves) == 1
    found = [_curve_sentence(curve, alone) for curve in answer.curves[: MOST_SENTENCES - 1]]
    if any(fit.options.pools_wells for fit in fits):
        return [*found, POOLED]
    if all(experiment_count(fit) == 1 for fit in fits):
        found.append("This is one experiment, and another day may differ, so repeat it.")
    return found


def sentences(answer: Answer) -> list[str]:
    if not (rows := answer.rows):
        lacking = bool(answer.contrasts) and bool(rows_of(answer.contrasts, IC50))
        why = [f"These data give no {in_sentence(answer.measure)} to compare."] if lacking else []
        return (why + _without_comparison(answer))[:MOST_SENTENCES]
    opening = [growth_disagreement(rows)] if answer.measure in DOSES else []
    closing = [_area_instead(rows), _what_next(rows), by_chance(len(rows))]
    opening, closing = list(filter(None, opening)), list(filter(None, closing))
    room = MOST_SENTENCES - len(opening) - len(closing)
    if len(rows) > room:
        tally = list(filter(None, [_tally(rows)]))[: room - 1]
        strongest = strongest_first(rows)[: min(room - len(tally), 2)]
        return [*opening, *tally, *map(sentence, strongest), *closing]
    return [*opening, *map(sentence, rows), *closing]


def comparison_notes(rows: Sequence[Row]) -> list[str]:
    """What a bare table of comparisons leaves unsaid."""
    if not rows:
        return []
    bounds = [sentence(row) for row in rows if row.change.side][:3]
    fits = dict.fromkeys(fit for row in rows for fit in row.contrast.pair[:2])
    doubtful = [displayed(fit.condition).label for fit in fits if is_doubtful(fit)]
    named = "; ".join(doubtful[:3]) + (f" and {len(doubtful) - 3} more" if doubtful[3:] else "")
    doubt = f"Check the verdict on {named} before you rely on this." if doubtful else ""
    parts = [growth_disagreement(rows), doubt, *bounds, _area_instead(rows), _what_next(rows)]
    return list(filter(None, [*parts, by_chance(len(rows))]))
