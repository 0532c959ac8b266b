"""What can be set about the comparators, under the key `comparators`."""

from dataclasses import dataclass, field

from neuroevo.checks import check_choice, check_count, check_range
from neuroevo.errors import NeuroevoError

_MAX_ORDER = 400
# To mm a day and to °C: a value is multiplied by the first number, and the second is added.
DEPTHS = {"mm/s": (86400, 0), "m": (1000, 0), "inch": (25.4, 0), "mm": (1, 0), "0.1mm": (0.1, 0)}
DEGREES = {"C": (1, 0), "0.1C": (0.1, 0), "F": (5 / 9, -160 / 9), "K": (1, -273.15)}


def _require_orders(key: str, orders: list[int] | None, form: tuple[str, ...]) -> None:
    if orders is None:
        return
    if len(orders) != len(form):
        raise NeuroevoError(f"{key} is {list(orders)}. Give [{','.join(form)}].")
    for order in orders:
        check_count(key, order, 0, 48)


def _require_sizes(key: str, sizes: list[int], highest: int) -> None:
    if not sizes:
        raise NeuroevoError(f"{key} is empty. Give at least one size to try.")
    for size in sizes:
        check_count(key, size, 1, highest)


@dataclass
class ArSettings:
    order: int | None = None  # None: by AIC
    max_order: int = 14
    seasonal: bool = True  # standardise by the mean and deviation of each part of the season
    log: bool = False

    def __post_init__(self) -> None:
        if self.order is not None:
            check_count("comparators.ar.order", self.order, 0, _MAX_ORDER)
        check_count("comparators.ar.max_order", self.max_order, 1, _MAX_ORDER)


@dataclass
class ArmaSettings:
    order: list[int] | None = None  # [AR, MA]; None: by AIC
    max_order: list[int] = field(default_factory=lambda: [4, 3])
    seasonal: bool = True
    log: bool = True

    def __post_init__(self) -> None:
        _require_orders("comparators.arma.order", self.order, ("AR", "MA"))
        _require_orders("comparators.arma.max_order", self.max_order, ("AR", "MA"))


@dataclass
class ArmaxSettings:
    order: list[int] | None = None  # [AR, lags of each input, MA]; None: by AIC
    max_order: list[int] = field(default_factory=lambda: [3, 3, 2])
    seasonal: bool = True
    log: bool = False

    def __post_init__(self) -> None:
        _require_orders("comparators.armax.order", self.order, ("AR", "INPUT", "MA"))
        _require_orders("comparators.armax.max_order", self.max_order, ("AR", "INPUT", "MA"))


@dataclass
class AnnSettings:
    hidden: list[int] = field(default_factory=lambda: list(range(2, 14)))  # sizes to try
    epochs: int = 500

    def __post_init__(self) -> None:
        _require_sizes("comparators.ann.hidden", self.hidden, 1000)
        check_count("comparators.ann.epochs", self.epochs, 1, 1_000_000)


@dataclass
class AnfisSettings:
    rules: list[int] = field(default_factory=lambda: [2, 3, 4, 6])  # counts to try
    epochs: int = 60

    def __post_init__(self) -> None:
        _require_sizes("comparators.anfis.rules", self.rules, 100)
        check_count("comparators.anfis.epochs", self.epochs, 0, 100_000)


@dataclass
class GpSettings:
    population_size: int = 2000
    generations: int = 100
    crossover: float = 0.9
    mutation: float = 0.05
    tournament: int = 4
    max_depth: int = 9

    def __post_init__(self) -> None:
        check_count("comparators.gp.population_size", self.population_size, 4, 10_000)
        check_count("comparators.gp.generations", self.generations, 1, 100_000)
        check_range("comparators.gp.crossover", self.crossover)
        check_range("comparators.gp.mutation", self.mutation)
        check_count("comparators.gp.tournament", self.tournament, 1, 1000)
        check_count("comparators.gp.max_depth", self.max_depth, 2, 17)


@dataclass
class SvrSettings:
    evaluations: int = 200  # fits that SCE-UA may spend

    def __post_init__(self) -> None:
        check_count("comparators.svr.evaluations", self.evaluations, 20, 100_000)


@dataclass
class Gr4jSettings:
    # A column, or several to take the mean of. None: by name, or else by values; "none": no column
    rain: str | list[str] | None = None
    temperature: str | list[str] | None = None
    evaporation: str | list[str] | None = None
    rain_unit: str | None = None  # None: by the values
    temperature_unit: str | None = None
    evaporation_unit: str | None = None
    evaluations: int = 300  # runs that SCE-UA may spend, for each parameter

    def __post_init__(self) -> None:
        check_count("comparators.gr4j.evaluations", self.evaluations, 10, 100_000)
        for role in ("rain", "temperature", "evaporation"):
            if (unit := getattr(self, f"{role}_unit")) is not None:
                units = DEGREES if role == "temperature" else DEPTHS
                check_choice(f"comparators.gr4j.{role}_unit", unit, units)


@dataclass
class ComparatorSettings:
    # These three hold for ann, anfis, gp and svr, which learn from windows of recent values.
    lags: int | None = None  # None: as many as the partial autocorrelation supports
    seasonal: bool = False  # standardise by season before scaling to [0, 1]
    max_rows: int = 2000  # the latest windows that they learn from

    ar: ArSettings = field(default_factory=ArSettings)
    arma: ArmaSettings = field(default_factory=ArmaSettings)
    armax: ArmaxSettings = field(default_factory=ArmaxSettings)
    ann: AnnSettings = field(default_factory=AnnSettings)
    anfis: AnfisSettings = field(default_factory=AnfisSettings)
    gp: GpSettings = field(default_factory=GpSettings)
    svr: SvrSettings = field(default_factory=SvrSettings)
    gr4j: Gr4jSettings = field(default_factory=Gr4jSettings)

    def __post_init__(self) -> None:
        if self.lags is not None:
            check_count("comparators.lags", self.lags, 1, _MAX_ORDER)
        check_count("comparators.max_rows", self.max_rows, 20, 10_000_000)
