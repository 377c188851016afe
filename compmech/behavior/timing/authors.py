"""The timing model's results for many authors at once, so that one with a single post costs next to nothing."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.behavior.timing import delays, em, terms
from compmech.behavior.timing.attribution import ESTIMATE, HIGH, LOW, N_CLASSES, attribute
from compmech.behavior.timing.candidates import Answered, share_out
from compmech.behavior.timing.design import HELD_OUT
from compmech.behavior.timing.goodness import fit_p_values
from compmech.behavior.timing.histories import (
    TIME_ALONE,
    Histories,
    active_minutes,
    counts_of,
    histories_of,
    timelines_for,
)
from compmech.behavior.timing.models import describing, forecasting
from compmech.behavior.timing.pooling import Pool, group_rows
from compmech.behavior.timing.timeline import Window, is_seen, minutes_before

SOURCES = ("background", "self", "social")
BASES = ("timing", "addressees", "links")
_BASIS_OF = np.array([0, 1, 1, 2, 2, 2])  # by a post's evidence
_POSTS_AT_ONCE, _POSTS_PER_AUTHOR = 30_000, 5  # an author takes the memory of so many posts
_FORECAST_STEPS = 15  # of EM; more only move weight between terms that forecast alike
_LEAST_ANSWER = 0.01  # what any post counts for in the basis, so that a log without answers has one
_PRIOR_DELAYS = 0.5  # the number of posts that the fitted kernel counts for in an author's histogram


class Authors(NamedTuple):
    """By author; NaN where there is no value."""

    posts: np.ndarray
    active_minutes: np.ndarray
    bases: np.ndarray  # [basis]: the answers that rest on it
    doubt: np.ndarray  # the sum of p(1 - p) over the posts that are judged by their addressees; p is of being an answer
    replies: np.ndarray
    mentions: np.ndarray  # within the calendar
    due: np.ndarray  # the same, each counted as far as it has had the time to be answered
    answered: np.ndarray
    losses: np.ndarray  # [the model's or a constant rate's]
    fit_p: np.ndarray
    shares: np.ndarray  # [source, ESTIMATE or LOW or HIGH]
    likelihoods: np.ndarray  # [SELF or SOCIAL, class of strength]
    class_means: np.ndarray  # likewise: the share if the author is of that class
    histogram: np.ndarray  # of the answers' delays; see delays.py
    delays: np.ndarray  # [SELF or SOCIAL]: the median, in minutes

    def share_of(self, source: str) -> np.ndarray:
        return self.shares[:, SOURCES.index(source), ESTIMATE]

    def rows(self, chosen: np.ndarray) -> "Authors":
        return Authors(*(values[chosen] for values in self))

    def packed(self) -> np.ndarray:
        """[author, number]"""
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
    histograms: np.ndarray  # [author, SELF or SOCIAL]: of the delays, with the fitted kernel as their prior
    histories: Histories  # the author and time of each post and mention
    bursts: np.ndarray  # by post: the chance that it is one
    answers: np.ndarray
    answered: Answered  # by mention
    is_within: np.ndarray  # by mention: it lies in the calendar
    due: np.ndarray  # by mention: the share of answers that would have come by the end; 0 outside the calendar


def in_portions(rows: pa.Table) -> Iterator[pa.Table]:
    """Each is small enough to be studied at once."""
    sizes = pc.list_value_length(rows["posts"]).fill_null(0).to_numpy() + _POSTS_PER_AUTHOR
    firsts = np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // _POSTS_AT_ONCE, prepend=-1))
    for first, stop in zip(firsts, [*firsts[1:], len(rows)], strict=False):
        yield rows.slice(first, stop - first)


def study_authors(rows: pa.Table, windows: Mapping[str, Window], pool: Pool, confidence: float) -> Studied:
    """`rows` are as pipeline/people.py makes them, each with a zone. Their details may be left out."""
    timelines = timelines_for(rows, windows)
    histories = histories_of(rows, timelines, pool.trust_links)
    n_active, losses = _forecast(histories, pool)
    described = describing(histories, pool.prior.profile, pool.crowd, pool.by_times, check=True)
    prior = pool.prior.means.rows(group_rows(rows, pool.groups))
    fitted, expected = em.fit(described.model, prior, pool.prior.habits)
    found = attribute(described, fitted, expected, pool.classes, confidence)
    bursts, answers, weights = found.bursts, found.answers, fitted.weights()
    answered, histogram = share_out(histories, described.model.design, described.candidates, weights, answers)

    posts, mentions, n_authors = histories.posts, histories.mentions, len(rows)
    is_within = is_seen(timelines, mentions.authors, mentions.seconds // 60)
    due = is_within * _due(histories, weights[:, terms.FIRST_LAG :])
    n_mentions, n_due, n_answered = (
        np.bincount(mentions.authors, one, n_authors) for one in (is_within, due, is_within * answered.chance)
    )
    gaps = np.diff(posts.seconds, prepend=0) / 60
    follows_one = np.diff(posts.authors, prepend=-1) == 0
    of_bursts = delays.histograms_of(posts.authors, gaps.clip(0), bursts * follows_one, n_authors)
    histograms = np.stack([of_bursts, histogram], axis=1) + _PRIOR_DELAYS * _kernel_histograms(weights)
    histograms[np.column_stack([counts_of(posts), counts_of(posts) * counts_of(mentions)]) == 0] = 0
    cells = len(BASES) * posts.authors + _BASIS_OF[histories.evidence]
    authors = Authors(
        posts=counts_of(posts),
        active_minutes=n_active,
        bases=np.bincount(cells, answers + _LEAST_ANSWER, len(BASES) * n_authors).reshape(n_authors, -1),
        doubt=np.bincount(posts.authors, answers * (1 - answers) * (histories.evidence != TIME_ALONE), n_authors),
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
    return Studied(authors, histograms, histories, bursts, answers, answered, is_within, due)


def _forecast(histories: Histories, pool: Pool) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of active minutes, and the losses in bits a test minute. One is active with chance 1 - exp(-rate)."""
    posts, mentions = active_minutes(histories.posts), active_minutes(histories.mentions)
    timelines, n_authors = histories.timelines, len(posts.bounds) - 1
    model, everyone = forecasting(posts, mentions, timelines, pool.forecasts.profile), np.arange(n_authors)
    fitted, _ = em.fit(model, pool.forecasts.means.rows(0 * everyone), pool.forecasts.habits, _FORECAST_STEPS)
    is_test = posts.seconds // 60 >= timelines.test_begins[posts.authors]
    rates = em.intensities(model.design, fitted).sum(axis=0, dtype=float)[is_test]
    nats = (fitted.weights() * em.exposure_of(model.design, fitted, HELD_OUT)).sum(axis=1)
    nats -= np.bincount(posts.authors[is_test], rates + np.log(-np.expm1(-rates)), n_authors)

    n_train, n_minutes = (minutes_before(timelines, everyone, end) for end in (timelines.test_begins, timelines.ends))
    n_test = np.where((n_train > 0) & (n_minutes > n_train), n_minutes - n_train, np.nan)
    rate = np.clip(model.design.n_fitted, 0.5, np.maximum(n_train - 0.5, 0.5)) / np.maximum(n_train, 1)
    active = (counts_of(posts) - model.design.n_fitted) / n_test
    constant = -active * np.log2(rate) - (1 - active) * np.log2(1 - rate)
    return counts_of(posts), np.column_stack([nats / n_test / math.log(2), constant])


def _due(histories: Histories, kernels: np.ndarray) -> np.ndarray:
    """The distribution function of each author's `kernels[author, lag]`, at the time that each mention has had."""
    authors, edges = histories.mentions.authors, terms.LAG_EDGES
    place = np.interp(histories.timelines.ends[authors] - histories.mentions.moments, edges, np.arange(len(edges)))
    lag, totals = np.minimum(place.astype(np.int64), terms.N_LAGS - 1), np.cumsum(kernels, axis=1)
    return np.asarray((totals[authors, lag] - (lag + 1 - place) * kernels[authors, lag]) / totals[authors, -1])


def _kernel_histograms(weights: np.ndarray) -> np.ndarray:
    """[author, SELF or SOCIAL, ...]: the delays that the fitted kernels imply, each with a total of 1."""
    minutes = np.zeros(terms.N_TERMS)
    minutes[terms.TRACES.term] = math.log(2) * terms.TRACES.minutes[terms.TRACES.fade]
    minutes[terms.FIRST_GAP :] = np.concatenate(
        [(one[1:] + one[:-1]) / 2 for one in (terms.GAP_EDGES, terms.LAG_EDGES)]
    )
    of_terms = delays.histograms_of(np.arange(terms.N_TERMS), minutes, np.ones(terms.N_TERMS), terms.N_TERMS)
    histograms = []
    for is_own in (terms.BLOCK == terms.BURST, terms.BLOCK == terms.ANSWER):
        kernels = np.ascontiguousarray(weights[:, is_own])
        histograms.append(np.einsum("at,tkb->akb", kernels / kernels.sum(axis=1, keepdims=True), of_terms[is_own]))
    return np.stack(histograms, axis=1)


def _with_background(drivers: np.ndarray, n_posts: np.ndarray) -> np.ndarray:
    """The background is what the drivers leave, and its bounds are what their opposite bounds leave."""
    drivers[n_posts == 0] = (0, 0, 1)
    background = 1 - drivers.sum(axis=1, keepdims=True)[:, :, [ESTIMATE, HIGH, LOW]]
    return np.concatenate([background.clip(0, 1), drivers], axis=1)
