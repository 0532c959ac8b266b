"""From columns to a network's inputs. What follows `codes` also runs on tensors and into ONNX."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.categories import label_key
from neuroevo.data.names import listing, quote
from neuroevo.errors import NeuroevoError
from neuroevo.problems.table.columns import Columns
from neuroevo.runs.terminal import counted

# By the deviation, by the range, or by the quartiles with the tails drawn in.
SCALINGS = ("standard", "range", "soft")
_MOST_LABELS = 100  # of a column. The rarer ones count as none of them
_LEAST_LABELLED = 0.2  # the share of its cells that the labels must cover, or it holds names


@dataclass(frozen=True, eq=False)
class Encoding:
    """The inputs are the numbers, a mark for each one's gaps if it had any, and one a label."""

    labels: dict[str, list[str] | None]  # for each column; None for one of numbers
    gapped: IntArray  # the places of the columns of numbers that had gaps
    summary: FloatArray  # of each column: median, mean, low, high, and a spread for each scaling

    @classmethod
    def learnt(cls, columns: Columns, notes: list[str]) -> Self:
        labels: dict[str, list[str] | None] = {}
        for name, values in columns.items():
            if values.dtype.kind == "f":
                labels |= {name: None} if len(np.unique(values)) > 1 else {}
                continue
            counts = Counter(values[values != ""].tolist())
            common = {it: count for it, count in counts.most_common(_MOST_LABELS) if count > 1}
            varies = max(common.values(), default=len(values)) < len(values)
            if varies and sum(common.values()) >= _LEAST_LABELLED * counts.total():
                labels[name] = list(common)
        if not labels:
            raise NeuroevoError(
                "No column can serve as an input: each is constant, empty or different in every "
                "row. Give columns of numbers, or of labels that repeat."
            )
        if unused := [name for name in columns if name not in labels]:
            notes.append(f"Left out {listing(unused)}: constant, or text that hardly repeats.")
        numbers = [columns[name] if own is None else np.zeros(1) for name, own in labels.items()]
        gapped = np.flatnonzero([np.isnan(each).any() for each in numbers])
        return cls(labels, gapped, np.array([_summary(it[~np.isnan(it)]) for it in numbers]).T)

    @property
    def names(self) -> list[str]:
        columns = list(self.labels)
        return [
            *(name for name, own in self.labels.items() if own is None),
            *(f"{columns[place]} missing" for place in self.gapped),
            *(f"{name}={label}" for name, own in self.labels.items() for label in own or ()),
        ]

    def codes(self, columns: Columns, notes: list[str]) -> FloatArray:
        """A number for each cell: its own, or its label's place. NaN for a gap or another label."""
        coded = []
        for (name, own), low, high in zip(self.labels.items(), *self.summary[2:4], strict=True):
            values = columns[name]
            if own is None:
                coded.append(values)
                if far := int((np.abs(values - (low + high) / 2) > 2.5 * (high - low)).sum()):
                    notes.append(
                        f"In {counted(far, 'row')}, {quote(name)} lies far outside the {low:g} to "
                        f"{high:g} that the model learnt from. Check its unit."
                    )
                continue
            exact = {label: place for place, label in enumerate(own)}
            alike = {label_key(label): place for label, place in reversed(exact.items())}
            places = {it: exact.get(it, alike.get(label_key(it), np.nan)) for it in set(values)}
            coded.append(np.array([places[it] for it in values], dtype=float))
            if new := sorted(it for it, place in places.items() if it and np.isnan(place)):
                notes.append(f"The model has not learnt {listing(new, 5)} in {quote(name)}.")
        return np.column_stack(coded)

    def inputs(self, codes: Any, scaling: str) -> Any:
        owns, parts = list(self.labels.values()), []
        numbers = np.flatnonzero([own is None for own in owns])
        if numbers.size:
            median, mean, _, _, *spreads = self.summary[:, numbers]
            filled = np.where(np.isnan(codes[:, numbers]), median, codes[:, numbers])
            z = (filled - (median if scaling == "soft" else mean)) / spreads[
                SCALINGS.index(scaling)
            ]
            if scaling == "soft":  # 2 asinh(z / 2), in functions that ONNX has in double precision
                size = 2 * np.log(np.abs(z) / 2 + (z * z / 4 + 1) ** 0.5)
                z = np.where(z < 0, 0 - size, size)
            parts.append(z)
        if self.gapped.size:
            parts.append(np.astype(np.isnan(codes[:, self.gapped]), np.float64))
        if pairs := [(at, code) for at, own in enumerate(owns) for code in range(len(own or ()))]:
            places, wanted = np.array(pairs).T
            parts.append(np.astype(np.abs(codes[:, places] - wanted) < 0.5, np.float64))
        return np.concatenate(parts, axis=1)

    def state(self) -> State:
        return {"labels": list(self.labels.items()), "gapped": self.gapped, "summary": self.summary}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(dict(state["labels"]), state["gapped"], state["summary"])


def _summary(values: FloatArray) -> list[float]:
    low, first, median, third, high = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
    deviation = values.std() if high > low else 1.0
    spreads = deviation, (high - low) / 3, (third - first) / 1.35
    return [median, values.mean(), low, high, *(each or deviation for each in spreads)]
