"""How kernels are compiled, and an exp and a log that the compiler can vectorise.

The C library's exp and log are calls, which keep a loop over particles scalar. These two are
inlined arithmetic, within a relative 1e-12 of NumPy's.
"""

import math
from typing import Any

import numba
from numba.extending import intrinsic

# Only fused multiply-add is allowed: the other fast-math flags would mishandle NaN and infinity.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
kernel = numba.njit(cache=True, **_OPTIONS)
inlined = numba.njit(forceinline=True, **_OPTIONS)

TILE = 256  # particles whose working arrays stay in the first-level cache

_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the lowest bits
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(10, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(17, 0, -2))
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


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
    value = 0.0
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


@inlined
def exp(x: float) -> float:
    """exp(x), held between exp(-300) and exp(300) so that no product turns subnormal and slow."""
    x = -300.0 if x < -300.0 else x
    x = 300.0 if x > 300.0 else x
    shifted = x * (1 / math.log(2)) + _ROUNDER
    doublings = shifted - _ROUNDER
    remainder = x - doublings * _LOG_2_HIGH - doublings * _LOG_2_LOW
    return polynomial(_EXP_SERIES, remainder) * _from_bits((_to_bits(shifted) + 1023) << 52)


@inlined
def log(x: float) -> float:
    """log(x) for finite x > 0. Zero gives about -709, and NaN stays NaN."""
    bits = _to_bits(x)
    doublings = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (doublings << 52))
    ratio = (mantissa - 1) / (mantissa + 1)
    value = numba.int32(doublings) * math.log(2) + ratio * polynomial(_ATANH_SERIES, ratio * ratio)
    return value if x >= 0 else math.nan
