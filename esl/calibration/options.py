"""Every choice about a calibration, declared once.

The dashboard's widgets, the command line's flags and help, and the methods text all come from
these declarations. A choice with a negative `precedence` is for settings files and Python only.
This module imports nothing heavy, so that `esl --help` stays quick.
"""

from collections.abc import Mapping
from typing import Any, Self

import param

from esl.errors import InputError

FEWEST_PARTICLES, MOST_PARTICLES, MOST_RUNS = 100, 1_000_000, 32
AUTO_MODELS = ("reduced", "damped", "protective")  # simplest first
HIDDEN, USUAL, ADVANCED = -1, 1, 2


class Choice(param.Selector):
    """One of a few ways, the default first. Each has a menu entry and a phrase for the methods."""

    __slots__ = ("phrases",)

    def __init__(self, ways: Mapping[str, tuple[str, str]], **declaration: Any) -> None:
        self.phrases = {key: phrase for key, (_, phrase) in ways.items()}
        super().__init__(objects={entry: key for key, (entry, _) in ways.items()}, **declaration)


class Declared(param.Parameterized):
    """Values that are checked when they are given, and do not change afterwards."""

    def __init__(self, **values: Any) -> None:
        declared = self.declarations()
        for name, value in values.items():
            if name not in declared:
                raise InputError(f"There is no option {name!r}. Choose from {', '.join(declared)}.")
            _check(name, declared[name], value)
        super().__init__(**values)

    @classmethod
    def declarations(cls) -> dict[str, param.Parameter]:
        return {name: one for name, one in cls.param.objects(False).items() if name != "name"}

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.declarations()}

    def changed(self, **changes: Any) -> Self:
        return type(self)(**self.to_dict() | changes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(type(self))


def _check(name: str, declared: param.Parameter, value: Any) -> None:
    """Param would refuse these too, but in words meant for programmers."""
    if value is None and declared.allow_None:
        return
    if isinstance(declared, Choice):
        if not isinstance(value, str) or value not in declared.phrases:
            raise InputError(f"{name} must be {' or '.join(declared.phrases)}, not {value!r}.")
    elif isinstance(declared, param.Boolean):
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}.")
    elif isinstance(declared, param.Integer):
        low, high = declared.bounds
        if not isinstance(value, int) or not low <= value <= high:
            raise InputError(
                f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}."
            )
    elif isinstance(declared, param.Number):
        low, high = declared.bounds
        if not is_between(value, low, high):
            raise InputError(
                f"The {declared.label.lower()} must lie between {low:g} and {high:g}, "
                f"not {value!r}."
            )
    elif isinstance(declared, param.String) and not isinstance(value, str):
        raise InputError(f"{name} must be a name, not {value!r}.")


def is_between(value: Any, low: float = -float("inf"), high: float = float("inf")) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low < value < high


class Options(Declared):
    """The choices for one cell line. The defaults are the `standard` method."""

    model = param.String(
        "reduced",
        label="Model",
        doc="reduced (the default), damped, protective, metabolic, asymmetric, stimulating, or "
        "auto to let the data choose. Several names with commas are compared.",
        precedence=USUAL,
    )
    top = Choice(
        {
            "free": ("Estimated, as in Prism", "an estimated top"),
            "fixed": ("Fixed at 100 %", "the top fixed at 100 %"),
        },
        label="Top of the curve",
        doc="Whether the curve may start above or below 100 %, since controls have an error too.",
        precedence=USUAL,
    )
    outliers = Choice(
        {
            "omit": ("Name them and leave them out", "gross outliers left out"),
            "keep": ("Fit every well", "no search for outliers"),
        },
        label="Gross outliers",
        doc="What to do with a well that lies very far from the others at its dose.",
        precedence=USUAL,
    )
    omitted_experiments = param.Parameter(
        (),
        label="Experiments to leave out",
        doc="The name of an experiment that failed, and should not count.",
        precedence=USUAL,
    )
    inference = Choice(
        {
            "experiments": ("Across experiments", "each experiment fitted alone"),
            "pooled": ("Pool all wells, as in the paper", "all wells pooled as if independent"),
        },
        label="Intervals and comparisons",
        doc="Pooling ignores the scatter between experiments, and so is too certain.",
        precedence=ADVANCED,
    )
    noise = Choice(
        {
            "mixed": ("Let the data choose", "Beta prime noise with an estimated additive part"),
            "multiplicative": ("In proportion to viability", "Beta prime noise"),
            "additive": ("Equal everywhere, as in Prism", "nearly additive Beta prime noise"),
        },
        label="Scatter of the wells",
        doc="How the scatter of the wells depends on their viability.",
        precedence=ADVANCED,
    )
    noise_variance = param.Number(
        None,
        bounds=(0, 0.5),
        label="Noise variance",
        doc="Fixes the noise variance, below 0.5. Without it the variance is estimated.",
        precedence=ADVANCED,
    )
    discrepancy = Choice(
        {
            "none": ("None", "none"),
            "shared": (
                "Shared by the wells of a dose",
                "a discrepancy shared by the wells of each dose and schedule (ESL's extension)",
            ),
        },
        label="Misfit of the model",
        doc="Lets each dose lie off the curve by more than its wells scatter, which widens the "
        "intervals.",
        precedence=ADVANCED,
    )
    priors = Choice(
        {"standard": ("Wide", "wide priors"), "paper": ("The paper's", "the paper's priors")},
        label="Priors",
        doc="The values that are taken as possible before the data are seen.",
        precedence=ADVANCED,
    )
    sampler = Choice(
        {
            "guided": ("Guided (fast)", "tempering guided by a Student-t mixture"),
            "data_splitting": ("The paper's Algorithm 1", "data splitting with nested tempering"),
        },
        label="Sampler",
        doc="The kind of Sequential Monte Carlo. Both aim at the same answer.",
        precedence=ADVANCED,
    )
    resampling = Choice(
        {"systematic": ("Systematic", "systematic"), "random": ("Random", "random")},
        label="Resampling",
        doc="How the sampler picks the particles that go on.",
        precedence=ADVANCED,
    )
    step_size = Choice(
        {
            "per_step": ("Adapted once a step", "MH(k−1)"),
            "per_compartment": ("Adapted within a step", "MH*(k,h)"),
        },
        label="Step size of Algorithm 1",
        doc="When the paper's sampler adapts the size of its moves.",
        precedence=ADVANCED,
    )
    confluence = Choice(
        {
            "follow": ("Follow the controls", "time follows the controls' growth at confluence"),
            "ignore": ("Assume that they go on growing", "assumed to grow throughout"),
        },
        label="Controls that stop growing",
        doc="In a time course, whether the fit allows for controls that reach confluence.",
        precedence=HIDDEN,
    )
    custom_priors = param.Parameter({}, label="Priors of your own", precedence=HIDDEN)
    jacobian = param.Boolean(True, label="Jacobian in the likelihood", precedence=HIDDEN)
    replicates = Choice(
        {
            "each": ("Every well", "every well, unclipped"),
            "clipped_median": ("Medians", "the replicates' median, clipped to at most 100 %"),
        },
        label="Wells fitted",
        precedence=HIDDEN,
    )
    detection_floor = param.Number(
        0.001, bounds=(1e-12, 1), label="Detection floor", precedence=HIDDEN
    )
    omitted_doses = param.Parameter((), label="Omitted doses", precedence=HIDDEN)
    pooling = Choice(
        {
            "equal": ("Equal weight", "with equal weight"),
            "posterior_density": ("By density", "without duplicates, by posterior density"),
        },
        label="Runs joined",
        precedence=HIDDEN,
    )
    carry_over = Choice(
        {
            "posterior": ("Posterior", "its posterior as the prior"),
            "mode": ("Mode", "its mode as a fixed value"),
        },
        label="Stress penalty from the reference environment",
        precedence=HIDDEN,
    )

    def __init__(self, **values: Any) -> None:
        doses, names = (values.get(key, ()) for key in ("omitted_doses", "omitted_experiments"))
        if not isinstance(doses, list | tuple) or not all(is_between(dose, 0) for dose in doses):
            raise InputError("omitted_doses must be a list of doses above zero, in µM.")
        if not isinstance(names, list | tuple):
            raise InputError("omitted_experiments must be a list of experiments' names.")
        lists = {"omitted_doses": tuple(doses), "omitted_experiments": tuple(map(str, names))}
        super().__init__(**values | lists)

    @property
    def models(self) -> tuple[str, ...]:
        names = dict.fromkeys(name.strip() for name in self.model.split(","))
        return AUTO_MODELS if self.model == "auto" else tuple(names)

    @property
    def pools_wells(self) -> bool:
        return bool(self.inference == "pooled")


class Sampling(Declared):
    """The choices that hold for a whole study."""

    method = Choice(
        {
            "standard": ("Standard (recommended)", "standard"),
            "paper": ("As in the paper", "paper"),
        },
        label="Method",
        doc="A preset of the other choices. The paper's method pools all wells.",
        precedence=ADVANCED,
    )
    reference_environment = param.String(
        None,
        label="Environment that is free of stress",
        doc="Naming it lets the model estimate how much the other environments stress the cells.",
        precedence=ADVANCED,
    )
    particles = param.Integer(
        None,
        bounds=(FEWEST_PARTICLES, MOST_PARTICLES),
        step=1000,
        label="Particles",
        doc="Particles in each run. More are slower, and make the last digits steadier. Left "
        "open, it suits the size of the study.",
        precedence=ADVANCED,
    )
    runs = param.Integer(
        None,
        bounds=(1, MOST_RUNS),
        step=1,
        label="Runs",
        doc="How often each fit is repeated, to check that it comes out the same. Left open, it "
        "suits the size of the study.",
        precedence=ADVANCED,
    )
    automatic = param.Parameter([], label="Numbers that ESL filled in", precedence=HIDDEN)
    seed = param.Integer(
        0,
        bounds=(0, 2**53 - 1),
        step=1,
        label="Seed",
        doc="The same seed gives the same result.",
        precedence=ADVANCED,
    )
