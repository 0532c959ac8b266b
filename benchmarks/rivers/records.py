"""The rivers, where their test periods start, and the scores. Needs numpy and pandas alone."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

SOURCES = """FOLDER holds rivers/daily/*.csv (date, flow, precip and mostly temp; docs/accuracy.md
says where each is from), and rivers/camels/daily.csv.gz (basin, date, flow, precip, temp,
radiation, vapour) with attributes.csv, from github.com/NWC-CUAHSI-Summer-Institute/\
CAMELS_data_sample."""
HORIZON = 7
_TEST_SHARE, _BASINS_TEST, _BASINS_BEFORE = 0.25, "2008-10-01", "2004-10-01"


@dataclass(frozen=True)
class Record:
    """Every basin of `frame` has every day."""

    name: str
    frame: pd.DataFrame  # basin, date, flow, and the weather
    test_start: pd.Timestamp
    attributes: pd.DataFrame | None = None  # by basin
    ungauged: tuple[str, ...] = ()  # no model may see these basins' flow; only they are scored

    @property
    def weather(self) -> list[str]:
        return [name for name in self.frame if name not in ("basin", "date", "flow")]

    @property
    def basins(self) -> list[str]:
        return list(self.frame["basin"].unique())

    def array(self, columns: list[str]) -> np.ndarray:
        """By basin, day and column."""
        return self.frame[columns].to_numpy(float).reshape(len(self.basins), -1, len(columns))

    @property
    def first_test_day(self) -> int:
        return int((self.frame["date"].drop_duplicates() < self.test_start).sum())

    def plain(self) -> dict[str, Any]:
        """For an environment with another pandas."""
        frame = self.frame.astype({"date": str}).to_dict("list")
        attributes = None if self.attributes is None else self.attributes.to_dict()
        own = {"frame": frame, "test_start": str(self.test_start), "attributes": attributes}
        return vars(self) | own

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Record":
        frame = pd.DataFrame(plain["frame"]).astype({"date": "datetime64[ns]"})
        attributes = plain["attributes"] and pd.DataFrame(plain["attributes"]).rename_axis("basin")
        start = pd.Timestamp(plain["test_start"])
        return cls(**plain | {"frame": frame, "test_start": start, "attributes": attributes})

    def fold(self, number: int, folds: int) -> "Record":
        name = f"{self.name}_fold_{number}_of_{folds}"
        return replace(self, name=name, ungauged=tuple(self.basins[number::folds]))


def rivers(folder: Path, pattern: str = "*", validation: bool = False) -> list[Record]:
    """With `validation`, the test period is cut off and the last quarter of the rest is scored."""
    records = []
    for path in sorted((folder / "rivers" / "daily").glob(f"{pattern}.csv")):
        frame = pd.read_csv(path, parse_dates=["date"]).assign(basin=path.stem)
        if validation:
            frame = frame[: -round(len(frame) * _TEST_SHARE)]
        start = frame["date"].iloc[-round(len(frame) * _TEST_SHARE)]
        records.append(Record(path.stem, frame, start))
    return records


def basins(folder: Path, validation: bool = False) -> Record:
    camels, names = folder / "rivers" / "camels", {"basin": str}
    frame = pd.read_csv(camels / "daily.csv.gz", parse_dates=["date"], dtype=names)
    attributes = pd.read_csv(camels / "attributes.csv", dtype=names).set_index("basin")
    if validation:
        frame = frame[frame["date"] < _BASINS_TEST]
    start = pd.Timestamp(_BASINS_BEFORE if validation else _BASINS_TEST)
    return Record("camels", frame, start, attributes)


def nse(observed: np.ndarray, simulated: np.ndarray) -> float:
    known = np.isfinite(observed) & np.isfinite(simulated)
    return float(1 - np.mean((observed - simulated)[known] ** 2) / np.var(observed[known]))
