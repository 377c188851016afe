"""Times, however they are spelled, as epoch seconds. The common spellings are vectorized."""

import functools
import re
import unicodedata
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import TEXT, as_text, by_value, mask, matching, whole_seconds
from compmech.offsets import moment_at
from compmech.zones import offset_zone, zone_info

NO_TIME = np.iinfo(np.int64).min
DAY = 86400
EPOCH = r"(?:\d{9,10}|\d{12,13}|\d{15,16}|\d{18,19})(?:\.\d*)?"
_LEADING_CLOCK = r"\d\d?:\d\d(?::\d\d)?(?: ?[aApP][mM])?"
NUMERIC_DATE = rf"(?:{_LEADING_CLOCK}[, -]+)?(\d\d?)[/-](\d\d?)[/-](\d{{4}}|\d\d)(?!\d)"
MIDNIGHT = r"[T ]0?0:00(?::00(?:\.0+)?)?Z?$"  # as a date alone is often written
SERIAL = r"[3-6]\d{4}(?:[.,]\d+)?"  # a spreadsheet's count of days, from 1982 to 2091
APPLE = "apple"  # in place of an order of dates: numbers count from 2001
_APPLE_EPOCH = 978307200
_SERIAL_OF_1970 = 25569
_FIRST_DAY = date(1970, 1, 1).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# German, Dutch, French, Spanish, Portuguese, Italian, Polish and Russian: Google's exports use their user's language.
_OTHER_MONTHS = (
    "januar januari jänner janvier enero janeiro gennaio stycznia января",
    "februar februari février febrero fevereiro febbraio lutego февраля",
    "märz maart mars marzo março marca марта",
    "april avril abril aprile kwietnia апреля",
    "mai mei mayo maio maggio maja мая",
    "juni juin junio junho giugno czerwca июня",
    "juli juillet julio julho luglio lipca июля",
    "august augustus août agosto sierpnia августа",
    "september septembre septiembre setembro settembre września сентября",
    "oktober octobre octubre outubro ottobre października октября",
    "november novembre noviembre novembro listopada ноября",
    "dezember december décembre diciembre dezembro dicembre grudnia декабря",
)
_IN_ENGLISH = {word: month for month, words in zip(_MONTHS, _OTHER_MONTHS, strict=True) for word in words.split()}
_SPELLED_OUT = re.compile(rf"^(?:[^\d\s]+ )?(\d\d?)(?:\.|er)? (?:de )?({'|'.join(_IN_ENGLISH)}) (?:de )?(?=\d{{4}})")
# Only abbreviations with one common meaning: CST, IST and BST have several.
_HOURS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8}
_HOURS |= {"pdt": -7, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}

_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?"
_TWITTER = rf"^[A-Z][a-z][a-z] (?:{'|'.join(_MONTHS).title()}) \d\d \d\d:\d\d:\d\d \+0000 \d{{4}}$"
_PLAIN_EPOCH = r"^(?:[1-9]\d{8,9}|[3-9]\d{11}|[1-9]\d{12}|[1-9]\d{14,15}|[1-8]\d{17,18})(?:\.\d*)?$"
# An epoch time printed as a float that has kept its seconds, unlike a spreadsheet's 1.62E+12.
_FLOAT_EPOCH = re.compile(r"[1-8]\.(?:\d+e|\d{9,}e\+)(?:0?[89]|1[0-8])")
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)t?(\d\d)(\d\d)(\d\d)?(?!\d)")
_WEEKDAY = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ?|\([日月火水木金土一二三四五六월화수목금토일]\)|[日月火水木金土]曜日"
    r"|(?:星期|周)[一二三四五六日天]"
)
_CLOCK_FIRST = re.compile(rf"^({_LEADING_CLOCK})[, -]+(.*)")
_ZONE_FIRST = re.compile(r"^(\d{4}年\S+) (utc) (.*)")  # as Chinese has it
_YEAR_LAST = re.compile(r"^([a-z]{3}) (\d\d?) (\d\d[:.]\d\d.*?) (\d{4})$")  # as Twitter and C write it
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4}) ?[-/.年년] ?(?P<month>\d\d?|[a-z]{3}) ?[-/.月월] ?(?P<day>\d\d?)(?!\d)(?: ?[日일.])?",
        rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)[-/.] ?{_YEAR}\.?",
        rf"(?P<day>\d\d?)(?:\.|st|nd|rd|th)?[ /-](?P<month>[a-z]{{3}})[a-z]*[.,]?[ /-]{_YEAR}",
        rf"(?P<month>[a-z]{{3}})[a-z]*\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? {_YEAR}",
    )
]
# What phones and spreadsheets write beside a 12-hour clock. A time at night may be before or after midnight.
_PERIODS = {
    "morning": r"a\.? ?m|in the morning|vorm(?:ittags)?|morgens|da manhã|da madrugada|de la mañana|de la madrugada"
    r"|du matin|π\.μ|öö|dop|fm|ص|上午|早上|凌晨|清晨|午前|오전",
    "afternoon": r"p\.? ?m|in the afternoon|in the evening|noon|nachm(?:ittags)?|mittags|abends|da tarde|meio-dia"
    r"|de la tarde|del mediodía|de l.après-midi|du soir|μ\.μ|ös|odp|em|م|下午|中午|傍晚|午後|오후",
    "night": r"at night|midnight|nachts|mitternacht|da noite|meia-noite|de la noche|晚上|半夜|午夜",
}
PERIOD = rf"(?:{'|'.join(_PERIODS.values())})\.?"
_CLOCK = re.compile(
    r"(?: ?г\.)?[t_ ,،·:-]*(?:(?:at|um|om|à|às|a las|alle ore|alle|в|klo?\.?) )?"
    rf"(?P<before>{PERIOD})? ?"
    r"(?P<hour>\d\d?)(?:[:.h]| h |[时時点시] ?(?=\d\d?[分분]))(?P<minute>\d\d|\d(?=[分분]))(?:[分분] ?)?"
    r"(?:[:.]?(?P<second>\d\d|\d(?=[秒초]))[秒초]?)?(?:[.,]\d+)?"
    rf" ?(?:(?:(?P<after>{PERIOD})|uhr|ч\.)(?!\w))? ?(?P<zone>.*)"
)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?:[ \[].*)?")


class Moment(NamedTuple):
    clock: int  # seconds from 1970 on the clock as written
    offset: int | None  # seconds east of UTC, if the text says


def iso(seconds: int | None) -> str | None:
    if seconds is None:
        return None
    try:
        return moment_at(seconds).replace(tzinfo=None).isoformat() + "Z"
    except OverflowError:
        return f"{seconds} seconds from 1970"


def seconds_of(values: pa.Array, zone: str, date_order: str | None = None) -> np.ndarray:
    """Epoch seconds, or NO_TIME where a value is not a time. A time without an offset is in `zone`."""
    if date_order == APPLE:
        seconds = seconds_of(values, zone)
        is_count = matching(as_text(values), r"^\s*[\d.eE+]+\s*$") & (seconds != NO_TIME)
        return np.where(is_count, seconds + _APPLE_EPOCH, seconds)
    if pa.types.is_timestamp(values.type):
        seconds = whole_seconds(values)
        return np.where(mask(values.is_valid()), seconds if values.type.tz else _from_clock(seconds, zone), NO_TIME)
    if pa.types.is_signed_integer(values.type):
        return _from_epoch(values.cast(pa.int64()).fill_null(0).to_numpy())
    texts = pc.utf8_trim_whitespace(as_text(values))
    result, places = np.full(len(texts), NO_TIME), np.arange(len(texts))
    common = {
        _ISO + r"(?:Z|[+-](?:0\d|1[0-4]):?\d\d)$": _from_iso,
        _PLAIN_EPOCH: lambda some: _from_epoch(_before_point(some).cast(pa.int64()).to_numpy()),
        _TWITTER: _from_twitter,
        _ISO + "$": lambda some: _from_clock(whole_seconds(some.cast(pa.timestamp("ns"))), zone),
    }
    for pattern, convert in common.items():
        if (found := matching(texts, pattern)).any():
            try:
                result[places[found]] = convert(texts.filter(found))
            except pa.ArrowInvalid:  # one is impossible, such as 30 February, so `parse` must take them singly
                continue
            texts, places = texts.filter(~found), places[~found]
    if len(texts):
        kind = pa.struct([("clock", pa.int64()), ("offset", pa.int64())])
        clock, offset = by_value(texts, lambda text: parse(text, date_order), kind).flatten()
        written = clock.fill_null(0).to_numpy()
        seconds = np.where(
            mask(offset.is_valid()), written - offset.fill_null(0).to_numpy(), _from_clock(written, zone)
        )
        result[places] = np.where(mask(clock.is_valid()), seconds, NO_TIME)
    return result


def _before_point(numbers: pa.Array) -> pa.Array:
    has_fractions = pc.any(pc.match_substring(numbers, ".")).as_py()
    return pc.list_element(pc.split_pattern(numbers, "."), 0) if has_fractions else numbers


def _from_epoch(numbers: np.ndarray) -> np.ndarray:
    """The unit, from seconds to nanoseconds, is the one that gives a date from 1973 to 2286."""
    seconds = numbers // 1000 ** np.searchsorted([10**10, 10**13, 10**16], numbers, side="right")
    return np.where(seconds >= 10**8, seconds, NO_TIME)


def _from_iso(texts: pa.Array) -> np.ndarray:
    return whole_seconds(texts.cast(pa.timestamp("ns", "UTC")))


def _from_twitter(texts: pa.Array) -> np.ndarray:
    """Wed Oct 10 20:19:24 +0000 2018"""
    raw = texts.cast(pa.binary())
    year, name, rest = (pc.binary_slice(raw, *span).cast(TEXT) for span in ((26, 30), (4, 7), (8, 19)))
    month = by_value(name, lambda name: f"{_MONTHS.index(name.lower()) + 1:02}")
    return whole_seconds(pc.binary_join_element_wise(year, month, rest, "-").cast(pa.timestamp("s")))


def _from_clock(clock: np.ndarray, zone: str) -> np.ndarray:
    """Local times as epoch seconds. One that the clocks skipped or repeated has the offset from before the change."""
    if zone == "UTC":
        return clock
    days, places = np.unique(clock // DAY, return_inverse=True)
    opening, closing = (np.array([_offset_at(day * DAY, zone) for day in (days + n).tolist()], int) for n in (0, 1))
    offsets = opening[places]
    changing = (opening != closing)[places]
    offsets[changing] = [_offset_at(minute * 60, zone) for minute in (clock[changing] // 60).tolist()]
    return clock - offsets


@functools.lru_cache(2**16)
def _offset_at(clock: int, zone: str) -> int:
    moment = datetime(1970, 1, 1) + timedelta(seconds=min(max(clock, -(10**10)), 10**11))
    return int((zone_info(zone).utcoffset(moment) or timedelta()).total_seconds())


def parse(text: str, date_order: str | None = None) -> Moment | None:
    """Reads one time in any spelling. `date_order` is dmy, mdy, or serial for a spreadsheet's numbers.

    >>> parse("1970年1月2日 下午1:00"), parse("Thu, 1 Jan 1970 02.00.00 +0200")
    (Moment(clock=133200, offset=None), Moment(clock=7200, offset=7200))
    """
    if len(text) > 100:
        return None
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    if date_order == "serial" and re.fullmatch(SERIAL, text):
        return Moment(round((float(text.replace(",", ".")) - _SERIAL_OF_1970) * DAY), None)
    if re.fullmatch(rf"(?!(?:19|20)\d{{10}}$|9\d{{18}}){EPOCH}", text) or _FLOAT_EPOCH.fullmatch(text):
        number = int(float(text)) if "e" in text else int(text.partition(".")[0])
        seconds = int(_from_epoch(np.array([number]))[0])
        return None if seconds == NO_TIME else Moment(seconds, 0)
    text = _CLOCK_FIRST.sub(r"\2 \1", text)
    text = _SPELLED_OUT.sub(lambda found: f"{found[1]} {_IN_ENGLISH[found[2]]} ", text)
    text = _ZONE_FIRST.sub(r"\1 \3 \2", text)
    text = _YEAR_LAST.sub(r"\4-\1-\2 \3", _WEEKDAY.sub(" ", _COMPACT.sub(r"\1-\2-\3 \4:\5\6", text)).strip())
    day = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
    if not day or not (clock := _CLOCK.fullmatch(text, day.end())):
        return None
    try:
        return Moment(_day_number(day.groupdict(), date_order) * DAY + _second_of_day(clock), _offset(clock["zone"]))
    except (ValueError, KeyError):
        return None


def parse_in_either_order(text: str) -> Moment | None:
    """For callers that need only the clock or the offset, which do not depend on the order of day and month."""
    return parse(text, "dmy") or parse(text, "mdy")


def _day_number(parts: dict[str, str], date_order: str | None) -> int:
    if "first" not in parts:
        month, day = parts["month"], parts["day"]
    elif date_order == "mdy":
        month, day = parts["first"], parts["second"]
    elif date_order == "dmy" or parts["mark"] == ".":
        month, day = parts["second"], parts["first"]
    else:
        raise ValueError("day and month are ambiguous")
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= 70 else 2000
    return date(year, int(month) if month.isdigit() else _MONTHS.index(month) + 1, int(day)).toordinal() - _FIRST_DAY


def _second_of_day(clock: re.Match[str]) -> int:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    word = (clock["before"] or clock["after"] or "").removesuffix(".")
    if hour > (12 if word else 23) or minute > 59 or second > 60:
        raise ValueError("no such time of day")
    if word:
        period = next(name for name, words in _PERIODS.items() if re.fullmatch(words, word))
        hour %= 12
        hour += 12 if period == "afternoon" or (period == "night" and hour >= 6) else 0
    return hour * 3600 + minute * 60 + second


def _offset(text: str) -> int | None:
    if not text:
        return None
    if (number := _OFFSET.fullmatch(text)) and int(number[2]) <= 18:
        return (int(number[2]) * 3600 + int(number[3] or 0) * 60) * (-1 if number[1] == "-" else 1)
    return _HOURS[text.partition(" (")[0]] * 3600


def zone_written_in(text: str) -> str | None:
    """The offset of a time as a zone. Zero gives None, since many servers turn every time into UTC."""
    moment = parse_in_either_order(text)
    return offset_zone(moment.offset // 60) if moment and moment.offset else None
