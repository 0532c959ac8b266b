import json

import pytest

from neuroevo.cli.inspect import show
from neuroevo.data.reading import read_table


@pytest.fixture
def inspect(tmp_path, capsys):
    def inspect(source, as_json=True):
        if isinstance(source, str):
            (tmp_path / "table.csv").write_text(source)
            source = tmp_path / "table.csv"
        show(read_table(source), as_json)
        printed = capsys.readouterr().out
        return json.loads(printed) if as_json else printed

    return inspect


GAPPY = "date,flow\n2020-01-01,\n2020-01-02,2\n2020-01-03,-999\n2020-01-05,5\n"


def test_json(inspect):
    found = inspect(GAPPY)
    assert found["frequency"] == "D"
    assert "-999" in found["notes"][0]
    span = {"first": "2020-01-02", "last": "2020-01-05"}
    assert found["columns"] == {
        "flow": {"valid": 2, "missing": 3, **span, "sum": 7, "min": 2, "max": 5}
    }


def test_json_has_an_entry_for_each_series(inspect):
    found = inspect("unique_id,ds,y\na,1,5\na,2,6\nb,1,\nb,2,\n")["columns"]
    assert (found["a"]["sum"], found["b"]["valid"], found["b"]["first"]) == (11, 0, None)


def test_text_gives_span_gaps_and_guesses(inspect):
    printed = inspect(GAPPY, as_json=False)
    for part in ("2020-01-01 to 2020-01-05", "the longest is 2 from 2020-01-03", "-999"):
        assert part in printed


def test_names_stay_text(inspect):
    printed = inspect(GAPPY.replace("flow", "[red]${x}[/red]\x1b[2J"), as_json=False)
    assert "[red]${x}[/red]" in printed
    assert "\x1b" not in printed


def test_published_files(inspect, shared_data):
    folder = shared_data / "as-published"
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        found = inspect(folder / name)
        columns = found["columns"]
        column = columns.get(str(expected["value_column"])) or columns.popitem()[1]
        assert column["valid"] == expected["n_valid"], name
        assert column["missing"] == expected["n_missing"] + expected["n_absent_steps"], name
        for figure in ("sum", "min", "max"):
            assert column[figure] == pytest.approx(expected[figure]), name
        if name != "shampoo_sales.csv":  # it has no real years, and is read as a plain index
            assert found["frequency"] == expected["frequency"], name
            assert column["first"] == expected["first_valid"], name
            assert column["last"] == expected["last_valid"], name
