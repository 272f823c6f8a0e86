import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from esl import Damped, InputError, Metabolic, Protective, Reduced
from esl.models import MODELS
from esl.numerics.elementary import exp, log
from tests import odes
from tests.cases import CLEAR_EFFECTS, REFERENCE

CASES = json.loads((REFERENCE / "forward.json").read_text())["cases"]


def decades(low, high):
    return st.floats(np.log10(low), np.log10(high)).map(lambda power: 10**power)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["model"])
def test_log_viability_matches_the_reference(case):
    dose, support, treatment, growth, expected = np.array(case["points"]).T
    ours = MODELS[case["model"]](**case["parameters"]).viability(dose, treatment, growth, support)
    tolerance = 1e-3 if case["model"] == "metabolic" else 1e-9
    assert np.abs(np.log(ours / expected)).max() < tolerance


@given(st.floats(-299, 299))
def test_the_inlined_exp_and_log_match_numpy(x):
    assert exp(x) == pytest.approx(np.exp(x), rel=1e-12)
    assert log(np.exp(x)) == pytest.approx(x, rel=1e-12, abs=1e-14)


@pytest.mark.parametrize("model", MODELS.values())
def test_no_drug_leaves_the_control_even_at_hill_50(model):
    viability = model(hill=50, threshold=1e-4).viability([0, 1e-30, 1e9], 24, 72)
    assert viability[:2] == pytest.approx(1, abs=1e-12)
    assert 0 < viability[2] < 0.1


@pytest.mark.parametrize("rate", [0, 1e-300, 1e-12, 1e-8, 1e-5])
def test_vanishing_rates_follow_the_first_order_term(rate):
    model = Reduced(stress_penalty=2, impact_rate=rate, threshold=1, hill=1)
    assert np.log(model.viability(1, 24, 72)) == pytest.approx(
        -2 * rate / 2 * 3.5, rel=1e-4, abs=1e-15
    )


@settings(max_examples=60)
@given(
    st.fixed_dictionaries(
        {
            "stress_penalty": decades(0.01, 20),
            "initial_stress": st.floats(0, 1),
            "impact_rate": decades(1e-3, 200),
            "threshold": decades(1e-2, 1e2),
            "hill": decades(0.2, 50),
            "support_stress_1": decades(1e-4, 5),
            "sensitization_1": st.floats(-5, 0.99),
            "protection_1": decades(1e-4, 20),
        }
    ),
    decades(1e-2, 1e2),
    st.floats(1, 96),
)
def test_the_protective_closed_form_solves_its_equations(p, dose, hours):
    model = Protective([5], **p)
    stress, expected = odes.integrate(odes.protective_change, p, dose, 5, hours, 48)
    assert np.log(model.viability(dose, hours, 48, 5)) == pytest.approx(expected, abs=1e-8)
    course = model.time_course([0, hours, hours + 48], dose, hours, 5)
    assert course.stress == pytest.approx([p["initial_stress"], stress, stress], abs=1e-8)
    assert np.log(course.cells / course.control_cells)[-1] == pytest.approx(expected, abs=1e-7)


def test_protective_without_protection_is_reduced():
    reduced, doses = CLEAR_EFFECTS["reduced"], np.geomspace(0.01, 1000, 12)[:, None]
    same = Protective(**reduced.to_dict())
    assert np.array_equal(*(m.viability(doses, 24, 72, [0, 11, 22]) for m in (reduced, same)))


def test_protection_lifts_viability_above_the_control_and_above_the_drug_alone():
    alone, supported = CLEAR_EFFECTS["protective"].viability([[1e-4, 2]], 48, 72, [[0], [22]])
    assert supported[0] > 1.4
    assert supported[1] > alone[1]


@settings(max_examples=150)
@given(
    st.fixed_dictionaries(
        {
            name: decades(*ends)
            for name, ends in {
                "stress_penalty": (0.1, 20),
                "initial_stress": (1e-3, 0.9),
                "impact_rate": (0.05, 200),
                "threshold": (1e-3, 1e2),
                "hill": (0.2, 50),
                "support_impact_rate": (1e-3, 50),
                "support_threshold": (0.1, 66),
                "support_hill": (0.2, 50),
                "sensitization_max": (0.01, 0.999),
                "sensitization_threshold": (0.1, 22),
                "sensitization_hill": (0.2, 50),
                "clearance": (0.01, 40),
                "support_clearance": (0.01, 40),
            }.items()
        }
    ),
    decades(1e-2, 1e3),
)
def test_metabolic_keeps_its_accuracy_over_the_widest_priors(p, dose):
    expected = [
        odes.integrate(odes.metabolic_change, p, dose, 22, hours, 72)[1] for hours in (6, 48)
    ]
    assert np.log(Metabolic(**p).viability(dose, [6, 48], 72, 22)) == pytest.approx(
        expected, abs=1e-3
    )


def test_drugs_decay_during_treatment_and_are_then_washed_out():
    course = Metabolic(clearance=np.log(2), support_clearance=0).time_course([0, 24, 49], 8, 48, 11)
    assert course.dose == pytest.approx([8, 4, 0])
    assert course.support_dose == pytest.approx([11, 11, 0])


def test_an_untested_support_dose_is_interpolated():
    between = Reduced(support_stress_1=0.2, support_stress_2=0.6).viability(0, 24, 72, 16.5)
    assert between == pytest.approx(
        Reduced([16.5], support_stress_1=0.4).viability(0, 24, 72, 16.5)
    )


@pytest.mark.parametrize("model", MODELS.values())
def test_every_parameter_is_described(model):
    for quantity in model().quantities().values():
        assert quantity.label and quantity.doc and quantity.symbol and quantity.group
        assert None not in quantity.get_soft_bounds()
        assert set(quantity.priors) == {"paper", "standard"}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Reduced(hill=0), "hill"),
        (lambda: Reduced(hill=float("nan")), "finite"),
        (lambda: Damped(clearance=1), "no parameter 'clearance'"),
        (lambda: Reduced([22, 11]), "ascending"),
        (lambda: Reduced().viability(-1, 24), "zero or more"),
    ],
)
def test_impossible_values_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
