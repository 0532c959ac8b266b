"""Columns of words, and the columns that name series."""

import numpy as np
import pandas as pd
import pytest

from neuroevo.data.frames import table_from_frame
from neuroevo.data.options import ReadOptions
from neuroevo.errors import NeuroevoError

ROWS = 300
LABELS = ["none", "flyer", "two for one", "S", "M", "A+", "A-", "ice", "10% off", "Größe"]
PAIRS = """yes/no Y/N ja/nein oui/non O/N sí/no S/N sim/não tak/nie да/нет はい/いいえ 是/否
예/아니오 true/false T/F WAHR/FALSCH evet/hayır on/off ✓/✗ ○/× yes/0"""
each_seed = pytest.mark.parametrize("seed", range(2))


def frame_of(seed=0, **columns):
    sales = np.random.default_rng(seed).normal(100, 9, ROWS).round(2)
    return pd.DataFrame({"date": pd.date_range("2022", periods=ROWS), "sales": sales, **columns})


def csv(frame):
    return frame.to_csv(index=False)


def column(table, name):
    return table.series[0].values[:, table.columns.index(name)]


def draws(seed, share=0.25):
    return np.random.default_rng(seed).random(ROWS) < share


@each_seed
@pytest.mark.parametrize("pair", PAIRS.split())
def test_yes_and_no_in_any_case_become_one_column(read, seed, pair):
    on, (yes, no) = draws(seed), pair.split("/")
    cases = np.random.default_rng(seed).choice([str.lower, str.upper, str.title], ROWS)
    cells = [case(yes if flag else no) for flag, case in zip(on, cases, strict=True)]
    table = read(csv(frame_of(seed, promo=cells)))
    assert table.columns == ("sales", "promo") and table.default_target() == "sales"
    np.testing.assert_array_equal(column(table, "promo"), on)
    assert sum("data.words" in note for note in table.notes) == 1


def test_a_blank_between_yes_and_no_is_a_gap(read):
    table = read(csv(frame_of(promo=["yes", "no", ""] * 100)))
    np.testing.assert_array_equal(column(table, "promo")[:3], [1, 0, np.nan])


@each_seed
@pytest.mark.parametrize("blank", ["", "NA", "-"])
@pytest.mark.parametrize("mark", ["x", "X", "1", "1.0", "✓", "✔️", "yes", "TRUE", "●"])
def test_a_mark_or_a_blank(read, seed, mark, blank):
    on = draws(seed, [0.03, 0.9][seed])
    table = read(csv(frame_of(seed, promo=np.where(on, mark, blank))), keep=["promo"])
    np.testing.assert_array_equal(column(table, "promo"), on)


@pytest.mark.parametrize("blank", ["", "none"])
@pytest.mark.parametrize("names", [1, 5, 40])
def test_rare_names_are_one_mark(read, blank, names):
    cells = np.full(ROWS, blank, dtype=object)
    cells[3 : 3 + 7 * names : 7] = [f"Feast of St {chr(65 + n)}{n}" for n in range(names)]
    table = read(csv(frame_of(holiday=cells)), keep=["holiday"])
    np.testing.assert_array_equal(column(table, "holiday"), cells != blank)


@each_seed
@pytest.mark.parametrize("count", range(3, 11))
def test_each_label_gets_a_column(read, seed, count):
    rng = np.random.default_rng(seed)
    labels = rng.choice(LABELS, count, replace=False).tolist()
    cells = rng.choice(labels, ROWS)
    table = read(csv(frame_of(seed, promo=cells)), keep=["promo"])
    assert table.labels("Promo").keys() == set(labels) and table.default_target() == "sales"
    for label in labels:
        np.testing.assert_array_equal(column(table, f"promo={label}"), cells == label)


@pytest.mark.parametrize(("blanks", "none"), [(3, np.nan), (150, 0)])
def test_blanks_among_labels_are_gaps_unless_they_are_many(read, blanks, none):
    cells = [""] * blanks + (["flyer", "coupon", "Flyer "] * 100)[: ROWS - blanks]
    table = read(csv(frame_of(promo=cells)), keep=["promo"])
    np.testing.assert_array_equal(column(table, "promo=flyer")[blanks - 1 :][:4], [none, 1, 0, 1])


@pytest.mark.parametrize("labels", [["0", "a", "b", "c"], ["none", "10%", "20%", "30%"]])
def test_labels_that_look_like_numbers(read, labels):
    table = read(csv(frame_of(offer=labels[:1] * 240 + labels[1:] * 20)), keep=["offer"])
    assert table.labels("offer").keys() == set(labels)


@pytest.mark.parametrize("dtype", ["category", "string", object])
def test_words_in_a_frame(dtype):
    on = draws(0)
    frame = frame_of(
        kind=pd.Series(np.where(on, "flyer", "coupon"), dtype=dtype),
        open=pd.Series(np.where(on, "yes", "no"), dtype=dtype),
        ticked=pd.array([True if flag else None for flag in on], dtype="boolean"),
        plain=on,
    )
    table = table_from_frame(frame, ReadOptions(keep=["kind"]))
    for name in ("kind=flyer", "open", "ticked", "plain"):
        np.testing.assert_array_equal(column(table, name), on)
    assert table.default_target(["plain"]) == "sales"


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("comment", ["", "", "checked by hand"] * 100),
        ("estimated", ["yes", "no"] * 150),
        ("qc_flag", ["Y", "N"] * 150),
        ("Prüfstatus", ["ja", "nein"] * 150),
        ("trace", ["T", "", ""] * 100),
        ("wind", ["N", "S", "O"] * 100),
        ("weather", ["sun", "rain", "snow"] * 100),
        ("text", [f"seen by {chr(65 + n % 26)}{chr(65 + n // 26)}" for n in range(ROWS)]),
    ],
)
def test_other_words_are_no_inputs_unasked(read, name, cells):
    table = read(csv(frame_of(**{name: cells})))
    assert table.columns == ("sales",) and any(name in note for note in table.notes)


@pytest.mark.parametrize("words", [10, 200])
@pytest.mark.parametrize("keep", [None, ["flow"]])
def test_numbers_with_words_among_them_stay_numbers(read, words, keep):
    flow = np.random.default_rng(0).gamma(2, 3, ROWS).round(1).astype(object)
    flow[:words] = ["Ice", "dry"] * (words // 2)
    table = read(csv(frame_of(flow=flow)), keep=keep)
    assert not table.categories and np.isnan(column(table, "flow")).sum() == words


def test_free_text_is_refused_as_an_input(read):
    text = csv(frame_of(story=[f"day {n} was fine" for n in range(ROWS)]))
    with pytest.raises(NeuroevoError, match=r"300 different texts.*30 labels"):
        read(text, keep=["story"])


def test_the_key_overrules_the_guess(read):
    text = csv(frame_of(code=[1, 2, 3] * 100, one=["1", ""] * 150, promo=["a", "b", ""] * 100))
    table = read(text, words={"code": "labels", "one": "numbers", "promo": "mark"})
    assert table.columns == ("sales", "one", "code=1", "code=2", "code=3", "promo")
    assert np.isnan(column(table, "one")[1]) and column(table, "promo")[:3].tolist() == [1, 1, 0]
    for words, message in (({"promo": "dummy"}, "one of: yes_no"), ({"pomo": "mark"}, "no column")):
        with pytest.raises(NeuroevoError, match=message):
            read(text, words=words)


def test_words_that_differ_in_a_repeated_row_do_not_get_a_file_refused(read):
    frame = frame_of(promo=["yes", "no"] * 150)
    assert read(csv(pd.concat([frame, frame[-1:].assign(promo="yes")]))).columns == ("sales",)


def test_a_summed_log_says_yes_once(read):
    log = pd.concat([frame_of(promo=["yes", "no"] * 150)] * 3)
    table = read(csv(log), keep=["promo"], duplicates="sum")
    assert column(table, "promo")[:2].tolist() == [1, 0]


@pytest.mark.parametrize("beside", [{}, {"note": "fine"}, {"station_no": 7}])
def test_true_and_false_may_be_all_there_is_to_forecast(read, beside):
    table = read(csv(frame_of(wet=draws(0), **beside).drop(columns="sales")))
    np.testing.assert_array_equal(column(table, table.default_target()), draws(0))


def panel(seed, **ids):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [pd.date_range("2022", periods=20), *ids.values()], names=["date", *ids]
    )
    frame = pd.DataFrame({"sales": rng.poisson(9, len(index))}, index).reset_index()
    return frame.sample(frac=1, random_state=seed) if seed % 2 else frame


@each_seed
@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize(
    "ids",
    [
        {"store": [1, 2, 3], "item": ["tea", "jam"]},
        {"region": ["north", "south"], "store": [1, 2]},
        {"shop": [1, 2], "dept": [10, 20, 30]},
        {"Filiale": ["01", "02"], "Artikel": [4711, 815], "Kanal": ["web", "Laden"]},
        {"shop": [1, 2, 3]},
    ],
)
def test_series_go_by_their_ids_joined(read, seed, given, ids):
    frame = panel(seed, **ids)
    table = read(csv(frame), series=list(ids) if given else None)
    sums = {"/".join(map(str, key)): rows["sales"].sum() for key, rows in frame.groupby(list(ids))}
    assert {one.name: one.values.sum() for one in table.series} == sums


@pytest.mark.parametrize("ids", [["101.1.2", "101.1.3"], ["S1.2.3", "H1.2.3"]])
def test_ids_beside_dates_are_no_years_of_an_era(read, ids):
    frame = panel(0, account=ids)
    for table in (read(csv(frame)), table_from_frame(frame)):
        assert [one.name for one in table.series] == ids


def test_two_readings_of_the_ids_are_refused(read):
    frame = panel(0, region=["n", "s"], kind=["a", "b"])
    frame["shelf"] = np.where(
        (frame["date"].dt.day % 2 == 0) == (frame["kind"] == "a"), "top", "low"
    )
    with pytest.raises(NeuroevoError, match=r"\[region,kind\].*\[region,shelf\]"):
        read(csv(frame))


@each_seed
@pytest.mark.parametrize("name", ["slot", "period", "puolitunti"])
def test_parts_of_a_day_and_counts_name_no_series(read, seed, name):
    with pytest.raises(NeuroevoError, match="is repeated"):
        read(csv(panel(seed, **{name: range(1, 49)})))


def test_a_log_is_not_split_by_a_number(read):
    assert len(read(csv(panel(0, till=[1, 2])), duplicates="sum").series) == 1


def test_ids_that_join_to_one_name_are_refused(read):
    with pytest.raises(NeuroevoError, match="both be called 'a/b/c'"):
        read(csv(panel(0, x=["a", "a/b"], y=["c", "b/c"])), series=["x", "y"])


def test_ids_that_differ_by_case_get_a_note(read):
    table = read(csv(panel(0, store=["Graz", "graz", "Linz"])))
    assert len(table.series) == 3
    assert sum("'Graz', 'graz' differ only by case" in note for note in table.notes) == 1
    assert not any("case" in note for note in read(csv(panel(0, store=["Graz", "Linz"]))).notes)
