"""The posts to expect in each bin when one driver is absent and the others are held fixed.

The odds of a post are a product of four factors: one for the day, one for the time of day on that day's clock, one
for the pattern of the author's own recent posts and one for that of their recent mentions.
"""

from typing import NamedTuple

import numpy as np

from compmech.behavior.days import SATURDAY, daily_totals, weekly_totals
from compmech.behavior.reductions import LANES, add_multiple, dot, sum_of_lanes, total
from compmech.compiled import kernel, kernel_step, unsigned, vector_step

N_PATTERNS = 32
NO_EFFECT = np.ones(N_PATTERNS)  # odds by pattern
_PRIOR_POSTS = 1.0  # pulls the factor of a rare pattern toward 1
_MOST_ROUNDS = 30
_SETTLED = 0.5  # the chi-square of the fitted totals' misfit at which a fit is done
_CERTAIN = 1e6  # odds that stand for "always"


class Patterns(NamedTuple):
    """What came before each bin, of posts or of mentions. Most bins have the empty pattern, 0."""

    codes: np.ndarray  # [day, bin], from `patterns`
    nonempty: np.ndarray  # the numbers of the bins with another code
    posts: np.ndarray  # by code: the active bins that have it
    bins: np.ndarray  # by code: all bins that have it


class ActiveDays(NamedTuple):
    """The days with a post, busiest first. On the others no post is expected, since a day's total is held fixed."""

    active: np.ndarray  # [day, bin]
    after_posts: Patterns
    after_mentions: Patterns
    clocks: np.ndarray  # [day]: days with the same number, from 0 to 6, share a curve over the time of day
    totals: np.ndarray  # [day]
    clock_posts: np.ndarray  # [clock, bin]
    clock_days: np.ndarray  # [clock, bin]: on how many of these days the bin occurs


class Odds(NamedTuple):
    day: np.ndarray
    clock: np.ndarray  # [clock, bin]
    posts: np.ndarray  # by pattern
    mentions: np.ndarray  # by pattern


@kernel
def patterns(events: np.ndarray, reach: int) -> np.ndarray:
    """What came before each bin today: a bit for each of the last three bins, plus 8 × the events (up to 3) before
    those and within `reach` bins."""
    found = np.zeros(events.shape, np.uint8)
    for day in range(len(events)):
        last_three = earlier = 0
        for slot in range(events.shape[1] if total(events[day]) else 0):
            found[day, slot] = last_three + 8 * min(earlier, 3)
            earlier += (last_three >> 2) - (events[day, slot - reach] if slot >= reach else 0)
            last_three = (last_three << 1 & 7) | events[day, slot]
    return found


def active_days(active: np.ndarray, mention_patterns: np.ndarray, weekdays: np.ndarray, reach: int) -> ActiveDays:
    totals = daily_totals(active)
    chosen = (-totals).argsort(kind="stable")[: np.count_nonzero(totals)]
    active, weekdays, totals = active.take(chosen, 0), weekdays[chosen], totals[chosen]
    clocks = _clocks(weekly_totals(active, weekdays)[0], totals, weekdays)
    after_posts = Patterns(*_count_patterns(active, patterns(active, reach)))
    after_mentions = Patterns(*_count_patterns(active, mention_patterns.take(chosen, 0)))
    return ActiveDays(active, after_posts, after_mentions, clocks, totals, *weekly_totals(active, clocks))


@kernel
def _count_patterns(active: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of `Patterns`."""
    posted, code, nonempty = active.ravel(), codes.ravel(), np.empty(codes.size, np.uint32)
    posts, bins, n_nonempty, n_posts = np.zeros(N_PATTERNS), np.zeros(N_PATTERNS), 0, 0
    for i in range(len(code)):
        nonempty[unsigned(n_nonempty)] = i
        n_nonempty, n_posts = n_nonempty + (code[i] > 0), n_posts + posted[i]
    for i in nonempty[:n_nonempty]:
        posts[code[i]] += posted[i]
        bins[code[i]] += 1
    posts[0], bins[0] = n_posts - total(posts), len(code) - n_nonempty
    return codes, nonempty[:n_nonempty], posts, bins


@kernel
def _clocks(hits: np.ndarray, totals: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """Each day's clock: its weekday's, or else that of all workdays or of the weekend. `hits` is [weekday, bin].

    Seven clocks would use up most of a short log's evidence. They are taken only if posts share a time of day more
    often on the same weekday than on others of its kind, by even one standard error.
    """
    is_weekend, hits_by_kind, same_day = weekdays.copy(), np.zeros((2, hits.shape[1])), 0
    for day in range(len(weekdays)):
        is_weekend[day] = weekdays[day] >= SATURDAY
        same_day += totals[day] * (totals[day] - 1) // 2
    for weekday in range(7):
        add_multiple(hits_by_kind[int(weekday >= SATURDAY)], 1.0, hits[weekday])
    same_weekday, same_weekday_and_time = _pairs_of_posts(hits)
    same_kind, same_kind_and_time = _pairs_of_posts(hits_by_kind)
    expected = (same_weekday - same_day) * same_kind_and_time / max(same_kind - same_day, 1.0)
    return weekdays if same_weekday_and_time > expected + expected**0.5 else is_weekend


@kernel_step
def _pairs_of_posts(hits: np.ndarray) -> tuple[float, float]:
    """How many pairs share a row of `hits[row, bin]`, and how many share a bin too."""
    in_row = in_bin = 0.0
    for row in range(len(hits)):
        posts = total(hits[row])
        in_row, in_bin = in_row + posts * (posts - 1) / 2, in_bin + (dot(hits[row], hits[row]) - posts) / 2
    return in_row, in_bin


def uniform_odds(days: ActiveDays, n_bins: int) -> Odds:
    """The same in each of `n_bins`, which includes the days without a post."""
    posts = np.count_nonzero(days.active)
    clock = np.full(days.clock_posts.shape, (posts + 0.5) / (n_bins - posts + 0.5))
    return Odds(np.ones(len(days.active)), clock, NO_EFFECT.copy(), NO_EFFECT.copy())


@kernel
def fit_odds(days: ActiveDays, odds: Odds, fit_posts: bool, fit_mentions: bool) -> np.ndarray:
    """Fit the factors of day and clock, and the patterns' if chosen, in place by iterative proportional fitting.

    Returns the chances, as [day, bin].
    """
    chances, by_clock = np.empty(days.active.shape), np.empty(days.clock_posts.shape)
    # The patterns' odds are kept relative to the empty pattern's, so that most bins keep their 1 throughout.
    relative, by_code = np.full(chances.size, 1.0), np.empty((N_PATTERNS, LANES))
    after_posts, after_mentions = days.after_posts, days.after_mentions
    _look_up_patterns(days, odds, after_posts.nonempty, relative)
    _look_up_patterns(days, odds, after_mentions.nonempty, relative)
    post_misfit, mention_misfit = np.inf if fit_posts else 0.0, np.inf if fit_mentions else 0.0
    for turn in range(_MOST_ROUNDS):
        _fit_days(days, odds, relative, chances, by_clock)
        clock_misfit = _fit_clocks(days, odds.clock, by_clock)
        # Posts and mentions come together, so their factors take turns; moved at once, they would overshoot.
        if fit_mentions and turn % 2 == 0:
            mention_misfit = _fit_patterns(odds.mentions, after_mentions, chances.ravel(), by_code)
            _look_up_patterns(days, odds, after_mentions.nonempty, relative)
        elif fit_posts and turn > 0:
            post_misfit = _fit_patterns(odds.posts, after_posts, chances.ravel(), by_code)
            _look_up_patterns(days, odds, after_posts.nonempty, relative)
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
def _look_up_patterns(days: ActiveDays, odds: Odds, bins: np.ndarray, relative: np.ndarray) -> None:
    unit = 1 / (odds.posts[0] * odds.mentions[0])
    for i in bins:
        relative[i] = (
            odds.posts[days.after_posts.codes.flat[i]] * odds.mentions[days.after_mentions.codes.flat[i]] * unit
        )


@vector_step
def _fit_days(days: ActiveDays, odds: Odds, relative: np.ndarray, chances: np.ndarray, by_clock: np.ndarray) -> None:
    """Move each day's factor toward its total, and fill in the chances and their sums by [clock, bin]."""
    (n_days, bins), empty_pattern = chances.shape, odds.posts[0] * odds.mentions[0]
    for day in range(n_days):
        level, clock, by_pattern = odds.day[day] * empty_pattern, odds.clock[days.clocks[day]], relative[day * bins :]
        expected = 0.0
        for slot in range(bins):
            bin_odds = level * clock[slot] * by_pattern[slot]
            expected += bin_odds / (1 + bin_odds)
        odds.day[day] = _rescaled(odds.day[day], float(days.totals[day]), expected, float(bins))
    for row in range(7):
        for slot in range(bins):
            by_clock[row, slot] = 0.0
    for day in range(n_days):
        level, clock, by_pattern = odds.day[day] * empty_pattern, odds.clock[days.clocks[day]], relative[day * bins :]
        sums = by_clock[days.clocks[day]]
        for slot in range(bins):
            bin_odds = level * clock[slot] * by_pattern[slot]
            chances[day, slot] = chance = bin_odds / (1 + bin_odds)
            sums[slot] += chance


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
def _fit_patterns(factor: np.ndarray, found: Patterns, chances: np.ndarray, expected: np.ndarray) -> float:
    """Returns the chi-square of the misfit before this step. `chances` is flat, and `expected` is scratch space."""
    for code in range(N_PATTERNS):
        for lane in range(LANES):
            expected[code, lane] = 0.0
    for i in found.nonempty:
        expected[found.codes.flat[i], i % LANES] += chances[i]
    expected[0, 0], misfit = total(chances) - total(expected.ravel()), 0.0
    for code in range(N_PATTERNS):
        posts = found.posts[code] + _PRIOR_POSTS
        mean = sum_of_lanes(expected, code) + 2 * _PRIOR_POSTS * factor[code] / (1 + factor[code])
        misfit += (posts - mean) ** 2 / (posts + 1)
        factor[code] = _rescaled(factor[code], posts, mean, found.bins[code] + 2 * _PRIOR_POSTS)
    return misfit


@kernel
def chances_by_pattern(n_posts: int, pattern: np.ndarray, factor: np.ndarray, reach: int) -> np.ndarray:
    """[day, bin], with `factor` alone. The night may hide an event, so the first bins get at least the mean."""
    (n_days, bins), posts = pattern.shape, n_posts + 0.5
    occurs, chance, chances = np.zeros(N_PATTERNS), np.empty(N_PATTERNS), np.empty((n_days, bins))
    for day in range(n_days):
        for slot in range(bins):
            if pattern[day, slot]:  # most bins follow no event, and are counted at once below
                occurs[pattern[day, slot]] += 1
    occurs[0], odds = pattern.size - total(occurs), 1.0
    for _ in range(_MOST_ROUNDS):
        expected = 0.0
        for code in range(N_PATTERNS):
            chance[code] = odds * factor[code] / (1 + odds * factor[code])
            expected += chance[code] * occurs[code]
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
