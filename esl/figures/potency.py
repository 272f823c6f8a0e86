"""IC50s across conditions, with their intervals."""

import numpy as np

from esl.analysis.estimates import potency_table
from esl.analysis.groups import Group
from esl.analysis.measures import potency
from esl.analysis.potency import IC50, tested_schedules
from esl.figures.chart import GREY, Axis, Chart, Layer, Plot, Points, Shade
from esl.figures.dose_response import Series, drug_name
from esl.figures.scales import log_ticks
from esl.figures.style import MARKERS, category_axis, error_bars


def ic50_chart(group: Group) -> Chart | None:
    tested = sorted({schedule for fit in group.fits for schedule in tested_schedules(fit)})
    first = group.fits[0]
    series = Series.of(
        tested, drug_name(first.condition.support_drug, ""), False, first.support_dose_unit
    )
    estimates = [
        (place + 0.7 * ((slot + 0.5) / len(series.looks) - 0.5), look, found[IC50].ends)
        for place, fit in enumerate(group.fits)
        for slot, (schedule, look) in enumerate(series.looks.items())
        if schedule in tested_schedules(fit)
        and fit.dose_unit == first.dose_unit
        and (found := potency(fit, schedule))
    ]
    measured = [end for *_, ends in estimates for end in ends if 0 < end < np.inf]
    if not measured:
        return None
    # An IC50 beyond the tested doses has no number, so it goes on a stripe outside the others.
    step = max(max(measured) / min(measured), 2) ** 0.06
    bottom, top = min(measured) / step**2, max(measured) * step**2
    stripes = [
        (edge, name)
        for edge, beyond, name in ((bottom, 0, "Below"), (top, np.inf, "Above"))
        if any(beyond in ends for *_, ends in estimates)
    ]
    layers: list[Layer] = [
        Shade("y", edge / step, edge * step, GREY, 0.18, "Outside the tested doses")
        for edge, _ in stripes
    ]
    for x, (colour, style), ends in estimates:
        middle, low, high = ends.clip(bottom, top)
        layers += [
            error_bars([x], [low], [high], colour),
            Points([x], [middle], colour, MARKERS[style], 1.3),
        ]
    x_axis = category_axis([group.name(fit) for fit in group.fits])
    # No number may stand beside a stripe, where it would be read as a value.
    gap = step ** (1.8 if stripes else 0)
    ticks = sorted(log_ticks(bottom * gap, top / gap, least=4) + stripes)
    y_axis = Axis("IC50", True, (bottom / step, top * step), ticks, first.dose_unit)
    table = potency_table(group.fits)
    return Chart(
        f"IC50: {group.title}",
        [Plot(x_axis, y_axis, series.legend + layers)],
        table[table["Measure"] == "IC50"],
        aspect=0.45,
        caption="Estimates and 95 % intervals." + series.note,
    )
