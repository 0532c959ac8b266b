"""Matrix views for the kernels, unchecked and all of one type.

numba's own slicing and reshaping check their arguments and vary their type with the layout, which
multiplies the time to compile.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

Matrix = NDArray[Any]


class NarrowMatrix(types.Array):
    """One whose packs hold no more than a batch of sequences."""


register_model(NarrowMatrix)(models.ArrayModel)


def matrix_type(dtype: Any, narrow: bool = False) -> Any:
    return (NarrowMatrix if narrow else types.Array)(dtype, 2, "A")


def _view(matrix: Any, integers: int, place: Callable[..., Any]) -> Any:
    """`place` takes a builder, the shape, the strides and the integer arguments. It gives the
    view's first line and column, its shape and its strides."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source = context.make_array(matrix)(context, builder, args[0])
        old = [cgutils.unpack_tuple(builder, pair) for pair in (source.shape, source.strides)]
        corner, shape, strides = place(builder, *old, *args[1:])
        data = cgutils.get_item_pointer2(context, builder, source.data, *old, "A", corner)
        view = context.make_array(matrix)(context, builder)
        return populate_array(view, data, shape, strides, source.itemsize, None)._getvalue()

    return matrix(matrix, *[types.intp] * integers), emit


_ZERO = cgutils.intp_t(0)


@intrinsic
def part(typing: Any, matrix: Any, top: Any, left: Any, height: Any, width: Any) -> Any:
    """matrix[top : top + height, left : left + width]"""
    return _view(matrix, 4, lambda _, shape, strides, *box: (box[:2], box[2:], strides))


@intrinsic
def lines(typing: Any, matrix: Any, top: Any, height: Any) -> Any:
    """matrix[top : top + height]"""
    return _view(
        matrix, 2, lambda _, shape, strides, top, count: ((top, _ZERO), (count, shape[1]), strides)
    )


@intrinsic
def transposed(typing: Any, matrix: Any) -> Any:
    return _view(matrix, 0, lambda _, shape, strides: ((_ZERO, _ZERO), shape[::-1], strides[::-1]))


@intrinsic
def folded(typing: Any, vector: Any, start: Any, height: Any, width: Any) -> Any:
    """vector[0, start : start + height * width].reshape(height, width)"""

    def place(builder: Any, shape: Any, strides: Any, start: Any, height: Any, width: Any) -> Any:
        return (_ZERO, start), (height, width), (builder.mul(width, strides[1]), strides[1])

    return _view(vector, 3, place)


@intrinsic
def at(typing: Any, matrix: Any, line: Any, column: Any) -> Any:
    """matrix[line, column], without the test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(matrix)(context, builder, args[0])
        return builder.load(cgutils.get_item_pointer(context, builder, matrix, array, args[1:]))

    return matrix.dtype(matrix, types.intp, types.intp), emit
