import numpy as np


def worst_error(observed: np.ndarray, forecast: np.ndarray) -> float:
    return float(np.nanmax(np.abs(observed - forecast)))
