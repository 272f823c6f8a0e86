"""Names and doses that are written only on the first row of their block, as merged cells export."""

import numpy as np

from esl.data.findings import Findings
from esl.data.layouts.header import Body
from esl.data.roles import NAME_ROLES

_FEWEST_ROWS = 3  # of a block; with two, the empty cell could as well mean "none"


def fill_down(body: Body, findings: Findings) -> None:
    for name in body.named("dose", "experiment", "treatment_h", "elapsed_h", *NAME_ROLES):
        column = body.cells[name]
        starts = np.flatnonzero(column.to_numpy() != "")
        if len(starts) < 2 or starts[0] > 0:
            continue
        lengths = np.diff([*starts, len(column)])
        if lengths.min() < _FEWEST_ROWS:
            continue
        labels = column.to_numpy()[starts]
        # Rows without a dose may be blanks or notes, unless every dose has as many.
        uneven = body.roles[name] == "dose" and lengths.min() < lengths.max()
        if not uneven and (labels[1:] != labels[:-1]).all():
            body.cells = body.cells.assign(**{name: np.repeat(labels, lengths)})
            findings.note(f"The empty cells under '{name}' continue the one above them.")
