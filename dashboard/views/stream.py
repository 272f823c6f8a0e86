"""The Calibrate tab's four pictures, of conditions that may still be on their way."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import panel as pn

from dashboard.components.cards import ChartCard
from dashboard.state import Session
from esl.analysis.comparisons import comparisons_of
from esl.analysis.groups import groups
from esl.calibration.fit import Fit
from esl.calibration.likelihood import fitted_data
from esl.calibration.pooling import pool
from esl.calibration.result import Result
from esl.calibration.run import Outcome, Run
from esl.calibration.settings import Settings
from esl.data import Condition, Measurements
from esl.figures.chart import Chart
from esl.figures.correlations import correlation_chart, threshold_pairs
from esl.figures.dose_response import fit_chart, measurement_chart
from esl.figures.significance import significance_chart
from esl.figures.style import condition_colours
from esl.figures.units import with_suitable_units
from esl.figures.violins import prior_posterior_chart
from esl.report.methods import provenance

_PROVISIONAL = "Provisional"


class Picture(NamedTuple):
    chart: Chart | None
    provisional: bool


def pictures(result: Result, fits: Sequence[Fit], shown: Fit) -> Iterator[Picture]:
    """In the order of the cards. `fits` may hold provisional ones that `result` lacks."""
    colours = condition_colours(result.measurements)
    colour, pairs = colours[shown.condition], threshold_pairs(shown)[:2]
    compared = [
        page
        for comparison in comparisons_of(result, fits)
        for group in groups(fits, comparison)
        for page in group.pages()
    ]
    group = next(
        (group for group in compared if shown in group.fits), compared[-1] if compared else None
    )

    def labelled(chart: Chart | None, own: Sequence[Fit]) -> Picture:
        provisional = any(fit.provisional for fit in own)
        origin = provenance(result, own) + (
            f" {_PROVISIONAL}: still sampling." if provisional else ""
        )
        chart = chart and with_suitable_units(chart)
        return Picture(
            chart and replace(chart, simulated=result.measurements.simulated, provenance=origin),
            provisional,
        )

    yield labelled(fit_chart("Fitted curves", [shown]), [shown])
    scatters = correlation_chart("Correlations", shown, pairs, colour, 600) if pairs else None
    yield labelled(scatters and replace(scatters, title="Correlations"), [shown])
    yield labelled(prior_posterior_chart(shown, colour), [shown])
    boxes = significance_chart(group, colours, brief=True) if group else None
    yield labelled(boxes, group.fits if group else [shown])


def opening_pictures(
    measurements: Measurements, settings: Settings, condition: Condition
) -> list[Picture]:
    """The wells and the priors. Showing them also has the plots ready for the first frame."""
    wells, options = measurements.wells(condition), settings.options_for(condition.cell_line)
    run = Run(condition, options.models[0], fitted_data(wells, options), options, None, 0, 0, 0)
    draws = run.space.draw_prior(100, np.random.default_rng(0))
    priors = prior_posterior_chart(pool(run, [Outcome(draws, 0, 0)], wells), None)
    data = replace(measurement_chart(condition, wells), simulated=measurements.simulated)
    return [Picture(chart, False) for chart in (data, None, priors, None)]


class Stream:
    def __init__(self, session: Session) -> None:
        self._cards = curves, scatters, violins, boxes = (
            ChartCard(session, 240),
            ChartCard(session, 240),
            ChartCard(session, 135, columns=5),
            ChartCard(session, 230),
        )
        self.layout = pn.Column(
            pn.Row(curves.layout, scatters.layout), violins.layout, boxes.layout
        )

    def show(self, drawn: Sequence[Picture]) -> None:
        for card, (chart, provisional) in zip(self._cards, drawn, strict=False):
            card.show(chart, _PROVISIONAL if provisional else "")
