"""The kinds of value that a setting may have, each as a function that checks and cleans one."""

import codecs
import re
from collections.abc import Callable
from datetime import date, datetime, time
from typing import Any

from compmech.zones import canonical_zone

Parser = Callable[[Any], Any]  # returns the clean value, or raises ValueError saying what is wanted


def one_of(*choices: Any) -> Parser:
    def parse(value: Any) -> Any:
        if value not in choices or type(value) is not type(choices[0]):
            raise ValueError("one of " + ", ".join(str(choice).lower() for choice in choices))
        return value

    return parse


def whole_number(low: int, high: int) -> Parser:
    def parse(value: Any) -> int:
        if type(value) is not int or not low <= value <= high:
            raise ValueError(f"a whole number from {low:,} to {high:,}")
        return value

    return parse


def share(ends_allowed: bool) -> Parser:
    def parse(value: Any) -> float:
        if type(value) not in (int, float) or not 0 <= value <= 1 or (value in (0, 1) and not ends_allowed):
            raise ValueError("a number from 0 to 1" if ends_allowed else "a number above 0 and below 1")
        return float(value)

    return parse


def zone(*specials: str) -> Parser:
    def parse(value: Any) -> str:
        if value in specials:
            return value
        if not isinstance(value, str) or (known := canonical_zone(value)) is None:
            raise ValueError(" or ".join([*specials, "a time zone such as UTC, America/New_York or +05:45"]))
        return known

    return parse


def day(value: Any) -> date:
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError("a date such as 2021-06-21") from None


def minute_of_day(value: Any) -> int:
    text = value.strftime("%H:%M") if isinstance(value, time) else str(value)
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00", text):
        raise ValueError("a time of day such as 09:00")
    return int(text[:-3]) * 60 + int(text[-2:])


def time_of_day(value: Any) -> str:
    return "{:02}:{:02}".format(*divmod(minute_of_day(value), 60))


def names(value: Any) -> tuple[str, ...]:
    given = value if isinstance(value, list | tuple) else [value]
    if not all(type(name) in (str, int) and name != "" for name in given):
        raise ValueError("a name or a list of names")
    return tuple(map(str, given))


def encoding(value: Any) -> str:
    try:
        b"\n".decode(value if value != "auto" else "ascii", "ignore")
        return value if value == "auto" else codecs.lookup(value).name
    except (LookupError, TypeError):
        raise ValueError("auto or an encoding such as utf-8, cp1251 or shift_jis") from None


def delimiter(value: Any) -> str:
    value = "\t" if value in ("tab", "\\t") else value
    if value != "auto" and not (isinstance(value, str) and len(value) == 1 and value not in '"\r\n'):
        raise ValueError("auto, tab or one character")
    return value


def outages(value: Any) -> str | tuple[tuple[str, str], ...]:
    if value == "auto":
        return value
    wanted = 'auto, [] or ranges such as [["2021-07-01T06:00Z", "2021-07-02T12:00Z"]]'
    ranges = []
    for item in value if isinstance(value, list | tuple) else [None]:
        ends = item.split("/") if isinstance(item, str) else item
        ends = (ends.get("start"), ends.get("end")) if isinstance(ends, dict) else ends
        try:
            start, end = map(str, ends or ())
            for text in (start, end):
                datetime.fromisoformat(text)
        except (TypeError, ValueError):
            raise ValueError(wanted) from None
        ranges.append((start, end))
    return tuple(ranges)
