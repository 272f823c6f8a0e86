"""What a user can tell the reader, and how the reader asks for it."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from esl.errors import InputError

DOSE_UNITS = ("M", "mM", "µM", "nM", "pM")
TIME_UNITS = ("hours", "days", "minutes")
ACROSS = ("replicate", "cell_line", "environment", "drug", "support_dose", "treatment_h")


def _option(help_text: str, choices: tuple[str, ...] = ()) -> Any:
    return field(default=None, metadata={"help": help_text, "choices": choices})


def flag_of(option: str) -> str:
    """An option's name on the command line."""
    return "--column" if option == "columns" else f"--{option.replace('_', '-')}"


class OptionError(InputError):
    """A refusal that an option can lift. Whoever shows it adds the option's flag or menu."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option


@dataclass(frozen=True)
class Question:
    """Something that the file does not say."""

    option: str  # a field of ImportOptions
    prompt: str
    choices: tuple[str, ...] = ()
    role: str = ""  # for the option `columns`: the role that needs a header

    @property
    def kind(self) -> str:
        """What the answer is: a `choice`, a `number` of hours, or the `cells` of a plate map."""
        return "choice" if self.choices else "cells" if self.option == "plate_map" else "number"

    @property
    def flag(self) -> str:
        """How to answer on the command line."""
        if self.role:
            return f"--column {self.role}=HEADER, with one of: {', '.join(self.choices)}"
        value = {"number": "HOURS", "cells": "FILE"}.get(self.kind, "|".join(self.choices))
        return f"{flag_of(self.option)} {value}"


@dataclass(frozen=True)
class ImportOptions:
    """Facts that a file leaves out. Each field's metadata holds its `help` and `choices`."""

    treatment_h: float | None = _option("Hours that the cells spent in the drug.")
    growth_h: float | None = _option("Drug-free hours between wash-out and read-out.")
    dose_unit: str | None = _option("Unit of the doses that have none in the file.", DOSE_UNITS)
    response: str | None = _option(
        "What the values are; signal is any raw read-out.", ("viability", "inhibition", "signal")
    )
    drug: str | None = _option("The main drug: picks it from the file's drugs, or names it.")
    sheet: str | None = _option("Name of the worksheet or Prism table to read.")
    columns: dict[str, str] = field(
        default_factory=dict, metadata={"help": "The header of the column that has a role."}
    )
    ignore: tuple[str, ...] = field(default=(), metadata={"help": "Headers of columns to skip."})
    values: tuple[str, ...] = field(
        default=(), metadata={"help": "Headers of further response columns in a wide table."}
    )
    support_drug: str | None = _option("The second drug: picks it from the file's, or names it.")
    support_dose_unit: str | None = _option("Unit of the second drug's doses.", DOSE_UNITS)
    dose_scale: str | None = _option("Whether doses are logarithms.", ("linear", "log10"))
    time_unit: str | None = _option("Unit of the times that have none in the file.", TIME_UNITS)
    response_scale: str | None = _option(
        "Whether viability or inhibition runs to 100 or to 1.", ("percent", "fraction")
    )
    across: str | None = _option("What differs between the columns of a wide table.", ACROSS)
    plate_map: str | None = _option("What each well holds: a file, a sheet's name or pasted cells.")
    grid: str | None = _option("Which of several plate grids to read: its number, or all.")
    decimal: str | None = _option("The decimal mark.", ("point", "comma"))
    encoding: str | None = _option("Encoding of a text file, such as cp1252 or shift_jis.")

    def __post_init__(self) -> None:
        # JSON and the command line hand over a list, or nothing.
        object.__setattr__(self, "ignore", tuple(self.ignore or ()))
        object.__setattr__(self, "values", tuple(self.values or ()))
        object.__setattr__(self, "columns", dict(self.columns or {}))

    def answering(self, question: Question, answer: str | float) -> "ImportOptions":
        """These options with one question answered."""
        if question.role:
            return self.with_role(str(answer), question.role)
        change: dict[str, Any] = {question.option: answer}
        return replace(self, **change)

    def with_role(self, header: str, role: str) -> "ImportOptions":
        """These options after a role was picked for a column; the role `ignore` skips it."""
        columns = {key: value for key, value in self.columns.items() if value != header}
        lists: dict[str, Any] = {
            name: [other for other in getattr(self, name) if other != header]
            for name in ("ignore", "values")
        }
        if role in lists:
            lists[role].append(header)
        else:
            columns[role] = header
        return replace(self, columns=columns, **lists)

    def check(self) -> None:
        """Refuse values that cannot be meant. Units are checked where they are converted."""
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata.get("choices")
            if value and choices and value not in choices and not option.name.endswith("unit"):
                raise InputError(
                    f"'{value}' is not a choice for {option.name.replace('_', ' ')}. "
                    f"Use one of: {', '.join(choices)}."
                )
        if self.treatment_h is not None and not 0 < self.treatment_h < math.inf:
            raise InputError(f"The treatment time is {self.treatment_h:g} h. Give hours above 0.")
        if self.growth_h is not None and not 0 <= self.growth_h < math.inf:
            raise InputError(f"The growth time is {self.growth_h:g} h. Give 0 or more hours.")
