"""Traits and their choices, with the mixed genome's and its good first bets."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from neuroevo.errors import NeuroevoError
from neuroevo.networks import activations
from neuroevo.networks.cells import CELLS
from neuroevo.problems.forecast.features.design import SearchSpace
from neuroevo.problems.forecast.features.task import Task

_LONGEST_ANCHOR, _MANY_SEASONS = 60, 25
_FEW_ROWS, _MANY_ROWS = 200, 2000


class Trait(NamedTuple):
    odds: dict[Any, float]  # each choice, and how often the first population takes it
    ordered: bool = False


def _between(low: float, high: float, kind: Any = int | float) -> Callable[[Any], bool]:
    return lambda option: isinstance(option, kind) and low <= option <= high


def _among(*known: Any) -> Callable[[Any], bool]:
    return lambda option: option in known


# What a user may put in a trait's place.
ALLOWED = {
    "power": _between(0, 1),
    "input_power": _between(0, 1),
    "seasonal": _among("none", "mean", "recent", "standard"),
    "effects": _among(False, True),
    "anchor": _between(0, 10_000, int),
    "level": _among(False, True),
    "rescale": _among(False, True),
    "harmonics": _between(0, 12, int),
    "cycles": _among("longest", "all"),
    "layers": _between(0, 10, int),
    "width": _between(1, 1024, int),
    "taper": _between(0.1, 1),
    "activation": lambda option: option in activations.names(),
    "skip": _among(False, True),
    "penalty": _between(0, 1e6),
    "direct": _among(False, True),
    "loss": _among("mse", "mae"),
    "emphasis": _between(0, 1),
    "seasons": _between(0, 50, int),
    "recency": _between(0, 20),
    "cell": _among(*CELLS),
    "scaling": _among("common", "relative", "standard"),
    "blur": _between(0, 10),
}


def nearest(options: Sequence[Any], choice: Any) -> int:
    if choice in options:
        return options.index(choice)
    if all(isinstance(each, int | float) for each in (choice, *options)):
        return int(np.argmin([abs(option - choice) for option in options]))
    return 0


def stratified(odds: Sequence[float], count: int, rng: np.random.Generator) -> Any:
    shares = np.cumsum(odds) / np.sum(odds)
    return rng.permutation(np.searchsorted(shares, (np.arange(count) + rng.random()) / count))


def with_choices(
    traits: dict[str, Trait], choices: Mapping[str, Any], task: Task
) -> dict[str, Trait]:
    for name, options in choices.items():
        if name not in traits and "cell" not in traits:
            if name in ("seasons", "recency"):
                continue  # only stepwise networks have these
            traits |= {name: Trait({True: 1})} if name == "effects" else {}  # though none was found
        if name not in traits:
            raise NeuroevoError(
                f"genome.choices.{name} is not a trait. Choose from {', '.join(traits)}."
            )
        listed = list(options) if isinstance(options, list | tuple) else [options]
        if not listed or not all(ALLOWED[name](option) for option in listed):
            raise NeuroevoError(
                f"genome.choices.{name} cannot be {options}. "
                f"Give a list like {list(traits[name].odds)}."
            )
        traits[name] = traits[name]._replace(odds=dict.fromkeys(listed, 1.0))
    if not task.autoregressive and any(traits["anchor"].odds):
        raise NeuroevoError(
            "An anchor is a past value of the target, which window.autoregressive=false rules "
            "out. Take anchor out of genome.choices."
        )
    return traits


def traits_for(space: SearchSpace) -> dict[str, Trait]:
    traits = _preparation(space) | _network(space)
    if space.stepwise:
        traits |= _stepwise(space, traits)
    elif space.series > 1:
        traits |= _shared(space)
    elif space.exact:
        traits |= _exact(traits)
    if space.task.counts:
        traits |= _stepwise_counts(traits) if space.stepwise else _counts(space)
    if space.task.calendar and space.task.calendar.clock and space.task.seasons:
        # Lags do not follow the clock across a change, so the day's shape must lie in a profile.
        profiles = {name: odds for name, odds in traits["seasonal"].odds.items() if name != "none"}
        traits["seasonal"] = Trait(profiles)
    if space.effects:
        traits["effects"] = Trait({True: 12, False: 1})
    return traits


def _preparation(space: SearchSpace) -> dict[str, Trait]:
    task = space.task
    positive = space.nonnegative
    span = task.season if 1 < task.season <= _LONGEST_ANCHOR else 8
    anchors = {0: 2.0, 1: 2.0, 3: 1.0} | {max(span // 2, 1): 1.5} | {span: 2.0}
    if task.stride > 1 or space.fixed_inputs:
        anchors = {0: 1.0, 1: 1.0} if (0, 0, 1) in space.inputs else {0: 1.0}
    seasonal = {"none": 1.0, "mean": 4.0 if space.seasonal else 0.7}
    if space.seasonal and task.season in task.seasons:
        # Of a short record, the latest seasons are the best guide to the next.
        short = space.rows < _MANY_SEASONS * task.season
        seasonal = {"none": 1.0, "recent": 4.0} if short else {"none": 1.0, "mean": 3, "recent": 1}
    if task.seasons and space.rows >= 8 * task.seasons[-1]:
        seasonal["standard"] = 1.5 if space.seasonal else 0.3
    return {
        "power": Trait({1.0: 1, 0.5: 1, 0.0: 1} if positive else {1.0: 1}, True),
        "input_power": Trait({1.0: 1, 0.5: 2} if len(task.columns) > 1 else {1.0: 1}),
        "seasonal": Trait(seasonal if task.seasons else {"none": 1}),
        "anchor": Trait(dict(sorted(anchors.items())) if task.autoregressive else {0: 1}, True),
        "level": Trait({False: 1, True: 1}),
        "rescale": Trait({False: 3, True: 1} if space.rows < _FEW_ROWS else {False: 1}),
        "harmonics": Trait({0: 1, 1: 1, 2: 0.5} if space.cycles else {0: 1}, True),
        # Which periods they have: the longest alone, or all.
        "cycles": Trait({"longest": 1, "all": 1} if len(space.cycles) > 1 else {"all": 1}),
    }


def _network(space: SearchSpace) -> dict[str, Trait]:
    rows, task = space.rows, space.task
    few = rows < _FEW_ROWS
    widths = [1, 2, 3, 4] if few else [2, 3, 4, 6, 8, 12, 16]
    if space.exact and len(space.inputs) <= 8:
        widths += [24, 32]
    # The penalty is the weight decay times the rows: more data needs less of it.
    penalties = {0.1: 0.3, 0.3: 0.8, 1.0: 2, 3.0: 2, 10.0: 2, 30.0: 0.5}
    penalties = dict.fromkeys([0.0, 1e-6, 1e-4, 0.01], 0.03) | penalties
    can_be_direct = task.horizon > 1 and rows >= 3 * task.horizon * task.stride
    return {
        "layers": Trait({0: 2 if few else 0.3, 1: 3, 2: 0.3 if few else 1, 3: 0.05}, True),
        "width": Trait({w: 1 if w <= 8 else 0.2 for w in widths}, True),
        "taper": Trait({0.5: 1, 1.0: 1}),
        "activation": Trait({"tanh": 2, "relu": 2}),
        "skip": Trait({False: 1, True: 4}),
        "penalty": Trait(penalties, True),
        "direct": Trait({False: 2, True: 1} if can_be_direct else {False: 1}),
        "loss": Trait({"mse": 3, "mae": 3 if few else 1}),
        "emphasis": Trait({0.0: 1, 0.5: 1, 1.0: 1} if rows >= _FEW_ROWS else {0.0: 1}, True),
    }


def _exact(traits: dict[str, Trait]) -> dict[str, Trait]:
    """With no noise to overfit, bet on smooth networks that are larger and barely held back."""
    likely: dict[str, Any] = {
        "power": [1.0],
        "level": [True],
        "harmonics": [0],
        "layers": [1, 2],
        "width": [8, 12, 16, 24, 32],
        "activation": ["tanh"],
        "penalty": [0.0, 1e-6, 1e-4],
        "direct": [False],
        "loss": ["mse"],
    }
    return {
        name: traits[name]._replace(odds={c: 1 if c in bets else 0.03 for c in traits[name].odds})
        for name, bets in likely.items()
    }


def _counts(space: SearchSpace) -> dict[str, Trait]:
    """Only the squared error of the values themselves has their mean as its best forecast."""
    # The mean of a few counts is mostly noise, so it is an anchor only where the level moves.
    follows = space.wanders and space.task.autoregressive and space.task.stride == 1
    anchors = {0: 2.0, 12: 1.0, 36: 1.0} if follows else {0: 1.0}
    return {
        "power": Trait({1.0: 1}),
        "seasonal": Trait({"none": 2, "mean": 1} if space.task.seasons else {"none": 1}),
        "anchor": Trait(anchors, True),
        "level": Trait({True: 1}),
        "rescale": Trait({False: 1}),
        "penalty": Trait({1.0: 0.3, 10.0: 1, 30.0: 2, 100.0: 2, 300.0: 1}, True),
        "loss": Trait({"mse": 1}),
    }


def _stepwise(space: SearchSpace, traits: dict[str, Trait]) -> dict[str, Trait]:
    task, many = space.task, space.series > 1
    span = task.season if 1 < task.season <= _LONGEST_ANCHOR else 1
    seasonal = {"none": 2, "mean": 2 if many else 0.5} if task.seasons else {"none": 1}
    few_seasons = not task.seasons or space.rows / space.series < _MANY_SEASONS * task.seasons[0]
    powers = {1.0: 0.3, 0.5: 1, 0.0: 2} if many else {1.0: 2, 0.5: 1, 0.0: 0.5}
    return {
        "power": Trait(powers if space.nonnegative else {1.0: 1}, True),
        "seasonal": Trait(dict(seasonal)),
        "anchor": Trait({1: 1} | {span: 2}),
        # Across series, the level would tell a network where in its record a row lies.
        "level": Trait({False: 1} if many else {False: 1, True: 3}),
        "rescale": Trait({False: 1, True: 4}),
        "harmonics": Trait({1: 2, 2: 1} if space.cycles else {0: 1}, True),
        "cycles": Trait(dict.fromkeys(traits["cycles"].odds, 0.3) | {"all": 1}),
        "layers": Trait({1: 0.2, 2: 2, 3: 1}, True),
        "width": Trait({24: 1, 32: 1} if space.rows < _MANY_ROWS else {32: 1, 48: 2, 64: 1}, True),
        "taper": Trait({1.0: 1}),
        "activation": Trait({"relu": 1}),
        "skip": Trait({True: 1}),
        "penalty": Trait({1.0: 1, 3.0: 2, 10.0: 2, 30.0: 0.5}, True),
        "direct": Trait({True: 1}),
        "loss": Trait({"pinball": 1}),
        "emphasis": Trait({0.0: 0.5, 0.5: 2, 1.0: 1}, True),
        "seasons": Trait({2: 3, 4: 1} if few_seasons else {2: 1, 4: 1, 7: 2}, True),
        "recency": Trait({0.0: 1, 1.5: 2, 3.0: 1}, True),
    }


def _stepwise_counts(traits: dict[str, Trait]) -> dict[str, Trait]:
    """A window of a few counts says little of their level, and less of their spread."""
    return {
        "power": Trait({1.0: 2, 0.5: 1}, True),
        "seasonal": Trait({"none": 1}),
        "anchor": Trait({0: 2, max(8, *traits["anchor"].odds): 1}),
        "rescale": Trait({False: 3, True: 1}),
    }


def _shared(space: SearchSpace) -> dict[str, Trait]:
    """Across series, windows are always relative to their level, and networks are larger."""
    task = space.task
    span = task.season if 1 < task.season <= _LONGEST_ANCHOR else 4
    widths = {16: 1, 32: 1} if space.rows < _MANY_ROWS else {32: 1, 64: 2, 128: 0.2}
    anchors = {1: 1.0, span: 2.0} if task.stride == 1 else {1: 1.0}
    return {
        "power": Trait({1.0: 0.5, 0.5: 1, 0.0: 2} if space.nonnegative else {1.0: 1}, True),
        "seasonal": Trait({"none": 2, "mean": 1, "recent": 0.5} if task.seasons else {"none": 1}),
        "anchor": Trait(anchors if task.autoregressive else {0: 1}),
        "level": Trait({False: 1}),
        "rescale": Trait({False: 1, True: 1}),
        "harmonics": Trait({0: 1, 1: 1, 2: 1} if space.cycles else {0: 1}, True),
        "cycles": Trait({"all": 1}),
        "layers": Trait({1: 0.3, 2: 2, 3: 1}, True),
        "width": Trait(dict(widths), True),
        "taper": Trait({1.0: 1}),
        "activation": Trait({"relu": 1}),
        "skip": Trait({True: 1}),
        "penalty": Trait({0.3: 1, 1.0: 1, 3.0: 1, 10.0: 1, 30.0: 0.5}, True),
        "direct": Trait({True: 1}),
        "loss": Trait({"mae": 1}),
        "emphasis": Trait({0.0: 1}),
    }
