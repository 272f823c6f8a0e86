"""Sorting treated wells into conditions, and checking that each can be calibrated."""

import numpy as np
import pandas as pd

from esl.data.cells import per_value
from esl.data.findings import Findings, listing
from esl.data.limits import check_wells
from esl.data.measurements import CONDITION_COLUMNS, DESIGN_COLUMNS, TABLE_COLUMNS, Condition
from esl.data.options import ImportOptions
from esl.errors import InputError

_SWAP = {"drug": "support_drug", "dose_uM": "support_dose_uM", "dose_unit": "support_dose_unit"}
_SWAP |= {second: first for first, second in _SWAP.items()}
FEWEST_DOSES = 4


def into_conditions(
    wells: pd.DataFrame, options: ImportOptions, findings: Findings
) -> pd.DataFrame:
    """The table of `Measurements`."""
    wells = wells[[*TABLE_COLUMNS, "row"]]
    wells = _share_single_drug_wells(wells, findings)
    for role in ("drug", "support_drug"):
        if name := (getattr(options, role) or "").strip():
            wells = _choose(wells, role, name, findings)
    wells = wells.reset_index(drop=True)
    table = wells.assign(replicate=_replicates(wells))[TABLE_COLUMNS]
    return table.astype(dict.fromkeys(CONDITION_COLUMNS, str))


def _share_single_drug_wells(wells: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A drug alone belongs to every combination that the drug is part of."""
    main, support = wells["dose_uM"] > 0, wells["support_dose_uM"] > 0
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
            counts = alone.groupby(keys).size() * partners.groupby(keys).size()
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
    wells = wells.reset_index(drop=True)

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
    groups = wells.groupby([*CONDITION_COLUMNS, *DESIGN_COLUMNS], sort=False)
    given = per_value(
        wells["replicate"], lambda t: int(t) if t.isdecimal() and len(t) < 10 else -1, np.int64
    )
    if given.min() >= 0 and not pd.concat([groups.ngroup(), given], axis=1).duplicated().any():
        return given
    return groups.cumcount() + 1


def warn_of_weak_conditions(table: pd.DataFrame, findings: Findings) -> None:
    used = table[~table["excluded"]]
    if used.empty:
        findings.warn("Every well is marked as excluded.")
        return
    medians = used.groupby([*CONDITION_COLUMNS, *DESIGN_COLUMNS], sort=False)["viability"].median()
    points = medians.reset_index()
    points["dose_uM"] = points["dose_uM"].where(points["dose_uM"] > 0)
    groups = points.groupby(CONDITION_COLUMNS, sort=False)
    viability = groups["viability"]
    # One high value among many is noise, so each is averaged with the next where there is one.
    ordered = points.sort_values("dose_uM", na_position="first")
    following = ordered.groupby([*CONDITION_COLUMNS, *DESIGN_COLUMNS[1:]])["viability"].shift(-1)
    points["paired"] = (points["viability"] + following.fillna(points["viability"])) / 2
    for flagged, problem in (
        (
            groups["dose_uM"].nunique() < FEWEST_DOSES,
            f"Too few doses in {{}}: a curve needs at least {FEWEST_DOSES}.",
        ),
        (
            viability.min() > 0.8,
            "No response in {}: viability stays above 80 %, so the drug's potency is unknown.",
        ),
        (
            points.groupby(CONDITION_COLUMNS, sort=False)["paired"].max() > 1.3,
            "Viability is well above 100 % in {} (over 130 %). Check the controls.",
        ),
        (
            viability.min() < -0.2,
            "Viability is well below 0 in {}. Check the blanks, and what the values are.",
        ),
        (
            groups["dose_uM"].max() > 1e5,
            "Doses exceed 100 mM in {}. Check their unit.",
        ),
        (
            _rises_with_dose(points),
            "Viability rises with the dose in {}. Check whether the values are inhibition.",
        ),
    ):
        if flagged.any():
            labels = (Condition(*names).label for names in flagged.index[flagged])
            findings.warn(problem.format(listing(labels, 5)))


def _rises_with_dose(points: pd.DataFrame) -> pd.Series:
    points = points.dropna().sort_values("dose_uM")
    by_dose = points.groupby([*CONDITION_COLUMNS, "dose_uM"], sort=False)["viability"].mean()
    ends = by_dose.groupby(CONDITION_COLUMNS, sort=False).agg(["first", "last"])
    return (ends["first"] < 0.5) & (ends["last"] - ends["first"] > 0.3)
