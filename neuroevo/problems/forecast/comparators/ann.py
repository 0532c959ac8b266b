"""A network with one tanh layer, its size found by trying each in turn."""

from neuroevo.arrays import FloatArray, State
from neuroevo.networks.architecture import Architecture, Network
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings
from neuroevo.problems.forecast.comparators.windowed import Samples, WindowedModel
from neuroevo.training.engines import make_engine
from neuroevo.training.job import Job, Trainer


class Ann(WindowedModel):
    kind = "ann"

    @staticmethod
    def choose(
        train: Samples, validation: Samples, seed: int, options: ComparatorSettings
    ) -> State:
        def error(design: State) -> float:
            network = Network.from_state(Ann.learn(design, train))
            return validation.error(network(validation.x)[:, 0])

        ann = options.ann
        return min(
            ({"hidden": n, "epochs": ann.epochs, "seed": seed} for n in ann.hidden), key=error
        )

    @staticmethod
    def learn(design: State, samples: Samples) -> State:
        architecture = Architecture(samples.x.shape[1], (design["hidden"],))
        trainer = Trainer(name="scg", epochs=design["epochs"], patience=None, weight_decay=0.0)
        job = Job(architecture, samples.x, samples.y[:, None], trainer, design["seed"])
        [trained] = make_engine(device="cpu").train([job])
        return Network(architecture, trained.weights).state()

    def predict(self, x: FloatArray) -> FloatArray:
        return Network.from_state(self.parameters)(x)[:, 0]

    def describe(self) -> str:
        return f"a network of {self.design['hidden']} tanh neurons on {self._inputs_in_words()}"
