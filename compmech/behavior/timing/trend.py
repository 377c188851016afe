"""The cohort's measures period by period, and a date judged against the log's other dates. See docs/method.md."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from compmech.behavior.timing import delays
from compmech.behavior.timing.authors import Studied
from compmech.behavior.timing.measures import MEASURES, Name, measures_of_periods
from compmech.behavior.timing.sums import (
    ANSWER_SHARE,
    ANSWERED,
    AUTHORS,
    BURST_SHARE,
    DUE,
    FIRST_DELAY,
    N_SUMS,
    POSTS,
    REPLY_SHARE,
    Sums,
)
from compmech.behavior.timing.timeline import DAY, Window, minutes_before, timelines_of

UNIT = 2**16  # amounts are whole multiples of its inverse, so that the order of summing does not matter
FEWEST_DATES = 20  # with fewer, no p-value could reach 0.05
ANY = ("all", "any")  # a change in any of the measures
_MOST_PERIODS = 104
_LEAST_ANSWER = 0.01  # a mention with fewer expected answers adds no delay


class Periods(NamedTuple):
    edges: np.ndarray  # [period + 1]: epoch seconds
    days: np.ndarray  # [period]: how many the log covers; 0 if too few to be measured
    event: int | None  # the period that begins with calendar.event

    def dates(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The periods before and after each date that has a tenth of the log on either side."""
        measured = np.flatnonzero(self.days)
        width = max(1, len(measured) // 10)
        for cut in range(width, len(measured) - width + 1):
            yield measured[cut - width : cut], measured[cut : cut + width]

    def around_event(self) -> tuple[np.ndarray, np.ndarray, bool]:
        """The periods to compare, and whether other dates can be compared alike. If not, the whole log is used."""
        dates, measured, event = list(self.dates()), np.flatnonzero(self.days), self.event or 0
        for before, after in dates if len(dates) >= FEWEST_DATES else ():
            if before[-1] < event <= after[0]:
                return before, after, True
        return measured[measured < event], measured[measured >= event], False


class Amounts(NamedTuple):
    """[amount]: what each author adds to the sums, times UNIT."""

    authors: np.ndarray
    cell: np.ndarray  # the period times N_SUMS, plus the sum's number
    amount: np.ndarray
    stays: np.ndarray  # whether the author posts both before and after the event


class BeforeAndAfter(NamedTuple):
    before: float
    after: float
    p_value: float
    same_before: float  # among the authors who post on both sides
    same_after: float
    newcomers: float  # the share of the posts after whose authors made none before


def periods_over(window: Window, n_days: int, event_day: int | None, midnight: Callable[[int], int]) -> Periods:
    """Periods of whole weeks, one of which begins with the event. `midnight` gives the second at which a day begins."""
    length = 7 * math.ceil(n_days / 7 / _MOST_PERIODS)
    first = -(-(event_day or 0) % length)
    edges = np.array([midnight(day) for day in range(first, n_days + length, length)])
    same_author = np.zeros(len(edges), np.int64)
    days = np.diff(minutes_before(timelines_of([window], same_author[:1]), same_author, edges // 60)) / DAY
    return Periods(edges, days * (days >= length / 2), None if event_day is None else (event_day - first) // length)


def amounts_of(studied: Studied, periods: Periods) -> Amounts:
    """A mention, and the answers to it, count in the mention's period."""
    posts, mentions, n_periods = studied.histories.posts, studied.histories.mentions, len(periods.days)
    of_posts, of_mentions = (
        events.authors * n_periods + np.searchsorted(periods.edges[1:-1], events.seconds, "right")
        for events in (posts, mentions)
    )
    rows, places = np.unique(np.append(of_posts, of_mentions), return_inverse=True)  # each is an author's period
    of_posts, of_mentions = np.split(places, [len(of_posts)])

    sums, answered = np.zeros((len(rows), N_SUMS)), studied.answered
    sums[:, POSTS] = np.bincount(of_posts, minlength=len(rows))
    sums[:, AUTHORS] = sums[:, POSTS] > 0
    shares = {BURST_SHARE: studied.bursts, ANSWER_SHARE: studied.answers, REPLY_SHARE: studied.histories.is_reply}
    for number, by_post in shares.items():
        sums[:, number] = np.bincount(of_posts, by_post, len(rows)) / np.maximum(sums[:, POSTS], 1)
    for number, by_mention in ((DUE, studied.due), (ANSWERED, answered.chance)):
        sums[:, number] = np.bincount(of_mentions, studied.is_within * by_mention, len(rows))
    has_delay = studied.is_within & (answered.answers >= _LEAST_ANSWER)
    histograms = delays.histograms_of(
        of_mentions[has_delay], answered.seconds[has_delay] / 60, answered.answers[has_delay], len(rows)
    )
    sums[:, FIRST_DELAY:] = histograms.reshape(len(rows), N_SUMS - FIRST_DELAY)

    authors, period = np.divmod(rows, n_periods)
    before, after = (authors[(sums[:, POSTS] > 0) & np.isin(period, side)] for side in periods.around_event()[:2])
    stays, units = np.isin(authors, np.intersect1d(before, after)), np.rint(sums * UNIT).astype(np.int64)
    row, column = np.nonzero(units)
    return Amounts(authors[row], period[row] * N_SUMS + column, units[row, column], stays[row])


def trend_of(sums: np.ndarray, days: np.ndarray, basis: str, confidence: float) -> dict[Name, np.ndarray]:
    """[estimate or low or high, period], from `sums[random part of the authors, period]`, by the jackknife."""
    n_parts, total = len(sums), sums.sum(axis=0)
    without_each = measures_of_periods(Sums(total - sums, days * (n_parts - 1) / n_parts, basis))
    freedom = np.count_nonzero(sums[..., AUTHORS], axis=0) - 1
    quantile = stdtrit(np.where(freedom > 0, freedom, np.nan), (1 + confidence) / 2)
    trend = {}
    for measure, estimate in measures_of_periods(Sums(total, days, basis)).items():
        margin = quantile * np.sqrt((n_parts - 1) * without_each[measure].var(axis=0))
        highest = 1 if MEASURES[measure].is_share else np.inf
        trend[measure] = np.clip([estimate, estimate - margin, estimate + margin], 0, highest)
    return trend


def changes_of(everyone: np.ndarray, stayers: np.ndarray, periods: Periods, basis: str) -> dict[Name, BeforeAndAfter]:
    """From the `sums[period]` of a group, and of those in it who post on both sides of the event."""

    def measures_over(sums: np.ndarray, stretches: list[np.ndarray]) -> dict[Name, np.ndarray]:
        totals, days = (np.array([one[chosen].sum(axis=0) for chosen in stretches]) for one in (sums, periods.days))
        return measures_of_periods(Sums(totals, days, basis))

    def sizes(dates: list[tuple[np.ndarray, np.ndarray]]) -> dict[Name, np.ndarray]:
        """The size of the change at each date, scaled so that one among few authors counts for less."""
        before, after = (measures_over(everyone, list(side)) for side in zip(*dates, strict=True))
        authors = np.array([[everyone[side, AUTHORS].sum() for side in date] for date in dates])
        precision = np.sqrt(1 / (1 / np.maximum(authors, 1)).sum(axis=1))
        return {name: precision * np.abs(_scaled(name, after[name]) - _scaled(name, before[name])) for name in before}

    before, after, can_be_judged = periods.around_event()
    values = measures_over(everyone, [before, after])
    p_values = _p_values(sizes([(before, after), *periods.dates()])) if can_be_judged else {}
    same, n_posts = measures_over(stayers, [before, after]), everyone[after, POSTS].sum()
    newcomers = 1 - stayers[after, POSTS].sum() / n_posts if n_posts else np.nan
    changes = {
        measure: BeforeAndAfter(
            was, became, p_values.get(measure, np.nan), same[measure][0], same[measure][1], newcomers
        )
        for measure, (was, became) in values.items()
    }
    return changes | {ANY: BeforeAndAfter(np.nan, np.nan, p_values.get(ANY, np.nan), np.nan, np.nan, newcomers)}


def _p_values(sizes: dict[Name, np.ndarray]) -> dict[Name, float]:
    """From the sizes of each measure's change: at the event, and then at every date, the event's included.

    ANY's size at a date is the largest of the measures', each in units of its own median.
    """
    judged = {name: own for name, own in sizes.items() if own[0] >= 0 and np.sum(own[1:] >= 0) >= FEWEST_DATES}
    if scaled := [own / usual for own in judged.values() if (usual := np.nanmedian(own[1:])) > 0]:
        judged[ANY] = np.fmax.reduce(scaled)
    return {name: np.sum(own[1:] >= own[0]) / np.sum(own[1:] >= 0) for name, own in judged.items()}


def _scaled(measure: Name, values: np.ndarray) -> np.ndarray:
    return values if MEASURES[measure].is_share else np.log(values + 0.1)
