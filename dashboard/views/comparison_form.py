"""The menus that say what is compared with what. Each shows only where there is a choice."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from html import escape
from typing import Any

import panel as pn

from esl.analysis.answer import Answer, level_in_words
from esl.analysis.comparisons import FACTORS, MEASURES, Comparison, factors, levels_of, proposal
from esl.analysis.potency import GR50, GR_MAX
from esl.analysis.words import capitalised, schedule_in_words, time_in_words
from esl.data import Condition

_NOTHING, _PAPER_PAIRS = "", "\0the paper's pairs"


def _menu(label: str, width: int = 150) -> Any:
    return pn.widgets.Select(label=label, width=width, sizing_mode="fixed", margin=(0, 6))


class ComparisonForm:
    def __init__(self, choose: Callable[[Comparison], None]) -> None:
        self._choose, self._showing = choose, False
        self._by, self._reference = _menu("Compare", 140), _menu("Against", 190)
        self._levels = pn.widgets.MultiChoice(
            label="Show only", placeholder="All", width=300, sizing_mode="fixed", margin=(0, 6)
        )
        self._measure, self._drugs = _menu("Measure", 170), _menu("Drug", 170)
        self._schedule = _menu("Treatment", 230)
        menus = (
            self._by,
            self._reference,
            self._levels,
            self._measure,
            self._drugs,
            self._schedule,
        )
        self.layout = pn.FlexBox(*menus, margin=(4, 0, 0, 0), sizing_mode="stretch_width")
        self._by.param.watch(self._change_factor, "value")
        for menu in menus[1:]:
            menu.param.watch(self._change, "value")

    def show(self, answer: Answer) -> None:
        self._answer, self._showing = answer, True
        comparison, fits = answer.comparison, answer.result.fits
        offered = {f"{capitalised(FACTORS[by])}s": by for by in factors(fits)}
        self.layout.visible = bool(offered)
        _fill(
            self._by,
            offered if comparison else {"Nothing": _NOTHING} | offered,
            comparison.by if comparison else _NOTHING,
            always=True,
        )
        for menu in (self._reference, self._levels, self._measure, self._drugs, self._schedule):
            menu.visible = False if comparison is None else menu.visible
        if comparison:
            self._show_choices(answer, comparison)
        self._showing = False

    def _show_choices(self, answer: Answer, comparison: Comparison) -> None:
        by, fits = comparison.by, answer.result.fits
        example = next((fit for fit in fits if fit.support_doses), fits[0])
        levels = {
            capitalised(level_in_words(by, one, example))
            if by == "support_dose"
            else level_in_words(by, one, example): one
            for one in levels_of(fits, by)
        }
        preset = {"The paper's five pairs": _PAPER_PAIRS} if proposal(fits, by).paper_pairs else {}
        chosen = _PAPER_PAIRS if comparison.paper_pairs else comparison.reference
        _fill(self._reference, levels | preset, chosen, always=True)
        others = {name: one for name, one in levels.items() if one != comparison.reference}
        shown = [one for one in comparison.levels if one in others.values()]
        escaped = {escape(name): one for name, one in others.items()}  # Bokeh reads these as HTML
        self._levels.param.update(options=escaped, value=shown, visible=len(others) > 1)
        grew = any(one.change(GR50) for one in answer.contrasts) or answer.measure in (GR50, GR_MAX)
        measures = {
            name: key for key, name in MEASURES.items() if grew or name not in (GR50, GR_MAX)
        }
        _fill(self._measure, measures, comparison.measure)
        drugs = {Condition("", "", *one).label: one for one in answer.drug_choices}
        _fill(self._drugs, drugs, answer.drugs)
        fit = answer.contrasts[0].pair.after if answer.contrasts else example
        times = {
            (time_in_words(one) if by == "support_dose" else schedule_in_words(fit, one))
            or time_in_words(one): tuple(one)
            for one in answer.schedule_choices
        }
        _fill(self._schedule, times, tuple(answer.schedule or ()))

    def _change_factor(self, event: Any) -> None:
        if not self._showing and event.new:
            result = self._answer.result
            self._choose(proposal(result.fits, event.new, result.settings.reference_environment))

    def _change(self, _: Any) -> None:
        if self._showing or (before := self._answer.comparison) is None:
            return
        reference = self._reference.value
        if preset := reference == _PAPER_PAIRS:
            reference = proposal(self._answer.result.fits, before.by).reference
        self._choose(
            replace(
                before,
                reference=reference,
                paper_pairs=preset,
                measure=self._measure.value,
                levels=tuple(one for one in self._levels.value if one != reference),
                drugs=self._drugs.value or (),
                schedule=self._schedule.value or (),
            )
        )


def _fill(menu: Any, options: Mapping[str, Any], value: Any, always: bool = False) -> None:
    known = value if value in options.values() else next(iter(options.values()), None)
    menu.param.update(options=dict(options), value=known, visible=always or len(options) > 1)
