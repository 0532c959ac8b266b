"""A fitted model as one `torch.nn.Module`: raw recent values in, forecasts in their units out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import pandas as pd
import torch
from torch import Tensor, nn

from neuroevo.data.names import listing, quote
from neuroevo.errors import NeuroevoError
from neuroevo.networks.module import TensorArray
from neuroevo.problems.forecast.model.candidate import Candidate, as_rows
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.windowed import WindowedModel


class Member(nn.Module):
    """Takes the place of a candidate's network, so that the forecast depends on its parameters."""

    def __init__(self, candidate: Candidate) -> None:
        super().__init__()
        self.network = candidate.network.module()

    def forward(self, x: TensorArray) -> Any:
        return as_rows(x.through(self.network))  # type: ignore[arg-type]


# The networks that series share are built once, and so are shared by their modules too.
Members = dict[Candidate, Member]


class Pool(nn.Module):
    def __init__(self, group: Group, built: Members) -> None:
        super().__init__()
        built |= {each: Member(each) for each in group.candidates if each not in built}
        self.members = nn.ModuleList(built[each] for each in group.candidates)
        candidates = (replace(each, network=built[each]) for each in group.candidates)  # type: ignore[arg-type]
        self.group = group._replace(candidates=tuple(candidates))


class SeriesModule(nn.Module):
    """One series' model. With no networks, it is the fallback that repeats the last value."""

    def __init__(self, model: WindowedModel, built: Members) -> None:
        super().__init__()
        task, pools = model.task, [Pool(group, built) for group in model.groups]
        self.pools = nn.ModuleList(pools)
        if isinstance(whole := model.model, Ensemble):
            members = tuple(each for pool in pools for each in pool.group.candidates)
            cut = len(whole.local.candidates)
            local = whole.local._replace(candidates=members[:cut])
            shared = whole.shared._replace(candidates=members[cut:])
            own = replace(model.own, model=replace(whole, local=local, shared=shared))
            model = replace(model, own=own)
        self._model, self.levels = model, model.own.levels
        self.columns, self.future_columns = task.columns, task.future_inputs
        self.window, self.future_rows, self.horizon = model.window, model.future_rows, task.horizon
        # Stepwise networks, and those that many series share, have learnt from short histories.
        known = [each for group in model.groups for each in group.candidates]
        pads = any(it.design.stepwise or it.design.recurrent for it in known)
        pads = pads or all(it.across_series for it in known)
        self._fewest_rows = max(model.own.needed_rows, model.own.warm_up)
        if not (known and pads):
            self._fewest_rows = self.window
        self.needs_origin = model.needs_origin

    def origin_at(self, time: str | int | pd.Timestamp) -> int:
        """The number of the step at `time`, as `forward` takes it."""
        return self._model.frequency.ordinal_at(time)

    def forward(
        self, history: Tensor, origin: Tensor | None = None, future: Tensor | None = None
    ) -> Tensor:
        """Forecasts of shape (batch, horizon).

        history: (batch, `window` rows or more, `columns`), oldest first, NaN in a gap.
        origin: (batch,) step numbers of the last rows of `history`, if `needs_origin`.
        future: (batch, `future_rows`, `future_columns`), for a model with such columns.
        """
        return self._outputs(history, origin, future)[0]

    def quantiles(
        self, history: Tensor, origin: Tensor | None = None, future: Tensor | None = None
    ) -> Tensor:
        """Of shape (batch, horizon, `levels`), from the arguments of `forward`."""
        if not self.levels:
            raise NeuroevoError(
                "The model gives no quantiles. Fit or load it with quantiles=[...]."
            )
        return self._outputs(history, origin, future)[1]

    def _outputs(
        self, history: Tensor, origin: Tensor | None, future: Tensor | None
    ) -> list[Tensor]:
        if not torch.jit.is_tracing():
            self._check(history, origin, future)
        if (lacking := self.window - history.shape[1]) > 0:
            history = nn.functional.pad(history.double(), (0, 0, lacking, 0), value=torch.nan)
        given = history.double(), origin, None if future is None else future.double()
        outputs: Any = self._model(*(None if it is None else TensorArray(it) for it in given))
        return [each.tensor for each in outputs]

    def _check(self, history: Tensor, origin: Tensor | None, future: Tensor | None) -> None:
        shape = tuple(history.shape)
        if len(shape) != 3 or shape[1] < self._fewest_rows or shape[2] != len(self.columns):
            raise NeuroevoError(
                f"history has the shape {shape}. Give (batch, rows, {len(self.columns)}), with "
                f"at least {self._fewest_rows} rows of {listing(self.columns)}."
            )
        if self.needs_origin if origin is None else origin.shape != shape[:1]:
            raise NeuroevoError(
                "The model needs the time of each history's last row. Give origin, a tensor of "
                f"{shape[0]} step numbers, each from module.origin_at(time)."
            )
        wanted = (shape[0], self.future_rows, len(self.future_columns))
        if self.future_columns and (future is None or future.shape != wanted):
            raise NeuroevoError(
                f"The model needs the coming values of {listing(self.future_columns)}. "
                f"Give future, of the shape {wanted}."
            )
        if future is not None and not self.future_columns:
            raise NeuroevoError("The model has no input that is known in advance. Omit future.")


class ManySeries(nn.Module):
    """Every series' module: `module(name, history, ...)`, or `module[name]`."""

    def __init__(self, modules: Mapping[str, SeriesModule]) -> None:
        super().__init__()
        # Not a ModuleDict, which refuses a name with a dot.
        self.series = nn.ModuleList(modules.values())
        self._places = {name: place for place, name in enumerate(modules)}

    def __getitem__(self, name: str) -> nn.Module:
        if name not in self._places:
            raise NeuroevoError(
                f"The model has no series {quote(name)}. Name one of: {listing([*self._places])}."
            )
        return self.series[self._places[name]]

    def forward(
        self, name: str, history: Tensor, origin: Tensor | None = None, future: Tensor | None = None
    ) -> Tensor:
        return self[name](history, origin, future)

    def quantiles(
        self, name: str, history: Tensor, origin: Tensor | None = None, future: Tensor | None = None
    ) -> Tensor:
        return cast(SeriesModule, self[name]).quantiles(history, origin, future)
