"""A busy stretch of each author's timeline, small enough to store and to draw."""

from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.authors import Studied

MOST_POSTS, MOST_MENTIONS = 60, 120
_LEAD_SECONDS = 3600  # before the first post, in which mentions are shown too


class Excerpts(NamedTuple):
    """Posts and mentions, ascending by author and then in time."""

    authors: np.ndarray
    time: np.ndarray  # epoch seconds
    is_mention: np.ndarray
    answer: np.ndarray  # the chance that the post is an answer, or that the mention was answered
    burst: np.ndarray  # NaN for a mention


def excerpts_of(studied: Studied) -> Excerpts:
    """Each author's MOST_POSTS consecutive posts that span the least time, and the mentions among them. Where those
    are too many, the likeliest to have been answered are kept."""
    posts, mentions, answered = studied.histories.posts, studied.histories.mentions, studied.answered.chance
    n_authors, every = len(posts.bounds) - 1, np.arange(len(posts.seconds))
    n_shown = np.minimum(np.diff(posts.bounds), MOST_POSTS)
    firsts = np.flatnonzero(every + n_shown[posts.authors] <= posts.bounds[posts.authors + 1])
    spans = posts.seconds[firsts + n_shown[posts.authors[firsts]] - 1] - posts.seconds[firsts]
    starts = np.flatnonzero(np.diff(posts.authors[firsts], prepend=-1))
    # The span and the place in one number, so that the least is the earliest of the shortest.
    firsts = np.minimum.reduceat(spans * len(every) + firsts, starts) % max(len(every), 1)

    first, (begins, ends) = np.zeros(n_authors, np.int64), np.zeros((2, n_authors), np.int64)
    authors = posts.authors[firsts]
    first[authors], begins[authors] = firsts, posts.seconds[firsts] - _LEAD_SECONDS
    ends[authors] = posts.seconds[firsts + n_shown[authors] - 1]
    own = np.flatnonzero((every >= first[posts.authors]) & (every < (first + n_shown)[posts.authors]))
    shown = np.flatnonzero(
        (mentions.seconds >= begins[mentions.authors]) & (mentions.seconds <= ends[mentions.authors])
    )
    shown = shown[_least_of_each(mentions.authors[shown], -answered[shown], MOST_MENTIONS)]

    events = Excerpts(
        np.append(posts.authors[own], mentions.authors[shown]),
        np.append(posts.seconds[own], mentions.seconds[shown]),
        np.arange(len(own) + len(shown)) >= len(own),
        np.append(studied.answers[own], answered[shown]),
        np.append(studied.bursts[own], np.full(len(shown), np.nan)),
    )
    order = np.lexsort((np.append(posts.moments[own], mentions.moments[shown]), events.time, events.authors))
    return Excerpts(*(values[order] for values in events))


def _least_of_each(authors: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
    """The places of each author's `n` least values. The authors ascend."""
    return np.lexsort((values, authors))[np.arange(len(authors)) - np.searchsorted(authors, authors) < n]
