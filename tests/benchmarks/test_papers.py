from benchmarks.cache import Cache
from benchmarks.papers.__main__ import main
from benchmarks.papers.runs import Runner, Trial

SMALL = {"search.population_size": 6, "search.generations": 3, "trainer.epochs": 5}


def test_a_search_is_read_midway_and_at_its_end_and_stored(tmp_path):
    trial = Trial("ga_vs_de_mackey_glass", None, SMALL, "de", read_at=[1])
    (readings,) = Runner(Cache(tmp_path), data=None, workers=1).run(trial, seeds=[0])
    assert [reading["generations"] for reading in readings] == [1, 3]
    assert readings[1]["fitness"] <= readings[0]["fitness"]
    assert Runner(Cache(tmp_path), data=None, stored_only=True).run(trial, [0, 1]) == [readings]


def test_every_trial_has_valid_settings_and_a_row_even_if_it_was_not_run(tmp_path, capsys):
    main(["--stored", "--seeds", "1", "--results", str(tmp_path)])
    rows = [line for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    headers = 2 * 5
    assert sum("not run" in row for row in rows) == len(rows) - headers > 0
