"""A community's measures and intervals, from sums over its posts and threads. See "Communities" in docs/method.md.

The sums come in cells. Authors and threads are each dealt into PARTS by a hash, and a cell is one part of each. For the
sums over threads, a cell is instead one part of the openers and one bin of the wait.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri, stdtrit

PARTS, BINS_PER_DOUBLING = 50, 32
CURVE_MINUTES = 2.0 ** np.arange(-1, 14, 0.5)  # from 30 seconds to eight days
OF_POSTS = ("posts", "answers", "doubt", "mentions", "due", "answered")
OF_THREADS = (
    *("threads", "replies", "reply_seconds", "watched", "replied", "newcomers", "returned"),
    *("effect_xy", "effect_xx", "placebo_xy", "placebo_xx"),  # x is having a reply; both are less their means
)
MEASURES = ("answer_share", "answer_rate", "replied", "first_reply_minutes", "newcomer_return", "reply_effect")
TOO_SMALL = "Too few to estimate from"
_FEWEST = 20  # posts, mentions, threads or newcomers
_LEAST_SPREAD = 4  # of x, as when five newcomers got no reply and twenty did
_LARGE_PLACEBO = 0.05
Cells: TypeAlias = Mapping[str, np.ndarray]  # those sums, with `author_part` and `other_part`


class Estimate(NamedTuple):
    n: int
    value: float = math.nan
    below: float = math.nan  # how far its interval reaches, but for the method's own error
    above: float = math.nan
    doubt: float = 0.0  # that error, which is alike in all communities
    by_author: np.ndarray = np.zeros(PARTS)  # each part's residual, over the standard error
    withheld: str | None = None

    def bounds(self) -> tuple[float, float]:
        return self.value - math.hypot(self.below, self.doubt), self.value + math.hypot(self.above, self.doubt)


class CommunityMeasures(NamedTuple):
    estimates: dict[str, Estimate]
    placebo: Estimate
    curve: np.ndarray  # the share of threads with a first reply by each of CURVE_MINUTES; empty if too few


def measure_community(cells: Cells, confidence: float) -> CommunityMeasures:
    level = (1 + confidence) / 2

    def count(name: str) -> int:
        return round(cells[name].sum())

    def share(part: str, whole: str, n: str, of_posts: bool = False) -> Estimate:
        if count(n) < _FEWEST:
            return Estimate(count(n), withheld=TOO_SMALL)
        found = _ratio(cells, part, whole, count(n), level, of_posts)
        doubt = ndtri(level) * cells["doubt"].sum() / max(cells[whole].sum(), 1) if of_posts else 0
        return found._replace(below=min(found.below, found.value), above=min(found.above, 1 - found.value), doubt=doubt)

    def slope(name: str, n: int) -> Estimate:
        is_enough = n >= _FEWEST and cells[f"{name}_xx"].sum() >= _LEAST_SPREAD
        return _ratio(cells, f"{name}_xy", f"{name}_xx", n, level) if is_enough else Estimate(n, withheld=TOO_SMALL)

    effect, placebo = slope("effect", count("newcomers")), slope("placebo", count("watched"))
    if not effect.withheld and _fails(placebo, effect):
        effect = Estimate(effect.n, withheld="Its placebo fails: a reply also goes with the opener's week before")
    wait, curve = _median_wait(cells, count("threads"), level)
    estimates = {
        "answer_share": share("answers", "posts", "posts", of_posts=True),
        "answer_rate": share("answered", "due", "mentions", of_posts=True),
        "replied": share("replied", "watched", "watched"),
        "first_reply_minutes": wait,
        "newcomer_return": share("returned", "newcomers", "newcomers"),
        "reply_effect": effect,
    }
    return CommunityMeasures({name: estimates[name] for name in MEASURES}, placebo, curve)


def _fails(placebo: Estimate, effect: Estimate) -> bool:
    """In a large log no placebo is exactly 0, so it must also be large, or account for half of the effect."""
    could_explain = placebo.value * effect.value > 0 and 2 * abs(placebo.value) > abs(effect.value)
    return abs(placebo.value) > placebo.below and (abs(placebo.value) > _LARGE_PLACEBO or could_explain)


def difference(one: Estimate, other: Estimate) -> tuple[float, float, float]:
    """With its interval, by recovering variances from the two intervals. Shared authors make their errors alike."""
    gap, alike = one.value - other.value, min(float(one.by_author @ other.by_author), 0.95)

    def reach(first: float, second: float) -> float:
        return math.sqrt(first**2 + second**2 - 2 * alike * first * second + (one.doubt - other.doubt) ** 2)

    return gap, gap - reach(one.below, other.above), gap + reach(one.above, other.below)


def _ratio(cells: Cells, part: str, whole: str, n: int, level: float, two_ways: bool = False) -> Estimate:
    """By the jackknife over authors; with `two_ways`, also over threads, less that over both at once."""
    authors, threads, total = cells["author_part"], cells["other_part"], max(cells[whole].sum(), 1e-9)
    value = cells[part].sum() / total

    def jackknife(clusters: np.ndarray) -> tuple[np.ndarray, float]:
        parts, wholes = (np.bincount(clusters, cells[name], PARTS) for name in (part, whole))
        return (parts - value * wholes) / np.maximum(total - wholes, 1e-9), _freedom(wholes)

    by_author, freedom = jackknife(authors)
    variance = by_author @ by_author
    if two_ways:
        (by_thread, of_threads), (by_both, _) = jackknife(threads), jackknife(authors * PARTS + threads)
        variance = max(variance, variance + by_thread @ by_thread - by_both @ by_both)
        freedom = min(freedom, of_threads)
    if freedom < 1:
        return Estimate(n, withheld=TOO_SMALL)
    error = max(math.sqrt(variance), 1 / (n + 1))
    margin = error * stdtrit(freedom, level)
    return Estimate(n, value, margin, margin, by_author=by_author / error)


def _freedom(sizes: np.ndarray) -> float:
    return float(sizes.sum() ** 2 / max(sizes @ sizes, 1e-300) - 1)


def _median_wait(cells: Cells, n: int, level: float) -> tuple[Estimate, np.ndarray]:
    """Kaplan and Meier's, in minutes, and the curve. The interval holds the times at which the curve's holds a half."""
    if n < _FEWEST:
        return Estimate(n, withheld=TOO_SMALL), np.zeros(0)
    is_used = cells["threads"] > 0
    bins, places = np.unique(cells["other_part"][is_used], return_inverse=True)
    leaving, replies, seconds = (
        np.bincount(
            cells["author_part"][is_used] * len(bins) + places, cells[name][is_used], PARTS * len(bins)
        ).reshape(PARTS, -1)
        for name in ("threads", "replies", "reply_seconds")
    )
    minutes = seconds.sum(axis=0) / np.maximum(replies.sum(axis=0), 1) / 60
    waiting = _still_waiting(leaving.sum(axis=0), replies.sum(axis=0))
    ends = (2.0 ** ((bins + 1) / BINS_PER_DOUBLING) - 1) / 60
    curve = 1 - np.append(1, waiting)[np.searchsorted(ends, CURVE_MINUTES, "right")]

    def when(share: float) -> float:
        """At which no more than that share are still waiting."""
        return float(np.append(minutes, math.nan)[np.searchsorted(-waiting, -share - 1e-9)])

    if math.isnan(median := when(0.5)):
        return Estimate(n, withheld="Fewer than half of the threads got a reply"), curve
    if (freedom := _freedom(leaving.sum(axis=1))) < 1:
        return Estimate(n, withheld=TOO_SMALL), curve
    place = np.searchsorted(-waiting, -0.5 - 1e-9)
    by_author = waiting[place] - _still_waiting(leaving.sum(axis=0) - leaving, replies.sum(axis=0) - replies)[:, place]
    error = max(math.sqrt(by_author @ by_author), 1 / (n + 1))
    margin = error * stdtrit(freedom, level)
    low = when(min(0.5 + margin, 1 - 1e-6))
    return Estimate(n, median, median - low, when(0.5 - margin) - median, by_author=by_author / error), curve


def _still_waiting(leaving: np.ndarray, replies: np.ndarray) -> np.ndarray:
    """[..., bin]. A thread leaves by its first reply, or at the log's end."""
    at_risk = np.cumsum(leaving[..., ::-1], axis=-1)[..., ::-1]
    return np.cumprod(1 - replies / np.maximum(at_risk, 1), axis=-1)
