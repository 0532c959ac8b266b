"""Which trained networks a search keeps, and which of them make the forecast."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

from neuroevo.forecasting.candidate import Candidate

_PER_FAMILY = 3
# A member's error may be this many times the best's. On noisy data nearly all are; where one
# network is far better than the rest, they would only spoil it.
_TOLERATED = 1.5
_GOOD_ENOUGH = 1.05


def _fitness(candidate: Candidate) -> float:
    return candidate.fitness


def _family(candidate: Candidate) -> Hashable:
    design = candidate.design
    return design.preparation, design.anchor > 0, design.direct


def pareto_front(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Those that no smaller network equals, smallest first."""
    front: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda each: (each.connections, each.fitness)):
        if not front or candidate.fitness < front[-1].fitness:
            front.append(candidate)
    return front


def diverse_best(candidates: Iterable[Candidate], size: int) -> list[Candidate]:
    """The best first, but few of one family while others will do: alike networks err alike."""
    ranked = sorted(candidates, key=_fitness)
    seen: Counter[Hashable] = Counter()
    first, spare = [], []
    for candidate in ranked:
        if candidate.fitness > _TOLERATED * abs(ranked[0].fitness) and first:
            break
        seen[_family(candidate)] += 1
        (first if seen[_family(candidate)] <= _PER_FAMILY else spare).append(candidate)
    return sorted([*first, *spare][:size], key=_fitness)


def worth_keeping(candidates: Sequence[Candidate], size: int) -> tuple[Candidate, ...]:
    """All that an ensemble of this size or the Pareto front may yet need, best first."""
    ranked = sorted(candidates, key=_fitness)
    kept = {*ranked[:size], *diverse_best(ranked, size), *pareto_front(ranked)}
    return tuple(candidate for candidate in ranked if candidate in kept)


def pick(archive: Sequence[Candidate], how: str, size: int) -> list[Candidate]:
    """`how` is "ensemble", "best", or "smallest": the smallest within 5% of the best."""
    if how == "smallest":
        front = pareto_front(archive)
        return [next(c for c in front if c.fitness <= _GOOD_ENOUGH * abs(front[-1].fitness))]
    return diverse_best(archive, size if how == "ensemble" else 1)
