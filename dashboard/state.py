"""One session's state. It has no widgets: the views watch it and call its methods."""

import io
import logging
import os
import secrets
import threading
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
import panel as pn
import param
from panel.io.state import set_curdoc

from dashboard.jobs import Job
from dashboard.workspace import Workspace, remove_expired
from esl.calibration.demo import demo_measurements, is_demo
from esl.calibration.result import Result
from esl.calibration.result_file import load_result, read_result
from esl.calibration.settings import Settings
from esl.data import Condition, ImportOptions, Measurements, Reading, inspect
from esl.errors import InputError

_HOLDERS: "weakref.WeakValueDictionary[str, Session]" = weakref.WeakValueDictionary()


class Upload(NamedTuple):
    name: str
    content: bytes
    options: ImportOptions


class Notice(NamedTuple):
    text: str
    kind: str = "error"  # or "info"


class Session(param.Parameterized):
    tab = param.String("Explore")
    notice = param.Parameter(None, doc="The message at the top of the page.")
    busy = param.Integer(0, doc="How many pieces of background work are under way.")
    upload = param.Parameter(None, doc="The latest file, whether or not it could be read.")
    reading = param.Parameter(None, doc="What was understood of it.")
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
        self._user = str(pn.state.user or "")
        self._kept_upload: Upload | None = None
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
                if failure:
                    self.notice = Notice(failure)
                    if failed:
                        failed()
                elif not slot or self._newest[slot] is ticket:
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
        state, content = self.workspace.state()
        result, measurements, found = self.workspace.result(), demo_measurements(), {}
        if not state and (path := os.environ.get("ESL_RESULT")):
            result, state = load_result(path), {"source": "result"}
        if content is not None:
            upload = Upload(state["name"], content, ImportOptions(**state["options"]))
            reading = inspect(content, upload.name, upload.options)
            found, measurements = (
                {"upload": upload, "reading": reading},
                reading.measurements or measurements,
            )
        elif result and state.get("source") == "result":
            measurements = result.measurements
        if "excluded" in state:
            flags = measurements.table.index.isin(state["excluded"])
            measurements = replace(measurements, table=measurements.table.assign(excluded=flags))
        if result:
            found["result"] = replace(
                result, annotations=state.get("annotations", result.annotations)
            )
        work = found | {"measurements": measurements} if state else {}
        return work | {"preferences": self.workspace.preferences()}

    def _restore(self, found: dict[str, Any]) -> None:
        self._recovered, chosen_meanwhile = True, self.preferences
        self.preferences = found.pop("preferences", {}) | chosen_meanwhile
        if chosen_meanwhile:
            self._keep_preferences()
        if found and self.upload is None and self.job is None:
            self._kept_upload, result = found.get("upload"), found.get("result")
            self.param.update(**found, explored=result.fits[0] if result and result.fits else None)
            self.notice = Notice(f"Opened your earlier work on {self.measurements.source}.", "info")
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
        table, upload = self.measurements.table, self._kept_upload
        state: dict[str, Any] = {"source": "demo" if is_demo(self.measurements) else "result"}
        if not (self.reading and self.reading.questions):
            state["excluded"] = table.index[table["excluded"]].tolist()
        state |= {"name": upload.name, "options": asdict(upload.options)} if upload else {}
        state |= {"annotations": self.result.annotations} if self.result else {}
        try:
            self.workspace.keep_state(state, upload.content if upload else None)
            self.on_kept()
        except InputError as error:
            self.notice = Notice(f"{error} A reload would lose your work, so save the result file.")

    def forget(self) -> None:
        if self.job:
            self.job.stop.set()
            self.job.thread.join()
        if self.workspace:
            self.workspace.forget()
        self._kept_upload = None
        self.param.update(
            upload=None,
            reading=None,
            measurements=demo_measurements(),
            job=None,
            result=None,
            explored=None,
            preferences={},
        )
        self.notice = Notice("Your files and results were deleted from the server.", "info")

    def open_file(self, name: str, content: bytes) -> None:
        self.notice = None
        if name.lower().endswith(".nc") or content.startswith(b"\x89HDF"):
            self.background(
                lambda: self._adopt(read_result(io.BytesIO(content), name)), self._show_result
            )
        else:
            self.read(Upload(name, content, ImportOptions()))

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

    def read(self, upload: Upload) -> None:
        def show(reading: Reading) -> None:
            measurements = self._keeping_exclusions(reading.measurements or self.measurements)
            self.param.update(upload=upload, reading=reading, measurements=measurements)
            if not reading.error:
                self._kept_upload = upload
                self.keep()
            if reading.measurements is None:
                self.tab = "Data"

        self.background(lambda: inspect(upload.content, upload.name, upload.options), show, "read")

    def _keeping_exclusions(self, new: Measurements) -> Measurements:
        """A file read with other options keeps its exclusions, if the wells are the same."""
        old = self.measurements
        if new.checksum != old.checksum or not old.table["excluded"].any():
            return new
        if np.array_equal(*(data.table["viability"].rank() for data in (old, new))):
            return new.excluding(new.table.index[old.table["excluded"].to_numpy()])
        self.notice = Notice("The wells have changed, so exclude any outliers again.", "info")
        return new

    def use(self, measurements: Measurements) -> None:
        """Turn to data that come from no upload: the demo's, or a result's."""
        self._kept_upload = None
        self.param.update(upload=None, reading=None, measurements=measurements)
        self.keep()

    def toggle_wells(self, rows: Sequence[int]) -> None:
        excluded = self.measurements.table.loc[list(rows), "excluded"]
        self.measurements = self.measurements.excluding(rows, not excluded.all())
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
            self.result = job.latest.result
            self.keep()
