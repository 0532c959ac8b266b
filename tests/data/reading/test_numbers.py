"""Numbers, gaps, and the columns that are not data."""

import pytest

from neuroevo.errors import NeuroevoError


def dated(cells, separator=";", header="flow"):
    rows = [f"2020-01-{day:02}{separator}{cell}" for day, cell in enumerate(cells, 1)]
    return "\n".join([f"date{separator}{header}", *rows])


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["-.31", "+2", "1e3", "5.", "1.5D+02"], ",", [-0.31, 2, 1000, 5, 150]),
        (["1,5", "2", "-0,25", "1,234"], ";", [1.5, 2, -0.25, 1.234]),
        (['"1,5"', "2"], ",", [1.5, 2]),
        (['"1,234.5"', '"1,234"', "7"], ",", [1234.5, 1234, 7]),
        (['"1,234"', '"2,500"'], ",", [1234, 2500]),
        (["1.234,5", "1.234", "2.000.000"], ";", [1234.5, 1234, 2e6]),
        (["987", "1.200", "650"], ";", [987, 1200, 650]),
        (["1.234", "2.345"], ";", [1.234, 2.345]),
        (["1,234", "2,345"], ";", [1.234, 2.345]),
        (["1 234,5", "12\u202f000", "1\u00a0000"], ";", [1234.5, 12000, 1000]),
        (["1'234.5", "1,23,456"], ";", [1234.5, 123456]),
        (["\u22121.5", "(2.5)", "3.5-"], ";", [-1.5, -2.5, -3.5]),
        (["$1,200.50", "-$3", "€ 4"], ";", [1200.5, -3, 4]),
        (["１２．５", "3"], ";", [12.5, 3]),
        (["12.5%", "13 %"], ";", [12.5, 13]),
        (["12.5 E", "13*", "14", "2k"], ";", [12.5, 13, 14, None]),
        (["1.5 m3/s", "2.5 m3/s"], ";", [1.5, 2.5]),
        (["TRUE", "FALSE", ""], ";", [1, 0, None]),
        (["1", "", "NA", "Ice", "***", "#N/A", "inf", "-", "?0.2", "2"], ",", [1, *[None] * 8, 2]),
        (["1", "-999", "-99.99", "-9999.0", "9999", "1e36", "2"], ",", [1, *[None] * 5, 2]),
        (["-999,0", "1,5"], ";", [None, 1.5]),
        (["850", "999", "1200"], ",", [850, 999, 1200]),
        (["-1200", "-999", "-99", "300"], ",", [-1200, -999, -99, 300]),
        (["-3", "-9", "-9", "4"], ",", [-3, -9, -9, 4]),
    ],
)
def test_cells(read, points, cells, separator, values):
    assert list(points(read(dated(cells, separator))).values()) == values


def test_a_doubtful_mark_follows_the_other_columns(read, points):
    table = read(dated(["1.234\t0,5", "2.345\t1,5"], "\t", "flow\train"))
    assert list(points(table, "flow").values()) == [1234, 2345]


def test_a_mark_that_nothing_decides_is_refused_until_set(read, points):
    text = dated(["1,234", "2,345"], "\t")
    with pytest.raises(NeuroevoError, match=r"'1,234'.*line 2.*data\.decimal"):
        read(text)
    assert points(read(text, decimal="comma"))["2020-01-01"] == 1.234
    assert points(read(text, decimal="point"))["2020-01-01"] == 1234


def test_codes_are_reported_and_can_be_replaced(read, points):
    text = dated(["5", "-999", "-1", "7"])
    assert any("-999" in note for note in read(text).notes)
    assert list(points(read(text, missing_codes=[])).values()) == [5, -999, -1, 7]
    assert list(points(read(text, missing_codes=[-1, "-999"])).values()) == [5, None, None, 7]


def test_ids_and_flags_are_not_inputs_unless_kept(read):
    header = "site_no;Latitude;month;QN_3;flow;Quality Code;promo_flag;air quality"
    text = dated(["0101;48.5;1;3;1.5;10;0;7.5", "0101;48.5;1;1;2.5;90;1;8.25"], ";", header)
    table = read(text)
    assert table.columns == ("flow", "air quality")
    with pytest.raises(NeuroevoError, match=r"data\.keep"):
        table.column("promo_flag", "data.inputs")
    assert "promo_flag" in read(text, keep=["Promo flag"]).columns


def test_a_constant_column_is_data(read, points):
    assert list(points(read(dated(["5", "5", "5"]))).values()) == [5, 5, 5]


def test_rows_after_the_last_target_value_are_kept(read, points):
    table = read(dated(["1;2", "3;4", ";6"], ";", "flow;rain"))
    assert points(table, "rain")["2020-01-03"] == 6
