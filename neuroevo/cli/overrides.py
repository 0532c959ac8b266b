"""From the words that a user types to Hydra's overrides, and back.

Hydra's grammar trips on accents, brackets and `&`, takes `2020_01` for a number and `${x}` for a
reference. So the value of a key that holds text is quoted here, and arrives as it was typed.
"""

import os
import re
from collections.abc import Iterable, Sequence
from typing import Any, get_origin

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf

from neuroevo import groups
from neuroevo.errors import NeuroevoError
from neuroevo.settings import Settings, typed
from neuroevo.training.job import Trainer

_OVERRIDE = re.compile(r"(\+{0,2})([A-Za-z_][\w./@-]*)=(.*)", re.DOTALL)
_FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir")
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""


def to_overrides(words: Sequence[str], schema: type[Settings], sweep: bool = False) -> list[str]:
    """One word may be a file, which sets the problem's first path."""
    overrides, files = [], []
    for word in words:
        match = _OVERRIDE.fullmatch(word)
        if match and not os.path.isfile(word):
            overrides += _translate(match[1], match[2], match[3], schema, sweep)
        elif word.startswith("~") and not word.startswith("~/") and not os.path.exists(word):
            overrides.append(word)
        else:
            files.append(word)
            if not schema.path_keys:
                raise NeuroevoError(
                    f"Expected KEY=VALUE, not {word!r}: this problem reads no file."
                )
            overrides.append(f"{schema.path_keys[0]}={_quote(word)}")
    _check_files(files)
    return overrides


def parse(overrides: Iterable[str]) -> list[Override]:
    parser, parsed = OverridesParser.create(), []
    for override in overrides:
        try:
            parsed += parser.parse_overrides([override])
        except HydraException:
            raise NeuroevoError(
                f"Cannot make out {override.lstrip('+')}. Write KEY=VALUE, a list as [a,b], a "
                "mapping as {a:1,b:2}, and put quotes inside the shell's around unusual text."
            ) from None
    return parsed


def to_values(overrides: Iterable[str]) -> dict[str, Any]:
    values = {}
    for override in parse(overrides):
        if override.is_sweep_override():
            raise several_values(override)
        values[override.key_or_group] = _resolved(override.value())
    return values


def to_labels(overrides: Iterable[str]) -> dict[str, str]:
    """Each key's value as a person would write it."""
    labels = {}
    for override in parse(overrides):
        value = override.value()
        if override.is_delete() or not isinstance(value, str):
            text = "null" if value is None else override.get_value_element_as_str()
            labels[override.key_or_group] = text
        else:
            labels[override.key_or_group] = unescaped(value)
    return labels


def several_values(override: Override) -> NeuroevoError:
    return NeuroevoError(
        f"{str(override.input_line).lstrip('+')} gives several values. Add -m to sweep over "
        "them, or write [a,b] for a list."
    )


def free_form_root(key: str, schema: type[Settings]) -> str | None:
    """The key, at or above this one, under which anything may stand: a plugin and its options."""
    for leaf, hint in typed.leaf_types(schema).items():
        if (hint is Any or get_origin(hint) is dict) and f"{key}.".startswith(f"{leaf}."):
            return leaf
    return None


def escaped(value: Any) -> Any:
    """`value` such that OmegaConf sees no reference in its text."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [escaped(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def unescaped(text: str) -> str:
    """The inverse of `escaped`. A reference stays as it was written."""
    return re.sub(r"(\\*)\$\{", lambda found: found[1][: len(found[1]) // 2] + "${", text)


def _resolved(value: Any) -> Any:
    holder: Any = OmegaConf.to_container(OmegaConf.create([value]), resolve=True)
    return holder[0]


def _check_files(files: Sequence[str]) -> None:
    if len(files) > 1:
        raise NeuroevoError(
            f"Expected one file and then KEY=VALUE, but got {files[0]!r} and {files[1]!r}. "
            "Put quotes around a name with spaces, and the verb first; see neuroevo --help."
        )
    if files and not os.path.exists(os.path.expanduser(files[0])):
        raise NeuroevoError(f"There is no file {files[0]!r}: not found. Check the path.")


def _translate(prefix: str, key: str, value: str, schema: type[Settings], sweep: bool) -> list[str]:
    if key in _FOLDER_KEYS:
        # An unset shell variable would otherwise scatter the results in the working directory.
        if key.endswith(".dir") and (not value or os.path.isfile(value)):
            raise NeuroevoError(f"{key}={value} is not a folder. Name one, which need not exist.")
        return [f"{prefix}{key}={value if _is_quoted(value) else _quote(value, references=True)}"]
    if key.startswith(("hydra.", "hydra/")):
        return [f"{prefix}{key}={value}"]
    leaves = typed.leaf_types(schema)
    is_known = any(f"{leaf}.".startswith(f"{key}.") for leaf in leaves) or key == "experiment"
    if (group := key.removesuffix(".name")) in groups.default_choices() and (
        is_known or group in leaves
    ):
        return _choose(group, value, schema, sweep)
    if free_form_root(key, schema) is not None:
        # Hydra cannot merge a list into a mapping, so what was there goes first.
        cleared = [f"{key}=null"] if key in leaves and value.startswith("[") else []
        return [*cleared, f"++{key}={value}"]
    if not is_known:
        raise NeuroevoError(_unknown_key(key, schema))
    kinds = set(typed.alternatives(leaves.get(key))) - {type(None)}
    if kinds and kinds <= {str, list[str]} and not (sweep and value.startswith("choice(")):
        choices = _split(value) if sweep and not os.path.exists(value) else [value]
        value = ",".join((_texts if _is_list(it, kinds) else _text)(it) for it in choices)
    return [f"{key}={value}"]


def _unknown_key(key: str, schema: type[Settings]) -> str:
    """`Settings` does not list the trainer's keys, since a plugin may bring its own."""
    section, _, name = key.rpartition(".")
    own = typed.field_types(Trainer).keys() - {"name"}
    if (
        section in ("", "search")
        and name in own
        and f"search.{name}" not in typed.leaf_types(schema)
    ):
        return f"There is no setting {key}. Did you mean trainer.{name}?"
    return typed.unknown_key(schema, key)


def _choose(group: str, value: str, schema: type[Settings], sweep: bool) -> list[str]:
    """As in Python, a name picks the group's option, also from inside a mapping."""
    if value == "null":
        return []
    if value.startswith("{") and value.endswith("}") and len(_split(value)) == 1:
        items = (item.partition(":") for item in _split(value[1:-1]) if item.strip())
        words = [f"{group}.{key.strip()}={text.strip()}" for key, _, text in items]
        return to_overrides(words, schema, sweep)
    if value.startswith(("choice(", "glob(")):
        return [f"{group}={value}"]
    return [f"{group}={','.join(_option(name.strip()) for name in _split(value))}"]


def _option(name: str) -> str:
    """Hydra takes only text for an option, and would read 3 or null as something else."""
    is_text = re.fullmatch(r"(?!(null|true|false|inf|nan)$)[a-z_]\w*", name, re.ASCII | re.I)
    return name if is_text or _is_quoted(name) else _quote(name)


def _is_list(value: str, kinds: set[Any]) -> bool:
    """Where a key takes one name or several, only brackets make a list."""
    return list[str] in kinds and (str not in kinds or value[:1] + value[-1:] == "[]")


def _text(value: str) -> str:
    if value == "null":
        return value
    if _is_quoted(value):
        value = str(parse([f"key={value}"])[0].value())
    return _quote(value)


def _texts(value: str) -> str:
    if value == "null":
        return value
    inner = value[1:-1] if value.startswith("[") and value.endswith("]") else value
    return f"[{','.join(_text(item.strip()) for item in _split(inner) if item.strip())}]"


def _is_quoted(value: str) -> bool:
    return re.fullmatch(_QUOTED, value, re.DOTALL) is not None


def _quote(text: str, references: bool = False) -> str:
    return QuotedString(text if references else escaped(text), Quote.single).with_quotes()


def _split(text: str) -> list[str]:
    """Split at the commas that lie outside brackets and quoted items."""
    items, depth = [""], 0
    # A quote counts only around a whole item, since names hold apostrophes.
    whole_item = rf"(?:^|(?<=[,\[]))\s*(?:{_QUOTED})\s*(?=$|[,\]])"
    for token in re.findall(rf"{whole_item}|.", text, re.DOTALL):
        depth = max(depth + (token in ("(", "[", "{")) - (token in (")", "]", "}")), 0)
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return items
