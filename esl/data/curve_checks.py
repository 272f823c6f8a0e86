"""A first look at each condition's curve, before any fit."""

import pandas as pd

from esl.data.dose_units import MOLAR
from esl.data.findings import listing
from esl.data.measurements import CONDITION_COLUMNS, DESIGN_COLUMNS, Condition

FEWEST_DOSES = 4


def curve_warnings(table: pd.DataFrame) -> list[str]:
    """One sentence for each kind of weakness, with the conditions that have it."""
    used = table[~table["excluded"]]
    if used.empty:
        return ["Every well is marked as excluded."]
    keys = [*CONDITION_COLUMNS, *DESIGN_COLUMNS]
    points = used.groupby(keys, sort=False, observed=True)["viability"].median().reset_index()
    points["dose_uM"] = points["dose_uM"].where(points["dose_uM"] > 0)
    # One high value among many is noise, so each is averaged with the next where there is one.
    ordered = points.sort_values("dose_uM", na_position="first")
    following = ordered.groupby([*CONDITION_COLUMNS, *DESIGN_COLUMNS[1:]], observed=True)[
        "viability"
    ].shift(-1)
    points["paired"] = (points["viability"] + following.fillna(points["viability"])) / 2
    groups = points.groupby(CONDITION_COLUMNS, sort=False, observed=True)
    doses, lowest = groups["dose_uM"], groups["viability"].min()
    molar = used.groupby(CONDITION_COLUMNS, sort=False, observed=True)["dose_unit"].first() == MOLAR
    checks = {
        f"Too few doses in {{}}: a curve needs at least {FEWEST_DOSES}.": (
            doses.nunique() < FEWEST_DOSES
        ),
        "No response in {}: viability stays above 80 %, so the drug's potency is unknown.": (
            (lowest > 0.8) & (lowest > 0.8).all()  # among active drugs, an inactive one is usual
        ),
        "Viability is well above 100 % in {} (over 130 %). Check the controls.": (
            groups["paired"].max() > 1.3
        ),
        "Viability is well below 0 in {}. Check the blanks, and what the values are.": (
            lowest < -0.2
        ),
        "Doses exceed 100 mM in {}. Check their unit.": (
            molar & (doses.max() > 1e5) & (doses.median() > 1e4)
        ),
    }
    return [
        problem.format(listing((Condition(*names).label for names in flagged.index[flagged]), 5))
        for problem, flagged in checks.items()
        if flagged.any()
    ]
