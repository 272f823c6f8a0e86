"""Whether a plate can be trusted: its controls' scatter, Z′, edge effects and drift.

Edge effects and drift are judged only between wells that hold the same thing. So a dose series
across the plate, or a second cell line in its lower half, is never taken for a fault.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from esl.data.measurements import CONDITION_COLUMNS
from esl.data.plate_wells import is_on_plate, plate_shape, position

HIGHEST_CV = 0.20
# A fault is reported if it is at least this large, and unlikely to be chance.
# The tips of a multichannel pipette differ by a few per cent, which alone can make a small drift.
SMALLEST_EDGE_EFFECT, SMALLEST_DRIFT, _SIGNIFICANCE = 0.10, 0.20, 0.005
_FEWEST_WELLS, _FEWEST_DEGREES_OF_FREEDOM = 3, 6
MOST_PLATES = 100  # judging more would take longer than reading them
_SAMPLE = ["cell_line", "environment"]
_CONTENTS = ["well", "kind", *CONDITION_COLUMNS, "dose", "support_dose", "treatment_h"]


class Controls(NamedTuple):
    """The untreated wells of one cell line and environment."""

    name: str
    wells: int
    cv: float  # SD / mean of the raw signal; NaN with fewer than three wells
    z_prime: float  # against the blanks; NaN with fewer than three of either

    @property
    def warning(self) -> str:
        subject = f"The controls of {self.name}" if self.name else "The controls"
        if self.z_prime < 0:
            return (
                f"{subject} can hardly be told from the blanks (Z′ {self.z_prime:.2f}). "
                "Check the plate map, and that the cells grew."
            )
        if self.cv > HIGHEST_CV:
            return (
                f"{subject} scatter widely (CV {100 * self.cv:.0f} %). "
                "Look for a spoiled well among them, or for uneven seeding."
            )
        return ""


class Pattern(NamedTuple):
    """How far the signal depends on a well's place."""

    change: float = math.nan  # -0.2 is 20 % lower; NaN if the layout cannot show it
    found: bool = False

    @property
    def in_words(self) -> str:
        return f"{100 * abs(self.change):.0f} % {'higher' if self.change > 0 else 'lower'}"


@dataclass(frozen=True)
class PlateQuality:
    controls: tuple[Controls, ...]
    edge: Pattern  # the outer wells against the inner ones
    down: Pattern  # the last row in use against the first
    across: Pattern  # the last column in use against the first

    @property
    def warnings(self) -> list[str]:
        texts = [controls.warning for controls in self.controls if controls.warning]
        if self.edge.found:
            texts.append(
                f"Edge effect: the outer wells read {self.edge.in_words} than inner wells with "
                "the same treatment. Evaporation is the usual cause. Leave the outer wells out, "
                "or fill them with medium next time."
            )
        for drift, last, first in ((self.down, "bottom", "top"), (self.across, "right", "left")):
            if drift.found:
                texts.append(
                    f"Drift: the same treatment reads {drift.in_words} at the {last} of the "
                    f"plate than at the {first}. If the plate map is right, the cells may have "
                    "settled during seeding, or the signal changed while the plate was read."
                )
        return texts


def plate_quality(wells: pd.DataFrame) -> PlateQuality:
    """Judge one reading of one plate.

    `wells` has the columns `well` ("B2"), `signal` (raw), `kind` (treated, control or blank),
    `cell_line` and `environment`. Any further columns, such as drugs and doses, tell the
    treatments apart: wells that agree in all but `well` and `signal` are replicates.
    """
    wells = wells[wells["well"].map(is_on_plate).astype(bool)]
    shape = plate_shape(wells["well"])
    wells = wells[np.isfinite(wells["signal"])]
    blanks = wells["signal"][wells["kind"] == "blank"]
    controls = tuple(
        _controls(", ".join(filter(None, names)), signal, blanks)
        for names, signal in wells[wells["kind"] == "control"].groupby(_SAMPLE, sort=False)[
            "signal"
        ]
    )
    cells = wells[wells["kind"].isin(["treated", "control"])]
    cells = cells.assign(signal=cells["signal"] - (blanks.median() if len(blanks) else 0.0))
    return PlateQuality(controls, *_patterns(_informative(cells), shape))


def plate_warnings(as_read: pd.DataFrame) -> list[str]:
    """The warnings for the plates in `Measurements.as_read`, at each one's last read-out."""
    wells = as_read[(as_read["well"] != "") & as_read["kind"].isin(["treated", "control", "blank"])]
    plates = wells.groupby(["experiment", "plate"], sort=False)
    if plates.ngroups > MOST_PLATES:
        return []
    texts = []
    for names, plate in plates:
        hours = plate["treatment_h"] + plate["growth_h"]
        plate = plate[~(hours < hours.max()) & ~plate["excluded"].astype(bool)]
        if plate["well"].is_unique:  # otherwise the file does not tell its plates apart
            quality = plate_quality(plate[_CONTENTS].assign(signal=plate["value"]))
            place = f" ({', '.join(filter(None, names))})" if plates.ngroups > 1 else ""
            texts += [text.replace(". ", f"{place}. ", 1) for text in quality.warnings]
    rest = [f"There are {len(texts) - 3} more warnings of this kind about the plates."]
    return texts if len(texts) <= 4 else texts[:3] + rest


def _controls(name: str, signal: pd.Series, blanks: pd.Series) -> Controls:
    """Z′ is that of Zhang, Chung and Oldenburg (1999), with the blanks as the other extreme."""
    cv = z_prime = math.nan
    if len(signal) >= _FEWEST_WELLS and signal.mean() > 0:
        cv = signal.std() / signal.mean()
        if len(blanks) >= _FEWEST_WELLS and (window := abs(signal.mean() - blanks.mean())):
            z_prime = 1 - 3 * (signal.std() + blanks.std()) / window
    return Controls(name, len(signal), cv, z_prime)


def _informative(cells: pd.DataFrame) -> pd.DataFrame:
    """The wells that can show a pattern, each with the number of its `treatment`.

    Where most cells are dead, the signal is mostly the reader's noise and the dose's error.
    """
    contents = [name for name in cells if name not in ("well", "signal")]
    cells = cells.assign(treatment=cells.groupby(contents, sort=False, dropna=False).ngroup())
    level = cells.groupby("treatment")["signal"].transform("median")
    highest = level.groupby([cells[name] for name in _SAMPLE]).transform("max")
    cells = cells[(level > 0.4 * highest) & (cells["signal"] > 0)]
    return cells[cells["treatment"].duplicated(keep=False)]


def _patterns(cells: pd.DataFrame, shape: tuple[int, int]) -> list[Pattern]:
    """Fit ln signal = the treatment's own level + an edge effect + a slope down and across."""
    if cells.empty:
        return [Pattern()] * 3
    places = np.array([position(well) for well in cells["well"]])
    outer = ((places == 0) | (places == np.subtract(shape, 1))).any(axis=1)
    # Each term runs from 0 to 1, so that its coefficient is the change from end to end.
    terms = np.column_stack([outer, places / np.maximum(np.ptp(places, axis=0), 1)])
    treatment, ln_signal = cells["treatment"].to_numpy(), np.log(cells["signal"].to_numpy())

    fit = _fit_within(treatment, terms, ln_signal)
    for _ in range(1 + len(cells) // 20):
        # A few spoiled wells must neither make a pattern nor hide one.
        worst = np.abs(fit.residuals).argmax()
        rest = [np.delete(values, worst, axis=0) for values in (treatment, terms, ln_signal)]
        without = _fit_within(*rest)
        if not abs(fit.residuals[worst]) > 3.5 * without.scatter:
            break
        (treatment, terms, ln_signal), fit = rest, without

    # A slope between neighbouring wells says little of the whole plate.
    by_treatment = pd.DataFrame(terms).groupby(treatment)
    spanned = (by_treatment.max() - by_treatment.min()).max().to_numpy() >= 0.25
    patterns = []
    for term, smallest in enumerate((SMALLEST_EDGE_EFFECT, SMALLEST_DRIFT, SMALLEST_DRIFT)):
        coefficient, p_value = fit.coefficients[term], fit.p_values[term]
        if spanned[term] and np.isfinite(p_value):
            found = abs(coefficient) >= math.log1p(smallest) and p_value < _SIGNIFICANCE
            patterns.append(Pattern(math.expm1(coefficient), bool(found)))
        else:
            patterns.append(Pattern())
    return patterns


class _Fit(NamedTuple):
    coefficients: np.ndarray
    p_values: np.ndarray  # NaN for a term that cannot be told from the others
    residuals: np.ndarray
    scatter: float  # the residuals' SD; NaN if there are too few


def _fit_within(treatment: np.ndarray, terms: np.ndarray, response: np.ndarray) -> _Fit:
    """Least squares with a free level for each treatment, by subtracting each one's means."""
    both = pd.DataFrame(np.column_stack([terms, response]))
    centred = (both - both.groupby(treatment).transform("mean")).to_numpy()
    terms, response = centred[:, :-1], centred[:, -1]
    information = terms.T @ terms
    inverse = np.linalg.pinv(information, rcond=1e-9)
    coefficients = inverse @ terms.T @ response
    residuals = response - terms @ coefficients
    # This projection has 1 on its diagonal for the terms that the layout separates.
    separated = np.diag(inverse @ information)
    freedom = len(response) - len(set(treatment)) - round(separated.sum())
    enough = freedom >= _FEWEST_DEGREES_OF_FREEDOM
    scatter = max(math.sqrt(residuals @ residuals / freedom), 1e-6) if enough else math.nan
    errors = scatter * np.sqrt(np.where(np.isclose(separated, 1), np.diag(inverse), np.nan))
    return _Fit(coefficients, 2 * stdtr(freedom, -abs(coefficients / errors)), residuals, scatter)
