"""Sets Hydra up, refuses a bad command before any work, and launches the run or the sweep."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from neuroevo import groups, plugins
from neuroevo.cli import configs, imports, verbs
from neuroevo.cli.job import Job, job_name
from neuroevo.cli.overrides import parse, several_values, to_overrides
from neuroevo.errors import NeuroevoError
from neuroevo.runs.files import write_atomically
from neuroevo.runs.folder import RECORD, FolderTakenError, RunFolder
from neuroevo.runs.problem import Problem
from neuroevo.runs.terminal import for_shell, say, warn
from neuroevo.settings import Settings, problem_class
from neuroevo.settings.schema import PLACEMENT

# Not in config.yaml, so that they also hold when the user's file takes its place.
_HYDRA_DEFAULTS = (
    "hydra/output=folders",
    "hydra/job_logging=none",
    "hydra/hydra_logging=none",
    # A job writes .hydra/ itself, once it knows that the folder holds no other run.
    "hydra.output_subdir=null",
)
_SWEEP_RECORD = "multirun.yaml"
_LAUNCHER_EXTRAS = {"joblib": "joblib", "submitit_local": "submitit", "submitit_slurm": "submitit"}


def launch(
    words: Sequence[str], multirun: bool, show: str | None, config_dir: str | None, config_name: str
) -> int:
    with _hydra(config_dir) as hydra:
        problem = _problem_of(hydra, config_name, words, own_config=config_dir is not None)
        _register_problem(hydra, problem)
        overrides = [*_HYDRA_DEFAULTS, *to_overrides(words, problem.settings_class, multirun)]
        parsed = parse(overrides)
        config = hydra.compose_config(config_name, overrides, RunMode.MULTIRUN)
        if show in ("hydra", "all"):
            hydra.show_cfg(config_name, overrides, str(show), package=None)
            return 0
        is_sweep = multirun or config.hydra.mode == RunMode.MULTIRUN
        _warn_of_unused_folder(parsed, is_sweep)
        if is_sweep and not show:
            return _sweep(hydra, config, config_name, overrides)
        for override in parsed:
            if override.is_sweep_override():
                raise several_values(override)
        settings = configs.settings_from(config, overrides)
        if show:
            print(configs.to_yaml(settings), end="")
        else:
            settings.for_command(config.hydra.runtime.choices.get("experiment"))
            _run(hydra, config_name, overrides)
    return 0


def _problem_of(hydra: Hydra, config_name: str, words: Sequence[str], own_config: bool) -> Any:
    """The class of the problem that the words or the user's files name; in a sweep, the first."""
    keys = ("problem", "problem.name", "problem._target_", "experiment")
    naming = [word for word in words if word.lstrip("+").partition("=")[0] in keys]
    if not own_config and all(word.startswith("experiment") for word in naming):
        return problem_class(None)  # Every built-in experiment is a forecast.
    _register_problem(hydra, Problem)
    firsts = [
        f"{each.get_key_element()}={next(each.sweep_string_iterator())}"
        if each.is_discrete_sweep()
        else str(each.input_line)
        for each in parse(to_overrides(naming, Settings, sweep=True))
    ]
    config: Any = hydra.compose_config(config_name, firsts, RunMode.RUN)
    spec = OmegaConf.to_container(config.problem) if "problem" in config else None
    return imports.problem_named(spec)


def _register_problem(hydra: Hydra, problem: type[Problem]) -> None:
    store, picks = ConfigStore.instance(), problem.defaults.items()
    store.store("settings", problem.settings_class().state())
    store.store("problem_defaults", {"defaults": [{f"override /{g}": it} for g, it in picks]})
    loader: Any = hydra.config_loader  # which prefers a user's own recipe
    for search in loader.get_group_options("search"):
        recipe = OmegaConf.to_container(loader.repository.load_config(f"search/{search}").config)
        own = groups.select(recipe, f"{groups.FOR_PROBLEM}.{problem.recipe_key}")
        store.store(search, own or {}, groups.FOR_PROBLEM, package="_global_")


def _warn_of_unused_folder(overrides: Sequence[Override], is_sweep: bool) -> None:
    given = {override.key_or_group for override in overrides}
    kind, other = ("sweep", "run") if is_sweep else ("run", "sweep")
    if f"hydra.{other}.dir" in given and f"hydra.{kind}.dir" not in given:
        warn(f"hydra.{other}.dir is not used: hydra.{kind}.dir names a {kind}'s folder.")


def _run(hydra: Hydra, config_name: str, overrides: list[str]) -> None:
    failures: list[Exception] = []

    def job(config: DictConfig) -> float | None:
        # Hydra would put a line of its own before the message.
        try:
            return Job()(config)
        except Exception as error:
            failures.append(error)
            return None

    ended: Any = hydra.run(config_name, job, overrides)
    if failures:
        if not any(override.startswith("hydra.run.dir=") for override in overrides):
            with suppress(OSError):
                Path(ended.hydra_cfg.hydra.runtime.output_dir).rmdir()  # only if it is empty
        raise failures[0]


def _sweep(hydra: Hydra, config: DictConfig, config_name: str, overrides: list[str]) -> int:
    given = [each for each in parse(overrides) if not each.is_hydra_override()]
    swept = {each.key_or_group for each in given if each.is_sweep_override()}
    fixed = frozenset(each.key_or_group for each in given) - swept
    params = config.hydra.sweeper.get("params") or {}
    preset = parse(f"{key}={value}" for key, value in params.items())
    _require_a_sound_job(hydra, config_name, [*preset, *given])
    _claim_folder(config)

    def name(*, _root_: DictConfig) -> str:
        return job_name(fixed, _root_)

    OmegaConf.register_new_resolver("job_name", name, replace=True)
    # Pinned, because each composition reads the clock anew.
    folder = Path(config.hydra.sweep.dir)
    pinned = to_overrides([f"hydra.sweep.dir={folder}"], Settings)
    say(f"Sweep folder: {folder}")
    try:
        hydra.multirun(config_name, Job(fixed), [*overrides, *pinned, "hydra.mode=MULTIRUN"])
    except KeyboardInterrupt:
        warn(f"To finish the sweep, repeat the command with hydra.sweep.dir={for_shell(folder)}")
        raise
    say("")
    comparison = verbs.compare(str(folder), output=None)
    return 0 if comparison.jobs["completed"].all() else 1


def _require_a_sound_job(hydra: Hydra, config_name: str, overrides: Sequence[Override]) -> None:
    """A fault that every job shares stops the sweep now. Any other is one job's failure."""
    choices = {}
    for override in overrides:
        key = override.get_key_element()
        if not override.is_sweep_override():
            choices[key] = [str(override.input_line)]
        elif override.is_discrete_sweep():
            values = list(override.sweep_string_iterator())
            _require_options(hydra, key, values)
            choices[key] = [f"{key}={value}" for value in values]
        else:
            return  # An optimising sweeper has yet to pick the values.
    faults = []
    for combination in itertools.product(*choices.values()):
        config = hydra.compose_config(config_name, list(combination), RunMode.RUN)
        try:
            experiment = config.hydra.runtime.choices.get("experiment")
            configs.settings_from(config, combination).for_command(experiment)
            return
        except NeuroevoError as fault:
            faults.append(fault)
    raise faults[0] if faults else NeuroevoError("The sweep has no jobs. Give each key a value.")


def _require_options(hydra: Hydra, group: str, options: Sequence[str]) -> None:
    if group not in groups.default_choices():
        return
    known = hydra.config_loader.get_group_options(group)
    for option in (quoted.strip("'\"") for quoted in options):
        if option not in known and "/" not in option:
            raise NeuroevoError(groups.unknown_option(group, option, known))


def _claim_folder(config: DictConfig) -> None:
    """The same sweep may be launched again, anywhere, and then finishes what is left of it."""
    folder = RunFolder(Path(config.hydra.sweep.dir))
    folder.require_no_links(_SWEEP_RECORD)
    earlier = configs.recorded(folder, _SWEEP_RECORD)
    has_runs = earlier is not None and any(folder.path.rglob(RECORD))
    if has_runs and _jobs_of(earlier) != _jobs_of(OmegaConf.to_container(config)):
        raise FolderTakenError(
            f"{folder.path} already holds another sweep, whose results are never "
            "overwritten. Choose another hydra.sweep.dir."
        )
    # Hydra's own sweeper writes this too, but others do not.
    text = OmegaConf.to_yaml(config)
    write_atomically(folder.path / _SWEEP_RECORD, text.encode(errors="backslashreplace"))


def _jobs_of(config: Any) -> tuple[list[str], Any]:
    """What tells one sweep's jobs from another's."""
    overrides = parse(map(str, groups.select(config, "hydra.overrides.task") or ()))
    lines = [
        str(each.input_line)
        for each in overrides
        if each.is_sweep_override() or each.key_or_group.partition(".")[0] not in PLACEMENT
    ]
    return lines, groups.select(config, "hydra.sweeper.params") or None


@contextmanager
def _hydra(config_dir: str | None) -> Iterator[Hydra]:
    """`hydra.main` would read sys.argv, print tracebacks and let our files hide the user's."""
    version.setbase("1.3")
    search_path = create_config_search_path("pkg://neuroevo.conf")
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise NeuroevoError(f"There is no folder {config_dir!r}. Check --config-dir.")
        own = f"file://{Path(config_dir).absolute()}"
        search_path.prepend("command-line", own, anchor=SearchPathQuery(provider="main"))
    hydra = Hydra.create_main_hydra2("neuroevo", search_path)
    try:
        _register_groups(hydra)
        yield hydra
    except (HydraException, OmegaConfBaseException) as error:
        raise NeuroevoError(_in_words(error)) from error
    except yaml.YAMLError as error:
        where = " ".join(str(error).split())
        raise NeuroevoError(f"A config file is not valid YAML: {where}. Mend it.") from error
    finally:
        GlobalHydra.instance().clear()


def _register_groups(hydra: Hydra) -> None:
    store = ConfigStore.instance()
    for group in groups.PLUGIN_GROUPS:
        known = hydra.config_loader.get_group_options(group)
        for plugin in plugins.registered(group):
            if plugin.name not in known:
                store.store(plugin.name, {"name": plugin.name}, group)


def _in_words(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, option = error.missing_cfg_file.rpartition("/")
        if group == "hydra/launcher" and option in _LAUNCHER_EXTRAS:
            extra = _LAUNCHER_EXTRAS[option]
            return f'The {option} launcher is not installed. Run pip install ".[{extra}]".'
        if error.options:
            return groups.unknown_option(group, option, list(error.options))
        if error.missing_cfg_file.startswith("data/"):
            return groups.unknown_option("data", error.missing_cfg_file[5:], groups.options("data"))
    causes = [str(each).strip().splitlines()[:1] for each in (error, error.__cause__) if each]
    return ": ".join(line.rstrip(".") for lines in causes for line in lines) + "."
