"""The Data tab: load a file, see what was understood, correct it, and exclude wells."""

from dataclasses import replace
from html import escape
from typing import Any

import panel as pn

from dashboard.components.cards import ChartCard, card, table_card
from dashboard.components.drop_zone import DropZone
from dashboard.components.html import Html, button, caption, notices
from dashboard.state import Session
from dashboard.views.import_form import ImportForm, point_to_menu
from dashboard.views.tab import Tab, choose_among
from dashboard.workspace import KEEP_DAYS
from esl.calibration.demo import demo_measurements
from esl.data import CONDITION_COLUMNS, ROLES, Condition, Measurements, Reading, tidy, to_csv
from esl.figures.chart import Table
from esl.figures.dose_response import measurement_chart, well_numbers
from esl.files import DATA
from esl.report.markup import file_stem, table_html

_CLICK = "Click a point to exclude it, and again to take it back. Drag to zoom."


def in_numbers(measurements: Measurements) -> str:
    wells, excluded = len(measurements.table), int(measurements.table["excluded"].sum())
    conditions = len(measurements.conditions)
    text = f"{wells:,} treated wells in {conditions:,} condition{'s' * (conditions != 1)}"
    return text + f", {excluded:,} excluded" * bool(excluded)


def messages_html(reading: Reading) -> str:
    """The refusal, warnings and notices, each with the menu that acts on it."""

    def worded(*texts: str) -> list[str]:
        return [reading.with_remedy(text, point_to_menu) for text in texts if text]

    return (
        notices(worded(reading.error), "error")
        + notices(worded(*reading.warnings), "warning")
        + "".join(map(caption, worded(*reading.notices, *reading.dropped_in_words(5))))
    )


class Data(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._form, self._account, self._tables = ImportForm(session), Html(self._act), pn.Column()
        buttons = button("Use the demo") + button("Template") + button("Tidy CSV")
        self._buttons = Html(self._act, f'<div class="buttons">{buttons}</div>', margin=(8, 10))
        keeping = caption(
            f"Your file and results stay on the server for {KEEP_DAYS:g} days, for this browser "
            "only."
        )
        self._forget = Html(
            self._act, keeping + button("Delete them now", style="small"), margin=(8, 10)
        )
        zone = DropZone(session.open_file, pasting=True, margin=(8, 10, 0, 10))
        self.side.extend([zone, self._buttons, self._form.corrections, self._forget])
        self._condition = pn.widgets.Select(label="Condition", max_width=520, margin=(6, 0, 0, 0))
        self._plot = ChartCard(session, 320, pick=session.toggle_wells)
        self._wells = pn.Column()
        self._drawn: tuple[str, Condition] | None = None
        self.main.extend(
            [
                card(self._account, self._condition),
                self._form.questions,
                self._plot.layout,
                self._wells,
                self._tables,
            ]
        )
        self.follow(self._show_reading, "reading")
        self.follow(self._show_measurements, "measurements", "reading")
        self._condition.param.watch(self._draw, "value")

    def _act(self, action: str) -> None:
        session = self.session
        if action == "Use the demo":
            session.use(demo_measurements())
        elif action == "Template":
            self._buttons.download("esl-template.csv", (DATA / "template.csv").read_bytes())
        elif action == "Tidy CSV":
            data = session.measurements
            name = f"{file_stem(data.source.rpartition('.')[0])}-tidy.csv"
            session.background(
                lambda: to_csv(tidy(data)).encode("utf-8-sig"),
                lambda content: self._buttons.download(name, content),
            )
        elif action == "Delete them now":
            session.forget()
        else:
            session.tab = "Calibrate"

    def _show_reading(self) -> None:
        self._form.show()
        reading, cards = self.session.reading, []
        if reading:
            for title, table in (
                ("Controls", reading.controls),
                ("Rows left out", reading.dropped),
            ):
                if len(table):
                    cards.append(table_card(Table(title, table.rename(columns=_readable))))
            if len(reading.preview):
                cells = table_html(reading.preview.astype(str).rename_axis("Row").reset_index())
                cards.append(card(Html(content=f"<h3>The top of the file</h3>{cells}")))
        self._tables.objects = cards

    def _show_measurements(self) -> None:
        session = self.session
        reading: Reading | None = session.reading
        data, readable = session.measurements, reading is None or reading.measurements is not None
        html = (
            '<div class="heading"><h3>'
            f"{escape(session.upload.name if reading else data.source)}</h3>"
        )
        if readable:
            html += (
                f'<span>{in_numbers(data)}</span><span class="exports">'
                f"{button('Go on to Calibrate', style='primary')}</span>"
            )
        html += "</div>"
        if reading:
            units = [
                f"{ROLES.get(role, role).partition(' (')[0].lower()} in {unit}"
                for role, unit in reading.units.items()
            ]
            html += caption(f"Read as: {'; '.join([reading.layout, *units])}.") * bool(
                reading.layout
            )
        self._account.content = html + (
            messages_html(reading) if reading else "".join(map(caption, data.notices))
        )
        conditions = [
            Condition(*names)
            for names in data.table[CONDITION_COLUMNS].drop_duplicates().itertuples(index=False)
        ]
        self._condition.visible, self._readable = readable and len(conditions) > 1, readable
        choose_among(self._condition, {condition.label: condition for condition in conditions})
        self._draw()

    def _draw(self, *_: Any) -> None:
        data, condition = self.session.measurements, self._condition.value
        if not self._readable:
            self._plot.show(None)
            self._wells.objects = []
            return
        wells = data.table[(data.table[CONDITION_COLUMNS] == condition).all(axis=1)]
        chart = measurement_chart(condition, wells)
        numbers = (
            well_numbers(wells)
            .drop(columns="Kind")
            .assign(Replicate=wells["replicate"], Excluded=wells["excluded"])
        )
        # Excluding a point keeps the zoom; other data or other options reset it.
        shown = (f"{data.checksum} {id(self.session.upload)}", condition)
        same, self._drawn = self._drawn == shown, shown
        self._plot.show(
            replace(
                chart, numbers=numbers, simulated=data.simulated, caption=_CLICK + chart.caption
            ),
            keep_zoom=same,
        )
        self._wells.objects = [
            table_card(Table(f"Wells: {condition.label}", numbers, simulated=data.simulated))
        ]


def _readable(header: str) -> str:
    text = header.replace("_h", " (h)").replace("_", " ")
    return text[:1].upper() + text[1:]
