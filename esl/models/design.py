"""What a model's equations take: doses and times, and parameter values for many particles."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from esl.numerics import Array

HOURS_PER_DAY = 24


def log_dose(dose: ArrayLike) -> Array:
    """A logarithm that stays finite at zero, and is so low there that no Hill function answers."""
    dose = np.asarray(dose, dtype=float)
    return np.log(dose, out=np.full(dose.shape, -1e30), where=dose > 0)


class Design(NamedTuple):
    """The distinct points of an experiment, sorted by support dose, dose and time.

    Replicate wells share a point. Point i has the dose `doses[dose_index[i]]`, and likewise its
    support dose. A result with one row for each point has one for each well as `result[rows]`.
    """

    doses: Array
    support_doses: Array
    log_doses: Array
    dose_index: NDArray[np.intp]
    support_index: NDArray[np.intp]
    treatment_days: Array
    growth_days: Array
    rows: NDArray[np.intp]  # the point of each row that the design was made from

    @classmethod
    def of(
        cls, dose: ArrayLike, support_dose: ArrayLike, treatment_h: ArrayLike, growth_h: ArrayLike
    ) -> "Design":
        """The arguments broadcast against each other, and are flattened."""
        columns = np.broadcast_arrays(support_dose, dose, treatment_h, growth_h)
        table = np.array([column.ravel() for column in columns], dtype=float)
        order = np.lexsort(table[::-1])
        distinct = np.append(True, np.diff(table[:, order]).any(axis=0))
        rows = np.empty(len(order), dtype=np.intp)
        rows[order] = np.cumsum(distinct) - 1
        points = np.take(table, order[distinct], axis=1)
        support_doses, support_index = np.unique(points[0], return_inverse=True)
        doses, dose_index = np.unique(points[1], return_inverse=True)
        treatment, growth = points[2:] / HOURS_PER_DAY
        return cls(
            doses,
            support_doses,
            log_dose(doses),
            dose_index,
            support_index,
            treatment,
            growth,
            rows,
        )

    def by_support_dose(self) -> Iterator[tuple[slice, Array, Array]]:
        """For each support dose: its points, their main doses, and itself as an array of one."""
        ends = np.cumsum(np.bincount(self.support_index)).tolist()
        for level, points in enumerate(map(slice, [0, *ends], ends)):
            yield points, self.doses[self.dose_index[points]], self.support_doses[level, None]


@dataclass(frozen=True, eq=False)
class Values:
    """Each parameter's value for every particle. `name_k` belongs to the k-th support dose."""

    columns: Mapping[str, Array]
    support_doses: tuple[float, ...] = ()

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def take(self, particles: slice | NDArray[np.intp]) -> "Values":
        columns = {name: column[particles] for name, column in self.columns.items()}
        return Values(columns, self.support_doses)

    def replacing(self, **constants: float) -> "Values":
        filled = {name: np.full(len(self), float(value)) for name, value in constants.items()}
        return Values({**self.columns, **filled}, self.support_doses)

    def by_support_dose(self, name: str, doses: Array) -> Array:
        """One row per dose: zero at dose 0, linear between the known doses, constant above them."""
        levels = range(1, len(self.support_doses) + 1)
        known = tuple(level for level in levels if f"{name}_{level}" in self.columns)
        rows = [np.zeros(len(self)), *(self.columns[f"{name}_{level}"] for level in known)]
        places = _places(self.support_doses, known, tuple(doses.tolist()))
        return np.array(
            [
                (1 - share) * rows[below] + share * rows[below + 1] if share else rows[below]
                for below, share in places
            ]
        )


@lru_cache(256)
def _places(
    support_doses: tuple[float, ...], known: tuple[int, ...], doses: tuple[float, ...]
) -> list[tuple[int, float]]:
    """For each dose: the known level below it, and how far it lies towards the next."""
    knots = [0.0, *(support_doses[level - 1] for level in known)]
    return [
        (int(place), place % 1) for place in np.interp(doses, knots, range(len(knots))).tolist()
    ]
