import numpy as np
import pytest
from scipy import stats

from esl import Damped, InputError, Reduced
from esl.calibration.demo import paper_design
from esl.calibration.fused import layout_for
from esl.calibration.likelihood import Likelihood, design_of, fitted_data
from esl.calibration.noise import add_noise, log_share_below
from esl.calibration.run import Run
from esl.calibration.settings import Options, Settings
from esl.calibration.space import Coordinate, Space, build_space
from esl.data import Condition
from esl.models import MODELS
from esl.models.parameters import Prior
from tests.cases import quantile_error, reference_case, reference_fit, simulated, single_curve

MODEL = Reduced(stress_penalty=2.0, support_stress_2=0.4)


def ours(table, options, variance, share):
    values = MODEL.to_dict() | {"noise_variance": variance, "additive_share": share}
    space = Space(MODEL.support_doses, [Coordinate(name, Prior(0, 50), "any") for name in values])
    likelihood = Likelihood(Reduced, space, fitted_data(table, options), options)
    particle, count = np.array([list(values.values())]).T.copy(), likelihood.batches
    parts = [next(likelihood.blocks(particle, range(one, one + 1))) for one in range(count)]
    whole = next(likelihood.blocks(particle, range(count)))
    assert whole == pytest.approx(sum(parts))
    return whole[0]


def predicted(table):
    return MODEL.viability(table["dose_uM"], table["treatment_h"], 72, table["support_dose_uM"])


@pytest.mark.parametrize(("variance", "share"), [(0.1, 0), (0.02, 0.05), (1e-4, 0.9)])
def test_the_standard_likelihood_is_the_censored_density(variance, share):
    table = simulated(MODEL, paper_design(), 0, variance, share)
    offset, shape = share / (1 - share), 1 / variance / (1 - share) ** 2
    law = stats.betaprime(shape, shape, -offset, predicted(table) + offset)
    censored = table["viability"] <= 0.001
    assert 0 < censored.sum() < len(table)
    exact = np.where(censored, law.logcdf(0.001), law.logpdf(table["viability"])).sum()
    assert ours(table, Options(), variance, share) == pytest.approx(exact, abs=1e-4)


def test_the_papers_likelihood_takes_clipped_medians_and_no_jacobian():
    table = simulated(MODEL, paper_design(), 0)
    medians = table.groupby(["dose_uM", "support_dose_uM", "treatment_h"], as_index=False).median()
    exact = stats.betaprime.logpdf(medians["viability"].clip(0.001, 1) / predicted(medians), 10, 10)
    assert ours(table, Settings(method="paper").options_for(""), 0.1, 0) == pytest.approx(
        exact.sum()
    )


@pytest.mark.parametrize("priors", ["paper", "standard"])
@pytest.mark.parametrize("model", ["reduced", "damped", "protective"])
def test_the_fused_kernel_equals_its_steps_taken_in_turn(model, priors, monkeypatch):
    table = simulated(MODEL, paper_design(4), 0)
    table.loc[table["support_dose_uM"] == 11, "dose_uM"] = 0  # a level without a sensitization
    run = Run(Condition(), model, table, Options(priors=priors, top="free"), None, 0, 0, 0)
    assert layout_for(MODELS[model], run.space, design_of(table))
    particles = run.space.draw_prior(700, np.random.default_rng(0))
    fused = [run.target().evaluate(particles, batches) for batches in (None, range(11, 14))]
    monkeypatch.setattr("esl.calibration.likelihood.layout_for", lambda *_: None)
    for batches, ours in zip((None, range(11, 14)), fused, strict=True):
        assert ours == pytest.approx(run.target().evaluate(particles, batches), rel=1e-9)


@pytest.mark.parametrize("shape", [2.0, 10.0, 1e4])
def test_the_censored_share_matches_the_incomplete_beta_function(shape):
    ratios = np.exp(np.linspace(-7, 7, 201) * min(1, 7 / np.sqrt(shape)))
    approximate = [log_share_below(ratio, 1.0, shape) for ratio in ratios]
    assert approximate == pytest.approx(
        stats.betaprime.logcdf(ratios, shape, shape), rel=1e-3, abs=1e-3
    )


def test_the_additive_share_is_the_scatter_left_at_zero():
    values = MODEL.as_values().replacing(noise_variance=0.002, additive_share=0.3)
    wells = add_noise(np.repeat([[0.0], [1.0]], 20_000, axis=0), values, np.random.default_rng(0))
    assert wells.reshape(2, -1).std(axis=1) == pytest.approx(
        np.sqrt(0.004) * np.array([0.3, 1]), rel=0.03
    )


def test_batches_come_in_the_papers_order_with_the_reset_before_the_first_support_dose():
    options = Settings(method="paper").options_for("")
    table = fitted_data(simulated(MODEL, paper_design(), 0), options).sample(frac=1, random_state=0)
    run = Run(Condition(), "reduced", table, options, None, 100, 0, 0)
    likelihood = Likelihood(Reduced, run.space, table, options)
    designs = [likelihood._part(range(batch, batch + 1)).design for batch in range(33)]
    order = [(design.support_doses.item(), design.doses.item()) for design in designs]
    assert order == sorted(set(order))
    assert all(design.treatment_days.tolist() == [1, 2] for design in designs)
    ((batch, rows),) = run.target().resets.items()
    assert batch == 11
    assert {run.space.coordinates[row].name[:-2] for row in rows} == {
        "support_stress",
        "sensitization",
    }


@pytest.mark.parametrize("key", ["reduced", "damped", "metabolic", "protective"])
def test_no_parameter_is_sampled_that_the_design_cannot_touch(key):
    model = MODELS[key]
    names = {one.name for one in build_space(model, single_curve(), Options()).coordinates}
    noise = {"noise_variance", "additive_share", "top"}
    assert names - {"clearance"} == {"stress_penalty", "impact_rate", "threshold", "hill"} | noise


def test_an_experiment_that_lacks_a_support_dose_keeps_the_conditions_numbering():
    design = paper_design().query("support_dose_uM != 11")
    names = build_space(Reduced, design, Options(), support_doses=(11, 22)).names
    assert "support_stress_2" in names and "support_stress_1" not in names


def test_the_top_is_held_closer_to_one_where_there_is_a_support_drug():
    def bounds(design, **options):
        coordinates = build_space(Reduced, design, Options(**options)).coordinates
        return [one.bounds for one in coordinates if one.name == "top"]

    assert bounds(single_curve()) == [(0.5, 2)]
    assert bounds(paper_design()) == [(0.8, 1.25)]
    assert bounds(paper_design(), custom_priors={"top": {"low": 1, "high": 3}}) == [(1, 3)]
    assert bounds(paper_design(), top="fixed") == []


def test_a_support_dose_given_only_alone_has_no_sensitization():
    design = paper_design()
    design.loc[design["support_dose_uM"] == 11, "dose_uM"] = 0
    names = {one.name for one in build_space(Damped, design, Options()).coordinates}
    assert {"support_stress_1", "sensitization_2", "damping"} <= names
    assert "sensitization_1" not in names


@pytest.mark.parametrize("priors", ["paper", "standard"])
def test_chains_stay_monotone_for_many_support_doses(priors):
    design = (
        single_curve(5, 1)
        .drop(columns="support_dose_uM")
        .merge(single_curve(5, 1)["dose_uM"].rename("support_dose_uM"), "cross")
    )
    space = build_space(Reduced, design, Options(priors=priors))
    values = space.values(space.draw_prior(500, np.random.default_rng(0)))
    for stem in ("support_stress", "sensitization"):
        assert np.all(np.diff([values[f"{stem}_{level}"] for level in range(1, 6)], axis=0) > 0)


def test_a_lower_support_dose_takes_a_share_of_the_protective_log_shift():
    space = build_space(MODELS["protective"], paper_design(), Options())
    particles = space.draw_prior(50, np.random.default_rng(0))
    values, share = space.values(particles), particles[space.names.index("sensitization_1")]
    assert 1 - values["sensitization_1"] == pytest.approx((1 - values["sensitization_2"]) ** share)


def test_custom_priors_replace_fix_and_are_checked():
    custom = {"hill": {"low": 1, "high": 2}, "stress_penalty": {"value": 1.5}}
    space = build_space(Reduced, single_curve(), Options(custom_priors=custom))
    assert space.fixed["stress_penalty"] == 1.5
    assert next(one for one in space.coordinates if one.name == "hill").bounds == (1, 2)
    for entry, words in (
        ({"hil": {"value": 1}}, "no prior for 'hil'"),
        ({"sensitization": {"low": 0, "high": 2}}, "between 0 and 1"),
    ):
        with pytest.raises(InputError, match=words):
            build_space(Reduced, single_curve(), Options(custom_priors=entry))


@pytest.mark.parametrize("case", ["reduced", "damped"])
def test_the_standard_method_on_the_reference_cases(case):
    fit, answers = reference_fit(case), reference_case(case)[1]
    assert quantile_error(fit.samples, answers["quantiles"]) <= 0.04
    assert fit.log_evidence == pytest.approx(answers["log_evidence"], abs=0.2)
    assert quantile_error(fit.samples, answers["quantiles_paper_method"]) > 0.2


@pytest.mark.parametrize(
    ("case", "schemes"),
    [
        ("reduced", {}),
        ("damped", {}),
        ("damped", {"resampling": "systematic", "step_size": "per_compartment"}),
    ],
)
def test_the_papers_method_on_the_reference_cases(case, schemes):
    fit, answers = reference_fit(case, "paper", **schemes), reference_case(case)[1]
    assert quantile_error(fit.samples, answers["quantiles_paper_method"]) <= 0.05
    assert quantile_error(fit.samples, answers["quantiles"]) > 0.2
