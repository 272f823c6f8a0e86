"""The Calibrate tab: choose, start, and watch the posterior form."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

import panel as pn

from dashboard.components.cards import card
from dashboard.components.drop_zone import StudyDropZone
from dashboard.components.html import Html, caption, notices
from dashboard.components.widgets import button
from dashboard.state import Notice, Session
from dashboard.views.data import in_numbers
from dashboard.views.repeats_question import RepeatsQuestion
from dashboard.views.settings_form import SettingsForm
from dashboard.views.stream import Follower, Frame, Stream, heat_map_of, opening_pictures, pictures
from dashboard.views.tab import Tab, choose_among
from esl.analysis.verdicts import is_doubtful, model_choice, verdict, warnings
from esl.analysis.words import displayed
from esl.calibration.demo import demo_measurements, is_demo
from esl.calibration.example import example_measurements
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.data import Condition
from esl.errors import InputError
from esl.figures.chart import SIMULATED

_TICK_MS = 50
_FOLLOW = {"Whichever is running": ""}
_INTRODUCTION = (
    "<h3>Press Start to fit the model to your data</h3><p>ESL finds every curve that explains "
    "the measurements, so each answer comes with its uncertainty. The curves, the model's "
    "parameters and the differences between conditions appear here as it goes.</p>"
)


class Calibrate(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._source, self._status = Html(margin=(8, 10, 0, 10)), Html()
        zone = StudyDropZone(session, hint="", css_classes=["compact"], margin=(6, 10))
        self._conditions = pn.widgets.MultiSelect(label="Conditions (Ctrl-click for several)")
        self._form, self._stream = SettingsForm(), Stream(session, self._look_at)
        start = partial(session.after_reading, self._start)
        self._start_button = button("Start", start, "primary", sizing_mode="stretch_width")
        self._stop_button = button("Stop", self._stop, sizing_mode="stretch_width")
        examples = pn.Row(
            button("Use the example", lambda: session.use(example_measurements()), "small"),
            button("Use the demo", lambda: session.use(demo_measurements()), "small"),
            margin=(0, 8),
        )
        run = pn.Row(self._start_button, self._stop_button, margin=(4, 7))
        self.side.extend([self._source, zone, examples, self._conditions, run, self._form.layout])
        self._shown = pn.widgets.Select(
            label="Show",
            options=_FOLLOW,
            width=300,
            sizing_mode="fixed",
            visible=False,
            margin=(0, 0, 0, 14),
        )
        self._onward = pn.Row(
            button("See the answer", lambda: setattr(session, "tab", "Results"), "primary"),
            button("Send to Explore", self._explore),
            sizing_mode=None,
            visible=False,
            align="end",
        )
        self._verdict = Html()
        heading = pn.Row(self._status, self._onward, self._shown)
        question = RepeatsQuestion(session).layout
        self.main.extend([question, card(heading, self._verdict), self._stream.layout])
        self._fit: Fit | None = None
        self._ticker: Any = None
        self._own: Result | None = None
        self._drawing, self._outcome = False, ""
        self.follow(self._show_data, "measurements", "reading")
        self.follow(self._show_result, "result", "measurements")
        self._shown.param.watch(self._draw_result, "value")
        session.param.watch(lambda _: start(), "start_wanted")

    def _show_data(self) -> None:
        session, data = self.session, self.session.measurements
        name = "The demo" if is_demo(data) else escape(data.source)
        badge = f'<span class="badge">{SIMULATED}</span>' if data.simulated else ""
        html = f'<div class="heading"><h3>{name}</h3>{badge}</div>{caption(in_numbers(data) + ".")}'
        if session.reading and session.reading.measurements is None:
            html += notices(["Your file is not read yet; see the Data tab."], "warning")
        elif session.reading:
            html += notices(session.reading.warnings, "warning")
        self._source.content = html
        options = _by_name(data.conditions)
        if options != self._conditions.options:
            self._conditions.param.update(
                options=options,
                value=data.conditions,
                size=min(len(options), 6),
                visible=len(options) > 1,
            )
        self._form.set_data(data)
        self._show_buttons()

    def _show_buttons(self) -> None:
        running, reading = self.session.job is not None, self.session.reading
        self._start_button.disabled = running or bool(reading and reading.questions)
        self._stop_button.disabled = not running

    def _show_status(self, status: str, verdict: str = "") -> None:
        """The way on to the results is offered together with a verdict."""
        self._status.content, self._verdict.content = status, verdict
        self._onward.visible = bool(verdict)

    def _stop(self) -> None:
        if self.session.job:
            self.session.job.stop.set()

    def _look_at(self, condition: Condition) -> None:
        self._shown.value = condition

    def _explore(self) -> None:
        self.session.explored = None
        self.session.param.update(explored=self._fit, tab="Explore")

    def _start(self) -> None:
        if self.session.job:
            return
        try:
            if not self._conditions.value:
                raise InputError("Choose at least one condition.")
            self.session.start(self._form.settings(), self._conditions.value)
        except InputError as error:
            self.session.notice = Notice(str(error))
            return
        chosen = _by_name(self._conditions.value)
        self._shown.param.update(options=_FOLLOW | chosen, value="", visible=len(chosen) > 1)
        self._follower = Follower(self._conditions.value)
        self._stream.show_heat_map(None)
        self._ticker = self.session.document.add_periodic_callback(self._tick, _TICK_MS)
        self._show_buttons()
        self._show_progress()

    def _tick(self) -> None:
        job = self.session.job
        if job is None or (job.ended and (job.stop.is_set() or not self._drawing)):
            self._end()
            return
        self._show_progress()
        if not self._drawing and (progress := job.next_frame()) and self.is_open:
            self._drawing = True
            draw = partial(self._follower.frame, progress, self._shown.value)
            self.session.background(draw, self._show_frame, failed=self._end_frame)

    def _show_frame(self, frame: Frame) -> None:
        if self.session.job:
            self._stream.show(frame.pictures)
            if frame.heat_map:
                self._stream.show_heat_map(frame.heat_map)
        # Frames sent faster than the browser paints them would pile up, and never be seen.
        self.session.after_paint(self._end_frame)

    def _end_frame(self) -> None:
        self._drawing = False

    def _show_progress(self) -> None:
        job = self.session.job
        words = job.latest.in_words if job.latest else "Starting"
        if job.place:
            words = f"The server is busy. You are number {job.place} in the queue"
        share = job.latest.fraction if job.latest else 0
        self._show_status(
            f'<h3>Calibrating: {escape(words)}</h3><progress value="{share:.2f}"></progress>'
        )

    def _end(self) -> None:
        self.session.document.remove_periodic_callback(self._ticker)
        job, self._drawing = self.session.job, False
        if job:
            result = job.latest.result if job.latest else None
            done = job.latest.counted(len(result.fits)) if result else "no condition"
            self._outcome = (
                f"<h3>{'Stopped' if job.stop.is_set() or job.error else 'Finished'}: {done} "
                "calibrated</h3>"
            )
            if job.stop.is_set() and result and result.fits:
                self._outcome += caption("Start goes on from there.")
            self._outcome += notices(
                [f"{one.label}: {why}" for one, why in (result.failures.items() if result else ())][
                    :10
                ],
                "error",
            )
            self._own = result
            if job.stop.is_set() or not (result and result.fits):
                self._show_status(self._outcome)
            self.session.finish()
            if not (result and result.fits):
                self._show_opening()
        self._show_buttons()

    def _show_opening(self) -> None:
        data = self.session.measurements
        self._shown.visible = False
        self._stream.show_heat_map(None)
        if data.conditions:
            # A mistake in the form is reported at Start, not here.
            with suppress(InputError):
                self._stream.show(opening_pictures(data, self._form.settings(), data.conditions[0]))

    def _show_result(self) -> None:
        result = self.session.result
        if self.session.job:
            return
        if result is None or result.measurements.checksum != self.session.measurements.checksum:
            self._show_status(_INTRODUCTION)
            self._show_opening()
            return
        if self._own is None or result.fits is not self._own.fits:
            self._own, self._outcome = (
                result,
                f"<h3>Result for {escape(result.measurements.source)}</h3>",
            )
            self._form.restore(result.settings)
        choose_among(self._shown, _by_name([fit.condition for fit in result.fits]))
        self._shown.visible = len(result.fits) > 1
        self._draw_result()

    def _draw_result(self, *_: Any) -> None:
        result = self.session.result
        if self.session.job or result is None:
            return
        fit = next(
            (fit for fit in result.fits if fit.condition == self._shown.value), result.fits[0]
        )

        def draw() -> tuple[Frame, str]:
            heat_map = heat_map_of(result, [one.condition for one in result.fits])
            # Of a screen that is too large to read at once, Results has the whole map.
            whole = heat_map if heat_map and not heat_map.screen.waiting else None
            return Frame(list(pictures(result, result.fits, fit)), whole), _verdict(result, fit)

        def show(drawn: tuple[Frame, str]) -> None:
            if self.session.job is None:
                self._fit, (frame, verdict_html) = fit, drawn
                self._stream.show(frame.pictures)
                self._stream.show_heat_map(frame.heat_map)
                self._show_status(self._outcome, verdict_html)

        self.session.background(draw, show, "calibrated")


def _by_name(conditions: Sequence[Condition]) -> dict[str, Condition]:
    return {displayed(condition).label: condition for condition in conditions}


def _verdict(result: Result, fit: Fit) -> str:
    doubts = result.measurements.doubts
    found = warnings(fit, doubts) or ["The checks found nothing to warn of."]
    which = f" on {displayed(fit.condition).label}" if len(result.fits) > 1 else ""
    words = [f"Verdict{which}: {verdict(fit, doubts).lower()}.", model_choice(fit), *found]
    return notices([" ".join(words)], "warning" if doubts or is_doubtful(fit) else "info")
