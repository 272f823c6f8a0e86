"""How a study is calibrated. The two methods are presets of independent options."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from esl.errors import InputError
from esl.models import model_named
from esl.models.parameters import Prior

FEWEST_PARTICLES, MOST_PARTICLES, MOST_RUNS = 100, 1_000_000, 32
AUTO_MODELS = ("reduced", "damped", "protective")  # simplest first
TOML_VERSION = 1
CHOICES = {
    "priors": ("standard", "paper"),
    "replicates": ("each", "clipped_median"),
    "noise": ("mixed", "multiplicative", "additive"),
    "top": ("fixed", "free"),
    "sampler": ("guided", "data_splitting"),
    "resampling": ("systematic", "random"),
    "step_size": ("per_step", "per_compartment"),
    "pooling": ("equal", "posterior_density"),
    "carry_over": ("posterior", "mode"),
}
METHODS: dict[str, dict[str, Any]] = {
    "standard": {},
    "paper": {
        "priors": "paper",
        "jacobian": False,
        "replicates": "clipped_median",
        "noise_variance": 0.1,
        "sampler": "data_splitting",
        "resampling": "random",
        "pooling": "posterior_density",
        "carry_over": "mode",
    },
}


@dataclass(frozen=True)
class Options:
    """The choices for one cell line. The defaults are the `standard` method."""

    model: str = "reduced"  # or "auto", or several to compare, separated by commas
    priors: str = "standard"
    custom_priors: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    jacobian: bool = True
    replicates: str = "each"
    detection_floor: float = 0.001
    noise: str = "mixed"
    noise_variance: float | None = None  # None estimates it
    top: str = "fixed"
    omitted_doses: tuple[float, ...] = ()
    sampler: str = "guided"
    resampling: str = "systematic"
    step_size: str = "per_step"
    pooling: str = "equal"
    carry_over: str = "posterior"

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(
                    f"{name} must be {' or '.join(choices)}, not {getattr(self, name)!r}."
                )
        if not isinstance(self.jacobian, bool):
            raise InputError(f"jacobian must be true or false, not {self.jacobian!r}.")
        if self.noise_variance is not None and not _between(self.noise_variance, 0, 0.5):
            raise InputError(
                f"The noise variance must lie between 0 and 0.5, not {self.noise_variance!r}."
            )
        if not _between(self.detection_floor, 1e-12, 1):
            raise InputError("The detection floor must lie between 0 and 1, as a fraction.")
        doses = self.omitted_doses
        if not isinstance(doses, list | tuple) or not all(_between(dose, 0) for dose in doses):
            raise InputError("omitted_doses must be a list of doses above zero, in µM.")
        object.__setattr__(self, "omitted_doses", tuple(doses))
        for model in self.models:
            model_named(model)
        if len(self.models) > 1 and not self.jacobian:
            raise InputError(
                "Models cannot be compared with the paper's likelihood, which gives no valid "
                "evidence. Use the standard method, or name one model."
            )
        if not isinstance(self.custom_priors, Mapping):
            raise InputError("custom_priors must map parameters' names to their priors.")
        for name, entry in self.custom_priors.items():
            custom_prior(name, entry)

    @property
    def models(self) -> tuple[str, ...]:
        names = dict.fromkeys(name.strip() for name in str(self.model).split(","))
        return AUTO_MODELS if self.model == "auto" else tuple(names)


@dataclass(frozen=True)
class Settings:
    """A method, changes to its `Options` for all cell lines, and changes for single ones."""

    method: str = "standard"
    particles: int = 10_000
    runs: int = 4
    seed: int = 0
    reference_environment: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    cell_lines: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"The method must be {' or '.join(METHODS)}, not {self.method!r}.")
        for name, low, high in (
            ("particles", FEWEST_PARTICLES, MOST_PARTICLES),
            ("runs", 1, MOST_RUNS),
            ("seed", 0, 2**53),
        ):
            value = getattr(self, name)
            if not isinstance(value, int) or not low <= value <= high:
                raise InputError(
                    f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}."
                )
        lines = self.cell_lines
        if not isinstance(lines, Mapping) or not all(
            isinstance(one, Mapping) for one in lines.values()
        ):
            raise InputError("cell_lines must map each cell line's name to a table of options.")
        for cell_line in ("", *self.cell_lines):
            self.options_for(cell_line)

    def options_for(self, cell_line: str) -> Options:
        chosen = {**METHODS[self.method], **self.options, **self.cell_lines.get(cell_line, {})}
        known = [option.name for option in fields(Options)]
        if unknown := [name for name in chosen if name not in known]:
            raise InputError(f"There is no option {unknown[0]!r}. Choose from {', '.join(known)}.")
        if chosen.get("noise_variance") == "estimate":
            chosen["noise_variance"] = None
        if chosen.get("noise_variance") is not None:
            chosen.setdefault("noise", "multiplicative")
        return Options(**chosen)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def _between(value: Any, low: float = -math.inf, high: float = math.inf) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low < value < high


def custom_prior(name: str, entry: Any) -> Prior:
    """A user's prior: `value` to fix it, or `low` and `high` with optional `mode` and `scale`."""
    place = f"The prior for {name}"
    keys = set(entry) if isinstance(entry, Mapping) else set()
    if keys != {"value"} and not {"low", "high"} <= keys <= {"low", "high", "mode", "scale"}:
        raise InputError(f"{place} needs either value, or low and high (and perhaps mode, scale).")
    if not all(_between(entry[key]) for key in keys - {"scale"}):
        raise InputError(f"{place} must be given in finite numbers.")
    if "value" in keys:
        return Prior(entry["value"], entry["value"])
    low, high, scale = entry["low"], entry["high"], entry.get("scale", "linear")
    if not (low < high and low <= entry.get("mode", low) <= high):
        raise InputError(f"{place} needs low below high, and any mode between them.")
    if scale not in ("linear", "log") or (scale == "log" and low <= 0):
        raise InputError(f'{place} needs the scale "linear", or "log" with low above zero.')
    return Prior(low, high, entry.get("mode"), log=scale == "log")


def read_toml(path: Path) -> dict[str, Any]:
    """A file of priors or of options, without its version."""
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    if content.pop("version", TOML_VERSION) != TOML_VERSION:
        raise InputError(f"{path} was written for a newer ESL. Update ESL to use it.")
    return content


def prior_options(priors: str) -> dict[str, Any]:
    """The options that `standard`, `paper` or the name of a TOML file stand for."""
    if priors in CHOICES["priors"]:
        return {"priors": priors}
    content = read_toml(Path(priors))
    base = {"priors": content.pop("base")} if "base" in content else {}
    return base | {"custom_priors": content}
