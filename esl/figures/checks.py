"""The pictures behind a verdict: residuals, and the posterior-predictive check."""

import numpy as np

from esl.analysis.potency import schedules
from esl.analysis.predictive import predictive
from esl.calibration.fit import Fit
from esl.figures.chart import GREY, Axis, Chart, Layer, Line, Plot, Points
from esl.figures.dose_response import DoseScale, Series, drug_name, well_layers, well_numbers
from esl.figures.style import band


def check_chart(fit: Fit, colour: str) -> Chart:
    wells, p_values = predictive(fit)
    series = Series.of(
        schedules(wells), drug_name(fit.condition.support_drug, ""), False, fit.support_dose_unit
    )
    scale = DoseScale.of(wells["dose_uM"].to_numpy(), fit.dose_unit)
    residuals = wells.assign(viability=wells["viability"] - wells["predicted"], excluded=False)
    x = scale.axis(fit.condition.drug)
    zero = Line(np.array(x.limits), [0, 0], GREY, weight=0.7)
    left = [*series.legend, zero, *well_layers(residuals, series, scale)]
    ranked = 100 * wells.sort_values("predicted")[["predicted", "low", "high", "viability"]]
    predicted, low, high, measured = ranked.to_numpy().T
    right: list[Layer] = [
        band(predicted, low, high, colour, "95 % of wells simulated from the fit"),
        Line(predicted[[0, -1]], predicted[[0, -1]], GREY, weight=0.7),
        Points(predicted, measured, colour, size=0.7, opacity=0.6),
    ]
    numbers = well_numbers(wells).drop(columns="Kind")
    numbers[["Predicted (%)", "2.5 %", "97.5 %"]] = 100 * wells[["predicted", "low", "high"]]
    inside = np.mean((measured.clip(100 * fit.options.detection_floor) >= low) & (measured <= high))
    least = np.floor(100 * min(p_values.values()))
    tries = f"at least {least:.0f} %" if least else "under 1 %"
    return Chart(
        f"Fit check: {fit.condition.label}",
        [
            Plot(x, Axis("Measured − predicted", unit="% points"), left, "Residuals"),
            Plot(
                Axis("Predicted viability", unit="%"),
                Axis("Measured viability", unit="%"),
                right,
                "Wells against the fit",
            ),
        ],
        numbers,
        columns=2,
        caption=(
            f"Residuals should scatter around zero without a pattern. {100 * inside:.0f} % of "
            "the wells lie in the band. Data simulated from the fit show a pattern or a miss as "
            f"large in {tries} of tries."
        ),
    )
