"""The way from a file to measurements: sheets, a table, wells, viability, conditions."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cache
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from esl.data.cells import Sheet, column_letters
from esl.data.combining import combine
from esl.data.conditions import as_text, into_conditions
from esl.data.doubts import question_the_impossible
from esl.data.findings import Findings, UnansweredError, listing
from esl.data.formats import open_sheets
from esl.data.formats.text import text_sheet
from esl.data.layouts import read_table
from esl.data.limits import check_bytes
from esl.data.measurements import AS_READ_COLUMNS, ORIGIN_COLUMNS, TIDY_COLUMNS
from esl.data.options import ImportOptions, OptionError
from esl.data.outcome import Reading
from esl.data.part_names import hours_in, is_day_zero
from esl.data.repeats import with_experiments
from esl.data.response import settle_response, with_viability
from esl.data.units import words
from esl.data.wells import read_wells
from esl.errors import InputError

PREVIEW_ROWS, PREVIEW_COLUMNS = 200, 60
_Sheets = dict[str, Callable[[], Sheet]]


def inspect(content: bytes, name: str, options: ImportOptions | None = None) -> Reading:
    """Read a file or pasted cells as far as possible. Bad input never raises."""
    reading = Reading()
    with reading.catching():
        reading = _read_sheets(content, name, options or ImportOptions(), reading)
    if reading.measurements:
        reading.measurements = replace(
            reading.measurements,
            source=PureWindowsPath(name).name,  # splits at either kind of slash
            checksum=hashlib.sha256(content).hexdigest(),
        )
    return reading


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


def for_own_tables(sheet: Sheet, options: ImportOptions) -> ImportOptions:
    """The options that make ESL's own output read back exactly."""
    header = set(sheet.cells.iloc[0])
    if header >= {*TIDY_COLUMNS, *ORIGIN_COLUMNS} and not options.response_scale:
        options = options.replacing(response_scale="fraction")
    # Doses by mass are written as `dose` and `dose_unit`, beside a `dose_uM` that lacks them.
    twins = [f"{role}_uM" for role in ("dose", "support_dose")]
    twins = [name for name in twins if {name, name[:-3], f"{name[:-3]}_unit"} <= header]
    return options.replacing(ignore=[*options.ignore, *twins])


def _read_sheets(content: bytes, name: str, options: ImportOptions, reading: Reading) -> Reading:
    options.check()
    opened = open_sheets(content, options.encoding, reading)
    sheets: _Sheets = {name: cache(load) for name, load in opened.items()}
    reading.sheets = tuple(filter(None, sheets))
    plate_map = _take_plate_map(sheets, options)
    chosen = _choose_sheets(sheets, plate_map, options, reading)
    parts = [deepcopy(reading) for _ in chosen]
    for title, part in zip(chosen, parts, strict=True):
        part.sheet = title
        with part.catching():
            own = _with_time_of(title if chosen[1:] else PureWindowsPath(name).name, options)
            _read(sheets[title](), plate_map, own, part)
    return combine(parts, chosen, options.each)


def _with_time_of(name: str, options: ImportOptions) -> ImportOptions:
    if options.each != "treatment_h":
        return options
    # Any time will do for day 0, since none of its wells will count as treated.
    if not (hours := 1.0 if is_day_zero(name) else hours_in(name)):
        raise OptionError(f"The name '{name}' holds no treatment time, such as 48 h.", "each")
    return options.replacing(treatment_h=hours)


def _read(sheet: Sheet, plate_map: Sheet | None, options: ImportOptions, findings: Reading) -> None:
    if sheet.cells.empty:
        raise OptionError("The sheet is empty. Choose one that holds the measurements.", "sheet")
    findings.notices += sheet.notices
    findings.preview = sheet.cells.iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS].rename(
        columns=column_letters
    )
    options = for_own_tables(sheet, options)
    table = read_table(sheet, plate_map, options, findings)
    everything = read_wells(table, sheet.separator, options, findings)
    wells, faulty = (everything[everything["usable"] == state] for state in (True, False))
    if not (wells["kind"] == "treated").any():
        findings.untreated = _as_read(wells)
        raise _nothing_left(findings, at_start=bool((everything["kind"] == "start").all()))
    kind, scale = settle_response(wells, table.headers.get("response", ""), options, findings)
    findings.stop_if_asking()
    wells = with_viability(with_experiments(wells, table, options, findings), kind, scale, findings)
    treated = wells[wells["kind"] == "treated"]
    findings.drop(treated["row"][np.isinf(treated["viability"])], "the response is too large")
    if (treated := treated[np.isfinite(treated["viability"])]).empty:
        raise _nothing_left(findings)
    measured = into_conditions(treated, options, findings)
    everything = pd.concat([wells, faulty]).sort_index() if len(faulty) else wells
    question_the_impossible(measured, everything, table.headers, options, findings)
    as_read = _as_read(everything)
    if as_read["well"].any():
        from esl.data.plate_quality import plate_warnings  # SciPy is slow to import

        for warning in plate_warnings(as_read):
            findings.warn(warning)
    findings.finish(measured, as_read, bool(treated["simulated"].any()))


def _as_read(wells: pd.DataFrame) -> pd.DataFrame:
    names = {"response": "value", "dose_uM": "dose", "support_dose_uM": "support_dose"}
    wells = wells.rename(columns=names).reindex(columns=AS_READ_COLUMNS)
    return as_text(wells)


def _nothing_left(findings: Findings, at_start: bool = False) -> InputError:
    remedy = " Every time in the file is 0. If that only numbers the read, give the treatment time."
    return InputError(
        " ".join(["No treated well is left.", *findings.dropped_in_words(4)])
        + " Each well needs a dose above 0, a treatment time and a number as its response."
        + (remedy if at_start else "")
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


def _choose_sheets(
    sheets: _Sheets, plate_map: Sheet | None, options: ImportOptions, findings: Findings
) -> list[str]:
    if not sheets:
        raise InputError("The file has no table in it. Save the measurements in it and try again.")
    known = {name.strip().casefold(): name for name in reversed(sheets)}
    wanted = "" if "" in sheets else (options.sheet or "").strip().casefold()
    for names in ([wanted], [name.strip() for name in wanted.split(",")]):
        if wanted and set(names) <= known.keys():
            return [known[name] for name in dict.fromkeys(names)]
    if wanted not in ("", "all"):
        raise InputError(f"There is no sheet '{options.sheet}'. Choose one of {listing(sheets)}.")
    if len(sheets) == 1:
        return list(sheets)
    likely = [name for name, load in sheets.items() if _has_table(load, plate_map, options)]
    if not likely or (len(likely) > 1 and not wanted):
        prompt = "Which sheet holds the measurements?"
        if likely:
            prompt += " If they are parts of one study, choose all."
        findings.ask("sheet", prompt, [*likely, "all"] if likely else sheets)
        findings.stop_if_asking()
    if others := listing(name for name in sheets if name not in likely):
        read = f"sheets {listing(likely)} were" if likely[1:] else f"sheet '{likely[0]}' was"
        findings.note(f"The {read} read. No table was recognised in {others}.")
    return likely


def _has_table(load: Callable[[], Sheet], plate_map: Sheet | None, options: ImportOptions) -> bool:
    trial = Findings()
    with suppress(InputError, UnansweredError):
        if not load().cells.empty:
            read_table(
                load(), plate_map, options.replacing(columns={}, ignore=(), values=()), trial
            )
    return bool(trial.layout)
