"""Evolved networks as scikit-learn estimators."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data

from neuroevo.arrays import FloatArray
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import RawTable
from neuroevo.data.reading.formats.dataframe import as_pandas, read_frame
from neuroevo.errors import NeuroevoError
from neuroevo.problems.table.columns import Examples, columns_of, without_dates
from neuroevo.problems.table.learning import Learning
from neuroevo.problems.table.model import KIND
from neuroevo.runs.container import write_state
from neuroevo.runs.history import history_frame
from neuroevo.runs.problem import Solver
from neuroevo.runs.watching import Watch
from neuroevo.settings import make_settings

if TYPE_CHECKING:
    import torch


class _Estimator(BaseEstimator):
    def __init__(
        self,
        *,
        search: Any = None,
        genome: Any = None,
        trainer: Any = None,
        ensemble: Any = None,
        split: Any = None,
        seed: int = 0,
        time_budget: float | None = None,
        workers: int | None = None,
        executor: Any = None,
        device: str = "auto",
        engine: str = "auto",
    ) -> None:
        self.search, self.genome, self.trainer = search, genome, trainer
        self.ensemble, self.split, self.seed, self.time_budget = ensemble, split, seed, time_budget
        self.workers, self.executor, self.device, self.engine = workers, executor, device, engine

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    @property
    def module(self) -> "torch.nn.Module":
        """The fitted model as a new module, which takes the raw numbers of its `columns`."""
        from neuroevo.problems.table.module import TableModule

        check_is_fitted(self)
        return TableModule(self.model_)

    def save(self, path: str | Path) -> None:
        """Write the model file that `neuroevo predict` and `neuroevo export` take."""
        check_is_fitted(self)
        write_state(path, "model", self.model_.state())

    def _fit(self, X: Any, target: FloatArray, classes: list[Any]) -> Self:
        given = {key: value for key, value in self.get_params(False).items() if value is not None}
        settings, notes = make_settings(problem=KIND, **given), list[str]()
        table = self._table(X, reset=True)
        kinds = zip(table.columns, getattr(X, "dtypes", ()), strict=False)
        labels = [column.name for column, kind in kinds if isinstance(kind, pd.CategoricalDtype)]
        columns = columns_of(without_dates(table, notes), ReadOptions(), notes, labels)
        solver = Solver(Learning(Examples(columns, target, classes), settings, notes), settings)
        if "split.test" in settings.given:
            notes.append("split.test has no effect: an estimator learns from all its rows.")
        with Watch(settings) as watch:
            for line in [*notes, *solver.begin(watch, None)]:
                warnings.warn(line, stacklevel=3)
            self.fitness_ = solver.search()["fitness"]["value"]
        self.model_, self.history_ = solver.winners[0], history_frame(solver.history)
        return self

    def _outputs(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        notes: list[str] = []
        codes = self.model_.codes(self._table(X, reset=False), notes)
        for line in notes:
            warnings.warn(line, stacklevel=3)
        return self.model_(codes)

    def _table(self, X: Any, reset: bool) -> RawTable:
        """Its columns are known by their places, as scikit-learn checks their names."""
        cells = _cells(X)
        validate_data(self, cells, reset=reset, skip_check_array=True)
        names = getattr(self, "feature_names_in_", [f"x{at}" for at in range(cells.shape[1])])
        frame = pd.DataFrame(cells).set_axis(names, axis=1).reset_index(drop=True)
        if np.isinf(frame.select_dtypes(float).to_numpy(float, na_value=np.nan)).any():
            raise NeuroevoError("Input X contains infinity. Give a number, or NaN for a gap.")
        return read_frame(frame)


class Classifier(ClassifierMixin, _Estimator):
    """Evolves an ensemble of networks that tells classes apart. `X` may hold text and gaps.

    The arguments are the keys of `problem=table`; None takes the default. A fit learns from all
    its rows. `fitness_` is the best cross-validated cross-entropy, and `history_` the search.
    """

    def fit(self, X: Any, y: Any) -> Self:
        """`X` is an array, or a table of pandas, polars or Arrow. `y` holds each row's class."""
        X = as_pandas(X)
        y = _target(X, y, numeric=False)
        check_classification_targets(y)
        self.classes_, places = np.unique(y, return_inverse=True)
        return self._fit(X, places.astype(float), self.classes_.tolist())

    def predict_proba(self, X: Any) -> FloatArray:
        """A row for each of `X`, and a column for each of `classes_`."""
        return self._outputs(X)

    def predict(self, X: Any) -> np.ndarray:
        """Each row's likeliest class."""
        places = self._outputs(X).argmax(axis=1)
        return self.classes_[places]


class Regressor(RegressorMixin, _Estimator):
    """Evolves an ensemble of networks that predicts a number. `X` may hold text and gaps.

    The arguments are the keys of `problem=table`; None takes the default. A fit learns from all
    its rows. `fitness_` is the best cross-validated RMSE, and `history_` the search.
    """

    def fit(self, X: Any, y: Any) -> Self:
        """`X` is an array, or a table of pandas, polars or Arrow. `y` holds a number a row."""
        X = as_pandas(X)
        return self._fit(X, _target(X, y, numeric=True), [])

    def predict(self, X: Any) -> FloatArray:
        """A number for each row."""
        return self._outputs(X)[:, 0]


def _cells(X: Any) -> Any:
    X = as_pandas(X)
    if isinstance(X, pd.DataFrame) and X.size:
        return X
    # Rows that mix numbers and text would all become text.
    cells = np.array(X, dtype=object) if isinstance(X, list | tuple) else X
    return check_array(cells, dtype=None, ensure_all_finite=False)


def _target(X: Any, y: Any, numeric: bool) -> np.ndarray:
    if y is not None and pd.isna(np.asarray(y)).any():
        raise NeuroevoError("Input y contains NaN, a missing value. Leave out those rows.")
    y = check_X_y(np.zeros((len(_cells(X)), 1)), y)[1]
    try:
        return y.astype(float) if numeric else y
    except ValueError:
        raise NeuroevoError("y holds text. Give numbers, or use a Classifier.") from None
