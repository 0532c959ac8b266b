"""What Hydra calls for a run, or for each job of a sweep, in whichever process it launches."""

import math
import re
import traceback
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from neuroevo.cli import configs
from neuroevo.cli.overrides import to_labels
from neuroevo.errors import NeuroevoError, is_interruption
from neuroevo.runs import run
from neuroevo.runs.folder import FAILED, FolderTakenError, RunFolder
from neuroevo.runs.interruption import preemptible
from neuroevo.runs.sweep import validation_error
from neuroevo.runs.sweep_links import link_runs
from neuroevo.runs.terminal import describe_error, say, warn
from neuroevo.settings import Settings

_LONGEST_NAME = 120
# With these, a sweep's jobs share one machine's cores.
_SIDE_BY_SIDE = ("joblib", "submitit_local")


@dataclass(frozen=True)
class Job:
    """Returns the validation error, which is infinite for a job of a sweep that fails."""

    fixed: frozenset[str] | None = None  # in a sweep, the keys that all its jobs share

    def __call__(self, config: DictConfig) -> float:
        folder = RunFolder(_shortest(Path(HydraConfig.get().runtime.output_dir)))
        with preemptible():
            try:
                self._run(config, folder)
            except (Exception, SystemExit) as error:
                if is_interruption(error):
                    raise KeyboardInterrupt from error
                if self.fixed is None:
                    raise
                _record_failure(folder, error)
                return math.inf
        return validation_error(folder.metrics())

    def _run(self, config: DictConfig, folder: RunFolder) -> None:
        launch, overrides = HydraConfig.get(), _task_overrides()
        given = configs.settings_from(config, overrides)
        settings = given.for_command(launch.runtime.choices.get("experiment"))
        swept = None if self.fixed is None else swept_labels(overrides, self.fixed)
        if swept is None and settings != given:
            say("No data was named, so this is a demo. `neuroevo --help` shows how to use yours.")
        shares_cores = launch.runtime.choices.get("hydra/launcher") in _SIDE_BY_SIDE
        if swept is not None and shares_cores and settings.workers is None:
            settings = settings.override({"workers": 1})
        settings = settings.located(Path(launch.runtime.cwd))

        def record(settings: Settings) -> None:
            configs.record(folder.path, "config", configs.to_yaml(settings))
            configs.record(folder.path, "hydra", OmegaConf.to_yaml({"hydra": launch}))
            configs.record_overrides(folder.path, overrides)
            if swept is not None:  # Now, so that the sweep can be watched as it runs.
                link_runs(Path(launch.runtime.cwd, launch.sweep.dir), [folder.path])

        run.start(folder.path, settings, record, swept)


def swept_labels(overrides: Sequence[str], fixed: Collection[str]) -> dict[str, str]:
    return {key: label for key, label in to_labels(overrides).items() if key not in fixed}


def job_name(fixed: Collection[str], root: DictConfig) -> str:
    """A folder's name such as 3_search=ga,seed=1."""
    overrides: Any = OmegaConf.to_container(root.hydra.overrides.task)
    labels = swept_labels(overrides, fixed)
    labels |= {key: Path(label).stem for key, label in labels.items() if key.endswith(".path")}
    words = ",".join(f"{key}={label}" for key, label in labels.items())
    name = re.sub(r"[^\w.,=+-]+", "_", f"{root.hydra.job.num}_{words}")
    return name.encode()[:_LONGEST_NAME].decode(errors="ignore").rstrip("_.")


def _task_overrides() -> list[str]:
    overrides: Any = OmegaConf.to_container(HydraConfig.get().overrides.task)
    return overrides


def _shortest(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _record_failure(folder: RunFolder, error: BaseException) -> None:
    if not isinstance(error, NeuroevoError):
        traceback.print_exception(error)
    warn(f"[{folder.path.name}] Failed: {describe_error(error)}")
    # A failure after the run began is on record already, and the disk may be full.
    with suppress(FolderTakenError, NeuroevoError), folder.locked():
        folder.require_unused()
        configs.record_overrides(folder.path, _task_overrides())
        folder.write_status(FAILED, {"error": describe_error(error)})
