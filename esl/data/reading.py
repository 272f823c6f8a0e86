"""The way from a file to measurements: sheets, a table, wells, viability, conditions."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from esl.data.cells import Sheet, column_letters
from esl.data.conditions import into_conditions, warn_of_weak_conditions
from esl.data.findings import Findings, UnansweredError, listing
from esl.data.formats import open_sheets
from esl.data.formats.text import text_sheet
from esl.data.layouts import read_table
from esl.data.limits import check_bytes
from esl.data.measurements import AS_READ_COLUMNS, Measurements
from esl.data.options import ImportOptions, OptionError, flag_of
from esl.data.repeats import with_experiments
from esl.data.response import settle_response, with_viability
from esl.data.units import words
from esl.data.wells import read_wells
from esl.errors import InputError

PREVIEW_ROWS, PREVIEW_COLUMNS = 30, 60
UNFORESEEN = "The file's layout was not understood. Copy the measurements into the template."
_HOW = {"columns": " ROLE=HEADER", "repeats": " experiments"}
_Sheets = dict[str, Callable[[], Sheet]]


@dataclass
class Reading(Findings):
    """All that was understood of a file. It has measurements, or questions, or an error."""

    error: str = ""
    measurements: Measurements | None = None


def inspect(content: bytes, name: str, options: ImportOptions | None = None) -> Reading:
    """Read a file or pasted cells as far as possible. Bad input never raises."""
    reading = Reading()
    try:
        measurements = _read(content, options or ImportOptions(), reading)
    except UnansweredError:
        return reading
    except InputError as error:
        reading.error, reading.questions = str(error).strip(), []
        if isinstance(error, OptionError):
            reading.remedies[reading.error] = error.option
        return reading
    except Exception:  # a layout that nobody foresaw must not take the page down
        logging.getLogger(__name__).debug("Could not read %r", name, exc_info=True)
        reading.error, reading.questions = UNFORESEEN, []
        return reading
    reading.measurements = replace(
        measurements,
        source=PureWindowsPath(name).name,  # splits at either kind of slash
        checksum=hashlib.sha256(content).hexdigest(),
        notices=(*reading.notices, *reading.dropped_in_words(), *reading.warnings),
    )
    return reading


def read_measurements(source: str | Path, options: ImportOptions | None = None) -> Measurements:
    """Read a file, or raise `InputError` with what is wrong or still has to be said."""
    return read_file(source, options or ImportOptions())[0]


def read_file(source: str | Path, options: ImportOptions) -> tuple[Measurements, list[str]]:
    """The measurements, and their notices as the command line shows them."""
    # Only here may the plate map be a path: `inspect` serves visitors and opens no file.
    with suppress(OSError):
        if (
            options.plate_map
            and "\n" not in options.plate_map
            and Path(options.plate_map).is_file()
        ):
            options = options.replacing(plate_map=plate_map_text(read_bytes(options.plate_map)))
    reading = inspect(read_bytes(source), Path(source).name, options)
    if reading.measurements is None:
        asked = " ".join(f"{ask.prompt} Answer with {ask.flag}." for ask in reading.questions)
        refusal = reading.with_remedy(reading.error, _point_to_flag)
        raise InputError(f"{Path(source).name}: {refusal or asked}")
    notices = reading.measurements.notices
    return reading.measurements, [reading.with_remedy(text, _point_to_flag) for text in notices]


def _point_to_flag(option: str) -> str:
    return f"Use {flag_of(option)}{_HOW.get(option, '')}."


def read_bytes(source: str | Path) -> bytes:
    try:
        check_bytes(Path(source).stat().st_size)
        return Path(source).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check its name.") from error


def first_sheet(source: str | Path) -> Sheet:
    """The first sheet of a file that has any cells."""
    return _first_sheet(read_bytes(source), str(source))


def plate_map_text(content: bytes) -> str:
    """A plate map's file, in the form that the option `plate_map` takes."""
    cells = _first_sheet(content, "The plate map").cells
    # Empty rows and columns come back, so that a message names the place in the user's file.
    rows, columns = range(1, cells.index[-1] + 1), range(cells.columns[-1] + 1)
    whole = cells.reindex(index=rows, columns=columns, fill_value="")
    return whole.to_csv(sep="\t", header=False, index=False)


def _first_sheet(content: bytes, name: str) -> Sheet:
    for load in open_sheets(content, None, Findings()).values():
        if not (sheet := load()).cells.empty:
            return sheet
    raise InputError(f"{name} is empty. Save the table in it and try again.")


def _read(content: bytes, options: ImportOptions, findings: Findings) -> Measurements:
    options.check()
    opened = open_sheets(content, options.encoding, findings)
    sheets: _Sheets = {name: cache(load) for name, load in opened.items()}
    findings.sheets = tuple(filter(None, sheets))
    plate_map = _take_plate_map(sheets, options)
    findings.sheet = _choose_sheet(sheets, plate_map, options, findings)
    sheet = sheets[findings.sheet]()
    if sheet.cells.empty:
        raise OptionError("The sheet is empty. Choose one that holds the measurements.", "sheet")
    findings.notices += sheet.notices
    findings.preview = sheet.cells.iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS].rename(
        columns=column_letters
    )
    table = read_table(sheet, plate_map, options, findings)
    everything = read_wells(table, sheet.separator, options, findings)
    wells = everything[everything["usable"]]
    _require_treated(wells[wells["kind"] == "treated"], findings)
    kind, scale = settle_response(wells, table.headers.get("response", ""), options, findings)
    findings.stop_if_asking()
    wells = with_viability(with_experiments(wells, table, options, findings), kind, scale, findings)
    treated = wells[wells["kind"] == "treated"]
    findings.drop(treated["row"][np.isinf(treated["viability"])], "the response is too large")
    _require_treated(treated := treated[np.isfinite(treated["viability"])], findings)
    measured = into_conditions(treated, options, findings)
    warn_of_weak_conditions(measured, findings)
    as_read = _as_read(pd.concat([wells, everything[~everything["usable"]]]))
    return Measurements(measured, simulated=bool(treated["simulated"].any()), as_read=as_read)


def _as_read(wells: pd.DataFrame) -> pd.DataFrame:
    names = {"response": "value", "dose_uM": "dose", "support_dose_uM": "support_dose"}
    wells = wells.rename(columns=names).reindex(columns=AS_READ_COLUMNS).sort_index()
    return wells.astype(dict.fromkeys(wells.select_dtypes(exclude=["number", "bool"]), object))


def _require_treated(treated: pd.DataFrame, findings: Findings) -> None:
    if treated.empty:
        raise InputError(
            " ".join(["No treated well is left.", *findings.dropped_in_words(4)])
            + " Each well needs a dose above 0, a treatment time and a number as its response."
        )


def _take_plate_map(sheets: _Sheets, options: ImportOptions) -> Sheet | None:
    """The plate map, which is no longer among the sheets if it was one of them."""
    if options.plate_map and "\n" in options.plate_map:
        return text_sheet(options.plate_map.replace("\r\n", "\n").replace("\r", "\n"))
    if options.plate_map:
        if options.plate_map not in sheets or len(sheets) == 1:
            raise InputError(
                f"The plate map '{options.plate_map}' is neither a file nor another sheet. "
                "Check its name."
            )
        return sheets.pop(options.plate_map)()
    maps = [name for name in sheets if {"map", "platemap", "layout"} & set(words(name))]
    if len(maps) == 1 and len(sheets) > 1 and maps[0] != options.sheet:
        return sheets.pop(maps[0])()
    return None


def _choose_sheet(
    sheets: _Sheets, plate_map: Sheet | None, options: ImportOptions, findings: Findings
) -> str:
    if not sheets:
        raise InputError("The file has no table in it. Save the measurements in it and try again.")
    if options.sheet and "" not in sheets:
        for name in sheets:
            if name.strip().casefold() == options.sheet.strip().casefold():
                return name
        raise InputError(f"There is no sheet '{options.sheet}'. Choose one of {listing(sheets)}.")
    if len(sheets) == 1:
        return next(iter(sheets))
    likely = [name for name, load in sheets.items() if _has_table(load, plate_map, options)]
    if len(likely) != 1:
        findings.ask("sheet", "Which sheet holds the measurements?", likely or sheets)
        findings.stop_if_asking()
    others = listing(name for name in sheets if name != likely[0])
    findings.note(f"The sheet '{likely[0]}' was read. No table was recognised in {others}.")
    return likely[0]


def _has_table(load: Callable[[], Sheet], plate_map: Sheet | None, options: ImportOptions) -> bool:
    trial = Findings()
    with suppress(InputError, UnansweredError):
        if not load().cells.empty:
            read_table(
                load(), plate_map, options.replacing(columns={}, ignore=(), values=()), trial
            )
    return bool(trial.layout)
