"""A file or sheet that holds only the plate of day 0, and gives other files their GR values."""

import numpy as np
import pandas as pd

from esl.data.growth import control_doublings
from esl.data.outcome import Reading
from esl.data.part_names import before_day_zero, is_day_zero
from esl.errors import InputError


def take_starts(parts: dict[str, Reading]) -> dict[str, pd.DataFrame]:
    """Remove the parts that are named like "Day 0", and return their wells."""
    starts = {}
    for label in filter(is_day_zero, list(parts)):
        part = parts[label]
        wells = part.measurements.as_read if part.measurements else part.untreated
        if wells is not None and len(wells) and not all(map(is_day_zero, parts)):
            kind = wells["kind"].replace(["treated", "control"], "start")
            starts[label] = wells.assign(kind=kind, treatment_h=0.0, growth_h=0.0, viability=np.nan)
            del parts[label]
    return starts


def own_start(label: str, starts: list[str], one_experiment: bool) -> str:
    """The day-0 plate of a part: the only one, or the one whose name begins alike."""
    if len(starts) == 1 and one_experiment:
        return starts[0]
    for start in starts:
        # "exp1 day0" serves "exp1 day3", but not "exp2 day3".
        stem = before_day_zero(start).casefold()
        if stem and label.casefold().startswith(stem):
            return start
    return ""


def with_start(
    table: pd.DataFrame, as_read: pd.DataFrame, start: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The treated wells and the wells as read, with the signal at the start from `start`."""
    if as_read.empty or as_read["control"].isna().all():
        raise InputError("A plate of day 0 is of use only where the values are a raw signal.")
    sample = ["cell_line", "environment"]
    blanks = start["value"][start["kind"] == "blank"]
    level = start[start["kind"] == "start"].groupby(sample)["value"].median()
    level -= blanks.median() if len(blanks) else 0.0
    as_read = as_read.drop(columns="signal_at_start").join(level.rename("signal_at_start"), sample)
    keys = [*sample, "experiment", "plate", "well", "treatment_h", "growth_h", "viability"]
    treated = as_read[as_read["kind"] == "treated"].drop_duplicates(keys)
    own = table[keys].merge(treated, "left", keys).set_axis(table.index)
    return table.assign(control_doublings=control_doublings(own)), as_read
