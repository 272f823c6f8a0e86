"""The list of a result's figures and tables, by section."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from esl.analysis import differences, effects, rates, verdicts
from esl.analysis.answer import Answer, rows_of
from esl.analysis.comparison_table import CHANGE, T_TEST, changes_table
from esl.analysis.comparisons import FACTORS, MEASURES, Comparison, comparisons_of, contrasts
from esl.analysis.estimates import experiment_table, potency_table
from esl.analysis.groups import MOST_PER_GROUP, Group, groups, shared_name, side_by_side
from esl.analysis.growth import growth_table
from esl.analysis.potency import AREA, GR50, IC50
from esl.analysis.references import BLISS, SCORES
from esl.analysis.screen import SCREEN
from esl.analysis.sentences import by_chance
from esl.analysis.synergy import possible_scores
from esl.analysis.synergy_summary import synergy_summary
from esl.analysis.words import in_plain_words
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.figures.changes import each_ic50_chart, effects_chart, fold_change_chart
from esl.figures.chart import Chart, Table
from esl.figures.checks import check_chart
from esl.figures.correlations import correlation_chart, further_pairs, threshold_pairs
from esl.figures.dose_response import fit_chart, mode_chart
from esl.figures.figure_style import FigureStyle
from esl.figures.metabolization import metabolization_chart, metabolization_check_chart
from esl.figures.overlay import overlay_chart
from esl.figures.potency import ic50_chart
from esl.figures.significance import significance_chart
from esl.figures.stress_response import stress_response_chart
from esl.figures.style import condition_colours
from esl.figures.synergy import chart_name, synergy_chart
from esl.figures.violins import environment_chart, prior_posterior_chart, run_chart
from esl.report import paper_tables
from esl.report.entry import Entry
from esl.report.overview import OVERVIEW, overview_entries, small_curve_entries
from esl.report.tables import glance_table, tidied

SECTIONS = ANSWER, NUMBERS, SYNERGY, QUALITY, PAPER = (
    "Answer",
    "IC50s and statistics",
    "Drug combinations",
    "Fit quality",
    "The paper's analyses",
)
TOPICS = EFFECTS, PARAMETERS, SIGNIFICANCE, CORRELATIONS, STRESS, RATES = (
    "Effects",
    "Parameters",
    "Significance",
    "Correlations",
    "Stress response",
    "Rates",
)
OVERLAY, FOLD_CHANGES, IC50S = "Dose-response curves", "Fold changes", "IC50s"
_POTENCY = (
    "The IC50 is the dose that leaves 50 % viability. The maximal effect is the inhibition at the "
    "highest dose, and the area is the mean viability over the log of the dose; both use the doses "
    "that all experiments cover. Brackets hold the 95 % interval."
)
_GROWTH = (
    "A GR value of 1 means no effect, 0 arrest, and below 0 that cells die. A death rate below "
    "zero means that the drug slows growth without stopping it."
)


class Catalogue:
    """It follows the result's chosen comparisons, and those choices of `style` that shape a chart.

    `style.apply` does the rest.
    """

    def __init__(self, result: Result, style: FigureStyle | None = None) -> None:
        self.result, self.style = result, style or FigureStyle()
        self.colours = condition_colours(result.measurements, self.style.colours)
        by_label = {fit.condition.label: fit for fit in result.fits}
        chosen = [label for label in self.style.conditions if label in by_label]
        self.fits = [by_label[label] for label in chosen] or list(result.fits)
        self.comparisons = comparisons_of(result)
        self.answer = Answer(result, next(iter(self.comparisons), None), chosen)
        self.is_screen = len(self.fits) >= SCREEN

    @cached_property
    def compared(self) -> list[Group]:
        """The groups of the main comparison first."""
        found = [group for one in self.comparisons for group in groups(self.fits, one)]
        return [replace(group, renamed=self.style.names) for group in found]

    @cached_property
    def entries(self) -> list[Entry]:
        """All of them, for a report or a menu."""
        sheets = side_by_side(self.fits, self.compared)
        opening = [*self.of_answer(), *self._numbers(self.fits, self.comparisons)]
        opening += self._checks(self.fits)
        found: list[Entry] = []
        for sheet in (replace(sheet, renamed=self.style.names) for sheet in sheets):
            found += self._of_sheet(sheet)
        for page in (page for group in self.compared for page in group.pages()):
            found += self._of_comparison(page)
        found += [entry for fit in self.fits for entry in self._of_condition(fit)]
        found += [*self._of_cell_lines(), *self._of_metabolization()]
        for sheet in sheets:
            found += [replace(entry, extra=True) for entry in self._of_comparison(sheet)]
        if self.is_screen:  # its overview stands for each condition's own figures and tables
            opening += overview_entries(self.result, self.fits, self.answer.comparison, self.style)
            opening += small_curve_entries(self.result, self.fits, QUALITY, self.style)
            found = [replace(entry, extra=True) for entry in found]
        unique: dict[str, Entry] = {}
        for entry in (*opening, *found):
            unique.setdefault(entry.name, entry)
        return _in_order(list(unique.values()))

    def about(self, fit: Fit, by: str = "") -> list[Entry]:
        """What there is to show on one condition. It stays quick however large the study.

        The paper's analyses set it against the conditions that differ from it in `by`.
        """
        family = next(
            (one for one in self.compared if fit in one.fits and by in ("", one.by)), None
        )
        page = next((one for one in family.pages() if fit in one.fits), None) if family else None
        found = [*self._numbers(self._tabled(fit), self.comparisons[:1])]
        found += self._checks([fit] if self.is_screen else self.fits)
        found += self._of_comparison(page) if page else []
        found += [*self._of_sheet(Group(fit.condition.label, (fit,))), *self._of_condition(fit)]
        found += [] if self.is_screen else [*self._of_cell_lines(), *self._of_metabolization()]
        # The heat maps of synergy are shown one at a time, so there is room for all of them.
        return _in_order([one for one in found if not one.extra or one.topic in SCORES])

    def _tabled(self, fit: Fit) -> Sequence[Fit]:
        """Of a screen, the conditions that the answer compares, or else this one."""
        if not self.is_screen:
            return self.fits
        compared = (own for one in self.answer.contrasts for own in one.pair[:2])
        return list(dict.fromkeys(compared)) or [fit]

    def _chart(
        self, place: str, name: str, fits: Sequence[Fit], make: Callable, *given: Any
    ) -> Entry:
        return self._entry(place, name, True, fits, partial(make, *given))

    def _table(
        self,
        place: str,
        name: str,
        fits: Sequence[Fit],
        make: Callable,
        *given: Any,
        caption: str = "",
    ) -> Entry:
        return self._entry(
            place, name, False, fits, lambda: tidied(Table(name, make(*given), caption))
        )

    def _captioned(
        self, place: str, name: str, fits: Sequence[Fit], make: Callable, given: Any = None
    ) -> Entry:
        """A table of `paper_tables`, made from the fits unless something else is given."""
        return self._entry(place, name, False, fits, lambda: tidied(make(name, given or fits)))

    def _entry(
        self, place: str, name: str, is_chart: bool, fits: Sequence[Fit], make: Callable
    ) -> Entry:
        """`place` is a section, or a topic of the paper's analyses."""
        section, topic = (PAPER, place) if place in TOPICS else (place, "")

        def titled() -> Chart | Table | None:
            made = make()
            return made and replace(made, title=in_plain_words(made.title))

        return Entry(section, name, is_chart, self.result, fits, titled, self.style, topic)

    def of_answer(self) -> list[Entry]:
        """The overlay, and beside it the fold changes, or the IC50s where nothing is compared."""
        if not self.fits:
            return []
        parts = (self.answer, self.colours, self.style)
        charts = {OVERLAY: overlay_chart}
        charts |= (
            {FOLD_CHANGES: fold_change_chart} if self.answer.rows else {IC50S: each_ic50_chart}
        )
        return [
            self._chart(ANSWER, name, self.answer.fits, make, *parts)
            for name, make in charts.items()
        ]

    def _numbers(self, fits: Sequence[Fit], comparisons: Sequence[Comparison]) -> Iterator[Entry]:
        if not fits:
            return
        yield self._entry(
            NUMBERS, "Potency", False, fits, lambda: tidied(glance_table("Potency", fits, _POTENCY))
        )
        for one in comparisons:
            name = f"Comparisons by {FACTORS[one.by]}"
            yield self._entry(NUMBERS, name, False, fits, partial(self._changes, name, one, fits))
        if self.answer.rows and not self.is_screen:
            parts = (self.answer, self.colours, self.style)
            yield self._chart(NUMBERS, IC50S, self.answer.fits, each_ic50_chart, *parts)
        name = "Each experiment"
        yield self._entry(
            NUMBERS, name, False, fits, lambda: tidied(glance_table(name, fits, by_experiment=True))
        )
        yield self._table(NUMBERS, "Growth", fits, growth_table, fits, caption=_GROWTH)

    def _checks(self, fits: Sequence[Fit]) -> Iterator[Entry]:
        """The tables on the fits' quality, and on synergy."""
        doubts = self.result.measurements.doubts
        if not fits:
            return
        yield self._table(QUALITY, "Verdicts", fits, verdicts.verdict_table, fits, doubts)
        yield self._table(QUALITY, "Outliers", fits, verdicts.outlier_table, fits)
        yield self._table(QUALITY, "Model comparison", fits, verdicts.evidence_table, fits)
        if any(fit.has_combinations for fit in fits):
            yield self._captioned(SYNERGY, "Synergy", fits, paper_tables.combinations)

    def _changes(self, title: str, comparison: Comparison, fits: Sequence[Fit]) -> Table:
        """By the chosen measure, by GR50 where there is one, and by area for any bound."""
        among = set(fits)
        found = [one for one in contrasts(self.fits, comparison) if one.pair.after in among]
        rows = rows_of(found, MEASURES[comparison.measure])
        beyond = [row.contrast for row in rows if not all(one.known for one in row.change.arms)]
        for name, own in ((IC50, found), (GR50, found), (AREA, beyond)):
            rows += rows_of(own, name, found) if name != MEASURES[comparison.measure] else []
        caption = f"{T_TEST} {by_chance(len(found))}".strip()
        table = Table(title, changes_table(rows), caption)
        return tidied(replace(table, sort_by={CHANGE: [row.change.ends[0] for row in rows]}))

    def _of_sheet(self, group: Group) -> Iterator[Entry]:
        fits, doubts = group.fits, self.result.measurements.doubts

        def table(place: str, name: str, *call: Any, caption: str = "") -> Entry:
            return self._table(place, f"{name}: {group.title}", fits, *call, caption=caption)

        title = f"Dose response: {group.title}"
        yield self._chart(QUALITY, title, fits, fit_chart, title, fits, self.style)
        if all(fit.options.pools_wells and fit.options.priors == "paper" for fit in fits):
            title = f"Curves at the modes: {group.title}"
            yield self._chart(PARAMETERS, title, fits, mode_chart, title, fits)
        for place, name, make in (
            (STRESS, "Fitted Hill curves", paper_tables.fitted_curves),
            (RATES, "Bounds on rates", paper_tables.rate_bounds),
            (RATES, "Bound on the support threshold", paper_tables.support_threshold),
        ):
            yield self._captioned(place, f"{name}: {group.title}", fits, make)
        for entry in (
            self._chart(NUMBERS, f"IC50: {group.title}", fits, ic50_chart, group),
            table(NUMBERS, "Potency", potency_table, fits, caption=_POTENCY),
            table(NUMBERS, "Each experiment", experiment_table, fits),
            table(EFFECTS, "Findings", effects.findings_table, group),
            table(SYNERGY, "Mean excess", synergy_summary, fits),
            table(QUALITY, "Verdicts", verdicts.verdict_table, fits, doubts),
            table(QUALITY, "Model comparison", verdicts.evidence_table, fits),
        ):
            yield replace(entry, extra=True)

    def _of_comparison(self, group: Group) -> Iterator[Entry]:
        fits, looks = group.fits, (group, self.colours)

        def chart(topic: str, name: str, *call: Any) -> Entry:
            return self._chart(topic, f"{name}: {group.title}", fits, *call)

        def table(topic: str, name: str, make: Callable) -> Entry:
            return self._table(topic, f"{name}: {group.title}", fits, make, [group])

        if len(fits) > 1:
            yield chart(PARAMETERS, "Marginal posteriors", environment_chart, *looks)
        if not group.pairs:
            return
        yield chart(EFFECTS, "Effects on the model's parameters", effects_chart, *looks)
        if group.factorial:
            yield table(EFFECTS, "Interaction", effects.interaction_table)
        yield chart(SIGNIFICANCE, "Significance of differences", significance_chart, *looks)
        # Unless wells are pooled, the fitted values are the parameters of the chart above.
        fitted = chart(STRESS, "Significance of fitted values", significance_chart, *looks, True)
        yield replace(fitted, extra=not fits[0].options.pools_wells)
        for entry in (
            table(NUMBERS, "Fold changes", differences.fold_change_table),
            table(EFFECTS, "Effects", effects.effect_table),
            table(SIGNIFICANCE, "Differences", differences.comparison_table),
        ):
            yield replace(entry, extra=True)

    def _of_condition(self, fit: Fit) -> Iterator[Entry]:
        colour, label = self.colours[fit.condition], fit.condition.label

        def chart(place: str, name: str, *call: Any) -> Entry:
            return self._chart(place, f"{name}: {label}", [fit], *call)

        def table(place: str, name: str, make: Callable) -> Entry:
            return self._captioned(place, f"{name}: {label}", [fit], make)

        def scatters(title: str, choose: Callable) -> Chart | None:
            return correlation_chart(title, fit, pairs, colour) if (pairs := choose(fit)) else None

        for score in possible_scores(fit) if fit.has_combinations else ():
            entry = chart(SYNERGY, chart_name(score), synergy_chart, fit, score)
            yield replace(entry, topic=score, extra=score != BLISS)
        yield chart(QUALITY, "Fit check", check_chart, fit, colour)
        yield chart(PARAMETERS, "Prior and posterior", prior_posterior_chart, fit, colour)
        yield table(PARAMETERS, "Estimates", paper_tables.estimates)
        yield table(PARAMETERS, "Means, variances and modes", paper_tables.moments)
        yield chart(CORRELATIONS, "Correlations", scatters, "Correlations", threshold_pairs)
        further = "Further correlations"
        yield replace(chart(CORRELATIONS, further, scatters, further, further_pairs), extra=True)
        yield table(CORRELATIONS, "All correlations", paper_tables.correlations)
        yield chart(STRESS, "Stress response", stress_response_chart, fit, colour)
        if fit.condition in self._references:
            yield chart(RATES, "Stress penalty by run", run_chart, fit, colour)

    def _of_cell_lines(self) -> Iterator[Entry]:
        """Cell lines side by side, for each treatment that several had in several environments."""
        by_drugs: dict[tuple, list[Group]] = {}
        for group in self.compared:
            if group.by == "environment":
                by_drugs.setdefault(group.fits[0].condition[2:], []).append(group)
        for own in (own for own in by_drugs.values() if 1 < len(own) <= MOST_PER_GROUP):
            fits = [fit for group in own for fit in group.fits]
            name = f"Effects in each cell line: {shared_name(fits)}"
            yield self._captioned(EFFECTS, name, fits, paper_tables.lines_effects, own)
            name = f"Stress response in each cell line: {shared_name(fits)}"
            yield self._captioned(STRESS, name, fits, paper_tables.lines_responses)

    @cached_property
    def _references(self) -> set:
        return {fit.reference for fit in self.fits}

    @cached_property
    def metabolization(self) -> list[rates.Metabolization]:
        return rates.metabolization(self.fits, self.result.annotations.get("baseline_line"))

    def _of_metabolization(self) -> Iterator[Entry]:
        annotations = self.result.annotations
        cyp = {
            (line, place): (value, error)
            for line, place, value, error in annotations.get("cyp", ())
        }

        def of_rates(make: Callable, *arguments: Any) -> Any:
            return make(self.metabolization, *arguments) if self.metabolization else None

        if not (fits := [fit for family in rates.comparable_lines(self.fits) for fit in family]):
            return
        # The rate rests on the thresholds, which a single treatment time leaves open.
        wanted = bool(cyp) or "baseline_line" in annotations
        wanted = wanted or all(
            fit.wells["treatment_h"].max() >= 1.5 * fit.wells["treatment_h"].min() for fit in fits
        )
        check = "Significance of metabolization rates"
        for entry in (
            self._table(
                RATES,
                "Metabolization",
                fits,
                lambda: rates.metabolization_table(self.metabolization),
                caption=rates.ASSUMPTIONS,
            ),
            self._chart(
                RATES,
                "Metabolization rate",
                fits,
                of_rates,
                metabolization_chart,
                self.colours,
                cyp,
                self.style,
            ),
            self._chart(RATES, check, fits, of_rates, metabolization_check_chart, self.colours),
        ):
            yield replace(entry, extra=not wanted)


def _in_order(entries: list[Entry]) -> list[Entry]:
    sections, topics = (OVERVIEW, *SECTIONS), ("", *SCORES, *TOPICS)
    return sorted(entries, key=lambda one: (sections.index(one.section), topics.index(one.topic)))
