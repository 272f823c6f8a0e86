"""What the analyses conclude, on data whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import esl
from esl.analysis import checks, effects, planning, rates, synergy, verdicts
from esl.analysis.comparisons import proposal
from esl.analysis.differences import fold_change_table
from esl.analysis.estimates import potency_table
from esl.analysis.groups import groups
from esl.analysis.stress_response import fitted_values
from esl.analysis.synergy_summary import synergy_summary
from esl.calibration.demo import paper_design
from esl.data import DESIGN_COLUMNS, Condition
from esl.models.published import published_conditions
from tests.cases import CLEAR_EFFECTS, fit_of, simulated, single_curve


def environments(fits):
    return groups(fits, proposal(fits, "environment"))


@pytest.fixture(scope="module")
def pooled_demo(demo_result):
    """The same posteriors, compared as the paper did."""
    pooled = [
        replace(fit, options=fit.options.changed(inference="pooled")) for fit in demo_result.fits
    ]
    return environments(pooled)


def test_the_demo_is_one_experiment_and_says_what_that_showed(demo_result):
    table = effects.effect_table(environments(demo_result.fits))
    assert set(table["Certainty"]) == {"one experiment"}
    assert table["Finding"][0].startswith(
        "In this one experiment, hypoxia lowered the IC50 at 24 h"
    )


def test_the_papers_conclusions_on_the_demo(demo_result, pooled_demo):
    table = effects.effect_table(pooled_demo[:1]).set_index(["B (from)", "A (to)", "Quantity"])
    for row in (("HC0", "H1", "IC50 at 24 h"), ("HC0", "C1", "Support stress at 22 µM")):
        assert table.loc[row, ["Direction", "Certainty"]].tolist() == ["lower", "clear"]
    assert table.loc[
        ("HC0", "C1", "Support stress at 22 µM"), "Change (%), median"
    ] == pytest.approx(-39.9, abs=6)
    assert table.loc[("HC0", "H1", "IC50 at 24 h"), "Finding"].startswith("Hypoxia lowers the IC50")
    assert table.loc[("HC0", "C1", "Sensitization at 22 µM"), "Certainty"] == "unclear"
    assert [
        fit.condition.environment for fit in demo_result.fits if effects.has_initial_stress(fit)
    ] == ["HC1"]
    assert [bool(effects.sensitizing_doses(fit)) for fit in demo_result.fits] == [False] * 4 + [
        True
    ] * 2


def test_hypoxia_and_stiffness_interact_on_the_initial_stress(pooled_demo):
    table = effects.interaction_table(pooled_demo).set_index("Quantity")
    assert table.loc["Initial stress", "Median"] == pytest.approx(0.119, abs=0.03)
    assert table.loc[["Initial stress", "Impact rate"], "Certainty"].tolist() == [
        "clear",
        "unclear",
    ]


def test_a_users_own_names_are_recognised_as_hypoxia_and_stiffness(demo_result):
    def grouped(*names):
        return environments(
            [
                replace(fit, condition=Condition("A", name))
                for fit, name in zip(demo_result.fits, names, strict=False)
            ]
        )[0]

    square = grouped("Hypoxic, stiff", "normal stiffness", "cirrhotic", "hypoxia").fits
    assert [fit.condition.environment for fit in square] == [
        "normal stiffness",
        "hypoxia",
        "cirrhotic",
        "Hypoxic, stiff",
    ]
    other = grouped("pH 7", "pH 6", "pH 5", "pH 4")
    assert not other.factorial and other.pairs[0].cause == "going from pH 7 to pH 6"


def test_the_bound_on_net_growth_is_the_product(demo_result):
    table = rates.bounds_table(demo_result.fits)
    (row,) = table[table["Rate (1/day)"].str.startswith("Net")].itertuples(index=False)
    assert row[4] < 0.131 < row[5] and row[3] > 0.119


def test_fitted_values_and_metabolization_on_the_demo(demo_result):
    fitted = fitted_values(demo_result.fits[4])
    for label, truth in (
        ("Hill coefficient", 1.128),
        ("Sensitization at 22 µM", 0.948),
        ("Threshold", 501),
    ):
        assert abs(fitted[label].value - truth) < 3 * fitted[label].error
    found = rates.metabolization(demo_result.fits)
    assert [one.baseline[:2] for one in found] == [("Hep3B2", "HC0"), ("Hep3B2", "H1")]
    assert all(one.low < 4.95 < one.high for one in found)


def test_potency_matches_root_finding_and_says_when_it_is_out_of_range(demo_result):
    fit = demo_result.fits[0]
    truth = published_conditions()[0].instance()
    exact = {
        name: np.full((1, 10), (truth.to_dict() | {"top": 1}).get(name, 0.01))
        for name in fit.samples
    }
    certain = replace(fit, samples=exact, weights=np.full((1, 10), 0.1))
    table = potency_table([certain]).set_index(["Support dose (µM)", "Treatment (h)", "Measure"])
    for name, level in (("IC50", 0.5), ("IC90", 0.1)):
        root = brentq(lambda dose, level=level: truth.viability(dose, 24, 72) - level, 1e-4, 1e3)
        assert table.loc[(0, 24, name), "Median"] == pytest.approx(root, rel=2e-3)
    assert table.loc[(0, 24, "Maximal effect"), "Median"] == pytest.approx(
        1 - truth.viability(1000, 24, 72)
    )
    area = truth.viability(np.geomspace(1e-4, 1e3, 20_001), 24, 72).mean()
    assert table.loc[(0, 24, "Area under the curve"), "Median"] == pytest.approx(area, abs=1e-3)
    assert table.loc[(22, 24, "IC50"), "Estimate (95 % interval)"] == "< 0.1 nM"


def test_an_ic50_that_is_not_reached_is_never_a_number(small_result):
    weak = fit_of(
        simulated(esl.Reduced(stress_penalty=0.1, threshold=1.0), single_curve(), 0, 0.002)
    )
    assert potency_table([weak])["Estimate (95 % interval)"][0] == "> 81 µM"
    (entry,) = esl.summarize(replace(small_result, fits=(weak,)))["conditions"][0]["ic50_uM"]
    assert (entry["median"], entry["q2.5"], entry["q97.5"]) == (None, None, None)


def test_fold_changes(pooled_demo):
    table = fold_change_table(pooled_demo[:1])
    rows = table[
        (table["A (to)"] == "H1") & (table["Measure"] == "IC50") & (table["Treatment (h)"] == 24)
    ]
    normal, hypoxic = (
        brentq(lambda dose, one=one: one.instance().viability(dose, 24, 72) - 0.5, 1e-4, 1e3)
        for one in published_conditions()[:2]
    )
    alone, _, beyond = rows.to_dict("records")
    assert alone["A / B, 2.5 %"] < hypoxic / normal < alone["A / B, 97.5 %"] < 1
    assert alone["P(A > B)"] < 0.01
    assert np.isnan(beyond["A / B, median"]) and beyond["Certainty"] == "outside the tested doses"


def test_an_untested_schedule_is_predicted(demo_result):
    design = pd.DataFrame(
        {
            "cell_line": "Hep3B2",
            "environment": "HC0",
            "dose_uM": [0.5, 0.5],
            "treatment_h": [12, 24],
            "growth_h": 72,
        }
    )
    table = esl.predict(demo_result, design)
    assert table["viability"].to_numpy() == pytest.approx(
        published_conditions()[0].instance().viability(0.5, [12, 24], 72), rel=0.1
    )
    assert table["extrapolated"].tolist() == [True, False]
    assert (
        table[["measured_q2.5", "q2.5", "viability", "q97.5", "measured_q97.5"]]
        .diff(axis=1)
        .iloc[:, 1:]
        > 0
    ).all(axis=None)
    for change, words in (
        ({"support_dose_uM": 50}, "above 22 µM"),
        ({"cell_line": "HeLa"}, "Row 1"),
    ):
        with pytest.raises(esl.InputError, match=words):
            esl.predict(demo_result, design.assign(**change))


def test_excess_by_hand():
    wells = pd.DataFrame(
        [(1, 0, 0.5), (0, 2, 0.8), (1, 2, 0.1), (3, 2, 0.1)],
        columns=["dose_uM", "support_dose_uM", "viability"],
    )
    table = synergy.measured_excess(wells.astype(float).assign(treatment_h=24.0, growth_h=0.0))
    assert table.loc[0, ["Bliss", "HSA"]].tolist() == pytest.approx([0.3, 0.4])
    assert table.loc[1, ["Bliss", "HSA"]].isna().all()


def test_the_bliss_excess_equals_its_authors(real_data):
    wells = esl.read_measurements(
        real_data / "cellpyability_stats.csv", treatment_h=96, dose_unit="M"
    ).table
    ours = synergy.measured_excess(wells).pivot(
        index="dose_uM", columns="support_dose_uM", values="Bliss"
    )
    theirs = pd.read_csv(real_data / "cellpyability_bliss.csv", index_col=0).iloc[1:, 1:]
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), abs=1e-6)


def test_oneil_block_1_is_synergistic_and_block_2_is_not_described(real_data):
    data = esl.read_measurements(
        real_data / "oneil_table.csv", treatment_h=96, response="inhibition"
    )
    first, second = esl.calibrate(data, particles=1000, runs=2).fits
    assert set(synergy_summary([first])[["The data are", "The model is"]].to_numpy().ravel()) == {
        "synergistic in this one experiment"
    }
    assert set(synergy_summary([second])["The data are"]) == {"antagonistic in this one experiment"}
    assert [
        any(text.startswith(verdicts.MISFIT) for text in verdicts.warnings(fit))
        for fit in (first, second)
    ] == [False, True]


def test_a_misfit_is_told_and_data_from_the_model_are_let_through():
    wrong = fit_of(simulated(CLEAR_EFFECTS["protective"], paper_design(), 0, 0.005), 500)
    assert verdicts.verdict(wrong) == "Poor fit" and "protective" in verdicts.warnings(wrong)[0]
    right = [
        fit_of(simulated(CLEAR_EFFECTS["reduced"], paper_design(), seed), 500) for seed in range(10)
    ]
    assert sum(bool(verdicts.misfits(fit)) for fit in right) <= 1


def test_runs_that_disagree_are_told(small_result):
    fit = small_result.fits[0]
    shifted = replace(fit, samples=dict(fit.samples) | {"hill": fit.samples["hill"] * [[1], [1.2]]})
    assert not checks.runs_disagree(fit)
    assert verdicts.warnings(shifted)[0].startswith("The runs disagree")


def test_an_uninformed_parameter_and_one_at_its_bound_are_told():
    table = simulated(esl.Reduced(hill=0.65, threshold=100.0), paper_design(), 0)
    assert checks.pressing(fit_of(table, priors="paper"))["hill"] == 1
    wide = fit_of(table, model="damped")
    assert "hill" not in checks.pressing(wide)
    assert "damping" in checks.uninformed(wide) and "hill" not in checks.uninformed(wide)


def test_model_choice_in_words(small_result):
    def words(reduced, damped):
        return verdicts.model_choice(
            replace(small_result.fits[0], evidence={"reduced": reduced, "damped": damped})
        )

    assert "support the reduced model over damped" in words([5, 5], [1, 1])
    assert "cannot tell" in words([5, 5], [4, 4])
    assert "cannot tell" in words([3, 7], [1, 1])


def test_suggested_wells_narrow_the_interval_more_than_random_ones():
    model = esl.Reduced(support_stress_2=0.5)
    first = simulated(model, paper_design(), 0)
    fit = fit_of(first)
    plan = planning.suggest_wells(fit, "impact_rate")
    widths = []
    for wells in (plan, planning.candidate_wells(fit).sample(6, random_state=0)):
        more = simulated(model, wells[DESIGN_COLUMNS].assign(replicate=1), 1)
        widths.append(np.ptp(np.log(fit_of(pd.concat([first, more])).interval("impact_rate"))))
    assert widths[0] < 0.5 * widths[1]
    assert plan["treatment_h"][0] < 24
