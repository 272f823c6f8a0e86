"""Finished conditions, saved as a study goes. Each is a small result file of its own."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pandas as pd

from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.calibration.result_file import load_result, save_result
from esl.calibration.settings import Settings
from esl.data import TIDY_COLUMNS, Condition, Measurements
from esl.errors import InputError

_PATTERN = "condition-*.nc"


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def files(self) -> list[Path]:
        return sorted(self.folder.glob(_PATTERN))

    def save(self, fit: Fit, measurements: Measurements, settings: Settings) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Could not create {self.folder}: {error.strerror}.") from error
        name = hashlib.sha256(json.dumps(fit.condition).encode()).hexdigest()[:24]
        own = replace(measurements, table=fit.wells, notices=(), as_read=pd.DataFrame())
        path = self.folder / _PATTERN.replace("*", name)
        save_result(Result(own, settings, (fit,)), path, overwrite=True)

    def load(self, measurements: Measurements, settings: Settings) -> dict[Condition, Fit]:
        """The saved conditions, which must come from the same wells and settings."""
        fits, conditions = {}, set(measurements.conditions)
        for path in self.files():
            saved = load_result(path)
            (fit,) = saved.fits
            if _canonical(saved.settings) != _canonical(settings):
                differs = "other settings"
            elif fit.condition not in conditions or _rows(fit.wells) != _rows(
                measurements.wells(fit.condition)
            ):
                differs = "other data"
            else:
                fits[fit.condition] = replace(fit, wells=measurements.wells(fit.condition))
                continue
            raise InputError(
                f"The unfinished study in {self.folder} was started with {differs}. "
                "Repeat its command exactly to resume it, or start afresh with --overwrite."
            )
        return fits

    def clear(self) -> None:
        """Remove the checkpoints, and the folder unless it holds anything else."""
        for path in (*self.files(), *self.folder.glob(".*.tmp")):
            path.unlink()
        if self.folder.is_dir() and not any(self.folder.iterdir()):
            self.folder.rmdir()


def _canonical(settings: Settings) -> str:
    return json.dumps(settings.to_dict(), sort_keys=True)


def _rows(wells: pd.DataFrame) -> list[list[object]]:
    return (
        wells[[*TIDY_COLUMNS, "experiment", "kept", "dose_unit", "support_dose_unit"]]
        .to_numpy()
        .tolist()
    )
