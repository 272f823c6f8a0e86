"""The browser's side of a session: it holds the workspace's token, and says when it has painted."""

from collections import deque
from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from dashboard.components.widgets import one_update
from dashboard.state import Session


def when_idle(
    session: Session, callback: Callable[[], object], besides: Callable[[], int] = lambda: 0
) -> None:
    """Call back once no background work is under way, `besides` so many pieces."""
    if session.busy <= besides():
        callback()
        return

    def look_again(_: Any) -> None:
        session.param.unwatch(watcher)
        # Not at once, since the work that has just ended may yet start more.
        session.soon(lambda: when_idle(session, callback, besides))

    watcher = session.param.watch(look_again, "busy")


class Visitor(JSComponent):
    request = param.Integer(0, doc="Travels with the changes; the browser echoes it once painted.")
    # The reverse, by which a script that drives the page can wait for the server to catch up.
    asked = param.Integer(0, doc="Travels with the visitor's changes.")
    answered = param.Integer(0, doc="Echoes `asked` once all work on those changes is done.")

    _esm = "visitor.js"

    def __init__(self, session: Session, arrive: Callable[[str, str], str]) -> None:
        super().__init__(margin=0)
        self.param.watch(
            lambda asked: when_idle(session, lambda: self.param.update(answered=asked.new)), "asked"
        )
        self._arrive, self._token = arrive, ""
        self._awaiting_paint: deque[tuple[int, Callable[[], None]]] = deque()

    def _handle_msg(self, message: Any) -> None:
        if "painted" in message:
            due = []
            while self._awaiting_paint and self._awaiting_paint[0][0] <= message["painted"]:
                due.append(self._awaiting_paint.popleft()[1])
            with one_update():
                for callback in due:
                    callback()
        elif not self._token:
            self._token = self._arrive(str(message["own"] or ""), str(message["last"] or ""))
            self._send_msg({"own": self._token})

    def remember(self) -> None:
        """Make this tab's work the one that a newly opened tab takes up."""
        self._send_msg({"last": self._token})

    def after_paint(self, callback: Callable[[], None]) -> None:
        """Call back once the browser shows all that was sent to it so far."""
        self.request += 1
        self._awaiting_paint.append((self.request, callback))
