"""The combined model's terms: what each one looks at, cut into levels, and the prior of its curve.

Every term depends on one of three things about a bin: its place in the week, its day, or the bins before it today.
"""

import functools
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from compmech.behavior.days import SATURDAY, WEEKDAYS, daily_totals
from compmech.behavior.drivers.appointments import appointment_odds
from compmech.behavior.reductions import total
from compmech.compiled import integer, kernel, unsigned

_BINS_SINCE = np.array([1, 2, 3, 4, 5, 6, 8, 11, 16, 24, 36])  # each level's first value
_DAYS_SINCE = np.array([1, 2, 3, 4, 6, 9, 16])
# The level of each number of bins or days since, up to the first of the last level.
_LEVEL_OF_BINS, _LEVEL_OF_DAYS = (
    np.searchsorted(firsts, np.arange(firsts[-1] + 1), "right") - 1 for firsts in (_BINS_SINCE, _DAYS_SINCE)
)
_RECENCY = np.array([1, 2, 4, 11])  # for the interaction; the last level has no effect
_NOT_TODAY = len(_BINS_SINCE)
# A burst's size is the sum of today's posts before the last one, each fading by a factor of e in so many bins.
_BURST_LEVELS, _BURST_MEMORY = 8, 4.0
_BURST_EDGES = np.expm1((np.arange(1, _BURST_LEVELS) - 0.5) / (_BURST_LEVELS - 1) * math.log1p(2 * _BURST_MEMORY)) / 3
_LEVEL_MEMORIES = (1.5, 10.0)  # the days in which a post's weight falls by a factor of e: recent days, recent weeks
_LEVEL_REACH, _LEVEL_STEP = 5, 0.3  # the levels on either side of usual, and the log ratio between neighbours
_TODAY_REACH, _TODAY_STEP = 3, 0.5  # the same, for the day so far
_TODAY_LEVELS = 2 * _TODAY_REACH + 1
_TODAY_EDGES = np.exp((np.arange(1, _TODAY_LEVELS) - 0.5 - _TODAY_REACH) * _TODAY_STEP)
_BLOCKS_PER_DAY, _MOST_TIMES_OF_DAY = 7, 156
# How many levels a bin's past has of: time since a post, burst, time since a mention, today's posts and mentions.
_SHAPE = (_NOT_TODAY + len(_DAYS_SINCE), _BURST_LEVELS, _NOT_TODAY + 1, _TODAY_LEVELS, _TODAY_LEVELS)
_N_COMBINATIONS = math.prod(_SHAPE)
DAY_TERMS = len(_LEVEL_MEMORIES)
PAST_TERMS = len(_SHAPE) + 1  # a term for each of those, and the interaction of the two times


class DailyWindow(NamedTuple):
    """The part of each day that is studied."""

    bins: int
    first_minute: int
    bin_minutes: int


class Term(NamedTuple):
    name: str
    drivers: tuple[frozenset[str], ...]  # by level: its coefficient goes when any of these is left out
    values: np.ndarray  # by level, in the term's unit
    labels: np.ndarray
    reference: int | None  # the level that odds ratios compare with; None for the mean over levels
    components: np.ndarray  # [component, level, level]: the prior covariance is a weighted sum of these
    scales: np.ndarray  # the weights before tuning
    precision: np.ndarray  # of the prior before tuning
    quadratic_forms: np.ndarray  # precision @ component @ precision, which MacKay's update needs of each
    prior_freedom: np.ndarray  # by component: the degrees of freedom that it would use with endless data
    uses: int = 1  # how many of its coefficients each bin sums


class TermBlocks(NamedTuple):
    terms: tuple[Term, ...]
    offsets: np.ndarray  # term i has the coefficients offsets[i]:offsets[i + 1]
    week_columns: np.ndarray  # [bin of the week]: its coefficients
    past_columns: np.ndarray  # [combination of levels in _SHAPE]: its coefficients


class DesignMatrix(NamedTuple):
    """The design matrix X, as three tables that list the columns in which a bin has a 1. Each bin has a row in each."""

    active: np.ndarray  # [day, bin]: the outcomes
    weekdays: np.ndarray  # [day]
    past: np.ndarray  # [day, bin]: the row of `past_columns`
    day_columns: np.ndarray  # [day, DAY_TERMS]
    past_columns: np.ndarray  # [combination of levels, PAST_TERMS], ascending
    week_columns: np.ndarray  # [bin of the week, 4]
    offset_odds: np.ndarray  # [bin of the week]: a factor that is not fitted, for appointments
    n_clock_columns: int  # the first so many columns are the intercept and the clock's, and all in `week_columns`


def _matern(n: int, reach: float) -> np.ndarray:
    """The covariance of a smooth curve over `n` levels (Matérn 3/2), with a little independent noise."""
    distance = math.sqrt(3) * np.abs(np.arange(n)[:, None] - np.arange(n)) / reach
    return (1 + distance) * np.exp(-distance) + 0.01 * np.eye(n)


def _fading(n: int, reference: int) -> np.ndarray:
    """The covariance of a curve that is 0 at the reference level, and a trend plus a random walk on either side."""
    away = np.arange(n) - reference
    distance = np.abs(away) / np.abs(away).max()
    same_side = np.outer(away, away) > 0
    return same_side * (np.minimum(distance[:, None], distance) / 2 + np.outer(distance, distance)) + 1e-3 * np.eye(n)


def _term(name: str, drivers: str, levels: list[tuple[float, str]], reference: int | None, *prior: tuple) -> Term:
    """`levels` has each level's value and label, and `prior` each component's scale and covariance."""
    values, labels = zip(*levels, strict=True)
    scales, components = np.array([scale for scale, _ in prior]), np.array([component for _, component in prior])
    precision = np.linalg.inv(np.tensordot(scales, components, 1))
    return Term(
        name,
        (frozenset(drivers.split()),) * len(levels),
        np.array(values, float),
        np.array(labels, object),
        reference,
        components,
        scales,
        precision,
        quadratic_forms=precision @ components @ precision,
        prior_freedom=scales * np.tensordot(components, precision, 2),
    )


def _spans(firsts: np.ndarray, step: int, unit: str) -> list[str]:
    lasts = [f"-{(after - 1) * step}" if after - 1 > first else "" for first, after in pairwise(firsts)]
    return [f"{first * step}{last} {unit}" for first, last in zip(firsts, [*lasts, "+"], strict=True)]


def _clock_terms(bins: int, first_minute: int, bin_minutes: int) -> tuple[list[Term], np.ndarray]:
    """The two terms, and [bin of the week, 3]: each bin's time of day, and its two levels of the weekday's curve."""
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
    weekend = np.outer(np.arange(7) >= SATURDAY, np.arange(7) >= SATURDAY)
    daily = _term(
        "time_of_day",
        "clock",
        starts(time_of),
        None,
        (0.3, _matern(n_times, n_times / 6.5)),
        (0.01, 1.0 * (past_the_hour[:, None] == past_the_hour)),  # scheduled posts go out on the hour
        (0.005, np.eye(n_times)),
    )
    weekly = _term(
        "weekday",
        "clock",
        [(day * 1440 + at, f"{WEEKDAYS[day]} {label}") for day in range(7) for at, label in knots],
        None,
        (0.008, np.kron(np.eye(7) + 4 * weekend, np.ones((n_blocks, n_blocks)))),
        (0.005, np.kron(np.eye(7) + 2 * weekend, _matern(n_blocks, 1.5))),
    )
    blocks = [(np.arange(7)[:, None] * n_blocks + level_of).ravel() for level_of in (block_of, staggered_of)]
    return [daily, weekly._replace(uses=2)], np.column_stack([np.tile(time_of, 7), *blocks])


def _level_term(name: str, reach: int, step: float, scale: float) -> Term:
    ratios = [(ratio, f"{ratio:.2f}x usual") for ratio in np.exp(np.arange(-reach, reach + 1) * step)]
    slope = np.linspace(-1, 1, len(ratios))
    trend = np.outer(slope, slope) + 0.15 * _matern(len(ratios), len(ratios) / 2)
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
        return (0.1, _fading(len(levels), _NOT_TODAY)), (0.5, np.outer(brief, brief) * _matern(len(levels), 1))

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
def layout_for(window: DailyWindow) -> TermBlocks:
    clock, week_levels = _clock_terms(*window)
    terms = (*clock, *_memory_terms(window.bin_minutes))
    offsets = np.cumsum([1] + [len(term.values) for term in terms])  # coefficient 0 is the intercept
    post, burst, mention, *today = np.indices(_SHAPE).reshape(len(_SHAPE), -1)
    recency = np.searchsorted(_RECENCY, np.append(_BINS_SINCE, _RECENCY[-1]), "right") - 1
    pair = recency[np.minimum(post, _NOT_TODAY)] * len(_RECENCY) + recency[mention]
    week_columns = np.column_stack([week_levels + offsets[[0, 1, 1]], np.zeros(len(week_levels), int)])
    past_columns = np.column_stack([post, burst, mention, pair, *today]) + offsets[4:10]
    return TermBlocks(terms, offsets, week_columns.astype(np.uint32), past_columns.astype(np.uint32))


def design_for(
    active: np.ndarray, mentioned: np.ndarray, weekdays: np.ndarray, train_days: int, layout: TermBlocks
) -> tuple[DesignMatrix, DesignMatrix]:
    """The designs of the training days and of the test days."""
    train, test = slice(train_days), slice(train_days, None)
    posts, mentions = daily_totals(active), daily_totals(mentioned)
    post_levels = _levels_by_count(active[train], posts.max(), _TODAY_EDGES)
    mention_levels = _levels_by_count(mentioned[train], mentions.max(), _TODAY_EDGES)
    day_columns = _recent_levels(posts, weekdays, train_days, layout.offsets[2:4])
    past, combinations = _pasts(active, mentioned, post_levels, mention_levels, _BURST_EDGES)
    past_columns = layout.past_columns.take(combinations, 0)
    # The combinations are numbered as they first occur, so the training days need only the first of them.
    train_columns = past_columns[: past[train].max() + 1]
    offset_odds = appointment_odds(active[train], weekdays[train])
    shared = layout.week_columns, offset_odds, int(layout.offsets[2])
    return (
        DesignMatrix(active[train], weekdays[train], past[train], day_columns[train], train_columns, *shared),
        DesignMatrix(active[test], weekdays[test], past[test], day_columns[test], past_columns, *shared),
    )


@kernel
def _recent_levels(posts: np.ndarray, weekdays: np.ndarray, train_days: int, offsets: np.ndarray) -> np.ndarray:
    """How busy the days and the weeks before each day were, against what their weekdays usually bring.

    Returns [day, 2]: the columns of those levels, for two terms that begin at `offsets`.
    """
    seen, n_days = np.zeros(7), np.zeros(7)
    for day in range(train_days):
        seen[weekdays[day]] += posts[day]
        n_days[weekdays[day]] += 1
    mean, columns = total(seen) / train_days, np.empty((len(posts), DAY_TERMS), np.uint32)
    for term in range(DAY_TERMS):
        decay, observed, usual = math.exp(-1 / _LEVEL_MEMORIES[term]), 0.0, 0.0
        for day in range(len(posts)):
            steps = math.floor(math.log((observed + 2) / (usual + 2)) / _LEVEL_STEP + 0.5)
            columns[day, term] = offsets[term] + _LEVEL_REACH + max(-_LEVEL_REACH, min(_LEVEL_REACH, steps))
            # What a day is expected to bring comes from training alone, shrunk by three posts toward the overall mean.
            expected = mean * (seen[weekdays[day]] + 3) / (n_days[weekdays[day]] * mean + 3)
            observed, usual = observed * decay + posts[day], usual * decay + expected
    return columns


@kernel
def _levels_by_count(training: np.ndarray, most: int, edges: np.ndarray) -> np.ndarray:
    """[count, bin]: how busy a day is with `count` events before that bin, against the training days by then."""
    n_days, bins = training.shape
    by_bin, usual = np.zeros(bins), np.zeros(bins)
    for day in range(n_days):
        for slot in range(bins):
            by_bin[slot] += training[day, slot]
    for slot in range(1, bins):
        usual[slot] = usual[slot - 1] + by_bin[slot - 1] / n_days
    levels = np.zeros((most + 1, bins), np.uint8)
    for count in range(most + 1):
        for edge in edges:
            for slot in range(bins):
                levels[count, slot] += count + 1 >= edge * (usual[slot] + 1)
    return levels


@kernel
def _pasts(
    active: np.ndarray,
    mentioned: np.ndarray,
    post_levels: np.ndarray,
    mention_levels: np.ndarray,
    burst_edges: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's place in a list of the combinations of levels that occur, from earlier bins only; and that list."""
    n_days, bins = active.shape
    past, combinations, n_combinations = np.empty(active.shape, np.uint32), np.empty(active.size, np.int64), 0
    place_of = np.zeros(_N_COMBINATIONS, np.uint32)  # counted from 1, so that 0 means not yet seen
    decay, last_active_day = math.exp(-1 / _BURST_MEMORY), -1
    for day in range(n_days):
        last_post = last_mention = n_posts = n_mentions = burst = 0
        latest = earlier = 0.0  # the fading weight of the last post, and of those before it
        since_post = _NOT_TODAY + _LEVEL_OF_DAYS[min(day - last_active_day, len(_LEVEL_OF_DAYS) - 1)]
        since_mention = _NOT_TODAY
        for slot in range(bins):
            if n_posts:
                since_post = _LEVEL_OF_BINS[unsigned(min(slot - last_post, len(_LEVEL_OF_BINS) - 1))]
                while burst > 0 and earlier < burst_edges[unsigned(burst - 1)]:
                    burst -= 1
                latest, earlier = latest * decay, earlier * decay
            if n_mentions:
                since_mention = _LEVEL_OF_BINS[unsigned(min(slot - last_mention, len(_LEVEL_OF_BINS) - 1))]
            recent = (since_post * _SHAPE[1] + burst) * _SHAPE[2] + since_mention
            today = post_levels[unsigned(n_posts), slot] * _TODAY_LEVELS + mention_levels[unsigned(n_mentions), slot]
            combination = unsigned(recent * _TODAY_LEVELS**2 + integer(today))
            if place_of[combination] == 0:
                combinations[n_combinations] = combination
                place_of[combination] = n_combinations = n_combinations + 1
            past[day, slot] = place_of[combination] - 1
            if active[day, slot]:
                last_post, last_active_day, n_posts, burst = slot, day, n_posts + 1, _BURST_LEVELS - 1
                latest, earlier = 1.0, earlier + latest
            if mentioned[day, slot]:
                last_mention, n_mentions = slot, n_mentions + 1
    return past, combinations[:n_combinations]
