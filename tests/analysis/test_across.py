"""The second stage alone, against direct integration and on simulated experiments."""

import numpy as np
import pytest
from scipy import stats

from esl.analysis import across
from esl.analysis.across import LOG_SCATTER, Observed
from esl.analysis.changes import Change, PooledChange
from esl.analysis.measures import Measure

LEVELS = (0.025, 0.5, 0.975)
MEANS = np.linspace(-12, 12, 4001)[:, None]
SCATTERS = stats.lognorm(0.8, scale=LOG_SCATTER).ppf((np.arange(400) + 0.5) / 400)


def likelihood(observed, factor=1):
    """On a grid of μ and of equally likely τ, with bounds taken exactly."""
    found = np.ones((len(MEANS), len(SCATTERS)))
    for mean, deviation, side in observed:
        normal = stats.norm(MEANS, np.hypot(deviation, factor * SCATTERS))
        found *= (normal.sf if side > 0 else normal.cdf if side else normal.pdf)(mean)
    return found


def quantiles(density):
    return np.interp(LEVELS, (np.cumsum(density) - density / 2) / density.sum(), MEANS[:, 0])


def measure(values, prefix="e", error=0.05, top=np.inf):
    """An IC50 in several experiments. A value above `top` is a bound."""
    scores = stats.norm.ppf((np.random.default_rng(0).permutation(400) + 0.5) / 400)
    parts = []
    for number, value in enumerate(values):
        draws = value * np.exp(error * scores)
        draws[draws > top] = np.inf
        parts.append(Measure("IC50", draws, tested=(1e-9, top), experiment=f"{prefix}{number}"))
    if len(parts) == 1:
        return parts[0]
    return Measure("IC50", np.concatenate([part.draws for part in parts]), parts=tuple(parts))


@pytest.mark.parametrize(
    ("observed", "tolerance"),
    [
        ([Observed(0.1, 0.05), Observed(0.6, 0.2), Observed(-0.3, 0.1)], 0.01),
        ([Observed(0.0, 0.1), Observed(0.4, 0.1), Observed(0.8, 0, 1)], 0.06),
        ([Observed(0.0, 0.1), Observed(0.4, 0.1), Observed(-0.5, 0, -1)], 0.06),
    ],
)
def test_the_typical_value_is_that_of_direct_integration(observed, tolerance):
    exact = quantiles(likelihood(observed).sum(axis=1))
    assert across.typical(observed, LOG_SCATTER).quantiles(LEVELS) == pytest.approx(
        exact, abs=tolerance
    )


def test_differences_are_those_of_direct_integration():
    first = [Observed(0.0, 0.1), Observed(0.9, 0.05), Observed(-0.5, 0.1)]
    second = [Observed(1.1, 0.1), Observed(1.8, 0.2), Observed(0.7, 0.1)]
    before = dict(zip("abc", first, strict=True))
    gaps = [
        Observed(b.mean - a.mean, np.hypot(a.deviation, b.deviation))
        for a, b in zip(first, second, strict=True)
    ]
    paired = quantiles(likelihood(gaps, np.sqrt(2)).sum(axis=1))
    columns = zip(likelihood(second).T, likelihood(first).T, strict=True)
    unpaired = quantiles(sum(np.correlate(after, earlier, "same") for after, earlier in columns))
    for names, exact in (("abc", paired), ("xyz", unpaired)):
        found = across.difference(dict(zip(names, second, strict=True)), before, LOG_SCATTER)
        assert found.quantiles(LEVELS) == pytest.approx(exact, abs=0.015)
    assert np.ptp(paired) < 0.5 * np.ptp(unpaired)


def test_many_quantities_at_once_agree_with_each_alone():
    draws = np.random.default_rng(0).normal(
        [[[0.2], [0.5]], [[0.3], [0.9]], [[0.25], [0.6]]], 0.02, (3, 2, 20_000)
    )
    together = np.quantile(across.typical_draws(draws, 0.07)[0], LEVELS, axis=1).T
    for own, found in zip(draws.swapaxes(0, 1), together, strict=True):
        alone = across.typical([Observed(one.mean(), one.std()) for one in own], 0.07)
        assert found == pytest.approx(alone.quantiles(LEVELS), abs=0.015)


@pytest.mark.parametrize("paired", [True, False])
def test_intervals_cover_as_often_as_they_say_and_pooled_ones_do_not(paired):
    random, covered = np.random.default_rng(1), []
    for study in range(1500):
        count, scatter = 2 + study % 3, LOG_SCATTER * random.lognormal(0, 0.8)
        values = random.normal(0, np.hypot(scatter, 0.1), (2, count))
        values += random.normal(0, 0.5, count) if paired else 0
        before, after = (
            {f"{prefix}{place}": Observed(value, 0.1) for place, value in enumerate(row)}
            for prefix, row in zip("aa" if paired else "ab", values, strict=True)
        )
        low, _, high = across.difference(after, before, LOG_SCATTER).quantiles(LEVELS)
        pooled = abs(np.diff(values.mean(axis=1))[0]) < 1.96 * 0.1 * np.sqrt(2 / count)
        covered.append((low < 0 < high, pooled))
    ours, pooled = np.mean(covered, axis=0)
    assert 0.93 < ours < 0.97 and pooled < 0.6


def test_the_t_test_is_scipys():
    first, second = [1.0, 2.1, 0.6], [3.2, 4.9, 2.0]
    logs = np.log(second), np.log(first)
    paired, unpaired = (
        Change(measure(first), measure(second)),
        Change(measure(first), measure([*second, 3], "x")),
    )
    assert paired.t_test_p == pytest.approx(stats.ttest_rel(*logs).pvalue)
    assert unpaired.t_test_p == pytest.approx(stats.ttest_ind(np.log([*second, 3]), logs[1]).pvalue)
    assert (len(paired.pairs), unpaired.pairs) == (3, [])


def test_call_stars_probability_and_interval_never_contradict():
    random, calls = np.random.default_rng(0), set()
    for _ in range(150):
        first, second = random.lognormal([[0], [random.normal()]], 0.3, (2, random.integers(2, 5)))
        change = Change(measure(first), measure(second, random.choice(["e", "x"])))
        middle, low, high = change.ends
        assert low < middle < high and (change.probability > 0.5) == (middle > 1)
        assert change.call == ("higher" if low > 1 else "lower" if high < 1 else "unclear")
        assert bool(change.stars) == (change.call != "unclear")
        calls.add((change.call, change.stars))
    assert len(calls) >= 6


def test_one_experiment_earns_no_call_however_precise_its_wells():
    before, after = measure([1], error=0.01), measure([1.5], error=0.01)
    change = Change(before, after)
    assert (change.call, change.stars) == ("one experiment", "") and np.isnan(change.t_test_p)
    assert change.ends[0] == pytest.approx(1.5, rel=0.01) and change.ends[1] < 1
    assert Change(measure([1, 1.1, 0.9]), measure([9])).call == "one experiment"
    assert (PooledChange(before, after).call, PooledChange(before, after).stars) == (
        "higher",
        "***",
    )


def test_an_ic50_beyond_the_doses_is_a_bound_and_is_not_dropped():
    reference = measure([1.0, 1.2, 0.9], top=8)
    beyond = Change(reference, measure([50, 90, 70], top=8))
    assert (beyond.side, beyond.call, beyond.ends[2]) == (1, "higher", np.inf)
    assert beyond.ends[0] == pytest.approx(8 / 1.026, rel=0.01)
    assert Change(beyond.after, reference).call == "lower"
    partly, dropped = (Change(reference, measure(own, "x", top=8)) for own in ([4, 5, 50], [4, 5]))
    assert partly.side == 0 and partly.ends[0] > 1.15 * dropped.ends[0]
    neither = Change(beyond.after, beyond.after)
    assert np.isnan(neither.ends).all() and neither.call == "unclear"
    # More than 0.5 µM, against 1 µM, could be either.
    low_doses = Change(reference, measure([50, 90, 70], top=0.5))
    assert (low_doses.call, low_doses.probability) == ("unclear", 0.5)


def test_experiments_that_only_one_arm_has_still_count():
    shared, more = [1.0, 2.0], [1.1, 0.8, 1.5]
    arms = [
        {
            **measure(fold * np.array(shared)).by_experiment,
            **measure(fold * np.array(more), prefix).by_experiment,
        }
        for fold, prefix in ((3, "x"), (1, "y"))
    ]
    everything = across.difference(*arms, LOG_SCATTER).quantiles(LEVELS)
    pairs_only = across.difference(
        *({key: arm[key] for key in ("e0", "e1")} for arm in arms), LOG_SCATTER
    )
    assert everything[1] == pytest.approx(np.log(3), abs=0.01)
    assert np.ptp(everything) < 0.9 * np.ptp(pairs_only.quantiles(LEVELS))


def test_the_further_experiments_do_probably_settle_it():
    first, second = np.array([1.0, 1.0, 1.0]), np.array([1.15, 1.5, 2.1])
    change = Change(measure(first), measure(second))
    assert change.call == "unclear"

    def settled(count):
        random = np.random.default_rng(0)
        more = change.ends[0] * random.lognormal(0, np.log(second).std(ddof=1), (200, count))
        ones = measure(np.ones(3 + count))
        return np.mean([Change(ones, measure([*second, *row])).call == "higher" for row in more])

    assert settled(change.further_experiments) > 0.7 > settled(0)
    assert Change(measure(first), measure([0.9, 1.15, 1.0])).further_experiments is None


def test_the_boxplots_are_the_p_values_of_new_studies():
    many = np.random.default_rng(0).lognormal(0, 0.3, (2, 200))
    none = Change(measure(many[0]), measure(many[0][::-1], "x")).check.p_values
    assert np.mean(none < 0.05) == pytest.approx(0.05, abs=0.015)
    shifted = Change(measure(many[0], error=0.001), measure(2 * many[1], "x", 0.001))
    new = np.random.default_rng(1).normal(
        [[[0]], [[np.log(shifted.ends[0])]]], np.log(many).std(), (2, 4000, 3)
    )
    power = np.mean(stats.ttest_ind(*new, axis=1).pvalue < 0.05)
    assert np.mean(shifted.check.p_values[-1] < 0.05) == pytest.approx(power, abs=0.05)
