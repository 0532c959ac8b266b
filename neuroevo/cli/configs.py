"""Between Hydra's composed config and `Settings`, and the record of both in .hydra/."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf

from neuroevo import groups, plugins
from neuroevo.cli import imports
from neuroevo.cli.overrides import escaped, free_form_root, parse, to_values, unescaped
from neuroevo.errors import NeuroevoError
from neuroevo.runs.files import write_atomically
from neuroevo.runs.folder import RECORD, RunFolder
from neuroevo.settings import Settings
from neuroevo.settings.revising import revise


def settings_from(config: DictConfig, overrides: Sequence[str]) -> Settings:
    """Checked settings. `overrides` are those from which `config` was composed."""
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    values: Any = OmegaConf.to_container(own, resolve=True)
    schema = imports.problem_named(values.get("problem")).settings_class
    settings = schema.of(revise(schema, values, _replaced_plugins(overrides, schema)))
    settings.given = tuple(each.key_or_group for each in parse(overrides))
    imports.allow_local(settings.import_paths())
    settings.check_plugins()
    return settings


def _replaced_plugins(overrides: Sequence[str], schema: type[Settings]) -> dict[str, Any]:
    """What the overrides say of each plugin that they replace.

    Hydra merges that into the old plugin's arguments, so it is applied once more, by our rule.
    """
    lines = {
        each.key_or_group: str(each.input_line)
        for each in parse(overrides)
        if not each.is_delete() and each.key_or_group not in groups.PLUGIN_GROUPS
    }
    named = {key.removesuffix(".name").removesuffix("._target_") for key in lines}
    return to_values(line for key, line in lines.items() if free_form_root(key, schema) in named)


def to_yaml(settings: Settings) -> str:
    return OmegaConf.to_yaml(escaped(settings.state()))


def record(folder: Path, name: str, text: str) -> None:
    write_atomically(folder / RECORD / f"{name}.yaml", text.encode(errors="backslashreplace"))


def record_overrides(folder: Path, overrides: Sequence[str]) -> None:
    record(folder, "overrides", yaml.safe_dump(list(overrides), allow_unicode=True))


def recorded(folder: RunFolder, name: str) -> Any:
    """A YAML file as plain data: a `${...}` in it is text. None if it cannot be read."""
    with suppress(yaml.YAMLError, ValueError, RecursionError):
        return yaml.safe_load(folder.read(name))
    return None


def recorded_problem(folder: RunFolder) -> dict[str, Any]:
    """The keys that say what a run solves, with their values. Only installed plugins are asked."""
    config = recorded(folder, f"{RECORD}/config.yaml")
    spec = groups.select(config, "problem") or Settings().problem
    keys = ["problem", *(f"problem.{key}" for key in spec)] if isinstance(spec, dict) else []
    schema, name = Settings, groups.select(spec, "name")
    if not groups.select(spec, "_target_"):
        with suppress(NeuroevoError):
            schema = plugins.find("problem", name).load().settings_class
    return {key: _plain(groups.select(config, key)) for key in (*keys, *schema.problem_keys)}


def _plain(value: Any) -> str | None:
    """A value or a short list of them as text; None for anything larger."""
    if isinstance(value, list) and all(isinstance(item, int | float) for item in value):
        return str(value)
    return unescaped(str(value)) if isinstance(value, str | int | float) else None


def recorded_overrides(folder: RunFolder) -> list[str]:
    overrides = recorded(folder, f"{RECORD}/overrides.yaml")
    return [it for it in overrides if isinstance(it, str)] if isinstance(overrides, list) else []
