"""exp, log, sine and tanh on lanes of float64. numba would call the C library for each number."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from llvmlite import ir
from numba import extending, types

from evobridge.kernels.compiling import inlined
from evobridge.kernels.lanes import DOUBLES, KINDS, Lanes, as_lanes, binary, call_llvm, larger, smaller, spread

LARGEST_ANGLE = 1e6
"""Past this, `sine` gives NaN: π is split into too few pieces to reduce such an angle."""

_numba: Any = extending  # its decorators have no types
_KIND = KINDS[types.float64]
_BITS = ir.VectorType(ir.IntType(64), DOUBLES)
_ROOT_OF_HALF = 0x3FE6A09E667F3BCD
_ROUNDER = 1.5 * 2**52  # adding this rounds to a whole number, which is left in the last bits
_LN2 = 0.6931471803691238, 1.9082149292705877e-10  # the first pieces are short, so that their multiples are exact
_PI = 3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21
_TANH = 1.0, -1 / 3, 2 / 15, -17 / 315, 62 / 2835


def _economised(taylor: list[Fraction], terms: int, low: float, high: float) -> tuple[float, ...]:
    """Fewer terms that do as well from `low` to `high`: Chebyshev polynomials cancel the highest. The first is kept."""
    first, *rest = taylor
    stretch, shift = 2 / Fraction(high - low), Fraction(high + low) / Fraction(low - high)
    chebyshev: list[list[Any]] = [[Fraction(1)], [shift, stretch]]
    while len(chebyshev) < len(rest):
        columns: Any = zip([*chebyshev[-1], 0], [0, *chebyshev[-1]], [*chebyshev[-2], 0, 0], strict=True)
        chebyshev.append([2 * (shift * same + stretch * lower) - older for same, lower, older in columns])
    while len(rest) >= terms:
        top = chebyshev[len(rest) - 1]
        rest = [own - each * rest[-1] / top[-1] for own, each in zip(rest[:-1], top, strict=False)]
    return tuple(map(float, [first, *rest]))


_EXP = _economised([Fraction(1, math.factorial(k)) for k in range(15)], 11, -0.35, 0.35)
_ATANH = _economised([Fraction(2, 2 * k + 1) for k in range(12)], 7, 0, 0.03)
_SINE = _economised([Fraction((-1) ** k, math.factorial(2 * k + 1)) for k in range(13)], 8, 0, 2.47)


def _unary(build: Callable[[Any, Any], Any]) -> Any:
    return _numba.intrinsic(lambda typing, x: (_KIND(_KIND), lambda _, builder, __, given: build(builder, given[0])))


def _named(name: str) -> Any:
    return _unary(lambda builder, x: call_llvm(builder, f"llvm.{name}.{_KIND.suffix}", _KIND.vector, [x]))


def _each(number: int) -> Any:
    return _BITS([number] * DOUBLES)


def _exponent_bits(builder: Any, x: Any) -> Any:
    return builder.ashr(builder.sub(builder.bitcast(x, _BITS), _each(_ROOT_OF_HALF)), _each(52))


def _mantissa_of(builder: Any, x: Any) -> Any:
    bits = builder.sub(builder.bitcast(x, _BITS), builder.shl(_exponent_bits(builder, x), _each(52)))
    return builder.bitcast(bits, _KIND.vector)


def _if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *given[:2]), *given[2:])

    return _KIND(*[_KIND] * 4), emit


def _polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """From the constant term up. Even and odd terms are summed apart, which halves the wait for each result."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        def add_times(a: Any, b: Any, c: Any) -> Any:
            return call_llvm(builder, f"llvm.fmuladd.{_KIND.suffix}", _KIND.vector, [a, b, c])

        square, sums = builder.fmul(given[0], given[0]), [None, None]
        for k in reversed(range(len(coefficients))):
            term = as_lanes(context, builder, builder.extract_value(given[1], k), types.float64, _KIND)
            sums[k % 2] = term if sums[k % 2] is None else add_times(sums[k % 2], square, term)
        return add_times(sums[1], given[0], sums[0])

    return _KIND(_KIND, coefficients), emit


def _sign_flipped(builder: Any, x: Any, rounded: Any) -> Any:
    sign = builder.shl(builder.bitcast(rounded, _BITS), _each(63))
    return builder.bitcast(builder.xor(builder.bitcast(x, _BITS), sign), x.type)


_negated_if_odd = binary(_sign_flipped)
root, absolute, _nearest = _named("sqrt"), _named("fabs"), _named("rint")
if_less, _series = _numba.intrinsic(_if_less), _numba.intrinsic(_polynomial)
_exponent = _unary(lambda builder, x: builder.sitofp(_exponent_bits(builder, x), _KIND.vector))
_mantissa = _unary(_mantissa_of)
"""x is mantissa × 2^exponent, with the mantissa from √½ to √2."""
_as_exponent = _unary(lambda builder, x: builder.bitcast(builder.shl(builder.bitcast(x, _BITS), _each(52)), x.type))


@inlined
def exp(x: Lanes) -> Lanes:
    x = smaller(710.0, larger(-746.0, x))
    n = _nearest(x * (1 / math.log(2)))
    half = _nearest(n * 0.5)  # in two steps, since 2ⁿ itself may be out of range
    near_one = _series(x - n * _LN2[0] - n * _LN2[1], _EXP)
    return near_one * _as_exponent(half + (_ROUNDER + 1023)) * _as_exponent(n - half + (_ROUNDER + 1023))


@inlined
def log(x: Lanes) -> Lanes:
    zero, tiny = spread(0.0), spread(1e-300)
    normal = if_less(x, tiny, x * 2.0**100, x)
    n, mantissa = _exponent(normal) - if_less(x, tiny, spread(100.0), zero), _mantissa(normal)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    found = n * _LN2[0] + (s * _series(s * s, _ATANH) + n * _LN2[1])
    return if_less(zero, x, if_less(x, spread(math.inf), found, x), if_less(x, zero, spread(math.nan), x - math.inf))


@inlined
def sine(x: Lanes, shift: float) -> Lanes:
    """sin(x + shift × π), for a shift of 0 or, which gives the cosine, ½."""
    rounded = x * (1 / math.pi) + shift + _ROUNDER
    turns = rounded - _ROUNDER - shift
    r = _negated_if_odd(x - turns * _PI[0] - turns * _PI[1] - turns * _PI[2], rounded)
    return if_less(absolute(x), spread(LARGEST_ANGLE), r * _series(r * r, _SINE), spread(math.nan))


@inlined
def tanh(x: Lanes) -> Lanes:
    return if_less(absolute(x), spread(0.04), x * _series(x * x, _TANH), 1.0 - 2.0 / (exp(x + x) + 1.0))
