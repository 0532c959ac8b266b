"""Where to draw a network's neurons and connections."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.networks.architecture import Network

MOST_NEURONS = 24  # in a layer; the rest are counted but not drawn
MOST_CONNECTIONS = 500
WIDTH, ROW, TOP, LEFT, RIGHT = 920, 22, 44, 210, 130


class Connection(NamedTuple):
    start: tuple[int, int]
    end: tuple[int, int]
    strength: float  # from -1 to 1: the weight over the largest drawn in its matrix
    skip: bool


@dataclass(frozen=True)
class Layer:
    title: str
    x: int
    neurons: list[tuple[int, str]]  # height and label


@dataclass(frozen=True)
class Drawing:
    width: int
    height: int
    layers: list[Layer]
    connections: list[Connection]  # weakest first, so that the strong ones lie on top
    abridged: bool


def draw_network(network: Network, inputs: tuple[str, ...], outputs: list[str]) -> Drawing:
    architecture, (parts, skip) = network.architecture, network.parts
    matrices = [(layer, layer + 1, matrix) for layer, (matrix, _) in enumerate(parts)]
    if skip is not None:
        matrices.append((0, len(parts), skip))

    shown = [_strongest(layer, width, matrices) for layer, width in enumerate(architecture.widths)]
    rows = max(4, *map(len, shown))
    xs = np.linspace(LEFT, WIDTH - RIGHT, len(shown)).astype(int).tolist()
    ys = [(TOP + (np.arange(len(s)) + 0.5) * rows * ROW / len(s)).astype(int) for s in shown]

    connections = []
    for before, after, matrix in matrices:
        weights = matrix[np.ix_(shown[after], shown[before])]
        connections += [
            Connection(
                (xs[before], int(ys[before][source])),
                (xs[after], int(ys[after][target])),
                float(weights[target, source] / np.abs(weights).max()),
                skip=after > before + 1,
            )
            for target, source in zip(*np.nonzero(weights), strict=True)
        ]
    connections.sort(key=lambda connection: abs(connection.strength))

    kinds = ["input", *[f"{architecture.activation} neuron"] * len(architecture.hidden), "output"]
    labels = [inputs, *([""] * width for width in architecture.hidden), outputs]
    layers = [
        Layer(
            _title(kind, len(drawn), len(names)),
            x,
            [(int(y), names[neuron]) for y, neuron in zip(heights, drawn, strict=True)],
        )
        for kind, names, drawn, x, heights in zip(kinds, labels, shown, xs, ys, strict=True)
    ]
    abridged = max(architecture.widths) > MOST_NEURONS or len(connections) > MOST_CONNECTIONS
    return Drawing(WIDTH, TOP + rows * ROW + 8, layers, connections[-MOST_CONNECTIONS:], abridged)


def _strongest(layer: int, width: int, matrices: list[tuple[int, int, FloatArray]]) -> IntArray:
    """The neurons that pass most on, in their own order. Of the outputs, the first."""
    outgoing = np.zeros(width)
    for before, _, matrix in matrices:
        if before == layer:
            outgoing += np.abs(matrix).sum(axis=0)
    return np.sort(np.argsort(-outgoing, kind="stable")[:MOST_NEURONS])


def _title(kind: str, drawn: int, width: int) -> str:
    count = str(width) if drawn == width else f"{drawn} of {width}"
    return f"{count} {kind}{'s' if width > 1 else ''}"
