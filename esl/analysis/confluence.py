"""What to tell the user about controls that reached confluence, or may yet."""

import pandas as pd

from esl.calibration.confluence import CONFLUENCE_H, elapsed_h, find_confluence
from esl.calibration.fit import Fit


def confluence_note(fit: Fit) -> str:
    """Empty unless the controls of some experiment stopped growing."""
    followed = [part.fixed[CONFLUENCE_H] for part in fit.experiments if CONFLUENCE_H in part.fixed]
    hours = followed or [hour for part in fit.experiments if (hour := find_confluence(part.wells))]
    if not hours:
        return ""
    when = " to ".join(dict.fromkeys(f"{hour:.0f}" for hour in (min(hours), max(hours))))
    found = f"The controls stopped growing after about {when} h, probably at confluence."
    if followed:
        return f"{found} The fit allows for that. Seed fewer cells to learn more from later days."
    return f"{found} This fit assumes that they went on, so it may run too low on the later days."


def assumes_growing_controls(fit: Fit, design: pd.DataFrame) -> pd.Series:
    """For each row: is it later than any read-out, with controls that were never seen to stop?

    Such a forecast runs too low if the controls reach confluence before then.
    """
    stopped = all(CONFLUENCE_H in part.fixed for part in fit.experiments)
    return (elapsed_h(design) > elapsed_h(fit.wells).max()) & (not stopped)
