import pytest

from neuroevo import NeuroevoError
from neuroevo.data.reading import read_table
from neuroevo.data.reading.static import with_static

ROWS = [("007", "north", 12.5), ("b", "North", 3), ("c", "", 3), ("d", "south", 40)]


@pytest.fixture
def table(tmp_path):
    lines = [
        f"{name},2020-01-0{day},{day * area},{region * (day == 1)},{area},{'ab'[day % 2]}"
        for name, region, area in [*ROWS, ("e", "south", 1)]
        for day in range(1, 8)
    ]
    (tmp_path / "data.csv").write_text("\n".join(["unique_id,ds,y,region,area,shift", *lines]))
    return read_table(tmp_path / "data.csv")


def static(table, tmp_path, text):
    (tmp_path / "static.csv").write_text(text)
    return with_static(table, tmp_path / "static.csv")


def test_columns_that_are_constant_within_each_series_are_attributes(table):
    assert table.attributes == {
        "region": {"007": "north", "b": "North", "d": "south", "e": "south"},
        "area": {"007": 12.5, "b": 3, "c": 3, "d": 40, "e": 1},
    }


def test_a_value_on_one_late_row_is_no_attribute(tmp_path):
    lines = [
        f"{a},2020-01-0{day},{day}.5,{str(ord(a)) * (day == 7)}"
        for a in "abc"
        for day in range(1, 8)
    ]
    (tmp_path / "data.csv").write_text("\n".join(["unique_id,ds,y,refund", *lines]))
    assert read_table(tmp_path / "data.csv").attributes == {}


def test_each_part_of_a_joined_id_is_an_attribute(tmp_path):
    lines = [f"{a},{b},2020-01-0{day},{day}.5" for a in "12" for b in "xy" for day in range(1, 8)]
    (tmp_path / "data.csv").write_text("\n".join(["store,item,date,sales", *lines]))
    table = read_table(tmp_path / "data.csv")
    assert table.attributes["store"] == {"1/x": "1", "1/y": "1", "2/x": "2", "2/y": "2"}
    found = static(table, tmp_path, "item,store,price\nx,2,9.5\ny,1,3\n").static
    assert found == {"price": {"2/x": 9.5, "1/y": 3}}


@pytest.mark.parametrize(
    "text",
    [
        "gauge,soil,height\n007,clay,1.5\nb,sand,\nlater,NA,7\n",
        "Gauges,,\n\ngauge,soil,height\n007,clay,1.5\nb,sand,\nlater,NA,7\n",
        "soil;height;unique_id\nclay;1,5;007\nsand;;B\n;7;later\n",
        "\ufeffid\tsoil\theight\r\n007\tclay\t1.5\r\nb\tsand\tn/a\r\nlater\t\t7\r\nlater\t\t7\r\n",
    ],
)
def test_a_file_of_attributes_is_read_as_any_other(table, tmp_path, text):
    found = static(table, tmp_path, text)
    assert found.static == {
        "soil": {"007": "clay", "b": "sand"},
        "height": {"007": 1.5, "later": 7},
    }
    assert "no row for 'c', 'd', 'e'" in found.notes[-1]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,soil\nx,clay\ny,sand\n", "No column of static.csv names the data's series"),
        ("id,soil\nb,clay\nb,sand\n", "several rows for a series, such as 'b'"),
        ("id\nb\nc\n", "holds no attribute"),
        ("", "Cannot read static.csv"),
    ],
)
def test_a_file_that_gives_none_is_refused(table, tmp_path, text, said):
    with pytest.raises(NeuroevoError, match=said):
        static(table, tmp_path, text)
