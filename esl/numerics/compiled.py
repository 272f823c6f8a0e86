"""How kernels are compiled and cached."""

import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, is_jitted

TILE = 256  # particles whose working arrays stay in the first-level cache
SCRATCH_ROWS = 9  # working rows of TILE values that a kernel lends to each of its stages

# Only fused multiply-add is allowed: the other fast-math flags would mishandle NaN and infinity.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
inlined = numba.njit(forceinline=True, _nrt=False, **_OPTIONS)
# A part of a kernel that loops over arrays. Numba copies its body into the kernel, where a call
# would have it optimised twice: alone, and again in its caller.
stage = numba.njit(inline="always", **_OPTIONS)


def kernel(function: Any, **options: Any) -> Any:
    """Compiled once and cached. It runs without the interpreter's lock.

    Where no folder can be written, it is compiled in each session instead.
    """
    compiled = numba.njit(**_OPTIONS | options)(_stamped(function))
    with suppress(RuntimeError):
        compiled.enable_caching()
    return compiled


def lean_kernel(function: Any, **options: Any) -> Any:
    """A kernel that makes no arrays, but fills those that it is given.

    It counts no references, and so compiles several times sooner. Every newcomer waits for the
    sampler's kernels, so they are of this kind and keep to plain loops: an array expression, a
    slice assignment or a `max` would cost up to seconds each.
    """
    return kernel(function, _nrt=False, **options)


def _stamped(function: Any) -> Any:
    """Numba would not notice a change in code that it inlined from another file."""
    files = _source_files(function.__globals__) | {Path(__file__)}
    sources = b"".join(map(Path.read_bytes, sorted(files)))
    function.__qualname__ += f"_{zlib.crc32(sources):x}"
    return function


def _source_files(namespace: dict[str, Any]) -> set[Path]:
    used = (item.py_func.__globals__ for item in namespace.values() if is_jitted(item))
    others = {other["__file__"]: other for other in used if other is not namespace}
    return {Path(namespace["__file__"])}.union(*map(_source_files, others.values()))


# Having freed one block this large, glibc keeps freed arrays for reuse. Otherwise it hands each
# back to the system, and a sampler spends up to a quarter of its time on page faults.
np.empty(30 * 2**20, np.uint8)


@intrinsic
def use_wide_vectors(typing: Any) -> Any:
    """Call first in a kernel to allow 512-bit vectors, which LLVM otherwise leaves unused."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` knows no attributes with values. Other processors ignore this one.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.none(), generate


@inlined
def add_multiple(total: Any, multiple: float, values: Any) -> None:
    for index in range(len(total)):
        total[index] += multiple * values[index]
