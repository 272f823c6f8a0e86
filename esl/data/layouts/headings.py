"""What the heading of a wide table's column says about the wells below it."""

import re

from esl.data.labels import parse_label, well_kind
from esl.data.numbers import parse_number
from esl.data.roles import EXPERIMENT, response_kind
from esl.data.units import HOURS, dose_unit_in, time_unit

ROW_LETTERS = "ABCDEFGHIJKLMNOP"
LISTED_ROWS = (*ROW_LETTERS, *"QRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF")
SHORTEST_COURSE_H = 6  # readings that span less are a reader's cycles, not times in the drug

_REPLICATE = re.compile(
    r"[\s_.,(-]*(?<![a-z])(rep(l|licate)?|repeat|trial)[\s_.#-]*\w?\d*\)?$", re.I
)
_ONLY_REPLICATE = re.compile(r"(well|value|r|n|y|#)?[\s_.#=-]*\d{1,2}", re.I)
_TIME = re.compile(
    r"(?<![^\W_])(?:(\d+(?:[.,]\d+)?) ?(h|hrs?|hours?|d|days?|min)|(day)[ _]?(\d+))(?![^\W_])", re.I
)
_PLATE = re.compile(r"(?<![^\W_])plate[\s_.#-]*\d+", re.I)
# In "N2_1", the N counts experiments only because a second number counts their wells.
_EXPERIMENT = re.compile(
    rf"(?<![^\W_])(?:(?!trial)({EXPERIMENT})[\s_.#-]*\d+|n=?\d(?=[\s_.-]+(?:rep ?)?\d$))", re.I
)
_NUMBERED = re.compile(r"(.*\w)[_. ]#?(\d{1,2})")
_COUNTED = re.compile(r"(.*?[^\W_].*?[^\W_])(?:[ _-]\(?[rn]?|\()?([1-9])\)?", re.I)
_KNOCKDOWN = re.compile(r"s[hig](?![a-z])")  # shTP53-1 and -2 are two hairpins
_DISTINCT = re.compile(
    r"\b(drug|compound|cpd|clone|patient|donor|sample|line|condition|group|treatment|ph|set)$", re.I
)
_WELL = re.compile(r"([A-P])(?: - |[ _:-])?0{0,2}([1-9]\d?)", re.I)
_FAR_WELL = re.compile(r"([Q-Z]|A[A-F])0?([1-4]?\d)")
_WAVELENGTH = re.compile(
    r"(?:(?<![^\W_])(?:od|abs\w*?|a(?=[456]\d[05]\b)|wavelength)[\s_@(:]*|^)([3-8]\d\d)(?!\d)"
    r"(?-i: ?nm)?[\W_]*(?:\([\w. ]*\)\W*)*$",
    re.I,
)
_DURATION = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+) ?", re.I)
_SUMMARY = re.compile(r"(?<![^\W\d_])(mean|average|avg|ave|median|mittelwert)(?![^\W\d_])", re.I)
_JOINTS = " _-:,;/"


def well_name(text: str) -> str:
    """B2 for b02. Any other text is returned as it is."""
    match = _WELL.fullmatch(text) or _FAR_WELL.fullmatch(text)
    return f"{match[1].upper()}{int(match[2])}" if match else text


def is_listed_well(text: str) -> bool:
    """In a column of wells, T47 and AF3 are wells too, of a plate of 1536."""
    return bool(_WELL.fullmatch(text) or _FAR_WELL.fullmatch(text))


def is_well(heading: str) -> bool:
    return bool(_WELL.fullmatch(heading))


def well_in(heading: str) -> str:
    """The well that a heading is or ends with: B2 for "Sample 3 (B02)". Else nothing."""
    name = heading.rpartition("(")[2].removesuffix(")")
    return well_name(name) if is_well(name) else ""


def well_position(well: str) -> tuple[int, int]:
    """Its row and column, from 0."""
    name = well_name(well)
    return ROW_LETTERS.index(name[0]), int(name[1:]) - 1


def wavelength_in(heading: str) -> str:
    """570 for "570", "570 nm", "OD570" or "Absorbance (570 nm)". Else nothing."""
    return match[1] if (match := _WAVELENGTH.search(heading[:80])) else ""


def hours_in(text: str) -> float | None:
    """The hours that a text is: "600 s", "1:30:00", "1.02:00:00" or "2 h 15 min"."""
    days, _, clock = text.partition(".")
    if days.isdecimal() and clock.count(":") == 2 and (rest := hours_in(clock)) is not None:
        return 24 * float(days) + rest
    number = parse_number(text)
    if unit := time_unit(number.suffix):
        return number.value * HOURS[unit]
    parts = [(n, time_unit("min" if u == "m" else u)) for n, u in _DURATION.findall(text[:80])]
    if not parts or _DURATION.sub("", text[:80]) or not all(unit for _, unit in parts):
        return None
    return sum(float(amount.replace(",", ".")) * HOURS[unit or ""] for amount, unit in parts)


def without_marks(title: str) -> str:
    """What is left of a title without its plate, experiment and time."""
    return " ".join(_TIME.sub("", _PLATE.sub("", without_experiment(title))).split()).strip(_JOINTS)


def without_replicate(name: str) -> str:
    return _REPLICATE.sub("", name)


def is_summary(heading: str) -> bool:
    """Whether a column or row holds the mean of others."""
    return bool(_SUMMARY.search(heading[:200]))


def is_replicate(heading: str) -> bool:
    return bool(_REPLICATE.search(heading) or _ONLY_REPLICATE.fullmatch(heading))


def is_treatment(heading: str) -> bool:
    return bool(parse_label(treatment_label(heading)))


def treatment_label(heading: str) -> str:
    """The heading without the replicate or well that follows the treatment."""
    return re.sub(r"\s*\([A-P]\d{1,2}\)$", "", _REPLICATE.sub("", without_experiment(heading)))


def time_in(text: str) -> str:
    """'24 h' from 'HepG2 24h', or nothing."""
    match = _TIME.search(text)
    return f"{match[1] or match[4]} {match[2] or match[3]}" if match else ""


def plate_in(text: str) -> str:
    return match[0] if (match := _PLATE.search(text)) else ""


def experiment_in(text: str) -> str:
    return match[0] if (match := _EXPERIMENT.search(text)) else ""


def without_experiment(text: str) -> str:
    return _EXPERIMENT.sub("", text).strip(_JOINTS) if experiment_in(text) else text


def split_response(heading: str) -> tuple[str, str]:
    """The words that name the response, and the rest: 'Viability %' and 'HepG2'."""
    spaced = re.sub(r"(?i)^(od|abs|viability|signal|response)(?=\d)", r"\1 ", heading[:200])
    if (counted := re.fullmatch(r"(\D+)([1-9])", spaced)) and response_kind(counted[1]):
        spaced = f"{counted[1]} {counted[2]}"
    spaced = re.sub(r"(?i)(%|percent) (of )?(control|ctrl|dmso|vehicle)", "viability %", spaced)
    said: list[str] = []
    rest: list[str] = []
    for token in re.findall(r"(?<![\d.])%|[^\s()\[\]_]+", spaced):
        generic = token.casefold() in ("%", "percent", "fraction", "response", "mean", "cell")
        (said if generic or response_kind(token) else rest).append(token)
    return (" ".join(said).casefold(), " ".join(rest).strip(_JOINTS)) if said else ("", heading)


def describe_headings(headings: list[str]) -> list[dict[str, str]]:
    """For columns beside a column of doses: each one's time, plate, second drug and `name`."""
    stems = [_REPLICATE.sub("", split_response(without_experiment(text))[1]) for text in headings]
    numbered = [_NUMBERED.fullmatch(stem) for stem in stems]
    counts: dict[str, list[int]] = {}
    for found in filter(None, numbered):
        counts.setdefault(found[1], []).append(int(found[2]))
    described = []
    for stem, match in zip(stems, numbered, strict=True):
        facts = {"elapsed_h": time_in(stem), "plate": plate_in(stem)}
        rest = _PLATE.sub("", _TIME.sub("", stem)).strip(_JOINTS + "()")
        rest += ")" if rest.count("(") > rest.count(")") else ""
        # "HepG2 1, HepG2 2" count replicates, but "Clone 1, Clone 2" do not.
        if match and not _DISTINCT.search(match[1]) and counts_up(counts[match[1]]):
            rest = re.sub(rf"[_. ]#?{match[2]}$", "", rest)
        label = parse_label(rest.lstrip("+ ")) if dose_unit_in(rest) else None
        if label and not label.support_dose:
            facts |= {
                "support_drug": label.drug.rpartition("+")[2].strip(),
                "support_dose": label.dose,
            }
        else:
            facts["name"] = rest
        described.append(facts)
    if any("support_dose" in facts for facts in described):
        for facts in described:
            name = facts.get("name", "")
            if name == "0" or well_kind(name) == "control" or re.search(r"\b(alone|only)$", name):
                facts["name"] = ""
    elif _are_replicates([facts["name"] for facts in described]):
        described = [facts | {"name": ""} for facts in described]
    return described


def without_counts(names: list[str]) -> list[str]:
    """WT and KO for WT1, WT2, KO1, KO2.

    Many cell lines end in a digit, so there must be two names or more, and each must count from 1.
    """
    matches = {name: _COUNTED.fullmatch(name[:200]) for name in names if name}
    counts: dict[str, list[int]] = {}
    for match in matches.values():
        if not match or _DISTINCT.search(match[1]) or _KNOCKDOWN.match(match[1]):
            return names
        counts.setdefault(match[1], []).append(int(match[2]))
    if len(counts) < 2 or not all(map(counts_up, counts.values())):
        return names
    return [match[1] if (match := matches.get(name)) else name for name in names]


def counts_up(numbers: list[int]) -> bool:
    return len(numbers) > 1 and set(numbers) == set(range(1, len(set(numbers)) + 1))


def _are_replicates(names: list[str]) -> bool:
    if not all(_ONLY_REPLICATE.fullmatch(name) for name in names if name):
        return False
    numbers = [int(re.sub(r"\D", "", name)) for name in names if name]
    return not all(name.isdigit() for name in names if name) or (
        max(numbers, default=0) <= len(names) and 0 not in numbers
    )
