from collections.abc import Iterable
from dataclasses import dataclass

import torch

from neuroevo.training.job import Trainer


@dataclass(frozen=True)
class RMSprop(Trainer):
    epochs: int = 50
    smoothing: float = 0.99

    def optimizer(self, parameters: Iterable[torch.nn.Parameter]) -> torch.optim.Optimizer:
        return torch.optim.RMSprop(parameters, lr=self.learning_rate, alpha=self.smoothing)
