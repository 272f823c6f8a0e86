"""Growth-rate inhibition (GR), after Hafner et al., Nature Methods 13:521 (2016)."""

import numpy as np
import pandas as pd

# GR divides by the controls' growth. Below a quarter more cells, that mostly magnifies noise.
FEWEST_DOUBLINGS = float(np.log2(1.25))


def gr_values(wells: pd.DataFrame) -> pd.Series:
    """1 is no effect, 0 arrest and -1 total kill. NaN where the controls' growth is not usable."""
    doublings = wells["control_doublings"].where(wells["control_doublings"] >= FEWEST_DOUBLINGS)
    return (2 * wells["viability"].clip(lower=0) ** (1 / doublings) - 1).where(doublings.notna())
