"""One series' task and split, and whether it can be fitted at all."""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from neuroevo.arrays import IntArray
from neuroevo.data.names import quote
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.seasons import detect_seasons, is_seasonal
from neuroevo.problems.forecast.features.space import FEWEST_EXAMPLES
from neuroevo.problems.forecast.features.splits import Split, split_series
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import head, usable_origins
from neuroevo.problems.forecast.settings import ForecastSettings

CONSTANT = "it is constant before the test period, so its latest value is the forecast"
_ROWS_FOR_SEASONS = 50_000


@dataclass(frozen=True)
class Plan:
    series: Series
    task: Task
    split: Split
    fault: str | None  # why it cannot be searched

    def before(self, row: int) -> Series:
        return head(self.series, row)

    def origins(self, start: int, stop: int) -> IntArray:
        return usable_origins(self.series, self.task, start, stop)

    @property
    def test_ordinal(self) -> int:
        return int(self.series.start + self.split.test)

    def is_nonnegative(self, stop: int) -> bool:
        return not (self.series.values[:stop, 0] < 0).any()


def make_plan(series: Series, task: Task, settings: ForecastSettings) -> Plan:
    split = split_series(series, task, settings.split.test, settings.split.validation)
    past = series.values[: split.test, 0]
    known = past[~np.isnan(past)]
    if not split.end:
        return Plan(series, task, split, "it has no values")
    if known.size > 1 and known.min() == known.max():
        return Plan(series, task, split, CONSTANT)
    if not _is_long_enough(series, task, split, settings):
        return Plan(series, task, split, _too_short(series, task, split, settings))
    past = past[-_ROWS_FOR_SEASONS:]
    calendar = series.frequency.name != "index"
    periods = series.frequency.seasons if calendar else detect_seasons(past)
    seasons = tuple(period for period in periods if len(past) >= 2 * period)
    shown = [period for period in seasons if is_seasonal(past, period)]
    season = round(shown[0] if shown else seasons[-1]) if seasons else 1
    return Plan(series, replace(task, seasons=seasons, season=season), split, None)


def _is_long_enough(series: Series, task: Task, split: Split, settings: ForecastSettings) -> bool:
    # Past-only inputs rule out recursion, so the last step needs examples of its own.
    steps = task.horizon if task.inputs else 1
    examples = usable_origins(series, task, 0, split.validation)
    if (examples + steps * task.stride < split.validation).sum() < FEWEST_EXAMPLES + 2:
        return False
    judged = {"validation": (split.validation, split.test), "test": (split.test, split.end)}
    period = judged.get(settings.fitness.period)
    return period is None or len(usable_origins(series, task, *period)) > 0


def _too_short(series: Series, task: Task, split: Split, settings: ForecastSettings) -> str:
    found = int(np.isfinite(series.values[:, 0]).sum())

    def enough(rows: int) -> bool:
        whole = replace(series, values=np.ones((rows, len(task.columns))))
        cut = split_series(whole, task, settings.split.test, settings.split.validation)
        return _is_long_enough(whole, task, cut, settings)

    if enough(split.end):
        counts = np.isfinite(series.values[: split.test]).sum(axis=0)
        if counts.min() < counts[0]:
            return (
                f"its input {quote(task.columns[counts.argmin()])} has a value at {counts.min()} "
                f"of the {split.test} steps before the test, which leaves too few to learn from "
                "and judge on. Leave that input out, or fill its gaps"
            )
        return (
            f"only {found} of its {split.end} steps have a value, with too few side by side. "
            "Check data.frequency, and leave out inputs that have many gaps"
        )
    longest = 4 * (split.end + task.horizon * task.stride + 50)
    needed = split.end + bisect_left(range(split.end, longest), True, key=enough)
    if needed < longest:
        or_alone = ", or data.inputs=[]" if task.inputs and task.horizon > 1 else ""
        return (
            f"it is too short: {needed} rows are needed and {found} were found. "
            f"Give more data, a shorter horizon or a smaller split.test{or_alone}"
        )
    return (
        f"its {found} rows split into {split.validation} for training, "
        f"{split.test - split.validation} for validation and {split.end - split.test} for the "
        f"test, which is too short. Move split.test or split.validation"
    )
