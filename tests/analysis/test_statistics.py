from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import esl
from esl.analysis.correlations import SAMPLES, correlation
from esl.analysis.marginals import mode_interval
from esl.analysis.measures import cross_validated
from esl.analysis.rates import metabolization_rate
from esl.analysis.significance import (
    brunner_munzel,
    check_fitted,
    check_marginals,
    probability_greater,
)
from esl.analysis.stress_response import Fitted, Response, fit_response
from esl.calibration.density import truncated_kde
from esl.figures.chart import Line
from esl.figures.correlations import correlation_chart
from tests.cases import fit_of, simulated, single_curve


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_the_truncated_kde_is_scipys_reflected_and_integrates_to_one(random):
    values, weights = random.beta(1, 1.5, 3000), random.random(3000)
    grid, heights, _ = truncated_kde(values, weights, (0, 1))
    native = stats.gaussian_kde(values, weights=weights)
    assert heights == pytest.approx(native(grid) + native(-grid) + native(2 - grid), abs=0.01)
    assert heights.sum() * (grid[1] - grid[0]) == pytest.approx(1)
    assert heights[0] > 1.8 * native(grid[0])[0]


def test_modes_are_on_the_linear_scale_and_survive_a_constant_sample(random):
    assert truncated_kde(
        random.lognormal(0, 0.5, 40_000), bounds=(0, np.inf)
    ).mode == pytest.approx(np.exp(-0.25), rel=0.08)
    assert truncated_kde(np.full(100, 3.0)).mode == pytest.approx(3)


def test_the_leave_one_run_out_interval(small_result, random):
    assert cross_validated(np.array([1.0, 2, 3, 4])) == pytest.approx(
        2.5 + np.array([-1, 1]) * 1.96 * np.sqrt(5 / 3) / 2
    )
    runs = random.normal(2, 0.05, (2, 500))
    agreeing, apart = (
        replace(small_result.fits[0], samples={"hill": runs + shift}) for shift in (0, [[0], [1]])
    )
    assert np.ptp(mode_interval(agreeing, "hill")) < 0.1 < 1 < np.ptp(mode_interval(apart, "hill"))


def test_brunner_munzel_is_scipys_with_ties(random):
    first, second = np.sort(random.normal([[[0]], [[0.4]]], [[[1]], [[2]]], (2, 50, 30)).round(1))
    assert brunner_munzel(first, second) == pytest.approx(
        stats.brunnermunzel(first, second, axis=1).pvalue
    )


def test_samples_that_do_not_overlap_give_no_nan(random):
    apart = check_marginals(random.random(999), 5 + random.random(999))
    assert apart.p_values.shape == (4, 1000)
    assert np.all((apart.p_values > 0) & (apart.p_values < 1e-15)) and apart.stars == "***"
    assert np.all(check_marginals(np.zeros(9), np.zeros(9)).p_values == 1)


def test_both_checks_keep_their_level_and_find_a_shift(random):
    draws = random.normal(size=20_000)
    for same, shifted in (
        (check_marginals(draws, draws), check_marginals(draws, draws + 0.3)),
        (check_fitted((1, 2), (1, 2)), check_fitted((1, 2), (1.6, 2))),
    ):
        assert np.mean(same.p_values < 0.05) == pytest.approx(0.05, abs=0.015)
        assert (same.verdict, shifted.verdict) == ("not significant", "depends on n")
        assert np.mean(shifted.p_values[1] < 0.05) == pytest.approx(
            0.55, abs=0.07
        )  # the power at n = 100


def test_the_probability_that_one_exceeds_the_other(random):
    assert probability_greater(
        random.normal(1, 1, 20_000), random.normal(0, 1, 9000)
    ) == pytest.approx(stats.norm.cdf(0.5**0.5), abs=0.01)
    assert probability_greater(np.full(5, np.inf), np.full(5, np.inf)) == 0.5


@pytest.mark.parametrize(
    ("true_r", "has_r", "has_line"), [(0, False, False), (0.2, True, False), (-0.6, True, True)]
)
def test_r_only_where_significant_and_a_line_only_where_moderate(
    small_result, random, true_r, has_r, has_line
):
    x, noise = random.normal(size=(2, 1, 5000))
    samples = {"hill": 20 + x, "threshold": 20 + true_r * x + np.sqrt(1 - true_r**2) * noise}
    fit = replace(small_result.fits[0], samples=samples, weights=np.full((1, 5000), 1 / 5000))
    assert correlation(fit, "hill", "threshold").r == pytest.approx(true_r, abs=0.03)
    (plot,) = correlation_chart("", fit, [("hill", "threshold")], "#000000").plots
    assert plot.title.startswith("r = ") == has_r
    assert any(isinstance(layer, Line) for layer in plot.layers) == has_line


def test_the_hill_fit_finds_an_exact_curve_with_errors_that_follow_the_weights():
    doses = np.geomspace(0.01, 1000, 11)
    modes = 12 * doses**2 / (9 + doses**2)
    fits = [
        fit_response(
            esl.Reduced(),
            ["impact_rate", "threshold", "hill"],
            Response(0, doses, [], modes, None, np.full(11, spread)),
        )
        for spread in (0.1, 0.2)
    ]
    assert fits[0][0] == pytest.approx([12, 3, 2], rel=1e-5)
    assert fits[1][1] == pytest.approx(2 * fits[0][1], rel=1e-3)


@pytest.mark.parametrize(
    ("thresholds", "expected"), [((501.122, 3.646), 4.92), ((318.290, 2.161), 4.99)]
)
def test_the_published_thresholds_give_the_metabolization_rate(thresholds, expected):
    rate, low, high, _ = metabolization_rate(*(Fitted(value, 0.05 * value) for value in thresholds))
    assert rate == pytest.approx(expected, abs=0.005)
    assert (high - low) / 2 == pytest.approx(1.96 * 0.05 * np.sqrt(2), rel=0.03)


def test_a_correlation_is_scipys_regression(random):
    first = 1 + 0.1 * random.random((1, SAMPLES))
    second = 1 + 0.03 * first + 0.1 * random.random((1, SAMPLES))
    fit = replace(
        fit_of(simulated(esl.Reduced(), single_curve(), 0), 100),
        samples={"hill": first, "threshold": second},
        weights=np.full((1, SAMPLES), 1 / SAMPLES),
    )
    line = stats.linregress(first[0], second[0])
    expected = (line.rvalue, line.pvalue, line.slope, line.intercept)
    assert correlation(fit, "hill", "threshold") == pytest.approx(expected, rel=1e-6)
