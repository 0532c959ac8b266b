"""Runs the commands and Python snippets of the README and the manual.

A page runs from top to bottom in a folder of its own, which holds the files of `write_data`.
- In a bash block, each `neuroevo` or `scripts/run` command must succeed. RUN, MODEL and SWEEP
  stand for a finished run on flow.csv, its model file, and a sweep.
- The python blocks of a page share one namespace.
- A block whose first line is `# file: NAME` is written to that file.
- A block after a line `<!-- not run: REASON -->` is left alone.
Settings are read and checked as written, and only then cut down to a tiny budget.
"""

import re
import runpy
import shlex
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

from neuroevo.problems.forecast.fit.pipeline import Fitting
from neuroevo.runs.problem import Solver

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^(<!-- not run: .+? -->\n)?```(\w*)\n(.*?)^```$", re.M | re.S)
PROGRAMS = ("neuroevo", "scripts/run")
FLOW = ("flow.csv", "data.target=flow")
PLACEHOLDERS = {"RUN": "a_run", "MODEL": "a_run/model.safetensors", "SWEEP": "a_sweep"}
PREPARATIONS = {
    "a_run": (*FLOW, "horizon=3", "hydra.run.dir=a_run"),
    "a_sweep": ("-m", *FLOW, "search=ga,de", "hydra.sweep.dir=a_sweep"),
}
TINY_COMPARATORS = {
    "arma": {"max_order": [1, 1]},
    "armax": {"max_order": [1, 1, 1]},
    "ann": {"hidden": [2], "epochs": 5},
    "anfis": {"rules": [2], "epochs": 2},
    "gp": {"population_size": 20, "generations": 2},
    "svr": {"evaluations": 30},
}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def write_data(folder):
    def river(times, season):
        rng, angle = np.random.default_rng(0), 2 * np.pi * np.arange(len(times)) / season
        precip = rng.gamma(0.8, 4, len(times))
        flow = 3 + np.sin(angle) + np.convolve(precip, [0, 0.5, 0.3, 0.1])[: len(times)]
        temp = 10 - 8 * np.cos(angle) + rng.normal(size=len(times))
        values = pd.DataFrame({"flow": flow, "precip": precip, "temp": temp}).round(2)
        return values.set_index(pd.Index(times, name="date"))

    daily = river(pd.date_range("2014-01-01", periods=530), 365)
    months = pd.date_range("2001-01-01", periods=144, freq="MS")
    periods = [month + pd.Timedelta(days=day) for month in months[:96] for day in (0, 10, 20)]
    monthly = river(months, 12)[["flow"]]
    sales = {name: monthly[:60] * size for name, size in {"north": 10, "south": 25}.items()}
    tables = {
        "flow.csv": daily[:500],
        "Río flows (1).csv": daily[:500],
        "newer.csv": daily,
        "planned.csv": daily[:514].assign(flow=daily["flow"][:500]),
        "monthly.csv": monthly,
        "tenday.csv": river(periods, 36),
        "sales.csv": pd.concat(sales, names=["unique_id", "ds"]).rename(columns={"flow": "y"}),
    }
    for name, table in tables.items():
        table.to_csv(folder / name)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    write_data(folder)
    return folder


@pytest.fixture
def tiny_budget(monkeypatch):
    start, solve = Fitting.__init__, Solver.__init__

    def start_small(self, table, settings, *arguments, **keywords):
        small = settings.override({"workers": 1, "comparators": TINY_COMPARATORS})
        search = replace(small.search, population_size=6, generations=2)
        small = replace(small, search=search, trainer=small.trainer | {"epochs": 3})
        start(self, table, small, *arguments, **keywords)

    def solve_small(self, problem, settings):
        small = {"search.generations": 2, "workers": 1}
        solve(self, problem, settings.override(small) if type(self) is Solver else settings)

    monkeypatch.setattr(Fitting, "__init__", start_small)
    monkeypatch.setattr(Solver, "__init__", solve_small)
    monkeypatch.setattr("neuroevo.runs.report.search.write_search_report", lambda *_, **__: None)


def blocks(page):
    """The language, code and first line's number of each block that is not exempt."""
    text = page.read_text("utf-8")
    for block in BLOCK.finditer(text):
        if not block[1]:
            yield block[2], block[3], text.count("\n", 0, block.start(3)) + 1


def commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        if line.split()[:1] and line.split()[0] in PROGRAMS:
            yield shlex.split(line, comments=True)[1:]


def with_placeholders(words, command):
    pattern = rf"^({'|'.join(PLACEHOLDERS)})\b"
    words = [re.sub(pattern, lambda found: PLACEHOLDERS[found[0]], word) for word in words]
    for folder, preparation in PREPARATIONS.items():
        if any(word.startswith(folder) for word in words) and not Path(folder).exists():
            command(*preparation)
    return words


@each_page
def test_the_examples_run(page, data, command, tiny_budget, no_reports, tmp_path, monkeypatch):
    shutil.copytree(data, tmp_path, dirs_exist_ok=True)
    monkeypatch.syspath_prepend(tmp_path)
    namespace, written = {"__name__": "__main__"}, []
    try:
        for language, code, line in blocks(page):
            if named := re.match(r"# file: (.+)", code):
                written.append(Path(named[1]))
                written[-1].parent.mkdir(parents=True, exist_ok=True)
                written[-1].write_text(code.partition("\n")[2], "utf-8")
            elif language == "python":
                exec(compile("\n" * (line - 1) + code, page, "exec"), namespace)
            elif language in ("bash", "sh"):
                for words in commands(code):
                    command(*with_placeholders(words, command))
    finally:
        for path in written:
            if path.suffix == ".py":
                sys.modules.pop(path.stem, None)


@each_page
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.M)
            anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in anchors, link


def test_the_reference_is_up_to_date():
    expected = runpy.run_path(str(ROOT / "scripts" / "reference.py"))["page"]()
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == expected, (
        "Run scripts/reference.py"
    )


def test_the_command_prints_each_page_that_it_or_the_contents_name(command):
    contents = command("docs")
    pages = {page.stem for page in PAGES} - {"README", "index"}
    assert set(re.findall(r"\(([\w-]+)\.md\)", contents)) == pages
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "neuroevo").rglob("*.py"))
    assert (
        {"configuration", "plugins"}
        <= set(re.findall(r"`neuroevo docs ([a-z-]+)`", sources))
        <= pages
    )
    assert command("docs", "tables") == (ROOT / "docs" / "tables.md").read_text("utf-8")
    assert "Try tables" in command("docs", "table", status=1)
