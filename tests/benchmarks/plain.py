"""The reference posteriors in plain array code, and the paper's Algorithm 1 in plain NumPy.

Nothing here uses the product. `xp` is NumPy, JAX's NumPy or PyTensor's tensor module.
"""

import numpy as np
from scipy.optimize import bisect
from scipy.special import betaln

# The sampled coordinates under the paper's priors: low, high, and a mode if triangular.
SHARED = [
    (0, 3, None),
    (0, 20, None),
    (-4, 4, 0),
    None,
    (0, 2, None),
    (0, 1, 0),
    (0, 1, None),
    (0, 1, None),
]


def priors(model):
    hill = (0, 1.7, None) if model == "reduced" else (0, 6, None)
    return [prior or hill for prior in SHARED] + [(-3, 0, None)] * (model == "damped")


def parameters(model, x):
    named = {"stress_penalty": x[0], "impact_rate": x[1], "threshold": 10 ** x[2]}
    named |= {"support_stress_2": x[4], "support_stress_1": x[4] * x[5]}
    if model == "reduced":
        return named | {
            "hill": 10 ** x[3],
            "sensitization_1": 1 - x[6],
            "sensitization_2": 1 - x[6] * x[7],
        }
    return named | {
        "hill": x[3],
        "sensitization_2": x[6],
        "sensitization_1": x[6] * x[7],
        "damping": 10 ** x[8],
    }


def columns(table):
    """Dose, support dose, days of treatment and of growth, and viability."""
    return table.to_numpy().T / np.array([1, 1, 24, 24, 1])[:, None]


def log_likelihood(xp, model, x, data, variance, jacobian=True):
    """The wells run along the last axis, so each of `x` is a number or a column."""
    dose, support, treatment, growth, measured = data
    p, low, high = parameters(model, x), 1.0 * (support == 11), 1.0 * (support == 22)
    shift = p["sensitization_1"] * low + p["sensitization_2"] * high
    if model == "damped":
        shift = shift / (1 + dose / (p["damping"] * p["threshold"]))
    power = p["hill"] * xp.log(p["threshold"] * (1 - shift) / dose)
    rate = p["impact_rate"] / (1 + xp.exp(xp.minimum(power, 300)))
    rate = rate + p["support_stress_1"] * low + p["support_stress_2"] * high + 1e-12
    reached = -xp.expm1(-rate * treatment)
    log_viability = -p["stress_penalty"] * (treatment - reached / rate + growth * reached)
    shape, log_ratio = 1 / variance, np.log(measured) - log_viability
    terms = (shape - 1) * log_ratio - 2 * shape * xp.log1p(xp.exp(log_ratio)) - betaln(shape, shape)
    return (terms - log_viability if jacobian else terms).sum(axis=-1)


def log_prior(xp, model, x):
    """Up to a constant, inside the bounds."""
    return xp.log(4 - abs(x[2])) + xp.log(1 - x[5])


def draw_prior(model, count, random):
    return np.array(
        [
            random.uniform(low, high, count)
            if mode is None
            else random.triangular(low, mode, high, count)
            for low, high, mode in priors(model)
        ]
    )


def algorithm_1(model, table, variance, count, seed):
    """Random resampling and MH_{k-1}, with the paper's likelihood."""
    random, data = (
        np.random.default_rng(seed),
        columns(table.sort_values(["support_dose_uM", "dose_uM"])),
    )
    data[4] = data[4].clip(0.001, 1)
    low, high = np.array([prior[:2] for prior in priors(model)]).T[:, :, None]

    def evaluate(x, first):
        inside, parts = ((x > low) & (x < high)).all(axis=0), np.full((2, count), -np.inf)
        valid = x[:, inside, None]
        parts[0, inside] = log_prior(np, model, valid)[:, 0]
        parts[0, inside] += log_likelihood(np, model, valid, data[:, :first], variance, False)
        parts[1, inside] = log_likelihood(
            np, model, valid, data[:, first : first + 2], variance, False
        )
        return parts

    def surplus(step, new):
        weights = np.exp(step * (new - new.max()))
        return weights.sum() ** 2 / (weights**2).sum() - 0.75 * count

    x, scale = draw_prior(model, count, random), 1.0
    for first in range(0, data.shape[1], 2):
        if first == data.shape[1] // 3:
            x[4:] = draw_prior(model, count, random)[4:]
        parts, left = evaluate(x, first), 1.0
        while left > 0:
            step = left if surplus(left, parts[1]) > 0 else bisect(surplus, 0, left, (parts[1],))
            left, weights = left - step, np.exp(step * (parts[1] - parts[1].max()))
            chosen = random.choice(count, count, p=weights / weights.sum())
            x, parts, accepted = x[:, chosen], parts[:, chosen], []
            spread, powers = scale * x.std(axis=1, keepdims=True), np.array([[1], [1 - left]])
            for _ in range(int(np.clip(scale**-2, 8, 64))):
                proposed = x + spread * random.standard_normal(x.shape)
                new = evaluate(proposed, first)
                accept = np.log(random.random(count)) < (powers * (new - parts)).sum(axis=0)
                x, parts = np.where(accept, proposed, x), np.where(accept, new, parts)
                accepted.append(accept.mean())
            scale *= 2 if np.mean(accepted) > 0.3 else 0.5 if np.mean(accepted) < 0.15 else 1
    return parameters(model, x)
