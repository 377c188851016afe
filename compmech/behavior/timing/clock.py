"""A user's clock: how much each minute of the week counts, and how much "clock time" has passed by any moment."""

import math
from typing import NamedTuple

import numpy as np

from compmech.compiled import kernel, kernel_part

DAY, WEEK = 1440, 10080
_EPOCH_WEEKDAY = 3  # 1970 began on a Thursday
_STRENGTHS = np.array([3.0, 10.0, 30.0, 100.0, 300.0, 3000.0])  # how many posts the cohort's profile may count for
_STRENGTH_PRIOR = np.log(np.array([0.02, 0.08, 0.3, 0.3, 0.2, 0.1]))


class Timeline(NamedTuple):
    """The UTC minutes in which posts could be seen, as stretches that each have one offset from UTC."""

    starts: np.ndarray
    ends: np.ndarray
    offsets: np.ndarray


class Profile(NamedTuple):
    """Relative rates, each with a mean of 1."""

    hours: np.ndarray
    weekdays: np.ndarray
    minutes: np.ndarray  # past the hour


class Moments(NamedTuple):
    """Where some minutes lie on a timeline."""

    seen: np.ndarray  # the timeline's minutes before each
    clock: np.ndarray  # the same in clock time, in which a minute counts as much as its rate
    rate: np.ndarray
    day: np.ndarray  # the local date, as a number
    day_so_far: np.ndarray  # the clock time since midnight
    day_total: np.ndarray


def flat_profile() -> Profile:
    return Profile(np.ones(24), np.ones(7), np.ones(60))


@kernel
def local_minutes(minutes: np.ndarray, timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """Those of the ascending `minutes` that lie on the timeline; and the same on the wall clock, from a Monday."""
    kept, local = np.zeros(len(minutes), np.int64), np.zeros(len(minutes), np.int64)
    n_kept = stretch = 0
    for minute in minutes:
        while stretch < len(timeline.ends) and minute >= timeline.ends[stretch]:
            stretch += 1
        if stretch < len(timeline.ends) and minute >= timeline.starts[stretch]:
            kept[n_kept], local[n_kept] = minute, minute + timeline.offsets[stretch] + _EPOCH_WEEKDAY * DAY
            n_kept += 1
    return kept[:n_kept], local[:n_kept]


@kernel
def count_times(local: np.ndarray) -> Profile:
    """Posts by hour, weekday and minute past the hour. A burst is one occasion, so later posts of it count less."""
    hours, weekdays, minutes = np.zeros(24), np.zeros(7), np.zeros(60)
    in_hour = in_day = 0
    for i in range(len(local)):
        in_hour = in_hour + 1 if i and local[i] // 60 == local[i - 1] // 60 else 1
        in_day = in_day + 1 if i and local[i] // DAY == local[i - 1] // DAY else 1
        hours[local[i] // 60 % 24] += 1 / in_hour**2
        weekdays[local[i] // DAY % 7] += 1 / in_day / in_hour
        minutes[local[i] % 60] += 1 / in_hour
    return Profile(hours, weekdays, minutes)


@kernel_part
def _shrunk(counts: np.ndarray, usual: np.ndarray, spread: float) -> np.ndarray:
    """The posterior mean under Dirichlet priors of several strengths around `usual`. A share `spread` of each
    count goes to either neighbour."""
    n, total = len(counts), 0.0
    for count in counts:
        total += count
    weights, best = np.zeros(len(_STRENGTHS)), -np.inf
    for j in range(len(weights)):
        weights[j] = _STRENGTH_PRIOR[j] + math.lgamma(_STRENGTHS[j]) - math.lgamma(_STRENGTHS[j] + total)
        for i in range(n):
            if counts[i]:
                prior = _STRENGTHS[j] * usual[i] / n
                weights[j] += math.lgamma(prior + counts[i]) - math.lgamma(prior)
        best = max(best, weights[j])
    own = whole = 0.0
    for j in range(len(weights)):
        own += math.exp(weights[j] - best) / (_STRENGTHS[j] + total)
        whole += math.exp(weights[j] - best)
    rates, per_count = np.zeros(n), own / whole
    for i in range(n):
        smoothed = counts[i] + spread * (counts[i - 1] + counts[(i + 1) % n] - 2 * counts[i])
        rates[i] = n * per_count * smoothed + (1 - per_count * total) * usual[i]
    return rates


@kernel
def own_profile(local: np.ndarray, cohort: Profile) -> Profile:
    """The minutes past the hour stay the cohort's: few users have the posts to show their own."""
    counts = count_times(local)
    return Profile(
        _shrunk(counts.hours, cohort.hours, 0.25 / (1 + len(local) / 1000)),
        _shrunk(counts.weekdays, cohort.weekdays, 0.0),
        cohort.minutes,
    )


@kernel_part
def _running_totals(rates: np.ndarray) -> np.ndarray:
    totals = np.zeros(len(rates) + 1)
    for i in range(len(rates)):
        totals[i + 1] = totals[i] + rates[i]
    return totals


@kernel_part
def _clock_time(local: int, profile: Profile, totals: Profile) -> tuple[float, float]:
    """From the first Monday to a minute's midnight, and from there to the minute."""
    weekday, hour = local // DAY % 7, local // 60 % 24
    today = 60 * totals.hours[hour] + profile.hours[hour] * totals.minutes[local % 60]
    return local // WEEK * WEEK + DAY * totals.weekdays[weekday], profile.weekdays[weekday] * today


@kernel_part
def locate(minutes: np.ndarray, timeline: Timeline, profile: Profile) -> Moments:
    """`minutes` ascend. One that lies off the timeline is put at the last moment before it that does not."""
    n, (starts, ends, offsets) = len(minutes), timeline
    found = Moments(np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n))
    totals = Profile(
        _running_totals(profile.hours), _running_totals(profile.weekdays), _running_totals(profile.minutes)
    )
    stretch, seen_before, clock_before = 0, 0.0, 0.0
    for i in range(n):
        while True:
            shift = offsets[stretch] + _EPOCH_WEEKDAY * DAY
            minute = max(starts[stretch], min(minutes[i], ends[stretch]))
            midnight, today = _clock_time(minute + shift, profile, totals)
            first_midnight, first_day = _clock_time(starts[stretch] + shift, profile, totals)
            seen = seen_before + (minute - starts[stretch])
            clock = clock_before + (midnight - first_midnight) + (today - first_day)
            if stretch + 1 == len(starts) or minutes[i] < starts[stretch + 1]:
                break
            stretch, seen_before, clock_before = stretch + 1, seen, clock
        local = minute + shift
        of_day = profile.weekdays[local // DAY % 7]
        found.seen[i], found.clock[i] = seen, clock
        found.rate[i] = of_day * profile.hours[local // 60 % 24] * profile.minutes[local % 60]
        found.day[i], found.day_so_far[i], found.day_total[i] = local // DAY, today, DAY * of_day
    return found
