"""The genome of the default search: inputs, preparation, network and training, all evolved."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from neuroevo.arrays import State
from neuroevo.genomes.layered import Chromosome, LayeredGenome
from neuroevo.problems.forecast.features.design import Design, SearchSpace
from neuroevo.problems.forecast.features.space import moving_inputs
from neuroevo.problems.forecast.features.stepwise import StepwiseDesign
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.problems.forecast.genome.traits import nearest, stratified, traits_for, with_choices

_DEPTHS = (1, 2, 3, 4, 6, 8, 12, 14, 18, 24, 32, 48, 64, 96)
_LONGEST_CHANGE, _CHANGES_FOR_SLOPE, _LEAST_MEMORY = 48, 28, 100
_TRAITS_OF_FORMAT_1 = (
    *("power", "input_power", "seasonal", "anchor", "level", "rescale", "harmonics", "cycles"),
    *("layers", "width", "taper", "activation", "skip", "penalty", "direct", "loss", "emphasis"),
)


class MixedGenome(LayeredGenome):
    """A gene for each trait, then for each run of lags how far back it reaches, then a bit each.

    `choices` replaces what a trait may be: `{"activation": ["tanh"], "layers": [1, 2]}`.
    """

    def __init__(
        self, space: SearchSpace, choices: Mapping[str, Sequence[Any]] | None = None
    ) -> None:
        self.space = space
        self._traits = with_choices(traits_for(space), choices or {}, space.task)
        self._runs = _runs(space)
        self._depths = [self._ladder(run) for run in self._runs]
        self._options = {name: list(trait.odds) for name, trait in self._traits.items()}
        self._first_bit = len(self._traits) + len(self._runs)
        # A shared network sees whole windows: it has rows enough to ignore a lag by itself.
        chooses = not space.fixed_inputs and not space.shared
        self._candidates = [item for run in self._runs for item in run] if chooses else []
        super().__init__(
            [*map(len, self._options.values()), *map(len, self._depths)]
            + [2] * len(self._candidates),
            [trait.ordered for trait in self._traits.values()]
            + [True] * len(self._runs)
            + [False] * len(self._candidates),
        )

    def _ladder(self, run: Sequence[Input]) -> list[int]:
        if self.space.fixed_inputs:
            return [len(run)]
        if self.space.stepwise and run[0].span == 1 and (run[0].column or run is self._runs[0]):
            return [len(run)]
        if self.space.shared and run is self._runs[0]:
            return sorted({max(len(run) * quarters // 4, 1) for quarters in (2, 3, 4)})
        least = [] if run is self._runs[0] else [0]
        return [*least, *(depth for depth in _DEPTHS if depth < len(run)), len(run)]

    def initial(self, count: int, rng: np.random.Generator) -> list[Any]:
        """Likely traits, each choice in its due share, and the lags that ACF and PACF support."""
        columns = [stratified(list(t.odds.values()), count, rng) for t in self._traits.values()]
        columns += [stratified([1.0] * len(ladder), count, rng) for ladder in self._depths]
        relevance = dict(zip(self.space.inputs, self.space.relevance, strict=False))
        odds = np.array([relevance.get(item, 0.8) for item in self._candidates])
        # Half take every lag that they reach; half only those with evidence.
        whole = rng.random((count, 1)) < 0.5
        bits = whole | (rng.random((count, len(odds))) < 0.15 + 0.85 * odds)
        rows = np.column_stack([*columns, bits]).tolist()
        return [self.repair(self.with_genes(None, genes), rng) for genes in rows]

    def repair(self, value: Chromosome, rng: np.random.Generator) -> Chromosome:
        """Set the bits beyond each run's reach, so that equal inputs have equal genes."""
        if not self._candidates:
            return value
        genes, place = list(value.genes), self._first_bit
        for run, depth in zip(self._runs, self._reaches(genes), strict=True):
            genes[place + depth : place + len(run)] = [1] * (len(run) - depth)
            place += len(run)
        if not self._inputs(genes):
            genes[self._first_bit] = 1
        return value if tuple(genes) == value.genes else self.with_genes(value, genes)

    def decode(self, value: Chromosome) -> Design:
        space, task, chosen = self.space, self.space.task, self._chosen(value.genes)
        inputs, hidden = self._inputs(value.genes), self.hidden(value.genes)
        anchor, seasonal, power = chosen["anchor"], chosen["seasonal"], chosen["power"]
        direct = space.outputs(inputs, chosen["direct"]) > 1
        if space.stepwise and task.future_inputs:
            ahead = range(task.first_future_column, len(task.columns))
            inputs += tuple(Input(column, -task.horizon, task.horizon) for column in ahead)
        elif direct:
            inputs = self._with_whole_future(inputs)
        if anchor == 1 and len(inputs) > 1:
            inputs = tuple(item for item in inputs if item != (0, 0, 1))  # always zero
        uses_others = any(item.column for item in inputs)
        # Traits without effect take one value, so that equal networks are trained once.
        design = Design(
            inputs=inputs,
            hidden=hidden,
            activation=chosen["activation"] if hidden else "linear",
            skip=bool(chosen["skip"] or not hidden),
            weight_decay=chosen["penalty"] / space.rows,
            preparation=Preparation(
                float(power),
                float(chosen["input_power"]) if uses_others else 1.0,
                seasonal,
                "level" if space.series > 1 else "standard",
                effects=chosen.get("effects", True),
            ),
            calendar=space.waves(chosen["cycles"], chosen["harmonics"]),
            direct=direct,
            anchor=anchor,
            level=bool(anchor and chosen["level"]),
            rescale=bool(anchor and chosen["rescale"]),
            loss=chosen["loss"],
            emphasis=chosen["emphasis"] if power != 1 or seasonal == "standard" else 0.0,
        )
        if not space.stepwise:
            return design
        change = task.season if task.season <= _LONGEST_CHANGE else 1
        return StepwiseDesign(
            **design.fields() | {"emphasis": chosen["emphasis"]},
            moving=moving_inputs(space, chosen["seasons"]),
            change=change,
            memory=max(_CHANGES_FOR_SLOPE * change, _LEAST_MEMORY),
            recency=chosen["recency"],
            attributes=task.attribute_names,
        )

    def hidden(self, genes: Sequence[int]) -> tuple[int, ...]:
        chosen = self._chosen(genes)
        widths = (chosen["width"] * chosen["taper"] ** layer for layer in range(chosen["layers"]))
        return tuple(max(round(width), 1) for width in widths)

    def with_hidden(self, genes: Sequence[int], hidden: Sequence[int]) -> tuple[int, ...]:
        """The width nearest to the first layer's; the others follow from it."""
        place = list(self._traits).index("width")
        level = int(np.argmin([abs(width - hidden[0]) for width in self._options["width"]]))
        return (*genes[:place], level, *genes[place + 1 :])

    def to_state(self, value: Chromosome) -> State:
        """By name, so that a checkpoint outlives a new trait, choice or candidate input."""
        reaches = zip(self._runs, self._reaches(value.genes), strict=True)
        bits = zip(self._candidates, value.genes[self._first_bit :], strict=True)
        return {
            "traits": self._chosen(value.genes),
            "furthest": [list(run[depth - 1]) for run, depth in reaches if depth],
            "left_out": [list(item) for item, bit in bits if not bit],
            "strengths": list(value.strengths),
        }

    def from_state(self, state: State) -> Chromosome:
        """A trait that the state lacks takes its first choice, and a lost choice the nearest."""
        if "genes" in state:
            state = state | self._named(state["genes"])
        traits = state["traits"]
        furthest, left_out = ({Input(*it) for it in state[key]} for key in ("furthest", "left_out"))
        genes = [nearest(options, traits.get(name)) for name, options in self._options.items()]
        for run, ladder in zip(self._runs, self._depths, strict=True):
            depths = [depth for depth, item in enumerate(run, 1) if item in furthest]
            genes.append(nearest(ladder, max(depths, default=0)))
        genes += [int(item not in left_out) for item in self._candidates]
        return Chromosome(tuple(genes), tuple(state["strengths"]))

    def _named(self, genes: Sequence[int]) -> State:
        """Format 1 held genes by position: those of its traits, and then the inputs'."""
        levels = dict(zip(_TRAITS_OF_FORMAT_1, genes, strict=False))
        own = [min(levels.get(name, 0), len(each) - 1) for name, each in self._options.items()]
        state = self.to_state(Chromosome((*own, *genes[len(levels) :])))
        return {key: state[key] for key in ("traits", "furthest", "left_out")}

    def _chosen(self, genes: Sequence[int]) -> dict[str, Any]:
        pairs = zip(self._options.items(), genes, strict=False)
        return {name: options[gene] for (name, options), gene in pairs}

    def _reaches(self, genes: Sequence[int]) -> list[int]:
        levels = genes[len(self._traits) : self._first_bit]
        return [ladder[level] for ladder, level in zip(self._depths, levels, strict=True)]

    def _inputs(self, genes: Sequence[int]) -> tuple[Input, ...]:
        bits, inputs = iter(genes[self._first_bit :]), []
        for run, depth in zip(self._runs, self._reaches(genes), strict=True):
            marks = [next(bits, 1) for _ in run]
            inputs += [item for item, mark in zip(run[:depth], marks, strict=False) if mark]
        return tuple(inputs)

    def _with_whole_future(self, inputs: tuple[Input, ...]) -> tuple[Input, ...]:
        """All steps at once need a known-in-advance column at every step."""
        columns = sorted({item.column for item in inputs if item.lag < 0})
        offsets = self.space.task.offsets().tolist()
        ahead = [Input(column, -offset) for column in columns for offset in offsets]
        return tuple(dict.fromkeys([*inputs, *ahead]))


def _runs(space: SearchSpace) -> list[list[Input]]:
    """Each column's evenly spaced latest lags, its further (seasonal) lags, and its means."""
    runs, latest = [], -space.task.stride
    for _, items in groupby(space.inputs, key=lambda item: item.column):
        lags = [item for item in items if item.lag >= latest or space.fixed_inputs]
        gaps = np.diff([item.lag for item in lags])
        jumps = np.flatnonzero(gaps > gaps[:1])
        cut = int(jumps[0]) + 1 if jumps.size else len(lags)
        runs += [lags[:cut], lags[cut:]]
    runs += [list(items) for _, items in groupby(space.means, key=lambda item: item.column)]
    return [run for run in runs if run]
