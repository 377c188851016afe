"""A zone's offsets from UTC over time, by tzdata alone. Minutes are UTC minutes since 1970."""

import bisect
import itertools
from datetime import UTC, date, datetime, time, timedelta

from compmech.zones import zone_info

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def moment_at(second: float, zone: str = "UTC") -> datetime:
    """As `datetime.fromtimestamp`, which on Windows fails before 1970 and after 3000."""
    return (_EPOCH + timedelta(seconds=second)).astimezone(zone_info(zone))


def offset_at(zone: str, minute: int) -> int:
    """Minutes east of UTC."""
    return (moment_at(60 * minute, zone).utcoffset() or timedelta()) // timedelta(minutes=1)


def instant(day: date, minute: int, zone: str) -> int:
    """The epoch second at which the zone's clocks show that minute of the day."""
    return int((datetime.combine(day, time(), zone_info(zone)) + timedelta(minutes=minute)).timestamp())


def steady_stretches(zone: str, first_minute: int, n_days: int) -> list[tuple[int, int]]:
    """Half-open ranges of minutes that cover those days, cut where the clocks change: at most once a day."""
    days = range(first_minute, first_minute + 1440 * n_days + 1, 1440)
    offsets = [offset_at(zone, day) for day in days]
    changes = [
        day + bisect.bisect(range(day, day + 1440), False, key=lambda minute: offset_at(zone, minute) != before)
        for day, before, after in zip(days, offsets, offsets[1:], strict=False)
        if before != after
    ]
    return list(itertools.pairwise([days[0], *changes, days[-1]]))
