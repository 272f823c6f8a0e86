"""The paper's results, and that none of them says more than the experiments do."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import esl
from esl.analysis import rates
from esl.analysis.correlations import correlation_table
from esl.analysis.marginals import MODE_COLUMNS, moment_table, parameter_mode
from esl.analysis.measures import parameter_interval, parameters
from esl.analysis.stress_response import fitted_table, response_table, responses
from esl.calibration.experiments import join_experiments
from esl.figures.chart import Area, Line, Points
from esl.figures.dose_response import mode_chart
from esl.figures.stress_response import stress_response_chart
from esl.figures.violins import prior_posterior_chart
from esl.report.catalogue import PAPER, Catalogue
from tests.studies import experiment, fitted


def as_in_paper(fit):
    return replace(fit, options=fit.options.changed(inference="pooled"))


def with_samples(fit, **samples):
    shape = fit.weights.shape
    changed = {name: np.resize(values, shape) for name, values in samples.items()}
    return replace(fit, samples=dict(fit.samples) | changed)


def test_the_mean_and_variance_follow_the_weights(small_result):
    fit = with_samples(small_result.fits[0], hill=[1.0, 3.0])
    weights = np.resize([3.0, 1.0], fit.weights.shape)
    table = moment_table([replace(fit, weights=weights / weights.sum())]).set_index("Parameter")
    assert table.loc["Hill coefficient", ["Mean", "Variance"]].tolist() == pytest.approx(
        [1.5, 0.75]
    )


def test_the_damping_strength_has_its_own_mode(demo_result):
    strengths = np.random.default_rng(0).gamma(9, 2.5, demo_result.fits[4].weights.size)
    fit = as_in_paper(with_samples(demo_result.fits[4], damping=1 / strengths))
    table = fitted_table([fit])
    modes = table.loc[table["Quantity"].str.startswith("Damping strength"), "Marginal mode"]
    # The mode of Gamma(9, 2.5). One over the mode of c_damp would be 25.
    assert modes.tolist() == pytest.approx([20, 20], abs=1.5)


def test_the_support_threshold_is_bounded_only_where_the_lower_dose_does_under_half(demo_result):
    fit = demo_result.fits[0]
    saturated = with_samples(fit, support_stress_1=0.8 * fit.samples["support_stress_2"])
    low, high = rates.support_threshold_table([fit, saturated])["Bound on the threshold"]
    assert low == "Above 11 µM, in this one experiment" and high.startswith("None")


def test_a_curve_with_one_time_sets_no_upper_limit_to_the_rates(demo_result):
    curve = fitted(experiment(1)).fits[0]
    table = rates.bounds_table([curve, demo_result.fits[0]]).query("Bound == 'each below'")
    assert [words[:10] for words in table["Conclusion"]] == ["None: thes", "Each below"]


def test_curves_at_the_modes_are_the_model_there_beside_the_replicates_medians(demo_result):
    fit = as_in_paper(demo_result.fits[0])
    numbers = mode_chart("", [fit]).numbers
    curve, medians = (numbers[numbers["Kind"].str.startswith(kind)] for kind in ("model", "median"))
    known = [name for name in fit.samples if name in fit.model.quantities()]
    model = esl.Reduced(**{name: float(parameter_mode(fit, name)) for name in known})
    columns = ("Dose (µM)", "Treatment (h)", "Drug-free (h)", "Support dose (µM)")
    expected = parameter_mode(fit, "top") * model.viability(*(curve[name] for name in columns))
    assert curve["Viability (%)"].to_numpy() == pytest.approx(100 * expected)
    assert len(medians) == len(fit.wells) / 3
    assert medians["Viability (%)"].iloc[0] == 100 * fit.wells["viability"][:6].iloc[:3].median()


@pytest.mark.parametrize("pooled", [False, True])
def test_the_thresholds_density_hangs_over_the_threshold(demo_result, pooled):
    fit = as_in_paper(demo_result.fits[0]) if pooled else demo_result.fits[0]
    layers = stress_response_chart(fit, "#000000").plots[0].layers
    (strip,) = (one for one in layers if isinstance(one, Area) and "threshold" in one.label)
    (line,) = (
        one for one in layers if isinstance(one, Line) and one.dash == "dotted" and len(one.x)
    )
    _, low, high = fit.interval("threshold")
    assert low < strip.x[np.argmin(strip.y)] < high and low < line.x[0] < high


def test_the_cell_lines_stand_side_by_side(demo_result):
    entries = {entry.name.partition(":")[0]: entry for entry in Catalogue(demo_result).entries}
    effects = entries["Effects in each cell line"].content.numbers.set_index("Quantity")
    assert effects.loc["Support stress at 22 µM", :"HepG2, Hypoxia"].to_dict() == {
        "Hep3B2, Hypoxia": "higher in this one experiment",
        "HepG2, Hypoxia": "lower in this one experiment",
    }
    assert entries["Stress response in each cell line"].content.numbers.shape == (11, 7)


def test_no_estimate_lies_outside_its_interval(demo_result):
    fit = demo_result.fits[5]
    mode, low, high = moment_table([fit])[MODE_COLUMNS].dropna().to_numpy().T
    assert np.all((low <= mode) & (mode <= high))
    for name in fit.quantities:
        _, low, high = parameter_interval(fit, name)
        assert low <= parameter_mode(fit, name) <= high
    # The plain peak of some densities does lie outside.
    assert any(fit.density(name).mode < fit.interval(name)[1] for name in fit.quantities)
    table = response_table(fit)
    assert table["Mode (1/day)"].between(table["2.5 %"], table["97.5 %"]).all()
    ends = table["Mode across runs, from"], table["Mode across runs, to"]
    assert table["Mode (1/day)"].between(*ends).sum() == ends[0].notna().sum() > 0


def test_every_posterior_takes_a_fair_share_of_its_axis(demo_result):
    for plot in prior_posterior_chart(demo_result.fits[5], "#000000").plots:
        _, posterior = (layer for layer in plot.layers if isinstance(layer, Area))
        (median,) = (layer for layer in plot.layers if isinstance(layer, Points))
        assert np.ptp(plot.y.shares(posterior.y)) > 0.2 and 0 < plot.y.shares(median.y)[0] < 1


def test_experiments_that_differ_widen_the_response_and_make_no_correlation(small_result):
    fit, random = small_result.fits[0], np.random.default_rng(0)

    def narrow(name, fold):
        centres = {"threshold": fold, "hill": fold**0.1, "impact_rate": 2}
        samples = {
            key: centre * random.lognormal(0, 0.01, fit.weights.size)
            for key, centre in centres.items()
        }
        return replace(with_samples(fit, **samples), experiment=name)

    joined = join_experiments([narrow("a", 0.5), narrow("b", 1), narrow("c", 2)])
    _, low, high = responses(joined)[0].intervals[:, 0]
    each = [responses(part)[0].intervals[0, 0] for part in joined.parts]
    assert low < np.median(each) < high and high / low > 2
    assert correlation_table(joined)["r"].abs().max() < 0.2
    assert np.corrcoef(*(joined.draws()[name] for name in ("threshold", "hill")))[0, 1] > 0.9
    assert parameters(joined)["threshold"].ends[2] > 1.5


def test_doses_by_mass_never_appear_as_micromolar(tmp_path):
    rows = [
        (dose, support, 100 / (1 + (dose + 2 * support) / 20))
        for dose in (0, 5, 20, 80, 320)
        for support in (0, 2, 8)
    ]
    headers = ["Concentration (µg/mL)", "Support dose (µg/mL)", "Viability (%)"]
    pd.DataFrame(rows, columns=headers).to_csv(tmp_path / "mass.csv", index=False)
    data = esl.read_measurements(tmp_path / "mass.csv", treatment_h=72)
    result = esl.calibrate(data, particles=100, runs=1)
    entries = [one for one in Catalogue(result).entries if one.section == PAPER or one.topic]
    for content in filter(None, (entry.content for entry in entries)):
        words = [content.numbers.to_csv(), content.caption]
        for plot in getattr(content, "plots", ()):
            words += [plot.x.text, plot.y.text, *content.texts]
        assert "µM" not in " ".join(words), content.title
