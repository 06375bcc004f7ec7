"""Powers that vectorize. The C library's `pow` is called for one number at a time.

    x^p = exp(p log x),    log x = e log 2 + 2 artanh((m − 1)/(m + 1))  for x = m 2^e.

Both series are cut where the next term is below rounding, so the relative error is a few times
10⁻¹⁶ (1 + |p log x|).
"""

import math

import numpy as np

from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel
from compute.numerics.lanes import widest_vectors

_LOG_2 = math.log(2)
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LARGEST_LOG = 708.0
_ARTANH_SERIES = tuple(2 / (2 * n + 1) for n in range(9, -1, -1))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))


@inner_kernel
def exponential(x: float) -> float:
    """eˣ = 2ᵏ exp(x − k log 2), with 2ᵏ written straight into a float's exponent.

    It is 0 or infinity where the result would lose digits or overflow. NaN gives infinity.
    """
    doublings = np.rint(min(max(x, -_LARGEST_LOG), _LARGEST_LOG) / _LOG_2)
    rest = x - doublings * _LOG_2
    series = 0.0
    for n in range(len(_EXP_SERIES)):
        series = series * rest + _EXP_SERIES[n]
    scale = np.int64((np.int32(doublings) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    result = series * scale if x > -_LARGEST_LOG else 0.0
    return result if x < _LARGEST_LOG else math.inf


@inner_kernel
def raise_all(values: Floats, power: float) -> None:
    """In place. Zero, infinity and NaN fare as in `pow`, and a negative number gives NaN."""
    widest_vectors()
    at_zero = 0.0 if power > 0.0 else math.inf
    at_infinity = math.inf if power > 0.0 else 0.0
    for i in range(values.size):
        x = values[i]
        # Taking the exponent relative to √½ leaves a mantissa between √½ and √2.
        bits = np.float64(x).view(np.int64)
        exponent = (bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
        mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
        ratio = (mantissa - 1.0) / (mantissa + 1.0)
        series = 0.0
        for n in range(len(_ARTANH_SERIES)):
            series = series * (ratio * ratio) + _ARTANH_SERIES[n]
        result = exponential(power * (np.int32(exponent) * _LOG_2 + ratio * series))
        result = result if x < math.inf else at_infinity
        values[i] = result if x > 0.0 else (at_zero if x == 0.0 else math.nan)
