"""The Calibrate tab's pictures, of conditions that may still be on their way."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import panel as pn

from dashboard.components.cards import ChartCard
from dashboard.state import Session
from esl.analysis.comparisons import comparisons_of
from esl.analysis.groups import Group, groups
from esl.analysis.screen import SCREEN, Screen, analysed_within
from esl.analysis.words import in_plain_words
from esl.calibration.fit import Fit
from esl.calibration.likelihood import fitted_data
from esl.calibration.pooling import pool
from esl.calibration.result import Result
from esl.calibration.run import Outcome, Run
from esl.calibration.settings import Settings
from esl.calibration.study import Progress
from esl.data import Condition, Measurements
from esl.figures.chart import Chart
from esl.figures.correlations import correlation_chart, threshold_pairs
from esl.figures.dose_response import fit_chart, measurement_chart
from esl.figures.figure_style import FigureStyle
from esl.figures.significance import significance_chart
from esl.figures.style import PALETTE, condition_colours
from esl.figures.units import with_suitable_units
from esl.figures.violins import prior_posterior_chart
from esl.report.methods import provenance
from esl.report.overview import map_and_table

_PROVISIONAL = "Provisional"
_DWELL_SECONDS = 3  # on each of a screen's conditions, which finish faster than one can read
_READING_SECONDS = 0.6  # that one drawing of the heat map may take from the sampler


class Picture(NamedTuple):
    chart: Chart | None
    provisional: bool


class HeatMap(NamedTuple):
    chart: Chart
    screen: Screen


class Frame(NamedTuple):
    """What has changed since the frame before."""

    pictures: Sequence[Picture] = ()
    heat_map: HeatMap | None = None


def pictures(result: Result, fits: Sequence[Fit], shown: Fit) -> Iterator[Picture]:
    """In the order of the cards. `fits` may hold provisional ones that `result` lacks."""
    colours = condition_colours(result.measurements)
    if len(colours) >= SCREEN:  # there a colour would tell nothing, and only flicker
        colours = dict.fromkeys(colours, PALETTE[0])
    colour, pairs = colours[shown.condition], threshold_pairs(shown)[:2]

    def labelled(chart: Chart | None, own: Sequence[Fit]) -> Picture:
        provisional = any(fit.provisional for fit in own)
        origin = provenance(result, own) + (
            f" {_PROVISIONAL}: still sampling." if provisional else ""
        )
        chart = chart and with_suitable_units(replace(chart, title=in_plain_words(chart.title)))
        return Picture(
            chart and replace(chart, simulated=result.measurements.simulated, provenance=origin),
            provisional,
        )

    yield labelled(fit_chart("Fitted curves", [shown]), [shown])
    scatters = correlation_chart("Correlations", shown, pairs, colour, 600) if pairs else None
    yield labelled(scatters and replace(scatters, title="Correlations"), [shown])
    yield labelled(prior_posterior_chart(shown, colour), [shown])
    group = _group_with(shown, result, fits)
    boxes = significance_chart(group, colours, brief=True) if group else None
    yield labelled(boxes, group.fits if group else [shown])


def _group_with(shown: Fit, result: Result, fits: Sequence[Fit]) -> Group | None:
    """The conditions that this one is compared with, or else the latest that can be compared."""
    compared = [group for one in comparisons_of(result, fits) for group in groups(fits, one)]
    if not compared:
        return None
    pages = next((group for group in compared if shown in group.fits), compared[-1]).pages()
    return next((page for page in pages if shown in page.fits), pages[-1])


def heat_map_of(result: Result, planned: Sequence[Condition]) -> HeatMap | None:
    """Of a screen's finished conditions, with room for the others."""
    if len(planned) < SCREEN or not result.fits:
        return None
    fits = analysed_within(result.fits, _READING_SECONDS)
    known = {fit.condition for fit in fits} | set(result.failures)
    screen = Screen(fits, waiting=[one for one in planned if one not in known])
    chart = map_and_table(result, screen, FigureStyle())[0].content
    assert isinstance(chart, Chart)
    return HeatMap(replace(chart, caption="Click a cell to look at its curve."), screen)


class Follower:
    """Turns a running study's progress into frames, and decides which condition they show."""

    def __init__(self, planned: Sequence[Condition]) -> None:
        self._planned, self._is_screen = planned, len(planned) >= SCREEN
        self._drawn: Fit | None = None
        self._due = 0.0

    def frame(self, progress: Progress, wanted: Any) -> Frame:
        """`wanted` is the condition that the visitor chose, if any."""
        result, drawn = progress.result, self._drawn
        if not (fits := [*result.fits, *progress.provisional]):
            return Frame()
        start = time.monotonic()
        moves_on = not self._is_screen or start > self._due
        by_condition = {fit.condition: fit for fit in fits}
        held = by_condition.get(drawn.condition) if drawn and not moves_on else None
        self._drawn = shown = by_condition.get(wanted) or held or fits[-1]
        heat_map = heat_map_of(result, self._planned) if moves_on else None
        if heat_map:  # a large one is drawn less often, so that the sampler keeps most of the time
            self._due = start + max(_DWELL_SECONDS, 5 * (time.monotonic() - start))
        if shown is drawn and not moves_on:
            return Frame()
        # The curves alone come first, since they can be on screen soonest.
        return Frame(list(islice(pictures(result, fits, shown), None if drawn else 1)), heat_map)


def opening_pictures(
    measurements: Measurements, settings: Settings, condition: Condition
) -> list[Picture]:
    """The wells and the priors. Showing them also has the plots ready for the first frame."""
    wells, options = measurements.wells(condition), settings.options_for(condition.cell_line)
    run = Run(condition, options.models[0], fitted_data(wells, options), options, None, 0, 0, 0)
    draws = run.space.draw_prior(100, np.random.default_rng(0))
    priors = prior_posterior_chart(pool(run, [Outcome(draws, 0, 0)], wells), None)
    data = replace(measurement_chart(condition, wells), simulated=measurements.simulated)
    priors = replace(priors, title=in_plain_words(priors.title))
    return [Picture(chart, False) for chart in (data, None, priors, None)]


class Stream:
    """`pick` is given the condition that the visitor clicks on a screen's heat map."""

    def __init__(self, session: Session, pick: Callable[[Condition], None]) -> None:
        self._pick, self._screen = pick, Screen(())
        self._map = ChartCard(session, 330, pick=self._pick_cell)
        self._cards = curves, scatters, violins, boxes = (
            ChartCard(session, 240),
            ChartCard(session, 240),
            ChartCard(session, 150, columns=7),
            ChartCard(session, 230),
        )
        # Two of these share a row, so the scatters move down when there is a heat map.
        halves = [one.layout for one in (self._map, curves, scatters)]
        for half in halves:
            half.styles = {"flex": "1 1 40%", "align-self": "stretch", "height": "auto"}
        self.layout = pn.Column(
            pn.FlexBox(*halves, sizing_mode="stretch_width"),
            violins.layout,
            boxes.layout,
        )

    def _pick_cell(self, keys: list[int]) -> None:
        self._pick(self._screen.curves[keys[0]].fit.condition)

    def show_heat_map(self, heat_map: HeatMap | None) -> None:
        if heat_map:
            self._screen = heat_map.screen
        self._map.show(heat_map.chart if heat_map else None)

    def show(self, drawn: Sequence[Picture]) -> None:
        for card, (chart, provisional) in zip(self._cards, drawn, strict=False):
            card.show(chart, _PROVISIONAL if provisional else "")
