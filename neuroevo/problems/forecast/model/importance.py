"""Which inputs an ensemble leans on."""

from collections import defaultdict

import numpy as np

from neuroevo.arrays import IntArray
from neuroevo.data.table import Series
from neuroevo.problems.forecast.features.prepared import PreparedSeries
from neuroevo.problems.forecast.features.windows import Input
from neuroevo.problems.forecast.model.ensemble import Ensemble

CALENDAR = Input(-1, 0)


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
            own, reads = prepared[candidate.preparation], candidate.design.reads
            read = candidate.features.read(own)
            others_read = [None] * (read.shape[1] - len(reads))
            # A block for each shuffled input, one for the calendar, and last an untouched one.
            changed = [*dict.fromkeys(reads), CALENDAR]
            shuffled = np.array(
                [[item == other for other in (*reads, *others_read)] for item in changed]
            )
            blocks = np.vstack([*np.where(shuffled[:, None, :], read[others], read), read])
            ordinals = np.tile(own.ordinals, (len(changed) + 1, 1))
            ordinals[-2] = own.ordinals[others]
            x, anchor, unit = candidate.features.frame(blocks, ordinals.ravel())
            outputs = (candidate.network(x) * unit + anchor).reshape(len(ordinals), -1)
            moves = np.abs(outputs[:-1] - outputs[-1]).mean(axis=1)
            for item, move in zip(changed, moves, strict=True):
                if move > 1e-9 * moves.sum():
                    shares[item] += move / moves.sum() / len(model.groups) / len(group.candidates)
    return dict(shares)
