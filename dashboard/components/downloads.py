"""The one way in which a file reaches the visitor.

It is written to a temporary file, and the browser fetches it piece by piece over the session's own
connection. So the server's memory stays bounded, and there is no address that others could open.
"""

import base64
import tempfile
from collections import deque
from collections.abc import Callable
from typing import IO, Any

from panel.custom import JSComponent

from dashboard.components.visitor import when_idle
from dashboard.state import Session
from esl.errors import InputError

PIECE_BYTES = 2**20
Name = str | Callable[[], str]


def download(session: Session, name: Name, make: Callable[[], bytes]) -> None:
    """Send what `make` returns. See `download_written` for when it runs."""
    download_written(session, name, lambda stream: stream.write(make()))


def download_written(session: Session, name: Name, write: Callable[[IO[bytes]], object]) -> None:
    """Send what `write` puts into a seekable stream; for files too large to hold in memory.

    `write` runs in the background, once the session's earlier work has finished. If it reads the
    session's state only then, the file holds every change that the visitor made before clicking.
    A `name` that is a function is asked after `write`.
    """
    session.downloads.begin(session, name, write)


class Downloads(JSComponent):
    _esm = "downloads.js"

    def __init__(self) -> None:
        super().__init__(margin=0)
        self._files: deque[tuple[str, int, IO[bytes]]] = deque()  # name, size and content
        self._writing = 0

    def begin(self, session: Session, name: Name, write: Callable[[IO[bytes]], object]) -> None:
        def spool() -> tuple[str, int, IO[bytes]]:
            try:
                stream = tempfile.TemporaryFile()  # noqa: SIM115 (closed once it is sent)
                write(stream)
                return name if isinstance(name, str) else name(), stream.seek(0, 2), stream
            except OSError as error:
                raise InputError(f"The server could not make the file: {error}.") from error

        def end(file: tuple[str, int, IO[bytes]] | None = None) -> None:
            self._writing -= 1
            if file:
                self._files.append(file)
                if len(self._files) == 1:
                    self._send_piece(0)

        def start() -> None:
            self._writing += 1
            session.background(spool, end, failed=end)

        when_idle(session, start, besides=lambda: self._writing)

    def _send_piece(self, start: int) -> None:
        name, size, stream = self._files[0]
        stream.seek(start)
        piece = base64.b64encode(stream.read(PIECE_BYTES)).decode()
        self._send_msg({"name": name, "size": size, "start": start, "piece": piece})

    def _handle_msg(self, received: Any) -> None:
        """The browser says how many bytes of the current file it has."""
        if not self._files or not isinstance(received, int) or received < 0:
            return
        if received < self._files[0][1]:
            self._send_piece(received)
            return
        self._files.popleft()[2].close()
        if self._files:
            self._send_piece(0)
