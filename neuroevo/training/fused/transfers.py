"""Moving packs between registers and a matrix whose lines are contiguous. Nothing is checked."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from neuroevo.training.fused.vectors import (
    PackType,
    as_pack,
    fold_lanes,
    shuffle_lanes,
)


def _pointer(context: Any, builder: Any, kind: Any, args: Any, count: int) -> Any:
    """To `count` values from matrix[line, column] on."""
    matrix, line, column = args[:3]
    array = context.make_array(kind)(context, builder, matrix)
    offset = builder.mul(line, builder.extract_value(array.strides, 0))
    start = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
    first = builder.gep(builder.bitcast(start, array.data.type), [column])
    return builder.bitcast(
        first, ir.VectorType(context.get_value_type(kind.dtype), count).as_pointer()
    )


@intrinsic
def load(typing: Any, matrix: Any, line: Any, column: Any) -> Any:
    pack = PackType(matrix)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, matrix, args, pack.lanes), align=1)

    return pack(matrix, types.intp, types.intp), emit


@intrinsic
def load_for(typing: Any, target: Any, matrix: Any, line: Any, column: Any) -> Any:
    """`load` from a float64 matrix, as a pack of the target's type."""
    pack = PackType(target)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(_pointer(context, builder, matrix, args[1:], pack.lanes), align=1)
        return builder.fptrunc(values, context.get_value_type(pack))

    return pack(target, matrix, types.intp, types.intp), emit


@intrinsic
def prefetch(typing: Any, matrix: Any, line: Any, column: Any) -> Any:
    """Ask for a cell to be brought near. It may lie outside the matrix."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_pointer(context, builder, matrix, args, 1), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 2, 1))])  # read, to L2, data

    return types.void(matrix, types.intp, types.intp), emit


@intrinsic
def store(typing: Any, matrix: Any, line: Any, column: Any, value: Any) -> Any:
    pack = PackType(matrix)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        values = as_pack(context, builder, args[3], signature.args[3], pack)
        builder.store(values, _pointer(context, builder, matrix, args, pack.lanes), align=1)

    return types.void(matrix, types.intp, types.intp, types.unliteral(value)), emit


@intrinsic
def load_down(typing: Any, matrix: Any, line: Any, column: Any, last: Any) -> Any:
    """A pack of one register from each line, from `line` down; past `last`, that line again."""
    pack = PackType(matrix)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, first, start, limit = args
        pieces = []
        for below in range(pack.registers):
            wanted = builder.add(first, first.type(below))
            index = builder.select(builder.icmp_signed("<", wanted, limit), wanted, limit)
            place = values, index, start
            pointer = _pointer(context, builder, matrix, place, pack.lanes // pack.registers)
            pieces.append(builder.load(pointer, align=1))
        while len(pieces) > 1:
            pairs = zip(pieces[::2], pieces[1::2], strict=True)
            pieces = [shuffle_lanes(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        return pieces[0]

    return pack(matrix, types.intp, types.intp, types.intp), emit


@intrinsic
def load_repeated(typing: Any, matrix: Any, line: Any, column: Any) -> Any:
    """A pack that holds the same register's worth of values in each of its registers."""
    pack = PackType(matrix)
    count = pack.lanes // pack.registers

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        piece = builder.load(_pointer(context, builder, matrix, args, count), align=1)
        return shuffle_lanes(builder, piece, piece, [*range(count)] * pack.registers)

    return pack(matrix, types.intp, types.intp), emit


@intrinsic
def add_totals(typing: Any, matrix: Any, line: Any, column: Any, pack: Any, room: Any) -> Any:
    """Add each register's sum to the next cell from matrix[line, column], to `room` at most."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        sums, cells = fold_lanes(builder, args[3], pack.registers), args[4]
        target = _pointer(context, builder, matrix, args, pack.registers)
        fits = builder.icmp_signed(">=", cells, cells.type(pack.registers))
        with builder.if_else(fits, likely=True) as (whole, partial):
            with whole:
                builder.store(builder.fadd(builder.load(target, align=1), sums), target, align=1)
            with partial:
                first = builder.bitcast(target, sums.type.element.as_pointer())
                for index in map(cells.type, range(pack.registers - 1)):
                    with builder.if_then(builder.icmp_signed("<", index, cells)):
                        cell, value = (
                            builder.gep(first, [index]),
                            builder.extract_element(sums, index),
                        )
                        builder.store(builder.fadd(builder.load(cell), value), cell)

    return types.void(matrix, types.intp, types.intp, pack, types.intp), emit
