"""What a series' zeros mean, where they are no closed times."""

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.data.calendar import Dated
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.calendar.days import steps_in
from neuroevo.problems.forecast.features.calendar.estimation import open_values

_OFTEN = 0.12  # the share of zeros from which logs and medians fall clearly short of the mean
_SCATTERED = 0.3  # of the runs of zeros that chance would give. A dry season makes few, long ones
_LATEST, _FEW = 100, 5
_BY_CHANCE = 1e-4
_FEWEST_ZEROS, _QUIET_DAYS, _MOST_QUIET_STEPS = 4, 14, 336


def is_count(series: Series) -> bool:
    """Whether it is often 0, at no set times."""
    target = series.values[:, 0]
    if (target < 0).any() or np.sum(target == 0) < 3:
        return False
    zero = _since_launch(open_values(series)) == 0
    zero = zero[: len(zero) - np.argmin(zero[::-1]) + _FEWEST_ZEROS] if zero.any() else zero
    share = zero.mean() if zero.size else 0.0
    runs = np.sum(zero[1:] & ~zero[:-1])
    return bool(share >= _OFTEN and runs >= max(_SCATTERED * len(zero) * share * (1 - share), 2))


def is_whole(series: Series) -> bool:
    """Whether it counts things that are so few that a fraction of one matters."""
    values = series.values[:, 0][~np.isnan(series.values[:, 0])]
    return bool(
        values.size and np.all(values % 1 == 0) and 0 <= values.min() <= np.median(values) <= _FEW
    )


def zero_share(series: Series) -> float:
    latest = _since_launch(open_values(series))[-_LATEST:]
    return float(np.mean(latest == 0)) if latest.size else 0.0


def stopping_run(series: Series) -> int:
    """The zeros running that say it has stopped: twice the most that it ever came back from.

    0 if no number does.
    """
    target, frequency, least = series.values[:, 0], series.frequency, _FEWEST_ZEROS
    if (target < 0).any():
        return 0
    if isinstance(frequency, Dated):
        least = max(least, steps_in(_QUIET_DAYS, frequency))
        if least > _MOST_QUIET_STEPS:
            return 0  # A forecast would need weeks of minutes for this alone.
    values = _since_launch(target)
    alive = np.flatnonzero(values)
    if len(alive) and (share := 1 - len(alive) / (alive[-1] + 2)) > _OFTEN:
        least = max(least, round(np.log(_BY_CHANCE) / np.log(share)))
    rests = np.diff(alive) - 1
    # One that has come back again and again, as a river does, is only resting.
    return 0 if np.sum(rests >= least) > 1 else max(least, 2 * int(rests.max(initial=0)))


def _since_launch(values: FloatArray) -> FloatArray:
    """Zeros before the first sale say nothing of later ones."""
    values = values[~np.isnan(values)]
    return values[np.argmax(values != 0) :] if values.size else values
