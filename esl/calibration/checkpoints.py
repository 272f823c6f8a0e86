"""Finished conditions, saved as a study goes, in small result files."""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from esl.calibration.budget import PAPER
from esl.calibration.experiments import with_wells
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.calibration.result_file import load_result, save_result
from esl.calibration.settings import Settings, as_in_version_1
from esl.data import TIDY_COLUMNS, Condition, Measurements
from esl.errors import InputError
from esl.files import remove

_PATTERN = "condition-*.nc"
# A file costs more than a curve's fit. So the pause after one is this many times as long as it
# took to write, and the conditions that finish meanwhile share the next.
_PAUSE, _LONGEST_PAUSE_SECONDS = 30, 10


class Checkpoints:
    """`earlier` is a result that the study goes on from, as it does from the folder's files."""

    def __init__(self, folder: Path, earlier: Result | None = None) -> None:
        self.folder, self.earlier = folder, earlier
        self._unsaved: Result | None = None
        self._due = 0.0

    def files(self) -> list[Path]:
        return sorted(self.folder.glob(_PATTERN))

    def add(self, fit: Fit, measurements: Measurements, settings: Settings) -> None:
        """Hold a condition for the next `save`."""
        held = self._unsaved.fits if self._unsaved else ()
        self._unsaved = Result(measurements, settings, (*held, fit))

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self) -> None:
        if self._unsaved is None:
            return
        began, result = time.monotonic(), self._unsaved
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Could not create {self.folder}: {error.strerror}.") from error
        conditions = [fit.condition for fit in result.fits]
        name = hashlib.sha256(json.dumps(conditions).encode()).hexdigest()[:24]
        wells = pd.concat(map(result.measurements.wells, conditions))
        own = replace(result.measurements, table=wells, notices=(), as_read=pd.DataFrame())
        path = self.folder / _PATTERN.replace("*", name)
        save_result(replace(result, measurements=own), path, overwrite=True)
        self._unsaved, now = None, time.monotonic()
        self._due = now + min(_PAUSE * (now - began), _LONGEST_PAUSE_SECONDS)

    def _saved(self) -> Iterator[Result]:
        """A damaged file is passed over, so its conditions are calibrated again."""
        for path in self.files():
            with suppress(InputError):
                yield load_result(path)
        if self.earlier:
            yield self.earlier

    def resumed(self, settings: Settings) -> Settings:
        """The settings to go on with. A study that version 1 began keeps its old defaults."""
        saved = next(self._saved(), None)
        old = as_in_version_1(settings).changed(
            **{name: getattr(PAPER, name) for name in settings.automatic}
        )
        return old if saved and _canonical(saved.settings) == _canonical(old) else settings

    def load(self, measurements: Measurements, settings: Settings) -> dict[Condition, Fit]:
        """The saved conditions, which must come from the same wells and settings."""
        fits, conditions = {}, set(measurements.conditions)
        for saved in self._saved():
            if _canonical(saved.settings) != _canonical(settings):
                raise self._started_with("other settings", saved)
            same_file = saved.measurements.checksum == measurements.checksum
            for fit in saved.fits:
                if fit.condition not in conditions:
                    raise self._started_with("other data", saved)
                now = measurements.wells(fit.condition)
                before = _rows(saved.measurements.wells(fit.condition))
                if before == _rows(now):
                    fits[fit.condition] = with_wells(fit, now)
                # Version 1 knew of no experiments, so a condition that has some is fitted again.
                elif not (same_file and before == _rows(now.assign(experiment=""))):
                    raise self._started_with("other data", saved)
        return fits

    def _started_with(self, difference: str, saved: Result) -> InputError:
        study = "result" if saved is self.earlier else f"unfinished study in {self.folder}"
        return InputError(
            f"The {study} was started with {difference}. "
            "Repeat its command exactly to resume it, or start afresh with --overwrite."
        )

    def clear(self) -> None:
        """Remove the checkpoints, and the folder unless it holds anything else."""
        self._unsaved = None
        for path in (*self.files(), *self.folder.glob(".*.tmp")):
            remove(path)
        with suppress(OSError):
            self.folder.rmdir()


def _canonical(settings: Settings) -> str:
    """It makes no difference who chose the numbers of particles and runs."""
    return json.dumps(settings.to_dict() | {"automatic": None}, sort_keys=True)


def _rows(wells: pd.DataFrame) -> list[list[object]]:
    return (
        wells[[*TIDY_COLUMNS, "experiment", "kept", "dose_unit", "support_dose_unit"]]
        .to_numpy()
        .tolist()
    )
