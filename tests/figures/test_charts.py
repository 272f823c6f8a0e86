import numpy as np
import pytest

from esl.analysis.rates import Metabolization
from esl.data import Condition
from esl.figures.chart import INK, Area, Text
from esl.figures.metabolization import conjectured_trend, metabolization_chart
from esl.figures.scales import log_ticks
from esl.figures.synergy import synergy_chart


def trend_of(expression, rates, error=0.5):
    rates = np.array(rates, dtype=float)
    return conjectured_trend(np.array(expression), rates, rates - error, rates + error)


def test_the_trend_rises_from_the_origin_through_the_points_and_stops_at_the_last():
    x, y = trend_of([4000, 900, 4800], [4.9, 0, 5])
    assert np.interp([0, 500, 900, 4000, 4800], x, y) == pytest.approx([0, 0, 0, 4.9, 5])
    assert np.diff(y).min() >= 0 and x[-1] == 4800


def test_a_dip_within_the_intervals_becomes_a_plateau():
    x, y = trend_of([0, 4000, 4800], [0, 5.1, 4.9])
    assert y[x >= 4000] == pytest.approx(5)


@pytest.mark.parametrize(
    ("expression", "rates"),
    [
        ([1, 4, 4], [0, 5, 5]),
        ([1, 4, 5], [0, 5, 2]),
        ([1, 4, 5], [-2, -1, 0]),
        ([1, 4, 5], [0] * 3),
    ],
)
def test_no_trend_where_the_points_are_too_few_or_do_not_rise(expression, rates):
    assert trend_of(expression, rates) is None


def test_the_trend_and_the_baseline_are_labelled_as_suppositions():
    baseline = Condition("A", "soft", "drug", "")
    conditions = [baseline._replace(cell_line=line) for line in "ABC"]
    rates = [Metabolization(one, baseline, *np.array([5, 4, 6, 0.5])) for one in conditions[1:]]
    cyp = {condition[:2]: (place + 1.0, 0.1) for place, condition in enumerate(conditions)}
    chart = metabolization_chart(rates, dict.fromkeys(conditions, INK), cyp)
    assert {"Conjectured trend (not a fit)", "A, soft (rate assumed 0)"} <= set(chart.texts)


def test_a_heat_map_cell_has_the_colour_that_the_key_gives_its_number(demo_result):
    chart = synergy_chart(demo_result.fits[-1], "HSA")
    key = {entry.label: entry.colour for entry in chart.legend}
    numbers = {}
    for plot in chart.plots:
        for cells, text in zip(plot.layers, plot.layers[1:], strict=False):
            if isinstance(cells, Area) and isinstance(text, Text):
                found = (int(words.split()[0].replace("−", "-")) for words in text.words)
                numbers.setdefault(cells.colour, set()).update(found)
    assert set(numbers) == set(key.values())
    assert numbers[key["Within ±4 % points"]] <= set(range(-4, 5))
    assert numbers[key["Synergy, 10–24 % points"]] <= set(range(10, 25))


def test_a_narrow_log_axis_can_have_more_ticks():
    assert [text for _, text in log_ticks(0.11, 0.44, least=4)] == [
        "0.15",
        "0.2",
        "0.25",
        "0.3",
        "0.4",
    ]
