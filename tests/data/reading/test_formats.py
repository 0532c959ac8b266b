"""Encodings, archives, workbooks, Parquet and .tsf, and the limits on them."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest

from neuroevo.data.reading import formats, read_table
from neuroevo.data.reading.formats.dataframe import read_frame
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_COLUMNS, MAX_FILE_BYTES

TEXT = "date;Débit m³/s\n2020-01-01;1,234\n2020-01-02;2\n"
VALUES = {"2020-01-01": 1.234, "2020-01-02": 2}


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(far_cell=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if far_cell:
        sheet[far_cell] = 1
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read, points, encoding, line_end):
    assert points(read(TEXT.replace("\n", line_end).encode(encoding)), "Débit m³/s") == VALUES


@pytest.mark.parametrize(
    ("name", "encoding"), [("Przepływ", "cp1250"), ("Расход воды в реке", "cp1251")]
)
def test_other_code_pages(read, name, encoding):
    assert read(TEXT.replace("Débit m³/s", name).encode(encoding)).columns == (name,)


def test_one_stray_byte_does_not_garble_utf8(read):
    assert read(b"# \xe9\n" + f"# déjà\n{TEXT}".encode()).columns == ("Débit m³/s",)


def test_the_encoding_can_be_set(read):
    data = TEXT.replace("Débit m³/s", "Průtok").encode("cp1250")
    assert read(data, encoding="cp1250").columns == ("Průtok",)
    with pytest.raises(NeuroevoError, match=r"data\.encoding"):
        read(data, encoding="utf-8")


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(flows=data)]
)
def test_archives(read, points, pack):
    packed = pack(TEXT.encode())
    assert points(read(packed)) == VALUES
    with pytest.raises(NeuroevoError, match="damaged"):
        read(packed[:-12])


@pytest.mark.parametrize(
    "days",
    [
        (datetime.date(2020, 1, 13), datetime.datetime(2020, 1, 14)),
        ("13.01.2020", "14.01.2020"),
        (datetime.date(2020, 1, 13), "14/01/2020"),
        (43843, 43844),
    ],
)
def test_workbook_dates_and_numbers(read, points, days):
    rows = [["Flows"], [], [None, "Date", "Flow"], [None, days[0], 1.234], [None, days[1], "2,5"]]
    assert points(read(workbook(Flows=rows))) == {"2020-01-13": 1.234, "2020-01-14": 2.5}


def test_sheet_choice(read, points):
    rows = [["date", "flow"], ["2020-01-01", 1.234], ["2020-01-02", 2]]
    assert points(read(workbook(About=[["Read me"]], Flows=rows))) == VALUES
    two = workbook(Wye=[rows[0], ["2021-01-01", 7], ["2021-01-02", 8]], Avon=rows)
    for options in ({}, {"sheet": "Thames"}):
        with pytest.raises(NeuroevoError, match=r"data\.sheet.*'Wye', 'Avon'"):
            read(two, **options)
    assert points(read(two, sheet="avon")) == points(read(two, sheet="2")) == VALUES


def test_a_workbook_without_data_gives_the_fault_of_its_first_sheet(read):
    with pytest.raises(NeuroevoError, match="'Blank' is empty"):
        read(workbook(Blank=[], About=[["Read me"]]))
    with pytest.raises(NeuroevoError, match="no rows of numbers"):
        read(workbook(About=[["Read me"]], Blank=[]))


def test_only_the_chosen_sheet_gives_notes(read):
    rows = [["date", "flow"], *([f"2020-01-{day:02}", day] for day in range(1, 21))]
    table = read(workbook(About=[["Edition"], [], ["name", "number"], ["first", 2]], Flows=rows))
    assert table.notes == ("Read sheet 'Flows' of 'About', 'Flows' (data.sheet).",)


def test_csv_pasted_into_one_column_of_a_sheet(read, points):
    assert points(read(workbook(Flows=[[line] for line in TEXT.splitlines()]))) == VALUES


@pytest.mark.parametrize("indexed", [True, False])
def test_parquet(read, points, indexed):
    frame = pd.DataFrame({"when": pd.to_datetime(list(VALUES)), "flow": list(VALUES.values())})
    data = (frame.set_index("when") if indexed else frame).to_parquet()
    assert points(read(data)) == VALUES
    with pytest.raises(NeuroevoError, match="damaged"):
        read(data[:-20])


def test_tsf(read, points):
    head = "# about\n@attribute series_name string\n@attribute start_timestamp date\n"
    table = read(
        head + "@frequency quarterly\n@data\nT1:1990-04-01 00-00-00:1,?,3\n"
        "007:2000-01-01 00-00-00:4,5\n"
    )
    assert [series.name for series in table.series] == ["T1", "007"]
    assert points(table) == {"1990-04-01": 1, "1990-07-01": None, "1990-10-01": 3}
    undated = read("@attribute series_name string\n@frequency yearly\n@data\nT1:7,8\n")
    assert points(undated) == {"0": 7, "1": 8}
    with pytest.raises(NeuroevoError, match="Line 5"):
        read(head + "@data\nT1:1,2\n")


def test_tsf_has_missing_codes_only_when_told(read, points):
    text = "@attribute series_name string\n@data\nT1:7,-999,8\n"
    assert points(read(text))["1"] == -999
    assert points(read(text, missing_codes=[-999]))["1"] is None


def test_a_new_format_is_one_function_and_one_row(read, points, monkeypatch):
    def read_records(data, options, notes):
        return read_frame(pd.DataFrame(json.loads(data)))

    records = formats.Format(lambda data: data.startswith(b"[{"), read_records, is_text=False)
    monkeypatch.setattr(formats, "FORMATS", (*formats.FORMATS, records))
    text = json.dumps([{"date": day, "flow": flow} for day, flow in VALUES.items()])
    assert points(read(gzip.compress(text.encode()))) == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(range(256)) * 10, "binary"),
        ("<!DOCTYPE html><p>404</p>", "web page"),
        ('{"flow": [1, 2]}', "JSON"),
        (zipped(a="1", b="2"), "2 files"),
        (zipped(**{"xl/workbook.xml": "<"}), "damaged"),
        (workbook("ZZ1000000", Flows=[["flow"], [1]]), "limit"),
        ("1," * MAX_COLUMNS + "1\n", "columns; the limit"),
        ("1.5 " * MAX_COLUMNS + "1\n", "columns; the limit"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_is_no_table_is_refused(read, content, message):
    with pytest.raises(NeuroevoError, match=message):
        read(content)


def test_an_archive_that_inflates_hugely_is_refused_in_bounded_memory(read):
    bomb = gzip.compress(b"1\n" * 5_000_000) * 100  # a gigabyte
    tracemalloc.start()
    try:
        with pytest.raises(NeuroevoError, match="inflates"):
            read(bomb)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_paths_that_cannot_be_read(tmp_path):
    huge = tmp_path / "huge.csv"
    with huge.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for path, message in {
        huge: "limit",
        tmp_path: "Cannot read",
        tmp_path / "x": "no file",
    }.items():
        with pytest.raises(NeuroevoError, match=message):
            read_table(path)
    huge.unlink()
