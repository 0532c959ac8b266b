"""What a fit shows in a notebook, and the example notebooks in a real kernel."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from neuroevo import Forecaster, NeuroevoError, evolve

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.ipynb"))
SMALL = {"search": {"name": "ga", "population_size": 4, "generations": 3}, "workers": 1}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def fitted(river_csv, tmp_path_factory):
    curves = tmp_path_factory.mktemp("curves") / "a" / "run"
    return Forecaster(horizon=3, **SMALL).fit(
        pd.read_csv(river_csv), "flow", tensorboard=curves
    ), curves


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs_with_a_bar_and_shows_each_picture_once(path, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    book, bars = nbformat.read(path, 4), []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *more):
            bars.append(message["content"].get("data", {}).get("text/html", ""))
            return super().process_message(message, *more)

    Client(book, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [each.get("data", {}) for cell in book.cells for each in cell.get("outputs", ())]
    assert any("<progress value=" in bar and "Generation" in bar for bar in bars)
    assert not any("<progress" in each.get("text/html", "") for each in shown)
    plots = sum(".plot(" in cell.source for cell in book.cells)
    assert sum("image/png" in each for each in shown) == plots > 0


def test_a_script_is_silent_unless_it_asks(capsys):
    settings = {"genome": {"size": 2}, "search": {"generations": 3}, "workers": 1}
    evolve(sum, **settings)
    assert capsys.readouterr().out == ""
    evolve(sum, progress=True, **settings)
    assert "Generation 3 of 3" in capsys.readouterr().out


def test_the_repr_history_and_curves_agree_with_the_metrics(fitted):
    model, curves = fitted
    assert repr(Forecaster(horizon=7, search="ga")) == "Forecaster(horizon=7, search='ga')"
    assert f"test RMSE {model.metrics['test']['rmse']:.4g}, against naive" in repr(model)
    assert model.history["best"].iloc[-1] == model.metrics["fitness"]["value"]
    (folder,) = {file.parent for file in curves.rglob("events.*")}
    board = EventAccumulator(str(folder)).Reload()
    assert [it.value for it in board.Scalars("fitness/best")] == pytest.approx(
        model.history["best"].tolist()
    )
    assert board.Scalars("result/test_rmse")[0].value == pytest.approx(
        model.metrics["test"]["rmse"]
    )


def test_the_plot_draws_the_data_and_the_forecast_also_once_loaded(fitted, river_csv, tmp_path):
    model, _ = fitted
    model.save(tmp_path / "model")
    for each in (model, Forecaster.load(tmp_path / "model")):
        lines = {it.get_label(): it.get_ydata() for it in each.plot(past=5).axes[0].lines}
        np.testing.assert_allclose(lines["Observed"], pd.read_csv(river_csv)["flow"].tail(5))
        np.testing.assert_allclose(lines["Forecast"], model.predict()["forecast"])
    with pytest.raises(NeuroevoError, match="no series 'other'"):
        model.plot("other")
    assert "flow" in model.report(tmp_path / "new" / "page.html").read_text()


def test_each_of_many_series_has_a_panel_under_its_own_name():
    names = ["$\\frac$", "b", "c", "d", "7"]
    values = np.random.default_rng(0).normal(size=150) + np.repeat([10, 20, 30, 40, 50], 30)
    data = pd.DataFrame({"unique_id": np.repeat(names, 30), "ds": [*range(30)] * 5, "y": values})
    model = Forecaster(model="naive", workers=1).fit(data)
    assert len(model.plot().axes) == 4
    figure = model.plot([names[0], 7])
    figure.canvas.draw()
    assert [it.get_title("left") for it in figure.axes] == [names[0], "7"]
    assert figure.axes[1].lines[1].get_ydata()[0] == values[-1]


def test_the_parameters_follow_scikit_learns_rules(fitted, tmp_path):
    model = clone(fitted[0])
    assert model.get_params() == {"horizon": 3, "seed": 0} | SMALL and "\n" not in repr(model)
    assert model.set_params(search__generations=9, seed=2)._settings.search.generations == 9
    assert (model._settings.search.name, model.get_params()["seed"]) == ("ga", 2)
    assert model.set_params(search="de")._settings.search.generations == 10
    with pytest.raises(NeuroevoError, match="horizon"):
        model.set_params(horizon=0)
    assert model.get_params()["horizon"] == 3
    fitted[0].save(tmp_path / "model")
    loaded = Forecaster.load(tmp_path / "model")
    assert clone(loaded)._settings == loaded._settings
