"""The terms' integrals over an interval without events, in closed form."""

import math
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing import terms
from compmech.behavior.timing.clock import Clock, Position, locate
from compmech.behavior.timing.terms import DECAYS, FIRST_GAP, FIRST_TRACE, N_DECAYS, N_GAPS, N_LAGS, N_TRACES, TRACES
from compmech.behavior.timing.timeline import DAY
from compmech.compiled import kernel_step

_SMALL = 0.01  # below this, a power series is as exact as the function, and quicker
# [decay]: it is of the same kind as the next, with a quarter of the scale.
_IS_4_TIMES_AS_FAST = np.append((np.diff(DECAYS.kind) == 0) & (DECAYS.scale[1:] == 4 * DECAYS.scale[:-1]), False)
# [event, trace]: 1 where the event leaves the trace standing, and 1 where it raises the trace.
_EVENTS = np.arange(max(terms.POST, terms.MENTION) + 1)[:, None]
_KEEPS, _RAISES = 1.0 * ((TRACES.reset_by & _EVENTS) == 0), 1.0 * (TRACES.raised_by == _EVENTS)
_PER_GAP_MINUTE = 1 / np.diff(terms.GAP_EDGES)
_PER_REAL_MINUTE, _PER_CLOCK_MINUTE = np.array([1 - terms.BY_CLOCK, terms.BY_CLOCK]) / np.diff(terms.LAG_EDGES)


class Heights(NamedTuple):
    """One author's traces as they stand."""

    now: np.ndarray  # [trace]
    later: np.ndarray  # [trace]: at the end of the interval last integrated
    rises: np.ndarray  # [trace]: what an event adds
    spent: np.ndarray  # [decay]: the integral over that interval, for a height of 1
    left: np.ndarray  # [decay]: the part of a height that outlasts it
    spacing: float  # the mean minutes between the author's events


class Ages(NamedTuple):
    """One author's mentions as they pass the edges of the lag's bins."""

    moments: np.ndarray  # [mention]
    weights: np.ndarray  # [mention]: 1, or less once the mention is closed
    n_older: np.ndarray  # [edge]: how many have passed it
    weight_older: np.ndarray  # [edge]: the sum of their weights
    next_passing: np.ndarray  # [edge]: the moment at which another does; it may start as any earlier moment


@kernel_step
def integrate_traces(here: Position, there: Position, gap: float, heights: Heights, out: np.ndarray) -> None:
    """Fill `out[term]` for the constant, the traces, and the bins of the gap since the last post, `gap` at first."""
    minutes, clock_minutes = there.real_time - here.real_time, max(there.clock_time - here.clock_time, 0.0)
    is_same_day, spent = here.day == there.day, 0.0
    today = clock_minutes if is_same_day else min(clock_minutes, here.whole_day - here.today)
    for decay in range(N_DECAYS - 1, -1, -1):
        kind, scale = DECAYS.kind[decay], DECAYS.scale[decay]
        if kind >= terms.TODAY:  # the integral of 1 / (the prior's worth + the clock time since midnight)
            x = today / (scale * (heights.spacing if kind == terms.TODAY_BY_EVENTS else 1.0) + here.today)
            spent = x * (1 - x * (1 / 2 - x * (1 / 3 - x / 4))) if x < _SMALL else math.log(1 + x)
            left = 1.0 if is_same_day else 0.0
        else:  # 1 - exp(-x)
            if _IS_4_TIMES_AS_FAST[decay]:  # then exp(-x) is the fourth power of the one just found
                spent *= 2 - spent
                spent *= 2 - spent
            else:
                x = (minutes if kind == terms.REAL else clock_minutes) / scale
                spent = x * (1 - x * (1 / 2 - x * (1 / 6 - x / 24))) if x < _SMALL else 1 - math.exp(-min(x, 40.0))
            left = 1 - spent
        heights.spent[decay], heights.left[decay] = spent, left
    out[terms.CONSTANT] = clock_minutes / DAY
    for trace in range(N_TRACES):
        height, decay = heights.now[trace], TRACES.decay[trace]
        out[FIRST_TRACE + trace], heights.later[trace] = height * heights.spent[decay], height * heights.left[decay]
    for i in range(N_GAPS):
        overlap = min(gap + minutes, terms.GAP_EDGES[i + 1]) - max(gap, terms.GAP_EDGES[i])
        out[FIRST_GAP + i] = overlap * _PER_GAP_MINUTE[i] if overlap > 0 else 0.0


@kernel_step
def fade(heights: Heights) -> None:
    """To the end of the interval last integrated."""
    for trace in range(len(heights.now)):
        heights.now[trace] = heights.later[trace] if heights.later[trace] > 1e-15 else 0.0  # denormal numbers are slow


@kernel_step
def rise(heights: Heights, event: int) -> None:
    """At a POST or a MENTION."""
    for trace in range(len(heights.now)):
        heights.now[trace] = _KEEPS[event, trace] * heights.now[trace] + _RAISES[event, trace] * heights.rises[trace]


@kernel_step
def in_lag(lag: int, minutes: float, clock_minutes: float) -> float:
    """The integral of that bin's term, for a mention that spends so long in it."""
    return _PER_REAL_MINUTE[lag] * minutes + _PER_CLOCK_MINUTE[lag] * clock_minutes


@kernel_step
def integrate_lags(clock: Clock, here: Position, there: Position, to: float, ages: Ages, out: np.ndarray) -> None:
    """Fill `out[lag]`, and move `ages` on to the moment `to`.

    Each mention is first taken to stay in its bin. For one that passes an edge, the time after that is then moved on.
    """
    for lag in range(len(out)):
        in_bin = ages.weight_older[lag] - ages.weight_older[lag + 1]
        out[lag] = in_bin * in_lag(lag, there.real_time - here.real_time, there.clock_time - here.clock_time)
    for edge in range(N_LAGS + 1):
        if ages.next_passing[edge] >= to:
            continue
        older, age, minutes, clock_minutes = ages.n_older[edge], terms.LAG_EDGES[edge], 0.0, 0.0
        while older < len(ages.moments) and ages.moments[older] + age < to:
            passes, weight = locate(clock, ages.moments[older] + age), ages.weights[older]
            minutes += weight * (there.real_time - passes.real_time)
            clock_minutes += weight * (there.clock_time - passes.clock_time)
            ages.weight_older[edge] += weight
            older += 1
        ages.n_older[edge] = older
        ages.next_passing[edge] = ages.moments[older] + age if older < len(ages.moments) else np.inf
        if edge > 0:
            out[edge - 1] -= in_lag(edge - 1, minutes, clock_minutes)
        if edge < N_LAGS:
            out[edge] += in_lag(edge, minutes, clock_minutes)


@kernel_step
def close(ages: Ages, mention: int) -> None:
    """From here on, that mention counts for CLOSED_WEIGHT."""
    ages.weights[mention] = terms.CLOSED_WEIGHT
    for edge in range(N_LAGS + 1):
        if mention < ages.n_older[edge]:
            ages.weight_older[edge] -= 1 - terms.CLOSED_WEIGHT


@kernel_step
def mean_weight(ages: Ages, lag: int) -> float:
    """Of the mentions in that bin."""
    n = ages.n_older[lag] - ages.n_older[lag + 1]
    return (ages.weight_older[lag] - ages.weight_older[lag + 1]) / n if n else 1.0
