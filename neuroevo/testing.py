"""The contracts that every plugin keeps, built-in or not, for authors to call from their tests.

Each check takes what a configuration takes: a registered name, an import path, a class, or a
mapping with options. It raises AssertionError at the first breach.
"""

import copy
import json
import math
import os
import zlib
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.genomes import GeneGenome, Genome, LayersForm, VectorForm
from neuroevo.metrics import loss_function
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.operators.base import ROLES, Context, Individual, Mutation
from neuroevo.problems.forecast.features.design import Design, SearchSpace
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.runs.container import encode_state, read_state
from neuroevo.runs.files import json_text
from neuroevo.runs.folder import MODEL, REPORT, RunFolder
from neuroevo.search import Population, SearchSettings
from neuroevo.search.events import Generation
from neuroevo.settings import make_settings
from neuroevo.training.engines import make_engine
from neuroevo.training.job import Job, Trainer

__all__ = [
    "check_activation",
    "check_genome",
    "check_metric",
    "check_operator",
    "check_problem",
    "check_trainer",
]

_SPACE = SearchSpace(
    inputs=tuple(Input(column, lag) for column in (0, 1) for lag in range(6)),
    task=Task("flow", inputs=("rain",), horizon=3, seasons=(12,), season=12),
    rows=200,
    relevance=(0.5,) * 12,
    nonnegative=True,
)
_GENOMES = ("bitstring", "digits", "neurons", "mixed", {"name": "vector", "size": 4})
_SAMPLES = 25
_GENERATIONS = 6


def check_operator(operator: Any, genome: Any = None) -> None:
    """Runs searches with the operator, on `genome` or else on each built-in one that it fits."""
    built = plugins.build("operator", operator)
    roles = [role.__name__.lower() for role in ROLES if isinstance(built, role)]
    _require(roles, "An operator must subclass one of the roles in neuroevo.operators.")
    genomes = [plugins.build("genome", spec, _SPACE) for spec in ([genome] if genome else _GENOMES)]
    fitting = [each for each in genomes if all(isinstance(each, form) for form in built.needs)]
    _require(fitting, "The operator fits none of the genomes tried. Pass one as `genome`.")
    plain = SearchSettings(population_size=max(8, built.smallest_population), mutation=_Copy)
    for role in roles:
        for each in fitting:
            _check_search(each, replace(plain, **{role: operator}))
            if role == "selection":
                _check_selection(built, each, plain.population_size)


def check_genome(genome: Any) -> None:
    """Samples, decodes, saves and evolves the genome's values on a small forecasting problem."""
    built = plugins.build("genome", genome, _SPACE)
    _require(isinstance(built, Genome), "A genome must subclass neuroevo.genomes.Genome.")
    rng = np.random.default_rng(0)
    first = built.initial(_SAMPLES, rng)
    _require(len(first) == _SAMPLES, "initial() must give as many values as it is asked for.")
    values = [*first, *(built.sample(rng) for _ in range(_SAMPLES))]
    _require(len(set(map(built.key, values))) > 1, "sample() must give different values.")
    _require(0 <= built.diversity(values) <= 1, "diversity() must lie from 0 to 1.")
    for value in values:
        _require(
            built.key(built.repair(value, rng)) == built.key(value),
            "A sampled value must be valid, and repair() must leave a valid value alone.",
        )
        _check_design(built, value)
        _check_forms(built, _after_training(built, value), rng)
    _check_search(built, SearchSettings(population_size=8, mutation="resample"))


def check_problem(problem: Any, **settings: Any) -> None:
    """Solves it three times on a small budget: alone, on two workers, and from a saved state.

    `settings` are those that it needs besides its own, such as `genome={"size": 3}`.
    """
    small = {"search.population_size": 6, "search.generations": 3, "workers": 1}
    made = make_settings(problem=problem, **small | settings)
    states: list[bytes] = []

    def solve(folder: Path, workers: int, state: State | None = None) -> str:
        solver = made.make_problem().solver(made.override({"workers": workers}))

        def save(event: object) -> None:
            if isinstance(event, Generation):
                states.append(encode_state("checkpoint", solver.state()))

        solver.begin(save, state)
        metrics = solver.solve(RunFolder(folder), 0.0).metrics
        _require(metrics["fitness"]["value"] is not None, "A problem must report its fitness.")
        unlisted = set(os.listdir(folder)) - {MODEL, REPORT, *solver.problem.files}
        _require(not unlisted, f"A problem must list {unlisted} in its `files`.")
        return json_text(metrics | {"search_seconds": None})

    with TemporaryDirectory() as scratch:
        folder, file = Path(scratch, "run"), Path(scratch, "state")
        folder.mkdir()
        alone = solve(folder, 1)
        cause = "draw only from the trial's seed, and change nothing while scoring."
        _require(solve(folder, 2) == alone, f"The result must not depend on the workers: {cause}")
        file.write_bytes(states[0])
        resumed = solve(folder, 1, read_state(file, "checkpoint"))
        _require(resumed == alone, f"A resumed run must equal an unbroken one: {cause}")


def check_trainer(trainer: Any) -> None:
    """Fits a small, partly connected network twice."""
    trainer_class, options = plugins.resolve("trainer", trainer)
    _require(
        isinstance(trainer_class, type) and issubclass(trainer_class, Trainer),
        "A trainer must subclass neuroevo.training.job.Trainer.",
    )
    built = trainer_class(**{"name": plugins.label(trainer), "epochs": 30, **options})
    x = np.random.default_rng(0).uniform(-1, 1, (64, 2))
    y = 1 + x[:, :1] - 0.5 * x[:, 1:]
    shape = Architecture(2, (3,), mask=np.arange(13) != 0)
    job = Job(shape, x, y, built, seed=0, weights=shape.initial_weights(0))
    first, second = (make_engine(device="cpu").train([job])[0].weights for _ in range(2))
    before, after = (
        np.mean((Network(shape, weights)(x) - y) ** 2)
        for weights in (shape.initial_weights(0), first)
    )
    _require(after < before, "Training must lower the error.")
    _require(first[0] == 0, "An absent connection must stay absent.")
    _require(np.array_equal(first, second), "Training must depend on nothing but its seed.")


def check_metric(metric: Any) -> None:
    """Scores a perfect and a poor forecast."""
    loss = loss_function(metric)
    observed = np.random.default_rng(0).uniform(1, 2, 50)
    forecast = 1.5 * observed[::-1]
    originals = observed.copy(), forecast.copy()
    perfect, poor = loss(observed, observed), loss(observed, forecast)
    _require(math.isfinite(perfect) and math.isfinite(poor), "A metric must give a finite number.")
    _require(perfect < poor, "A perfect forecast must score best. Is higher_is_better needed?")
    _require(np.array_equal(originals, (observed, forecast)), "A metric must not change its input.")


def check_activation(activation: Any) -> None:
    """Applies it near and far from zero, and holds its gradient to finite differences."""
    import torch

    function = plugins.build("activation", activation)
    x = torch.linspace(-30, 31, 48, dtype=torch.float64).reshape(2, 4, 6)
    y = function(given := x.clone())
    _require(given.equal(x), "An activation must not change its input.")
    _require(y.dtype == x.dtype and y.isfinite().all(), "It must give finite numbers of that type.")
    alone = torch.stack([function(each) for each in x.reshape(-1, 1, 1)]).flatten()
    same = alone.shape == y.flatten().shape and alone.allclose(y.flatten())
    _require(same, "An activation must take each number on its own, with no randomness.")
    right = torch.autograd.gradcheck(function, x.requires_grad_(), raise_exception=False)
    _require(right, "Autograd must give an activation's true gradient.")


class _Copy(Mutation):
    """Leaves all change to the operator that is being checked."""

    def mutate(self, value: Any, context: Context) -> Any:
        return value


def _require(condition: object, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _text(state: Any) -> str:
    def as_list(array: Any) -> Any:
        _require(isinstance(array, np.ndarray), "A state may hold only JSON values and arrays.")
        return array.tolist()

    return json.dumps(state, default=as_list)


def _after_training(genome: Genome, value: Any) -> Any:
    """The value as it would be after training, with made-up weights."""
    design = genome.decode(value)
    if not isinstance(design, Design) or design.module is not None:
        return value
    shape = _SPACE.architecture(design)
    return genome.inherit(value, Network(shape, shape.initial_weights(shape.size)))


def _evolve(population: Population, generations: int) -> str:
    genome = population.genome
    while population.generation < generations:
        before = _text(population.state())
        asked = population.ask()
        _require(_text(population.state()) == before, "Values must not be changed in place.")
        for value in asked:
            _check_design(genome, value)
        fitnesses = [zlib.crc32(_text(genome.to_state(value)).encode()) / 2**32 for value in asked]
        fitnesses[0] = math.nan
        population.tell(fitnesses, [_after_training(genome, value) for value in asked])
        _require(
            len(population.individuals) <= population.settings.population_size,
            "Survival must not make the population grow.",
        )
    return _text(population.state())


def _check_search(genome: Genome, settings: SearchSettings) -> None:
    unbroken = _evolve(Population(genome, settings, seed=0), _GENERATIONS)
    halted, resumed = Population(genome, settings, seed=0), Population(genome, settings, seed=1)
    _evolve(halted, _GENERATIONS // 2)
    resumed.restore(copy.deepcopy(halted.state()))
    _require(
        _evolve(resumed, _GENERATIONS) == unbroken,
        "A resumed search must equal an unbroken one: draw only from the generator that is passed, "
        "remember only through next_state(), and save all of a value in to_state().",
    )


def _check_selection(selection: Any, genome: Genome, size: int) -> None:
    rng = np.random.default_rng(0)
    members = [Individual(genome.sample(rng), float(rank)) for rank in range(size)]
    for count in (1, 3 * size):
        chosen = selection.select(count, Context(genome, rng, members, generation=1))
        _require(
            len(chosen) == count and set(chosen) <= set(members),
            "select() must give `count` members of the population.",
        )


def _check_design(genome: Genome, value: Any) -> None:
    design = genome.decode(value)
    if not isinstance(design, Design):
        return
    _require(design.inputs or design.calendar, "A design needs at least one input.")
    if design.module is None:
        size = _SPACE.architecture(design).size
        _require(
            design.weights is None or design.weights.shape == (size,),
            "A design's weights must fit its architecture.",
        )


def _check_forms(genome: Any, value: Any, rng: np.random.Generator) -> None:
    key = genome.key(value)
    _require(
        genome.key(genome.from_state(genome.to_state(value))) == key,
        "from_state() must undo to_state().",
    )
    if isinstance(genome, GeneGenome):
        genes = genome.genes(value)
        _require(
            all(0 <= gene < levels for gene, levels in zip(genes, genome.levels, strict=False)),
            "Each gene must lie within its levels.",
        )
        _require(genome.key(genome.with_genes(value, genes)) == key, "with_genes() must keep them.")
    if isinstance(genome, VectorForm):
        vector = genome.vector(value)
        _require(((vector >= 0) & (vector <= 1)).all(), "A vector must lie in the unit cube.")
        _require(
            np.allclose(genome.vector(genome.with_vector(value, vector)), vector),
            "with_vector() must undo vector().",
        )
        for corner in (np.zeros_like(vector), np.ones_like(vector)):
            _check_repaired(genome, genome.with_vector(value, corner), rng)
    if isinstance(genome, LayersForm):
        kept = [np.arange(len(layer)) == 0 for layer in genome.strengths(value)]
        _check_repaired(genome, genome.keep_neurons(value, kept) if kept else value, rng)


def _check_repaired(genome: Any, value: Any, rng: np.random.Generator) -> None:
    _check_design(genome, genome.repair(value, rng))
