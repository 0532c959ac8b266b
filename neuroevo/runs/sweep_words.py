"""What a sweep found, in the sentences that the terminal and the page share."""

import math
from collections.abc import Sequence

import pandas as pd

from neuroevo.runs import sweep
from neuroevo.runs.significance import FEWEST_SEEDS, fewest_problems
from neuroevo.runs.sweep import FITNESS, SELECTED_ON_TEST, Comparison, Ranking
from neuroevo.runs.terminal import aligned, counted, figure

_MOST_NAMED = 3
_MOST_CONCLUSIONS = 8
_UNEQUAL_BUDGETS = 2  # as a ratio of evaluations


def in_words(comparison: Comparison) -> list[str]:
    settings = comparison.settings
    measure = FITNESS if comparison.metric == FITNESS else "validation error"
    lines = [f"Mean ± standard deviation over seeds, ranked on {measure}:", *_table(comparison)]
    problems = comparison.problems()
    if len(problems) > 1:
        lines.append("Settings that pose different problems are ranked apart.")
    if len(settings.query("runs > 0 and validation_mean.isna()")):
        lines.append("A setting with no validation period has no rank: the test may not choose.")
    if settings["selected_on_test"].any():
        lines.append(f"* {SELECTED_ON_TEST}")
    if len(problems) <= _MOST_CONCLUSIONS:
        for problem in problems:
            sentences = [*conclusion(problem), *cautions(problem)]
            if sentences and len(problems) > 1:
                sentences = [f"{problem.name}:", *(f"  {each}" for each in sentences)]
            lines += sentences
    if len(ranks := comparison.ranks):
        rows = [
            [row["method"], f"{row['mean_rank']:.2f}", str(row["wins"])]
            for row in ranks.to_dict("records")
        ]
        lines.append(f"Mean rank over {ranks['problems'].iloc[0]} problems:")
        lines += aligned([["setting", "mean rank", "wins"], *rows])
        lines += ranks_conclusion(ranks)
    unfinished = comparison.jobs.dropna(subset="error")
    if len(unfinished):
        lines.append(f"{counted(len(unfinished), 'job')} failed or did not finish:")
        lines += [
            f"  {job['folder'].name}: {job['error']}" for job in unfinished.to_dict("records")
        ]
    return lines


def conclusion(problem: Ranking) -> list[str]:
    """Empty unless two of its settings have a rank."""
    ranked = problem.settings[problem.settings["verdict"] != ""]
    if len(ranked) < 2:
        return []
    first, others = ranked["method"].iloc[0], ranked.iloc[1:]
    if (others["verdict"] == sweep.FEW_SEEDS).all():
        return [
            f"{first} ranks first, which may be chance: "
            f"no clear difference can be shown on fewer than {FEWEST_SEEDS} shared seeds."
        ]
    sentences = [_against(first, others)]
    on_test = others[~others["test_verdict"].isin(["", sweep.FEW_SEEDS])]
    if len(on_test):
        sentences.append(f"On the test, it {_clauses(on_test, 'test_verdict')}.")
    return sentences


def cautions(problem: Ranking) -> list[str]:
    """What a reader of the ranking alone would miss."""
    sentences, sign = [], sweep.lower_is_better(problem.tested)
    for name, score in problem.baselines[["name", "test"]].head(1).to_numpy():
        if sign * score < (sign * problem.settings["test_mean"]).min():
            sentences.append(
                f"A baseline ({name}) beats every setting's mean on the test, with {figure(score)}."
            )
    spent = problem.settings["evaluations_mean"]
    least, most = spent[spent > 0].min(), spent.max()
    if most > _UNEQUAL_BUDGETS * least:
        sentences.append(
            f"The budgets were unequal: from {least:,.0f} to {most:,.0f} evaluations a run."
        )
    return sentences


def ranks_conclusion(ranks: pd.DataFrame) -> list[str]:
    first, problems = ranks["method"].iloc[0], ranks["problems"].iloc[0]
    if (ranks["verdict"] == sweep.FEW_PROBLEMS).any():
        return [
            f"{first} ranks first over the {problems} problems, which may be chance.",
            f"It takes {fewest_problems(len(ranks))} problems to show a clear difference "
            f"among {len(ranks)} settings.",
        ]
    return [_against(first, ranks.iloc[1:])]


# The verdicts are on the others, and these say the same of the first.
_PHRASES = {
    sweep.WORSE: "is clearly better than",
    sweep.BETTER: "is clearly worse than",
    sweep.DIFFERENT: "clearly differs from",
    sweep.UNCLEAR: "shows no clear difference from",
    sweep.FEW_SEEDS: "shares too few seeds with",
}


def _against(first: str, others: pd.DataFrame) -> str:
    if (others["verdict"] == sweep.UNCLEAR).all():
        return f"There is no clear difference: {first} ranks first, which may be chance."
    return f"{first} ranks first. It {_clauses(others, 'verdict')}."


def _clauses(others: pd.DataFrame, column: str) -> str:
    named = {verdict: others["method"][others[column] == verdict].tolist() for verdict in _PHRASES}
    return ", and ".join(f"{_PHRASES[it]} {_some(names)}" for it, names in named.items() if names)


def _some(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        return f"{len(names)} other settings"
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _table(comparison: Comparison) -> list[str]:
    settings, metric, tested = comparison.settings, comparison.metric, comparison.test_metric
    stars = [" *" if flatters else "" for flatters in settings["selected_on_test"]]
    columns = {
        "rank": [figure(None if pd.isna(rank) else rank) for rank in settings["rank"]],
        "setting": [name + star for name, star in zip(settings["setting"], stars, strict=True)],
        "runs": [str(runs) for runs in settings["runs"]],
    }
    if metric != FITNESS:
        columns[f"validation {metric.upper()}"] = _with_spreads(settings, "validation")
        tested = metric.upper()
    else:
        columns[FITNESS] = _with_spreads(settings, "validation")
    if tested:
        columns[f"test {tested}"] = _with_spreads(settings, "test")
        columns["connections"] = [figure(mean) for mean in settings["connections_mean"]]
    columns["evaluations"] = [figure(mean) for mean in settings["evaluations_mean"].round()]
    columns["search seconds"] = [figure(round(mean, 1)) for mean in settings["seconds_mean"]]
    if settings["p_value"].notna().any():
        columns["against the first"] = settings["verdict"].replace(sweep.FIRST, "").tolist()
    return aligned([list(columns), *zip(*columns.values(), strict=True)], 2)


def _with_spreads(settings: pd.DataFrame, period: str) -> list[str]:
    pairs = zip(settings[f"{period}_mean"], settings[f"{period}_spread"], strict=True)
    return [
        figure(mean) if math.isnan(spread) else f"{figure(mean)} ± {figure(float(f'{spread:.2g}'))}"
        for mean, spread in pairs
    ]
