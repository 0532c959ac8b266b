import numpy as np
import pytest

from neuroevo.networks.activations import ACTIVATIONS
from neuroevo.networks.architecture import Architecture
from neuroevo.training.engines import make_engine
from neuroevo.training.job import Job


@pytest.fixture(params=["fused", "torch"])
def engine(request):
    return make_engine(request.param, "cpu")


@pytest.fixture
def make_job():
    """A smooth regression for a given network."""

    def make(architecture, trainer, rows=90, seed=0, **options):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(rows, architecture.inputs))
        mixing = rng.normal(size=(architecture.inputs, architecture.outputs))
        y = np.sin(x @ mixing / architecture.inputs**0.5)
        return Job(architecture, x, y, trainer, seed, **options)

    return make


@pytest.fixture
def random_job():
    """A job that draws every feature at random: depth, mask, skip, importance, loss, validation."""

    def make(seed, trainer, **fixed):
        rng = np.random.default_rng(seed)
        shape = {
            "inputs": int(rng.integers(1, 10)),
            "hidden": tuple(rng.integers(1, 10, fixed.get("depth", seed % 4))),
            "outputs": fixed.get("outputs", int(rng.choice([1, 1, 2, 5]))),
            "activation": fixed.get("activation", list(ACTIVATIONS)[seed // 4 % 4]),
            "skip": fixed.get("skip", bool(rng.integers(2))),
        }
        size = Architecture(**shape).size
        architecture = Architecture(**shape, mask=rng.random(size) < 0.7 if seed % 3 == 0 else None)

        def rows(count):
            x = rng.normal(size=(count, architecture.inputs))
            y = np.tanh(x[:, :1]) + 0.3 * rng.normal(size=(count, architecture.outputs))
            importance = rng.random(y.shape) * (rng.random(y.shape) < 0.9)
            if rng.integers(2):
                return np.asfortranarray(x), y, None
            return x, np.where(importance > 0, y, np.nan), importance

        x, y, importance = rows(fixed.get("rows") or int(rng.choice([7, 33, 128, 300])))
        return Job(
            architecture,
            x,
            y,
            trainer,
            seed,
            weights=rng.normal(scale=0.4, size=size),
            importance=importance,
            validation=rows(40) if fixed.get("validated", rng.integers(2)) else None,
            loss=(loss := fixed.get("loss", str(rng.choice(["mse", "mae", "pinball"])))),
            levels=tuple(rng.uniform(0.02, 0.98, architecture.outputs * (loss == "pinball"))),
        )

    return make
