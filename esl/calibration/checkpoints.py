"""Finished conditions, saved as a study goes. Each is a small result file of its own."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pandas as pd

from esl.calibration.experiments import with_wells
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.calibration.result_file import load_result, save_result
from esl.calibration.settings import Settings, as_in_version_1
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
        own = replace(
            measurements,
            table=measurements.wells(fit.condition),
            notices=(),
            as_read=pd.DataFrame(),
        )
        path = self.folder / _PATTERN.replace("*", name)
        save_result(Result(own, settings, (fit,)), path, overwrite=True)

    def resumed(self, settings: Settings) -> Settings:
        """The settings to go on with. A study that version 1 began keeps its old defaults."""
        for path in self.files()[:1]:
            if _canonical(load_result(path).settings) == _canonical(as_in_version_1(settings)):
                return as_in_version_1(settings)
        return settings

    def load(self, measurements: Measurements, settings: Settings) -> dict[Condition, Fit]:
        """The saved conditions, which must come from the same wells and settings."""
        fits, conditions = {}, set(measurements.conditions)
        for path in self.files():
            saved = load_result(path)
            (fit,) = saved.fits
            before = saved.measurements.wells(fit.condition)
            now = measurements.wells(fit.condition) if fit.condition in conditions else before[:0]
            if _canonical(saved.settings) != _canonical(settings):
                differs = "other settings"
            elif _rows(before) == _rows(now):
                fits[fit.condition] = with_wells(fit, now)
                continue
            elif saved.measurements.checksum == measurements.checksum and _rows(before) == _rows(
                now.assign(experiment="")
            ):
                continue  # version 1 knew of no experiments, so this condition is fitted again
            else:
                differs = "other data"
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
