"""How a whole fit's time and memory grow. Each runs on one worker, in a process of its own."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import pandas as pd

from benchmarks.measuring import Usage, measure
from benchmarks.speed.workloads import fit, monthly_sales, river, signal
from benchmarks.tables import markdown_table

Make = Callable[[int], pd.DataFrame]
Case = tuple[Make, int, dict[str, Any]]

GA = {"search": {"name": "ga", "generations": 3}, "trainer": {"epochs": 100}}
USUAL_RIVER: Case = (river, 3650, {})
GROWTH: dict[str, tuple[Case, Case]] = {
    "Rows, 3,650 to 36,500": (USUAL_RIVER, (river, 36_500, {})),
    "Rows, 3,650 to 36,500, `search=ga`": ((river, 3650, GA), (river, 36_500, GA)),
    "Population, 24 to 240": (
        (river, 3650, {"search": {"population_size": 24}}),
        (river, 3650, {"search": {"population_size": 240}}),
    ),
    "Series, 10 to 100": (
        (monthly_sales, 10, {"horizon": 6}),
        (monthly_sales, 100, {"horizon": 6}),
    ),
}
_FOUR_YEARS = partial(monthly_sales, months=48)
THOUSANDS: dict[str, tuple[Case, Case]] = {
    "Series, 2,500 to 25,000": (
        (_FOUR_YEARS, 2500, {"horizon": 6}),
        (_FOUR_YEARS, 25_000, {"horizon": 6}),
    ),
}
LARGE_ROWS = 2_000_000
# Memory does not depend on how long a search goes on, so these are cut short.
_BRIEF = {"population_size": 4, "generations": 1}
LARGE = {
    "`search=ga`, all 50 inputs in each network": {
        "search": {"name": "ga", **_BRIEF},
        "window": {"lags": 50, "fixed": True},
        "trainer": {"epochs": 5},
    },
    "`search=auto`": {"search": _BRIEF, "window": {"lags": 50}, "trainer": {"epochs": 2}},
}


def _measured_fit(make: Make, size: int, keys: dict[str, Any]) -> Usage:
    fit(signal(200), search=_BRIEF)  # imports would hide the growth in time
    frame = make(size)
    with measure() as usage:
        fit(frame, **keys)
    return usage


def _apart(case: Case) -> Usage:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured_fit, *case).result()


def table(growth: dict[str, tuple[Case, Case]] = GROWTH) -> str:
    rows = []
    for name, cases in growth.items():
        usual, tenfold = map(_apart, cases)
        seconds = usual.cpu_seconds, tenfold.cpu_seconds
        memory = usual.peak_megabytes, tenfold.peak_megabytes
        row = [name]
        for (before, after), digits in ((seconds, 1), (memory, 0)):
            row += [f"{before:.{digits}f} to {after:.{digits}f}", f"{after / before:.1f}x"]
        rows.append(row)
    return markdown_table(["Ten times the", "CPU seconds", "Growth", "Peak MB", "Growth"], rows)


def large_table() -> str:
    rows = []
    for name, keys in LARGE.items():
        usage = _apart((signal, LARGE_ROWS, keys))
        rows.append([name, round(usage.cpu_seconds), round(usage.peak_megabytes)])
    return markdown_table([f"{LARGE_ROWS:,} rows, 50 lags", "CPU seconds", "Peak MB"], rows)
