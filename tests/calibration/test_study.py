import threading
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import esl
from esl.analysis.predictive import misfits, rmse
from esl.api import build_settings
from esl.calibration.demo import paper_design, simulate_demo
from esl.calibration.executors import local_executor
from esl.calibration.settings import Settings
from esl.calibration.study import run_study
from esl.data import to_csv
from esl.files import DEMO_FILE
from tests.cases import (
    CLEAR_EFFECTS,
    calibrated,
    demo_recovery,
    fit_of,
    last,
    logistic_rmse,
    measurements_of,
    public_curves,
    screen,
    simulated,
    single_curve,
)


def two_environments(stress=0.3):
    models = {"air": esl.Reduced(), "low oxygen": esl.Reduced(initial_stress=stress)}
    design = paper_design().query("support_dose_uM == 0")
    tables = [
        simulated(model, design, 0).assign(environment=name) for name, model in models.items()
    ]
    return measurements_of(pd.concat(tables[::-1]))


def test_the_bundled_demo_is_what_its_command_makes():
    assert DEMO_FILE.read_text(encoding="utf-8") == to_csv(simulate_demo(0))
    assert to_csv(simulate_demo(1)) != to_csv(simulate_demo(0))


def test_the_demo_recovers_its_generating_values(demo_result):
    assert np.mean(demo_recovery(demo_result)) >= 0.85
    swapped = replace(demo_result, fits=demo_result.fits[::-1])
    assert np.mean(demo_recovery(swapped)) < 0.6


def test_the_demo_gets_the_papers_choices_unless_the_user_makes_their_own():
    demo = esl.read_measurements("demo")
    first, second = map(build_settings(demo, method="paper").options_for, ("Hep3B2", "HepG2"))
    assert (first.model, first.noise_variance, first.resampling, first.step_size) == (
        "reduced",
        0.1,
        "random",
        "per_step",
    )
    assert (second.model, second.noise_variance, second.resampling, second.step_size) == (
        "damped",
        0.15,
        "systematic",
        "per_compartment",
    )
    assert (first.omitted_doses, second.omitted_doses) == ((10, 50, 100, 1000), (0.001, 0.01))
    assert build_settings(demo, model="metabolic").options_for("HepG2").model == "metabolic"


def test_the_reference_posterior_is_carried_over_as_the_prior():
    other, reference = calibrated(
        two_environments(), particles=2000, reference_environment="air"
    ).fits
    assert reference.fixed["initial_stress"] == 0
    carried = np.quantile(other.prior_samples["stress_penalty"], (0.5, 0.025, 0.975))
    assert carried == pytest.approx(reference.interval("stress_penalty"), rel=0.01)
    _, low, high = other.interval("initial_stress")
    assert 0.2 < low < 0.3 < high < 0.4


def test_without_a_reference_conditions_are_independent():
    fits = calibrated(two_environments(), particles=1000, runs=1).fits
    assert [fit.fixed["initial_stress"] for fit in fits] == [0, 0]
    assert fits[0].interval("stress_penalty")[0] == pytest.approx(0.7 * 1.099, rel=0.1)


def test_the_papers_method_fixes_the_mode_and_its_pooling_narrows_the_intervals():
    def study(**options):
        return calibrated(
            two_environments(),
            method="paper",
            particles=1500,
            reference_environment="air",
            options=options,
        ).fits

    (other, reference), (_, equal) = study(), study(pooling="equal")
    assert other.fixed["stress_penalty"] == reference.density("stress_penalty").mode
    assert np.ptp(reference.interval("stress_penalty")) < 0.8 * np.ptp(
        equal.interval("stress_penalty")
    )
    kept = np.array([values[reference.weights > 0] for values in reference.samples.values()])
    assert np.unique(kept, axis=1).shape[1] == kept.shape[1] < reference.weights.size
    assert np.ptp(fit_of(equal.wells, 500, 1, method="paper").weights) == 0


def test_a_seed_gives_the_same_result_for_any_workers_and_any_company():
    def first_fit(conditions, workers, seed=0):
        with local_executor(workers) as executor:
            return (
                calibrated(screen(conditions), executor, particles=500, runs=2, seed=seed)
                .fits[0]
                .samples["hill"]
            )

    assert np.array_equal(first_fit(3, 1), first_fit(1, 4))
    assert not np.array_equal(first_fit(1, 1), first_fit(1, 1, seed=1))


def test_a_bad_condition_is_reported_and_takes_only_its_dependents_with_it():
    data = two_environments()
    data.table.loc[data.table["environment"] == "air", "viability"] = np.nan
    both = measurements_of(
        pd.concat([data.table, screen(1).table.assign(cell_line="B", environment="air")])
    )
    result = calibrated(both, particles=200, runs=1, reference_environment="air")
    assert [fit.condition.cell_line for fit in result.fits] == ["B"]
    own, dependent = result.failures.values()
    assert "not a finite number" in own and "reference environment" in dependent


def test_stopping_keeps_the_finished_conditions_and_ends_the_threads():
    stop, threads = threading.Event(), threading.active_count()
    for progress in run_study(screen(40), Settings(runs=1), stop=stop):
        if progress.result.fits:
            stop.set()
    assert 0 < len(progress.result.fits) < 40
    assert threading.active_count() == threads


def test_progress_streams_provisional_fits():
    seen = []
    for progress in run_study(screen(1), Settings(particles=50_000)):
        seen += progress.provisional
        time.sleep(0.001)
    assert len(seen) > 1 and all(fit.provisional for fit in seen)
    assert progress.fraction == 1 and not progress.result.fits[0].provisional


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"reference_environment": "space"}, "Choose from low oxygen, air"),
        ({"cell_lines": {"HeLa": {}}}, "HeLa"),
        ({"particles": 10**9}, "particles must be"),
        ({"options": {"noise_variance": 0.7}}, "between 0 and 0.5"),
        ({"options": {"modle": "damped"}}, "no option 'modle'"),
        ({"method": "paper", "options": {"model": "auto"}}, "no valid evidence"),
    ],
)
def test_bad_settings_are_refused_before_any_work(settings, words):
    with pytest.raises(esl.InputError, match=words):
        last(run_study(two_environments(), Settings(**settings)))


def test_metabolic_calibrates_under_the_supplements_priors():
    truth = esl.Metabolic(impact_rate=10.0, threshold=1.0, clearance=5.0, support_clearance=2.0)
    design = paper_design(1).query("dose_uM in (0.01, 1, 10, 1000) and support_dose_uM != 11")
    table = simulated(truth, design, 0, 0.01)
    options = {"model": "metabolic", "priors": "paper", "noise_variance": 0.01}
    fit = fit_of(table, 500, **options)
    assert fit.bounds["support_threshold"] == (0, 66) and fit.bounds["clearance"] == (0, 20)
    exact = truth.viability(design["dose_uM"], design["treatment_h"], 72, design["support_dose_uM"])
    assert np.median(fit.viability(design), axis=1) == pytest.approx(exact, rel=0.2)
    # Clearance trades off against these three, and is recovered once they are known.
    known = {name: {"value": getattr(truth, name)} for name in ("impact_rate", "threshold", "hill")}
    fit = fit_of(table, 500, custom_priors=known, **options)
    _, low, high = fit.interval("clearance")
    assert 3 < low < truth.clearance < high < 8


def test_protective_recovers_an_overshoot_that_reduced_cannot_follow():
    truth = CLEAR_EFFECTS["protective"]
    table = simulated(truth, paper_design(), 0, 0.005)
    fit = fit_of(table, model="protective")
    overshoot = fit.viability(
        table.query("dose_uM == 1e-4 and support_dose_uM == 22 and treatment_h == 48")
    )
    assert np.median(overshoot) == pytest.approx(truth.viability(1e-4, 48, 72, 22), abs=0.07)
    assert fit.interval("sensitization_2")[2] < 0
    assert rmse(fit) < 0.5 * rmse(fit_of(table))


@pytest.mark.parametrize("model", CLEAR_EFFECTS)
def test_auto_chooses_the_generating_model(model):
    assert (
        fit_of(simulated(CLEAR_EFFECTS[model], paper_design(), 0), 500, model="auto").model_key
        == model
    )


def test_the_additive_part_keeps_wells_near_zero_from_dictating_the_fit():
    model = esl.Reduced(stress_penalty=2.0, impact_rate=3.0, threshold=3.0, hill=1.3)
    tables = [simulated(model, single_curve(12), seed, 0.002, 0.9) for seed in range(7)]
    mixed, multiplicative = (
        np.median(
            [rmse(fit_of(table, 500, noise=noise)) / logistic_rmse(table) for table in tables]
        )
        for noise in ("mixed", "multiplicative")
    )
    assert mixed < 1.15 < multiplicative


def test_public_celltiter_curves_fit_like_the_logistic(real_data):
    curves = [table for name, table in public_curves(real_data).items() if "celltiter" in name]
    assert len(curves) == 2
    assert all(rmse(fit_of(table)) < 1.15 * logistic_rmse(table) for table in curves)


def test_public_curves_fit_like_the_logistic_under_its_assumptions(real_data):
    """Least squares takes the noise as additive, and has no preference for a top near 1."""
    flat = {"top": {"low": 0.5, "high": 2, "scale": "log"}}
    ratios = {
        name: rmse(fit_of(table, custom_priors=flat, noise="additive")) / logistic_rmse(table)
        for name, table in public_curves(real_data).items()
    }
    assert ratios.pop("mckenna_doxor  24 h") < 1.2  # on the line: either side of 1.15, by the seed
    assert len(ratios) == 6 and max(ratios.values()) < 1.15


def test_a_free_top_finds_controls_that_read_low():
    model = esl.Reduced(stress_penalty=2.0, impact_rate=3.0, threshold=3.0, hill=1.3)
    table = simulated(model, single_curve(12), 0, 0.002)
    table["viability"] *= 1.3
    free, fixed = fit_of(table), fit_of(table, top="fixed")
    _, low, high = free.interval("top")
    assert 1.2 < low < 1.3 < high < 1.4
    assert not misfits(free) and misfits(fixed)
    assert "top" not in fixed.samples | fixed.fixed
