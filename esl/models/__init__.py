"""The models as Param classes. Importing a model's file registers it in `MODELS`."""

from esl.models.base import MODELS, Model, model_named
from esl.models.damped import Damped
from esl.models.metabolic import Metabolic
from esl.models.protective import Protective
from esl.models.reduced import Reduced

# isort: split
# Last, so that menus list them last.
from esl.models.asymmetric import Asymmetric
from esl.models.stimulating import Stimulating

__all__ = [
    "MODELS",
    "Asymmetric",
    "Damped",
    "Metabolic",
    "Model",
    "Protective",
    "Reduced",
    "Stimulating",
    "model_named",
]
