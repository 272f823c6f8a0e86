"""What the heading of a wide table's column says about the wells below it."""

import re

from esl.data.labels import parse_label, well_kind
from esl.data.roles import EXPERIMENT, response_kind
from esl.data.units import dose_unit_in

_REPLICATE = re.compile(
    r"[\s_.,(-]*(?<![a-z])(rep(l|licate)?|repeat|trial)[\s_.#-]*\w?\d*\)?$", re.I
)
_ONLY_REPLICATE = re.compile(r"(well|value|r|n|y|#)?[\s_.#=-]*\d{1,2}", re.I)
_TIME = re.compile(
    r"(?<![^\W_])(?:(\d+(?:[.,]\d+)?) ?(h|hrs?|hours?|d|days?|min)|(day)[ _]?(\d+))(?![^\W_])", re.I
)
_PLATE = re.compile(r"(?<![^\W_])plate[\s_.#-]*\d+", re.I)
_EXPERIMENT = re.compile(rf"(?<![^\W_])(?!trial)({EXPERIMENT})[\s_.#-]*\d+", re.I)
_NUMBERED = re.compile(r"(.*\w)[_. ]#?(\d{1,2})")
_DISTINCT = re.compile(
    r"\b(drug|compound|clone|patient|donor|sample|line|condition|group|treatment|ph|set)$", re.I
)
_WELL = re.compile(r"([A-P]) ?0?(\d{1,2})", re.I)
_JOINTS = " _-:,;/"


def well_name(text: str) -> str:
    """B2 for b02. Any other text is returned as it is."""
    return f"{match[1].upper()}{int(match[2])}" if (match := _WELL.fullmatch(text)) else text


def is_well(heading: str) -> bool:
    return bool(_WELL.fullmatch(heading))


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
        # "HepG2 1, HepG2 2" count replicates, but "Clone 1, Clone 2" do not.
        if match and not _DISTINCT.search(match[1]) and _counts_up(counts[match[1]]):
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


def _counts_up(numbers: list[int]) -> bool:
    return len(numbers) > 1 and set(numbers) == set(range(1, len(set(numbers)) + 1))


def _are_replicates(names: list[str]) -> bool:
    if not all(_ONLY_REPLICATE.fullmatch(name) for name in names if name):
        return False
    numbers = [int(re.sub(r"\D", "", name)) for name in names if name]
    return not all(name.isdigit() for name in names if name) or (
        max(numbers, default=0) <= len(names) and 0 not in numbers
    )
