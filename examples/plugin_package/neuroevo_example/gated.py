from functools import partial

import torch

from neuroevo.genomes import Design, GeneGenome, SearchSpace


def gated_network(width: int, inputs: int, outputs: int) -> torch.nn.Module:
    return torch.nn.Sequential(
        torch.nn.Linear(inputs, 2 * width), torch.nn.GLU(), torch.nn.Linear(width, outputs)
    )


class GatedGenome(GeneGenome):
    """Two genes: how many of the candidate inputs to use, and the width of a gated layer."""

    def __init__(self, space: SearchSpace, max_width: int = 8) -> None:
        super().__init__(levels=[len(space.inputs), max_width], ordered=[True, True])
        self.space = space

    def decode(self, value: tuple[int, ...]) -> Design:
        inputs, width = value[0] + 1, value[1] + 1
        return Design(self.space.inputs[:inputs], (width,), module=partial(gated_network, width))
