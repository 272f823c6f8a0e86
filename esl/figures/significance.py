"""The significance check as boxplots of p-values, under the posterior probability."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.analysis.changes import Change, PooledChange
from esl.analysis.common import probability
from esl.analysis.differences import fitted_changes, marginal_changes
from esl.analysis.groups import Group
from esl.analysis.significance import LEVELS, SAMPLE_SIZES, STUDY_SIZES
from esl.figures.chart import GREY, INK, Area, Axis, Chart, Layer, Line, Plot, Shade, Text
from esl.figures.style import Colours, error_bars, joined, rectangles, short_names

_SMALLEST_P = 1e-6
_STARS_AT, _PROBABILITY_AT, _TOP = 5, 70, 400  # on the p-value axis, above its data
_SHARES = (0.025, 0.25, 0.5, 0.75, 0.975)
_OPENING = "Above each pair stands the probability that the quantity rises; read that first. "
_BOXES = "(left to right; boxes are quartiles, whiskers 95 %; smaller values are drawn at 10⁻⁶). "
_POOLED_CAPTION = (
    f"{_OPENING}Below are the p-values of {{test}} on repeated subsamples of {{sizes}} draws "
    f"{_BOXES}All wells are pooled, as in the paper. Stars need all four boxes below a level, and "
    "even a slight shift can earn them."
)
_CAPTION = (
    f"{_OPENING}Below are the p-values that a t-test would give in new studies of {{sizes}} "
    f"experiments {_BOXES}*, ** and *** mean that the 95, 99 and 99.9 % interval excludes no "
    "change. One experiment earns no star."
)


class Boxes(NamedTuple):
    name: str
    colour: str
    change: Change
    tick: str = ""  # where the name is too long for the axis

    @property
    def is_pooled(self) -> bool:
        return isinstance(self.change, PooledChange)


def _sizes(boxes: Boxes) -> tuple[int, ...]:
    return SAMPLE_SIZES if boxes.is_pooled else STUDY_SIZES


def _plot(label: str, pairs: Sequence[Boxes], key: Sequence[Layer]) -> tuple[Plot, list[tuple]]:
    sizes, pooled = _sizes(pairs[0]), pairs[0].is_pooled
    layers: list[Layer] = [
        Shade("y", lower, level, GREY, opacity, f"{stars if pooled else ''} p < {level}".strip())
        for (stars, level), lower, opacity in zip(
            LEVELS.items(), (_SMALLEST_P / 3, *LEVELS.values()), (0.36, 0.22, 0.1), strict=False
        )
    ]
    order = f"From the left: n = {', '.join(map(str, sizes))}{'' if pooled else ' experiments'}"
    layers += [Line([], [], weight=0.9, label=order), *key]
    rows = []
    for place, (name, colour, change, _) in enumerate(pairs):
        assert change.check
        x = place + 0.2 * (np.arange(len(sizes)) - 1.5)
        quantiles = np.quantile(change.check.p_values, _SHARES, axis=1)
        low, first, middle, third, high = quantiles.clip(_SMALLEST_P)
        layers += [
            Area(*rectangles(x - 0.075, x + 0.075, first, third), colour, 0.85),
            error_bars(np.tile(x, 2), np.append(low, third), np.append(first, high), weight=0.5),
            Line(
                joined(np.c_[x - 0.085, x + 0.085]), joined(np.c_[middle, middle]), INK, weight=0.9
            ),
        ]
        rows += [
            (label, name, change.probability, change.significance, size, *column)
            for size, column in zip(sizes, quantiles.T, strict=True)
        ]
    for height, words in (
        (_PROBABILITY_AT, [_short(boxes.change.probability) for boxes in pairs]),
        (_STARS_AT, [boxes.change.stars for boxes in pairs]),
    ):
        layers.append(Text(np.arange(len(pairs)), [height] * len(pairs), words))
    arrow = "\n↓\n" if len(pairs) > 1 else " → "
    names = [
        (float(place), (boxes.tick or boxes.name).replace(" → ", arrow))
        for place, boxes in enumerate(pairs)
    ]
    ticks = [
        (_SMALLEST_P, "≤ 10⁻⁶"),
        (1e-3, "0.001"),
        (0.05, "0.05"),
        (1.0, "1"),
        (_PROBABILITY_AT, "P(rise)"),
    ]
    y = Axis("p-value", True, (_SMALLEST_P / 3, _TOP), ticks)
    return Plot(Axis(limits=(-0.55, len(pairs) - 0.45), ticks=names), y, layers, label), rows


def _short(share: float) -> str:
    return probability(share) if 0.01 <= share <= 0.99 else ">0.99" if share > 0.5 else "<0.01"


def boxplot_chart(
    title: str, boxes: Mapping[str, Sequence[Boxes]], test: str, key: Sequence[Layer] = ()
) -> Chart | None:
    if not boxes:
        return None
    plots, rows = zip(*(_plot(label, pairs, key) for label, pairs in boxes.items()), strict=True)
    columns = ["Quantity", "From → to", "P(rises)", "Verdict", "Sample size"]
    columns += [f"p-value, {100 * share:g} %" for share in _SHARES]
    widest = max(len(pairs) for pairs in boxes.values())
    first = next(iter(boxes.values()))[0]
    caption = _POOLED_CAPTION if first.is_pooled else _CAPTION
    return Chart(
        title,
        plots,
        pd.DataFrame([row for part in rows for row in part], columns=columns),
        columns=min(len(plots), 4 if widest < 3 else 3),
        aspect=0.45 if len(plots) == 1 else 1.0 if widest < 3 else 0.85,
        caption=caption.format(test=test, sizes=", ".join(map(str, _sizes(first)))),
    )


def significance_chart(
    group: Group, colours: Colours, fitted: bool = False, brief: bool = False
) -> Chart | None:
    """Of the marginals or the fitted values; `brief` keeps it to three quantities."""
    boxes: dict[str, list[Boxes]] = {}
    ticks, key = short_names(group, colours)
    for pair in group.pairs:
        before, after, _ = pair
        name, tick = (
            f"{group.name(before)} → {group.name(after)}",
            f"{ticks[before]} → {ticks[after]}",
        )
        changes = fitted_changes(pair) if fitted else marginal_changes(pair)
        leading = (*list(changes)[:1], "Threshold", "Impact rate")
        for label, change in changes.items():
            if (not brief or label in leading) and not np.isnan(change.probability):
                boxes.setdefault(label, []).append(
                    Boxes(name, colours[after.condition], change, tick)
                )
    title = f"Significance of {'fitted values' if fitted else 'differences'}: {group.title}"
    return boxplot_chart(title, boxes, "Welch's test" if fitted else "the Brunner-Munzel test", key)
