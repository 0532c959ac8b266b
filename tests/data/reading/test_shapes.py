"""Wide tables, files of many series, and the layouts of agencies."""

import pytest

from neuroevo.errors import NeuroevoError

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def lines(*rows, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    "header",
    [
        ["Year", *MONTHS, "Annual"],
        ["Jahr", *range(1, 13), "Summe"],
        ["Ano", *(f"M{month}" for month in range(1, 13)), "Total"],
        ["1990 1991"],
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_year_by_month(read, points, header, separator):
    text = lines(header, [1990, *range(12), 66], [1991, *range(12, 24), 210], separator=separator)
    found = points(read(text))
    assert list(found.values()) == list(range(24))
    assert found["1991-02-01"] == 13


@pytest.mark.parametrize("years", [(1991, 1992), ("1990-91", "1991-92")])
def test_water_years(read, points, years):
    header = ["Water year", *MONTHS[9:], *MONTHS[:9]]
    found = points(read(lines(header, [years[0], *range(12)], [years[1], *range(12, 24)])))
    assert (found["1990-10-01"], found["1991-01-01"], found["1992-09-01"]) == (0, 3, 23)


def test_year_by_quarter(read, points):
    found = points(read("Year,Q1,Q2,Q3,Q4\n2019,1,2,3,4\n2020,5,6,7,8\n"))
    assert (len(found), found["2020-04-01"]) == (8, 6)


def test_month_by_day_has_only_real_days(read, points):
    header = ["year", "month", *(f"FLOW{day}" for day in range(1, 32))]
    february, march = [2021, 2, *range(1, 29), *[-999] * 3], [2021, 3, *range(29, 60)]
    found = points(read(lines(header, march, february)))
    assert list(found.values()) == list(range(1, 60))
    assert found["2021-03-01"] == 29


def test_day_by_month(read, points):
    rows = [[2021, day, *(100 * month + day for month in range(1, 13))] for day in range(1, 32)]
    found = points(read(lines(["Year", "Day", *MONTHS], *rows)))
    assert (len(found), found["2021-03-02"]) == (365, 302)
    with pytest.raises(NeuroevoError, match="year"):
        read(lines(["Day", *MONTHS], *(row[1:] for row in rows)))


def test_day_by_hour(read, points):
    header = ["date", *(f"H{hour:02}" for hour in range(1, 25))]
    found = points(read(lines(header, ["2020-01-01", *range(24)], ["2020-01-02", *range(24, 48)])))
    assert (len(found), found["2020-01-02T03:00:00"]) == (48, 27)


@pytest.mark.parametrize("count", [12, 24, 31])
def test_numbered_sensors_are_not_unfolded(read, count):
    names = [f"s{number}" for number in range(1, count + 1)]
    rows = [[f"2020-01-0{day}", 2020, *range(day, day + count)] for day in (1, 2, 3)]
    assert read(lines(["date", "year", *names], *rows)).columns == tuple(names)


def test_a_column_a_series(read, points):
    table = read("date,a,b\n2020-01-01,1,\n2020-01-02,2,5\n2020-01-03,,6\n", series="columns")
    assert [series.name for series in table.series] == ["a", "b"]
    assert points(table, series=1) == {"2020-01-02": 5, "2020-01-03": 6}


@pytest.mark.parametrize("name", ["unique_id", "Station", "site_no"])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3)])
def test_long_files_keep_ids_as_written(read, points, name, order):
    rows = ["007,2020-01-01,1", "007,2020-01-02,2", "7,2020-01-01,3", "7,2020-01-02,4"]
    table = read("\n".join([f"{name},ds,y", *(rows[i] for i in order)]))
    assert ([series.name for series in table.series], table.series_column) == (["007", "7"], name)
    assert points(table, series=1) == {"2020-01-01": 3, "2020-01-02": 4}


@pytest.mark.parametrize("ids", [("A", "7", "B"), ("#1", "NA", "=1+1")])
@pytest.mark.parametrize("prefix", ["", "2020-01-0"])
def test_ids_are_never_taken_for_titles_comments_or_gaps(read, ids, prefix):
    rows = [(name, f"{prefix}{step}", step % 3) for name in ids for step in range(1, 9)]
    table = read(lines(["unique_id", "ds", "y"], *rows))
    assert {series.name: len(series.values) for series in table.series} == dict.fromkeys(ids, 8)


def test_a_measurement_named_after_a_place_is_no_id(read):
    rows = [(f"2020-01-0{day}", 100 + day // 3) for day in range(1, 9)]
    assert read(lines(["date", "store sales"], *rows)).columns == ("store sales",)


def test_a_row_a_series_with_counted_steps(read, points):
    text = lines([f"V{n}" for n in range(1, 41)], ["M1", *range(39)], ["M2", 5, 7])
    assert points(read(text, series="columns"), series=1) == {"0": 5, "1": 7}


def test_each_series_keeps_its_own_calendar(read, points):
    rows = [("a", 6), ("a", 13), ("a", 20), ("b", 8), ("b", 15), ("c", 6)]
    table = read(lines(["unique_id", "ds", "y"], *((s, f"2020-01-{d:02}", d) for s, d in rows)))
    assert points(table, series=1) == {"2020-01-08": 8, "2020-01-15": 15}
    assert {series.frequency.name for series in table.series} == {"7D"}


def test_series_named_by_two_columns(read):
    rows = [(f"2020-01-0{d}", s, i, d) for d in (1, 2, 3) for s in ("N", "S") for i in ("x", "y")]
    table = read(lines(["date", "region", "product", "sales"], *rows))
    assert [series.name for series in table.series] == ["N/x", "N/y", "S/x", "S/y"]


def test_a_flag_does_not_turn_a_conflict_into_two_series(read):
    rows = [(f"2020-01-0{d}", d + len(s), s) for d in (1, 2, 3) for s in ("raw", "checked")]
    with pytest.raises(NeuroevoError, match="repeated with different values"):
        read(lines(["date", "flow", "status"], *rows))


# Each imitates an agency's layout, with made-up values.
AGENCIES = {
    "GRDC": "# GRDC-No.: 1234567\n# DATA\nYYYY-MM-DD;hh:mm; Value\n"
    "2020-01-13;--:--;   1.500\n2020-01-14;--:--; -999.000\n2020-01-15;--:--;   2.500\n",
    "NRFA": "file,timestamp,2021-03-01T10:00:00\nstation,id,39001\ndataType,units,m3/s\n"
    "data,first,2020-01-13\ndata,last,2020-01-15\n2020-01-13,1.5\n2020-01-14,,M\n2020-01-15,2.5\n",
    "BoM climate": "Product code,Bureau of Meteorology station number,Year,Month,Day,"
    "Rainfall amount (millimetres),Period over which rainfall was measured (days),Quality\n"
    "IDCJAC0009,066062,2020,01,13,1.5,1,Y\nIDCJAC0009,066062,2020,01,14,,,\n"
    "IDCJAC0009,066062,2020,01,15,2.5,1,N\n",
    "BoM water": "#Station Number,410730\n#Timestamp,Value,Quality Code,Interpolation Type\n"
    "2020-01-13T00:00:00.000+10:00,1.5,10,603\n2020-01-14T00:00:00.000+10:00,,-1,603\n"
    "2020-01-15T00:00:00.000+10:00,2.5,90,603\n",
    "DWD": "STATIONS_ID;MESS_DATUM;QN_3;  FX;  FM;eor\n     44;20200113;   10;-999;   1.5;eor\n"
    "     44;20200114;    3;-999;-999;eor\n     44;20200115;    3;-999;   2.5;eor\n",
    "SMHI": "Stationsnamn;Stationsnummer\nÅ;98230\n\nTidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd\n"
    "1961-01-01 00:00:00;2020-01-31 23:59:59;43.1\n\n"
    "Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;Regn;Kvalitet;;Tidsutsnitt:\n"
    "2020-01-13 06:00:01;2020-01-14 06:00:00;2020-01-13;1.5;G;;Kontrollerade data\n"
    "2020-01-14 06:00:01;2020-01-15 06:00:00;2020-01-14;;G\n"
    "2020-01-15 06:00:01;2020-01-16 06:00:00;2020-01-15;2.5;Y\n",
    "Hub'Eau": "code_site;date_obs_elab;resultat_obs_elab;date_prod;code_statut;longitude\n"
    "J4211910;2020-01-13;1.5;2021-06-01T10:00:00Z;16;-4.06\n"
    "J4211910;2020-01-14;;2021-06-01T10:00:00Z;16;-4.06\n"
    "J4211910;2020-01-15;2.5;2021-06-01T10:00:00Z;12;-4.06\n",
    "NOAA": '"STATION","NAME","LATITUDE","DATE","PRCP","PRCP_ATTRIBUTES"\n'
    '"USW01","PARK, NY US","40.7","2020-01-13","1.5",",,W,2400"\n'
    '"USW01","PARK, NY US","40.7","2020-01-14",,\n'
    '"USW01","PARK, NY US","40.7","2020-01-15","2.5","T,,W,"\n',
    "KNMI": "# BRON: KNMI\n# YYYYMMDD = Datum\n\n# STN,YYYYMMDD,   RH\n\n"
    "  260,20200113,  1.5\n  260,20200114,     \n  260,20200115,  2.5\n",
    "ECA&D": "FILE FORMAT (MISSING VALUE CODE IS -9999):\n01-06 SOUID: Source identifier\n\n"
    " SOUID,    DATE,   TG, Q_TG\n100931,20200113,  1.5,    0\n100931,20200114,-9999,    9\n"
    "100931,20200115,  2.5,    0\n",
    "FRED": "DATE,DGS10\n2020-01-13,1.5\n2020-01-14,.\n2020-01-15,2.5\n",
    "Eurostat": "freq,unit,geo\\TIME_PERIOD\t2020-01-13 \t2020-01-14 \t2020-01-15 \n"
    "D,PC,AT\t1.5 p\t: \t2.5 \n",
}


@pytest.mark.parametrize("text", AGENCIES.values(), ids=AGENCIES)
def test_agency_layouts(read, points, text):
    assert points(read(text)) == {"2020-01-13": 1.5, "2020-01-14": None, "2020-01-15": 2.5}


def test_years_along_the_header(read, points):
    table = read(
        '"Last Updated Date","2024-01-01",\n\n'
        '"Country Name","Code","2017","2018","2019","2020",\n'
        '"Korea, Rep.","KOR","","2","3","4",\n"Chad","TCD","5","6","7","",\n'
    )
    assert table.columns == ("Korea, Rep.", "Chad")
    assert points(table, "Chad")["2018-01-01"] == 6
