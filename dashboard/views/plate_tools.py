"""The plate-map editor's controls. Each turns what was typed into an edit of the selected wells."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from dashboard.components.widgets import button
from esl.data import ImportOptions
from esl.data.plate_map import DIRECTIONS, PlateMap, Series

Edit = Callable[[PlateMap, list[str]], PlateMap]
_KINDS = {"Controls": "control", "Blanks": "blank", "Time 0": "start", "Not used": "empty"}
_NAMES = {"Cell line": "cell_line", "Environment": "environment"}
_GAP = (4, 6, 4, 0)


def _sized(width: int) -> dict[str, Any]:
    return {"width": width, "sizing_mode": "fixed", "margin": _GAP}


class PlateTools:
    """`apply(edit)` is to make the edit on the selected wells."""

    def __init__(self, apply: Callable[[Edit], None]) -> None:
        self._apply = apply
        first_row = [
            button(label, partial(self._mark, kind), margin=_GAP, align="end")
            for label, kind in _KINDS.items()
        ]
        for label, role in _NAMES.items():
            field = pn.widgets.TextInput(label=label, **_sized(160) | {"margin": (4, 4, 4, 14)})
            name = partial(self._name, role, field)
            field.param.watch(name, "enter_pressed")
            first_row += [field, button(f"Set {label.lower()}", name, margin=_GAP, align="end")]

        self._which = pn.widgets.Select(
            label="Series of",
            options={"the main drug": False, "a second drug": True},
            **_sized(130),
        )
        self._drug = pn.widgets.TextInput(label="Drug", **_sized(125))
        self._doses = pn.widgets.TextInput(
            label="Top dose", placeholder="10, or all: 10, 3, 1", **_sized(150)
        )
        units = list(ImportOptions.param["dose_unit"].choices)
        self._unit = pn.widgets.Select(label="Unit", options=units, value="µM", **_sized(80))
        self._factor = pn.widgets.TextInput(label="Dilution factor", value="3", **_sized(102))
        self._direction = pn.widgets.Select(
            label="Doses fall from", options=list(DIRECTIONS), **_sized(130)
        )
        self._repeats = pn.widgets.Select(
            label="Wells per step", options=[1, 2, 3, 4], **_sized(95)
        )
        for field in (self._drug, self._doses, self._factor):
            field.param.watch(self._dose, "enter_pressed")
        second_row = [
            *(self._which, self._drug, self._doses, self._unit),
            *(self._factor, self._direction, self._repeats),
            button("Set doses", self._dose, margin=_GAP, align="end"),
        ]
        rows = [pn.FlexBox(*row, align_items="flex-end") for row in (first_row, second_row)]
        self.layout = pn.Column(*rows, margin=0)

    def _mark(self, kind: str) -> None:
        self._apply(lambda plate_map, wells: plate_map.marking(wells, kind))

    def _name(self, role: str, field: Any, *_: Any) -> None:
        self._apply(lambda plate_map, wells: plate_map.naming(wells, role, field.value))

    def _dose(self, *_: Any) -> None:
        def edit(plate_map: PlateMap, wells: list[str]) -> PlateMap:
            series = Series.typed(
                self._drug.value,
                self._doses.value,
                self._unit.value,
                self._factor.value,
                self._direction.value,
                self._repeats.value,
            )
            return plate_map.dosing(wells, series, self._which.value)

        self._apply(edit)
