"""The figures of a fit, all taken from the same tables that are written out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, State
from neuroevo.metrics import score
from neuroevo.problems.forecast.features.knots import Levels
from neuroevo.problems.forecast.features.seasons import is_seasonal, keeps_time
from neuroevo.problems.forecast.features.windows import targets
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.result import Metrics, Scored
from neuroevo.problems.forecast.model.frames import Grid
from neuroevo.problems.forecast.model.intervals import LEVELS


class Scorer:
    def __init__(self, plans: Sequence[Plan], outcomes: Sequence[State], levels: Levels) -> None:
        self.plans, self.outcomes, self._levels = plans, outcomes, levels
        self.mase_lags = {plan.series.name: _mase_lag(plan) for plan in plans}
        self._units = [_naive_error(plan, self.mase_lags[plan.series.name]) for plan in plans]
        ends = {"train": "validation", "validation": "test", "test": "end"}
        self._grids = {
            period: Grid(
                [
                    (plan.series, outcome["origins"][period], max(getattr(plan.split, end), 1))
                    for plan, outcome in zip(plans, outcomes, strict=True)
                ],
                plans[0].task,
            )
            for period, end in ends.items()
        }

    def scored(self, name: str, records: Sequence[State]) -> Scored:
        (train, train_metrics), (test, test_metrics) = (
            self._period(period, [record[period] for record in records])
            for period in ("train", "test")
        )
        return Scored(name, records[0]["description"], train, test, train_metrics, test_metrics)

    def wql(self, test: pd.DataFrame) -> float | None:
        """The outcomes in a checkpoint of format 1 or 2 lack what it needs."""
        loss = sum(outcome.get("pinball", np.nan) for outcome in self.outcomes)
        size = test["observed"].abs().sum()
        return float(loss / size) if size and np.isfinite(loss) else None

    def baseline(self, name: str) -> Scored:
        """Where a series is too poor for a baseline, it has the same fallback as the model."""
        records = [
            outcome["baselines"]["naive" if "fallback" in outcome and "error" in own else name]
            for outcome in self.outcomes
            for own in [outcome["baselines"][name]]
        ]
        errors = [record["error"] for record in records if "error" in record]
        return Scored(name, error=errors[0]) if errors else self.scored(name, records)

    def validation(self) -> Metrics:
        forecasts = [
            outcome["validation"]
            if outcome["validation"] is not None
            else plan.series.values[outcome["origins"]["validation"], :1].repeat(horizon, axis=1)
            for plan, outcome in zip(self.plans, self.outcomes, strict=True)
            for horizon in [plan.task.horizon]
        ]
        return self._period("validation", forecasts)[1]

    def _period(self, period: str, forecasts: Sequence[FloatArray]) -> tuple[pd.DataFrame, Metrics]:
        frame = self._grids[period].frame(forecasts, self._levels)
        return frame, _pooled(frame.assign(scale=self._scale(period)))

    def _scale(self, period: str) -> FloatArray:
        return np.repeat(self._units, self._grids[period].counts)

    def by_step(self, test: pd.DataFrame) -> list[State]:
        groups = test.assign(scale=self._scale("test")).groupby("step")
        return [{"step": step, **_pooled(rows)} for step, rows in groups]

    def by_series(self, test: pd.DataFrame, naive: pd.DataFrame) -> pd.DataFrame:
        cuts = np.cumsum(self._grids["test"].counts)[:-1]
        columns = (test["observed"], test["forecast"], naive["forecast"])
        parts = zip(*(np.split(column.to_numpy(), cuts) for column in columns), strict=True)
        rows = [
            {"series": plan.series.name, "fallback": outcome.get("fallback", "")}
            | score(observed, forecast, unit)
            | {"naive_rmse": np.sqrt(np.mean((observed - last) ** 2)) if len(last) else None}
            for plan, outcome, unit, (observed, forecast, last) in zip(
                self.plans, self.outcomes, self._units, parts, strict=True
            )
        ]
        return pd.DataFrame(rows).astype(dict.fromkeys(list(rows[0])[2:], float))

    def iterated(self, steps: int) -> State:
        ahead = np.array([steps * self.plans[0].task.stride])
        observed = [
            targets(plan.series.values[:, 0], outcome["origins"]["test"], ahead)[:, 0]
            for plan, outcome in zip(self.plans, self.outcomes, strict=True)
        ]
        forecast = [outcome["iterated"] for outcome in self.outcomes]
        return {"steps": int(ahead[0]), **score(np.concatenate(observed), np.concatenate(forecast))}


def _mase_lag(plan: Plan) -> int:
    """The shortest season that the values before the test show, or 1.

    A year is no whole number of days or weeks, and never counts for them: the change over a year
    is so much larger than that over a step that any forecast would score near 0.
    """
    past = plan.series.values[: plan.split.test, 0]
    whole = (round(period) for period in plan.task.seasons if period == round(period))
    return next((lag for lag in whole if is_seasonal(past, lag) and keeps_time(past, lag)), 1)


def _naive_error(plan: Plan, lag: int) -> float:
    """MASE's divisor: the mean change over `lag` rows before the test."""
    values = plan.series.values[: plan.split.test, 0]
    errors = np.abs(values[lag:] - values[:-lag])
    return float(np.nanmean(errors)) if np.isfinite(errors).any() else np.nan


def _pooled(rows: pd.DataFrame) -> Metrics:
    """A constant series has no scale for MASE, and must not leave the others without one."""
    scores, scaled = score(rows["observed"], rows["forecast"], rows["scale"]), rows["scale"] > 0
    if scaled.any() and not scaled.all():
        scores["mase"] = _pooled(rows[scaled])["mase"]
    return scores


def coverage(test: pd.DataFrame) -> dict[str, float | None]:
    inside = {
        str(level): test["observed"].between(test[f"lower_{level}"], test[f"upper_{level}"])
        for level in LEVELS
    }
    return {level: float(hits.mean()) if len(hits) else None for level, hits in inside.items()}
