"""A model remembers how its words, ids and weeks were read."""

import numpy as np
import pandas as pd
import pytest

from neuroevo import Forecaster, NeuroevoError, read_series

HORIZON = 5
QUICK = {"horizon": HORIZON, "workers": 1, "model": "armax"}
EFFECTS = {
    "yes_no": {"no": 0, "yes": 60},
    "mark": {"": 0, "x": 60},
    "one": {"": 0, "1": 60},
    "labels": {"none": 0, "Flyer": 30, "two for one": 90, "coupon": -30},
    "labels_or_blank": {"": 0, "flyer": 30, "coupon": -30},
}
each_kind = pytest.mark.parametrize("kind", EFFECTS)


def record(kind, seed=0, rows=240):
    """The first word is the usual one. The last rows are the plan."""
    rng, words = np.random.default_rng(seed), list(EFFECTS[kind])
    promo = pd.Series(np.where(rng.random(rows) < 0.6, words[0], rng.choice(words[1:], rows)))
    sales = 100 + promo.map(EFFECTS[kind]) + rng.normal(0, 1, rows)
    sales[rows - HORIZON :] = np.nan
    days = pd.date_range("2023", periods=rows)
    return pd.DataFrame({"date": days, "sales": sales.round(2), "promo": promo})


def planned(kind, frame):
    return pytest.approx((100 + frame["promo"].map(EFFECTS[kind]))[-HORIZON:].tolist(), abs=9)


@pytest.fixture
def as_read(tmp_path):
    """A frame by way of a file, through either reader."""

    def as_read(frame, reader):
        frame.to_csv(tmp_path / "data.csv", index=False)
        return reader(tmp_path / "data.csv")

    return as_read


@each_kind
@pytest.mark.parametrize("first", [pd.read_csv, read_series])
@pytest.mark.parametrize("then", [pd.read_csv, read_series])
def test_newer_data_may_lack_words_or_reorder_them(as_read, tmp_path, kind, first, then):
    frame = record(kind)
    Forecaster(**QUICK).fit(as_read(frame, first), future_inputs=["promo"]).save(tmp_path / "m")
    model = Forecaster.load(tmp_path / "m")
    assert model.predict()["forecast"].tolist() == planned(kind, frame)
    usual, *_, last = EFFECTS[kind]
    for words in ([usual], [last.upper(), usual], [last, usual, usual, usual]):
        newer = record(kind, 1, 60).assign(promo=(words * 60)[:60])
        known = newer.assign(promo=newer["promo"].replace(last.upper(), last))
        newer["sales"] = newer["sales"] * 0 + 100 + known["promo"].map(EFFECTS[kind])
        assert model.predict(as_read(newer, then))["forecast"].tolist() == planned(kind, known)
    tested = model.backtest(as_read(record(kind, 2), then), start=20)
    assert (tested["forecast"] - tested["observed"]).abs().mean() < 6


@pytest.mark.parametrize("row", [-2, -20])
def test_a_label_with_no_example_gets_a_warning(row):
    frame = record("labels")
    frame.loc[len(frame) + row, "promo"] = "Gift"
    with pytest.warns(UserWarning, match="no example of 'Gift' in 'promo'.*taken as 'none'"):
        model = Forecaster(**QUICK).fit(frame, future_inputs=["promo"])
    expected = planned("labels", frame.replace("Gift", "none"))
    for data in (None, frame):
        with pytest.warns(UserWarning, match="no example of 'Gift'"):
            assert model.predict(data)["forecast"].tolist() == expected


def test_a_blank_in_a_plan_of_labels_is_refused():
    frame = record("labels")
    model = Forecaster(**QUICK).fit(frame, future_inputs=["promo"])
    frame.loc[len(frame) - 1, "promo"] = ""
    with pytest.raises(NeuroevoError, match="has no value for '2023-08-28"):
        model.predict(frame)
    with pytest.raises(NeuroevoError, match="no labels in a column 'promo'"):
        model.predict(frame.drop(columns="promo"))


def test_labels_are_no_target():
    with pytest.raises(NeuroevoError, match="holds labels or marks"):
        Forecaster(**QUICK).fit(record("labels"), "promo")


@pytest.mark.parametrize(
    ("inputs", "used"), [(None, set()), (["promo"], {"promo=flyer", "promo=coupon"})]
)
def test_labels_from_read_series_are_past_inputs_once_named(as_read, inputs, used):
    frame = as_read(record("labels_or_blank"), read_series)
    assert frame.resample("MS").mean().shape == (8, 4)
    model = Forecaster(**QUICK).fit(frame, inputs=inputs)
    assert set(model._fitted.task.inputs) == used


@pytest.mark.parametrize("reader", [pd.read_csv, read_series])
def test_many_series_with_two_ids(as_read, reader):
    keys = [(store, item) for store in (1, 2) for item in ("tea", "jam")]
    parts = [record("labels", n).assign(store=s, item=i) for n, (s, i) in enumerate(keys)]
    frame = as_read(pd.concat(parts), reader)
    model = Forecaster(**QUICK).fit(frame, series=["store", "item"], future_inputs=["promo"])
    assert model.predict()["series"].unique().tolist() == ["1/tea", "1/jam", "2/tea", "2/jam"]
    forecast = model.predict(parts[2])
    assert set(forecast["series"]) == {"2/tea"}
    assert forecast["forecast"].tolist() == planned("labels", parts[2])


def test_a_few_newer_weeks_are_numbered_as_the_fitted_ones():
    weeks = [*range(201702, 201753), *range(201801, 201854), *range(201902, 201954), 202002]
    frame = pd.DataFrame({"period": weeks, "sales": np.random.default_rng(0).normal(9, 1, 157)})
    model = Forecaster(**QUICK | {"model": "naive"}).fit(frame)
    newer = pd.DataFrame({"period": range(202102, 202110), "sales": np.arange(8.0)})
    assert model.predict(newer)["time"][0] == pd.Timestamp("2021-03-01")


def test_the_command_takes_lists_of_odd_names_and_warns(command, no_reports):
    ids = ["2020_01", "Größe (cm, ca.)"]
    parts = [record("labels").assign(**dict(zip(ids, (n, "L"), strict=True))) for n in (1, 2)]
    frame = pd.concat(parts, ignore_index=True)
    frame.loc[len(frame) - 1, "promo"] = "gift"
    frame.to_csv("sales.csv", index=False)
    words = ["horizon=5", "workers=1", "model=armax", "data.future_inputs=promo"]
    printed = command("sales.csv", f"data.series=[{','.join(ids)}]", *words, "hydra.run.dir=run")
    assert "Warning: The model has no example of 'gift'" in printed
    printed = command("predict", "run", "sales.csv")
    assert "no example of 'gift'" in printed and "2/L,2023-08-28" in printed
    for key in ("data.words.promo=labels", "data.words={promo:labels}"):
        assert "2/promo=gift" in command("inspect", "sales.csv", "data.series=2020_01", key)
