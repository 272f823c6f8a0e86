"""What a user can tell the reader, and how the reader asks for it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import Any

import param

from esl.errors import InputError

DOSE_UNITS = ("M", "mM", "µM", "nM", "pM", "mg/mL", "µg/mL", "ng/mL", "mg/L", "ppm", "%")
TIME_UNITS = ("hours", "days", "minutes")


class Option(param.Parameter):
    """An import option, from which its keyword, flag, help and widget all follow.

    `label` names it on the page, and `doc` explains it. `choices` maps each value to its words on
    the page. `kind` is choice, number, text, cells (a plate map), headers (several) or roles.
    """

    __slots__ = ["choices", "kind"]

    def __init__(
        self, label: str, doc: str, choices: Iterable[str] = (), kind: str = "text"
    ) -> None:
        super().__init__(default=None, label=label, doc=doc, constant=True)
        self.choices = {choice: choice for choice in choices}
        self.choices |= choices if isinstance(choices, dict) else {}
        self.kind = "choice" if choices else kind


def flag_of(option: str) -> str:
    """An option's name on the command line."""
    return "--column" if option == "columns" else f"--{option.replace('_', '-')}"


def placeholder(option: str) -> str:
    """What stands for an option's value in help and in messages."""
    declared = ImportOptions.param[option]
    words = {"cells": "FILE", "headers": "HEADER", "roles": "ROLE=HEADER"}
    usual = "HOURS" if option.endswith("_h") else words.get(declared.kind, declared.kind.upper())
    return "|".join(declared.choices) or usual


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
        """What the answer is: a `choice`, a `number`, `text`, or the `cells` of a plate map."""
        return "choice" if self.choices else ImportOptions.param[self.option].kind

    @property
    def flag(self) -> str:
        """How to answer on the command line."""
        if self.role:
            return f"--column {self.role}=HEADER, with one of: {', '.join(self.choices)}"
        value = "|".join(self.choices) or placeholder(self.option)
        return (
            flag_of(self.option) if self.option == "confirm" else f"{flag_of(self.option)} {value}"
        )

    @property
    def keyword(self) -> str:
        """How to answer in Python."""
        choices = " or ".join(map(repr, self.choices))
        if self.role:
            return f"columns={{{self.role!r}: HEADER}}, with one of: {choices}"
        value = "True" if self.option == "confirm" else choices or placeholder(self.option)
        return f"{self.option}={value}"


class ImportOptions(param.Parameterized):
    """Facts that a file leaves out. They cannot be changed, but `replacing` makes a copy."""

    treatment_h = Option(
        "Treatment time (h)", "Hours that the cells spent in the drug.", kind="number"
    )
    growth_h = Option(
        "Drug-free time before the read-out (h)",
        "Drug-free hours between wash-out and read-out.",
        kind="number",
    )
    dose_unit = Option(
        "Unit of the doses", "Unit of the doses that have none in the file.", DOSE_UNITS
    )
    response = Option(
        "The values are",
        "What the values are; signal is any raw read-out.",
        {"viability": "viability", "inhibition": "inhibition", "signal": "raw signal"},
    )
    repeats = Option(
        "Numbered replicates are",
        "Whether numbered replicates are wells of one experiment, or separate experiments.",
        {"wells": "wells of one experiment", "experiments": "separate experiments"},
    )
    each = Option(
        "Each file or sheet is",
        "What each of several files or sheets is; an experiment by default.",
        {
            "experiment": "a separate experiment",
            "plate": "a plate of one experiment",
            "cell_line": "a cell line",
            "environment": "an environment",
            "treatment_h": "a treatment time, as its name says",
        },
    )
    drug = Option("Main drug", "The main drug: picks it from the file's drugs, or names it.")
    sheet = Option(
        "Sheet", "The worksheet or Prism table to read: its name, names with commas, or all."
    )
    columns = Option(
        "What each column holds", "The header of the column that has a role.", kind="roles"
    )
    ignore = Option("Columns to skip", "Headers of columns to skip.", kind="headers")
    values = Option(
        "Further columns of responses",
        "Headers of further response columns in a wide table.",
        kind="headers",
    )
    support_drug = Option("Second drug", "The second drug: picks it from the file's, or names it.")
    support_dose_unit = Option(
        "Unit of the second drug's doses", "Unit of the second drug's doses.", DOSE_UNITS
    )
    molar_mass = Option(
        "Molar mass of the drug (g/mol)",
        "The drug's molar mass in g/mol, to convert doses by mass to µM.",
        kind="number",
    )
    support_molar_mass = Option(
        "Molar mass of the second drug (g/mol)",
        "The second drug's molar mass in g/mol.",
        kind="number",
    )
    drug_added_h = Option(
        "Drug added after (h)",
        "In a time course, the time on the file's own clock at which the drug was added.",
        kind="number",
    )
    dose_scale = Option(
        "Scale of the doses",
        "Whether doses are logarithms.",
        {"linear": "the doses themselves", "log10": "logarithms"},
    )
    time_unit = Option(
        "Unit of the times", "Unit of the times that have none in the file.", TIME_UNITS
    )
    response_scale = Option(
        "The values run as",
        "Whether viability or inhibition runs to 100 or to 1.",
        {"percent": "per cent", "fraction": "fractions of 1"},
    )
    across = Option(
        "The columns differ in",
        "What differs between the columns of a wide table.",
        {
            "replicate": "replicate",
            "cell_line": "cell line",
            "environment": "environment",
            "drug": "drug",
            "support_dose": "dose of the second drug",
            "treatment_h": "treatment time",
        },
    )
    plate_map = Option(
        "Plate map", "What each well holds: a file, a sheet's name or pasted cells.", kind="cells"
    )
    grid = Option("Plate grid to read", "Which of several plate grids to read: its number, or all.")
    block = Option("Cells that hold the plate", "The cells that hold the plate, such as B3:M10.")
    readout = Option("Read-out", "Which of the file's read-outs or wavelengths to read.")
    reference_readout = Option(
        "Read-out to subtract", "A reference read-out to subtract, such as 690 nm."
    )
    decimal = Option("Decimal mark", "The decimal mark.", ("point", "comma"))
    encoding = Option("Text encoding", "Encoding of a text file, such as cp1252 or shift_jis.")
    confirm = Option(
        "Go on despite doubts",
        "Go on although the reading looks impossible. The doubt stays with the result.",
        {"yes": "Yes, this is what I measured"},
    )

    def __init__(self, **options: Any) -> None:
        if unknown := options.keys() - {option.name for option in self.declared()}:
            raise TypeError(f"There is no import option '{min(unknown)}'.")
        # JSON and the command line hand over a list, or nothing.
        options |= {name: tuple(options.get(name) or ()) for name in ("ignore", "values")}
        if isinstance(options.get("plate_map"), PathLike):
            options["plate_map"] = str(options["plate_map"])
        if isinstance(options.get("confirm"), bool):
            options["confirm"] = "yes" if options["confirm"] else None
        super().__init__(**options | {"columns": dict(options.get("columns") or {})})

    @classmethod
    def declared(cls) -> list[Option]:
        return [option for option in vars(ImportOptions).values() if isinstance(option, Option)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ImportOptions) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict() | {"columns": sorted(self.columns.items())}))

    def to_dict(self) -> dict[str, Any]:
        """The options as JSON data, from which `ImportOptions(**data)` makes them again."""
        return {name: getattr(self, name) for name in self.param if name != "name"}

    def replacing(self, **changes: Any) -> "ImportOptions":
        """A copy with some options changed."""
        return ImportOptions(**self.to_dict() | changes)

    def answering(self, question: Question, answer: str | float) -> "ImportOptions":
        """These options with one question answered."""
        if question.role:
            return self.with_role(str(answer), question.role)
        return self.replacing(**{question.option: answer})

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
        return self.replacing(columns=columns, **lists)

    def check(self) -> None:
        """Refuse values that cannot be meant. Units are checked where they are converted."""
        for option in self.declared():
            name, choices = str(option.name), option.choices
            value = getattr(self, name)
            if value and choices and value not in choices and not name.endswith("unit"):
                raise InputError(
                    f"'{value}' is not a choice for {name.replace('_', ' ')}. "
                    f"Use one of: {', '.join(choices)}."
                )
            if option.kind == "number" and not isinstance(value, Real | None):
                raise InputError(f"{name} must be a number, not {value!r}.")
        if self.treatment_h is not None and not 0 < self.treatment_h < math.inf:
            raise InputError(f"The treatment time is {self.treatment_h:g} h. Give hours above 0.")
        if self.growth_h is not None and not 0 <= self.growth_h < math.inf:
            raise InputError(f"The growth time is {self.growth_h:g} h. Give 0 or more hours.")
        if self.drug_added_h is not None and not math.isfinite(self.drug_added_h):
            raise InputError("Give the time at which the drug was added as a number of hours.")
        for mass in (self.molar_mass, self.support_molar_mass):
            if mass is not None and not 1 <= mass < math.inf:
                raise InputError(f"The molar mass is {mass:g}. Give it in g/mol, such as 543.5.")
