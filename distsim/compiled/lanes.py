"""Number types for compiled code: `Lanes` is eight doubles, and `Dual` adds a derivative to each.

Physics written with operators and NumPy's elementary functions compiles for floats, for lanes (eight stages in one
instruction) and for duals (an exact column of the Jacobian). LLVM's own vectoriser gives up on such loops.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from distsim.compiled import vector_math as math
from distsim.compiled.vector_math import VECTOR, WIDTH, Pair

_SCALARS = (types.Float, types.Integer)
_PAIR = ir.LiteralStructType([VECTOR, VECTOR])


class NumberType(types.Type):
    """A scalar widens to lanes, and lanes widen to a dual."""

    def can_convert_from(self, context: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, _SCALARS) or other == LANES else None

    def unify(self, context: Any, other: types.Type) -> types.Type | None:
        return self if self.can_convert_from(context, other) else None


class MaskType(types.Type):
    """The result of comparing lanes."""


LANES, DUAL, MASK = NumberType("Lanes"), NumberType("Dual"), MaskType("Mask")


@register_model(NumberType)
class _NumberModel(models.PrimitiveModel):
    def __init__(self, manager: Any, number: NumberType) -> None:
        super().__init__(manager, number, _PAIR if number == DUAL else VECTOR)


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, mask: MaskType) -> None:
        super().__init__(manager, mask, ir.VectorType(ir.IntType(1), WIDTH))


def unpack(context: Any, builder: ir.IRBuilder, number: types.Type, value: Any) -> Pair:
    if number == DUAL:
        return Pair(builder.extract_value(value, 0), builder.extract_value(value, 1))
    if number == LANES:
        return Pair(value)
    return Pair(math.broadcast(builder, context.cast(builder, value, number, types.float64)))


def pack(builder: ir.IRBuilder, number: types.Type, pair: Pair) -> Any:
    if number == LANES:
        return pair.value
    value = builder.insert_value(ir.Constant(_PAIR, ir.Undefined), pair.value, 0)
    return builder.insert_value(value, pair.slope or math.constant(0.0), 1)


@lower_cast(types.Number, NumberType)
@lower_cast(NumberType, NumberType)
def _widen(context: Any, builder: ir.IRBuilder, source: types.Type, target: types.Type, value: Any) -> Any:
    return pack(builder, target, unpack(context, builder, source, value))


def _widest(*numbers: types.Type) -> types.Type | None:
    if not all(isinstance(number, (NumberType, *_SCALARS)) for number in numbers):
        return None
    return DUAL if DUAL in numbers else LANES if LANES in numbers else None


def _define(functions: tuple[Any, ...], typer: Callable[..., Any], shapes: list[tuple[Any, ...]], emit: Any) -> None:
    def lower(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> Any:
        operands = [
            value if kind == MASK else unpack(context, builder, kind, value)
            for kind, value in zip(signature.args, args, strict=True)
        ]
        result = emit(builder, *operands)
        return pack(builder, signature.return_type, result) if isinstance(result, Pair) else result

    for function in functions:
        type_callable(function)(lambda context: typer)
        for shape in shapes:
            lower_builtin(function, *shape)(lower)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.fcmp_ordered(symbol, x.value, y.value)


def _reduction(symbol: str, bits: int) -> Callable[..., Any]:
    byte = ir.IntType(WIDTH)
    return lambda builder, mask: builder.icmp_unsigned(symbol, builder.bitcast(mask, byte), byte(bits))


_PAIRS = [(NumberType, NumberType), (NumberType, types.Number), (types.Number, NumberType)]
_emit: Any
_functions: tuple[Any, ...]

for _functions, _emit in [
    ((operator.neg,), math.negate),
    ((np.abs, abs), math.absolute),
    ((np.sqrt,), math.sqrt),
    ((np.exp,), math.exp),
    ((np.log,), math.log),
]:
    _define(_functions, lambda x: _widest(x), [(NumberType,)], _emit)

for _functions, _emit in [
    ((operator.add, operator.iadd), math.add),
    ((operator.sub, operator.isub), math.subtract),
    ((operator.mul, operator.imul), math.multiply),
    ((operator.truediv, operator.itruediv), math.divide),
    ((np.maximum,), math.maximum),
    ((np.minimum,), math.minimum),
]:
    _define(_functions, lambda x, y: _widest(x, y), _PAIRS, _emit)

for _compare, _symbol in [(operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")]:
    _define((_compare,), lambda x, y: _widest(x, y) and MASK, _PAIRS, _comparison(_symbol))

for _combine, _emit in [(operator.and_, ir.IRBuilder.and_), (operator.or_, ir.IRBuilder.or_)]:
    _define((_combine,), lambda x, y: MASK if x == y == MASK else None, [(MaskType, MaskType)], _emit)

for _reduce, _emit in [(np.all, _reduction("==", -1)), (np.any, _reduction("!=", 0))]:
    _define((_reduce,), lambda mask: types.boolean if mask == MASK else None, [(MaskType,)], _emit)

_define(
    (np.where,),
    lambda mask, x, y: _widest(LANES, x, y) if mask == MASK else None,
    [(MaskType, types.Any, types.Any)],
    math.select,
)
