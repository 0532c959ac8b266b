"""How much a series' own networks, the stepwise ones and the recurrent ones count."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.table import Series
from neuroevo.metrics import Loss, loss_function, pinball
from neuroevo.problems.forecast.features.knots import DECILES, KNOTS, centre, interpolation
from neuroevo.problems.forecast.features.seasons import is_seasonal
from neuroevo.problems.forecast.features.windows import targets
from neuroevo.problems.forecast.fit.calibration import for_calibration
from neuroevo.problems.forecast.fit.objective import metric_of
from neuroevo.problems.forecast.fit.plan import Plan
from neuroevo.problems.forecast.model.blend import Blend, Blends, lean_of
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.settings import ForecastSettings

_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)
_HORIZONS_TO_TRUST = 20  # so many in the validation period count as much as the even split does
_JUDGED_STEPS = 20_000
# From none of the networks' move to all of it, by their gain on the latest value: in standard
# errors, or as a share of its error. They were chosen on this period, so a small gain is none.
_SURE, _LARGE = (1.0, 2.5), (0.05, 0.2)
_FEWEST_HORIZONS = 5
_CLEAR_GAIN = 0.06


def usual_blends(settings: ForecastSettings, many: bool, counts: bool) -> Blends:
    """Half each, but for counts.

    Their quantiles must not be moved off the whole numbers, and give only a rough mean.
    """
    even = Blend(lean=lean_of(metric_of(settings, many, counts), counts))
    return Blends(Blend(1.0, 1.0, 1.0), Blend(0.0, 0.0)) if counts else Blends(even, even)


def with_best_blends(
    model: Ensemble, plan: Plan, settings: ForecastSettings, many: bool
) -> Ensemble:
    """Moved toward what the validation period favours, as far as it is long enough to tell."""
    task, (_, start, stop, _) = plan.task, plan.split
    origins, plain = plan.origins(start, stop), model.without_memory()
    stepwise = model.shared.stepwise and model.local.candidates and not task.counts
    with_memory = model.warm_up and plain.candidates
    if not ((stepwise or with_memory) and len(origins)):
        return model
    horizons = len(origins) / task.horizon
    trust = horizons / (horizons + _HORIZONS_TO_TRUST)
    series, origins = plan.before(stop), for_calibration(origins, task, _JUDGED_STEPS)
    observed = targets(series.values[:, 0], origins, task.offsets())
    groups = model.by_group(series, origins, task.horizon)
    loss = loss_function(metric_of(settings, many, task.counts))
    judged = _Judged(series, origins, observed, loss, horizons, trust)
    if stepwise:
        plain = replace(
            plain, blends=_stepwise_blends(model.blends, groups[0], groups[1], plan, judged)
        )
    blends = plain.blends
    if with_memory:
        made = plain.joined(groups[:-1], series, origins)
        mixes = [blends._replace(memory=it) for it in (blends.memory, *_SHARES)]
        errors = [loss(observed, it.with_memory(made, groups[-1]).point) for it in mixes]
        # One flood can decide a period, so the usual share gives way only to a clear gain.
        allowed = min(errors) + _CLEAR_GAIN * abs(min(errors))
        good = [it for it, error in zip(mixes, errors, strict=True) if not error > allowed]
        blends = min(good, key=lambda it: abs(it.memory - mixes[0].memory))
    return replace(model, blends=blends)


class _Judged(NamedTuple):
    series: Series
    origins: IntArray
    observed: FloatArray
    loss: Loss
    horizons: float  # in the period
    trust: float


def _stepwise_blends(
    usual: Blends, own: FloatArray, knots: FloatArray, plan: Plan, judged: _Judged
) -> Blends:
    task, (_, start, stop, _) = plan.task, plan.split
    series, origins, observed, loss, horizons, trust = judged
    deciles = knots @ interpolation(KNOTS, DECILES)

    def error(blend: Blend) -> float:
        return loss(observed, centre(knots, blend.lean) + blend.shift(own, knots, task.horizon))

    def quantile_error(blend: Blend) -> float:
        moved = deciles + blend.shift(own, knots, task.horizon)[..., None]
        return pinball(observed, moved, DECILES)

    def best(usual: Blend, measure: Callable[[Blend], float]) -> Blend:
        found = min((Blend(*it) for it in product(_SHARES, _SHARES, (0.0, 0.5, 1.0))), key=measure)
        return Blend(*(trust * np.array(found) + (1 - trust) * np.array(usual)).tolist())

    point, moved = usual.point, usual.knots
    blends = Blends(best(point, error), best(moved, quantile_error))
    # What the inputs or a long season will bring may not have shown in this period.
    unseen = (is_seasonal(series.values[:, 0], it) for it in task.seasons if it > stop - start)
    if horizons >= _FEWEST_HORIZONS and len(task.columns) == 1 and not any(unseen):
        misses = observed - blends.of(own, knots, task.horizon).point
        naive = observed - series.values[origins, :1]
        power = 1 + point.lean
        blends = blends._replace(
            skill=_skill(np.abs(misses) ** power, np.abs(naive) ** power, horizons)
        )
    return blends


def _skill(losses: FloatArray, naive: FloatArray, horizons: float) -> float:
    """Lets the random walk win where nothing clearly beats it."""
    gains = np.nanmean(naive - losses, axis=1)
    if not gains.std() > 0:
        return 1.0
    sure = gains.mean() / gains.std() * np.sqrt(min(horizons, len(gains)))
    large = gains.mean() / (np.nanmean(naive) or 1.0)
    return float(max(np.interp(sure, _SURE, (0, 1)), np.interp(large, _LARGE, (0, 1))))
