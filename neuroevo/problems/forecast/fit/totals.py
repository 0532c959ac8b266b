"""Learns how the series' errors go together, and gives and scores a fit's totals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from neuroevo.arrays import State
from neuroevo.data.calendar import Frequency
from neuroevo.data.names import fold, listing, quote
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError
from neuroevo.metrics import score
from neuroevo.problems.forecast.features.windows import targets
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.result import Result
from neuroevo.problems.forecast.fit.scores import coverage
from neuroevo.problems.forecast.model import joint
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.series_model import SeriesModel, forecasts
from neuroevo.problems.forecast.model.totals import (
    SCORE_UNIT,
    Hierarchy,
    Totals,
    as_asked,
    id_columns,
    ids_of,
)

_MOST_STEPS = 5  # of the horizon, at which errors are taken
_FEW_TIMES = 10
_GOLDEN = (5**0.5 - 1) / 2
_LIKE_TOTALS = ("total", "totals", "grand total", "subtotal", "sum", "all", "overall", "gesamt")
_MEASURES = ("rmse", "mae", "smape")


def check_totals(table: Table) -> list[str]:
    """Refuses before the search what cannot be added up, and gives any warning."""
    columns, first = id_columns(table), table.series[0]
    ids = ids_of(table, columns, {})
    Hierarchy(ids, columns)
    for one in table.series:
        if not _keeps_step(one, first.frequency):
            ours, theirs = (
                f"{quote(it.name)} ({it.frequency.name}, from {it.frequency.labels([it.start])[0]})"
                for it in (one, first)
            )
            raise NeuroevoError(
                f"totals cannot add {ours} to {theirs}, as their steps fall on different times. "
                "Give all the series one frequency, as with data.frequency."
            )
    doubtful = [name for name, own in ids.items() if any(fold(it) in _LIKE_TOTALS for it in own)]
    return [
        f"The totals add up every series, also {listing(doubtful, 8)}. If that is a total "
        "already, take it out of the data, or it counts twice."
    ] * bool(doubtful)


def _keeps_step(series: Series, other: Frequency) -> bool:
    own = series.frequency
    if not own.same_step(other):  # They may differ only in the times at which they are closed.
        names = {"D" if it.name == "B" else it.name for it in (own, other)}
        return len(names) == 1 and names != {"index"}
    tick = own.ticks(np.array([series.start]))
    return bool(other.ticks(other.floor(tick)) == tick)


def validation_scores(wanted: Sequence[tuple[SeriesModel, Plan]]) -> list[State]:
    """Each series' errors in its validation period as normal scores, by time and step."""
    if not wanted:
        return []
    task = wanted[0][1].task
    steps = np.unique(np.geomspace(1, task.horizon, _MOST_STEPS).round().astype(int)) - 1
    requests, found = [], []
    for model, plan in wanted:
        origins = plan.origins(plan.split.validation, plan.split.test)
        # Series of any length take the same origins, in no rhythm that a season could match.
        order = np.argsort((plan.series.start + origins) * _GOLDEN % 1)
        origins = np.sort(origins[order[: joint.MOST_ROWS // len(steps)]])
        requests.append(
            (replace(model, levels=joint.MARGIN), plan.before(plan.split.test), origins)
        )
    for (_, series, origins), made in zip(requests, forecasts(requests, task.horizon), strict=True):
        offsets, made = task.offsets()[steps], made[:, steps]
        values = joint.distributions(made[..., 0], made[..., -len(joint.MARGIN) :])
        scores = joint.normal_scores(targets(series.values[:, 0], origins, offsets), values)
        rows, columns = np.nonzero(np.isfinite(scores))
        found.append(
            {
                "ticks": series.frequency.ticks(series.start + origins[rows] + offsets[columns]),
                "steps": steps[columns] + 1,
                "scores": np.rint(scores[rows, columns] / SCORE_UNIT).astype(np.int8),
            }
        )
    return found


def with_fit_totals(
    result: Result, table: Table, plans: Sequence[Plan], outcomes: Sequence[State]
) -> Result:
    """`result` holds quantiles at `held_levels`. `table` is as given, with its attributes."""
    settings, levels = result.settings, result.settings.levels
    if not settings.totals:
        return result
    ahead, test = result.forecast, result.scored.test
    scored = replace(result.scored, test=as_asked(test, levels))
    result = replace(result, forecast=as_asked(ahead, levels), scored=scored)
    if len(table.series) == 1:
        return result
    errors = {plan.series.name: it.get("errors") for plan, it in zip(plans, outcomes, strict=True)}
    state = _learnt(table, errors)
    totals = Totals(state, result.table, result.task, levels)
    rows = totals.ahead(ahead) if len(ahead) else result.totals
    notes = [*totals.notes, *_doubts(state, list(errors))]
    scores = _scores(totals.rolling(test), totals.hierarchy)
    if len(test):
        notes.append(_in_words(*list(scores.items())[-1]))
    return replace(
        result,
        model=FittedModel(result.model.state() | {"totals": state}, settings),
        totals=rows,
        metrics=result.metrics | {"totals": scores},
        notes=(*notes, *result.notes),  # first, as the terminal shows only a few
    )


def _learnt(table: Table, errors: dict[str, State | None]) -> State:
    """The scores as a table, of the times and steps at which most series have one."""
    columns = id_columns(table)
    ids = ids_of(table, columns, {})
    own = [errors.get(name) or {} for name in ids]
    ticks, steps, values = (
        np.concatenate([it.get(key, np.empty(0, np.int8)) for it in own])
        for key in ("ticks", "steps", "scores")
    )
    series = np.repeat(np.arange(len(ids)), [len(it.get("steps", ())) for it in own])
    moments, width = pd.factorize(ticks, sort=True)[0], int(steps.max(initial=0)) + 1
    keys, rows, counts = np.unique(moments * width + steps, return_inverse=True, return_counts=True)
    best = np.argsort(-counts, kind="stable")[: joint.MOST_ROWS]
    best = np.sort(best[counts[best] >= max(counts.max(initial=0) / 2, 2)])
    taken = np.isin(rows, best)
    places = np.searchsorted(best, rows[taken]), series[taken]
    scores, known = (np.zeros((len(best), len(ids)), kind) for kind in (np.int8, np.bool_))
    scores[places], known[places] = values[taken], True
    return {
        "columns": columns,
        "ids": ids,
        "times": len(np.unique(keys[best] // width)),
        "steps": keys[best] % width,
        "scores": scores,
        "known": known,
    }


def _doubts(state: State, fitted: Sequence[str]) -> list[str]:
    cure = "Give split.test and split.validation as dates, with a longer period between them."
    if not state["times"]:
        return [
            "No two series have errors at the same time in their validation periods, so the "
            f"totals take them to move as one, and their intervals may be far too wide. {cure}"
        ]
    seen = dict(zip(state["ids"], state["known"].any(axis=0), strict=True))
    unseen = [name for name in fitted if not seen[name]]
    few = (
        f"How the series err together was learnt from only {state['times']} times, so the "
        f"totals' intervals are rough. {cure}"
    )
    apart = (
        "In the totals, series with no validation errors at the others' times are taken to err "
        f"together as the others of their groups do: {listing(unseen, 8)}."
    )
    return [few] * (state["times"] < _FEW_TIMES) + [apart] * bool(unseen)


def _scores(test: pd.DataFrame, hierarchy: Hierarchy) -> State:
    levels = test["series"].map(dict(zip(hierarchy.names, hierarchy.levels, strict=True)))
    scores = {}
    for level in dict.fromkeys(hierarchy.levels):
        rows = test[levels == level]
        measures = score(rows["observed"], rows["forecast"])
        bias = float((rows["forecast"] - rows["observed"]).mean()) if len(rows) else None
        scores[level] = {
            "totals": hierarchy.levels.count(level),
            "forecasts": len(rows),
            **{name: measures[name] for name in _MEASURES},
            "bias": bias,
            "coverage": coverage(rows),
        }
    return scores


def _in_words(name: str, scores: State) -> str:
    if not scores["forecasts"]:
        return (
            f"The grand total {name} could not be tested, as at no time do all the series have a "
            "test forecast and a value. Give split.test as a date."
        )
    return (
        f"The forecast ends with the totals. Of the {scores['forecasts']:,} test values of the "
        f"grand total {name}, the 80% interval held {scores['coverage']['80']:.0%} and the 95% one "
        f"{scores['coverage']['95']:.0%}."
    )
