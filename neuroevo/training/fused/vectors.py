"""Explicit SIMD for numba: the pack, a few registers' worth of neighbouring values.

A compiler vectorises one loop at a time, and cannot keep a tile of a matrix product in registers.
With packs the kernels say so themselves, in ordinary arithmetic; a scalar operand is spread over
the lanes. LLVM splits a pack into the registers that the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
REGISTER_BYTES = 64 if "+avx512f" in _FEATURES else 32 if "+avx" in _FEATURES else 16
# The matrix kernels hold four packs of sums, which should fill half of the registers.
PACK_REGISTERS = 4 if REGISTER_BYTES == 64 else 2
PACK_BYTES = REGISTER_BYTES * PACK_REGISTERS

Pack = Any
_INT32 = ir.IntType(32)


class PackType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = PACK_BYTES * 8 // dtype.bitwidth
        super().__init__(f"Pack({dtype}, {self.lanes})")


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        element = manager.lookup(pack.dtype).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, pack.lanes))


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    order = ir.Constant(ir.VectorType(_INT32, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, order)


def _as_pack(context: Any, builder: Any, value: Any, kind: Any, pack: PackType) -> Any:
    if kind == pack:
        return value
    empty = ir.Constant(context.get_value_type(pack), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, pack.dtype), _INT32(0))
    return _shuffle(builder, first, empty, [0] * pack.lanes)


def _elementwise(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Define a function of two operands, of which one may be a scalar."""

    @type_callable(function)
    def result_type(context: Any) -> Any:
        return lambda a, b: next((kind for kind in (a, b) if isinstance(kind, PackType)), None)

    @lower_builtin(function, PackType, PackType)
    @lower_builtin(function, PackType, types.Number)
    @lower_builtin(function, types.Number, PackType)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = (
            _as_pack(context, builder, value, kind, signature.return_type)
            for value, kind in zip(args, signature.args, strict=True)
        )
        return emit(builder, *operands)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    # "contract" lets a product and a sum become one fused instruction, and changes nothing else.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _builtin(name: str, emit: Callable[..., Any]) -> Any:
    def function(a: Pack, b: Pack) -> Pack:
        raise TypeError(f"{name} runs only inside a kernel")

    _elementwise(function, emit)
    return function


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _elementwise(getattr(operator, _name), _arithmetic(_instruction))
    _elementwise(getattr(operator, f"i{_name}"), _arithmetic(_instruction))

# Both keep a NaN in the first operand, so that divergence shows in the loss.
at_least = _builtin("at_least", lambda b, x, low: b.select(b.fcmp_ordered("<", x, low), low, x))
at_most = _builtin("at_most", lambda b, x, high: b.select(b.fcmp_ordered(">", x, high), high, x))
# The first operand where the second is above zero, and zero elsewhere.
where_positive = _builtin(
    "where_positive",
    lambda b, x, test: b.select(b.fcmp_ordered(">", test, x.type(None)), x, x.type(None)),
)


@intrinsic
def sqrt(typing: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.sqrt.v{pack.lanes}f{pack.dtype.bitwidth}"
        kind = ir.FunctionType(args[0].type, [args[0].type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return pack(pack), emit


@intrinsic
def round_and_exp2(typing: Any, pack: Any) -> Any:
    """The nearest whole numbers, and two to their power. For values of modest size."""
    limits = np.finfo(str(pack.dtype))
    # Adding this leaves the rounded value, with the exponent's bias, in the lowest bits.
    magic = 1.5 * 2.0**limits.nmant + limits.maxexp - 1

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        floats, bits = args[0].type, ir.VectorType(ir.IntType(limits.bits), pack.lanes)
        offset = floats([float(magic)] * pack.lanes)
        shifted = builder.fadd(args[0], offset)
        power = builder.shl(builder.bitcast(shifted, bits), bits([limits.nmant] * pack.lanes))
        results = builder.fsub(shifted, offset), builder.bitcast(power, floats)
        return context.make_tuple(builder, signature.return_type, results)

    return types.UniTuple(pack, 2)(pack), emit


@intrinsic
def lanes(typing: Any, matrix: Any) -> Any:
    """How many of a matrix's values a pack holds."""
    count = PackType(matrix.dtype).lanes
    return types.intp(matrix), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def zeros(typing: Any, matrix: Any) -> Any:
    """A pack of zeros of a matrix's type."""
    pack = PackType(matrix.dtype)
    return pack(matrix), lambda context, *_: context.get_value_type(pack)(None)


def _pointer(context: Any, builder: Any, kind: Any, args: Any, count: int) -> Any:
    """To `count` values from matrix[line, column] on. The matrix's lines must be contiguous."""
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
    pack = PackType(matrix.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, matrix, args, pack.lanes), align=1)

    return pack(matrix, types.intp, types.intp), emit


@intrinsic
def store(typing: Any, matrix: Any, line: Any, column: Any, value: Any) -> Any:
    pack = PackType(matrix.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        values = _as_pack(context, builder, args[3], signature.args[3], pack)
        builder.store(values, _pointer(context, builder, matrix, args, pack.lanes), align=1)

    return types.void(matrix, types.intp, types.intp, types.unliteral(value)), emit


@intrinsic
def load_down(typing: Any, matrix: Any, line: Any, column: Any, last: Any) -> Any:
    """A pack of one register from each line, from `line` down; past `last`, that line again."""
    pack = PackType(matrix.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, first, start, limit = args
        pieces = []
        for below in range(PACK_REGISTERS):
            wanted = builder.add(first, first.type(below))
            index = builder.select(builder.icmp_signed("<", wanted, limit), wanted, limit)
            place = values, index, start
            pointer = _pointer(context, builder, matrix, place, pack.lanes // PACK_REGISTERS)
            pieces.append(builder.load(pointer, align=1))
        while len(pieces) > 1:
            pairs = zip(pieces[::2], pieces[1::2], strict=True)
            pieces = [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        return pieces[0]

    return pack(matrix, types.intp, types.intp, types.intp), emit


@intrinsic
def load_repeated(typing: Any, matrix: Any, line: Any, column: Any) -> Any:
    """A pack that holds the same register's worth of values in each of its registers."""
    pack = PackType(matrix.dtype)
    count = pack.lanes // PACK_REGISTERS

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        piece = builder.load(_pointer(context, builder, matrix, args, count), align=1)
        return _shuffle(builder, piece, piece, [*range(count)] * PACK_REGISTERS)

    return pack(matrix, types.intp, types.intp), emit


def _fold(builder: Any, values: Any, count: int) -> Any:
    """Sum each run of neighbouring lanes, to leave `count` of them."""
    while values.type.count > count:
        run = values.type.count // count
        low = [lane for lane in range(values.type.count) if lane % run < run // 2]
        high = [lane + run // 2 for lane in low]
        values = builder.fadd(*(_shuffle(builder, values, values, half) for half in (low, high)))
    return values


@intrinsic
def total(typing: Any, pack: Any) -> Any:
    """The sum of a pack's lanes, as a float64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.extract_element(_fold(builder, args[0], 1), _INT32(0))
        return context.cast(builder, value, pack.dtype, types.float64)

    return types.float64(pack), emit


@intrinsic
def add_totals(typing: Any, matrix: Any, line: Any, column: Any, pack: Any, room: Any) -> Any:
    """Add each register's sum to the next cell from matrix[line, column], to `room` at most."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        sums, cells = _fold(builder, args[3], PACK_REGISTERS), args[4]
        target = _pointer(context, builder, matrix, args, PACK_REGISTERS)
        fits = builder.icmp_signed(">=", cells, cells.type(PACK_REGISTERS))
        with builder.if_else(fits, likely=True) as (whole, partial):
            with whole:
                builder.store(builder.fadd(builder.load(target, align=1), sums), target, align=1)
            with partial:
                first = builder.bitcast(target, sums.type.element.as_pointer())
                for index in map(cells.type, range(PACK_REGISTERS - 1)):
                    with builder.if_then(builder.icmp_signed("<", index, cells)):
                        cell, value = (
                            builder.gep(first, [index]),
                            builder.extract_element(sums, index),
                        )
                        builder.store(builder.fadd(builder.load(cell), value), cell)

    return types.void(matrix, types.intp, types.intp, pack, types.intp), emit
