import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import acf

from neuroevo.networks.architecture import Architecture, Network
from neuroevo.problems.forecast.fit.result import Scored
from neuroevo.problems.forecast.report import record, sentences
from neuroevo.problems.forecast.report.charts import extremes
from neuroevo.problems.forecast.report.page import write_report
from neuroevo.problems.forecast.report.terminal import closing
from neuroevo.runs.report.network import MOST_CONNECTIONS, draw_network
from neuroevo.runs.report.page import number

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def words(path):
    page = re.sub(r"<(style|script|pre)>.*?</\1>", "", path.read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_the_page_holds_each_part_in_order(river):
    parts = (
        *("On data it had never seen", "The forecast in figures", "Against other models"),
        *("Observed and forecast", "Forecast against observed", "Residual autocorrelation"),
        *("Error by step", "The inputs that matter", "The best single network"),
        *("Error by generation", "Pareto front", "How the data was read"),
    )
    places = [words(river[1]).index(part) for part in parts]
    assert places == sorted(places)


def test_the_figures_are_those_of_the_result(river):
    result, path = river
    test, last = result.scored.test, result.forecast.iloc[-1]
    rmse = np.sqrt(np.mean((test["forecast"] - test["observed"]) ** 2))
    assert f"(RMSE) was {rmse:#.4g}:" in words(path)
    assert f"2020-08-30 3 {last['forecast']:#.4g} {last['lower_80']:.1f}"[:-2] in words(path)
    assert "240 steps, 2020-01-01 to 2020-08-27. Frequency: D. Steps in a season: 7." in words(path)


@pytest.mark.parametrize("fixture", ["river", "shops"])
def test_names_stay_text_and_nothing_is_linked(fixture, awkward, request):
    path = request.getfixturevalue(fixture)[1]
    page = path.read_text("utf-8")
    assert awkward in words(path)
    assert "<img src=x" not in page
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:"}


def test_the_skill_sentence_admits_defeat(river):
    def scored(name, rmse):
        return Scored(name, test_metrics={"rmse": rmse})

    baselines = {name: scored(name, rmse) for name, rmse in {"naive": 4.0, "ar": 1.6}.items()}
    baselines["gp"] = Scored("gp", error="it broke")
    metrics = river[0].metrics | {"beaten_by": ["ar"]}
    result = replace(river[0], scored=scored("evolved", 2.0), baselines=baselines, metrics=metrics)
    rows = record.comparison(result)
    assert [row.scored.name for row in rows] == ["evolved", "ar", "naive", "gp"]
    assert sentences.skill(result, rows).endswith(
        "50% less than that of repeating the last value, "
        "and 25% more than that of the AR model, the best comparator."
    )
    assert sentences.warnings(result, rows) == ["Better on the test period: the AR model."]


def test_a_failed_comparator_and_selection_on_test_are_marked(river, tmp_path):
    result = river[0]
    result = replace(
        result,
        baselines=result.baselines | {"gp": Scored("gp", error="no <library>")},
        metrics=result.metrics | {"selected_on_test": True},
    )
    write_report(result, tmp_path / "report.html")
    text = words(tmp_path / "report.html")
    assert "GP Failed: no <library>" in text
    assert "chosen on the test period" in text and "never seen" not in text


def test_page_and_terminal_say_what_was_tested_and_the_lags_of_mase(reported):
    rng = np.random.default_rng(0)
    season = 50 + np.tile(rng.normal(0, 10, 12), 6)[:70]
    values = {"a": season, "b": 2 * season, "c": np.zeros(40), "d": np.full(70, np.nan)}
    frame = pd.concat(
        pd.DataFrame({"unique_id": name, "y": y + rng.normal(size=len(y))}).assign(
            ds=pd.date_range("2010-01-01", periods=len(y), freq="MS")
        )
        for name, y in values.items()
    )
    result, path = reported(frame, horizon=18, model="par")
    assert "up to 14 steps ahead" in words(path) and "all 18" not in words(path)
    for text in (words(path), " ".join(closing(result, path.parent))):
        assert "covers only 14 of the 18 steps" in text
        assert "1 of the 4 series had fewer than 14 steps tested, down to 8." in text
        assert "1 of the 4 series had no step tested." in text
        assert "at a lag of 12 steps for 2 series, 1 step for 1 series." in text


def test_a_whole_test_gets_no_warning(river):
    assert "up to 3 steps ahead" in words(river[1])
    assert not re.search("covers only|steps? tested", words(river[1]))


def dated(start, frequency, **options):
    return pd.date_range(start, periods=60, freq=frequency, unit="us", **options)


NOISE = np.random.default_rng(0).normal(size=60)


@pytest.mark.parametrize(
    ("times", "values", "settings", "expected"),
    [
        (range(60), NOISE, {"split": {"test": 0}}, "has not been measured"),
        (np.arange(60) / 4, np.full(60, 7.0), {}, "7.000"),
        (range(60), 1204 + NOISE / 100, {"model": "naive"}, f"{1204 + NOISE[-1] / 100:,.4f}"[:-2]),
        (dated("0001-01-01", "MS"), NOISE, {"model": "ar"}, "0006-01-01"),
        (dated("2021-03-26", "h", tz="Europe/Paris"), NOISE, {"split": {"test": 1}}, "+02:00"),
    ],
    ids=[
        "no test period",
        "constant",
        "high level",
        "comparator from year 1",
        "clock change, one test value",
    ],
)
def test_unusual_runs_get_a_clean_page(reported, times, values, settings, expected):
    text = words(reported(pd.DataFrame({"time": times, "y": values}), **settings)[1])
    assert expected in text
    assert not re.search(r"\b(nan|inf|None|NaT)\b", text)


def test_a_thousand_series_make_a_small_page_with_the_worst_first(shops, tmp_path):
    result, names = shops[0], [f"copy {number}" for number in range(996)]

    def with_copies(frame):
        rows = frame[frame["series"] == "depot"]
        copies = rows.iloc[np.tile(np.arange(len(rows)), len(names))]
        return pd.concat([frame, copies.assign(series=np.repeat(names, len(rows)))])

    depot = next(series for series in result.table.series if series.name == "depot")
    series = (*result.table.series, *(replace(depot, name=name) for name in names))
    metrics = with_copies(result.series_metrics)
    metrics.loc[metrics["series"] == "copy 500", "rmse"] *= 100
    result = replace(
        result,
        table=replace(result.table, series=series),
        forecast=with_copies(result.forecast),
        scored=replace(result.scored, test=with_copies(result.scored.test)),
        series_metrics=metrics,
    )
    path = tmp_path / "report.html"
    write_report(result, path)
    assert "The worst: copy 500" in words(path)
    assert words(path).partition("Every series")[2].split("copy ")[1].startswith("500 ")
    assert path.read_text("utf-8").count('class="thumbnail"') == 1000
    assert path.stat().st_size < 1_500_000


def test_the_drawing_shows_sign_size_and_absence():
    architecture = Architecture(2, (1,), mask=np.array([1, 0, 1, 1, 1], bool))
    drawing = draw_network(Network(architecture, np.array([-3.0, 9, 0, 2, 0])), ("a", "b"), ["t+1"])
    first = (drawing.layers[0].x, drawing.layers[0].neurons[0][0])
    assert [(c.start == first, c.strength) for c in drawing.connections] == [(True, -1), (False, 1)]


def test_a_large_network_is_drawn_by_its_strongest_parts():
    architecture = Architecture(100, (128, 128), 18, skip=True)
    network = Network(architecture, architecture.initial_weights(0))
    network.parts.layers[0][0][:, 77] *= 50
    drawing = draw_network(network, tuple(map(str, range(100))), [""] * 18)
    assert drawing.abridged and len(drawing.connections) == MOST_CONNECTIONS
    assert "77" in [label for _, label in drawing.layers[0].neurons]


@pytest.mark.parametrize("length", [5, 1001, 12_345])
def test_thinning_a_line_keeps_its_peaks(length):
    values = np.random.default_rng(length).normal(size=length)
    values[[0, -1, 2]] = -9, 9, np.nan
    kept = extremes(values, 100)
    assert len(kept) <= 100 and kept[0] == 0 and kept[-1] == length - 1


def test_autocorrelations_equal_statsmodels():
    values = np.cumsum(NOISE)
    values[7] = np.nan
    expected = acf(values, nlags=15, missing="conservative")[1:]
    np.testing.assert_allclose(record.autocorrelations(values), expected)


def test_numbers_read_plainly():
    values = (0, 1234567.8, 12.3456, -0.01234, 4.27e-4, None, np.inf)
    assert [*map(number, values)] == ["0", "1,234,568", "12.35", "-0.01234", "4.27e-04", "–", "–"]
