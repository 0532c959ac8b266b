"""What problems share whose values decode to networks."""

from collections.abc import Sequence
from typing import Any

from neuroevo.arrays import State
from neuroevo.genomes.base import Genome
from neuroevo.genomes.design import NetworkDesign, NetworkSpace
from neuroevo.networks.architecture import Architecture
from neuroevo.runs.problem import Problem
from neuroevo.search.objective import network_sizes


class NetworkProblem(Problem):
    space: NetworkSpace

    def architecture(self, design: NetworkDesign) -> Architecture:
        return design.architecture(self.space.outputs(design.inputs))

    def sizes(self, genome: Genome, values: Sequence[Any], best: Any) -> State:
        shapes = [self.architecture(genome.decode(value)) for value in values]
        winner = best and self.architecture(genome.decode(best.value))
        return network_sizes(shapes, winner, len(self.space.inputs))
