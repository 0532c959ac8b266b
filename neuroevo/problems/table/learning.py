"""What a table's search minimises, the cross-validated error of a network, and what it ends in."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, IntArray, State
from neuroevo.errors import NeuroevoError
from neuroevo.genomes.base import Genome
from neuroevo.genomes.design import NetworkDesign, NetworkSpace
from neuroevo.networks.architecture import Network
from neuroevo.problems import Trial
from neuroevo.problems.table.columns import Examples
from neuroevo.problems.table.encoding import SCALINGS, Encoding
from neuroevo.problems.table.model import Member, TableModel, softmax
from neuroevo.problems.table.settings import TableSettings
from neuroevo.runs.network_problem import NetworkProblem
from neuroevo.search.objective import GOOD_ENOUGH, digest, size_front
from neuroevo.training.auto import AutoTrainer
from neuroevo.training.engines import StopFlag, make_engine, warm_up
from neuroevo.training.job import CROSS_ENTROPY, Job

_FEWEST_ROWS = 5
_BATCH_ROWS = 10_000  # from which trainer=auto takes batches
_TOLERATED = 1.5  # times the best error, for a member of the ensemble


@dataclass(frozen=True, eq=False)
class TableDesign(NetworkDesign):
    scaling: str = SCALINGS[0]


class TableSpace(NetworkSpace):
    """An input is a place among the encoding's. They rank by their correlation with the target."""

    fixed_inputs = False
    traits: ClassVar = {"scaling": SCALINGS}

    def __init__(self, x: FloatArray, y: FloatArray) -> None:
        self.rows, self.inputs, self._outputs = len(x), tuple(range(x.shape[1])), y.shape[1]
        shared = np.abs((x - x.mean(axis=0)).T @ y) / np.outer(x.std(0), y.std(0)).clip(min=1e-12)
        self._ranks = (np.argsort(np.argsort(-shared.max(axis=1), kind="stable")) + 1).tolist()

    def outputs(self, inputs: Sequence[Any]) -> int:
        return self._outputs

    def ranks(self) -> list[int]:
        return self._ranks

    def design(self, *, same_outputs: bool = False, **fields: Any) -> TableDesign:
        return TableDesign(**fields)


class Candidate(NamedTuple):
    value: Any
    fitness: float
    connections: int
    network: Network | None = None  # of the first fold, for the value to inherit


class Learning(NetworkProblem):
    """It is given only the rows to learn from, so nothing of the test can reach the model."""

    space: TableSpace
    finishing_share, trains_networks = 0.15, True

    def __init__(self, examples: Examples, settings: TableSettings, notes: list[str]) -> None:
        target, classes, split = examples.target, examples.classes, settings.split
        if len(target) < _FEWEST_ROWS:
            raise NeuroevoError(
                f"There are {len(target)} sample(s) to learn from. Give at least {_FEWEST_ROWS}."
            )
        if len(classes) == 1:
            raise NeuroevoError(f"The target has one class, {classes[0]!r}. Give rows of another.")
        encoding = Encoding.learnt(examples.inputs, notes)
        units = (0.0, 1.0) if classes else (float(target.mean()), float(target.std()) or 1.0)
        reading, missing = examples.reading, dict(examples.codes)
        self.model = TableModel(encoding, (), examples.name, classes, units, reading, missing)
        codes = encoding.codes(examples.inputs, [])
        self.x = {scaling: encoding.inputs(codes, scaling) for scaling in SCALINGS}
        self.y = (target[:, None] - units[0]) / units[1]
        self.y = (self.y == np.arange(len(classes))).astype(float) if classes else self.y
        self.space = TableSpace(self.x[SCALINGS[0]], self.y)
        count = min(split.folds, len(target))
        folds = stratified_order(target, split.seed).argsort() % count
        judged = min(math.ceil(count * split.judged_rows / len(target)), count)
        self.held_out = [folds == fold for fold in range(judged)]
        self.engine, self.trainer = (
            make_engine(settings.engine, settings.device),
            settings.make_trainer(),
        )
        if classes and self.trainer.built_in and self.trainer.name == "lm":
            notes.append("SCG takes the place of LM, which cannot train on the cross-entropy.")
            self.trainer = replace(
                self.trainer, name="scg", epochs=self.trainer.epochs * AutoTrainer.scg_steps
            )
        self.batched, self.ensemble, self.seed = (
            self.engine.batched,
            settings.ensemble,
            settings.seed,
        )

    def before_search(self, announce: Callable[[str], None]) -> None:
        if self.engine.name == "fused":
            warm_up(announce)

    def trial(self, genome: Genome, value: Any, seed: int) -> tuple[int, Trial]:
        design = genome.decode(value)
        if not isinstance(design, TableDesign) or design.module:
            raise NeuroevoError(
                f"{type(genome).__name__} does not decode to a table's network. Choose another "
                "genome, or make each design with space.design(inputs=..., hidden=...)."
            )
        key = digest([seed, vars(design)])
        return key, Trial(design, key, value=value)

    def cost(self, trial: Trial) -> float:
        return self.architecture(trial.design).size

    def evaluate(self, trials: Sequence[Trial], stop: StopFlag) -> list[Candidate | None]:
        # Inherited weights have seen the other folds' rows, so only the first can judge them.
        folds = [self.held_out[: None if it.design.weights is None else 1] for it in trials]
        pairs = list(zip(trials, folds, strict=True))
        jobs = [self._job(it.design, it.seed, ~rows) for it, own in pairs for rows in own]
        networks = iter(self._train(jobs, stop))
        return [self._judged(it, own, [next(networks) for _ in own]) for it, own in pairs]

    def keep(self, solutions: Sequence[Candidate]) -> tuple[Candidate, ...]:
        ranked = sorted(solutions, key=lambda each: each.fitness)
        kept = set(map(id, [*ranked[: self.ensemble.size], *size_front(ranked)]))
        return tuple(each for each in ranked if id(each) in kept)

    def load(self, genome: Genome, state: State) -> Candidate:
        return Candidate(**state | {"value": genome.from_state(state["value"])})

    def finish_winners(
        self, designs: Sequence[Any], solutions: Sequence[Any], stop: StopFlag
    ) -> list[Any]:
        """The model: the chosen designs, trained again on all the rows while time allows."""
        pick, best = self.ensemble.pick, solutions[0].fitness
        allowed = best * {"ensemble": _TOLERATED, "smallest": GOOD_ENOUGH, "best": 1}[pick]
        chosen = [at for at, each in enumerate(solutions) if each.fitness <= allowed]
        if pick == "smallest":
            chosen.sort(key=lambda at: solutions[at].connections)
        members: list[Member] = []
        for at in chosen[: self.ensemble.size if pick == "ensemble" else 1]:
            member = self.member(designs[at], stop if members else StopFlag())
            members += [member] if member and not (members and stop.is_set()) else []
        if not members:
            raise NeuroevoError(
                "Training diverged. Lower trainer.learning_rate, or try trainer=scg."
            )
        return [replace(self.model, members=tuple(members))]

    def results(self, designs: Sequence[Any], solutions: Sequence[Any]) -> State:
        metric = CROSS_ENTROPY if self.model.classes else "rmse"
        return {"fitness": {"metric": metric, "value": solutions[0].fitness}}

    def member(self, design: TableDesign, stop: StopFlag) -> Member | None:
        job = self._job(design, digest([self.seed, vars(design)]), np.ones(len(self.y), bool))
        (network,) = self._train([job], stop)
        return Member(network, np.array(design.inputs), design.scaling) if network else None

    def _job(self, design: TableDesign, seed: int, rows: BoolArray) -> Job:
        x, shape = self.x[design.scaling][:, design.inputs], self.architecture(design)
        batches = len(self.y) * (len(self.y) >= _BATCH_ROWS)
        trainer, steps = self.trainer.for_job(1.0, design.rate, shape, batches)
        # Without a decay of its own, a network would learn a small table by heart.
        decay = design.weight_decay or trainer.weight_decay or 1 / len(self.y)
        stops_early = trainer.patience is not None and not rows.all()
        return Job(
            shape,
            x[rows],
            self.y[rows],
            replace(trainer, weight_decay=decay),
            seed if design.seed is None else design.seed,
            design.weights,
            validation=(x[~rows], self.y[~rows], None) if stops_early else None,
            loss=CROSS_ENTROPY if self.model.classes else "mse",
            steps=steps,
            precise=not batches,
        )

    def _train(self, jobs: Sequence[Job], stop: StopFlag) -> list[Network | None]:
        pairs = zip(jobs, self.engine.train(jobs, stop), strict=True)
        return [None if it.diverged else Network(job.architecture, it.weights) for job, it in pairs]

    def _judged(
        self, trial: Trial, folds: Sequence[BoolArray], networks: Sequence[Any]
    ) -> Candidate | None:
        if not all(networks):
            return None
        x = self.x[trial.design.scaling][:, trial.design.inputs]
        outputs = np.vstack([net(x[rows]) for net, rows in zip(networks, folds, strict=True)])
        y = np.vstack([self.y[rows] for rows in folds])
        if self.model.classes:
            error = cross_entropy(softmax(outputs), y.argmax(axis=1))
        else:
            error = self.model.units[1] * math.sqrt(np.mean((outputs - y) ** 2))
        size = networks[0].architecture.connections
        return Candidate(trial.value, error, size, networks[0]) if math.isfinite(error) else None


def cross_entropy(probabilities: FloatArray, classes: IntArray) -> float:
    return float(-np.log(probabilities[np.arange(len(classes)), classes].clip(min=1e-15)).mean())


def stratified_order(target: FloatArray, seed: int) -> IntArray:
    """The rows by their target, and else at random. Every nth of them is a fair sample."""
    return np.lexsort([np.random.default_rng(seed).random(len(target)), target])
