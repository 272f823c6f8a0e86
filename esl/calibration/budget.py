"""How many particles and runs a study gets, where the user has not said."""

from collections.abc import Sequence
from typing import NamedTuple

from esl.calibration.settings import Settings
from esl.data import Condition, Measurements


class Budget(NamedTuple):
    particles: int
    runs: int


PAPER = Budget(10_000, 4)  # also what version 1 gave every study
USUAL = Budget(4000, 3)
SCREEN = Budget(1000, 2)  # two runs can still disagree, and the analyses read 2,000 draws
MOST_USUAL_FITS = 24


def with_budget(
    settings: Settings, measurements: Measurements, conditions: Sequence[Condition] | None = None
) -> Settings:
    """The settings with numbers for `particles` and `runs`. `automatic` names those filled in.

    The numbers follow from the size of the study alone, never from the machine or the clock.
    """
    missing = [name for name in Budget._fields if getattr(settings, name) is None]
    if not missing:
        return settings
    if settings.method == "paper":
        budget = PAPER
    else:
        chosen = measurements.conditions if conditions is None else conditions
        budget = SCREEN if is_screen(settings, measurements, chosen) else USUAL
    return settings.changed(**{name: getattr(budget, name) for name in missing}, automatic=missing)


def as_asked(settings: Settings) -> Settings:
    """With the numbers that `with_budget` filled in left open again."""
    return settings.changed(**dict.fromkeys(settings.automatic), automatic=[])


def is_screen(
    settings: Settings, measurements: Measurements, conditions: Sequence[Condition]
) -> bool:
    """Whether the study has many fits, counting one for each experiment of each condition."""
    fits = 0
    for condition in conditions:
        pooled = settings.options_for(condition.cell_line).pools_wells
        fits += 1 if pooled else measurements.wells(condition)["experiment"].nunique()
        if fits > MOST_USUAL_FITS:
            return True
    return False
