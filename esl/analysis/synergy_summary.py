"""The mean synergy scores of each condition: in words, as tables, and as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from esl.analysis.checks import is_poor
from esl.analysis.common import INTERVAL_COLUMNS, listed, number
from esl.analysis.marginals import interval_basis
from esl.analysis.measures import Measure, experiment_count
from esl.analysis.references import HSA, INDEX, POINTWISE, REFERENCES, SCORES
from esl.analysis.synergy import (
    DATA,
    MODEL,
    experiments_with_combinations,
    main_times,
    mean_score,
    source_of,
    tested_times,
    why_undefined,
)
from esl.analysis.words import capitalised, displayed
from esl.calibration.fit import Fit
from esl.numerics import Array

NOTABLE_EXCESS = 0.05
SYNERGISTIC, ANTAGONISTIC, NO_EXCESS = "synergistic", "antagonistic", "no notable excess"
UNCLEAR, UNDEFINED = "unclear", "undefined"
_ENDS = [name.lower() for name in INTERVAL_COLUMNS]


def call(excess: Measure) -> str:
    """Synergy or antagonism must be clear and notable. Ruling both out takes a narrow interval."""
    middle, low, high = excess.ends
    if low > 0 and middle >= NOTABLE_EXCESS:
        return SYNERGISTIC
    if high < 0 and middle <= -NOTABLE_EXCESS:
        return ANTAGONISTIC
    return NO_EXCESS if max(-low, high) <= 2 * NOTABLE_EXCESS else UNCLEAR


def reported(fit: Fit, name: str) -> Measure | None:
    source = source_of(fit, name)
    return mean_score(fit, name, source) if source else None


def _is_once(fit: Fit, score: Measure) -> bool:
    return len(score.experiments) == 1 and not fit.options.pools_wells


def conclusion(fit: Fit) -> str:
    """Such as "Synergistic by Bliss and ZIP; no notable excess by Loewe"."""
    known = {name: score for name in REFERENCES if (score := reported(fit, name))}
    if not known:
        return "These wells give no score"
    names: dict[str, list[str]] = {}
    for name, score in known.items():
        names.setdefault(call(score), []).append(name)
    text = "; ".join(f"{words} by {listed(own)}" for words, own in names.items())
    once = all(_is_once(fit, score) for score in known.values())
    return f"In this one experiment: {text}" if once else capitalised(text)


def score_in_words(name: str, ends: Array, decimals: int = 0) -> list[str]:
    """An index with two digits, and an excess in percentage points."""
    if name == INDEX:
        return [number(end, 2) if end >= 0.01 else "<0.01" for end in ends]
    return [number(round(100 * end, decimals) + 0.0, 4) for end in ends]


def _with_interval(score: Measure) -> str:
    decimals = 1 if np.ptp(score.ends) < 0.02 else 0
    return "{} ({} to {})".format(*score_in_words(score.label, score.ends, decimals))


def score_header(name: str) -> str:
    return name if name == INDEX else f"{name} (% points)"


def conclusion_rows(fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each condition. The columns with a comma repeat its scores as numbers."""
    rows = []
    for fit in filter(main_times, fits):
        found = {name: reported(fit, name) for name in SCORES}
        row: dict[str, Any] = {
            "Condition": displayed(fit.condition).label,
            "Conclusion": conclusion(fit),
        }
        for name, score in found.items():
            row[score_header(name)] = _with_interval(score) if score else UNDEFINED
        row["Experiments"] = _experiments(fit)
        for name, score in found.items():
            ends = score.ends if score else np.full(3, np.nan)
            row |= {f"{name}, {part}": end for part, end in zip(_ENDS, ends, strict=True)}
            row[f"{name}, from"] = source_of(fit, name) or ""
        rows.append(row)
    return pd.DataFrame(rows)


def _experiments(fit: Fit) -> int:
    pooled = fit.options.pools_wells
    return experiment_count(fit) if pooled else len(experiments_with_combinations(fit))


def score_basis(fits: Sequence[Fit]) -> str:
    """As `interval_basis`, where only the experiments with combinations count."""
    return interval_basis([fit if _experiments(fit) > 1 else fit.experiments[0] for fit in fits])


def remarks(fits: Sequence[Fit]) -> str:
    """Which times are scored, which scores are the model's, and which are undefined and why."""
    fits = [fit for fit in fits if main_times(fit)]
    found = [score_basis(fits)]
    if any(len(tested_times(fit)) > len(main_times(fit)) for fit in fits):
        found.append("Of a time course, the last time is scored.")
    if any(source_of(fit, HSA) == MODEL for fit in fits):
        found.append("Where a drug was not given alone, Bliss and HSA come from the fitted model.")
    needs: dict[str, dict[str, None]] = {}
    for fit, name in ((fit, name) for fit in fits for name in SCORES if not source_of(fit, name)):
        words = "the combination index" if name == INDEX else name
        needs.setdefault(why_undefined(fit, name), {})[words] = None
    for need, names in needs.items():
        verb = "is" if len(names) == 1 else "are"
        found.append(f"{capitalised(listed(list(names)))} {verb} undefined without {need}.")
    return " ".join(found)


def synergy_summary(fits: Sequence[Fit]) -> pd.DataFrame:
    """The mean excess of the wells beside the model's, for the references that both can give."""
    rows = []
    for fit, name in ((fit, name) for fit in filter(main_times, fits) for name in POINTWISE):
        data, model = (mean_score(fit, name, source) for source in (DATA, MODEL))
        assert model
        overruled = is_poor(fit) or (data and call(data) != call(model))
        rows.append(
            (
                fit.condition.label,
                name,
                data.ends[0] if data else np.nan,
                _qualified(fit, data) if data else "not measured alone",
                "{} ({} to {})".format(*(number(end, 2) for end in model.ends)),
                "not borne out by the data" if overruled else _qualified(fit, model),
                _experiments(fit),
            )
        )
    columns = ["Condition", "Reference", "Mean excess, data", "The data are"]
    columns += ["Mean excess, model (95 %)", "The model is", "Experiments"]
    return pd.DataFrame(rows, columns=columns)


def _qualified(fit: Fit, excess: Measure) -> str:
    return call(excess) + (" in this one experiment" if _is_once(fit, excess) else "")


def synergy_data(fit: Fit) -> dict[str, dict[str, Any]]:
    """For `esl summary --json`. Empty without combinations. An excess is a share, not per cent."""
    found = {}
    for name in SCORES if main_times(fit) else ():
        entry: dict[str, Any] = dict.fromkeys(("median", "q2.5", "q97.5"))
        if score := reported(fit, name):
            entry = dict(zip(entry, score.ends.tolist(), strict=True))
            count = _experiments(fit) if fit.options.pools_wells else len(score.experiments)
            entry |= {"from": source_of(fit, name), "experiments": count}
            entry |= {} if name == INDEX else {"call": _qualified(fit, score)}
        else:
            entry["undefined"] = f"It needs {why_undefined(fit, name)}."
        found[name.lower().replace(" ", "_")] = entry
    return found
