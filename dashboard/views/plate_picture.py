"""How a plate is shown: its heat map with the map written on it, its key, and its quality."""

import math
from html import escape

import numpy as np
import pandas as pd
from bokeh.palettes import Blues256

from dashboard.components.cell_grid import Cell
from dashboard.components.html import caption
from esl.data import dose_in_words
from esl.data.numbers import parse_number
from esl.data.plate_map import Content, PlateMap
from esl.data.plate_quality import Controls, Pattern, plate_quality
from esl.data.plate_wells import ROW_LETTERS
from esl.data.units import MICROMOLAR, dose_unit
from esl.figures.chart import INK

_HEAT = Blues256[245:20:-1]  # from light to dark
_STRIPES = ("#d55e00", "#009e73", "#cc79a7", "#f0e442", "#000000", "#8c6d31", "#7b3294", "#999999")
_LABELS = {"control": "Control", "blank": "Blank", "start": "Time 0", "empty": ""}
_MOST_CONTROLS = 6


def _sample(content: Content) -> str:
    return ", ".join(filter(None, (content.cell_line, content.environment)))


def _stripes(plate_map: PlateMap) -> dict[str, str]:
    samples = dict.fromkeys(filter(None, map(_sample, plate_map.wells.values())))
    return {name: _STRIPES[at % len(_STRIPES)] for at, name in enumerate(samples)}


def _dose_label(dose: str, digits: int = 3) -> str:
    number = parse_number(dose)
    if (unit := dose_unit(number.suffix)) in MICROMOLAR:
        return dose_in_words(number.value * MICROMOLAR[unit], digits=digits)
    return dose_in_words(number.value, number.suffix, digits).strip()


def _text(content: Content, dense: bool) -> str:
    """What fits into a well: two short lines on a plate of 96, and four letters on one of 384."""
    doses = [dose for dose in (content.dose, content.support_dose) if dose]
    if not doses:
        return _LABELS[content.kind][: 1 if dense else None]
    if dense:
        number, _, unit = _dose_label(doses[0], 2).partition(" ")
        return number + unit[:1]
    if len(doses) == 1:
        return _dose_label(doses[0]).replace(" ", "\n")
    return "\n".join(_dose_label(dose, 2).replace(" ", "") for dose in doses)


def _description(well: str, signal: float, content: Content) -> str:
    drugs = [(content.drug, content.dose), (content.support_drug, content.support_dose)]
    doses = " + ".join(f"{drug} {_dose_label(dose)}".strip() for drug, dose in drugs if dose)
    treatment = doses or _LABELS[content.kind] or "not used"
    value = f"signal {_number(signal)}" if math.isfinite(signal) else "no signal"
    return f"{well}: " + "; ".join(filter(None, (_sample(content), treatment, value)))


def _number(signal: float) -> str:
    return f"{signal:,.0f}" if abs(signal) >= 1000 else f"{signal:.4g}"


def _cell(
    well: str, signal: float, shade: float, content: Content, stripe: str, dense: bool
) -> Cell:
    text, description = _text(content, dense), _description(well, signal, content)
    if not math.isfinite(signal):
        hatching = "repeating-linear-gradient(45deg, #fff 0 4px, #e3e7ec 4px 6px)"
        return Cell(text, description, hatching, INK, stripe)
    background = _HEAT[round(shade * (len(_HEAT) - 1))]
    return Cell(text, description, background, "#ffffff" if shade > 0.6 else INK, stripe)


def plate_cells(signal: pd.Series, plate_map: PlateMap, shape: tuple[int, int]) -> list[list[Cell]]:
    """`signal` is indexed by well."""
    wells = [f"{row}{column + 1}" for row in ROW_LETTERS[: shape[0]] for column in range(shape[1])]
    values, (low, high) = signal.reindex(wells).to_numpy(float), _colour_range(signal)
    shades, stripes = np.clip((values - low) / ((high - low) or 1), 0, 1), _stripes(plate_map)
    cells = [
        _cell(well, value, shade, held, stripes.get(_sample(held), ""), shape[1] > 12)
        for well, value, shade in zip(wells, values, shades, strict=True)
        for held in [plate_map[well]]
    ]
    return [cells[start : start + shape[1]] for start in range(0, len(cells), shape[1])]


def _colour_range(signal: pd.Series) -> tuple[float, float]:
    """One very bright well must not wash out the rest."""
    return signal.min(), signal.quantile(0.98, interpolation="nearest")


def key_html(signal: pd.Series, plate_map: PlateMap) -> str:
    low, high = _colour_range(signal)
    ramp = f"width: 70px; height: 9px; background: linear-gradient(90deg, {_HEAT[0]}, {_HEAT[-1]})"
    entries = (
        [f'Signal {_number(low)} <i style="{ramp}"></i> {_number(high)}'] if high >= low else []
    )
    entries += [
        f'<i style="width: 16px; height: 5px; background: {colour}"></i>{escape(name)}'
        for name, colour in _stripes(plate_map).items()
    ]
    return f'<div class="legend">{"".join(f"<span>{entry}</span>" for entry in entries)}</div>'


def quality_html(signal: pd.Series, plate_map: PlateMap) -> str:
    wells = plate_map.contents()
    if not wells["kind"].isin(["treated", "control"]).any():
        return ""
    quality = plate_quality(wells.assign(signal=wells["well"].map(signal)))
    rows = [_controls_row(controls) for controls in quality.controls[:_MOST_CONTROLS]]
    rows += [
        _pattern_row("Edge effect", quality.edge, "at the edge"),
        _pattern_row("Drift from top to bottom", quality.down, "at the bottom"),
        _pattern_row("Drift from left to right", quality.across, "at the right"),
    ]
    lines = "".join(
        f'<span>{escape(name)}</span><span><span class="{"badge" if faulty else ""}">{text}</span>'
        "</span>"
        for name, text, faulty in rows
    )
    grid = "display: grid; grid-template-columns: auto 1fr; gap: 2px 14px; font-size: 12px"
    guide = "A CV up to 20 % is usual, and a Z′ of 0.5 or more is excellent."
    return f'<h4>Plate quality</h4><div style="{grid}">{lines}</div>{caption(guide)}'


def _controls_row(controls: Controls) -> tuple[str, str, bool]:
    name = f"Controls of {controls.name}" if controls.name else "Controls"
    if math.isnan(controls.cv):
        return name, "Too few wells for a CV", False
    z_prime = f", Z′ {controls.z_prime:.2f}" if math.isfinite(controls.z_prime) else ""
    text = f"CV {100 * controls.cv:.1f} %{z_prime} ({controls.wells} wells)"
    return name, text, bool(controls.warning)


def _pattern_row(name: str, pattern: Pattern, place: str) -> tuple[str, str, bool]:
    if math.isnan(pattern.change):
        return name, "This layout cannot show it", False
    return name, f"{pattern.in_words} {place}" if pattern.found else "None found", pattern.found
