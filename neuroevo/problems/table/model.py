"""A fitted table: its encoding and its networks, as a function, a file and an ONNX graph."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.names import listing, matches
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import RawTable
from neuroevo.errors import NeuroevoError
from neuroevo.networks.architecture import Network
from neuroevo.problems.table.columns import columns_of
from neuroevo.problems.table.encoding import Encoding
from neuroevo.problems.table.settings import READING_KEYS
from neuroevo.runs.export import write_onnx

KIND = "table"


class Member(NamedTuple):
    network: Network
    inputs: IntArray  # among the encoding's
    scaling: str


@dataclass(frozen=True, eq=False)
class TableModel:
    encoding: Encoding
    members: tuple[Member, ...]
    target: str
    classes: Sequence[Any]  # none, for a regression
    units: tuple[float, float]  # the mean and the deviation of a regression's target
    reading: ReadOptions
    missing: dict[str, list[float]]  # for each column, the numbers that stood for a gap

    def __call__(self, codes: Any, networks: Sequence[Callable[[Any], Any]] = ()) -> Any:
        """(rows, classes) probabilities, or (rows, 1) values. `networks` stand in for its own."""
        scalings = dict.fromkeys(each.scaling for each in self.members)
        inputs = {scaling: self.encoding.inputs(codes, scaling) for scaling in scalings}
        own: Sequence[Callable[[Any], Any]] = [each.network for each in self.members]
        pairs = zip(self.members, networks or own, strict=True)
        outputs = [network(inputs[it.scaling][:, it.inputs]) for it, network in pairs]
        first, *rest = map(softmax, outputs) if self.classes else outputs
        return sum(rest, first) * (self.units[1] / len(outputs)) + self.units[0]

    def codes(self, table: RawTable, notes: list[str]) -> FloatArray:
        """The table may hold other columns too, and in any order."""
        wanted, names = self.encoding.labels, [column.name for column in table.columns]
        # A column that has the exact name of one input never stands in for another.
        spare = [name for name in names if name not in wanted and name != self.target]
        found = {
            it: [it] if it in names else [spare[at] for at in matches(it, spare)] for it in wanted
        }
        if lacking := [name for name, own in found.items() if len(own) != 1]:
            raise NeuroevoError(
                f"The data lacks {listing(lacking)}, which the model needs. It has "
                f"{listing(names)}. Add each, with empty cells if its values are unknown."
            )
        own = (replace(table.columns[names.index(it)], name=name) for name, (it,) in found.items())
        numeric = {name for name, labels in wanted.items() if labels is None}
        table = replace(table, columns=tuple(own))
        columns = columns_of(table, self.reading, notes, wanted.keys() - numeric, numeric)
        for name in numeric:
            gaps = np.isin(columns[name], self.missing.get(name, []))
            columns[name] = np.where(gaps, np.nan, columns[name])
        return self.encoding.codes(columns, notes)

    def frame(self, outputs: FloatArray) -> pd.DataFrame:
        if not self.classes:
            return pd.DataFrame({"prediction": outputs[:, 0]})
        frame = pd.DataFrame(outputs, columns=[f"probability_{each}" for each in self.classes])
        frame.insert(0, "prediction", [self.classes[at] for at in outputs.argmax(axis=1)])
        return frame

    def export(self, path: Path) -> str:
        labels, output = self.encoding.labels, "probabilities" if self.classes else "prediction"
        about = {"columns": list(labels), "labels": labels, "classes": list(self.classes)}
        example = np.vstack([self.encoding.summary[[0, 2, 3]], np.full(len(labels), np.nan)])
        write_onnx(path, lambda rows: [self(rows)], {"rows": example}, [output], about)
        order = f": {listing(list(map(str, self.classes)))}" if self.classes else ""
        return (
            f"Wrote {path}.\n  rows  float64 (batch, {len(labels)}): {listing(list(labels))}. "
            "NaN in a gap; for a label, its place in the metadata's `labels`\n"
            f"  {output}  float64 (batch, {len(self.classes) or 1}){order}"
        )

    def state(self) -> State:
        reading = asdict(self.reading)
        return {
            "problem": KIND,
            "encoding": self.encoding.state(),
            "members": [it._asdict() | {"network": it.network.state()} for it in self.members],
            "target": self.target,
            "classes": list(self.classes),
            "units": self.units,
            "reading": {key: reading[key] for key in READING_KEYS},
            "missing": list(self.missing.items()),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        members = (it | {"network": Network.from_state(it["network"])} for it in state["members"])
        return cls(
            Encoding.from_state(state["encoding"]),
            tuple(Member(**each) for each in members),
            state["target"],
            state["classes"],
            tuple(state["units"]),
            ReadOptions(**state["reading"]),
            dict(state["missing"]),
        )


def softmax(logits: Any) -> Any:
    odds = np.exp(logits - np.sort(logits, axis=-1)[:, -1:])  # ONNX knows no other maximum here
    return odds / np.sum(odds, axis=-1)[:, None]
