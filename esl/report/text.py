"""A result as plain text, for a terminal."""

from esl.analysis.common import number
from esl.analysis.measures import estimate_table
from esl.analysis.potency import potency_table
from esl.analysis.predictive import rmse
from esl.analysis.verdicts import model_choice, verdict, warnings
from esl.calibration.result import Result
from esl.figures.chart import SIMULATED
from esl.report.methods import provenance


def summary_text(result: Result) -> str:
    data = result.measurements
    source = data.source + f" ({SIMULATED.lower()})" * data.simulated
    blocks = [f"{source}\n{provenance(result, result.fits)}"]
    for fit in result.fits:
        evidence = f", log evidence {fit.log_evidence:.2f}" * fit.options.jacobian
        lines = [
            f"== {fit.condition.label} ==",
            f"{verdict(fit)}. Model {fit.model_key}, RMSE {number(rmse(fit), 2)}{evidence}.",
            *(f"- {note}" for note in (model_choice(fit), *warnings(fit)) if note),
        ]
        estimates, potency = estimate_table([fit]).iloc[:, 1:-2], potency_table([fit])
        ic50 = potency[potency["Measure"] == "IC50"].iloc[:, [1, 2, 3, 5]]
        ic50 = ic50.rename(columns={ic50.columns[-1]: "IC50 (95 % interval)"})
        tables = [
            table.to_string(index=False, float_format=number)
            for table in (estimates, ic50)
            if len(table)
        ]
        blocks += ["\n".join(lines), *tables]
    blocks += [f"Failed: {condition.label}: {why}" for condition, why in result.failures.items()]
    return "\n\n".join(blocks)
