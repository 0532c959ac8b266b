"""DataFrames, whose columns have names and types already."""

import sys
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from neuroevo.data.calendar import from_wall_clock, time_zone
from neuroevo.data.reading.cells import TEXT, Column, RawTable, check_size, unique_names


def as_pandas(data: Any) -> Any:
    """A table or a column of polars or Arrow as pandas holds it. Anything else is left as it is."""
    # Whoever holds a polars object has imported polars already.
    if polars := sys.modules.get("polars"):
        if isinstance(data, polars.Series):
            return as_pandas(data.to_frame()).iloc[:, 0].rename(data.name or None)
        if isinstance(data, polars.DataFrame | polars.LazyFrame):
            data = pa.table({it.name: _from_polars(it) for it in data.lazy().collect()})
    if isinstance(data, pa.Array | pa.ChunkedArray):
        return as_pandas(pa.table({"value": data})).iloc[:, 0].rename(None)
    if not isinstance(data, pa.Table | pa.RecordBatch):
        return data
    columns = [_convertible(column) for column in data.columns]
    table = pa.table(columns, names=data.schema.names, metadata=data.schema.metadata)
    return table.to_pandas(date_as_object=False)


def _from_polars(column: Any) -> pa.Array:
    if str(column.dtype) in ("Object", "Int128", "UInt128"):  # Arrow has no such types
        return pa.array([None if cell is None else str(cell) for cell in column], TEXT)
    return column.to_arrow()


def _convertible(column: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if pa.types.is_decimal(column.type):
        # By way of text, since a direct cast misses the nearest float.
        return column.cast(TEXT).cast(pa.float64())
    if pa.types.is_dictionary(column.type):
        # polars' codes are unsigned, which older releases of pyarrow do not convert.
        return column.cast(pa.dictionary(pa.int64(), column.type.value_type))
    return column


def read_frame(frame: pd.DataFrame) -> RawTable:
    check_size(*frame.shape)
    index = frame.index
    contents = [frame.iloc[:, place] for place in range(frame.shape[1])]
    written = [_name(name) for name in frame.columns]
    row_labels = None
    if index.nlevels == 1 and index.name is None and index.dtype.kind in "iu":
        # Mere row numbers, which count only if no column tells the time.
        row_labels = index.to_numpy(dtype=np.int64) if index.is_unique else None
    else:
        for level, name in enumerate(index.names):
            labels = index.get_level_values(level)
            contents.append(pd.Series(labels, dtype=labels.dtype))  # or pandas 2 guesses, and warns
            written.append(_name(name) or "index")
    columns = tuple(
        Column(name, _cells(content), bool(written[place]), is_index=place >= frame.shape[1])
        for place, (name, content) in enumerate(zip(unique_names(written), contents, strict=True))
    )
    return RawTable(columns, np.arange(1, len(frame) + 1), "row", ",", row_labels)


def _name(name: object) -> str:
    if isinstance(name, tuple):
        return " ".join(map(str, name)).strip()
    return "" if name is None else str(name)


def _cells(values: pd.Series) -> pa.Array:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if values.dtype == object:
        values = values.infer_objects()
    values = _as_times(values)
    match values.dtype.kind:
        case "M":
            return pa.array(_midnights_kept(pd.DatetimeIndex(values).as_unit("us")))
        case "m":
            return pa.array(values.dt.total_seconds().to_numpy(dtype=np.float64, na_value=np.nan))
        case "i" | "u" if not values.hasnans:
            return pa.array(values.to_numpy())  # long ids would lose digits as floats
        case "i" | "u" | "f" | "b":
            return pa.array(values.to_numpy(dtype=np.float64, na_value=np.nan), from_pandas=True)
    if values.dtype == object:
        values = values.map(str, na_action="ignore")
    text = pa.chunked_array(pa.array(values.astype("string"))).combine_chunks()
    return pc.utf8_trim_whitespace(text.cast(TEXT).fill_null(""))


def _as_times(values: pd.Series) -> pd.Series:
    """pandas 2 would take these kinds by way of nanoseconds, which span only 1677 to 2262."""
    if isinstance(values.dtype, pd.PeriodDtype):
        starts = pd.PeriodIndex(values).asfreq("us", how="S")
        return pd.Series(starts.astype(np.int64).to_numpy().view("M8[us]"))
    if values.dtype == object and pd.api.types.infer_dtype(values) == "datetime":
        by_arrow = len({str(time.tzinfo) for time in values.dropna()}) == 1
    else:
        by_arrow = isinstance(values.dtype, pd.ArrowDtype) and values.dtype.kind == "M"
    return as_pandas(pa.array(values)) if by_arrow else values


def _midnights_kept(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """After 2037, the midnights that pandas 2 made with pytz are an hour out for half the year."""
    zone = getattr(times.tz, "zone", None)  # only pytz has it
    if not zone or time_zone(zone) == zone or not times.dropna().is_normalized:
        return times
    wall = times.tz_localize(None).to_numpy().astype(np.int64)
    return from_wall_clock(wall, zone, np.ones(len(wall), dtype=bool))
