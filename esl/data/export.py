"""Tables on their way out."""

import re

import pandas as pd

from esl.data.dose_units import UNIT_COLUMNS, with_dose_units
from esl.data.growth import gr_values
from esl.data.measurements import ORIGIN_COLUMNS, TIDY_COLUMNS, Measurements

# Text that already starts with apostrophes gets one more, so that reading can undo the guard.
_FORMULA = re.compile(r"\s*'*[=+\-@]|[\t\r]")
_NEGATIVE = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def to_csv(frame: pd.DataFrame) -> str:
    """CSV at full precision, without the index, in which no text can run as a formula."""
    guarded = frame.set_axis(range(frame.shape[1]), axis=1)
    for position in guarded.select_dtypes(exclude=["number", "bool"]):
        guarded[position] = guarded[position].astype(object).map(_as_text)
    header = [_as_text(str(name)) for name in frame.columns]
    return guarded.to_csv(index=False, header=header, lineterminator="\n")


def _as_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    if _FORMULA.match(value) and not _NEGATIVE.fullmatch(value):
        value = "'" + value
    # The CSV writer quotes a line feed but not a lone carriage return, which would start a row.
    return re.sub(r"\r\n?", "\n", value)


def tidy(measurements: Measurements) -> pd.DataFrame:
    """The table that reads back as the same measurements."""
    table = measurements.in_own_units
    frame = with_dose_units(table[[*TIDY_COLUMNS, *ORIGIN_COLUMNS, *UNIT_COLUMNS]])
    if table["control_doublings"].notna().any():
        frame = frame.assign(
            gr_value=gr_values(table), control_doublings=table["control_doublings"]
        )
    frame = frame.assign(
        **{flag: table[flag] for flag in ("excluded", "kept") if table[flag].any()}
    )
    return frame.assign(simulated=True) if measurements.simulated else frame
