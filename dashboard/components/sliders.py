"""Sliders made from a Param object's quantities, each with a box to type in and a tooltip.

One component draws them all. The browser sends a change only once the last one has been drawn, and
then only the newest value, so moves never queue up.
"""

import math
import re
from collections.abc import Callable, Mapping
from html import escape
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from dashboard.components.sheets import sheet
from esl.analysis.common import number
from esl.models.parameters import Quantity


def _allowed(quantity: Quantity) -> str:
    (low, high), (with_low, _) = quantity.bounds, quantity.inclusive_bounds
    parts = [f"{'at least' if with_low else 'above'} {number(low)}"] if low is not None else []
    return " and ".join(parts + ([f"at most {number(high)}"] if high is not None else []))


class Sliders(JSComponent):
    rows = param.List(doc="What the browser draws.")

    _esm = "sliders.js"
    _stylesheets: ClassVar = [sheet("sliders")]

    def __init__(self, changed: Callable[[], None], **params: Any) -> None:
        super().__init__(margin=0, **params)
        self._changed, self._shown = changed, 0
        self._target: param.Parameterized | None = None
        self._quantities: Mapping[str, Quantity] = {}

    def show(
        self,
        target: param.Parameterized,
        quantities: Mapping[str, Quantity],
        notes: Mapping[str, str] | None = None,
    ) -> None:
        self._target, self._quantities = target, quantities
        self._shown += 1  # the same values again must still move the sliders back
        self.rows = [
            {
                "name": name,
                "label": quantity.label,
                "symbol": re.sub(r"_\{(.*?)\}", r"<sub>\1</sub>", escape(quantity.symbol)),
                "unit": quantity.unit,
                "help": quantity.doc,
                "group": quantity.group,
                "log": quantity.log,
                "range": quantity.get_soft_bounds(),
                "value": getattr(target, name),
                "note": (notes or {}).get(name, ""),
                "shown": self._shown,
            }
            for name, quantity in quantities.items()
        ]

    def _handle_msg(self, changes: Any) -> None:
        refused = {}
        try:
            for name in self._quantities.keys() & changes.keys():
                quantity = self._quantities[name]
                try:
                    if not math.isfinite(changes[name]) or abs(changes[name]) > 1e9:
                        raise ValueError
                    setattr(self._target, name, float(changes[name]))
                except (TypeError, ValueError):
                    message = f"Type a number that is {_allowed(quantity)}."
                    refused[name] = {"message": message, "value": getattr(self._target, name)}
            self._changed()
        finally:
            self._send_msg(refused)
