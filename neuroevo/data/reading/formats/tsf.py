"""The .tsf files of the Monash forecasting archive: a line a series."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from neuroevo.data.calendar import DAY, Fixed, Frequency, Index, Monthly, month_of
from neuroevo.data.names import quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import TEXT, Column, check_size, unique_names
from neuroevo.data.reading.timeline.frequency import day_of_month
from neuroevo.data.reading.timeline.missing_codes import mask_codes
from neuroevo.data.reading.timeline.numbers import plain_numbers
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError

_FREQUENCIES = {"4_seconds": "4s", "minutely": "min", "10_minutes": "10min", "half_hourly": "30min"}


def is_tsf(data: bytes) -> bool:
    head = data[: 1 << 16]
    return b"@attribute" in head and re.search(rb"(?m)^@data\s*\n[^\n]*:", head) is not None


def read_tsf(data: bytes, options: ReadOptions, notes: list[str]) -> Table:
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
        cells = Column(name, pa.array(fields[-1].replace(" ", "").strip(",").split(","), TEXT))
        values = plain_numbers(cells)
        if len(fields) != len(types) + 1 or np.isnan(values).sum() > fields[-1].count("?"):
            raise NeuroevoError(
                f"Line {number} should hold {len(types)} attribute(s) and then numbers, with "
                "colons between. Download the .tsf file again."
            )
        if options.missing_codes:  # the format has its own mark for a gap, so none is guessed
            mask_codes(name, values, options.missing_codes, notes)
        own, start = frequency, 0
        if not isinstance(frequency, Index):
            own, start = _anchor(frequency, fields[types.index("date")], number)
        series.append(Series(name, own, start, values[:, None]))
    if not series:
        raise NeuroevoError("The .tsf file has no series after @data. Download it again.")
    return Table(("value",), tuple(series), tuple(notes))


def _anchor(frequency: Frequency, written: str, line: int) -> tuple[Frequency, int]:
    """The frequency that passes through a series' first time, and that time's ordinal."""
    day, _, clock = written.partition(" ")
    try:
        first = np.array([f"{day}T{clock.replace('-', ':') or '00'}"], "M8[us]").astype(np.int64)
    except ValueError:
        raise NeuroevoError(
            f"{quote(written)} on line {line} is not a time. Write it like 2010-07-01 00-30-00."
        ) from None
    if isinstance(frequency, Fixed):
        first -= 0 if frequency.subdaily else first % DAY
        frequency = replace(frequency, offset=int(first[0] % frequency.step))
    elif isinstance(frequency, Monthly) and len(frequency.days) == 1:
        month, date = int(month_of(first)[0]), int(day_of_month(first)[0])
        frequency = Monthly(frequency.months, month % frequency.months, (date,))
    return frequency, int(frequency.floor(first)[0])
