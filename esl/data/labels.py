"""Treatments written as one label, such as "DMSO", "10 nM" or "Dox 25, R 1"."""

import re
from collections.abc import Container, Iterable
from typing import NamedTuple

import pandas as pd

from esl.data.cells import per_value
from esl.data.units import plain

_VEHICLE = (
    "(dmso|vehicle|veh|controls?|controle|kontrolle|cont|ctrl?|ctl|cntrl|untreated|untrt|"
    "non ?treated|solvent|mock|pbs)"
)
ABSENT_WORDS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null"}
TRUE_WORDS = {"true", "yes", "y", "1", "1.0", "x", "wahr", "vrai", "excluded", "exclude"}
FALSE_WORDS = {"false", "no", "n", "0", "0.0", "falsch", "faux", *ABSENT_WORDS}
START = "(day|d|time|t) (0|zero)"
_KINDS = {
    "control": rf"(neg |negative )?{_VEHICLE}( {_VEHICLE}| only)?( \d+)?|"
    "no (drug|treatment)|cells? (only|control)|neg ?con",
    "blank": r"(ctl )?(blanks?|blk|background|bkg|no cells?|cell free)( control| ctrl)?( \d+)?",
    "start": rf"({START})( {_VEHICLE}| plate| cells)?|{_VEHICLE} ({START})",
    "other": r"(pos|positive) (control|ctrl)|pos ?con|empty|unused",
}
_UNIT = r"%|(?:[munpµμ]? ?m|(?:[munpµμ]?g|i?u)/[mµμud]?l|pp[mb])(?![^\W_])"
_AMOUNT = rf"(?:\d*[.,])?\d+(?:e[+-]?\d+)?(?: ?(?:{_UNIT}))?"
_DOSE_LAST = re.compile(rf"(?:(?P<drug>.*?[^\W_].*?)[\s_:]+)?\(?(?P<dose>{_AMOUNT})\)?", re.I)
_DOSE_FIRST = re.compile(rf"(?P<dose>{_AMOUNT})[\s_]+(?P<drug>\w.*)", re.I)
_DOSED = rf"\d ?(?:{_UNIT})"
_NAMED_CONTROL = re.compile(
    rf"(.*?[^\s_,+])[\s_,+]+(?:[\d.,]+ ?% ?)?{_VEHICLE}(?: {_VEHICLE})?(?: ?[\d.,]+ ?%)?", re.I
)
_MOST_SAMPLES = 100


class Treatment(NamedTuple):
    """A label's parts, as text."""

    drug: str = ""
    dose: str = ""
    support_drug: str = ""
    support_dose: str = ""
    unclear_label: str = ""  # the whole label, if it has no such parts


def well_kind(text: str) -> str:
    """`control`, `blank`, `start` (time 0), `other` (none of these, nor treated), or nothing."""
    said = plain(re.sub(r"[\d.,]+ ?%", " ", text[:200]))
    return next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, said)), "")


def parse_label(label: str) -> Treatment | None:
    """One or two drugs with their doses. A control's or blank's label stands as its dose."""
    if well_kind(label):
        return Treatment(dose=label)
    if re.search(r"\d:\d\d(:\d\d| ?[AP]M\b)", label):
        return None  # 2:00 PM is no dose in picomolar
    parts = re.split(r"\s*[+;&]\s+|\s*\+\s*(?<!e\+)|,\s+|,(?=\D)", label[:200])
    found = []
    for part in parts:
        if not (match := _DOSE_FIRST.fullmatch(part) or _DOSE_LAST.fullmatch(part)):
            return None
        if match.re is _DOSE_FIRST and not re.search(r"[^\W\d_]", match["drug"]):
            return None
        # "10 nM" has a unit where a drug's name could stand.
        if (whole := _DOSE_LAST.fullmatch(part)) and not whole["drug"]:
            match = whole
        found += [match["drug"] or "", match["dose"]]
    return Treatment(*found) if len(parts) <= 2 else None


def samples_in(labels: Iterable[str]) -> dict[str, tuple[str, str]]:
    """The sample and the treatment of labels such as "HeLa DMSO" and "HeLa Dox 10 nM".

    Only a control's label shows where the sample's name ends and a drug's would begin.
    """
    texts = list(labels)
    controls = (_NAMED_CONTROL.fullmatch(text[:200]) for text in texts if not well_kind(text))
    names = {match[1] for match in controls if match and not re.search(_DOSED, match[1], re.I)}
    found: dict[str, tuple[str, str]] = {}
    for name in sorted(names, key=len)[:_MOST_SAMPLES]:
        starts = (f"{name} ", f"{name}_", f"{name}, ")
        rests = {
            text: text[len(name) :].lstrip(" _,+") for text in texts if text.startswith(starts)
        }
        if any(parse_label(rest) and not well_kind(rest) for rest in rests.values()):
            found |= {text: (name, rest) for text, rest in rests.items()}
    return found


def split_labels(labels: pd.Series, taken: Container[str | None] = ()) -> dict[str, pd.Series]:
    """A column for each part. A label that cannot be split stays whole.

    The names of samples become the first of cell line and environment that is not `taken`.
    """
    role = next((role for role in ("cell_line", "environment") if role not in taken), None)
    if not role or not (samples := samples_in(labels.unique())):
        return _split_treatments(labels)
    names = per_value(labels, lambda text: samples.get(text, ("", text))[0])
    parts = _split_treatments(per_value(labels, lambda text: samples.get(text, ("", text))[1]))
    if parts["drug"][names != ""].any():
        return parts | {role: names}
    # In "Dox control" and "Dox 10 nM", the name is the drug's, which has controls of its own.
    untreated = (names != "") & (per_value(parts["dose"], well_kind) == "control")
    return parts | {
        "drug": names.where(names != "", parts["drug"]),
        "dose": parts["dose"].mask(untreated, "0"),
    }


def _split_treatments(labels: pd.Series) -> dict[str, pd.Series]:
    texts = labels.unique()
    # If even the controls end in 0001, such an ending counts wells and is no part of a name.
    counted = any(text.endswith("0001") and well_kind(text) for text in texts)
    parsed = {
        label: parse_label(re.sub(r"(?<=[^\W\d])00\d\d$", "", label) if counted else label)
        or Treatment(unclear_label=label)
        for label in texts
    }
    pairs = [parts for parts in parsed.values() if parts.support_drug]
    seconds = {p.support_drug.casefold() for p in pairs} - {p.drug.casefold() for p in pairs}
    # A second drug keeps its place, and so its unit, in the wells where it is alone.
    for label, parts in parsed.items():
        if parts.drug.casefold() in seconds and not parts.support_dose:
            parsed[label] = Treatment("", "0", parts.drug, parts.dose)
    return {
        part: per_value(labels, {label: parts[at] for label, parts in parsed.items()}.__getitem__)
        for at, part in enumerate(Treatment._fields)
    }
