"""The table that sets a run's model beside its comparators."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from neuroevo.metrics import DieboldMariano, diebold_mariano, score

_MEASURES = ("r", "nse", "rmse", "mape", "kge")
_REFERENCE = "arma"
_FIGURES = (
    *(f"{period}_{measure}" for period in ("train", "test") for measure in _MEASURES),
    *("lowest", "highest", "gain_over_arma", "p_vs_arma", "p_vs_model"),
)


class Record(Protocol):
    """A model's predictions, in frames with series, origin, step, observed and forecast."""

    @property
    def name(self) -> str: ...
    @property
    def train(self) -> pd.DataFrame: ...
    @property
    def test(self) -> pd.DataFrame: ...
    @property
    def error(self) -> str | None: ...


def comparison_table(records: Sequence[Record], stride: int = 1) -> pd.DataFrame:
    """A row for each record, the run's own model first, then one for what was observed.

    `lowest` and `highest` are of the test period. `gain_over_arma` is the percentage by which a
    row's test RMSE lies under ARMA's. `p_vs_arma` and `p_vs_model` are Diebold-Mariano p-values
    against ARMA and against the first row. A figure that is undefined is NaN; a model that failed
    has only its `error`.
    """
    squares = {record.name: _squared_errors(record.test) for record in records if len(record.test)}
    rows: list[dict[str, Any]] = []
    for record in records:
        row: dict[str, Any] = {"model": record.name, "error": record.error}
        for period, frame in (("train", record.train), ("test", record.test)):
            if len(frame):
                scores = score(frame["observed"], frame["forecast"])
                row |= {f"{period}_{measure}": scores[measure] for measure in _MEASURES}
        if record.name in squares:
            row |= _extremes(record.test, "forecast")
            own = squares[record.name]
            if _REFERENCE in squares:
                row["gain_over_arma"] = _gain(own, squares[_REFERENCE])
                row["p_vs_arma"] = _test(own, squares[_REFERENCE], stride).p_value
            if records[0].name in squares:
                row["p_vs_model"] = _test(own, squares[records[0].name], stride).p_value
        rows.append(row)
    if tested := [record.test for record in records if len(record.test)]:
        rows.append({"model": "observed", "error": None, **_extremes(tested[0], "observed")})
    table = pd.DataFrame(rows, columns=["model", *_FIGURES, "error"])
    return table.astype(dict.fromkeys(_FIGURES, float))


def _extremes(frame: pd.DataFrame, column: str) -> dict[str, float]:
    values = frame.loc[frame["observed"].notna(), column]
    return {"lowest": values.min(), "highest": values.max()}


def _squared_errors(frame: pd.DataFrame) -> pd.Series:
    keyed = frame.set_index(["series", "origin", "step"])
    return (keyed["forecast"] - keyed["observed"]) ** 2


def _paired(own: pd.Series, other: pd.Series) -> pd.DataFrame:
    """Only what both models forecast is compared."""
    return pd.concat({"own": own, "other": other}, axis=1, join="inner").dropna()


def _gain(own: pd.Series, other: pd.Series) -> float:
    own_total, other_total = _paired(own, other).sum()
    return 100 * (1 - np.sqrt(own_total / other_total)) if other_total else np.nan


def _test(own: pd.Series, other: pd.Series, stride: int) -> DieboldMariano:
    """Series that move together are one piece of evidence, so each origin gives one value."""
    pairs = _paired(own, other)
    if pairs.empty:
        return DieboldMariano(None, None)
    steps = int(pairs.index.get_level_values("step").max())
    # Each series in its own units, or the largest would speak for all.
    sizes = pairs.sum(axis=1).groupby(level="series", observed=True).transform("mean")
    scaled = pairs.div(sizes.where(sizes > 0, 1), axis=0)
    by_series = scaled.groupby(level=["series", "origin"], observed=True).sum()
    errors = by_series.groupby(level="origin").sum() ** 0.5
    return diebold_mariano(errors["own"], errors["other"], steps * stride * _spacing(by_series))


def _spacing(by_series: pd.DataFrame) -> int:
    """Origins to a step: 1, unless calendars interleave, as weeks that end on different days do."""
    keys = by_series.index.to_frame(index=False)
    moves = keys["origin"].rank(method="dense").groupby(keys["series"], observed=True).diff()
    return round(moves.median()) if moves.notna().any() else 1
