"""Any table in any dialect reads back equal, and any bytes give a table or a clear error."""

import contextlib
import csv
import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest

from neuroevo.errors import NeuroevoError

DATE_FORMS = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%d-%b-%y"]
NAMES = ["flow", "Débit moyen", "rain, total", "T (°C)", "=A1", "<b>${x}</b>", "LEVEL"]


def write_any(seed):
    """A random table, and its bytes in a random dialect."""
    rng = random.Random(seed)
    step = rng.choice(["15min", "h", "D", "B", "7D", "MS", "ME", "QS", "YS"])
    start = pd.Timestamp("1960-01-01") + pd.Timedelta(days=rng.randrange(4000))
    times = pd.date_range(start, periods=300 if step in ("15min", "h") else 40, freq=step)
    names = rng.sample(NAMES, rng.randint(1, 3))
    values = np.random.default_rng(seed).normal(20, rng.choice([1, 10, 3000]), (len(times), 3))
    values = values[:, : len(names)].round(rng.choice([0, 1, 2, 4]))
    values[np.isin(values, [-9, -99, -999, -9.9, -9.99, -99.9, -99.99])] = 0
    values[rng.sample(range(1, len(times) - 1), 4), rng.randrange(len(names))] = np.nan

    separator = rng.choice([",", ";", "\t", "|", "  "])
    marks = str.maketrans(".,", rng.choice([".,", ",.", ", " if separator != "  " else ",."]))
    number = rng.choice(["{:.4f}", "{:,.4f}"])
    gap = rng.choice(["", "NA", "***", "Ice", "-99999"])
    # Over a few days, only a month's name or a leading year tells the order for certain.
    short = step in ("15min", "h")
    form = rng.choice(DATE_FORMS[:2] + DATE_FORMS[4:] if short else DATE_FORMS) + " %H:%M" * short
    if step == "YS":
        form = rng.choice([form, "%Y"])
    rows = [
        [time, *(gap if np.isnan(v) else number.format(v).translate(marks) for v in row)]
        for time, row in zip(times.strftime(form), values, strict=True)
    ]
    if rng.random() < 0.3:
        rows.reverse()
    rows.insert(0, [rng.choice(["date", "Datum", "TIME"]), *names])
    if rng.random() < 0.3:
        rows.insert(1, ["", *["m3/s"] * len(names)])
    if separator == "  ":
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        pad = rng.choice([str.ljust, str.rjust])
        lines = [separator.join(map(pad, row, widths)) for row in rows]
    else:
        text = io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
        lines = text.getvalue().splitlines()
    if rng.random() < 0.3:
        lines.insert(rng.randrange(len(lines)), "")
    above = rng.choice([[], ["# note, 1; 2"], ["River Wye", f"Station:{separator}55023", ""]])
    below = rng.choice([[], ["", "Source: the agency, 2021"]])
    whole = rng.choice(["\n", "\r\n", "\r"]).join(above + lines + below)
    data = whole.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return times, names, values, gzip.compress(data, mtime=0) if rng.random() < 0.2 else data


@pytest.mark.parametrize("seed", range(100))
def test_any_dialect_reads_back_equal(read, seed):
    times, names, values, data = write_any(seed)
    table = read(data)
    series = table.series[0]
    assert table.columns == tuple(names)
    np.testing.assert_array_equal(series.values, values)
    assert series.frequency.times(series.start + np.arange(len(times))).tolist() == times.tolist()


def any_bytes(seed):
    """Noise, scraps of tables, or a real table with damage."""
    rng = random.Random(seed)
    if seed % 4 == 0:
        start = rng.choice([b"", b"", b"\xff\xfe", b"\x1f\x8b", b"PK\x03\x04", b"PAR1"])
        return start + rng.randbytes(rng.randrange(200))
    scraps = [*',,;;\t  \n\n\n\n"#.-:/0119é', "date", "year", "2020", "2020-01-02", "1e999", "Jan"]
    if seed % 4 == 1:
        return "".join(rng.choices(scraps, k=rng.randrange(80))).encode()
    data = bytearray(write_any(seed)[3][: rng.randrange(50, 1500)])
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.randrange(4)] = rng.choice(scraps).encode()
    return bytes(data)


@pytest.mark.filterwarnings("error")
def test_any_bytes_give_a_table_or_a_clear_error(read):
    tables = []
    for seed in range(200):
        with contextlib.suppress(NeuroevoError):
            tables.append(read(any_bytes(seed)))
    assert len(tables) > 20
    for table in tables:
        for series in table.series:
            assert series.values.shape[1] == len(table.columns) > 0
            assert not np.isinf(series.values).any()
            assert series.frequency.labels([series.start])
