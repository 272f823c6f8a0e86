"""Pages of small curves, so that every fit of a screen can be looked at."""

from collections.abc import Sequence
from dataclasses import replace

from esl.analysis import verdicts
from esl.analysis.potency import IC50
from esl.analysis.screen import screen_curves
from esl.calibration.fit import Fit
from esl.figures.chart import Chart, Points
from esl.figures.dose_response import fit_chart
from esl.figures.figure_style import FigureStyle

_COLUMNS = 4
CURVES_ON_A_PAGE = 6 * _COLUMNS


def _heading(fit: Fit, style: FigureStyle) -> str:
    """The IC50, and the verdict where it is more than a pass."""
    verdict, (curve, *others) = verdicts.verdict(fit), screen_curves(fit)
    if verdict == verdicts.INACTIVE:
        return verdict
    # Curves with a support drug have an IC50 each, which the table gives.
    ic50 = "" if others else curve.value(IC50, style.dose_unit).brief
    parts = [ic50 and f"IC50 {ic50}", verdict if verdicts.is_doubtful(fit) else ""]
    return ". ".join(filter(None, parts))


def small_curves_chart(title: str, fits: Sequence[Fit], style: FigureStyle) -> Chart:
    chart = fit_chart(title, fits, style)
    plots = [
        replace(
            plot,
            title=f"{plot.title}\n{_heading(fit, style)}".strip(),
            layers=[
                replace(layer, size=0.7 * layer.size) if isinstance(layer, Points) else layer
                for layer in plot.layers
            ],
        )
        for fit, plot in zip(fits, chart.plots, strict=True)
    ]
    return replace(chart, plots=plots, columns=_COLUMNS, aspect=0.7)
