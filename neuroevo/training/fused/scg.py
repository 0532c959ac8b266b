"""Møller's scaled conjugate gradient. `neuroevo.optim.scg` takes the same steps in torch."""

from neuroevo.optim.constants import (
    RESOLUTION,
    SCG_FIRST_DAMPING,
    SCG_LEAST_DAMPING,
    SCG_WORST_RATIO,
)
from neuroevo.training.fused.algebra import combine, copy, dot
from neuroevo.training.fused.compiling import kernel
from neuroevo.training.fused.passes import backward, curvature, forward, measure
from neuroevo.training.fused.progress import Progress, record
from neuroevo.training.fused.sweeps import block_at, objective_and_gradient, penalty, settle
from neuroevo.training.fused.views import Matrix, lines, part
from neuroevo.training.fused.workspace import Net, Rows

VECTORS = 5
# Of more rows, about so many set the length of a step. All of them judge it.
CURVATURE_ROWS = 16_000


@kernel
def curvature_along(
    net: Net,
    rows: Rows,
    weights: Matrix,
    gradient: Matrix,
    direction: Matrix,
    spare: Matrix,
    spacing: int,
) -> float:
    """The objective's second derivative along a direction, where the last gradient was taken.

    It is estimated from one block in every `spacing`.
    """
    result, counted, width = 0.0, 0, rows.blocks.shape[1]
    for start in range(0, len(rows.x), spacing * width):
        block = block_at(net, rows, start)
        if not rows.resident:
            forward(net, weights, block)
            measure(net, block, rows.share)
            backward(net, weights, block)
        narrowed = part(spare, 0, 0, spare.shape[0], block.shape[1])
        result += curvature(net, weights, direction, block, narrowed)
        counted += min(width, len(rows.x) - start)
    return result * (len(rows.x) / counted) + 2.0 * penalty(net, direction)


def train(
    net: Net,
    rows: Rows,
    held_out: Rows,
    progress: Progress,
    vectors: Matrix,
    spare: Matrix,
    restart_period: int,
    spacing: int,
) -> None:
    weights, trial, direction = lines(vectors, 0, 1), lines(vectors, 1, 1), lines(vectors, 2, 1)
    gradient, trial_gradient = lines(vectors, 3, 1), lines(vectors, 4, 1)
    settle(net, rows)
    settle(net, held_out)
    objective = objective_and_gradient(net, rows, weights, gradient)
    combine(direction, -1.0, gradient, 0.0, gradient)
    damping, bend, moved, accepted = SCG_FIRST_DAMPING, 0.0, True, 0
    while record(progress, net, held_out, weights, objective):
        if moved:
            bend = curvature_along(net, rows, weights, gradient, direction, spare, spacing)
        length, descent = dot(direction, direction), -dot(direction, gradient)
        if bend + damping * length <= 0.0:
            damping = -2.0 * bend / length
        scale = bend + damping * length
        promised = 0.5 * descent * descent / scale
        if not promised > RESOLUTION * objective:
            break
        combine(trial, 1.0, weights, descent / scale, direction)
        trial_objective = objective_and_gradient(net, rows, trial, trial_gradient)
        ratio = (objective - trial_objective) / promised
        if not ratio > SCG_WORST_RATIO:
            ratio = SCG_WORST_RATIO
        moved = ratio >= 0.0
        if moved:
            accepted += 1
            steepness = dot(trial_gradient, trial_gradient)
            carry = (steepness - dot(trial_gradient, gradient)) / descent
            uphill = carry * dot(trial_gradient, direction) >= steepness
            if uphill or accepted % restart_period == 0:
                carry = 0.0
            combine(direction, carry, direction, -1.0, trial_gradient)
            copy(weights, trial)
            copy(gradient, trial_gradient)
            objective = trial_objective
        if ratio >= 0.75:
            damping = max(damping / 4.0, SCG_LEAST_DAMPING)
        elif ratio < 0.25:
            damping += scale * (1.0 - ratio) / length
