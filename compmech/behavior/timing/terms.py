"""The terms of the intensity, which is their weighted sum.

Terms of one family share a strength. Those of one block share the factors for the time since the last post, and the
chances of whom a post addresses.
"""

from typing import NamedTuple

import numpy as np

STEADY, POST_LEVEL, MENTION_LEVEL, PRESENCE, SELF, SOCIAL = range(6)
N_FAMILIES = 6
BACKGROUND, PRESENT, BURST, ANSWER = range(4)  # PRESENT: more posts after a mention that are no answers to it
N_BLOCKS = 4
# A trace fades in real time or in clock time, or it tells the level of the day, as in a gamma-Poisson model whose prior
# is worth so many minutes, or so many of the author's events.
REAL, CLOCK, TODAY, TODAY_BY_EVENTS = range(4)
POST, MENTION = 1, 2  # bits

# All in minutes.
PHASE_ENDS = np.array([10.0, 40.0, 160.0, 640.0, np.inf])  # since the last post
GAP_EDGES = np.array([0, 1 / 30, 1 / 8, 1 / 2, 1, 2, 4, 8, 16, 32, 64])  # likewise
LAG_EDGES = np.append(0, 2.0 ** np.arange(-2, 15))  # since a mention: from 15 seconds to 11 days
N_PHASES, N_GAPS, N_LAGS = len(PHASE_ENDS), len(GAP_EDGES) - 1, len(LAG_EDGES) - 1
# How far answers follow the author's clock. One that comes at once shows that they were there; a late one waits.
BY_CLOCK = np.clip(np.log2(LAG_EDGES[1:] / 16) / 4, 0, 0.9)
CLOSED_WEIGHT = 0.1  # what a mention counts for once its author has been written to; few are answered twice


class Traces(NamedTuple):
    """The terms that an event raises, and that then fade."""

    term: np.ndarray
    fade: np.ndarray  # its way of fading
    raised_by: np.ndarray
    reset_by: np.ndarray
    pace: np.ndarray  # by way of fading
    minutes: np.ndarray  # likewise: the time in which it fades by e, or the prior's worth


_QUICK = [(REAL, minutes) for minutes in (1, 4, 16, 64)]
_TODAY = [(TODAY, 20), (TODAY, 500), (TODAY_BY_EVENTS, 1)]
_HOURS = [(CLOCK, 256)]
_TRACES = [
    (family, fade, raised_by, reset_by)
    for family, raised_by, reset_by, fades in (
        (POST_LEVEL, POST, 0, [*_TODAY, *_HOURS, (CLOCK, 1024), (CLOCK, 4096), (CLOCK, 16384), (CLOCK, 65536)]),
        (POST_LEVEL, POST, POST, _HOURS),
        (MENTION_LEVEL, MENTION, 0, [*_TODAY, (CLOCK, 4096), (CLOCK, 16384)]),
        (PRESENCE, MENTION, 0, [*_QUICK, (REAL, 256), *_HOURS, (CLOCK, 1024)]),
        (PRESENCE, MENTION, POST | MENTION, _QUICK + _HOURS),
        (SELF, POST, 0, _QUICK),
        (SELF, POST, POST, _QUICK),
    )
    for fade in fades
]
_FADES = sorted({fade for _, fade, _, _ in _TRACES})

# In order: the constant, the rest of the cohort, the traces, the bins of the gap since a post, and those of the lag.
CONSTANT, CROWD, FIRST_TRACE = range(3)
FAMILY = np.array([STEADY, STEADY, *(row[0] for row in _TRACES), *[SELF] * N_GAPS, *[SOCIAL] * N_LAGS])
N_TERMS, N_TRACES, N_FADES = len(FAMILY), len(_TRACES), len(_FADES)
FIRST_GAP, FIRST_LAG = N_TERMS - N_LAGS - N_GAPS, N_TERMS - N_LAGS
BLOCK = np.maximum(FAMILY - MENTION_LEVEL, BACKGROUND)
# Block b has the terms BLOCK_BOUNDS[b]:BLOCK_BOUNDS[b + 1]. Unsigned, so that kernels need not check for negative ones.
BLOCK_BOUNDS = np.searchsorted(BLOCK, np.arange(N_BLOCKS + 1)).astype(np.uint64)
FAMILY_BOUNDS = np.searchsorted(FAMILY, np.arange(N_FAMILIES + 1)).astype(np.uint64)
TRACES = Traces(
    term=np.arange(FIRST_TRACE, FIRST_GAP),
    fade=np.array([_FADES.index(fade) for _, fade, _, _ in _TRACES], np.uint64),
    raised_by=np.array([event for _, _, event, _ in _TRACES]),
    reset_by=np.array([events for _, _, _, events in _TRACES]),
    pace=np.array([pace for pace, _ in _FADES]),
    minutes=np.array([minutes for _, minutes in _FADES], float),
)
