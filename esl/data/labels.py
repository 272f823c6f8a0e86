"""Treatments written as one label, such as "DMSO", "10 nM" or "Dox 25, R 1"."""

import re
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


def split_labels(labels: pd.Series) -> dict[str, pd.Series]:
    """A column for each part. A label that cannot be split stays whole."""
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
