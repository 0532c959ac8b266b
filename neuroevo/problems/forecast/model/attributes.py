"""Turns what is known of a series, such as its region or its area, into inputs."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from neuroevo.arrays import State
from neuroevo.data.categories import label_column, label_key
from neuroevo.data.table import Attributes

_MOST_LABELS, _MOST_MARKS = 30, 33
_HALF_RANGE = 3**0.5  # which gives even ranks a deviation of 1


@dataclass(frozen=True)
class Encoder:
    """A number stands as its rank among the fitted series', so that no extreme counts for much.

    Each label that several series have gets an input. What is unknown is 0 throughout.
    """

    labels: dict[str, list[str]]
    ranks: dict[str, list[list[float]]]  # some values, and the input for each
    spare: Attributes  # of the series that data.static lists, and the data did not hold

    @classmethod
    def of(cls, attributes: Attributes, series: Collection[str]) -> "Encoder":
        labels, ranks = dict[str, list[str]](), {}
        for name, by_series in attributes.items():
            values = [value for owner, value in by_series.items() if owner in series]
            counts = Counter(label_key(it) if isinstance(it, str) else it for it in values)
            if len(counts) > 1 and isinstance(values[0], str):
                common = [str(it) for it, count in counts.most_common(_MOST_LABELS) if count > 1]
                labels |= {name: common} if common else {}
            elif len(counts) > 1:
                ordered = np.sort(values)
                marks = np.unique(
                    np.quantile(ordered, np.linspace(0, 1, _MOST_MARKS), method="nearest")
                )
                places = np.searchsorted(ordered, marks) + np.searchsorted(ordered, marks, "right")
                ranks[name] = [marks.tolist(), ((places / len(values) - 1) * _HALF_RANGE).tolist()]
        spare = {
            name: {owner: value for owner, value in attributes[name].items() if owner not in series}
            for name in (*labels, *ranks)
        }
        return cls(labels, ranks, spare)

    @property
    def columns(self) -> list[str]:
        return [*self.labels, *self.ranks]

    @cached_property
    def names(self) -> tuple[str, ...]:
        labelled = (label_column(name, it) for name, own in self.labels.items() for it in own)
        return (*labelled, *self.ranks)

    def known(self, attributes: Attributes, series: str) -> Mapping[str, float | str]:
        sources = [
            (name, it.get(name, {})) for it in (self.spare, attributes) for name in self.columns
        ]
        return {name: own[series] for name, own in sources if series in own}

    def inputs(self, attributes: Attributes, series: str) -> tuple[float, ...]:
        known, inputs = self.known(attributes, series), list[float]()
        for name, labels in self.labels.items():
            inputs += [float(label_key(str(known.get(name, ""))) == label) for label in labels]
        for name, (marks, ranks) in self.ranks.items():
            value = known.get(name, "")
            inputs.append(0.0 if isinstance(value, str) else float(np.interp(value, marks, ranks)))
        return tuple(inputs)

    def state(self) -> State:
        return {"labels": self.labels, "ranks": self.ranks, "spare": self.spare}
