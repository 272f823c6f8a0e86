"""How a study is calibrated. The two methods are presets of independent options."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import param

from esl.calibration.options import HIDDEN, Options, Sampling, is_between
from esl.errors import InputError
from esl.models import model_named
from esl.models.parameters import Prior

TOML_VERSION = 1
# What every study did before these options existed, and what the paper did.
VERSION_1_OPTIONS = {"top": "fixed", "outliers": "keep", "confluence": "ignore"}
METHODS: dict[str, dict[str, Any]] = {
    "standard": {},
    "paper": {
        **VERSION_1_OPTIONS,
        "inference": "pooled",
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


class Settings(Sampling):
    """A method, changes to its `Options` for all cell lines, and changes for single ones."""

    options = param.Parameter({}, precedence=HIDDEN)
    cell_lines = param.Parameter({}, precedence=HIDDEN)

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        if not isinstance(self.cell_lines, Mapping) or not all(
            isinstance(one, Mapping) for one in self.cell_lines.values()
        ):
            raise InputError("cell_lines must map each cell line's name to a table of options.")
        self._options = {line: self._resolved(line) for line in ("", *self.cell_lines)}
        self._usual = self._resolved(None)

    def options_for(self, cell_line: str) -> Options:
        return self._options.get(cell_line, self._usual)

    def _resolved(self, cell_line: str | None) -> Options:
        chosen = {**METHODS[self.method], **self.options, **self.cell_lines.get(cell_line, {})}
        if chosen.get("noise_variance") == "estimate":
            chosen["noise_variance"] = None
        # Whoever states the noise has said how far wells may lie. The paper's priors have no top.
        if chosen.get("noise_variance") is not None:
            chosen = {"noise": "multiplicative", "outliers": "keep"} | chosen
        if chosen.get("priors") == "paper":
            chosen.setdefault("top", "fixed")
        options = Options(**chosen)
        for model in options.models:
            model_named(model)
        if len(options.models) > 1 and not options.jacobian:
            raise InputError(
                "Models cannot be compared with the paper's likelihood, which gives no valid "
                "evidence. Use the standard method, or name one model."
            )
        if not isinstance(options.custom_priors, Mapping):
            raise InputError("custom_priors must map parameters' names to their priors.")
        for name, entry in options.custom_priors.items():
            custom_prior(name, entry)
        return options


def as_in_version_1(settings: Settings) -> Settings:
    """The same choices, with the defaults that held when version 1 of the files was written."""
    if settings.method == "paper":
        return settings
    return settings.changed(options=VERSION_1_OPTIONS | dict(settings.options))


def custom_prior(name: str, entry: Any) -> Prior:
    """A user's prior: `value` to fix it, or `low` and `high` with optional `mode` and `scale`."""
    place = f"The prior for {name}"
    keys = set(entry) if isinstance(entry, Mapping) else set()
    if keys != {"value"} and not {"low", "high"} <= keys <= {"low", "high", "mode", "scale"}:
        raise InputError(f"{place} needs either value, or low and high (and perhaps mode, scale).")
    if not all(is_between(entry[key]) for key in keys - {"scale"}):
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
    if priors in Options.param.priors.phrases:
        return {"priors": priors}
    content = read_toml(Path(priors))
    base = {"priors": content.pop("base")} if "base" in content else {}
    return base | {"custom_priors": content}
