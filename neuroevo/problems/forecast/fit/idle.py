"""Finds the keys that were set, but have no effect on this fit."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np

from neuroevo import groups, plugins
from neuroevo.data.options import ReadOptions
from neuroevo.genomes.base import Genome
from neuroevo.problems.forecast import comparators
from neuroevo.problems.forecast.effort import Portfolio
from neuroevo.problems.forecast.features.design import Design, SearchSpace
from neuroevo.problems.forecast.features.space import given_lags, longest_window, search_space
from neuroevo.problems.forecast.fit.memory import allows_memory, is_recurrent, needs_no_others
from neuroevo.problems.forecast.fit.objective import takes_stepwise
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.fit.search import way_to_pick
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.settings.idle import Rule, changed_keys, idle_keys, search_rules, under
from neuroevo.training.auto import AutoTrainer

_OF_EVOLVED = (
    *("search", "genome", "trainer", "fitness", "ensemble", "prepare", "window.lags"),
    *("window.fixed", "split.refit", "engine", "device", "time_budget", "effort", "shared_search"),
    *("data.holidays", "data.zeros"),
)
_OF_TEXT = ("data.decimal", "data.separator", "data.header", "data.encoding", "data.sheet")
_OF_BATCHES = ("trainer.learning_rate", "trainer.batch_size", "trainer.final_rate")
_OF_SHARED = ("shared_search", "effort.shared", "effort.origins.shared_search")
_OF_WINDOWS = (
    *("window.lags", "window.fixed", "fitness.screen", "fitness.inherit", "ensemble.calibrated"),
    *("shared_search", "effort.shortcut_rows", "effort.batch_rows", "effort.batch_horizon"),
    *("effort.batch_weights", "effort.screening", "effort.polishing", "effort.stepwise"),
    *("effort.refit", "effort.long_refit", "effort.portfolio", "trainer.skip_decay"),
)
_OF_AUTO = (
    *("trainer.learning_rate", "trainer.batch_size", "trainer.tolerance", "trainer.scg_steps"),
    *("trainer.largest_for_lm", "trainer.adam_steps", "trainer.adam_rows"),
)
_WINDOWED = ("ann", "anfis", "gp", "svr")
_DESIGNS_TO_SEE = 30


def idle_warnings(
    settings: ForecastSettings, plans: Sequence[Plan], many: bool, from_frame: bool, memory: bool
) -> list[str]:
    """`plans` are those that can be searched."""
    changed, lines = changed_keys(settings), []
    rules = [*_data_rules(settings, from_frame), *_comparator_rules(settings)]
    if not settings.data.calendar:
        rules.append((["data.holidays"], "data.calendar is false"))
    if plans and all(plan.series.frequency.name == "index" for plan in plans):
        rules.append((["data.holidays", "data.calendar"], "the data has no dates"))
    if settings.model.name != Ensemble.kind:
        rules.append((_OF_EVOLVED, f"model={settings.model.name} evolves no network"))
    elif plans and under(_OF_EVOLVED, changed):
        plan = max(plans, key=lambda plan: plan.split.validation)
        space = search_space([plan.before(plan.split.validation)], plan.task, settings.window)
        genome = plugins.build("genome", settings.genome, space)
        rules += _memory_rules(settings, many, memory, plans)
        rules += [*search_rules(settings, genome), *_fit_rules(settings, many, space, plans)]
        rules += _trainer_rules(settings, many, space, plan, memory or is_recurrent(settings))
        rules += _genome_rules(settings, genome)
        rules += _cohort_rules(plans)
        lines += _lags_out_of_reach(settings, plan)
    return [*lines, *idle_keys(changed, rules)]


def _data_rules(settings: ForecastSettings, from_frame: bool) -> Iterator[Rule]:
    if from_frame:
        yield ("data.path", *_OF_TEXT), "the data was handed over as a table"
    elif settings.data.path is None:
        yield [f"data.{key.name}" for key in fields(ReadOptions)], "a built-in series is not read"


def _comparator_rules(settings: ForecastSettings) -> Iterator[Rule]:
    used = {settings.model.name, *settings.baselines, *comparators.CHEAP}
    for name in comparators.NAMES:
        if name not in used:
            yield [f"comparators.{name}"], f"{name} is neither the model nor among the baselines"
        elif groups.select(settings.state(), f"comparators.{name}.order") is not None:
            yield [f"comparators.{name}.max_order"], f"comparators.{name}.order is given"
    if used.isdisjoint(_WINDOWED):
        keys = ("comparators.lags", "comparators.seasonal", "comparators.max_rows")
        yield keys, f"none of {', '.join(_WINDOWED)} is the model or among the baselines"


def _fit_rules(
    settings: ForecastSettings, many: bool, space: SearchSpace, plans: Sequence[Plan]
) -> Iterator[Rule]:
    effort = settings.effort_in_use
    could_share = takes_stepwise(plans, settings.override({"ensemble.shared": True}))
    stepwise = could_share and settings.ensemble.shared
    shortcuts = ("fitness.screen", "fitness.inherit", "effort.screening")
    if effort is not settings.effort:
        keys = [f"effort.{key}" for key in vars(effort) if key != "trainers"]
        yield (*shortcuts, *keys), "effort.trainers does not list this trainer"
    if not many:
        keys = ["ensemble.local", "effort.series_generations", "effort.portfolio"]
        keys += ["effort.shared.sample", "effort.shared.refit"]
        yield keys, "there is only one series"
        if not stepwise:
            keys = [*_OF_SHARED, *["ensemble.shared"] * (not could_share)]
            yield keys, "there is only one series, and it gets no stepwise networks"
    elif not settings.ensemble.local:
        yield ("search.target_error", "fitness.inherit"), "only shared networks are searched"
    elif not settings.ensemble.shared:
        yield _OF_SHARED, "ensemble.shared is false"
    if not many and space.rows < (effort.shortcut_rows or 0):
        yield shortcuts, f"shortcuts are taken from {effort.shortcut_rows} training rows on"
    if not settings.fitness.screen:
        yield ["effort.screening"], "fitness.screen is false"
    if settings.horizon < effort.batch_horizon:
        yield ["effort.batch_rows"], "the horizon is under effort.batch_horizon"
    if not stepwise:
        yield ["effort.stepwise.pairs"], "no network is stepwise"
    if not many and not space.exact:
        yield ["effort.noise_free"], "the series has noise"
    if not settings.split.validation:
        yield ("trainer.patience", "split.refit"), "split.validation=0 holds nothing out"
    if settings.device == "cuda" and not many:
        yield ("workers", "executor"), "device=cuda trains a whole generation at once"


def _memory_rules(
    settings: ForecastSettings, many: bool, memory: bool, plans: Sequence[Plan]
) -> Iterator[Rule]:
    task, of_search = plans[0].task, ("warm_up", "population", "generations", "members")
    if not memory:
        yield [f"effort.memory.{key}" for key in of_search], "the search adds no recurrent networks"
    if not memory or task.autoregressive or many:
        yield ["effort.memory.alone"], "it is for a simulation of one series that needs memory"
    if not (allows_memory(settings) and len(task.columns) > 1):
        keys = ["effort.memory.rows"] * (settings.effort.memory.rows is not None)
        keys += ["effort.memory.gain"]
        yield keys, "only the default search adds recurrent networks, where there are inputs"
    if not (memory or is_recurrent(settings)):
        keys = [f"trainer.recurrent_{key}" for key in ("steps", "rows", "rate")]
        yield [*keys, "effort.memory.refit"], "no network is recurrent"
    elif is_recurrent(settings) or needs_no_others(plans, settings):
        keys = [*_OF_WINDOWS, *["ensemble.local"] * (many and settings.ensemble.shared)]
        keys += [*_OF_AUTO] * isinstance(settings.make_trainer(), AutoTrainer)
        yield keys, "the networks are all recurrent"
        if memory:
            yield (
                ["engine", "device"],
                "these recurrent networks train on the CPU. Add genome=recurrent",
            )


def _cohort_rules(plans: Sequence[Plan]) -> Iterator[Rule]:
    if all(plan.cohort is None for plan in plans):
        keys = [f"effort.portfolio.{key.name}" for key in fields(Portfolio) if key.name != "fewest"]
        yield keys, "each series has a search of its own"
    elif all(plan.cohort is not None for plan in plans):
        keys = ["effort.series_generations", "effort.polishing", "effort.refit"]
        keys += ["effort.long_refit", "effort.batch_rows", "effort.batch_horizon"]
        keys += ["ensemble.calibrated", "fitness.inherit"]
        yield keys, "the series share their designs. Add effort.portfolio.fewest=null"


def _trainer_rules(
    settings: ForecastSettings, many: bool, space: SearchSpace, longest: Plan, recurrent: bool
) -> Iterator[Rule]:
    trainer, effort = settings.make_trainer(), settings.effort_in_use
    if isinstance(trainer, AutoTrainer):
        long = effort.takes_batches(space.rows, settings.horizon) and not space.exact
        long = (long and longest.cohort is None) or recurrent
        if not (
            long or (settings.ensemble.shared if many else takes_stepwise([longest], settings))
        ):
            keys = (*_OF_BATCHES, "trainer.adam_steps", "trainer.adam_rows", "effort.batch_weights")
            reason = "trainer=auto takes Adam only for shared networks and long, noisy series"
            yield keys, f"{reason}. Add trainer=adam"
    elif trainer.takes_batches:
        yield ["trainer.tolerance"], f"trainer={trainer.name} stops by epochs and patience alone"
        if settings.engine == "fused" and not trainer.built_in:
            yield ["engine"], "a plugin trainer runs on the torch engine"
    else:
        yield _OF_BATCHES, f"trainer={trainer.name} takes no batches and no learning rate"


def _genome_rules(settings: ForecastSettings, genome: Genome) -> Iterator[Rule]:
    """Any genome, a plugin's too, is asked what its designs settle for themselves."""
    rng = np.random.default_rng(0)
    decoded = (genome.decode(genome.sample(rng)) for _ in range(_DESIGNS_TO_SEE))
    designs = [design for design in decoded if isinstance(design, Design)]
    if not designs:
        return  # The search refuses this genome.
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
    if way_to_pick(settings, genome) != "ensemble":
        keys = [f"ensemble.{key}" for key in ("size", "crowding", "tolerated", "calibrated")]
        reason = "one network makes the forecast. Add ensemble.pick=ensemble"
        yield (*keys, "shared_search.members"), reason


def _lags_out_of_reach(settings: ForecastSettings, plan: Plan) -> list[str]:
    given = [max(lags, default=0) for lags in given_lags(settings.window.lags, plan.task).values()]
    reach = longest_window(plan.split.validation, plan.task)
    if max(given, default=0) < reach:
        return []
    rows = plan.split.validation
    return [f"window.lags has no effect from lag {reach} on: there are {rows} training rows."]
