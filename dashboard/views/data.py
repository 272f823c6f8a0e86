"""The Data tab: load files, see what was understood, correct it, and go on to the fit."""

from html import escape
from typing import Any

import panel as pn

from dashboard.components.cards import badge, card, card_top
from dashboard.components.downloads import download
from dashboard.components.drop_zone import StudyDropZone
from dashboard.components.html import Html, caption, notices
from dashboard.components.table_card import TableCard
from dashboard.components.widgets import button
from dashboard.state import Session
from dashboard.uploads import Uploads
from dashboard.views.file_list import FileList
from dashboard.views.import_form import ImportForm, point_to_menu
from dashboard.views.import_questions import ImportQuestions
from dashboard.views.plate_editor import PlateEditor
from dashboard.views.repeats_question import RepeatsQuestion
from dashboard.views.sheet_view import SheetView
from dashboard.views.tab import Tab, folded
from dashboard.views.wells_plot import WellsPlot
from dashboard.workspace import KEEP_DAYS
from esl.analysis.words import counted
from esl.calibration.demo import demo_measurements
from esl.calibration.example import example_measurements
from esl.data import ROLES, Measurements, Reading, tidy, to_csv
from esl.errors import InputError
from esl.figures.chart import SIMULATED, Table
from esl.files import DATA
from esl.report.markup import file_stem


def in_numbers(measurements: Measurements) -> str:
    text = (
        f"{counted(len(measurements.table), 'treated well')} in "
        f"{counted(len(measurements.conditions), 'condition')}"
    )
    if (experiments := len(measurements.experiments)) > 1:
        text += f" and {experiments:,} experiments"
    excluded = int(measurements.table["excluded"].sum())
    return f"{text}, {excluded:,} excluded" if excluded else text


def _worded(reading: Reading, *texts: str) -> list[str]:
    """Messages, each with the menu that acts on it."""
    return [reading.with_remedy(text, point_to_menu) for text in texts if text]


def _read_as(reading: Reading) -> str:
    units = [
        f"{ROLES.get(role, role).partition(' (')[0].lower()} in {unit}"
        for role, unit in reading.units.items()
    ]
    return f"Read as: {'; '.join([reading.layout, *units])}." if reading.layout else ""


def _left_out(uploads: Uploads) -> list[str]:
    """Around a plate, rows of notes and unused wells are left out as a matter of course."""
    tables = [upload for upload in uploads if not upload.needs_map]
    return [
        f"{upload.name}: {text}" if len(uploads) > 1 else text
        for upload in tables
        for text in upload.reading.dropped_in_words(3)
    ][:4]


def _readable(header: str) -> str:
    text = header.removesuffix("_h").replace("_", " ") + (" (h)" if header.endswith("_h") else "")
    return text.replace(" uM", " (µM)").capitalize().replace("µm", "µM")


class Data(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._files, self._form = FileList(session), ImportForm(session)
        self._questions, self._editor = ImportQuestions(session), PlateEditor(session)
        self._plot, self._sheet = WellsPlot(session), SheetView(session)
        self._title, self._messages = Html(), Html(margin=(0, 6))
        self._details = folded("How the data were read")
        self._details.margin = 6
        self._onward = [
            button("Tidy CSV", self._save_tidy),
            button("Fit the curves", lambda: session.after_reading(self._fit), "primary"),
        ]
        self.side.extend([*self._ways_in(), self._files.layout, self._form.layout, self._keeping()])
        beside_the_plate = pn.Column(
            self._questions.layout,
            self._messages,
            RepeatsQuestion(session).layout,
            self._form.readouts,
            self._plot.layout,
            styles={"flex": "4 1 0", "min-width": "0"},
        )
        self._editor.layout.styles = {"flex": "5 1 0"}
        self.main.extend(
            [
                card(card_top(self._title, *self._onward)),
                self._editor.tools,
                pn.Row(self._editor.layout, beside_the_plate),
                self._sheet.layout,
                self._details,
            ]
        )
        self.follow(self._show_reading, "reading")
        self.follow(self._show_measurements, "measurements", "reading")
        self._form.file.param.watch(self._show_file, "value")
        self._details.param.watch(self._show_details, "collapsed")

    def _ways_in(self) -> list[Any]:
        session = self.session
        zone = StudyDropZone(
            session,
            pasting=True,
            hint="CSV, Excel, Prism, a plate reader's export or a saved result. "
            "Drop several experiments together.",
            margin=(8, 10, 0, 10),
        )
        template = (DATA / "template.csv").read_bytes
        buttons = [
            button("Use the example", lambda: session.use(example_measurements()), "small"),
            button("Use the demo", lambda: session.use(demo_measurements()), "small"),
            button("Template", lambda: download(session, "esl-template.csv", template), "small"),
        ]
        return [zone, pn.Row(*buttons, margin=(4, 8, 0, 8))]

    def _keeping(self) -> pn.Column:
        text = f"Your files and results stay on the server for {KEEP_DAYS:g} days, "
        return pn.Column(
            Html(content=caption(text + "for this browser only.")),
            button("Delete them now", self.session.forget, "small"),
            margin=(8, 10),
        )

    @property
    def _is_read(self) -> bool:
        """Whether the session's measurements are those of the files that are shown."""
        return self.session.reading is None or self.session.reading.measurements is not None

    def _fit(self) -> None:
        if self._is_read:
            self.session.tab = "Calibrate"
            self.session.param.trigger("start_wanted")

    def _save_tidy(self) -> None:
        # Both run only once any correction that is still being read has taken effect.
        def name() -> str:
            return f"{file_stem(self.session.measurements.source.rpartition('.')[0])}-tidy.csv"

        def content() -> bytes:
            if not self._is_read:
                raise InputError("The file is not read yet, so there is no table to save.")
            return to_csv(tidy(self.session.measurements)).encode("utf-8-sig")

        download(self.session, name, content)

    def _show_reading(self) -> None:
        for part in (self._form, self._questions, self._editor):
            part.show()
        self._sheet.show(self._form.upload)
        self._messages.content = self._messages_html()

    def _show_file(self, *_: Any) -> None:
        self._sheet.show(self._form.upload)
        self._show_details()

    def _messages_html(self) -> str:
        """What needs the visitor's attention. Mere notes are among the details."""
        uploads, study = self.session.uploads, self.session.reading
        if study is None:
            return ""
        steps = dict.fromkeys(filter(None, map(self._editor.next_step, uploads)))
        if steps and not self._is_read:
            return notices(steps)
        return (
            notices(_worded(study, study.error), "error")
            + notices(_worded(study, *study.warnings), "warning")
            + notices(_left_out(uploads))
        )

    def _show_measurements(self) -> None:
        self._files.show()
        uploads, data = self.session.uploads, self.session.measurements
        names = [upload.name for upload in uploads] or [data.source]
        title = escape(", ".join(names)) if len(names) <= 3 else f"{len(names)} files"
        html = f'<div class="heading"><h3>{title}</h3>'
        if self._is_read:
            html += f"<span>{in_numbers(data)}</span>{badge(SIMULATED if data.simulated else '')}"
            self._plot.show()
        # Messages stand beside the plate, not here, so that it does not move while it is edited.
        read_as = " ".join(dict.fromkeys(_read_as(upload.reading) for upload in uploads))
        self._title.content = f"{html}</div>{caption(read_as)}"
        for part in (*self._onward, self._plot.layout):
            part.visible = self._is_read
        self._show_details()

    def _show_details(self, *_: Any) -> None:
        if self._details.collapsed:
            return
        data, upload = self.session.measurements, self._form.upload
        notes, tables = list(data.notices), {}
        if upload:
            reading = upload.reading
            notes = _worded(reading, *reading.notices)
            tables = {"Controls": reading.controls, "Rows left out": reading.dropped}
        if self._is_read:
            tables["Treated wells"] = tidy(data)
        self._details.objects = [
            Html(content="".join(map(caption, notes)), margin=(0, 10)),
            *(
                TableCard(self.session, Table(title, shown.rename(columns=_readable))).layout
                for title, table in tables.items()
                if len(shown := table.loc[:, (table != "").any()])
            ),
        ]
