from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy.optimize import least_squares

import esl
from esl.analysis.references import (
    BLISS,
    HSA,
    INDEX,
    LOEWE,
    SCORES,
    ZIP,
    Plate,
    fit_logistic,
    scores,
)
from esl.analysis.synergy import DATA, headers, measured_excess, synergy_table
from esl.analysis.synergy_summary import (
    NO_EXCESS,
    SYNERGISTIC,
    call,
    conclusion,
    remarks,
    reported,
    synergy_data,
    synergy_summary,
)
from esl.figures.synergy import synergy_chart
from tests.combinations import DOSES, alone, carrying, sham, wells_of
from tests.studies import fitted


def potentiated(factor, dose, support_dose):
    """Together, the drugs act as `factor` times their sum."""
    return alone((dose + support_dose) * np.where(dose * support_dose > 0, factor, 1))


def exact_scores(surface, pairs=None):
    doses = np.array(pairs or list(product(DOSES, DOSES))[1:])
    found = scores(Plate(doses, surface(*doses.T)[:, None]))
    return {name: values[:, 0] for name, values in found.items()}


@pytest.fixture(scope="module")
def fit_with():
    """Scores from the wells do not use the posterior, so one fit can carry any plates."""
    random = np.random.default_rng(0)
    carrier = fitted(wells_of(sham, random, 1), 100, outliers="keep").fits[0]
    return lambda *plates: carrying(carrier, plates)


def test_the_logistic_fit_is_as_good_as_scipys():
    random, doses = np.random.default_rng(0), np.array(DOSES[1:])
    wells = alone(doses)[:, None] + random.normal(0, 0.04, (len(doses), 20))
    ours = fit_logistic(doses, wells, np.ones(20), 1).viability(doses)
    for own, measured in zip(ours.T, wells.T, strict=True):
        best = least_squares(
            lambda p, y=measured: 1 + (p[0] - 1) / (1 + (p[1] / doses) ** p[2]) - y,
            [0.1, 1, 1],
            bounds=([0, 1e-3, 0.2], [1, 1e3, 10]),
        )
        assert own == pytest.approx(measured + best.fun, abs=0.004)


def test_a_drug_with_itself_is_additive_but_not_independent():
    found = exact_scores(sham)
    assert found[LOEWE] == pytest.approx(0, abs=0.003)
    assert np.exp(found[INDEX][~np.isnan(found[INDEX])]) == pytest.approx(1, abs=0.03)
    assert np.isnan(found[INDEX]).mean() < 0.5
    assert min(found[BLISS].max(), found[HSA].max()) > 0.05


def test_independent_drugs_have_no_bliss_or_zip_excess_and_a_known_one_is_found():
    independent = exact_scores(lambda a, b: alone(a) * alone(b / 2))
    assert independent[BLISS] == pytest.approx(0, abs=1e-12)
    assert independent[ZIP] == pytest.approx(0, abs=0.003)
    tripled = exact_scores(partial(potentiated, 3))
    assert np.nanmedian(np.exp(tripled[INDEX])) == pytest.approx(1 / 3, rel=0.03)


def test_a_diagonal_design_has_loewe_but_no_zip():
    pairs = [pair for dose in DOSES[1:] for pair in ((dose, 0), (0, dose), (dose, dose))]
    found = exact_scores(sham, pairs)
    assert np.isnan(found[ZIP]).all() and found[LOEWE] == pytest.approx(0, abs=0.003)


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:Covariance")
def test_the_scores_equal_those_of_the_package_synergy(real_data):
    from_package = pytest.importorskip("synergy.combination")
    hill = pytest.importorskip("synergy.single").Hill
    data = esl.read_measurements(
        real_data / "oneil_table.csv", treatment_h=96, response="inhibition"
    )
    gaps = []
    for condition in data.conditions:
        wells = data.wells(condition)
        medians = wells.groupby(["dose_uM", "support_dose_uM"])["viability"].median().reset_index()
        (a, b, viability), ours = medians.to_numpy().T, measured_excess(wells)
        curves = {}
        for name, own, other in (("drug1_model", a, b), ("drug2_model", b, a)):
            curves[name] = hill(E0_bounds=(1 - 1e-6, 1 + 1e-6), Emax_bounds=(0, 1))
            curves[name].fit(own[other == 0], viability[other == 0])
        both = (a > 0) & (b > 0)
        loewe = from_package.Loewe(mode="delta_hsa", **curves).fit(a, b, viability)[both]
        # The package leaves the index undefined as soon as one drug cannot reach the effect.
        shares = [
            dose / one.E_inv(viability) for dose, one in zip((a, b), curves.values(), strict=True)
        ]
        index = np.nansum(shares, axis=0)[both]
        zips = from_package.ZIP(**curves).fit(a, b, viability)[both]
        assert ours[LOEWE].to_numpy() == pytest.approx(loewe, abs=0.012)
        assert np.nanmax(np.abs(ours[ZIP] - zips)) < 0.005
        gaps += (ours[INDEX] - np.log(index)).dropna().tolist()
    assert len(gaps) == 16 and np.abs(gaps).max() < 0.1


def test_one_experiment_says_so_and_all_places_agree(fit_with):
    fit = fit_with(wells_of(sham, np.random.default_rng(0)))
    assert conclusion(fit).startswith("In this one experiment")
    assert call(reported(fit, LOEWE)) == NO_EXCESS
    assert reported(fit, INDEX).ends[1] < 1 < reported(fit, INDEX).ends[2]
    table, released = synergy_table(fit), synergy_summary([fit]).set_index("Reference")
    for name in SCORES:
        middle, low, high = table[headers(name, DATA)].dropna().to_numpy().T
        assert np.all((low <= middle) & (middle <= high))
        average = np.median(middle) if name == INDEX else middle.mean()
        said = synergy_data(fit)[name.lower().replace(" ", "_")]["median"]
        assert said == pytest.approx(average, rel=0.01) and synergy_chart(fit, name)
    assert released.loc[HSA, "Mean excess, data"] == reported(fit, HSA).ends[0]


def test_experiments_that_disagree_leave_it_unclear_and_those_that_agree_do_not(fit_with):
    random = np.random.default_rng(0)

    def plate(factor, hours):
        return wells_of(partial(potentiated, factor), random, treatment_h=hours)

    # Slightly different times, and one experiment lacks a dose.
    agreeing = fit_with(plate(4, 72.0), plate(5, 71.0), plate(4, 70.0).query("dose_uM < 9"))
    disagreeing = fit_with(plate(8, 72.0), plate(8, 72.0), plate(0.4, 72.0))
    assert call(reported(agreeing, LOEWE)) == SYNERGISTIC and "one exp" not in conclusion(agreeing)
    assert call(reported(disagreeing, LOEWE)) == "unclear"
    assert call(reported(disagreeing.parts[0], LOEWE)) == SYNERGISTIC
    assert len(synergy_table(agreeing)) == (len(DOSES) - 1) ** 2


def test_it_says_what_an_undefined_score_needs(demo_result):
    fit = demo_result.fits[-1]
    assert "ZIP and the combination index are undefined without each drug alone" in remarks([fit])
    said = synergy_data(fit)
    assert said["loewe"]["median"] is None and "3 doses" in said["loewe"]["undefined"]
    assert said["bliss"]["from"] == "model" and said["bliss"]["q2.5"] > 0.05
