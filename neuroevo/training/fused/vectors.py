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

from neuroevo.training.fused.views import NarrowMatrix

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
REGISTER_BYTES = 64 if "+avx512f" in _FEATURES else 32 if "+avx" in _FEATURES else 16
# The matrix kernels hold four packs of sums, which should fill half of the registers.
PACK_REGISTERS = 4 if REGISTER_BYTES == 64 else 2
PACK_BYTES = REGISTER_BYTES * PACK_REGISTERS
NARROW_BYTES = min(PACK_BYTES, 64)

Pack = Any
_INT32 = ir.IntType(32)


class PackType(types.Type):
    def __init__(self, matrix: Any) -> None:
        size = NARROW_BYTES if isinstance(matrix, NarrowMatrix) else PACK_BYTES
        self.dtype, self.registers = matrix.dtype, size // REGISTER_BYTES
        self.lanes = size * 8 // self.dtype.bitwidth
        super().__init__(f"Pack({self.dtype}, {self.lanes})")


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        element = manager.lookup(pack.dtype).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, pack.lanes))


def shuffle_lanes(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    order = ir.Constant(ir.VectorType(_INT32, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, order)


def as_pack(context: Any, builder: Any, value: Any, kind: Any, pack: PackType) -> Any:
    if kind == pack:
        return value
    empty = ir.Constant(context.get_value_type(pack), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, pack.dtype), _INT32(0))
    return shuffle_lanes(builder, first, empty, [0] * pack.lanes)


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
            as_pack(context, builder, value, kind, signature.return_type)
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


def _of_llvm(function: str) -> Any:
    @intrinsic
    def call(typing: Any, pack: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            name = f"llvm.{function}.v{pack.lanes}f{pack.dtype.bitwidth}"
            kind = ir.FunctionType(args[0].type, [args[0].type])
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

        return pack(pack), emit

    return call


sqrt, log = _of_llvm("sqrt"), _of_llvm("log")  # `log` takes one lane at a time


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
    count = PackType(matrix).lanes
    return types.intp(matrix), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def registers(typing: Any, matrix: Any) -> Any:
    """How many of them a pack of a matrix's values fills."""
    count = PackType(matrix).registers
    return types.intp(matrix), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def zeros(typing: Any, matrix: Any) -> Any:
    """A pack of zeros of a matrix's type."""
    pack = PackType(matrix)
    return pack(matrix), lambda context, *_: context.get_value_type(pack)(None)


def fold_lanes(builder: Any, values: Any, count: int) -> Any:
    """Sum each run of neighbouring lanes, to leave `count` of them."""
    while values.type.count > count:
        run = values.type.count // count
        low = [lane for lane in range(values.type.count) if lane % run < run // 2]
        high = [lane + run // 2 for lane in low]
        values = builder.fadd(
            *(shuffle_lanes(builder, values, values, half) for half in (low, high))
        )
    return values


@intrinsic
def total(typing: Any, pack: Any) -> Any:
    """The sum of a pack's lanes, as a float64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.extract_element(fold_lanes(builder, args[0], 1), _INT32(0))
        return context.cast(builder, value, pack.dtype, types.float64)

    return types.float64(pack), emit
