"""The result file: netCDF-4 in ArviZ's layout, with `condition` as a dimension. No pickle.

A condition that was fitted in several experiments takes one place in that dimension for each.
Draws are stored in single precision where that loses nothing.
"""

import io
import json
import math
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
_SLAB_VALUES = 2**20  # written at once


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
    write_result(result, buffer := io.BytesIO())
    with atomic_write(Path(path), overwrite=overwrite) as scratch:
        scratch.write_bytes(buffer.getbuffer())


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
            _write_weights(file, labels, [fit.weights for fit in fits])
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


def _group(file: Any, name: str, labels: list[str], shape: tuple[int, ...]) -> Any:
    group, (chains, draws) = file.create_group(name), shape
    group.dimensions = {"chain": chains, "draw": draws, "condition": len(labels)}
    group.create_variable("chain", ("chain",), data=np.arange(chains))
    group.create_variable("draw", ("draw",), data=np.arange(draws))
    group.create_variable(
        "condition", ("condition",), h5py.string_dtype(), data=np.array(labels, object)
    )
    return group


def _write_draws(file: Any, name: str, labels: list[str], columns: list[dict[str, Array]]) -> None:
    """A parameter that a condition does not estimate is NaN there."""
    shape = next(iter(columns[0].values())).shape
    group = _group(file, name, labels, shape)
    for key in dict.fromkeys(key for condition in columns for key in condition):
        _write_variable(group, key, shape, [condition.get(key) for condition in columns], np.nan)


def _write_weights(file: Any, labels: list[str], weights: list[Array]) -> None:
    shape, equal = weights[0].shape, 1 / weights[0].size
    unequal = [None if (own == equal).all() else own for own in weights]
    group = _group(file, "sample_stats", labels, shape)
    # With this attribute, other programs would take equal weights for missing ones.
    del _write_variable(group, "weight", shape, unequal, equal).attrs["_FillValue"]


def _write_variable(
    group: Any, name: str, shape: tuple[int, ...], arrays: list[Array | None], fill: float
) -> Any:
    """A condition that has no array reads as `fill`, and takes no space."""
    present = [(place, array) for place, array in enumerate(arrays) if array is not None]
    single = np.isnan(fill) and all((one.astype(np.float32) == one).all() for _, one in present)
    variable = group.create_variable(
        name,
        ("chain", "draw", "condition"),
        np.float32 if single else float,
        fillvalue=fill,
        chunks=(*shape, 1),
        fletcher32=True,
    )
    # Each write is slow, so neighbouring conditions go together.
    most = max(_SLAB_VALUES // math.prod(shape), 1)
    for _, own in groupby(enumerate(present), lambda item: (item[1][0] - item[0], item[0] // most)):
        places, slab = zip(*(one for _, one in own), strict=True)
        variable[:, :, places[0] : places[-1] + 1] = np.stack(slab, axis=-1)
    return variable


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
        self._options: dict[str, Options] = {}  # a screen's conditions share theirs

    def _dataset(self, *path: str) -> h5py.Dataset:
        node = self._file
        for name in path:
            if "/" in name or not isinstance(node.get(name, getlink=True), h5py.HardLink):
                raise KeyError(name)
            node = node[name]
        if node.is_virtual or node.external or node.compression:
            raise ValueError("indirect storage")
        return node

    def _opened(self, group: str, name: str) -> h5py.Dataset:
        if (group, name) not in self._datasets:
            self._datasets[group, name] = self._dataset(group, name)
        return self._datasets[group, name]

    def _spend(self, size: int) -> None:
        self._budget -= size
        if self._budget < 0:
            raise ValueError("more data declared than stored")

    def _read(self, group: str, name: str) -> Any:
        dataset = self._opened(group, name)
        self._spend(dataset.nbytes)
        return dataset.asstr()[:] if h5py.check_string_dtype(dataset.dtype) else dataset[:]

    def _draws(self, group: str, name: str, index: int) -> Array:
        dataset = self._opened(group, name)
        self._spend(dataset.nbytes // dataset.shape[2])
        return np.asarray(dataset[:, :, index], float)

    def _weights(self, index: int, samples: dict[str, Array]) -> Array:
        """Equal weights take no space in the file, so the samples vouch for their size."""
        dataset = self._opened("sample_stats", "weight")
        if {sample.shape for sample in samples.values()} != {dataset.shape[:2]}:
            raise ValueError("weights and samples differ in shape")
        return dataset[:, :, index]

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
        if (key := json.dumps(entry["options"])) not in self._options:
            self._options[key] = Options(**entry["options"])
        options = self._options[key]
        samples = {name: self._draws("posterior", name, index) for name in names}
        return Fit(
            condition=condition,
            options=options,
            wells=split_experiments(data.wells(condition), options)[entry["experiment"]],
            outliers=tuple(entry["outliers"]),
            support_doses=tuple(entry["support_doses"]),
            samples=samples,
            weights=self._weights(index, samples),
            prior_samples={name: self._draws("prior", name, index)[0] for name in names},
            bounds={name: tuple(ends) for name, ends in entry["bounds"].items()},
            reference=entry["reference"] and Condition(*entry["reference"]),
            **{name: entry[name] for name in _PLAIN_FIELDS},
        )
