"""Reading files from disk, for Python and the command line, where no one can be asked."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

from esl.data.combining import combine
from esl.data.measurements import Measurements
from esl.data.options import ImportOptions, Question, flag_of
from esl.data.outcome import Reading
from esl.data.reading import inspect, plate_map_text, read_bytes
from esl.errors import InputError

Source = str | PathLike[str] | Measurements


def read_measurements(
    source: Source | Sequence[Source], options: ImportOptions | None = None
) -> Measurements:
    """Read a file, or several as one study. Earlier measurements may be among them.

    Raises `InputError` with what is wrong, or still has to be said. Doubts, and what was assumed
    about repeats, are logged as warnings; the measurements' `notices` have every message.
    """
    sources = [source] if isinstance(source, str | PathLike | Measurements) else list(source)
    reading = _read(sources, options or ImportOptions(), flags=False)
    for text in (*reading.notices, *reading.doubts):
        if text in reading.doubts or reading.remedies.get(text) in ("repeats", "each"):
            logging.getLogger("esl").warning(reading.with_remedy(text, _point_to_keyword))
    assert reading.measurements
    return reading.measurements


def read_with_flags(
    sources: Sequence[Source], options: ImportOptions
) -> tuple[Measurements, list[str]]:
    """The measurements, and their notices as the command line shows them."""
    reading = _read(sources, options, flags=True)
    assert reading.measurements
    notices = reading.measurements.notices
    return reading.measurements, [reading.with_remedy(text, _point_to_flag) for text in notices]


def _read(sources: Sequence[Source], options: ImportOptions, flags: bool) -> Reading:
    if not sources:
        raise InputError("There is no file to read.")
    # Only here may the plate map be a path: `inspect` serves visitors and opens no file.
    with suppress(OSError):
        plate_map = options.plate_map
        if plate_map and "\n" not in plate_map and Path(plate_map).is_file():
            options = options.replacing(plate_map=plate_map_text(read_bytes(plate_map)))
    names = [one.source if isinstance(one, Measurements) else str(one) for one in sources]
    readings = [
        Reading.of(one)
        if isinstance(one, Measurements)
        else inspect(read_bytes(name), name, options)
        for one, name in zip(sources, names, strict=True)
    ]
    reading = combine(readings, names, options.each)
    if reading.measurements is None:
        asked = " ".join(
            f"{one.prompt} Answer with {one.flag if flags else one.keyword}."
            for one in reading.questions
        )
        refusal = reading.with_remedy(reading.error, _point_to_flag if flags else _point_to_keyword)
        place = f"{Path(names[0]).name}: " if len(names) == 1 else ""
        raise InputError(place + (refusal or asked))
    return reading


def _point_to_flag(option: str) -> str:
    if option in ("repeats", "each"):
        return f"Use {Question(option, '').flag}."
    return f"Use {flag_of(option)}{' ROLE=HEADER' if option == 'columns' else ''}."


def _point_to_keyword(option: str) -> str:
    return "Use repeats='experiments'." if option == "repeats" else f"Use the keyword {option}."
