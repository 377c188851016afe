"""The posts to expect in each bin when one driver is absent and the others are held fixed.

The odds of a post are a product of four factors: one for the day, one for the time of day on that day's clock, one
for the pattern of the author's own recent posts and one for that of their recent mentions.
"""

from typing import NamedTuple

import numpy as np

from compmech.behavior.days import SATURDAY, event_bins, weekly_totals
from compmech.behavior.reductions import add_multiple, dot, total
from compmech.compiled import kernel, kernel_step, unsigned

N_PATTERNS = 32
_PRIOR_POSTS = 1.0  # pulls the factor of a rare pattern toward 1
_MOST_ROUNDS = 30
_SETTLED = 0.5  # the chi-square of the fitted totals' misfit at which a fit is done
_CERTAIN = 1e6  # odds that stand for "always"
_LANES = 4  # sums by pattern are kept in so many parts, so that no addition waits for the one before


class ActiveDays(NamedTuple):
    """The days with a post, busiest first. On the others no post is expected, since a day's total is held fixed."""

    active: np.ndarray  # [day, bin]
    post_patterns: np.ndarray  # [day, bin]
    mention_patterns: np.ndarray  # [day, bin]
    clocks: np.ndarray  # [day]: days with the same number, from 0 to 6, share a curve over the time of day
    totals: np.ndarray  # [day]
    clock_posts: np.ndarray  # [clock, bin]
    clock_days: np.ndarray  # [clock, bin]: on how many of these days the bin occurs


class Odds(NamedTuple):
    day: np.ndarray
    clock: np.ndarray  # [clock, bin]
    posts: np.ndarray  # by pattern
    mentions: np.ndarray  # by pattern


def patterns(events: np.ndarray, reach: int) -> np.ndarray:
    """What came before each bin today: a bit for each of the last three bins, plus 8 × the events (up to 3) before
    those and within `reach` bins."""
    found = np.zeros(events.shape, np.uint8)
    _mark_later_bins(found, event_bins(events), reach)
    return found


@kernel
def _mark_later_bins(found: np.ndarray, events: np.ndarray, reach: int) -> None:
    bins, day = found.shape[1], 0
    for event in events:
        while event >= (day + 1) * bins:
            day += 1
        slot = event - day * bins
        for lag in range(1, min(4, bins - slot)):
            found[unsigned(day), unsigned(slot + lag)] += 1 << (lag - 1)
        for later in range(unsigned(slot + 4), unsigned(min(slot + reach + 1, bins))):
            found[unsigned(day), later] += 8 * (found[unsigned(day), later] < 3 * 8)


def active_days(active: np.ndarray, mention_patterns: np.ndarray, weekdays: np.ndarray, reach: int) -> ActiveDays:
    totals = np.bincount(event_bins(active) // active.shape[1])
    chosen = (-totals).argsort(kind="stable")[: np.count_nonzero(totals)]
    active, weekdays, totals = active.take(chosen, 0), weekdays[chosen], totals[chosen]
    clocks = _clocks(weekly_totals(active, weekdays)[0], totals, weekdays)
    both_patterns = patterns(active, reach), mention_patterns.take(chosen, 0)
    return ActiveDays(active, *both_patterns, clocks, totals, *weekly_totals(active, clocks))


@kernel
def _clocks(hits: np.ndarray, totals: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """Each day's clock: its weekday's, or else that of all workdays or of the weekend. `hits` is [weekday, bin].

    Seven clocks would use up most of a short log's evidence. They are taken only if posts share a time of day more
    often on the same weekday than on others of its kind, by even one standard error.
    """
    kinds, within_days = np.empty(len(weekdays), np.int64), 0
    for day in range(len(weekdays)):
        kinds[day] = weekdays[day] >= SATURDAY
        within_days += totals[day] ** 2
    # Pairs of posts on two different days, and those at one time of day: [on the same weekday, on the same kind of day]
    pairs, coincidences = np.zeros(2), np.zeros(2)
    for one in range(7):
        for other in range(7):
            for way, is_alike in enumerate((one == other, (one >= SATURDAY) == (other >= SATURDAY))):
                pairs[way] += is_alike * total(hits[one]) * total(hits[other]) / 2
                coincidences[way] += is_alike * (dot(hits[one], hits[other]) - (one == other) * total(hits[one])) / 2
    expected = (pairs[0] - within_days / 2) * coincidences[1] / max(pairs[1] - within_days / 2, 1.0)
    return weekdays if coincidences[0] > expected + expected**0.5 else kinds


def uniform_odds(days: ActiveDays, n_bins: int) -> Odds:
    """The same in each of `n_bins`, which includes the days without a post."""
    posts = np.count_nonzero(days.active)
    clock = np.full(days.clock_posts.shape, (posts + 0.5) / (n_bins - posts + 0.5))
    return Odds(np.ones(len(days.active)), clock, np.ones(N_PATTERNS), np.ones(N_PATTERNS))


@kernel
def fit_odds(days: ActiveDays, odds: Odds, fit_posts: bool, fit_mentions: bool) -> np.ndarray:
    """Fit the factors of day and clock, and the patterns' if chosen, in place by iterative proportional fitting.

    Returns the chances, as [day, bin].
    """
    chances, pattern_odds = np.empty(days.active.shape), np.empty(days.active.shape)
    by_clock, lanes = np.empty(days.clock_posts.shape), np.zeros((_LANES, N_PATTERNS))
    post_counts, mention_counts = np.zeros((2, N_PATTERNS)), np.zeros((2, N_PATTERNS))
    if fit_posts:
        _count_patterns(days.active, days.post_patterns, post_counts)
    if fit_mentions:
        _count_patterns(days.active, days.mention_patterns, mention_counts)
    post_misfit, mention_misfit = np.inf if fit_posts else 0.0, np.inf if fit_mentions else 0.0
    for turn in range(_MOST_ROUNDS):
        if turn == 0 or fit_posts or fit_mentions:
            _look_up_patterns(days, odds, pattern_odds)
        _fit_days(days, odds, pattern_odds, chances, by_clock)
        clock_misfit = _fit_clocks(days, odds.clock, by_clock)
        # Posts and mentions come together, so their factors take turns; moved at once, they would overshoot.
        if fit_mentions and turn % 2 == 0:
            mention_misfit = _fit_patterns(odds.mentions, days.mention_patterns, mention_counts, chances, lanes)
        elif fit_posts and turn > 0:
            post_misfit = _fit_patterns(odds.posts, days.post_patterns, post_counts, chances, lanes)
        if clock_misfit + post_misfit + mention_misfit < _SETTLED:
            break
    return chances


@kernel_step
def _rescaled(odds: float, posts: float, expected: float, bins: float) -> float:
    """The factor that would bring `expected` to `posts`, were all the bins alike."""
    if posts == 0:
        return 0.0
    if posts >= bins:
        return _CERTAIN
    return min(odds * posts / max(expected, 1e-12) * max(bins - expected, 1e-12) / (bins - posts), _CERTAIN)


@kernel_step
def _count_patterns(active: np.ndarray, pattern: np.ndarray, counts: np.ndarray) -> None:
    """Add to `counts[0]` each pattern's posts, and to `counts[1]` its bins."""
    posts, bins = counts[0], counts[1]
    for slot in range(active.shape[1]):
        for day in range(len(active)):
            posts[pattern[day, slot]] += active[day, slot]
            bins[pattern[day, slot]] += 1


@kernel_step
def _look_up_patterns(days: ActiveDays, odds: Odds, pattern_odds: np.ndarray) -> None:
    for day in range(len(pattern_odds)):
        for slot in range(pattern_odds.shape[1]):
            after_posts = odds.posts[days.post_patterns[day, slot]]
            pattern_odds[day, slot] = after_posts * odds.mentions[days.mention_patterns[day, slot]]


@kernel_step
def _fit_days(
    days: ActiveDays, odds: Odds, pattern_odds: np.ndarray, chances: np.ndarray, by_clock: np.ndarray
) -> None:
    """Move each day's factor toward its total, and fill in the chances and their sums by [clock, bin]."""
    n_days, bins = chances.shape
    for day in range(n_days):
        _fill_chances(chances[day], odds.day[day], odds.clock[days.clocks[day]], pattern_odds[day])
        odds.day[day] = _rescaled(odds.day[day], float(days.totals[day]), total(chances[day]), float(bins))
    for clock in range(7):
        for slot in range(bins):
            by_clock[clock, slot] = 0.0
    for day in range(n_days):
        _fill_chances(chances[day], odds.day[day], odds.clock[days.clocks[day]], pattern_odds[day])
        add_multiple(by_clock[days.clocks[day]], 1.0, chances[day])


@kernel_step
def _fill_chances(chances: np.ndarray, day_odds: float, clock_odds: np.ndarray, pattern_odds: np.ndarray) -> None:
    for slot in range(len(chances)):
        odds = day_odds * clock_odds[slot] * pattern_odds[slot]
        chances[slot] = odds / (1 + odds)


@kernel_step
def _fit_clocks(days: ActiveDays, factor: np.ndarray, expected: np.ndarray) -> float:
    """Returns the chi-square of the misfit before this step."""
    misfit = 0.0
    for clock in range(7):
        n_days = days.clock_days[clock, 0]
        for slot in range(factor.shape[1] if n_days else 0):
            posts, mean = days.clock_posts[clock, slot], expected[clock, slot]
            misfit += (posts - mean) ** 2 / (posts + 1)
            factor[clock, slot] = _rescaled(factor[clock, slot], posts, mean, n_days)
    return misfit


@kernel_step
def _fit_patterns(
    factor: np.ndarray, pattern: np.ndarray, counts: np.ndarray, chances: np.ndarray, lanes: np.ndarray
) -> float:
    """Returns the chi-square of the misfit before this step. `lanes` is scratch space, found and left at 0."""
    for day in range(len(pattern)):
        for slot in range(pattern.shape[1]):
            lanes[unsigned(slot) % _LANES, pattern[day, slot]] += chances[day, slot]
    misfit = 0.0
    for kind in range(N_PATTERNS):
        posts, mean = counts[0, kind] + _PRIOR_POSTS, 2 * _PRIOR_POSTS * factor[kind] / (1 + factor[kind])
        for lane in range(_LANES):
            mean, lanes[lane, kind] = mean + lanes[lane, kind], 0.0
        misfit += (posts - mean) ** 2 / (posts + 1)
        factor[kind] = _rescaled(factor[kind], posts, mean, counts[1, kind] + 2 * _PRIOR_POSTS)
    return misfit


def chances_by_pattern(active: np.ndarray, pattern: np.ndarray, factor: np.ndarray, reach: int) -> np.ndarray:
    """[day, bin], with `factor` alone. The night may hide an event, so the first bins get at least the mean."""
    return _chances_by_pattern(np.count_nonzero(active) + 0.5, pattern, factor, reach)


@kernel
def _chances_by_pattern(posts: float, pattern: np.ndarray, factor: np.ndarray, reach: int) -> np.ndarray:
    n_days, bins = pattern.shape
    occurs, chance, chances = np.zeros(N_PATTERNS), np.empty(N_PATTERNS), np.empty((n_days, bins))
    for day in range(n_days):
        for slot in range(bins):
            if pattern[day, slot]:  # most bins follow no event, and are counted at once below
                occurs[pattern[day, slot]] += 1
    occurs[0], odds = pattern.size - total(occurs), 1.0
    for _ in range(_MOST_ROUNDS):
        expected = 0.0
        for kind in range(N_PATTERNS):
            chance[kind] = odds * factor[kind] / (1 + odds * factor[kind])
            expected += chance[kind] * occurs[kind]
        odds = _rescaled(odds, posts, expected, pattern.size + 1.0)
    for day in range(n_days):
        for slot in range(bins):
            chances[day, slot] = chance[pattern[day, slot]]
        for slot in range(min(reach, bins)):
            chances[day, slot] = max(chances[day, slot], posts / (pattern.size + 1))
    return chances


@kernel
def given_daily_totals(active: np.ndarray, totals: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Each bin's chance given the bins before it and the day's total, if bins are otherwise independent.

    A post uses up one of the day's total, so the plain chances would expect too many posts after a post. The days must
    come busiest first: all advance together from their last bin, and only the busier need the larger counts.
    """
    n_days, bins = active.shape
    most = totals[0] if n_days else 0
    # ways[1 + k, day] is the chance of k posts in the later bins. Its first row, for -1 posts, stays 0.
    ways, chance, hazards = np.zeros((most + 2, n_days)), np.empty(n_days), np.empty((n_days, bins))
    left = np.zeros(n_days, np.uint32)  # the posts in this bin and the later ones
    for day in range(n_days):
        ways[1, day] = 1.0
    for slot in range(bins - 1, -1, -1):
        for day in range(n_days):
            posted, chance[day] = active[day, unsigned(slot)], chances[day, unsigned(slot)]
            left[day] += posted
            here, later = chance[day] * ways[left[day], day], (1 - chance[day]) * ways[left[day] + unsigned(1), day]
            hazards[day, unsigned(slot)] = here / (here + later) if here + later > 0 else posted
        n_busy = 0
        for k in range(min(most, bins - slot), -1, -1):
            while n_busy < n_days and totals[unsigned(n_busy)] >= k:
                n_busy += 1
            for day in range(n_busy):
                ways[k + 1, day] = (1 - chance[day]) * ways[k + 1, day] + chance[day] * ways[k, day]
    return hazards
