from dataclasses import dataclass

import numpy as np

from neuroevo.operators import Context, Individual, Selection


@dataclass(frozen=True)
class RankSelection(Selection):
    """The best member is `pressure` times as likely to be a parent as the average one."""

    pressure: float = 1.8

    def select(self, count: int, context: Context) -> list[Individual]:
        ranked = sorted(context.population, key=lambda member: member.fitness)
        chances = np.linspace(self.pressure, 2 - self.pressure, len(ranked))
        chosen = context.rng.choice(len(ranked), count, p=chances / chances.sum())
        return [ranked[index] for index in chosen]
