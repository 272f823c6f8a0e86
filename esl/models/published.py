"""The paper's six calibrated conditions."""

import json
from dataclasses import dataclass
from functools import cache

from esl.files import DATA
from esl.models.base import PAPER_SUPPORT_DOSES, Model, model_named

CITATION = (
    "Schönfeld S, Scarabosio L, Özkan A, Rylander MN, Kuttler C. Using systemic modeling and "
    "Bayesian calibration to investigate the role of the tumor microenvironment on chemoresistance."
)


@dataclass(frozen=True, eq=False)
class Published:
    cell_line: str
    environment: str
    model: str
    parameters: dict[str, float]
    not_published: list[str]

    def instance(self) -> Model:
        return model_named(self.model)(PAPER_SUPPORT_DOSES, **self.parameters)


@cache
def published_conditions() -> tuple[Published, ...]:
    content = json.loads((DATA / "published.json").read_text(encoding="utf-8"))
    return tuple(Published(**condition) for condition in content["conditions"])
