"""Where to draw a network's neurons and connections."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neuroevo.networks.architecture import Network

# Beyond these, the lines merge into a mat that shows nothing.
MOST_NEURONS, MOST_CONNECTIONS = 32, 200
ROW = 22  # pixels


class Connection(NamedTuple):
    start: tuple[float, int]
    end: tuple[float, int]
    strength: float  # from -1 to 1: the weight over the largest in its matrix
    skip: bool


@dataclass(frozen=True)
class Drawing:
    """Places are a percentage of the width and a height in pixels, so text keeps its size."""

    height: int
    neurons: list[tuple[float, int]]
    connections: list[Connection]  # weakest first, so that the strong ones lie on top


def draw_network(network: Network) -> Drawing | None:
    """None for a network too large to be read line by line."""
    widths, (parts, skip) = network.architecture.widths, network.parts
    matrices = [(layer, layer + 1, matrix) for layer, (matrix, _) in enumerate(parts)]
    if skip is not None:
        matrices.append((0, len(parts), skip))
    count = sum(np.count_nonzero(matrix) for *_, matrix in matrices)
    if max(widths) > MOST_NEURONS or count > MOST_CONNECTIONS:
        return None

    height = ROW * max(3, *widths)
    places = [
        [(round(x, 1), int((neuron + 0.5) * height / width)) for neuron in range(width)]
        for x, width in zip(np.linspace(0, 100, len(widths)).tolist(), widths, strict=True)
    ]
    connections = [
        Connection(
            places[before][source],
            places[after][target],
            float(matrix[target, source] / np.abs(matrix).max()),
            skip=after > before + 1,
        )
        for before, after, matrix in matrices
        for target, source in zip(*np.nonzero(matrix), strict=True)
    ]
    connections.sort(key=lambda connection: abs(connection.strength))
    return Drawing(height, [place for layer in places for place in layer], connections)
