"""From a lab's own file to checked measurements."""

from esl.data.design import read_design
from esl.data.export import tidy, to_csv
from esl.data.findings import Column
from esl.data.limits import MAX_FILE_BYTES
from esl.data.measurements import (
    CONDITION_COLUMNS,
    DESIGN_COLUMNS,
    TIDY_COLUMNS,
    Condition,
    Measurements,
)
from esl.data.options import ImportOptions, Question
from esl.data.reading import Reading, inspect, read_measurements
from esl.data.roles import ROLES

__all__ = [
    "CONDITION_COLUMNS",
    "DESIGN_COLUMNS",
    "MAX_FILE_BYTES",
    "ROLES",
    "TIDY_COLUMNS",
    "Column",
    "Condition",
    "ImportOptions",
    "Measurements",
    "Question",
    "Reading",
    "inspect",
    "read_design",
    "read_measurements",
    "tidy",
    "to_csv",
]
