"""Gathers the outcomes of all the series into one result."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.data.names import quote
from neuroevo.data.table import Table
from neuroevo.errors import NeuroevoError
from neuroevo.networks.architecture import Network
from neuroevo.problems.forecast.features.knots import KNOTS
from neuroevo.problems.forecast.features.recurrent_design import RecurrentDesign
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import CALENDAR, Input
from neuroevo.problems.forecast.fit.cautions import cautions
from neuroevo.problems.forecast.fit.guesses import guess_notes
from neuroevo.problems.forecast.fit.objective import metric_of
from neuroevo.problems.forecast.fit.plan import Plan, are_mostly_counts
from neuroevo.problems.forecast.fit.result import Champion, Result, Scored, headline_metric
from neuroevo.problems.forecast.fit.river import river_metrics
from neuroevo.problems.forecast.fit.scores import Scorer, coverage
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.frames import Ahead, forecast_frame
from neuroevo.problems.forecast.model.loading import module_finder
from neuroevo.problems.forecast.model.predicting import predict_series
from neuroevo.problems.forecast.model.totals import held_levels
from neuroevo.problems.forecast.settings import ForecastSettings, quantile_column
from neuroevo.problems.forecast.wording import first_notes
from neuroevo.search.events import Generation


def summarise(
    table: Table,
    all_plans: Sequence[Plan],
    outcomes: Sequence[State],
    shared_search: State | None,
    other_searches: Sequence[State],
    model: FittedModel,
    history: list[Generation],
    notes: Sequence[str],
) -> Result:
    """There is an outcome for each plan whose series has a value."""
    settings, many = model.settings, len(all_plans) > 1
    plans = [plan for plan in all_plans if plan.split.end]
    pairs = list(zip(plans, outcomes, strict=True))
    task, scorer = (
        max(plans, key=lambda plan: plan.split.test).task,
        Scorer(plans, outcomes, held_levels(settings)),
    )
    task = replace(task, counts=are_mostly_counts(plans))
    scored = scorer.scored(settings.model.name, outcomes)
    baselines = {name: scorer.baseline(name) for name in outcomes[0]["baselines"]}
    own_searches = (outcome.get("search") for outcome in outcomes)
    searches = [each for each in (shared_search, *other_searches, *own_searches) if each]
    searches = searches if many else searches[::-1]  # a lone series' own comes first
    find = module_finder(settings)
    best = Candidate.from_state(searches[0]["champion"], find) if searches else None
    front = [Candidate.from_state(each, find) for each in searches[0]["front"]] if best else []
    champion = _champion(best, task) if best else None
    fallbacks = {plan.series.name: plan.fault for plan in all_plans if not plan.split.end}
    fallbacks |= {plan.series.name: o["fallback"] for plan, o in pairs if "fallback" in o}
    metrics = {
        **_effort(searches),
        "fitness": _fitness(settings, many, task.counts, best),
        "selected_on_test": settings.fitness.period == "test" and best is not None,
        "network": champion
        and {
            "inputs": list(champion.inputs),
            "hidden": list(champion.hidden),
            "connections": champion.connections,
        },
        "front": [[each.fitness, each.connections] for each in front],
        "ensemble_size": max(outcome.get("members", 0) for outcome in outcomes),
        "train": scored.train_metrics,
        "validation": scorer.validation(),
        "test": scored.test_metrics | {"wql": scorer.wql(scored.test)},
        "test_by_step": scorer.by_step(scored.test),
        "mase_lag": scorer.mase_lags,
        "coverage": coverage(scored.test),
        "baselines": {
            name: {"error": each.error} if each.error else each.test_metrics
            for name, each in baselines.items()
        },
        "beaten_by": _beaten_by(scored, baselines, headline_metric(table, task)),
        "fallbacks": fallbacks,
    }
    if settings.window.iterate:
        metrics["iterated"] = scorer.iterated(settings.window.iterate)
    if river := river_metrics([scored, *baselines.values()], [it.series for it in plans], task):
        metrics["river"] = river
    ahead = [Ahead(plan.series, o["origin"], o["forecast"]) for plan, o in pairs if "origin" in o]
    fallback_notes = [
        f"{quote(name)} was not searched: {reason}." for name, reason in fallbacks.items()
    ]
    forecast_notes = [note for outcome in outcomes for note in outcome["notes"]]
    notes = [
        *notes,
        *guess_notes(plans, outcomes),
        *cautions(plans, shared=many and bool(shared_search or other_searches)),
    ]
    return Result(
        settings=settings,
        table=table,
        task=task,
        model=model,
        forecast=forecast_frame(ahead, task, held_levels(settings)),
        scored=scored,
        baselines=baselines,
        metrics=metrics,
        series_metrics=scorer.by_series(scored.test, baselines["naive"].test),
        history=history,
        champion=champion,
        pareto=_pareto(front, task),
        importance=_importance(outcomes, task),
        notes=(*notes, *first_notes(fallback_notes), *first_notes(forecast_notes)),
    )


def with_ungauged(result: Result, table: Table, names: Sequence[str]) -> Result:
    """With a simulation of these series of the `table`, which has all the rows that were given."""
    if not names:
        return result
    try:
        series = tuple(one for one in table.series if one.name in names)
        frame, notes = predict_series(result.model, replace(table, series=series))
    except NeuroevoError as error:
        return replace(result, notes=(*result.notes, str(error)))
    frames = [it for it in (result.forecast, frame) if len(it)]
    forecast = pd.concat(frames, ignore_index=True)
    return replace(result, forecast=forecast, notes=(*result.notes, *notes))


def _effort(searches: Sequence[State]) -> State:
    reasons = Counter(search["stop_reason"] for search in searches)
    return {
        "stop_reason": "time_budget"
        if "time_budget" in reasons
        else max(reasons, key=reasons.__getitem__, default="no_search"),
        "generations": max((search["generations"] for search in searches), default=0),
        "evaluations": sum(search["evaluations"] for search in searches),
        "failures": sum(search["failures"] for search in searches),
        # A checkpoint of format 1 calls them seconds.
        "search_seconds": sum(
            it["seconds" if "seconds" in it else "search_seconds"] for it in searches
        ),
    }


def _fitness(settings: ForecastSettings, many: bool, counts: bool, best: Candidate | None) -> State:
    by_quantiles = best and best.design.stepwise and settings.fitness.metric == "auto"
    metric = "wql" if by_quantiles else plugins.label(metric_of(settings, many, counts))
    return {"metric": metric, "period": settings.fitness.period, "value": best and best.fitness}


def _beaten_by(scored: Scored, baselines: dict[str, Scored], metric: str) -> list[str]:
    ours = scored.test_metrics[metric]
    theirs = {name: each.test_metrics.get(metric) for name, each in baselines.items()}
    return [name for name, error in theirs.items() if ours and error is not None and error < ours]


def _champion(best: Candidate, task: Task) -> Champion:
    design, preparation = best.design, best.preparation.describe()
    if design.anchor:
        anchor = f"the mean of the last {design.anchor} values"
        preparation += f", relative to {anchor if design.anchor > 1 else 'the latest value'}"
    if isinstance(design, RecurrentDesign):
        preparation += f", through {design.cell} cells after a warm-up of {design.warm_up} rows"
    return Champion(
        outputs=tuple(map(quantile_column, KNOTS)) if design.stepwise else (),
        network=best.network if isinstance(best.network, Network) else None,
        inputs=design.labels(task),
        hidden=tuple(map(int, design.hidden)),
        connections=best.connections,
        preparation=preparation,
        curve=best.curve,
        validation_curve=best.validation_curve,
    )


def _pareto(front: Sequence[Candidate], task: Task) -> pd.DataFrame:
    rows = [(c.connections, c.fitness, c.design.hidden, c.design.labels(task)) for c in front]
    return pd.DataFrame(rows, columns=["connections", "fitness", "hidden", "inputs"])


def _importance(outcomes: Sequence[State], task: Task) -> pd.DataFrame:
    totals: dict[Input, float] = defaultdict(float)
    for outcome in outcomes:
        for *item, share in outcome.get("importance", ()):
            totals[Input(*item)] += share
    whole = sum(totals.values())
    rows = [
        ("calendar", 0, 1, "calendar", share / whole)
        if item == CALENDAR
        else (task.columns[item.column], item.lag, item.span, item.label(task), share / whole)
        for item, share in sorted(totals.items(), key=lambda pair: -pair[1])
    ]
    return pd.DataFrame(rows, columns=["column", "lag", "span", "input", "importance"])
