"""What every chemoresistance model shares.

Drugs raise the stress η at a rate a and may relieve it at a rate b. Stress slows the growth of the
cells V, and kills them:

    η′ = a (1 − η) − b η        V′ = (β − λ − (β + λ_ind) η) V

After wash-out η stays where it is. The class methods from `shifted_threshold` to `log_viability`
state this once, each using those before it. A model overrides the ones that it changes, and its
curves, time courses, calibration and figures all follow.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import param
from numpy.typing import ArrayLike

from esl.errors import InputError
from esl.models.design import HOURS_PER_DAY, Design, Values
from esl.models.equations import Stress, hill_function, solve_stress
from esl.models.parameters import POSITIVE, Prior, Quantity
from esl.numerics import Array

PAPER_SUPPORT_DOSES = (11.0, 22.0)
# Measured curves have coefficients near 1 or 2; the far ends stay possible but unlikely.
WIDE_HILL = Prior(0.2, 50, mode=1.5, log=True)
MODELS: dict[str, type["Model"]] = {}
_INSTANT_H = 1e-4  # the step of a slope in time


class TimeCourse(NamedTuple):
    """One well over time. Where its cells differ, `stress` is the mean of the living ones."""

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
    """A model's equations, and as an instance one set of its parameters' values.

    The class methods work on many sets at once: `values[name]` has one entry for each particle,
    and particles are the last axis of every result. Rates are per day.

    `support_doses` are the non-zero doses (µM) that parameters ending in `_1`, `_2`, … belong to.
    """

    key: ClassVar[str]  # its name in commands and files
    summary: ClassVar[str]  # a few words for a menu
    methods: ClassVar[str]  # a sentence or two for a paper, in which [1] cites the ESL paper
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
        return _with_levels(cls._as_written(), support_doses)

    @classmethod
    def _as_written(cls) -> Any:
        """The class from the model's file, where this is a copy that `at` made."""
        return cls.__base__ if "_numbered" in vars(cls) else cls

    @classmethod
    def declared(cls) -> dict[str, Quantity]:
        """The parameters as the model's file declares them, without numbered copies."""
        parameters = cls._as_written().param.objects(instance=False)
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
    def in_words(cls) -> str:
        """The model for a methods section. A subclass does not inherit its parent's sentences."""
        own = vars(cls._as_written()).get("methods")
        return own or f"The {cls.key} model was added by the user, and is not in [1]."

    @classmethod
    def has_equations_of(cls, other: type["Model"], apart_from: str = "") -> bool:
        """Whether this class overrides no class method of `other`, so may share its kernel."""
        own, theirs = (
            {name: value for base in model.__mro__[::-1] for name, value in vars(base).items()}
            for model in (cls, other)
        )
        return all(
            own.get(name) is method
            for name, method in theirs.items()
            if isinstance(method, classmethod) and name != apart_from
        )

    @classmethod
    def shifted_threshold(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        """D_norm d_S, the main drug's threshold, as (support doses, doses or 1, particles)."""
        raise NotImplementedError

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        """α_S δ_S, the support drug's share of a, and b. Each is (support doses, particles)."""
        raise NotImplementedError

    @classmethod
    def stress_response(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        """α_D δ_D, the main drug's share of a, as (support doses, doses, particles)."""
        threshold = cls.shifted_threshold(values, doses, support_doses)
        influence = hill_function(doses[None, :, None], threshold, values["hill"])
        return values["impact_rate"] * influence

    @classmethod
    def stress_rates(cls, values: Values, design: Design) -> tuple[Array, Array]:
        """a = α_D δ_D + α_S δ_S, and b. Each is (points of the design, particles)."""
        harm, relief = np.empty((2, len(design.dose_index), len(values)))
        for points, doses, support_dose in design.by_support_dose():
            support_harm, relief[points] = cls.support_rates(values, support_dose)
            harm[points] = cls.stress_response(values, doses, support_dose)[0] + support_harm
        return harm, relief

    @classmethod
    def stress_at_washout(cls, values: Values, design: Design) -> Stress:
        """The stress equation solved over each point's treatment, here for constant doses."""
        harm, relief = cls.stress_rates(values, design)
        return solve_stress(harm, relief, values["initial_stress"], design.treatment_days[:, None])

    @classmethod
    def log_viability(cls, values: Values, design: Design) -> Array:
        """log(V / V_control) = −(β + λ_ind) ∫ (η − η₀) dt, as (points of the design, particles)."""
        rise, integral = cls.stress_at_washout(values, design)
        return -values["stress_penalty"] * (integral + rise * design.growth_days[:, None])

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
        """Treated cells over control cells: 1 is no effect. The arguments broadcast.

        Args:
            dose_uM: The main drug's dose.
            treatment_h: Hours in the drugs.
            growth_h: Drug-free hours from wash-out to read-out.
            support_dose_uM: The support drug's dose. Between `support_doses` it is interpolated.

        Example:
            >>> import esl
            >>> esl.Reduced().viability([0.1, 1], treatment_h=24, growth_h=72).round(2)
            array([0.93, 0.06])
        """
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

        Args:
            hours: The times to report. Those beyond `treatment_h` are drug-free.
            dose_uM: The main drug's dose.
            treatment_h: Hours in the drugs.
            support_dose_uM: The support drug's dose.
            growth_rate: β − λ, the net growth per day without stress, which viability cannot tell.

        Example:
            >>> import esl
            >>> esl.Reduced().time_course([0, 24, 96], dose_uM=1, treatment_h=24).stress.round(2)
            array([0. , 0.7, 0.7])
        """
        hours = np.asarray(hours, dtype=float)
        days, treated = hours / HOURS_PER_DAY, np.minimum(hours, treatment_h)
        # Without drug, log viability falls at the rate (β + λ_ind)(η − η₀). Reading the stress from
        # that slope keeps it true for a model that overrides `log_viability` itself.
        penalty = max(float(self.stress_penalty), 1e-6)  # zero would hide the stress
        design = Design.of(dose_uM, support_dose_uM, treated, hours - treated + [[0], [_INSTANT_H]])
        logs = self.log_viability(self.as_values().replacing(stress_penalty=penalty), design)
        now, later = logs[design.rows, 0].reshape(2, -1)
        log_control = (growth_rate - self.stress_penalty * self.initial_stress) * days
        left = np.exp(-np.outer(self.clearances(), days)) * (hours <= treatment_h)
        return TimeCourse(
            hours,
            self.initial_stress + (now - later) / penalty * HOURS_PER_DAY / _INSTANT_H,
            np.exp(log_control + now),
            np.exp(log_control),
            dose_uM * left[0],
            support_dose_uM * left[1],
        )


@cache
def _with_levels(model: Any, support_doses: tuple[float, ...]) -> Any:
    levels: dict[str, Any] = {"support_doses": support_doses, "_numbered": True}
    for stem, template in model.declared().items():
        for level, dose in enumerate(support_doses if template.per_support_dose else (), 1):
            amount = np.format_float_positional(dose, 3, fractional=False, trim="-")
            levels[f"{stem}_{level}"] = template.copied(label=f"{template.label} at {amount} µM")
    return type(model)(model.__name__, (model,), levels)


def model_named(key: str) -> type[Model]:
    if key not in MODELS:
        raise InputError(f"There is no model {key!r}. Choose from {', '.join(MODELS)}.")
    return MODELS[key]
