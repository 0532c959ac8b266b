"""Between Hydra's composed config and `Settings`, and the record of both in .hydra/."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from neuroevo.cli.overrides import escaped, free_form_root, parse, to_values
from neuroevo.errors import NeuroevoError
from neuroevo.runs.files import write_atomically
from neuroevo.runs.folder import RECORD
from neuroevo.settings import Settings, groups, typed
from neuroevo.settings.revising import revise

DEMO_SERIES = "sunspots"


def settings_from(config: DictConfig, overrides: Sequence[str]) -> Settings:
    """Checked settings. `overrides` are those from which `config` was composed."""
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    values: Any = OmegaConf.to_container(own, resolve=True)
    settings = typed.build(Settings, revise(Settings, values, _replaced_plugins(overrides)))
    allow_local_classes(settings)
    settings.check_plugins()
    return settings


def _replaced_plugins(overrides: Sequence[str]) -> dict[str, Any]:
    """What the overrides say of each plugin that they replace.

    Hydra merges that into the old plugin's arguments, so it is applied once more, by our rule.
    """
    lines = {
        each.key_or_group: str(each.input_line)
        for each in parse(overrides)
        if not each.is_delete() and each.key_or_group not in groups.PLUGIN_GROUPS
    }
    named = {key.removesuffix(".name").removesuffix("._target_") for key in lines}
    return to_values(line for key, line in lines.items() if free_form_root(key) in named)


def with_data(settings: Settings, launch: Any) -> Settings:
    """The demo's series stands in where no data is named. `launch` is Hydra's own config."""
    if settings.data.path is not None or settings.data.builtin is not None:
        return settings
    if experiment := launch.runtime.choices.get("experiment"):
        raise NeuroevoError(f"experiment={experiment} brings no data. Add data.path=FILE.")
    return settings.override({"data.builtin": DEMO_SERIES})


def allow_local_classes(settings: Settings) -> None:
    """An import path may name a module in the working directory, as under `python -m`."""
    named = settings.override({"data.path": None})
    if named.state() != named.state(portable=True) and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())


def to_yaml(settings: Settings) -> str:
    return OmegaConf.to_yaml(escaped(settings.state()))


def record(folder: Path, name: str, text: str) -> None:
    write_atomically(folder / RECORD / f"{name}.yaml", text.encode(errors="backslashreplace"))


def record_overrides(folder: Path, overrides: Sequence[str]) -> None:
    record(folder, "overrides", yaml.safe_dump(list(overrides), allow_unicode=True))


def recorded_values(folder: Path, keys: Sequence[str]) -> dict[str, str]:
    """Those of `keys` that have a single value in the run's settings."""
    with suppress(OSError, yaml.YAMLError, OmegaConfBaseException):
        config = OmegaConf.load(folder / RECORD / "config.yaml")
        values = {key: OmegaConf.select(config, key) for key in keys}
        return {key: str(it) for key, it in values.items() if isinstance(it, str | int | float)}
    return {}


def recorded_overrides(folder: Path) -> list[str]:
    with suppress(OSError, yaml.YAMLError):
        overrides = yaml.safe_load((folder / RECORD / "overrides.yaml").read_bytes())
        if isinstance(overrides, list):
            return [str(override) for override in overrides]
    return []
