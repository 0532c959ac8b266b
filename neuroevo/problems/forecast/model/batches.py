"""Forecasts many series at once.

A short series' forecast is a few hundred calls of numpy on a few numbers each. Networks of one
design take the same calls whatever their weights, so their series are joined and share them.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.networks.architecture import Network
from neuroevo.networks.stack import Stack
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.features.windows import lookback
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble

_STEPS_AT_ONCE, _ROWS_AT_ONCE = 60_000, 200_000
# Means come from running sums, in which larger values would blur those of the next series.
_TAME = 1e4
Item = TypeVar("Item")


class Query(NamedTuple):
    model: Ensemble
    series: Series
    origins: IntArray


def is_small(query: Query, horizon: int) -> bool:
    """Whether it gains from company."""
    return bool(len(query.origins)) and _load(query, horizon) < 0.5


def member_forecasts(queries: Sequence[Query], horizon: int) -> list[list[FloatArray]]:
    """For each query, the forecast of each of its model's candidates."""
    batches = in_batches(queries, [_load(query, horizon) for query in queries])
    return [each for batch in batches for each in _of_batch(batch, horizon)]


def in_batches(items: Sequence[Item], loads: Sequence[float]) -> list[list[Item]]:
    """In order, as many in each as keep its load within 1."""
    batches: list[list[Item]] = []
    total = math.inf
    for item, load in zip(items, loads, strict=True):
        if total + load > 1:
            batches.append([])
            total = 0.0
        batches[-1].append(item)
        total += load
    return batches


def _load(query: Query, horizon: int) -> float:
    steps, rows = len(query.origins) * horizon, len(query.series.values)
    return max(steps / _STEPS_AT_ONCE, rows / _ROWS_AT_ONCE)


def _of_batch(queries: Sequence[Query], horizon: int) -> list[list[FloatArray]]:
    # By what may be joined: each query's prepared series, and the places of the alike members.
    parts: dict[Hashable, dict[int, PreparedSeries]] = defaultdict(dict)
    alike: dict[Hashable, dict[Hashable, list[tuple[int, int]]]] = defaultdict(dict)
    members = [query.model.candidates for query in queries]
    for at, (model, series, origins) in enumerate(queries):
        place = 0
        for side, group in enumerate(model.groups):
            kinds: dict[Preparation, Hashable] = {}
            for preparation, scaler in group.scalers.items():
                part = PreparedSeries.of(series, origins, scaler, model.task, horizon)
                joins = max(np.abs(it).max() for it in part.columns) < _TAME
                kinds[preparation] = (side, preparation, None if joins else at)
                parts[kinds[preparation]][at] = part
            twins: dict[Hashable, int] = defaultdict(int)
            for candidate in group.candidates:
                twins[form := (candidate.preparation, _form(candidate))] += 1
                places = alike[kinds[candidate.preparation]].setdefault((form, twins[form]), [])
                places.append((at, place))
                place += 1
    forecasts: list[list[Any]] = [[None] * len(own) for own in members]
    for kind, forms in alike.items():
        firsts = [members[at][place] for (at, place), *_ in forms.values()]
        reach = lookback([item for each in firsts for item in each.design.reads])
        joined = PreparedSeries.join(list(parts[kind].values()), reach)
        numbers = {at: number for number, at in enumerate(parts[kind])}
        for places in forms.values():
            own = joined.only([numbers[at] for at, _ in places])
            whole = joint_forecast([members[at][place] for at, place in places], own, horizon)
            for (at, place), stop, count in zip(
                places, np.cumsum(own.counts).tolist(), own.counts, strict=True
            ):
                forecasts[at][place] = whole[stop - count : stop]
    return forecasts


def _form(candidate: Candidate) -> Hashable:
    """Equal for the networks that differ only in their weights and gains."""
    design, network = candidate.design, candidate.network
    if design.stepwise or not isinstance(network, Network):
        return candidate
    relative = design.anchor, design.level, design.rescale
    return design.inputs, design.calendar, relative, network.architecture


def joint_forecast(
    members: Sequence[Candidate], series: PreparedSeries, horizon: int
) -> FloatArray:
    """Each of the joined series by its own member. The members have one design."""
    features, network = members[0].features, members[0].network
    run: Any = network
    if any(each is not members[0] for each in members):
        gains = np.array([it.features.gains for it in members])
        gains = gains.repeat(series.counts, axis=0)
        features = replace(features, input_gain=gains[:, :1], output_gain=gains[:, 1:])
        run = _side_by_side([each.network for each in members], series.counts)
    with np.errstate(all="ignore"):
        return features.forecast(run, series, horizon)


def _side_by_side(networks: Sequence[Any], counts: Sequence[int]) -> Any:
    # A stack pads each network's rows to the most that any has.
    if isinstance(networks[0], Network) and len(counts) * max(counts) <= 4 * sum(counts):
        return Stack(networks, counts)
    cuts = np.cumsum(counts)[:-1]
    return lambda x: np.concatenate(
        [network(rows) for network, rows in zip(networks, np.split(x, cuts), strict=True)]
    )
