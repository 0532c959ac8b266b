import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as measures

from neuroevo import testing
from neuroevo.runs.container import read_state

PLANTS = Path(__file__).with_name("plants.csv")
QUICK = ["problem=table", "search.population_size=6", "search.generations=2", "workers=1"]
KIND = [*QUICK, "data.target=kind"]


def metrics(folder="run"):
    return json.loads(Path(folder, "metrics.json").read_text())


def predictions(command, file, *words):
    command("predict", "run", file, *words, "--output", "out.csv")
    return pd.read_csv("out.csv", keep_default_na=False)


@pytest.fixture
def fit(command, monkeypatch):
    """Runs on a DataFrame, or on the text of a file, and draws no page."""
    monkeypatch.setattr("neuroevo.runs.report.search.write_search_report", lambda *_: None)

    def run(data, *words, status=0, folder="run"):
        Path("in.csv").write_text(data if isinstance(data, str) else data.to_csv(index=False))
        return command("in.csv", *QUICK, *words, f"hydra.run.dir={folder}", status=status)

    return run


def houses(rows=300):
    """The price is 100 by the size, 50 more on the hill, and 30 less where the age is not given."""
    rng = np.random.default_rng(0)
    size, area = rng.uniform(1, 3, rows), rng.choice(["hill", "None", "=dale"], rows)
    age = np.where(rng.random(rows) < 0.3, np.nan, rng.uniform(0, 50, rows))
    price = 100 * size + 50 * (area == "hill") - 30 * np.isnan(age) + rng.normal(size=rows)
    return pd.DataFrame({"size": size, "area": area, "age": age, "price": price}).round(3)


def test_a_classification_from_file_to_page_to_prediction(command):
    said = command(PLANTS, *KIND, "hydra.run.dir=run")
    found, tested = metrics(), pd.read_csv("run/test_predictions.csv")
    chances = tested.filter(like="probability_")
    assert found["test"]["accuracy"] == (tested["observed"] == tested["prediction"]).mean() > 0.85
    assert found["test"]["cross_entropy"] == pytest.approx(
        measures.log_loss(tested["observed"], chances)
    )
    assert found["baselines"]["constant"]["accuracy"] < 0.5 and "3 classes" in said
    assert "Confusion" in Path("run/report.html").read_text()
    again = predictions(command, PLANTS).set_index("line").loc[tested["line"]]
    np.testing.assert_allclose(again[chances.columns], chances)
    assert pd.read_csv(PLANTS)["kind"][tested["line"] - 2].tolist() == tested["observed"].tolist()


def test_text_and_gaps_carry_their_information(command, fit):
    fit(houses(), "data.target=price")
    tested = pd.read_csv("run/test_predictions.csv")
    error = measures.root_mean_squared_error(tested["observed"], tested["prediction"])
    assert metrics()["test"]["rmse"] == pytest.approx(error) and error < 1.5
    Path("new.csv").write_text("note,AGE,area,size\nx,10,Hill,2\ny,,None,2\nz,NA,=dale,1.5\n")
    assert predictions(command, "new.csv")["prediction"].tolist() == pytest.approx(
        [250, 170, 120], abs=2
    )


@pytest.mark.parametrize("trainer", ["scg", "adam"])
@pytest.mark.parametrize("search", ["ga", "de", "ecpa", "cmaes", "nsga2"])
def test_each_search_and_trainer_learns_what_no_line_can(fit, search, trainer):
    x = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    data = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "same": x.prod(axis=1) > 0})
    words = f"search={search}", f"trainer={trainer}", "trainer.epochs=80", "split.judged_rows=1"
    fit(data, "data.target=same", "search.generations=6", *words)
    assert metrics()["test"]["accuracy"] > 0.85 > metrics()["baselines"]["linear"]["accuracy"]


def test_the_engines_agree_and_ecpa_takes_classes(fit):
    data, words = pd.read_csv(PLANTS), ["data.target=kind", "search=ecpa", "trainer.epochs=1"]
    assert "SCG takes the place of LM" in fit(data, *words, "engine=torch", folder="torch")
    fit(data, *words)
    assert metrics("torch")["test"] == pytest.approx(metrics()["test"])


def test_the_test_rows_are_stratified_and_out_of_reach(fit):
    data = houses().assign(price=["a"] * 249 + ["b"] * 50 + ["c"])
    fit(data, "data.target=price")
    tested = pd.read_csv("run/test_predictions.csv")
    assert tested["observed"].value_counts().to_dict() == {"a": 50, "b": 10}
    data.loc[tested["line"] - 2, ["size", "area", "age"]] = 50.5, "moor", np.nan
    fit(data, "data.target=price", folder="spoilt")
    assert (
        Path("run/model.safetensors").read_bytes()[-999:]
        == Path("spoilt/model.safetensors").read_bytes()[-999:]
    )
    assert metrics("spoilt")["fitness"] == metrics()["fitness"]


def test_columns_that_would_mislead_are_left_out_and_named(fit):
    data = houses(100).sort_values("price").assign(Id=range(100), same=1)
    data = data.assign(
        name=[f"house {n}x" for n in range(100)], sold=pd.date_range("2020", periods=100)
    )
    data.iloc[:3, data.columns.get_loc("price")] = np.nan
    said = fit(data, "data.target=price")
    assert list(dict(read_state("run/model.safetensors", "model")["encoding"]["labels"])) == [
        "size",
        "area",
        "age",
    ]
    assert all(words in said for words in ("'Id'", "'same', 'name'", "'sold'", "3 rows with no"))


@pytest.mark.parametrize(
    "labels",
    [
        ["+", "-"],
        ["a", "A"],
        ["None", "Mild"],
        ["1a", "1b"],
        ["0", "1"],
        ["01", "999"],
        ["True", "False"],
    ],
)
def test_classes_keep_their_names(command, fit, labels):
    data = houses(60)
    fit(data.assign(price=np.where(data["size"] > 2, *labels)), "data.target=price")
    Path("new.csv").write_text("size,area,age\n2.9,hill,1\n1.1,hill,1\n")
    rows = command("predict", "run", "new.csv").splitlines()[-2:]
    assert [row.split(",")[1].lstrip("'") for row in rows] == labels


@pytest.mark.parametrize(
    ("write", "target"),
    [
        (lambda it: it.to_csv(index=False, sep=";", decimal=","), "price"),
        (lambda it: it.to_csv(), "price"),
        (lambda it: "Houses of 2020\n\n" + it.to_csv(index=False, sep="\t"), "price"),
        (lambda it: it.to_csv(index=False, na_rep="?"), "price"),
        (lambda it: it.to_csv(index=False, na_rep="-999"), "price"),
        (lambda it: it.to_csv(index=False, header=False), "column_4"),
        (lambda it: it.to_csv(index=False, header=[0, 1, 2, 3]), "3"),
    ],
)
def test_the_way_a_file_is_written_changes_nothing(command, fit, write, target):
    fit(houses(60), "data.target=price", "search.generations=1", folder="plain")
    fit(write(houses(60)), f"data.target={target}", "search.generations=1")
    assert metrics()["test"] == metrics("plain")["test"]
    tested, again = pd.read_csv("run/test_predictions.csv"), predictions(command, "in.csv")
    np.testing.assert_allclose(
        again.set_index("line")["prediction"][tested["line"]], tested["prediction"]
    )


def test_words_among_numbers_are_labels_but_one_slip_is_a_gap(fit):
    data = houses(60).assign(doors=["2", "4", "more"] * 20, floors=["1", "2", "3"] * 20)
    data.loc[0, "floors"] = "two?"
    said = fit(data, "data.target=price", "split.test=0")
    labels = dict(read_state("run/model.safetensors", "model")["encoding"]["labels"])
    assert (labels["doors"], labels["floors"]) == (["2", "4", "more"], None)
    assert "'doors' for labels" in said and "'two?' as missing" in said and "no test" in said


def test_guesses_about_codes_and_counters(fit):
    data = houses(60).assign(Sample=range(60), CustomerID=np.arange(60) * 7 % 60 * 3 + 1)
    data = data.assign(post=["01234", "90210"] * 30, area=["NA", "EU", "AS"] * 20)
    said = fit(data, "data.target=price", "data.missing_codes=[]")
    labels = dict(read_state("run/model.safetensors", "model")["encoding"]["labels"])
    assert list(labels) == ["size", "area", "age", "post"] and "'Sample', which numbers" in said
    assert set(labels["area"]) == {"NA", "EU", "AS"} and set(labels["post"]) == {"01234", "90210"}


def test_a_header_may_be_numbers_and_the_decimal_mark_is_remembered(command, fit):
    rows = (f"{'ab'[n > 20]};{n},5;{n}.000" for n in range(1, 41))
    fit("\n".join(["y;400.5;1990", *rows]), "data.target=y", "data.inputs=[400.5,1990]")
    Path("new.csv").write_text("400.5;1990\n38;38.000\n")
    assert "far outside" not in (said := command("predict", "run", "new.csv")) and "2,b," in said


def test_predict_says_what_it_cannot_vouch_for(command, fit):
    fit(houses(60), "data.target=price")
    Path("odd.csv").write_text("size,area,age\n2000,moor,1\n")
    said = command("predict", "run", "odd.csv")
    assert "not learnt 'moor'" in said and "'size' lies far outside" in said
    for text, words, message in [
        ("size,area\n2,hill\n", [], "lacks 'age'"),
        ("size,area,age\nbig,hill,1\n", [], "now holds 'big'"),
        ("size,area,age\n2,hill,1\n", ["--horizon", "3"], "--horizon has no meaning"),
        ("size,area,age\n2,hill,1\n", ["data.target=age"], "data.target has no meaning"),
    ]:
        Path("bad.csv").write_text(text)
        assert message in command("predict", "run", "bad.csv", *words, status=1)


@pytest.mark.parametrize("scaling", ["standard", "soft"])
@pytest.mark.parametrize("target", ["price", "area"])
def test_the_export_gives_what_predict_does(command, fit, target, scaling):
    onnxruntime = pytest.importorskip("onnxruntime")
    fit(data := houses(60), f"data.target={target}", f"genome.choices.scaling=[{scaling}]")
    command("export", "run", "--onnx", "model.onnx")
    session = onnxruntime.InferenceSession("model.onnx")
    labels = json.loads(session.get_modelmeta().custom_metadata_map["labels"])
    rows = np.column_stack(
        [data[name].map(own.index) if own else data[name] for name, own in labels.items()]
    )
    expected = predictions(command, "in.csv").select_dtypes(float)
    np.testing.assert_allclose(session.run(None, {"rows": rows})[0], expected, rtol=1e-6)


def test_a_sweep_shows_the_accuracy_and_a_run_is_not_resumed_on_other_data(command, fit):
    data = pd.read_csv(PLANTS)
    fit(data, "data.target=kind")
    assert "test accuracy" in command("-m", "in.csv", *KIND, "search=auto,ga", "hydra.sweep.dir=s")
    assert "Resuming after 2" in command("resume", "run", "search.generations=3")
    data.assign(soil=data["soil"].str.upper()).to_csv("in.csv", index=False)
    assert "data has changed" in command("resume", "run", "search.generations=4", status=1)


def test_the_smallest_good_network_can_be_picked(fit):
    fit(
        houses(),
        "data.target=price",
        "search=nsga2",
        "search.generations=5",
        "ensemble.pick=smallest",
    )
    found = metrics()
    good = [size for error, size in found["front"] if error <= 1.05 * found["fitness"]["value"]]
    assert (found["ensemble_size"], found["network"]["connections"]) == (1, min(good))


def test_inherited_weights_resume_exactly():
    testing.check_problem("table", data={"path": PLANTS, "target": "length"}, search="ecpa")


@pytest.mark.parametrize(
    ("change", "words", "message"),
    [
        ({}, [], "Set data.target: 'size'"),
        ({}, ["data.target=cost"], "no column 'cost'"),
        ({}, ["data.target=price", "data.inputs=[price,age]"], "is the target"),
        ({}, ["data.target=area", "data.task=regression"], "holds text"),
        ({}, ["data.target=price", "data.task=classification"], "too many to be classes"),
        ({"area": "hill"}, ["data.target=area"], "one class"),
        ({"price": np.nan}, ["data.target=price"], "no column 'price'|0 sample"),
        ({"age": 1}, ["data.target=price", "data.inputs=[age]"], "No column can serve"),
        ({}, ["data.target=price", "horizon=3"], "no setting horizon"),
        (
            {},
            ["data.target=price", "search=de", "genome=vector", "genome.size=2"],
            "a table's network",
        ),
        ({}, ["data.target=price", "genome=recurrent"], "Choose another"),
        ({}, ["data.target=price", "genome.choices.width=[0]"], "genome.choices.width is 0"),
    ],
)
def test_a_mistake_is_explained(fit, change, words, message):
    assert re.search(message, fit(houses(60).assign(**change), *words, status=1))
