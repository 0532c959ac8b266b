"""CMA-ES as a mutation that learns, after Hansen's tutorial (arXiv:1604.00772).

The `cma` and `cmaes` packages save their state only by pickle, and a checkpoint must be data.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, State
from neuroevo.checks import check_choice, check_count, check_range
from neuroevo.genomes.base import VectorForm
from neuroevo.operators.base import Context, Individual, Mutation, fitness_of

_LARGEST_FULL = 100  # dimensions, under diagonal=auto
_EDGE = 0.05  # of the unit cube, within which a step bends toward the bound
# A run is over when its steps or its gains are lost in rounding, or its shape is degenerate.
_LEAST_STEP, _LEAST_GAIN, _MOST_ELONGATION = 1e-14, 1e-12, 1e7
# For the median coordinate. Longer steps fold into an even spread, from which nothing is learnt.
_MOST_STEP = 0.25


@dataclass(frozen=True)
class CovarianceAdaptation(Mutation):
    """Replaces each child by a draw from a normal distribution that follows the best so far.

    It starts at the best of the first generation, or of `samples` random values if those are more,
    with the deviation `sigma` as a share of the range. `diagonal` learns only each coordinate's own
    scale, in linear time. Once it has converged, or `patience` updates have gained nothing, it
    starts again elsewhere, up to `restarts` times. Each time its sample gets `growth` times as
    large, and so takes more generations to fill.
    """

    needs = (VectorForm,)

    sigma: float = 0.2
    diagonal: bool | str = "auto"
    restarts: int = 9
    growth: int = 2
    samples: int = 0
    patience: int | None = None

    def __post_init__(self) -> None:
        check_range("sigma", self.sigma, 1e-12)
        check_choice("diagonal", str(self.diagonal).lower(), ("auto", "true", "false"))
        check_count("restarts", self.restarts, 0)
        check_count("growth", self.growth, 1, 10)
        check_count("samples", self.samples, 0)
        if self.patience is not None:
            check_count("patience", self.patience, 2)

    @property
    def smallest_population(self) -> int:
        return 4

    def mutate(self, value: Any, context: Context) -> Any:
        state = context.state
        if "draws" not in state:
            return context.genome.sample(context.rng)
        draw = state["draws"][context.place % len(state["draws"])]
        point = state["mean"] + state["sigma"] * _shaped(draw, state["root"])
        return context.genome.with_vector(value, _folded(point))

    def next_state(self, scored: Sequence[Individual], context: Context) -> Mapping[str, Any]:
        genome, rng, state = context.genome, context.rng, dict(context.state)
        if "draws" not in state:
            best = min(scored, key=fitness_of)
            if best.fitness <= state.get("best", math.inf):
                state |= {"best": best.fitness, "mean": genome.vector(best.value)}
            if (context.generation + 1) * len(scored) < self.samples:
                return state
            state = self._start(state["mean"], 0)
        else:
            draws = state["draws"][np.arange(len(scored)) % len(state["draws"])]
            state["sample"] = np.vstack([state["sample"], draws])
            state["fitness"] = np.append(state["fitness"], [each.fitness for each in scored])
        if len(state["sample"]) >= max(len(scored) * self.growth ** state["restarts"], 4):
            count, size = state["sample"].shape
            patience = self.patience or 100 + math.ceil(100 * size**1.5 / count)
            state["bests"] = np.append(state["bests"], state["fitness"].min())[-patience:]
            over, state = _is_over(state, patience), _updated(state)
            if over and state["restarts"] < self.restarts:
                state = self._start(genome.vector(genome.sample(rng)), state["restarts"] + 1)
        return state | {"draws": rng.standard_normal((len(context.population), len(state["mean"])))}

    def logged_figures(self, state: Mapping[str, Any]) -> Mapping[str, float]:
        widest, narrowest = state.get("sigma", self.sigma) * state.get("axes", np.ones(2))
        return {
            "widest_step": widest,
            "narrowest_step": narrowest,
            "restarts": state.get("restarts", 0),
        }

    def _start(self, mean: FloatArray, restarts: int) -> State:
        size, choice = len(mean), str(self.diagonal).lower()
        diagonal = size > _LARGEST_FULL if choice == "auto" else choice == "true"
        unit = np.ones(size) if diagonal else np.eye(size)
        return {
            "mean": mean,
            "sigma": self.sigma,
            "covariance": unit,
            "root": unit,
            "axes": np.ones(2),
            "path": np.zeros(size),
            "step_path": np.zeros(size),
            "sample": np.empty((0, size)),
            "fitness": np.empty(0),
            "bests": np.empty(0),
            "updates": 0,
            "restarts": restarts,
        }


class _Rates(NamedTuple):
    weights: FloatArray  # by rank; those of the worse half are negative
    mass: float  # the tutorial's mu_eff
    step_path: float  # c_sigma
    damping: float  # d_sigma
    path: float  # c_c
    rank_one: float  # c_1
    rank_mu: float  # c_mu


@lru_cache(maxsize=64)
def _rates(size: int, count: int, diagonal: bool) -> _Rates:
    raw = math.log((count + 1) / 2) - np.log(np.arange(1, count + 1))
    good, bad = raw[raw > 0], raw[raw <= 0]
    mass, bad_mass = (float(each.sum() ** 2 / (each @ each)) for each in (good, bad))
    haste = (size + 2) / 3 if diagonal else 1  # Ros and Hansen (2008): there is less to learn
    one = haste * 2 / ((size + 1.3) ** 2 + mass)
    mu = min(1 - one, haste * 2 * (mass - 1.75 + 1 / mass) / ((size + 2) ** 2 + mass))
    # The last limit keeps the covariance positive.
    against = min(1 + one / mu, 1 + 2 * bad_mass / (mass + 2), (1 - one - mu) / (size * mu))
    step_path = (mass + 2) / (size + mass + 3)
    return _Rates(
        weights=np.concatenate([good / good.sum(), -against * bad / bad.sum()]),
        mass=mass,
        step_path=step_path,
        damping=1 + step_path + 2 * max(math.sqrt((mass - 1) / (size + 1)) - 1, 0),
        path=(4 + mass / size) / (size + 4 + 2 * mass / size),
        rank_one=one,
        rank_mu=mu,
    )


def _updated(state: State) -> State:
    """The distribution, moved and reshaped by its sample of standard normal draws."""
    draws = state["sample"][np.argsort(state["fitness"], kind="stable")]
    (count, size), diagonal, updates = draws.shape, state["root"].ndim == 1, state["updates"] + 1
    rates, steps = _rates(size, count, diagonal), _shaped(draws, state["root"])
    good = rates.weights.clip(min=0)

    def followed(path: FloatArray, rate: float, move: FloatArray) -> FloatArray:
        return (1 - rate) * path + math.sqrt(rate * (2 - rate) * rates.mass) * move

    step_path = followed(state["step_path"], rates.step_path, good @ draws)
    length = np.linalg.norm(step_path) / (
        math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2))
    )
    # While sigma is far too small, the path would stretch the covariance in its place.
    steady = length < (1.4 + 2 / (size + 1)) * math.sqrt(1 - (1 - rates.step_path) ** (2 * updates))
    path = followed(state["path"], rates.path, steady * good @ steps)

    weights = rates.weights * np.where(good > 0, 1, size / (draws**2).sum(axis=1))
    lines, shares = np.vstack([path, steps]), np.append(rates.rank_one, rates.rank_mu * weights)
    kept = 1 - rates.rank_one * (1 - (not steady) * rates.path * (2 - rates.path))
    kept -= rates.rank_mu * rates.weights.sum()
    learnt = shares @ lines**2 if diagonal else (lines.T * shares) @ lines
    covariance = kept * state["covariance"] + learnt
    # The shape changes slowly, so in many dimensions it is decomposed only now and then.
    stale = not diagonal and updates % (size // _LARGEST_FULL + 1)
    root, axes = (state["root"], state["axes"]) if stale else _decomposed(covariance)
    usual = math.sqrt(np.median(root**2 if diagonal else (root**2).sum(axis=0)))
    sigma = state["sigma"] * math.exp(min(rates.step_path / rates.damping * (length - 1), 1))
    return state | {
        "mean": state["mean"] + state["sigma"] * good @ steps,
        "sigma": max(min(sigma, _MOST_STEP / usual) * axes[0], 0.1 * _LEAST_STEP),
        # The scale is all moved into sigma, or a very long run would overflow.
        "covariance": covariance / axes[0] ** 2,
        "root": root / axes[0],
        "axes": axes / axes[0],
        "path": path / axes[0],
        "step_path": step_path,
        "updates": updates,
        "sample": draws[:0],
        "fitness": np.empty(0),
    }


def _decomposed(covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The symmetric square root, and the lengths of the longest and the shortest axis."""
    values, vectors = (covariance, None) if covariance.ndim == 1 else np.linalg.eigh(covariance)
    lengths = np.sqrt(values.clip(min=values.max() * 1e-16))
    root = lengths if vectors is None else (vectors * lengths) @ vectors.T
    return root, np.array([lengths.max(), lengths.min()])


def _is_over(state: State, patience: int) -> bool:
    (count, size), bests = state["sample"].shape, state["bests"]
    widest, narrowest = state["sigma"] * state["axes"]
    span = 10 + math.ceil(30 * size / count)
    flat = len(bests) >= span and np.allclose(bests[-span:], bests[-1], rtol=_LEAST_GAIN, atol=0)
    half = patience // 2
    stuck = len(bests) == patience and np.median(bests[half:]) >= np.median(bests[:half])
    return bool(flat or stuck) or not _LEAST_STEP < widest < _MOST_ELONGATION * narrowest


def _shaped(draws: FloatArray, root: FloatArray) -> FloatArray:
    return draws * root if root.ndim == 1 else draws @ root


def _folded(point: FloatArray) -> FloatArray:
    """Into the unit cube, by mirrors with rounded edges: an optimum on a bound is then smooth."""
    if point.min() >= _EDGE and point.max() <= 1 - _EDGE:
        return point
    span = 1 + 2 * _EDGE
    mirrored = span - np.abs((point + _EDGE) % (2 * span) - span) - _EDGE
    low, high = (_EDGE - mirrored).clip(min=0), (mirrored - 1 + _EDGE).clip(min=0)
    return mirrored + (low**2 - high**2) / (4 * _EDGE)
