"""Files and pasted cells, sent in chunks, with the size limit enforced on the server.

Panel's own widgets either drop the connection above 20 MB or have no limit on the server.
"""

import base64
import binascii
import tempfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO

import param
from panel.custom import JSComponent

from dashboard.state import Session
from dashboard.uploads import is_result
from esl.data import MAX_FILE_BYTES
from esl.data.limits import check_bytes
from esl.errors import InputError

MAX_RESULT_BYTES = 8 * 10**9  # above any result that the dashboard can save
_Listed = list[tuple[str, int]]  # each file's name and size


class DropZone(JSComponent):
    """Calls `receive(name, content)`, or with `several`, `receive([(name, content), ...])`."""

    prompt = param.String("Drop a file here, or click")
    hint = param.String("CSV, Excel, Prism, or a saved result")
    pasting = param.Boolean(False, doc="Also offer a box for cells from a spreadsheet.")
    several = param.Boolean(False, doc="Take several files at once. The limit is for their sum.")

    _esm = "drop_zone.js"

    def __init__(
        self, receive: Callable[..., None], limit: int = MAX_FILE_BYTES, **params: Any
    ) -> None:
        super().__init__(**{"margin": 0, **params})
        self._receive, self._limit = receive, limit
        self._stream: BinaryIO | None = None
        self._expected: _Listed = []

    def _handle_msg(self, chunk: Any) -> None:
        """The files come as one stream of bytes, which waits on disk until it is whole."""
        try:
            self._send_msg({"received": self._take(chunk)})
            return
        except InputError as error:
            problem = str(error)
        except binascii.Error:
            problem = "The upload broke off. Try again."
        except OSError as error:
            problem = f"The server could not take the upload: {error.strerror}."
        self._discard()
        self._send_msg({"error": problem})

    def _take(self, chunk: Any) -> int:
        """Store a chunk. Returns how many bytes have come, or 0 once all were handed over."""
        listed = [(str(name)[:200], size) for name, size in chunk["files"]]
        content = base64.b64decode(chunk["content"], validate=True)
        if chunk["start"] == 0:
            self._discard()
            self._admit(listed, content)
            self._stream, self._expected = tempfile.TemporaryFile(), listed  # noqa: SIM115
        stream = self._stream
        if not stream or chunk["start"] != stream.tell() or listed != self._expected:
            raise binascii.Error
        stream.write(content)
        if stream.tell() < sum(size for _, size in listed):
            return stream.tell()
        self._stream = None
        stream.seek(0)
        self._hand_over(listed, stream)
        return 0

    def _discard(self) -> None:
        if self._stream:
            with suppress(OSError):  # closing writes, which fails again on a full disk
                self._stream.close()
        self._stream = None

    def _admit(self, listed: _Listed, opening: bytes) -> None:
        if len(listed) > 1 and not self.several:
            raise InputError("Drop one file here.")
        what = "The upload" if len(listed) > 1 else "The file"
        check_bytes(sum(size for _, size in listed), self._limit, what)

    def _hand_over(self, listed: _Listed, stream: BinaryIO) -> None:
        with stream:
            files = [(name, stream.read(size)) for name, size in listed]
        if self.several:
            self._receive(files)
        else:
            self._receive(*files[0])


class StudyDropZone(DropZone):
    """Takes a new study's files, or a saved result, which may be too large to hold in memory."""

    def __init__(self, session: Session, **params: Any) -> None:
        super().__init__(session.open_files, several=True, **params)
        self._open_result, self._is_result = session.open_result, False

    def _admit(self, listed: _Listed, opening: bytes) -> None:
        (name, size), *others = listed
        self._is_result = not others and is_result((name, opening))
        if not self._is_result:
            super()._admit(listed, opening)
        elif size > MAX_RESULT_BYTES:
            raise InputError(
                f"The dashboard opens results of up to {MAX_RESULT_BYTES / 1e9:g} GB. "
                "Use the command line for this one."
            )

    def _hand_over(self, listed: _Listed, stream: BinaryIO) -> None:
        if self._is_result:
            self._open_result(listed[0][0], stream)
        else:
            super()._hand_over(listed, stream)
