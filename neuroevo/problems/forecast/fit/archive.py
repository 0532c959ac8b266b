"""Which trained networks a search keeps, and which of them make the forecast."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

from neuroevo.arrays import FloatArray
from neuroevo.metrics import Loss
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import pooled
from neuroevo.problems.forecast.settings import EnsembleSettings
from neuroevo.search.objective import GOOD_ENOUGH, size_front


def _fitness(candidate: Candidate) -> float:
    return candidate.fitness


def _family(candidate: Candidate) -> Hashable:
    design = candidate.design
    return (
        design.preparation and design.preparation._replace(effects=True),
        design.anchor,
        design.level,
        getattr(design, "cell", None),
    )


def diverse_best(
    candidates: Iterable[Candidate], size: int, rules: EnsembleSettings
) -> list[Candidate]:
    """The best first, favouring other preparations and anchors: alike networks err alike."""
    ranked = sorted(candidates, key=_fitness)
    seen: Counter[Hashable] = Counter()
    handicapped = {}
    for candidate in ranked:
        if candidate.fitness <= rules.tolerated * abs(ranked[0].fitness):
            crowding = rules.crowding * seen[_family(candidate)] * abs(candidate.fitness)
            handicapped[candidate] = candidate.fitness + crowding
            seen[_family(candidate)] += 1
    return sorted(sorted(handicapped, key=handicapped.__getitem__)[:size], key=_fitness)


def worth_keeping(
    candidates: Sequence[Candidate], rules: EnsembleSettings
) -> tuple[Candidate, ...]:
    """All that the ensemble or the Pareto front may yet need, best first."""
    ranked = sorted(candidates, key=_fitness)
    kept = {*ranked[: rules.size], *diverse_best(ranked, rules.size, rules), *size_front(ranked)}
    return tuple(candidate for candidate in ranked if candidate in kept)


def without_dead_weight(
    forecasts: Sequence[FloatArray], observed: FloatArray, loss: Loss, span: int = 0
) -> int:
    """How many of the members, which come best first, do no clear harm together.

    A validation period of few horizons can show little, and then nearly all stay. Errors that last
    for a `span` of rows show as little as so long a horizon's do.
    """
    counts = range(1, len(forecasts) + 1)
    errors = [loss(observed, pooled(forecasts[:count])) for count in counts]
    margin = math.sqrt(max(observed.shape[1], span) / len(observed))
    allowed = min(errors) + margin * abs(min(errors))
    return max(count for count in counts if errors[count - 1] <= allowed)


def pick(
    archive: Sequence[Candidate], how: str, size: int, rules: EnsembleSettings
) -> list[Candidate]:
    """`how` is "ensemble", "best", or "smallest": the smallest within 5% of the best."""
    if how == "smallest":
        front = size_front(archive)
        return [next(c for c in front if c.fitness <= GOOD_ENOUGH * abs(front[-1].fitness))]
    return diverse_best(archive, size, rules)
