"""Names and doses as a bench biologist would say them. The data's own names do not change."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from esl.analysis.common import number
from esl.analysis.potency import Schedule, tested_schedules
from esl.calibration.fit import Fit
from esl.data import Condition, dose_in_words, suitable_unit
from esl.numerics import Array

# The paper's codes, in the order of `esl.analysis.comparisons.corner`.
PAPER_ENVIRONMENTS = {
    "HC0": "Normal",
    "H1": "Hypoxia",
    "C1": "Stiff matrix",
    "HC1": "Hypoxia + stiff matrix",
}
_CODES = re.compile(rf"(?<=[:,] )({'|'.join(PAPER_ENVIRONMENTS)})(?=,|$)")


def display_name(environment: str) -> str:
    return PAPER_ENVIRONMENTS.get(environment, environment)


def displayed(condition: Condition) -> Condition:
    return condition._replace(environment=display_name(condition.environment))


def cells_name(condition: Condition) -> str:
    """The cell line and the environment, without the drugs."""
    return ", ".join(filter(None, displayed(condition)[:2]))


def in_plain_words(title: str) -> str:
    """A title, with the paper's codes among its comma-separated names spelled out."""
    return _CODES.sub(lambda code: PAPER_ENVIRONMENTS[code[0]], title)


def shared_part(conditions: list[Condition]) -> Condition:
    """The names that all have in common."""
    columns = zip(*conditions, strict=True)
    return Condition(*(names[0] if len(set(names)) == 1 else "" for names in columns))


def distinct_names(conditions: list[Condition]) -> dict[Condition, str]:
    """What tells each condition from the others."""
    differing = [len(set(names)) > 1 for names in zip(*conditions, strict=True)]
    names = {}
    for condition in conditions:
        own = [name if differs else "" for name, differs in zip(condition, differing, strict=True)]
        names[condition] = displayed(Condition(*own) if any(own) else condition).label
    return names


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}" if count == 1 else f"{count:,} {thing}s"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_experiment(name: str) -> str:
    """Nothing for wells that name no experiment."""
    if not name:
        return ""
    return f" in {name}" if name.lower().startswith("exp") else f" in experiment {name}"


def support_in_words(fit: Fit, dose: float) -> str:
    drug = fit.condition.support_drug or "support drug"
    return f"{dose_in_words(dose, fit.support_dose_unit)} {drug}" if dose else f"no {drug}"


def time_in_words(schedule: Schedule) -> str:
    after = f" + {number(schedule.growth_h)} h drug-free" if schedule.growth_h else ""
    return f"{number(schedule.treatment_h)} h{after}"


def schedule_in_words(fit: Fit, schedule: Schedule) -> str:
    """Those parts of it that differ within the fit."""
    tested = tested_schedules(fit)
    times = [time_in_words(schedule)] if len({one[1:] for one in tested}) > 1 else []
    several = len({one[0] for one in tested}) > 1
    return ", ".join(times + ([support_in_words(fit, schedule[0])] if several else []))


def well_in_words(fit: Fit, well: Mapping[Any, Any]) -> str:
    """Such as "4.0 % at 1 nM (well B3, experiment 2)"."""
    schedule = Schedule(*(well[name] for name in Schedule._fields))
    places = [f"{name} {well[name]}" for name in ("well", "plate", "experiment") if well[name]]
    details = ", ".join(filter(None, [schedule_in_words(fit, schedule), *places]))
    text = f"{100 * well['viability']:.1f} % at {dose_in_words(well['dose_uM'], fit.dose_unit)}"
    return f"{text} ({details})" if details else text


def bounded_dose(
    dose: float, tested: tuple[float, float], unit: str, molar_unit: str | None = None
) -> str:
    """A dose outside the tested ones, which is 0 or infinite, is never given as a number."""
    sign, shown = (
        ("< ", tested[0]) if dose == 0 else ("> ", tested[1]) if np.isinf(dose) else ("", dose)
    )
    return sign + dose_in_words(shown, unit, molar_unit=molar_unit)


def dose_with_interval(
    ends: Array,
    tested: tuple[float, float],
    unit: str,
    lead: str = "",
    molar_unit: str | None = None,
) -> str:
    """Such as "27 nM (21 to 35 nM)". `lead` opens the bracket."""
    middle, low, high = (bounded_dose(end, tested, unit, molar_unit) for end in ends)
    if low == high:
        return middle
    if ends[1] > 0 and np.isfinite(ends[2]):
        factor, shared = suitable_unit(ends[0], unit, molar_unit)
        low, high = number(factor * ends[1]), f"{number(factor * ends[2])} {shared}"
    return f"{middle} ({lead}{low} to {high})"
