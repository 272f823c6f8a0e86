import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from esl.smc.distributions import Histogram, Product, Triangular, Uniform, log_density, quantiles
from esl.smc.mixture import Mixture, fit_mixture
from esl.smc.population import standard_normal
from esl.smc.resampling import multinomial, systematic
from esl.smc.step_size import PerCompartment, PerStep, number_of_updates
from esl.smc.tempering import effective_size, reweight


def test_the_supplements_step_size_table():
    acceptances = [0.10, 0.12, 0.09, 0.10, 0.35, 0.36, 0.33, 0.30, 0.22, 0.21]
    rule, scales = PerCompartment(), [1.0]
    for made in range(1, 10):
        scales.append(rule.within_step(scales[-1], acceptances[:made]))
    assert scales == [1, 1, 1, 1, 0.5, 0.5, 0.5, 0.5, 1, 1]
    assert rule.after_step(scales[-1], acceptances) == 1


@pytest.mark.parametrize(
    ("first", "second", "expected"), [(0.35, 0.10, 0.75), (0.10, 0.35, 1.5), (0.1, 0.1, 0.5)]
)
def test_a_scale_that_jumps_to_and_fro_is_averaged(first, second, expected):
    assert PerCompartment().after_step(1.0, [first] * 4 + [second] * 4) == expected


def test_the_per_step_rule_and_the_number_of_updates():
    assert [PerStep().after_step(1, [share] * 8) for share in (0.1, 0.2, 0.4)] == [0.5, 1, 2]
    assert PerStep().within_step(1, [0.0] * 4) == 1
    assert [number_of_updates(scale) for scale in (1, 0.25, 0.3, 0.01)] == [8, 16, 11, 64]


@given(st.lists(st.integers(0, 50), min_size=1, max_size=30).filter(any), st.integers(0, 99))
def test_systematic_resampling_rounds_the_expected_copies(weights, seed):
    weights = np.array(weights, dtype=float)
    copies = np.bincount(
        systematic(weights, 100, np.random.default_rng(seed)), minlength=len(weights)
    )
    assert np.all(np.abs(copies - 100 * weights / weights.sum()) < 1)


def test_random_resampling_follows_the_weights():
    copies = np.bincount(multinomial(np.array([0.2, 0, 0.8]), 10_000, np.random.default_rng(0)))
    assert copies[1] == 0
    assert stats.binomtest(int(copies[0]), 10_000, 0.2).pvalue > 0.01
    assert stats.binomtest(int(copies[0]), 10_000, 0.23).pvalue < 0.01


@pytest.mark.parametrize("sign", [1, -1])
def test_the_temperature_keeps_the_effective_size_on_skewed_likelihoods(sign):
    log_likelihood = sign * 100 * np.random.default_rng(0).exponential(size=4000)
    temperature, weights, gain = reweight(log_likelihood, 0.5, 0.75)
    assert effective_size(weights) == pytest.approx(3000, rel=0.01)
    assert weights.argmax() == log_likelihood.argmax()
    assert gain == pytest.approx(np.log(np.mean(np.exp((temperature - 0.5) * log_likelihood))))


def test_the_single_precision_draws_are_normal_and_independent():
    draws = standard_normal((2, 100_001), np.random.default_rng(0))
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    assert stats.kstest(1.02 * draws.ravel(), "norm").pvalue < 0.01
    assert abs(np.corrcoef(draws**2)[0, 1]) < 0.01


def test_the_mixture_is_student_t_and_can_be_fitted_back():
    factors = np.array([[[1.0, 0], [0.5, 0.3]], [[0.4, 0], [0, 2.0]]])
    mixture = Mixture(np.array([0.3, 0.7]), np.array([[-5.0, 0], [5, 1]]), factors)
    random = np.random.default_rng(0)
    draws = mixture.draw(20_000, random)
    laws = [
        stats.multivariate_t(centre, f @ f.T, 10)
        for centre, f in zip(mixture.centres, factors, strict=True)
    ]
    exact = np.log(0.3 * laws[0].pdf(draws.T) + 0.7 * laws[1].pdf(draws.T))
    assert mixture.log_density(draws) == pytest.approx(exact)
    fitted = fit_mixture(draws, np.ones(20_000), 2, 40, random)
    for ours, theirs in zip(fitted, mixture, strict=True):
        assert ours == pytest.approx(theirs, abs=0.05)


def test_a_cached_kernel_follows_a_change_in_a_file_that_it_inlines(tmp_path):
    (tmp_path / "outer.py").write_text(
        "from esl.numerics.compiled import kernel\nfrom inner import factor\n"
        "@kernel\ndef scaled(x):\n    return factor() * x\n"
    )
    program = "from outer import scaled; print(scaled(1), len(scaled.stats.cache_hits))"
    answers = []
    for factor in (2, 2, 30):
        (tmp_path / "inner.py").write_text(
            "from esl.numerics.compiled import inlined\n"
            f"@inlined\ndef factor():\n    return {factor}\n"
        )
        answers += subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).split()
    assert list(map(int, answers)) == [2, 0, 2, 1, 30, 0]


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    """A file where each folder should be stops even root from writing."""
    (tmp_path / "outer.py").write_text(
        "from esl.numerics.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    (blocked := tmp_path / "__pycache__").touch()
    folders = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    program = "from outer import twice; print(twice(4), twice.stats.cache_path)"
    command = [sys.executable, "-c", program]
    assert subprocess.check_output(command, cwd=tmp_path, env=os.environ | folders) == b"8 None\n"


def test_a_product_has_its_marginals_quantiles_and_density():
    prior = Product.of([Uniform(1, 3), Triangular(0, 1, 4), Histogram(0, 5, (1, 0, 3, 2, 2))])
    laws = [
        stats.uniform(1, 2),
        stats.triang(0.25, 0, 4),
        stats.rv_histogram(([1, 0, 3, 2, 2], np.arange(6))),
    ]
    shares = np.random.default_rng(0).random((3, 200))
    values = quantiles(prior, shares)
    for law, share, value in zip(laws, shares, values, strict=True):
        assert law.cdf(value) == pytest.approx(share)
    exact = sum(law.logpdf(value) for law, value in zip(laws, values, strict=True))
    assert np.ptp(log_density(prior, values) - exact) < 1e-10 < np.ptp(exact)
