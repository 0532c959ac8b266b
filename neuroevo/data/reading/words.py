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

# With one of these in its name, a column of words speaks of the record, not of the world.
_REMARK_WORDS = FLAG_WORDS | _words(
    """remark remarks note notes comment comments description bemerkung bemerkungen kommentar
    anmerkung remarque remarques commentaire observaciones comentario opmerking estimated estimate
    provisional preliminary checked verified valid validated approved revised corrected imputed
    interpolated filled missing outlier suspect final gepruft geschatzt valide estime estimado"""
)
TOTAL_WORDS = _words(
    """total totals grand_total sum sums summe gesamt gesamtergebnis insgesamt somme total_general
    suma soma totale totaal summa razem average mean mittel mittelwert moyenne promedio итого всего
    合計 合计 总计 總計"""
) | {fold("합계")}
# Words of a sentence, which name no column.
PROSE_WORDS = _words("the of and for with where was were are is der die und von les du del")

# Unlike the other words these are not folded, as signs and accents tell them apart.
_YES = _words(
    """yes y true t on ja j wahr oui o vrai si sí sì s verdadero vero v sim verdadeiro waar sant
    tak ano igen da kyllä evet ya да д так ναι はい 有 有り あり 是 예 네 유 있음 نعم כן
    1 ✓ ✔ ✅ ☑ ☒ √ ○ 〇 ◯ ●"""
)
_NO = _words(
    """no n false f off nein falsch non faux falso não nao nee onwaar nej nei falskt nie ne nem nu
    ei hayır hayir tidak нет н ні όχι οχι いいえ 無 無し なし 否 无 不是 아니오 아니요 무 없음 لا לא
    0 ☐ none kein keine aucun aucune ninguno ninguna nenhum nessuno geen"""
)
CROSSES = ("x", "×", "✗", "✘", "❌")

# What East Asian names of columns mean in the words above.
MEANINGS = {
    name: meaning
    for meaning, names in {
        "year": "年 年份 년 연도 년도",
        "month": "月 月份 월",
        "week": "週 周 주 주차",
        "day": "日 일",
        "hour": "時 时 小时 시",
        "date": "日付 日期 年月日 年月 日時 날짜 일자 일시",
        "time": "時間 时间 時刻 시간",
        "store": "店舗 门店 門市 매장",
        "item": "商品 상품",
        "remark": "備考 备注 備註 비고",
    }.items()
    for name in map(fold, names.split())
}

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


def names_a_week(name: str) -> bool:
    return has_word(name, PART_NAMES["week"]) or name.endswith(("week", "woche", "ww"))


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


def is_blank(key: str) -> bool:
    """Among words only these say nothing: "none", "M" and "ice" may be labels."""
    return not key.strip("-–—. ") or key in ("na", "n/a", "#n/a", "nan", "null", "<na>")


def truth(key: str) -> bool | None:
    """Whether a word in lower case says yes or no. A tick or a cross says yes."""
    return True if key in _YES or key in CROSSES else False if key in _NO else None


def names_a_remark(name: str) -> bool:
    flagged = has_word(name, _REMARK_WORDS) or name.endswith(("flag", "status"))
    return flagged or (names_an_id(name) and has_word(name, SERIES_WORDS))


def has_word(name: str, words: frozenset[str]) -> bool:
    return name in words or not words.isdisjoint(name.split())
