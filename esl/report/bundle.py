"""The report: every figure, the numbers behind each, one HTML page and the methods."""

import base64
import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import jinja2

from esl.calibration.result import Result
from esl.data import tidy, to_csv
from esl.errors import InputError
from esl.figures.chart import Chart
from esl.figures.printing import Page, check_formats, figure_bytes, printed
from esl.files import ASSETS, atomic_write
from esl.report.catalogue import Catalogue
from esl.report.markup import file_stem, numbers_csv, table_html
from esl.report.methods import methods_text

USUAL_FORMATS = ("svg", "pdf", "png")
Watch = Callable[[float], object]


def report_files(
    result: Result, page: Page, formats: Sequence[str], watch: Watch | None = None
) -> Iterator[tuple[str, bytes]]:
    """Names and contents. `watch` is told the share that is done."""
    check_formats(formats)
    entries = Catalogue(result).entries
    items: list[dict[str, object]] = []
    for done, entry in enumerate(entries):
        if watch:
            watch(done / len(entries))
        if (content := entry.content) is None:
            continue
        stem = f"{len(items) + 1:03d}-{file_stem(entry.name)}"
        item: dict[str, object] = {"section": entry.section, "content": content, "stem": stem}
        if isinstance(content, Chart):
            with printed([content], page) as figure:
                files = {kind: figure_bytes(figure, kind, page.dpi) for kind in {"svg", *formats}}
            yield from ((f"figures/{stem}.{kind}", files[kind]) for kind in formats)
            item["picture"] = base64.b64encode(files["svg"]).decode()
        else:
            item["table"] = table_html(content.numbers)
        yield f"numbers/{stem}.csv", numbers_csv(content).encode("utf-8-sig")
        items.append(item)
    methods = methods_text(result)
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(ASSETS), autoescape=True)
    sections = [(name, list(own)) for name, own in groupby(items, lambda item: item["section"])]
    html = templates.get_template("report.html").render(
        result=result, sections=sections, methods=methods
    )
    yield "measurements.csv", to_csv(tidy(result.measurements)).encode("utf-8-sig")
    yield "methods.txt", methods.encode()
    yield "report.html", html.encode()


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
) -> Path:
    """Write the report into a new or empty folder, and return the path of its HTML page."""
    folder = Path(folder)
    if folder.is_file() or (folder.is_dir() and any(folder.iterdir()) and not overwrite):
        raise InputError(
            f"{folder} is not an empty folder. Choose another, or ask to overwrite it."
        )
    for name, content in report_files(result, Page(width_mm, font_size, dpi), formats, watch):
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Could not create {folder}: {error.strerror}.") from error
        with atomic_write(folder / name, overwrite=overwrite) as scratch:
            scratch.write_bytes(content)
    return folder / "report.html"


def report_zip(result: Result, page: Page, formats: Sequence[str], watch: Watch) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in report_files(result, page, formats, watch):
            archive.writestr(name, content)
    return buffer.getvalue()
