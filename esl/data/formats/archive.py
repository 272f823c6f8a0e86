"""Zip archives, which hold xlsx workbooks and Prism 10 files."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from esl.data import limits
from esl.errors import InputError


@contextmanager
def refusing_damage(message: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into one message."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the panics of a reader written in Rust are not Exceptions
        raise InputError(message) from error


def open_archive(content: bytes) -> zipfile.ZipFile:
    """The archive, if its size allows. No part is ever unpacked beyond the size that it states."""
    with refusing_damage("The file is damaged or cut short. Save or copy it again."):
        archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.check_bytes(unpacked, limits.MAX_UNPACKED_BYTES, "Unpacked, the file")
    return archive
