"""A country's holidays, and which country's a series keeps."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from neuroevo.arrays import FloatArray, IntArray
from neuroevo.data.calendar import Fixed
from neuroevo.data.reading.dated_names import read_dated_names
from neuroevo.data.table import Series
from neuroevo.errors import NeuroevoError
from neuroevo.problems.forecast.features.calendar.anomalies import Record, are_lasting, spreads
from neuroevo.problems.forecast.features.calendar.days import ANY, Holidays, Term, is_period
from neuroevo.problems.forecast.features.calendar.estimation import (
    day_counts,
    namings,
    open_record,
    regress,
)

_CODE = re.compile(r"([A-Za-z]{2,3})(?:[-_](\w[\w ]*))?")
_YEARS, _SERIES = 6, 20  # the latest and the longest, that the guess looks at
_CLEAR, _REGION_GAIN = 15.0, 4.0  # in logs of a likelihood ratio
_FAVOURITES = 8  # countries whose regions are tried

# The evidence for some holidays, and whether enough of them stand out.
Score = Callable[[Holidays], tuple[float, bool]]


def named_holidays(source: str, years: range) -> Holidays:
    """Those of a file, or of a country with an optional region."""
    if Path(source).is_file():
        days, names = read_dated_names(Path(source))
        return _listed(Path(source).name, zip(days, names, strict=True), _year_of(max(days)))
    if not (code := _CODE.fullmatch(source)):
        raise NeuroevoError(
            f"There is no file {source}. Set data.holidays to a file of dates and names, to a "
            "country such as DE or US-CA, or to auto or none."
        )
    country, region = code[1].upper(), code[2]
    regions = _countries(aliases=True).get(country)
    if regions is None:
        raise NeuroevoError(
            f"The holidays of {code[1]} are not known. Give a country's ISO code, such as DE or "
            "US-CA, or a file of dates and names."
        )
    spelt = next((each for each in regions if each.lower() == str(region).lower()), None)
    if region and not spelt:
        known = f"Its regions are {', '.join(regions)}" if regions else f"Give {country} alone"
        raise NeuroevoError(f"{country} has no region {region}. {known}.")
    return _of_country(country, spelt, years)


def guess_country(past: Sequence[Series]) -> str | None:
    """Where the evidence is clear."""
    longest = sorted(past, key=lambda series: -len(series.values))[:_SERIES]
    records = [
        open_record(series) for series in longest if np.ptp(np.nan_to_num(series.values[:, 0])) > 0
    ]
    if not records:
        return None
    score = (_score_of_periods if is_period(records[0].frequency) else _score_of_days)(records)
    if score is None:
        return None
    years = years_of(records[0].days[[0, -1]])[-_YEARS - 1 :]
    scores = {
        code: score(_of_country(code, None, years))
        for code in _countries()
        if not _is_territory(code)
    }
    for code in sorted(scores, key=lambda code: -scores[code][0])[:_FAVOURITES]:
        gain, kept = scores[code]
        for region in _countries()[code] if gain > 0 else ():
            if (own := score(_of_country(code, region, years)))[0] > gain + _REGION_GAIN * kept:
                scores[f"{code}-{region}"] = own
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][0] > _CLEAR and scores[best][1] else None


def years_of(days: IntArray) -> range:
    return range(_year_of(days.min()), _year_of(days.max()) + 1)


def _year_of(day: int) -> int:
    return int(np.int64(day).astype("M8[D]").astype("M8[Y]").astype(np.int64)) + 1970


def _score_of_days(records: list[Record]) -> Score | None:
    """None where no days stand out as holidays do, which saves listing every country's."""
    from scipy.special import stdtr

    first = records[0].days[-1] - 365 * _YEARS
    table = np.full((len(records), 365 * _YEARS + 1), np.nan)
    for row, record in zip(table, records, strict=True):
        anomalies, at = record.by_day(record.anomalies()), record.days - first
        inside = (at >= 0) & (at < len(row))
        if np.isfinite(anomalies).any():
            row[at[inside]] = (anomalies / spreads(anomalies))[inside]
    counts = np.isfinite(table).sum(axis=0)
    if np.count_nonzero(counts) < 100:
        return None
    scores = np.nansum(table, axis=0) / np.sqrt(np.where(counts, counts, np.nan))
    scores /= spreads(scores)
    if are_lasting(scores) and not records[0].keeps_a_week:
        return None
    sides = []
    for side in (scores, -scores):
        if (rate := np.sum(side > 2.5) / np.count_nonzero(counts)) > 0.012:
            ratio = 0.15 + 0.17 * stdtr(5, -side) ** -0.8
            sides.append((side, np.log(np.minimum(ratio, 1 / rate))))

    def score(holidays: Holidays) -> tuple[float, bool]:
        at = holidays.days - first
        known = (at >= 0) & (at < len(scores)) & (counts.take(at, mode="clip") > 0)
        at, labels = at[known], holidays.labels[known]
        return max(
            (float(gain[np.unique(at)].sum()), _are_kept(side[at], at + first, labels))
            for side, gain in sides
        )

    return score if sides else None


def _are_kept(scores: FloatArray, days: IntArray, labels: IntArray) -> bool:
    """Whether several holidays stand out, and most do unless moving ones are among them."""
    counts = np.bincount(labels)
    kept = (np.bincount(labels, scores > 1.5) > counts / 2)[labels]
    months = days[kept].astype("M8[D]").astype("M8[M]")
    of_month = days[kept] - months.astype("M8[D]").astype(np.int64)
    moving = sum(len(set(of_month[labels[kept] == it])) > 2 for it in set(labels[kept]))
    apart = min(len(set(labels[kept])), len(set(months.astype(np.int64) % 12)) + 1)
    return apart >= 4 and kept.mean() >= (0.4 if moving >= 2 else 0.6)


def _score_of_periods(records: list[Record]) -> Score | None:
    """By what holidays explain beyond the time of year, which any country's would explain."""
    record, terms = records[0], [Term("working day", 0), Term("holiday", ANY)]
    seasons = record.frequency.seasons
    if not seasons or len(record.values) < 3 * seasons[-1]:
        return None
    rows = round(_YEARS * seasons[-1])
    record = Record(
        record.frequency, record.start + max(len(record.values) - rows, 0), record.values[-rows:]
    )

    def left(holidays: Holidays | None) -> float:
        counts = (day_counts(record, terms, holidays, each) for each in namings(record))
        return max(min(regress(record, each, seasonal=True)[1] for each in counts), 1e-9)

    without = left(None)
    if without == 1 and not isinstance(record.frequency, Fixed):
        return None  # months that do not even follow their working days
    return lambda holidays: (len(record.values) / 6 * np.log(without / left(holidays)), True)


@cache
def _countries(aliases: bool = False) -> dict[str, list[str]]:
    import holidays

    return holidays.list_supported_countries(include_aliases=aliases)


@cache
def _is_territory(code: str) -> bool:
    """It is tried as a region of its country."""
    import holidays

    return holidays.country_holidays(code).parent_entity is not None


@lru_cache(maxsize=2000)
def _of_country(country: str, region: str | None, years: range) -> Holidays:
    import holidays

    with warnings.catch_warnings(action="ignore"):  # of years that a lunar calendar lacks
        listed = holidays.country_holidays(country, region, years, language="en_US")
    # "(observed)" and "(estimated)" are the same holiday.
    pairs = [
        (day.toordinal() - 719_163, re.sub(r" *\(.*\)", "", name))
        for day in listed
        for name in listed.get_list(day)
    ]
    counts = Counter(name for _, name in pairs)  # Some countries list every Sunday.
    pairs = [(day, name) for day, name in pairs if counts[name] < 40 * len(years)]
    return _listed(f"{country}-{region}" if region else country, pairs, years[-1])


def _listed(source: str, pairs: Iterable[tuple[int, str]], last_year: int) -> Holidays:
    ordered = sorted(set(pairs))
    labels = {name: at for at, name in enumerate(dict.fromkeys(it for _, it in ordered), 1)}
    table = np.array([(day, labels[name]) for day, name in ordered], dtype=np.int64).reshape(-1, 2)
    last = np.datetime64(last_year + 1 - 1970, "Y").astype("M8[D]").astype(np.int64) - 1
    days, places = table.T.copy()
    return Holidays(source, list(labels), days, places, int(last))
