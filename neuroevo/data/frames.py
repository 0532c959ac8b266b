"""Tables from pandas objects, and back."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neuroevo.data.calendar import Fixed, Frequency, Index, Monthly
from neuroevo.data.options import ReadOptions
from neuroevo.data.table import Series, Table


def table_from_frame(data: pd.DataFrame | pd.Series, options: ReadOptions | None = None) -> Table:
    """A tidy DataFrame or Series as a table."""
    frame = data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data
    time = next((c for c in frame.columns if c in ("date", "time", "ds")), None)
    frame = frame if time is None else frame.set_index(time)
    groups = frame.groupby("unique_id") if "unique_id" in frame else [("", frame)]
    columns = [c for c in frame.select_dtypes("number").columns if c != "unique_id"]
    series = []
    for name, rows in groups:
        frequency: Frequency = Index()
        if rows.index.dtype.kind == "i":
            ticks = rows.index.to_numpy()
        else:
            ticks = pd.DatetimeIndex(rows.index).as_unit("us").asi8
            step = int(np.median(np.diff(ticks)))
            days = step // 86_400_000_000
            frequency = (
                Monthly(round(days / 30.4)) if days >= 28 else Fixed(step, int(ticks[0] % step))
            )
            if days == 10:
                frequency = replace(Monthly(), days=(10, 20, 31))
        ordinals = frequency.nearest(ticks)
        values = np.full((ordinals.max() - ordinals.min() + 1, len(columns)), np.nan)
        values[ordinals - ordinals.min()] = rows[columns].to_numpy(float)
        series.append(Series(str(name), frequency, int(ordinals.min()), values))
    return Table(tuple(map(str, columns)), tuple(series))


def read_series(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a tidy CSV file."""
    return pd.read_csv(path)
