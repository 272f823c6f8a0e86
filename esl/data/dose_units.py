"""Doses on their way out: in the unit that suits them, and never mislabelled as µM."""

import numpy as np
import pandas as pd

from esl.data.units import BY_MASS, MICROMOLAR

MOLAR = "µM"
UNIT_COLUMNS = ["dose_unit", "support_dose_unit"]
# Each ladder lists its units from the largest down, with their size in the ladder's own measure.
_LADDERS = (
    MICROMOLAR,
    {unit: size for unit, size in BY_MASS.items() if unit.endswith("/mL")},
)


def suitable_unit(
    value: float, unit: str = MOLAR, molar_unit: str | None = None
) -> tuple[float, str]:
    """The factor to multiply by, and the unit in which a dose of this size reads best.

    Use it to give an axis, or an estimate and its interval, one unit: 0.02 µM gives (1000, "nM").
    `molar_unit` is the user's own choice for molar doses, if any.
    """
    if molar_unit and unit in MICROMOLAR:
        return conversion(unit, molar_unit), molar_unit
    ladder = next((ladder for ladder in _LADDERS if unit in ladder), None)
    if ladder is None or not 0 < value < np.inf:
        return 1.0, unit
    size = float(f"{value * ladder[unit]:.3g}")
    *usual, smallest = ladder
    # People say 0.17 nM rather than 170 pM.
    fallback = usual[-1] if size >= ladder[usual[-1]] / 10 else smallest
    best = next((name for name in usual if size >= ladder[name]), fallback)
    return ladder[unit] / ladder[best], best


def dose_in_words(
    value: float, unit: str = MOLAR, digits: int = 3, molar_unit: str | None = None
) -> str:
    """A dose as people write it, such as "1 mM", "0.17 nM" or "25 µg/mL"."""
    factor, name = suitable_unit(value, unit, molar_unit)
    number = np.format_float_positional(value * factor, digits, fractional=False, trim="-")
    return f"{number} {name}"


def conversion(unit: str, target: str) -> float:
    """The factor from one unit to another, or NaN if they do not measure the same thing."""
    for sizes in (MICROMOLAR, BY_MASS):
        if unit in sizes and target in sizes:
            return sizes[unit] / sizes[target]
    return 1.0 if unit == target else np.nan


def with_dose_units(table: pd.DataFrame) -> pd.DataFrame:
    """A table in which every column named `…_uM` holds µM or nothing.

    The columns `dose_unit` and `support_dose_unit` say what each row's doses are in. Doses by mass
    move to a column without the ending, such as `dose` or `ic50`, which then has every row's
    value. A column of units that says µM throughout is dropped.
    """
    for units in (name for name in UNIT_COLUMNS if name in table):
        molar = table[units] == MOLAR
        if molar.all():
            table = table.drop(columns=units)
            continue
        table = table.copy()
        for name in [name for name in table if str(name).endswith("_uM")]:
            if name.startswith("support") == units.startswith("support"):
                if (own := name.removesuffix("_uM")) not in table:
                    table.insert(list(table).index(name) + 1, own, table[name])
                table[name] = table[name].where(molar)
    return table
