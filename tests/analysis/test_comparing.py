"""From wells to the answer: comparisons, their sentences, growth, and failed experiments."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import esl
from esl.analysis import verdicts
from esl.analysis.answer import Answer
from esl.analysis.comparisons import Comparison, choosing, comparisons_of, obvious_reference
from esl.analysis.growth import start_signal_advice
from esl.analysis.sentences import by_chance, sentences
from esl.calibration.example import RESISTANCE, simulate_example
from esl.data import to_csv
from esl.files import EXAMPLE_FILE
from esl.report.catalogue import Catalogue
from esl.report.methods import methods_paragraph
from tests import studies
from tests.cases import single_curve
from tests.studies import experiment, fitted, two_lines

COLUMNS = (
    "cell_line environment drug support_drug support_dose_uM treatment_h growth_h reference "
    "measure estimate q2.5 q97.5 probability_higher experiments reference_experiments paired "
    "t_test_p call"
)
DAYS = {1: 1.0, 2: 1.3, 3: 0.8}


def times(fold, days=DAYS):
    return {name: fold * day for name, day in days.items()}


def row_of(result, *question):
    (row,) = esl.compare(result, *question).to_dict("records")
    return row


def said(result):
    found = sentences(Answer.of(result))
    assert 0 < len(found) <= 5
    return " ".join(found)


def test_the_bundled_example_is_what_its_simulation_makes():
    assert EXAMPLE_FILE.read_text(encoding="utf-8") == to_csv(simulate_example())


def test_the_example_is_answered_with_its_truth(example_result):
    table = esl.compare(example_result)
    assert list(table) == [*COLUMNS.split(), "simulated"]
    truth = RESISTANCE["Resistant", "Normoxia"]
    assert (table["q2.5"] < truth).all() and (table["q97.5"] > truth).all()
    shown = table[["cell_line", "reference", "experiments", "paired", "call"]].to_numpy().tolist()
    assert shown == [["Resistant", "Parental", 3, True, "higher"]] * 2
    assert f"Resistant is {table['estimate'][0]:.1f} times as resistant as Parental" in said(
        example_result
    )
    assert Answer.of(example_result).trust[::2] == (True, [])
    assert len(methods_paragraph(example_result).split()) <= 150


def test_the_user_chooses_the_comparison_and_the_report_follows(example_result):
    table = esl.compare(example_result, "environment", "hypoxia")
    assert set(zip(table["environment"], table["reference"], strict=True)) == {
        ("Normoxia", "Hypoxia")
    }
    assert table["estimate"].to_numpy() == pytest.approx(
        1 / esl.compare(example_result, "environment")["estimate"].to_numpy()
    )
    chosen = choosing(example_result, Comparison("environment", "Hypoxia"))
    overlay, folds = (entry.content for entry in Catalogue(chosen).of_answer())
    assert folds.numbers["Median"].tolist() == table["estimate"].tolist()
    assert "more experiments would probably settle" in said(chosen)
    assert "Parental, Hypoxia (n = 3 experiments)" in [entry.label for entry in overlay.legend]


def test_the_overlay_shows_the_mean_and_sd_of_the_experiments(example_result):
    wells = example_result.fits[0].wells
    means = wells.groupby(["dose_uM", "experiment"])["viability"].mean().unstack()
    numbers = Catalogue(example_result).of_answer()[0].content.numbers
    points = numbers.query("Kind == 'mean' and Curve == 'Parental, Normoxia'")
    assert points["Viability (%)"].to_numpy() == pytest.approx(100 * means.mean(axis=1))
    assert points["SD"].to_numpy() == pytest.approx(100 * means.std(axis=1))
    assert points["SEM"].to_numpy() == pytest.approx(100 * means.sem(axis=1))


def test_a_saved_result_gives_the_same_answer(example_result, tmp_path):
    esl.save_result(example_result, tmp_path / "r.nc")
    loaded = esl.load_result(tmp_path / "r.nc")
    pd.testing.assert_frame_equal(esl.compare(loaded), esl.compare(example_result), rtol=1e-3)
    weights = (
        esl.samples(loaded).groupby(["cell_line", "environment", "experiment"])["weight"].sum()
    )
    assert weights.to_numpy() == pytest.approx(np.full(12, 1 / 3))


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (("cell_line", "HeLa"), "no cell line 'HeLa'. The result has 'Parental' and 'Resistant'"),
        (("drug", None), "differ only in the drug"),
        (("colour", None), "Compare by one of"),
        ((None, None, "gr50"), "signal at the start"),
        ((None, None, "ec50"), "The measure must be"),
    ],
)
def test_a_comparison_that_cannot_be_made_says_why(example_result, question, words):
    with pytest.raises(esl.InputError, match=words):
        esl.compare(example_result, *question)


@pytest.mark.parametrize(
    "levels",
    [
        ["MCF7-R", "MCF7 parental"],
        ["KO", "WT"],
        ["hypoxia", "normoxia"],
        ["A2780cis", "A2780"],
        ["1% O2", "21% O2"],
        ["Resistant", "LNCaP"],
        ["H1", "HC0"],
        ["shTP53", "shCtrl"],
    ],
)
def test_the_obvious_reference_is_proposed(levels):
    assert obvious_reference(levels) == obvious_reference(levels[::-1]) == levels[1]


def test_drugs_are_compared_only_on_request(small_result):
    assert comparisons_of(small_result) == [] and not Catalogue(small_result).compared
    assert not [one for one in Catalogue(small_result).entries if "ignificance" in one.name]
    assert row_of(small_result, "drug", "drug 1")["call"] == "one experiment"


def test_the_demo_compares_its_lines_and_has_the_papers_five_pairs(demo_result):
    lines, environments, supports = comparisons_of(demo_result)
    assert (lines.reference, environments.paper_pairs, supports.reference) == ("Hep3B2", True, "0")
    assert [len(group.pairs) for group in Catalogue(demo_result).compared] == [1, 1, 5, 1]
    assert "in this one experiment" in said(demo_result) and "repeat" in said(demo_result)
    table = esl.compare(demo_result, "support_dose", 0)
    assert len(table) == 6 * 2 * 2 and set(table["support_dose_uM"]) == {11, 22}


def test_pooling_calls_a_difference_that_is_only_scatter_between_experiments():
    table = two_lines({1: 0.7, 2: 1.0, 3: 1.1}, {4: 1.0, 5: 1.6, 6: 1.2})
    assert row_of(fitted(table))["call"] == "unclear"
    pooled = fitted(table, inference="pooled")
    assert row_of(pooled)["call"] == "higher" and "pooled" in said(pooled)
    assert (row_of(pooled)["experiments"], row_of(pooled)["paired"]) == (3, False)


def test_unequal_arms_with_other_doses_and_slightly_other_times():
    shifted = single_curve().assign(dose_uM=lambda t: 2.5 * t["dose_uM"], treatment_h=70.0)
    table = pd.concat(
        [
            two_lines(times(1) | {4: 1.1}, times(3, {1: 1.0})),
            experiment(2, 3.9, 9, shifted, cell_line="B"),
        ]
    )
    result = fitted(table)
    row = row_of(result)
    assert (row["experiments"], row["reference_experiments"], row["paired"]) == (2, 4, True)
    assert row["q2.5"] < 3 < row["q97.5"] and row["call"] == "higher"
    doses = np.geomspace(2.5 / 81, 81, 500)  # those that every experiment covers
    first, second = (
        esl.Reduced(**studies.CELLS, threshold=1.5 * 1.14 * fold).viability(doses, 72).mean()
        for fold in (1, 3)
    )
    assert row_of(result, None, None, "area")["estimate"] == pytest.approx(
        second - first, abs=0.025
    )


def test_an_ic50_beyond_the_doses_reads_more_than_and_brings_the_area():
    result = fitted(two_lines(times(30), times(3000)))
    row = row_of(result)
    assert (row["call"], row["q97.5"]) == ("higher", np.inf) and np.isnan(row["t_test_p"])
    assert "B is more than" in said(result) and "area under the curve" in said(result)
    assert esl.summarize(result)["conditions"][1]["ic50_uM"][0]["median"] is None


def test_an_experiment_that_cannot_be_fitted_is_named_and_the_rest_go_on():
    table = two_lines(times(1), times(3)).reset_index(drop=True)
    table.loc[(table["cell_line"] == "B") & (table["experiment"] == "2"), "viability"] = np.nan
    result = fitted(table)
    assert (row_of(result)["experiments"], row_of(result)["call"]) == (2, "higher")
    assert verdicts.warnings(result.fits[1])[0].startswith("Experiment 2 could not be fitted")


def test_an_experiment_without_its_drug_is_pointed_out_and_can_be_left_out():
    table = two_lines(times(1) | {3: 1e7}, times(3))
    result = fitted(table)
    assert row_of(result)["call"] != "lower" and not Answer.of(result).trust.is_sound
    assert "in experiment 3, far from the others" in verdicts.warnings(result.fits[0])[0]
    without = fitted(table, omitted_experiments=["3"])
    assert row_of(without)["call"] == "higher" and not verdicts.warnings(without.fits[0])
    with pytest.raises(esl.InputError, match="no experiment '9'"):
        fitted(table, omitted_experiments=["9"])


def test_a_new_experiment_falls_inside_the_predicted_range_but_not_the_pooled_one():
    random, inside = np.random.default_rng(0), []
    design = single_curve().query("0.1 < dose_uM < 2")
    for seed in range(12):
        folds = random.lognormal(0, 0.3, 12)
        known = pd.concat(
            experiment(name, fold, [seed, name]) for name, fold in enumerate(folds[: 1 + seed % 3])
        )
        new = np.array(
            [
                experiment(0, fold, [seed, 9, place], design)["viability"]
                for place, fold in enumerate(folds[3:])
            ]
        )
        ranges = (
            esl.predict(fitted(known, 200, inference=way), design)
            for way in ("experiments", "pooled")
        )
        inside.append(
            [
                (
                    (new > t["measured_q2.5"].to_numpy()) & (new < t["measured_q97.5"].to_numpy())
                ).mean()
                for t in ranges
            ]
        )
    ours, pooled = np.mean(inside, axis=0)
    assert pooled < 0.8 and 0.9 < ours < 1


def test_many_comparisons_say_how_many_chance_would_give():
    assert by_chance(3) == "" and "5 to 10" in by_chance(100)


def growing(name, doublings, gr50, seed, lowest=-0.5, **columns):
    """Cells whose GR value, and so whose sensitivity per division, is set directly."""
    design = single_curve()
    values = lowest + (1 - lowest) / (1 + (design["dose_uM"] / gr50) * 0.5 / (0.5 - lowest))
    noise = np.random.default_rng(seed).normal(0, 0.015, len(design))
    viability = ((values + 1) / 2) ** doublings + noise
    return design.assign(
        viability=viability, experiment=str(name), control_doublings=doublings, **columns
    )


def growth_study(doublings, gr50):
    arms = (("A", 3.0, 0.5), ("B", doublings, gr50))
    return fitted(
        pd.concat(
            growing(name, own, day * half, [place, name], cell_line=line)
            for place, (line, own, half) in enumerate(arms)
            for name, day in DAYS.items()
        )
    )


def test_slow_growth_is_not_taken_for_resistance():
    slow = growth_study(1.5, 0.5)
    corrected = row_of(slow, None, None, "gr50")
    assert row_of(slow)["call"] == "higher" and corrected["call"] == "unclear"
    assert corrected["estimate"] == pytest.approx(1, abs=0.15)
    assert said(slow).startswith("IC50 and GR50 disagree") and "48 h against 24 h" in said(slow)
    summary = esl.summarize(slow)["conditions"][0]
    assert summary["gr50_uM"][0]["median"] == pytest.approx(0.5, rel=0.12)
    assert summary["gr_max"][0]["median"] == pytest.approx(-0.5, abs=0.25)
    assert summary["net_growth_rate"][0]["median"] == pytest.approx(np.log(2), rel=0.01)
    assert summary["highest_dose_action"] == "kills cells"
    assert len(methods_paragraph(slow).split()) <= 150
    chart = Catalogue(choosing(slow, Comparison("cell_line", "A", "gr50"))).of_answer()[0].content
    assert chart.plots[0].y.label == "GR value"


def test_true_resistance_stays_resistance_by_gr50():
    resistant = growth_study(3.0, 2.0)
    row = row_of(resistant, None, None, "gr50")
    assert row["call"] == "higher" and row["q2.5"] < 4 < row["q97.5"]
    assert "disagree" not in said(resistant)


def test_the_death_rate_is_recovered_where_the_stress_penalty_is():
    design = pd.concat(single_curve().assign(treatment_h=hours) for hours in (12.0, 24.0, 72.0))
    table = experiment(1, design=design).assign(
        control_doublings=lambda t: 0.8 * t["treatment_h"] / 24 / np.log(2)
    )
    (*_, death) = esl.summarize(fitted(table, 1000))["conditions"][0]["death_rate"]
    assert 0.2 < death["q2.5"] < studies.CELLS["stress_penalty"] - 0.8 < death["q97.5"] < 0.9


@pytest.mark.parametrize(("lowest", "words"), [(0.0, "about arrests"), (0.3, "slows growth")])
def test_arrest_is_told_from_slowing(lowest, words):
    assert words in said(fitted(growing(1, 2.0, 0.3, 0, lowest)))


def test_no_gr_without_growth_or_without_a_start_signal(small_result):
    stalled = fitted(experiment(1).assign(control_doublings=0.1))
    summary = esl.summarize(stalled)["conditions"][0]
    assert "gr50_uM" not in summary and any("hardly grew" in note for note in summary["notes"])
    assert start_signal_advice(small_result.fits[0]) and not start_signal_advice(stalled.fits[0])


def test_true_repeats_are_seldom_called_different_and_a_tripling_is_found(real_data):
    data = esl.read_measurements(real_data / "gray_repeats.csv")
    rows = np.concatenate([data.wells(condition).index for condition in data.conditions[::3]])
    calls = studies.dealt_calls(replace(data, table=data.table.loc[rows]), deals=5, particles=200)
    assert calls["same"].isin(["higher", "lower"]).mean() <= 0.1
    assert (calls["tripled"] == "higher").mean() >= 0.45


def test_simulated_studies_cover_their_ratio_and_pooling_does_not():
    drawn = [studies.random_study(seed, 2 + seed % 3, seed % 2) for seed in range(30)]
    ours, pooled = (
        sum(studies.covers(*study, particles=150, inference=way) for study in drawn)
        for way in ("experiments", "pooled")
    )
    assert ours >= 26 and pooled <= 22  # of 30, 95 % coverage gives fewer than 26 once in 60 times


def test_a_day_is_an_experiment_and_a_plate_is_not(real_data):
    data = esl.read_measurements(real_data / "ctb_days.csv", treatment_h=24)
    (summary,) = esl.summarize(esl.calibrate(data, particles=300, runs=1))["conditions"]
    assert summary["experiments"] == len(summary["ic50_uM"][0]["by_experiment"]) == 3
