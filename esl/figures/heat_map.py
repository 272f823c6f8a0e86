"""A screen as a heat map: cell lines by drugs, or ranked tiles where only one of them varies."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bokeh.palettes import RdBu, YlGnBu, interp_palette

from esl.analysis import verdicts
from esl.analysis.checks import is_inactive
from esl.analysis.common import in_sentence
from esl.analysis.potency import DOSES, MAXIMAL_EFFECT
from esl.analysis.screen import REFERENCE, Screen, ScreenCurve, Value
from esl.analysis.words import cells_name, display_name, displayed, shared_part
from esl.data import dose_in_words
from esl.figures.chart import INK, Axis, Cells, Chart, ColourKey, Layer, Plot, Points, Text
from esl.figures.figure_style import FigureStyle
from esl.figures.scales import log_ticks
from esl.numerics import Array

# Blue always means a stronger effect of the drug. The darkest shades are left out for the words.
_SHADES = interp_palette(YlGnBu[9][2:-1], 24)
_CHANGES = interp_palette(RdBu[11][2:-2], 25)
_RED = "#b00020"
_TILE_ROWS, _MOST_NAMED_COLUMNS = 20, 6
_MOST_NUMBERED_ROWS, _MOST_NUMBERED_COLUMNS = 24, 5
_LETTERS_ACROSS = 72  # that fit side by side in the whole map, between the marks


class _Grid(NamedTuple):
    """Where each curve's cell lies, and the words in it."""

    x: Array
    y: Array
    columns: Sequence[str]
    rows: Sequence[str]  # from the top
    words: Sequence[str] = ()
    row_title: str = ""


def _grid(screen: Screen, values: Sequence[Value], style: FigureStyle) -> _Grid:
    curves = screen.curves
    conditions = [*(curve.fit.condition for curve in curves), *screen.waiting]
    # A waiting condition's support doses are not known yet, so it gets its columns later.
    drugs = [curve.drugs for curve in curves]
    drugs += [one.drug for one in screen.waiting if not one.support_drug]
    if len(set(drugs)) > 1:
        down, across = list(map(cells_name, conditions)), drugs
    else:
        down = [one.cell_line for one in conditions]
        across = [display_name(one.environment) for one in conditions]
    rows, columns = (
        {name: place for place, name in enumerate(dict.fromkeys(names))} for names in (down, across)
    )
    if min(len(rows), len(columns)) == 1:
        names = down if len(rows) > 1 else across
        # One condition at several support doses needs several names, whatever the user chose.
        single = {one.label for one, count in Counter(conditions).items() if count == 1}
        for place, condition in enumerate(conditions[: len(curves)]):
            if condition.label in single:
                names[place] = style.names.get(condition.label, names[place])
        return _tiles(screen, values, names)
    x = np.array([columns[name] for name in across[: len(curves)]])
    y = np.array([len(rows) - 1 - rows[name] for name in down[: len(curves)]])
    roomy = len(rows) <= _MOST_NUMBERED_ROWS and len(columns) <= _MOST_NUMBERED_COLUMNS
    words = [value.brief for value in values] if roomy else []
    return _Grid(x, y, list(columns), list(rows), words)


def _tiles(screen: Screen, values: Sequence[Value], names: Sequence[str]) -> _Grid:
    """Ranked from the top left, row by row."""
    count = len(names)
    across = min(-(-count // _TILE_ROWS), max(_MOST_NAMED_COLUMNS, round(np.sqrt(count))))
    down = -(-count // across)
    row, x = np.divmod(np.argsort(np.argsort(screen.ranks, kind="stable")), across)
    letters, words = _LETTERS_ACROSS // across, []
    for name, value in zip(names, values, strict=False):
        tail = f": {value.brief}" if value.brief and across <= 2 else ""
        words.append(_shortened(name, letters - len(tail)) + tail)
    ranks = [str(1 + place * across) for place in range(down)]
    named = across <= _MOST_NAMED_COLUMNS
    return _Grid(x, down - 1 - row, [""] * across, ranks, words if named else [], "Rank")


def _shortened(name: str, letters: int) -> str:
    """Its end stays, since that is where names tend to differ."""
    return name if len(name) <= letters else f"{name[: max(letters - 4, 1)]}…{name[-3:]}"


def _coloured(screen: Screen, molar_unit: str | None) -> tuple[Array, ColourKey]:
    """The values that get a colour, and their key. A bound gets one only if it shows an effect."""
    numbers, sides = np.array([value[:2] for value in screen.values], dtype=float).T
    name, is_dose = screen.measure, screen.measure in DOSES
    order = -1 if name == MAXIMAL_EFFECT else 1
    if screen.comparison:
        sizes = np.log(numbers) if is_dose else numbers
        numbers = np.where((sides == 0) | (sides * sizes > 0), numbers, np.nan)
        sizes = np.abs(sizes[np.isfinite(numbers)])
        # A few huge changes would otherwise bleach all the others.
        reach = max(np.quantile(sizes, 0.95) if len(sizes) else 0, np.log(4) if is_dose else 0.2)
        ends = np.exp([-reach, reach]) if is_dose else (-reach, reach)
        label = f"{name} {'ratio' if is_dose else 'difference'}"
        return numbers, ColourKey(Axis(label, is_dose, (ends[0], ends[1])), _CHANGES[::order])
    if not is_dose:
        ends = np.nanmin([0, *numbers]), 1.0
        return numbers, ColourKey(Axis(name, limits=ends), _SHADES[::order])
    units = pd.Series([curve.fit.dose_unit for curve in screen.curves])
    unit = units.mode()[0]
    numbers = np.where((sides <= 0) & (units == unit), numbers, np.nan)
    known = numbers[np.isfinite(numbers)] if np.isfinite(numbers).any() else np.ones(1)
    # At least a decade, so that doses which hardly differ look alike.
    margin = max(np.sqrt(10 * known.min() / known.max()), 1)
    low, high = known.min() / margin, known.max() * margin
    ticks = [
        (at, dose_in_words(at, unit, molar_unit=molar_unit)) for at, _ in log_ticks(low, high, 4, 2)
    ]
    return numbers, ColourKey(Axis(name, True, (low, high), ticks), _SHADES)


def _marks(screen: Screen, grid: _Grid) -> Iterator[Layer]:
    fits = [curve.fit for curve in screen.curves]
    inactive = np.array(list(map(is_inactive, fits)))
    beyond = np.array(list(map(screen.is_out_of_range, range(len(fits))))) & ~inactive
    doubtful = np.array(list(map(verdicts.is_doubtful, fits)))
    is_reference = np.array([value.brief == REFERENCE for value in screen.values])
    size = float(np.clip(22 / max(len(grid.rows), len(grid.columns)), 0.45, 1))
    # Marks stand aside for the words, and for each other.
    aside = np.where(doubtful & (inactive | beyond), 0.22, 0)
    aside = np.full(len(fits), 0.43) if grid.words else aside
    kinds: list[tuple[str, np.ndarray, Any, str, Array]] = [
        ("Inactive", inactive, "circle", INK, aside),
        ("Out of range", beyond, "triangle", INK, aside),
        ("Doubtful fit", doubtful, "square", _RED, -aside),
    ]
    if not grid.words:
        unmarked = is_reference & ~(inactive | beyond | doubtful)
        kinds.append(("Reference", unmarked, "cross", INK, aside))
    for label, chosen, marker, colour, shift in kinds:
        if chosen.any():
            x, hollow = (grid.x + shift)[chosen], marker != "cross"
            yield Points(x, grid.y[chosen], colour, marker, 0.85 * size, hollow=hollow, label=label)


def _tip(screen: Screen, curve: ScreenCurve, words: str) -> str:
    against = f" against {screen.reference}" if screen.comparison else ""
    value = f"{screen.measure}{against}: {words or 'not known'}"
    return f"{curve.name}\n{value}\n{curve.verdict}"


def _caption(screen: Screen) -> str:
    name, text = in_sentence(screen.measure), "Each cell is one curve, and "
    if screen.comparison:
        text += f"blue means more sensitive than {screen.reference}, red more resistant. "
        text += f"Grey cells have no {name} that can be compared."
    else:
        text += "darker blue means a stronger effect."
        if screen.measure in DOSES:
            text += f" Grey cells did not reach an {name}."
            if len({curve.fit.dose_unit for curve in screen.curves}) > 1:
                text += " So that molar doses and doses by mass are not mixed, the fewer are grey."
    text += (
        f" “Out of range” means that an {name} lies outside the tested doses."
        if screen.measure in DOSES
        else ""
    )
    if len({curve.schedule[1:] for curve in screen.curves}) > 1:
        text += " The treatment times differ; the table gives them."
    return text


def heat_map_title(screen: Screen) -> str:
    against = f" against {screen.reference}" if screen.comparison else ""
    shared = shared_part([*(fit.condition for fit in screen.fits), *screen.waiting])
    # The cells name only what differs between them.
    which = f" ({displayed(shared).label})" if any(shared) else ""
    return f"Heat map: {in_sentence(screen.measure)}{against}{which}"


def heat_map(screen: Screen, numbers: pd.DataFrame, style: FigureStyle) -> Chart:
    """A cell's key is its curve's place in `screen.curves`. `numbers` is the screen's table."""
    worded = screen.values
    if style.dose_unit and not screen.comparison:
        worded = [curve.value(screen.measure, style.dose_unit) for curve in screen.curves]
    grid, (values, key) = _grid(screen, worded, style), _coloured(screen, style.dose_unit)
    pairs = zip(screen.curves, worded, strict=True)
    tips = [_tip(screen, curve, value.words) for curve, value in pairs]
    layers: list[Layer] = [Cells(grid.x, grid.y, values, key, np.arange(len(values)), tips)]
    layers += _marks(screen, grid)
    if grid.words:
        colours = np.array([_readable_on(colour) for colour in key.colours_of(values)])
        for colour in dict.fromkeys(colours.tolist()):
            own = colours == colour
            layers.append(
                Text(grid.x[own], grid.y[own], np.array(grid.words)[own].tolist(), colour)
            )
    x = Axis(limits=(-0.5, len(grid.columns) - 0.5), ticks=list(enumerate(grid.columns)))
    y = Axis(grid.row_title, False, (-0.5, len(grid.rows) - 0.5), list(enumerate(grid.rows[::-1])))
    aspect = float(np.clip(0.12 + 0.032 * len(grid.rows), 0.25, 0.8))
    return Chart(heat_map_title(screen), [Plot(x, y, layers)], numbers, 1, aspect, _caption(screen))


def _readable_on(colour: str) -> str:
    brightness = np.dot(list(bytes.fromhex(colour[1:7])), (0.3, 0.59, 0.11))
    return INK if brightness > 130 else "#ffffff"
