import html
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import acf

from neuroevo.networks.architecture import Architecture, Network
from neuroevo.problems.forecast.comparators import NAMES
from neuroevo.problems.forecast.fit.result import Scored
from neuroevo.problems.forecast.report import charts, record, sentences, totals
from neuroevo.problems.forecast.report.charts import extremes
from neuroevo.problems.forecast.report.page import write_report
from neuroevo.problems.forecast.report.terminal import closing
from neuroevo.runs.report.canvas import BLUE, INK
from neuroevo.runs.report.network import draw_network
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
        *("Error by generation", "How the data was read"),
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
    assert {link[:5] for link in re.findall(r'(?:src|srcset|href)="([^"]*)', page)} == {"data:"}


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
    drawing = draw_network(Network(architecture, np.array([-3.0, 9, 0, 2, 0])))
    first = drawing.neurons[0]
    assert [(c.start == first, c.strength) for c in drawing.connections] == [(True, -1), (False, 1)]


@pytest.mark.parametrize("shape", [(42, (64, 64), 13), (20, (20,), 1), (40, (), 1)])
def test_a_large_network_is_shown_by_its_layers_and_not_its_lines(shape):
    architecture = Architecture(*shape)
    assert draw_network(Network(architecture, architecture.initial_weights(0))) is None


def test_the_page_names_the_layers_and_inputs_of_a_large_network(river, tmp_path):
    architecture, inputs = Architecture(42, (64, 64), 3), tuple(f"x{at}" for at in range(42))
    network = Network(architecture, architecture.initial_weights(0))
    champion = replace(
        river[0].champion, network=network, inputs=inputs, hidden=(64, 64), outputs=()
    )
    write_report(replace(river[0], champion=champion, baselines={}), tmp_path / "report.html")
    text = words(tmp_path / "report.html")
    assert "42 inputs → 64 tanh neurons → 64 tanh neurons → 3 outputs" in text and "x41" in text
    assert "<line" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_comparator_has_a_colour_of_its_own_whatever_its_rank(river):
    def colours(names):
        ranked = {name: Scored(name, test_metrics={"rmse": at}) for at, name in enumerate(names)}
        rows = record.comparison(replace(river[0], baselines=ranked))
        return {row.scored.name: row.colour for row in rows}

    found = colours(NAMES)
    assert found == colours(NAMES[::-1]) == charts.COLOURS | {"evolved": BLUE}
    assert len({*found.values(), INK}) == len(NAMES) + 2


def test_a_comparator_as_the_model_is_not_its_own_rival(river, tmp_path):
    ar = river[0].baselines["ar"]  # As the model, it would have intervals too.
    test = ar.test.assign(lower_95=ar.test["forecast"] - 1, upper_95=ar.test["forecast"] + 1)
    result = replace(river[0], scored=replace(ar, test=test))
    rows = record.comparison(result)
    assert [row.scored.name for row in rows].count("ar") == 1
    assert "the AR model" not in sentences.skill(result, rows)
    assert sum(line.startswith("  ar ") for line in closing(result, tmp_path)) == 1


def test_the_coverage_says_on_which_side_the_interval_missed(river):
    scored = river[0].scored
    test = scored.test.assign(lower_95=-1e9, upper_95=scored.test["observed"] - 1)
    said = sentences.coverage(replace(river[0], scored=replace(scored, test=test)))
    assert "missed 0% below and 100% above" in said


def test_the_test_charts_show_the_last_step_and_whole_forecasts(river):
    result, path = river
    for title in ("Whole forecasts", "Observed and forecast 3 steps", "against observed, 3 steps"):
        assert title in words(path)
    test = result.scored.test
    observed, paths = record.whole_forecasts(test, result.table.series[0])
    assert len(paths) == record.MOST_PATHS and paths[-1].index[-1] == test["time"].max()
    assert all(early.index[-1] <= late.index[0] for early, late in pairwise(paths))
    for steps in paths:
        origin = steps.index[0]
        expected = [observed[origin], *test.loc[test["origin"] == origin, "forecast"]]
        np.testing.assert_array_equal(steps["forecast"], expected)


def test_each_charted_series_has_its_forecast_in_figures(shops):
    page = shops[1].read_text("utf-8")
    assert page.count("The forecast in figures") == 3 and not re.search(r"<tbody>\s*</tbody>", page)


def test_series_without_a_forecast_are_counted(shops, tmp_path):
    forecast = shops[0].forecast
    result = replace(shops[0], forecast=forecast[forecast["series"] == "depot"])
    assert sentences.no_forecast(result).startswith("3 of the 4 series have no forecast")
    assert "for 1 of the 4 series" in " ".join(closing(result, tmp_path))


def test_totals_are_charted_scored_and_listed(reported, awkward):
    rng = np.random.default_rng(0)
    frame = pd.concat(
        pd.DataFrame({"region": region, "shop": shop, "t": range(60), "y": rng.gamma(9, 9, 60)})
        for region in ("north", awkward)
        for shop in "ab"
    ).reset_index(drop=True)
    frame.loc[5, "y"] = np.nan
    data = {"series": ["region", "shop"], "time": "t", "target": "y"}
    result, path = reported(frame, model="naive", totals=True, data=data)
    expected = frame.pivot(index="t", columns=["region", "shop"], values="y").sum(
        axis=1, skipna=False
    )
    np.testing.assert_allclose(totals.grand_total(result), expected)
    text = words(path)
    assert "The grand total: */*" in text and f"*/* {number(expected.iloc[-1])}" in text
    assert f"region/* 2 {number(result.metrics['totals']['region/*']['rmse'])}" in text
    assert f"{awkward}/*" in text and "<img src=x" not in path.read_text("utf-8")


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
