"""An exp and a log that the compiler can vectorise.

The C library's are calls, which keep a loop over particles scalar. These two are inlined
arithmetic, within a relative 1e-12 of NumPy's.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from esl.numerics.compiled import inlined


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


_to_bits = _reinterpreting(numba.float64, numba.int64)
_from_bits = _reinterpreting(numba.int64, numba.float64)


@intrinsic
def polynomial(typing: Any, coefficients: Any, x: Any) -> Any:
    """In a kernel: Horner's rule for a tuple of coefficients, highest power first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, *others = cgutils.unpack_tuple(builder, arguments[0])
        for coefficient in others:
            product = builder.fmul(value, arguments[1], flags=["contract"])
            value = builder.fadd(product, coefficient, flags=["contract"])
        return value

    return numba.float64(coefficients, numba.float64), generate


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
