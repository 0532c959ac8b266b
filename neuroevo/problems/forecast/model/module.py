"""A fitted model as one `torch.nn.Module`: raw recent values in, forecasts in their units out.

This repeats in torch what `view`, `framing` and `ensemble` do in numpy, and tests hold the two
equal. Nothing here branches on a value, so that the whole module can be traced into one graph.
"""

from collections.abc import Mapping

import pandas as pd
import torch
from torch import Tensor, nn

from neuroevo.data.calendar import Frequency
from neuroevo.data.names import listing, quote
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.comparators.protocol import Model
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.windows import lookback
from neuroevo.problems.forecast.model.candidate import Candidate
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group, middle
from neuroevo.problems.forecast.model.module_parts import Bridge, Member, Transform

# The networks that series share are built once, and so are shared by their modules too.
Members = dict[Candidate, Member]


class Pool(nn.Module):
    """A group's networks: the mean of the middle ranks of their forecasts."""

    def __init__(self, group: Group, weight: float, task: Task, built: Members) -> None:
        super().__init__()
        for candidate in group.candidates:
            if candidate not in built:
                built[candidate] = Member(candidate, task)
        self.members = nn.ModuleList(built[candidate] for candidate in group.candidates)
        self.transforms = nn.ModuleList(Transform(each, task) for each in group.scalers.values())
        self.transform_of = [list(group.scalers).index(c.preparation) for c in group.candidates]
        self.share = weight

    def forward(self, bridge: Bridge, origin: Tensor, last: Tensor) -> Tensor:
        views = [transform(bridge, origin, last) for transform in self.transforms]
        forecasts = [
            member(views[index], origin)
            for member, index in zip(self.members, self.transform_of, strict=True)
        ]
        ranked = torch.stack(forecasts, dim=-1).sort(dim=-1).values
        return self.share * ranked[..., middle(len(forecasts))].mean(dim=-1)


class SeriesModule(nn.Module):
    """One series' model. With no networks, it is the fallback that repeats the last value."""

    def __init__(
        self,
        task: Task,
        frequency: Frequency,
        groups: list[tuple[float, Group]],
        nonnegative: bool,
        built: Members,
    ) -> None:
        super().__init__()
        self._task, self._frequency, self._nonnegative = task, frequency, nonnegative
        self.pools = nn.ModuleList(Pool(group, weight, task, built) for weight, group in groups)
        reads = [item for _, group in groups for c in group.candidates for item in c.design.reads]
        self.window = lookback(reads)
        self.columns = task.columns
        self.horizon = task.horizon
        self.future_columns = task.future_inputs
        self.future_rows = task.horizon * task.stride if task.future_inputs else 0
        # By the data and not by what evolved, so that fitting again keeps the arguments.
        self.needs_origin = bool(task.seasons)

    def origin_at(self, time: str | int | pd.Timestamp) -> int:
        """The number of the step at `time`, as `forward` takes it."""
        return self._frequency.ordinal_at(time)

    def forward(
        self, history: Tensor, origin: Tensor | None = None, future: Tensor | None = None
    ) -> Tensor:
        """Forecasts of shape (batch, horizon).

        history: (batch, `window` rows or more, `columns`), oldest first, NaN in a gap.
        origin: (batch,) step numbers of the last rows of `history`, if `needs_origin`.
        future: (batch, `future_rows`, `future_columns`), for a model with such columns.
        """
        if not torch.jit.is_tracing():
            self._check(history, origin, future)
        history = history.double()
        target = history[:, :, 0]
        origin = torch.zeros_like(target[:, 0]).long() if origin is None else origin
        bridge = Bridge(self._joined(history, future), origin, self.window, self.future_rows)
        if self.pools:
            last = target[:, -1:]
            forecast = torch.stack([pool(bridge, origin, last) for pool in self.pools]).sum(dim=0)
        else:
            held = bridge.between(*bridge.values)[:, self.window - 1, :1]
            forecast = held.repeat(1, self.horizon)
        if not self._nonnegative:
            return forecast
        went_negative = (target < 0).double().sum(dim=1, keepdim=True) > 0
        return torch.where(went_negative, forecast, forecast.clamp(min=0))

    def _joined(self, history: Tensor, future: Tensor | None) -> Tensor:
        """All the rows, with a gap for whatever is not known in advance."""
        if future is None:
            return history
        future = future.double()
        unknown = (future[:, :, :1] * torch.nan).repeat(1, 1, self._task.first_future_column)
        return torch.cat([history, torch.cat([unknown, future], dim=2)], dim=1)

    def _check(self, history: Tensor, origin: Tensor | None, future: Tensor | None) -> None:
        shape = tuple(history.shape)
        if len(shape) != 3 or shape[1] < self.window or shape[2] != len(self.columns):
            raise NeuroevoError(
                f"history has the shape {shape}. Give (batch, rows, {len(self.columns)}), with "
                f"at least {self.window} rows of {listing(self.columns)}."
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


def series_module(
    model: Ensemble | Model, task: Task, frequency: Frequency, nonnegative: bool, built: Members
) -> SeriesModule:
    if isinstance(model, Ensemble):
        return SeriesModule(task, frequency, model.weighted_groups, nonnegative, built)
    if model.kind == "naive" and task.autoregressive:
        return SeriesModule(task, frequency, [], nonnegative, built)
    raise NeuroevoError(
        f"The {model.kind} model has no torch module from raw values to forecasts, nor an ONNX "
        "form. Use predict, or fit with model=evolved."
    )
