import json

import numpy as np
import pytest

from esl import Factor, Growth, InputError, Phase, simulate_environment
from esl.models import MODELS
from esl.models.experiment import Environment, whole_course
from tests.cases import REFERENCE

CASES = json.loads((REFERENCE / "forward.json").read_text())["cases"][1::3]


def treatment_and_growth(model, dose, support_dose, treatment_h, growth_h):
    """The model's drugs as environmental factors, and their wash-out."""
    values, (clearance, support_clearance) = model.as_values(), model.clearances()

    def main_rate(levels):
        doses = np.array([levels["dose"]]), np.array([levels["support"]])
        return model.stress_response(values, *doses).item()

    def support_rate(levels):
        return model.support_rates(values, np.array([levels["support"]]))[0].item()

    def drug(name, start, decay, rate):
        return Factor(
            name, start, lambda levels, *_: -decay * levels[name], lambda at: rate(at) / 100, 100
        )

    drugs = [
        drug("dose", dose, clearance, main_rate),
        drug("support", support_dose, support_clearance, support_rate),
    ]
    return [Phase("Treatment", treatment_h, drugs), Phase("Growth", growth_h)]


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


@pytest.mark.parametrize("key", ["damped", "metabolic"])
def test_the_whole_course_in_a_crowded_well_is_the_frameworks(key):
    model, adaptation = MODELS[key](), Environment().adaptation(1, 1)
    ours = whole_course(model, 0.3, (11, 48, 72), 0.9, adaptation, 20).iloc[-1]
    for column, doses in (("cells", (0.3, 11)), ("control_cells", (0, 0))):
        phases = [adaptation, *treatment_and_growth(model, *doses, 48, 72)]
        table = simulate_environment(phases, Growth(0.9, 0, model.stress_penalty - 0.9, 20))
        assert ours[column] == pytest.approx(table["cells"].iloc[-1], rel=1e-3)


def test_only_hypoxia_and_stiffness_together_give_the_published_stress():
    ends = [
        simulate_environment([Environment().adaptation(*levels)], Growth(0.5, 0, 0.5))["stress"]
        for levels in ((0, 0), (1, 0), (0, 1), (1, 1))
    ]
    assert [end.iloc[-1] for end in ends] == pytest.approx([0, 0, 0, 0.119], abs=1e-4)


def test_an_influence_outside_its_range_is_named():
    with pytest.raises(InputError, match="'acid' is 2"):
        simulate_environment(
            [Phase("A", 1, [Factor("acid", negative_influence=lambda _: 2)])], Growth(1, 0, 0)
        )
