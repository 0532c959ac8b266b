"""The page of a problem that has none of its own."""

import html
import re

import numpy as np
import pytest

from neuroevo.problems.table.charts import pictures
from neuroevo.problems.table.columns import Examples
from neuroevo.runs.report.search import write_search_report
from neuroevo.search.events import Generation
from neuroevo.settings import make_settings

FUNCTION = {"problem": {"name": "function", "fitness": "math.fsum"}}


@pytest.fixture
def page(tmp_path):
    """The words that are on show, for some results."""

    def write(results, settings=FUNCTION, pictures=None):
        history, path = [Generation(1, 1, 2, 0, 0.1, 1.0, np.ones(2), 0.5)], tmp_path / "page.html"
        write_search_report(path, [], results, pictures or {}, history, make_settings(**settings))
        text = path.read_text("utf-8")
        assert "<img src=x" not in text
        shown = re.sub(r"<(head|script|details)>.*?</\1>", "", text, flags=re.S)
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", shown)).split())

    return write


@pytest.mark.parametrize(
    ("settings", "title"),
    [
        (FUNCTION, "Minimising fsum"),
        ({"problem": {"name": "control", "env": "CartPole-v1"}}, "A policy for CartPole-v1"),
        ({"problem": "table", "data": {"target": "kind"}}, "Predicting kind"),
    ],
)
def test_the_title_says_what_was_solved(page, settings, title):
    assert page({}, settings).startswith(title)


def test_a_vector_is_a_table(page):
    assert "x[0] 0.333333 x[1] -2.00000" in page({"best": np.array([1 / 3, -2])})


def test_a_front_lists_its_points_with_their_values(page):
    text = page({"best": [0], "front": [(0.0, 1.0), (0.5, 0.25)], "front_values": [[0], [7]]})
    assert text.startswith("Trading off the objectives of fsum")
    assert "1 0.5000 0.2500 7" in text and "The best value" not in text


def test_the_test_figures_stand_above_the_baselines(page):
    results = {"test": {"rmse": 0.5, "r2": None}, "baselines": {"linear": {"rmse": 2.0, "r2": 0.1}}}
    assert "Model RMSE R² evolved 0.5000 – linear 2.000 0.1000" in page(results)


def test_results_of_any_shape_are_readable_and_stay_text(page, awkward):
    best = {"my_rate": 0.1, awkward: [[1, 2], {"on": True}], "long": list(range(5000))}
    text = page({"best": best, "test": "passed", "front": [[1.0, np.inf]], "baselines": 3})
    assert f"Best: my_rate 0.100000 Best: {awkward} (1, 2), (on = yes)" in text
    assert "29 and 4,970 more" in text and "Test passed Front (1.000, –) Baselines 3" in text


def test_the_confusion_of_a_few_classes_names_them(page, awkward):
    test = Examples({}, np.array([0.0, 0, 1]), ("fern", awkward))
    text = page({}, pictures=pictures(test, np.array([[1.0, 0], [0, 1], [0, 1]])))
    assert f"Taken for fern Taken for {awkward} fern 1 1 {awkward} 0 1" in text
