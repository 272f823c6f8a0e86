"""Both samplers on targets whose answer is known, and on the traps that others fell into."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from esl.smc import (
    Histogram,
    SamplingError,
    Target,
    Triangular,
    Uniform,
    guided,
    sample_by_data_splitting,
    sample_guided,
)
from esl.smc.resampling import systematic
from esl.smc.step_size import PerCompartment
from esl.smc.target import Shear
from tests.cases import last

SAMPLERS = {
    "guided": sample_guided,
    "algorithm 1": sample_by_data_splitting,
    "algorithm 1, MH*": partial(
        sample_by_data_splitting, resample=systematic, step_size=PerCompartment()
    ),
}
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=SAMPLERS.values(), ids=SAMPLERS)
def sampler(request):
    return request.param


def in_batches(prior, log_density, batches=3):
    return Target(prior, lambda x, chosen: log_density(x) * len(chosen) / batches, batches)


def distance(sample, cdf):
    return stats.kstest(sample, cdf).statistic


def test_a_correlated_gaussian(sampler):
    law = stats.multivariate_normal([1, -2, 0], [[1, 0.18, 0], [0.18, 0.04, 0], [0, 0, 0.01]])
    final = last(sampler(in_batches([Uniform(-10, 10)] * 3, lambda x: law.logpdf(x.T)), 5000, 0))
    assert final.progress == 1
    assert final.log_evidence == pytest.approx(-3 * np.log(20), abs=0.2)
    assert distance(final.particles[1], stats.norm(-2, 0.2).cdf) < 0.04
    assert np.corrcoef(final.particles)[0, 1] == pytest.approx(0.9, abs=0.02)


def test_a_skewed_target_and_its_negative_control(sampler):
    """Counts 0, 1 and 0 under a flat prior give a gamma posterior."""
    counts = np.array([0, 1, 0])
    target = Target(
        [Uniform(0, 50)],
        lambda x, chosen: stats.poisson.logpmf(counts[chosen][:, None], x).sum(axis=0),
        3,
    )
    final = last(sampler(target, 5000, 0))
    assert final.log_evidence == pytest.approx(np.log(1 / 9 / 50), abs=0.15)
    assert distance(final.particles[0], stats.gamma(2, scale=1 / 3).cdf) < 0.03
    assert distance(final.particles[0], stats.gamma(2, scale=1 / 2).cdf) > 0.1


def test_two_modes_keep_their_shares(sampler):
    def log_density(x):
        near, far = (stats.norm.logpdf(x, centre, 0.3).sum(axis=0) for centre in (-4, 4))
        return np.logaddexp(np.log(0.25) + near, np.log(0.75) + far)

    final = last(sampler(in_batches([Uniform(-10, 10)] * 2, log_density), 5000, 0))
    assert np.mean(final.particles[0] > 0) == pytest.approx(0.75, abs=0.05)
    assert final.log_evidence == pytest.approx(-2 * np.log(20), abs=0.2)


def test_without_data_the_prior_comes_back(sampler):
    prior = [Triangular(0, 0, 1), Triangular(-4, 1, 4), Histogram(0, 2, (1, 3))]
    final = last(sampler(in_batches(prior, lambda x: np.zeros(x.shape[1])), 5000, 0))
    assert distance(final.particles[0], stats.triang(0).cdf) < 0.03
    assert distance(final.particles[1], stats.triang(5 / 8, -4, 8).cdf) < 0.03
    assert np.mean(final.particles[2] < 1) == pytest.approx(0.25, abs=0.025)
    assert final.log_evidence == pytest.approx(0, abs=0.02)


def test_a_seed_repeats_exactly_and_another_does_not(sampler):
    target = in_batches([Uniform(-5, 5)] * 2, lambda x: -np.square(x).sum(axis=0))
    first, again, other = (list(sampler(target, 500, seed)) for seed in (1, 1, 2))
    assert all(np.array_equal(a.particles, b.particles) for a, b in zip(first, again, strict=True))
    assert not np.array_equal(first[-1].particles, other[-1].particles)
    assert len(first) > 2
    assert np.all(np.diff([snapshot.progress for snapshot in first]) > 0)


@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf])
def test_an_undefined_likelihood_rules_out_only_its_own_particles(sampler, poison):
    target = in_batches(
        [Uniform(-5, 5)], lambda x: np.where(x[0] < 0, poison, stats.norm.logpdf(x[0]))
    )
    final = last(sampler(target, 5000, 0))
    assert distance(final.particles[0], stats.halfnorm.cdf) < 0.03
    assert final.log_evidence == pytest.approx(np.log(0.05), abs=0.1)


def test_a_likelihood_that_is_nowhere_defined_is_an_error(sampler):
    with pytest.raises(SamplingError, match="every particle"):
        last(sampler(in_batches([Uniform(0, 1)], lambda x: np.full(x.shape[1], np.nan)), 200, 0))


def test_a_nearly_singular_covariance(sampler):
    target = in_batches([Uniform(0, 1)] * 2, lambda x: stats.norm.logpdf(x[0] - x[1], 0, 1e-7), 1)
    particles = last(sampler(target, 1000, 0)).particles
    assert np.std(particles[0] - particles[1]) == pytest.approx(1e-7, rel=0.2)
    assert np.std(particles[0]) > 0.2


def test_nearly_noiseless_data(sampler):
    target = in_batches([Uniform(0, 1)], lambda x: stats.norm.logpdf(x[0], 0.3, 1e-9) - 1e5)
    final = last(sampler(target, 2000, 0))
    assert distance(final.particles[0], stats.norm(0.3, 1e-9).cdf) < 0.05
    assert final.log_evidence == pytest.approx(-1e5, abs=0.4)


def test_the_random_walk_takes_over_where_the_mixture_fits_badly(monkeypatch):
    monkeypatch.setattr(guided, "POOR_FIT", 2.0)  # no fit is good enough
    target = in_batches([Uniform(0, 50)] * 2, lambda x: stats.gamma.logpdf(x, 2).sum(axis=0))
    snapshots = list(sample_guided(target, 4000, 0))
    assert any(0.8 < snapshot.progress < 1 for snapshot in snapshots)
    assert distance(snapshots[-1].particles[0], stats.gamma(2).cdf) < 0.03
    assert snapshots[-1].log_evidence == pytest.approx(-2 * np.log(50), abs=0.1)


@pytest.mark.parametrize("resets", [{1: [1]}, {}])
def test_a_reset_draws_the_uninformed_parameter_afresh(resets):
    seen = []

    def log_likelihood(x, batches):
        if 1 in batches and not seen:
            seen.append(x.copy())
        return sum(stats.norm.logpdf(x[batch], 0.5, 0.05) for batch in batches)

    snapshots = list(
        sample_by_data_splitting(Target([Uniform(0, 1)] * 2, log_likelihood, 2, resets), 500, 0)
    )
    before = next(one for one in snapshots if one.progress == 0.25).particles
    assert np.array_equal(seen[0][0], before[0])
    assert np.array_equal(seen[0][1], before[1]) == (not resets)


def test_a_ranking_steadies_a_small_samples_quantiles():
    def error(ranking):
        target = Target([Uniform(-5, 5)] * 2, lambda x, _: -0.5 * np.square(x).sum(axis=0))
        finals = (last(sample_guided(replace(target, ranking=ranking), 100, s)) for s in range(5))
        return max(
            distance(final.particles.sum(axis=0), stats.norm(0, 2**0.5).cdf) for final in finals
        )

    assert error(lambda x: x.sum(axis=0)) < 0.03 < error(None)


@pytest.mark.parametrize("bend", [1.0, 0.0, -0.3], ids=["right", "none", "wrong"])
def test_a_shear_changes_neither_the_posterior_nor_the_evidence(bend):
    """The ridge y = x² runs into the end of y's triangular prior. The answers are by quadrature."""

    def log_likelihood(points, _):
        return stats.norm.logpdf(points[1], points[0] ** 2, 0.1)

    def shift(points, forward):
        points[1] += (bend if forward else -bend) * points[0] ** 2

    prior = [Uniform(-2, 2), Triangular(-1, 0.5, 3)]
    final = last(sample_guided(Target(prior, log_likelihood, shear=Shear([1], shift)), 8000, 0))
    x, y = np.linspace(-2, 2, 801), np.linspace(-1, 3, 801)
    density = stats.norm.pdf(y, x[:, None] ** 2, 0.1) * stats.triang(1.5 / 4, -1, 4).pdf(y) / 4
    assert final.log_evidence == pytest.approx(np.log(density.sum() * 0.005**2), abs=0.03)
    for values, grid, masses in zip(
        final.particles, (x, y), (density.sum(axis=1), density.sum(axis=0)), strict=True
    ):
        shares = (masses.cumsum() - masses / 2) / masses.sum()
        assert distance(values, partial(np.interp, xp=grid, fp=shares)) < 0.025
