"""A sweep's tables in Markdown and LaTeX, to paste into a paper."""

import html
import math
import re
from typing import NamedTuple

import pandas as pd

from neuroevo.runs import sweep
from neuroevo.runs.report.page import metric_label, model_label, number
from neuroevo.runs.significance import LEVEL
from neuroevo.runs.sweep import FITNESS, SELECTED_ON_TEST, Comparison, Ranking
from neuroevo.runs.terminal import printable

_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    # After the \\ that ends a row, these two would be read as its options.
    | {"[": "{[}", "*": "{*}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"±": r"$\pm$", "–": "--"}
)


class _Table(NamedTuple):
    caption: str
    texts: dict[str, list[str]]  # the columns on the left
    figures: dict[str, list[str]]

    def rows(self) -> list[list[str]]:
        columns = self.texts | self.figures
        return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def markdown(comparison: Comparison) -> str:
    parts = []
    for table in _tables(comparison):
        heading, *rows = ([_in_markdown(cell) for cell in row] for row in table.rows())
        rule = [":--"] * len(table.texts) + ["--:"] * len(table.figures)
        lines = [f"| {' | '.join(row)} |" for row in (heading, rule, *rows)]
        parts.append("\n".join([*lines, "", _in_markdown(table.caption), ""]))
    return "\n".join(parts)


def latex(comparison: Comparison) -> str:
    parts = ["% Needs \\usepackage{booktabs}"]
    for table in _tables(comparison):
        heading, *rows = (" & ".join(map(_in_latex, row)) + r" \\" for row in table.rows())
        kinds = "l" * len(table.texts) + "r" * len(table.figures)
        parts += [r"\begin{table}", r"\centering", f"\\caption{{{_in_latex(table.caption)}}}"]
        parts += [f"\\begin{{tabular}}{{{kinds}}}", r"\toprule", heading, r"\midrule", *rows]
        parts += [r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(parts)


def measure(metric: str) -> str:
    return "Fitness" if metric == FITNESS else f"Validation {metric_label(metric)}"


def p_value(value: float) -> str:
    if math.isnan(value):
        return "–"
    return "<0.001" if value < 0.001 else f"{value:.{3 if value < 0.1 else 2}f}"


def with_spread(mean: float, spread: float) -> str:
    """Both to the same decimal place, where neither needs an exponent."""
    text = number(mean)
    if not math.isfinite(spread):
        return text
    if "e" in text or mean == 0:
        return f"{text} ± {number(spread, 3)}"
    return f"{text} ± {spread:,.{len(text.partition('.')[2])}f}"


def _in_markdown(text: str) -> str:
    # Not every dialect lets a backslash escape HTML. An underscore inside a word marks nothing up.
    text = html.escape(_one_line(text), quote=False)
    return re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _in_latex(text: str) -> str:
    return _one_line(text).translate(_LATEX)


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _tables(comparison: Comparison) -> list[_Table]:
    tables = [_of_problem(problem, comparison.metric) for problem in comparison.problems()]
    return [*tables, _of_ranks(comparison.ranks)] if len(comparison.ranks) else tables


def _of_problem(problem: Ranking, metric: str) -> _Table:
    name, settings, baselines = problem.name, problem.settings, problem.baselines
    periods = {"validation": (measure(metric), "p", "p_value")}
    if problem.tested:
        periods["test"] = (f"Test {metric_label(problem.tested)}", "p (test)", "test_p_value")
    blanks = ["–"] * len(baselines)
    figures = {"Seeds": [*map(str, settings["seeds"]), *blanks]}
    for period, (heading, p_heading, p_column) in periods.items():
        cells = map(with_spread, settings[f"{period}_mean"], settings[f"{period}_spread"])
        figures[heading] = [
            *cells,
            *(map(number, baselines["test"]) if period == "test" else blanks),
        ]
        if settings[p_column].notna().any():
            figures[p_heading] = [*map(p_value, settings[p_column]), *blanks]
    solved = ", ".join(f"{key}={value}" for key, value in problem.posed.items()) or name
    caption = [f"Results on {solved}."] if solved else []
    caption.append("Mean ± standard deviation over seeds.")
    if "p" in figures:
        caption.append(
            "Each p is from a two-sided t-test against the first row, paired by seed, on the "
            "logarithms where all are positive, with Holm's correction for all pairs. "
            f"From {LEVEL} up, there is no clear difference."
        )
    elif (settings["verdict"] == sweep.FEW_SEEDS).any():
        caption.append("There are too few seeds to show a clear difference.")
    if settings["selected_on_test"].any():
        caption.append(f"* {SELECTED_ON_TEST}")
    stars = settings["selected_on_test"].map({True: " *", False: ""})
    names = [f"Baseline: {model_label(each)}" for each in baselines["name"]]
    return _Table(" ".join(caption), {"Setting": [*settings["method"] + stars, *names]}, figures)


def _of_ranks(ranks: pd.DataFrame) -> _Table:
    figures = {"Mean rank": [f"{rank:.2f}" for rank in ranks["mean_rank"]]}
    figures["Wins"] = [str(wins) for wins in ranks["wins"]]
    caption = f"Mean rank over {ranks['problems'].iloc[0]} problems; 1 is the best. "
    if ranks["p_value"].notna().any():
        figures["p"] = [p_value(value) for value in ranks["p_value"]]
        caption += (
            "Each p is from a two-sided sign test against the first row, "
            "with Holm's correction for all pairs."
        )
    else:
        caption += "There are too few problems to show a clear difference."
    if ranks["test_rank"].notna().any():
        figures["Mean rank on the test"] = [f"{rank:.2f}" for rank in ranks["test_rank"]]
    return _Table(caption, {"Setting": ranks["method"].tolist()}, figures)
