from dataclasses import replace

import numpy as np
import pytest

from esl.analysis.common import interval
from esl.analysis.potency import IC50, crossing, curves, main_schedule, potency_draws
from esl.calibration.demo import paper_design
from esl.calibration.options import Options
from esl.calibration.run import Run
from esl.data import Condition
from esl.smc import sample_guided
from tests.cases import CLEAR_EFFECTS, fit_of, simulated
from tests.studies import experiment


def run_on(table, model="reduced"):
    return Run(Condition(), model, table, Options(), None, 1000, 0, 0)


@pytest.mark.parametrize("model", ["reduced", "protective"])
def test_the_shear_keeps_volumes_and_can_be_undone(model):
    run = run_on(simulated(CLEAR_EFFECTS[model], paper_design(), 0), model)
    shear = run.target().shear

    def shifted(points, forward):
        shear.shift(points := points.copy(), forward)
        return points

    start = run.space.draw_prior(50, np.random.default_rng(0))
    straight = shifted(start, False)
    assert np.flatnonzero((straight != start).any(axis=1)).tolist() == sorted(shear.rows)
    assert len(shear.rows) == 3 and shifted(straight, True) == pytest.approx(start, abs=1e-8)
    steps = 1e-6 * np.eye(len(start))[:, :, None]
    slopes = [
        (shifted(start + step, False) - shifted(start - step, False)) / 2e-6 for step in steps
    ]
    assert np.linalg.det(np.array(slopes).T) == pytest.approx(1, abs=1e-3)


def test_a_light_run_reaches_the_far_end_of_the_ridge():
    """Against a long run in the plain coordinates. Light runs in those are the control."""
    run = run_on(experiment(1))
    sheared, row = run.target(), run.space.names.index("stress_penalty")
    plain = replace(sheared, shear=None)

    def far_share(target, count, seed):
        *_, final = sample_guided(target, count, seed)
        return np.mean(final.particles[row] > np.log(2))

    truth = np.mean([far_share(plain, 20_000, seed) for seed in range(2)])
    with_shear, without = (
        np.mean([abs(far_share(target, 1000, seed) - truth) for seed in range(6)])
        for target in (sheared, plain)
    )
    assert with_shear < 0.025 < without


def test_the_draws_give_the_ic50_interval_of_all_particles():
    fit = fit_of(experiment(1), particles=4000, runs=4)
    schedule, doses = main_schedule(fit), np.geomspace(0.1, 1, 100)
    everything = fit.values_of({name: one.ravel() for name, one in fit.samples.items()})
    ic50s = crossing(doses, curves(fit.model, everything, doses, schedule), 0.5)

    def error(ends):
        return np.abs([np.mean(ic50s < end) for end in ends] - np.array([0.5, 0.025, 0.975])).max()

    drawn = np.random.default_rng(0).choice(ic50s, (10, 2000))
    by_chance = np.mean([error(interval(one)) for one in drawn])
    assert error(interval(potency_draws(fit, schedule)[IC50])) < by_chance / 2
