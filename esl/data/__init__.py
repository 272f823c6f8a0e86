"""From a lab's own file to checked measurements."""

from esl.data.combining import combine
from esl.data.design import design_for, read_design
from esl.data.dose_units import dose_in_words, suitable_unit, with_dose_units
from esl.data.export import tidy, to_csv
from esl.data.findings import Column
from esl.data.growth import FEWEST_DOUBLINGS, gr_values
from esl.data.limits import MAX_FILE_BYTES
from esl.data.measurements import (
    CONDITION_COLUMNS,
    DESIGN_COLUMNS,
    TIDY_COLUMNS,
    Condition,
    Measurements,
)
from esl.data.options import ImportOptions, Question
from esl.data.outcome import Reading
from esl.data.reading import inspect
from esl.data.roles import ROLES
from esl.data.sources import read_measurements

__all__ = [
    "CONDITION_COLUMNS",
    "DESIGN_COLUMNS",
    "FEWEST_DOUBLINGS",
    "MAX_FILE_BYTES",
    "ROLES",
    "TIDY_COLUMNS",
    "Column",
    "Condition",
    "ImportOptions",
    "Measurements",
    "Question",
    "Reading",
    "combine",
    "design_for",
    "dose_in_words",
    "gr_values",
    "inspect",
    "read_design",
    "read_measurements",
    "suitable_unit",
    "tidy",
    "to_csv",
    "with_dose_units",
]
