"""Parameter values as JSON: a flat map from names to numbers, with three optional further keys."""

import json
from collections.abc import Sequence

from esl.errors import InputError
from esl.models.base import PAPER_SUPPORT_DOSES, Model, model_named

VERSION = 1


def parameters_to_json(model: Model) -> str:
    header = {"version": VERSION, "model": model.key, "support_doses_uM": model.support_doses}
    return json.dumps(header | model.to_dict(), indent=2)


def parameters_from_json(
    content: str | bytes,
    source: str,
    key: str | None = None,
    design_support_doses: Sequence[float] | None = None,
) -> Model:
    """The model in a file. `key` and the design's non-zero support doses fill in what it omits."""
    try:
        values = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not a JSON file of parameters: {error}.") from error
    if not isinstance(values, dict):
        raise InputError(f'{source} must map names to numbers, as in {{"hill": 2}}.')
    if values.pop("version", VERSION) != VERSION:
        raise InputError(f"{source} was saved by a newer ESL. Update ESL to open it.")
    saved_key = values.pop("model", None)
    if not (key or saved_key):
        raise InputError(f'{source} names no model. Add "model": "reduced", or another.')
    model = model_named(str(key or saved_key))
    doses = values.pop("support_doses_uM", None)
    if doses is None:
        doses = _support_doses(values, design_support_doses)
    elif not isinstance(doses, list) or not all(isinstance(dose, int | float) for dose in doses):
        raise InputError(f"{source}: support_doses_uM must be a list of numbers.")
    try:
        result = model(doses, **values)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    supported = design_support_doses is None or len(design_support_doses) > 0
    missing = [
        name
        for name, quantity in result.quantities().items()
        if name not in values
        and quantity.neutral is None
        and (supported or quantity.needs in ("any", "drug"))
    ]
    if missing:
        raise InputError(f"{source} gives no value for {', '.join(missing)}.")
    return result


def _support_doses(values: dict[str, float], tested: Sequence[float] | None) -> Sequence[float]:
    """The design's support doses; or the paper's two, if the design has only some of these."""
    numbered = {name.rpartition("_")[2] for name in values} & {"2", "3"}
    if tested is None or (numbered == {"2"} and set(tested) <= set(PAPER_SUPPORT_DOSES)):
        return PAPER_SUPPORT_DOSES
    return tested
