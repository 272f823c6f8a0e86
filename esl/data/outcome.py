"""How an attempt to read ends: with measurements, with questions, or with an error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd

from esl.data.controls import ControlError
from esl.data.curve_checks import curve_warnings
from esl.data.findings import Findings, UnansweredError
from esl.data.measurements import Measurements
from esl.data.options import OptionError
from esl.errors import InputError

UNFORESEEN = "The file's layout was not understood. Copy the measurements into the template."


@dataclass
class Reading(Findings):
    """All that was understood of a file. It has measurements, or questions, or an error."""

    error: str = ""
    measurements: Measurements | None = None
    untreated: pd.DataFrame | None = None  # the wells as read, if the error is that none is treated
    about_curves: list[str] = field(default_factory=list)  # warnings that more data may lift

    @classmethod
    def of(cls, measurements: Measurements) -> "Reading":
        """Earlier measurements, to which more can be added with `combine`."""
        about_curves = curve_warnings(measurements.in_own_units)
        return cls(
            measurements=measurements,
            notices=[
                text
                for text in measurements.notices
                if text not in (*about_curves, *measurements.doubts)
            ],
            warnings=[*measurements.doubts, *about_curves],
            doubts=list(measurements.doubts),
            about_curves=about_curves,
        )

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Record whatever stops the reading, instead of raising it."""
        try:
            yield
        except UnansweredError:
            pass
        except InputError as error:
            self.error, self.questions = str(error).strip(), []
            self.controls_failed = isinstance(error, ControlError)
            if isinstance(error, OptionError):
                self.remedies[self.error] = error.option
        except Exception:  # a layout that nobody foresaw must not take the page down
            logging.getLogger(__name__).debug("Could not read a file", exc_info=True)
            self.error, self.questions = UNFORESEEN, []

    def finish(self, table: pd.DataFrame, as_read: pd.DataFrame, simulated: bool) -> None:
        """Make the measurements, with every message so far."""
        self.about_curves = curve_warnings(table)
        self.warnings += self.about_curves
        self.measurements = Measurements(
            table,
            simulated=simulated,
            notices=(*self.notices, *self.dropped_in_words(), *self.warnings),
            doubts=tuple(self.doubts),
            as_read=as_read,
        )
