"""An author's clock: their relative rate in each minute of the week, and its integral, which is "clock time".

The rate has a mean of 1, so clock time runs fast in the author's usual hours, and nearly stands still while they sleep.
"""

import math
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.histories import Events
from compmech.behavior.timing.timeline import DAY, WEEK, Timeline, Timelines
from compmech.compiled import integer, kernel, kernel_part, kernel_step

_FROM_MONDAY = 3 * DAY  # 1970 began on a Thursday
_CELL = 10  # minutes; the week has a rate for each cell
_HOUR_CELLS, _DAY_CELLS, _WEEK_CELLS = 60 // _CELL, DAY // _CELL, WEEK // _CELL
# Mixtures of Dirichlet priors: [_CONCENTRATION in posts or prior _CHANCE, component].
# Authors differ widely in their hours and weekdays, which are coarse, and seldom in the finer patterns.
_CONCENTRATION, _CHANCE = range(2)
_COARSE_PRIORS = np.array([[3, 10, 30, 100, 300, 3000], [0.02, 0.08, 0.3, 0.3, 0.2, 0.1]])
_FINE_PRIORS = np.array([[30, 100, 300, 1000, 3000, 1e5], [0.002, 0.008, 0.02, 0.07, 0.2, 0.7]])
_WEEKEND_PRIORS = _FINE_PRIORS * np.array([[0.3], [1.0]])
_BEFORE, _WITHIN = range(2)
_REAL_TIME, _CLOCK_TIME = range(2)
_SPREAD, _SPREAD_POSTS = 0.25, 1000  # the share of an hour's posts that goes to each neighbour; halved at so many


class Profile(NamedTuple):
    """Relative rates, each with a mean of 1."""

    hours: np.ndarray  # [24]
    weekdays: np.ndarray  # [7], from Monday
    minutes: np.ndarray  # [60], past the hour


class Clock(NamedTuple):
    timeline: Timeline
    weekly: np.ndarray  # [cell + 1]: the clock time from Monday's midnight to the cell's start
    in_cell: np.ndarray  # [minute past the hour, _BEFORE or _WITHIN it]: that part of its cell's clock time
    origins: np.ndarray  # [stretch, _REAL_TIME or _CLOCK_TIME]: what to add to join the stretch to those before it


class Position(NamedTuple):
    """A moment on a timeline. All but the day are in minutes."""

    real_time: float  # since the timeline began, without its outages
    clock_time: float  # the same in clock time
    day: int  # the local date, as a number
    today: float  # the clock time since midnight
    whole_day: float  # the clock time from midnight to midnight


@kernel_part
def timeline_at(timelines: Timelines, author: int) -> Timeline:
    first, stop, (starts, ends, offsets) = timelines.first[author], timelines.stop[author], timelines.stretches
    return Timeline(starts[first:stop], ends[first:stop], offsets[first:stop])


@kernel_step
def _stretch_at(starts: np.ndarray, moment: float) -> int:
    low, high = 0, len(starts)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if starts[middle] <= moment else (low, middle)
    return low


@kernel_part
def local_minutes(seconds: np.ndarray, timeline: Timeline, until: int) -> np.ndarray:
    """The ascending `seconds` that are before the minute `until`, as wall-clock minutes counted from a Monday."""
    local, n = np.zeros(len(seconds), np.int64), 0
    while n < len(seconds) and seconds[n] // 60 < until:
        local[n] = seconds[n] // 60 + timeline.offsets[_stretch_at(timeline.starts, seconds[n] / 60)] + _FROM_MONDAY
        n += 1
    return local[:n]


@kernel_part
def _count_times(local: np.ndarray) -> Profile:
    """A burst is one occasion, so the nth active minute of an hour, or of a day, counts for 1/n."""
    hours, weekdays, minutes = np.zeros(24), np.zeros(7), np.zeros(60)
    in_hour = in_day = 0
    for i in range(len(local)):
        if i == 0 or local[i] != local[i - 1]:
            in_hour = in_hour + 1 if i and local[i] // 60 == local[i - 1] // 60 else 1
            in_day = in_day + 1 if i and local[i] // DAY == local[i - 1] // DAY else 1
            hours[local[i] // 60 % 24] += 1 / in_hour
            weekdays[local[i] // DAY % 7] += 1 / in_day / in_hour
            minutes[local[i] % 60] += 1 / in_hour
    return Profile(hours, weekdays, minutes)


@kernel
def count_times(posts: Events, timelines: Timelines, counts: Profile) -> None:
    """Fill `counts`, whose arrays have a first axis of authors."""
    for author in range(len(timelines.ends)):
        seconds = posts.seconds[posts.bounds[author] : posts.bounds[author + 1]]
        own = _count_times(local_minutes(seconds, timeline_at(timelines, author), timelines.ends[author]))
        for part in range(len(own)):
            for i in range(len(own[part])):
                counts[part][author, i] = own[part][i]


@kernel_step
def _log_rising(base: float, count: float) -> float:
    """log Γ(base + count) - log Γ(base). For a small whole count, a product is far quicker."""
    if count > 12 or count != int(count):
        return math.lgamma(base + count) - math.lgamma(base)
    product = 1.0
    for step in range(int(count)):
        product *= base + step
    return math.log(product)


@kernel_part
def _shrunk_rates(counts: np.ndarray, usual: np.ndarray, priors: np.ndarray, spread: float) -> np.ndarray:
    """The posterior mean of the relative rates, under a mixture of Dirichlet priors around `usual`. A share `spread` of
    each count goes to either neighbour."""
    n, total, n_components = len(counts), 0.0, priors.shape[1]
    log_likelihoods, best = np.zeros(n_components), -np.inf
    for i in range(n):
        if counts[i]:
            total += counts[i]
            for j in range(n_components):
                log_likelihoods[j] += _log_rising(priors[_CONCENTRATION, j] * usual[i] / n, counts[i])
    if not total:
        return usual
    for j in range(n_components):
        log_likelihoods[j] -= _log_rising(priors[_CONCENTRATION, j], total)
        best = max(best, log_likelihoods[j])
    own = whole = 0.0
    for j in range(n_components):
        posterior = priors[_CHANCE, j] * math.exp(log_likelihoods[j] - best)
        own, whole = own + posterior / (priors[_CONCENTRATION, j] + total), whole + posterior
    rates, per_count = np.zeros(n), own / whole
    for i in range(n):
        rates[i] = n * per_count * counts[i] + (1 - per_count * total) * usual[i]
    for i in range(n if spread else 0):
        rates[i] += n * per_count * spread * (counts[i - 1] + counts[(i + 1) % n] - 2 * counts[i])
    return rates


@kernel_part
def _count_occasions(local: np.ndarray, width: int, n_places: int, first_day: int, stop_day: int) -> np.ndarray:
    """How many stretches of `width` minutes hold a post on those weekdays, by their place in a cycle of `n_places`."""
    counts = np.zeros(n_places)
    for i in range(len(local)):
        if first_day <= local[i] // DAY % 7 < stop_day and (i == 0 or local[i] // width != local[i - 1] // width):
            counts[local[i] // width % n_places] += 1
    return counts


@kernel_part
def _weekly_rates(local: np.ndarray, hours: np.ndarray, weekdays: np.ndarray, in_hour: np.ndarray) -> np.ndarray:
    """[cell of the week]. From coarse to fine, each pattern is shrunk toward what the coarser ones give."""
    daily, own_day, weekly = np.zeros(_DAY_CELLS), np.zeros(_DAY_CELLS), np.zeros(_WEEK_CELLS)
    first, weekend, stop = integer(0), integer(5), integer(7)
    for cell in range(_DAY_CELLS):
        daily[cell] = hours[cell // _HOUR_CELLS] * in_hour[cell % _HOUR_CELLS]
    daily = _shrunk_rates(_count_occasions(local, integer(_CELL), len(daily), first, stop), daily, _FINE_PRIORS, 0.0)
    for low, high in ((first, weekend), (weekend, stop)):
        own_hours, total = (
            _shrunk_rates(_count_occasions(local, integer(60), len(hours), low, high), hours, _WEEKEND_PRIORS, 0.0),
            0.0,
        )
        for hour in range(24):
            change = own_hours[hour] / hours[hour]
            for cell in range(hour * _HOUR_CELLS, (hour + 1) * _HOUR_CELLS):
                own_day[cell] = daily[cell] * change
                total += own_day[cell]
        for weekday in range(low, high):
            rates, level = weekly[weekday * _DAY_CELLS :], weekdays[weekday] * _DAY_CELLS / total
            for cell in range(_DAY_CELLS):
                rates[cell] = level * own_day[cell]
    return _shrunk_rates(_count_occasions(local, integer(_CELL), len(weekly), first, stop), weekly, _FINE_PRIORS, 0.0)


@kernel_part
def own_clock(local: np.ndarray, cohort: Profile, timeline: Timeline) -> Clock:
    """From the `local` minutes of the author's posts. Their hours, weekdays and minutes are shrunk to the cohort's."""
    counts = _count_times(local)
    hours = _shrunk_rates(counts.hours, cohort.hours, _COARSE_PRIORS, _SPREAD / (1 + len(local) / _SPREAD_POSTS))
    weekdays = _shrunk_rates(counts.weekdays, cohort.weekdays, _COARSE_PRIORS, 0.0)
    minutes = _shrunk_rates(counts.minutes, cohort.minutes, _FINE_PRIORS, 0.0)
    in_hour, in_cell = np.zeros(_HOUR_CELLS), np.zeros((60, 2))
    for minute in range(60):
        in_cell[minute, _BEFORE], in_cell[minute, _WITHIN] = in_hour[minute // _CELL], minutes[minute] / _CELL
        in_hour[minute // _CELL] += minutes[minute] / _CELL
    for minute in range(60):
        in_cell[minute, _BEFORE] /= in_hour[minute // _CELL]
        in_cell[minute, _WITHIN] /= in_hour[minute // _CELL]
    rates, totals = _weekly_rates(local, hours, weekdays, in_hour), np.zeros(_WEEK_CELLS + 1)
    total = 0.0
    for cell in range(_WEEK_CELLS):
        total += _CELL * rates[cell]
        totals[cell + 1] = total

    clock, real_time, clock_time = Clock(timeline, totals, in_cell, np.zeros((len(timeline.ends), 2))), 0.0, 0.0
    for stretch in range(len(timeline.ends)):
        begins = _on_stretch(clock, stretch, float(timeline.starts[stretch]))
        clock.origins[stretch, _REAL_TIME] = real_time - begins.real_time
        clock.origins[stretch, _CLOCK_TIME] = clock_time - begins.clock_time
        ends = _on_stretch(clock, stretch, float(timeline.ends[stretch]))
        real_time, clock_time = ends.real_time, ends.clock_time
    return clock


@kernel_step
def _on_stretch(clock: Clock, stretch: int, moment: float) -> Position:
    minute = np.uint64(int(moment) + clock.timeline.offsets[stretch] + _FROM_MONDAY)
    day, of_day = minute // np.uint64(DAY), minute % np.uint64(DAY)
    midnight, past_hour = int(day % np.uint64(7)) * _DAY_CELLS, of_day % np.uint64(60)
    cell, weekly = midnight + int(of_day // np.uint64(_CELL)), clock.weekly
    part = clock.in_cell[past_hour, _BEFORE] + (moment - int(moment)) * clock.in_cell[past_hour, _WITHIN]
    this_week = weekly[cell] + part * (weekly[cell + 1] - weekly[cell])
    return Position(
        clock.origins[stretch, _REAL_TIME] + moment,
        clock.origins[stretch, _CLOCK_TIME] + int(day // np.uint64(7)) * WEEK + this_week,
        integer(day),
        this_week - weekly[midnight],
        weekly[midnight + _DAY_CELLS] - weekly[midnight],
    )


@kernel_step
def locate(clock: Clock, moment: float) -> Position:
    """A moment in an outage is put at the outage's start, and one outside the timeline at its nearer end."""
    starts, ends, _ = clock.timeline
    stretch = _stretch_at(starts, moment)
    return _on_stretch(clock, stretch, max(float(starts[stretch]), min(moment, float(ends[stretch]))))
