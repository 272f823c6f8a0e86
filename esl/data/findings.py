"""What the reader learns on its way through a file, kept even if it has to stop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from esl.data.cells import Table
from esl.data.options import ImportOptions, Question

_CHOICES = {option.name: tuple(option.choices) for option in ImportOptions.declared()}


class Column(NamedTuple):
    header: str  # unique within the table
    role: str  # a key of ROLES


class UnansweredError(Exception):
    """Reading cannot go on until the open questions are answered."""


@dataclass
class Findings:
    """The account of one attempt to read a file."""

    layout: str = ""
    sheets: tuple[str, ...] = ()
    sheet: str = ""
    readouts: tuple[str, ...] = ()  # the file's read-outs, if it has several
    blocks: tuple[str, ...] = ()  # ranges such as C5:N12 that were read as plates
    plate_map: Table | None = None  # the map in use, before it is joined with the wells
    plates: pd.DataFrame = field(default_factory=pd.DataFrame)  # plate, well, elapsed_h, signal
    columns: list[Column] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # role -> unit in the file
    preview: pd.DataFrame = field(default_factory=pd.DataFrame)  # the first cells, by row number
    controls: pd.DataFrame = field(default_factory=pd.DataFrame)  # one row per group of controls
    dropped: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["row", "reason"]))
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # warnings that stay with the result
    questions: list[Question] = field(default_factory=list)
    follow_ups: list[Question] = field(default_factory=list)  # optional, answered or not
    controls_failed: bool = False  # reading stopped because no well has a usable control
    remedies: dict[str, str] = field(default_factory=dict)  # message -> the option that acts on it

    def note(self, text: str, option: str = "") -> None:
        self._add(self.notices, text, option)

    def warn(self, text: str, option: str = "") -> None:
        self._add(self.warnings, text, option)

    def doubt(self, text: str, option: str = "") -> None:
        """Warn of a sign that the file was misread, which bears on every result from it."""
        self.warn(text, option)
        self._add(self.doubts, text, option)

    def _add(self, messages: list[str], text: str, option: str) -> None:
        if text not in messages:
            messages.append(text)
        if option:
            self.remedies[text] = option

    def with_remedy(self, text: str, pointer: Callable[[str], str]) -> str:
        """A message, and where to find its option. That is a flag or a menu, as `pointer` says."""
        return f"{text} {pointer(self.remedies[text])}".strip() if text in self.remedies else text

    def ask(self, option: str, prompt: str, choices: Iterable[str] = (), role: str = "") -> None:
        if not any((asked.option, asked.role) == (option, role) for asked in self.questions):
            offered = tuple(choices) or _CHOICES[option]
            self.questions.append(Question(option, prompt, offered, role))

    def follow_up(self, option: str, prompt: str) -> None:
        """Ask without stopping, where there is a safe assumption to go on with."""
        self.follow_ups.append(Question(option, prompt, _CHOICES[option]))

    def stop_if_asking(self) -> None:
        if self.questions:
            raise UnansweredError

    def drop(self, rows: Iterable[int], reason: str | Iterable[str]) -> None:
        """Record rows that are left out, with one reason for all or one for each."""
        reasons = reason if isinstance(reason, str) else list(reason)
        new = pd.DataFrame({"row": list(rows), "reason": reasons}).drop_duplicates()
        if len(new):
            both = pd.concat([self.dropped, new]) if len(self.dropped) else new
            self.dropped = both.sort_values("row", kind="stable", ignore_index=True)

    def dropped_in_words(self, most: int = 30) -> list[str]:
        """One sentence for each reason."""
        sentences: list[str] = []
        for reason, rows in self.dropped.groupby("reason", sort=False)["row"]:
            if len(sentences) == most:
                return [*sentences, f"In all, {self.dropped['row'].nunique():,} rows lost values."]
            sentences.append(f"Left out {name_rows(rows)}: {reason}.")
        return sentences


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items in quotes, and how many more there are."""
    names = [f"'{str(item)[:60]}'" for item in dict.fromkeys(items)]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def name_rows(rows: Iterable[int], most: int = 20) -> str:
    """'row 3' or 'rows 3, 8, 9'."""
    numbers = list(dict.fromkeys(rows))
    more = f" and {len(numbers) - most:,} more" if len(numbers) > most else ""
    return f"{'rows' if len(numbers) > 1 else 'row'} {', '.join(map(str, numbers[:most]))}{more}"
