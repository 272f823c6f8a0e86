"""Where the bundled files are, and how every file is written."""

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from esl.errors import InputError

_PACKAGE = Path(__file__).parent
# A wheel carries data/ and assets/ inside the package; a checkout has them beside it.
_BUNDLE = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
DATA = _BUNDLE / "data"
ASSETS = _BUNDLE / "assets"
DEMO_FILE = DATA / "demo_simulated.csv"
EXAMPLE_FILE = DATA / "example_simulated.csv"
BUNDLED = {"demo": DEMO_FILE, "example": EXAMPLE_FILE}  # the words that stand for a file
_PAUSES_SECONDS = (0.05, 0.15, 0.3, 0.5)


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Refuse a destination that is taken or cannot be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or ask to overwrite it.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it first.")


@contextmanager
def atomic_write(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` once it is complete and on disk."""
    check_writable(path, overwrite=overwrite)
    scratch = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        check_writable(path, overwrite=overwrite)
        _patiently(lambda: scratch.replace(path), f"replace {path}")
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"Could not write {path}: {cause}. No file was replaced.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def remove(path: Path) -> None:
    """Delete a file, if it is there."""
    try:
        _patiently(lambda: path.unlink(missing_ok=True), f"delete {path}")
    except OSError as error:
        raise InputError(f"Could not delete {path}: {error.strerror}.") from error


def _patiently(change: Callable[[], object], in_words: str) -> None:
    """Windows refuses to touch a file that is open, if only for a virus scanner's quick look."""
    for pause in (0, *_PAUSES_SECONDS):
        time.sleep(pause)
        with suppress(PermissionError):
            change()
            return
    raise InputError(
        f"Could not {in_words}: it is open in another program, or protected. "
        "Close it there, and try again."
    )
