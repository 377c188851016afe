"""The design matrix: each term's value x_k at each post, and its integral over time.

Both have closed forms, so the cost follows the number of events and not the length of the calendar.
"""

from typing import NamedTuple

import numpy as np

from compmech.behavior.timing import integrals, terms
from compmech.behavior.timing.clock import Clock, Profile, local_minutes, locate, own_clock, timeline_at
from compmech.behavior.timing.crowd import Crowd, crowd_until, own_slots
from compmech.behavior.timing.histories import Events, counts_of
from compmech.behavior.timing.integrals import Ages, Heights
from compmech.behavior.timing.terms import FIRST_LAG, N_DECAYS, N_LAGS, N_PHASES, N_TERMS, N_TRACES, TRACES
from compmech.behavior.timing.timeline import Timelines
from compmech.compiled import integer, kernel, kernel_part, kernel_step

_INSTANT = 1e-4  # minutes, over which an intensity is taken
FITTED, HELD_OUT = range(2)  # before `DesignRequest.fit_ends`, and after


class Closings(NamedTuple):
    """A mention is closed by a post to its sender, and then counts for less; see candidates.py."""

    bounds: np.ndarray  # [post + 1]: post i closes mentions[bounds[i]:bounds[i + 1]]
    mentions: np.ndarray
    may_answer_any: np.ndarray  # [post]: nothing shows which mention it could answer


class Scales(NamedTuple):
    """What one event counts for in an author's terms."""

    rises: np.ndarray  # [author, trace]
    per_mention: np.ndarray  # [author]: in the answer terms
    spacings: np.ndarray  # [author]: the mean minutes between their events


class DesignRequest(NamedTuple):
    """What a design depends on, beside the events and the clock."""

    fit_ends: np.ndarray  # [author]: the minute from which posts are held out
    scales: Scales
    n_checked: np.ndarray  # [author]: for so many of their first posts, `Design.waits` are wanted
    closings: Closings
    crowd: Crowd
    in_minutes: bool  # the events are active minutes, and a term's value is its integral over that minute


class Design(NamedTuple):
    bounds: np.ndarray  # [author + 1]: of the authors' posts
    values: np.ndarray  # each author's [term, post], end to end; see `values_of`
    phases: np.ndarray  # [post]
    n_fitted: np.ndarray  # [author]: their posts that are not held out, which come first
    has_block: np.ndarray  # [author, block]: if not, all its terms are 0
    integrals: np.ndarray  # [FITTED or HELD_OUT, author, phase, term]
    # [row, term]: the integrals since the post before. Each checked post has a row for every phase up to its own.
    waits: np.ndarray
    wait_bounds: np.ndarray  # [author + 1]: of the authors' rows


def design_of(
    posts: Events, mentions: Events, timelines: Timelines, profile: Profile, request: DesignRequest
) -> Design:
    """The values of the answer terms are for one mention; `candidates.count_candidates` completes them."""
    n_authors, n_posts = len(timelines.ends), len(posts.seconds)
    has_block, is_mentioned = np.ones((n_authors, terms.N_BLOCKS), bool), counts_of(mentions) > 0
    of_presence = request.scales.rises[:, terms.BLOCK[TRACES.term] == terms.PRESENCE]
    has_block[:, terms.PRESENCE] = is_mentioned & of_presence.any(axis=1)
    has_block[:, terms.ANSWER] = is_mentioned & (request.scales.per_mention > 0)
    design = Design(
        bounds=posts.bounds,
        values=np.zeros(n_posts * N_TERMS, np.float32),
        phases=np.zeros(n_posts, np.int64),
        n_fitted=np.bincount(posts.authors[posts.seconds // 60 < request.fit_ends[posts.authors]], minlength=n_authors),
        has_block=has_block,
        integrals=np.zeros((2, n_authors, N_PHASES, N_TERMS)),
        waits=np.zeros((N_PHASES * request.n_checked.sum(), N_TERMS), np.float32),
        wait_bounds=np.zeros(n_authors + 1, np.int64),
    )
    _fill_design(design, posts, mentions, timelines, profile, request)
    return design


@kernel_part
def values_of(design: Design, author: int) -> np.ndarray:
    """[term, post of that author]"""
    first, stop = design.bounds[author], design.bounds[author + 1]
    return design.values[N_TERMS * first : N_TERMS * stop].reshape(N_TERMS, stop - first)


class _Author(NamedTuple):
    """One author's part of the inputs, and the room in which their terms are worked out."""

    number: int
    posts: np.ndarray  # their moments
    first_mention: int
    end: float
    clock: Clock
    slots: np.ndarray  # those of the crowd to which they add
    heights: Heights
    ages: Ages
    found: np.ndarray  # [term]: the integrals over the latest interval


@kernel
def _fill_design(
    design: Design, posts: Events, mentions: Events, timelines: Timelines, profile: Profile, request: DesignRequest
) -> None:
    later, spent, left = np.zeros(N_TRACES), np.zeros(N_DECAYS), np.zeros(N_DECAYS)
    scales, n_edges = request.scales, N_LAGS + 1
    for i in range(len(timelines.ends)):
        own, timeline = slice(posts.bounds[i], posts.bounds[i + 1]), timeline_at(timelines, i)
        moments, mentioned = posts.moments[own], mentions.moments[mentions.bounds[i] : mentions.bounds[i + 1]]
        clock = own_clock(local_minutes(posts.seconds[own], timeline, request.fit_ends[i]), profile, timeline)
        heights = Heights(np.zeros(N_TRACES), later, scales.rises[i], spent, left, scales.spacings[i])
        n_older, weight_older, next_passing = np.zeros(n_edges, np.int64), np.zeros(n_edges), np.zeros(n_edges)
        ages = Ages(mentioned, np.ones(len(mentioned)), n_older, weight_older, next_passing)
        slots, end = own_slots(request.crowd, moments), float(timelines.ends[i])
        author = _Author(i, moments, mentions.bounds[i], end, clock, slots, heights, ages, np.zeros(N_TERMS))
        _walk(author, request, design, values_of(design, i))


@kernel_step
def _add(found: np.ndarray, totals: np.ndarray) -> None:
    for term in range(len(found)):
        totals[term] += found[term]


@kernel_step
def _walk(author: _Author, request: DesignRequest, design: Design, values: np.ndarray) -> None:
    """Fill in an author's part of the design, by going through time from one stop to the next.

    The terms are integrated up to each stop. A stop is a post, a mention, the end of a phase, of the fit or of the
    timeline, or the moment just before a post at which its `values[term, post]` are taken.
    """
    number, posts, first_mention, end, clock, slots, heights, ages, found = author
    first_post, mentions, fit_end = design.bounds[number], ages.moments, request.fit_ends[number]
    n_checked, wait = request.n_checked[number], design.wait_bounds[number]
    design.wait_bounds[number + 1] = wait
    lead, width = (1.0, 1.0) if request.in_minutes else (0.0, _INSTANT)  # a value is over [post - lead, + width)
    per_mention = request.scales.per_mention[number] if design.has_block[number, terms.ANSWER] else 0.0
    crowd, closings, in_lags, per_width = request.crowd, request.closings, found[FIRST_LAG:], 1 / width

    now = float(clock.timeline.starts[0])
    here, (crowd_so_far, own_so_far) = locate(clock, now), crowd_until(crowd, slots, now, integer(0))
    there, is_integrated = here, False  # an active minute is integrated once, for its values and for the totals
    valued = post = mention = integer(0)  # the next post to get its values, and the next events to raise traces
    last_post, gap_begins, phase = -np.inf, -np.inf, N_PHASES - 1  # the last post as a moment, and in real time
    while mention < len(mentions) and mentions[mention] <= now:
        mention += 1
    while True:
        next_value = posts[valued] - lead if valued < len(posts) else np.inf
        next_post = posts[post] if post < valued else np.inf
        next_mention = mentions[mention] if mention < len(mentions) else np.inf
        phase_end = last_post + terms.PHASE_ENDS[phase] if phase < N_PHASES - 1 else np.inf
        to = min(next_value, next_post, next_mention, phase_end, fit_end if now < fit_end else end, end)
        if to > now:
            if not is_integrated:
                there = locate(clock, to)
                integrals.integrate_traces(here, there, here.real_time - gap_begins, heights, found)
            integrals.fade(heights)
            crowd_then, own_so_far = crowd_until(crowd, slots, to, own_so_far)
            found[terms.CROWD] = max(crowd_then - crowd_so_far, 0.0)
            if per_mention:
                integrals.integrate_lags(clock, here, there, to, ages, in_lags)
                for lag in range(len(in_lags)):
                    in_lags[lag] = per_mention * in_lags[lag] if in_lags[lag] > 0 else 0.0
            _add(found, design.integrals[FITTED if now < fit_end else HELD_OUT, number, phase])
            if post < n_checked:
                _add(found, design.waits[wait + phase])
            now, here, crowd_so_far, is_integrated = to, there, crowd_then, False

        # The order settles ties. A minute's values include the events that ended the minute before it, whereas a post
        # at an instant does not see a mention at that same instant.
        if next_post == to:
            integrals.rise(heights, integer(terms.POST))
            for i in range(closings.bounds[first_post + post], closings.bounds[first_post + post + 1]):
                integrals.close(ages, closings.mentions[i] - first_mention)
            if post < n_checked:
                wait = design.wait_bounds[number + 1] = wait + phase + 1
            post, last_post, gap_begins, phase = post + 1, now, here.real_time, 0
        elif next_mention == to and (request.in_minutes or next_value > to):
            integrals.rise(heights, integer(terms.MENTION))
            mention += 1
        elif phase_end == to:
            phase += 1
        elif next_value == to:
            there, is_integrated = locate(clock, now + width), request.in_minutes
            integrals.integrate_traces(here, there, here.real_time - gap_begins, heights, found)
            found[terms.CROWD] = max(crowd_until(crowd, slots, now + width, own_so_far)[0] - crowd_so_far, 0.0)
            for term in range(FIRST_LAG):
                values[term, valued] = found[term] * per_width
            values[terms.CONSTANT, valued] += 1e-12  # so that no post has a likelihood of 0
            for lag in range(N_LAGS if per_mention else 0):
                weight = integrals.mean_weight(ages, lag) if closings.may_answer_any[first_post + valued] else 1.0
                of_one = integrals.in_lag(lag, 1.0, (there.clock_time - here.clock_time) * per_width)
                values[FIRST_LAG + lag, valued] = per_mention * weight * of_one
            design.phases[first_post + valued], valued = phase, valued + 1
        elif to == end:
            return
