"""A fitted model's forecast of the steps after each series' end."""

import math
from dataclasses import replace
from functools import cached_property

import pandas as pd

from neuroevo.checks import check_count
from neuroevo.data.names import listing
from neuroevo.data.table import Series, Table
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_HORIZON
from neuroevo.problems.forecast.model.ensemble import Ensemble, Group
from neuroevo.problems.forecast.model.fitted import FittedModel
from neuroevo.problems.forecast.model.frames import Ahead, forecast_frame
from neuroevo.problems.forecast.model.intervals import Intervals
from neuroevo.problems.forecast.model.newcomers import newcomer
from neuroevo.problems.forecast.model.repairs import repair, shock_note
from neuroevo.problems.forecast.model.series_model import SeriesModel, forecasts_ahead, last_origin
from neuroevo.problems.forecast.model.totals import held_levels, with_totals
from neuroevo.problems.forecast.model.ungauged import is_ungauged, ungauged, ungauged_intervals
from neuroevo.problems.forecast.model.warming import continuing
from neuroevo.problems.forecast.wording import first_notes

_SERIES_AT_ONCE = 256


def predict(
    fitted: FittedModel, table: Table | None = None, horizon: int | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The forecast and notes. With no table, it follows the fitted data."""
    frame, notes = predict_series(fitted, table, horizon)
    if not fitted.settings.totals:
        return frame, notes
    table = table or Table(fitted.task.columns, tuple(map(fitted.recent, fitted.names)))
    state, levels = fitted.state().get("totals"), fitted.settings.levels
    frame, said = with_totals(frame, state, table, fitted.task, levels)
    return frame, [*said, *notes]


def predict_series(
    fitted: FittedModel, table: Table | None = None, horizon: int | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Without the totals, but with any quantiles that they need."""
    levels = held_levels(fitted.settings)
    horizon = fitted.task.horizon if horizon is None else horizon
    check_count("The horizon", horizon, 1, MAX_HORIZON)
    if table is None:
        pairs, notes = [(name, fitted.recent(name)) for name in fitted.names], fitted.warnings
    else:
        pairs, notes = fitted.match(table, newcomers=True)
    parts, errors, models = [], [], _Models(fitted, table, notes, int(horizon))
    for first in range(0, len(pairs), _SERIES_AT_ONCE):
        wanted = []
        for name, series in pairs[first : first + _SERIES_AT_ONCE]:
            try:
                own, repaired = models.of(name, series)
                wanted.append((replace(own, levels=levels), repaired))
            except NeuroevoError as error:
                errors.append(error)
        for (_, series), made in zip(wanted, forecasts_ahead(wanted, int(horizon)), strict=True):
            if isinstance(made, NeuroevoError):
                errors.append(made)
            else:
                parts.append(Ahead(series, *made[:2]))
                notes += made[2]
    if not parts:
        raise errors[0]
    left_out = first_notes([f"Left out: {error}" for error in errors])
    frame = forecast_frame(parts, fitted.task, levels)
    return frame, [*left_out, *models.remarks(), *first_notes(notes)]


class _Models:
    """Finds each series' model, and repairs the series for it."""

    def __init__(
        self, fitted: FittedModel, table: Table | None, notes: list[str], horizon: int
    ) -> None:
        self._fitted, self._is_newer, self._notes = fitted, table is not None, notes
        self._horizon, self._ungauged, self._continued = horizon, list[str](), list[str]()
        self._attributes = {**table.attributes, **table.static} if table else {}
        self._pattern = fitted.pattern and fitted.series_model(fitted.pattern)
        self._new, self._naive, self._short, self._unknown = (list[str]() for _ in range(4))

    def of(self, name: str, series: Series) -> tuple[SeriesModel, Series]:
        if name not in self._fitted:
            own, series = self._newcomer(series)
            return self._warm(own, series), series
        own = self._fitted.series_model(name)
        if not self._is_newer:
            return own, series
        if own.warm_up:
            series = self._continuing(series, name, own)
        own, series, remarks = self._fitted.repaired(name, own, series)
        self._notes += remarks
        if own.warm_up:
            own = self._warm(own, series, last_origin(self._fitted.recent(name), own.task) + 1)
        shares = self._pattern and isinstance(own.model, Ensemble) and own.model.shared.candidates
        if shares and last_origin(series, own.task) + 1 < own.needed_rows:
            self._short.append(name)
            own = replace(own, model=replace(own.model, local=Group()))  # type: ignore[type-var]
        return own, series

    def _continuing(self, series: Series, name: str, own: SeriesModel) -> Series:
        rows = last_origin(series, own.task, self._horizon) + 1
        whole = continuing(series, self._fitted.recent(name)) if rows < own.window else series
        if whole is not series and rows < own.warm_up:
            self._continued.append(name)
        return whole

    def _warm(self, own: SeriesModel, series: Series, fitted_rows: float = math.inf) -> SeriesModel:
        """The default search's models forecast from any few rows, and then warn."""
        rows = last_origin(series, own.task, self._horizon) + 1
        if not (isinstance(own.model, Ensemble) and rows < min(own.warm_up, fitted_rows)):
            return own
        if self._fitted.chose_recurrence:
            raise NeuroevoError(own.lacks_warm_up(series, rows))
        if not (plain := own.model.without_memory()).candidates:
            return own
        self._notes.append(own.lacks_warm_up(series, rows, "The other networks forecast alone. "))
        return replace(own, model=plain)

    @cached_property
    def _ungauged_intervals(self) -> Intervals:
        assert self._pattern
        return ungauged_intervals(self._fitted, self._pattern)

    def _newcomer(self, series: Series) -> tuple[SeriesModel, Series]:
        assert self._pattern
        settings, encoder = self._fitted.settings, self._fitted.encoder
        last_origin(series, self._pattern.task)  # refuses a series with no value
        attributes = encoder.inputs(self._attributes, series.name)
        if is_ungauged(series, self._pattern):
            own = ungauged(series, self._pattern, attributes, self._ungauged_intervals)
            self._ungauged.append(series.name)
        else:
            if settings.data.shocks:
                series, shocks = repair(series)
                self._notes += [shock_note(it, series, self._fitted.task) for it in shocks]
            own = newcomer(series, self._pattern, attributes, settings)
            (self._new if isinstance(own.model, Ensemble) else self._naive).append(series.name)
        if len(encoder.known(self._attributes, series.name)) < len(encoder.columns):
            self._unknown.append(series.name)
        return own, series

    def remarks(self) -> list[str]:
        alone, columns = "Forecast by the shared networks alone", self._fitted.encoder.columns
        lacking = f"Some of the attributes {listing(columns, 8)} (data.static) are not known for"
        said = {
            f"{alone}, as the model was not fitted on them": self._new,
            f"{alone}, as their own need a longer history": self._short,
            "Forecast by the latest value, as the shared networks are for counts": self._naive,
            "Simulated with few values or none, from the fitted series": self._ungauged,
            "To fill the warm-up, the model's own rows went before the data": self._continued,
            lacking: self._unknown,
        }
        return [f"{words}: {listing(names, 8)}." for words, names in said.items() if names]
