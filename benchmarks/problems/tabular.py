"""scikit-learn's own small data sets, cross-validated: our estimators beside four of its models."""

import time
import warnings
from typing import Any

import numpy as np
from sklearn import datasets, ensemble, linear_model, model_selection, neural_network, svm
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from neuroevo import Classifier, Regressor

DATA = ("digits", "wine", "breast_cancer", "diabetes")
MODELS = ("neuroevo", "boosting", "MLP", "SVM", "linear")
FOLDS = 5


def score(data: str, model: str, seed: int) -> dict[str, float]:
    """The accuracy in percent or the RMSE, and a fit's CPU seconds. The seed deals the folds."""
    x, y = getattr(datasets, f"load_{data}")(return_X_y=True)
    classes = data != "diabetes"
    kind = model_selection.StratifiedKFold if classes else model_selection.KFold
    folds, started = kind(FOLDS, shuffle=True, random_state=seed), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        found = model_selection.cross_val_predict(_model(model, classes, seed), x, y, cv=folds)
    figure = 100 * np.mean(found == y) if classes else np.sqrt(np.mean((found - y) ** 2))
    return {"score": figure, "seconds": (time.process_time() - started) / FOLDS}


def _model(name: str, classes: bool, seed: int) -> Any:
    """The peers get standardised data, and the SVM and the linear model a tuned penalty."""
    if name == "neuroevo":
        return (Classifier if classes else Regressor)(seed=seed, workers=1)
    seeded, penalties = {"random_state": seed}, {"C": [0.1, 0.3, 1, 3, 10]}
    classifier, regressor = {
        "boosting": (
            ensemble.HistGradientBoostingClassifier(**seeded),
            ensemble.HistGradientBoostingRegressor(**seeded),
        ),
        "MLP": (
            neural_network.MLPClassifier(max_iter=500, **seeded),
            neural_network.MLPRegressor(max_iter=500, early_stopping=True, **seeded),
        ),
        "SVM": tuple(model_selection.GridSearchCV(it, penalties) for it in (svm.SVC(), svm.SVR())),
        "linear": (
            model_selection.GridSearchCV(linear_model.LogisticRegression(max_iter=500), penalties),
            linear_model.RidgeCV(np.logspace(-2, 3, 11)),
        ),
    }[name]
    scaled = TransformedTargetRegressor(regressor, transformer=StandardScaler())
    return make_pipeline(StandardScaler(), classifier if classes else scaled)
