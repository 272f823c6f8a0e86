"""What every chemoresistance model shares.

Drugs raise the stress η, and stress slows growth and kills:

    η′ = a (1 − η) − b η        V′ = (β − λ − (β + λ_ind) η) V

during treatment; afterwards η stays put. So the log of viability, the treated cells over the
control's, is −(β + λ_ind) times the integral of η − η₀. A model says what the rates a and b are.
"""

import copy
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import param
from numpy.typing import ArrayLike

from esl.errors import InputError
from esl.models.design import HOURS_PER_DAY, Design, Values, log_dose
from esl.models.parameters import POSITIVE, Prior, Quantity
from esl.numerics import Array
from esl.numerics.compiled import elementwise, inlined
from esl.numerics.elementary import exp

PAPER_SUPPORT_DOSES = (11.0, 22.0)
# Measured curves have coefficients near 1 or 2; the far ends stay possible but unlikely.
WIDE_HILL = Prior(0.2, 50, mode=1.5, log=True)
MODELS: dict[str, type["Model"]] = {}


@inlined
def hill_response(log_dose: float, log_threshold: float, hill: float) -> float:
    """doseᵐ / (thresholdᵐ + doseᵐ), in a form that cannot overflow."""
    return 1 / (1 + exp(hill * (log_threshold - log_dose)))


hill_responses = elementwise(hill_response)


class TimeCourse(NamedTuple):
    hours: Array
    stress: Array
    cells: Array  # relative to the start
    control_cells: Array
    dose: Array
    support_dose: Array


def hill_coefficient(paper: Prior) -> Quantity:
    """The main drug's Hill coefficient. The paper's prior for it differs between models."""
    return Quantity(
        1.858,
        label="Hill coefficient",
        doc="How sharply stress switches on around the threshold. Larger is steeper.",
        symbol="m_{1}",
        group="Main drug",
        needs="drug",
        log=True,
        softbounds=(0.2, 50),
        priors={"paper": paper, "standard": WIDE_HILL},
        **POSITIVE,
    )


class Model(param.Parameterized):
    """One set of parameter values. The class methods work on many sets at once.

    `support_doses` are the non-zero doses (µM) that parameters ending in `_1`, `_2`, … belong to.
    """

    key: ClassVar[str]
    summary: ClassVar[str]
    relieves_stress: ClassVar[bool] = False  # if so, the data can tell the initial stress
    support_doses: tuple[float, ...] = ()

    stress_penalty = Quantity(
        1.099,
        label="Stress penalty",
        doc="How much the net growth rate falls at full stress: lost growth plus added death. "
        "It sets how low viability can go.",
        symbol="β + λ_{ind}",
        unit="1/day",
        group="Cells",
        log=True,
        softbounds=(0.01, 20),
        priors={"paper": Prior(0, 3), "standard": Prior(0.01, 20, log=True)},
    )
    initial_stress = Quantity(
        0.0,
        label="Initial stress",
        doc="Stress from the environment before any drug, from 0 (none) to 1 (the most).",
        symbol="η_{0}",
        group="Cells",
        neutral=0.0,
        bounds=(0, 1),
        priors={"paper": Prior(0, 1, mode=0), "standard": Prior(0, 1, mode=0)},
    )
    impact_rate = Quantity(
        14.564,
        label="Impact rate",
        doc="How fast a saturating dose of the main drug builds up stress.",
        symbol="α_{D}",
        unit="1/day",
        group="Main drug",
        needs="drug",
        log=True,
        softbounds=(0.05, 200),
        priors={"paper": Prior(0, 20), "standard": Prior(0.05, 200, log=True)},
    )
    threshold = Quantity(
        3.646,
        label="Threshold",
        doc="The dose at which stress builds up at half its top speed. It is not the IC50, which "
        "is often ten times lower.",
        symbol="D_{norm}",
        unit="µM",
        group="Main drug",
        needs="drug",
        log=True,
        softbounds=(1e-4, 1e4),
        priors={
            "paper": Prior(1e-4, 1e4, mode=1, log=True),
            "standard": Prior(1e-3, 1e3, mode=1, log=True, relative_to="dose"),
        },
        **POSITIVE,
    )
    hill = hill_coefficient(Prior(0, 6))

    def __init_subclass__(cls) -> None:
        if "key" in vars(cls):
            MODELS[cls.key] = cls

    def __new__(cls, support_doses: Sequence[float] = PAPER_SUPPORT_DOSES, **values: Any) -> Self:
        return super().__new__(cls.at(tuple(float(dose) for dose in support_doses)))

    def __init__(self, support_doses: Sequence[float] = (), **values: Any) -> None:
        known = self.quantities()
        for name, value in values.items():
            if name not in known:
                raise InputError(
                    f"The {self.key} model has no parameter {name!r}. It has {', '.join(known)}."
                )
            if isinstance(value, bool) or not isinstance(value, int | float) or value - value != 0:
                raise InputError(f"The parameter {name} must be a finite number, not {value!r}.")
        try:
            super().__init__(**values)
        except ValueError as error:
            raise InputError(str(error).removeprefix("Quantity ").capitalize()) from error

    @classmethod
    def at(cls, support_doses: tuple[float, ...]) -> type[Self]:
        """The class that has each per-dose parameter once for every one of `support_doses`."""
        if any(not high > low for low, high in pairwise((0, *support_doses))):
            raise InputError("Support doses must be above zero and in ascending order.")
        return _with_levels(cls.key, support_doses)

    @classmethod
    def declared(cls) -> dict[str, Quantity]:
        """The parameters as the model's file declares them, without numbered copies."""
        parameters = MODELS[cls.key].param.objects(instance=False)
        return {name: item for name, item in parameters.items() if isinstance(item, Quantity)}

    @classmethod
    def quantities(cls) -> dict[str, Quantity]:
        """Every parameter that holds a value."""
        levels = range(1, len(cls.support_doses) + 1)
        return {
            name: cls.param[name]
            for stem, quantity in cls.declared().items()
            for name in ([f"{stem}_{k}" for k in levels] if quantity.per_support_dose else [stem])
        }

    @classmethod
    def log_viability(cls, values: Values, design: Design) -> Array:
        """One row per point of the design, one column per particle."""
        raise NotImplementedError

    @classmethod
    def shifted_threshold(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        """The main drug's threshold. It broadcasts to (support doses, doses, particles)."""
        raise NotImplementedError

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        """The support drug's share of a, and b, each as (support doses, particles)."""
        raise NotImplementedError

    @classmethod
    def stress_response(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        """The main drug's share of a, as (support doses, doses, particles)."""
        threshold = np.log(cls.shifted_threshold(values, doses, support_doses) + 1e-300)
        response = hill_responses(log_dose(doses)[:, None], threshold, values["hill"])
        return values["impact_rate"] * response

    def clearances(self) -> tuple[float, float]:
        """How fast the main drug and the support drug decay, per day."""
        return 0.0, 0.0

    def to_dict(self) -> dict[str, float]:
        return {name: float(getattr(self, name)) for name in self.quantities()}

    def as_values(self) -> Values:
        columns = {name: np.array([value]) for name, value in self.to_dict().items()}
        return Values(columns, self.support_doses)

    def viability(
        self,
        dose_uM: ArrayLike,
        treatment_h: ArrayLike,
        growth_h: ArrayLike = 0.0,
        support_dose_uM: ArrayLike = 0.0,
    ) -> Array:
        """Treated cells over control cells. The arguments broadcast against each other."""
        columns = np.broadcast_arrays(dose_uM, support_dose_uM, treatment_h, growth_h)
        if not all(np.all(np.isfinite(column) & (column >= 0)) for column in columns):
            raise InputError("Doses and times must be finite, and zero or more.")
        design = Design.of(*columns)
        log_viability = self.log_viability(self.as_values(), design)
        return np.exp(log_viability[design.rows, 0]).reshape(columns[0].shape)

    def time_course(
        self,
        hours: ArrayLike,
        dose_uM: float,
        treatment_h: float,
        support_dose_uM: float = 0.0,
        growth_rate: float = 0.5,
    ) -> TimeCourse:
        """Stress, cells and drugs at `hours` after the start of treatment.

        Viability cannot tell the stress-free net `growth_rate` (β − λ, per day), so it is given.
        """
        hours = np.asarray(hours, dtype=float)
        days, treated = hours / HOURS_PER_DAY, np.minimum(hours, treatment_h)
        # One more drug-free day adds exactly the present excess of stress to its integral.
        design = Design.of(dose_uM, support_dose_uM, treated, [[0], [HOURS_PER_DAY]])
        unit_penalty = self.as_values().replacing(stress_penalty=1)
        integral, later = -self.log_viability(unit_penalty, design)[design.rows, 0].reshape(2, -1)
        excess = later - integral
        integral = integral + excess * (hours - treated) / HOURS_PER_DAY
        log_control = (growth_rate - self.stress_penalty * self.initial_stress) * days
        left = np.exp(-np.outer(self.clearances(), days)) * (hours <= treatment_h)
        return TimeCourse(
            hours,
            self.initial_stress + excess,
            np.exp(log_control - self.stress_penalty * integral),
            np.exp(log_control),
            dose_uM * left[0],
            support_dose_uM * left[1],
        )


@cache
def _with_levels(key: str, support_doses: tuple[float, ...]) -> Any:
    model: Any = MODELS[key]
    levels = {}
    for stem, template in model.declared().items():
        for level, dose in enumerate(support_doses if template.per_support_dose else (), 1):
            quantity = copy.copy(template)
            object.__setattr__(quantity, "name", None)
            quantity.owner, quantity.label = None, f"{template.label} at {dose:.3g} µM"
            levels[f"{stem}_{level}"] = quantity
    return type(model)(model.__name__, (model,), {"support_doses": support_doses, **levels})


def model_named(key: str) -> type[Model]:
    if key not in MODELS:
        raise InputError(f"There is no model {key!r}. Choose from {', '.join(MODELS)}.")
    return MODELS[key]
