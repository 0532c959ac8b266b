"""Each individual's curves, best weights and stopping, kept on the device."""

from collections.abc import Sequence

import torch
from torch import Tensor

from neuroevo.optim.constants import DIVERGED, STALLS
from neuroevo.training.batched.problem import Problem
from neuroevo.training.job import Job, Trained
from neuroevo.training.objective import outcome, schedule_of


class Progress:
    """An individual that has stopped stays in the batch, but nothing more is noted of it."""

    def __init__(self, jobs: Sequence[Job], problem: Problem) -> None:
        self.jobs, self.problem = jobs, problem
        schedules = [schedule_of(job) for job in jobs]
        self.schedule = schedules[0]  # the jobs of a batch have the same number of epochs
        self.patience = problem.column([schedule.patience for schedule in schedules])
        self.tolerance = problem.column([schedule.tolerance for schedule in schedules])
        self.best = problem.model.start
        self.active = torch.ones_like(self.patience, dtype=torch.bool)
        self.diverged = ~self.active
        self.best_epoch = self.stalled = torch.zeros_like(self.patience, dtype=torch.int64)
        self.epoch = self.best_epoch - 1
        self.best_loss = self.last_objective = torch.full_like(self.patience, torch.inf)
        self.losses = self.best.new_zeros(
            len(jobs), 2, self.schedule.point(self.schedule.epochs) + 1
        )

    def record(self, weights: Tensor, objective: Tensor, ended: Tensor | bool = True) -> None:
        """Note the end of an epoch, for those who `ended` one. The first call is for the start."""
        noted, held_out = self.active & ended, self.problem.held_out
        self.epoch = self.epoch + noted
        loss = objective if held_out is None else self.problem.loss(weights, held_out)
        points = ((self.epoch + self.schedule.spacing - 1) // self.schedule.spacing)[:, None]
        points = points.expand(-1, 2, -1)
        pair = torch.stack([objective, loss], dim=1)
        kept = self.losses.gather(2, points)
        self.losses.scatter_(2, points, torch.where(noted[:, None], pair, kept))

        sound = objective < DIVERGED
        self.diverged = self.diverged | (noted & ~sound)
        better = noted & sound & (True if held_out is None else loss < self.best_loss)
        self.best = torch.where(better, weights, self.best)
        self.best_loss = torch.where(better, loss, self.best_loss)
        self.best_epoch = torch.where(better, self.epoch, self.best_epoch)

        gain = self.last_objective - objective
        stalled = (self.stalled + 1) * (gain < self.tolerance * objective)
        self.stalled = torch.where(gain > 0, stalled, self.stalled)
        self.last_objective = objective
        patient = self.epoch - self.best_epoch < self.patience
        unfinished = (self.epoch < self.schedule.epochs) & (self.stalled < STALLS)
        self.active = self.active & sound & patient & unfinished

    def retire(self, converged: Tensor) -> None:
        self.active = self.active & ~converged

    def results(self) -> list[Trained]:
        best, losses = self.best.cpu().numpy(), self.losses.cpu().double().numpy()
        tallies = torch.cat([self.epoch, self.best_epoch, self.diverged], dim=1).tolist()
        return [
            outcome(
                job,
                best[index, self.problem.model.places[index]],
                losses[index, :, : self.schedule.point(epochs) + 1],
                epochs,
                best_epoch,
                bool(diverged),
            )
            for index, (job, (epochs, best_epoch, diverged)) in enumerate(
                zip(self.jobs, tallies, strict=True)
            )
        ]
