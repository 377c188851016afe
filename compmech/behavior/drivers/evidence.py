"""For each driver: which bins to mark, and what to hold fixed when counting the posts to expect in them."""

import functools

import numpy as np

from compmech.behavior.drivers.excess import Finding, Marks, Tally, marks_of, tally, weigh
from compmech.behavior.drivers.null_model import (
    N_PATTERNS,
    Days,
    Odds,
    chances_by_pattern,
    even_odds,
    fit_odds,
    given_daily_totals,
    patterns,
)
from compmech.compiled import kernel

_MOMENTUM_MINUTES, _LEVEL_MINUTES = 120, 180  # a link across a gap of the second length is a change of level
_PATTERNS = np.arange(N_PATTERNS)[None, :]
_LAST_BIN, _LAST_THREE, _LAST_HOURS = _PATTERNS & 1 > 0, _PATTERNS & 7 > 0, _PATTERNS > 0
_AFTER_AN_EVENT = marks_of(_LAST_BIN, _LAST_THREE, _LAST_HOURS, np.vstack([_LAST_BIN, _LAST_THREE]), too_few=1)
_AFTER_A_BUSY_SPELL = marks_of(*(np.arange(16)[None, :] & bit > 0 for bit in (1, 2, 4, 8)))
_WEEKDAY_RUNS = marks_of(*(np.array([(np.arange(7) - first) % 7 < n for first in range(7)]) for n in (1, 2, 5)))
SATURDAY = 5
_WEEKDAY_SHARE = 0.25  # of the clock's test; the rest goes to the time of day


class Evidence:
    """One user's days, with a p-value for each driver's absence."""

    def __init__(self, active: np.ndarray, mentioned: np.ndarray, weekdays: np.ndarray, bin_minutes: int) -> None:
        self._reach, self._bin_minutes = max(4, _MOMENTUM_MINUTES // bin_minutes), bin_minutes
        self._weekdays, clocks = weekdays, _clocks(active, weekdays)
        self._days = Days(active, clocks, patterns(active, self._reach), patterns(mentioned, self._reach))
        self._is_mentioned = bool(self._days.heard.any())

    @functools.cached_property
    def _without_mentions(self) -> tuple[Odds, np.ndarray]:
        odds = even_odds(self._days)
        return odds, fit_odds(self._days, odds, True, False)

    @functools.cached_property
    def _mention_factor(self) -> np.ndarray:
        """From the whole model. Fitted without the user's own past, it would stand in for that where posts draw
        replies."""
        if not self._is_mentioned:
            return np.ones(N_PATTERNS)
        odds = Odds(*map(np.copy, self._without_mentions[0]))
        fit_odds(self._days, odds, True, True)
        return odds.heard / odds.heard[0]

    @functools.cached_property
    def _exposure(self) -> np.ndarray:
        """[day, bin]: the chance of a post if only mentions mattered."""
        return chances_by_pattern(self._days.active, self._days.heard, self._mention_factor, self._reach)

    def findings(self) -> dict[str, Finding]:
        return {"clock": self.clock(), "self": self.momentum(), "social": self.social(), "level": self.level()}

    def memory(self) -> dict[str, float]:
        """By machine: a p-value for its having nothing to remember."""
        own, heard = self.momentum(beyond_mentions=False).p_value, self.social().p_value
        return {"self": own, "social": heard, "self_social": 2 * min(own, heard)}

    def social(self) -> Finding:
        if not self._is_mentioned:
            return Finding(1.0)
        days = self._days
        return weigh(tally(days.active, self._without_mentions[1], days.heard, N_PATTERNS), _AFTER_AN_EVENT, True)

    def momentum(self, beyond_mentions: bool = True) -> Finding:
        days, odds = self._days, even_odds(self._days)
        chances = fit_odds(days, odds._replace(heard=self._mention_factor) if beyond_mentions else odds, False, False)
        hazards = given_daily_totals(days.active, chances)
        return weigh(tally(days.active, hazards, days.own, N_PATTERNS), _AFTER_AN_EVENT, False)

    def level(self) -> Finding:
        active, gap = self._days.active, max(1, _LEVEL_MINUTES // self._bin_minutes)
        chances = _at_one_level(active, self._weekdays, self._exposure)
        return weigh(tally(active, chances, _busy_spells(active, chances, gap), 16), _AFTER_A_BUSY_SPELL, False)

    def clock(self) -> Finding:
        active, exposure = self._days.active, self._exposure
        bins = active.shape[1]
        # Momentum takes a while to build up each morning, so the first bins do not set the day's rate.
        settled = np.arange(bins) >= min(self._reach, bins // 4)
        expected = (exposure * ((active @ settled.astype(float)) / (exposure @ settled))[:, None]).T.copy()
        by_bin = Tally(np.ascontiguousarray(active.T, float), expected, expected)
        time_of_day = weigh(by_bin, _times_of_day(bins, self._bin_minutes), False).p_value
        by_weekday = _by_weekday(by_bin.observed.sum(axis=0), exposure.sum(axis=1), self._weekdays)
        weekday = weigh(by_weekday, _WEEKDAY_RUNS, False).p_value
        return Finding(min(1.0, time_of_day / (1 - _WEEKDAY_SHARE), weekday / _WEEKDAY_SHARE))


@functools.lru_cache(maxsize=8)
def _times_of_day(bins: int, bin_minutes: int) -> Marks:
    """Stretches of a half and a sixth of the window, single bins, and the minutes past the hour."""
    place = np.arange(bins)
    stretches = [
        np.array([(place * 2 * parts // bins - first) % (2 * parts) < 2 for first in range(2 * parts)])
        for parts in (2, 6)
    ]
    past_the_hour = place * bin_minutes % 60
    return marks_of(*stretches, np.eye(bins), np.unique(past_the_hour)[:, None] == past_the_hour)


def _by_weekday(posts: np.ndarray, exposure: np.ndarray, weekdays: np.ndarray) -> Tally:
    """Weeks take the place of days. A day is expected to be like the week centred on it, which takes out a trend."""
    numbers = weekdays[0] + np.append(0, np.cumsum((np.diff(weekdays) - 1) % 7 + 1))
    laid_out = np.zeros((2, 7 * (numbers[-1] // 7 + 1)))
    laid_out[:, numbers] = posts, exposure
    posts_around, exposure_around = (np.convolve(row, np.ones(7), "same") for row in laid_out)
    expected = (laid_out[1] * posts_around / np.maximum(exposure_around, 1e-300)).reshape(-1, 7).T.copy()
    return Tally(laid_out[0].reshape(-1, 7).T.copy(), expected, expected)


@kernel
def _clocks(active: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """Each day's clock: its weekday's, or else that of all workdays or of the weekend.

    Seven clocks would use up most of a short log's evidence. They are taken only if posts share a time of day more
    often on the same weekday than on others of its kind, by even one standard error.
    """
    bins, kinds = active.shape[1], weekdays.copy()
    in_bin, totals = np.zeros((2, 7, bins)), np.zeros((2, 7))  # by weekday, and by kind of day
    coincidences, pairs = np.zeros(2), np.zeros(2)  # of posts on two different days
    for day in range(len(active)):
        kinds[day] = weekdays[day] >= SATURDAY
        for way, row in enumerate((weekdays[day], kinds[day])):
            total = 0
            for slot in range(bins):
                if active[day, slot]:
                    coincidences[way] += in_bin[way, row, slot]
                    in_bin[way, row, slot] += 1
                    total += 1
            pairs[way] += total * totals[way, row]
            totals[way, row] += total
    expected = pairs[0] * coincidences[1] / max(pairs[1], 1.0)
    return weekdays if coincidences[0] > expected + expected**0.5 else kinds


@kernel
def _at_one_level(active: np.ndarray, weekdays: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """The chances if every day were alike: each bin of the week shares out its posts by exposure."""
    n_days, bins = active.shape
    posts, shares, chances = np.zeros((7, bins)), np.zeros((7, bins)), np.zeros((n_days, bins))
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
    """A bit for each past that was busier than expected: today until `gap` bins ago, the same by far, the last days,
    and the last weeks."""
    n_days, bins = active.shape
    spells = np.zeros((n_days, bins), np.uint8)
    last_days = last_weeks = 0.0
    for day in range(n_days):
        earlier, today, expected = 4 * (last_days > 0) + 8 * (last_weeks > 0), 0.0, 0.0
        for slot in range(-gap, bins):
            if slot >= 0:
                today, expected = today + active[day, slot] - chances[day, slot], expected + chances[day, slot]
            if slot + gap < bins:
                spells[day, slot + gap] = earlier + (today > 0) * (1 + 2 * (today**2 > 4 * expected + 1))
        last_days, last_weeks = last_days / 2 + today, 0.9 * last_weeks + today
    return spells
