"""Measurements inside a result file: two netCDF groups, and a part of the file's JSON header."""

from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
import pandas as pd

from esl.data.measurements import Measurements

_TREATED, _AS_READ = "observed_data", "wells_as_read"
_FLAGS = ("excluded", "kept")


def write_measurements(file: Any, measurements: Measurements) -> dict[str, Any]:
    """Add the groups to an open h5netcdf file, and return the entries for its header."""
    as_read, labels = measurements.as_read.copy(), {}
    # A screen repeats a few names very often, so each is stored once and the wells hold numbers.
    for name in as_read.select_dtypes(exclude=["number", "bool"]):
        codes, names = pd.factorize(as_read[name])
        as_read[name], labels[name] = codes.astype(np.int32), list(names)
    _write_table(file, _TREATED, measurements.table)
    if len(as_read):
        _write_table(file, _AS_READ, as_read)
    return {
        "data": {name: getattr(measurements, name) for name in ("source", "checksum", "simulated")},
        "notices": measurements.notices,
        "doubts": measurements.doubts,
        "columns": list(measurements.table),
        "as_read": {"columns": list(as_read) if len(as_read) else [], "labels": labels},
    }


def _write_table(file: Any, name: str, table: pd.DataFrame) -> None:
    group = file.create_group(name)
    group.dimensions = {"row": len(table)}
    for key, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            data = column.to_numpy(np.int8 if column.dtype == bool else None)
            group.create_variable(key, ("row",), data=data, fletcher32=True)
        else:
            group.create_variable(key, ("row",), h5py.string_dtype(), data=column.to_numpy(object))


def stored_measurements(header: dict[str, Any], read: Callable[[str, str], Any]) -> Measurements:
    """What `write_measurements` saved. `read` takes the names of a group and of a variable.

    Version 1 has the treated wells only, and `Measurements` fills in the columns that it lacks.
    """
    table = pd.DataFrame({name: read(_TREATED, name) for name in header["columns"]})
    flags = {name: bool for name in _FLAGS if name in table}
    stored = header.get("as_read", {"columns": []})
    as_read = pd.DataFrame({name: read(_AS_READ, name) for name in stored["columns"]})
    for name in as_read:
        if name in stored["labels"]:
            names = np.array(stored["labels"][name], object)
            as_read[name] = pd.Series(names[as_read[name]], dtype=object)
        elif name in _FLAGS:
            as_read[name] = as_read[name].astype(bool)
    return Measurements(
        table.astype(flags),
        **header["data"],
        notices=tuple(header["notices"]),
        doubts=tuple(header.get("doubts", ())),
        as_read=as_read,
    )
