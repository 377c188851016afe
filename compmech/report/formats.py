"""How each kind of figure is written. The summary, the report and an author's page write none in any other way."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from compmech.behavior.automation import FLAG_AT
from compmech.errors import printable

NOTHING = "–"
LONGEST_TEXT = 200  # on a page, whose size is bounded whatever the log holds
_DURATIONS = ("delay", "first_reply_minutes")


def whole(number: float) -> str:
    return f"{number:z,.0f}"


def count(number: float, noun: str) -> str:
    return f"{whole(number)} {noun}{'' if round(number) == 1 else 's'}"


def percent(share: float) -> str:
    """With a decimal where the share is not quite nothing, or not quite all.

    >>> percent(0.004), percent(0.24), percent(0.996)
    ('0.4%', '24%', '99.6%')
    """
    return fine_percent(share) if 0.0005 <= min(abs(share), abs(1 - share)) < 0.0095 else f"{share:z.0%}"


def fine_percent(share: float) -> str:
    """For shares that stand beside the paper's, or beside themselves at another time."""
    return f"{share:z.1%}"


def duration(minutes: float) -> str:
    """
    >>> duration(0), duration(0.5), duration(1.2), duration(150)
    ('0 minutes', '30 seconds', '1 minute', '2.5 hours')
    """
    if 0 < minutes < 0.9:
        return count(max(1, 60 * minutes), "second")
    return count(minutes, "minute") if minutes < 100 else f"{minutes / 60:,.1f} hours"


def score(value: float) -> str:
    """
    >>> score(0.952), score(0.996), score(1)
    ('0.95', '0.996', '1.00')
    """
    return _on_its_side(value, 2, [FLAG_AT])


def p_value(value: float) -> str:
    """
    >>> p_value(0.44), p_value(0.0504), p_value(1e-9)
    ('0.44', '0.0504', 'under 0.001')
    """
    return "under 0.001" if value < 0.001 else _on_its_side(value, 3 if value < 0.1 else 2, [0.01, 0.025, 0.05])


def _on_its_side(value: float, decimals: int, thresholds: Sequence[float]) -> str:
    """With as many more decimals as it takes not to be mistaken for a threshold."""
    while value not in thresholds and round(value, decimals) in thresholds and decimals < 6:
        decimals += 1
    return f"{value:.{decimals}f}"


def bounded(share: float, low: float | None, high: float | None) -> str:
    """
    >>> bounded(0.24, 0.23, 0.26), bounded(0.02, 0.016, 0.024), bounded(0.0001, 0, 0.0003)
    ('24% (23% to 26%)', '2.0% (1.6% to 2.4%)', '0%')
    """
    if low is None or high is None:
        return f"{percent(share)} (too few authors for an interval)"
    if high < 0.0005 or low > 0.9995:
        return percent(share)
    written = fine_percent if percent(low) == percent(high) and low < high else percent
    return f"{written(share)} ({written(low)} to {written(high)})"


def unbounded(share: float, low: float | None, high: float | None) -> str:
    """The share as `bounded` writes it, where there is no room for its interval."""
    return bounded(share, low, high).partition(" ")[0]


def measure(name: str, value: float | None) -> str:
    """The value of a measure that has no interval."""
    if value is None:
        return NOTHING
    if name == "posts_per_day":
        return f"{value:,.{0 if value >= 10 else 1}f}"
    return duration(value) if name in _DURATIONS else fine_percent(value)


def estimate(row: Mapping[str, Any]) -> str:
    """A row's `measure`, with its `estimate` from `low` to `high`.

    >>> estimate({"measure": "delay", "estimate": 44, "low": 41, "high": 47})
    '44 minutes (41 to 47)'
    """
    if row["estimate"] is None:
        return NOTHING
    if row["measure"] == "reply_effect":
        return difference(row)
    if row["measure"] in _DURATIONS:
        return _with_interval(row, duration)
    return bounded(row["estimate"], row["low"], row["high"])


def difference(row: Mapping[str, Any]) -> str:
    """As `estimate`, for the difference between two values of the measure."""
    if row["measure"] in _DURATIONS:
        return _with_interval(row, lambda minutes: f"{'-' if minutes < 0 else '+'}{duration(abs(minutes))}")
    return _with_interval(row, points)


def points(share: float) -> str:
    return f"{100 * share:+z.1f} points"


def _with_interval(row: Mapping[str, Any], written: Callable[[float], str]) -> str:
    value = written(row["estimate"])
    if row["low"] is None:
        return value
    unit = f" {value.rpartition(' ')[2]}"
    if row["high"] is None:
        return f"{value} (at least {written(row['low'])})"
    low, high = written(row["low"]), written(row["high"])
    if low == high:
        return value
    if low.endswith(unit) and high.endswith(unit):
        low, high = low.removesuffix(unit), high.removesuffix(unit)
    return f"{value} ({low} to {high})"


def shortened(text: str, longest: int = LONGEST_TEXT) -> str:
    """Printable, and cut in the middle, since long ids often differ only at one end.

    >>> shortened("did:plc:abcdefgh", 9)
    'did:…efgh'
    """
    text, half = printable(text), (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"


def display_name(user_id: str, handle: str | None) -> str:
    name = user_id if handle in (None, user_id) else f"@{handle} ({user_id})"
    return shortened(name)
