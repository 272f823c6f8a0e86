"""What a column is for, judged by its header."""

import re
from functools import lru_cache

from esl.data.units import (
    PER_VOLUME,
    dose_unit,
    dose_unit_in,
    physical_unit_in,
    plain,
    spelled_out,
    time_unit,
    time_unit_in,
    words,
)

ROLES = {
    "dose": "Dose",
    "response": "Response (viability, inhibition or raw signal)",
    "treatment_h": "Treatment time",
    "growth_h": "Drug-free time before the read-out",
    "elapsed_h": "Time of the read-out since treatment began",
    "drug": "Drug",
    "cell_line": "Cell line",
    "environment": "Environment",
    "support_drug": "Second drug",
    "support_dose": "Dose of the second drug",
    "dose_unit": "Unit of the dose",
    "support_dose_unit": "Unit of the second drug's dose",
    "time_unit": "Unit of the times",
    "replicate": "Replicate",
    "experiment": "Experiment (an independent repeat)",
    "plate": "Plate or block",
    "well": "Well",
    "well_row": "Row of the plate",
    "well_column": "Column of the plate",
    "readout": "Name or wavelength of the read-out",
    "image": "Image or field within the well",
    "well_type": "Kind of well (control, blank or treated)",
    "control": "Signal of the untreated control",
    "blank": "Signal of the blank",
    "signal_at_start": "Signal when the drug was added",
    "control_doublings": "Doublings of the control during the assay",
    "excluded": "Excluded (true or false)",
    "kept": "Never an outlier (true or false)",
    "simulated": "Simulated (true or false)",
    "values": "One of several columns of responses",
    "ignore": "Not used",
}

TIME_ROLES = ("treatment_h", "growth_h", "elapsed_h")
NAME_ROLES = ("cell_line", "environment", "drug")

_DRUG = (
    "(drugs?|compounds?|agent|inhibitor|treatment|cpd|cmpd|smallmolecule|extract|antibody|"
    "substance|gnumber|药物)"
)
_DOSE = (
    "(doses?|dosage|concentrations?|concn?|[ck]onz|konzentration|dosis|concentraci[oó]n|"
    "concentra[cç][aã]o|concentrazione|(药物)?浓度)"
)
_REPEAT = "(rep|repl|replicates?|repeat|r[eé]plica)"
EXPERIMENT = (
    rf"(independent ?)?(experiment|expt?)|batch|run|trial|"
    rf"(bio|biol|biological|independent|experimental)[\s_.-]*{_REPEAT}"
)
_DATE = r"((experiment|exp|assay|run|plate) )?(date|datum)|(date|day) of (experiment|assay)"
_AT_START = (
    r"\b(at start|(time|t|day|d) (0|zero)( h)?)$|^(time|t|day|d) (0|zero) |^tz$|"
    r"^(initial|baseline|start|starting) "
)
_FIRST, _SECOND = "(1|a|r|row|main)", "(2|b|c|col|column|support|supportive|second)"
# A570 is an absorbance, but A549 and A375 are cell lines.
_SIGNAL = (
    r"\b(signal|counts?|cellcount|cell number|^cells$|(of|live|viable) cells$|nuclei|raw|"
    r"lum|lumi\w*|fluor|fluoresc\w*|abs|absorb[aâ]n\w+|od|rlu|rfu|cell ?titer\w*|ctg|mtt|mts|srb|"
    r"optical density|cck|confluenc[ey]|intensity|"
    r"吸光度|a (405|450|490|492|510|540|550|560|570|590|595|600))\b"
)
_RELATIVE = r"\b(normali[sz]ed|norm|relative|rel)\b"
_OF_CONTROL = r"(%|\bof|\bpercent|\bto) (control|ctrl|dmso|vehicle|untreated)\b"
_SUMMARY = (
    r"\b(sd|std|stdev|stddev|sem|se|cv|deviation|error|variance|ci|ic \d+|ec \d+|"
    r"(std?)?err|errorbar|stabw|desv\w*|s d|s e( m)?)\b|^n$"
)


def _either_drug(number: str) -> tuple[str, str, str]:
    """Patterns for a drug's name, dose and unit, with the drug's number in any place."""
    dose = f"({number}{_DRUG}?{_DOSE}|{_DRUG}{number}{_DOSE}|{_DRUG}?{_DOSE}{number})"
    unit = f"({dose}|{_DRUG}?{number})units?|{_DOSE}?units?{number}"
    return f"({_DRUG}{number}|{number}{_DRUG})(name)?|{_DRUG}name{number}", dose, unit


_MAIN, _SUPPORT = _either_drug(f"{_FIRST}?"), _either_drug(_SECOND)
_PATTERNS = {
    **dict(zip(("drug", "dose", "dose_unit"), _MAIN, strict=True)),
    **dict(zip(("support_drug", "support_dose", "support_dose_unit"), _SUPPORT, strict=True)),
    "third_dose": _either_drug("3")[1],
    "treatment_h": "(drug)?(treatment|exposure|incubation)(time|duration|period)|"
    "(drug)?exposure|incubation|duration",
    "growth_h": "(growth|recovery|washout|drugfree)(time|duration|period)|recovery|washout",
    "elapsed_h": "(elapsed|readout|assay)?time(point|elapsed)?|elapsed",
    "time_unit": "(time|duration)units?",
    "cell_line": "cell(line|type)s?(name|id)?|cell|line|cellname|clid|l[ií]neacelular|细胞[系株]",
    "environment": "(micro)?environment|(growth|culture)?conditions?|env|perturbation",
    "experiment": f"({EXPERIMENT}|{_REPEAT}bio(l|logical)?)(id|no|nr|num|number|name)?",
    "replicate": f"(tech?|technical)?{_REPEAT}(tech?|technical)?(id|no|nr|num|number)?",
    "plate": "(plate|block)(id|no|number|name|barcode)?|barcode|upid|pairindex",
    "well": "(metadata|destination|dispensed)?wells?(id|name|positions?)?",
    "well_row": "(well|plate|metadata|dispensed)?row(id|letter)?",
    "well_column": "(well|plate|metadata|dispensed)?col(umn)?(id|number)?",
    "readout": "(emission|measurement)?wavelength|channel|chromatic",
    "image": "(metadata)?(field|site|image|fov)(id|no|number)?",
    "well_type": "(well|sample|control)?(type|role|kind)|content",
    "excluded": "excluded?|omit(ted)?",
    "kept": "kept",
    "control_doublings": "controldoublings",
    "simulated": "simulated",
}
_DURATIONS = {"treatment": "treatment_h", "growth": "growth_h", "": "elapsed_h", "t": "elapsed_h"}
_PREFIX = re.compile(r"^[A-Z]{2}: (?=\w)")  # "TR: " for treatment, in some plate maps
_LENGTH = r"\b(wavelength|diameter|radius|perimeter|area|size|length|width|height|distance)\b"
_NO_RESPONSE = (
    "(lower|upper|lwr|upr)( limit| bound)?|p val(ue)?|(well )?vol(ume)? [un]l|"
    "predicted|fitted|residuals?"
)
_SOLVENT = r"\b(dmso|vehicle|solvent)\b"
_SHARE = r"[vw] ?/ ?[vw]"
_UNIT_WORDS = {"log", "lg", "ln", "in", "of", "final", "unreadable", "umol", "nmol"}
_OF_DOSES = "reported|nominal|actual|tested|test|applied|used|added|working|value|level|sample"
_VALUE = "%?(response|resp|values?|readout(value)?|reading|result|measurement|effect)%?"


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """The role that a header names.

    Besides the keys of ROLES it may be `named_dose` ("Cisplatin (µM)"), `third_dose`,
    or `mean`, which is the response only if there is no other.
    """
    header = spelled_out(_PREFIX.sub("", header))
    if physical_unit_in(header):
        return "named_dose"
    found = words(re.sub(r"(?i)log_?(10|2)", "log ", header))
    text = " ".join(found)
    core = "".join(w for w in found if not (dose_unit(w) or time_unit(w) or w in _UNIT_WORDS))
    if is_date(header):
        return "experiment"
    if (
        re.search(_SUMMARY, text)
        or re.search(r"\b(seed\w*|stock|date|excitation wavelength)\b", text)
        or re.fullmatch(_NO_RESPONSE, text)
        or header in ("gr_value", "±", "+/-")
    ):
        return "ignore"
    if re.search(_AT_START, text):
        rest = re.sub(_AT_START, "", text).strip()
        if response_kind(rest) == "signal" or rest in ("", "cells", "value", "control"):
            return "signal_at_start"
        if re.search(r"\b(time 0|t 0)$", text):
            return "ignore"
    if time_unit_in(header) and core in _DURATIONS:
        return _DURATIONS[core]
    if core in (
        "drug",
        "compound",
        "treatment",
        "agonist",
        "inhibitor",
        "extract",
        "antibody",
    ) and dose_unit_in(header):
        return "dose"
    for role, pattern in _PATTERNS.items():
        if re.fullmatch(pattern, core):
            return role
    if re.search(r"\b(blank|background)\b", text):
        return "response" if re.search(r"correct|subtract|minus", text) else "blank"
    kind = response_kind(header)
    if re.search(_SOLVENT, text):
        # How much solvent a well holds is neither its control's signal nor a drug's dose.
        if re.search(rf"\b({_DOSE}|final|vol|volume|[mun]l|[vw] v)\b", text):
            return "ignore"
        if {"%", "pct", "percent"} & set(found) and not kind:
            return None
    if re.search(r"\b(control|ctrl|dmso|vehicle|untreated)\b", text) and kind in (None, "signal"):
        if re.search(r"\bdead\b", text):
            return "ignore"
        return None if re.search(r"\b(pos|positive)\b", text) else "control"
    if kind or re.fullmatch(_VALUE, core):
        return "response"
    if re.search(r"\b(mean|average|avg|median)\b", text):
        return "mean"
    if re.search(_LENGTH, text) or re.search(r"m ?(\^[23]|[²³])", header):
        return None if "area" in found else "ignore"  # µm and mm are no doses
    if re.search(r"(^|[\s(_,])\d*[.,]?\d+\s*([munpµμ]?(m|g/[mµμu]?l)|ppm)\b", header.casefold()):
        return None  # "Dox 10 nM" is one treatment, not a column of doses
    if dose_unit_in(header) or re.search(rf"\b({_DOSE}|log|[vw] v|mg kg)\b", text):
        return "named_dose" if drug_in(header) else "dose"
    return None


def is_date(header: str) -> bool:
    return bool(re.fullmatch(_DATE, plain(header)))


def response_kind(header: str) -> str | None:
    """Viability, inhibition or signal, if the header leaves no doubt."""
    text = plain(header)
    if re.search(
        r"\b(log|ln|gr|rate|loss|reduction|decrease)\b|^1(00)? (viab|surv)|non ?viab", text
    ):
        return None
    if re.search(r"\binhib(ition)?\b|cytotoxicity|抑制率|\bfraction affected\b", text):
        return "inhibition"
    if re.search(r"\b(dead|death|kill\w*|apopto\w+)\b", text):
        return None
    signal, viable = re.search(_SIGNAL, text), re.search(r"viab|surviv|存活率|细胞活力", text)
    relative = re.search(_RELATIVE, text) and (signal or viable or re.search("mean|growth", text))
    if (relative or re.search(_OF_CONTROL, text)) and not re.search(r"\b(units?|r[lf]u)\b", text):
        return "viability"
    return "signal" if signal else "viability" if viable else None


def response_scale(header: str) -> str | None:
    text = plain(header)
    if re.search(r"%|\b(percent\w*|per cent|pct)\b", text):
        return "percent"
    return "fraction" if re.search(r"\b(fraction|ratio)\b", text) else None


def response_in_title(titles: list[str]) -> str:
    """A title such as "Viability (%)". One without a scale may only name the assay."""
    telling = [
        text for text in titles if response_kind(text) and re.search(r"(?<![\d.] )(?<!\d)%", text)
    ]
    return telling[0] if len({response_kind(text) for text in telling}) == 1 else ""


def split_corner(header: str) -> list[str]:
    r"""What runs down and what runs across, from "Dose \ Time". "Dose/µM" is one thing."""
    divider = r"\\|(?<!mol)/(?! ?(?i:[mudµμ]?l|kg|v)\b)| vs\.? "
    sides = [side.strip() for side in re.split(divider, header, maxsplit=1)]
    is_unit = dose_unit(sides[-1]) or time_unit(sides[-1])
    return sides if all(sides) and not is_unit else [header]


def is_mixed_corner(header: str) -> bool:
    """Whether a corner pairs doses with something that is no second drug."""
    roles = set(map(role_of, split_corner(header)))
    others = {*TIME_ROLES, "cell_line", "environment", "replicate", "experiment", "plate", "well"}
    return bool(roles & {"dose", "named_dose"} and roles & others)


def drug_in(header: str) -> str:
    """What is left of a header such as "log [Cisplatin], M" without its dose words."""
    header = re.sub(
        rf"(?i)/? ?({PER_VOLUME}|[munpµμ]g_m?l\b|\b{_SHARE}\b|%)", " ", _PREFIX.sub("", header)
    )
    parts = re.split(r"[\s_,;:()\[\]]+", re.sub(r"(?i)\blog_?(10|2)?|/(?= ?\w?m$)", " ", header))
    generic = f"{_DOSE}|{_DRUG}|{_OF_DOSES}|row|col|column|agonist|logm|{'|'.join(_UNIT_WORDS)}|"
    return " ".join(
        part
        for part in parts
        if not (dose_unit(part) or re.fullmatch(generic, "".join(words(part))))
    )
