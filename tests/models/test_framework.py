import json

import numpy as np
import pytest

from esl import Factor, Growth, InputError, Phase, simulate_environment
from esl.models import MODELS
from esl.models.experiment import adaptation, treatment_and_growth
from tests.cases import REFERENCE

CASES = json.loads((REFERENCE / "forward.json").read_text())["cases"][1::3]


def framework_viability(case, point, capacity):
    model, (dose, support, treatment, growth, _) = (
        MODELS[case["model"]](**case["parameters"]),
        point,
    )
    rates = Growth(0.6 * model.stress_penalty, 0.01, 0.4 * model.stress_penalty, capacity, 2.0)
    treated, control = (
        simulate_environment(
            treatment_and_growth(model, *doses, treatment, growth),
            rates,
            stress=model.initial_stress,
        )["cells"].iloc[-1]
        for doses in ((dose, support), (0, 0))
    )
    return treated / control


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["model"])
def test_far_below_capacity_it_is_the_chemoresistance_model(case):
    for point in case["points"][7::6]:
        assert framework_viability(case, point, 1e9) == pytest.approx(point[-1], rel=1e-5)


def test_near_capacity_it_is_not():
    point = CASES[1]["points"][13]
    assert framework_viability(CASES[1], point, 1.5) != pytest.approx(point[-1], rel=0.02)


def test_growth_without_stress_is_the_generalized_logistic_curve():
    table = simulate_environment([Phase("Growth", 240)], Growth(0.8, 0, 0, 50, 0.5), cells=2)
    exact = 50 / (1 + (np.sqrt(50 / 2) - 1) * np.exp(-0.8 * 0.5 * table["hours"] / 24)) ** 2
    assert table["cells"].to_numpy() == pytest.approx(exact.to_numpy(), rel=1e-6)


def test_stress_settles_where_harm_and_recovery_balance():
    factors = [
        Factor("acid", 0.5, negative_influence=lambda levels: levels["acid"], negative_rate=2),
        Factor("sugar", 1.0, positive_influence=lambda levels: levels["sugar"], positive_rate=3),
    ]
    table = simulate_environment([Phase("Culture", 240, factors)], Growth(0.5, 0, 0.5))
    assert table["stress"].iloc[-1] == pytest.approx(1 / (1 + 3))


def test_a_reaction_sees_the_cells_and_a_level_carries_over():
    eaten = Factor("sugar", 10.0, reaction=lambda levels, cells, hours: -cells)
    table = simulate_environment([Phase("A", 24, [eaten]), Phase("B", 24)], Growth(1, 0, 0))
    assert table["sugar"].iloc[-1] == pytest.approx(10 - (np.e - 1))


def test_hypoxia_and_stiffness_each_give_half_of_the_published_stress():
    ends = [
        simulate_environment([adaptation(*levels)], Growth(0.5, 0, 0.5))["stress"].iloc[-1]
        for levels in ((0, 0), (1, 0), (1, 1))
    ]
    assert ends == pytest.approx([0, 0.0595, 0.119], abs=1e-4)


def test_an_influence_outside_its_range_is_named():
    with pytest.raises(InputError, match="'acid' is 2"):
        simulate_environment(
            [Phase("A", 1, [Factor("acid", negative_influence=lambda _: 2)])], Growth(1, 0, 0)
        )
