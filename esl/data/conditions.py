"""Sorting treated wells into conditions."""

import numpy as np
import pandas as pd

from esl.data.cells import per_value
from esl.data.dose_levels import with_common_levels, with_common_units, with_molar_masses
from esl.data.findings import Findings, listing
from esl.data.limits import check_wells
from esl.data.measurements import CONDITION_COLUMNS, DESIGN_COLUMNS, TABLE_COLUMNS
from esl.data.options import ImportOptions
from esl.errors import InputError

_SWAP = {"drug": "support_drug", "dose_uM": "support_dose_uM", "dose_unit": "support_dose_unit"}
_SWAP |= {second: first for first, second in _SWAP.items()}


def into_conditions(
    wells: pd.DataFrame, options: ImportOptions, findings: Findings
) -> pd.DataFrame:
    """The table of `Measurements`."""
    wells = wells[[*TABLE_COLUMNS, "row"]]
    wells = share_single_drug_wells(wells, findings)
    for role in ("drug", "support_drug"):
        if name := (getattr(options, role) or "").strip():
            wells = _choose(wells, role, name, findings)
    wells = with_molar_masses(wells.reset_index(drop=True), options, findings)
    given = per_value(
        wells["replicate"], lambda t: int(t) if t.isdecimal() and len(t) < 10 else -1, np.int64
    )
    return harmonized(wells.assign(replicate=given), findings)


def harmonized(wells: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """One unit and one set of dose levels for each drug, and replicates that are told apart."""
    wells = with_common_levels(with_common_units(wells, findings), findings)
    return wells.assign(replicate=_replicates(wells))[TABLE_COLUMNS]


def as_text(wells: pd.DataFrame) -> pd.DataFrame:
    """Categorical columns as plain text, which can take any new name."""
    return wells.assign(
        **{name: wells[name].astype(object) for name in wells.select_dtypes("category")}
    )


def share_single_drug_wells(wells: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A drug alone belongs to every combination that the drug is part of."""
    main, support = wells["dose_uM"] > 0, wells["support_dose_uM"] > 0
    if not (main & support).any():
        return wells
    wells = as_text(wells)
    pairs = wells.loc[main & support, CONDITION_COLUMNS].drop_duplicates()
    main_alone = ~support & (wells["support_drug"] == "")
    support_alone = ~main & (wells["drug"] == "")
    as_support = wells[main_alone & (wells["drug"] != "")].rename(columns=_SWAP)
    copies = []
    for alone, absent in (
        (wells[main_alone], "support_drug"),
        (pd.concat([wells[support_alone], as_support]), "drug"),
    ):
        keys = [column for column in CONDITION_COLUMNS if column != absent]
        partners = pairs[pairs[absent] != ""]
        if len(alone) and len(partners):
            counts = (
                alone.groupby(keys, observed=True).size()
                * partners.groupby(keys, observed=True).size()
            )
            check_wells(int(counts.sum()))
            matched = alone.drop(columns=absent).reset_index(names="label").merge(partners, on=keys)
            copies.append(matched.set_index("label"))
    if not sum(map(len, copies)):
        return wells
    shared = pd.concat(copies)
    findings.note("Wells with one drug alone were added to each combination with that drug.")
    return pd.concat([wells.drop(shared.index.unique()), shared]).sort_index(kind="stable")


def _choose(wells: pd.DataFrame, role: str, name: str, findings: Findings) -> pd.DataFrame:
    """Keep the wells of the named drug, or give that name to a drug that has none."""
    wells = as_text(wells).reset_index(drop=True)

    def named(column: str) -> pd.Series:
        return per_value(wells[column], str.casefold) == name.casefold()

    if not named(role).any() and named(_SWAP[role]).any():
        wells = wells.rename(columns=_SWAP)
    elif not wells[role].any():
        return wells.assign(**{role: name})
    if not (keep := named(role)).any():
        drugs = listing(filter(None, [*wells["drug"].unique(), *wells["support_drug"].unique()]))
        raise InputError(f"The file has no drug '{name}'. Choose one of {drugs}.")
    findings.drop(wells["row"][~keep], f"only the wells for '{name}' were asked for")
    return wells[keep]


def _replicates(wells: pd.DataFrame) -> pd.Series:
    """The file's numbers if they tell the replicates apart, otherwise 1, 2, 3 in its order."""
    groups = wells.groupby([*CONDITION_COLUMNS, *DESIGN_COLUMNS], sort=False, observed=True)
    given = wells["replicate"]
    if given.min() >= 0 and not pd.concat([groups.ngroup(), given], axis=1).duplicated().any():
        return given
    return groups.cumcount() + 1
