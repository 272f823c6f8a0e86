"""Every way from parameters to a viability gives one answer, whatever a subclass overrides."""

import doctest
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from esl.analysis.potency import Schedule
from esl.calibration.likelihood import Likelihood
from esl.calibration.settings import Options
from esl.calibration.space import Coordinate, Space
from esl.data import DESIGN_COLUMNS, Condition
from esl.figures.exploration import Scene
from esl.models import MODELS, Damped, Metabolic, Protective, Reduced, base, framework
from esl.models.design import Design
from esl.models.experiment import Environment, course, whole_course
from esl.models.parameters import Prior, Quantity


def manuals_example():
    """The class as the manual prints it, kept out of the registry that other tests read."""
    pages = "".join(page.read_text() for page in Path(__file__).parents[2].glob("docs/*.md"))
    names = {"np": np, "Prior": Prior, "Quantity": Quantity, "Reduced": Reduced}
    exec(re.search(r"class Resistant.*?\n\n\n", pages, re.DOTALL)[0], names)
    return MODELS.pop("resistant")


def shifted(parent):
    class Shifted(parent):
        @classmethod
        def shifted_threshold(cls, values, doses, support_doses):
            return 100 * super().shifted_threshold(values, doses, support_doses)

    return Shifted


def relieved(parent):
    class Relieved(parent):
        @classmethod
        def support_rates(cls, values, support_doses):
            harm, relief = super().support_rates(values, support_doses)
            return harm, relief + 0.1 * support_doses[:, None]

    return Relieved


Resistant = manuals_example()
CLASSES = {**MODELS, "resistant": Resistant} | {
    f"{change.__name__} {parent.key}": change(parent)
    for change in (shifted, relieved)
    for parent in (Reduced, Metabolic)
}
VALUES = {
    "initial_stress": 0.119,
    "support_stress_2": 0.3,
    "sensitization_2": 0.6,
    "protection_2": 0.4,
    "support_stimulation_2": 0.2,
    "asymmetry": 0.4,
    "spared": 0.3,
}
SCHEDULE = Schedule(22.0, 24.0, 72.0)


def instance(model, **changes):
    known = model().quantities()
    return model(**{name: VALUES[name] for name in known if name in VALUES} | changes)


def calibrations_likelihood(model, wells):
    values = model.to_dict() | {"noise_variance": 0.01, "additive_share": 0.0}
    space = Space(model.support_doses, [Coordinate(name, Prior(0, 1), "any") for name in values])
    likelihood = Likelihood(type(model), space, wells, Options(detection_floor=1e-9))
    particle = np.array([list(values.values())]).T.copy()
    return next(likelihood.blocks(particle, range(likelihood.batches)))[0]


@pytest.mark.parametrize("name", CLASSES)
def test_all_routes_give_one_viability(name):
    model, doses = instance(CLASSES[name]), np.array([0.01, 1.0, 100.0])
    expected = model.viability(doses, 24, 72, 22)
    wells = pd.DataFrame([(dose, *SCHEDULE) for dose in doses], columns=DESIGN_COLUMNS)
    wells["viability"] = 1.1 * expected

    density = stats.betaprime.logpdf(wells["viability"], 100, 100, scale=expected).sum()
    assert calibrations_likelihood(model, wells) == pytest.approx(density, abs=1e-6)
    scene = Scene(Condition(), wells.assign(dose_unit="µM", support_dose_unit="µM"))
    assert scene.percentages(model)[0, [0, -1]] == pytest.approx(100 * expected[[0, -1]])
    adaptation = Environment().adaptation(1, 1)
    for table in (
        course(model, doses[1], SCHEDULE, 0.5),
        whole_course(model, doses[1], SCHEDULE, 0.5, adaptation, 1e9),
    ):
        end = table.iloc[-1]
        assert end["cells"] / end["control_cells"] == pytest.approx(expected[1], rel=1e-3)


@pytest.mark.parametrize("parent", [Reduced, Damped, Protective, Metabolic])
def test_a_hundredfold_threshold_in_a_subclass_takes_effect(parent):
    changed, scaled = instance(shifted(parent)), instance(parent, threshold=100 * parent.threshold)
    doses = np.geomspace(1, 1e3, 4)
    assert changed.viability(doses, 24, 72) == pytest.approx(scaled.viability(doses, 24, 72), 1e-3)
    responses = (
        one.stress_response(one.as_values(), doses, np.zeros(1)) for one in (changed, scaled)
    )
    assert next(responses) == pytest.approx(next(responses))


def test_relief_in_a_subclass_takes_effect():
    assert instance(relieved(Reduced)).viability([0, 1], 24, 72, 22) == pytest.approx(
        instance(Protective, protection_2=2.2).viability([0, 1], 24, 72, 22)
    )


def test_the_manuals_example_spares_its_share_and_the_survivors_are_unstressed():
    model = Resistant(spared=0.3)
    assert model.viability(100, 24, 72) == pytest.approx(0.309, abs=5e-4)
    assert model.time_course([500], 100, 24).stress == pytest.approx(0, abs=1e-6)
    assert "added by the user" in model.in_words()


def test_the_metabolic_kernel_follows_the_numpy_statement():
    class Stated(Metabolic):
        @classmethod
        def stress_rates(cls, values, design):
            return super().stress_rates(values, design)

    assert not Stated.has_equations_of(Metabolic)
    random, usual = np.random.default_rng(0), instance(Metabolic).as_values()
    columns = {name: one * random.uniform(0.2, 2, 40) for name, one in usual.columns.items()}
    values = type(usual)(columns)
    design = Design.of([0, 0.1, 3, 100], [[0], [22]], [[[0]], [[6]], [[48]]], 72)
    assert Metabolic.log_viability(values, design) == pytest.approx(
        Stated.log_viability(values, design), abs=1e-3
    )


def test_the_docstrings_examples_are_true():
    for name in {base.__name__, framework.__name__, *(one.__module__ for one in MODELS.values())}:
        assert not doctest.testmod(__import__(name, fromlist=["*"])).failed
