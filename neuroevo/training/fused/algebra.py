"""Dense linear algebra on packs.

A vector is a matrix of one line. Whatever is read in packs is as wide as a whole number of them.
"""

import math

from neuroevo.training.fused.compiling import inlined, kernel
from neuroevo.training.fused.transfers import add_totals, load, load_down, load_repeated, store
from neuroevo.training.fused.vectors import Pack, lanes, registers, total, zeros
from neuroevo.training.fused.views import Matrix, at, lines, part, transposed

TILE = 4  # lines of a product that are computed together, sharing each load of the other factor

# What `multiply` adds its product to.
ZERO, BIASES, ITSELF = range(3)


@inlined
def whole_packs(count: int, matrix: Matrix) -> int:
    """The count, rounded up to a multiple of the matrix's pack."""
    return (count + lanes(matrix) - 1) & -lanes(matrix)


@kernel
def fill(out: Matrix, value: float) -> None:
    for line in range(out.shape[0]):
        for column in range(0, out.shape[1], lanes(out)):
            store(out, line, column, value)


@kernel
def combine(out: Matrix, a: float, x: Matrix, b: float, y: Matrix) -> None:
    """out = a x + b y, for vectors."""
    for column in range(0, out.shape[1], lanes(out)):
        store(out, 0, column, a * load(x, 0, column) + b * load(y, 0, column))


@kernel
def copy(out: Matrix, x: Matrix) -> None:
    for column in range(0, out.shape[1], lanes(out)):
        store(out, 0, column, load(x, 0, column))


@kernel
def dot(x: Matrix, y: Matrix) -> float:
    """The sum of the products of two matrices' cells."""
    sums = zeros(x)
    for line in range(x.shape[0]):
        for column in range(0, x.shape[1], lanes(x)):
            sums += load(x, line, column) * load(y, line, column)
    return total(sums)


@inlined
def _base(out: Matrix, base: int, biases: Matrix, line: int, column: int) -> Pack:
    if base == ITSELF:
        return load(out, line, column)
    return zeros(out) + at(biases, line, 0) if base == BIASES else zeros(out)


@kernel
def multiply(out: Matrix, left: Matrix, right: Matrix, base: int, biases: Matrix) -> None:
    """out = base + left @ right. `left` may have any strides; `biases` is a column."""
    height, depth = left.shape
    tiled = height - height % TILE
    for column in range(0, out.shape[1], lanes(out)):
        for line in range(0, tiled, TILE):
            a = _base(out, base, biases, line, column)
            b = _base(out, base, biases, line + 1, column)
            c = _base(out, base, biases, line + 2, column)
            d = _base(out, base, biases, line + 3, column)
            for k in range(depth):
                values = load(right, k, column)
                a += at(left, line, k) * values
                b += at(left, line + 1, k) * values
                c += at(left, line + 2, k) * values
                d += at(left, line + 3, k) * values
            store(out, line, column, a)
            store(out, line + 1, column, b)
            store(out, line + 2, column, c)
            store(out, line + 3, column, d)
        for line in range(tiled, height):
            a = _base(out, base, biases, line, column)
            for k in range(depth):
                a += at(left, line, k) * load(right, k, column)
            store(out, line, column, a)


@inlined
def set_product(out: Matrix, left: Matrix, right: Matrix) -> None:
    multiply(out, left, right, ZERO, left)


@inlined
def add_product(out: Matrix, left: Matrix, right: Matrix) -> None:
    multiply(out, left, right, ITSELF, left)


@kernel
def correlate(out: Matrix, left: Matrix, right: Matrix) -> None:
    """out += left @ right.T: the dot product of each line of one with each line of the other."""
    height, width = left.shape[0], right.shape[0]
    tiled = height - height % TILE
    stride = lanes(left) // registers(left)
    for line in range(0, tiled, TILE):
        for other in range(0, width, registers(left)):
            a = b = c = d = zeros(left)
            for column in range(0, left.shape[1], stride):
                values = load_down(right, other, column, width - 1)
                a += load_repeated(left, line, column) * values
                b += load_repeated(left, line + 1, column) * values
                c += load_repeated(left, line + 2, column) * values
                d += load_repeated(left, line + 3, column) * values
            add_totals(out, line, other, a, width - other)
            add_totals(out, line + 1, other, b, width - other)
            add_totals(out, line + 2, other, c, width - other)
            add_totals(out, line + 3, other, d, width - other)
    for line in range(tiled, height):
        for other in range(0, width, registers(left)):
            a = zeros(left)
            for column in range(0, left.shape[1], stride):
                a += load_repeated(left, line, column) * load_down(right, other, column, width - 1)
            add_totals(out, line, other, a, width - other)


@kernel
def add_gram(out: Matrix, matrix: Matrix) -> None:
    """out += matrix @ matrix.T, on and above the diagonal."""
    size = matrix.shape[0]
    for line in range(0, size, TILE):
        height = min(TILE, size - line)
        correlate(
            part(out, line, line, height, size - line),
            lines(matrix, line, height),
            lines(matrix, line, size - line),
        )


@kernel
def solve_negated(system: Matrix, solution: Matrix) -> bool:
    """Solve A x = b by Cholesky's method; False if A is not positive definite.

    `system` holds the upper triangle of -A, then -b as one more column, and is overwritten. The
    signs let each elimination be an addition, which `multiply` can do.
    """
    size, width = system.shape
    for top in range(0, size, TILE):
        height, left = min(TILE, size - top), top & -lanes(system)
        add_product(
            part(system, top, left, height, width - left),
            transposed(part(system, 0, top, top, height)),
            part(system, 0, left, top, width - left),
        )
        for line in range(top, top + height):
            pivot = -at(system, line, line)
            for k in range(top, line):
                pivot -= at(system, k, line) * at(system, k, line)
            if not pivot > 0.0:
                return False
            factor = -1.0 / math.sqrt(pivot)
            for column in range(left, width, lanes(system)):
                values = load(system, line, column)
                for k in range(top, line):
                    values += at(system, k, line) * load(system, k, column)
                store(system, line, column, factor * values)
    # The last column has been through the forward substitution; this is the backward one.
    fill(solution, 0.0)
    for line in range(size - 1, -1, -1):
        left = line & -lanes(system)
        span = whole_packs(size, system) - left
        known = dot(part(system, line, left, 1, span), part(solution, 0, left, 1, span))
        solution[0, line] = (at(system, line, size) - known) / at(system, line, line)
    return True
