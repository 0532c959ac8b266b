"""Parquet files, read by way of a DataFrame."""

import pyarrow as pa

from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import RawTable, check_size
from neuroevo.data.reading.formats.dataframe import read_frame
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_FILE_BYTES


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:1000])


def read_parquet(data: bytes, options: ReadOptions, notes: list[str]) -> RawTable:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_size(about.num_rows, about.num_columns)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        values = (group.column(i).num_values for group in groups for i in range(group.num_columns))
        check_size(sum(values) // max(about.num_columns, 1), about.num_columns)  # lists hold more
        if sum(group.total_byte_size for group in groups) > MAX_FILE_BYTES:
            raise NeuroevoError(
                f"The Parquet file inflates beyond the limit of {MAX_FILE_BYTES >> 30} GiB. "
                "Keep fewer columns or a shorter span."
            )
        frame = file.read().to_pandas(date_as_object=False)
    except NeuroevoError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise NeuroevoError("The Parquet file is damaged. Download or save it again.") from None
    return read_frame(frame)
