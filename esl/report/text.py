"""A result as plain text, for a terminal."""

import pandas as pd

from esl.analysis.answer import Answer
from esl.analysis.common import number
from esl.analysis.estimates import estimate_table
from esl.analysis.predictive import rmse
from esl.analysis.sentences import sentences
from esl.analysis.verdicts import model_choice, notes, verdict, warnings
from esl.analysis.words import displayed
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.figures.chart import SIMULATED
from esl.report.methods import provenance
from esl.report.tables import glance_table, tidied


def _printed(table: pd.DataFrame) -> str:
    return table.to_string(index=False, float_format=number, na_rep="") if len(table) else ""


def _condition(fit: Fit, doubts: tuple[str, ...]) -> str:
    evidence = f", log evidence {fit.log_evidence:.2f}" if fit.options.jacobian else ""
    lines = [
        f"== {displayed(fit.condition).label} ==",
        f"{verdict(fit, doubts)}. Model {fit.model_key}, RMSE {number(rmse(fit), 2)}{evidence}.",
        *(f"Warning: {text}" for text in warnings(fit, doubts)),
        *(f"Note: {text}" for text in (model_choice(fit), *notes(fit)) if text),
    ]
    potency = [tidied(glance_table("", [fit], by_experiment=each)) for each in (False, True)]
    tables = [
        one.numbers.drop(columns=[*one.hidden, "Condition"], errors="ignore") for one in potency
    ]
    tables.append(estimate_table([fit]).iloc[:, 1:-2])
    return "\n\n".join(filter(None, ["\n".join(lines), *map(_printed, tables)]))


def summary_text(result: Result) -> str:
    """The answer first, and then each condition."""
    data, answer = result.measurements, Answer.of(result)
    source = f"{data.source} ({SIMULATED.lower()})" if data.simulated else data.source
    blocks = [
        f"{source}\n{provenance(result, result.fits)}",
        "\n".join([*sentences(answer), answer.trust.headline]),
        *(_condition(fit, data.doubts) for fit in result.fits),
        *(f"Failed: {condition.label}: {why}" for condition, why in result.failures.items()),
    ]
    return "\n\n".join(blocks)
