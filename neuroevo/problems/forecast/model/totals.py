"""The totals of a table of forecasts: of each store, of each item, and of everything."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, compress
from typing import Any

import numpy as np
import pandas as pd

from neuroevo.arrays import BoolArray, FloatArray, IntArray, State
from neuroevo.data.names import listing, matches, quote
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.knots import Levels
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.model import joint
from neuroevo.problems.forecast.model.frames import value_columns
from neuroevo.problems.forecast.model.intervals import BOUNDS
from neuroevo.problems.forecast.settings import ForecastSettings, quantile_column

ALL = "*"
SCORE_UNIT = 1 / 32  # Scores are stored as bytes.
_FAR_OFF = 0.5  # deviations between a total's forecast and the mean of its distribution
_MOST_NAMES = 8
Ids = Mapping[str, Sequence[str]]  # each series' value in each id column


def held_levels(settings: ForecastSettings) -> Levels:
    """Of the quantiles that each series must give: the user's, and any that totals need."""
    more = (it for it in joint.MARGIN if settings.totals and it not in settings.levels)
    return (*settings.levels, *more)


def as_asked(frame: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    """Without the quantiles that only totals need."""
    spare = [quantile_column(it) for it in joint.MARGIN if it not in levels]
    return frame.drop(columns=spare, errors="ignore")


def id_columns(table: Table) -> list[str]:
    ids = table.series_column
    return ids if isinstance(ids, list) else [ids or "series"]


def ids_of(table: Table, columns: Sequence[str], known: Ids) -> dict[str, list[str]]:
    """Takes the names apart. Where an id holds a `/`, the table's attributes say which one does."""

    def split(name: str) -> list[str]:
        pieces = name.split("/") if columns[1:] else [name]
        if len(pieces) != len(columns):
            labels = [table.attributes.get(it, {}).get(name) for it in id_columns(table)]
            widths = [it.count("/") + 1 if isinstance(it, str) else 0 for it in labels]
            unknown, spare = widths.count(0), len(pieces) - sum(widths)
            widths = [it or (spare if unknown == 1 else 1) for it in widths]
            if len(widths) != len(columns) or sum(widths) != len(pieces) or min(widths) < 1:
                raise NeuroevoError(
                    f"totals cannot tell the parts of the name {quote(name)}. Give the columns "
                    f"{listing(columns)}, with no / in their values, or set totals=false."
                )
            stops = np.cumsum(widths).tolist()
            pieces = ["/".join(pieces[at - n : at]) for at, n in zip(stops, widths, strict=True)]
        return pieces

    return {one.name: list(known.get(one.name) or split(one.name)) for one in table.series}


class Hierarchy:
    """The totals of some series. A level keeps some id columns, and sums over the others."""

    def __init__(self, ids: Ids, columns: Sequence[str]) -> None:
        self.series = sorted(ids)  # so that the order of a file's rows changes nothing
        places = range(len(columns))
        kept = [own for count in reversed(places) for own in combinations(places, count)]

        def name(parts: Sequence[str], own: Sequence[int]) -> str:
            return "/".join(part if at in own else ALL for at, part in enumerate(parts))

        self.names, self.levels, self.groupings = list[str](), list[str](), list[IntArray]()
        rows = []
        for own in kept:
            names = pd.Index([name(ids[it], own) for it in self.series], dtype=object)
            groups, totals = pd.factorize(names, sort=True)
            rows.append(groups + len(self.names))
            self.groupings.insert(0, groups)
            self.names += list(totals)
            self.levels += [name(columns, own)] * len(totals)
        self.rows = np.array(rows)  # for each level and series, the place of its total
        if twice := [it for it, n in Counter([*self.series, *self.names]).items() if n > 1]:
            raise NeuroevoError(
                f"totals cannot be named: {quote(twice[0])} would stand for two things, as {ALL} "
                "means all. Rename that id, or take its rows out if they are totals already."
            )


class Totals:
    """Of the series of a table, by the errors that a model's `state` holds of them."""

    def __init__(self, state: State, table: Table, task: Task, levels: Levels) -> None:
        from scipy.sparse import csc_array

        self._state, self._task, self._levels = state, task, levels
        ids = ids_of(table, state["columns"], state["ids"])
        self.hierarchy = Hierarchy(ids, state["columns"])
        self._names, rows = self.hierarchy.series, self.hierarchy.rows
        places = rows.ravel(), np.indices(rows.shape)[1].ravel()
        self._members = csc_array((np.ones(rows.size), places))
        series, target = {it.name: it for it in table.series}, matches(task.target, table.columns)
        # For each series the time of its first value, of its last, and of its horizon's end.
        self._spans = np.array([_span(series[it], target, task) for it in self._names])
        self._scenarios: dict[int, IntArray] = {}
        self.notes = _about(
            "The totals leave out the fitted series that the data lacks",
            (it for it in state["ids"] if it not in ids),
        ) + _about(
            "In the totals, new series are taken to err together as the others of their groups do",
            (it for it in ids if it not in state["ids"]),
        )

    def ahead(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Of a forecast beyond the data. Series are added by time, whatever their steps are."""
        series, times = self._places(frame), _moments(frame["time"])
        by_series = pd.Series(times).groupby(series)
        starts, counts = np.unique(by_series.min(), return_counts=True)
        start = starts[counts == counts.max()][-1]  # that of most series
        reach = self._spans[:, 2].copy()
        reach[np.unique(series)] = by_series.max()
        needed = reach >= start
        self.notes += _about(
            "The totals leave out series that have no values, or that ended a horizon or more "
            "before most others",
            compress(self._names, ~needed),
            "If they go on, give their latest values.",
        )
        frame = frame[needed[series] & (times >= start)]
        cells = frame.groupby("time").indices.values()
        totals, lacking = self._add(frame, [(rows, needed) for rows in cells])
        self.notes += _about(
            "Some totals are not given at some times, as these series have no forecast there",
            compress(self._names, lacking),
            "Let all the series end at the same time, with 0 for one that has stopped.",
        )
        self.notes += _about(
            "The forecasts of these totals lie well off the middle of their distributions",
            totals["series"][totals.pop("is_off")].unique(),
            "A sum of skewed series' medians is too low: use the totals' quantiles, or fit with "
            "fitness.metric=rmse, which forecasts means.",
        )
        return totals

    def rolling(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Of forecasts from many origins. A series counts from its first value to its last."""
        first, last, _ = self._spans.T
        times = _moments(frame["time"])
        cells = frame.groupby(["origin", "time"]).indices.values()
        wanted = ((it, (first <= times[it[0]]) & (times[it[0]] <= last)) for it in cells)
        totals, lacking = self._add(frame, wanted)
        self.notes += _about(
            "Some totals of past times are left out, as these series have no forecast or no "
            "value there",
            compress(self._names, lacking),
        )
        return totals.drop(columns="is_off")

    def _places(self, frame: pd.DataFrame) -> IntArray:
        return pd.Index(self._names).get_indexer(pd.Index(frame["series"]))

    def _add(
        self, frame: pd.DataFrame, cells: Iterable[tuple[Any, BoolArray]]
    ) -> tuple[pd.DataFrame, BoolArray]:
        """A cell is the rows of one time, and the series without which a total there is wrong.

        Also gives the series for want of which some total is left out.
        """
        members, count = self._members, len(self._names)
        added = [it for it in ("observed", "forecast") if it in frame]
        names = [*added, *value_columns(self._levels)[1:]]
        table = frame[[*added, *map(quantile_column, joint.MARGIN)]].to_numpy(float)
        series, steps, levels = self._places(frame), frame["step"].to_numpy(), BOUNDS + self._levels
        asked, ordered = frame[names].to_numpy(float), np.array(levels)
        lacking = np.zeros(count, bool)
        parts = [(np.empty(0, int), np.empty(0, int), np.empty((0, len(names))), lacking[:0])]
        for rows, needed in cells:
            own, row_of = np.zeros((count, table.shape[1])), np.full(count, -1)
            own[series[rows]], row_of[series[rows]] = table[rows], rows
            present = row_of >= 0
            lacking |= needed & ~present
            sizes = members @ present
            kept = np.flatnonzero((sizes > 0) & (members @ (needed & ~present) == 0))
            if not len(kept):
                continue
            exact = members @ own[:, : len(added)]
            values = joint.distributions(own[:, len(added) - 1], own[:, len(added) :])
            places = self._scenarios_at(float(np.median(steps[rows])))
            quantiles, mean, deviation = joint.sums(values, places, members, levels)
            # As for a series, the 80% interval holds the forecast.
            point = exact[:, -1:]
            quantiles = np.where(ordered <= 0.1, np.minimum(quantiles, point), quantiles)
            quantiles = np.where(ordered >= 0.9, np.maximum(quantiles, point), quantiles)
            # Each total takes its times from the series that is fewest steps ahead.
            source, nearest = np.zeros(len(sizes), int), rows[np.argsort(-steps[rows])]
            source[self.hierarchy.rows[:, series[nearest]]] = nearest
            alone = sizes == 1
            made = np.where(alone[:, None], asked[source], np.hstack([exact, quantiles]))
            is_off = ~alone & (np.abs(mean - point[:, 0]) > _FAR_OFF * deviation) & (deviation > 0)
            parts.append((kept, source[kept], made[kept], is_off[kept]))
        totals, sources, made, is_off = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(totals, kind="stable")
        result = as_asked(frame, self._levels).iloc[sources[order]].reset_index(drop=True)
        result[names] = made[order]
        called = pd.Series(np.array(self.hierarchy.names, object)[totals[order]])
        result["series"] = called.astype(frame["series"].dtype)
        return result.assign(is_off=is_off[order]), lacking

    def _scenarios_at(self, step: float) -> IntArray:
        """Series may part or join further ahead, so the errors of like steps count most."""
        state, steps = self._state, np.asarray(self._state["steps"])
        nearest = int(min(np.unique(steps), key=lambda it: abs(np.log(it / step)), default=1))
        if nearest not in self._scenarios:
            stored = pd.DataFrame(state["scores"] * SCORE_UNIT, columns=list(state["ids"]))
            scores = stored.where(state["known"]).reindex(columns=self._names).to_numpy(float)
            weights = np.minimum(steps / nearest, nearest / steps) ** 2
            self._scenarios[nearest] = joint.scenarios(
                scores, weights, state["times"], self.hierarchy.groupings
            )
        return self._scenarios[nearest]


def with_totals(
    frame: pd.DataFrame, state: State | None, table: Table, task: Task, levels: Levels
) -> tuple[pd.DataFrame, list[str]]:
    """A forecast or a backtest at `held_levels`, as it was asked for and with its totals' rows."""
    own = as_asked(frame, levels)
    if state is None:
        return own, ["This model gives no totals: they need a finished fit of several series."]
    totals = Totals(state, table, task, levels)
    rows = totals.rolling(frame) if "origin" in frame else totals.ahead(frame)
    return pd.concat([own, rows], ignore_index=True) if len(rows) else own, totals.notes


def _span(series: Series, target: Sequence[int], task: Task) -> FloatArray:
    rows = np.flatnonzero(~np.isnan(series.values[:, target[0]])) if target else np.empty(0, int)
    if not len(rows):
        return np.full(3, np.nan)
    ends = np.array([rows[0], rows[-1], rows[-1] + task.offsets()[-1]])
    return _moments(series.frequency.times(series.start + ends))


def _moments(times: Any) -> FloatArray:
    """Times as numbers, which compare alike whatever their zone and unit."""
    index = pd.Index(times)
    if isinstance(index, pd.DatetimeIndex):
        utc = index.tz_convert(None) if index.tz else index
        return np.asarray(utc.to_numpy("M8[us]").astype(np.int64), float)
    return np.asarray(index, float)


def _about(words: str, names: Iterable[str], cure: str = "") -> list[str]:
    names = list(names)
    return [f"{words}: {listing(names, _MOST_NAMES)}. {cure}".rstrip()] if names else []
