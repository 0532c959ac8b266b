"""What the torch engine trains: a batch of networks, or one module of a plugin's own."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from neuroevo.arrays import IntArray
from neuroevo.errors import NeuroevoError
from neuroevo.networks.activations import in_torch
from neuroevo.networks.architecture import Architecture
from neuroevo.networks.recurrent import RecurrentArchitecture
from neuroevo.networks.recurrent_module import Recurrent
from neuroevo.optim.flat import flatten, unflatten
from neuroevo.optim.lm import jacobian_of
from neuroevo.training.job import Job
from neuroevo.training.objective import decay_of, first_weights, unsigned_seed

# A module draws its first weights from torch's one global generator.
_GLOBAL_GENERATOR = threading.Lock()


class Model(Protocol):
    """A function of flat weights (individuals, weights) and inputs (individuals, rows, inputs)."""

    start: Tensor  # the first weights
    free: Tensor  # 1 where a weight may move
    decay: Tensor
    places: list[IntArray]  # of each individual's own weights among the padded ones
    shapes: list[tuple[int, ...]]  # of the parameters that a row of weights is made of

    def predict(self, weights: Tensor, x: Tensor) -> Tensor:
        """(individuals, rows, outputs)"""

    def linearise(self, weights: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        """The prediction, and its derivatives: (individuals, rows, outputs, weights)."""


def envelope(jobs: Sequence[Job]) -> Architecture:
    """The smallest architecture that holds every job's. They differ only in widths and masks."""
    first = jobs[0].architecture
    widths = np.max([job.architecture.widths for job in jobs], axis=0).tolist()
    return Architecture(widths[0], tuple(widths[1:-1]), widths[-1], first.activation, first.skip)


def _pieces(shape: Architecture, flat: NDArray[Any]) -> list[NDArray[Any]]:
    layers, skip = shape.unpack(flat)
    return [piece for layer in layers for piece in layer] + ([] if skip is None else [skip])


class Networks:
    """Networks padded to one shape. The weights that padding adds are zero, and masked."""

    def __init__(self, jobs: Sequence[Job], device: str, dtype: torch.dtype) -> None:
        self.shape = envelope(jobs)
        padded = _pieces(self.shape, np.arange(self.shape.size))
        self.shapes = [piece.shape for piece in padded]
        self.places = []
        tables = np.zeros((3, len(jobs), self.shape.size))
        for index, job in enumerate(jobs):
            own = job.architecture
            free = np.ones(own.size) if own.mask is None else own.mask
            corners = [
                outer[tuple(map(slice, piece.shape))].ravel()
                for outer, piece in zip(padded, _pieces(own, free), strict=True)
            ]
            self.places.append(np.concatenate(corners))
            tables[:, index, self.places[-1]] = first_weights(job), free, decay_of(job)
        self.start, self.free, self.decay = torch.from_numpy(tables).to(device, dtype)

    def predict(self, weights: Tensor, x: Tensor) -> Tensor:
        return self._layers(weights, x)[-1][1]

    def _layers(self, weights: Tensor, x: Tensor) -> list[tuple[Tensor, Tensor]]:
        """Each layer's input, and its weighted sums."""
        sizes = [int(np.prod(shape)) for shape in self.shapes]
        pieces = iter(zip(weights.split(sizes, dim=1), self.shapes, strict=True))

        def matrix() -> Tensor:
            piece, shape = next(pieces)
            return piece.reshape(len(weights), shape[0], -1).mT

        layers: list[tuple[Tensor, Tensor]] = []
        for _ in self.shape.widths[1:]:
            values = in_torch(self.shape.activation)(layers[-1][1]) if layers else x
            across, biases = matrix(), matrix()
            layers.append((values, torch.baddbmm(biases, values, across)))
        if self.shape.has_skip_matrix:
            layers[-1] = values, torch.baddbmm(layers[-1][1], x, matrix())
        return layers

    def linearise(self, weights: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        # Rows do not interact, so one backward pass an output gives every row's own deltas.
        with torch.enable_grad():
            values, sums = zip(*self._layers(weights.detach().requires_grad_(), x), strict=True)
            passes = [
                torch.autograd.grad(output.sum(), sums, retain_graph=True)
                for output in sums[-1].unbind(-1)
            ]
        columns = []
        for incoming, *by_output in zip(values, *passes, strict=True):
            deltas = torch.stack(by_output, dim=2)
            columns += [
                (deltas[..., None] * incoming.detach()[:, :, None, None]).flatten(3),
                deltas,
            ]
        if self.shape.has_skip_matrix:
            columns.append((deltas[..., None] * x[:, :, None, None]).flatten(3))
        return sums[-1].detach(), torch.cat(columns, dim=3)


class _LastSteps(torch.nn.Module):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self.network = Recurrent(cast(RecurrentArchitecture, job.architecture), first_weights(job))
        self.scored = job.y.shape[1]

    def forward(self, rows: Tensor) -> Any:
        return self.network(rows.unflatten(1, (-1, self.network.shape.inputs)))[:, -self.scored :]


def as_module(job: Job) -> Job:
    """A recurrent network trains as any module does, with a sequence for a row."""
    return replace(job, module=partial(_LastSteps, job))


class PluginModule:
    """Any module, as a batch of one. It is held in evaluation mode, as only weights are kept."""

    def __init__(
        self, make: Callable[[], torch.nn.Module], job: Job, device: str, dtype: torch.dtype
    ) -> None:
        with _GLOBAL_GENERATOR, torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(unsigned_seed(job))
            self.module = make().to(device, dtype).eval()
        self.outputs = job.y.shape[1]
        named = dict(self.module.named_parameters())
        if not named:
            raise NeuroevoError("The genome's module has no parameters. Give it some to train.")
        self.names, parameters = list(named), list(named.values())
        self.shapes = [tuple(parameter.shape) for parameter in parameters]
        self.start = flatten(parameters).detach()[None]
        if job.weights is not None:
            if np.shape(job.weights) != self.start.shape[1:]:
                raise NeuroevoError(
                    f"The genome's module has {self.start.shape[1]} parameters, but was given "
                    f"weights of shape {np.shape(job.weights)}. Give one for each, in one row."
                )
            self.start = torch.tensor(np.array([job.weights]), device=device, dtype=dtype)
        self.free = flatten([torch.full_like(p, p.requires_grad) for p in parameters])[None]
        matrices = flatten([torch.full_like(p, p.ndim > 1) for p in parameters])
        self.decay = job.trainer.weight_decay * matrices * self.free
        self.places = [np.arange(self.start.shape[1])]

    def predict(self, weights: Tensor, x: Tensor) -> Tensor:
        parameters = dict(zip(self.names, unflatten(weights[0], self.shapes), strict=True))
        result: Tensor = torch.func.functional_call(self.module, parameters, x[0])
        if result.numel() != x.shape[1] * self.outputs:
            raise NeuroevoError(
                f"The genome's module turned {tuple(x.shape[1:])} inputs into "
                f"{tuple(result.shape)} outputs. It must give {self.outputs} for each row."
            )
        return result.reshape(1, -1, self.outputs)

    def linearise(self, weights: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        with torch.enable_grad():
            weights = weights.detach().requires_grad_()
            result = self.predict(weights, x)
            jacobian = jacobian_of(result.reshape(-1), [weights])
        return result.detach(), jacobian.reshape(*result.shape, -1)
