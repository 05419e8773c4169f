"""The algebra of `blocks.py` for blocks whose columns fit one vector, unrolled so that a block stays in registers.

numba cannot unroll by a size, so these functions write the instructions. A matrix that needs a row exchange is left to
the general code.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from distsim.compiled import vector_math as math
from distsim.compiled.pinned import WORD
from distsim.compiled.rows import load_vector, store_vector
from distsim.compiled.vector_math import WIDTH, Pair, constant
from distsim.solver.dense import PIVOT_THRESHOLD
from distsim.solver.system import DOWN, OWN, UP

OUTER, INNER = (DOWN, UP), (UP, DOWN)  # what a stage gets from either neighbour, on the top side and the bottom side
# The unknowns of a stage and how many are differential, for two to four components, and for two with an efficiency.
# The last differential unknown, the enthalpy, must have no effect on a neighbour.
SHAPES = ((6, 3), (7, 4), (8, 5), (8, 3))

Matrix = dict[int, Any]  # its columns


def _lane(b: ir.IRBuilder, vector: Any, k: int) -> Any:
    return math.shuffle(b, vector, vector, [k] * WIDTH)


def _mask(flags: list[bool]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(1), WIDTH), flags)


def _times(b: ir.IRBuilder, matrix: Matrix, x: Callable[[int], Any], start: Any = None) -> Any:
    """start + A x, over the columns given, in two chains of additions."""
    sums = [Pair(None), Pair(start)]
    for turn, (k, column) in enumerate(matrix.items()):
        sums[turn % 2] = math.add(b, sums[turn % 2], math.multiply(b, Pair(column), Pair(x(k))))
    return math.add(b, *sums).value


def _invert(b: ir.IRBuilder, matrix: Matrix) -> tuple[Matrix, Any]:
    """The inverse, and the lanes in which an entry outweighed its pivot."""
    outweighed = _mask([False] * WIDTH)
    for k in range(len(matrix)):
        pivot, row = _lane(b, matrix[k], k), _mask([i == k for i in range(WIDTH)])
        limit = b.fmul(math.absolute(b, Pair(pivot)).value, constant(PIVOT_THRESHOLD))
        larger = b.fcmp_ordered(">", math.absolute(b, Pair(matrix[k])).value, limit)
        outweighed = b.or_(outweighed, b.and_(larger, _mask([i > k for i in range(WIDTH)])))
        scaled = b.fdiv(b.select(row, constant(1.0), b.fneg(matrix[k])), pivot)
        for j, column in matrix.items():
            change = math.multiply(b, Pair(scaled), Pair(_lane(b, column, k)))
            matrix[j] = scaled if j == k else math.add(b, Pair(b.select(row, constant(0.0), column)), change).value
    return matrix, outweighed


class _Stages:
    """Addresses in an array that has three blocks for each stage."""

    def __init__(self, b: ir.IRBuilder, data: Any, m: int, differential: int) -> None:
        self.b, self.data, self.m = b, data, m
        self.coupled = [j for j in range(m) if j != differential - 1]

    def address(self, stage: Any, part: int, column: int, row: int = 0) -> Any:
        first = self.b.gep(self.data, [self.b.mul(stage, WORD(3 * self.m * WIDTH))])
        return self.b.gep(first, [WORD((part * self.m + column) * WIDTH + row)])

    def read(self, stage: Any, part: int, columns: Iterable[int] | None = None) -> Matrix:
        return {j: load_vector(self.b, self.address(stage, part, j)) for j in columns or self.coupled}

    def product(self, matrix: Matrix, stage: Any, part: int) -> Matrix:
        def entry(j: int, k: int) -> Any:
            return math.broadcast(self.b, self.b.load(self.address(stage, part, j, k)))

        return {j: _times(self.b, matrix, partial(entry, j)) for j in self.coupled}

    def write(self, stage: Any, part: int, matrix: Matrix) -> None:
        for j, column in matrix.items():
            store_vector(self.b, self.address(stage, part, j), column)


def _from_both_ends(b: ir.IRBuilder, stages: Any, visit: Callable[[int, Any], Any], inwards: bool = True) -> None:
    """Visit every stage but the middle one, alternating between the top (side 0) and the bottom (side 1)."""
    middle, last = b.lshr(stages, WORD(1)), b.sub(stages, WORD(1))
    with cgutils.for_range(b, middle) as loop:
        depth = loop.index if inwards else b.sub(b.sub(middle, WORD(1)), loop.index)
        visit(0, depth)
        with b.if_then(b.icmp_signed(">", b.sub(last, depth), middle), likely=True):
            visit(1, b.sub(last, depth))


def _factor(b: ir.IRBuilder, m: int, differential: int, slopes: Any, data: Any, stages: Any, shift: Any) -> Any:
    jacobian, blocks = _Stages(b, slopes, m, differential), _Stages(b, data, m, differential)
    diagonal = [b.insert_element(constant(0.0), shift, WORD(j)) if j < differential else None for j in range(m)]
    passed = [{j: cgutils.alloca_once_value(b, constant(0.0)) for j in blocks.coupled} for _ in range(2)]
    failed = cgutils.alloca_once_value(b, _mask([False] * WIDTH))

    def eliminate(n: Any, sides: list[int]) -> dict[int, Matrix]:
        own = jacobian.read(n, OWN, range(m))
        matrix = {j: math.subtract(b, Pair(diagonal[j]), Pair(own[j])).value for j in range(m)}
        for side in sides:
            matrix |= {j: b.fsub(matrix[j], b.load(taken)) for j, taken in passed[side].items()}
        inverse, outweighed = _invert(b, matrix)
        b.store(b.or_(b.load(failed), outweighed), failed)
        kept = {part: jacobian.product(inverse, b.add(n, WORD(step)), part) for part, step in ((UP, 1), (DOWN, -1))}
        for part, block in (kept | {OWN: inverse}).items():
            blocks.write(n, part, block)
        return kept

    def pass_inwards(side: int, n: Any) -> None:
        taken, sent = eliminate(n, [side])[INNER[side]], jacobian.read(n, OUTER[side])
        for j, column in taken.items():
            b.store(_times(b, sent, partial(_lane, b, column)), passed[side][j])

    _from_both_ends(b, stages, pass_inwards)
    eliminate(b.lshr(stages, WORD(1)), [0, 1])
    return b.icmp_unsigned("==", b.bitcast(b.load(failed), ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


def _sweep(b: ir.IRBuilder, m: int, differential: int, data: Any, right: Any, solution: Any, *numbers: Any) -> Any:
    stages, width, whole = numbers
    blocks, middle = _Stages(b, data, m, differential), b.lshr(stages, WORD(1))
    carried = [cgutils.alloca_once_value(b, constant(0.0)) for _ in range(2)]

    def at(n: Any) -> Any:
        return b.gep(solution, [b.mul(n, WORD(WIDTH))])

    def add(start: Any, n: Any, part: int, side: int) -> Any:
        total = _times(b, blocks.read(n, part), partial(_lane, b, b.load(carried[side])), start)
        b.store(total, carried[side])
        store_vector(b, at(n), total)
        return total

    def inwards(rows: int) -> None:
        def own(n: Any) -> Any:
            def entry(j: int) -> Any:
                return math.broadcast(b, b.load(b.gep(right, [b.add(b.mul(width, WORD(j)), n)])))

            return _times(b, blocks.read(n, OWN, range(rows)), entry)

        _from_both_ends(b, stages, lambda side, n: add(own(n), n, OUTER[side], side))
        b.store(add(add(own(middle), middle, DOWN, 0), middle, UP, 1), carried[0])

    with b.if_else(whole) as branches:
        for branch, rows in zip(branches, (m, differential), strict=True):
            with branch:
                inwards(rows)
    _from_both_ends(b, stages, lambda side, n: add(load_vector(b, at(n)), n, INNER[side], side), inwards=False)
    return cgutils.true_bit


def _by_shape(write: Callable[..., Any]) -> Callable[..., Any]:
    """Write one copy for each shape, chosen by the first two arguments. The result is false for any other."""

    def emit(context: Any, b: ir.IRBuilder, signature: Any, args: Any) -> Any:
        m, differential, *values = (
            context.make_array(kind)(context, b, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, args, strict=True)
        )
        done = cgutils.alloca_once_value(b, cgutils.false_bit)
        for shape in SHAPES:
            same = b.icmp_signed("==", m, WORD(shape[0])), b.icmp_signed("==", differential, WORD(shape[1]))
            with b.if_then(b.and_(*same)):
                b.store(write(b, *shape, *values), done)
        return b.load(done)

    return emit


@intrinsic
def factor_small(typing: Any, m: Any, differential: Any, jacobian: Any, blocks: Any, stages: Any, shift: Any) -> Any:
    """Factorise, and say whether that succeeded."""
    return types.boolean(m, differential, jacobian, blocks, stages, shift), _by_shape(_factor)


@intrinsic
def sweep_small(
    typing: Any, m: Any, differential: Any, blocks: Any, right: Any, solution: Any, stages: Any, width: Any, whole: Any
) -> Any:
    """Solve with the factors of `factor_small`. Unless `whole`, only the differential rows of `right` are read."""
    return types.boolean(m, differential, blocks, right, solution, stages, width, whole), _by_shape(_sweep)
