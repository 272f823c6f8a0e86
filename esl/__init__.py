"""The environmental stress level model of chemoresistance, and its Bayesian calibration."""

from importlib import import_module
from typing import Any

__version__ = "1.1.0"

# Imported on first use, so that `esl --help` and a cluster's workers load only what they need.
_HOMES = {
    "esl.analysis.summary": ["summarize"],
    "esl.api": [
        "calibrate",
        "compare",
        "holoviews_figures",
        "predict",
        "read_measurements",
        "samples",
        "suggest_wells",
    ],
    "esl.calibration.result_file": ["load_result", "save_result"],
    "esl.errors": ["InputError"],
    "esl.models": ["Damped", "Metabolic", "Protective", "Reduced"],
    "esl.models.framework": ["Factor", "Growth", "Phase", "simulate_environment"],
    "esl.report.bundle": ["write_report"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'esl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
