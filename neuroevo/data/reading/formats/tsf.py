"""The .tsf files of the Monash forecasting archive: a line a series."""

import re

import numpy as np
import pyarrow as pa

from neuroevo.data.calendar import Frequency, Index
from neuroevo.data.names import quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import TEXT, RawSeries, check_size, unique_names
from neuroevo.data.reading.parsing import parse_floats
from neuroevo.errors import NeuroevoError

_FREQUENCIES = {"4_seconds": "4s", "minutely": "min", "10_minutes": "10min", "half_hourly": "30min"}


def is_tsf(data: bytes) -> bool:
    head = data[: 1 << 16]
    return b"@attribute" in head and re.search(rb"(?m)^@data\s*\n[^\n]*:", head) is not None


def read_tsf(data: bytes, options: ReadOptions, notes: list[str]) -> list[RawSeries]:
    check_size(data.count(b","), 1)
    types: list[str] = []
    stated = None
    records = []
    for number, line in enumerate(data.decode().split("\n"), 1):
        match line.split(maxsplit=2):
            case ["@attribute", _, kind]:
                types.append(kind.strip())
            case ["@frequency", name]:
                stated = _FREQUENCIES.get(name, name)
            case [first, *_] if first[0] not in "#@":
                records.append((number, line.strip().split(":")))
    stated = options.frequency or stated
    frequency = Frequency.named(stated) if stated and "date" in types else Index()
    if isinstance(frequency, Index):
        notes.append("The series have no dates, so their steps are counted from 0.")

    names = unique_names(fields[0] if types[:1] == ["string"] else "" for _, fields in records)
    series = []
    for name, (number, fields) in zip(names, records, strict=True):
        values = parse_floats(pa.array(fields[-1].replace(" ", "").strip(",").split(","), TEXT))
        if len(fields) != len(types) + 1 or np.isnan(values).sum() > fields[-1].count("?"):
            raise NeuroevoError(
                f"Line {number} should hold {len(types)} attribute(s) and then numbers, with "
                "colons between. Download the .tsf file again."
            )
        start = 0 if isinstance(frequency, Index) else _ticks(fields[types.index("date")], number)
        series.append(RawSeries(name, frequency, start, values))
    if not series:
        raise NeuroevoError("The .tsf file has no series after @data. Download it again.")
    return series


def _ticks(written: str, line: int) -> int:
    day, _, clock = written.partition(" ")
    try:
        return int(np.datetime64(f"{day}T{clock.replace('-', ':') or '00'}", "us").astype(np.int64))
    except ValueError:
        raise NeuroevoError(
            f"{quote(written)} on line {line} is not a time. Write it like 2010-07-01 00-30-00."
        ) from None
