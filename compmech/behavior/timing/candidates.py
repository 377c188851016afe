"""The mentions that each post may answer: its parent, those from its addressees, or else all before it.

Few mentions are answered twice. So a post to someone closes their latest mention that is still open, and a closed
mention counts for less. The kernel is constant within a bin of the lag, so the mentions in one bin are handled as a
range, however many they are.
"""

import math
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.delays import N_DELAYS, add_delay
from compmech.behavior.timing.design import Closings, Design, values_of
from compmech.behavior.timing.histories import LINKED_ANSWER, TO_NOBODY, EventHistories, Events
from compmech.behavior.timing.terms import CLOSED_WEIGHT, FIRST_LAG, LAG_EDGES, N_LAGS
from compmech.compiled import kernel, kernel_step

_OPEN_RUNS = 4  # of the runs of a sender's open mentions, only the latest few count as open
# An amount is added to a range as two steps of a cumulative sum. The steps are whole multiples of 1 / _UNIT, so that no
# rounding error reaches the next author's mentions.
_UNIT = 2.0**24
_FIRST, _STOP = range(2)  # the ends of a range


class Candidates(NamedTuple):
    """Each post's candidates, as any number of ranges in a queue of mentions."""

    queue: np.ndarray  # the mentions' numbers: all of them by author and time, and then again by contact and time
    moments: np.ndarray  # [place in the queue]
    bounds: np.ndarray  # [post + 1]: of its ranges
    first: np.ndarray  # [range]
    stop: np.ndarray  # [range]
    weights: np.ndarray  # [range]: what each mention in it counts for
    is_linked: np.ndarray  # [post]: its one candidate stands whatever the lag
    by_addressee: np.ndarray  # [_FIRST or _STOP, addressee]: the range of their mentions before the post
    closings: Closings


class Answered(NamedTuple):
    """[mention]"""

    chance: np.ndarray  # that it was answered. Few are answered twice, so this is `answers`, up to 1
    answers: np.ndarray  # the expected number
    seconds: np.ndarray  # their delay, as a geometric mean: a few unlikely slow answers would sway a plain one


def candidates_of(histories: EventHistories) -> Candidates:
    posts, mentions, evidence = histories.posts, histories.mentions, histories.evidence
    n_mentions, known = len(mentions.seconds), np.flatnonzero(histories.senders >= 0)
    by_sender = known[np.argsort(histories.senders[known], kind="stable")]
    of_contact = n_mentions + np.searchsorted(
        histories.senders[by_sender], np.arange(len(histories.contact_authors) + 1)
    )
    queue = np.append(np.arange(n_mentions), by_sender)
    moments, (addressed, contacts) = mentions.moments[queue], histories.addressing

    def before(own: np.ndarray, bounds: np.ndarray, lists: np.ndarray) -> np.ndarray:
        """[_FIRST or _STOP, i]: the part of the queue's list `lists[i]` that is before the post `own[i]`."""
        ranges = np.array([bounds[lists], bounds[lists + 1]])
        _end_before(ranges, moments, posts.moments[own])
        return ranges

    may_answer_any, is_linked = evidence <= TO_NOBODY, evidence == LINKED_ANSWER
    for_any, linked = np.flatnonzero(may_answer_any), np.flatnonzero(is_linked)
    by_addressee, open_runs = (
        before(addressed, of_contact, contacts),
        np.zeros((2, len(addressed), _OPEN_RUNS), np.int64),
    )
    _find_open_runs(contacts, by_addressee, len(histories.contact_authors), open_runs)
    is_unlinked = ~is_linked[addressed]  # a linked answer closes a mention, but has its one candidate
    # The posts, their ranges, and a weight. An open mention is in both of the last two, and so counts for 1.
    kinds = [
        (for_any, before(for_any, mentions.bounds, posts.authors[for_any]), 1.0),
        (linked, histories.parents[linked] + [[0], [1]], 1.0),
        (addressed[is_unlinked], by_addressee[:, is_unlinked], CLOSED_WEIGHT),
        (np.repeat(addressed[is_unlinked], _OPEN_RUNS), open_runs[:, is_unlinked].reshape(2, -1), 1 - CLOSED_WEIGHT),
    ]
    owners = np.concatenate([own for own, _, _ in kinds])
    first, stop = np.hstack([ranges for _, ranges, _ in kinds])
    weights = np.concatenate([np.full(len(own), weight) for own, _, weight in kinds])
    order = np.argsort(owners, kind="stable")
    order = order[(first < stop)[order]]

    every_post, latest_open = np.arange(len(evidence) + 1), open_runs[_STOP, :, 0] - 1
    closes = latest_open >= 0
    closings = Closings(np.searchsorted(addressed[closes], every_post), queue[latest_open[closes]], may_answer_any)
    bounds = np.searchsorted(owners[order], every_post)
    return Candidates(
        queue, moments, bounds, first[order], stop[order], weights[order], is_linked, by_addressee, closings
    )


@kernel_step
def _search_back(moments: np.ndarray, first: int, stop: int, moment: float) -> int:
    """The first place in that range that is not before the `moment`. The search gallops back from `stop`."""
    step = 1
    while stop - step >= first and moments[stop - step] >= moment:
        stop, step = stop - step, 2 * step
    first = max(first, stop - step + 1)
    while first < stop:
        middle = (first + stop) // 2
        first, stop = (middle + 1, stop) if moments[middle] < moment else (first, middle)
    return stop


@kernel
def _end_before(ranges: np.ndarray, moments: np.ndarray, ends: np.ndarray) -> None:
    for i in range(len(ends)):
        ranges[_STOP, i] = _search_back(moments, ranges[_FIRST, i], ranges[_STOP, i], ends[i])


@kernel
def _find_open_runs(contacts: np.ndarray, by_addressee: np.ndarray, n_contacts: int, runs: np.ndarray) -> None:
    """Fill `runs[_FIRST or _STOP, addressee, run]` with the ranges of their open mentions, the latest first.

    Each contact has a stack of runs, as a linked list that ends in the empty run 0. A post pushes the mentions that
    have come since the last post to that contact, and then closes the latest one on the stack.
    """
    top, stacked = np.zeros(n_contacts, np.int64), np.zeros(n_contacts, np.int64)
    first, stop = np.zeros(len(contacts) + 1, np.int64), np.zeros(len(contacts) + 1, np.int64)
    below = np.zeros(len(contacts) + 1, np.int64)
    for i, contact in enumerate(contacts):
        first[i + 1], stop[i + 1] = max(stacked[contact], by_addressee[_FIRST, i]), by_addressee[_STOP, i]
        if first[i + 1] < stop[i + 1]:
            below[i + 1], top[contact], stacked[contact] = top[contact], i + 1, stop[i + 1]
        run = latest = top[contact]
        for place in range(_OPEN_RUNS):
            runs[_FIRST, i, place], runs[_STOP, i, place], run = first[run], stop[run], below[run]
        if latest:
            stop[latest] -= 1
            top[contact] = latest if first[latest] < stop[latest] else below[latest]


@kernel_step
def _split_by_lag(candidates: Candidates, post: int, i: int, moment: float, edges: np.ndarray) -> None:
    """Range `i`'s mentions in bin k are those from `edges[k + 1]` to `edges[k]`."""
    edges[0] = candidates.stop[i]
    for lag in range(N_LAGS):
        edges[lag + 1] = _search_back(candidates.moments, candidates.first[i], edges[lag], moment - LAG_EDGES[lag + 1])
    if candidates.is_linked[post]:
        edges[N_LAGS] = candidates.first[i]


@kernel
def count_candidates(design: Design, candidates: Candidates, posts: Events) -> None:
    """Multiply the values of the answer terms by the number of candidates in their bins."""
    edges, counts = np.zeros(N_LAGS + 1, np.int64), np.zeros(N_LAGS)
    for author in range(len(posts.bounds) - 1):
        values = values_of(design, author)
        for post in range(posts.bounds[author], posts.bounds[author + 1]):
            for i in range(candidates.bounds[post], candidates.bounds[post + 1]):
                _split_by_lag(candidates, post, i, posts.moments[post], edges)
                for lag in range(N_LAGS):
                    counts[lag] += candidates.weights[i] * (edges[lag] - edges[lag + 1])
            for lag in range(N_LAGS):
                values[FIRST_LAG + lag, post - posts.bounds[author]] *= counts[lag]
                counts[lag] = 0


def assign_answers(
    histories: EventHistories, design: Design, candidates: Candidates, coefficients: np.ndarray, answers: np.ndarray
) -> tuple[Answered, np.ndarray]:
    """Divide `answers[post]`, the chance of being one, among the post's candidates, by their parts in its intensity.

    Also gives each author's histogram of the delays.
    """
    posts, mentions, queue = histories.posts, histories.mentions, candidates.queue
    steps, delays = np.zeros((len(queue) + 1, 2), np.int64), np.zeros((len(coefficients), 2, N_DELAYS))
    totals = np.append(0, np.cumsum(mentions.seconds[queue]))
    _assign_answers(design, candidates, posts, totals, coefficients, answers, steps, delays)
    expected, log_delays = (
        np.bincount(queue, sums, len(mentions.seconds)) / _UNIT for sums in np.cumsum(steps, axis=0)[:-1].T
    )
    mean_logs = np.divide(log_delays, expected, out=np.full(len(expected), np.nan), where=expected > 0)
    return Answered(np.minimum(expected, 1), expected, np.expm1(mean_logs).round(1)), delays


@kernel
def _assign_answers(
    design: Design,
    candidates: Candidates,
    posts: Events,
    totals: np.ndarray,
    coefficients: np.ndarray,
    answers: np.ndarray,
    steps: np.ndarray,
    delays: np.ndarray,
) -> None:
    """`totals` are the cumulative sums of the queue's seconds. `steps[place in the queue, kind]` gets the steps of two
    more: of each mention's answers, and of those times the logarithms of their delays."""
    edges, counts = np.zeros(N_LAGS + 1, np.int64), np.zeros(N_LAGS)
    for author in range(len(coefficients)):
        values, histogram = values_of(design, author), delays[author]
        for post in range(posts.bounds[author], posts.bounds[author + 1]):
            if answers[post] < 1e-4:
                continue
            column, whole = post - posts.bounds[author], 0.0
            ranges = range(candidates.bounds[post], candidates.bounds[post + 1])
            for lag in range(N_LAGS):
                whole += coefficients[author, FIRST_LAG + lag] * values[FIRST_LAG + lag, column]
                counts[lag] = 0
            for i in ranges:
                _split_by_lag(candidates, post, i, posts.moments[post], edges)
                for lag in range(N_LAGS):
                    counts[lag] += candidates.weights[i] * (edges[lag] - edges[lag + 1])
            for i in ranges:
                if len(ranges) > 1:
                    _split_by_lag(candidates, post, i, posts.moments[post], edges)
                for lag in range(N_LAGS):
                    first, stop, term = edges[lag + 1], edges[lag], FIRST_LAG + lag
                    if first < stop:
                        each = answers[post] * coefficients[author, term] * values[term, column] / whole / counts[lag]
                        each *= candidates.weights[i]
                        seconds = max(posts.seconds[post] - (totals[stop] - totals[first]) / (stop - first), 0.0)
                        add_delay(histogram, seconds / 60, each * (stop - first))
                        units = round(each * _UNIT)
                        for kind, amount in enumerate((units, round(units * math.log1p(seconds)))):
                            steps[first, kind] += amount
                            steps[stop, kind] -= amount
