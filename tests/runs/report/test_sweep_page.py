import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from markdown import markdown as to_html

from neuroevo.runs.report import sweep_paper, sweep_runs
from neuroevo.runs.report.sweep import write_sweep_report
from neuroevo.runs.report.sweep_charts import Scale, band
from neuroevo.runs.sweep import Job, compare

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def words(path):
    page = re.sub(r"<(style|script|pre)>.*?</\1>", "", path.read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture
def job(tmp_path, awkward):
    def make(name, data, search, error, files=(), **more):
        folder = tmp_path / name
        folder.mkdir()
        for file, text in {"report.html": "", **dict(files)}.items():
            (folder / file).write_text(text, "utf-8")
        figures = {"status": "completed", "validation": {"rmse": error}, "test": {"rmse": error}}
        figures |= {"search_seconds": 1} | more
        metrics = figures if error else {"status": "failed", "error": awkward}
        return Job(folder, {"data": data, "search": search}, metrics, {"data.target": awkward})

    return make


def test_a_sweep_ranks_each_data_set_alone_and_links_its_runs(tmp_path, job, awkward):
    history = {"history.csv": "generation,best,evaluations\n1,inf,4\n2,3,8\n"}
    jobs = [job("0 #?", "nile", "ga", 200, history), job("1", "nile", awkward, 100)]
    jobs += [job("2", "co2", "ga", 1, baselines={awkward: {"rmse": 0.5}})]
    jobs += [job("3", "co2", "de", 2), job("4", "co2", awkward, None)]
    path = tmp_path / "report.html"
    write_sweep_report(compare(jobs, ["data"]), path)
    co2, nile = words(path).split("data=nile", 1)
    assert "search=ga ranks first" in co2 and f"search={awkward} ranks first" in nile
    assert f"Baseline: {awkward} 0.5000" in co2 and "Baseline" not in nile
    assert "Against evaluations" in nile and "logged only their total time" in nile
    page = path.read_text("utf-8")
    assert 'href="./0%20%23%3F/report.html"' in page and "<img src=x" not in page


def test_curves_of_different_measures_do_not_share_an_axis(tmp_path, job):
    history = {"history.csv": "generation,best,evaluations\n1,3,8\n"}
    jobs = [job(it, "nile", it, 1, history, fitness={"metric": it}) for it in ("mae", "aic")]
    write_sweep_report(compare(jobs, ["data"]), tmp_path / "report.html")
    assert "something else are left out: 1" in words(tmp_path / "report.html")


def test_a_band_holds_each_seeds_best_so_far():
    curves = [pd.Series({1: 9, 3: 5, 6: 1}), pd.Series({2: 8, 4: 7}), pd.Series({2: 6})]
    x, low, median, high = band(curves, quartiles=False)
    assert x.tolist() == [2, 3, 4, 6]
    assert np.array([low, median, high]).T.tolist() == [[6, 8, 9], [5, 6, 8], [5, 6, 7], [1, 6, 7]]
    long = band([pd.Series(-np.arange(5000.0))], quartiles=True)
    assert len(long.x) <= 150 and long.median[[0, -1]].tolist() == [0, -4999]


@pytest.mark.parametrize(
    "values", [[0], [5, 5], [-200, -3], [1e-30, 1], [1, 25], [1, 1 + 1e-12], [0, 1e9]]
)
def test_a_scale_holds_its_values_and_its_ticks_tell_the_truth(values):
    scale = Scale(values)
    assert all(0 < scale(value) < 100 for value in values) and 2 <= len(scale.ticks) <= 7
    for place, text in scale.ticks:
        assert scale(float(text.replace(",", ""))) == pytest.approx(place, abs=0.02)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (
            "test_predictions.csv",
            "series,time,step,forecast,observed\nNA,2020-01-01,1,1,\nNA,2020-01-02,2,1,2\nb,1,1,1,1",
            {"kind": "forecast", "series": "NA", "count": 2, "steps": 2},
        ),
        (
            "test_predictions.csv",
            "observed,prediction,probability_0\n0,0,1\n1,1,0\n1,0,1",
            {"kind": "classes", "classes": [("1", 2, 0.5), ("0", 1, 1)]},
        ),
        ("test_predictions.csv", "observed,prediction\n1,2", {"kind": "numbers"}),
        ("test_predictions.csv", "series,time,step,forecast,observed\n", {"kind": None}),
        ("test_predictions.csv", "forecast\n\0", {"kind": None}),
        ("metrics.json", json.dumps({"best": [1, 2]}), {"kind": "value", "numbers": [1, 2]}),
    ],
)
def test_what_was_solved(tmp_path, name, text, expected):
    (tmp_path / name).write_text(text)
    assert sweep_runs.solved(tmp_path, "#000000").items() >= expected.items()


def test_a_damaged_log_costs_only_the_times(tmp_path):
    (tmp_path / "history.csv").write_text("generation,best,evaluations\n1,3,8\n")
    (tmp_path / "tensorboard").mkdir()
    (tmp_path / "tensorboard/events.out.tfevents.1.neuroevo.1").write_bytes(b"\xff" * 40)
    progress = sweep_runs.progress(tmp_path)
    assert progress["best"].tolist() == [3] and progress["seconds"].isna().all()


def test_names_stay_text_in_a_papers_table(job):
    name = r"a_b _c_ | *d* [e](f) `g` \h 5% #{i}^"
    comparison = compare([job("0", "nile", name, 1.5), job("1", "nile", "x\ny&<z>", 2)], [])
    rendered = to_html(sweep_paper.markdown(comparison), extensions=["tables"])
    assert re.findall("<td.*?>(.*)</td>", rendered)[:4] == [f"search={name}", "1", "1.500", "1.500"]
    assert "<z>" not in rendered
    rows = sweep_paper.latex(comparison).split("\\midrule\n")[1].splitlines()
    assert rows[:2] == [
        r"search=a\_b \_c\_ \textbar{} {*}d{*} {[}e](f) `g` \textbackslash{}h 5\% "
        r"\#\{i\}\textasciicircum{} & 1 & 1.500 & 1.500 \\",
        r"search=x y\&\textless{}z\textgreater{} & 1 & 2.000 & 2.000 \\",
    ]
