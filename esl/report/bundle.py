"""The report: one HTML page, with its figures, the numbers behind each and the methods as files."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import IO, Any

import jinja2

from esl.analysis.screen import Screen
from esl.analysis.sentences import sentences
from esl.calibration.result import Result
from esl.data import Condition, tidy, to_csv
from esl.errors import InputError
from esl.figures.chart import Chart, Table
from esl.figures.figure_style import FigureStyle
from esl.figures.page_size import Page
from esl.figures.printing import check_formats, print_figure
from esl.files import ASSETS, atomic_write
from esl.report.catalogue import ANSWER, Catalogue
from esl.report.entry import Entry
from esl.report.markup import file_stem, numbers_csv, table_html
from esl.report.methods import methods_paragraph, methods_table, methods_text, references
from esl.report.overview import OVERVIEW
from esl.report.pictures import Pictures
from esl.report.prism import write_prism
from esl.report.workbook import write_workbook

USUAL_FORMATS = ("svg", "pdf", "png")
PAGE_NAME = "report.html"
_MOST_ROWS, _MOST_OVERVIEW_ROWS = 250, 3000  # on the page; the CSV files have all
_ELSEWHERE = {"results.xlsx": write_workbook, "results.pzfx": write_prism}
Watch = Callable[[float], object]
File = tuple[str, bytes]


@dataclass
class _Item:
    """What the page shows of one figure or table."""

    section: str
    topic: str
    title: str
    caption: str
    stem: str
    table: str = ""
    pictures: Sequence[str] = ()


@dataclass
class Report:
    """Iterate over it for the files' names and contents. `watch` is told the share that is done."""

    result: Result
    page: Page
    formats: Sequence[str]
    style: FigureStyle
    everything: bool = False
    watch: Watch | None = None
    warning: str = field(default="", init=False)  # why some letters did not print

    def __iter__(self) -> Iterator[File]:
        check_formats(self.formats)
        catalogue = Catalogue(self.result, self.style)
        entries = [entry for entry in catalogue.entries if self.everything or not entry.extra]
        pictures = Pictures(self.page, sum(entry.is_chart for entry in entries))
        items: list[_Item] = []
        for done, entry in enumerate(entries):
            if self.watch:
                self.watch(done / len(entries))
            # A copy, since the entry itself would keep its content until the end.
            if content := replace(entry).content:
                stem = f"{len(items) + 1:03d}-{file_stem(entry.name)}"
                items.append(
                    _Item(entry.section, entry.topic, content.title, content.caption, stem)
                )
                yield from self._files_of(entry, content, items[-1], pictures)
        for name, write in _ELSEWHERE.items() if self.result.fits else ():
            write(self.result, stream := io.BytesIO())
            yield name, stream.getvalue()
        yield "measurements.csv", to_csv(tidy(self.result.measurements)).encode("utf-8-sig")
        yield "methods.txt", methods_text(self.result).encode()
        yield PAGE_NAME, self._html(catalogue, items).encode()

    def _files_of(
        self, entry: Entry, content: Chart | Table, item: _Item, pictures: Pictures
    ) -> Iterator[File]:
        if isinstance(content, Table):
            most = _MOST_OVERVIEW_ROWS if entry.section == OVERVIEW else _MOST_ROWS
            item.table = table_html(content.shown, most)
        else:
            chart = self.style.apply(content)
            printed = print_figure([chart], ["svg", *self.formats], self.page)
            self.warning = self.warning or printed.warning
            item.pictures = pictures.of(chart, printed.contents["svg"])
            for kind in dict.fromkeys(self.formats):
                yield from printed.files(f"figures/{item.stem}", kind)
        yield f"numbers/{item.stem}.csv", numbers_csv(content).encode("utf-8-sig")

    def _html(self, catalogue: Catalogue, items: Sequence[_Item]) -> str:
        result, answer = self.result, catalogue.answer
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(ASSETS), autoescape=True, trim_blocks=True
        )
        return templates.get_template(PAGE_NAME).render(
            result=result,
            sections=[(name, list(own)) for name, own in groupby(items, lambda one: one.section)],
            said=_sentences(catalogue),
            trust={ANSWER: answer.trust} if catalogue.fits else {},
            font_warning=self.warning,
            methods=methods_paragraph(result),
            references=references(result),
            details=table_html(methods_table(result)),
        )


def _sentences(catalogue: Catalogue) -> dict[str, list[str]]:
    """Those that open a section."""
    answer = catalogue.answer
    said = {ANSWER: sentences(answer)} if catalogue.fits else {}
    if catalogue.is_screen:
        screens = [Screen(catalogue.fits, answer.measure, one) for one in (None, answer.comparison)]
        said[OVERVIEW] = list(dict.fromkeys(text for one in screens for text in one.sentences()))
    drugs = {row.contrast.pair.after.condition[2:] for row in answer.rows}
    if len(drugs) == 1 < len(answer.drug_choices):
        name = Condition("", "", *answer.drugs).label
        said[ANSWER].insert(0, f"This is for {name}. The table of comparisons has every drug.")
    return said


def _read_style(style: FigureStyle | Mapping[str, Any] | str | Path | None) -> FigureStyle:
    if isinstance(style, FigureStyle):
        return style
    if not isinstance(style, str | Path):
        return FigureStyle.from_json(style)
    try:
        return FigureStyle.from_file(Path(style).read_bytes(), str(style))
    except OSError as error:
        raise InputError(f"Cannot read {style}: {error.strerror}.") from error


def write_report(
    result: Result,
    folder: str | Path,
    *,
    width_mm: float = Page.width_mm,
    font_size: float = Page.font_size,
    dpi: int = Page.dpi,
    formats: Sequence[str] = USUAL_FORMATS,
    overwrite: bool = False,
    watch: Watch | None = None,
    style: FigureStyle | Mapping[str, Any] | str | Path | None = None,
    everything: bool = False,
) -> Path:
    """Write a report to send to a colleague, and return the path of its HTML page.

    The page opens with the answer and needs no other file. Beside it, `figures/` holds each figure
    for print, `numbers/` each table and the numbers behind each figure, and `results.xlsx` and
    `results.pzfx` the results for Excel and Prism. A warning is given if no installed font has the
    letters of a name.

    Args:
        result: From `calibrate` or `load_result`.
        folder: A new or empty folder.
        width_mm: The figures' width. Journals use 85, 114 or 174.
        font_size: In points.
        dpi: The resolution of PNG and TIFF files.
        formats: Any of "svg", "pdf", "png" and "tiff".
        overwrite: Whether to write into a folder that is not empty, replacing files there.
        watch: A function that is told the share that is done, from 0 to 1.
        style: The figures' looks: a file that the Export tab saved, or a dictionary like the one
            in it, such as `{"spread": "sem", "dose_unit": "nM"}`.
        everything: Also write the figures and tables that restate others, and for a screen each
            condition's own. That takes seconds for each condition.

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> page = esl.write_report(result, "report", formats=["pdf"], style={"spread": "sem"})
    """
    folder = Path(folder)
    if folder.is_file() or (folder.is_dir() and any(folder.iterdir()) and not overwrite):
        raise InputError(
            f"{folder} is not an empty folder. Choose another, or ask to overwrite it."
        )
    page = Page(width_mm, font_size, dpi)
    report = Report(result, page, formats, _read_style(style), everything, watch)
    for name, content in report:
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Could not create {folder}: {error.strerror}.") from error
        with atomic_write(folder / name, overwrite=overwrite) as scratch:
            scratch.write_bytes(content)
    if report.warning:
        warnings.warn(report.warning, stacklevel=2)
    return folder / PAGE_NAME


def report_zip(
    result: Result,
    stream: IO[bytes],
    page: Page = Page(),
    formats: Sequence[str] = USUAL_FORMATS,
    *,
    style: FigureStyle | None = None,
    everything: bool = False,
    watch: Watch | None = None,
) -> str:
    """Write the report's files as a zip. Returns why some letters did not print, or ""."""
    report = Report(result, page, formats, _read_style(style), everything, watch)
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in report:
            archive.writestr(name, content)
    return report.warning
