"""The first section of a screen's Results: a heat map, a table, and the curve last clicked."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from html import escape
from typing import Any, NamedTuple

import numpy as np
import panel as pn

from dashboard.components.cards import card
from dashboard.components.figure_card import FigureCard
from dashboard.components.html import Html, notices
from dashboard.components.table_card import TableCard
from dashboard.components.widgets import button
from dashboard.state import Session
from dashboard.views.tab import choose_among
from esl.analysis import verdicts
from esl.analysis.answer import level_in_words
from esl.analysis.comparisons import MEASURES, Comparison, choosing, factors, levels_of
from esl.analysis.potency import GR50, GR_MAX
from esl.analysis.screen import Screen, ScreenCurve, analysed_within
from esl.analysis.sentences import sentences
from esl.analysis.words import capitalised, counted
from esl.figures.chart import Chart, Table
from esl.report.catalogue import Catalogue
from esl.report.overview import map_and_table, ranked

_MAP_HEIGHT, _TABLE_HEIGHT, _CURVE_HEIGHT = 400, 255, 185
_FIRST_SECONDS, _MOST_SECONDS = 1.5, 12  # between two drawings, while curves are still being read
_HALF = {"flex": "1 1 0", "min-width": "0"}
_ABSOLUTE = ("", "")


class _Sheet(NamedTuple):
    screen: Screen
    chart: Chart
    table: Table
    summary: str
    measures: dict[str, str]
    references: dict[str, tuple[str, str]]


class Overview:
    """`focus` holds the condition that the other sections show. `compare` opens the comparison."""

    def __init__(self, session: Session, focus: Any, compare: Callable[[], None]) -> None:
        self._session, self._focus, self._open_comparison = session, focus, compare
        self._measure, self._against = (
            pn.widgets.Select(label=label, width=175, sizing_mode="fixed", margin=(0, 12, 4, 0))
            for label in ("Colour by", "Against")
        )
        self._summary, self._about_curve = Html(), Html()
        self._map = FigureCard(session, height=_MAP_HEIGHT, compact=True, pick=self._pick_cell)
        self._table = TableCard(session, height=_TABLE_HEIGHT, compact=True, pick=self._pick_row)
        self._figure = FigureCard(session, height=_CURVE_HEIGHT, compact=True)
        self._compare = button("Compare", self._compare_curve, visible=False, align="center")
        self._figure.layout.append(pn.Row(self._about_curve, self._compare, margin=0))
        menus = pn.Column(self._measure, self._against, sizing_mode=None, margin=0)
        self.layout = pn.Row(
            pn.Column(card(pn.Row(menus, self._summary, margin=0)), self._map.layout, styles=_HALF),
            pn.Column(self._table.layout, self._figure.layout, styles=_HALF),
        )
        self._clicked: Any = None  # until there is one, the first in rank is shown
        self._showing = False
        for menu in (self._measure, self._against):
            menu.param.watch(self._choose, "value")

    def show(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        if self._measure.value is None:
            self._summary.content = f"<p>Reading {counted(len(catalogue.fits), 'condition')} …</p>"
        self._draw(_FIRST_SECONDS)

    def _choose(self, _: Any) -> None:
        """The reference and the measure are the study's, so the comparison and report follow."""
        if self._showing:
            return
        session, (by, reference) = self._session, self._against.value
        measure, before = self._measure.value, self._catalogue.answer.comparison
        session.prefer(overview={"measure": measure, "relative": bool(by)})
        wanted = before and replace(before, measure=measure)
        if by and not (before and (before.by, before.reference) == (by, reference)):
            wanted = Comparison(by, reference, measure)
        if wanted and wanted != before:
            session.annotate(**choosing(session.result, wanted).annotations)
        else:
            self._draw(_FIRST_SECONDS)

    def _draw(self, seconds: float) -> None:
        """A large screen is drawn as far as it could be read in this time, and then again."""
        catalogue, chosen = self._catalogue, self._session.preferences.get("overview", {})

        def show(sheet: _Sheet) -> None:
            self._show_sheet(sheet)
            if sheet.screen.waiting and self._session.result is catalogue.result:
                self._draw(min(3 * seconds, _MOST_SECONDS))

        self._session.background(lambda: _sheet(catalogue, chosen, seconds), show, "overview")

    def _show_sheet(self, sheet: _Sheet) -> None:
        self._screen = screen = sheet.screen
        self._order, self._showing = ranked(screen), True
        comparison = screen.comparison
        choose_among(self._measure, sheet.measures, sheet.measures.get(screen.measure))
        against = (comparison.by, comparison.reference) if comparison else _ABSOLUTE
        choose_among(self._against, sheet.references, against)
        self._against.visible, self._showing = len(sheet.references) > 1, False
        self._summary.content = sheet.summary
        curves, clicked = screen.curves, self._clicked
        place = curves.index(clicked) if clicked in curves else int(self._order[0])
        self._map.show(sheet.chart, selected=[place])
        self._table.show(sheet.table)
        self._table.select(self._row_of(place))
        self._show_curve(curves[place])

    def _row_of(self, place: int) -> int:
        return int(np.flatnonzero(self._order == place)[0])

    def _pick_cell(self, keys: Sequence[int]) -> None:
        self._clicked = self._screen.curves[keys[0]]
        self._table.select(self._row_of(keys[0]))
        self._show_curve(self._clicked)

    def _pick_row(self, row: int) -> None:
        self._clicked = self._screen.curves[self._order[row]]
        self._map.select([int(self._order[row])])
        self._show_curve(self._clicked)

    def _show_curve(self, curve: ScreenCurve) -> None:
        self._curve, self._focus.condition = curve, curve.fit.condition
        catalogue, screen = self._catalogue, self._screen

        def show(found: tuple[Chart | None, str]) -> None:
            self._figure.show(found[0])
            self._about_curve.content = found[1]
            self._compare.visible = catalogue.answer.comparison is not None

        self._session.background(lambda: _close_up(catalogue, screen, curve), show, "curve")

    def _compare_curve(self) -> None:
        """Open the comparison at this curve's drug."""
        comparison, session = self._catalogue.answer.comparison, self._session
        if comparison:
            drugs, schedule = self._curve.fit.condition[2:], tuple(self._curve.schedule)
            wanted = replace(comparison, drugs=drugs, schedule=schedule, levels=())
            self._open_comparison()
            session.annotate(**choosing(session.result, wanted).annotations)


def _sheet(catalogue: Catalogue, chosen: dict[str, Any], seconds: float) -> _Sheet:
    result, comparison = catalogue.result, catalogue.answer.comparison
    fits = analysed_within(catalogue.fits, seconds)
    waiting = [fit.condition for fit in catalogue.fits[len(fits) :]]
    measure = MEASURES[comparison.measure if comparison else chosen.get("measure", "ic50")]
    screen = Screen(fits, measure, comparison if chosen.get("relative") else None, waiting)
    measures = {name: key for key, name in MEASURES.items()}
    if not any(GR50 in curve.measures for curve in screen.curves):
        del measures[GR50], measures[GR_MAX]
        screen = screen if measure in measures else replace(screen, measure=MEASURES["ic50"])
    chart, table = (entry.content for entry in map_and_table(result, screen, catalogue.style))
    assert isinstance(chart, Chart) and isinstance(table, Table)
    said = screen.sentences()
    if waiting:
        said = [f"Reading the curves: {len(fits):,} of {len(catalogue.fits):,} are drawn so far."]
    if result.failures:
        said.append(f"{counted(len(result.failures), 'condition')} could not be fitted.")
    items = "".join(f"<li>{escape(text)}</li>" for text in said)
    summary = notices(result.measurements.doubts[:1], "warning")
    summary += f'<ul class="findings">{items}</ul>'
    return _Sheet(screen, chart, table, summary, measures, _references(catalogue))


def _references(catalogue: Catalogue) -> dict[str, tuple[str, str]]:
    """Two drugs' doses need not be related, so drugs are offered only where nothing else is."""
    fits, comparison = catalogue.fits, catalogue.answer.comparison
    possible = factors(fits)
    if len(possible) > 1 and not (comparison and comparison.by == "drug"):
        possible = [by for by in possible if by != "drug"]
    example = next((fit for fit in fits if fit.support_doses), fits[0])
    found = {"Nothing": _ABSOLUTE}
    for by in possible:
        for level in levels_of(fits, by):
            name = level_in_words(by, level, example)
            found.setdefault(capitalised(name) if by == "support_dose" else name, (by, level))
    return found


def _close_up(catalogue: Catalogue, screen: Screen, curve: ScreenCurve) -> tuple[Chart | None, str]:
    """The answer for this curve alone, or for it and its reference."""
    result = replace(catalogue.result, fits=(curve.fit,), failures={}, annotations={})
    if screen.comparison and (contrast := screen.contrast(curve)):
        result = replace(result, fits=tuple(dict.fromkeys(contrast.pair[:2])))
        by, reference = screen.comparison.by, screen.comparison.reference
        levels, schedule = contrast.levels[1:], tuple(contrast.before_schedule)
        wanted = Comparison(by, reference, screen.comparison.measure, False, levels, (), schedule)
        result = choosing(result, wanted)
    own = Catalogue(result, catalogue.style.changed(conditions=[]))
    chart = own.of_answer()[0].content
    html = f"<p>{escape(sentences(own.answer)[0])}</p>"
    return chart if isinstance(chart, Chart) else None, html + notices(
        verdicts.warnings(curve.fit)[:1], "warning"
    )
