"""The stages of a model's torch module: bridging gaps, preparing values, running a network."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from neuroevo.problems.forecast.features.feature_map import LEAST_SPREAD, selection
from neuroevo.problems.forecast.features.prepared import ROOM, ROOM_FOR_TREND
from neuroevo.problems.forecast.features.task import Task
from neuroevo.problems.forecast.features.transforms import Scaler
from neuroevo.problems.forecast.features.windows import Input, lookback
from neuroevo.problems.forecast.model.candidate import Candidate


class Bridge:
    """For each cell of the last rows, the known values on either side of it and their times.

    A known cell has itself on both sides, and a gap at an end has the nearest value on both.
    """

    def __init__(self, rows: Tensor, origin: Tensor, window: int, future_rows: int) -> None:
        known = ~rows.isnan()
        place = torch.ones_like(rows).cumsum(dim=1) - 1
        count = place[:, -1:] + 1
        # The places of each column's known cells, in order; `seen` of them lie up to each row.
        places = torch.where(known, place, place + count).sort(dim=1).indices
        kept = slice(-window - future_rows, None)
        seen = known.long().cumsum(dim=1)[:, kept]
        last = (seen[:, -1:] - 1).clamp(min=0)
        before = places.gather(1, (seen - 1).clamp(min=0))
        after = places.gather(1, torch.minimum(seen - known[:, kept].long(), last))

        filled = torch.where(known, rows, torch.zeros_like(rows))
        first_step = origin[:, None, None] + future_rows + 1 - count.long()
        self.values = (filled.gather(1, before), filled.gather(1, after))
        self.steps = (first_step + before, first_step + after)
        self._share = (place[:, kept] - before.double()) / (after - before).clamp(min=1).double()
        self._any_known = (seen[:, -1:] > 0).double()

    def between(self, before: Tensor, after: Tensor) -> Tensor:
        """The straight line across each gap. A column with no value at all is 0."""
        return (before + (after - before) * self._share) * self._any_known


class Prepared(NamedTuple):
    """The rows as a network sees them, and what bounds and restores each step."""

    values: Tensor
    offset: Tensor
    factor: Tensor
    low: Tensor
    high: Tensor
    least: Tensor
    power: float
    shift: float

    def restore(self, steps: Tensor) -> Tensor:
        bent = steps * self.factor + self.offset
        if self.power != 1:
            moved = bent.exp() if self.power == 0 else bent.clamp(min=0) ** (1 / self.power)
            bent = moved - self.shift
        return torch.maximum(bent, self.least)


class Transform(nn.Module):
    """A fitted `Scaler`."""

    centres: Tensor
    spreads: Tensor
    swings: Tensor  # the tables of all the periods, one after another
    deviations: Tensor | None
    offsets: Tensor
    room: Tensor

    def __init__(self, scaler: Scaler, task: Task) -> None:
        super().__init__()
        self.scaler, self.autoregressive = scaler, task.autoregressive
        arrays = {
            "centres": scaler.centres,
            "spreads": scaler.spreads,
            "swings": np.concatenate([np.empty((0, len(task.columns))), *scaler.swings]),
            "deviations": scaler.deviations,
            "offsets": task.offsets(),
            "room": ROOM + ROOM_FOR_TREND * task.offsets() / scaler.rows,
        }
        for name, array in arrays.items():
            self.register_buffer(name, None if array is None else torch.tensor(array))

    def forward(self, bridge: Bridge, origin: Tensor, last: Tensor) -> Prepared:
        scaler = self.scaler
        values = bridge.between(*map(self._prepare, bridge.values, bridge.steps))
        steps = (origin[:, None] + self.offsets)[..., None]
        offset, factor = (part[..., 0] for part in self._affine(steps, columns=1))

        low, high = torch.zeros_like(offset) + scaler.low, torch.zeros_like(offset) + scaler.high
        if self.autoregressive:
            low, high = torch.where(last < low, last, low), torch.where(last > high, last, high)
        room = (high - low) * self.room
        least = torch.where(low >= 0, (low - room).clamp(min=0), low - room)
        lower, upper = ((self._bend(bound, 0) - offset) / factor for bound in (least, high + room))
        power, shift = float(scaler.powers[0]), float(scaler.shifts[0])
        return Prepared(values, offset, factor, lower, upper, least, power, shift)

    def _prepare(self, values: Tensor, steps: Tensor) -> Tensor:
        columns = range(len(self.scaler.powers))
        bent = torch.stack([self._bend(values[..., column], column) for column in columns], dim=-1)
        offset, factor = self._affine(steps, len(columns))
        return (bent - offset) / factor

    def _bend(self, values: Tensor, column: int) -> Tensor:
        scaler = self.scaler
        power, shift, floor = (
            float(array[column]) for array in (scaler.powers, scaler.shifts, scaler.floors)
        )
        if power == 1:
            return values
        moved = (values + shift).clamp(min=floor)
        return moved.log() if power == 0 else moved**power

    def _affine(self, steps: Tensor, columns: int) -> tuple[Tensor, Tensor]:
        """The offset and factor of the first `columns` columns; `steps` ends in an axis of them."""

        def look_up(table: Tensor, period: float, first_row: int = 0) -> Tensor:
            rows = _phase(steps, period) + first_row
            column = torch.arange(columns, device=steps.device)
            return table.flatten()[rows * len(self.scaler.powers) + column]

        deviation, first_row = torch.ones_like(steps).double(), 0
        if self.deviations is not None:
            deviation = look_up(self.deviations, self.scaler.periods[-1])
        offset = self.centres[:columns] * deviation
        for period in self.scaler.periods:
            offset = offset + look_up(self.swings, period, first_row)
            first_row += round(period)
        return offset, self.spreads[:columns] * deviation


def _phase(steps: Tensor, period: float) -> Tensor:
    count = round(period)
    if count == period:
        return steps % count
    return (_fraction(steps.double() / period) * count).floor().long() % count


def _fraction(turns: Tensor) -> Tensor:
    return turns - turns.floor()


class Reading(nn.Module):
    """Takes one column's inputs from its rows, by a matrix."""

    matrix: Tensor

    def __init__(self, reads: list[Input]) -> None:
        super().__init__()
        self.ahead = max(0, *(-item.lag for item in reads))
        moved = [item._replace(lag=item.lag + self.ahead) for item in reads]
        self.rows = lookback(moved)
        self.register_buffer("matrix", torch.tensor(selection(moved, self.rows)))

    def forward(self, column: Tensor, later: int) -> Tensor:
        """`column` holds `later` rows after the origin."""
        unread = later - self.ahead
        return column[:, -self.rows - unread : -unread or None] @ self.matrix


class Member(nn.Module):
    """One network with its windows and its recursion."""

    order: Tensor
    own: Tensor
    gains: Tensor
    periods: Tensor
    quarter_turns: Tensor

    def __init__(self, candidate: Candidate, task: Task) -> None:
        super().__init__()
        self.features, self.task = candidate.features, task
        self.network = candidate.network.module()
        design = candidate.design
        columns = np.array([item.column for item in design.reads])
        # Rows from the origin to each turn of the recursion.
        self.moves = [step * task.stride for step in range(0, task.horizon, self.features.outputs)]
        self.read_columns = np.unique(columns).tolist()
        self.readings = nn.ModuleList(
            Reading([item for item in design.reads if item.column == column])
            for column in self.read_columns
        )
        own = columns == 0
        own[-1] &= not design.anchor
        arrays = {
            "order": np.argsort(np.argsort(columns, kind="stable")),
            "own": own.astype(float),
            "gains": np.where(own, self.features.input_gain, 1.0),
            # A cosine is a sine a quarter turn on; not every runtime has one in double precision.
            "periods": np.tile(np.array(design.calendar, dtype=float), 2),
            "quarter_turns": np.repeat([0.0, 0.25], len(design.calendar)),
        }
        for name, array in arrays.items():
            self.register_buffer(name, torch.tensor(array))

    def forward(self, prepared: Prepared, origin: Tensor) -> Tensor:
        task, outputs = self.task, self.features.outputs
        future_rows = task.horizon * task.stride if task.future_inputs else 0
        columns = prepared.values.unbind(dim=2)
        target = columns[0][:, : -future_rows or None]
        # Whatever can be is done outside the loop, as each turn of it lengthens a traced graph.
        lows, highs = prepared.low.split(outputs, dim=1), prepared.high.split(outputs, dim=1)
        calendars = self._calendar(origin).unbind(dim=1) if len(self.periods) else None
        blocks = []
        for turn, moved in enumerate(self.moves):
            reads = [
                reading(columns[column], future_rows - moved) if column else reading(target, 0)
                for reading, column in zip(self.readings, self.read_columns, strict=True)
            ]
            read = torch.cat(reads, dim=1)[:, self.order] if len(reads) > 1 else reads[0]
            block = self._step(read, calendars[turn] if calendars else None)
            blocks.append(torch.minimum(torch.maximum(block, lows[turn]), highs[turn]))
            # Recursion never reads the rows between two steps, so what fills them is no matter.
            target = torch.cat([target, *[blocks[-1]] * task.stride], dim=1)
        return prepared.restore(torch.cat(blocks, dim=1))

    def _calendar(self, origin: Tensor) -> Tensor:
        steps = origin[:, None, None] + torch.tensor(self.moves, device=origin.device)[:, None]
        turns = _fraction(steps.double() / self.periods) + self.quarter_turns
        return (turns * (2 * math.pi)).sin()

    def _step(self, read: Tensor, calendar: Tensor | None) -> Tensor:
        features, design = self.features, self.features.design
        anchor = spread = None
        if design.anchor:
            anchor = read[:, -1:]
            read = read - anchor * self.own
            if design.rescale and features.own.size:
                distance = (read.abs() * self.own).sum(dim=1, keepdim=True)
                spread = distance / features.own.size + LEAST_SPREAD
                read = read / (spread * self.own + (1 - self.own))
            read = read * self.gains
            read = read if design.level else read[:, :-1]
        result: Tensor = self.network(read if calendar is None else torch.cat([read, calendar], 1))
        result = result if result.dim() == 2 else result.reshape(-1, features.outputs)
        if anchor is None:
            return result
        return (result if spread is None else result * spread) / features.output_gain + anchor
