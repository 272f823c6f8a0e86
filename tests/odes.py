"""The paper's differential equations, written apart from the product as independent answers."""

import math

import numpy as np
from scipy.integrate import solve_ivp


def hill(dose, threshold, coefficient):
    if dose <= 0:
        return 0.0
    return 1 / (1 + math.exp(min(coefficient * math.log(threshold / dose), 700)))


def metabolic_change(time, state, p, dose, support):
    """Stress, and the integral of its excess."""
    dose *= math.exp(-p["clearance"] * time)
    support *= math.exp(-p["support_clearance"] * time)
    shift = p["sensitization_max"] * hill(
        support, p["sensitization_threshold"], p["sensitization_hill"]
    )
    rate = p["impact_rate"] * hill(dose, p["threshold"] * (1 - shift), p["hill"])
    rate += p["support_impact_rate"] * hill(support, p["support_threshold"], p["support_hill"])
    return [rate * (1 - state[0]), state[0] - p["initial_stress"]]


def protective_change(time, state, p, dose, support):
    rate = p["impact_rate"] * hill(dose, p["threshold"] * (1 - p["sensitization_1"]), p["hill"])
    rate += p["support_stress_1"]
    return [rate * (1 - state[0]) - p["protection_1"] * state[0], state[0] - p["initial_stress"]]


def integrate(change, p, dose, support, treatment_h, growth_h):
    """The final stress and the log viability."""
    stress, integral = solve_ivp(
        change,
        (0, treatment_h / 24),
        np.array([p["initial_stress"], 0.0]),
        "DOP853",
        args=(p, dose, support),
        rtol=1e-12,
        atol=1e-13,
    ).y[:, -1]
    return stress, -p["stress_penalty"] * (
        integral + (stress - p["initial_stress"]) * growth_h / 24
    )
