"""Preparing a series for a network, and undoing it: the calendar, a power, seasons, scale."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray, State
from neuroevo.data.table import Series
from neuroevo.networks.stand_in import look_up
from neuroevo.problems.forecast.features.calendar.effects import Calendar, Effects, on_clock
from neuroevo.problems.forecast.features.gaps import known_mean
from neuroevo.problems.forecast.features.seasons import (
    detrend,
    phase,
    recent_drift,
    seasonal_profile,
)
from neuroevo.problems.forecast.features.task import Task

# A power is taken of values moved up to at least this share of their mean, so zero has a log.
_LEAST_LEVEL = 0.05
# Later values may fall this far below that least level before they are held.
_FLOOR = 0.01
_POWER_WORDS = {0.0: "logs", 0.5: "square roots"}
_SEASONAL_WORDS = {
    "mean": "seasonally adjusted",
    "recent": "adjusted by the latest seasons",
    "standard": "standardised by season",
}


class Preparation(NamedTuple):
    """How a series is transformed before a network sees it. Forecasts are transformed back."""

    power: float = 1.0  # Box-Cox of the target; 0 is the log
    input_power: float = 1.0  # of each other column that is never negative
    # "mean" removes the target's seasonal swing, and "recent" the swing as it has lately been.
    # "standard" standardises every column by the mean and deviation of its point of the season.
    seasonal: str = "none"
    # "standard", "minmax", or "level": relative to the target's mean, which suits any series.
    # Recurrent networks scale by themselves, alike for all series. "common" leaves every value as
    # it is, and "relative" divides only the target, by its mean.
    scaling: str = "standard"
    margin: float | None = 0.0  # of minmax. None: half the range with a trend, else a tenth
    effects: bool = True  # the calendar's are taken out. Closed times always are

    def __repr__(self) -> str:
        """A design's seed follows from this, so a later field shows only where it is set."""
        fields = [f"{name}={value!r}" for name, value in self._asdict().items()]
        return f"Preparation({', '.join(fields[:5] if self.effects else fields)})"

    def describe(self) -> str:
        steps = [] if self.power == 1 else [_POWER_WORDS.get(self.power, f"power {self.power:g}")]
        steps += [] if self.seasonal == "none" else [_SEASONAL_WORDS[self.seasonal]]
        return ", ".join(steps or ["min-max scaled" if self.scaling == "minmax" else "scaled"])


@dataclass(frozen=True)
class Scaler:
    """A preparation fitted to the training rows of one series. Arrays end in a column axis."""

    powers: FloatArray
    shifts: FloatArray  # added before the power
    floors: FloatArray  # the least value that a power is taken of
    periods: tuple[float, ...]
    swings: tuple[FloatArray, ...]  # for each period, a row a phase
    deviations: FloatArray | None  # a row for each phase of the last period
    centres: FloatArray
    spreads: FloatArray
    low: float  # these three describe the target in training, for the bounds on a forecast
    high: float
    rows: int
    calendar: Calendar | None = None
    effects: Effects | None = None
    attributes: tuple[float, ...] = ()

    @classmethod
    def fit(
        cls,
        series: Series,
        task: Task,
        preparation: Preparation,
        effects: Effects | None = None,
        like: "Scaler | None" = None,
    ) -> "Scaler":
        """With `like`, keep its powers and scale, so that a network trained on it still fits."""
        effects = effects if preparation.effects else effects and effects.closures
        values, ordinals = series.values, task.on_clock(series.ordinals)
        if effects:
            values = np.column_stack([effects.taken_out(series), values[:, 1:]])
        powers, shifts, floors = (
            (like.powers, like.shifts, like.floors) if like else _fit_powers(values, preparation)
        )
        bent = _bend_columns(values, powers, shifts, floors)
        periods = () if preparation.seasonal == "none" else task.seasons
        swings, deviations = _fit_seasons(bent, ordinals, periods, preparation.seasonal)
        width = values.shape[1]
        unscaled = cls(
            *(powers, shifts, floors, periods, swings, deviations, np.zeros(width), np.ones(width)),
            low=float(np.fmin.reduce(values[:, 0])),
            high=float(np.fmax.reduce(values[:, 0])),
            rows=len(values),
            calendar=task.calendar,
            effects=effects,
            attributes=task.attributes,
        )
        if like:
            return replace(unscaled, centres=like.centres, spreads=like.spreads)
        adjusted = unscaled.apply(series) if periods else bent.T
        centres, spreads = np.array([_fit_scale(column, preparation) for column in adjusted]).T
        if preparation.scaling in ("common", "relative"):
            centres, spreads = unscaled.centres, unscaled.spreads
        if preparation.scaling in ("level", "relative") and deviations is None:
            spreads[0] = (powers[0] * known_mean(np.abs(bent[:, 0]))) or 1.0
        return replace(unscaled, centres=centres, spreads=spreads)

    def target(self, series: Series) -> FloatArray:
        """In the data's units, without the calendar's effects."""
        return self.effects.taken_out(series) if self.effects else series.values[..., 0]

    def apply(self, series: Series) -> list[FloatArray]:
        """Each column prepared, gaps kept."""
        ordinals, prepared = series.ordinals, []
        for column, shape in enumerate(zip(self.powers, self.shifts, self.floors, strict=True)):
            offset, factor = self.affine(ordinals, column)
            values = series.values[..., column] if column else self.target(series)
            prepared.append((bend(values, *shape) - offset) / factor)
        return prepared

    def affine(self, ordinals: IntArray, column: int = 0) -> tuple[FloatArray, FloatArray]:
        """The offset and factor at each time: a value's power is `offset + factor * prepared`."""
        ordinals = on_clock(ordinals, self.calendar)
        deviation = ordinals * 0.0 + 1.0
        if self.deviations is not None:
            deviation = look_up(self.deviations[:, column], phase(ordinals, self.periods[-1]))
        offset = self.centres[column] * deviation
        for period, swing in zip(self.periods, self.swings, strict=True):
            offset = offset + look_up(swing[:, column], phase(ordinals, period))
        return offset, self.spreads[column] * deviation

    def state(self) -> State:
        """Without what its task holds."""
        state = {k: it for k, it in vars(self).items() if k not in ("calendar", "attributes")}
        effects = self.effects and self.effects.state()
        return state | {
            "periods": list(self.periods),
            "swings": list(self.swings),
            "effects": effects,
        }

    @classmethod
    def from_state(cls, state: State, task: Task) -> "Scaler":
        calendar = task.calendar
        rebuilt: State = {"periods": tuple(state["periods"]), "swings": tuple(state["swings"])}
        if calendar and state["effects"]:
            rebuilt["effects"] = Effects.from_state(state["effects"], calendar.holidays)
        return cls(**(state | rebuilt), calendar=calendar, attributes=task.attributes)


def bend(values: FloatArray, power: float, shift: float, floor: float) -> FloatArray:
    if power == 1:
        return values
    moved = np.maximum(values + shift, floor)
    return np.log(moved) if power == 0 else moved**power


def unbend(bent: FloatArray, power: float, shift: float | FloatArray) -> FloatArray:
    if power == 1:
        return bent
    return (np.exp(bent) if power == 0 else np.maximum(bent, 0.0) ** (1 / power)) - shift


def _bend_columns(
    values: FloatArray, powers: FloatArray, shifts: FloatArray, floors: FloatArray
) -> FloatArray:
    bent = np.array(values, order="F")
    for column in np.flatnonzero(powers != 1):
        bent[:, column] = bend(bent[:, column], powers[column], shifts[column], floors[column])
    return bent


def _fit_powers(
    values: FloatArray, preparation: Preparation
) -> tuple[FloatArray, FloatArray, FloatArray]:
    shapes = [
        _fit_power(column, preparation.input_power if at else preparation.power, is_target=not at)
        for at, column in enumerate(values.T)
    ]
    powers, shifts, floors = np.array(shapes).T
    return powers, shifts, floors


def _fit_power(column: FloatArray, power: float, is_target: bool) -> tuple[float, float, float]:
    known = column[~np.isnan(column)]
    lowest, level = (known.min(), np.abs(known).sum() / known.size) if known.size else (0.0, 0.0)
    power = power if is_target or lowest >= 0 else 1.0
    least = (_LEAST_LEVEL if lowest >= 0 else 1.0) * (level or 1.0)
    return power, 0.0 if power == 1 else max(least - lowest, 0.0), _FLOOR * least


def _fit_seasons(
    bent: FloatArray, ordinals: IntArray, periods: tuple[float, ...], mode: str
) -> tuple[tuple[FloatArray, ...], FloatArray | None]:
    standard = mode == "standard"
    swings = tuple(np.zeros((round(period), bent.shape[1])) for period in periods)
    deviations = np.ones_like(swings[-1]) if standard and periods else None
    for column in range(bent.shape[1] if standard else 1):
        left = bent[:, column]
        for period, swing in zip(periods, swings, strict=True):
            if standard and period == periods[-1]:
                profile = seasonal_profile(left, ordinals, period)
            else:
                swinging = detrend(left, period)
                profile = seasonal_profile(swinging, ordinals, period, shrink=True)
                if mode == "recent" and period == round(period):
                    misfit = swinging - profile[phase(ordinals, period)]
                    profile += recent_drift(misfit, ordinals, period)
                profile -= profile.sum() / profile.size
            swing[:, column] = profile
            left = left - profile[phase(ordinals, period)]
        if deviations is not None:
            variance = seasonal_profile(left**2, ordinals, periods[-1])
            # A dry season's deviation of zero would blow its first rain up without limit.
            least = 0.01 * variance.mean()
            deviations[:, column] = np.sqrt(np.maximum(variance, least)) if least > 0 else 1.0
    return swings, deviations


def _fit_scale(column: FloatArray, preparation: Preparation) -> tuple[float, float]:
    known = column[np.isfinite(column)]
    if not known.size or known.min() == known.max():
        return (known[0] if known.size else 0.0), 1.0
    if preparation.scaling != "minmax":
        mean = known.sum() / known.size
        return mean, math.sqrt(np.square(known - mean).sum() / known.size)
    margin = preparation.margin
    if margin is None:
        margin = 0.5 if abs(np.corrcoef(known, np.arange(len(known)))[0, 1]) > 0.5 else 0.1
    return known.min() - margin * np.ptp(known), (1 + 2 * margin) * np.ptp(known)
