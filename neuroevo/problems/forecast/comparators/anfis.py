"""ANFIS (Jang 1993): first-order Sugeno rules, found by clustering and tuned by hybrid learning."""

import warnings
from collections.abc import Iterator
from itertools import islice, product

import numpy as np
import torch
from scipy.cluster.vq import kmeans2

from neuroevo.arrays import FloatArray, State
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings
from neuroevo.problems.forecast.comparators.windowed import Samples, WindowedModel

# A rule that few rows fire has too few to fix its coefficients. Validation picks the restraint.
_RIDGES = (1e-7, 1e-3, 1e-1)
_FIRST_STEP = 0.02


class Sugeno(torch.nn.Module):
    """Rule k: if each input is near `centres[k]`, the output is `consequents[k] @ [inputs, 1]`."""

    consequents: torch.Tensor

    def __init__(self, centres: FloatArray, widths: FloatArray, consequents: FloatArray) -> None:
        super().__init__()
        self.centres = torch.nn.Parameter(torch.tensor(centres))
        self.log_widths = torch.nn.Parameter(torch.tensor(widths).log())
        self.register_buffer("consequents", torch.tensor(consequents))

    def regressors(self, x: torch.Tensor) -> torch.Tensor:
        """Each rule's share of the firing times [inputs, 1]: the output is linear in these."""
        distances = (x[:, None] - self.centres) / self.log_widths.exp()
        # A product of Gaussian memberships underflows far from every rule; its logarithm does not.
        shares = torch.softmax(-0.5 * distances.square().sum(dim=2), dim=1)
        padded = torch.nn.functional.pad(x, (0, 1), value=1)
        return (shares[:, :, None] * padded[:, None]).flatten(1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.regressors(x) @ self.consequents.flatten()

    def predict(self, x: FloatArray) -> FloatArray:
        with torch.no_grad():
            return self(torch.tensor(x)).numpy()

    def arrays(self) -> State:
        return {
            "centres": self.centres.detach().numpy().copy(),
            "widths": self.log_widths.detach().exp().numpy(),
            "consequents": self.consequents.numpy().copy(),
        }


def _clustered(x: FloatArray, rules: int, seed: int) -> Sugeno:
    rules = min(rules, len(np.unique(x, axis=0)))
    with warnings.catch_warnings(action="ignore"):  # an empty cluster keeps its first centre
        centres, _ = kmeans2(x, rules, minit="++", seed=np.random.default_rng(seed))
    widths = np.tile(np.maximum(x.std(axis=0), 0.01), (rules, 1))
    return Sugeno(centres, widths, np.zeros((rules, x.shape[1] + 1)))


def _hybrid_learning(samples: Samples, rules: int, ridge: float, seed: int) -> Iterator[Sugeno]:
    """The system after each epoch: consequents by least squares, then memberships by gradient."""
    system = _clustered(samples.x, rules, seed)
    x, y = torch.tensor(samples.x), torch.tensor(samples.y)
    premises = [system.centres, system.log_widths]
    penalty = ridge * torch.eye(system.consequents.numel(), dtype=x.dtype)
    step, previous = _FIRST_STEP, np.inf
    while True:
        with torch.enable_grad():
            regressors = system.regressors(x)
            fixed = regressors.detach()
            solution = torch.linalg.solve(fixed.T @ fixed + penalty, fixed.T @ y)
            loss = (regressors @ solution - y).square().mean()
        system.consequents.copy_(solution.view_as(system.consequents))
        yield system

        # Steps have a set length, which grows while the error falls.
        step, previous = step * (1.1 if loss.item() < previous else 0.5), loss.item()
        gradients = torch.autograd.grad(loss, premises)
        length = float(torch.cat(gradients).norm()) or 1.0
        with torch.no_grad():
            for premise, gradient in zip(premises, gradients, strict=True):
                premise.sub_(gradient, alpha=step / length)


class Anfis(WindowedModel):
    kind = "anfis"

    @staticmethod
    def choose(
        train: Samples, validation: Samples, seed: int, options: ComparatorSettings
    ) -> State:
        trials = [
            (validation.error(system.predict(validation.x)), rules, epochs, ridge)
            for rules, ridge in product(options.anfis.rules, _RIDGES)
            for epochs, system in enumerate(
                islice(_hybrid_learning(train, rules, ridge, seed), options.anfis.epochs + 1)
            )
        ]
        _, rules, epochs, ridge = min(trials)
        return {"rules": rules, "epochs": epochs, "ridge": ridge, "seed": seed}

    @staticmethod
    def learn(design: State, samples: Samples) -> State:
        systems = _hybrid_learning(samples, design["rules"], design["ridge"], design["seed"])
        return next(islice(systems, design["epochs"], None)).arrays()

    def module(self) -> Sugeno:
        return Sugeno(**self.parameters)

    def predict(self, x: FloatArray) -> FloatArray:
        return self.module().predict(x)

    def describe(self) -> str:
        labels, task = self.windows.labels(), self.windows.task
        rules = [self.parameters[key] for key in ("centres", "widths", "consequents")]
        lines = [f"{len(rules[0])} Sugeno rules on {self._inputs_in_words()}"]
        for centres, widths, (*slopes, constant) in zip(*rules, strict=True):
            premises = zip(labels, centres, widths, strict=True)
            condition = " and ".join(f"{name} is {c:.2f}±{w:.2f}" for name, c, w in premises)
            terms = zip(slopes, labels, strict=True)
            outcome = "".join(f" {'-' if s < 0 else '+'} {abs(s):.3f} {name}" for s, name in terms)
            lines.append(
                f"if {condition} then {task.target}(t+{task.stride}) = {constant:.3f}{outcome}"
            )
        return "\n".join(lines)
