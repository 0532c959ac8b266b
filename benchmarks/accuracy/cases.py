"""One fit of one model: the data, and which of its values are held out."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    frame: pd.DataFrame  # unique_id, ds, y and any inputs; a row for every step, series by series
    held_out: int  # the last values of each series
    season: int = 1
    # None forecasts all the held-out values from one origin. A number forecasts each of them
    # from that many steps before, with parameters that were fitted once.
    lead: int | None = None
    lags: tuple[int, ...] = ()  # if given, every model is held to them; 0 is the origin

    @property
    def is_held_out(self) -> pd.Series:
        return self.frame.groupby("unique_id").cumcount(ascending=False) < self.held_out

    @property
    def training(self) -> pd.DataFrame:
        return self.frame[~self.is_held_out]

    @property
    def test(self) -> pd.DataFrame:
        return self.frame[self.is_held_out]

    @property
    def names(self) -> list[str]:
        return list(self.frame["unique_id"].unique())

    def for_validation(self) -> "Case":
        """Without the test period, holding out as many values before it."""
        return replace(self, frame=self.training.reset_index(drop=True))

    def subset(self, count: int) -> "Case":
        kept = self.frame["unique_id"].isin(evenly_spaced(self.names, count))
        return replace(self, frame=self.frame[kept].reset_index(drop=True))

    def fingerprint(self) -> list[object]:
        """Changes whenever the data or the protocol does."""
        values = self.frame.drop(columns=["unique_id", "ds"]).to_numpy(float)
        digest = hashlib.sha256(np.nan_to_num(values).tobytes()).hexdigest()
        return [digest, self.held_out, self.season, self.lead, self.lags]


def evenly_spaced(names: list[str], count: int) -> list[str]:
    """The competitions sort their series by kind, so the first few would be no fair sample."""
    positions = np.linspace(0, len(names) - 1, min(count, len(names))).round().astype(int)
    return [names[position] for position in positions]
