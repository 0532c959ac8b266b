"""Chooses the kinds of day that stand out beyond what chance would give."""

from collections.abc import Iterator

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.problems.forecast.features.calendar.anomalies import Record, are_lasting, spreads
from neuroevo.problems.forecast.features.calendar.days import (
    AROUND,
    Holidays,
    Term,
    holiday_family,
    members,
)

# For each family, the chance that one of its labels may pass for an effect on a series with none.
_CHANCES = {holiday_family(shift): 2e-4 if shift else 2e-3 for shift in sorted(AROUND, key=abs)}
_CHANCES |= {"date": 3e-6, "of month": 2e-5}
_CHANCES |= dict.fromkeys(("or before", "or after", "weekday of month"), 5e-6)
_CHANCES |= {"weekday of year": 1e-6}  # last, as any run of dates holds such days
_FAMILIES = list(_CHANCES)
_BESIDE_A_DATE = 2e-3  # the chance for the neighbour of a date that stands out
# Times those chances, as floods come in spells at one time of year; and again without a week.
_FOR_SPELLS = 1e-2
_AGREEING = 0.7  # the share of a term's days that must stand out
_FAR = 3.5  # spreads
_LEAST_FACTOR = 0.01  # in logs
_MOST_ROUNDS = 20


class Selection:
    """The terms that stand out in each day's `anomalies`, with their `days` and their `sizes`."""

    def __init__(self, record: Record, anomalies: FloatArray, holidays: Holidays | None) -> None:
        pairs = [members(family, record.days, holidays) for family in _FAMILIES]
        places = np.concatenate([at for at, _ in pairs])
        codes = np.concatenate([it * len(pairs) + at for at, (_, it) in enumerate(pairs)])
        known = ~np.isnan(anomalies[places])
        self._places, self._codes = places[known], codes[known]
        self._spread, self._left = spreads(anomalies), anomalies.copy()
        self._doubt = _FOR_SPELLS ** (are_lasting(anomalies) * (2 - record.keeps_a_week))
        self._least = 0.0 if record.additive else _LEAST_FACTOR
        self.days: dict[Term, IntArray] = {}
        self.sizes: dict[Term, float] = {}
        for _ in range(_MOST_ROUNDS):
            passed = [it for it in self._standing_out() if it[0] not in self.days]
            if not (
                self._take([it for it in passed if it[0].family != _FAMILIES[-1]])
                or self._take(passed)
            ):
                break

    def _take(self, passed: list[tuple[Term, IntArray]]) -> bool:
        taken, left = np.zeros(len(self._left), dtype=bool), self._left
        for term, days in passed:
            if taken[days].mean() < 1 - _AGREEING and abs(np.median(left[days])) > self._least:
                self.days[term], self.sizes[term], taken[days] = days, 0.0, True
        # Terms share days, so each is fitted in turn.
        for term, days in [*self.days.items()] * 3 if taken.any() else ():
            middle, room = np.median(left[days]), 2 * self._spread[days]
            change = float(np.clip(left[days], middle - room, middle + room).mean())
            self.sizes[term] += change
            left[days] -= change
        return bool(taken.any())

    def _standing_out(self) -> Iterator[tuple[Term, IntArray]]:
        """By the chance that most of a term's days would lie as far out, were they like others."""
        from scipy.special import bdtrc

        scores = self._left / self._spread
        order = np.lexsort((scores[self._places], self._codes))
        places = self._places[order]
        codes, starts, counts = np.unique(self._codes[order], return_index=True, return_counts=True)
        labels, families = np.divmod(codes, len(_FAMILIES))
        most, is_holiday = np.ceil(_AGREEING * counts).astype(np.int64), families < len(AROUND)
        chance = np.full(len(codes), np.inf)
        for side, at in ((scores, starts + counts - most), (-scores, starts + most - 1)):
            reached, typical = side[places[at]], side[places[starts + counts // 2]]
            # Only a holiday itself may be judged by one day.
            fit = (typical > np.where(is_holiday, 0.5, 1.0)) & ((counts > 1) | (families == 0))
            suspects = places[np.repeat(fit & (reached > _FAR), counts)]
            beyond = _share_beyond(reached, np.delete(side, suspects[side[suspects] > _FAR]))
            chance = np.minimum(chance, np.where(fit, bdtrc(most - 1, counts, beyond), np.inf))
        allowed = np.array([*_CHANCES.values()])[families] * self._doubt
        dates = np.array([term.label for term in self.days if term.family == "date"], dtype=int)
        beside = np.isin(labels, (dates[:, None] + np.arange(-3, 4)) % (12 * 32))
        allowed[beside & (families == _FAMILIES.index("date"))] = _BESIDE_A_DATE
        # Of those that share days, the one that explains most comes first; of equals, the simplest.
        explained = np.add.reduceat(scores[places], starts) ** 2 / counts * (1 - 0.002 * families)
        for at in sorted(np.flatnonzero(chance < allowed), key=lambda at: -explained[at]):
            term = Term(_FAMILIES[families[at]], int(labels[at]))
            yield term, places[starts[at] : starts[at] + counts[at]]


def _share_beyond(reached: FloatArray, others: FloatArray) -> FloatArray:
    """Past the furthest of the others, the tail is taken to be a heavy one."""
    others = np.sort(others[~np.isnan(others)])
    share = (len(others) - others.searchsorted(reached) + 1) / (len(others) + 1)
    return share * np.maximum(reached / others.max(initial=1.0), 1.0) ** -3.0
