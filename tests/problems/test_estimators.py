from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.utils.estimator_checks import parametrize_with_checks

from neuroevo import Classifier, Regressor

QUICK = {"search": {"population_size": 4, "generations": 1}, "workers": 1}
QUICK |= {"split": {"folds": 2}, "ensemble": {"size": 2}, "trainer": {"epochs": 8}}


@pytest.fixture
def plants():
    data = pd.read_csv(Path(__file__).with_name("plants.csv"))
    return data.drop(columns="kind"), data["kind"]


@pytest.mark.filterwarnings("ignore:In .* lies far outside")
@parametrize_with_checks([Classifier(**QUICK), Regressor(**QUICK)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_text_and_gaps_work_in_a_frame_and_in_rows(plants):
    x, y = plants
    model = Classifier(**QUICK).fit(x, y)
    assert model.score(x, y) > 0.9 and model.classes_.tolist() == ["fern", "moss", "reed"]
    rows = x.to_numpy().tolist()
    from_rows = Classifier(**QUICK).fit(rows, y.tolist()).predict_proba(rows)
    np.testing.assert_allclose(from_rows, model.predict_proba(x))


def test_what_is_left_out_or_wrong_is_said(plants):
    x, y = plants
    more = x.assign(
        day=pd.date_range("2020", periods=len(x)), name=[f"no. {n}x{n}" for n in x.index]
    )
    with pytest.warns(UserWarning) as caught:
        model = Classifier(**QUICK).fit(more, y)
    assert "'day'" in str(caught[0].message) and "'name'" in str(caught[1].message)
    with pytest.raises(ValueError, match="infinity"):
        model.predict(more.assign(length=np.inf))
    with pytest.raises(ValueError, match="use a Classifier"):
        Regressor(**QUICK).fit(x, y)


def test_polars_gives_what_pandas_does(plants):
    x, y = plants
    other = pytest.importorskip("polars").from_pandas(x.assign(kind=y))
    found = (
        Classifier(**QUICK).fit(other.drop("kind"), other["kind"]).predict_proba(other.drop("kind"))
    )
    np.testing.assert_allclose(found, Classifier(**QUICK).fit(x, y).predict_proba(x))


def test_a_category_of_numbers_is_a_set_of_labels():
    codes = np.arange(200) % 8
    x, y = pd.DataFrame({"code": pd.Categorical(codes)}), 10.0 * (codes % 2)
    linear = {"choices": {"layers": [0], "penalty": [0.01]}}
    model = Regressor(genome=linear, **QUICK).fit(x, y)
    assert model.score(x, y) > 0.99
    assert model.predict(pd.DataFrame({"code": [1.0, 2.0]})) == pytest.approx([10, 0], abs=0.1)


def test_the_module_and_the_file_give_the_estimators_answers(plants, command):
    x, y = plants
    model = Classifier(**QUICK).fit(x, y)
    module = model.module
    rows = torch.tensor(x.assign(soil=x["soil"].map(module.labels["soil"].index)).to_numpy())
    chances = module(rows)
    np.testing.assert_allclose(chances.detach(), model.predict_proba(x), atol=1e-12)
    chances[:, 0].sum().backward()
    assert all(each.grad.isfinite().all() and each.grad.any() for each in module.parameters())
    model.save("model.safetensors")
    x.to_csv("x.csv", index=False)
    command("predict", "model.safetensors", "x.csv", "--output", "out.csv")
    assert pd.read_csv("out.csv")["prediction"].tolist() == model.predict(x).tolist()
