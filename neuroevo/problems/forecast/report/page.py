"""The page of one run."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from neuroevo.data.table import Series
from neuroevo.problems.forecast.fit.result import Result, headline_metric
from neuroevo.problems.forecast.report import charts, record, sentences, totals
from neuroevo.problems.forecast.report.series_list import ranked_series, series_rows
from neuroevo.problems.forecast.settings import quantile_column
from neuroevo.runs.report import search_charts
from neuroevo.runs.report.network import draw_network
from neuroevo.runs.report.page import metric_label, write_page

MOST_STEPS = 400  # listed; forecast.csv holds them all
MOST_INPUTS = 12


def write_report(result: Result, path: Path) -> None:
    """Write one self-contained page on the forecast, its skill and the model behind it."""
    rows, test = record.comparison(result), result.scored.test
    many = _many_series(result) if len(result.table.series) > 1 else None
    examples = many["examples"] if many else {"": result.table.series[0]}
    typical = next(iter(examples.values()))
    tested = len(test) and test["observed"].notna().any()
    river = result.metrics.get("river")
    forecasts = [_example(result, series, role) for role, series in examples.items()]
    write_page(
        "run.html",
        path,
        __package__,
        result=result,
        source=Path(result.settings.data.path or result.settings.data.builtin or "").name,
        skill=sentences.skill(result, rows),
        warnings=sentences.warnings(result, rows),
        quantiles=list(map(quantile_column, result.settings.levels)),
        coverage=sentences.coverage(result) if tested else "",
        mase=sentences.mase(result),
        forecasts=forecasts,
        no_forecast=sentences.no_forecast(result),
        totals=_totals(result) if "totals" in result.metrics else None,
        many=many,
        comparison=rows if tested else None,
        details=record.significance_and_range(result, rows) if tested and not many else None,
        metric=headline_metric(result.table, result.task),
        test_span=_span(test["time"], typical) if tested else None,
        diagnostics=record.diagnostics(test, typical) if tested else None,
        river=river,
        duration=record.flow_duration(test, typical) if river else None,
        by_step=record.error_by_step(result, rows) if tested else None,
        importance=_importance(result.importance),
        network=_network(result),
        search=_search(result),
        columns=_columns(result),
        span=typical.frequency.labels(typical.start + np.array([0, len(typical.values) - 1])),
        settings=yaml.safe_dump(
            result.settings.saved(portable=True), sort_keys=False, allow_unicode=True
        ),
    )


def _many_series(result: Result) -> dict[str, Any]:
    ranked = ranked_series(result)
    sound = ranked[~ranked["has_fallback"]]
    order = sound["badness"].dropna().index
    if len(order):
        roles = {"A typical series": len(order) // 2, "The best": -1, "The worst": 0}
        names = {role: order[position] for role, position in roles.items()}
    else:
        forecast = ranked.index.isin(result.forecast["series"].unique())
        names = {"An example": (ranked["has_fallback"] | ~forecast).idxmin()}
    rivals_naive = result.task.autoregressive and result.scored.name != "naive"
    ratios = sound["ratio"].dropna() if rivals_naive else pd.Series()
    by_name = {series.name: series for series in result.table.series}
    examples: dict[str, Series] = {}
    for role, name in names.items():
        if all(name != series.name for series in examples.values()):
            examples[role] = by_name[name]
    return {
        "examples": examples,
        "rows": series_rows(result, ranked),
        "scored": len(ratios),
        "ahead": int((ratios < 1).sum()),
        "histogram": charts.skill_histogram(ratios.to_numpy()) if len(ratios) else None,
    }


def _example(result: Result, series: Series, role: str) -> dict[str, Any]:
    steps = result.forecast[result.forecast["series"] == series.name]
    about = {"role": role, "series": series.name}
    if steps.empty:
        return about | {"steps": [], "chart": record.first_step(result.scored.test, series)}
    return about | _forecast(result, record.observations(series), steps, series)


def _forecast(
    result: Result, observed: pd.Series, steps: pd.DataFrame, like: Series
) -> dict[str, Any]:
    # Rows after the last target value hold only inputs that are known in advance.
    known = np.flatnonzero(observed.notna())
    end = known[-1] + 1 if known.size else 1
    shown = max(48, 4 * len(steps) * result.task.stride, min(2 * result.task.season, 120))
    listed = steps.head(MOST_STEPS)
    return {
        "digits": _digits(steps),
        "chart": charts.forecast(observed.iloc[:end].tail(shown), steps, result.settings.levels),
        "steps": listed.assign(time=_labels(listed["time"], like)).to_dict("records"),
        "count": len(steps),
    }


def _totals(result: Result) -> dict[str, Any]:
    levels, grand = result.metrics["totals"], None
    name = list(levels)[-1]  # The last level has one total, of the same name.
    if len(result.totals) and len(steps := result.totals[result.totals["series"] == name]):
        observed = totals.grand_total(result)
        # Where a few series run on beyond the others, theirs is no grand total.
        observed = observed[observed.index < steps["time"].iloc[0]]
        grand = _forecast(result, observed, steps, result.table.series[0])
    return {
        "name": name,
        "grand": grand,
        "levels": levels,
        "rows": totals.total_rows(result.totals),
    }


def _digits(steps: pd.DataFrame) -> int:
    """Enough to show the intervals of a level such as 1204.37 m, which moves by centimetres."""
    width, size = (steps["upper_80"] - steps["lower_80"]).max(), steps["forecast"].abs().max()
    return int(np.clip(np.log10(size / width) + 3, 4, 10)) if width > 0 and size > 0 else 4


def _labels(times: Any, series: Series) -> list[str]:
    return series.frequency.labels(np.array([series.frequency.ordinal_at(time) for time in times]))


def _span(times: pd.Series, series: Series) -> list[str]:
    return _labels([times.min(), times.max()], series)


def _importance(importance: pd.DataFrame) -> dict[str, Any] | None:
    if importance.empty:
        return None
    by_column = importance.groupby("column")["importance"].sum().sort_values(ascending=False)
    return {
        "inputs": list(importance.set_index("input")["importance"].head(MOST_INPUTS).items()),
        "columns": list(by_column.head(MOST_INPUTS).items()),
    }


def _network(result: Result) -> dict[str, Any] | None:
    if (champion := result.champion) is None:
        return None
    outputs, activation, drawing = list(champion.outputs), "hidden", None
    if network := champion.network:
        shape = network.architecture
        outputs = outputs or [f"t+{offset}" for offset in result.task.offsets(shape.outputs)]
        activation, drawing = shape.activation, draw_network(network)
    layers = [(len(champion.inputs), "input")]
    layers += [(width, f"{activation} neuron") for width in champion.hidden]
    layers += [(len(outputs), "output")] if outputs else []
    return {"layers": layers, "outputs": outputs, "drawing": drawing}


def _search(result: Result) -> dict[str, Any] | None:
    if not result.history:
        return None
    fitness, champion = result.metrics["fitness"], result.champion
    name = str(fitness["metric"])
    # A plugin's name is the user's text, which no chart may hold.
    measure = (
        metric_label(name) if name in ("rmse", "mse", "mae", "smape", "mape", "wql") else "Error"
    )
    evolved = len(result.history) > 1  # One point makes no curve.
    trained = champion is not None and len(champion.curve) > 1
    return {
        "fitness": search_charts.fitness(result.history, measure) if evolved else None,
        "ending": sentences.STOP_REASONS.get(result.metrics["stop_reason"], ""),
        "steps": search_charts.step_sizes(result.history),
        "size": search_charts.size(result.history) if evolved else None,
        "pareto": search_charts.pareto(result.pareto, measure) if len(result.pareto) > 1 else None,
        "training": search_charts.training(champion.curve, champion.validation_curve)
        if champion and trained
        else None,
    }


def _columns(result: Result) -> list[dict[str, Any]]:
    task, table = result.task, result.table
    roles = dict.fromkeys(task.inputs, "input, known up to the forecast's start")
    roles |= dict.fromkeys(task.future_inputs, "input, known in advance")
    roles[task.target] = "forecast"
    columns = []
    for position, name in enumerate(table.columns):
        values = pd.Series(np.concatenate([series.values[:, position] for series in table.series]))
        summary = {"lowest": values.min(), "mean": values.mean(), "highest": values.max()}
        counts = {"valid": values.count(), "missing": len(values) - values.count()}
        columns.append({"name": name, "role": roles[name], **summary, **counts})
    return columns
