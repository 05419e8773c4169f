"""LLVM instructions for arithmetic on eight doubles at once, and the derivative of each operation.

LLVM splits the vectors to suit the processor, so this is the same code with AVX-512, AVX2 or NEON.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

WIDTH = 8
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
BITS = ir.VectorType(ir.IntType(64), WIDTH)

_CONTRACT = ("contract",)
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


class Pair(NamedTuple):
    """A vector and its derivative along one direction; None stands for a derivative of zero."""

    value: Any
    slope: Any = None


def constant(number: float, kind: ir.VectorType = VECTOR) -> Any:
    return ir.Constant(kind, [number] * WIDTH)


def shuffle(b: ir.IRBuilder, first: Any, second: Any, picks: Sequence[int]) -> Any:
    return b.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), list(picks)))


def broadcast(b: ir.IRBuilder, scalar: Any) -> Any:
    vector = b.insert_element(ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined), scalar, ir.IntType(32)(0))
    return shuffle(b, vector, vector, [0] * WIDTH)


def _builtin(b: ir.IRBuilder, name: str, x: Any) -> Any:
    function = cgutils.get_or_insert_function(b.module, ir.FunctionType(VECTOR, [VECTOR]), f"llvm.{name}.v{WIDTH}f64")
    return b.call(function, [x])


def _times(b: ir.IRBuilder, x: Any, y: Any) -> Any:
    return None if x is None or y is None else b.fmul(x, y, flags=_CONTRACT)


def _plus(b: ir.IRBuilder, x: Any, y: Any) -> Any:
    return y if x is None else x if y is None else b.fadd(x, y, flags=_CONTRACT)


def _minus(b: ir.IRBuilder, x: Any, y: Any) -> Any:
    return x if y is None else b.fneg(y) if x is None else b.fsub(x, y, flags=_CONTRACT)


def _polynomial(b: ir.IRBuilder, x: Any, coefficients: Sequence[float]) -> Any:
    """Estrin's scheme, whose chain of dependent operations is far shorter than Horner's."""
    terms = [constant(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        odd = [*terms[1::2], None]
        terms = [_plus(b, even, _times(b, odd[k], x)) for k, even in enumerate(terms[::2])]
        x = _times(b, x, x)
    return terms[0]


def add(b: ir.IRBuilder, x: Pair, y: Pair) -> Pair:
    return Pair(_plus(b, x.value, y.value), _plus(b, x.slope, y.slope))


def subtract(b: ir.IRBuilder, x: Pair, y: Pair) -> Pair:
    return Pair(_minus(b, x.value, y.value), _minus(b, x.slope, y.slope))


def negate(b: ir.IRBuilder, x: Pair) -> Pair:
    return subtract(b, Pair(None), x)


def multiply(b: ir.IRBuilder, x: Pair, y: Pair) -> Pair:
    return Pair(_times(b, x.value, y.value), _plus(b, _times(b, x.slope, y.value), _times(b, x.value, y.slope)))


def divide(b: ir.IRBuilder, x: Pair, y: Pair) -> Pair:
    inverse = b.fdiv(constant(1.0), y.value)  # so that quotients with one denominator share a division
    value = _times(b, x.value, inverse)
    return Pair(value, _times(b, _minus(b, x.slope, _times(b, value, y.slope)), inverse))


def select(b: ir.IRBuilder, mask: Any, x: Pair, y: Pair) -> Pair:
    value = b.select(mask, x.value, y.value)
    if x.slope is None and y.slope is None:
        return Pair(value)
    return Pair(value, b.select(mask, x.slope or constant(0.0), y.slope or constant(0.0)))


def maximum(b: ir.IRBuilder, x: Pair, y: Pair) -> Pair:
    """The larger; a NaN in x is passed on."""
    return select(b, b.fcmp_ordered("<", x.value, y.value), y, x)


def minimum(b: ir.IRBuilder, x: Pair, y: Pair) -> Pair:
    """The smaller; a NaN in x is passed on."""
    return select(b, b.fcmp_ordered(">", x.value, y.value), y, x)


def absolute(b: ir.IRBuilder, x: Pair) -> Pair:
    if x.slope is None:
        return Pair(_builtin(b, "fabs", x.value))
    return select(b, b.fcmp_ordered("<", x.value, constant(0.0)), negate(b, x), x)


def sqrt(b: ir.IRBuilder, x: Pair) -> Pair:
    value = _builtin(b, "sqrt", x.value)
    return Pair(value, x.slope and _times(b, x.slope, b.fdiv(constant(0.5), value)))


def exp(b: ir.IRBuilder, x: Pair) -> Pair:
    """2^k exp(r) with |r| <= ln(2) / 2. The argument saturates at +-700."""
    clipped = minimum(b, maximum(b, Pair(x.value), Pair(constant(-700.0))), Pair(constant(700.0))).value
    shifted = _plus(b, _times(b, clipped, constant(1 / math.log(2))), constant(_ROUNDER))
    k = b.fsub(shifted, constant(_ROUNDER))
    r = _minus(b, _minus(b, clipped, _times(b, k, constant(_LN2_HIGH))), _times(b, k, constant(_LN2_LOW)))
    power = b.shl(b.add(b.bitcast(shifted, BITS), constant(1023, BITS)), constant(52, BITS))
    series = _polynomial(b, r, [1 / math.factorial(n) for n in range(13)])
    value = _times(b, series, b.bitcast(power, VECTOR))
    return Pair(value, _times(b, x.slope, value))


def log(b: ir.IRBuilder, x: Pair) -> Pair:
    """k ln(2) + 2 atanh((m - 1) / (m + 1)) with m near 1. It is NaN unless x is positive."""
    bits = b.add(b.bitcast(x.value, BITS), constant((1023 << 52) - _SQRT_HALF_BITS, BITS))
    exponent = b.or_(b.lshr(bits, constant(52, BITS)), b.bitcast(constant(2.0**52), BITS))
    k = b.fsub(b.bitcast(exponent, VECTOR), constant(2.0**52 + 1023))
    m = b.bitcast(b.add(b.and_(bits, constant((1 << 52) - 1, BITS)), constant(_SQRT_HALF_BITS, BITS)), VECTOR)
    s = b.fdiv(b.fsub(m, constant(1.0)), b.fadd(m, constant(1.0)))
    series = _polynomial(b, _times(b, s, s), [2 / n for n in range(1, 21, 2)])
    value = _plus(b, _times(b, s, series), _times(b, k, constant(math.log(2))))
    value = b.select(b.fcmp_ordered(">", x.value, constant(0.0)), value, constant(math.nan))
    return Pair(value, x.slope and _times(b, x.slope, b.fdiv(constant(1.0), x.value)))
