"""Ask and tell with a fitness of your own: pack the most value into a bag that holds 60 kg."""

import numpy as np

from neuroevo.genomes import GeneGenome
from neuroevo.search import Population, SearchSettings

KILOS = np.array([12, 7, 11, 8, 9, 6, 14, 5, 10, 3, 13, 4, 15, 2, 16])
WORTH = np.array([24, 13, 23, 15, 16, 11, 30, 8, 21, 4, 25, 9, 29, 3, 33])


def fitness(packed: tuple[int, ...]) -> float:
    """Lower is better. An overweight bag is worse than an empty one."""
    excess = KILOS @ packed - 60
    return excess if excess > 0 else -(WORTH @ packed)


settings = SearchSettings(
    population_size=40, generations=60, crossover="uniform", mutation="per_gene", survival="best"
)
population = Population(GeneGenome(levels=[2] * len(KILOS)), settings, seed=0)
while population.stop_reason is None:
    population.tell([fitness(packed) for packed in population.ask()])

print(f"Worth {-population.best.fitness:.0f}: items {np.flatnonzero(population.best.value)}")
