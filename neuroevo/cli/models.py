"""The verbs that work on a saved model, of whichever problem."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from neuroevo.arrays import State
from neuroevo.cli.overrides import to_overrides, to_values
from neuroevo.errors import NeuroevoError
from neuroevo.runs.files import csv_text, write_csv, writing
from neuroevo.runs.folder import read_model
from neuroevo.runs.terminal import counted, say, warn


def predict(
    model: str, file: str, words: Sequence[str], horizon: int | None, output: str | None
) -> None:
    _require_distinct(output, file, model)
    state = read_model(Path(model))
    if "problem" not in state:
        from neuroevo.cli import forecasts

        noun, (frame, notes) = "forecast", forecasts.predict(state, file, words, horizon)
    elif state["problem"] == "table":
        _refuse("--horizon" if horizon is not None else None)
        noun, (frame, notes) = "prediction", _predict_table(state, file, words)
    else:
        raise NeuroevoError(
            "This model is a policy, which acts in an environment. Open it in Python with "
            "neuroevo.Policy.load, or export it."
        )
    warn(*dict.fromkeys(notes))
    if output is not None:
        write_csv(Path(output), frame)
        say(f"Wrote {counted(len(frame), noun)} to {output}")
    else:
        say(csv_text(frame).removesuffix("\n"))


def export(model: str, words: Sequence[str], onnx: str, series: str | None) -> None:
    from neuroevo.problems.control.policy import Controller
    from neuroevo.problems.table.model import TableModel

    _require_distinct(onnx, model)
    state = read_model(Path(model))
    with writing(Path(onnx)):
        if "problem" not in state:
            from neuroevo.cli import forecasts

            say(forecasts.export(state, words, Path(onnx), series))
        else:
            _refuse("--series" if series else next(iter(words), None))
            kind = TableModel if state["problem"] == "table" else Controller
            say(kind.from_state(state).export(Path(onnx)))


def _predict_table(state: State, file: str, words: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    from neuroevo.data.reading.plain import read_plain
    from neuroevo.problems.table.model import TableModel
    from neuroevo.problems.table.settings import READING_KEYS, TableSettings

    model, notes = TableModel.from_state(state), list[str]()
    changes = to_values(to_overrides(words, TableSettings))
    _refuse(next((key for key in changes if key.removeprefix("data.") not in READING_KEYS), None))
    data = TableSettings().override({"data": state["reading"]}).override(changes).data
    model = replace(model, reading=data.read_options())
    table = read_plain(Path(file), model.reading, notes, list(model.encoding.labels))
    frame = model.frame(model(model.codes(table, notes)))
    frame.insert(0, "line", table.lines)
    return frame, notes


def _refuse(word: str | None) -> None:
    if word:
        raise NeuroevoError(f"{word} has no meaning for this model. Leave it out.")


def _require_distinct(output: str | None, *inputs: str) -> None:
    if output is not None and any(Path(output).resolve() == Path(it).resolve() for it in inputs):
        raise NeuroevoError(f"{output} is also an input, and would be lost. Write to another file.")
