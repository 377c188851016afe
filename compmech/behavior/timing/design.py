"""Each term's value at each post, and its integral. Both have closed forms, so the cost follows the events."""

from typing import NamedTuple

import numpy as np

from compmech.behavior.timing import integrals, terms
from compmech.behavior.timing.clock import Clock, Profile, local_minutes, locate, own_clock, timeline_at
from compmech.behavior.timing.crowd import Crowd, crowd_until, own_slots
from compmech.behavior.timing.histories import Events, counts_of
from compmech.behavior.timing.integrals import Ages, Heights
from compmech.behavior.timing.terms import FIRST_LAG, N_FADES, N_LAGS, N_PHASES, N_TERMS, N_TRACES, TRACES
from compmech.behavior.timing.timeline import Timelines
from compmech.compiled import integer, kernel, kernel_part, kernel_step

_INSTANT = 1e-4  # minutes, over which an intensity is taken
FITTED, HELD_OUT = range(2)  # before the cut, and after it


class Closings(NamedTuple):
    """A mention is closed by a post to its sender, and then counts for less; see candidates.py."""

    bounds: np.ndarray  # by post, of the mentions that it closes
    mentions: np.ndarray
    is_for_any: np.ndarray  # by post: it may answer any mention


class Scales(NamedTuple):
    """By author: what one event counts for."""

    rises: np.ndarray  # [author, trace]
    per_mention: np.ndarray  # in the answer terms
    spacings: np.ndarray  # the mean minutes between events


class Request(NamedTuple):
    cuts: np.ndarray  # by author: the minute from which nothing is fitted
    scales: Scales
    checked: np.ndarray  # by author: bounds of the posts whose waits are wanted
    closings: Closings
    crowd: Crowd
    in_minutes: bool  # if so, a value is the integral over the post's minute


class Design(NamedTuple):
    """For each unit of a term's weight."""

    bounds: np.ndarray  # of the authors' posts
    values: np.ndarray  # each author's [term, post], end to end; see `values_of`
    phases: np.ndarray  # by post
    n_fitted: np.ndarray  # by author: the posts before the cut
    has_block: np.ndarray  # [author, block]: if not, all its terms are 0
    exposure: np.ndarray  # [FITTED or HELD_OUT, author, phase, term]: the integrals
    # [row, term]: the integrals since the post before. An author's rows begin at N_PHASES times their bound in
    # `Request.checked`. Each checked post in turn has one row for every phase up to its own.
    waits: np.ndarray


def design_of(posts: Events, mentions: Events, timelines: Timelines, profile: Profile, request: Request) -> Design:
    """The values of the answer terms are for one mention; `candidates.count_candidates` completes them."""
    n_authors, n_posts = len(timelines.ends), len(posts.seconds)
    has_block, is_mentioned = np.ones((n_authors, terms.N_BLOCKS), bool), counts_of(mentions) > 0
    of_presence = request.scales.rises[:, terms.BLOCK[TRACES.term] == terms.PRESENT]
    has_block[:, terms.PRESENT] = is_mentioned & of_presence.any(axis=1)
    has_block[:, terms.ANSWER] = is_mentioned & (request.scales.per_mention > 0)
    design = Design(
        bounds=posts.bounds,
        values=np.zeros(n_posts * N_TERMS, np.float32),
        phases=np.zeros(n_posts, np.int64),
        n_fitted=np.bincount(posts.authors[posts.seconds // 60 < request.cuts[posts.authors]], minlength=n_authors),
        has_block=has_block,
        exposure=np.zeros((2, n_authors, N_PHASES, N_TERMS)),
        waits=np.zeros((N_PHASES * request.checked[-1], N_TERMS), np.float32),
    )
    _fill(design, posts, mentions, timelines, profile, request)
    return design


@kernel_part
def values_of(design: Design, author: int) -> np.ndarray:
    first, stop = design.bounds[author], design.bounds[author + 1]
    return design.values[N_TERMS * first : N_TERMS * stop].reshape(N_TERMS, stop - first)


class _Author(NamedTuple):
    """One author's part of the inputs, and the room in which their terms are worked out."""

    number: int
    posts: np.ndarray  # their moments
    first_mention: int
    end: float
    clock: Clock
    slots: np.ndarray  # their own part in the crowd
    heights: Heights
    ages: Ages
    found: np.ndarray  # by term: the integrals over the latest stretch


@kernel
def _fill(
    design: Design, posts: Events, mentions: Events, timelines: Timelines, profile: Profile, request: Request
) -> None:
    later, spent, left, scales = np.zeros(N_TRACES), np.zeros(N_FADES), np.zeros(N_FADES), request.scales
    for i in range(len(timelines.ends)):
        own, timeline = slice(posts.bounds[i], posts.bounds[i + 1]), timeline_at(timelines, i)
        moments, heard = posts.moments[own], mentions.moments[mentions.bounds[i] : mentions.bounds[i + 1]]
        clock = own_clock(local_minutes(posts.seconds[own], timeline, request.cuts[i]), profile, timeline)
        heights = Heights(np.zeros(N_TRACES), later, scales.rises[i], spent, left, scales.spacings[i])
        ages = Ages(
            heard, np.ones(len(heard)), np.zeros(N_LAGS + 1, np.int64), np.zeros(N_LAGS + 1), np.zeros(N_LAGS + 1)
        )
        slots, end = own_slots(request.crowd, moments), float(timelines.ends[i])
        author = _Author(i, moments, mentions.bounds[i], end, clock, slots, heights, ages, np.zeros(N_TERMS))
        _walk(author, request, design, values_of(design, i))


@kernel_step
def _add(found: np.ndarray, totals: np.ndarray) -> None:
    for term in range(len(found)):
        totals[term] += found[term]


@kernel_step
def _walk(author: _Author, request: Request, design: Design, values: np.ndarray) -> None:
    """Go from one stop to the next: a post's valuing, a post, a mention, the end of a phase, the cut or the end."""
    number, posts, first_mention, end, clock, slots, heights, ages, found = author
    first_post, mentions, cut = design.bounds[number], ages.moments, request.cuts[number]
    n_checked, wait = request.checked[number + 1] - request.checked[number], N_PHASES * request.checked[number]
    lead, width = (1.0, 1.0) if request.in_minutes else (0.0, _INSTANT)  # a value is over [post - lead, + width)
    per_mention = request.scales.per_mention[number] if design.has_block[number, terms.ANSWER] else 0.0
    crowd, closings, of_lags, per_width = request.crowd, request.closings, found[FIRST_LAG:], 1 / width

    now = float(clock.timeline.starts[0])
    here, (crowd_so_far, own_so_far) = locate(clock, now), crowd_until(crowd, slots, now, integer(0))
    there, is_integrated = here, False  # a minute is integrated for its value, and need not be again for its exposure
    valued = post = mention = integer(0)  # the next post to be given its values, and the next events to raise traces
    last_post, last_post_seen, phase = -np.inf, -np.inf, N_PHASES - 1
    while mention < len(mentions) and mentions[mention] <= now:
        mention += 1
    while True:
        next_value = posts[valued] - lead if valued < len(posts) else np.inf
        next_post = posts[post] if post < valued else np.inf
        next_mention = mentions[mention] if mention < len(mentions) else np.inf
        phase_end = last_post + terms.PHASE_ENDS[phase] if phase < N_PHASES - 1 else np.inf
        to = min(next_value, next_post, next_mention, phase_end, cut if now < cut else end, end)
        if to > now:
            if not is_integrated:
                there = locate(clock, to)
                integrals.integrate_traces(here, there, here.seen - last_post_seen, heights, found)
            integrals.fade(heights)
            crowd_then, own_so_far = crowd_until(crowd, slots, to, own_so_far)
            found[terms.CROWD] = max(crowd_then - crowd_so_far, 0.0)
            if per_mention:
                integrals.integrate_lags(clock, here, there, to, ages, of_lags)
                for lag in range(len(of_lags)):
                    of_lags[lag] = per_mention * of_lags[lag] if of_lags[lag] > 0 else 0.0
            _add(found, design.exposure[FITTED if now < cut else HELD_OUT, number, phase])
            if post < n_checked:
                _add(found, design.waits[wait + phase])
            now, here, crowd_so_far, is_integrated = to, there, crowd_then, False

        # In a tie, a minute is valued after the events that end the one before, but an instant before a mention.
        if next_post == to:
            integrals.rise(heights, integer(terms.POST))
            for i in range(closings.bounds[first_post + post], closings.bounds[first_post + post + 1]):
                integrals.close(ages, closings.mentions[i] - first_mention)
            post, last_post, last_post_seen, wait, phase = post + 1, now, here.seen, wait + phase + 1, 0
        elif next_mention == to and (request.in_minutes or next_value > to):
            integrals.rise(heights, integer(terms.MENTION))
            mention += 1
        elif phase_end == to:
            phase += 1
        elif next_value == to:
            there, is_integrated = locate(clock, now + width), request.in_minutes
            integrals.integrate_traces(here, there, here.seen - last_post_seen, heights, found)
            found[terms.CROWD] = max(crowd_until(crowd, slots, now + width, own_so_far)[0] - crowd_so_far, 0.0)
            for term in range(FIRST_LAG):
                values[term, valued] = found[term] * per_width
            values[terms.CONSTANT, valued] += 1e-12  # no post is impossible
            for lag in range(N_LAGS if per_mention else 0):
                weight = integrals.mean_weight(ages, lag) if closings.is_for_any[first_post + valued] else 1.0
                of_one = integrals.in_lag(lag, 1.0, (there.clock - here.clock) * per_width)
                values[FIRST_LAG + lag, valued] = per_mention * weight * of_one
            design.phases[first_post + valued], valued = phase, valued + 1
        elif to == end:
            return
