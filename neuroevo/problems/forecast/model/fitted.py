"""A fitted model of every series: all that a model file holds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from operator import is_
from typing import TYPE_CHECKING, Any

import numpy as np

from neuroevo.arrays import State
from neuroevo.data.calendar import Frequency
from neuroevo.data.categories import Category, unseen_warnings
from neuroevo.data.names import listing, matches, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.model.alignment import aligned, at_open_times
from neuroevo.problems.forecast.model.attributes import Encoder
from neuroevo.problems.forecast.model.candidate import Candidate, with_parameters
from neuroevo.problems.forecast.model.ensemble import Ensemble
from neuroevo.problems.forecast.model.labels import with_labels
from neuroevo.problems.forecast.model.loading import module_finder, require_plugin, with_own_plugins
from neuroevo.problems.forecast.model.repairs import repair, shock_note, unit_since
from neuroevo.problems.forecast.model.series_model import (
    SeriesModel,
    stored_series,
)
from neuroevo.problems.forecast.model.windowed import WindowedModel
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.problems.forecast.wording import first_notes

if TYPE_CHECKING:
    import torch


class FittedModel:
    """Holds its saved form, and builds each series' model from that when it is needed."""

    def __init__(self, state: State, settings: ForecastSettings) -> None:
        self._state, self.settings = state, settings
        self.task = Task.from_state(state["task"])
        self._series: dict[str, State] = {each["name"]: each for each in state["series"]}
        self.encoder = Encoder(**state.get("attributes", {"labels": {}, "ranks": {}, "spare": {}}))
        self._categories = {
            each["name"]: Category(
                each["kind"], tuple(each["labels"]), unseen=tuple(each["unseen"])
            )
            for each in state.get("categories", [])
        }

    @classmethod
    def of(
        cls,
        settings: ForecastSettings,
        table: Table,
        task: Task,
        series: list[State],
        shared: Sequence[Candidate],
        encoder: Encoder,
    ) -> "FittedModel":
        state = {
            "settings": settings.saved(portable=True),
            "task": task.state(),
            "series_column": table.series_column if len(table.series) > 1 else None,
            "categories": [
                {"name": name, "kind": c.kind, "labels": list(c.labels), "unseen": list(c.unseen)}
                for name, c in table.categories.items()
            ],
            "weeks": table.weeks,
            "attributes": encoder.state(),
            "shared": [candidate.state(curves=False) for candidate in shared],
            "series": series,
        }
        return cls(state, settings)

    @classmethod
    def from_state(cls, state: State, changes: Mapping[str, Any] | None = None) -> "FittedModel":
        """`changes` say where to work, and give the classes that a file can only name."""
        if "problem" in state:
            raise NeuroevoError(
                "This model is no forecast. `neuroevo predict` runs a table's, and "
                "neuroevo.Policy.load opens a policy."
            )
        settings = ForecastSettings.from_saved(state["settings"], portable=True)
        state = state | {"settings": settings.saved(portable=True)}
        model = cls(state, with_own_plugins(settings, changes or {}))
        if model.settings.totals and not settings.totals:
            raise NeuroevoError(
                "This model was fitted without totals, so it has not learnt how its series err "
                "together. Fit it again with totals=true."
            )
        if any(network["source"] for network in model._networks()):
            require_plugin(model.settings, "genome")
        return model

    def _networks(self) -> Iterator[State]:
        yield from self._state["shared"]
        for series in self._state["series"]:
            yield from series["model"]["local"] if series["kind"] == Ensemble.kind else ()

    def state(self) -> State:
        return self._state

    @property
    def names(self) -> list[str]:
        return list(self._series)

    @property
    def chose_recurrence(self) -> bool:
        """Whether its user asked for recurrent networks, which the default search may also take."""
        return bool(self.settings.genome.get("name") == "recurrent")

    @property
    def warnings(self) -> list[str]:
        """For a forecast from the fitted data."""
        return unseen_warnings(self._categories)

    @property
    def read_options(self) -> ReadOptions:
        options = self.settings.data.read_options()
        # Newer data may show too few words or weeks to be read as the fitted data was.
        words = dict.fromkeys(self.task.columns, "numbers")
        words |= {name: category.kind for name, category in self._categories.items()}
        return replace(
            options,
            keep=[*(options.keep or []), *words],
            words=options.words | words,
            series=options.series or self._state["series_column"],
            weeks=options.weeks or self._state.get("weeks"),
        )

    @property
    def frequency(self) -> Frequency:
        """To expect of newer data, whose few rows or plain numbers may not show it."""
        return self.recent(self.names[0]).frequency

    @cached_property
    def shared(self) -> list[Candidate]:
        find = module_finder(self.settings)
        return [Candidate.from_state(each, find) for each in self._state["shared"]]

    def series_model(self, name: str | None = None) -> SeriesModel:
        """The name may be left out where there is one series."""
        own = SeriesModel.from_state(self._saved(name), self.shared, module_finder(self.settings))
        return replace(own, levels=self.settings.levels)

    def recent(self, name: str | None = None) -> Series:
        """A series' latest values when it was fitted."""
        return stored_series(self._saved(name))

    def _saved(self, name: str | None) -> State:
        if name is None and len(self._series) == 1:
            return self._state["series"][0]
        if name not in self._series:
            asked = "holds many series" if name is None else f"has no series {quote(name)}"
            raise NeuroevoError(f"The model {asked}. Name one of: {listing(self.names)}.")
        return self._series[name]

    def windowed(self, name: str | None = None) -> WindowedModel:
        return WindowedModel(self.series_model(name), self.recent(name).frequency)

    def module(self, series: str | None = None) -> "torch.nn.Module":
        """One series' module. Without a name, a model of many gives one that holds them all."""
        from neuroevo.problems.forecast.model.module import ManySeries, Members, SeriesModule

        built: Members = {}
        if series is None and len(self._series) > 1:
            return ManySeries(
                {name: SeriesModule(self.windowed(name), built) for name in self._series}
            )
        return SeriesModule(self.windowed(series), built)

    def with_weights_of(self, module: "torch.nn.Module") -> "FittedModel":
        """This model with the present parameters of its `module`; itself if they are the same."""
        from neuroevo.problems.forecast.model.module import ManySeries

        def updated(network: State, member: Any) -> State:
            return with_parameters(network, member.network.parameters())

        shared, series = list(self._state["shared"]), []
        for saved in self._state["series"]:
            own = module[saved["name"]] if isinstance(module, ManySeries) else module
            members = [member for pool in own.pools for member in pool.members]  # type: ignore[union-attr]
            if members:
                local = list(map(updated, saved["model"]["local"], members))
                if members[len(local) :]:
                    shared = list(map(updated, self._state["shared"], members[len(local) :]))
                saved = saved | {"model": saved["model"] | {"local": local}}
            series.append(saved)
        model = FittedModel(self._state | {"shared": shared, "series": series}, self.settings)
        return self if all(map(is_, self._networks(), model._networks())) else model

    def repaired(
        self, name: str, model: SeriesModel, series: Series, stop: int | None = None
    ) -> tuple[SeriesModel, Series, list[str]]:
        """Other data repaired before the row `stop`, the model in its unit, and the new shocks."""
        if not (self.settings.data.shocks):
            return model, series, []
        series, found = repair(series, stop, model.shocks)
        recent, rows = self.recent(name), len(series.values) if stop is None else stop
        unit = unit_since(
            model.shocks, recent.start + len(recent.values), found, series.start + rows
        )
        said = {(shock.kind, shock.first) for shock in model.shocks}
        notes = [
            shock_note(it, series, self.task) for it in found if (it.kind, it.first) not in said
        ]
        return (
            replace(model, rules=replace(model.rules, unit=model.rules.unit * unit)),
            series,
            notes,
        )

    @cached_property
    def pattern(self) -> str | None:
        """The series that a new one is modelled on: the longest that shares networks."""
        sharing = [it for it in self._state["series"] if it["model"].get("shared_scalers")]
        # If any of them is a count, the networks are for counts.
        ranks = [(it["task"].get("counts", False), len(it["recent_values"])) for it in sharing]
        longest = sharing[ranks.index(max(ranks))] if sharing else None
        return longest["name"] if longest and len(self._series) > 1 else None

    def __contains__(self, name: str) -> bool:
        return name in self._series

    def match(
        self, table: Table, newcomers: bool = False
    ) -> tuple[list[tuple[str, Series]], list[str]]:
        """Each series of the table that the model can serve, with the model's name for it."""
        table, unseen = with_labels(table, self._categories, self.task.columns)
        table = self._with_own_names(self._with_own_columns(table))
        lone = table.series[0]
        unnamed = not lone.name or self.names == [self.task.target]
        if len(table.series) == len(self._series) == 1 and unnamed:
            pairs = [(self.names[0], replace(lone, name=lone.name or self.names[0]))]
        else:
            takes_any = newcomers and self.pattern is not None and lone.name
            pairs = [(one.name, one) for one in table.series if takes_any or one.name in self]
        unknown = [one.name for one in table.series if one.name not in self._series]
        if not pairs:
            raise NeuroevoError(
                f"The data holds the series {listing(unknown)}, and the model was fitted on "
                f"{listing(self.names)}. Give the same series, or fit a model on these."
            )
        placed, refused = {}, list[str]()
        for name, series in pairs:
            try:
                placed[name] = self._placed(name, series)
            except NeuroevoError as error:
                if name in self or len(refused) + 1 == len(pairs):
                    raise
                refused.append(f"Left out the new series {quote(name)}: {error}")
        notes = [
            *unseen,
            *first_notes(refused),
            *dict.fromkeys(note for _, note in placed.values() if note),
        ]
        if len(pairs) < len(table.series):
            notes.append(f"Left out, as the model was not fitted on them: {listing(unknown)}.")
        return [(name, series) for name, (series, _) in placed.items()], notes

    def _placed(self, name: str, series: Series) -> tuple[Series, str | None]:
        recent = self.recent(name if name in self else self.pattern)
        fitted = recent.frequency
        series, note = at_open_times(series, recent)
        if not fitted.same_step(series.frequency):
            raise NeuroevoError(
                f"The model was fitted at the frequency {fitted.name}, and this data has "
                f"{series.frequency.name}. Give data at {fitted.name}, or fit a new model."
            )
        if name not in self:
            return series, note
        seasonal = bool(Task.from_state(self._saved(name)["task"]).seasons)
        return (series, note) if note else aligned(series, recent, seasonal)

    def _with_own_names(self, table: Table) -> Table:
        """The first edition of the reader joined several ids with spaces."""
        if self.settings.data.edition >= 2 or not isinstance(table.series_column, list):
            return table
        names = {name.replace("/", " "): name for name in self._series}
        series = (
            replace(s, name=names.get(s.name.replace("/", " "), s.name)) for s in table.series
        )
        return replace(table, series=tuple(series))

    def _with_own_columns(self, table: Table) -> Table:
        task = self.task
        if not task.autoregressive and not matches(task.target, table.columns):
            # A simulation needs no record of the target.
            blank = [
                np.pad(s.values, [(0, 0), (0, 1)], constant_values=np.nan) for s in table.series
            ]
            series = (replace(s, values=v) for s, v in zip(table.series, blank, strict=True))
            table = replace(table, columns=(*table.columns, task.target), series=tuple(series))
        missing = [name for name in task.columns if not matches(name, table.columns)]
        if missing:
            raise NeuroevoError(
                f"The data lacks the column {listing(missing)}, which the model needs. "
                f"It has {listing(table.columns)}. Add or rename a column."
            )
        return table.with_columns(task.columns)
