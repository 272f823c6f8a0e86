"""The models as Param classes. Importing a model's file registers it in `MODELS`."""

from esl.models.base import MODELS, Model, model_named
from esl.models.damped import Damped
from esl.models.metabolic import Metabolic
from esl.models.protective import Protective
from esl.models.reduced import Reduced

__all__ = ["MODELS", "Damped", "Metabolic", "Model", "Protective", "Reduced", "model_named"]
