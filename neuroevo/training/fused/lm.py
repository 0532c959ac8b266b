"""Levenberg-Marquardt with Nielsen's damping. `neuroevo.optim.lm` takes the same steps in torch.

A step solves (J'J + D) step = -gradient, where the diagonal D holds the damping and the decay. With
fewer rows than weights, the same step comes from a system that has only an unknown for each row.
"""

from typing import NamedTuple

import numpy as np
from numba import types

from neuroevo.arrays import IntArray
from neuroevo.optim.constants import (
    LM_FASTEST_EASING,
    LM_FIRST_DAMPING,
    LM_LEAST_DAMPING,
    LM_MOST_DAMPING,
    RESOLUTION,
)
from neuroevo.training.fused.algebra import (
    TILE,
    add_gram,
    combine,
    copy,
    correlate,
    dot,
    fill,
    set_product,
    solve_negated,
)
from neuroevo.training.fused.compiling import kernel
from neuroevo.training.fused.jacobian import PLACE, differentiate, fill_jacobian, unknowns_of
from neuroevo.training.fused.passes import forward
from neuroevo.training.fused.progress import Progress, record
from neuroevo.training.fused.sweeps import block_at, mean_loss, penalty, settle
from neuroevo.training.fused.vectors import lanes
from neuroevo.training.fused.views import Matrix, at, lines, matrix_type, part, transposed
from neuroevo.training.fused.workspace import DECAY, Net, Rows, allocate
from neuroevo.training.job import Job
from neuroevo.training.objective import check_lm_size

VECTORS = 2
# The system by rows is rebuilt for each damping tried, so it must be well smaller to pay.
BY_ROWS_BELOW = 0.8
# The lines of `Equations.columns`. The first four have a cell for each unknown weight.
GRADIENT, PULL, DIAGONAL, STEP, MULTIPLIERS = range(5)


class Equations(NamedTuple):
    unknowns: IntArray
    ends: IntArray
    by_rows: bool
    jacobian: Matrix  # a line for each unknown, then the errors; of all the rows if `by_rows`
    product: Matrix  # J'J; or if `by_rows`, J over -D
    system: Matrix
    columns: Matrix


EQUATIONS_TYPE = types.NamedTuple(
    [types.int64[:, ::1], types.int64[::1], types.boolean, *[matrix_type(types.float64)] * 4],
    Equations,
)


def make_equations(job: Job, rows: Rows) -> Equations:
    unknowns, ends = unknowns_of(job.architecture)
    count, dtype = len(unknowns), np.dtype(np.float64)
    by_rows = job.architecture.outputs == 1 and len(job.x) < BY_ROWS_BELOW * count
    size = len(job.x) if by_rows else count
    check_lm_size(size)
    jacobian = allocate(count + 1, size + 1 if by_rows else rows.blocks.shape[1], dtype)
    square = allocate(count + size, size + 1, dtype)
    columns = allocate(5, count + 1, dtype)
    product, system = square[:count], square[count : count + size]
    return Equations(unknowns, ends, by_rows, jacobian, product, system, columns)


@kernel
def _linearise(net: Net, rows: Rows, weights: Matrix, equations: Equations, stop: Matrix) -> None:
    """Find the gradient and J'J, or keep J, at the weights of the last `mean_loss`."""
    unknowns, ends, product = equations.unknowns, equations.ends, equations.product
    count, hidden, gradient = len(unknowns), ends[0], lines(equations.columns, GRADIENT, 1)
    fill(equations.columns, 0.0)
    fill(equations.jacobian if equations.by_rows else product, 0.0)
    for start in range(0, len(rows.x), rows.blocks.shape[1]):
        if stop[0]:
            return
        block = block_at(net, rows, start)
        if not rows.resident:
            forward(net, weights, block)
        left = start if equations.by_rows else 0
        jacobian = part(equations.jacobian, 0, left, count + 1, block.shape[1])
        shared, errors = lines(jacobian, 0, hidden), lines(jacobian, count, 1)
        # An output does not depend on another's weights, so those parts of J'J are left out.
        for output in range(len(ends) - 1):
            first, size = ends[output], ends[output + 1] - ends[output]
            own = lines(jacobian, first, size)
            differentiate(net, weights, block, rows.share, output, errors)
            fill_jacobian(shared, block, unknowns, 0)
            fill_jacobian(own, block, unknowns, first)
            correlate(gradient, errors, shared)
            correlate(part(gradient, 0, first, 1, size), errors, own)
            if not equations.by_rows:
                add_gram(product, shared)
                correlate(part(product, 0, first, hidden, size), shared, own)
                add_gram(part(product, first, first, size, size), own)
    for line in range(count):
        place = at(unknowns, line, PLACE)
        pull = 2.0 * at(net.coefficients, DECAY, place) * at(weights, 0, place)
        equations.columns[PULL, line] = pull
        gradient[0, line] += pull


@kernel
def _solve_by_weights(equations: Equations) -> bool:
    system, columns = equations.system, equations.columns
    size, width = system.shape
    for line in range(size):
        left = line & -lanes(system)
        source = part(equations.product, line, left, 1, width - left)
        combine(part(system, line, left, 1, width - left), -1.0, source, 0.0, source)
        system[line, line] -= at(columns, DIAGONAL, line)
        system[line, size] = at(columns, GRADIENT, line)
    return solve_negated(system, lines(columns, STEP, 1))


@kernel
def _solve_by_rows(equations: Equations) -> bool:
    """Woodbury's identity: (I + J J'/D) m = errors - J pull/D, and step = -(pull + J'm)/D."""
    system, columns, scaled = equations.system, equations.columns, equations.product
    size, width = system.shape
    count = len(equations.unknowns)
    jacobian, multipliers = equations.jacobian, part(columns, MULTIPLIERS, 0, 1, width)
    for line in range(count):
        source = lines(jacobian, line, 1)
        combine(lines(scaled, line, 1), -1.0 / at(columns, DIAGONAL, line), source, 0.0, source)
    for top in range(0, size, TILE):
        height, left = min(TILE, size - top), top & -lanes(system)
        set_product(
            part(system, top, left, height, width - left),
            transposed(part(scaled, 0, top, count, height)),
            part(jacobian, 0, left, count, width - left),
        )
    set_product(multipliers, part(columns, PULL, 0, 1, count), scaled)
    for line in range(size):
        system[line, line] -= 1.0
        system[line, size] = -at(jacobian, count, line) - at(multipliers, 0, line)
    if not solve_negated(system, multipliers):
        return False
    for line in range(count):
        columns[STEP, line] = -at(columns, PULL, line) / at(columns, DIAGONAL, line)
    correlate(lines(columns, STEP, 1), multipliers, scaled)
    return True


@kernel
def _propose(net: Net, equations: Equations, damping: float, trial: Matrix) -> float:
    """Move `trial` by the damped step. Returns the fall that it promises; -1 if it fails."""
    columns, unknowns = equations.columns, equations.unknowns
    for line in range(len(unknowns)):
        decay = at(net.coefficients, DECAY, at(unknowns, line, PLACE))
        columns[DIAGONAL, line] = damping + 2.0 * decay
    if not (_solve_by_rows(equations) if equations.by_rows else _solve_by_weights(equations)):
        return -1.0
    for line in range(len(unknowns)):
        trial[0, at(unknowns, line, PLACE)] += at(columns, STEP, line)
    step = lines(columns, STEP, 1)
    return 0.5 * (damping * dot(step, step) - dot(step, lines(columns, GRADIENT, 1)))


def train(
    net: Net, rows: Rows, held_out: Rows, progress: Progress, vectors: Matrix, equations: Equations
) -> None:
    weights, trial = lines(vectors, 0, 1), lines(vectors, 1, 1)
    settle(net, rows)
    settle(net, held_out)
    objective = mean_loss(net, rows, weights) + penalty(net, weights)
    damping = max(LM_FIRST_DAMPING * objective, LM_LEAST_DAMPING)
    while record(progress, net, held_out, weights, objective):
        _linearise(net, rows, weights, equations, progress.stop)
        growth = 2.0
        while True:
            if progress.stop[0] or damping > LM_MOST_DAMPING:
                return
            copy(trial, weights)
            promised = _propose(net, equations, damping, trial)
            if promised >= 0.0:
                if promised <= RESOLUTION * objective:
                    return
                trial_objective = mean_loss(net, rows, trial) + penalty(net, trial)
                if trial_objective < objective:
                    break
            damping *= growth
            growth *= 2.0
        fit = 2.0 * (objective - trial_objective) / promised - 1.0
        damping = max(damping * max(1.0 - fit * fit * fit, LM_FASTEST_EASING), LM_LEAST_DAMPING)
        copy(weights, trial)
        objective = trial_objective
