"""The verbs that serve any problem. Each takes the options of its parser in main.py."""

from collections.abc import Sequence
from pathlib import Path

from neuroevo.arrays import State
from neuroevo.cli import configs, imports
from neuroevo.cli.overrides import to_labels, to_overrides, to_values
from neuroevo.errors import NeuroevoError
from neuroevo.runs import run as running
from neuroevo.runs import sweep as sweeping
from neuroevo.runs.files import write_atomically, write_csv, writing
from neuroevo.runs.folder import RECORD, REPORT, RunFolder
from neuroevo.runs.sweep_links import link_runs
from neuroevo.runs.sweep_words import in_words
from neuroevo.runs.terminal import for_shell, say, warn
from neuroevo.settings import Settings
from neuroevo.settings.schema import PLACEMENT

# These say when to stop and where to work; none alters what is done.
_CHANGEABLE = (
    *("search.generations", "search.target_error", "search.patience", "time_budget"),
    *(*PLACEMENT, "executor.address", "engine"),
)


def resume(run: str, words: Sequence[str]) -> None:
    folder = RunFolder(Path(run))

    def allow(paths: list[str]) -> None:
        if paths:
            say(f"This run imports {', '.join(paths)}.")
        imports.allow_local(paths, never_from=folder.path)

    def revise(saved: State) -> Settings:
        allow([])  # Even a search for installed plugins must keep out of the folder.
        schema = imports.problem_named(saved.get("problem"), allow).settings_class
        changes, changeable = to_values(to_overrides(words, schema)), _CHANGEABLE + schema.path_keys
        if fixed := [key for key in changes if key not in changeable]:
            raise NeuroevoError(
                f"{fixed[0]} cannot change in a resumed run. Start a new run, or change only "
                f"{', '.join(changeable)}."
            )
        settings = schema.from_saved(saved).placed(changes).located(Path.cwd())
        allow(settings.import_paths())
        return settings

    def record(settings: Settings) -> None:
        overrides = configs.recorded_overrides(folder) + to_overrides(words, type(settings))
        configs.record(folder.path, "config", configs.to_yaml(settings))
        configs.record_overrides(folder.path, overrides)

    running.resume(folder.path, revise, record)


def compare(sweep: str, output: str | None) -> sweeping.Comparison:
    from neuroevo.runs.report.sweep import write_sweep_report

    root = Path(sweep)
    folders = sorted(
        (record.parent for record in root.rglob(RECORD) if record.parent != root),
        key=lambda folder: (len(folder.name.partition("_")[0]), folder),
    )
    if not folders:
        raise NeuroevoError(
            f"There are no runs in {root}. Give the folder of a sweep, such as multirun/DATE/TIME."
        )
    jobs, problem_keys = [], dict[str, str | None]()
    for folder in map(RunFolder, folders):
        keys, overrides = configs.recorded_problem(folder), configs.recorded_overrides(folder)
        problem = {key: value for key, value in keys.items() if value is not None}
        jobs.append(sweeping.Job(folder.path, to_labels(overrides), folder.metrics(), problem))
        problem_keys |= keys
    comparison = sweeping.compare(jobs, list(problem_keys))
    say(*in_words(comparison))
    if output is not None:
        _write_table(Path(output), comparison)
        say(f"Table: {output}")
    page = root / REPORT
    try:
        if (root / RECORD).exists():
            raise NeuroevoError(f"{page} is a run's own report.")
        RunFolder(root).require_no_links()
        with writing(page):
            write_sweep_report(comparison, page)
        say(f"Page: {page}")
    except NeuroevoError as fault:
        warn(f"The sweep's page was not written. {fault}")
    logs = root if (root / RECORD).exists() else link_runs(root, folders)
    say(f"Curves: tensorboard --logdir {for_shell(logs)}")
    return comparison


def _write_table(path: Path, comparison: sweeping.Comparison) -> None:
    from neuroevo.runs.report.sweep_paper import latex, markdown

    if for_paper := {".md": markdown, ".tex": latex}.get(path.suffix.lower()):
        write_atomically(path, for_paper(comparison).encode(errors="replace"))
    else:
        write_csv(path, comparison.settings)


def plugins() -> None:
    from neuroevo.cli.plugins import show

    show()
