"""The main drug's stress response by dose, with the Hill curves fitted to it."""

import numpy as np

from esl.analysis.common import number
from esl.analysis.stress_response import Response, response_table, responses
from esl.calibration.fit import Fit
from esl.figures.chart import GREY, INK, Area, Axis, Chart, Layer, Line, Plot, Points, Shade
from esl.figures.dose_response import drug_name
from esl.figures.style import error_bars, joined, ramp, spread_out, violin_outline
from esl.numerics import Array


def _curve(
    response: Response, doses: Array, colour: str, label: str, weight: float = 1
) -> list[Layer]:
    if response.curve is None:
        return []
    model, support = response.curve, np.array([response.support_dose])
    rates = model.stress_response(model.as_values(), doses, support).ravel()
    threshold = model.shifted_threshold(model.as_values(), np.zeros(1), support).item()
    return [
        Line(doses, rates, colour, weight=weight, label=label),
        Line([threshold] * 2, np.array([0, model.impact_rate]), colour, "dotted", 0.8),
    ]


def stress_response_chart(fit: Fit, colour: str) -> Chart | None:
    if not responses(fit):
        return None
    alone, *supported = responses(fit)
    table, doses = response_table(fit), alone.doses
    grid = np.geomspace(doses[0] / 2, doses[-1] * 2, 150)
    width = 0.9 * min(np.diff(np.log10(doses)).min(initial=1), np.log10(grid[-1] / grid[0]) / 12)
    outlines = [violin_outline(density, width) for density in alone.densities]
    x = joined(dose * 10**offsets for dose, (offsets, _) in zip(doses, outlines, strict=True))
    across = table.iloc[: len(doses), -2:].to_numpy().T
    shared: list[Layer] = [Line([], [], INK, "dotted", 0.8, label="Fitted threshold")]
    if (highest := fit.fitted_wells["dose_uM"].max()) < doses[-1]:
        shared.append(Shade("x", highest, grid[-1], GREY, 0.12, "Beyond the fitted doses"))
    left = [
        *shared,
        Area(x, joined(values for _, values in outlines), colour, 0.6, "Posterior"),
        *_curve(alone, grid, ramp(1)[0], "Hill fit"),
        error_bars(doses, *across),
        Points(doses, alone.modes, size=0.8, label="Mode"),
    ]
    x_axis = Axis(drug_name(fit.condition.drug), True, (grid[0], grid[-1]), unit="µM")

    def y_axis(top: float) -> Axis:
        return Axis(
            "Stress response", False, (-0.03 * top, 1.08 * top), None, "1/day", "α_{D}δ_{D}"
        )

    peak = max(response.modes.max() for response in responses(fit))
    peak = max(peak, alone.curve.impact_rate if alone.curve else 0)
    # The violins' long tails would otherwise press the curve flat.
    top = float(np.clip(alone.intervals[2].max(), peak, 3 * peak))
    title = f"{drug_name(fit.condition.drug, 'Main drug')} alone" if supported else ""
    plots = [Plot(x_axis, y_axis(top), left, title)]
    if supported:
        drawn = [alone, *spread_out(supported, 4)]
        support = drug_name(fit.condition.support_drug, "Support drug")
        right = list(shared)
        # Each is thinner than the one beneath, so that all show where they coincide.
        weights = np.linspace(2.4, 0.7, len(drawn))
        for response, shade, weight in zip(drawn, ramp(len(drawn)), weights, strict=True):
            label = f"{support} {number(response.support_dose)} µM"
            right += [
                *_curve(response, grid, shade, label, weight),
                Points(doses, response.modes, shade, size=0.5 + 0.3 * weight),
            ]
        title = f"With {fit.condition.support_drug or 'the support drug'}"
        plots.append(Plot(x_axis, y_axis(peak), right, title))
    return Chart(
        f"Stress response: {fit.condition.label}",
        plots,
        table,
        columns=len(plots),
        aspect=0.75 if supported else 0.55,
        caption=(
            "The response is computed for each particle, and a Hill curve is fitted to its "
            "modes by weighted least squares; a wide violin weighs little, so the curve may pass "
            "far from its mode. Supported fits keep that curve's rate, threshold and slope. The "
            "violins' far tails are cut off."
        )
        + " The least-squares fit did not converge." * (alone.curve is None),
    )
