"""Times in any usual spelling to epoch seconds, in Spark SQL, whatever the session's own time zone."""

from collections.abc import Callable
from datetime import UTC, datetime

from pyspark.sql import Column
from pyspark.sql import functions as F

EPOCH = r"(?:\d{9,10}|\d{12,13}|\d{15,16}|\d{18,19})(?:\.\d*)?"
NUMERIC_DATE = r"(\d\d?)[/-](\d\d?)[/-](\d{4}|\d\d)(?!\d)"
MIDNIGHT = r"[T ]0?0:00(?::00(?:\.0+)?)?$"  # as a date alone is often written
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?"
# As Spark respells a JSON float, or with every second still there; a spreadsheet's 1.62E+12 is neither.
_FLOAT_EPOCH = r"^[1-8]\.(?:\d+E|\d{9,}[eE]\+)(?:0?[89]|1[0-8])$"
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)t?(\d\d)(\d\d)(\d\d)?(?!\d)"
_CANONICAL = (
    r"^(\d{4}|\d\d)[-/.](\d\d?|[a-z]{3})[-/.](\d\d?)(?:t|_|,? (?:at )?)(\d\d?):(\d\d):?(\d\d)?(?:[.,]\d+)?"
    r" ?(?:([ap])\.?m\b\.?)? ?([^|]*)$"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TWITTER = rf"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) (?:{'|'.join(_MONTHS).title()}) \d\d \d\d:\d\d:\d\d \+0000 \d{{4}}\z"
# Only abbreviations with one common meaning: CST, IST and BST have several.
_HOURS = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_HOURS |= {"cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}


def iso(seconds: int | None) -> str | None:
    if seconds is None:
        return None
    try:
        return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None).isoformat() + "Z"
    except (ValueError, OverflowError):
        return f"{seconds} seconds from 1970"


def _bound(value: Column, use: Callable[[Column], Column]) -> Column:
    """Evaluate `value` once, however often `use` mentions it."""
    return F.transform(F.array(value), use)[0]


def from_epoch(number: Column) -> Column:
    """The unit, from seconds to nanoseconds, is the one that gives a date from 1973 to 2286."""
    seconds = F.lit(None)
    for unit in (10**9, 10**6, 10**3, 1):
        whole_units = number if unit == 1 else F.call_function("div", number, F.lit(unit))
        seconds = F.when((number >= 10**8 * unit) & (number <= min(10**10 * unit, 2**63) - 1), whole_units).otherwise(
            seconds
        )
    return seconds


def from_text(text: Column, zone: str, date_order: str | None = None, offset: Column | None = None) -> Column:
    """Null where `text` is no time. Without an offset of its own it has `offset`, else it is in `zone`."""
    default = F.lit(zone)
    if offset is not None:
        default = F.when(offset.rlike(r"^[+-]\d\d:?\d\d$"), offset).otherwise(default)
    digits = F.substring_index(text, ".", 1)
    return (
        F.when(text.rlike(_ISO + r"(?:Z|[+-]\d\d:?\d\d)$"), _seconds(text))
        .when(text.rlike(_ISO + "$"), _seconds(F.concat_ws(" ", text, default)))
        .when(
            text.rlike(rf"^(?!(?:19|20)\d{{10}}$|9\d{{18}}){EPOCH}$"),
            from_epoch(digits.cast("long")),
        )
        .when(text.rlike(_TWITTER), _from_twitter(text))  # the general way reads it too, at ten times the cost
        .when(text.rlike(_FLOAT_EPOCH), from_epoch(text.cast("double").cast("long")))
        .otherwise(
            _bound(_canonical_parts(text, date_order), lambda parts: _from_parts(parts, default, offset is not None))
        )
    )


def _seconds(text: Column) -> Column:
    return F.unix_seconds(F.try_to_timestamp(text))


def _from_twitter(text: Column) -> Column:
    """Wed Oct 10 20:19:24 +0000 2018"""
    month = F.call_function("array_position", F.lit([name.title() for name in _MONTHS]), text.substr(5, 3))
    dash = F.lit("-")
    return _seconds(F.concat(text.substr(27, 4), dash, month.cast("string"), dash, text.substr(9, 11), F.lit("Z")))


def _canonical_parts(text: Column, date_order: str | None) -> Column:
    """[year, month, day, hour, minute, second, a or p, zone], if the text can be rewritten to that order."""
    day_first, month_first = "$3-$2-$1", "$3-$1-$2"
    rewrites = [
        (r"[\s\u00a0\u202f]+", " "),
        (_COMPACT, "$1-$2-$3 $4:$5:$6"),
        (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", ""),
        (r"^([a-z]{3}) (\d\d?) (\d\d:\d\d:\d\d.*?) (\d{4})$", "$4-$1-$2 $3"),
        ("^" + NUMERIC_DATE, {"dmy": day_first, "mdy": month_first}.get(date_order or "", "?")),
        (r"^(\d\d?)\.(\d\d?)\.(\d{4}|\d\d)(?!\d)", month_first if date_order == "mdy" else day_first),
        (r"^(\d\d?)[ -]([a-z]{3})[a-z]*[ -](\d{4}|\d\d)(?![\d:])", day_first),
        (r"^([a-z]{3})[a-z]*\.? (\d\d?),? (\d{4})", month_first),
        (r"\|", "?"),
        (_CANONICAL, "$1|$2|$3|$4|$5|$6|$7|$8"),
    ]
    text = F.lower(text)
    for pattern, replacement in rewrites:
        text = F.regexp_replace(text, pattern, replacement)
    return F.split(text, r"\|")


def _from_parts(parts: Column, default_zone: Column, trust_default: bool) -> Column:
    year, month, day, hour, minute, second, half, suffix = (parts[i] for i in range(8))
    year = F.when(F.length(year) == 4, year).otherwise(F.concat(F.when(year >= "70", "19").otherwise("20"), year))
    named_month = F.call_function("array_position", F.lit(list(_MONTHS)), month)  # 3.5's wrapper takes no column
    month = F.when(F.length(month) < 3, month).otherwise(named_month.cast("string"))
    hour = F.when(half == "", hour).when(
        hour.cast("int") <= 12, (hour.cast("int") % 12 + F.when(half == "p", 12).otherwise(0)).cast("string")
    )
    numeric = F.regexp_extract(suffix, r"^(?:utc|gmt)?([+-]\d\d?(?::?\d\d)?)(?: .*)?$", 1)
    named = F.create_map(*(F.lit(item) for name, hours in _HOURS.items() for item in (name, f"{hours:+03}:00")))
    zone = F.when(suffix == "", default_zone).when(numeric != "", numeric).otherwise(F.try_element_at(named, suffix))
    if trust_default:
        zone = F.coalesce(zone, default_zone)
    dash, colon, blank = F.lit("-"), F.lit(":"), F.lit(" ")
    clock = (hour, colon, minute, colon, F.lpad(second, 2, "0"))
    return F.when(F.size(parts) == 8, _seconds(F.concat(year, dash, month, dash, day, blank, *clock, blank, zone)))
