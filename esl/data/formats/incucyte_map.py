"""Incucyte's .PlateMap files, as a plate map with one well per row."""

from xml.etree.ElementTree import Element

import pandas as pd

from esl.data import limits
from esl.data.cells import Sheet, column_letters
from esl.data.formats.xml import parse_xml
from esl.data.labels import well_kind
from esl.errors import InputError

_HEADER = ["Well", "Cell line", "Environment", "Drug", "Dose", "Second drug", "Second dose"]


def incucyte_map(text: str) -> Sheet:
    limits.check_bytes(len(text), limits.MAX_DOCUMENT_BYTES, "The plate map")
    wells = parse_xml(text, "The plate map").iter("well")
    filled = [well for well in wells if well.find(".//wellItem") is not None]
    rows = list(map(_row, filled))
    limits.check_shape(len(rows), len(_HEADER))
    cells = pd.DataFrame(rows, columns=_HEADER, dtype=object)
    # Wells seeded at different densities need controls of their own.
    densities = pd.Series(map(_density, filled), dtype=object)
    if (densities.groupby(cells["Cell line"]).nunique() > 1).any():
        cells["Environment"] = (cells["Environment"] + " " + densities).map(str.strip)
    used = cells.loc[:, (cells != "").any()]
    return Sheet.of(pd.DataFrame([list(used), *used.to_numpy()], dtype=object))


def _density(well: Element) -> str:
    return ", ".join(
        f"{item.get('seedingDensity')} {item.get('seedingDensityUnits', '')}".strip()
        for item in well.iter("wellItem")
        if item.get("seedingDensity")
    )


def _row(well: Element) -> list[str]:
    row, column = well.get("row", ""), well.get("col", "")
    if not all(text.isdecimal() and len(text) < 3 for text in (row, column)):
        raise InputError("A well of the plate map lacks its row or column. Save the map again.")
    name = f"{column_letters(int(row))}{int(column) + 1}"
    names: dict[str, list[str]] = {"CellType": [], "GrowthCondition": []}
    drugs = []
    for item in well.iter("wellItem"):
        about = next(item.iter("referenceItem"), item)
        label = about.get("description") or about.get("displayName", "")
        if item.get("type") != "Compound":
            names.setdefault(item.get("type", ""), []).append(label)
        elif not well_kind(label):  # the solvent is no drug
            drugs += [
                label,
                f"{item.get('concentration', '')} {item.get('concentrationUnits', '')}",
            ]
    if len(drugs) > 4:
        raise InputError(f"Well {name} holds more than two compounds, and the models take two.")
    treatment = drugs or ["", "0"]
    return [name, *(", ".join(names[key]) for key in ("CellType", "GrowthCondition"))] + (
        treatment + [""] * (4 - len(treatment))
    )
