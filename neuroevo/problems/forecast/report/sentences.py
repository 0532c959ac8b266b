"""What the report says in plain words."""

from collections import Counter

from neuroevo.problems.forecast.fit.result import Result, headline_metric
from neuroevo.problems.forecast.report.record import Row
from neuroevo.runs.report.page import metric_label, model_label, number, percent
from neuroevo.runs.terminal import counted

PLAIN_NAMES = {
    "naive": "repeating the last value",
    "seasonal_naive": "repeating the last season",
    "climatology": "the climatological average",
}

_NO_FORECAST = "No forecast beyond the data. "  # how the fit's note on it begins

STOP_REASONS = {
    "generations": "It ran for all its generations.",
    "target_error": "It stopped on reaching the target error.",
    "patience": "It stopped when it no longer improved.",
    "time_budget": "It stopped when its time was spent.",
}


def skill(result: Result, rows: list[Row]) -> str:
    metric = headline_metric(result.table, result.task)
    error = result.scored.test_metrics.get(metric)
    if error is None:
        return "No test period was scored, so the skill of this forecast has not been measured."

    unit = "%" if metric == "smape" else ""
    period = "the test period" if result.metrics["selected_on_test"] else "data it had never seen"
    opening = f"On {period}, the model's error ({metric_label(metric)}) was {number(error)}{unit}"
    gains = {row.scored.name: row.gain for row in rows if row.gain is not None and row.fair}
    if not gains:
        return opening + "."
    best = min(gains, key=gains.__getitem__)
    parts = [_against("naive", gains["naive"])] if "naive" in gains and best != "naive" else []
    rank = ", the best comparator" if len(gains) > 1 else ""
    if not result.task.autoregressive:
        which = "best" if len(gains) > 1 else "only"
        rank = f", the {which} comparator that also reads no past {result.task.target}"
    parts.append(_against(best, gains[best]) + rank)
    return f"{opening}: {', and '.join(parts)}."


def _against(name: str, gain: float) -> str:
    size = f"{percent(abs(gain))} {'less' if gain > 0 else 'more'} than"
    return f"{size if abs(gain) >= 0.0005 else 'the same as'} that of {plain_name(name)}"


def plain_name(name: str) -> str:
    return PLAIN_NAMES.get(name, f"the {model_label(name)} model")


def warnings(result: Result, rows: list[Row]) -> list[str]:
    """What a reader must know before trusting the forecast."""
    found = []
    if result.metrics["selected_on_test"]:
        found.append("The model was chosen on the test period, so its test figures flatter it.")
    found += _untested(result)
    if better := winners(result, rows):
        found.append(f"Better on the test period: {'; '.join(map(plain_name, better))}.")
    if fallbacks := len(result.metrics["fallbacks"]):
        which = f"{fallbacks} series" if len(result.table.series) > 1 else "The series"
        found.append(f"{which} could not be searched. The notes say why.")
    return found


def winners(result: Result, rows: list[Row]) -> list[str]:
    """The comparators that did better from the same data, the best first."""
    beaten_by = result.metrics["beaten_by"]
    return [row.scored.name for row in rows[1:] if row.fair and row.scored.name in beaten_by]


def no_forecast(result: Result) -> str:
    """Says which series have no forecast beyond the data, if any."""
    names = {series.name for series in result.table.series}
    lacking = len(names - set(result.forecast["series"].unique()))
    if not lacking:
        return ""
    notes = (
        note.removeprefix(_NO_FORECAST) for note in result.notes if note.startswith(_NO_FORECAST)
    )
    if lacking == len(names):
        return f"There is no forecast beyond the data. {next(notes, 'The notes say why.')}"
    which = f"{lacking:,} of the {len(names):,} series {'has' if lacking == 1 else 'have'}"
    return f"{which} no forecast beyond the data. The notes say why."


def _untested(result: Result) -> list[str]:
    """A test period shorter than the horizon says nothing of the steps beyond it."""
    test, horizon, count = result.scored.test, result.task.horizon, len(result.table.series)
    if test.empty:
        return []
    found, steps = [], test["step"].nunique()
    if steps < horizon:
        found.append(
            f"The test covers only {steps} of the {horizon} steps, so the skill and the intervals "
            "of the rest are not measured. A longer split.test covers more."
        )
    by_series = test.groupby("series")["step"].nunique()
    if len(short := by_series[by_series < steps]):
        found.append(
            f"{len(short):,} of the {count:,} series had fewer than {steps} steps tested, "
            f"down to {short.min()}."
        )
    if len(by_series) < count:
        found.append(f"{count - len(by_series):,} of the {count:,} series had no step tested.")
    return found


def mase(result: Result) -> str:
    lags = Counter(result.metrics["mase_lag"].values()).most_common()
    spans = [
        counted(lag, "step") + (f" for {count:,} series" if len(lags) > 1 else "")
        for lag, count in lags
    ]
    return f"MASE is the MAE over the mean change before the test, at a lag of {', '.join(spans)}."


def coverage(result: Result) -> str:
    shares, wql = result.metrics["coverage"], result.metrics["test"]["wql"]
    test = result.scored.test.dropna(subset=["observed", "forecast"])
    below, above = test["observed"] < test["lower_95"], test["observed"] > test["upper_95"]
    levels = ", at your quantiles," if result.settings.levels else ""
    return (
        f"The 80% interval held {percent(shares['80'])} of what was then observed, "
        f"and the 95% interval {percent(shares['95'])}. It missed {percent(below.mean())} "
        f"below and {percent(above.mean())} above, where 2.5% each is expected."
    ) + ("" if wql is None else f" The weighted quantile loss (WQL){levels} was {number(wql)}.")
