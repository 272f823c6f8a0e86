"""A plate reader's column Time says when each well was read, not how long the drug acted."""

import numpy as np

from esl.data.findings import Findings
from esl.data.layouts.header import Body
from esl.data.layouts.headings import SHORTEST_COURSE_H, hours_in
from esl.data.numbers import is_number
from esl.data.options import ImportOptions
from esl.data.units import time_unit_in


def ignore_clocks(body: Body, options: ImportOptions, findings: Findings) -> None:
    for name in body.named("elapsed_h"):
        if name not in body.hints and _is_clock(body, name, options):
            body.roles[name] = "ignore"
            findings.note(
                f"'{name}' looks like the reader's clock, so it was not used as a time.", "columns"
            )


def _is_clock(body: Body, name: str, options: ImportOptions) -> bool:
    texts = [text for text in body.cells[name].unique()[:2000] if text]
    unit = time_unit_in(body.headings[name]) or options.time_unit or "hours"
    found = (hours_in(f"{text} {unit}" if is_number(text) else text) for text in texts)
    hours = np.unique([value for value in found if value is not None])
    with_colons = 2 * sum(":" in text for text in texts) > len(texts)
    if not len(hours):
        return with_colons  # dates, or times of day such as 2:15 PM
    span, last = np.ptp(hours), hours[-1]
    well_by_well = len(hours) > 4 and np.median(np.diff(hours)) < 2 / 60 and span < 12
    too_early = bool(options.treatment_h) and last < min(1, options.treatment_h)
    # "72:00:00" and "4:00:00" are durations, but "14:32:10" and "0:00:00" are not.
    whole_hours = last > 0 and (hours % 1 == 0).all()
    brief = last < 24 and span < SHORTEST_COURSE_H and not whole_hours
    return bool(well_by_well or too_early or (brief and (with_colons or unit == "seconds")))
