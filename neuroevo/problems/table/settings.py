"""The keys that a table has, besides those of every problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

from neuroevo.checks import check_count, check_range
from neuroevo.data.options import ReadOptions
from neuroevo.errors import NeuroevoError
from neuroevo.settings import Settings

READING_KEYS = ("missing_codes", "decimal", "separator", "header", "encoding", "sheet")


@dataclass
class DataSettings:
    path: str | None = None
    target: str | None = None
    inputs: list[str] | None = None  # None: all the others, but for ids and dates
    labels: list[str] = field(default_factory=list)  # inputs whose numbers are only names
    task: Literal["auto", "classification", "regression"] = "auto"
    missing_codes: list[Any] | None = None
    decimal: str | None = None
    separator: str | None = None
    header: int | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        self.read_options()

    def read_options(self) -> ReadOptions:
        return ReadOptions(**{key: getattr(self, key) for key in READING_KEYS})


@dataclass
class SplitSettings:
    test: float = 0.2  # the share of the rows that is held out
    folds: int = 5  # of the rest, for cross-validation
    judged_rows: int = 500  # the search takes only as many folds as hold so many rows
    seed: int = 0  # apart from the run's, so that a sweep's runs have the same rows

    def __post_init__(self) -> None:
        check_range("split.test", self.test, 0, 0.9)
        check_count("split.folds", self.folds, 2, 100)
        check_count("split.judged_rows", self.judged_rows, 1)
        check_count("split.seed", self.seed, 0)


@dataclass
class EnsembleSettings:
    pick: Literal["ensemble", "best", "smallest"] = "ensemble"
    size: int = 8

    def __post_init__(self) -> None:
        check_count("ensemble.size", self.size, 1)


@dataclass
class TableSettings(Settings):
    path_keys: ClassVar = ("data.path",)
    problem_keys: ClassVar = (
        *("data.path", "data.sheet", "data.target", "data.task"),
        *("split.test", "split.folds", "split.judged_rows", "split.seed"),
    )

    data: DataSettings = field(default_factory=DataSettings)
    split: SplitSettings = field(default_factory=SplitSettings)
    ensemble: EnsembleSettings = field(default_factory=EnsembleSettings)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """The recipes that bring the forecast's mixed genome bring a table its like."""
        genome = values.get("genome", {})
        mixed = genome.get("name") == "mixed"
        return super().of({**values, "genome": genome | {"name": "layers"}} if mixed else values)

    def for_command(self, experiment: str | None) -> Self:
        if self.data.path is None:
            raise NeuroevoError("problem=table needs a file. Give its path first.")
        return self
