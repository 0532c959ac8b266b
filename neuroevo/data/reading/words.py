"""The words that files use, in the main European languages. All are folded (see ``fold``)."""

import re

from neuroevo.data.names import fold


def bare_name(name: str) -> str:
    """A column's name, folded, without its unit and with camelCase taken apart."""
    name = re.split(r"(?<=.)[(\[]", name[:200])[0]
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def _words(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


_MONTH_NAMES = (
    "january jan januar janner jaen janvier janv enero ene janeiro gennaio gen januari",
    "february feb februar fevrier fevr fev febrero fevereiro febbraio februari",
    "march mar marz maerz mrz mars marzo marco maart mrt marts",
    "april apr avril avr abril abr aprile",
    "may mai mayo maio maggio mag mei maj",
    "june jun juni juin junio junho giugno giu",
    "july jul juli juillet juil julio julho luglio lug",
    "august aug aout aou agosto ago augustus augusti",
    "september sep sept septembre septiembre setembro set settembre",
    "october oct oktober okt octobre octubre outubro out ottobre ott",
    "november nov novembre noviembre novembro",
    "december dec dezember dez decembre diciembre dic dezembro dicembre desember des",
)
MONTHS = {name: i for i, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

# Words inside a date that add nothing to it.
DATE_FILLERS = _words(
    """monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs
    fri sat sun montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so
    lundi mardi mercredi jeudi vendredi samedi dimanche st nd rd th er of de del 年 月 日"""
)

DATE_NAMES = _words(
    """date dates datetime date_time timestamp time_stamp datum data fecha dato datetime_utc
    date_heure data_hora fecha_hora zeitstempel zeitpunkt yyyy_mm_dd yyyymmdd дата 日期"""
)
TIME_NAMES = DATE_NAMES | _words("time ds zeit tid tijd temps tiempo period periode time_period")
COUNTER_NAMES = _words("t index idx step timestep time_step n no nr obs row record unnamed_0")
PART_NAMES = {
    "year": _words("year yr yy yyyy wy jahr annee an ano anio anno jaar ar rok год"),
    "quarter": _words("quarter qtr q quartal trimestre kwartaal period"),
    "month": _words("month mon mo mm m mnth monat mois mes mese maand manad miesiac period месяц"),
    "week": _words("week wk woche kw semaine semana"),
    "dekad": _words("dekad dekade decade decada"),
    "day of year": _words("doy yday jday julian_day day_of_year dayofyear day"),
    "day": _words("day dd d dy da tag jour dia giorno dag dzien день"),
    "hour": _words("hour hr hh h he hour_ending stunde heure hora ora uur time hhmm"),
    "minute": _words("minute min mn mi minuto mm"),
    "second": _words("second sec ss"),
}
_PART_WORDS = frozenset(name for names in PART_NAMES.values() for name in names if len(name) > 1)
CALENDAR_NAMES = _PART_WORDS - {"mm", "min"}

SERIES_WORDS = _words(
    """id series station stations site gauge gage stn estacao estacion messstelle
    location store item sku symbol ticker sensor basin catchment"""
)
# A column with one of these in its name holds no measurement, if its values agree.
_ID_WORDS = SERIES_WORDS | _words(
    """no nr num number nummer code codigo param parameter lat latitude lon long longitude
    elevation altitude staid souid"""
)
FLAG_WORDS = _words(
    """flag flags cd code codes qc qa qn qf qual quality qualifier qualifiers qualification
    qualitat qualite kvalitet status statut sym grade approval validity consistencia methode
    method metodo interpolation attributes"""
)

_MISSING_WORDS = _words("na n_a nan nat null none nil nd n_d missing m inf infinity ice eqp lucke")

# Hours east of Greenwich.
ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("bst", "west", "cet", "mez"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    **dict(
        zip(("ast", "est", "cst", "mst", "pst", "akst", "hst"), range(-4, -11, -1), strict=True)
    ),
    **dict(zip(("adt", "edt", "cdt", "mdt", "pdt", "akdt"), range(-3, -9, -1), strict=True)),
    **dict(zip(("eest", "aest", "aedt", "nzst", "nzdt"), (3, 10, 11, 12, 13), strict=True)),
}


def names_an_id(name: str) -> bool:
    """``site_no`` and ``code_station`` do; ``store sales`` does not."""
    words = name.split() or [""]
    return words[-1] in _ID_WORDS | {"name"} or words[0] in ("id", "code", "cod", "codigo")


def time_rank(name: str, is_index: bool) -> int:
    """How surely a column's name says "time": 0 is surest, 5 says nothing."""
    if name in TIME_NAMES - {"data"}:
        return 0
    if is_index and name != "unique id":
        return 1
    if has_word(name, (DATE_NAMES | PART_NAMES["year"]) - {"an", "data"}):
        return 2
    if has_word(name, TIME_NAMES) or name in CALENDAR_NAMES:
        return 3
    return 4 if name in COUNTER_NAMES else 5


def is_missing(cell: str) -> bool:
    """Whether a cell plainly says "no value": nothing, ``NA``, ``***``, ``#DIV/0!``."""
    word = fold(cell[:20])
    return not word or word in _MISSING_WORDS or bool(re.fullmatch(r"#[A-Z/0]+[!?]", cell))


def has_word(name: str, words: frozenset[str]) -> bool:
    return name in words or not words.isdisjoint(name.split())
