"""Units of dose and time, wherever they are written, and conversion to µM and hours."""

import math
import re
import unicodedata
from functools import lru_cache

_PREFIXES = {"M": ("", ""), "mM": ("m", "milli"), "µM": ("u", "micro"), "nM": ("n", "nano")}
_PREFIXES |= {"pM": ("p", "pico")}
_DOSE_SPELLINGS = {
    prefix + ending: unit
    for unit, prefixes in _PREFIXES.items()
    for prefix in prefixes
    for ending in ("m", "molar", "moll")
}
# The size of each unit by mass, in µg/mL. In a watery medium, 1 ppm is 1 mg/L.
BY_MASS = {"mg/mL": 1e3, "µg/mL": 1.0, "ng/mL": 1e-3, "pg/mL": 1e-6, "µg/µL": 1e3, "ng/µL": 1.0}
BY_MASS |= {"g/L": 1e3, "mg/L": 1.0, "µg/L": 1e-3, "ng/L": 1e-6, "mg/dL": 10.0}
BY_MASS |= {"ppm": 1.0, "ppb": 1e-3}
_DOSE_SPELLINGS |= {
    unit.lower().replace("µ", "u").replace("/", ""): unit for unit in (*BY_MASS, "U/mL", "IU/mL")
}
# Such as µg/mL, mg per L and µg·mL⁻¹.
PER_VOLUME = (
    r"(?<![^\W\d_])((?:[munpµμ]|mc)?g|i?u)(?: ?/ ?| per |[ ·.](?=\w+[-−⁻]))"
    r"([mudµμ]?l)(?:[-−⁻][1¹])?(?![^\W_])"
)
_TIME_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "hours": "h hr hrs hour hours",
        "days": "d day days",
        "minutes": "min mins minute minutes",
        "seconds": "s sec seconds",
    }.items()
    for spelling in spellings.split()
}
_STRAY_SIGN = r"(?:[?\x10-\x1f]|[^\x00-\x7f\w\s【「‘“–−])"
_PHYSICAL = re.compile(r"(?<![^\W_])([cmk]?Gy|m?J/c?m\^?[2²])(?![^\W_])")
MICROMOLAR = {"M": 1e6, "mM": 1e3, "µM": 1.0, "nM": 1e-3, "pM": 1e-6}
HOURS = {"hours": 1.0, "days": 24.0, "minutes": 1 / 60, "seconds": 1 / 3600}


def words(text: str) -> list[str]:
    """Lower-case words, numbers and per cent signs, with every micro sign spelled u."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[munpµμ]M\b)", " ", text[:200])
    text = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u")
    text = re.sub(PER_VOLUME, lambda unit: unit[1].replace("mc", "u") + unit[2], text)
    text = re.sub(r"(?<![^\W\d_])([munp]g)[ _]([mu]?l)(?![^\W_])", r"\1\2", text)
    text = re.sub(r"mol ?(/ ?l|l-1)\b", "moll", text)
    text = re.sub(r"(?<![^\W\d_])([munp]) m\b", r"\1m", text)
    # A micro sign that was lost in saving must not leave the unit M, or g/L, behind.
    text = re.sub(rf"{_STRAY_SIGN}+(m|gm?l\b)", " unreadable ", text)
    return re.findall(r"[^\W\d_]+|\d+|%", text)


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """A text's words, without case or punctuation."""
    return " ".join(words(text))


@lru_cache(maxsize=4096)
def dose_unit(text: str) -> str | None:
    """The unit that a text is, and nothing more."""
    return _DOSE_SPELLINGS.get("".join(words(text)))


def time_unit(text: str) -> str | None:
    return _TIME_SPELLINGS.get("".join(words(text)))


def dose_unit_in(header: str) -> str | None:
    """The unit that a header names. The M of a name such as M344 is not one."""
    found = words(re.sub(r"\b[munp]?m-?\d+", " ", header, flags=re.IGNORECASE))
    units = {_DOSE_SPELLINGS[word] for word in found if word in _DOSE_SPELLINGS}
    scaled = re.search(r"10\s*(\^|[-−⁻])|[x×]\s*10|\de-\d", header.casefold().replace("log10", ""))
    return units.pop() if len(units) == 1 and not scaled else None


def time_unit_in(header: str) -> str | None:
    units = {_TIME_SPELLINGS[word] for word in words(header) if word in _TIME_SPELLINGS}
    return units.pop() if len(units) == 1 else None


def is_per_cent(text: str) -> bool:
    """Whether the unit or header of a dose says per cent. Elsewhere, % marks a response."""
    return bool(re.search(r"%|\b(percent|per cent|pct)\b", plain(text)))


def physical_unit_in(header: str) -> str:
    """A unit of radiation or light that a header gives its column. "4 Gy" names one treatment."""
    match = _PHYSICAL.search(header[:200])
    return match[1] if match and not re.search(r"\d", _PHYSICAL.sub("", header[:200])) else ""


def spelled_out(header: str) -> str:
    """pConc and p[Dox] are negative logarithms of molar doses, as pH is."""
    match = re.fullmatch(r"p(?:[Cc]onc\w*|Dose|(\[.+\]))(?: ?[(\[]M[)\]])?", header)
    return f"-log10 {match[1] or 'Conc'} (M)" if match else header


def logarithm_base(header: str) -> float | None:
    """The base, if the header says that its doses are logarithms."""
    match = re.search(r"\b(log 2|ln|log|logm|logconc\w*|logdose|lg)\b", plain(header))
    if not match:
        return None
    base = {"log 2": 2.0, "ln": math.e}.get(match[1], 10.0)
    return 1 / base if re.search(r"(^|[\s(])[-−]l", header.casefold()) else base
