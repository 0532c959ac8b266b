"""A design with its trained network."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.networks.stand_in import through_torch
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.features.feature_map import FeatureMap
from neuroevo.problems.forecast.features.maps import design_from_state, feature_map
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.model.recurrent import RecurrentNetwork

if TYPE_CHECKING:
    import torch

ModuleMaker = Callable[[int, int], "torch.nn.Module"]
# Finds a plugin's module again from a candidate's `source`, as a file cannot hold code.
ModuleFinder = Callable[[State], ModuleMaker]


@dataclass(frozen=True, eq=False)
class PluginNetwork:
    """A plugin genome's own module with its trained parameters."""

    architecture: Architecture
    weights: FloatArray
    make: ModuleMaker

    def module(self) -> "torch.nn.Module":
        import torch

        module = self.make(self.architecture.inputs, self.architecture.outputs).double().eval()
        if (count := sum(each.numel() for each in module.parameters())) != len(self.weights):
            raise NeuroevoError(
                f"The genome's module has {count} parameters, and the saved network "
                f"{len(self.weights)}. Give the genome that it was fitted with."
            )
        torch.nn.utils.vector_to_parameters(torch.tensor(self.weights), module.parameters())
        return module

    @cached_property
    def _module(self) -> "torch.nn.Module":
        return self.module()

    def __call__(self, x: FloatArray) -> FloatArray:
        return as_rows(through_torch(self._module, x))

    def state(self) -> State:
        return {"architecture": self.architecture.state(), "weights": self.weights}


AnyNetwork = Network | RecurrentNetwork | PluginNetwork


@dataclass(frozen=True, eq=False)
class Candidate:
    features: FeatureMap
    network: AnyNetwork
    seed: int
    effort: float  # the training that led to these weights, in whole trainings
    fitness: float = math.inf
    curve: FloatArray = field(default_factory=lambda: np.empty(0))
    validation_curve: FloatArray = field(default_factory=lambda: np.empty(0))
    source: State | None = None  # the space and genome value of a plugin's module
    precise: bool = True  # False: it has rows enough to be trained in batches

    @property
    def design(self) -> Design:
        return self.features.design

    @property
    def preparation(self) -> Preparation:
        return self.design.preparation or Preparation()

    @property
    def across_series(self) -> bool:
        return self.preparation.scaling == "level"

    @property
    def connections(self) -> int:
        if isinstance(self.network, PluginNetwork):
            return len(self.network.weights)
        return self.network.architecture.connections

    def in_place_of(self, old: "Candidate") -> "Candidate":
        """Trained anew, it keeps what the search found of the `old` one."""
        features = self.features
        if self.design.stepwise:
            features = feature_map(
                self.design, features.outputs, features.input_gain, *old.features.gains[1:]
            )
        effort = self.effort if self.design.recurrent else old.effort
        return replace(self, features=features, fitness=old.fitness, effort=effort)

    def state(self, curves: bool = True) -> State:
        saved = {"curve": self.curve, "validation_curve": self.validation_curve} if curves else {}
        return saved | {
            "precise": self.precise,
            "design": self.design.state(),
            "gains": self.features.gains,
            "network": self.network.state(),
            "seed": self.seed,
            "effort": self.effort,
            "fitness": self.fitness,
            "source": self.source,
        }

    @classmethod
    def from_state(cls, state: State, find_module: ModuleFinder) -> "Candidate":
        design, saved = design_from_state(state["design"]), state["network"]
        network: AnyNetwork
        if design.recurrent:
            network = RecurrentNetwork.from_state(saved)
        elif state["source"] is None:
            network = Network.from_state(saved)
        else:
            make = find_module(state["source"])
            design = replace(design, module=make)
            architecture = Architecture.from_state(saved["architecture"])
            network = PluginNetwork(architecture, saved["weights"], make)
        features = feature_map(design, network.architecture.outputs, *state["gains"])
        rest = ("seed", "effort", "fitness", "curve", "validation_curve", "source", "precise")
        return cls(features, network, **{key: state[key] for key in rest if key in state})


def as_rows(outputs: FloatArray) -> FloatArray:
    """A plugin's module may leave out the axis of its only output."""
    return outputs[:, None] if outputs.ndim == 1 else outputs


def with_parameters(candidate: State, parameters: Iterable["torch.Tensor"]) -> State:
    """A candidate's state with its module's parameters as weights; the same one if they agree."""
    import torch

    weights = torch.nn.utils.parameters_to_vector(parameters).detach().cpu()
    network = candidate["network"]
    if torch.equal(weights, torch.tensor(network["weights"]).to(weights.dtype)):
        return candidate
    if not weights.isfinite().all():
        raise NeuroevoError("Some parameters of `module` are not finite. Load or fit it again.")
    return candidate | {"network": network | {"weights": weights.double().numpy()}}
