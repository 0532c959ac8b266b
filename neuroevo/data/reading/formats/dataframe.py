"""DataFrames, whose columns have names and types already."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from neuroevo.data.reading.cells import TEXT, Column, RawTable, check_size, unique_names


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
            contents.append(pd.Series(index.get_level_values(level)))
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
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    match values.dtype.kind:
        case "M":
            return pa.array(pd.DatetimeIndex(values).as_unit("us"))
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
