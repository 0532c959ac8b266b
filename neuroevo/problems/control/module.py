"""A policy as a `torch.nn.Module`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import torch
from torch import Tensor, nn

from neuroevo.errors import NeuroevoError
from neuroevo.networks.module import TensorArray
from neuroevo.problems.control.policy import KIND, Controller
from neuroevo.runs.container import write_state
from neuroevo.runs.folder import read_model


class Policy(nn.Module):
    """A `torch.nn.Module` that maps a flat observation, or a batch of them, to an action.

    `evolve` gives one for a control task, and `Policy.load` opens a saved one.
    """

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller, self.network = controller, controller.network.module()

    def forward(self, observation: Any) -> Tensor:
        network = partial(TensorArray.through, module=self.network)
        flat = torch.as_tensor(observation, dtype=torch.float64)
        return self._controller(TensorArray(flat), network).tensor

    @property
    def controller(self) -> Controller:
        """With the module's weights as they are now."""
        weights = nn.utils.parameters_to_vector(self.parameters()).detach().cpu().numpy()
        own = self._controller
        return replace(own, network=replace(own.network, weights=weights))

    def save(self, path: str | Path) -> None:
        """Write a model file with its weights as they are now."""
        write_state(path, "model", self.controller.state())

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """From a model file, or from the folder of its run."""
        state = read_model(Path(path))
        if state.get("problem") != KIND:
            raise NeuroevoError(f"{path} holds no policy. Give the model of a problem=control run.")
        return cls(Controller.from_state(state))
