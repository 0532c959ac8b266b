"""A table in a file: hold out the test rows, search on the rest, and say how good the model is."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, State
from neuroevo.data.names import quote
from neuroevo.metrics import mae, nse, rmse
from neuroevo.problems import Problem
from neuroevo.problems.table.columns import Examples, read_examples
from neuroevo.problems.table.learning import Learning, TableDesign, cross_entropy, stratified_order
from neuroevo.problems.table.model import KIND, TableModel
from neuroevo.problems.table.settings import SplitSettings, TableSettings
from neuroevo.runs.container import write_state
from neuroevo.runs.files import write_csv
from neuroevo.runs.folder import MODEL
from neuroevo.runs.problem import Solver
from neuroevo.runs.terminal import counted, figure
from neuroevo.search.objective import digest, size_front
from neuroevo.training.stopping import StopFlag

TEST_PREDICTIONS = "test_predictions.csv"


class Table(Problem):
    recipe_key, settings_class, files = KIND, TableSettings, (TEST_PREDICTIONS,)
    defaults: ClassVar = {}

    def solver(self, settings: TableSettings) -> Solver:
        notes: list[str] = []
        examples = read_examples(settings.for_command(None).data, notes)
        return Solver(_Tested(examples, settings, notes), settings)


class _Tested(Learning):
    files = Table.files

    def __init__(self, examples: Examples, settings: TableSettings, notes: list[str]) -> None:
        held_out = _test_rows(examples, settings.split)
        self.examples, self.test, self.notes = examples, _rows(examples, held_out), notes
        super().__init__(_rows(examples, ~held_out), settings, notes)
        self.codes = self.model.encoding.codes(self.test.inputs, [])

    def data_digest(self) -> str:
        inputs = [[name, it.tolist()] for name, it in self.examples.inputs.items()]
        return str(digest([repr(inputs), self.examples.target, self.examples.classes]))

    def opening_lines(self) -> list[str]:
        examples, columns = self.examples, len(self.model.encoding.labels)
        kind = f"one of {len(examples.classes)} classes" if examples.classes else "a number"
        return [
            f"Read {counted(len(examples.target), 'row')}, of which {len(self.test.target):,} are "
            f"held out. {quote(examples.name)} is {kind}, from {counted(columns, 'column')}.",
            *(f"  {note}" for note in self.notes),
        ]

    def finish_winners(
        self, designs: Sequence[Any], solutions: Sequence[Any], stop: StopFlag
    ) -> list[Any]:
        winners = super().finish_winners(designs, solutions, stop)
        self.outputs = winners[0](self.codes)
        return winners

    def results(self, designs: Sequence[Any], solutions: Sequence[Any]) -> State:
        model: TableModel = designs[0]
        best, names = model.members[0], model.encoding.names
        linear = self.member(TableDesign(self.space.inputs, ()), StopFlag())
        usual = self.y.mean(axis=0) * model.units[1] + model.units[0]
        baselines = {"constant": np.tile(usual, (len(self.codes), 1))}
        baselines |= {"linear": replace(model, members=(linear,))(self.codes)} if linear else {}
        return super().results(designs, solutions) | {
            "test": self._scores(self.outputs),
            "baselines": {name: self._scores(outputs) for name, outputs in baselines.items()},
            "network": {
                "inputs": [names[place] for place in best.inputs],
                "hidden": list(best.network.architecture.hidden),
                "connections": best.network.architecture.connections,
            },
            "ensemble_size": len(model.members),
            "front": [[each.fitness, each.connections] for each in size_front(solutions)],
        }

    def summary_lines(self, results: State) -> list[str]:
        name, score = next(iter(results["test"].items()))
        if score is None:
            return ["No rows were held out, so there is no test."]
        others = (
            f"{figure(it[name])} for a {kind} model" for kind, it in results["baselines"].items()
        )
        return [
            f"On the {counted(len(self.codes), 'row')} held out, {name.replace('rmse', 'RMSE')} is "
            f"{figure(score)}, against {' and '.join(others)}."
        ]

    def write(self, folder: Path, designs: Sequence[Any]) -> None:
        model, test = designs[0], self.test
        write_state(folder / MODEL, "model", model.state())
        frame = model.frame(self.outputs)
        observed = [test.classes[int(at)] for at in test.target] if test.classes else test.target
        frame.insert(0, "observed", observed)
        frame.insert(0, "line", test.lines)
        write_csv(folder / TEST_PREDICTIONS, frame)

    def report_pictures(self, designs: Sequence[Any]) -> dict[str, Any]:
        from neuroevo.problems.table.charts import pictures

        shown = pictures(self.test, self.outputs) if len(self.codes) else {}
        return shown | ({"Notes on the data": self.notes} if self.notes else {})

    def _scores(self, outputs: FloatArray) -> dict[str, float | None]:
        target = self.test.target
        scores: dict[str, Any] = {
            "accuracy": lambda: float(np.mean(outputs.argmax(axis=1) == target)),
            "cross_entropy": lambda: cross_entropy(outputs, target.astype(int)),
        }
        if not self.test.classes:
            measures = {"rmse": rmse, "mae": mae, "r2": nse}
            scores = {
                name: lambda it=it: it(target, outputs[:, 0]) for name, it in measures.items()
            }
        return {name: score() if len(target) else None for name, score in scores.items()}


def _test_rows(examples: Examples, split: SplitSettings) -> BoolArray:
    """Spread evenly over the classes, or over the range of the target."""
    target, rng = examples.target, np.random.default_rng(split.seed)
    order, count = stratified_order(target, split.seed), round(split.test * len(target))
    edges = np.linspace(0, len(target), count + 1).round().astype(int)
    held_out = np.zeros(len(target), bool)
    held_out[order[rng.integers(edges[:-1], edges[1:])]] = True
    if examples.classes:  # Each keeps a row to be learnt from.
        held_out &= np.isin(target, target[~held_out])
    return held_out


def _rows(examples: Examples, rows: BoolArray) -> Examples:
    inputs = {name: values[rows] for name, values in examples.inputs.items()}
    lines = None if examples.lines is None else examples.lines[rows]
    return replace(examples, inputs=inputs, target=examples.target[rows], lines=lines)
