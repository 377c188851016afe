"""The timing model's results for many authors at once, so that one with a single post costs next to nothing."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing import delays, em, terms
from compmech.behavior.timing.attribution import ESTIMATE, HIGH, LOW, N_CLASSES, SELF, SOCIAL, attribute
from compmech.behavior.timing.candidates import Answered, assign_answers
from compmech.behavior.timing.design import HELD_OUT
from compmech.behavior.timing.goodness_of_fit import fit_p_values
from compmech.behavior.timing.histories import (
    TIME_ALONE,
    EventHistories,
    active_minutes,
    counts_of,
    histories_of,
    timelines_for,
)
from compmech.behavior.timing.log import NO_KEY, Log
from compmech.behavior.timing.models import descriptive_model, forecast_model
from compmech.behavior.timing.pooling import Pool, group_rows
from compmech.behavior.timing.timeline import Window, is_seen, minutes_before

SOURCES = ("background", "self", "social")
BASES = ("timing", "threads", "addressees", "links")
MODEL_LOSS, CONSTANT_LOSS = range(2)
_BASIS_OF = np.array([0, 2, 2, 3, 3, 3])  # [a post's evidence]: its place in BASES
_FORECAST_STEPS = 15  # of EM; more only move weight between terms that forecast alike
_LEAST_ANSWER = 0.01  # what any post counts for in the basis, so that a log without answers has one
_PRIOR_DELAYS = 0.5  # the number of posts that the fitted kernel counts for in an author's histogram


class Authors(NamedTuple):
    """Each array has a first axis of authors, and the further axes that are named. NaN stands for no value."""

    posts: np.ndarray
    active_minutes: np.ndarray
    bases: np.ndarray  # [basis]: the answers that rest on it
    doubt: np.ndarray  # the sum of p(1 - p) over the posts judged by addressees or threads; p is of being an answer
    home: np.ndarray  # a number for the thread in which they posted most, or 0
    replies: np.ndarray
    mentions: np.ndarray  # within the calendar
    due: np.ndarray  # the same, each counted as far as it has had the time to be answered
    answered: np.ndarray  # the expected number of those mentions
    losses: np.ndarray  # [MODEL_LOSS or CONSTANT_LOSS]: of the forecasts, in bits a test minute
    fit_p: np.ndarray
    shares: np.ndarray  # [source, ESTIMATE or LOW or HIGH]
    likelihoods: np.ndarray  # [SELF or SOCIAL, class of strength]
    class_means: np.ndarray  # the same axes: the share if the author is of that class
    histogram: np.ndarray  # [COUNT or SUM, bin]: of the answers' delays
    delays: np.ndarray  # [SELF or SOCIAL]: the median, in minutes

    def share_of(self, source: str) -> np.ndarray:
        return self.shares[:, SOURCES.index(source), ESTIMATE]

    def answers(self) -> np.ndarray:
        return np.asarray(self.share_of("social") * self.posts)

    def rows(self, chosen: np.ndarray) -> "Authors":
        return Authors(*(values[chosen] for values in self))

    def packed(self) -> np.ndarray:
        """[author, number]: all the arrays side by side, to travel as one column."""
        return np.hstack([values.reshape(len(values), -1) for values in self], dtype=np.float32)

    @classmethod
    def unpacked(cls, numbers: np.ndarray) -> "Authors":
        shapes = [_SHAPES.get(name, ()) for name in cls._fields]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        parts = np.split(numbers.reshape(-1, ends[-1]).astype(float), ends[:-1], axis=1)
        return cls(*(part.reshape(-1, *shape) for part, shape in zip(parts, shapes, strict=True)))


_SHAPES: dict[str, tuple[int, ...]] = {"bases": (len(BASES),), "losses": (2,), "shares": (len(SOURCES), 3)}
_SHAPES |= dict.fromkeys(("likelihoods", "class_means"), (2, N_CLASSES))
_SHAPES |= {"histogram": (2, delays.N_DELAYS), "delays": (2,)}


class Studied(NamedTuple):
    """All that is found, down to each post and mention."""

    authors: Authors
    histograms: np.ndarray  # [author, SELF or SOCIAL, COUNT or SUM, bin]: of the delays; see `_delay_histograms`
    histories: EventHistories  # the author and time of each post and mention
    bursts: np.ndarray  # [post]: the chance that it is one
    answers: np.ndarray  # [post]
    doubt: np.ndarray  # [post]: its part of `Authors.doubt`
    answered: Answered
    is_within: np.ndarray  # [mention]: it lies in the calendar
    due: np.ndarray  # [mention]: the share of answers that would have come by the end; 0 outside the calendar


def study_authors(log: Log, windows: Mapping[str, Window], pool: Pool, confidence: float) -> Studied:
    timelines = timelines_for(log, windows)
    histories = histories_of(log, timelines, pool.trust_links)
    n_active, losses = _forecast(histories, pool)
    described = descriptive_model(histories, pool.prior.profile, pool.crowd, pool.times_alone, check=True)
    prior = pool.prior.means.rows(group_rows(log, pool.groups))
    fitted, expected = em.fit(described.model, prior, pool.prior.mark_parameters)
    found = attribute(described, fitted, expected, pool.classes, confidence)
    bursts, answers, coefficients = found.bursts, found.answers, fitted.coefficients()
    answered, histogram = assign_answers(histories, described.model.design, described.candidates, coefficients, answers)

    posts, mentions, n_authors = histories.posts, histories.mentions, len(log.authors)
    is_within = is_seen(timelines, mentions.authors, mentions.seconds // 60)
    due = is_within * _share_due(histories, coefficients[:, terms.FIRST_LAG :])
    n_mentions, n_due, n_answered = (
        np.bincount(mentions.authors, one, n_authors) for one in (is_within, due, is_within * answered.chance)
    )
    histograms = _delay_histograms(histories, bursts, histogram, coefficients)
    cells = len(BASES) * posts.authors + np.where(
        histories.is_inferred, BASES.index("threads"), _BASIS_OF[histories.evidence]
    )
    doubt = answers * (1 - answers) * (histories.evidence != TIME_ALONE)
    authors = Authors(
        posts=counts_of(posts),
        active_minutes=n_active,
        bases=np.bincount(cells, answers + _LEAST_ANSWER, len(BASES) * n_authors).reshape(n_authors, -1),
        doubt=np.bincount(posts.authors, doubt, n_authors),
        home=_home_threads(log),
        replies=np.bincount(posts.authors[histories.is_reply], minlength=n_authors),
        mentions=n_mentions.astype(np.int64),
        due=np.maximum(n_due, n_answered),
        answered=n_answered,
        losses=losses,
        fit_p=fit_p_values(described, fitted, expected, prior),
        shares=_with_background(found.shares, counts_of(posts)),
        likelihoods=found.likelihoods,
        class_means=found.class_means,
        histogram=histogram,
        delays=delays.medians(histograms),
    )
    return Studied(authors, histograms, histories, bursts, answers, doubt, answered, is_within, due)


def _home_threads(log: Log) -> np.ndarray:
    """Of equals, the one that they joined first. The numbers are small enough to be packed exactly."""
    homes = np.zeros(len(log.authors))
    if "thread" in log.posts:
        sizes = log.posts.groupby(["row", "thread"], sort=False).size().reset_index(name="posts")
        largest = sizes[sizes["thread"] != NO_KEY].sort_values("posts", ascending=False, kind="stable")
        largest = largest.drop_duplicates("row")
        homes[largest["row"]] = 1 + largest["thread"] % 2**23
    return homes


def _forecast(histories: EventHistories, pool: Pool) -> tuple[np.ndarray, np.ndarray]:
    """Each author's number of active minutes, and `Authors.losses`.

    A minute is active with chance 1 - exp(-rate). So a quiet minute's log loss is its rate, and the loss of all test
    minutes is their compensator, corrected for those that are active.
    """
    posts, mentions = active_minutes(histories.posts), active_minutes(histories.mentions, ~histories.in_hindsight)
    timelines, n_authors = histories.timelines, len(posts.bounds) - 1
    model, everyone = forecast_model(posts, mentions, timelines, pool.forecasts.profile), np.arange(n_authors)
    fitted, _ = em.fit(
        model, pool.forecasts.means.rows(np.zeros_like(everyone)), pool.forecasts.mark_parameters, _FORECAST_STEPS
    )
    is_test = posts.seconds // 60 >= timelines.test_begins[posts.authors]
    rates = em.intensities(model.design, fitted).sum(axis=0, dtype=float)[is_test]
    nats = (fitted.coefficients() * em.exposure_of(model.design, fitted, HELD_OUT)).sum(axis=1)
    nats -= np.bincount(posts.authors[is_test], rates + np.log(-np.expm1(-rates)), n_authors)

    n_train, n_minutes = (minutes_before(timelines, everyone, end) for end in (timelines.test_begins, timelines.ends))
    n_test = np.where((n_train > 0) & (n_minutes > n_train), n_minutes - n_train, np.nan)
    rate = np.clip(model.design.n_fitted, 0.5, np.maximum(n_train - 0.5, 0.5)) / np.maximum(n_train, 1)
    active = (counts_of(posts) - model.design.n_fitted) / n_test
    constant = -active * np.log2(rate) - (1 - active) * np.log2(1 - rate)
    return counts_of(posts), np.column_stack([nats / n_test / math.log(2), constant])


def _share_due(histories: EventHistories, kernels: np.ndarray) -> np.ndarray:
    """The distribution function of each author's `kernels[author, lag]`, at the time that each mention has had."""
    authors, edges = histories.mentions.authors, terms.LAG_EDGES
    place = np.interp(histories.timelines.ends[authors] - histories.mentions.moments, edges, np.arange(len(edges)))
    lag, totals = np.minimum(place.astype(np.int64), terms.N_LAGS - 1), np.cumsum(kernels, axis=1)
    return np.asarray((totals[authors, lag] - (lag + 1 - place) * kernels[authors, lag]) / totals[authors, -1])


def _delay_histograms(
    histories: EventHistories, bursts: np.ndarray, of_answers: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    """[author, SELF or SOCIAL, COUNT or SUM, bin]. A burst's delay is the gap since the post before it.

    The delays that an author's fitted kernel implies are added as a prior.
    """
    posts, has_posts, has_mentions = histories.posts, counts_of(histories.posts) > 0, counts_of(histories.mentions) > 0
    gaps, follows_one = np.diff(posts.seconds, prepend=0) / 60, np.diff(posts.authors, prepend=-1) == 0
    of_bursts = delays.histograms_of(posts.authors, gaps.clip(0), bursts * follows_one, len(coefficients))
    histograms = np.stack([of_bursts, of_answers], axis=1)
    for driver, block, can_occur in ((SELF, terms.BURST, has_posts), (SOCIAL, terms.ANSWER, has_posts & has_mentions)):
        kernels = coefficients.compress(block == terms.BLOCK, axis=1)
        kernels /= kernels.sum(axis=1, keepdims=True)
        histograms[:, driver] += _PRIOR_DELAYS * np.einsum("at,tkb->akb", kernels, _TERM_DELAYS[block == terms.BLOCK])
        histograms[~can_occur, driver] = 0
    return histograms


def _term_delays() -> np.ndarray:
    """[term, COUNT or SUM, bin]: for each term of the bursts and the answers, a histogram of its one median delay."""
    minutes = np.zeros(terms.N_TERMS)
    minutes[terms.TRACES.term] = math.log(2) * terms.DECAYS.scale[terms.TRACES.decay]
    middles = [(edges[1:] + edges[:-1]) / 2 for edges in (terms.GAP_EDGES, terms.LAG_EDGES)]
    minutes[terms.FIRST_GAP :] = np.concatenate(middles)
    return delays.histograms_of(np.arange(terms.N_TERMS), minutes, np.ones(terms.N_TERMS), terms.N_TERMS)


_TERM_DELAYS = _term_delays()


def _with_background(drivers: np.ndarray, n_posts: np.ndarray) -> np.ndarray:
    """[author, source, ESTIMATE or LOW or HIGH]. The background is what the drivers leave, and its bounds are what
    their opposite bounds leave. An author without posts has no driver, with an interval from 0 to 1."""
    drivers[n_posts == 0] = (0, 0, 1)
    background = 1 - drivers.sum(axis=1, keepdims=True)[:, :, [ESTIMATE, HIGH, LOW]]
    return np.concatenate([background.clip(0, 1), drivers], axis=1)
