"""Which steps of the week are open, judged only by the times that have a value.

Each step of the week gathers evidence week by week: a value speaks for open, and its lack for
closed, the less so the more values go missing by chance. The sum is capped, as in a CUSUM test,
so that new hours outweigh old ones within a few weeks.
"""

import numpy as np

from neuroevo.arrays import BoolArray, FloatArray, IntArray
from neuroevo.data.calendar import DAY, WEEK
from neuroevo.data.open_times import week_slot

_LEAST_MISSING = 0.1  # holidays come in runs, so even a full record may lack a few Mondays
_MOST_MISSING = 0.6
_STRAY_CHANCE = 0.02
_RECENT = 6  # periods
_MOST_PERIODS = 104
# These four are log odds.
_CAP = 8.0
_NEIGHBOUR = 2.8  # both, with the other days, stay under the cap
_OTHER_DAYS = 2.2  # less than one missing value
_BEYOND_CHANCE = 7.0
_MOST_CHANGES = 8  # in a year; hours that change more often drift, as daylight does


def open_steps(wall: IntArray, step: int) -> BoolArray | None:
    """For each step of the week from Monday's first; None if no closed time is beyond chance."""
    steps = wall // step
    weekly = _evidence(steps, WEEK // step)
    views = [weekly]
    if step < DAY:  # nights show within days, and closed days among fewer rivals
        views += [_evidence(steps, DAY // step), _evidence(wall // DAY, 7)]
    if not any(map(_shows_closing, views)):
        return None
    score, settled = np.zeros((2, WEEK // step))
    changes = []
    for week in weekly:
        score = np.clip(score + week, -_CAP, _CAP)
        certain = np.abs(score) == _CAP
        changes.append((certain & (score == -settled)).any())
        settled[certain] = score[certain]
    score = np.roll(score, week_slot(wall[-1:], step)[0] + 1)
    is_open = (score + _pull(score) if step < DAY else score) > 0
    return is_open if sum(changes[-52:]) <= _MOST_CHANGES and is_open.any() else None


def _evidence(steps: IntArray, period: int) -> FloatArray:
    """Log odds of being open: a row for each period with any value, the last ending with them."""
    back, place = np.divmod(steps[-1] - steps, period)
    rows = np.cumsum(np.diff(back, prepend=back[0]) != 0)
    rows -= max(rows[-1] + 1 - _MOST_PERIODS, 0)
    present = np.zeros((rows[-1] + 1, period), dtype=bool)
    present[rows[rows >= 0], period - 1 - place[rows >= 0]] = True
    # How often a value fails to come again tells chance apart from closing.
    came, failed = present[:-1].sum(axis=1), (present[:-1] & ~present[1:]).sum(axis=1)
    shares = (failed[since:].sum() / max(came[since:].sum(), 1) for since in (0, -_RECENT))
    missing = max(_LEAST_MISSING, *shares)
    if missing > _MOST_MISSING:
        return np.zeros((1, period))
    odds = np.log([(1 - missing) / _STRAY_CHANCE, missing / (1 - _STRAY_CHANCE)])
    evidence = np.where(present, odds[0], odds[1])
    evidence[0, : present[0].argmax()] = 0  # before the record began
    return evidence


def _shows_closing(evidence: FloatArray) -> bool:
    against = -np.cumsum(evidence[::-1], axis=0)
    return bool(against.max() > _BEYOND_CHANCE + np.log(evidence.shape[1]))


def _pull(score: FloatArray) -> FloatArray:
    """Hours come in runs, and days resemble each other: that settles what few weeks leave open."""
    signs = np.sign(score)
    days = signs.reshape(7, -1)
    days = days * (days > 0).any(axis=1, keepdims=True)
    others = np.sign(days.sum(axis=0) - days).ravel()
    return np.asarray(_NEIGHBOUR * (np.roll(signs, 1) + np.roll(signs, -1)) + _OTHER_DAYS * others)
