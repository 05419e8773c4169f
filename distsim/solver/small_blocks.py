"""The algebra of `blocks.py` for blocks whose columns fit one vector, unrolled so that a block stays in registers.

numba cannot unroll by a size, so these functions write the instructions. Each stage waits for the one before it, so the
elimination runs from both ends to the middle, and the processor overlaps the two. A matrix that needs a row exchange is
left to the general code.
"""

from collections.abc import Callable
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

INVERSE, UPPER, LOWER = range(3)
SMALLEST = 6  # a binary mixture; the largest is WIDTH

Matrix = list[Any]  # its columns


def _lane(b: ir.IRBuilder, vector: Any, k: int) -> Any:
    return math.shuffle(b, vector, vector, [k] * WIDTH)


def _mask(flags: list[bool]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(1), WIDTH), flags)


def _times(b: ir.IRBuilder, matrix: Matrix, x: Callable[[int], Any], start: Any = None) -> Any:
    """start + A x, in two chains of additions."""
    sums = [Pair(start), Pair(None)]
    for k, column in enumerate(matrix):
        sums[k % 2] = math.add(b, sums[k % 2], math.multiply(b, Pair(column), Pair(x(k))))
    return math.add(b, *sums).value


def _apply(b: ir.IRBuilder, matrix: Matrix, vector: Any, start: Any = None) -> Any:
    return _times(b, matrix, lambda k: _lane(b, vector, k), start)


def _invert(b: ir.IRBuilder, matrix: Matrix) -> tuple[Matrix, Any]:
    """The inverse, and the lanes in which an entry outweighed its pivot."""
    outweighed = _mask([False] * WIDTH)
    for k in range(len(matrix)):
        pivot, row = _lane(b, matrix[k], k), _mask([i == k for i in range(WIDTH)])
        limit = b.fmul(math.absolute(b, Pair(pivot)).value, constant(PIVOT_THRESHOLD))
        larger = b.fcmp_ordered(">", math.absolute(b, Pair(matrix[k])).value, limit)
        outweighed = b.or_(outweighed, b.and_(larger, _mask([i > k for i in range(WIDTH)])))
        scaled = b.fdiv(b.select(row, constant(1.0), b.fneg(matrix[k])), pivot)
        for j, column in enumerate(matrix):
            change = math.multiply(b, Pair(scaled), Pair(_lane(b, column, k)))
            matrix[j] = scaled if j == k else math.add(b, Pair(b.select(row, constant(0.0), column)), change).value
    return matrix, outweighed


class _Stages:
    """Addresses in an array that has three blocks for each stage."""

    def __init__(self, b: ir.IRBuilder, data: Any, m: int) -> None:
        self.b, self.data, self.m = b, data, m

    def address(self, stage: Any, block: int, column: int, row: int = 0) -> Any:
        first = self.b.gep(self.data, [self.b.mul(stage, WORD(3 * self.m * WIDTH))])
        return self.b.gep(first, [WORD((block * self.m + column) * WIDTH + row)])

    def read(self, stage: Any, block: int) -> Matrix:
        return [load_vector(self.b, self.address(stage, block, j)) for j in range(self.m)]

    def product(self, matrix: Matrix, stage: Any, block: int) -> Matrix:
        def entries(j: int) -> Callable[[int], Any]:
            return lambda k: math.broadcast(self.b, self.b.load(self.address(stage, block, j, k)))

        return [_times(self.b, matrix, entries(j)) for j in range(self.m)]

    def write(self, stage: Any, block: int, matrix: Matrix) -> None:
        for j, column in enumerate(matrix):
            store_vector(self.b, self.address(stage, block, j), column)


def _from_both_ends(b: ir.IRBuilder, stages: Any, visit: Callable[[int, Any], None], inwards: bool = True) -> None:
    """Visit every stage but the middle one, alternating between the top (side 0) and the bottom (side 1)."""
    middle, last = b.lshr(stages, WORD(1)), b.sub(stages, WORD(1))
    with cgutils.for_range(b, middle) as loop:
        depth = loop.index if inwards else b.sub(b.sub(middle, WORD(1)), loop.index)
        visit(0, depth)
        with b.if_then(b.icmp_signed(">", b.sub(last, depth), middle), likely=True):
            visit(1, b.sub(last, depth))


def _factor(b: ir.IRBuilder, m: int, slopes: Any, data: Any, stages: Any, differential: Any, shift: Any) -> Any:
    """A stage keeps its INVERSE; in LOWER what it passes inwards; and in UPPER what it takes back."""
    jacobian, blocks = _Stages(b, slopes, m), _Stages(b, data, m)
    shifts = [b.select(b.icmp_signed("<", WORD(j), differential), shift, shift.type(0.0)) for j in range(m)]
    diagonal = [b.insert_element(constant(0.0), shifts[j], WORD(j)) for j in range(m)]
    passed = [[cgutils.alloca_once_value(b, constant(0.0)) for _ in range(m)] for _ in range(2)]
    failed = cgutils.alloca_once_value(b, _mask([False] * WIDTH))

    def pivot(n: Any, sides: list[list[Any]]) -> Matrix:
        matrix = [b.fsub(shifted, own) for shifted, own in zip(diagonal, jacobian.read(n, OWN), strict=True)]
        for side in sides:
            matrix = [b.fsub(column, b.load(taken)) for column, taken in zip(matrix, side, strict=True)]
        inverse, outweighed = _invert(b, matrix)
        b.store(b.or_(b.load(failed), outweighed), failed)
        blocks.write(n, INVERSE, inverse)
        return inverse

    def eliminate(side: int, n: Any) -> None:
        inwards, back = (UP, DOWN) if side else (DOWN, UP)
        upper = jacobian.product(pivot(n, [passed[side]]), b.add(n, WORD(-1 if side else 1)), back)
        coupling = jacobian.read(n, inwards)
        for j in range(m):
            b.store(_apply(b, coupling, upper[j]), passed[side][j])
        blocks.write(n, UPPER, upper)
        blocks.write(n, LOWER, blocks.product(coupling, n, INVERSE))

    _from_both_ends(b, stages, eliminate)
    pivot(b.lshr(stages, WORD(1)), passed)
    return b.icmp_unsigned("==", b.bitcast(b.load(failed), ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


def _sweep(b: ir.IRBuilder, m: int, data: Any, forward: Any, backward: Any, stages: Any) -> Any:
    blocks, middle = _Stages(b, data, m), b.lshr(stages, WORD(1))
    carried = [cgutils.alloca_once_value(b, constant(0.0)) for _ in range(2)]

    def at(vectors: Any, stage: Any) -> Any:
        return b.gep(vectors, [b.mul(stage, WORD(WIDTH))])

    def gather(side: int, n: Any) -> None:
        right = b.fadd(load_vector(b, at(forward, n)), b.load(carried[side]))
        b.store(_apply(b, blocks.read(n, LOWER), right), carried[side])
        store_vector(b, at(backward, n), _apply(b, blocks.read(n, INVERSE), right))

    def scatter(side: int, n: Any) -> None:
        b.store(_apply(b, blocks.read(n, UPPER), b.load(carried[side]), load_vector(b, at(backward, n))), carried[side])
        store_vector(b, at(backward, n), b.load(carried[side]))

    _from_both_ends(b, stages, gather)
    right = b.fadd(load_vector(b, at(forward, middle)), b.fadd(*map(b.load, carried)))
    solved = _apply(b, blocks.read(middle, INVERSE), right)
    store_vector(b, at(backward, middle), solved)
    for side in carried:
        b.store(solved, side)
    _from_both_ends(b, stages, scatter, inwards=False)
    return cgutils.true_bit


def _by_size(write: Callable[..., Any]) -> Callable[..., Any]:
    """Write one copy for each size, chosen by the first argument. The result is false for any other size."""

    def emit(context: Any, b: ir.IRBuilder, signature: Any, args: Any) -> Any:
        size, *values = (
            context.make_array(kind)(context, b, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, args, strict=True)
        )
        done = cgutils.alloca_once_value(b, cgutils.false_bit)
        for m in range(SMALLEST, WIDTH + 1):
            with b.if_then(b.icmp_signed("==", size, WORD(m))):
                b.store(write(b, m, *values), done)
        return b.load(done)

    return emit


@intrinsic
def factor_small(typing: Any, m: Any, jacobian: Any, blocks: Any, stages: Any, differential: Any, shift: Any) -> Any:
    """Factorise, and say whether that succeeded."""
    return types.boolean(m, jacobian, blocks, stages, differential, shift), _by_size(_factor)


@intrinsic
def sweep_small(typing: Any, m: Any, blocks: Any, forward: Any, backward: Any, stages: Any) -> Any:
    """Solve from `forward` into `backward`, with the factors of `factor_small`."""
    return types.boolean(m, blocks, forward, backward, stages), _by_size(_sweep)
