"""Where a well lies on a plate of 96 or 384."""

import re
from collections.abc import Iterable

import pandas as pd

ROW_LETTERS = "ABCDEFGHIJKLMNOP"
_SMALL, _LARGE = (8, 12), (16, 24)
_WELL = re.compile(r"([A-P])([1-9]|1\d|2[0-4])")


def is_on_plate(well: str) -> bool:
    """Whether a name such as B2 is one of a 384-well plate's."""
    return bool(_WELL.fullmatch(well))


def position(well: str) -> tuple[int, int]:
    """The row and the column, counted from 0: B3 is (1, 2)."""
    return ROW_LETTERS.index(well[0]), int(well[1:]) - 1


def plate_shape(wells: Iterable[str]) -> tuple[int, int]:
    """The rows and columns of the smaller plate that has all these wells."""
    fits = all(row < _SMALL[0] and column < _SMALL[1] for row, column in map(position, wells))
    return _SMALL if fits else _LARGE


def last_signals(plates: pd.DataFrame) -> dict[str, pd.Series]:
    """For each plate in `Reading.plates`, its signal by well, at the last read-out."""
    if plates.empty:
        return {}
    wells = plates[plates["well"].isin(filter(is_on_plate, plates["well"].unique()))]
    last = wells.sort_values("elapsed_h", kind="stable").drop_duplicates(
        ["plate", "well"], keep="last"
    )
    return {
        str(name): plate.set_index("well")["signal"]
        for name, plate in last.sort_index().groupby("plate", sort=False)
    }
