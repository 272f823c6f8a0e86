"""What each well of a plate holds: the edits that build a plate map, and the file that keeps it.

The file is a long table like any that a user could write, so the readers need nothing special.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from esl.data.cells import Table
from esl.data.export import to_csv
from esl.data.labels import well_kind
from esl.data.layouts.headings import well_name
from esl.data.layouts.plate_map import VERSION, plate_key
from esl.data.measurements import CONDITION_COLUMNS
from esl.data.numbers import exact_text, has_number, parse_number
from esl.data.plate_wells import is_on_plate, position
from esl.data.spellings import unguarded
from esl.data.units import dose_unit, dose_unit_in, logarithm_base
from esl.errors import InputError

TITLE = "# ESL plate map"
DIRECTIONS = ("left to right", "right to left", "top to bottom", "bottom to top")
_HEADERS = {
    "kind": "Type",
    "cell_line": "Cell line",
    "environment": "Environment",
    "drug": "Drug",
    "dose": "Dose",
    "support_drug": "Second drug",
    "support_dose": "Second dose",
}
_NO_DRUGS = {"drug": "", "dose": "", "support_drug": "", "support_dose": ""}


class Content(NamedTuple):
    """One well's entry. A dose is text with its unit, such as "10 nM"."""

    kind: str = "empty"  # or treated, control, blank, start (read when the drug went in)
    cell_line: str = ""
    environment: str = ""
    drug: str = ""
    dose: str = ""
    support_drug: str = ""
    support_dose: str = ""
    others: tuple[tuple[str, str], ...] = ()  # a user's further columns, as (header, text)

    def having(self, texts: Mapping[str, Any]) -> "Content":
        return self._replace(**texts)


@dataclass(frozen=True)
class Series:
    """The doses of one drug over a block of wells."""

    drug: str
    doses: Sequence[float]  # the top dose alone, or every dose in order
    unit: str = "µM"
    factor: float = 3.0  # each dose is the one before it, divided by this
    direction: str = DIRECTIONS[0]
    wells_per_dose: int = 1  # neighbours along the direction that share a dose

    @classmethod
    def typed(
        cls, drug: str, doses: str, unit: str, factor: str, direction: str, wells_per_dose: int
    ) -> "Series":
        """From a form's text. A unit that is written with the doses wins over `unit`."""
        amounts, own_unit = _parse_doses(doses)
        by = parse_number(factor.strip().removeprefix("1:")).value
        return cls(
            drug, amounts, dose_unit(own_unit) or own_unit or unit, by, direction, wells_per_dose
        )

    def over(self, wells: Iterable[str]) -> dict[str, float]:
        """Each well's dose. Rows or columns that have none of the wells take no step."""
        axis = 1 if self.direction in DIRECTIONS[:2] else 0
        places = {well: position(well)[axis] for well in wells}
        lines = sorted(set(places.values()), reverse=self.direction in DIRECTIONS[1::2])
        steps = math.ceil(len(lines) / self.wells_per_dose)
        doses = self.doses
        if len(doses) == 1:
            if not 1 <= self.factor <= 1000:
                raise InputError("The dilution factor must be from 1 to 1,000. 2 halves the dose.")
            doses = [doses[0] / self.factor**step for step in range(steps)]
        elif len(doses) != steps:
            raise InputError(
                f"There are {len(doses)} doses, but the selected wells have room for {steps} "
                f"from {self.direction}."
            )
        return {well: doses[lines.index(at) // self.wells_per_dose] for well, at in places.items()}


def _parse_doses(text: str) -> tuple[list[float], str]:
    """The numbers in "10 nM" or "100, 30, 10", and the unit that is written with them, if any."""
    parts = re.split(r"\s*;\s*|,\s+|\s+(?=[\d.])", text.strip(" ,;"))
    numbers = [parse_number(part) for part in parts]
    if not all(0 <= number.value < math.inf for number in numbers):
        raise InputError("Give the top dose as a number such as 10, or list all: 100, 30, 10, 3.")
    if any(number.ambiguous and number.mark == "," for number in numbers):
        raise InputError("A dose such as 1,000 can be read two ways. Write 1000, or 1.0.")
    units = {number.suffix for number in numbers} - {""}
    if len(units) > 1:
        raise InputError("Give all the doses of a series in one unit.")
    return [number.value for number in numbers], "".join(units)


@dataclass(frozen=True)
class PlateMap:
    """One plate's map. Every edit gives a new map, which makes undoing simple."""

    wells: Mapping[str, Content] = field(default_factory=dict)

    def __getitem__(self, well: str) -> Content:
        return self.wells.get(well, Content())

    def _with(self, contents: Mapping[str, Content]) -> "PlateMap":
        wells = {**self.wells, **contents}
        in_order = sorted(wells, key=position)
        return PlateMap({well: wells[well] for well in in_order if wells[well] != Content()})

    def marking(self, wells: Iterable[str], kind: str) -> "PlateMap":
        """These wells as `control`, `blank` or `start`, which keep their names, or as `empty`."""
        if kind == "empty":
            return self._with(dict.fromkeys(wells, Content()))
        return self._with({well: self[well].having(_NO_DRUGS | {"kind": kind}) for well in wells})

    def naming(self, wells: Iterable[str], role: str, name: str) -> "PlateMap":
        """These wells with another `cell_line` or `environment`."""
        return self._with({well: self[well].having({role: name.strip()}) for well in wells})

    def dosing(self, wells: Iterable[str], series: Series, second: bool = False) -> "PlateMap":
        """These wells with a series of the main drug, or of the second. A dose of 0 is none."""
        if well_kind(series.drug):
            raise InputError(f"'{series.drug}' names a control or a blank, not a drug.")
        drug, dose = ("support_drug", "support_dose") if second else ("drug", "dose")
        contents = {}
        for well, amount in series.over(wells).items():
            texts = (series.drug.strip(), _dose_text(amount, series.unit)) if amount else ("", "")
            held = self[well].having(dict(zip((drug, dose), texts, strict=True)))
            dosed = held.dose or held.support_dose
            contents[well] = held._replace(kind="treated" if dosed else "control")
        return self._with(contents)

    def has(self, kind: str) -> bool:
        return any(held.kind == kind for held in self.wells.values())

    def contents(self) -> pd.DataFrame:
        """A row for each well that has an entry."""
        entries = pd.DataFrame(list(self.wells.values()), columns=Content._fields)
        return entries.assign(well=list(self.wells))


def _dose_text(dose: float, unit: str) -> str:
    return f"{exact_text(float(f'{dose:.6g}'))} {unit}".strip()


def maps_text(maps: Mapping[str, PlateMap]) -> str:
    """The maps of a file's plates, by plate name, in the form that the option `plate_map` takes.

    If all are alike, no plate is named, so that the map serves any other file too.
    """
    first = next(iter(maps.values()))
    alike = all(other == first for other in maps.values())
    rows = [
        {"Plate": plate, "Well": well}
        | {header: getattr(held, role) for role, header in _HEADERS.items()}
        | {"Type": "time 0" if held.kind == "start" else held.kind}
        | {"Dose": held.dose or "0"}  # a column without any number would not pass for doses
        | dict(held.others)
        for plate, plate_map in ({"": first} if alike else maps).items()
        for well, held in plate_map.wells.items()
    ]
    table = pd.DataFrame(rows or {"Well": ["A1"], "Type": "empty", "Dose": "0"}).fillna("")
    used = [name for name in table if (table[name] != "").any()]
    return f"{TITLE}, version {VERSION}\n{to_csv(table[used])}"


def maps_of(table: Table | None, plates: Sequence[str]) -> dict[str, PlateMap]:
    """Each named plate's map, from a map in any layout as the reader cut it into cells."""
    if table is None:
        return dict.fromkeys(plates, PlateMap())
    entries: dict[str, dict[str, Content]] = {}
    for cells in table.cells.to_dict("records"):
        if is_on_plate(well := well_name(cells["well"])):
            plate = plate_key(cells.get("plate", ""))
            entries.setdefault(plate, {})[well] = _content(cells, table.headers)
    maps = {plate: PlateMap()._with(contents) for plate, contents in entries.items()}
    # As in the reader, a map of one plate serves all plates, unless it names one of them.
    if len(maps) == 1 and maps.keys().isdisjoint(map(plate_key, plates)):
        return dict.fromkeys(plates, *maps.values())
    return {name: maps.get(plate_key(name), PlateMap()) for name in plates}


def maps_as_read(as_read: pd.DataFrame, plates: Sequence[str]) -> dict[str, PlateMap]:
    """The maps of a table that has its own doses, from `Measurements.as_read`."""
    wells = as_read.drop_duplicates(["plate", "well"], keep="last")
    cells = wells[["plate", "well", *CONDITION_COLUMNS]].assign(
        well_type=wells["kind"].replace({"start": "time 0", "other": "empty"}),
        dose=wells["dose"].map(str) + " " + wells["dose_unit"].fillna(""),
        support_dose=wells["support_dose"].map(str) + " " + wells["support_dose_unit"].fillna(""),
    )
    return maps_of(Table(cells), plates)


def _content(cells: dict[str, str], headers: Mapping[str, str]) -> Content:
    texts = {role: unguarded(cells.get(role, "")) for role in _HEADERS}
    labels = [cells.get("well_type", ""), texts["drug"], texts["dose"]]
    said = next((kind for kind in map(well_kind, labels) if kind), "")
    has_dose = has_number(texts["dose"]) or has_number(texts["support_dose"])
    for drug, dose in (("drug", "dose"), ("support_drug", "support_dose")):
        unit = cells.get(f"{dose}_unit") or cells.get("dose_unit", "")
        texts[dose] = _with_unit(texts[dose], unit, headers.get(dose, ""))
        texts[drug] = "" if well_kind(texts[drug]) else texts[drug]
    if said == "control":
        texts["dose"] = ""
    if said in ("blank", "start", "other"):
        texts |= _NO_DRUGS | {"kind": "empty" if said == "other" else said}
    elif texts["dose"] or texts["support_dose"]:
        texts["kind"] = "treated"
    else:
        texts["kind"] = "control" if said or has_dose else "empty"
    taken = {*_HEADERS, "row", "well", "plate", "well_type", "dose_unit", "support_dose_unit"}
    others = [role for role in cells if role not in taken and role in headers and cells[role]]
    return Content(**texts, others=tuple((headers[role], cells[role]) for role in others))


def _with_unit(text: str, unit: str, header: str) -> str:
    """A dose that stands by itself, without its column. No dose is the empty string."""
    number = parse_number(text)
    if not math.isfinite(number.value):
        return ""
    unit = number.suffix or unit or dose_unit_in(header) or ""
    if base := logarithm_base(header):
        return _dose_text(base**number.value, unit) if number.value or unit != "M" else ""
    if not number.value:
        return ""
    return text if number.suffix else f"{text} {unit}".strip()
