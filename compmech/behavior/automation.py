"""Machine-like timing: four signs, each of which adds to an author's score. See docs/method.md."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

FEWEST_POSTS, FLAG_AT = 30, 1.0
ORDERS = 1024  # a stamp is a second times this, plus the order within that second
_HOUR, _DAY = 3600, 86400

_GAP_EDGES = 60 * 2.0 ** np.arange(-3, 14)  # seconds
_FEWEST_PEERS = 20  # authors, for the cohort to have typical gaps
_TYPICAL_SHARE = 0.8  # of the authors; the others do not shape the cohort's gaps
_ODD_GAPS = 4.5  # so many times the median author's distance flags by itself
_NIGHT_HOURS, _HOURS_PER_BLOCK = 6, 40
_RESTLESS = 0.75  # a rate at night of this part of the mean rate flags by itself
_SHORTEST_SLEEP = 4 * _HOUR
_SHORTEST_TIMER, _TIMER_SLACK = 300, 0.02  # seconds, and the share by which a timer's gaps may vary
_TIMER_ALLOWANCE = 0.2  # the share of posts on a timer that adds nothing
_TYPING_SECONDS, _CONTROL_SECONDS = 3, 30  # nobody types an answer within the first; the second shows what chance gives
_FEWEST_INSTANT = 10  # answers beyond chance, for that sign to count
_MOST_SCHEDULED_A_DAY = 12  # posts, for an author to be taken for a person who schedules them
_WORTH_NAMING = 0.3  # what a sign must add to be given as a reason


class Signs(NamedTuple):
    """One author's; or, with a first axis of authors, those of many."""

    n_posts: np.ndarray
    gaps: np.ndarray  # [bin]: the square root of the share of gaps in it, which evens out the sampling variance
    at_night: np.ndarray  # the rate in their quietest six hours, over their mean rate
    sleepless: np.ndarray  # the share of their active days that pass with no break long enough to sleep in
    on_timer: np.ndarray  # the shares of posts [after one same gap, at one minute of the quarter hour, at one second]
    instant: np.ndarray  # the share of answers too fast to have been typed
    per_day: np.ndarray  # posts on an active day


class Usual(NamedTuple):
    """What the cohort is like."""

    gaps: np.ndarray  # [bin]: the typical authors' mean
    axes: np.ndarray  # [bin, principal component]
    variances: np.ndarray  # [principal component]
    distance: float  # the median author's; infinite if there are too few to tell
    on_timer: np.ndarray  # the median author's; a log of whole minutes puts everyone at one second


def signs_of(posts: Sequence[np.ndarray], mentions: Sequence[np.ndarray]) -> Signs:
    """From each author's ascending stamps. Each has at least FEWEST_POSTS posts."""
    return Signs(*map(np.array, zip(*map(_own_signs, posts, mentions), strict=True)))


def _own_signs(posts: np.ndarray, mentions: np.ndarray) -> tuple:
    seconds = posts // ORDERS
    gaps, n_days = np.diff(seconds), len(_distinct(seconds // _DAY))
    histogram = np.bincount(np.searchsorted(_GAP_EDGES, gaps), minlength=len(_GAP_EDGES) + 1)
    on_timer = _dominant_gap(gaps), _at_one_mark(seconds // 60, 15, 1), _at_one_mark(seconds, 60, 3)
    rest = _rate_at_night(_distinct(seconds // _HOUR)), _sleepless_days(seconds, gaps) / n_days
    return (
        len(posts),
        np.sqrt(histogram / len(gaps)),
        *rest,
        on_timer,
        _instant_answers(posts, mentions),
        len(posts) / n_days,
    )


def _distinct(ascending: np.ndarray) -> np.ndarray:
    return np.concatenate([ascending[:1], ascending[1:][ascending[1:] > ascending[:-1]]])


def _cyclic_sums(counts: np.ndarray, width: int) -> np.ndarray:
    """The sum of each run of `width` along the last axis, which wraps around."""
    return counts[..., _runs(counts.shape[-1], width)].sum(axis=-2)


@functools.cache
def _runs(n: int, width: int) -> np.ndarray:
    """[place in the run, run]"""
    return (np.arange(width)[:, None] + np.arange(n)) % n


def _rate_at_night(hours: np.ndarray) -> float:
    """The night is found anew in each block of active hours, since people travel and change their habits."""
    n_blocks = max(1, len(hours) // _HOURS_PER_BLOCK)
    cells = np.arange(len(hours)) * n_blocks // len(hours) * 24 + hours % 24
    by_hour = np.bincount(cells, minlength=24 * n_blocks).reshape(n_blocks, 24)
    return float(_cyclic_sums(by_hour, _NIGHT_HOURS).min(axis=1).sum() / len(hours) * 24 / _NIGHT_HOURS)


def _sleepless_days(seconds: np.ndarray, gaps: np.ndarray) -> float:
    """The length of the unbroken stretches that last a day or more, less one day for the odd night awake."""
    is_break = np.concatenate([[True], gaps >= _SHORTEST_SLEEP, [True]])
    days = (seconds[is_break[1:]] - seconds[is_break[:-1]]) / _DAY
    return max(0.0, float(days[days >= 1].sum()) - 1)


def _dominant_gap(gaps: np.ndarray) -> float:
    """The largest share of the longer gaps that have nearly one length, beyond the share just on either side of it."""
    longer = np.sort(gaps[gaps >= _SHORTEST_TIMER])
    if len(longer) == 0:
        return 0.0
    lengths = longer[:: 1 + len(longer) // 100]
    slack = np.maximum(_TIMER_SLACK * lengths, 60) + 0.5
    edges = np.searchsorted(longer, lengths + np.array([[-3], [-1], [1], [3]]) * slack)
    shorter, alike, beyond = np.diff(edges, axis=0)
    return float((alike - np.maximum(shorter, beyond)).max() / max(len(longer), FEWEST_POSTS - 1))


def _at_one_mark(times: np.ndarray, cycle: int, width: int) -> float:
    """The largest share of distinct times within `width` of one place in the cycle."""
    times = _distinct(times)
    return float(_cyclic_sums(np.bincount(times % cycle, minlength=cycle), width).max() / max(len(times), FEWEST_POSTS))


def _instant_answers(posts: np.ndarray, mentions: np.ndarray) -> float:
    """The share of answers within _TYPING_SECONDS, beyond the rate of the half minute after. Whole minutes give 0."""
    if len(mentions) < _FEWEST_INSTANT or not (mentions // ORDERS % 60).any():
        return 0.0
    latest = np.searchsorted(mentions, posts) - 1
    is_first = latest > np.concatenate([[-1], latest[:-1]])  # of the posts after a mention
    delays = posts[is_first] // ORDERS - mentions[latest[is_first]] // ORDERS
    instant, soon = (np.count_nonzero(delays <= most) for most in (_TYPING_SECONDS, _TYPING_SECONDS + _CONTROL_SECONDS))
    excess = instant - (soon - instant) * (_TYPING_SECONDS + 1) / _CONTROL_SECONDS
    return excess / min(len(posts), len(mentions)) if excess >= _FEWEST_INSTANT else 0.0


def learn_usual(signs: Signs) -> Usual:
    """The mean and covariance of the gaps are trimmed, so that bots do not set the standard."""
    n_authors, n_bins = signs.gaps.shape
    if n_authors < _FEWEST_PEERS:
        least = signs.on_timer.min(axis=0) if n_authors > 1 else np.zeros(signs.on_timer.shape[1])
        return Usual(np.zeros(n_bins), np.eye(n_bins), np.ones(n_bins), np.inf, least)
    apart = np.linalg.norm(signs.gaps - np.median(signs.gaps, axis=0), axis=1)
    typical = signs.gaps[apart <= np.quantile(apart, _TYPICAL_SHARE)]
    variances, axes = np.linalg.eigh(np.cov(typical.T))
    variances += variances.mean() / len(typical) + 1e-4  # few authors understate the smallest variances
    usual = Usual(typical.mean(axis=0), axes, variances, 1.0, np.median(signs.on_timer, axis=0))
    return usual._replace(distance=max(float(np.median(_distances(signs, usual))), 1.0))


def _distances(signs: Signs, usual: Usual) -> np.ndarray:
    """[author]: the Mahalanobis distance of their gaps, with the sampling variance of their few posts added."""
    along = np.einsum("ab,bc->ac", signs.gaps - usual.gaps, usual.axes)
    return np.sqrt((along**2 / (usual.variances + 0.5 / signs.n_posts[:, None])).sum(axis=1))


def evidence_of(signs: Signs, usual: Usual) -> dict[str, np.ndarray]:
    """What each sign adds to each author's score."""
    on_timer = (signs.on_timer - usual.on_timer).max(axis=1)
    oddness = np.maximum(_distances(signs, usual) / usual.distance, 1)
    return {
        "never rests": signs.at_night / _RESTLESS + 2 * signs.sleepless,
        "posts on a timer": np.maximum(on_timer - _TIMER_ALLOWANCE, 0),
        "answers faster than anyone can type": 2 * signs.instant,
        "gaps unlike the cohort's": np.log(oddness) / np.log(_ODD_GAPS),
    }


def judge(signs: Signs, usual: Usual) -> tuple[np.ndarray, list[str]]:
    """Each author's score, and the reasons for it."""
    parts = evidence_of(signs, usual)
    restless, timer, instant, _ = (part >= _WORTH_NAMING for part in parts.values())
    is_scheduling = timer & ~restless & ~instant & (signs.per_day <= _MOST_SCHEDULED_A_DAY)
    scores = np.minimum(sum(parts.values()), np.where(is_scheduling, 0.9 * FLAG_AT, np.inf)).round(3)

    def reasons(author: int) -> str:
        if is_scheduling[author]:
            return "posts on a timer, but rests, like a person who schedules posts"
        ranked = sorted(parts, key=lambda name: -parts[name][author])
        named = [name for name in ranked if name == ranked[0] or parts[name][author] >= _WORTH_NAMING]
        return "; ".join(named) if scores[author] >= FLAG_AT else ""

    return scores, list(map(reasons, range(len(scores))))
