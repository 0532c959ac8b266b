"""Numbered weeks, spans, East Asian files, and comments above a table."""

import numpy as np
import pandas as pd
import pytest

from neuroevo.data.frames import table_from_frame
from neuroevo.errors import NeuroevoError

WIDE = str.maketrans("0123456789/:", "０１２３４５６７８９／：")


def values_for(times, seed=0):
    return np.random.default_rng(seed).normal(500, 20, len(times)).round(2)


def text_of(header, cells, separator=","):
    rows = (f"{cell}{separator}{v}" for cell, v in zip(cells, values_for(cells), strict=True))
    return "\n".join([*filter(None, [header]), *rows]) + "\n"


def holds(table, times):
    (series,) = table.series
    assert series.frequency.times(series.ordinals).tolist() == list(times)
    np.testing.assert_array_equal(series.values, values_for(times)[:, None])
    return True


def spreadsheet_week(days, first_weekday):
    new_year = days - pd.to_timedelta(days.day_of_year - 1, "D")
    return (days.day_of_year - 1 + (new_year.day_of_week - first_weekday) % 7) // 7 + 1


NUMBERINGS = {
    "iso": lambda days: (days.isocalendar().year, days.isocalendar().week),
    "from Sunday": lambda days: (days.year, spreadsheet_week(days, 6)),
    "from Monday": lambda days: (days.year, spreadsheet_week(days, 0)),
    "%W": lambda days: (days.year, days.strftime("%W").astype(int)),
}


@pytest.mark.parametrize("year", [1998, 2007, 2016])
@pytest.mark.parametrize("weekday", [0, 4])
@pytest.mark.parametrize("numbering", NUMBERINGS)
@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("year,week", "{},{}"),
        ("year,week", "{},W{:02}"),
        ("week", "{}{:02}"),
        ("period", "{}{:02}"),
        ("when", "{}W{:02}"),
        ("when", "{}-W{:02}"),
        ("yearweek", "{}-{:02}"),
        ("Zeit", "KW {1}/{0}"),
    ],
)
def test_numbered_weeks_follow_one_another(read, year, weekday, numbering, header, form):
    mondays = pd.date_range(f"{year}-03-01", periods=420, freq="W-MON")
    numbers = zip(*NUMBERINGS[numbering](mondays + pd.Timedelta(days=weekday)), strict=True)
    table = read(text_of(f"{header},sales", [form.format(*pair) for pair in numbers]))
    assert holds(table, mondays)


@pytest.mark.parametrize("first_weekday", [0, 6])
@pytest.mark.parametrize("year", range(2010, 2020, 2))
def test_a_week_that_the_new_year_cuts_is_joined(read, year, first_weekday):
    start = pd.date_range(f"{year}-03-01", periods=1, freq="W-SUN" if first_weekday else "W-MON")
    days = pd.date_range(start[0], periods=7 * 200)
    weeks = None if first_weekday else "excel_monday"  # the numbers alone seldom tell these apart
    daily = pd.DataFrame({"year": days.year, "week": spreadsheet_week(days, first_weekday)})
    weekly = daily.assign(sales=10.0, price=2.5).groupby(["year", "week"])
    table = read(weekly.agg({"sales": "sum", "price": "mean"}).to_csv(), weeks=weeks)
    assert table.series[0].values.tolist() == [[70, 2.5]] * 200
    assert any("data.duplicates" in note for note in table.notes)


@pytest.mark.parametrize("header", ["month", "period", "date", "week"])
def test_months_are_not_weeks(read, header):
    months = pd.date_range("2015", periods=40, freq="MS")
    assert holds(read(text_of(f"{header},sales", months.strftime("%Y%m"))), months)


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("step", range(200001, 200050), {}),
        ("period", range(201950, 202150), {}),
        ("week", range(202401, 202440), {"weeks": "none"}),
        ("week", range(202401, 202440), {"frequency": "index"}),
        ("week", range(202401, 202440), {"edition": 1}),
    ],
)
def test_a_count_is_not_weeks(read, header, cells, options):
    assert read(text_of(f"{header},y", cells), **options).series[0].frequency.name == "index"


def test_the_key_says_how_weeks_are_numbered(read):
    text = text_of("period,sales", range(202102, 202110))
    assert holds(read(text, weeks="excel"), pd.date_range("2021-01-04", periods=8, freq="7D"))
    with pytest.raises(NeuroevoError, match=r"no week 53 of 2021.*excel"):
        read(text_of("week,sales", range(202140, 202154)), weeks="iso")
    with pytest.raises(NeuroevoError, match="must be one of: iso"):
        read(text, weeks="lunar")


@pytest.mark.parametrize("dash", ["-", " - ", "–", " – ", "/", " to ", " bis "])
@pytest.mark.parametrize(("header", "separator"), [("Interval,load", ","), (None, ";")])
@pytest.mark.parametrize(
    ("step", "start", "end"),
    [
        ("h", "%d.%m.%Y %H:%M", "%d.%m.%Y %H:%M"),
        ("15min", "%Y-%m-%d %H:%M", "%H:%M"),
        ("h", "%Y-%m-%d %H:%M", "%H:%M"),
        ("8h", "%Y-%m-%d %H:%M", "%H:%M"),
        ("h", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S"),
        ("h", "%m/%d/%Y %I:%M %p", "%I:%M %p"),
        ("7D", "%Y-%m-%d", "%Y-%m-%d"),
        ("7D", "%d/%m/%Y", "%d/%m/%Y"),
        ("7D", "%d %b %Y", "%d %b %Y"),
        ("7D", "%d.%m.", "%d.%m.%Y"),
        ("7D", "%d %b", "%d %b %Y"),
        ("D", "%Y%m%d", "%Y%m%d"),
        ("QS", "%b %Y", "%b %Y"),
    ],
)
def test_a_span_stands_for_its_start(read, dash, header, separator, step, start, end):
    edges = pd.date_range("2024-01-20 00:00", periods=81, freq=step)
    cells = edges[:-1].strftime(start) + dash + edges[1:].strftime(end)
    table = read(text_of(header, cells, separator))
    assert holds(table, edges[:-1]) and sum("Read spans" in note for note in table.notes) == 1


@pytest.mark.parametrize("dash", ["-", " - ", "–"])
@pytest.mark.parametrize(("step", "clock"), [("h", "%H:%M"), ("30min", "%H:%M"), ("h", "%H")])
def test_spans_of_the_clock_beside_a_date(read, dash, step, clock):
    edges = pd.date_range("2024-01-20", periods=150, freq=step)
    cells = edges[:-1].strftime(f"%Y-%m-%d,{clock}") + dash + edges[1:].strftime(clock)
    assert holds(read(text_of("date,slot,load", cells)), edges[:-1])


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "UTC"])
@pytest.mark.parametrize("dash", ["/", " - ", None])
@pytest.mark.parametrize("precision", ["minutes", "seconds"])
def test_offsets_are_kept_and_are_no_spans(read, zone, dash, precision):
    edges = pd.date_range("2024-10-20", periods=500, freq="h", tz=zone)
    written = pd.Index([time.isoformat(timespec=precision) for time in edges])
    cells = written[:-1] + dash + written[1:] if dash else written[:-1]
    assert holds(read(text_of("time,load", cells)), edges[:-1])


def test_spans_in_a_frame():
    weeks = pd.period_range("2024-01-01", periods=30, freq="W")
    frame = pd.DataFrame({"week": weeks.astype(str), "sales": values_for(weeks)})
    assert holds(table_from_frame(frame), weeks.start_time)


def test_opening_hours_stay_labels(read):
    days = pd.date_range("2024", periods=40)
    cells = days.strftime("%Y-%m-%d,") + pd.Index(["09:00-17:00", "09:00-13:00"] * 20)
    table = read(text_of("date,opening,sales", cells), keep=["opening"])
    assert list(table.labels("opening")) == ["09:00-13:00", "09:00-17:00"]


HEADS = {
    "cp932": ("日付", "売上 販売数 来客数 気温 電力 流量 売上高 件数 価格 アクセス 宿泊"),
    "euc_jp": ("日付", "売上 気温 販売数"),
    "gbk": ("日期", "销量 销售额 温度 客流量 用电量 价格 订单数 收入"),
    "cp950": ("日期", "銷量 銷售額 溫度 來客數 用電量 價格 營業額 水位 人數"),
    "cp949": ("날짜", "매출 판매량 기온 방문자 전력 가격 매출액 수위 강수량"),
}


@pytest.mark.parametrize("translated", [True, False])
@pytest.mark.parametrize(
    ("encoding", "name"), [(code, name) for code in HEADS for name in HEADS[code][1].split()]
)
def test_a_short_east_asian_header(read, encoding, name, translated):
    days = pd.date_range("2024", periods=30)
    header = f"{HEADS[encoding][0] if translated else 'date'},{name}"
    table = read(text_of(header, days.strftime("%Y/%m/%d")).encode(encoding))
    assert table.columns == (name,) and holds(table, days)


@pytest.mark.parametrize(
    ("encoding", "name"), [("gbk", "鳗鲡"), ("gbk", "水位"), ("cp950", "鰻魚"), ("cp949", "뱀탕")]
)
def test_a_name_in_the_settings_tells_the_encoding(read, encoding, name):
    text = text_of(f"date,{name}", pd.date_range("2024", periods=9).date)
    assert read(text.encode(encoding), keep=[name]).columns == (name,)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *(("cp1252", f"Datum,{name}") for name in ("Größe", "Débit", "T °C", "l’été", "Año", "m³")),
        *(("cp1251", f"Дата,{name}") for name in ("Расход", "Цена", "Температура", "ЦЕНА", "Вода")),
        ("cp1250", "data,przepływ"),
        ("cp1253", "Ημερομηνία,Παροχή"),
        ("cp874", "วันที่,ยอดขาย"),
    ],
)
def test_other_code_pages_are_read_as_before(read, encoding, header):
    data = text_of(header, pd.date_range("2024", periods=9).date).encode(encoding)
    assert read(data).columns == read(data, edition=1).columns


def japanese_era(t):
    era, year = ("令和", t.year - 2018) if t >= pd.Timestamp("2019-05") else ("平成", t.year - 1988)
    return f"{era}{'元' if year == 1 else year}年{t.month}月{t.day}日"


@pytest.mark.parametrize(
    ("first", "step", "write"),
    [
        ("2023-12-01", "D", lambda t: f"{t.year}年{t.month}月{t.day}日"),
        ("2023-12-01", "D", lambda t: f"{t:%Y年%m月%d日}({'月火水木金土日'[t.day_of_week]})"),
        ("2023-12-01", "D", lambda t: f"{t:%Y/%m/%d} 星期{'一二三四五六日'[t.day_of_week]}"),
        ("2023-12-01", "D", lambda t: f"{t.year}년 {t.month}월 {t.day}일"),
        ("2023-12-01", "D", lambda t: f"{t.year}. {t.month}. {t.day}."),
        ("2023-12-01", "D", lambda t: f"{t:%Y/%m/%d}".translate(WIDE)),
        ("2023-12-01", "D", lambda t: f"{t.year}年{t.month}月{t.day}日".translate(WIDE)),
        ("2023-12-01", "h", lambda t: f"{t:%Y/%m/%d %H:%M}".translate(WIDE)),
        ("2023-12-01", "h", lambda t: f"{t.year}年{t.month}月{t.day}日{t.hour}時"),
        ("2023-12-01", "30min", lambda t: f"{t:%Y년 %m월 %d일 %H시 %M분}"),
        ("2023-12-01", "h", lambda t: f"{t:%F} {'오후' if t.hour > 11 else '오전'} {t:%I:%M:%S}"),
        ("2015-01-01", "MS", lambda t: f"{t.year}年{t.month}月"),
        ("2015-01-01", "MS", lambda t: f"{t:%Y년 %m월}"),
        ("2015-01-01", "QS", lambda t: f"{t.year}年第{t.quarter}季度"),
        ("2019-03-01", "D", japanese_era),
        ("2023-12-01", "D", lambda t: f"R{t.year - 2018}.{t.month}.{t.day}"),
        ("2023-12-01", "D", lambda t: f"民國{t.year - 1911}年{t.month}月{t.day}日"),
        ("2023-12-01", "D", lambda t: f"{t.year - 1911}{t:%m%d}"),
        ("2010-12-01", "D", lambda t: f"{t.year - 1911}/{t:%m/%d}"),
    ],
)
def test_east_asian_dates(read, first, step, write):
    times = pd.date_range(first, periods=100, freq=step)
    assert holds(read(text_of("日付,売上", [write(time) for time in times])), times)


@pytest.mark.parametrize("header", ["年,月,日,売上", "년,월,일,매출"])
def test_east_asian_names_of_the_parts_of_a_date(read, header):
    days = pd.date_range("2023-12-01", periods=70)
    assert holds(read(text_of(header, days.strftime("%Y,%m,%d"))), days)


COMMENTS = [
    ["Monthly means at the station", "", "         decimal      mean", "          year"],
    ["Source: our own gauge, 2020", "Monthly means station Hilo"],
    ["Values for each day", "and the month too"],
    ["(-99.99 missing, -1 unknown)"],
    ["             date     average"],
    ["Year of the record"],
    ["Date updated last month"],
    ["Time series monthly means"],
    ["monthly means, in ppm, day values, corrected"],
]


def monthly_rows(months, separator):
    parts = [months.year, months.month, (months.year + (months.month - 0.5) / 12).round(3)]
    cells = [separator.join(f"{part:>4}" for part in row) for row in zip(*parts, strict=True)]
    return text_of(None, cells, separator)


@pytest.mark.parametrize("separator", ["   ", ",", "\t"])
@pytest.mark.parametrize("sign", ["#", "%", ";", "!", "//", "*", "--"])
@pytest.mark.parametrize("comments", COMMENTS)
def test_comments_name_no_columns(read, separator, sign, comments):
    months = pd.date_range("1990-03", periods=90, freq="MS")
    table = read("".join(f"{sign} {line}\n" for line in comments) + monthly_rows(months, separator))
    assert table.columns == ("column_4",) and holds(table, months)


@pytest.mark.parametrize("separator", ["   ", ","])
@pytest.mark.parametrize("sign", ["#", "%", ";", "//"])
def test_a_header_in_a_comment_still_names_them(read, separator, sign):
    months = pd.date_range("1990-03", periods=90, freq="MS")
    names = separator.join(["year", "month", "decimal", "mean"])
    table = read(f"{sign} Means of the month\n{sign} {names}\n{monthly_rows(months, separator)}")
    assert table.columns == ("mean",) and holds(table, months)


@pytest.mark.parametrize("title", ["Monthly mean gas values", "vuosi kk aika arvo"])
def test_a_decimal_year_bears_out_a_year_and_a_month_of_any_name(read, title):
    months = pd.date_range("1990-03", periods=90, freq="MS")
    assert holds(read(f"{title}\n{monthly_rows(months, ' ')}"), months)


def test_naming_the_values_leaves_the_months_to_the_time(read):
    months = pd.date_range("1990-03", periods=90, freq="MS")
    assert holds(read(text_of(None, months.strftime("%Y %m"), " "), keep=["column_3"]), months)


def test_names_full_of_digits_keep_a_file_tab_separated(read):
    days = pd.date_range("2020", periods=30)
    rows = [f"43 m, 18 km, no 81\t0333\t{day:%F}" for day in days]
    header = "# a b c d e f g h i j\nagency_cd\tsite_no\tdatetime\t51605_00060_00003_00001_0002"
    table = read(text_of(header, rows, "\t"), keep=["51605_00060_00003_00001_0002"])
    assert table.columns[-1] == "51605_00060_00003_00001_0002"


@pytest.mark.parametrize(
    ("order", "first"),
    [
        (list(range(12, 0, -1)), "2001-01"),
        ([4, 8, 12, 2, 1, 7, 6, 3, 5, 11, 10, 9], "2001-01"),
        ([9, 8, 7, 6, 5, 4, 3, 2, 1, 12, 11, 10], "2000-10"),
        ([10, 11, 12, 1, 2, 3, 4, 5, 6, 7, 8, 9], "2000-10"),
    ],
)
def test_month_columns_in_any_order(read, order, first):
    months = pd.date_range(first, periods=60, freq="MS")
    long = pd.DataFrame({"Year": 2001 + np.arange(60) // 12, "value": values_for(months)})
    wide = long.assign(month=months.month).pivot(index="Year", columns="month", values="value")
    wide = wide[order].rename(columns=lambda month: f"{pd.Timestamp(2000, month, 1):%b}")
    assert holds(read(wide.to_csv()), months)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("label", [None, "Total", "Summe", ""])
def test_a_row_of_totals_is_no_data(read, seed, label):
    frame = pd.DataFrame({"flow": values_for(range(20 + seed), seed), "rain": 1.5})
    totals = frame.sum().round(2).to_frame().T
    if label is not None:
        frame, totals = frame.assign(who="me"), totals.assign(who=label)
    table = read(pd.concat([frame, totals]).to_csv(index=False))
    np.testing.assert_array_equal(table.series[0].values[:, 0], frame["flow"])


@pytest.mark.parametrize(
    "values", [[1, 1, 2, 4, 8, 16, 32, 64], [0, 0, 3, 0, 0, 0, 3], [5, 6, 5, 7, 6, 5, 90]]
)
def test_a_large_last_value_is_no_total(read, values):
    assert read("y\n" + "\n".join(map(str, values))).series[0].values[:, 0].tolist() == values
