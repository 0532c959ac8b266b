"""The totals of many series, for the page."""

from typing import Any

import pandas as pd

from neuroevo.problems.forecast.fit.result import Result
from neuroevo.problems.forecast.report.record import observations
from neuroevo.problems.forecast.report.series_list import MOST_ROWS


def grand_total(result: Result) -> pd.Series:
    """As observed. A series counts from its first value to its last, and a gap in it is a gap."""
    parts = [
        values.loc[values.first_valid_index() : values.last_valid_index()]
        for values in map(observations, result.table.series)
        if values.notna().any()
    ]
    by_time = pd.concat(parts).groupby(level=0)
    return by_time.sum().where(by_time.count() == by_time.size())


def total_rows(totals: pd.DataFrame) -> list[dict[Any, Any]]:
    """Each total's first step and the sum of its steps. The largest totals come first."""
    if totals.empty:
        return []
    sums = totals.groupby("series")["forecast"].agg(["sum", "size"])
    first = totals.drop_duplicates("series").join(sums, on="series")
    return first.sort_values("sum", ascending=False).head(MOST_ROWS).to_dict("records")
