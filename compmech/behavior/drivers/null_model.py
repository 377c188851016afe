"""The posts to expect in each bin when one driver is absent and the others are held fixed.

The odds of a post are a product of four factors: one for the day, one for the bin of the week, one for the user's
own recent posts and one for their recent mentions.
"""

from typing import NamedTuple

import numpy as np

from compmech.compiled import kernel, kernel_part

N_PATTERNS = 32
_PRIOR_POSTS = 1.0  # pulls the factor of a rare pattern toward 1
_MOST_ROUNDS, _SETTLED = 30, 0.5
_CERTAIN = 1e6  # odds that stand for "always"


class Days(NamedTuple):
    active: np.ndarray  # [day, bin]
    weekdays: np.ndarray  # days with the same number share a clock
    own: np.ndarray  # [day, bin]: the pattern of recent posts
    heard: np.ndarray  # and of recent mentions


class Odds(NamedTuple):
    day: np.ndarray
    week: np.ndarray  # [weekday, bin]
    own: np.ndarray  # by pattern
    heard: np.ndarray


@kernel
def patterns(events: np.ndarray, reach: int) -> np.ndarray:
    """What came before each bin today: a bit for each of the last three bins, plus 8 × the events (up to 3) before
    those and within `reach` bins."""
    found = np.zeros(events.shape, np.uint8)
    for day in range(len(events)):
        last_three = earlier = 0
        for slot in range(events.shape[1]):
            found[day, slot] = last_three + 8 * min(earlier, 3)
            earlier += (last_three >> 2) - (events[day, slot - reach] if slot >= reach else 0)
            last_three = (last_three << 1 & 7) | events[day, slot]
    return found


def even_odds(days: Days) -> Odds:
    posts = np.count_nonzero(days.active)
    week = np.full((7, days.active.shape[1]), (posts + 0.5) / (days.active.size - posts + 0.5))
    return Odds(np.ones(len(days.active)), week, np.ones(N_PATTERNS), np.ones(N_PATTERNS))


@kernel_part
def _rescaled(odds: float, posts: float, expected: float, bins: float) -> float:
    """The factor that would bring `expected` to `posts`, were all the bins alike."""
    if posts == 0:
        return 0.0
    if posts >= bins:
        return _CERTAIN
    return min(odds * posts / max(expected, 1e-12) * max(bins - expected, 1e-12) / (bins - posts), _CERTAIN)


@kernel_part
def _fit_days(days: Days, odds: Odds, totals: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Move each day's factor toward its total, fill in the chances, and return their sums by [weekday, bin]."""
    bins = chances.shape[1]
    by_week, own, heard = np.zeros((7, bins)), odds.own, odds.heard
    for day in range(len(totals)):
        if totals[day] == 0:
            continue
        row, week, sums = chances[day], odds.week[days.weekdays[day]], by_week[days.weekdays[day]]
        posted, mentioned, level, total = days.own[day], days.heard[day], odds.day[day], 0.0
        for slot in range(bins):
            row[slot] = level * week[slot] * own[posted[slot]] * heard[mentioned[slot]]
            total += row[slot] / (1 + row[slot])
        odds.day[day] = _rescaled(level, totals[day], total, float(bins))
        change = odds.day[day] / level
        for slot in range(bins):
            row[slot] = change * row[slot] / (1 + change * row[slot])
        for slot in range(bins):
            sums[slot] += row[slot]
    return by_week


@kernel_part
def _fit_patterns(factor: np.ndarray, pattern: np.ndarray, counts: np.ndarray, chances: np.ndarray) -> float:
    """`counts` has each pattern's posts and bins. Returns the chi-square of the misfit before this step."""
    expected, misfit = np.zeros((4, N_PATTERNS)), 0.0  # four sums side by side, so that none waits for the last
    for step in range(len(pattern)):
        expected[step & 3, pattern[step]] += chances[step]
    for kind in range(N_PATTERNS):
        mean = expected[0, kind] + expected[1, kind] + expected[2, kind] + expected[3, kind]
        mean += 2 * _PRIOR_POSTS * factor[kind] / (1 + factor[kind])
        posts = counts[0, kind] + _PRIOR_POSTS
        misfit += (posts - mean) ** 2 / (posts + 1)
        factor[kind] = _rescaled(factor[kind], posts, mean, counts[1, kind] + 2 * _PRIOR_POSTS)
    return misfit


@kernel
def fit_odds(days: Days, odds: Odds, fit_own: bool, fit_heard: bool) -> np.ndarray:
    """Fit the factors of day and week, and those chosen, in place by iterative scaling. Returns chances [day, bin]."""
    active, weekdays = days.active, days.weekdays
    n_days, bins = active.shape
    totals, weekly, active_days = np.zeros(n_days), np.zeros((7, bins)), np.zeros(7)
    own_counts, heard_counts = np.zeros((2, N_PATTERNS)), np.zeros((2, N_PATTERNS))
    for day in range(n_days):
        for slot in range(bins):
            if active[day, slot]:
                totals[day] += 1
                weekly[weekdays[day], slot] += 1
                own_counts[0, days.own[day, slot]] += 1
                heard_counts[0, days.heard[day, slot]] += 1
        active_days[weekdays[day]] += totals[day] > 0
        for slot in range(bins if totals[day] and fit_own else 0):
            own_counts[1, days.own[day, slot]] += 1
            heard_counts[1, days.heard[day, slot]] += 1

    chances = np.zeros((n_days, bins))
    own_misfit, heard_misfit = np.inf if fit_own else 0.0, np.inf if fit_heard else 0.0
    for turn in range(_MOST_ROUNDS):
        expected, misfit = _fit_days(days, odds, totals, chances), 0.0
        for weekday in range(7):
            for slot in range(bins):
                posts, mean = weekly[weekday, slot], expected[weekday, slot]
                misfit += (posts - mean) ** 2 / (posts + 1)
                odds.week[weekday, slot] = _rescaled(odds.week[weekday, slot], posts, mean, active_days[weekday])
        # Posts and mentions come together, so their factors take turns; moved at once, they would overshoot.
        if fit_heard and turn % 2 == 0:
            heard_misfit = _fit_patterns(odds.heard, days.heard.ravel(), heard_counts, chances.ravel())
        elif fit_own and turn > 0:
            own_misfit = _fit_patterns(odds.own, days.own.ravel(), own_counts, chances.ravel())
        if misfit + own_misfit + heard_misfit < _SETTLED:
            break
    return chances


@kernel
def chances_by_pattern(active: np.ndarray, pattern: np.ndarray, factor: np.ndarray, reach: int) -> np.ndarray:
    """[day, bin], with `factor` alone. The night may hide an event, so the first bins get at least the mean."""
    n_days, bins = active.shape
    occurs, chance, posts = np.zeros(N_PATTERNS), np.zeros(N_PATTERNS), 0.5
    for day in range(n_days):
        for slot in range(bins):
            occurs[pattern[day, slot]] += 1
            posts += active[day, slot]
    odds = 1.0
    for _ in range(_MOST_ROUNDS):
        expected = 0.0
        for kind in range(N_PATTERNS):
            chance[kind] = odds * factor[kind] / (1 + odds * factor[kind])
            expected += chance[kind] * occurs[kind]
        odds = _rescaled(odds, posts, expected, active.size + 1.0)
    chances = np.zeros((n_days, bins))
    for day in range(n_days):
        for slot in range(bins):
            chances[day, slot] = max(chance[pattern[day, slot]], (slot < reach) * posts / (active.size + 1))
    return chances


@kernel
def given_daily_totals(active: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Each bin's chance given the bins before it and the day's total, if bins are otherwise independent.

    A post uses up one of the day's total, so the plain chances would expect too many posts after a post.
    """
    n_days, bins = active.shape
    hazards = np.zeros((n_days, bins))
    ways = np.zeros(bins + 1)  # ways[k]: the weight of all placings of k posts in the later bins, up to a factor
    for day in range(n_days):
        total = 0
        for slot in range(bins):
            total += active[day, slot]
        for k in range(total + 1):
            ways[k] = k == 0
        left = 0
        for slot in range(bins - 1, -1 if total else bins, -1):
            chance = chances[day, slot]
            left += active[day, slot]
            if left:
                here, later = chance * ways[left - 1], (1 - chance) * ways[left]
                hazards[day, slot] = here / (here + later) if here + later > 0 else active[day, slot]
            for k in range(total, 0, -1):
                ways[k] = (1 - chance) * ways[k] + chance * ways[k - 1]
            ways[0] *= 1 - chance
    return hazards
