"""The settings that shape a forecasting problem."""

from dataclasses import dataclass
from typing import Any

from neuroevo.checks import check_choice, check_count, check_range
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_HORIZON, MAX_LAGS, MAX_STEPS


def _check_lag(key: str, value: Any, least: int = 1) -> None:
    """Stricter than `check_count`: lags stay as given, and only a plain int will do."""
    if isinstance(value, bool) or not isinstance(value, int) or value < least:
        raise NeuroevoError(f"{key} must be a whole number of at least {least}, not {value}.")


@dataclass
class WindowSettings:
    # None: chosen to suit the series. N: lags 0 to N-1. A list: those lags. Or either by column.
    lags: Any = None
    fixed: bool = False  # use every candidate input instead of evolving a choice
    autoregressive: bool = True
    stride: int = 1  # rows from one forecast step to the next
    iterate: int | None = None  # also score the test forecast fed back this many steps

    def __post_init__(self) -> None:
        check_count("window.stride", self.stride, 1, MAX_STEPS)
        if self.iterate is not None:
            check_count("window.iterate", self.iterate, 1, MAX_HORIZON)
        if self.lags is None:
            return
        for lags in self.lags.values() if hasattr(self.lags, "values") else [self.lags]:
            if isinstance(lags, str) or not hasattr(lags, "__iter__"):
                _check_lag("window.lags", lags)
                check_count("window.lags", lags, 1, MAX_LAGS)
            else:
                for lag in lags:
                    _check_lag("Each of window.lags", lag, least=0)


@dataclass
class PrepareSettings:
    """For genomes that do not evolve their own preparation."""

    scaling: str = "standard"
    margin: float | None = 0.0  # of the range, for minmax. None: 0.5 with a trend, else 0.1

    def __post_init__(self) -> None:
        check_choice("prepare.scaling", self.scaling, ("standard", "minmax", "seasonal"))
        if self.margin is not None:
            check_range("prepare.margin", self.margin, 0, 10)


@dataclass
class SplitSettings:
    """Each part is a fraction, a count of steps, or a first date."""

    test: Any = 0.2
    validation: Any = 0.25  # of what the test period leaves
    refit: bool = True  # train on the validation period too before the test

    def __post_init__(self) -> None:
        for key in ("test", "validation"):
            value = getattr(self, key)
            number = isinstance(value, int | float)
            if value is None or (number and not (0 <= value < 1 or value % 1 == 0 < value)):
                raise NeuroevoError(
                    f"split.{key}={value} is impossible. "
                    "Give a fraction under 1, a count of steps, or a first date."
                )


@dataclass
class FitnessSettings:
    metric: Any = "auto"  # auto: RMSE for one series, MAE for many; else any metric's name
    period: str = "validation"  # "test" chooses on test data, as some papers do
    # These two are shortcuts of trainer=auto on long series.
    screen: bool = True  # train briefly, and on only where that looks promising
    inherit: bool = True  # start from the weights of the most alike network so far

    def __post_init__(self) -> None:
        check_choice("fitness.period", self.period, ("validation", "train", "test"))


@dataclass
class EnsembleSettings:
    pick: str = "auto"  # auto: the ensemble for the mixed genome, else the best
    size: int = 20
    shared: bool = True  # with many series, also evolve a network across them
    local: bool = True  # with many series, search each on its own

    def __post_init__(self) -> None:
        check_choice("ensemble.pick", self.pick, ("auto", "ensemble", "best", "smallest"))
        check_count("ensemble.size", self.size, 1)
        if not (self.shared or self.local):
            raise NeuroevoError("ensemble.shared and ensemble.local are both false. Set one true.")
