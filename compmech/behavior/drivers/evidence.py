"""For each driver: in which bins to look, and what to hold fixed when counting the posts to expect in them."""

import functools

import numpy as np

from compmech.behavior.drivers.excess import Regions, ScanResult, Tally, daily_variances, regions_of, scan_test, tally
from compmech.behavior.drivers.null_model import (
    NO_EFFECT,
    ActiveDays,
    Odds,
    active_days,
    chances_by_pattern,
    fit_odds,
    given_daily_totals,
    patterns,
    uniform_odds,
)
from compmech.behavior.reductions import total
from compmech.compiled import kernel

_BURST_MINUTES = 120  # how long a post or a mention may go on to bring posts
_LEVEL_MINUTES = 180  # a link across a gap this long is a change of level
_WEEKDAY_SHARE = 0.25  # of the clock's test; the rest goes to the time of day

# Masks for the codes of `patterns`: an event in the last bin, in the last three, or anywhere within reach.
_RECENCIES = np.array([0b1, 0b111, 0b11111], np.uint8)
_AFTER_AN_EVENT = regions_of(*np.eye(3)[:, None], deficit=np.eye(3)[:2])
_SPELLS = np.array([1, 2, 4, 8], np.uint8)  # the bits of `_busy_spells`
_AFTER_A_BUSY_SPELL = regions_of(np.eye(len(_SPELLS)))
_WEEKDAY_RUNS = regions_of(*(np.array([(np.arange(7) - first) % 7 < n for first in range(7)]) for n in (1, 2, 5)))


class DriverTests:
    """One author's days, with a test of each driver's absence. The tests share their null models' fits."""

    def __init__(self, active: np.ndarray, mentioned: np.ndarray, weekdays: np.ndarray, bin_minutes: int) -> None:
        self._active, self._weekdays, self._bin_minutes = active, weekdays, bin_minutes
        self._reach = max(4, _BURST_MINUTES // bin_minutes)
        self._mention_patterns = patterns(mentioned, self._reach)
        self._is_mentioned = np.count_nonzero(self._mention_patterns) > 0

    @functools.cached_property
    def _days(self) -> ActiveDays:
        return active_days(self._active, self._mention_patterns, self._weekdays, self._reach)

    @functools.cached_property
    def _fit_without_mentions(self) -> tuple[Odds, np.ndarray]:
        odds = uniform_odds(self._days, self._active.size)
        return odds, fit_odds(self._days, odds, fit_posts=True, fit_mentions=False)

    @functools.cached_property
    def _mention_odds(self) -> np.ndarray:
        """By pattern, from the whole model. Where posts draw replies, a fit without the author's own past would
        credit their bursts to the mentions."""
        if not self._is_mentioned:
            return NO_EFFECT
        odds = Odds(*(factor.copy() for factor in self._fit_without_mentions[0]))
        fit_odds(self._days, odds, fit_posts=True, fit_mentions=True)
        return odds.mentions / odds.mentions[0]

    @functools.cached_property
    def _exposure(self) -> np.ndarray:
        """[day, bin]: the chance of a post if only mentions mattered."""
        n_posts = int(np.count_nonzero(self._active))
        return chances_by_pattern(n_posts, self._mention_patterns, self._mention_odds, self._reach)

    def by_driver(self) -> dict[str, ScanResult]:
        return {"clock": self.clock(), "self": self.bursts(), "social": self.answers(), "level": self.level()}

    def memory(self) -> dict[str, float]:
        """By machine: a p-value for its having nothing to remember."""
        posts, mentions = self.bursts(beyond_mentions=False).p_value, self.answers().p_value
        return {"self": posts, "social": mentions, "self_social": 2 * min(posts, mentions)}

    def answers(self) -> ScanResult:
        """Do more posts follow a mention, or fewer, than the day, the clock and the author's own posts explain?"""
        if not self._is_mentioned:
            return ScanResult(1.0)
        days, (_, chances) = self._days, self._fit_without_mentions
        sums = tally(days.active, chances, days.after_mentions.codes, _RECENCIES)
        return scan_test(sums, _AFTER_AN_EVENT, daily_variances(chances))

    def bursts(self, beyond_mentions: bool = True) -> ScanResult:
        """Do more posts follow a post, or fewer, than the day's total, the clock and the mentions explain?"""
        days, odds = self._days, uniform_odds(self._days, self._active.size)
        if beyond_mentions:
            odds.mentions[:] = self._mention_odds
        chances = fit_odds(days, odds, fit_posts=False, fit_mentions=False)
        hazards = given_daily_totals(days.active, days.totals, chances)
        return scan_test(tally(days.active, hazards, days.after_posts.codes, _RECENCIES), _AFTER_AN_EVENT)

    def level(self) -> ScanResult:
        """Do more posts follow a busy morning, day or week than the clock and the mentions explain?"""
        chances = _at_one_level(self._active, self._weekdays, self._exposure)
        spells = _busy_spells(self._active, chances, max(1, _LEVEL_MINUTES // self._bin_minutes))
        return scan_test(tally(self._active, chances, spells, _SPELLS), _AFTER_A_BUSY_SPELL)

    def clock(self) -> ScanResult:
        """Do some times of day, or some weekdays, hold more posts than the level and the mentions explain?"""
        active, bins = self._active, self._active.shape[1]
        # Bursts take a while to build up each morning, so the first bins do not set the day's rate.
        by_time = _tally_by_time(active, self._exposure, min(self._reach, bins // 4))
        time_of_day = scan_test(by_time, _times_of_day(bins, self._bin_minutes)).p_value
        weekday = scan_test(_tally_by_weekday(active, self._exposure, self._weekdays), _WEEKDAY_RUNS).p_value
        return ScanResult(min(1.0, time_of_day / (1 - _WEEKDAY_SHARE), weekday / _WEEKDAY_SHARE))


@functools.lru_cache(maxsize=8)
def _times_of_day(bins: int, bin_minutes: int) -> Regions:
    """Stretches of a half and a sixth of the window, single bins, and the minutes past the hour."""
    slots = np.arange(bins)
    stretches = [
        np.array([(slots * 2 * parts // bins - first) % (2 * parts) < 2 for first in range(2 * parts)])
        for parts in (2, 6)
    ]
    past_the_hour = slots * bin_minutes % 60
    return regions_of(*stretches, np.eye(bins), np.unique(past_the_hour)[:, None] == past_the_hour)


@kernel
def _tally_by_time(active: np.ndarray, exposure: np.ndarray, first_bin: int) -> Tally:
    """Each time of day is a stratum. A day's rate per unit of exposure is that of its bins from `first_bin` on."""
    n_days, bins = active.shape
    observed, expected, rates = np.empty((bins, n_days)), np.empty((bins, n_days)), np.empty(n_days)
    for day in range(n_days):
        rates[day] = total(active[day, first_bin:]) / total(exposure[day, first_bin:])
    for slot in range(bins):
        for day in range(n_days):
            observed[slot, day], expected[slot, day] = active[day, slot], rates[day] * exposure[day, slot]
    return observed, expected, expected


@kernel
def _tally_by_weekday(active: np.ndarray, exposure: np.ndarray, weekdays: np.ndarray) -> Tally:
    """Each weekday is a stratum, and weeks take the place of days.

    A day is expected to be like the week centred on it, which takes out a trend.
    """
    # These are by date, counted from the first Monday, and 0 for a date that was left out.
    posts, exposed = np.zeros(7 * len(active)), np.zeros(7 * len(active))
    week = 0
    for day in range(len(active)):
        week += day > 0 and weekdays[day] <= weekdays[day - 1]
        posts[7 * week + weekdays[day]] = total(active[day])
        exposed[7 * week + weekdays[day]] = total(exposure[day])
    observed, expected = np.empty((7, week + 1)), np.empty((7, week + 1))
    for date in range(7 * (week + 1)):
        first, stop = max(0, date - 3), date + 4
        observed[date % 7, date // 7] = posts[date]
        expected[date % 7, date // 7] = (
            exposed[date] * total(posts[first:stop]) / max(total(exposed[first:stop]), 1e-300)
        )
    return observed, expected, expected


@kernel
def _at_one_level(active: np.ndarray, weekdays: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """The chances if every day were alike: each bin of the week shares out its posts by exposure."""
    n_days, bins = active.shape
    posts, shares, chances = np.zeros((7, bins)), np.zeros((7, bins)), np.empty((n_days, bins))
    for day in range(n_days):
        weekday = weekdays[day]
        for slot in range(bins):
            posts[weekday, slot] += active[day, slot]
            shares[weekday, slot] += exposure[day, slot]
    for day in range(n_days):
        weekday = weekdays[day]
        for slot in range(bins):
            chances[day, slot] = posts[weekday, slot] * exposure[day, slot] / shares[weekday, slot]
    return chances


@kernel
def _busy_spells(active: np.ndarray, chances: np.ndarray, gap: int) -> np.ndarray:
    """[day, bin]: a bit for each stretch of the past that was busier than expected.

    1 is today until `gap` bins ago, 2 the same by two standard deviations, 4 the last days, and 8 the last weeks.
    """
    n_days, bins = active.shape
    spells = np.zeros((n_days, bins), np.uint8)
    last_days = last_weeks = 0.0
    for day in range(n_days):
        earlier, surplus, expected = 4 * (last_days > 0) + 8 * (last_weeks > 0), 0.0, 0.0
        for slot in range(-gap, bins):
            if slot >= 0:
                surplus, expected = surplus + active[day, slot] - chances[day, slot], expected + chances[day, slot]
            if slot + gap < bins:
                spells[day, slot + gap] = earlier + (surplus > 0) * (1 + 2 * (surplus**2 > 4 * expected + 1))
        last_days, last_weeks = last_days / 2 + surplus, 0.9 * last_weeks + surplus
    return spells
