"""The keys that a forecast has, besides those of every problem."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

from neuroevo import plugins
from neuroevo.arrays import State
from neuroevo.checks import check_choice, check_count, check_range
from neuroevo.data.options import ReadOptions
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_HORIZON
from neuroevo.metrics import loss_function
from neuroevo.problems.forecast import comparators
from neuroevo.problems.forecast.comparators.settings import ComparatorSettings
from neuroevo.problems.forecast.effort import PLAIN, Effort, SharedSearch
from neuroevo.problems.forecast.features.space import WindowSettings
from neuroevo.settings import Settings, typed

_EVOLVED = "evolved"
_DEMO_SERIES = "sunspots"
_MOST_QUANTILES = 999


def quantile_column(level: float) -> str:
    return f"q{level:.10g}"


@dataclass
class PrepareSettings:
    """For genomes that do not evolve their own preparation."""

    scaling: str = "standard"
    margin: float | None = 0.0  # of the range, for minmax. None: 0.5 with a trend, else 0.1

    def __post_init__(self) -> None:
        check_choice("prepare.scaling", self.scaling, ("standard", "minmax", "seasonal"))
        if self.margin is not None:
            check_range("prepare.margin", self.margin, 0, 10)


@dataclass
class SplitSettings:
    """Each part is a fraction, a count of steps, or a first date."""

    test: Any = 0.2
    validation: Any = 0.25  # of what the test period leaves
    refit: bool = True  # train on the validation period too before the test

    def __post_init__(self) -> None:
        for key in ("test", "validation"):
            value = getattr(self, key)
            number = isinstance(value, int | float)
            if value is None or (number and not (0 <= value < 1 or value % 1 == 0 < value)):
                raise NeuroevoError(
                    f"split.{key}={value} is impossible. "
                    "Give a fraction under 1, a count of steps, or a first date."
                )


@dataclass
class FitnessSettings:
    metric: Any = "auto"  # auto: RMSE for one series, MAE for many; else any metric's name
    period: str = "validation"  # "test" chooses on test data, as some papers do
    # These two switch the shortcuts of `effort`.
    screen: bool = True  # train briefly, and on only where that looks promising
    inherit: bool = True  # start from the weights of the most alike network so far

    def __post_init__(self) -> None:
        check_choice("fitness.period", self.period, ("validation", "train", "test"))


@dataclass
class EnsembleSettings:
    pick: str = "auto"  # auto: the ensemble for the mixed genome, else the best
    size: int = 20
    shared: bool = True  # with many series, also evolve a network across them
    local: bool = True  # with many series, search each on its own
    crowding: float = 0.15  # the share of its error that each better one of its family adds
    tolerated: float = 3.0  # times the best error; a network beyond that has simply failed
    calibrated: int = 5  # members that are trained anew to stand for all in calibration

    def __post_init__(self) -> None:
        check_choice("ensemble.pick", self.pick, ("auto", "ensemble", "best", "smallest"))
        check_count("ensemble.size", self.size, 1)
        check_range("ensemble.crowding", self.crowding, 0, 100)
        check_range("ensemble.tolerated", self.tolerated, 1, 10**9)
        check_count("ensemble.calibrated", self.calibrated, 2)
        if not (self.shared or self.local):
            raise NeuroevoError("ensemble.shared and ensemble.local are both false. Set one true.")


@dataclass
class DataSettings(ReadOptions):
    path: str | None = None  # wins over `builtin`
    builtin: str | None = None
    target: str | None = None
    inputs: list[str] | None = None  # None: all the other usable columns
    future_inputs: list[str] = field(default_factory=list)
    static: str | None = None  # a file with a row for each series, and its attributes
    first: str | int | None = None  # these two keep only a span of times
    last: str | int | None = None
    holidays: str | None = "auto"  # or "none", a country with an optional region, or a file
    calendar: bool = True  # look for days that stand out, and follow the local clock
    shocks: bool = True  # repair slips, collapses, changes of unit and codes
    zeros: str = "auto"  # "counts" always forecasts the mean; "plain" reads nothing into zeros
    bounds: list[float | None] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("data.zeros", self.zeros, ("auto", "counts", "plain"))
        if self.bounds is not None and not (
            len(self.bounds) == 2 and self.limits[0] < self.limits[1]
        ):
            raise NeuroevoError(
                f"data.bounds={self.bounds} is impossible. Give [low,high] with low under high; "
                "either may be null."
            )

    @property
    def limits(self) -> tuple[float, float]:
        low, high = self.bounds or (None, None)
        return -math.inf if low is None else low, math.inf if high is None else high

    def read_options(self) -> ReadOptions:
        """A column that the user names is data, however much it looks like an id or a flag."""
        options = {name: getattr(self, name) for name in typed.field_types(ReadOptions)}
        named = [*(self.keep or []), self.target, *(self.inputs or []), *self.future_inputs]
        fields: State = options | {"keep": list(filter(None, named)) or None}
        return ReadOptions(**fields)


@dataclass
class ModelSettings:
    name: str = _EVOLVED

    def __post_init__(self) -> None:
        check_choice("model", self.name, (_EVOLVED, *comparators.NAMES))


@dataclass
class ForecastSettings(Settings):
    plugin_keys: ClassVar = Settings.plugin_keys | {"fitness.metric": "metric"}
    problem_keys: ClassVar = (
        *("data", "data.path", "data.builtin", "data.sheet", "data.series", "data.target"),
        *("data.frequency", "data.first", "data.last", "horizon", "window.stride"),
        *("split.test", "split.validation"),
    )
    path_keys: ClassVar = ("data.path", "data.static")
    earlier_values: ClassVar = {
        "data.edition": 1,
        "data.holidays": "none",
        "data.calendar": False,
        "data.shocks": False,
        "data.zeros": "plain",
        "effort.batch_rows": None,
        "effort.batch_weights": None,
        "effort.stepwise.rows": None,
        "effort.memory.rows": None,
        "effort.portfolio.fewest": None,
        "effort.shared.search": 1.0,
        "effort.shared.sample": None,
        "effort.shared.refit": None,
        "effort.origins.search": 20_000,
        "effort.origins.shared_search": 200_000,
        "effort.origins.judged_steps": 200_000,
        "shared_search.generations": 0.5,
        "shared_search.population": 0.5,
        "shared_search.members": 0.5,
    }
    headline_keys: ClassVar = (*Settings.headline_keys, "model.name", "horizon", "fitness.period")

    data: DataSettings = field(default_factory=DataSettings)
    horizon: int = 1
    quantiles: list[float] = field(default_factory=list)  # levels between 0 and 1
    totals: bool = False  # also forecast the sums over each id column, and over all
    window: WindowSettings = field(default_factory=WindowSettings)
    prepare: PrepareSettings = field(default_factory=PrepareSettings)
    split: SplitSettings = field(default_factory=SplitSettings)
    fitness: FitnessSettings = field(default_factory=FitnessSettings)
    effort: Effort = field(default_factory=Effort)
    ensemble: EnsembleSettings = field(default_factory=EnsembleSettings)
    shared_search: SharedSearch = field(default_factory=SharedSearch)
    model: ModelSettings = field(default_factory=ModelSettings)
    baselines: list[str] = field(default_factory=list)  # besides the cheap ones
    comparators: ComparatorSettings = field(default_factory=ComparatorSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("horizon", self.horizon, 1, MAX_HORIZON)
        if not all(0 < level < 1 for level in self.levels):
            raise NeuroevoError(
                f"quantiles={self.quantiles} is impossible. Give levels between 0 and 1, such as "
                "[0.1,0.5,0.9]."
            )
        if len(set(self.levels)) < len(self.levels):
            raise NeuroevoError(f"quantiles={self.quantiles} repeats a level. Give each once.")
        check_count("The number of quantiles", len(self.levels), 0, _MOST_QUANTILES)
        for name in self.baselines:
            check_choice("baselines", name, comparators.NAMES)

    @property
    def levels(self) -> tuple[float, ...]:
        """Of `quantiles`, without what sums like 0.1 + 0.2 leave in their last digits."""
        return tuple(float(quantile_column(level)[1:]) for level in self.quantiles)

    @property
    def effort_in_use(self) -> Effort:
        return self.effort if plugins.label(self.trainer) in self.effort.trainers else PLAIN

    def check_plugins(self) -> None:
        super().check_plugins()
        if self.fitness.metric != "auto":
            loss_function(self.fitness.metric)

    def located(self, folder: Path) -> Self:
        file = folder / Path(self.data.holidays or "").expanduser()
        return (
            super().located(folder).override({"data.holidays": str(file)} if file.is_file() else {})
        )

    def saved(self, portable: bool = False) -> State:
        state = super().saved(portable)
        if portable and self.data.holidays:  # The model holds the dates themselves.
            state["data"]["holidays"] = Path(self.data.holidays).name
        return state

    def for_command(self, experiment: str | None) -> Self:
        if self.data.path is not None or self.data.builtin is not None:
            return self
        if experiment:
            raise NeuroevoError(f"experiment={experiment} brings no data. Add data.path=FILE.")
        return self.override({"data.builtin": _DEMO_SERIES})
