"""The torch module and the graph against numpy, on random designs with random weights."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from neuroevo import Forecaster
from neuroevo.data.calendar import Fixed
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.networks.architecture import Network
from neuroevo.problems.forecast.features.design import Design, can_feed_back
from neuroevo.problems.forecast.features.feature_map import FeatureMap
from neuroevo.problems.forecast.features.knots import KNOTS
from neuroevo.problems.forecast.features.stepwise import Moving, StepwiseDesign, StepwiseMap
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Preparation
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.problems.forecast.model.blend import Blend, Blends
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.intervals import Intervals
from neuroevo.problems.forecast.model.module import SeriesModule
from neuroevo.problems.forecast.model.rules import Rules
from neuroevo.problems.forecast.model.series_model import SeriesModel
from neuroevo.problems.forecast.model.windowed import WindowedModel

DAILY = Fixed(86_400_000_000)
ROWS, ORIGIN = 260, 200
QUICK = {"search": {"population_size": 4, "generations": 1}, "split": {"test": 0}, "workers": 1}


def pick(rng, *options):
    return options[rng.integers(len(options))]


def random_task(rng):
    future = pick(rng, (), ("rain",), ("rain", "wind"))
    return Task(
        "flow",
        inputs=pick(rng, (), ("heat",)),
        future_inputs=future,
        horizon=pick(rng, 1, 4),
        stride=pick(rng, 1, 1, 3),
        autoregressive=not future or rng.random() < 0.7,
        seasons=pick(rng, (), (7,), (7, 30.4375)),
    )


def random_candidate(rng, task):
    stride, own = task.stride, task.autoregressive
    choices = [Input(0, lag * stride) for lag in (0, 1, 5)] + [Input(0, 0, 4)] if own else []
    choices += [Input(1, 2), Input(1, 0, 3)] if task.inputs and rng.random() < 0.5 else []
    for column in range(task.first_future_column, len(task.columns)):
        choices += [Input(column, -stride), Input(column, 1)]
    inputs = [choices[place] for place in rng.permutation(len(choices))[: rng.integers(1, 6)]]
    design = Design(
        tuple(inputs),
        hidden=pick(rng, (), (3,), (3, 2)),
        activation=pick(rng, "tanh", "logistic", "relu"),
        skip=pick(rng, False, True),
        preparation=Preparation(
            power=pick(rng, 1.0, 0.5, 0.0),
            input_power=pick(rng, 1.0, 0.5),
            seasonal=pick(rng, "none", "mean", "standard"),
            scaling=pick(rng, "standard", "minmax", "level"),
        ),
        calendar=pick(rng, (), task.seasons),
        anchor=pick(rng, 0, 1, 3) if own else 0,
        level=pick(rng, False, True),
        rescale=pick(rng, False, True),
    )
    direct = not can_feed_back(design.reads, task) or rng.random() < 0.3
    if direct and task.future_inputs:
        last = Input(len(task.columns) - 1, -task.horizon * stride)
        design = replace(design, inputs=(*design.inputs, last))
    architecture = design.architecture(task.horizon if direct else 1)
    gains = rng.uniform(0.5, 2, 2).tolist() if design.anchor else ()
    # Some are wild enough to run into the bounds.
    weights = rng.normal(0, pick(rng, 0.3, 3), architecture.size)
    return Candidate(
        FeatureMap(design, architecture.outputs, *gains), Network(architecture, weights), 0, 1.0
    )


def random_stepwise(rng, task):
    drivers = range(task.first_future_column, len(task.columns))
    design = StepwiseDesign(
        (Input(0, 0), Input(0, 3), Input(0, 0, 4), *[Input(1, 2)] * len(task.inputs)),
        hidden=(3,),
        preparation=Preparation(pick(rng, 1.0, 0.5, 0.0), seasonal=pick(rng, "none", "mean")),
        calendar=pick(rng, (), task.seasons),
        anchor=pick(rng, 0, 1, 3),
        level=pick(rng, False, True),
        rescale=pick(rng, False, True),
        loss="pinball",
        moving=(
            Moving(0, 3, 3),
            *(Moving(it, p, lag) for it in drivers for p, lag in ((0, -1), (7, 0))),
        ),
        change=pick(rng, 1, 7),
        memory=20,
        attributes=task.attribute_names,
    )
    architecture = design.architecture(len(KNOTS))
    network = Network(architecture, rng.normal(0, pick(rng, 0.3, 3), architecture.size))
    return Candidate(StepwiseMap(design, len(KNOTS), *rng.uniform(0.5, 2, 3)), network, 0, 1.0)


def random_intervals(rng, horizon):
    quantiles = np.sort(rng.normal(size=(2, horizon, len(KNOTS))))
    stretch = tuple(rng.uniform(0.5, 2, 2))
    return Intervals(
        0.0, rng.random(3), quantiles[0], 6.0, quantiles[1], stretch=stretch, fanning=0.2
    )


def random_problem(seed):
    """A model, and data whose rows after the origin hold only what is known in advance."""
    rng = np.random.default_rng(seed)
    task = random_task(rng)
    values = rng.gamma(2, 3, (ROWS, len(task.columns))) - pick(rng, 0, 0, 4)
    series = Series("", DAILY, pick(rng, -4000, 19_000), values)
    local, shared = (
        Group.on([random_candidate(rng, task) for _ in range(count)], series, task)
        for count in pick(rng, (1, 0), (4, 0), (3, 2))
    )
    blends = Blends(Blend(*rng.random(3)), Blend(*rng.random(3)), pick(rng, 1.0, 0.4))
    if task.stride == 1 and task.autoregressive and rng.random() < 0.7:
        task = replace(task, attribute_names=("a", "b"), attributes=(1.0, -0.5))
        shared = Group.on([random_stepwise(rng, task) for _ in range(2)], series, task)
        local = pick(rng, local, local, Group())
    rules = Rules(pick(rng, False, True), unit=pick(rng, 1.0, 2.0), whole=pick(rng, False, True))
    model, intervals = Ensemble(task, local, shared, blends), random_intervals(rng, task.horizon)
    values = values * pick(rng, 1, 5)
    values[:ORIGIN][rng.random(values[:ORIGIN].shape) < pick(rng, 0, 0.4)] = np.nan
    values[ORIGIN + 1 :, : task.first_future_column] = np.nan
    if task.inputs:
        values[pick(rng, ROWS, ORIGIN - 1, 0) :, 1] = np.nan
    if not task.autoregressive:
        values[:, 0] = np.nan
    return SeriesModel(task, model, intervals, rules, 0, levels=(0.5, 0.003, 0.85)), replace(
        series, values=values
    )


def arguments(module, series):
    given = {
        "history": torch.tensor(series.values[None, : ORIGIN + 1]),
        "origin": torch.tensor([series.start + ORIGIN]),
    }
    if module.future_columns:
        coming = series.values[None, ORIGIN + 1 :, -len(module.future_columns) :]
        given["future"] = torch.tensor(coming[:, : module.future_rows])
    return given


@pytest.mark.parametrize("seed", range(120))
def test_the_module_equals_the_forecast(seed):
    model, series = random_problem(seed)
    module = SeriesModule(WindowedModel(model, DAILY), {})
    expected = model.forecast(series, np.array([ORIGIN]), model.task.horizon)
    forecast, quantiles = (it(**arguments(module, series)) for it in (module, module.quantiles))
    np.testing.assert_allclose(forecast.detach(), expected[..., 0], rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(quantiles.detach(), expected[..., 5:], rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("seed", range(60))
def test_the_graph_equals_the_forecast_on_other_rows_than_it_was_traced_on(seed):
    onnxruntime = pytest.importorskip("onnxruntime")
    from neuroevo.networks.onnx_graph import trace

    model, series = random_problem(seed)
    module = SeriesModule(WindowedModel(model, DAILY), {})
    given = {name: value.numpy() for name, value in arguments(module, series).items()}
    examples = {name: np.ones_like(value[[0, 0]]) for name, value in given.items()}
    examples["history"] = examples["history"][:, : module.window + 1]
    axes = {name: ["batch"] for name in [*given, "forecast", "quantiles"]}
    graph = trace(WindowedModel(model, DAILY), examples, axes | {"history": ["batch", "rows"]})
    forecast, quantiles = onnxruntime.InferenceSession(graph.SerializeToString()).run(None, given)
    expected = model.forecast(series, np.array([ORIGIN]), model.task.horizon)
    np.testing.assert_allclose(forecast, expected[..., 0], rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(quantiles, expected[..., 5:], rtol=1e-8, atol=1e-8)


@pytest.fixture(scope="module")
def river(river_csv):
    frame = pd.read_csv(river_csv)
    return frame, Forecaster(horizon=3, **QUICK).fit(frame, target="flow")


def test_a_batch_of_windows_gives_what_predict_does_from_each(river):
    frame, model = river
    module, ends = model.module, (200, 240)
    values = torch.tensor(frame[list(module.columns)].to_numpy())
    history = torch.stack([values[end - module.window : end] for end in ends])
    origin = torch.tensor([module.origin_at(frame["date"][end - 1]) for end in ends])
    forecast = module(history, origin)
    expected = [model.predict(frame[:end])["forecast"] for end in ends]
    np.testing.assert_allclose(forecast.detach(), expected, rtol=1e-9)

    forecast.sum().backward()
    gradients = torch.cat([p.grad.flatten() for p in module.parameters() if p.grad is not None])
    assert gradients.isfinite().all() and gradients.any()


def test_the_module_can_be_copied_and_exported_by_torch(river):
    frame, model = river
    module = model.module
    given = torch.tensor(frame[list(module.columns)].to_numpy()[None]), torch.tensor([19_000])
    copy = pickle.loads(pickle.dumps(module))
    assert copy(*given).equal(module(*given))
    assert torch.export.export(copy, given, strict=False).module()(*given).allclose(module(*given))
    for parameter in copy.parameters():
        parameter.data.zero_()
    assert not copy(*given).allclose(module(*given))


def test_wrong_arguments_are_named():
    problems = map(random_problem, range(100))
    problems = (p for p in problems if not any(it.across_series for it in p[0].model.candidates))
    model, series = next(p for p in problems if p[0].task.seasons and p[0].task.future_inputs)
    module = SeriesModule(WindowedModel(model, DAILY), {})
    given = arguments(module, series)
    for change, message in (
        ({"history": given["history"][0]}, "history has the shape"),
        ({"history": given["history"][:, : module.window - 1]}, f"at least {module.window} rows"),
        ({"origin": None}, "origin_at"),
        ({"future": None}, "coming values of 'rain'"),
    ):
        with pytest.raises(NeuroevoError, match=message):
            module(**given | change)


def test_many_series_share_their_networks_and_keep_a_fallback():
    rng = np.random.default_rng(0)
    values = {"a.1": rng.gamma(9, 1, 60), "b": rng.gamma(9, 5, 60), "short": np.array([1.0, 2, 4])}
    frame = pd.concat(
        pd.DataFrame({"unique_id": name, "ds": range(len(y)), "y": y}) for name, y in values.items()
    )
    model = Forecaster(horizon=2, trainer={"epochs": 5}, **QUICK).fit(frame)
    module, expected = model.module, model.predict().groupby("series")["forecast"]
    for name, y in values.items():
        forecast = module(name, torch.tensor(y)[None, :, None], torch.tensor([len(y) - 1]))
        np.testing.assert_allclose(forecast.detach()[0], expected.get_group(name), rtol=1e-9)
    assert set(module["a.1"].parameters()) & set(module["b"].parameters())
    with pytest.raises(NeuroevoError, match="no series 'c'"):
        module["c"]
