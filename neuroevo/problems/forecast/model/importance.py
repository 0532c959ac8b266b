"""Which inputs an ensemble leans on."""

from collections import defaultdict

import numpy as np

from neuroevo.arrays import IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.sequences import SequenceMap
from neuroevo.problems.forecast.features.windows import CALENDAR, Input
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble


def input_shares(model: Ensemble, series: Series, origins: IntArray) -> dict[Input, float]:
    """Each input's share in how far the next forecast moves when that input alone is shuffled.

    The anchor counts as an input, and the calendar terms together as `CALENDAR`.
    """
    shares: dict[Input, float] = defaultdict(float)
    others = np.random.default_rng(0).permutation(len(origins))
    for group in model.groups:
        prepared = {
            p: PreparedSeries.of(series, origins, s, model.task) for p, s in group.scalers.items()
        }
        for candidate in group.candidates:
            own, features = prepared[candidate.preparation], candidate.features
            if isinstance(features, SequenceMap):
                moves = features.moves(candidate.network, own)
            else:
                moves = _moves(candidate, own, others)
            whole = sum(moves.values())
            for item, move in moves.items():
                if move > 1e-9 * whole:
                    shares[item] += move / whole / len(model.groups) / len(group.candidates)
    return dict(shares)


def _moves(candidate: Candidate, own: PreparedSeries, others: IntArray) -> dict[Input, float]:
    reads, read = candidate.design.reads, candidate.features.read(own)
    others_read = [None] * (read.shape[1] - len(reads))
    # A block for each shuffled input, one for the calendar, and last an untouched one.
    changed = [*dict.fromkeys(reads), CALENDAR]
    shuffled = np.array([[item == other for other in (*reads, *others_read)] for item in changed])
    blocks = np.vstack([*np.where(shuffled[:, None, :], read[others], read), read])
    ordinals = np.tile(own.ordinals, (len(changed) + 1, 1))
    ordinals[-2] = own.ordinals[others]
    x, anchor, unit = candidate.features.frame(blocks, ordinals.ravel())
    outputs = (candidate.network(x) * unit + anchor).reshape(len(ordinals), -1)
    return dict(zip(changed, np.abs(outputs[:-1] - outputs[-1]).mean(axis=1), strict=True))
