"""Finds the keys that were set, but have no effect on this fit."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np

from neuroevo import groups, plugins
from neuroevo.data.options import ReadOptions
from neuroevo.genomes.base import Genome
from neuroevo.problems.forecast import comparators
from neuroevo.problems.forecast.features.space import given_lags, longest_window, search_space
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.search import way_to_pick
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.search.evaluation import FEWEST_ROWS_FOR_SHORTCUTS
from neuroevo.settings import Settings
from neuroevo.settings.keywords import changed_keys

# Keys, each standing for those under it too, and why they have no effect.
Rule = tuple[Sequence[str], str]

_OF_EVOLVED = (
    *("search", "genome", "trainer", "fitness", "ensemble", "prepare", "window.lags"),
    *("window.fixed", "split.refit", "engine", "device", "time_budget"),
)
_OF_TEXT = ("data.decimal", "data.separator", "data.header", "data.encoding", "data.sheet")
_OF_BATCHES = ("trainer.learning_rate", "trainer.batch_size", "trainer.final_rate")
_WINDOWED = ("ann", "anfis", "gp", "svr")
_DESIGNS_TO_SEE = 30


def idle_keys(settings: Settings, plans: Sequence[Plan], many: bool, from_frame: bool) -> list[str]:
    """A sentence for each cause. `plans` are those that can be searched."""
    changed, lines = changed_keys(settings), []
    rules = [*_data_rules(settings, from_frame), *_comparator_rules(settings)]
    if settings.model.name != Ensemble.kind:
        rules.append((_OF_EVOLVED, f"model={settings.model.name} evolves no network"))
    elif plans and any(_is_under(key, _OF_EVOLVED) for key in changed):
        rules += [*_search_rules(settings, many), *_trainer_rules(settings)]
        rules += _genome_rules(settings, max(plans, key=lambda plan: plan.split.validation), many)
        lines += _lags_out_of_reach(settings, plans)
    for keys, reason in rules:
        if idle := [key for key in changed if _is_under(key, keys)]:
            changed = [key for key in changed if key not in idle]
            lines.append(f"{', '.join(idle)} ha{'ve' if idle[1:] else 's'} no effect: {reason}.")
    return lines


def _is_under(key: str, sections: Sequence[str]) -> bool:
    return any(f"{key}.".startswith(f"{section}.") for section in sections)


def _data_rules(settings: Settings, from_frame: bool) -> Iterator[Rule]:
    if from_frame:
        yield ("data.path", *_OF_TEXT), "the data was handed over as a table"
    elif settings.data.path is None:
        yield [f"data.{key.name}" for key in fields(ReadOptions)], "a built-in series is not read"


def _comparator_rules(settings: Settings) -> Iterator[Rule]:
    used = {settings.model.name, *settings.baselines, *comparators.CHEAP}
    for name in comparators.NAMES:
        if name not in used:
            yield [f"comparators.{name}"], f"{name} is neither the model nor among the baselines"
        elif groups.select(settings.state(), f"comparators.{name}.order") is not None:
            yield [f"comparators.{name}.max_order"], f"comparators.{name}.order is given"
    if used.isdisjoint(_WINDOWED):
        keys = ("comparators.lags", "comparators.seasonal", "comparators.max_rows")
        yield keys, f"none of {', '.join(_WINDOWED)} is the model or among the baselines"


def _search_rules(settings: Settings, many: bool) -> Iterator[Rule]:
    search = settings.search
    if not many:
        yield ("ensemble.shared", "ensemble.local"), "there is only one series"
    elif not settings.ensemble.local:
        yield ("search.target_error", "fitness.inherit"), "only shared networks are searched"
    if search.generations == 1:
        names = ("selection", "crossover", "mutation", "pruning", "survival", "patience")
        yield [f"search.{name}" for name in names], "the first generation is the only one"
    if plugins.label(search.mutation) == "resample":
        keys = ("search.selection", "search.crossover", "search.pruning")
        yield keys, "resample discards every child"
    if not settings.split.validation:
        yield ("trainer.patience", "split.refit"), "split.validation=0 holds nothing out"
    if settings.device == "cuda" and not many:
        yield ("workers", "executor"), "device=cuda trains a whole generation at once"


def _trainer_rules(settings: Settings) -> Iterator[Rule]:
    trainer = settings.make_trainer()
    if trainer.name == "auto":
        yield _OF_BATCHES, "trainer=auto sets its own. Add trainer=adam"
        return
    yield ("fitness.screen", "fitness.inherit"), "only trainer=auto takes shortcuts"
    if trainer.takes_batches:
        yield ["trainer.tolerance"], f"trainer={trainer.name} stops by epochs and patience alone"
    else:
        yield _OF_BATCHES, f"trainer={trainer.name} takes no batches and no learning rate"
    if settings.engine == "fused" and not trainer.built_in:
        yield ["engine"], "a plugin trainer runs on the torch engine"


def _genome_rules(settings: Settings, plan: Plan, many: bool) -> Iterator[Rule]:
    """Any genome, a plugin's too, is asked what its designs settle for themselves."""
    space = search_space([plan.before(plan.split.validation)], plan.task, settings.window)
    genome, rng = plugins.build("genome", settings.genome, space), np.random.default_rng(0)
    designs = [genome.decode(genome.sample(rng)) for _ in range(_DESIGNS_TO_SEE)]
    name = f"genome={plugins.label(settings.genome)}"
    if all(design.weight_decay is not None for design in designs):
        cure = ". Set genome.choices.penalty" if name == "genome=mixed" else ""
        yield ["trainer.weight_decay"], f"{name} evolves its own{cure}"
    if not any(design.skip for design in designs):
        yield ["trainer.skip_decay"], f"{name} makes no linear skip"
    if all(design.preparation is not None for design in designs):
        yield ["prepare"], f"{name} evolves its own preparation"
    if settings.prepare.scaling != "minmax":
        yield ["prepare.margin"], "it is for prepare.scaling=minmax"
    if all(design.weights is not None or design.module for design in designs):
        yield ["fitness.inherit"], f"{name} brings its own first weights"
    if settings.engine == "fused" and all(design.module for design in designs):
        yield ["engine"], f"the modules of {name} train on the torch engine"
    if type(genome).initial is Genome.initial:
        yield ["search.informed_start"], f"{name} has no informed guesses"
    if way_to_pick(settings, genome) != "ensemble":
        yield ["ensemble.size"], "one network makes the forecast. Add ensemble.pick=ensemble"
    if not many and len(plan.origins(0, plan.split.validation)) < FEWEST_ROWS_FOR_SHORTCUTS:
        reason = f"shortcuts are taken from {FEWEST_ROWS_FOR_SHORTCUTS} training rows on"
        yield ("fitness.screen", "fitness.inherit"), reason


def _lags_out_of_reach(settings: Settings, plans: Sequence[Plan]) -> list[str]:
    plan = max(plans, key=lambda plan: plan.split.validation)
    given = [max(lags, default=0) for lags in given_lags(settings.window.lags, plan.task).values()]
    reach = longest_window(plan.split.validation, plan.task)
    if max(given, default=0) < reach:
        return []
    rows = plan.split.validation
    return [f"window.lags has no effect from lag {reach} on: there are {rows} training rows."]
