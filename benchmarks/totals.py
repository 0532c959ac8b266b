"""How often the intervals of totals hold the test values, beside two shortcuts to them.

python benchmarks/totals.py                    generated stores and items
python benchmarks/totals.py FILE HORIZON       a file with unique_id, ds and y
"""

import sys
import time

import numpy as np
import pandas as pd

from neuroevo import Forecaster

SMALL = {"search": {"population_size": 8, "generations": 3}, "workers": 1}
STORES, ITEMS, DAYS, SEEDS = 5, 6, 500, 3
# The shares of the noise's variance that all series have in common, and that a store's have.
KINDS = {
    "independent": (0.0, 0.0),
    "shared": (0.5, 0.3),
    "skewed": (0.2, 0.2),
    "counts": (0.5, 0.3),
}


def generated(kind: str, seed: int) -> pd.DataFrame:
    rng, (everywhere, in_store) = np.random.default_rng(seed), KINDS[kind]
    shares = {(1, 1): everywhere, (STORES, 1): in_store, (STORES, ITEMS): 1 - everywhere - in_store}
    noise = sum(share**0.5 * rng.normal(size=(*shape, DAYS)) for shape, share in shares.items())
    size = rng.uniform(0.5, 2, (STORES, ITEMS, 1))
    level = size * (1 + 0.2 * np.sin(2 * np.pi * np.arange(DAYS) / 7))
    if kind == "counts":
        values = rng.poisson(0.6 * level * np.exp(0.5 * noise))
    else:
        values = 100 * level * np.exp(0.8 * noise) if kind == "skewed" else 100 * level + 8 * noise
    keys = {
        "store": [f"store{at}" for at in range(STORES)],
        "item": [f"item{at}" for at in range(ITEMS)],
        "ds": pd.date_range("2021-01-01", periods=DAYS),
    }
    index = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    return pd.DataFrame({"y": values.ravel()}, index).reset_index()


def measured(data: pd.DataFrame, ids: list[str], horizon: int) -> dict[str, float]:
    model = Forecaster(horizon=horizon, totals=True, **SMALL).fit(data, "y", series=ids)
    levels = {"series": model.metrics} | model.metrics["totals"]
    row = {f"{k} {n}": 100 * it["coverage"][n] for k, it in levels.items() for n in ("80", "95")}
    test = model.test_predictions
    cells = [test["origin"], test["time"]]
    whole = test.groupby(cells).size() == test["series"].nunique()
    miss = (test["observed"] - test["forecast"]).groupby(cells).sum()[whole]
    for name, power in {"summed bounds 80": 1, "independence 80": 2}.items():
        below, above = (
            ((test[side] - test["forecast"]).abs() ** power).groupby(cells).sum()[whole]
            for side in ("lower_80", "upper_80")
        )
        row[name] = 100 * miss.between(-(below ** (1 / power)), above ** (1 / power)).mean()
    observed = test["observed"].groupby(cells).sum()[whole]
    return row | {"bias %": -100 * miss.mean() / observed.mean(), "values": len(miss)}


def main() -> None:
    if sys.argv[1:]:
        rows = {sys.argv[1]: measured(pd.read_csv(sys.argv[1]), ["unique_id"], int(sys.argv[2]))}
    else:
        rows = {}
        for kind in KINDS:
            runs = [measured(generated(kind, it), ["store", "item"], 3) for it in range(SEEDS)]
            rows[kind] = pd.DataFrame(runs).mean().to_dict()
    print(pd.DataFrame(rows).round(1).to_string())
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
