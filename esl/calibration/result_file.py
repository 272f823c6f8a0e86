"""The result file: netCDF-4 in ArviZ's layout, with `condition` as a dimension. No pickle.

A condition that was fitted in several experiments takes one place in that dimension for each.
"""

import io
import json
from itertools import groupby
from pathlib import Path
from typing import IO, Any, BinaryIO

import h5netcdf
import h5py
import numpy as np

from esl.calibration.experiments import join_experiments, split_experiments
from esl.calibration.fit import Fit
from esl.calibration.options import Options
from esl.calibration.result import Result
from esl.calibration.settings import Settings, as_in_version_1
from esl.data import Condition, Measurements
from esl.data.storage import stored_measurements, write_measurements
from esl.errors import InputError
from esl.files import atomic_write
from esl.numerics import Array

FORMAT, VERSION = "esl-result", 2
_PLAIN_FIELDS = ("model_key", "fixed", "priors", "evidence", "sampling_seconds", "experiment")
_NESTED_FIELDS = ("condition", "reference", "support_doses", "bounds", "outliers")


def save_result(result: Result, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a result file, whole or not at all.

    Args:
        result: From `calibrate`.
        path: The file to write, by custom ending in `.nc`.
        overwrite: Whether to replace a file that exists.

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> esl.save_result(result, "example.nc", overwrite=True)
    """
    # Made in memory first, because HDF5 does not recover from a full disk.
    content = result_bytes(result)
    with atomic_write(Path(path), overwrite=overwrite) as scratch:
        scratch.write_bytes(content)


def result_bytes(result: Result) -> bytes:
    write_result(result, buffer := io.BytesIO())
    return buffer.getvalue()


def write_result(result: Result, stream: IO[bytes]) -> None:
    fits = [part for fit in result.fits for part in fit.experiments]
    labels = [
        f"{fit.condition.label}, experiment {part.experiment}" if fit.parts else fit.condition.label
        for fit in result.fits
        for part in fit.experiments
    ]
    with h5netcdf.File(stream, "w") as file:
        header = _header(result) | write_measurements(file, result.measurements)
        file.attrs.update(format=FORMAT, format_version=VERSION, study=json.dumps(header))
        if fits:
            _write_draws(file, "posterior", labels, [dict(fit.samples) for fit in fits])
            _write_draws(file, "sample_stats", labels, [{"weight": fit.weights} for fit in fits])
            priors = [{name: row[None] for name, row in fit.prior_samples.items()} for fit in fits]
            _write_draws(file, "prior", labels, priors)


def _header(result: Result) -> dict[str, Any]:
    return {
        "versions": result.versions,
        "settings": result.settings.to_dict(),
        "failures": list(result.failures.items()),
        "annotations": result.annotations,
        "fits": [
            {name: getattr(part, name) for name in (*_PLAIN_FIELDS, *_NESTED_FIELDS)}
            | {"options": part.options.to_dict(), "lost": fit.lost}
            for fit in result.fits
            for part in fit.experiments
        ],
    }


def _write_draws(file: Any, name: str, labels: list[str], columns: list[dict[str, Array]]) -> None:
    """A parameter that a condition does not estimate is NaN there, and takes no space."""
    chains, draws = next(iter(columns[0].values())).shape
    group = file.create_group(name)
    group.dimensions = {"chain": chains, "draw": draws, "condition": len(labels)}
    group.create_variable("chain", ("chain",), data=np.arange(chains))
    group.create_variable("draw", ("draw",), data=np.arange(draws))
    group.create_variable(
        "condition", ("condition",), h5py.string_dtype(), data=np.array(labels, object)
    )
    for key in dict.fromkeys(key for condition in columns for key in condition):
        variable = group.create_variable(
            key,
            ("chain", "draw", "condition"),
            float,
            fillvalue=np.nan,
            chunks=(chains, draws, 1),
            fletcher32=True,
        )
        for index, condition in enumerate(columns):
            if key in condition:
                variable[:, :, index] = condition[key]


def load_result(path: str | Path) -> Result:
    """Open a result that this or any earlier version saved.

    Args:
        path: A file from `save_result`, `esl calibrate` or the dashboard.

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> esl.save_result(result, "example.nc", overwrite=True)
        >>> len(esl.load_result("example.nc").fits)
        4
    """
    try:
        with Path(path).open("rb") as stream:
            return read_result(stream, str(path))
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}.") from error


def read_result(stream: BinaryIO, name: str) -> Result:
    foreign = InputError(f"{name} is not an ESL result. Results are the .nc files that ESL saves.")
    if not b"\x89HDF\r\n\x1a\n".startswith(stream.read(8)):
        raise foreign
    size = stream.seek(0, io.SEEK_END)
    try:
        with h5py.File(stream, "r") as file:
            if _text(file.attrs.get("format", "")) != FORMAT:
                raise foreign
            if np.max(file.attrs["format_version"]) > VERSION:
                raise InputError(f"{name} was saved by a newer ESL. Update ESL to open it.")
            return _Reader(file, size).result()
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(
            f"{name} is cut short or damaged. Copy it again from its source, or calibrate again."
        ) from error


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


class _Reader:
    """Reads only what the file itself holds: no links to other files, no more than its size."""

    def __init__(self, file: h5py.File, size: int) -> None:
        self._file, self._budget = file, size
        self._datasets: dict[tuple[str, str], h5py.Dataset] = {}

    def _dataset(self, *path: str) -> h5py.Dataset:
        node = self._file
        for name in path:
            if "/" in name or not isinstance(node.get(name, getlink=True), h5py.HardLink):
                raise KeyError(name)
            node = node[name]
        if node.is_virtual or node.external or node.compression:
            raise ValueError("indirect storage")
        return node

    def _read(self, group: str, name: str, index: int | None = None) -> Any:
        if (group, name) not in self._datasets:
            self._datasets[group, name] = self._dataset(group, name)
        dataset = self._datasets[group, name]
        self._budget -= dataset.nbytes // (1 if index is None else dataset.shape[2])
        if self._budget < 0:
            raise ValueError("more data declared than stored")
        if index is not None:
            return dataset[:, :, index]
        return dataset.asstr()[:] if h5py.check_string_dtype(dataset.dtype) else dataset[:]

    def result(self) -> Result:
        header = json.loads(_text(self._file.attrs["study"]))
        data = stored_measurements(header, self._read)
        settings = Settings(**header["settings"])
        if np.max(self._file.attrs["format_version"]) == 1:
            settings = as_in_version_1(settings)
            for entry in header["fits"]:
                options = settings.options_for(entry["condition"][0]).to_dict() | entry["options"]
                entry |= {"options": options, "experiment": "", "outliers": [], "lost": {}}
        fits = []
        for _, own in groupby(enumerate(header["fits"]), lambda item: item[1]["condition"]):
            entries = list(own)
            parts = [self._fit(entry, index, data) for index, entry in entries]
            fits.append(join_experiments(parts, entries[0][1]["lost"]))
        return Result(
            data,
            settings,
            tuple(fits),
            {Condition(*names): message for names, message in header["failures"]},
            header["versions"],
            header["annotations"],
        )

    def _fit(self, entry: dict[str, Any], index: int, data: Measurements) -> Fit:
        condition, names = Condition(*entry["condition"]), entry["priors"]
        options = Options(**entry["options"])
        return Fit(
            condition=condition,
            options=options,
            wells=split_experiments(data.wells(condition), options)[entry["experiment"]],
            outliers=tuple(entry["outliers"]),
            support_doses=tuple(entry["support_doses"]),
            samples={name: self._read("posterior", name, index) for name in names},
            weights=self._read("sample_stats", "weight", index),
            prior_samples={name: self._read("prior", name, index)[0] for name in names},
            bounds={name: tuple(ends) for name, ends in entry["bounds"].items()},
            reference=entry["reference"] and Condition(*entry["reference"]),
            **{name: entry[name] for name in _PLAIN_FIELDS},
        )
