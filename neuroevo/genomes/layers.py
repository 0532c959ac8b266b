"""Fully connected networks of any depth, with their decay and how many of the inputs they take."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from neuroevo.arrays import State
from neuroevo.checks import brief, check_choice, check_count, check_range
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.design import NetworkDesign, NetworkSpace
from neuroevo.genomes.layered import Chromosome, LayeredGenome

_CHOICES = {
    "layers": (0, 1, 2),
    "width": (4, 8, 16, 32, 64),
    "penalty": (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0),  # the weight decay times the rows
    "inputs": (0.1, 0.25, 0.5, 1.0),  # the share of them, the space's first
    "activation": ("tanh", "relu"),
    "skip": (False, True),
}
_ROWS_A_NEURON = 4  # A wider layer would take longer, and gain nothing.
_LIMITS = {"layers": (0, 10), "width": (1, 1000), "penalty": (0, 10**9), "inputs": (0, 1)}


class LayersGenome(LayeredGenome):
    """A gene for each trait, and for each that the space adds. `choices` replaces a trait's."""

    def __init__(
        self, space: NetworkSpace, choices: Mapping[str, Sequence[Any]] | None = None
    ) -> None:
        self.space, self._ranks = space, space.ranks()
        self.choices: dict[str, Sequence[Any]] = {**_CHOICES, **space.traits}
        widest = max(space.rows // _ROWS_A_NEURON, 16)
        self.choices["width"] = [each for each in self.choices["width"] if each <= widest]
        for name, own in (choices or {}).items():
            check_choice("genome.choices", name, self.choices)
            if not isinstance(own, list | tuple) or not own:
                raise NeuroevoError(f"genome.choices.{name} is {brief(own)}. Give a list.")
            for each in own:
                if name in _LIMITS:
                    check = check_count if name in ("layers", "width") else check_range
                    check(f"genome.choices.{name}", each, *_LIMITS[name])
                elif name in space.traits:
                    check_choice(f"genome.choices.{name}", each, space.traits[name])
            self.choices[name] = own
        levels = [len(each) for each in self.choices.values()]
        super().__init__(levels, [name in _LIMITS for name in self.choices])

    def initial(self, count: int, rng: np.random.Generator) -> list[Any]:
        """Each choice about equally often, but most networks take all the inputs."""
        genes = {name: rng.permutation(count) % len(own) for name, own in self.choices.items()}
        genes["inputs"][count // 4 :] = np.argmax(self.choices["inputs"])
        return [self.with_genes(None, row) for row in np.array([*genes.values()]).T.tolist()]

    def decode(self, value: Chromosome) -> NetworkDesign:
        chosen, hidden = self._chosen(value.genes), self.hidden(value.genes)
        last = max(math.ceil(chosen["inputs"] * max(self._ranks)), 1)
        ranked = zip(self.space.inputs, self._ranks, strict=True)
        return self.space.design(
            inputs=tuple(candidate for candidate, rank in ranked if rank <= last),
            hidden=hidden,
            # Traits without effect take one value, so that equal networks are trained once.
            activation=chosen["activation"] if hidden else "linear",
            skip=bool(chosen["skip"] and hidden),
            weight_decay=chosen["penalty"] / max(self.space.rows, 1),
            **{name: chosen[name] for name in self.space.traits},
        )

    def hidden(self, genes: Sequence[int]) -> tuple[int, ...]:
        chosen = self._chosen(genes)
        return (chosen["width"],) * chosen["layers"]

    def with_hidden(self, genes: Sequence[int], hidden: Sequence[int]) -> tuple[int, ...]:
        nearest = np.abs(np.subtract(self.choices["width"], hidden[0])).argmin()
        return (genes[0], int(nearest), *genes[2:])

    def to_state(self, value: Chromosome) -> State:
        return {"traits": self._chosen(value.genes), "strengths": list(value.strengths)}

    def from_state(self, state: State) -> Chromosome:
        """By name: a trait or a choice that the state does not know takes the first."""
        saved = [(list(own), state["traits"].get(name)) for name, own in self.choices.items()]
        genes = tuple(own.index(it) if it in own else 0 for own, it in saved)
        return Chromosome(genes, tuple(state["strengths"]))

    def _chosen(self, genes: Sequence[int]) -> dict[str, Any]:
        return {name: own[at] for (name, own), at in zip(self.choices.items(), genes, strict=True)}
