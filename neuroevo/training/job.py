"""What an engine is asked to do, and what it hands back."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.checks import check_choice, check_count
from neuroevo.errors import NeuroevoError
from neuroevo.networks.architecture import Architecture
from neuroevo.networks.recurrent import RecurrentArchitecture

if TYPE_CHECKING:
    import torch

METHODS = ("scg", "adam", "lm", "sgd")
SEQUENCES = 16  # in a batch; the kernels take so many in the time of one
CROSS_ENTROPY = "cross_entropy"
_LOSSES = ("mse", "mae", "pinball", CROSS_ENTROPY)
_RATE_RANGE = 10.0  # an evolved rate lies within this factor of the trainer's, either way


@dataclass(frozen=True)
class Trainer:
    """How weights are fitted. A plugin trainer is a subclass that overrides `optimizer`."""

    name: str = "scg"
    # Iterations of scg, accepted steps of lm, passes over the rows of adam and sgd.
    epochs: int = 500
    # Stop after this many epochs without a lower validation loss; None never does.
    patience: int | None = None
    weight_decay: float = 0.0
    # The decay of the linear path from inputs to outputs; None takes `weight_decay`.
    skip_decay: float | None = None
    # scg and lm stop once two steps running each lower the objective by less than this share.
    tolerance: float = 0.0
    # The rest is for adam, sgd and plugins. A batch size of None takes all the rows at once.
    learning_rate: float = 0.01
    batch_size: int | None = 64
    # The rate falls along half a cosine to this share of itself; 1 keeps it constant.
    final_rate: float = 1.0

    def __post_init__(self) -> None:
        for key, least in (("epochs", 0), ("patience", 1), ("batch_size", 1)):
            value = getattr(self, key)
            if value is not None:
                check_count(f"trainer.{key}", value, least, 10**12)
        for key in ("weight_decay", "skip_decay", "tolerance", "final_rate"):
            value = getattr(self, key)
            if value is not None and not 0 <= value < math.inf:
                raise NeuroevoError(f"trainer.{key} is {value}. Give a number of 0 or more.")
        if not 0 < self.learning_rate < math.inf:
            raise NeuroevoError(
                f"trainer.learning_rate is {self.learning_rate}. Give a number above 0."
            )

    def optimizer(self, parameters: Iterable[torch.nn.Parameter]) -> torch.optim.Optimizer:
        """The torch optimizer of a plugin trainer. Its `step` is given a closure for each batch."""
        raise NeuroevoError(
            f"Unknown trainer {self.name!r}. Choose from {', '.join(METHODS)}, or subclass "
            "Trainer and override its optimizer method."
        )

    def for_job(
        self, effort: float, rate: float | None, shape: Architecture, batch_rows: int
    ) -> tuple[Trainer, int | None]:
        """How to train one network for the share `effort` of the epochs, and the job's `steps`.

        `rate` is a design's. `batch_rows` are its rows if they suit batches, and else 0.
        """
        factor = 1.0 if rate is None else _RATE_RANGE ** (2 * rate - 1)
        epochs = math.ceil(self.epochs * effort)
        return replace(self, epochs=epochs, learning_rate=self.learning_rate * factor), None

    @property
    def built_in(self) -> bool:
        return self.name in METHODS and type(self).optimizer is Trainer.optimizer

    @property
    def takes_batches(self) -> bool:
        return not (self.built_in and self.name in ("scg", "lm"))


@dataclass(frozen=True, eq=False)
class Job:
    """One network to train.

    The objective is the importance-weighted mean loss, plus the weight decay times the sum of the
    squared weights. Biases do not decay. Arrays of float64 are read in place, in any memory order.

    Under "cross_entropy" the outputs are logits, and a row of `y` holds each class's share.

    A recurrent network's row is a sequence: `x` holds the inputs of step after step, and `y` the
    targets of its last steps. The steps before those are the warm-up.
    """

    architecture: Architecture
    x: FloatArray  # (rows, inputs)
    y: FloatArray  # (rows, outputs)
    trainer: Trainer
    seed: int
    weights: FloatArray | None = None  # a warm start
    importance: FloatArray | None = None  # (rows, outputs); 0 masks a cell, even a NaN
    # x, y and importance. With them, the weights of the lowest validation loss are returned.
    validation: tuple[FloatArray, FloatArray, FloatArray | None] | None = None
    loss: str = "mse"  # or "mae" or "pinball", both rounded off near zero
    steps: int | None = None  # adam and sgd: this many batches, in place of the trainer's epochs
    precise: bool = True  # False lets adam and sgd work in float32
    # A plugin genome's own module. Its weights are its parameters, flattened in order.
    module: Callable[[], torch.nn.Module] | None = None
    levels: tuple[float, ...] = ()  # for "pinball": the quantile that each output is to learn
    steepest: float = 0.0  # adam and sgd shorten a longer gradient to this length; 0 never does

    @property
    def recurrent(self) -> bool:
        return isinstance(self.architecture, RecurrentArchitecture)

    def __post_init__(self) -> None:
        check_choice("loss", self.loss, _LOSSES)
        needed = self.architecture.outputs if self.loss == "pinball" else 0
        if len(self.levels) != needed or not all(0 < level < 1 for level in self.levels):
            raise NeuroevoError(
                f"The loss {self.loss} needs {needed} levels between 0 and 1, not {self.levels}."
            )
        by_lm = self.trainer.built_in and self.trainer.name == "lm"
        if self.recurrent and by_lm:
            raise NeuroevoError("trainer=lm cannot train a recurrent network. Use scg or adam.")
        if self.loss == CROSS_ENTROPY and (by_lm or self.recurrent):
            raise NeuroevoError("The cross-entropy needs a feed-forward network, and scg or adam.")
        if self.steps is not None and self.steps < 0:
            raise NeuroevoError(f"A job cannot take {self.steps} steps. Give 0 or more.")
        self._check_shapes("training", self.x, self.y, self.importance)
        if self.validation is not None:
            self._check_shapes("validation", *self.validation)

    def _check_shapes(
        self, part: str, x: FloatArray, y: FloatArray, importance: FloatArray | None
    ) -> None:
        # The kernels do not check bounds, so nothing of a wrong shape may reach them.
        rows, inputs, outputs = len(x), self.architecture.inputs, self.architecture.outputs
        if rows == 0:
            raise NeuroevoError(f"There are no {part} rows. Give a longer series or fewer lags.")
        if self.recurrent:
            steps = max(self.x.shape[-1] // inputs, 1)
            inputs, outputs = steps * inputs, min(self.y.shape[-1], steps)
        found = (np.shape(x), np.shape(y), np.shape(y if importance is None else importance))
        needed = ((rows, inputs), (rows, outputs), (rows, outputs))
        if found != needed:
            raise NeuroevoError(
                f"The {part} inputs, targets and importance have shapes {found}, "
                f"but the network needs {needed}."
            )


@dataclass(frozen=True, eq=False)
class Trained:
    """The outcome of a job. The weights are finite even when training diverged."""

    weights: FloatArray
    epochs: int  # how many were run
    best_epoch: int  # the one that gave these weights; 0 is the start
    curve: FloatArray  # the objective at evenly spaced epochs, and at the last
    validation_curve: FloatArray  # the validation loss at the same epochs; empty without one
    diverged: bool
