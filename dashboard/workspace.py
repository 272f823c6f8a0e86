"""A visitor's uploads and finished conditions on disk, so that a reload loses nothing.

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

from dashboard.uploads import Upload, Uploads
from esl.calibration.checkpoints import Checkpoints
from esl.calibration.result import Result
from esl.calibration.result_file import load_result, save_result
from esl.calibration.settings import Settings
from esl.data import ImportOptions, Measurements
from esl.errors import InputError
from esl.files import atomic_write, remove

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

    def keep_state(self, state: dict[str, Any], uploads: Uploads = ()) -> None:
        """Files are named by their checksums, so a crash cannot pair one with another's options."""
        entries = []
        for upload in uploads:
            name = f"upload-{upload.checksum}"
            entries.append({"name": upload.name, "file": name, "options": upload.options.to_dict()})
            if not self._path(name).exists():
                self._write(name, upload.content)
        content = {"version": VERSION} | state | {"uploads": entries}
        self._write("state.json", json.dumps(content).encode())
        wanted = {entry["file"] for entry in entries}
        for path in self.folder.glob("upload-*"):
            if path.name not in wanted:
                with suppress(OSError):  # if it is open elsewhere, it goes the next time
                    path.unlink()

    def state(self) -> tuple[dict[str, Any], Uploads]:
        """What `keep_state` was given. Reading it starts the time of keeping anew."""
        if not (self.folder / "state.json").exists():
            return {}, ()
        try:
            state = json.loads((self.folder / "state.json").read_bytes())
            if state["version"] > VERSION:
                raise InputError("Your work was kept by a newer ESL. Update ESL to open it.")
            os.utime(self.folder)
            if state["version"] == 1:
                state = _from_version_1(state)
            return state, tuple(map(self._upload, state.pop("uploads")))
        except (OSError, json.JSONDecodeError, KeyError, TypeError) as error:
            raise InputError("The work that was kept is damaged. Load your file again.") from error

    def _upload(self, entry: dict[str, Any]) -> Upload:
        content = (self.folder / entry["file"]).read_bytes()
        return Upload.of(entry["name"], content, ImportOptions(**entry["options"]))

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
        # Either may be open elsewhere. Losing one of the two is enough to end the study.
        with suppress(InputError):
            remove(self.folder / "unfinished.nc")
        with suppress(InputError):
            self._checkpoints.clear()

    def result(self) -> Result | None:
        """The finished conditions of an interrupted study, or else the last whole result."""
        if self._checkpoints.files() and (self.folder / "unfinished.nc").exists():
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
        if any(path.is_file() for path in self.folder.rglob("*")):
            # Windows cannot delete a file while a virus scanner or a backup has it open.
            raise InputError(
                "Not everything could be deleted, because a file is in use by another program. "
                "Try again in a moment."
            )


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had at most one upload, whose entries stood among the others."""
    if file := state.pop("upload_file", None):
        upload = {"name": state.pop("name"), "file": file, "options": state.pop("options")}
        return state | {"uploads": [upload]}
    return state | {"uploads": []}
