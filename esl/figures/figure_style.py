"""A user's choices about how figures look, which carry from one figure to the next."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import param

from esl.errors import InputError
from esl.figures.chart import Axis, Chart, LegendPlace, Marker, Plot
from esl.figures.scales import limits, log_ticks
from esl.figures.units import with_suitable_units

VERSION = 1
DOSE_UNITS = ("pM", "nM", "µM", "mM", "M")


class FigureStyle(param.Parameterized):
    """Treat it as a value: `changed` makes another.

    The options up to `band` are followed while a chart is built. `apply` does the rest, and the
    dose unit, to any finished chart. Conditions are named by their labels.
    """

    conditions = param.List(
        [], item_type=str, label="Conditions", doc="Those to draw, in order. Empty means all."
    )
    names = param.Dict({}, doc="The name to print for a condition.")
    colours = param.Dict({}, doc="A condition's colour, as #rrggbb.")
    markers = param.Dict({}, doc="A condition's marker.")
    dose_unit = param.Selector(
        objects={"Automatic": None} | {unit: unit for unit in DOSE_UNITS},
        label="Dose unit",
        doc="The unit of molar doses. Doses by mass keep their own.",
    )
    spread = param.Selector(
        objects={
            "Automatic": None,
            "Single wells": "wells",
            "Mean ± SD": "sd",
            "Mean ± SEM": "sem",
        },
        label="Points",
        doc="Automatic is mean ± SD where curves share a plot, and single wells elsewhere.",
    )
    band = param.Boolean(True, label="95 % band", doc="Around each fitted curve.")
    ranges = param.Dict(
        {}, doc="[from, to] for each axis title with its unit. None leaves that end automatic."
    )
    titles = param.Dict({}, doc="New wording for a title, an axis title or a legend entry.")
    legend = param.Selector(
        objects={place.capitalize(): place for place in get_args(LegendPlace)},
        label="Legend",
        doc="Where the legend stands. The four corners are inside the plot.",
    )

    def __init__(self, **options: Any) -> None:
        if unknown := set(options) - set(OPTIONS):
            raise InputError(f"A figure style has no option {min(unknown)!r}.")
        if isinstance(options.get("conditions"), tuple):
            options["conditions"] = list(options["conditions"])
        try:
            super().__init__(**options)
        except (TypeError, ValueError) as error:
            raise InputError(f"The figure style is not valid: {error}") from error
        self._check()

    def _check(self) -> None:
        for name, text in (self.names | self.titles).items():
            if not isinstance(text, str):
                raise InputError(f"The wording for “{name}” must be text.")
        for name, colour in self.colours.items():
            if not re.fullmatch("#[0-9a-fA-F]{6}", str(colour)):
                raise InputError(f"The colour of “{name}” must be written like #0072b2.")
        for name, marker in self.markers.items():
            if marker not in get_args(Marker):
                known = ", ".join(get_args(Marker))
                raise InputError(f"The marker of “{name}” must be one of {known}.")
        for name, ends in self.ranges.items():
            pair = isinstance(ends, list | tuple) and len(ends) == 2
            given = [end for end in ends if end is not None] if pair else [math.nan]
            if not all(isinstance(end, int | float) and math.isfinite(end) for end in given):
                raise InputError(f"The range of “{name}” must be two numbers.")
            if len(given) == 2 and given[0] >= given[1]:
                raise InputError(f"The range of “{name}” must go from a lower to a higher number.")

    def to_json(self) -> dict[str, Any]:
        options = {name: getattr(self, name) for name in OPTIONS}
        ranges = {name: list(ends) for name, ends in self.ranges.items()}
        return {"version": VERSION} | options | {"ranges": ranges}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any] | None) -> "FigureStyle":
        """The inverse of `to_json`. Options that are missing, or None for all, take the default."""
        options = dict(saved or {})
        if options.pop("version", VERSION) != VERSION:
            raise InputError("This figure style was saved by a newer ESL. Update ESL to use it.")
        return cls(**options)

    @classmethod
    def from_file(cls, content: bytes, name: str) -> "FigureStyle":
        """From the contents of a JSON file, as the Export tab saves it."""
        try:
            saved = json.loads(content)
        except (ValueError, RecursionError):
            saved = None
        if not isinstance(saved, dict):
            raise InputError(f"{name} is not a figure style. Save one on the Export tab.")
        return cls.from_json(saved)

    def changed(self, **options: Any) -> "FigureStyle":
        return self.from_json(self.to_json() | options)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FigureStyle) and self.to_json() == other.to_json()

    __hash__ = object.__hash__  # Param keeps its objects in dictionaries

    def apply(self, chart: Chart) -> Chart:
        """The chart with this style's axis ranges, wording and place for the legend."""
        if self.dose_unit:  # for charts that no catalogue has built, such as Explore's
            chart = with_suitable_units(chart, self.dose_unit)
        plots = [
            replace(plot, x=self._ranged(plot, "x"), y=self._ranged(plot, "y"))
            for plot in chart.plots
        ]
        return replace(chart, plots=plots, legend_place=self.legend).reworded(self.titles)

    def _ranged(self, plot: Plot, along: Any) -> Axis:
        axis: Axis = getattr(plot, along)
        if axis.text not in self.ranges:
            return axis
        usual = limits(plot, along)
        # A log axis cannot reach 0, so there that end stays automatic.
        low, high = (
            own if end is None or (axis.log and end <= 0) else end
            for end, own in zip(self.ranges[axis.text], usual, strict=True)
        )
        if low >= high:
            return axis
        ticks = axis.ticks
        if ticks is not None:
            ticks = [tick for tick in ticks if low <= tick[0] <= high]
            if axis.log:
                beyond = [
                    one for one in log_ticks(low, high, 6) if not usual[0] < one[0] < usual[1]
                ]
                ticks = sorted(dict(beyond + ticks).items())
                ticks = ticks if len(ticks) > 1 else None
        return replace(axis, limits=(low, high), ticks=ticks)


OPTIONS = [name for name in FigureStyle.param if name != "name"]
