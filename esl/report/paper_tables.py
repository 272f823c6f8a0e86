"""The tables of the paper's analyses and of drug combinations, as people read them.

Each gets a caption, and hides the columns that only its CSV needs.
"""

from collections.abc import Sequence

from esl.analysis import rates
from esl.analysis.cell_lines import effects_by_line, responses_by_line
from esl.analysis.checks import is_poor
from esl.analysis.correlations import correlation_table
from esl.analysis.estimates import ESTIMATE, estimate_table
from esl.analysis.groups import MOST_PER_GROUP, Group
from esl.analysis.marginals import MODE_COLUMNS, interval_basis, moment_table
from esl.analysis.references import LOEWE, SCORES
from esl.analysis.stress_response import fitted_table
from esl.analysis.synergy_summary import conclusion_rows, remarks, score_header
from esl.analysis.words import displayed
from esl.calibration.fit import Fit
from esl.figures.chart import Table

Fits = Sequence[Fit]


def _is_pooled(fits: Fits) -> bool:
    return any(fit.options.pools_wells for fit in fits)


def _misfit(fits: Fits) -> str:
    """Under the paper's method a poor fit's conclusions are printed, so the caption must warn."""
    poor = _is_pooled(fits) and any(map(is_poor, fits))
    return " Take care: the model fits some of these wells poorly." if poor else ""


def combinations(title: str, fits: Fits) -> Table:
    numbers = conclusion_rows(fits)
    caption = (
        "Each score is the mean inhibition beyond what is expected, with its 95 % interval; above "
        "zero is synergy. Bliss and ZIP expect independent drugs, Loewe that one acts as a "
        "dilution of the other, and HSA only the stronger drug. The combination index is Loewe's "
        f"as a ratio, and below 1 is synergy. {remarks(fits)}"
    )
    hidden = [name for name in numbers if ", " in name]
    medians = {name: numbers[f"{name}, median"] for name in SCORES if len(numbers)}
    # The caption says why a score is undefined throughout.
    hidden += [score_header(name) for name, column in medians.items() if column.isna().all()]
    if 0 < len(numbers) <= MOST_PER_GROUP and score_header(LOEWE) not in hidden:
        # All five scores leave no room for the words, which then stand above the table.
        numbers["Finding"] = numbers["Condition"] + ". " + numbers["Conclusion"] + "."
        hidden.append("Conclusion")
    sort_by = {score_header(name): column.to_numpy() for name, column in medians.items()}
    return Table(title, numbers, caption, hidden=hidden, sort_by=sort_by)


def estimates(title: str, fits: Fits) -> Table:
    caption = (
        "With one read-out time the threshold and the impact rate trade off and often lean on the "
        "prior, while the curve and its IC50 are well determined. The threshold is not the IC50. "
    )
    return Table(title, estimate_table(fits), caption + interval_basis(fits), hidden=MODE_COLUMNS)


def moments(title: str, fits: Fits) -> Table:
    caption = (
        "The mode is the likeliest value. Its range across runs is only the error of the "
        "calculation, and not what the data leave open: for that, see Estimates."
    )
    return Table(title, moment_table(fits), caption)


def correlations(title: str, fits: Fits) -> Table:
    caption = "An r near 1 or −1 means that two parameters trade off in the fit."
    return Table(title, correlation_table(*fits), caption, hidden=["p"])


def fitted_curves(title: str, fits: Fits) -> Table:
    if _is_pooled(fits):
        caption = (
            "Least-squares fits to the modes of the stress response, beside each parameter's own "
            "mode. As in the paper, the ± treats the doses as independent, and so is too small."
        )
        hidden = [ESTIMATE]
    else:
        caption = "The values that shape the stress response. " + interval_basis(fits)
        hidden = ["Fitted", "± (95 %)", "Marginal mode"]
    return Table(title, fitted_table(fits), caption, hidden=hidden)


def rate_bounds(title: str, fits: Fits) -> Table:
    caption = (
        "Viability alone cannot give these rates, but it sets limits to them. Each limit is "
        "itself an estimate, so the conclusion takes the cautious end of its interval. "
    )
    return Table(title, rates.bounds_table(fits), caption + interval_basis(fits) + _misfit(fits))


def support_threshold(title: str, fits: Fits) -> Table:
    caption = (
        "The support drug's threshold is the dose that gives half of the most stress that it can. "
        "A dose that gives under half of what the highest dose does must lie below it."
    )
    return Table(title, rates.support_threshold_table(fits), caption + _misfit(fits))


def lines_effects(title: str, groups: Sequence[Group]) -> Table:
    baseline = displayed(groups[0].fits[0].condition).environment
    caption = (
        f"Each environment against {baseline} in the same cell line. A lower threshold and a "
        "higher impact rate both mean that the drug acts more strongly. Entries that differ "
        "do not prove that the lines differ."
    )
    caption += _misfit([fit for group in groups for fit in group.fits])
    return Table(title, effects_by_line(groups), caption)


def lines_responses(title: str, fits: Fits) -> Table:
    kind = "the mode" if _is_pooled(fits) else "the median with its 95 % interval"
    caption = f"How fast the main drug alone builds up stress, per day: {kind}. "
    return Table(title, responses_by_line(fits), caption + interval_basis(fits))
