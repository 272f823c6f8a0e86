"""Making a drug's doses comparable across wells: one unit, and one value for each level."""

import numpy as np
import pandas as pd

from esl.data.cells import per_value
from esl.data.dose_units import MOLAR, conversion, dose_in_words
from esl.data.findings import Findings, listing
from esl.data.options import ImportOptions, OptionError

# For the main and the second drug: the columns of its name, dose and unit, and its molar mass.
_DRUGS = [
    (f"{prefix}drug", f"{prefix}dose_uM", f"{prefix}dose_unit", f"{prefix}molar_mass")
    for prefix in ("", "support_")
]
# A dispenser misses its target by a per cent or so, and no one plans doses that close.
_SAME_LEVEL, _WIDEST_LEVEL = 1.02, 1.05


def with_molar_masses(
    wells: pd.DataFrame, options: ImportOptions, findings: Findings
) -> pd.DataFrame:
    """Doses by mass become µM only for a drug whose molar mass was given."""
    for drug, dose, unit, option in _DRUGS:
        if (mass := getattr(options, option)) is None:
            continue
        factors = per_value(wells[unit], lambda name: conversion(name, "µg/mL"), float)
        by_mass = factors.notna() & (wells[dose] > 0)
        if not by_mass.any():
            findings.warn("The molar mass was not used, because no dose is a mass per volume.")
            continue
        if wells[drug][by_mass].nunique() > 1:
            raise OptionError(
                f"One molar mass cannot serve {listing(wells[drug][by_mass])}. Choose one drug.",
                drug,
            )
        findings.note(f"Doses by mass were converted to µM with a molar mass of {mass:g} g/mol.")
        molar = _scaled(wells[dose][by_mass], factors[by_mass] * 1000 / mass)
        wells = wells.assign(
            **{
                dose: wells[dose].mask(by_mass, molar),
                unit: wells[unit].astype(object).mask(by_mass, MOLAR),
            }
        )
    return wells


def _scaled(doses: pd.Series, factors: pd.Series) -> pd.Series:
    return per_value(doses * factors, lambda value: float(f"{value:.15g}"), float)


def with_common_units(wells: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Every well of a drug gets the unit that most of its doses have."""
    for drug, dose, unit, option in _DRUGS:
        if (wells[unit] == MOLAR).all():
            continue
        doses, units = wells[dose].copy(), pd.Series(MOLAR, wells.index, dtype=object)
        for name, own in wells[wells[dose] > 0].groupby(drug, sort=False, observed=True):
            common, *others = own[unit].astype(object).value_counts().index
            units[wells[drug] == name] = common
            for other in others:
                subject = f"The doses of '{name}'" if name else "The doses"
                if np.isnan(factor := conversion(other, common)):
                    rows = list(own["row"][own[unit] == other]) if "row" in own else []
                    place = f" Row {rows[0]} has {other}." if rows else ""
                    raise OptionError(
                        f"{subject} are partly in {common} and partly in {other}.{place} Write "
                        "them in one unit, or give the molar mass.",
                        option,
                    )
                doses.update(_scaled(own[dose][own[unit] == other], factor))
                findings.note(f"{subject} in {other} were converted to {common}.")
        wells = wells.assign(**{dose: doses, unit: units})
    return wells


def with_common_levels(wells: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Dispensed doses such as 9.98, 10 and 10.02 become the one level that was meant."""
    for drug, dose, unit, _ in _DRUGS:
        tested = wells.loc[wells[dose] > 0, [drug, dose, unit]].drop_duplicates()
        tested = tested.sort_values([drug, dose])
        apart = ~(tested[dose] / tested.groupby(drug, observed=True)[dose].shift() <= _SAME_LEVEL)
        if apart.all():
            continue
        levels = tested.groupby(apart.cumsum())[dose]
        width = levels.transform("max") / levels.transform("min")
        close = tested.assign(level=levels.transform(_roundest))[width.between(1, _WIDEST_LEVEL)]
        moved = close[close["level"] != close[dose]]
        # A curve takes any doses, so one close pair of the main drug's is left as it is.
        if moved["level"].nunique() > (1 if dose == "dose_uM" else 0):
            levelled = wells[[drug, dose]].merge(moved, "left", [drug, dose])["level"].to_numpy()
            wells = wells.assign(**{dose: np.where(np.isnan(levelled), wells[dose], levelled)})
            read, meant = (
                dose_in_words(moved[c].iloc[0], moved[unit].iloc[0], 6) for c in (dose, "level")
            )
            findings.note(
                f"Doses within 2 % of each other count as one level: {read} as {meant}, and so on."
            )
    return wells


def _roundest(doses: pd.Series) -> float:
    """The dose with the fewest digits, and of several such the most central."""
    middle = doses.median()

    def rank(dose: float) -> tuple[int, float]:
        return len(np.format_float_scientific(dose)), abs(dose - middle)

    return min(doses, key=rank)
