"""Which parameters a condition estimates, under which priors, and in which coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from esl.calibration.confluence import CONFLUENCE_H, find_confluence
from esl.calibration.coordinates import LINKS, Recipe, natural_values
from esl.calibration.noise import ADDITIVE_SHARES, NOISE
from esl.calibration.settings import Options, custom_prior
from esl.errors import InputError
from esl.models import MODELS, Model
from esl.models.design import Values
from esl.models.parameters import Chain, Prior, Quantity
from esl.numerics import Array
from esl.smc.distributions import Distribution, Histogram, Product

MOST_SUPPORT_DOSES = 24
# A wide top could take a support drug's protection, or a misfit, for an error of the controls.
_TOP_WITH_SUPPORT = Prior(0.8, 1.25, mode=1, log=True)


@dataclass(frozen=True)
class Carried:
    """The reference environment's posterior of a parameter, used as a prior."""

    histogram: Histogram
    bounds: tuple[float, float]
    log = complement = False

    def distribution(self) -> Distribution:
        return self.histogram


@dataclass(frozen=True)
class Coordinate:
    """One sampled row. In a chain it is the ratio that leads from `neighbour` to this parameter."""

    name: str
    prior: Prior | Carried
    needs: str
    chain: Chain | None = None
    neighbour: str = ""

    @property
    def bounds(self) -> tuple[float, float]:
        if self.chain is None:
            return self.prior.bounds
        low, high = self.chain.anchor.bounds
        return min(low, 0), high

    @property
    def description(self) -> str:
        if isinstance(self.prior, Carried):
            return "the reference environment's posterior"
        prior = self.prior
        shape = "uniform" if prior.mode is None else "triangular"
        words = f"{'log-' if prior.log else ''}{shape} from {prior.low:.3g} to {prior.high:.3g}"
        words += "" if prior.mode is None else f" with mode {prior.mode:.3g}"
        if self.chain:
            return f"a ratio to the neighbouring support dose, {words}"
        return f"one minus the value is {words}" if prior.complement else words


@dataclass(frozen=True)
class Space:
    """`fixed` values are part of the result; `idle` ones only fill in what no well can touch."""

    support_doses: tuple[float, ...]
    coordinates: list[Coordinate] = field(default_factory=list)
    fixed: dict[str, float] = field(default_factory=dict)
    idle: dict[str, float] = field(default_factory=dict)

    @property
    def prior(self) -> list[Distribution]:
        return [coordinate.prior.distribution() for coordinate in self.coordinates]

    def draw_prior(self, count: int, random: np.random.Generator) -> Array:
        return Product.of(self.prior).draw(count, random)

    @cached_property
    def names(self) -> list[str]:
        """Parameter names in row order: sampled, unused, fixed."""
        return [*(one.name for one in self.coordinates), *self.idle, *self.fixed]

    @cached_property
    def recipe(self) -> Recipe:
        steps = [
            (
                one.prior.log,
                one.prior.complement,
                LINKS.index(one.chain and one.chain.scales),
                self.names.index(one.neighbour) if one.chain else 0,
            )
            for one in self.coordinates
        ]
        constants = [*self.idle.values(), *self.fixed.values()]
        return Recipe(np.array(steps, np.intp), np.array(constants, float))

    def values(self, particles: Array) -> Values:
        rows = natural_values(particles, self.recipe)
        return Values(dict(zip(self.names, rows, strict=True)), self.support_doses)


def build_space(
    model: type[Model],
    data: pd.DataFrame,
    options: Options,
    penalty: Carried | float | None = None,
    support_doses: Sequence[float] | None = None,
) -> Space:
    """The parameters that the wells in `data` can inform, each with its prior.

    `penalty` is what the reference environment passed on, if this condition has one.
    `support_doses` are those of the whole condition, where `data` is one of its experiments, so
    that `support_stress_2` means the same dose in each, even where one lacks a level.
    """
    dose, support = data["dose_uM"].to_numpy(), data["support_dose_uM"].to_numpy()
    known = np.union1d(support, [] if support_doses is None else support_doses)
    space = Space(tuple(known[known > 0].tolist()))
    informing = {
        "any": np.ones(len(dose), dtype=bool),
        "drug": dose > 0,
        "support_drug": support > 0,
        "both": (dose > 0) & (support > 0),
    }
    chosen = _chosen_priors(model, options, penalty, bool(support.any()))
    switched_off = {"top": options.top == "fixed", "discrepancy": options.discrepancy == "none"}
    for name, quantity in (model.declared() | NOISE).items():
        if switched_off.get(name) and name not in chosen:
            continue
        wells = informing[quantity.needs]
        prior = chosen.get(name, quantity.priors[options.priors])
        if isinstance(prior, Chain):
            levels = np.searchsorted(space.support_doses, np.unique(support[wells])) + 1
            _add_chain(space, [f"{name}_{level}" for level in levels], prior, quantity.needs)
        elif not wells.any():
            space.idle[name] = float(quantity.default)
        elif isinstance(prior, Prior) and prior.relative_to:
            tested = dose if prior.relative_to == "dose" else support
            _add(space, Coordinate(name, _around(prior, tested[tested > 0]), quantity.needs))
        else:
            _add(space, Coordinate(name, prior, quantity.needs))
    if not space.coordinates:
        raise InputError("Every parameter is fixed, so there is nothing to calibrate.")
    if options.confluence == "follow" and (hour := find_confluence(data)):
        space.fixed[CONFLUENCE_H] = hour
    return space


def _chosen_priors(
    model: type[Model], options: Options, penalty: Carried | float | None, supported: bool
) -> dict[str, Prior | Chain | Carried]:
    """The priors that differ from the model's own."""
    chosen: dict[str, Prior | Chain | Carried] = {}
    quantities = model.declared() | NOISE
    for name, prior in check_custom_priors(options.custom_priors, model).items():
        usual = quantities[name].priors[options.priors]
        if isinstance(usual, Chain):
            # A user's prior is for the highest support dose, and the lower ones are shares of it.
            chosen[name] = Chain(prior, usual.ratio)
        else:
            chosen[name] = prior
    if supported and options.top == "free":
        chosen.setdefault("top", _TOP_WITH_SUPPORT)
    constants: dict[str, float] = {}
    if options.noise_variance is not None:
        constants["noise_variance"] = options.noise_variance
    if options.noise in ADDITIVE_SHARES:
        constants["additive_share"] = ADDITIVE_SHARES[options.noise]
    if isinstance(penalty, Carried):
        chosen["stress_penalty"] = penalty
    elif penalty is not None:
        constants["stress_penalty"] = penalty
    elif not (model.relieves_stress and supported):
        # Only stress_penalty · (1 − initial_stress) is identified, so one of them must be pinned.
        chosen.setdefault("initial_stress", Prior(0, 0))
    return chosen | {name: Prior(value, value) for name, value in constants.items()}


def check_custom_priors(
    entries: Mapping[str, Mapping[str, object]], model: type[Model]
) -> dict[str, Prior]:
    """The user's priors for this model. Those for other models' parameters are passed over."""
    known = [*dict.fromkeys(name for other in MODELS.values() for name in other.declared()), *NOISE]
    quantities: dict[str, Quantity] = model.declared() | NOISE
    priors = {}
    for name, entry in entries.items():
        if name not in known:
            raise InputError(f"There is no prior for {name!r}. Choose from {', '.join(known)}.")
        if name in quantities:
            priors[name] = prior = custom_prior(name, entry)
            low, high = quantities[name].bounds
            low, high = -np.inf if low is None else low, np.inf if high is None else high
            open_low, open_high = (not end for end in quantities[name].inclusive_bounds)
            on_open_end = (open_low and prior.high == low) or (open_high and prior.low == high)
            if prior.low < low or prior.high > high or on_open_end:
                raise InputError(f"The prior for {name} must lie between {low:g} and {high:g}.")
    return priors


def _around(prior: Prior, tested: Array) -> Prior:
    low, high = float(tested.min()), float(tested.max())
    mode = prior.mode and prior.mode * (low * high) ** 0.5
    return replace(prior, low=prior.low * low, high=prior.high * high, mode=mode, relative_to=None)


def _add(space: Space, coordinate: Coordinate) -> None:
    low, high = coordinate.bounds
    if low == high:
        space.fixed[coordinate.name] = float(low)
    else:
        space.coordinates.append(coordinate)


def _add_chain(space: Space, names: list[str], chain: Chain, needs: str) -> None:
    if len(names) > MOST_SUPPORT_DOSES:
        raise InputError(
            f"There are {len(names)} support doses, and this model takes {MOST_SUPPORT_DOSES} at "
            "most. Use the metabolic model, or leave some out."
        )
    neighbour = ""
    for name in names[::-1] if chain.first == "highest" else names:
        if neighbour:
            _add(space, Coordinate(name, chain.ratio, needs, chain, neighbour))
        else:
            _add(space, Coordinate(name, chain.anchor, needs))
        neighbour = name
