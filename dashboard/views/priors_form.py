"""Bounds for each parameter's prior. The usual ones show in grey."""

import math
from collections.abc import Mapping
from typing import Any

import panel as pn

from dashboard.components.html import Html, caption
from esl.analysis.common import in_sentence, number
from esl.errors import InputError
from esl.models import Model
from esl.models.parameters import Chain


def typed_number(text: str, what: str) -> float | None:
    """None for an empty box."""
    if not text.strip():
        return None
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{what} must be a number, not {text!r}.")
    return value


class PriorsForm:
    def __init__(self) -> None:
        self.layout = pn.Column()
        self._boxes: dict[str, tuple[Any, Any]] = {}
        self._shown: dict[str, tuple[str, bool]] = {}
        self._restored: Mapping[str, Mapping[str, Any]] = {}

    def _pair(self, name: str) -> tuple[Any, Any]:
        if name not in self._boxes:
            self._boxes[name] = (
                pn.widgets.TextInput(),
                pn.widgets.TextInput(label="to", width=90, align="end"),
            )
        return self._boxes[name]

    def show(self, model: type[Model], preset: str) -> None:
        rows, self._shown = [], {}
        for name, quantity in model.declared().items():
            prior = quantity.priors[preset]
            prior = prior.anchor if isinstance(prior, Chain) else prior
            low, high = self._pair(name)
            low.label = f"{quantity.label} ({quantity.unit})" if quantity.unit else quantity.label
            usual = ("from the doses", "") if prior.relative_to else map(number, prior.bounds)
            low.placeholder, high.placeholder = usual
            self._shown[name] = (quantity.label, prior.log and not prior.complement)
            rows.append(pn.Row(low, high))
        note = (
            "Type both ends; equal ends fix the value. A support drug's prior is for its "
            "highest dose."
        )
        self.layout.objects = [Html(content=caption(note), margin=(0, 10)), *rows]

    def entries(self) -> dict[str, Mapping[str, Any]]:
        entries = {name: entry for name, entry in self._restored.items() if name not in self._shown}
        for name, (label, log) in self._shown.items():
            what = f"The prior of the {in_sentence(label)}"
            low, high = (typed_number(box.value, what) for box in self._boxes[name])
            if low is None and high is None:
                continue
            if low is None or high is None or low > high:
                raise InputError(f"{what} needs both ends, the lower one first.")
            if name in self._restored and _ends(self._restored[name]) == (low, high):
                entries[name] = self._restored[name]
            elif low == high:
                entries[name] = {"value": low}
            else:
                entries[name] = {
                    "low": low,
                    "high": high,
                    "scale": "log" if log and low > 0 else "linear",
                }
        return entries

    def restore(self, entries: Mapping[str, Mapping[str, Any]]) -> None:
        self._restored = entries
        for name in self._boxes.keys() | entries.keys():
            for box, end in zip(
                self._pair(name), _ends(entries[name]) if name in entries else ("", ""), strict=True
            ):
                box.value = str(end)


def _ends(entry: Mapping[str, Any]) -> tuple[float, float]:
    return (entry["value"], entry["value"]) if "value" in entry else (entry["low"], entry["high"])
