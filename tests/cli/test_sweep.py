import json
import math
import statistics
from pathlib import Path

import pandas as pd
import pytest
import yaml
from tensorboard.backend.event_processing.plugin_event_multiplexer import EventMultiplexer

from neuroevo.cli import verbs
from neuroevo.cli.job import Job
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.runs.folder import RunFolder
from neuroevo.runs.logged_times import logged_seconds
from neuroevo.runs.sweep import Job as Record
from neuroevo.runs.sweep import compare
from neuroevo.runs.sweep_words import in_words

KEYS = ForecastSettings.problem_keys
TINY = ["search.population_size=4", "search.generations=2", "trainer.epochs=10"]
SWEEP = ["-m", "data=nile", *TINY, "hydra.sweep.dir=sweep"]


def metrics_by_job():
    files = sorted(Path("sweep").glob("*/metrics.json"))
    return {path.parent.name: json.loads(path.read_text()) for path in files}


@pytest.fixture
def returned(monkeypatch):
    """What each job hands back to the sweeper."""
    values, call = [], Job.__call__

    def spy(self, config):
        values.append(call(self, config))
        return values[-1]

    monkeypatch.setattr(Job, "__call__", spy)
    return values


def test_a_sweep_names_its_jobs_and_compares_them(command, no_reports, returned):
    command(*SWEEP, "search=ga,de", "seed=0,1", "workers=1")
    jobs = metrics_by_job()
    assert list(jobs) == [
        "0_search=ga,seed=0",
        "1_search=ga,seed=1",
        "2_search=de,seed=0",
        "3_search=de,seed=1",
    ]
    errors = [metrics["validation"]["rmse"] for metrics in jobs.values()]
    assert returned == errors

    assert "±" in command("compare", "sweep", "--output", "table.csv")
    table = pd.read_csv("table.csv", index_col="setting")
    assert table["validation_mean"].is_monotonic_increasing
    assert table.loc["search=de", "validation_mean"] == pytest.approx(statistics.mean(errors[2:]))
    assert table.loc["search=ga", "validation_spread"] == pytest.approx(
        statistics.stdev(errors[:2])
    )
    assert table.reset_index().columns.drop("setting").tolist()[:11] == [
        *("rank", "runs", "unfinished", "validation_mean", "validation_spread", "test_mean"),
        *("test_spread", "connections_mean", "seconds_mean", "selected_on_test", "metric"),
    ]
    page = Path("sweep/report.html").read_text()
    for part in ("search=de", "Against time", "The test period of", "Baseline: naive"):
        assert part in page
    command("compare", "sweep", "--output", "table.tex")
    assert "\\toprule" in Path("table.tex").read_text()

    logs = EventMultiplexer().AddRunsFromDirectory("sweep/.tensorboard").Reload()
    assert sorted(logs.Runs()) == sorted(name[2:] for name in jobs)
    for name, metrics in jobs.items():
        times = [it.tensor_proto.float_val[0] for it in logs.Tensors(name[2:], "time/seconds")]
        assert logged_seconds(RunFolder(Path("sweep", name))) == dict(enumerate(times, 1))
        assert 0 < times[0] < times[1] <= metrics["search_seconds"] * 1.001

    # The jobs of a sweep share a process, and must not affect each other.
    command("data=nile", *TINY, "search=de", "seed=1", "hydra.run.dir=alone")
    in_sweep = Path("sweep/3_search=de,seed=1/forecast.csv").read_text()
    assert Path("alone/forecast.csv").read_text() == in_sweep


def test_a_failed_job_records_its_error_and_spares_the_rest(command, no_reports, returned):
    printed = command(*SWEEP, "search=ga", "split.test=-1,99,10", status=1)
    impossible, too_long, sound = metrics_by_job().values()
    assert [job["status"] for job in (impossible, too_long, sound)] == ["failed"] * 2 + [
        "completed"
    ]
    assert "split.test=-1 is impossible" in impossible["error"] and too_long["error"] in printed
    assert returned[:2] == [math.inf] * 2 and "Traceback" not in printed


def test_an_experiment_may_be_a_sweep(command, no_reports):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/pair.yaml").write_text(
        "# @package _global_\n"
        "hydra: {mode: MULTIRUN, sweeper: {params: {model: 'naive,ar', seed: '0,1'}}}\n"
    )
    command("-cd", "mine", "experiment=pair", "data=nile", "seed=3", "hydra.sweep.dir=sweep")
    assert list(metrics_by_job()) == ["0_model=naive", "1_model=ar"]


def test_a_plugin_that_exits_ends_only_its_own_job(command, no_reports):
    Path("quitter.py").write_text(
        "from neuroevo.operators.mutation import Point\n"
        "class Quit(Point):\n"
        "    def mutate(self, value, context):\n"
        "        raise SystemExit(3)\n"
    )
    command(*SWEEP, "search=ga", "search.mutation=quitter.Quit,point", status=1)
    assert [job["status"] for job in metrics_by_job().values()] == ["failed", "completed"]


def test_a_sweep_launched_again_overwrites_nothing(command, no_reports):
    command(*SWEEP, "model=naive,ar")
    before = {path: path.stat().st_mtime_ns for path in Path("sweep").glob("*/*")}
    assert command(*SWEEP, "model=naive,ar").count("already complete") == 2
    assert "another sweep" in command(*SWEEP, "model=naive,ar", "horizon=2", status=1)
    assert {path: path.stat().st_mtime_ns for path in before} == before


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_other_launchers_give_the_same_result(command, no_reports, launcher):
    words = ["search=ga", "search.mutation=per_gene"]
    command(*SWEEP, *words, "horizon=0,2", f"hydra/launcher={launcher}", status=1)
    statuses = {name: job["status"] for name, job in metrics_by_job().items()}
    assert Path("sweep/.tensorboard/horizon=2").samefile("sweep/1_horizon=2/tensorboard")
    assert statuses == {"0_horizon=0": "failed", "1_horizon=2": "completed"}
    command("data=nile", *TINY, *words, "horizon=2", "hydra.run.dir=alone")
    in_sweep = Path("sweep/1_horizon=2/forecast.csv").read_text()
    assert Path("alone/forecast.csv").read_text() == in_sweep


def record(validation, test, **overrides):
    metrics = {"status": "completed", "validation": {"rmse": validation}, "test": {"rmse": test}}
    return Record(Path("job"), overrides, metrics)


def test_the_test_error_has_no_say_in_the_ranking():
    jobs = [
        record(None, 0.1, search="unvalidated"),
        record(2.0, 1.0, search="lucky"),
        record(1.0, 9.0, search="steady"),
        Record(Path("job"), {"search": "killed"}, {}),
    ]
    comparison = compare(jobs, KEYS)
    ranks = comparison.settings.set_index("setting")["rank"]
    assert ranks.dropna().to_dict() == {"search=steady": 1, "search=lucky": 2}
    assert "1 job failed or did not finish:" in in_words(comparison)
    assert "has no rank" in "".join(in_words(comparison))
    assert "has no rank" not in "".join(in_words(compare(jobs[1:], KEYS)))


def test_each_data_set_is_ranked_on_its_own():
    jobs = [
        record(error, error, data=data, search=search)
        for data, errors in (("big", (200.0, 100.0)), ("small", (1.0, 2.0)))
        for search, error in zip(("ga", "de"), errors, strict=True)
    ]
    firsts = compare(jobs, KEYS).settings.query("rank == 1")["setting"]
    assert firsts.tolist() == ["data=big search=de", "data=small search=ga"]


def test_experiments_are_ranked_together_only_if_they_pose_the_same_problem(command, no_reports):
    experiments = "experiment=ecpa_mackey_glass,ecpa_no_age,ecpa_sunspots"
    command("-m", experiments, *TINY, "model=naive", "split.validation=0.2", "hydra.sweep.dir=s")
    jobs = verbs.compare("s", output=None).jobs
    mackey_glass, ablation, sunspots = jobs["problem"]
    assert mackey_glass == ablation != sunspots and "data.builtin=sunspots" in sunspots


PREEMPTED = """
import os, signal, time
from pathlib import Path
from neuroevo.operators.mutation import Point

class Preempted(Point):
    def mutate(self, value, context):
        if context.generation == 2 and not Path("preempted").exists():
            Path("preempted").touch()
            os.kill(os.getpid(), signal.SIGUSR2)
            time.sleep(30)
        return super().mutate(value, context)
"""


def test_a_preempted_job_is_requeued_and_goes_on_from_its_checkpoint(command, no_reports):
    Path("preempted.py").write_text(PREEMPTED)
    words = ["search=ga", "search.generations=4"]
    launcher = "hydra/launcher=submitit_local"
    command(*SWEEP, *words, "search.mutation=preempted.Preempted", launcher)
    log = "".join(path.read_text() for path in Path("sweep").rglob("*_log.out"))
    assert "Requeued job" in log and "Resuming after 2 generations" in log
    command("data=nile", *TINY, *words, "search.mutation=point", "hydra.run.dir=alone")
    assert Path("alone/forecast.csv").read_text() == Path("sweep/0/forecast.csv").read_text()


def test_an_optuna_sweep_keeps_its_folder_as_any_other_does(command, no_reports):
    optuna = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=2", "hydra.sweeper.sampler.seed=0"]
    words = [*SWEEP, *optuna, "search=ga", "trainer.weight_decay=tag(log,interval(1e-4,1))"]
    command(*words)
    errors = [metrics["validation"]["rmse"] for metrics in metrics_by_job().values()]
    best = yaml.safe_load(Path("sweep/optimization_results.yaml").read_text())["best_value"]
    assert len(set(errors)) == 2 and best == min(errors)
    assert "another sweep" in command(*words, "horizon=2", status=1)
    again = command(*words, "hydra.sweeper.n_trials=3", "workers=1")
    assert again.count("already complete") == 2 and len(metrics_by_job()) == 3
