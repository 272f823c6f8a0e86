"""What the name of a file, sheet or plate says about when it was read."""

import re

from esl.data.units import HOURS, time_unit

_DAY_ZERO = re.compile(
    r"(?<![^\W\d_])(day|d|time|t)[\s_-]*(0h?|zero)(?![^\W_]|[.,]\d|-\d+ ?h)|(?<![^\s_])0 ?h\b", re.I
)
# "Day 2" is not among these, because it as often names the second experiment.
_DURATION = re.compile(
    r"(?<![^\W_])(?<!\d\.)(\d+(?:\.\d+)?)[ _]?(h|hrs?|hours?|days?)(?![^\W_])", re.I
)


def is_day_zero(name: str) -> bool:
    """Whether it was read when the drug was added, as "Day 0" or "exp1_T0" was."""
    return bool(_DAY_ZERO.search(name))


def before_day_zero(name: str) -> str:
    return _DAY_ZERO.split(name)[0]


def hours_in(name: str) -> float | None:
    """48 for "HepG2 48h"."""
    match = _DURATION.search(name)
    return float(match[1]) * HOURS[time_unit(match[2]) or "hours"] if match else None


def without_hours(name: str) -> str:
    return " ".join(_DURATION.sub(" ", name).split()).strip("_-, ")
