"""The Calibrate tab: choose, start, and watch the posterior form."""

from contextlib import suppress
from html import escape
from itertools import islice
from typing import Any

import panel as pn

from dashboard.components.cards import card
from dashboard.components.drop_zone import DropZone
from dashboard.components.html import Html, button, caption, notices
from dashboard.state import Notice, Session
from dashboard.views.data import in_numbers
from dashboard.views.settings_form import SettingsForm
from dashboard.views.stream import Picture, Stream, opening_pictures, pictures
from dashboard.views.tab import Tab, choose_among
from esl.analysis.verdicts import GRAVE, model_choice, verdict, warnings
from esl.calibration.demo import demo_measurements, is_demo
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.calibration.study import Progress
from esl.errors import InputError
from esl.figures.chart import SIMULATED

_TICK_MS = 50
_FOLLOW = {"Whichever is running": ""}
_INTRODUCTION = (
    "<h3>Press Start to fit the model to your data</h3><p>Calibration finds every set of "
    "parameter values that explains the measurements, so each answer comes with its "
    "uncertainty. The curves, the parameters and the differences between conditions appear here "
    "as it goes.</p>"
)


class Calibrate(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._source, self._run = (
            Html(self._act, margin=(8, 10, 0, 10)),
            Html(self._act, margin=(8, 10)),
        )
        zone = DropZone(session.open_file, hint="", css_classes=["compact"], margin=(6, 10))
        self._conditions = pn.widgets.MultiSelect(label="Conditions (Ctrl-click for several)")
        self._form, self._stream, self._status = SettingsForm(), Stream(session), Html(self._act)
        self.side.extend(
            [self._source, zone, self._conditions, self._form.main, self._run, self._form.folded]
        )
        self._shown = pn.widgets.Select(
            label="Show",
            options=_FOLLOW,
            width=330,
            sizing_mode="fixed",
            visible=False,
            margin=(0, 0, 0, 14),
        )
        self.main.extend([card(pn.Row(self._status, self._shown)), self._stream.layout])
        self._fit: Fit | None = None
        self._ticker: Any = None
        self._own: Result | None = None
        self._drawing, self._begun, self._outcome = False, False, ""
        self.follow(self._show_data, "measurements", "reading")
        self.follow(self._show_result, "result", "measurements")
        self._shown.param.watch(self._draw_result, "value")

    def _show_data(self) -> None:
        session, data = self.session, self.session.measurements
        demo = is_demo(data)
        html = f'<div class="heading"><h3>{"The demo" if demo else escape(data.source)}</h3>'
        html += f'<span class="badge">{SIMULATED}</span>' * data.simulated
        html += f'<span class="exports">{button("Use the demo", style="small")}</span>' * (not demo)
        html += "</div>" + caption(in_numbers(data) + ".")
        if session.reading and session.reading.measurements is None:
            html += notices(
                [f"{session.upload.name} is not read yet; see the Data tab."], "warning"
            )
        elif session.reading:
            html += notices(session.reading.warnings, "warning")
        self._source.content = html
        options = {condition.label: condition for condition in data.conditions}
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
        ready = not running and not (reading and reading.questions)
        buttons = button("Start", style="primary", enabled=ready) + button("Stop", enabled=running)
        self._run.content = f'<div class="buttons">{buttons}</div>'

    def _act(self, action: str) -> None:
        session = self.session
        if action == "Start" and session.job is None:
            self._start()
        elif action == "Stop" and session.job:
            session.job.stop.set()
        elif action == "Use the demo":
            session.use(demo_measurements())
        elif action == "Send to Explore" and self._fit:
            session.explored = None
            session.param.update(explored=self._fit, tab="Explore")
        elif action == "See all results":
            session.tab = "Results"

    def _start(self) -> None:
        try:
            if not self._conditions.value:
                raise InputError("Choose at least one condition.")
            self.session.start(self._form.settings(), self._conditions.value)
        except InputError as error:
            self.session.notice = Notice(str(error))
            return
        chosen = {condition.label: condition for condition in self._conditions.value}
        self._shown.param.update(options=_FOLLOW | chosen, value="", visible=len(chosen) > 1)
        self._begun = False
        self._ticker = self.session.document.add_periodic_callback(self._tick, _TICK_MS)
        self._show_buttons()
        self._show_progress()

    def _tick(self) -> None:
        job = self.session.job
        if job is None or (job.ended and (job.stop.is_set() or not self._drawing)):
            self._end()
            return
        self._show_progress()
        if not self._drawing and (frame := job.next_frame()) and self.is_open:
            self._drawing = True
            # The curves alone come first, since they can be on screen soonest.
            wanted, most, self._begun = self._shown.value, None if self._begun else 1, True
            self.session.background(
                lambda: _live(frame, wanted, most),
                self._show_frame,
                failed=self._end_frame,
            )

    def _show_frame(self, drawn: list[Picture] | None) -> None:
        if drawn and self.session.job:
            self._stream.show(drawn)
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
        self._status.content = (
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
            self._outcome += caption("Start goes on from there.") * (
                job.stop.is_set() and bool(result and result.fits)
            )
            self._outcome += notices(
                [f"{one.label}: {why}" for one, why in (result.failures.items() if result else ())][
                    :10
                ],
                "error",
            )
            self._own = result
            if job.stop.is_set() or not (result and result.fits):
                self._status.content = self._outcome
            self.session.finish()
            if not (result and result.fits):
                self._show_opening()
        self._show_buttons()

    def _show_opening(self) -> None:
        data = self.session.measurements
        self._shown.visible = False
        if data.conditions:
            # A mistake in the form is reported at Start, not here.
            with suppress(InputError):
                self._stream.show(opening_pictures(data, self._form.settings(), data.conditions[0]))

    def _show_result(self) -> None:
        result = self.session.result
        if self.session.job:
            return
        if result is None or result.measurements.checksum != self.session.measurements.checksum:
            self._status.content = _INTRODUCTION
            self._show_opening()
            return
        if self._own is None or result.fits is not self._own.fits:
            self._own, self._outcome = (
                result,
                f"<h3>Result for {escape(result.measurements.source)}</h3>",
            )
            self._form.restore(result.settings)
        choose_among(self._shown, {fit.condition.label: fit.condition for fit in result.fits})
        self._shown.visible = len(result.fits) > 1
        self._draw_result()

    def _draw_result(self, *_: Any) -> None:
        result = self.session.result
        if self.session.job or result is None:
            return
        fit = next(
            (fit for fit in result.fits if fit.condition == self._shown.value), result.fits[0]
        )

        def show(answer: tuple[list[Picture], str]) -> None:
            if self.session.job is None:
                self._fit = fit
                self._stream.show(answer[0])
                buttons = button("See all results", style="primary") + button("Send to Explore")
                self._status.content = (
                    f'<div class="heading"><div>{self._outcome}</div><span class="exports">'
                    f"{buttons}</span></div>{answer[1]}"
                )

        self.session.background(
            lambda: (list(pictures(result, result.fits, fit)), _verdict(fit)), show, "calibrated"
        )


def _verdict(fit: Fit) -> str:
    words = " ".join(
        [
            f"Verdict: {verdict(fit).lower()}.",
            model_choice(fit),
            *(warnings(fit) or ["The checks found nothing to warn of."]),
        ]
    )
    return notices(
        [words], "warning" if any(text.startswith(GRAVE) for text in warnings(fit)) else "info"
    )


def _live(frame: Progress, wanted: object, most: int | None) -> list[Picture] | None:
    if not (fits := [*frame.result.fits, *frame.provisional]):
        return None
    shown = next((fit for fit in fits if fit.condition == wanted), fits[-1])
    return list(islice(pictures(frame.result, fits, shown), most))
