"""Finding the table in a text file."""

import pytest

from neuroevo.errors import NeuroevoError

FLOW = {"2020-01-30": 1.5, "2020-01-31": 22.0, "2020-02-01": None, "2020-02-02": 4.25}
ROWS = "2020-01-30,1.5\n2020-01-31,22\n2020-02-01,\n2020-02-02,4.25\n"
CLEAN = "date,flow\n" + ROWS

SAME_AS_CLEAN = {
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "pipes": CLEAN.replace(",", " | "),
    "colons": CLEAN.replace(",", ":"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces after commas": CLEAN.replace(",", ",  "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "each line quoted": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "no last line end": CLEAN.rstrip(),
    "double spaced": CLEAN.replace("\n", "\n\n"),
    "comments": "# a, b; c\n# 2020-01-01,5\n" + CLEAN.replace("22\n", "22\n# gauge moved, 3 m\n"),
    "title": "Daily flows, 2020\n\n" + CLEAN,
    "padded title": "Daily flows,\n,\n" + CLEAN,
    "metadata": "Station,12345\nOpened,1950-01-01\nRiver,Wye\n" + CLEAN,
    "dated metadata": "valid from,datum\n1952-01-01,140.4\n2004-01-22,139.4\n\n" + CLEAN,
    "stray quote above": "\"Gauge at 48°06'52 N\n" + CLEAN,
    "commented header": "# made today\n# date,flow\n" + ROWS,
    "units row": "date,flow\nyyyy-mm-dd,m3/s\n" + ROWS,
    "units in brackets": "date,flow\n,[cubic metres]\n" + ROWS,
    "format row": "date,flow\n20d,14n\n" + ROWS,
    "rule": "date,flow\n----,----\n" + ROWS,
    "logger rows": "TOA5,site\ndate,flow\nTS,litres\n,Avg\n" + ROWS,
    "footer": CLEAN + "\nTotal,27.75\nSource: the agency, 2021\n",
    "dated footer": CLEAN + "\n2024-05-01\n",
    "subtotal": CLEAN.replace("22\n", "22\nJanuary,23.5\n"),
    "header on each page": CLEAN.replace("1.5\n", "1.5\n\ndate,flow\n"),
    "remark among the rows": CLEAN.replace("1.5\n", "1.5\ngauge moved,see notes\n"),
    "short row": CLEAN.replace("01,\n", "01\n"),
    "long row": CLEAN.replace("22\n", "22,checked\n"),
    "absent row": CLEAN.replace("2020-02-01,\n", ""),
    "repeated row": CLEAN + "2020-01-31,22\n",
    "newest first": "date,flow\n" + "".join(reversed(ROWS.splitlines(keepends=True))),
    "remark over two lines": "date,flow,remark\n" + ROWS.replace("22", '22,"high,\n2020-03-01,9"'),
    "row numbers": ",date,flow\n" + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS.split())),
    "R row names": "date,flow\n" + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS.split(), 1)),
    "single spaces": CLEAN.replace(",", " "),
    "lined up with tabs": "date\t\tflow\n" + ROWS.replace(",", "\t"),
    "aligned": "Flows of the Wye\n\ndate          flow\n" + ROWS.replace(",", "    "),
    "on its side": "name,2020-01-30,2020-01-31,2020-02-01,2020-02-02\nflow,1.5,22,,4.25\n",
}


@pytest.mark.parametrize("text", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_reads_as_the_clean_file(read, points, text):
    table = read(text)
    assert table.columns == ("flow",)
    assert points(table) == FLOW


@pytest.mark.parametrize("above", ["", "Wye\n", "data,first,2020-01-30\ndata,last,2020-02-02\n"])
def test_no_header(read, points, above):
    assert points(read(above + ROWS), "column_2") == FLOW


def test_settings_name_the_header_and_the_separator(read, points):
    text = "date!flow\nwhen!how much\nday!what\n" + ROWS.replace(",", "!")
    assert points(read(text, header=2, separator="!"), "how much") == FLOW
    assert points(read(CLEAN, header=0), "column_2") == FLOW


def test_a_blank_in_aligned_text_does_not_shift_its_row(read, points):
    table = read(
        "Date       Time   Mean flow   Rain\n"
        "2020-01-01 00:00       10.5    1.0\n"
        "2020-01-01 01:00               2.0\n"
        "2020-01-01 02:00      112.5\n"
        "2020-01-01 03:00        9.5    4.0\n"
    )
    assert list(points(table, "Mean flow").values()) == [10.5, None, 112.5, 9.5]
    assert list(points(table, "Rain").values()) == [1, 2, None, 4]


def test_station_names_with_spaces_do_not_shift_rows(read, points):
    table = read(
        "station     date        flow\n"
        "Wye         2020-01-01   1.5\nWye         2020-01-02   2.5\n"
        "Upper Avon  2020-01-01   3.5\nUpper Avon  2020-01-02   4.5\n"
    )
    assert [series.name for series in table.series] == ["Wye", "Upper Avon"]
    assert list(points(table, series=1).values()) == [3.5, 4.5]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("3\n1\n2\n", [3, 1, 2]),
        ("flow\n1\n2\n3\n", [1, 2, 3]),
        ("flow\n1990\n1991\n1992\n", [1990, 1991, 1992]),
        ("flow\n1,5\n2,5\n3,25\n", [1.5, 2.5, 3.25]),
        ("1,5\n2\n7,25\n", [1.5, 2, 7.25]),
        ('flow\nNA\n1\n2\n\n""\n3\n', [None, 1, 2, None, None, 3]),
        ("t,flow\n0,5\n1,7\n2,6\n", [5, 7, 6]),
        ("0,5\n1,7\n2,6\n", [5, 7, 6]),
        (",0\n0,5.5\n1,7\n2,6\n", [5.5, 7, 6]),
    ],
)
def test_values_with_no_dates(read, points, text, values):
    assert points(read(text)) == {str(step): value for step, value in enumerate(values)}


def test_a_first_row_with_a_gap_is_data(read, points):
    table = read("rain,flow\n,5\n2.5,7\n1.5,6\n")
    assert list(points(table, "flow").values()) == [5, 7, 6]


def test_names_may_be_numbers_and_keep_their_zeros(read):
    assert read("date,01013500,01022500\n2020-01-01,1,2\n2020-01-02,3,4\n").columns == (
        "01013500",
        "01022500",
    )


def test_repeated_names_are_told_apart(read):
    assert read("date,q,q\n2020-01-01,1.5,2\n2020-01-02,3,4.5\n").columns == ("q", "q_3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("date,flow\n", "no rows of numbers"),
        ("date,river\n2020-01-01,Wye\n2020-01-02,Wye\n", "No column holds numbers"),
        ("date,flow\n2020-01-01,987\n2020-01-02,1,234\n", "Line 3 has 3 cells"),
        ("7,5\n3,2\n9,1\n", "data.decimal=comma"),
        (CLEAN + "date,level\n2020-02-03,1\n", "second table.*line 6"),
        ("date,q,date,p\n2020-01-01,1,2020-01-02,2\n2020-01-02,3,2020-01-03,4\n", "side by side"),
        ("we walked 3 miles that day\n" * 5, "mostly words"),
        (CLEAN + ROWS * 4 + "next day,1\n" * 15, "line 22"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(NeuroevoError, match=message):
        read(text)


def test_a_long_file_with_a_ragged_row_far_down(read):
    rows = [f"{step},{step % 7}" for step in range(70_000)]
    rows[66_000] = "66000"
    values = read("\n".join(["t,flow", *rows])).series[0].values[:, 0]
    assert [step for step, value in enumerate(values) if value != step % 7] == [66_000]
