"""The list of a result's figures and tables. Each is built only when it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from esl.analysis import comparisons, effects, rates, synergy, verdicts
from esl.analysis.correlations import correlation_table
from esl.analysis.groups import Group, groups
from esl.analysis.measures import estimate_table
from esl.analysis.potency import potency_table
from esl.analysis.stress_response import fitted_table
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.figures.chart import Chart, Table
from esl.figures.checks import check_chart
from esl.figures.correlations import correlation_chart, further_pairs, threshold_pairs
from esl.figures.dose_response import fit_chart
from esl.figures.metabolization import metabolization_chart, metabolization_check_chart
from esl.figures.potency import ic50_chart
from esl.figures.significance import significance_chart
from esl.figures.stress_response import stress_response_chart
from esl.figures.style import condition_colours
from esl.figures.synergy import synergy_chart
from esl.figures.violins import environment_chart, prior_posterior_chart, run_chart
from esl.report.methods import provenance

SECTIONS = (
    "Overview",
    "Potency",
    "Environment effects",
    "Synergy",
    "Trust and model choice",
    "Parameters",
    "Significance",
    "Correlations",
    "Stress response",
    "Rates and metabolization",
)
_TRADE_OFF = (
    "With one read-out time the threshold and the impact rate trade off and often lean on the "
    "prior, while the curve and its IC50 are well determined. The threshold is not the IC50."
)


@dataclass(frozen=True, eq=False)
class Entry:
    section: str
    name: str
    is_chart: bool
    result: Result
    fits: Sequence[Fit]
    make: Callable[[], Chart | Table | None]

    @cached_property
    def content(self) -> Chart | Table | None:
        """None where the data give nothing to show."""
        made = self.make()
        if made is None or made.numbers.empty:
            return None
        origin = provenance(self.result, self.fits)
        return replace(made, simulated=self.result.measurements.simulated, provenance=origin)


class Catalogue:
    def __init__(self, result: Result) -> None:
        self.result, self.colours = result, condition_colours(result.measurements)
        self._references = {fit.reference for fit in result.fits}
        self.groups = groups(result.fits, result.settings.reference_environment)
        found = [entry for group in self.groups for entry in self._of_group(group)]
        found += [entry for fit in result.fits for entry in self._of_condition(fit)]
        found += self._of_study() if result.fits else []
        self.entries = sorted(found, key=lambda entry: SECTIONS.index(entry.section))

    def about(self, fit: Fit, section: str) -> list[Entry]:
        """A section's entries on one condition. Of a baseline's many groups, only the first."""
        later = [group.fits for group in self.groups if fit in group.fits][1:]
        return [
            entry
            for entry in self.entries
            if entry.section == section and fit in entry.fits and entry.fits not in later
        ]

    def _chart(
        self, section: str, name: str, fits: Sequence[Fit], make: Callable, *arguments: Any
    ) -> Entry:
        return Entry(section, name, True, self.result, fits, partial(make, *arguments))

    def _table(
        self,
        section: str,
        name: str,
        fits: Sequence[Fit],
        make: Callable,
        of: Any,
        caption: str = "",
    ) -> Entry:
        return Entry(
            section, name, False, self.result, fits, lambda: Table(name, make(of), caption)
        )

    def _of_group(self, group: Group) -> Iterator[Entry]:
        fits, colours = group.fits, self.colours

        def chart(section: str, name: str, *call: Any) -> Entry:
            return self._chart(section, f"{name}: {group.title}", fits, *call)

        def table(section: str, name: str, make: Callable, of: Any, caption: str = "") -> Entry:
            return self._table(section, f"{name}: {group.title}", fits, make, of, caption)

        yield chart("Overview", "Dose response", fit_chart, f"Dose response: {group.title}", fits)
        yield table("Overview", "Findings", _findings, group)
        yield chart("Potency", "IC50", ic50_chart, group)
        yield table(
            "Potency",
            "Potency",
            potency_table,
            fits,
            "IC50 and IC90 are absolute: viability 50 and 10 %. The maximal effect is the "
            "inhibition at the highest tested dose, and the area is the mean viability over the "
            "log of the dose.",
        )
        yield table("Synergy", "Mean excess", synergy.synergy_summary, fits)
        yield table("Trust and model choice", "Verdicts", verdicts.verdict_table, fits, _TRADE_OFF)
        yield table("Trust and model choice", "Model comparison", verdicts.evidence_table, fits)
        yield table("Stress response", "Fitted Hill curves", fitted_table, fits)
        yield table("Rates and metabolization", "Bounds on rates", rates.bounds_table, fits)
        if group.pairs:
            pairs = [group]
            yield table("Potency", "Fold changes", comparisons.fold_change_table, pairs)
            yield table("Environment effects", "Effects", effects.effect_table, pairs)
            yield table("Environment effects", "Interaction", effects.interaction_table, pairs)
            yield chart("Parameters", "Marginal posteriors", environment_chart, group, colours)
            yield chart(
                "Significance", "Significance of differences", significance_chart, group, colours
            )
            yield chart(
                "Significance",
                "Significance of fitted values",
                significance_chart,
                group,
                colours,
                True,
            )
            yield table("Significance", "Differences", comparisons.comparison_table, pairs)

    def _of_condition(self, fit: Fit) -> Iterator[Entry]:
        colour, label = self.colours[fit.condition], fit.condition.label

        def chart(section: str, name: str, *call: Any) -> Entry:
            return self._chart(section, f"{name}: {label}", [fit], *call)

        def scatters(title: str, choose: Callable) -> Chart | None:
            return correlation_chart(title, fit, pairs, colour) if (pairs := choose(fit)) else None

        if fit.has_combinations:
            for reference in synergy.REFERENCES:
                yield chart("Synergy", f"{reference} excess", synergy_chart, fit, reference)
        yield chart("Trust and model choice", "Fit check", check_chart, fit, colour)
        yield chart("Parameters", "Prior and posterior", prior_posterior_chart, fit, colour)
        yield self._table(
            "Parameters", f"Estimates: {label}", [fit], estimate_table, [fit], _TRADE_OFF
        )
        for title, choose in (
            ("Correlations", threshold_pairs),
            ("Further correlations", further_pairs),
        ):
            yield chart("Correlations", title, scatters, title, choose)
        yield self._table(
            "Correlations", f"All correlations: {label}", [fit], correlation_table, fit
        )
        yield chart("Stress response", "Stress response", stress_response_chart, fit, colour)
        if fit.condition in self._references:
            yield chart("Rates and metabolization", "Stress penalty by run", run_chart, fit, colour)

    @cached_property
    def metabolization(self) -> list[rates.Metabolization]:
        return rates.metabolization(self.result.fits, self.result.annotations.get("baseline_line"))

    def _of_study(self) -> Iterator[Entry]:
        section = "Rates and metabolization"
        cyp = {
            (line, place): (value, error)
            for line, place, value, error in self.result.annotations.get("cyp", ())
        }

        def of_rates(make: Callable, *arguments: Any) -> Any:
            return make(self.metabolization, *arguments) if self.metabolization else None

        fits = [fit for family in rates.comparable_lines(self.result.fits) for fit in family]

        def chart(name: str, *call: Any) -> Entry:
            return self._chart(section, name, fits, of_rates, *call)

        if fits:
            yield self._table(
                section,
                "Metabolization",
                fits,
                lambda _: rates.metabolization_table(self.metabolization),
                None,
                rates.ASSUMPTIONS,
            )
            yield chart("Metabolization rate", metabolization_chart, self.colours, cyp)
            yield chart(
                "Significance of metabolization rates", metabolization_check_chart, self.colours
            )


def _findings(group: Group) -> pd.DataFrame:
    """What is clear, in sentences, after any reason to doubt it."""
    sentences = []
    for fit in group.fits:
        doubts = [text for text in verdicts.warnings(fit) if text.startswith(verdicts.GRAVE)]
        own = doubts + ([] if verdicts.is_poor(fit) else effects.condition_findings(fit))
        sentences += [f"{group.name(fit)}: {' '.join(own)}"] if len(group.fits) > 1 else own
    for table in (effects.effect_table([group]), effects.interaction_table([group])):
        sentences += table["Finding"][table["Certainty"] == "clear"].tolist()
    return pd.DataFrame({"Finding": sentences})
