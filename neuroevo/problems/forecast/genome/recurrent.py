"""The genome of networks with a state: their cell, depth and width, and what they are fed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from neuroevo.arrays import State
from neuroevo.checks import check_count
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import GeneGenome
from neuroevo.limits import MAX_WARM_UP
from neuroevo.problems.forecast.features.design import SearchSpace
from neuroevo.problems.forecast.features.memory import usual_warm_up
from neuroevo.problems.forecast.features.recurrent_design import RecurrentDesign
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.problems.forecast.genome.traits import Trait, nearest, stratified, with_choices

_MANY_ROWS, _MANY_CYCLES = 30_000, 5


class RecurrentGenome(GeneGenome):
    """A gene for each trait. `choices` replaces what one may be: `{"cell": ["lstm", "gru"]}`.

    `warm_up` is the fewest rows that fill the state before a forecast.
    """

    def __init__(
        self,
        space: SearchSpace,
        choices: Mapping[str, Sequence[Any]] | None = None,
        warm_up: int | None = None,
    ) -> None:
        rows = space.rows // space.series
        self.space, self.warm_up = space, warm_up or usual_warm_up(rows, space.task)
        check_count("genome.warm_up", self.warm_up if warm_up is None else warm_up, 2, MAX_WARM_UP)
        if self.warm_up > rows:
            raise NeuroevoError(
                f"A warm_up of {warm_up} is longer than the {rows} training rows. "
                "Give a shorter one, or a longer record."
            )
        self._traits = with_choices(_traits(space), choices or {}, space.task)
        if max(self._traits["anchor"].odds) > 1 or min(self._traits["layers"].odds) < 1:
            raise NeuroevoError(
                "A recurrent network has an anchor of 0 or 1, and 1 layer or more. "
                "Change genome.choices."
            )
        self._options = {name: list(trait.odds) for name, trait in self._traits.items()}
        traits = self._traits.values()
        super().__init__([len(it.odds) for it in traits], [it.ordered for it in traits])

    def initial(self, count: int, rng: np.random.Generator) -> list[Any]:
        """Likely traits, each choice in its due share."""
        columns = [stratified(list(it.odds.values()), count, rng) for it in self._traits.values()]
        return [tuple(genes) for genes in np.column_stack(columns).tolist()]

    def decode(self, value: tuple[int, ...]) -> RecurrentDesign:
        space, task, chosen = self.space, self.space.task, self.to_state(value)["traits"]
        columns = range(0 if task.autoregressive else 1, len(task.columns))
        power, anchor, seasonal = float(chosen["power"]), chosen["anchor"], chosen["seasonal"]
        scaling, attributes = chosen["scaling"], task.attribute_names
        keeps_zero = power > 0 and seasonal == "none" and scaling != "standard" and not anchor
        return RecurrentDesign(
            inputs=tuple(Input(it, -int(it >= task.first_future_column)) for it in columns),
            hidden=(chosen["width"],) * chosen["layers"],
            cell=chosen["cell"],
            skip=True,
            positive=space.nonnegative and keeps_zero,
            weight_decay=chosen["penalty"] / space.rows,
            preparation=Preparation(power, 1.0, seasonal, scaling),
            calendar=space.waves(chosen["cycles"], chosen["harmonics"]),
            anchor=anchor,
            level=bool(anchor and chosen["level"]),
            loss=chosen["loss"],
            warm_up=self.warm_up,
            reach=task.horizon * task.stride,
            attributes=attributes,
            blur=chosen["blur"] if attributes else 0.0,
        )

    def to_state(self, value: tuple[int, ...]) -> State:
        """By name, so that a checkpoint outlives a new trait or choice."""
        pairs = zip(self._options.items(), value, strict=True)
        return {"traits": {name: options[gene] for (name, options), gene in pairs}}

    def from_state(self, state: State) -> tuple[int, ...]:
        traits = state["traits"]
        return tuple(nearest(options, traits.get(name)) for name, options in self._options.items())


def _traits(space: SearchSpace) -> dict[str, Trait]:
    task, many = space.task, space.series > 1
    driven = len(task.columns) > 1
    scalings = {"common": 2, "relative": 1} if many else {"common": 1}
    traits = {
        "cell": Trait({"store": 8, "leaky": 0.5, "gru": 0.3, "lstm": 0.7}),
        "layers": Trait({1: 1, 2: 3, 3: 0.1}, True),
        "width": Trait({4: 0.5, 6: 2, 8: 2, 12: 0.2}, True),
        "penalty": Trait({0.3: 1, 1.0: 2, 3.0: 1.5, 10.0: 0.5}, True),
        "harmonics": Trait({0: 0.2, 1: 2, 2: 0.2} if space.cycles else {0: 1}, True),
        "cycles": Trait({"longest": 4, "all": 0.3} if len(space.cycles) > 1 else {"all": 1}),
        "power": Trait({1.0: 6, 0.5: 1} if space.nonnegative else {1.0: 1}, True),
        "seasonal": Trait({"none": 1}),
        "scaling": Trait(dict(scalings)),
        "anchor": Trait({0: 6, 1: 1} if task.autoregressive else {0: 1}),
        "level": Trait({True: 1}),
        "loss": Trait({"mse": 1}),
        "blur": Trait({0.1: 1, 0.3: 2, 0.6: 1} if task.attribute_names else {0.0: 1}, True),
    }
    if space.rows >= _MANY_ROWS:  # So many teach the general cells too, and a mix pools best.
        traits |= {
            "cell": Trait({"store": 2.5, "leaky": 0.05, "gru": 1, "lstm": 2}),
            "layers": Trait({1: 1.5, 2: 1, 3: 0.02}, True),
            "width": Trait({16: 1, 24: 1, 32: 1}, True),
            "penalty": Trait({1.0: 1, 3.0: 2, 10.0: 1.5}, True),
        }
    elif space.cycles and space.rows < _MANY_CYCLES * space.cycles[-1] and driven:
        # It would take the calendar for the cause of what the inputs did in those few years.
        traits["harmonics"] = Trait({0: 1, 1: 1, 2: 0.05}, True)
    if space.patterned:
        traits["cycles"] = Trait({"longest": 0.1, "all": 1})
        traits["seasonal"] = Trait({"none": 1, "mean": 3})
    if many and task.autoregressive:
        traits["scaling"] = Trait({"relative": 2, "standard": 1})
        traits["loss"] = Trait({"mse": 1} if task.counts else {"mse": 1, "mae": 1})
    if not driven:  # Nothing flows in, so all lies in the target's own level and season.
        powers = {1.0: 1, 0.5: 1, 0.0: 1} if space.nonnegative and not task.counts else {1.0: 1}
        traits |= {
            "cell": Trait({"store": 0.5, "leaky": 1, "gru": 2, "lstm": 2}),
            "cycles": Trait(dict.fromkeys(traits["cycles"].odds, 1)),
            "power": Trait(dict(powers), True),
            "seasonal": Trait({"none": 1, "mean": 2} if space.seasonal else {"none": 1}),
            "anchor": Trait({0: 1, 1: 1}),
            "level": Trait({False: 1, True: 1}),
        }
    return traits
