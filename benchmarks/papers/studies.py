"""What each paper reports, and the trial of ours that stands beside it."""

from typing import NamedTuple

from benchmarks.papers.runs import Trial

VEHICLES = "series/vehicles_hourly.csv"
CHARVAK = "rivers/tenday/uz_charvak_inflow.csv"
ON_TEST = {"fitness.period": "test", "split.validation": 0}
# The validation block stays, to stop the training early.
ON_TEST_WITH_STOPPING = {"fitness.period": "test"}
RAIN_ONLY = {"data.inputs": ["precip"]}
ON_VALIDATION = {"fitness.period": "validation", "split.validation": 0.25}
ONE_LAYER = {"genome.layers": 1, "genome.max_neurons": 28, "trainer.weight_decay": 1e-4}


class Row(NamedTuple):
    label: str
    trial: Trial
    figure: str  # a key of a run's figures
    paper: float | None = None
    target: float | None = None  # to stay under; for a gain, to exceed


def _reservoir(case: int, inputs: str, rmse: float) -> Row:
    """The paper's AR(1) has a test RMSE of 58.9."""
    trial = Trial(f"eann_reservoir_{case}", CHARVAK)
    return Row(f"Case {case}: {inputs}", trial, "gain_over_ar", round(100 * (1 - rmse / 58.9), 1))


_EANN, _ECPA = Trial("eann_mackey_glass"), Trial("ecpa_mackey_glass")
_SUNSPOTS, _VEHICLES = Trial("ecpa_sunspots"), Trial("ecpa_vehicles", VEHICLES)

STUDIES = {
    "eann": [
        Row("Mackey-Glass", _EANN, "rmse", 4.27e-4, 4.3e-4),
        Row(
            "Mackey-Glass, CHOSEN ON TEST", Trial(_EANN.experiment, None, ON_TEST), "rmse", 4.27e-4
        ),
    ],
    "reservoir": [
        _reservoir(1, "evolved inputs", 58.9),
        _reservoir(2, "Q(t), P(t), P(t-1)", 58.5),
        _reservoir(3, "Q(t)", 58.8),
        _reservoir(4, "evolved inputs, seasonal", 55.3)._replace(target=7),
        _reservoir(5, "Q(t), P(t), P(t-1), seasonal", 55.4),
        _reservoir(6, "Q(t), seasonal", 53.1),
        Row(
            "Case 4 without temperature",
            Trial("eann_reservoir", CHARVAK, RAIN_ONLY),
            "gain_over_ar",
            6.1,
        ),
        Row(
            "Case 4, CHOSEN ON TEST",
            Trial("eann_reservoir", CHARVAK, ON_TEST_WITH_STOPPING),
            "gain_over_ar",
            6.1,
        ),
    ],
    "ecpa": [
        Row("Mackey-Glass", _ECPA, "rmse", 6.30e-4, 1e-3),
        Row("Mackey-Glass at t+84", _ECPA, "iterated_rmse", 3.1e-3),
        Row("Sunspots", _SUNSPOTS, "nmse", 0.0573, 0.117),
        Row("Sunspots", _SUNSPOTS, "mape", 24.66),
        Row(
            "Sunspots, chosen on validation",
            Trial("ecpa_sunspots", None, ON_VALIDATION),
            "nmse",
            0.0573,
        ),
        Row("Vehicles, two layers", _VEHICLES, "nmse", 0.0182, 0.028),
        Row("Vehicles, two layers", _VEHICLES, "mape", 11.35),
        Row(
            "Vehicles, one layer",
            Trial("ecpa_vehicles", VEHICLES, ONE_LAYER),
            "nmse",
            0.0182,
            0.028,
        ),
    ],
    "ablations": [
        Row("Mackey-Glass, no pruning", Trial("ecpa_no_pruning"), "rmse", 1.35e-3),
        Row("Mackey-Glass, no ageing", Trial("ecpa_no_age"), "rmse", 6.31e-4),
    ],
}


class Duel(NamedTuple):
    """GA against DE on one series."""

    label: str
    experiment: str
    file: str | None
    # The paper's sMAPE after 100 and 200 generations.
    ga: tuple[float, float]
    de: tuple[float, float]
    # On the long series, the paper's population of 50 takes minutes a run.
    population: int = 50

    def trials(self, full: bool) -> tuple[Trial, Trial]:
        changes = {"search.population_size": 50 if full else self.population}
        return (
            Trial(self.experiment, self.file, changes, "ga_digits", read_at=[100]),
            Trial(self.experiment, self.file, changes, "de", read_at=[100]),
        )


_PASSENGERS, _NOTTINGHAM = "series/airline_passengers.csv", "series/nottingham_temperature.csv"
_DOW_JONES, _QUEBEC = "series/dow_jones_monthly.csv", "series/quebec_births_daily.csv"

DUELS = [
    Duel("Passengers", "ga_vs_de", _PASSENGERS, (3.180, 3.148), (3.358, 3.118)),
    Duel("Nottingham", "ga_vs_de", _NOTTINGHAM, (4.308, 4.239), (3.907, 3.907)),
    Duel("Dow-Jones", "ga_vs_de", _DOW_JONES, (6.662, 6.307), (8.188, 5.810)),
    Duel("Quebec", "ga_vs_de_quebec", _QUEBEC, (12.643, 12.121), (13.739, 13.682), 10),
    Duel("Mackey-Glass", "ga_vs_de_mackey_glass", None, (8.672, 8.042), (5.988, 3.744), 10),
]
