"""Growth-rate inhibition (GR), after Hafner et al., Nature Methods 13:521 (2016)."""

from typing import Any

import numpy as np
import pandas as pd

# GR divides by the controls' growth. Below a quarter more cells, that mostly magnifies noise.
FEWEST_DOUBLINGS = float(np.log2(1.25))


def control_doublings(wells: pd.DataFrame) -> pd.Series:
    """log2(`control` / `signal_at_start`), and NaN unless both are above 0."""
    signals = wells.reindex(columns=["control", "signal_at_start"])
    signals = signals.where(signals > 0)
    return np.log2(signals["control"] / signals["signal_at_start"])


def growth_rate_value(viability: Any, doublings: Any) -> Any:
    """GR = 2^(1 + log2(viability) / doublings) - 1, for numbers or arrays."""
    return 2 * np.maximum(viability, 0) ** (1 / doublings) - 1


def gr_values(wells: pd.DataFrame) -> pd.Series:
    """1 is no effect, 0 arrest and -1 total kill. NaN where the controls' growth is not usable."""
    doublings = wells["control_doublings"].where(wells["control_doublings"] >= FEWEST_DOUBLINGS)
    return growth_rate_value(wells["viability"], doublings).where(doublings.notna())
