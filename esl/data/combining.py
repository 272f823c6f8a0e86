"""Several files or sheets as one study. Each is read alone, and so keeps its own controls."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd

from esl.data.cells import per_value
from esl.data.conditions import harmonized
from esl.data.findings import listing
from esl.data.growth import control_doublings
from esl.data.limits import check_wells
from esl.data.measurements import CONDITION_COLUMNS
from esl.data.options import ImportOptions, Question
from esl.data.outcome import Reading
from esl.data.spellings import common_spellings
from esl.data.times import is_day_zero
from esl.errors import InputError

_SHOWN_OF_FIRST = ("sheets", "sheet", "readouts", "plates", "columns", "units", "preview")
_ENDING = re.compile(r"\.(csv|tsv|txt|asc|xls[xmb]?|ods|pzfx|prism|xml|nc)$", re.IGNORECASE)


def combine(readings: Sequence[Reading], names: Sequence[str], each: str | None = None) -> Reading:
    """One reading with the wells of all, in order. Bad input never raises.

    `each` is what a part's name becomes where the part does not say: its experiment (the default),
    plate, cell line or environment. If a part has questions or an error, so has the whole.
    """
    if len(readings) == 1:
        return readings[0]
    parts = dict(zip(_labels(names), readings, strict=True))
    starts = _take_starts(parts)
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
            source=f"{PureWindowsPath(names[0]).name} and {len(names) - 1} more",
            checksum=hashlib.sha256(sums.encode()).hexdigest(),
        )
    return whole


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


def _take_starts(parts: dict[str, Reading]) -> dict[str, pd.DataFrame]:
    """Remove the parts that are named like "Day 0", and return their wells."""
    starts = {}
    for label in filter(is_day_zero, list(parts)):
        part = parts[label]
        wells = part.measurements.as_read if part.measurements else part.untreated
        if wells is not None and len(wells) and not all(map(is_day_zero, parts)):
            kind = wells["kind"].replace(["treated", "control"], "start")
            starts[label] = wells.assign(kind=kind, treatment_h=0.0, growth_h=0.0, viability=np.nan)
            del parts[label]
    return starts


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
            if text in part.about_curves or part.remedies.get(text) in settled:
                continue
            add = whole.warn if text in part.warnings else whole.note
            add = whole.doubt if text in part.doubts else add
            add(text if text in shared else f"{label}: {text}", part.remedies.get(text, ""))
    whole.follow_ups = [one for option, one in asked.items() if option != "each"]


def _join(
    parts: dict[str, Reading], starts: dict[str, pd.DataFrame], each: str | None, whole: Reading
) -> None:
    role = each or "experiment"
    data = {label: part.measurements for label, part in parts.items() if part.measurements}
    check_wells(sum(len(one.table) for one in data.values()))
    tables: dict[str, pd.DataFrame] = {}
    wells, controls = [], []
    for label, one in data.items():
        table, as_read = one.in_own_units, one.as_read
        if start := _own_start(label, list(starts), len(data), role):
            table, as_read = _with_start(table, as_read, starts[start])
            whole.note(f"'{start}' gives the signal at the start for '{label}'.")
        # "Replicate 1" or "Sheet1" of one file is not that of the next, unlike a named experiment.
        numbered = bool(parts[label].follow_ups)
        taken = {name for other in tables.values() for name in other["experiment"].unique()}
        table, as_read, control = (
            _named(frame, role, label, numbered, taken)
            for frame in (table, as_read, parts[label].controls)
        )
        wells.append(as_read)
        tables[label] = table
        controls.append(control)
    wells += [start.assign(plate=label) for label, start in starts.items()]
    if starts:
        whole.note(f"{listing(starts)}: read at time 0, so these wells do not count as treated.")
    _doubt_copies(tables, whole)
    _say_what_parts_are(tables, each, whole)
    table, as_read = (pd.concat(frames, ignore_index=True) for frames in (tables.values(), wells))
    for column in (*CONDITION_COLUMNS, "experiment"):
        spelled = common_spellings(table[column], whole)
        if len(as_read):
            spellings = dict(zip(table[column], spelled, strict=True))
            as_read[column] = as_read[column].map(spellings).fillna(as_read[column])
        table[column] = spelled
    whole.controls = pd.concat(controls, ignore_index=True)
    whole.finish(harmonized(table, whole), as_read, any(one.simulated for one in data.values()))


def _named(
    frame: pd.DataFrame, role: str, label: str, numbered: bool, taken: set[str]
) -> pd.DataFrame:
    """The part's name fills the role. `taken` are the experiments of the parts before."""

    def prefixed(column: str) -> pd.Series:
        return per_value(frame[column], lambda own: f"{label}, {own}" if own else label)

    if frame.empty:
        return frame
    if role == "plate" or (role == "experiment" and numbered):
        return frame.assign(**{role: prefixed(role)})
    named = frame.assign(**{role: frame[role].mask(frame[role] == "", label)})
    # Two files of one experiment are two plates, even if each calls its own "1".
    return (
        named.assign(plate=prefixed("plate"))
        if taken & set(named["experiment"].unique()) - {""}
        else named
    )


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
        whole.note(
            f"{listing(experiments)} were taken as separate experiments. If they are plates of one "
            "experiment, or cell lines, say so.",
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


def _own_start(label: str, starts: list[str], others: int, role: str) -> str:
    """The day-0 plate of a part: the only one, or the one whose name begins alike."""
    if len(starts) == 1 and (others == 1 or role == "plate"):
        return starts[0]
    for start in starts:
        # "exp1 day0" serves "exp1 day3", but not "exp2 day3".
        stem = re.sub(r"(day|d|time|t)[\s_-]*(0|zero).*", "", start.casefold())
        if stem and label.casefold().startswith(stem):
            return start
    return ""


def _with_start(
    table: pd.DataFrame, as_read: pd.DataFrame, start: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if as_read.empty or as_read["control"].isna().all():
        raise InputError("A plate of day 0 is of use only where the values are a raw signal.")
    sample = ["cell_line", "environment"]
    blanks = start["value"][start["kind"] == "blank"]
    level = start[start["kind"] == "start"].groupby(sample)["value"].median()
    level -= blanks.median() if len(blanks) else 0.0
    as_read = as_read.drop(columns="signal_at_start").join(level.rename("signal_at_start"), sample)
    keys = [*sample, "experiment", "plate", "well", "treatment_h", "growth_h", "viability"]
    treated = as_read[as_read["kind"] == "treated"].drop_duplicates(keys)
    own = table[keys].merge(treated, "left", keys).set_axis(table.index)
    return table.assign(control_doublings=control_doublings(own)), as_read
