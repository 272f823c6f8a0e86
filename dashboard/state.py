"""One session's state. It has no widgets: the views watch it and call its methods."""

import logging
import os
import secrets
import threading
import weakref
from collections import deque
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import panel as pn
import param
from panel.io.state import set_curdoc

from dashboard.jobs import Job
from dashboard.uploads import (
    MARKS,
    File,
    Upload,
    Uploads,
    carry_marks,
    joined,
    read_study,
    replaced,
)
from dashboard.workspace import Workspace, remove_expired
from esl.calibration.demo import demo_measurements
from esl.calibration.example import example_measurements
from esl.calibration.result import Result
from esl.calibration.result_file import load_result, read_result
from esl.calibration.settings import Settings
from esl.data import Condition, ImportOptions, Measurements, Reading
from esl.errors import InputError

_HOLDERS: "weakref.WeakValueDictionary[str, Session]" = weakref.WeakValueDictionary()
_BUNDLED = {"demo": demo_measurements, "example": example_measurements}


def bundled_name(measurements: Measurements) -> str:
    """The name of these data if they come with ESL, or else nothing."""
    names = _BUNDLED if measurements.simulated else ()
    return next((name for name in names if _BUNDLED[name]().checksum == measurements.checksum), "")


class Notice(NamedTuple):
    text: str
    kind: str = "error"  # or "info"


class Session(param.Parameterized):
    tab = param.String("Explore")
    notice = param.Parameter(None, doc="The message at the top of the page.")
    busy = param.Integer(0, doc="How many pieces of background work are under way.")
    uploads = param.Parameter((), doc="The study's files, whether or not they could be read.")
    reading = param.Parameter(None, doc="What was understood of them all.")
    measurements = param.Parameter(doc="What Start calibrates.")
    job = param.Parameter(None)
    result = param.Parameter(None)
    explored = param.Parameter(None, doc="The fit whose estimates the sliders were last sent.")
    preferences = param.Dict({}, doc="Choices that a reload brings back. Change it by `prefer`.")
    restored = param.Event(doc="Fires once, when the kept work and preferences have been read.")
    start_wanted = param.Event(doc="Asks the Calibrate tab to start a fit, as its button does.")

    def __init__(self) -> None:
        super().__init__(measurements=demo_measurements())
        self.document, self.closed = pn.state.curdoc, False
        self.workspace: Workspace | None = None
        self.on_kept: Callable[[], None] = lambda: None
        self.after_paint: Callable[[Callable[[], None]], None] = lambda callback: callback()
        self.downloads: Any = None  # the page sets this and the two above
        self._user = str(pn.state.user or "")
        self._kept: Uploads = ()  # what a reload brings back
        self._measured: Uploads = ()  # what `measurements` came from
        self._changes: deque[Callable[[Uploads], Uploads]] = deque()  # the first is under way
        self._after_reading: list[Callable[[], object]] = []
        self._newest: dict[str, object] = {}
        self._recovered = False
        if self.document and self.document.session_context:
            pn.state.on_session_destroyed(lambda context: self.close())

    def close(self) -> None:
        self.closed = True
        if self.job:
            self.job.stop.set()
        # Bokeh can hold on to the last closed document, and its timers would hold this session.
        for callback in self.document.session_callbacks:
            with suppress(AttributeError, ValueError):
                self.document.callbacks.remove_session_callback(callback)

    def background(
        self,
        work: Callable[[], Any],
        then: Callable[[Any], object],
        slot: str = "",
        failed: Callable[[], object] | None = None,
    ) -> None:
        """Do slow work off the server's loop. Of the work in one `slot`, only the newest counts."""
        ticket = self._newest[slot] = object()

        def finish(answer: Any, failure: str) -> None:
            # One message and one recount of the page's models, however much changes.
            with set_curdoc(self.document), pn.io.unlocked(), self.document.models.freeze():
                self.busy -= 1
                if slot and self._newest[slot] is not ticket:
                    return
                if failure:
                    self.notice = Notice(failure)
                    if failed:
                        failed()
                else:
                    then(answer)

        def run() -> None:
            answer, failure = None, ""
            try:
                answer = work()
            except InputError as error:
                failure = str(error)
            except Exception as error:
                logging.getLogger(__name__).exception("Background work failed")
                failure = f"That did not work ({type(error).__name__}). See the server's log."
            self.soon(lambda: finish(answer, failure))

        self.busy += 1
        threading.Thread(target=run, name="esl-work", daemon=True).start()

    def soon(self, callback: Callable[[], None]) -> None:
        """Run on the server's loop. Safe to call from any thread."""
        if not self.closed:
            # The document can be torn down between the check and the call.
            with suppress(AttributeError, RuntimeError):
                self.document.add_next_tick_callback(callback)

    def arrive(self, own_token: str, last_token: str) -> str:
        """Take up this tab's earlier work, or else the browser's unless another tab has it open."""
        holder = _HOLDERS.get(last_token)
        token = own_token or ("" if holder and holder.connected else last_token)
        self.workspace = Workspace(token, self._user)
        if not self.workspace.folder.exists():
            self.workspace = Workspace(secrets.token_urlsafe(32), self._user)
        elif (earlier := _HOLDERS.get(token)) and earlier.job and not earlier.connected:
            earlier.job.stop.set()
        _HOLDERS[self.workspace.token] = self
        self.background(self._recover, self._restore, failed=lambda: self._restore({}))
        return self.workspace.token

    @property
    def connected(self) -> bool:
        return not self.closed and self.document.session_context.session.connection_count > 0

    def _recover(self) -> dict[str, Any]:
        assert self.workspace
        remove_expired()
        state, uploads = self.workspace.state()
        result, found = self.workspace.result(), {"preferences": self.workspace.preferences()}
        if not state and (path := os.environ.get("ESL_RESULT")):
            result, state = load_result(path), {"source": "result"}
        if not state:
            return found
        reading = read_study(uploads) if uploads else None
        if reading:
            measurements = reading.measurements
        elif result and state.get("source") == "result":
            measurements = result.measurements
        else:
            measurements = _BUNDLED.get(state.get("source", ""), demo_measurements)()
        if measurements:
            table = measurements.table
            marks = {mark: table.index.isin(state[mark]) for mark in MARKS if mark in state}
            measurements = replace(measurements, table=table.assign(**marks))
        if result:
            result = replace(result, annotations=state.get("annotations", result.annotations))
        return found | {
            "uploads": uploads,
            "reading": reading,
            "measurements": measurements or demo_measurements(),
            "result": result,
            "explored": result.fits[0] if result and result.fits else None,
        }

    def _restore(self, found: dict[str, Any]) -> None:
        self._recovered, chosen_meanwhile = True, self.preferences
        self.preferences = found.pop("preferences", {}) | chosen_meanwhile
        if chosen_meanwhile:
            self._keep_preferences()
        if found and not (self.uploads or self._changes or self.job):
            self._kept = found["uploads"]
            self._measured = self._kept if self._kept and found["reading"].measurements else ()
            self.param.update(**found)
            source = ", ".join(upload.name for upload in self._kept[:3]) or self.measurements.source
            self.notice = Notice(f"Opened your earlier work on {source}.", "info")
        self.param.trigger("restored")

    def prefer(self, **changes: Any) -> None:
        """Replace these entries of `preferences` by values that JSON can hold, and keep them."""
        if (preferences := self.preferences | changes) != self.preferences:
            self.preferences = preferences
            self._keep_preferences()

    def _keep_preferences(self) -> None:
        # Before recovery, writing would replace the kept preferences by the few set since.
        if self.workspace and self._recovered:
            try:
                self.workspace.keep_preferences(self.preferences)
            except InputError as error:
                self.notice = Notice(str(error))

    def keep(self) -> None:
        """Write down what a reload must bring back."""
        if not self.workspace:
            return
        table = self.measurements.table
        state: dict[str, Any] = {"source": bundled_name(self.measurements) or "result"}
        if self._kept == self._measured:
            state |= {mark: table.index[table[mark]].tolist() for mark in MARKS}
        state |= {"annotations": self.result.annotations} if self.result else {}
        try:
            self.workspace.keep_state(state, self._kept)
            self.on_kept()
        except InputError as error:
            self.notice = Notice(f"{error} A reload would lose your work, so save the result file.")

    def forget(self) -> None:
        if self.job:
            self.job.stop.set()
            self.job.thread.join()
        self._drop_uploads()
        self.param.update(
            uploads=(),
            reading=None,
            measurements=demo_measurements(),
            job=None,
            result=None,
            explored=None,
            preferences={},
        )
        try:
            if self.workspace:
                self.workspace.forget()
            self.notice = Notice("Your files and results were deleted from the server.", "info")
        except InputError as error:
            self.notice = Notice(str(error))

    def open_files(self, files: Sequence[File]) -> None:
        """Begin another study with these files."""
        self.notice = None
        self.change_uploads(lambda uploads: replaced(uploads, files))

    def add_files(self, files: Sequence[File]) -> None:
        """Add to the study's files, or to the wells of a result that was opened."""
        self.notice, earlier = None, self.measurements
        self.change_uploads(lambda uploads: joined(uploads or (Upload.holding(earlier),), files))
        self.after_reading(self._tell_of_inherited_options)

    def _tell_of_inherited_options(self) -> None:
        if self.uploads and self.uploads[-1].options.treatment_h and self.notice is None:
            newest = self.uploads[-1]
            self.notice = Notice(
                f"{newest.name} was read with your earlier answers, such as the treatment time "
                f"of {newest.options.treatment_h:g} h.",
                "info",
            )

    def open_result(self, name: str, stream: BinaryIO) -> None:
        """Show a saved result. The stream is closed once it is read."""

        def read() -> Result:
            with stream:
                return self._adopt(read_result(stream, name))

        self.notice = None
        self.background(read, self._show_result)

    def _adopt(self, result: Result) -> Result:
        if not result.fits:
            raise InputError("That result file holds no finished condition.")
        if self.job:
            raise InputError("A calibration is running. Stop it before you open a result.")
        if self.workspace:
            self.workspace.keep_result(result)
        return result

    def _show_result(self, result: Result) -> None:
        self.param.update(result=result, explored=result.fits[0])
        self.use(result.measurements)
        self.tab = "Results"

    def change_uploads(self, change: Callable[[Uploads], Uploads]) -> None:
        """Read the study anew after `change`, which runs in the background.

        Changes take turns, each on what the last one gave, so that quick answers all count.
        """
        self._changes.append(change)
        if len(self._changes) == 1:
            self._read_next(self.uploads)

    def change_options(
        self, change: Callable[[Upload], ImportOptions], names: Collection[str] | None = None
    ) -> None:
        """Give other options to the uploads with these names, or to all."""
        self.change_uploads(
            lambda uploads: tuple(
                one.read_with(change(one)) if names is None or one.name in names else one
                for one in uploads
            )
        )

    def after_reading(self, callback: Callable[[], object]) -> None:
        """Call back once `measurements` reflects every change that the visitor has asked for."""
        if self._changes:
            self._after_reading.append(callback)
        else:
            callback()

    def _read_next(self, before: Uploads) -> None:
        change = self._changes[0]

        def read() -> tuple[Uploads, Reading | None]:
            uploads = change(before)
            is_last = len(self._changes) <= 1
            return uploads, read_study(uploads) if uploads and is_last else None

        def go_on(answer: tuple[Uploads, Reading | None]) -> None:
            self._changes.popleft()
            if self._changes:
                self._read_next(answer[0])
                return
            waiting, self._after_reading = self._after_reading, []
            self._show_reading(*answer)
            for callback in waiting:
                callback()

        def refused() -> None:
            self._changes.popleft()
            self._after_reading.clear()
            if not self._changes and before is not self.uploads:
                self._changes.append(lambda uploads: uploads)  # earlier changes are still unread
            if self._changes:
                self._read_next(before)

        self.background(read, go_on, "read", refused)

    def _show_reading(self, uploads: Uploads, reading: Reading | None) -> None:
        if reading is None:
            self.use(demo_measurements())
            return
        measurements = self.measurements
        if reading.measurements:
            measurements, lost = carry_marks(
                measurements, self._measured, reading.measurements, uploads
            )
            self._measured = uploads
            if lost:
                self.notice = Notice("The wells have changed, so check which are left out.", "info")
        self.param.update(uploads=uploads, reading=reading, measurements=measurements)
        # A file that cannot be read must not displace earlier work, but half a plate map is work.
        if not reading.error or any(one.needs_map and one.reading.error for one in uploads):
            self._kept = uploads
            self.keep()
        if reading.measurements is None:
            self.tab = "Data"

    def _drop_uploads(self) -> None:
        self._kept = self._measured = ()
        self._newest["read"] = None
        self._changes.clear()
        self._after_reading.clear()

    def use(self, measurements: Measurements) -> None:
        """Turn to data that come from no upload: the demo's, or a result's."""
        self._drop_uploads()
        self.param.update(uploads=(), reading=None, measurements=measurements)
        self.keep()

    def toggle_wells(self, rows: Sequence[int]) -> None:
        excluded = self.measurements.table.loc[list(rows), "excluded"]
        self.measurements = self.measurements.excluding(rows, not excluded.all())
        self.keep()

    def put_back(self, rows: Sequence[int], kept: bool = True) -> None:
        """Let the next fit use these wells, although they look like outliers."""
        self.measurements = self.measurements.keeping(rows, kept)
        self.keep()

    def annotate(self, **annotations: Any) -> None:
        self.result = replace(self.result, annotations=dict(self.result.annotations) | annotations)
        self.keep()

    def start(self, settings: Settings, conditions: Sequence[Condition]) -> None:
        if self.job is None:
            self.notice = None
            self.keep()
            self.job = Job(self.measurements, settings, conditions, self.workspace)

    def finish(self) -> None:
        """Take over what the ended job has."""
        job, self.job = self.job, None
        if job.error:
            self.notice = Notice(job.error)
        if job.latest and job.latest.result.fits:
            new, old = job.latest.result, self.result
            if old and old.measurements.checksum == new.measurements.checksum:
                new = replace(new, annotations=old.annotations)  # such as the chosen comparison
            self.result = new
            self.keep()
