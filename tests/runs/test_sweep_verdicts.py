"""What a sweep concludes from figures that are made up, so that the answer is known."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel
from statsmodels.stats.multitest import multipletests

from neuroevo.runs.significance import fewest_problems, over_seeds
from neuroevo.runs.sweep import Job, compare
from neuroevo.runs.sweep_links import link_runs
from neuroevo.runs.sweep_words import in_words

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def jobs_of(errors, tests=None, name="rmse", data="nile", **more):
    """A job for each search and seed, in a problem with no periods unless its test is an RMSE."""
    jobs = []
    for search, figures in errors.items():
        for seed, error in enumerate(figures):
            metrics = {"status": "completed", "test": {name: (tests or errors)[search][seed]}}
            metrics |= {"validation": {"rmse": error}} if name == "rmse" else {}
            metrics |= {"fitness": {"value": error}} | more
            overrides = {"data": data, "search": search, "seed": str(seed)}
            jobs.append(Job(Path("job"), overrides, {} if error is None else metrics))
    return jobs


def judged(jobs):
    comparison = compare(jobs, ["data"])
    table = comparison.settings.set_index(comparison.settings["method"].str[len("search=") :])
    return table, "\n".join(in_words(comparison))


@pytest.mark.parametrize(("shift", "scale"), [(5, np.log), (-5, np.array)])
def test_the_p_values_are_those_of_scipy_and_statsmodels(shift, scale):
    values = np.random.default_rng(0).normal(shift, 0.3, (6, 4)) + np.array([0, 0.2, 0.6, 1])
    pairs = list(itertools.combinations(range(4), 2))
    raw = [ttest_rel(scale(values[:, a]), scale(values[:, b])).pvalue for a, b in pairs]
    ours = over_seeds(pd.DataFrame(values))
    assert [ours[a][b] for a, b in pairs] == pytest.approx(multipletests(raw, method="holm")[1])


def test_a_small_steady_gap_is_clear_and_a_large_unsteady_one_is_not():
    errors = {
        "a": [10, 20, 30, 40, 50],
        "steady": [11, 22.1, 32.9, 44.2, 55],
        "wild": [90, 5, 80, 9, 70],
        "same": [10, 20, 30, 40, 50],
    }
    jobs = jobs_of(errors)
    table, words = judged(jobs[:5] + jobs[:4:-1])  # Pairs go by seed, not by order.
    assert table["verdict"].to_dict() == {
        "a": "ranks first",
        "same": "no clear difference",
        "steady": "clearly worse",
        "wild": "no clear difference",
    }
    assert "clearly better than search=steady, and shows no clear difference from" in words


@pytest.mark.parametrize("seeds", [1, 2, 3])
def test_few_seeds_show_nothing_however_far_apart(seeds):
    jobs = jobs_of({"a": [1, 1.01, 1.02][:seeds], "b": [100, 101, 103][:seeds]})
    table, words = judged(jobs * 2)  # A seed that ran twice counts once.
    assert table["seeds"].tolist() == [seeds] * 2 and table["p_value"].isna().all()
    assert "may be chance: no clear difference" in words and "clearly" not in words


def test_only_the_seeds_that_both_finished_count():
    table, _ = judged(jobs_of({"a": [1, 1, 1, 1, None], "b": [None, 2, 2, 2, 2], "c": [3] * 5}))
    assert table["verdict"].tolist() == ["ranks first", "too few seeds to tell", "clearly worse"]


@pytest.mark.parametrize(
    ("name", "verdict"),
    [("rmse", "clearly worse"), ("accuracy", "clearly better"), ("own", "clearly different")],
)
def test_the_verdict_on_the_test_knows_which_way_is_up(name, verdict):
    errors = {"a": [0.1, 0.11, 0.12, 0.1], "b": [0.9, 0.91, 0.93, 0.92]}
    assert judged(jobs_of(errors, name=name))[0].loc["b", "test_verdict"] == verdict


@pytest.mark.parametrize(("name", "best"), [("rmse", "low"), ("accuracy", "high")])
def test_a_baseline_that_beats_every_setting_is_named(name, best):
    errors, scores = {"a": [0.5], "b": [0.6]}, {"low": {name: 0.1}, "high": {name: 0.9}}
    assert f"baseline ({best}) beats" in judged(jobs_of(errors, name=name, baselines=scores))[1]
    between = {"middling": {name: 0.55}}
    assert "beats" not in judged(jobs_of(errors, name=name, baselines=between))[1]


def test_unequal_budgets_are_pointed_out():
    jobs = [
        job
        for name, spent in {"a": 100, "naive": 0, "b": 1500}.items()
        for job in jobs_of({name: [1]}, evaluations=spent)
    ]
    assert "from 100 to 1,500 evaluations" in judged(jobs)[1]
    assert "unequal" not in judged(jobs[:2])[1]


def test_mean_ranks_ignore_the_units_and_a_problem_with_a_gap():
    errors = {"p": (1, 2, 3), "q": (2000, 1000, 3000), "r": (5, 5, 9), "gap": (9, None, 1)}
    jobs = [
        job
        for data, (a, b, c) in errors.items()
        for job in jobs_of(
            {"a": [a], "b": [b], "c": [c]}, {"a": [3], "b": [2], "c": [1]}, data=data
        )
    ]
    ranks = compare(jobs, ["data"]).ranks
    assert ranks["mean_rank"].tolist() == [1.5, 1.5, 3] and ranks["wins"].tolist() == [2, 2, 0]
    assert ranks["test_rank"].tolist() == [3, 2, 1] and set(ranks["problems"]) == {3}
    assert ranks["verdict"].iloc[-1] == "too few problems to tell"


@pytest.mark.parametrize(
    ("wins", "losses", "p_value", "verdict"),
    [(6, 0, 2 / 2**6, "clearly worse"), (6, 1, 2 * 8 / 2**7, "no clear difference")],
)
def test_the_sign_test_over_problems(wins, losses, p_value, verdict):
    jobs = [
        job
        for data, error in enumerate([2] * wins + [0.001] * losses)
        for job in jobs_of({"a": [1], "b": [error]}, data=str(data))
    ]
    last = compare(jobs, ["data"]).ranks.iloc[-1]
    assert (last["p_value"], last["verdict"]) == (pytest.approx(p_value), verdict)
    assert [fewest_problems(settings) for settings in (2, 3)] == [6, 7]


def test_links_bear_the_values_and_survive_a_move(tmp_path):
    runs = [tmp_path / "sweep" / name for name in ("0_a=1", "1_a=1", "2", "more/0_a=1")]
    for run in runs:
        (run / "tensorboard").mkdir(parents=True)
    assert link_runs(tmp_path / "sweep", runs) == link_runs(tmp_path / "sweep", runs[::-1])
    shutil.move(tmp_path / "sweep", tmp_path / "moved")
    links = {it.name: it.resolve().parent for it in (tmp_path / "moved/.tensorboard").iterdir()}
    assert {
        name: run.relative_to(tmp_path / "moved").as_posix() for name, run in links.items()
    } == {
        "a=1": "0_a=1",
        "1_a=1": "1_a=1",
        "2": "2",
        "more,a=1": "more/0_a=1",
    }


def test_no_link_is_made_through_another(tmp_path):
    sweep, elsewhere = tmp_path / "sweep", tmp_path / "elsewhere"
    (sweep / "0/tensorboard").mkdir(parents=True)
    elsewhere.mkdir()
    (sweep / ".tensorboard").symlink_to(elsewhere)
    assert link_runs(sweep, [sweep / "0"]) == sweep and not list(elsewhere.iterdir())
