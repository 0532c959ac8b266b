"""What a run says in words, as it ends."""

from pathlib import Path

from neuroevo.problems.forecast.comparators.comparison import comparison_table
from neuroevo.problems.forecast.fit.result import Result
from neuroevo.problems.forecast.report import FORECAST, record, sentences
from neuroevo.runs.folder import METRICS, MODEL, REPORT
from neuroevo.runs.sweep import SELECTED_ON_TEST
from neuroevo.runs.terminal import (
    MOST_LINES,
    aligned,
    counted,
    duration,
    figure,
    first_few,
    for_shell,
)

_MOST_INPUTS = 24
_SKILL_COLUMNS = {"rmse": "RMSE", "mae": "MAE", "mase": "MASE", "nse": "NSE", "smape": "sMAPE"}
_RIVER_COLUMNS = {"nse": "NSE", "kge": "KGE", "fhv": "FHV", "flv": "FLV", "peak_timing": "peaks"}
_COMPARISON_COLUMNS = {
    **{
        f"{period}_{measure}": (period, measure.upper())
        for period in ("train", "test")
        for measure in ("r", "nse", "rmse", "mape", "kge")
    },
    "lowest": ("test", "lowest"),
    "highest": ("test", "highest"),
    "gain_over_arma": ("% over", "ARMA"),
    "p_vs_arma": ("p vs", "ARMA"),
}


def closing(result: Result, folder: Path) -> list[str]:
    holds = (
        f"{FORECAST} holds the forecast, {METRICS}" if len(result.forecast) else f"{METRICS} holds"
    )
    sections = [
        _model(result),
        _skill(result),
        _river(result),
        _comparison(result),
        _forecast(result),
        ["Notes:", *first_few(result.notes, f"{REPORT} shows all")] if result.notes else [],
        [
            f"Files are in {folder}",
            f"  Open {REPORT} first. {holds} the figures.",
            f"  To forecast from newer data: neuroevo predict {for_shell(folder / MODEL)} FILE",
        ],
    ]
    return [line for section in sections if section for line in ("", *section)]


def in_brief(result: Result) -> str:
    errors = [
        f"{period} RMSE {figure((result.metrics.get(period) or {}).get('rmse'))}"
        for period in ("validation", "test")
    ]
    label = f" {SELECTED_ON_TEST}" if result.metrics["selected_on_test"] else ""
    return f"Done: {', '.join(errors)}.{label}"


def _model(result: Result) -> list[str]:
    metrics, champion = result.metrics, result.champion
    lines = f"Model: {result.scored.description}".splitlines()
    if champion is None:
        return lines
    inputs = ", ".join(champion.inputs[:_MOST_INPUTS])
    if len(champion.inputs) > _MOST_INPUTS:
        inputs += f" and {len(champion.inputs) - _MOST_INPUTS} more"
    layers = "no hidden layer"
    if champion.hidden:
        widths = " and ".join(map(str, champion.hidden))
        layers = (
            f"hidden layers of {widths}" if champion.hidden[1:] else f"a hidden layer of {widths}"
        )
    diverged = f", of which {metrics['failures']:,} diverged" if metrics["failures"] else ""
    return [
        *lines,
        f"  Search: {result.settings.search.name}, {counted(metrics['generations'], 'generation')}"
        f" and {counted(metrics['evaluations'], 'training')}{diverged} in "
        f"{duration(metrics['search_seconds'])} (stop reason: {metrics['stop_reason']}).",
        f"  Best network: {counted(len(champion.inputs), 'input')}, "
        f"{layers}, {counted(champion.connections, 'connection')}.",
        f"  Inputs chosen: {inputs}.",
        f"  Preparation: {champion.preparation}.",
    ]


def _skill(result: Result) -> list[str]:
    metrics, own = result.metrics, result.scored
    if own.test.empty:
        return ["No test period was held out, so the skill on unseen data is not known."]
    rows = [["", *_SKILL_COLUMNS.values()]]
    for model in (own, *record.others(result)):
        scores = [figure(model.test_metrics.get(key)) for key in _SKILL_COLUMNS]
        rows.append([model.name, *(["failed"] * len(scores) if model.error else scores)])
    failures = [f"{name} failed: {it.error}" for name, it in result.baselines.items() if it.error]
    ranked = record.comparison(result)
    words = [
        *failures,
        sentences.skill(result, ranked),
        *sentences.warnings(result, ranked),
        sentences.coverage(result),
        sentences.mase(result),
    ]
    lines = [
        f"Skill on the test period, over {counted(len(own.test), 'forecast')}:",
        *aligned(rows),
        *(f"  {line}" for line in words),
    ]
    if winners := sentences.winners(result, ranked):
        lines.append(f"  A baseline beat this model. Consider model={winners[0]}.")
    if iterated := metrics.get("iterated"):
        steps = result.settings.window.iterate
        lines.append(f"  Fed back for {steps} steps, its RMSE is {figure(iterated.get('rmse'))}.")
    return lines


def _river(result: Result) -> list[str]:
    if not (river := result.metrics.get("river")):
        return []
    rows = [["", *_RIVER_COLUMNS.values()]]
    others = {name: it for name, it in river["baselines"].items() if name != result.scored.name}
    for name, scores in [(result.scored.name, river["test"]), *others.items()]:
        rows.append([name, *(figure(scores[key]) for key in _RIVER_COLUMNS)])
    count = len(river["by_series"])
    return [
        f"As a river, one step ahead{f' (medians of {count:,} series)' * (count > 1)}:",
        *aligned(rows),
        "  FHV and FLV are the % bias of high and low flows. Peak timing is an error in steps.",
    ]


def _comparison(result: Result) -> list[str]:
    if "arma" not in (result.scored.name, *result.baselines) or result.scored.test.empty:
        return []
    table = comparison_table([result.scored, *record.others(result)], result.task.stride)
    rows = [["", *heading] for heading in zip(*_COMPARISON_COLUMNS.values(), strict=True)]
    for row in table.to_dict("records"):
        rows.append([row["model"], *(figure(row[column]) for column in _COMPARISON_COLUMNS)])
    pooled = ["  It counts each series alike, whatever its size, and each origin once."]
    return [
        "Against the comparators:",
        *aligned(rows),
        "  p is from a Diebold-Mariano test: under 0.05, the difference is more than noise.",
        *(pooled if len(result.table.series) > 1 else ()),
    ]


def _forecast(result: Result) -> list[str]:
    forecast, count = result.forecast, len(result.table.series)
    if forecast.empty:
        return ["There is no forecast beyond the data. The notes say why."]
    heading = f"Forecast of {result.task.target}, {counted(result.task.horizon, 'step')} ahead"
    if count > 1:
        fallbacks = len(result.metrics["fallbacks"])
        rest = f" {fallbacks:,} of them got a fallback; {METRICS} says why." if fallbacks else ""
        made = forecast["series"].nunique()
        share = f"{made:,} of the " if made < count else ""
        return [f"{heading}, for {share}{count:,} series.{rest}"]
    rows = [["time", "forecast", "80% interval", "95% interval"]]
    shown = forecast.head(MOST_LINES)
    for row in shown.assign(time=shown["time"].astype(str)).to_dict("records"):
        spans = [f"{figure(row[f'lower_{n}'])} to {figure(row[f'upper_{n}'])}" for n in (80, 95)]
        rows.append([row["time"], figure(row["forecast"]), *spans])
    more = [f"  and {len(forecast) - len(shown):,} more."] if len(forecast) > len(shown) else []
    return [f"{heading}:", *aligned(rows), *more]
