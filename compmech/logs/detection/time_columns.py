"""Which of a table's columns holds the time, and how it is written, as the first rows show."""

import itertools
import re
from collections.abc import Sequence

from compmech.config import Config
from compmech.logs.detection.column_names import simplified, with_usual_names
from compmech.logs.fields import times
from compmech.logs.layout import Field, Quirk, Values

_TIME_LIKE = re.compile("time|date|created|epoch|unix|utc|gmt|^ts$")
_IN_UTC = re.compile(r"(?i)(?:utc|gmt)(?![a-z]| ?[+-] ?\d)")
_MAIL_DATE = re.compile(r"(?:[A-Z][a-z]{2}, +)?\d\d? [A-Z][a-z]{2} \d{4} ")
_WITH_OFFSET = re.compile(r"(?m)[:.]\d+ ?[+-]\d\d:?\d\d(?: \(\w+\))?$")
_MAY_BE_ROUND = re.compile(r"(?:^|[ T])\d\d?[:.](?:00|30)(?![:.](?!00))|^\d+00(?:\.0*)?$")  # far cheaper than parsing
_OF_APPLE = {"isfromme", "zisfromme", "zmessagedate", "cacheroomnames", "attributedbody"}
_YEAR_2000 = 946684800
_FEW = 5  # rows whose times are parsed


def choose_time(columns: dict[str, Field], fields: Sequence[Field], values: Values, is_named: bool) -> None:
    """Chooses the first column with dates and times of day, or one that has the same times in UTC or with offsets."""
    candidates = [field for field in fields if _TIME_LIKE.search(simplified(field))]
    if candidates in ([], [columns["timestamp"]]):
        return
    clock = next((field for field in fields if simplified(field) == "time"), None)

    def is_date_alone(field: Field) -> bool:
        return simplified(field) == "date" and not any(
            ":" in re.sub(times.MIDNIGHT, "", text) for text in values(field)
        )

    def whole(field: Field) -> Sequence[str]:
        if clock and is_date_alone(field):
            pairs = zip(values(field)[:_FEW], values(clock), strict=False)
            return [f"{re.sub(times.MIDNIGHT, '', day)} {hour}" for day, hour in pairs]
        return values(field)

    def is_absolute(field: Field, moments: list[list[times.Moment]]) -> bool:
        has_offsets = [ways[0].offset is not None for ways in moments if ways]
        return bool(_IN_UTC.search(field[-1])) or sum(has_offsets) > len(has_offsets) / 2

    usual = [columns["timestamp"], *([] if is_named else with_usual_names(fields, "timestamp"))]
    chosen = next((field for field in usual if any(_moments(whole(field)))), usual[0])
    local = _moments(whole(chosen))
    if not is_named and not is_absolute(chosen, local):
        for field in candidates:
            if is_absolute(field, moments := _moments(values(field))) and _are_the_same(local, moments):
                columns["timestamp"] = field
                return
    columns["timestamp"] = chosen
    if clock and is_date_alone(chosen) and not any(_moments(values(clock))):
        columns["time_of_day"] = clock


def _moments(texts: Sequence[str]) -> list[list[times.Moment]]:
    """For each of the first few texts, all the times that it could mean."""
    orders = ("dmy", "mdy", "serial")
    return [[moment for order in orders if (moment := times.parse(text, order))] for text in texts[:_FEW]]


def _are_the_same(local: list[list[times.Moment]], absolute: list[list[times.Moment]]) -> bool:
    """Whether most rows differ only by a zone's offset, and perhaps by seconds that were left off."""
    pairs = [(ours, theirs) for ours, theirs in zip(local, absolute, strict=False) if ours]
    agreeing = 0
    for ours, theirs in pairs:
        gaps = (other.clock - (other.offset or 0) - moment.clock for moment in ours for other in theirs)
        slack = 60 if ours[0].clock % 60 == 0 else 2
        agreeing += any(abs(gap) <= 14 * 3600 + slack and (gap + 1) % 900 <= slack for gap in gaps)
    return agreeing > len(pairs) / 2


def date_order_of(written: Sequence[str], config: Config) -> str | None:
    if written and re.fullmatch(times.SERIAL, written[len(written) // 2]):
        serials = [text for text in written if re.fullmatch(times.SERIAL, text)]
        if len(serials) > 0.9 * len(written) and not all(map(str.isdigit, serials)):
            return "serial"
    if config.input.date_order != "auto":
        return config.input.date_order
    return "undecided" if re.search("\n" + times.NUMERIC_DATE, "\n" + "\n".join(written)) else None


def apples_epoch(written: Sequence[str], fields: Sequence[Field], config: Config) -> str | None:
    is_apples = config.input.epoch == "auto" and _OF_APPLE & set(map(simplified, fields))
    return times.APPLE if config.input.epoch == "apple" or (is_apples and are_early_numbers(written)) else None


def are_early_numbers(written: Sequence[str]) -> bool:
    moments = [times.parse(text) for text in written[:_FEW] if re.fullmatch(times.EPOCH, text)]
    return any(moments) and all(moment.offset == 0 and moment.clock < _YEAR_2000 for moment in moments if moment)


def time_quirks(columns: dict[str, Field], values: Values, date_order: str | None) -> Quirk:
    field, written = columns["timestamp"], values(columns["timestamp"])
    quirks = Quirk.UTC if _IN_UTC.search(field[-1]) else Quirk.NONE
    first = [time_of_day(text, date_order) for text in written[:2] if _MAY_BE_ROUND.search(text)]
    if "time_of_day" not in columns and (0 in first or [second % 900 for second in first if second] == [0, 0]):
        quirks |= Quirk.MIDNIGHTS
    if "time_zone" not in columns and _WITH_OFFSET.search("\n".join(written[:20])):
        authors = values(columns.get("user_id") or columns.get("handle") or field)
        is_mail = _MAIL_DATE.match(written[0]) and "@" in authors[0][1:]
        quirks |= Quirk.OWN_OFFSETS if is_mail or _offsets_go_with_authors(written, authors) else Quirk.NONE
    return quirks


def time_of_day(text: str, date_order: str | None) -> int | None:
    """Seconds since midnight, on the clock as written."""
    moment = times.parse(text, "mdy" if date_order == "undecided" else date_order) or times.parse(text, "dmy")
    return moment.clock % times.DAY if moment else None


def _offsets_go_with_authors(written: Sequence[str], authors: Sequence[str]) -> bool:
    """Whether each author keeps to one offset, and offsets vary more than one exporter's daylight saving explains."""
    if len({text[-5:] for text in written}) < 2:
        return False
    posts = [
        (moment.clock - moment.offset, moment.offset, author)
        for text, author in zip(written, authors, strict=False)
        if (moment := times.parse(text)) and moment.offset is not None
    ]
    by_author: dict[str, list[int]] = {}
    for _, offset, author in posts:
        by_author.setdefault(author, []).append(offset)
    steady = sum(
        len(offsets) for offsets in by_author.values() if len(offsets) > 1 and max(offsets) - min(offsets) <= 3600
    )
    steps = [(later[0], abs(later[1] - earlier[1])) for earlier, later in itertools.pairwise(sorted(posts))]
    changes = [(time, step) for time, step in steps if step]
    too_frequent = sum(later - earlier < 20 * times.DAY for (earlier, _), (later, _) in itertools.pairwise(changes))
    unlike_one_zone = too_frequent + sum(step > 3600 for _, step in changes)
    return steady > len(posts) / 2 and unlike_one_zone > 3  # a single odd offset can add three
