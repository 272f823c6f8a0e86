"""A visitor's files, each with its import options, and the one study that they make."""

import hashlib
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath

import pandas as pd

from esl.calibration.result import Result
from esl.calibration.result_file import read_result, write_result
from esl.calibration.settings import Settings
from esl.data import MAX_FILE_BYTES, ImportOptions, Measurements, Reading, combine, inspect
from esl.data.limits import check_bytes
from esl.data.part_names import is_day_zero
from esl.data.plate_map import TITLE
from esl.data.reading import plate_map_text
from esl.data.units import words
from esl.errors import InputError

MOST_FILES = 200
_RESULT_OPENING = b"\x89HDF"
MARKS = ("excluded", "kept")  # the columns of `Measurements.table` that a visitor sets by clicking
File = tuple[str, bytes]  # a name and a content
# These answers are about one file alone, so a file that is added later does not inherit them.
_OWN_OPTIONS = ("sheet", "block", "grid", "confirm")


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes
    checksum: str
    options: ImportOptions

    @classmethod
    def of(cls, name: str, content: bytes, options: ImportOptions | None = None) -> "Upload":
        return cls(name, content, hashlib.sha256(content).hexdigest(), options or ImportOptions())

    @classmethod
    def holding(cls, measurements: Measurements) -> "Upload":
        """Wells whose file is gone, as a result without fits, so that more can be joined."""
        stream = io.BytesIO()
        write_result(Result(measurements, Settings(), ()), stream)
        return cls.of(measurements.source or "Earlier wells", stream.getvalue())

    @cached_property
    def reading(self) -> Reading:
        """Slow on first use, which should therefore be in the background."""
        if self.content.startswith(_RESULT_OPENING):
            return Reading.of(read_result(io.BytesIO(self.content), self.name).measurements)
        return inspect(self.content, self.name, self.options)

    @property
    def needs_map(self) -> bool:
        """Whether the file has wells, but only a plate map can say what is in them."""
        reading = self.reading
        asks = any(question.kind == "cells" for question in reading.questions)
        refused = bool(self.options.plate_map and reading.error)
        return not reading.plates.empty and (asks or refused or reading.plate_map is not None)

    def read_with(self, options: ImportOptions) -> "Upload":
        return self if options == self.options else replace(self, options=options)


Uploads = tuple[Upload, ...]


def read_study(uploads: Uploads) -> Reading:
    readings, names = [one.reading for one in uploads], [one.name for one in uploads]
    return combine(readings, names, uploads[0].options.each)


def is_result(file: File) -> bool:
    return file[0].lower().endswith(".nc") or file[1].startswith(_RESULT_OPENING)


def _is_map(file: File) -> bool:
    """Whether a file is a plate map: one that ESL saved, or one so named that is no data."""
    name, content = file
    if TITLE.encode() in content[:40]:
        return True
    named = {"map", "platemap", "layout"} & set(words(name))
    return bool(named) and (reading := inspect(content, name)).plates.empty and bool(reading.error)


def replaced(uploads: Uploads, files: Sequence[File]) -> Uploads:
    """A new study of these files. A plate map alone goes to the plates that are open."""
    has_plates = any(one.needs_map for one in uploads)
    return joined(uploads if has_plates and all(map(_is_map, files)) else (), files)


def joined(uploads: Uploads, files: Sequence[File]) -> Uploads:
    """The uploads with more files, which are read as the last one is, if they can be.

    A plate map among the files is not an upload of its own: it becomes the others' map.
    """
    if any(map(is_result, files)):
        raise InputError("A saved result cannot be joined with other files. Open it alone.")
    options = ImportOptions()
    if uploads:
        options = uploads[-1].options.replacing(**dict.fromkeys(_OWN_OPTIONS))
    if maps := list(filter(_is_map, files)):
        files = [file for file in files if file not in maps]
        if len(maps) > 1 or not (files or uploads):
            raise InputError("Give one plate map, together with the plate reader's files.")
        text = plate_map_text(maps[0][1])
        if not files:
            return tuple(one.read_with(one.options.replacing(plate_map=text)) for one in uploads)
        options = options.replacing(plate_map=text)
    if len(uploads) + len(files) > MOST_FILES:
        raise InputError(f"A study may have up to {MOST_FILES} files.")
    sizes = [len(one.content) for one in uploads] + [len(content) for _, content in files]
    check_bytes(sum(sizes), MAX_FILE_BYTES, "The study")
    for name, content in files:
        upload = Upload.of(_unused_name(name, uploads), content, options)
        if twins := [one.name for one in uploads if one.checksum == upload.checksum]:
            raise InputError(
                f"{name} holds exactly what {twins[0]} does, and would count as a repeat of it. "
                "Choose the files again without it."
            )
        uploads += (_with_fitting_options(upload),)
    return uploads


def _unused_name(name: str, uploads: Uploads) -> str:
    """Files name their experiments, so two must not share a name, whatever its ending."""
    taken, path = {PurePath(one.name).stem for one in uploads}, PurePath(name)
    numbered = (f"{path.stem} {number}{path.suffix}" for number in range(2, MOST_FILES + 2))
    return next(one for one in (name, *numbered) if PurePath(one).stem not in taken)


def _with_fitting_options(upload: Upload) -> Upload:
    """Inherited options may not suit a file of another layout, which then starts afresh."""
    if upload.reading.error and not upload.needs_map:
        fresh = upload.read_with(ImportOptions(each=upload.options.each))
        return upload if fresh.reading.error else fresh
    if upload.reading.measurements and upload.options.plate_map and not upload.needs_map:
        return upload.read_with(upload.options.replacing(plate_map=None))
    return upload


def carry_marks(
    old: Measurements, old_uploads: Uploads, new: Measurements, new_uploads: Uploads
) -> tuple[Measurements, bool]:
    """`new` with the wells that the visitor marked in `old`, and whether any mark was lost."""
    if not (old.table[list(MARKS)].any(axis=None) or new.table["excluded"].any()):
        return new, False
    table, lost = new.table.copy(), False
    parts = _by_file(new, new_uploads)
    for checksum, (marked, as_read) in _by_file(old, old_uploads).items():
        clicked = {mark: marked[mark].to_numpy() != as_read[mark].to_numpy() for mark in MARKS}
        if checksum not in parts or not any(rows.any() for rows in clicked.values()):
            continue
        rows, fresh = parts[checksum]
        keys, new_keys = _well_keys(as_read), _well_keys(fresh)
        for mark in MARKS:
            choices = dict(zip(keys[clicked[mark]], marked[mark][clicked[mark]], strict=True))
            found = new_keys.isin(list(choices))
            table.loc[rows.index[found], mark] = [choices[key] for key in new_keys[found]]
            lost |= found.sum() < len(choices)
    return replace(new, table=table), lost


def _by_file(study: Measurements, uploads: Uploads) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """By checksum, each file's rows of the study, and the same rows as that file alone gives."""
    tables = {one: one.reading.measurements.table for one in uploads if one.reading.measurements}
    if sum(map(len, tables.values())) > len(study.table):  # plates of day 0 give no rows
        tables = {
            one: own for one, own in tables.items() if not is_day_zero(PurePath(one.name).stem)
        }
    parts, start = {}, 0
    for upload, own in tables.items():
        parts[upload.checksum] = study.table.iloc[start : start + len(own)], own
        start += len(own)
    return parts


def _well_keys(table: pd.DataFrame) -> pd.Index:
    """What tells a file's wells apart, and stays the same when it is read with other options."""
    if (table["well"] != "").all():
        place = table["plate"] + " " + table["well"]
        return pd.Index(place + " " + place.groupby(place).cumcount().astype(str))
    # Without positions, the wells are the same only if all their values keep their order.
    order = hashlib.sha256(table["viability"].rank().to_numpy().tobytes()).hexdigest()[:16]
    return pd.Index([f"{order} {row}" for row in range(len(table))])
