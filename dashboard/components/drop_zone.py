"""Files and pasted cells, sent in chunks, with the size limit enforced on the server.

Panel's own widgets either drop the connection above 20 MB or have no limit on the server.
"""

import base64
import binascii
from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from esl.data import MAX_FILE_BYTES
from esl.data.limits import check_bytes
from esl.errors import InputError


class DropZone(JSComponent):
    prompt = param.String("Drop a file here, or click")
    hint = param.String("CSV, Excel, Prism, or a saved result")
    pasting = param.Boolean(False, doc="Also offer a box for cells from a spreadsheet.")

    _esm = "drop_zone.js"

    def __init__(
        self, receive: Callable[[str, bytes], None], limit: int = MAX_FILE_BYTES, **params: Any
    ) -> None:
        super().__init__(**{"margin": 0, **params})
        self._receive, self._limit, self._content = receive, limit, bytearray()

    def _handle_msg(self, chunk: Any) -> None:
        try:
            if chunk["start"] == 0:
                self._content = bytearray()
            if chunk["start"] != len(self._content):
                raise binascii.Error
            self._content += base64.b64decode(chunk["content"], validate=True)
            check_bytes(max(chunk["size"], len(self._content)), self._limit)
            if len(self._content) >= chunk["size"]:
                content, self._content = bytes(self._content), bytearray()
                self._receive(str(chunk["name"])[:200], content)
        except (InputError, binascii.Error) as error:
            self._content = bytearray()
            known = isinstance(error, InputError)
            self._send_msg({"error": str(error) if known else "The upload broke off. Try again."})
        else:
            self._send_msg({"received": len(self._content)})
