"""The combined model's terms: what each one looks at, cut into levels, and which curves it expects beforehand.

Every term depends on one of three things about a bin: its place in the week, its day, or the bins before it today.
"""

import functools
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from compmech.behavior.days import WEEKDAYS
from compmech.behavior.drivers.appointments import appointments
from compmech.compiled import kernel

_BINS_SINCE = np.array([1, 2, 3, 4, 5, 6, 8, 11, 16, 24, 36])  # each level's first value
_DAYS_SINCE = np.array([1, 2, 3, 4, 6, 9, 16])
_RECENCY = np.array([1, 2, 4, 11])  # for the interaction; the last level has no effect
_NOT_TODAY = len(_BINS_SINCE)
_BURST_LEVELS, _BURST_MEMORY = 8, 4.0  # bins
_BURST_EDGES = np.expm1((np.arange(1, _BURST_LEVELS) - 0.5) / (_BURST_LEVELS - 1) * math.log1p(2 * _BURST_MEMORY)) / 3
_LEVEL_MEMORIES, _LEVEL_REACH, _LEVEL_STEP = (1.5, 10.0), 5, 0.3  # days; levels either side of usual; log ratio
_TODAY_REACH, _TODAY_STEP = 3, 0.5  # the same, for the day so far
_TODAY_LEVELS = 2 * _TODAY_REACH + 1
_TODAY_EDGES = np.exp((np.arange(1, _TODAY_LEVELS) - 0.5 - _TODAY_REACH) * _TODAY_STEP)
_BLOCKS_PER_DAY, _MOST_TIMES_OF_DAY = 7, 156
# Since a post, burst, since a mention, today's posts, today's mentions.
_SHAPE = (_NOT_TODAY + len(_DAYS_SINCE), _BURST_LEVELS, _NOT_TODAY + 1, _TODAY_LEVELS, _TODAY_LEVELS)


class Term(NamedTuple):
    name: str
    drivers: tuple[frozenset[str], ...]  # by level: its coefficient goes when any of these is left out
    values: np.ndarray  # by level, in the term's unit
    labels: np.ndarray
    reference: int | None  # the level that odds ratios compare with; None for the mean over levels
    shapes: np.ndarray  # [component, level, level]: the prior covariance is a weighted sum of these
    scales: np.ndarray  # the weights before tuning
    precision: np.ndarray  # of the prior before tuning
    uses: int = 1  # how many of its coefficients each bin sums


class Layout(NamedTuple):
    terms: tuple[Term, ...]
    offsets: np.ndarray  # term i has the coefficients offsets[i]:offsets[i + 1]
    week_members: np.ndarray  # [bin of the week]: its coefficients
    past_members: np.ndarray  # [combination of levels in _SHAPE]: its coefficients


class Design(NamedTuple):
    """A bin's log-odds sum the coefficients in one row of each table of members, and the log of its fixed odds."""

    weekdays: np.ndarray  # [day]
    past: np.ndarray  # [day, bin]: the row of `past_members`
    day_members: np.ndarray  # [day, 2]
    week_members: np.ndarray  # [bin of the week, 4]
    past_members: np.ndarray  # [combination of levels, 6]
    fixed_odds: np.ndarray  # [bin of the week]
    first_after_week: int  # the coefficients before this one are all in `week_members`

    def days(self, chosen: slice) -> "Design":
        return Design(self.weekdays[chosen], self.past[chosen], self.day_members[chosen], *self[3:])


def _smooth(n: int, reach: float) -> np.ndarray:
    distance = math.sqrt(3) * np.abs(np.arange(n)[:, None] - np.arange(n)) / reach
    return (1 + distance) * np.exp(-distance) + 0.01 * np.eye(n)


def _fading(n: int, reference: int) -> np.ndarray:
    """Zero at the reference level, and a trend plus a random walk away from it on either side."""
    away = np.arange(n) - reference
    distance = np.abs(away) / np.abs(away).max()
    same_side = np.outer(away, away) > 0
    return same_side * (np.minimum(distance[:, None], distance) / 2 + np.outer(distance, distance)) + 1e-3 * np.eye(n)


def _term(name: str, drivers: str, levels: list[tuple[float, str]], reference: int | None, *prior: tuple) -> Term:
    values, labels = zip(*levels, strict=True)
    scales, shapes = zip(*prior, strict=True)
    arrays = np.array(values, float), np.array(labels, object)
    return Term(
        name,
        (frozenset(drivers.split()),) * len(levels),
        *arrays,
        reference,
        np.array(shapes),
        np.array(scales),
        np.linalg.inv(np.tensordot(scales, shapes, 1)),
    )


def _spans(firsts: np.ndarray, step: int, unit: str) -> list[str]:
    lasts = [f"-{(after - 1) * step}" if after - 1 > first else "" for first, after in pairwise(firsts)]
    return [f"{first * step}{last} {unit}" for first, last in zip(firsts, [*lasts, "+"], strict=True)]


def _clock_terms(bins: int, first_minute: int, bin_minutes: int) -> tuple[list[Term], np.ndarray]:
    n_times, n_blocks = min(bins, _MOST_TIMES_OF_DAY), min((bins + 1) // 2, _BLOCKS_PER_DAY)
    time_of = np.arange(bins) * n_times // bins
    # A weekday's own curve is the sum of two staggered step functions: twice as fine, for the same coefficients.
    half_of = np.arange(bins) * (2 * n_blocks - 1) // bins
    block_of, staggered_of = half_of // 2, (half_of + 1) // 2

    def starts(level_of: np.ndarray) -> list[tuple[float, str]]:
        minutes = first_minute + np.unique(level_of, return_index=True)[1] * bin_minutes
        return [(minute, f"{minute // 60:02}:{minute % 60:02}") for minute in minutes]

    past_the_hour = np.array([minute % 60 for minute, _ in starts(time_of)])
    knots = starts(block_of)
    weekend = np.outer(np.arange(7) > 4, np.arange(7) > 4)
    daily = _term(
        "time_of_day",
        "clock",
        starts(time_of),
        None,
        (0.3, _smooth(n_times, n_times / 6.5)),
        (0.01, 1.0 * (past_the_hour[:, None] == past_the_hour)),  # scheduled posts go out on the hour
        (0.005, np.eye(n_times)),
    )
    weekly = _term(
        "weekday",
        "clock",
        [(day * 1440 + at, f"{WEEKDAYS[day]} {label}") for day in range(7) for at, label in knots],
        None,
        (0.008, np.kron(np.eye(7) + 4 * weekend, np.ones((n_blocks, n_blocks)))),
        (0.005, np.kron(np.eye(7) + 2 * weekend, _smooth(n_blocks, 1.5))),
    )
    blocks = [(np.arange(7)[:, None] * n_blocks + level_of).ravel() for level_of in (block_of, staggered_of)]
    return [daily, weekly._replace(uses=2)], np.column_stack([np.tile(time_of, 7), *blocks])


def _level_term(name: str, reach: int, step: float, scale: float) -> Term:
    ratios = [(ratio, f"{ratio:.2f}x usual") for ratio in np.exp(np.arange(-reach, reach + 1) * step)]
    slope = np.linspace(-1, 1, len(ratios))
    trend = np.outer(slope, slope) + 0.15 * _smooth(len(ratios), len(ratios) / 2)
    return _term(name, "level", ratios, reach, (scale, trend))


def _memory_terms(bin_minutes: int) -> list[Term]:
    today = list(zip(_BINS_SINCE * bin_minutes, _spans(_BINS_SINCE, bin_minutes, "min"), strict=True))
    earlier = list(zip(_DAYS_SINCE * 1440, _spans(_DAYS_SINCE, 1, "d"), strict=True))
    bursts = np.expm1(np.linspace(0, 1, _BURST_LEVELS) * math.log1p(2 * _BURST_MEMORY)) / 3
    spans = _spans(_RECENCY, bin_minutes, "min")
    pairs = [(np.nan, f"post {post}, mention {mention}") for post in spans for mention in spans]
    recency = _fading(len(spans), len(spans) - 1)

    def since(levels: list) -> tuple[tuple[float, np.ndarray], ...]:
        """A lasting effect and a brief one, each allowed or suppressed by its own evidence."""
        brief = np.exp(-np.arange(len(levels)) / 3)
        return (0.1, _fading(len(levels), _NOT_TODAY)), (0.5, np.outer(brief, brief) * _smooth(len(levels), 1))

    mention_levels = [*today, (np.nan, "not today")]
    since_post = _term("since_post", "self", today + earlier, _NOT_TODAY, *since(today + earlier))
    return [
        _level_term("recent_days", _LEVEL_REACH, _LEVEL_STEP, 0.3),
        _level_term("recent_weeks", _LEVEL_REACH, _LEVEL_STEP, 0.3),
        since_post._replace(drivers=since_post.drivers[:_NOT_TODAY] + (frozenset({"level"}),) * len(earlier)),
        _term("burst", "self", [(b, f"{b:.2f} posts") for b in bursts], 0, (0.3, _fading(_BURST_LEVELS, 0))),
        _term("since_mention", "social", mention_levels, _NOT_TODAY, *since(mention_levels)),
        _term("post_and_mention", "self social", pairs, -1, (0.3, np.kron(recency, recency))),
        _level_term("posts_today", _TODAY_REACH, _TODAY_STEP, 0.1),
        _level_term("mentions_today", _TODAY_REACH, _TODAY_STEP, 0.1),
    ]


@functools.lru_cache(maxsize=8)
def layout_for(bins: int, first_minute: int, bin_minutes: int) -> Layout:
    clock, week_levels = _clock_terms(bins, first_minute, bin_minutes)
    terms = (*clock, *_memory_terms(bin_minutes))
    offsets = np.cumsum([1] + [len(term.values) for term in terms])  # coefficient 0 is the intercept
    post, burst, mention, *today = np.indices(_SHAPE).reshape(len(_SHAPE), -1)
    recency = np.searchsorted(_RECENCY, np.append(_BINS_SINCE, _RECENCY[-1]), "right") - 1
    pair = recency[np.minimum(post, _NOT_TODAY)] * len(_RECENCY) + recency[mention]
    week_members = np.column_stack([week_levels + offsets[[0, 1, 1]], np.zeros(len(week_levels), int)])
    past_members = np.column_stack([post, burst, mention, pair, *today]) + offsets[4:10]
    return Layout(terms, offsets, week_members.astype(np.uint32), past_members.astype(np.uint32))


def design_for(
    active: np.ndarray, mentioned: np.ndarray, weekdays: np.ndarray, train_days: int, layout: Layout
) -> Design:
    n_days, bins = active.shape
    posts = active.sum(axis=1, dtype=np.int32).astype(float)
    # What a day is expected to bring comes from training alone, shrunk by three posts toward the overall mean.
    mean = posts[:train_days].mean()
    seen, days = np.bincount(weekdays[:train_days], posts[:train_days], 7), np.bincount(weekdays[:train_days], None, 7)
    expected = (mean * (seen + 3) / (days * mean + 3))[weekdays]
    day_members = np.empty((n_days, len(_LEVEL_MEMORIES)), np.uint32)
    for i, memory in enumerate(_LEVEL_MEMORIES):
        day_members[:, i] = layout.offsets[2 + i] + _recent_level(posts, expected, math.exp(-1 / memory))
    level_of_bins = np.searchsorted(_BINS_SINCE, np.arange(bins + 1), "right") - 1
    level_of_days = _NOT_TODAY + np.searchsorted(_DAYS_SINCE, np.arange(n_days + 1), "right") - 1
    posts_today, mentions_today = (_level_so_far(series, train_days, _TODAY_EDGES) for series in (active, mentioned))
    today = posts_today * np.uint8(_TODAY_LEVELS) + mentions_today
    past, combinations = _pasts(active, mentioned, today, level_of_bins, level_of_days, _BURST_EDGES)
    fixed_odds = np.exp(appointments(active[:train_days], weekdays[:train_days]).ravel())
    tables = day_members, layout.week_members, layout.past_members.take(combinations, 0)
    return Design(weekdays, past, *tables, fixed_odds, int(layout.offsets[2]))


@kernel
def _recent_level(posts: np.ndarray, expected: np.ndarray, decay: float) -> np.ndarray:
    """How busy the days before each day were, against what their weekdays usually bring."""
    levels, observed, usual = np.empty(len(posts), np.int64), 0.0, 0.0
    for day in range(len(posts)):
        steps = math.floor(math.log((observed + 2) / (usual + 2)) / _LEVEL_STEP + 0.5)
        levels[day] = _LEVEL_REACH + max(-_LEVEL_REACH, min(_LEVEL_REACH, steps))
        observed, usual = observed * decay + posts[day], usual * decay + expected[day]
    return levels


@kernel
def _level_so_far(events: np.ndarray, train_days: int, edges: np.ndarray) -> np.ndarray:
    """How busy each day was before each bin, against what the training days had brought by then."""
    n_days, bins = events.shape
    usual, levels = np.zeros(bins + 1), np.zeros((n_days, bins), np.uint8)
    for day in range(train_days):
        for slot in range(bins):
            usual[slot + 1] += events[day, slot]
    for slot in range(bins):
        usual[slot + 1] = usual[slot] + usual[slot + 1] / train_days
    for day in range(n_days):
        count, level = 0, _TODAY_REACH
        for slot in range(bins):
            while level > 0 and count + 1 < edges[level - 1] * (usual[slot] + 1):
                level -= 1
            while level < len(edges) and count + 1 >= edges[level] * (usual[slot] + 1):
                level += 1
            levels[day, slot] = level
            count += events[day, slot]
    return levels


@kernel
def _pasts(
    active: np.ndarray,
    mentioned: np.ndarray,
    today: np.ndarray,
    level_of_bins: np.ndarray,
    level_of_days: np.ndarray,
    burst_edges: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's place in a list of the combinations of levels that occur, from earlier bins only; and that list."""
    n_days, bins = active.shape
    past = np.empty(active.shape, np.uint32)
    place_of = np.full(_SHAPE[0] * _SHAPE[1] * _SHAPE[2] * _TODAY_LEVELS**2, -1, np.int32)
    combinations, n_combinations = np.empty(active.size, np.int64), 0
    decay, last_active_day = math.exp(-1 / _BURST_MEMORY), -1
    for day in range(n_days):
        last_post = last_mention = -1
        latest = earlier = 0.0  # the fading weight of the last post, and of those before it
        burst, post_level = 0, level_of_days[day - last_active_day]
        for slot in range(bins):
            if last_post >= 0:
                post_level = level_of_bins[slot - last_post]
            while burst > 0 and earlier < burst_edges[burst - 1]:
                burst -= 1
            mention_level = level_of_bins[slot - last_mention] if last_mention >= 0 else _NOT_TODAY
            combination = (post_level * _SHAPE[1] + burst) * _SHAPE[2] + mention_level
            combination = combination * _TODAY_LEVELS**2 + today[day, slot]
            if place_of[combination] < 0:
                place_of[combination], combinations[n_combinations] = n_combinations, combination
                n_combinations += 1
            past[day, slot] = place_of[combination]
            latest, earlier = latest * decay, earlier * decay
            if active[day, slot]:
                last_post, last_active_day, burst = slot, day, _BURST_LEVELS - 1
                latest, earlier = 1.0, earlier + latest
            if mentioned[day, slot]:
                last_mention = slot
    return past, combinations[:n_combinations]
