"""Dates, frequencies, clock changes and repeated times."""

import numpy as np
import pandas as pd
import pytest

from neuroevo.errors import NeuroevoError


def table_of(times, header="date"):
    return "\n".join([f"{header};flow", *(f"{time};{row}.5" for row, time in enumerate(times))])


def next_label(table):
    series = table.series[0]
    return series.frequency.labels([series.start + len(series.values)])[0]


DAYS = pd.date_range("1999-12-25", periods=20)
HOURS = pd.date_range("2020-01-30 20:00", periods=60, freq="h")
MONTHS = pd.date_range("1965-11-01", periods=60, freq="MS")


@pytest.mark.parametrize(
    ("times", "form"),
    [
        *((DAYS, form) for form in ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d")),
        *((DAYS, form) for form in ("%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%a, %d %b %Y", "%d%b%Y")),
        *((DAYS, form) for form in ("%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%Y年%m月%d日")),
        (DAYS, "%Y-%m-%dT00:00:00.000+10:00"),
        *((HOURS, form) for form in ("%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d%b%Y %H%M")),
        *((HOURS, form) for form in ("%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%dT%H%M%S", "%Y-%m-%d %H")),
        *((MONTHS, form) for form in ("%Y-%m", "%m/%Y", "%b %Y", "%b-%y", "%Y %B", "%YM%m")),
        *((MONTHS, form) for form in ("%Y%m", "%Y.%m", "%d/%m/%Y", "%m/%d/%Y")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_written_dates(read, points, times, form):
    found = points(read(table_of(times.strftime(form))))
    assert pd.DatetimeIndex(list(found)).tolist() == times.tolist()
    assert list(found.values()) == [row + 0.5 for row in range(len(times))]


@pytest.mark.parametrize(
    ("times", "header", "form"),
    [
        (DAYS, "Year;Month;Day", "%Y;%m;%d"),
        (DAYS, "Tag;Monat;Jahr", "%d;%b;%Y"),
        (DAYS, "year;doy", "%Y;%j"),
        (DAYS, "month;day", "%Y-%m;%d"),
        (MONTHS, "Année;Mois", "%Y;%B"),
        (MONTHS, "year;period", "%Y;M%m"),
        (HOURS, "Date;Time", "%d/%m/%Y;%H:%M"),
        (HOURS, "date;hour", "%Y%m%d;%H"),
        (HOURS, "date;time", "%Y-%m-%d;%H%M"),
        (HOURS, "YY;MM;DD;hh", "%Y;%m;%d;%H"),
        (DAYS, None, "%Y;%m;%d"),
        (DAYS, None, "%d;%m;%Y"),
        (HOURS, None, "%Y;%m;%d;%H"),
        (MONTHS, None, "%Y;%m"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_times_in_several_columns(read, points, times, header, form):
    text = table_of(times.strftime(form), header)
    table = read(text if header else text.partition("\n")[2])
    assert len(table.columns) == 1
    assert pd.DatetimeIndex(list(points(table))).tolist() == times.tolist()


@pytest.mark.parametrize(
    ("times", "frequency", "following"),
    [
        ("1700,1701,1703", "YS", "1704-01-01"),
        ("1.700,1.701,1.702", "YS", "1703-01-01"),
        ("998,999,1 000", "index", "1001"),
        ("2009-10,2010-11,2011-12", "YS", "2012-01-01"),
        ("2018-09-30,2019-09-30,2020-09-30", "YE", "2021-09-30"),
        ("2019Q3,2019-Q4,Q1 2020", "QS", "2020-04-01"),
        ("2019.5,2019.75,2020.0", "QS", "2020-04-01"),
        ("2019-06-30,2019-09-30,2019-12-31", "QE", "2020-03-31"),
        ("2019-10-31,2019-11-30,2020-01-31", "ME", "2020-02-29"),
        ("2020-01-31,2020-02-28,2020-03-31,2020-04-30,2020-05-29", "ME", "2020-06-30"),
        ("2020-01-15,2020-02-15,2020-03-15", "MS", "2020-04-15"),
        ("2020-01-03,2020-02-27,2020-03-11,2020-04-20", "MS", "2020-05-01"),
        ("1990.042,1990.125,1990.208", "MS", "1990-04-01"),
        ("1. März 2020,1 avril 2020,1 de mayo de 2020", "MS", "2020-06-01"),
        ("2020-01-01,2020-01-29,2020-02-26,2020-03-25", "28D", "2020-04-22"),
        ("2020-01-01,2020-01-16,2020-02-01,2020-02-16", "half-month", "2020-03-01"),
        ("2020-01-11,2020-01-21,2020-02-01,2020-02-21", "10-day", "2020-03-01"),
        ("2020-01-20,2020-01-31,2020-02-10,2020-02-20", "10-day", "2020-02-29"),
        ("2020-01-21,2020-01-31,2020-02-10,2020-02-20,2020-03-01", "10D", "2020-03-11"),
        ("2020-01-05,2020-01-12,2020-01-26", "7D", "2020-02-02"),
        ("2020-W52,2020-W53,2021-W01", "7D", "2021-01-11"),
        (",".join(f"2020-01-{d:02}" for d in (2, 3, 6, 7, 8, 9, 10, 14, 17)), "B", "2020-01-20"),
        ("43831,43832,43834", "D", "2020-01-05"),
        ("43831,43831.04167,43831.08333", "h", "2020-01-01T03:00:00"),
        ("1577836800,1577837700,1577838600", "15min", "2020-01-01T00:45:00"),
        ("2020-01-01 09:00,2020-01-02 09:00", "D", "2020-01-03T09:00:00"),
        ("2020-01-01 22:00,2020-01-01 23:00,2020-01-01 24:00", "h", "2020-01-02T01:00:00"),
        (
            "2020-01-01 00:00:02,2020-01-01 00:09:59,2020-01-01 00:20:01",
            "10min",
            "2020-01-01T00:30:00",
        ),
        ("2020-01-01T00:00+05:30,2020-01-01T01:00+05:30", "h", "2020-01-01T02:00:00+05:30"),
        ("1,2,4", "index", "5"),
        ("10,20,30", "index", "40"),
        ("0.1,0.2,0.3", "index", "0.4"),
        ("1-11,1-12,2-01", "index", "3"),
        ("Jan-10,Jan-11,Jan-12,Jan-13", "index", "4"),
        ("9-Nov,9-Dec,10-Jan", "index", "3"),
        ("99-Nov,99-Dec,00-Jan", "MS", "2000-02-01"),
    ],
)
def test_frequency_and_the_next_time(read, times, frequency, following):
    table = read(table_of(times.split(","), "time"))
    assert (table.series[0].frequency.name, next_label(table)) == (frequency, following)
    assert np.isfinite(table.series[0].values).sum() == times.count(",") + 1


def test_an_order_that_cannot_be_told_is_refused_until_set(read):
    text = table_of(["01/01/2020", "01/02/2020", "01/03/2020"])
    with pytest.raises(NeuroevoError, match=r"data\.dayfirst"):
        read(text)
    assert next_label(read(text, dayfirst=True)) == "2020-04-01"
    assert next_label(read(text, dayfirst=False)) == "2020-01-04"


def test_dates_that_a_spreadsheet_half_converted(read, points):
    days = pd.date_range("2020-01-01", "2020-12-31")
    written = [day.strftime("%Y-%d-%m" if day.day <= 12 else "%d/%m/%Y") for day in days]
    assert list(points(read(table_of(written))).values()) == [row + 0.5 for row in range(366)]


def test_a_year_column_that_turns_in_october(read, points):
    rows = [f"{month.year + (month.month > 9)};{month.month}" for month in MONTHS]
    assert list(points(read(table_of(rows, "Water Year;Month")))) == list(MONTHS.strftime("%F"))


def test_dayfirst_leaves_iso_dates_alone(read):
    assert next_label(read(table_of(["2020/01/02", "2020/01/03"]), dayfirst=True)) == "2020-01-04"


@pytest.mark.parametrize("zone", ["Europe/Vienna", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M;%Z", "%d.%m.%Y %H:%M"])
def test_clock_changes_leave_no_gap_and_no_repeat(read, zone, form):
    times = pd.date_range("2021-03-01", "2021-11-10", freq="h", tz=zone)
    text = table_of(times.strftime(form), "time;tz" if ";" in form else "time")
    assert read(text).series[0].values[:, 0].tolist() == [row + 0.5 for row in range(len(times))]
    following = (times[-1] + pd.Timedelta(hours=1)).isoformat()
    assert next_label(read(text, timezone=zone)) == following


def test_summer_and_winter_files_count_steps_alike(read):
    summer = read(table_of(["2020-06-01 01:00;EDT", "2020-06-01 02:00;EDT"], "time;tz_cd"))
    utc = read(table_of(["2020-06-01T05:00Z", "2020-06-01T06:00Z"]))
    assert summer.series[0].start == utc.series[0].start
    assert next_label(summer) == "2020-06-01T03:00:00"


def test_a_reading_between_steps_is_left_out_and_reported(read, points):
    table = read(table_of([*HOURS, "2020-01-31 12:20:00"]))
    assert list(points(table).values()) == [row + 0.5 for row in range(len(HOURS))]
    assert any("between steps" in note for note in table.notes)


def test_repeated_times_name_their_rows_and_can_be_merged(read, points):
    text = table_of(["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-02"])
    with pytest.raises(NeuroevoError, match=r"2020-01-02.*1\.5 on line 3 and 3\.5 on line 5"):
        read(text)
    for rule, value in {"first": 1.5, "last": 3.5, "mean": 2.5, "sum": 5}.items():
        assert points(read(text, duplicates=rule))["2020-01-02"] == value


def test_a_coarser_frequency_gathers_rows_by_period(read, points):
    found = points(read(table_of(DAYS), frequency="ME", duplicates="last"))
    assert found == {"1999-12-31": 6.5, "2000-01-31": 19.5}


def test_numbers_can_be_declared_a_plain_index(read):
    assert next_label(read(table_of([1990, 1991], "time"), frequency="index")) == "1992"
    assert next_label(read(table_of(["2020-01-01", "2020-01-09"]), time="none")) == "2"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["13/01/2020", "01/14/2020"], r"line 2.*day first.*line 3"),
        (["2021-02-28", "2021-02-29", "2021-03-01"], "'2021-02-29' on line 3"),
        ([*DAYS.strftime("%F"), "2999-01-01"], r"2999-01-01 \(line 22\)"),
        (["1065-10-01", *MONTHS.strftime("%F")], r"1065-10-01 \(line 2\)"),
        (["2020-01-01 00:00:00", "2020-01-01 00:00:01", "9999-12-31 00:00:00"], "line 4"),
        (
            ["2020-01-01 00:00", "2020-01-01 00:07", "2020-01-01 03:00", "2020-01-02 11:11"],
            "regular",
        ),
        (["1 Ocak 2020", "2 Ocak 2020"], "data.time=none"),
    ],
)
def test_bad_times_are_refused(read, times, message):
    with pytest.raises(NeuroevoError, match=message):
        read(table_of(times))


def test_unrelated_date_columns_need_a_choice(read):
    text = table_of(["2020-01-01;2020-03-01", "2020-01-02;2020-04-01"], "ordered;paid")
    with pytest.raises(NeuroevoError, match="'ordered', 'paid'"):
        read(text)
    assert next_label(read(text, time="Paid")) == "2020-05-01"
