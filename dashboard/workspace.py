"""A visitor's upload and finished conditions on disk, so that a reload loses nothing.

The folder's name is a hash of the login and of a random token that only their browser holds.
"""

import hashlib
import json
import os
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import platformdirs

from esl.calibration.checkpoints import Checkpoints
from esl.calibration.result import Result
from esl.calibration.result_file import load_result, save_result
from esl.calibration.settings import Settings
from esl.data import Measurements
from esl.errors import InputError
from esl.files import atomic_write

VERSION = 2
KEEP_DAYS = float(os.environ.get("ESL_KEEP_DAYS", 7))
_PREFIX = "visitor-"


def root() -> Path:
    return Path(os.environ.get("ESL_WORKSPACES") or platformdirs.user_state_path("esl", False))


def remove_expired() -> None:
    for folder in root().glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > KEEP_DAYS * 86_400:
                shutil.rmtree(folder)


class Workspace:
    def __init__(self, token: str, user: str = "") -> None:
        self.token = token
        name = hashlib.sha256(json.dumps([user, token]).encode()).hexdigest()
        self.folder = root() / f"{_PREFIX}{name}"
        self._checkpoints = Checkpoints(self.folder / "unfinished")

    def _path(self, name: str) -> Path:
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"The server cannot keep your work: {error.strerror}.") from error
        return self.folder / name

    def _write(self, name: str, content: bytes) -> None:
        with atomic_write(self._path(name), overwrite=True) as scratch:
            scratch.write_bytes(content)

    def keep_state(self, state: dict[str, Any], upload: bytes | None = None) -> None:
        """The upload is named by its checksum, so a crash cannot pair it with another's options."""
        if upload is not None:
            name = f"upload-{hashlib.sha256(upload).hexdigest()}"
            state = state | {"upload_file": name}
            if not self._path(name).exists():
                self._write(name, upload)
        self._write("state.json", json.dumps({"version": VERSION} | state).encode())
        for path in self.folder.glob("upload-*"):
            if path.name != state.get("upload_file"):
                path.unlink(missing_ok=True)

    def state(self) -> tuple[dict[str, Any], bytes | None]:
        """What `keep_state` was given. Reading it starts the time of keeping anew."""
        if not (self.folder / "state.json").exists():
            return {}, None
        try:
            state = json.loads((self.folder / "state.json").read_bytes())
            if state["version"] > VERSION:
                raise InputError("Your work was kept by a newer ESL. Update ESL to open it.")
            os.utime(self.folder)
            name = state.get("upload_file")
            return state, (self.folder / name).read_bytes() if name else None
        except (OSError, json.JSONDecodeError, KeyError) as error:
            raise InputError("The work that was kept is damaged. Load your file again.") from error

    def keep_preferences(self, preferences: dict[str, Any]) -> None:
        """These change often and matter little, so they have a small file of their own."""
        content = {"version": VERSION, "preferences": preferences}
        self._write("preferences.json", json.dumps(content).encode())

    def preferences(self) -> dict[str, Any]:
        """What `keep_preferences` was given, or nothing if that cannot be read."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            content = json.loads((self.folder / "preferences.json").read_bytes())
            if content["version"] <= VERSION:
                return dict(content["preferences"])
        return {}

    def begin_study(self, measurements: Measurements, settings: Settings) -> Checkpoints:
        """Checkpoints of the same data and settings stay, so that the study goes on from them."""
        try:
            self._checkpoints.load(measurements, settings)
        except InputError:
            self._checkpoints.clear()
        save_result(Result(measurements, settings, ()), self._path("unfinished.nc"), overwrite=True)
        return self._checkpoints

    def keep_result(self, result: Result) -> None:
        save_result(result, self._path("result.nc"), overwrite=True)
        self._checkpoints.clear()
        (self.folder / "unfinished.nc").unlink(missing_ok=True)

    def result(self) -> Result | None:
        """The finished conditions of an interrupted study, or else the last whole result."""
        if self._checkpoints.files():
            study = load_result(self.folder / "unfinished.nc")
            fits = self._checkpoints.load(study.measurements, study.settings)
            return replace(
                study, fits=tuple(fits[c] for c in study.measurements.conditions if c in fits)
            )
        return (
            load_result(self.folder / "result.nc") if (self.folder / "result.nc").exists() else None
        )

    def forget(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
