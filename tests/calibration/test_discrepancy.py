import numpy as np
import pytest
from scipy import integrate, stats

from esl import Reduced
from esl.calibration.discrepancy import log_likelihood
from esl.calibration.likelihood import design_of
from esl.calibration.noise import Wells, add_noise
from tests.cases import fit_of, single_curve

MODEL = Reduced(impact_rate=2.0, threshold=1.0, stress_penalty=0.6)


def test_it_is_the_beta_prime_density_with_the_discrepancy_integrated_out():
    values = MODEL.as_values().replacing(noise_variance=0.005, additive_share=0.2, discrepancy=0.1)
    offset, shape, expected = 0.25, 1.25**2 / 0.005, np.array([0.9, 0.02, 0.4])
    groups = [([0.95, 1.0, 1.1], 0), ([0.01, 0.03], 1), ([0.3], 0)]

    def density(score, centre, measured, censored):
        law = stats.betaprime(shape, shape, -offset, (centre + offset) * np.exp(0.08 * score))
        return stats.norm.pdf(score) * law.pdf(measured).prod() * law.cdf(0.001) ** censored

    scores = np.linspace(-6, 6, 61)
    exact = sum(
        np.log(integrate.trapezoid([density(score, centre, *group) for score in scores], scores))
        for centre, group in zip(expected, groups, strict=True)
    )
    measured = np.concatenate([group[0] for group in groups])
    wells = Wells(measured, np.array([3, 5, 6]), np.array([0, 1, 0]), 0.001, True)
    assert log_likelihood(expected[:, None], values, wells) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("truth", [0.0, 0.08])
def test_its_size_is_recovered_apart_from_the_noise(truth):
    design = single_curve(24).assign(dose_uM=lambda table: table["dose_uM"] ** 0.4)
    values = MODEL.as_values().replacing(noise_variance=5e-4, additive_share=0, discrepancy=truth)
    viability = MODEL.viability(design["dose_uM"], 72)[:, None]
    wells = add_noise(viability, values, np.random.default_rng(0), design_of(design).rows)
    fit = fit_of(design.assign(viability=wells[:, 0]), 1000, discrepancy="shared")
    _, low, high = fit.interval("discrepancy")
    assert 0.04 < low < truth < high if truth else high < 0.03
    assert fit.interval("noise_variance")[0] == pytest.approx(5e-4, rel=0.5)
