"""The terms x_k(t) of the intensity, which is their weighted sum.

The terms of one family share a strength s. Those of one block share the factors φ for the time since the last post,
and the likelihood m of whom a post addresses.
"""

from typing import NamedTuple

import numpy as np

N_FAMILIES, N_BLOCKS = 6, 4
STEADY_FAMILY, POST_LEVEL_FAMILY, MENTION_LEVEL_FAMILY, PRESENCE_FAMILY, BURST_FAMILY, ANSWER_FAMILY = range(N_FAMILIES)
BACKGROUND, PRESENCE, BURST, ANSWER = range(N_BLOCKS)  # presence is more posts after a mention that do not answer it
_BLOCK_OF_FAMILY = np.array([BACKGROUND, BACKGROUND, BACKGROUND, PRESENCE, BURST, ANSWER])

# How a trace decays. REAL and CLOCK are exponential, in real time or in the author's clock time. The other two estimate
# today's level as a gamma-Poisson model would: today's events over the clock time since midnight, plus a prior that is
# worth so many minutes (TODAY) or so many of the author's mean gaps between events (TODAY_BY_EVENTS).
REAL, CLOCK, TODAY, TODAY_BY_EVENTS = range(4)
POST, MENTION = 1, 2  # the kinds of event, as bits

# All in minutes.
PHASE_ENDS = np.array([10.0, 40.0, 160.0, 640.0, np.inf])  # a phase is a range of the time since the last post
GAP_EDGES = np.array([0, 1 / 30, 1 / 8, 1 / 2, 1, 2, 4, 8, 16, 32, 64])  # a gap is that time itself
LAG_EDGES = np.append(0, 2.0 ** np.arange(-2, 15))  # a lag is the time since a mention: from 15 seconds to 11 days
N_PHASES, N_GAPS, N_LAGS = len(PHASE_ENDS), len(GAP_EDGES) - 1, len(LAG_EDGES) - 1
# [lag]: how far answers follow the author's clock. A quick one comes at any hour, and a slow one at their usual hours.
BY_CLOCK = np.clip(np.log2(LAG_EDGES[1:] / 16) / 4, 0, 0.9)
CLOSED_WEIGHT = 0.1  # what a mention counts for once its author has been written to; few are answered twice


class Decays(NamedTuple):
    """[decay]: the distinct ways in which traces fade."""

    kind: np.ndarray  # REAL, CLOCK, TODAY or TODAY_BY_EVENTS
    scale: np.ndarray  # the minutes in which it falls to 1/e, or the prior's worth


class Traces(NamedTuple):
    """[trace]: the terms that an event raises and that then fade, as the kernels of a Hawkes process do."""

    term: np.ndarray
    decay: np.ndarray  # its place in DECAYS
    raised_by: np.ndarray  # POST or MENTION
    reset_by: np.ndarray  # the kinds of event that first set it to 0, so that only the latest event counts


_QUICK = [(REAL, minutes) for minutes in (1, 4, 16, 64)]
_TODAY = [(TODAY, 20), (TODAY, 500), (TODAY_BY_EVENTS, 1)]
_HOURS = [(CLOCK, 256)]
_TRACES = [
    (family, decay, raised_by, reset_by)
    for family, raised_by, reset_by, decays in (
        (POST_LEVEL_FAMILY, POST, 0, [*_TODAY, *_HOURS, (CLOCK, 1024), (CLOCK, 4096), (CLOCK, 16384), (CLOCK, 65536)]),
        (POST_LEVEL_FAMILY, POST, POST, _HOURS),
        (MENTION_LEVEL_FAMILY, MENTION, 0, [*_TODAY, (CLOCK, 4096), (CLOCK, 16384)]),
        (PRESENCE_FAMILY, MENTION, 0, [*_QUICK, (REAL, 256), *_HOURS, (CLOCK, 1024)]),
        (PRESENCE_FAMILY, MENTION, POST | MENTION, _QUICK + _HOURS),
        (BURST_FAMILY, POST, 0, _QUICK),
        (BURST_FAMILY, POST, POST, _QUICK),
    )
    for decay in decays
]
_TRACE_FAMILIES, _TRACE_DECAYS, _RAISED_BY, _RESET_BY = zip(*_TRACES, strict=True)
_DECAYS = sorted(set(_TRACE_DECAYS))

# The terms, in order: the clock alone, the crowd, the traces, the bins of the gap, and the bins of the lag.
CONSTANT, CROWD, FIRST_TRACE = range(3)
FAMILY = np.array([STEADY_FAMILY, STEADY_FAMILY, *_TRACE_FAMILIES, *[BURST_FAMILY] * N_GAPS, *[ANSWER_FAMILY] * N_LAGS])
BLOCK = _BLOCK_OF_FAMILY[FAMILY]  # both are [term]
N_TERMS, N_TRACES, N_DECAYS = len(FAMILY), len(_TRACES), len(_DECAYS)
FIRST_GAP, FIRST_LAG = N_TERMS - N_LAGS - N_GAPS, N_TERMS - N_LAGS
# Block b has the terms BLOCK_BOUNDS[b]:BLOCK_BOUNDS[b + 1]. Unsigned, so that kernels skip the check for a sign.
BLOCK_BOUNDS = np.searchsorted(BLOCK, np.arange(N_BLOCKS + 1)).astype(np.uint64)
FAMILY_BOUNDS = np.searchsorted(FAMILY, np.arange(N_FAMILIES + 1)).astype(np.uint64)
DECAYS = Decays(kind=np.array([kind for kind, _ in _DECAYS]), scale=np.array([scale for _, scale in _DECAYS], float))
TRACES = Traces(
    term=np.arange(FIRST_TRACE, FIRST_GAP),
    decay=np.array([_DECAYS.index(decay) for decay in _TRACE_DECAYS], np.uint64),
    raised_by=np.array(_RAISED_BY),
    reset_by=np.array(_RESET_BY),
)
