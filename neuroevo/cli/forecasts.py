"""The verbs that work on a forecast's data or model."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from neuroevo.arrays import State
from neuroevo.cli import imports
from neuroevo.cli.inspect import show
from neuroevo.cli.overrides import to_overrides, to_values
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading import read_table
from neuroevo.data.reading.static import with_static
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_HORIZON
from neuroevo.problems.forecast.model import predicting
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.settings import ForecastSettings

# A column named in one of these is read as data, even if it looks like an id.
_NAMING_COLUMNS = ("data.target", "data.inputs", "data.future_inputs")
_OF_PREDICT = ("data.static", "quantiles", "totals")
_GENOME_KEYS = ("genome=", "genome._target_=")


def inspect(file: str, words: Sequence[str], as_json: bool) -> None:
    changes = _reading_changes(words, also=_NAMING_COLUMNS)
    show(read_table(Path(file), _read_options(ReadOptions(), changes)), as_json)


def predict(
    model: State, file: str, words: Sequence[str], horizon: int | None
) -> tuple[pd.DataFrame, list[str]]:
    if horizon is not None and not 1 <= horizon <= MAX_HORIZON:
        raise NeuroevoError(f"--horizon is {horizon}. Give a number from 1 to {MAX_HORIZON:,}.")
    genome = [word for word in words if word.startswith(_GENOME_KEYS)]
    changes = _reading_changes([word for word in words if word not in genome], _OF_PREDICT)
    static, levels, totals = (changes.pop(key, None) for key in _OF_PREDICT)
    fitted = _load_model(model, genome, quantiles=levels, totals=totals)
    table = read_table(Path(file), _read_options(fitted.read_options, changes), fitted.frequency)
    table = with_static(table, static and str(static))
    forecast, notes = predicting.predict(fitted, table, horizon)
    return forecast, [*table.notes, *notes]


def export(model: State, words: Sequence[str], path: Path, series: str | None) -> str:
    levels = [word for word in words if word.startswith("quantiles=")]
    changes = to_values(to_overrides(levels, ForecastSettings))
    genome = [it for it in words if it not in levels]
    fitted = _load_model(model, genome, quantiles=changes.get("quantiles"))
    from neuroevo.problems.forecast.model.onnx_export import export_onnx

    return export_onnx(fitted, path, series)


def _load_model(state: State, genome: Sequence[str], **asked: Any) -> FittedModel:
    """`genome` may give the class that the model was fitted with."""
    if others := [word for word in genome if not word.startswith(_GENOME_KEYS)]:
        raise NeuroevoError(
            f"{others[0]} has no meaning here. Only quantiles and genome._target_ may be given."
        )
    changes = {"genome": genome[-1].partition("=")[2]} if genome else {}
    fitted = FittedModel.from_state(
        state, changes | {key: it for key, it in asked.items() if it is not None}
    )
    imports.allow_local(fitted.settings.import_paths())
    return fitted


def _reading_changes(words: Sequence[str], also: Sequence[str] = ()) -> dict[str, Any]:
    """A key that would have no effect is refused, lest the user trust that it had one."""
    changes = to_values(to_overrides(words, ForecastSettings))
    reading = [f"data.{option.name}" for option in fields(ReadOptions)]
    sections = (".".join(key.split(".")[:2]) for key in changes)  # data.words.promo
    if others := [key for key in sections if key not in (*reading, *also)]:
        raise NeuroevoError(
            f"{others[0]} has no meaning here. Give one file, the options that --help lists, and "
            f"keys that say how to read it: {', '.join(reading)}."
        )
    return changes


def _read_options(base: ReadOptions, changes: dict[str, Any]) -> ReadOptions:
    return ForecastSettings().override({"data": asdict(base)}).override(changes).data.read_options()
