"""Time zones: one spelling for the names that people and profiles give them, and their rules.

The rules come from the `tzdata` package alone, so that they do not vary with the machine or its Java.
"""

import functools
import re
import zoneinfo
from datetime import timedelta, timezone, tzinfo
from importlib import resources

import tzdata

DATABASE_VERSION: str = tzdata.IANA_VERSION

# Twitter profiles hold Rails' names. Most are the city of an IANA zone; these are the others.
_RAILS_NAMES = {
    "America/Anchorage": ["Alaska"],
    "America/Argentina/Buenos_Aires": ["Buenos Aires"],
    "America/Chicago": ["Central Time (US & Canada)"],
    "America/Denver": ["Mountain Time (US & Canada)"],
    "America/Godthab": ["Greenland"],
    "America/Guatemala": ["Central America"],
    "America/Guyana": ["Georgetown"],
    "America/Halifax": ["Atlantic Time (Canada)"],
    "America/Indiana/Indianapolis": ["Indiana (East)"],
    "America/Lima": ["Quito"],
    "America/Los_Angeles": ["Pacific Time (US & Canada)"],
    "America/Mexico_City": ["Guadalajara"],
    "America/New_York": ["Eastern Time (US & Canada)"],
    "America/Phoenix": ["Arizona"],
    "America/Regina": ["Saskatchewan"],
    "America/Sao_Paulo": ["Brasilia"],
    "America/St_Johns": ["Newfoundland"],
    "Africa/Johannesburg": ["Pretoria"],
    "Africa/Algiers": ["West Central Africa"],
    "Asia/Almaty": ["Astana"],
    "Asia/Bangkok": ["Hanoi"],
    "Asia/Colombo": ["Sri Jayawardenepura"],
    "Asia/Karachi": ["Islamabad"],
    "Asia/Kolkata": ["Chennai", "Mumbai", "New Delhi"],
    "Asia/Muscat": ["Abu Dhabi"],
    "Asia/Shanghai": ["Beijing"],
    "Asia/Tokyo": ["Osaka", "Sapporo"],
    "Asia/Ulaanbaatar": ["Ulaan Bataar"],
    "Asia/Yekaterinburg": ["Ekaterinburg"],
    "Atlantic/Cape_Verde": ["Cape Verde Is."],
    "Atlantic/South_Georgia": ["Mid-Atlantic"],
    "Europe/Kiev": ["Kyiv"],
    "Europe/London": ["Edinburgh"],
    "Europe/Moscow": ["St. Petersburg"],
    "Europe/Zurich": ["Bern"],
    "Pacific/Apia": ["Samoa"],
    "Pacific/Auckland": ["Wellington"],
    "Pacific/Chatham": ["Chatham Is."],
    "Pacific/Fakaofo": ["Tokelau Is."],
    "Pacific/Guadalcanal": ["Solomon Is."],
    "Pacific/Honolulu": ["Hawaii"],
    "Pacific/Majuro": ["Marshall Is."],
    "Pacific/Midway": ["Midway Island", "International Date Line West"],
    "Pacific/Noumea": ["New Caledonia"],
    "Pacific/Pago_Pago": ["American Samoa"],
    "Pacific/Tongatapu": ["Nuku'alofa"],
}
_CONTINENTS = ("Africa", "America", "Asia", "Atlantic", "Australia", "Europe", "Pacific")
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)


@functools.cache
def zone_names() -> dict[str, str]:
    """Every known name, in lower case, and its IANA zone."""
    zones = sorted(set(resources.files(tzdata).joinpath("zones").read_text().split()) - {"Factory"})
    cities = {zone.split("/")[1].replace("_", " "): zone for zone in zones if zone.startswith(_CONTINENTS)}
    rails = {name: zone for zone, names in _RAILS_NAMES.items() for name in names}
    fixed = {"EST": "UTC-05:00", "MST": "UTC-07:00", "HST": "UTC-10:00", "Z": "UTC"}
    names = cities | rails | {zone: zone for zone in zones} | fixed
    return {name.lower(): zone for name, zone in names.items()}


def offset_zone(minutes: int) -> str:
    return "UTC{}{:02}:{:02}".format("-" if minutes < 0 else "+", *divmod(abs(minutes), 60))


def canonical_zone(name: str) -> str | None:
    """
    >>> [canonical_zone(name) for name in ("Eastern Time (US & Canada)", "asia/tokyo", "+0545", "Mars")]
    ['America/New_York', 'Asia/Tokyo', 'UTC+05:45', None]
    """
    if match := _OFFSET.fullmatch(name.strip()):
        minutes = int(match[2]) * 60 + int(match[3] or 0)
        return offset_zone(-minutes if match[1] == "-" else minutes) if minutes <= 14 * 60 else None
    return zone_names().get(name.strip().lower().replace("&amp;", "&"))


@functools.cache
def zone_info(zone: str) -> tzinfo:
    """The rules of a zone in canonical spelling. They cannot be pickled: send the name."""
    if match := _OFFSET.fullmatch(zone):
        return timezone(timedelta(hours=int(match[2]), minutes=int(match[3])) * (-1 if match[1] == "-" else 1))
    with resources.files(tzdata).joinpath("zoneinfo", *zone.split("/")).open("rb") as rules:
        return zoneinfo.ZoneInfo.from_file(rules, key=zone)
