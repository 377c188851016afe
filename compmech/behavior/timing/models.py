"""The model in its two uses: to describe posts, with all that the log says of them, and to forecast active minutes."""

from typing import NamedTuple

import numpy as np

from compmech.behavior.timing import terms
from compmech.behavior.timing.candidates import Candidates, candidates_of, count_candidates
from compmech.behavior.timing.clock import Profile
from compmech.behavior.timing.crowd import NO_CROWD, Crowd
from compmech.behavior.timing.design import Closings, DesignRequest, Scales, design_of
from compmech.behavior.timing.em import Model
from compmech.behavior.timing.histories import LINKED_BURST, EventHistories, Events, counts_of
from compmech.behavior.timing.marks import Marks
from compmech.behavior.timing.terms import (
    ANSWER,
    BACKGROUND,
    DECAYS,
    N_BLOCKS,
    N_FAMILIES,
    N_PHASES,
    N_TERMS,
    PRESENCE,
    TRACES,
)
from compmech.behavior.timing.timeline import DAY, Timelines, minutes_before

_FEWEST_CHECKED, _MOST_CHECKED = 10, 5000  # of an author's posts, for the check of the fit
_AT_MOST_1, _AT_LEAST_1, _FREE = (0, 1), (1, np.inf), (0, np.inf)  # the ranges of a factor φ


class Described(NamedTuple):
    """The descriptive model, with what it was made from."""

    histories: EventHistories
    candidates: Candidates
    model: Model
    n_checked: np.ndarray  # [author]: how many of their posts the test of the fit uses


def forecast_model(posts: Events, mentions: Events, timelines: Timelines, profile: Profile) -> Model:
    """On active minutes, fitted to those before the test days. Presence stands for all that follows a mention."""
    fit_ends = np.minimum(timelines.test_begins, timelines.ends)
    n_authors, n_posts = len(timelines.ends), len(posts.seconds)
    scales = _scales(posts, mentions, timelines, fit_ends)._replace(per_mention=np.zeros(n_authors))
    closings = Closings(np.zeros(n_posts + 1, np.int64), np.zeros(0, np.int64), np.zeros(n_posts, bool))
    request = DesignRequest(fit_ends, scales, np.zeros(n_authors, np.int64), closings, NO_CROWD, in_minutes=True)
    design = design_of(posts, mentions, timelines, profile, request)
    return Model(design, None, _factor_limits({BACKGROUND: _AT_MOST_1, PRESENCE: _FREE}))


def descriptive_model(
    histories: EventHistories, profile: Profile, crowd: Crowd, times_alone: bool, check: bool = False
) -> Described:
    """On posts, with their marks.

    `times_alone` says that most of the cohort's posts have only their time. Presence cannot then be told from answers,
    and is left out. `check` keeps what the test of the fit needs.
    """
    posts, mentions, timelines = histories.posts, histories.mentions, histories.timelines
    scales, n_posts = _scales(posts, mentions, timelines, timelines.ends), counts_of(posts)
    scales.rises[:, terms.FAMILY[TRACES.term] == terms.PRESENCE_FAMILY] *= not times_alone
    n_checked = np.minimum(n_posts, _MOST_CHECKED) * (n_posts >= _FEWEST_CHECKED) * check
    candidates = candidates_of(histories)
    request = DesignRequest(timelines.ends, scales, n_checked, candidates.closings, crowd, in_minutes=False)
    design = design_of(posts, mentions, timelines, profile, request)
    count_candidates(design, candidates, posts)

    # A reply to one's own post is a burst however late it comes, so the last bin of the gap must allow it.
    continued = np.flatnonzero(histories.evidence == LINKED_BURST)
    first, n = posts.bounds[posts.authors[continued]], n_posts[posts.authors[continued]]
    last_gap = terms.FIRST_GAP + terms.N_GAPS - 1
    design.values[N_TERMS * first + last_gap * n + continued - first] += 1e-9
    limits = _factor_limits({BACKGROUND: _AT_MOST_1, ANSWER: _AT_LEAST_1})
    return Described(histories, candidates, Model(design, Marks(histories, candidates), limits), n_checked)


def _scales(posts: Events, mentions: Events, timelines: Timelines, fit_ends: np.ndarray) -> Scales:
    """Scaling lets authors share one prior: one mention must count for less if a thousand come for each post."""
    begins, n_authors = timelines.stretches.starts[timelines.first], len(fit_ends)

    def count(events: Events) -> np.ndarray:
        minutes, authors = events.seconds // 60, events.authors
        return np.bincount(authors[(minutes >= begins[authors]) & (minutes < fit_ends[authors])], minlength=n_authors)

    n_posts, n_mentions = count(posts), count(mentions)
    by_family = np.ones((n_authors, N_FAMILIES))
    by_family[:, terms.MENTION_LEVEL_FAMILY] = (n_posts + 1) / (n_posts + n_mentions + 1)
    by_family[:, terms.PRESENCE_FAMILY] = per_mention = np.minimum(1, 2 * (n_posts + 5) / (n_mentions + 1))
    rises = by_family[:, terms.FAMILY[TRACES.term]]
    kinds, prior_minutes = DECAYS.kind[TRACES.decay], DECAYS.scale[TRACES.decay]
    rises[:, kinds == terms.TODAY] /= np.log1p(DAY / prior_minutes[kinds == terms.TODAY])  # the integral over a day
    rises[:, kinds == terms.TODAY_BY_EVENTS] = by_family[:, [terms.MENTION_LEVEL_FAMILY]]
    spacings = (1 + minutes_before(timelines, np.arange(n_authors), fit_ends)) / (1 + n_posts + n_mentions)
    return Scales(np.ascontiguousarray(rises), per_mention, spacings)


def _factor_limits(by_block: dict[int, tuple[float, float]]) -> np.ndarray:
    """As `Model.factor_limits`. The other blocks' factors are 1, and so are all in the last phase."""
    limits = np.ones((2, N_BLOCKS, N_PHASES))
    for block, bounds in by_block.items():
        limits[:, block, :-1] = np.array(bounds)[:, None]
    return limits
