"""The trainer that picks a method for each network. conf/trainer/auto.yaml explains its keys."""

import math
from dataclasses import dataclass, replace

from neuroevo.checks import check_count, check_range
from neuroevo.networks.architecture import Architecture
from neuroevo.networks.recurrent import RecurrentArchitecture
from neuroevo.training.job import SEQUENCES, Trainer

_SMALL_RECURRENT = 500  # weights. A larger network needs a lower rate.


@dataclass(frozen=True)
class AutoTrainer(Trainer):
    largest_for_lm: int = 500
    scg_steps: int = 5
    adam_steps: int = 100
    adam_rows: int = 50_000
    learning_rate: float = 3e-3
    batch_size: int | None = 256
    final_rate: float = 0.01
    recurrent_steps: int = 10
    recurrent_rows: int = 8000
    recurrent_rate: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("scg_steps", "adam_steps", "adam_rows", "recurrent_steps", "recurrent_rows"):
            check_count(f"trainer.{key}", getattr(self, key), 1)
        check_range("trainer.recurrent_rate", self.recurrent_rate, 1e-9, 10)

    def for_job(
        self, effort: float, rate: float | None, shape: Architecture, batch_rows: int
    ) -> tuple[Trainer, int | None]:
        epochs = self.epochs * effort
        if isinstance(shape, RecurrentArchitecture):
            steps = epochs * self.recurrent_steps * max(batch_rows / self.recurrent_rows, 1) ** 0.6
            rate = self.recurrent_rate * min(math.sqrt(_SMALL_RECURRENT / shape.size), 1)
            own = replace(self, learning_rate=rate, batch_size=SEQUENCES)
            return replace(own, name="adam", epochs=math.ceil(epochs)), math.ceil(steps)
        if batch_rows:
            steps = epochs * self.adam_steps * min(math.sqrt(batch_rows / self.adam_rows), 1)
            return replace(self, name="adam", epochs=math.ceil(epochs)), math.ceil(steps)
        if shape.outputs == 1 and shape.size <= self.largest_for_lm:
            return replace(self, name="lm", epochs=math.ceil(epochs)), None
        epochs, tolerance = epochs * self.scg_steps, self.tolerance / self.scg_steps**2
        return replace(self, name="scg", epochs=math.ceil(epochs), tolerance=tolerance), None
