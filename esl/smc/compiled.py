"""How kernels are compiled, and an exp and a log that the compiler can vectorise.

The C library's exp and log are calls, which keep a loop over particles scalar. These two are
inlined arithmetic, within a relative 1e-12 of NumPy's.
"""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, is_jitted

# Only fused multiply-add is allowed: the other fast-math flags would mishandle NaN and infinity.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
inlined = numba.njit(forceinline=True, **_OPTIONS)


def kernel(function: Any, **options: Any) -> Any:
    """Compiled once and cached. It runs without the interpreter's lock."""
    return numba.njit(cache=True, **_OPTIONS | options)(_stamped(function))


def brief(function: Any) -> Any:
    """A kernel that ends sooner than another thread could take over the lock, and so keeps it."""
    return kernel(function, nogil=False)


def elementwise(scalar: Any) -> Any:
    """An inlined function as one that broadcasts over arrays."""
    return numba.vectorize(cache=True)(_stamped(scalar.py_func))


def _stamped(function: Any) -> Any:
    """Numba would not notice a change in code that it inlined from another file."""
    sources = b"".join(map(Path.read_bytes, sorted(_source_files(function.__globals__))))
    function.__qualname__ += f"_{zlib.crc32(sources):x}"
    return function


def _source_files(namespace: dict[str, Any]) -> set[Path]:
    used = (item.py_func.__globals__ for item in namespace.values() if is_jitted(item))
    others = {other["__file__"]: other for other in used if other is not namespace}
    return {Path(namespace["__file__"])}.union(*map(_source_files, others.values()))


TILE = 256  # particles whose working arrays stay in the first-level cache

# Having freed one block this large, glibc keeps freed arrays for reuse. Otherwise it hands each
# back to the system, and a sampler spends up to a quarter of its time on page faults.
np.empty(30 * 2**20, np.uint8)


def fitted_polynomial(
    function: Callable[[Any], Any], low: float, high: float, degree: int
) -> tuple[float, ...]:
    """Nearly the best polynomial on an interval, highest power first."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist())


_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves a float's exponent field in the lowest bits
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# The leading terms are exact, which keeps exp(x) − 1 and log(1 + x) accurate for small x.
_EXP_SERIES = (
    *fitted_polynomial(lambda x: (np.expm1(x) - x) / x**2, -0.347, 0.347, 7),
    1.0,
    1.0,
)
_ATANH_SERIES = (
    *fitted_polynomial(lambda x: sum(2 * x**k / (2 * k + 3) for k in range(12)), 0, 0.0295, 5),
    2.0,
)


def _reinterpreting(source: Any, result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return intrinsic(lambda context, value: (result(source), generate))


@intrinsic
def use_wide_vectors(typing: Any) -> Any:
    """Call first in a kernel to allow 512-bit vectors, which LLVM otherwise leaves unused."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` knows no attributes with values. Other processors ignore this one.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.none(), generate


_to_bits = _reinterpreting(numba.float64, numba.int64)
_from_bits = _reinterpreting(numba.int64, numba.float64)


@inlined
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule, highest power first."""
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


@inlined
def exp(x: float) -> float:
    """exp(x), held between exp(-300) and exp(300) so that no product turns subnormal and slow."""
    x = -300.0 if x < -300.0 else x
    x = 300.0 if x > 300.0 else x
    shifted = x * (1 / math.log(2)) + _ROUNDER
    doublings = shifted - _ROUNDER
    remainder = x - doublings * math.log(2)
    return polynomial(_EXP_SERIES, remainder) * _from_bits(_to_bits(shifted) << 52)


@inlined
def split(x: float) -> tuple[float, int]:
    """A positive x as a mantissa within a factor √2 of one, and a power of two."""
    bits = _to_bits(x)
    doublings = (bits - _ROOT_HALF_BITS) >> 52
    return _from_bits(bits - (doublings << 52)), numba.int32(doublings)


@inlined
def log(x: float) -> float:
    """log(x) for finite x > 0. Zero gives about -709, and NaN stays NaN."""
    mantissa, doublings = split(x)
    ratio = (mantissa - 1) / (mantissa + 1)
    value = doublings * math.log(2) + ratio * polynomial(_ATANH_SERIES, ratio * ratio)
    return value if x >= 0 else math.nan


@inlined
def add_multiple(total: Any, multiple: float, values: Any) -> None:
    for index in range(len(total)):
        total[index] += multiple * values[index]
