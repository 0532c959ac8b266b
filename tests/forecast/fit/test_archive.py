from dataclasses import dataclass

from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.fit.archive import diverse_best, pick, worth_keeping
from neuroevo.problems.forecast.settings import EnsembleSettings
from neuroevo.search.objective import size_front

PLAIN, RULES = Design((), ()), EnsembleSettings()


@dataclass(frozen=True, eq=False)
class Scored:
    fitness: float
    connections: int = 10
    design: Design = PLAIN


def test_the_front_and_its_smallest_good_network():
    tiny, small, beaten, best = Scored(3, 2), Scored(1.04, 9), Scored(1.2, 20), Scored(1, 50)
    everyone = [best, beaten, tiny, small]
    assert size_front(everyone) == [tiny, small, best]
    assert pick(everyone, "smallest", 5, RULES) == [small]
    assert pick(everyone, "best", 1, RULES) == [best]
    assert worth_keeping(everyone, EnsembleSettings(size=1)) == (best, small, tiny)


def test_an_ensemble_prefers_another_family_but_takes_nothing_poor():
    alike = [Scored(1 + place / 1000) for place in range(20)]
    other = Scored(1.05, design=Design((), (), anchor=1))
    poor = Scored(9, design=Design((), (), anchor=3))
    chosen = diverse_best([*alike, other, poor], 10, RULES)
    assert chosen == [*alike[:9], other]
