"""What the paper proposes: each form follows its equations and finds its parameters again."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from esl.analysis.cyp import fit_hill_form
from esl.analysis.rates import Metabolization
from esl.calibration.demo import paper_design
from esl.data import Condition
from esl.figures.chart import INK
from esl.figures.metabolization import metabolization_chart
from esl.models import Asymmetric, Reduced, Stimulating
from esl.models.experiment import Environment
from tests import odes
from tests.cases import calibrated, fit_of, measurements_of, simulated, single_curve

CELLS = {"stress_penalty": 1.0, "impact_rate": 2.0, "threshold": 1.0, "hill": 2.0}


def recovered(fit, name, truth, narrower_than):
    _, low, high = fit.interval(name)
    return low < truth < high and high / low < narrower_than


def test_the_asymmetric_response_is_half_at_the_threshold_and_gentler_below():
    doses, model = np.array([1e-5, 1e-4, 1.0]), Asymmetric(**CELLS, asymmetry=0.3)
    lowest, low, middle = model.stress_response(model.as_values(), doses, np.zeros(1)).ravel()
    assert middle == pytest.approx(1.0)
    assert np.log10(low / lowest) == pytest.approx(2.0 * 0.3)
    assert Asymmetric(**CELLS).viability(doses, 72) == pytest.approx(
        Reduced(**CELLS).viability(doses, 72)
    )


@pytest.mark.parametrize("truth", [0.25, 1.0])
def test_the_asymmetry_is_recovered(truth):
    design = single_curve(16).assign(dose_uM=lambda table: table["dose_uM"] ** 0.6)
    # A slow drug: under a fast one, viability is at its floor before the response levels off.
    model = Asymmetric(**CELLS | {"stress_penalty": 2.0, "impact_rate": 0.3}, asymmetry=truth)
    table = simulated(model, design, 0, 1e-3)
    fit = fit_of(table, 1000, model="asymmetric")
    _, low, high = fit.interval("asymmetry")
    assert low < truth < high
    assert (high < 0.5) == (truth < 1)


def test_stimulation_solves_its_equation():
    extra = {"stimulation": 0.4, "stimulation_threshold": 0.1, "support_stimulation_1": 0.2}
    model = Stimulating([5], **CELLS, **extra, initial_stress=0.1)
    harm, gain = 2 * odes.hill(0.3, 1, 2), 0.4 * odes.hill(0.3, 0.1, 1) + 0.2

    def change(_, state):
        return [harm * (1 - state[0]), gain * (1 - state[0]) - (state[0] - 0.1)]

    stress, log_viability = solve_ivp(change, (0, 2), [0.1, 0], rtol=1e-10, atol=1e-12).y[:, -1]
    assert np.log(model.viability(0.3, 48, 24, 5)) == pytest.approx(log_viability - (stress - 0.1))


def test_a_single_drug_that_stimulates_at_low_doses_is_recovered():
    model = Stimulating(**CELLS, stimulation=0.15, stimulation_threshold=0.01)
    table = simulated(model, single_curve(13), 0, 1e-3)
    fit = fit_of(table, 1000, model="stimulating")
    assert table["viability"].max() > 1.3
    assert recovered(fit, "stimulation", 0.15, 2.5)
    assert fit.log_evidence > fit_of(table, 1000).log_evidence + 5
    plain = fit_of(
        simulated(Reduced(**CELLS), single_curve(13), 0, 1e-3), 1000, model="stimulating"
    )
    assert plain.interval("stimulation")[0] < 0.03


def test_a_support_drug_stimulates_cells_that_have_no_initial_stress():
    model = Stimulating([22], **CELLS, stimulation=0.0, support_stimulation_1=0.3)
    table = simulated(model, paper_design().query("support_dose_uM != 11"), 0, 1e-3)
    fit = fit_of(table, 1000, model="stimulating")
    assert fit.fixed["initial_stress"] == 0
    assert recovered(fit, "support_stimulation_1", 0.3, 2)


def test_the_interaction_of_hypoxia_and_stiffness_is_recovered():
    truth, tables = Environment(0.05, 0.1, 0.5), []
    # The curve's floor tells the initial stress once the impact rate is known.
    design = single_curve(13, 4)
    for seed, (name, levels) in enumerate(
        {"HC0": (0, 0), "H1": (1, 0), "C1": (0, 1), "HC1": (1, 1)}.items()
    ):
        stress = truth.influence(dict(zip(("hypoxia", "stiffness"), levels, strict=True)))
        model = Reduced(threshold=0.3, impact_rate=150.0, initial_stress=stress)
        tables.append(simulated(model, design, seed, 1e-3).assign(environment=name))
    fits = calibrated(
        measurements_of(pd.concat(tables)),
        particles=1000,
        runs=1,
        reference_environment="HC0",
        options={"custom_priors": {"impact_rate": {"value": 150}}},
    ).fits
    found = [fit.interval("initial_stress")[0] for fit in fits[1:]]
    assert found == pytest.approx(list(truth), abs=0.03)


EXPRESSION = np.array([800.0, 1500, 2200, 3000, 4500, 9000, 10600])
RATES = np.array([5 * odes.hill(level, 2500, 3) for level in EXPRESSION])


def test_the_hill_form_against_cyp_is_recovered():
    errors = np.full(7, 0.15)
    form = fit_hill_form(
        EXPRESSION, 0.02 * EXPRESSION, np.random.default_rng(0).normal(RATES, errors), errors
    )
    for (_, low, high), truth in zip(form[:3], (5, 2500, 3), strict=True):
        assert low < truth < high < 2 * low
    assert not fit_hill_form(EXPRESSION, 0 * errors, RATES[::-1], errors)
    assert not fit_hill_form(EXPRESSION[:3], 0 * errors[:3], RATES[:3], errors[:3])


def test_the_figure_draws_the_hill_form_where_there_are_enough_points():
    baseline = Condition("A", "", "drug", "")
    lines = [baseline._replace(cell_line=name) for name in "BCDEFGH"]
    rates = [
        Metabolization(line, baseline, rate, rate - 0.3, rate + 0.3, 0.15)
        for line, rate in zip(lines, RATES, strict=True)
    ]
    cyp = {
        line[:2]: (level, 0)
        for line, level in zip([baseline, *lines], [0, *EXPRESSION], strict=True)
    }
    chart = metabolization_chart(rates, dict.fromkeys([baseline, *lines], INK), cyp)
    assert "Fitted Hill curve" in chart.texts and "levels off at 5" in chart.caption
