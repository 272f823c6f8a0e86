"""The browser's side of a workspace: it holds the token, and says when the connection is lost."""

from collections.abc import Callable
from typing import Any

from panel.custom import JSComponent


class Visitor(JSComponent):
    _esm = "visitor.js"

    def __init__(self, arrive: Callable[[str, str], str]) -> None:
        super().__init__(margin=0)
        self._arrive, self._token = arrive, ""

    def _handle_msg(self, tokens: Any) -> None:
        if not self._token:
            self._token = self._arrive(str(tokens["own"] or ""), str(tokens["last"] or ""))
            self._send_msg({"own": self._token})

    def remember(self) -> None:
        """Make this tab's work the one that a newly opened tab takes up."""
        self._send_msg({"last": self._token})
