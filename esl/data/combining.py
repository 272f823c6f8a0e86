"""Several files or sheets as one study. Each is read alone, and so keeps its own controls."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd

from esl.data.cells import per_value
from esl.data.conditions import harmonized, share_single_drug_wells
from esl.data.day_zero import own_start, take_starts, with_start
from esl.data.findings import listing
from esl.data.limits import check_wells
from esl.data.measurements import CONDITION_COLUMNS
from esl.data.options import ImportOptions, Question
from esl.data.outcome import Reading
from esl.data.part_names import hours_in, without_hours
from esl.data.spellings import common_spellings

_SHOWN_OF_FIRST = (
    "sheets",
    "sheet",
    "readouts",
    "columns",
    "units",
    "preview",
    "plates",
    "plate_map",
    "blocks",
)
_ASSUMED = "were taken as separate experiments. If they are plates of one, or cell lines, say so."
_ENDING = re.compile(r"\.(csv|tsv|txt|asc|xls[xmb]?|ods|pzfx|prism|xml|nc)$", re.IGNORECASE)


def combine(readings: Sequence[Reading], names: Sequence[str], each: str | None = None) -> Reading:
    """One reading with the wells of all, in order. Bad input never raises.

    `each` is what a part's name becomes where the part does not say: its experiment (the default),
    plate, cell line, environment or time. If a part has questions or an error, so has the whole.
    """
    if len(readings) == 1:
        return readings[0]
    parts = dict(zip(_labels(names), readings, strict=True))
    starts = take_starts(parts)
    read = {label: part for label, part in parts.items() if part.measurements}
    for label, part in parts.items():
        if label not in read and not (part.controls_failed and read):
            return _stopped(label, part)
    first = next(iter(read.values()))
    whole = Reading(
        layout=", ".join(dict.fromkeys(part.layout for part in read.values() if part.layout)),
        **{name: getattr(first, name) for name in _SHOWN_OF_FIRST},
    )
    with whole.catching():
        ImportOptions(each=each).check()
        _gather_messages(read, each, whole)
        for label in (label for label in parts if label not in read):
            whole.warn(
                f"'{label}' was left out, because its controls are missing or have no signal."
            )
        _join(read, starts, each, whole)
    if whole.measurements:
        sums = "".join(part.measurements.checksum for part in read.values() if part.measurements)
        whole.measurements = replace(
            whole.measurements,
            source=_source(names),
            checksum=hashlib.sha256(sums.encode()).hexdigest(),
        )
    return whole


def _source(names: Sequence[str]) -> str:
    """Such as "day1.csv and 2 more", also where the first part is itself several files."""
    first, more = PureWindowsPath(names[0]).name, len(names) - 1
    if earlier := re.fullmatch(r"(.*) and (\d+) more", first):
        first, more = earlier[1], more + int(earlier[2])
    return f"{first} and {more} more"


def _labels(names: Sequence[str]) -> list[str]:
    """Names without their ending, and with their folder or a number if they would be equal."""
    paths = [_ENDING.sub("", name) for name in names]
    labels = [
        PureWindowsPath(path).name if path != name else name
        for path, name in zip(paths, names, strict=True)
    ]
    if len(set(labels)) < len(labels):
        labels = [" ".join(PureWindowsPath(path).parts[-2:]) for path in paths]
    if len({label.casefold() for label in labels}) < len(labels):
        labels = [f"{label} ({number})" for number, label in enumerate(labels, 1)]
    return labels


def _stopped(label: str, part: Reading) -> Reading:
    return replace(
        part,
        error=f"{label}: {part.error}" if part.error else "",
        questions=[replace(one, prompt=f"{label}: {one.prompt}") for one in part.questions],
        remedies=part.remedies | {f"{label}: {text}": name for text, name in part.remedies.items()},
    )


def _gather_messages(parts: dict[str, Reading], each: str | None, whole: Reading) -> None:
    """What holds for every part is said once, and the rest under the part's name."""
    said = {
        label: [*part.notices, *part.dropped_in_words(5), *part.warnings]
        for label, part in parts.items()
    }
    asked: dict[str, Question] = {}
    shared = set.intersection(*map(set, said.values()))
    # Where each file is an experiment, nobody need be told that its replicates are wells.
    settled = {"each", "repeats"} if each in (None, "experiment") else {"each"}
    for label, part in parts.items():
        assumed = {option for option in part.remedies.values() if option in settled}
        asked |= {one.option: one for one in part.follow_ups if one.option not in assumed}
        for text in said[label]:
            outdated = text in part.about_curves or text.endswith(_ASSUMED)
            if outdated or part.remedies.get(text) in settled:
                continue
            add = whole.warn if text in part.warnings else whole.note
            add = whole.doubt if text in part.doubts else add
            add(text if text in shared else f"{label}: {text}", part.remedies.get(text, ""))
    whole.follow_ups = [one for option, one in asked.items() if option != "each"]


def _join(
    parts: dict[str, Reading], starts: dict[str, pd.DataFrame], each: str | None, whole: Reading
) -> None:
    data = {label: part.measurements for label, part in parts.items() if part.measurements}
    check_wells(sum(len(one.table) for one in data.values()))
    one_experiment = len(data) == 1 or each in ("plate", "treatment_h")
    tables: dict[str, pd.DataFrame] = {}
    wells, controls, experiments = [], [], set[str]()
    for label, one in data.items():
        table, as_read = one.in_own_units, one.as_read
        if start := own_start(label, list(starts), one_experiment):
            table, as_read = with_start(table, as_read, starts[start])
            whole.note(f"'{start}' gives the signal at the start for '{label}'.")
        # "Replicate 1" or "Sheet1" of one file is not that of the next, unlike a named experiment.
        name = partial(_named, label=label, each=each, numbered=bool(parts[label].follow_ups))
        frames = [name(frame) for frame in (table, as_read, parts[label].controls)]
        own = set(frames[0]["experiment"].unique())
        if own & experiments - {""} or each in ("plate", "treatment_h"):
            # Two files of one experiment are two plates, even if each calls its own "1".
            frames = [_prefixed(frame, "plate", label) for frame in frames]
        experiments |= own
        tables[label] = frames[0]
        wells.append(frames[1])
        controls.append(frames[2])
    if starts:
        wells += [start.assign(plate=label) for label, start in starts.items()]
        whole.note(f"{listing(starts)}: read at time 0, so these wells do not count as treated.")
    _doubt_copies(tables, whole)
    _doubt_times(tables, whole)
    _say_what_parts_are(tables, each, whole)
    table, as_read = (pd.concat(frames, ignore_index=True) for frames in (tables.values(), wells))
    for column in (*CONDITION_COLUMNS, "experiment"):
        spelled = common_spellings(table[column], whole)
        if len(as_read):
            spellings = dict(zip(table[column], spelled, strict=True))
            as_read[column] = as_read[column].map(spellings).fillna(as_read[column]).astype(object)
        table[column] = spelled
    whole.controls = pd.concat(controls, ignore_index=True)
    table = share_single_drug_wells(table, whole).reset_index(drop=True)
    whole.finish(harmonized(table, whole), as_read, any(one.simulated for one in data.values()))


def _named(frame: pd.DataFrame, label: str, each: str | None, numbered: bool) -> pd.DataFrame:
    """The part's name fills the column that `each` names, wherever that is empty."""
    column = each or "experiment"
    if each == "treatment_h":
        column, label = "experiment", without_hours(label)
    if frame.empty or each == "plate" or not label:
        return frame
    if column == "experiment" and numbered:
        return _prefixed(frame, column, label)
    return frame.assign(**{column: frame[column].mask(frame[column] == "", label)})


def _prefixed(frame: pd.DataFrame, column: str, label: str) -> pd.DataFrame:
    if frame.empty:
        return frame
    names = per_value(frame[column], lambda own: f"{label}, {own}" if own else label)
    return frame.assign(**{column: names})


def _say_what_parts_are(tables: dict[str, pd.DataFrame], each: str | None, whole: Reading) -> None:
    names, words = listing(tables), ImportOptions.param.each.choices[each or "experiment"]
    if len(tables) < 2:
        return
    whole.follow_up("each", f"What is each of {names}?")
    experiments = pd.concat([table["experiment"] for table in tables.values()]).unique()
    if each not in (None, "experiment"):
        whole.note(f"Each of {names} was taken as {words}.")
    elif each or not set(tables) & set(experiments):
        whole.note(f"The study has the experiments {listing(experiments)}.")
    else:
        whole.note(f"{listing(experiments)} {_ASSUMED}", "each")


def _doubt_times(tables: dict[str, pd.DataFrame], whole: Reading) -> None:
    named = set(map(hours_in, tables)) - {None}
    times = pd.concat([table[["treatment_h", "growth_h"]] for table in tables.values()])
    if len(named) > 1 and len(times.drop_duplicates()) == 1:
        whole.doubt(
            f"{listing(tables)} are named for different times, but all were read as "
            f"{times['treatment_h'].iloc[0]:g} h. Say that each is a treatment time.",
            "each",
        )


def _doubt_copies(tables: dict[str, pd.DataFrame], whole: Reading) -> None:
    seen: dict[bytes, str] = {}
    for label, table in tables.items():
        for _, values in table.groupby("experiment", sort=False)["viability"]:
            if (twin := seen.setdefault(np.sort(values).tobytes(), label)) != label:
                whole.doubt(
                    f"'{twin}' and '{label}' hold the same values, so one measurement may count "
                    "twice. Leave out the copy."
                )
