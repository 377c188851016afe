"""The marks' likelihood m_B(i): the chance that a post from block B is addressed as post i is.

A post has one of three forms: to nobody, addressed, or linked. If addressed, an answer goes to the mention's sender.
Any other post goes to person v with chance (n_v + concentration g_v) / (n + concentration), a Chinese restaurant
process over the author's n other addressed posts that are no answers. The base measure g mixes those who have mentioned
the author with strangers. A burst may instead go where the last post went.
"""

from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.candidates import Candidates
from compmech.behavior.timing.histories import (
    ADDRESSED,
    LINKED_ANSWER,
    LINKED_BURST,
    TIME_ALONE,
    TO_NOBODY,
    EventHistories,
)
from compmech.behavior.timing.terms import ANSWER, BACKGROUND, BURST, N_BLOCKS, PRESENCE

_FORM_POSTS = 3  # of an author's own posts, what the cohort's shares of the forms count for
_N_FORMS = 3  # to nobody, addressed, linked
_ONE_STRANGER = 1e-3  # the chance of any one person among all who might be addressed


class MarkParameters(NamedTuple):
    """Those that the cohort shares."""

    forms: np.ndarray  # [other post or answer, form]: the shares of the forms
    concentration: float  # the number of an author's posts that the base measure counts for
    to_senders: float  # the base measure's share for those who have mentioned the author
    repeats: float  # the share of addressed bursts that go where the last post went


STARTING_MARK_PARAMETERS = MarkParameters(np.full((2, _N_FORMS), 1 / _N_FORMS), 5.0, 0.1, 0.3)


class _Routes(NamedTuple):
    """[addressed post]: the chance of its addressee, were it no answer, by each way of choosing them."""

    usual: np.ndarray  # as one to whom other posts went
    sender: np.ndarray  # as one who has mentioned the author
    stranger: np.ndarray
    n_others: np.ndarray  # the author's other addressed posts that are no answers

    def total(self) -> np.ndarray:
        return np.asarray(self.usual + self.sender + self.stranger)


class Marks:
    """The marks of some authors' posts. Responsibilities are [block, post]."""

    def __init__(self, histories: EventHistories, candidates: Candidates) -> None:
        evidence, authors = histories.evidence, histories.posts.authors
        self._n_authors, self._n_contacts = len(histories.timelines.ends), len(histories.contact_authors)
        self._allowed = np.ones((N_BLOCKS, len(evidence)), np.float32)
        self._allowed[:, evidence == LINKED_ANSWER] = np.eye(N_BLOCKS)[ANSWER, :, None]
        self._allowed[:, evidence == LINKED_BURST] = np.eye(N_BLOCKS)[BURST, :, None]
        # Links and bare times give likelihoods of 0 or 1, which no parameter changes.
        self._are_fixed = not np.isin(evidence, (TO_NOBODY, ADDRESSED)).any()

        self._shown = np.flatnonzero(evidence != TIME_ALONE)  # the posts whose form is known
        forms = np.minimum(evidence[self._shown] - TO_NOBODY, _N_FORMS - 1)
        self._cells = _N_FORMS * authors[self._shown] + forms  # in a flat [author, form]
        self._addressed = np.flatnonzero(evidence == ADDRESSED)
        self._authors = authors[self._addressed]
        self._posts, self._contacts = posts, contacts = histories.addressing

        # Of several addressees, the one who mentioned the author last stands for all.
        first, stop = candidates.by_addressee
        n_by_addressee, latest = stop - first, np.where(stop > first, np.append(candidates.queue, 0)[stop - 1], -1)
        chief = np.lexsort((-latest, posts))[np.searchsorted(posts, self._addressed)]
        self._contact = contacts[chief]
        mentions, moments = histories.mentions, histories.posts.moments[self._addressed]
        # Complex numbers sort by their real part first, so this counts the earlier mentions of each post's own author.
        n_earlier = np.searchsorted(mentions.authors + 1j * mentions.moments, self._authors + 1j * moments)
        n_earlier -= mentions.bounds[self._authors]
        self._was_mentioned, self._share_of_mentions = n_earlier > 0, n_by_addressee[chief] / np.maximum(n_earlier, 1)
        self._follows_addressed = np.isin(self._addressed - 1, posts)
        self._follows_addressed &= self._addressed > histories.posts.bounds[self._authors]
        self._is_repeat = np.isin(
            (self._addressed - 1) * self._n_contacts + self._contact, posts * self._n_contacts + contacts
        )

    def first_guess(self) -> np.ndarray:
        """Responsibilities to start from: a post to someone who has mentioned its author is probably an answer."""
        guess = self._allowed / self._allowed.sum(axis=0)
        guess[ANSWER] = self._allowed[BACKGROUND] + self._allowed[BURST] == 0
        guess[ANSWER, self._addressed] = 0.8 * (self._share_of_mentions > 0)
        return guess

    def likelihoods(self, responsibilities: np.ndarray, parameters: MarkParameters) -> np.ndarray:
        """m[block, post], up to a factor for each post.

        An answer's is without the choice of its addressee, since its intensity counts only their mentions.
        """
        if self._are_fixed:
            return self._allowed
        forms = self._count_forms(responsibilities) + _FORM_POSTS * parameters.forms[:, None]
        answers = responsibilities[ANSWER, self._shown]
        own = np.array([1 - answers, answers])  # left out, since a post is no evidence for itself
        in_form, in_all = forms.reshape(2, -1)[:, self._cells], forms.sum(axis=2)[:, self._cells // _N_FORMS]
        other, answer = (in_form - own).clip(1e-9) / (in_all - own)
        routes = self._routes(responsibilities, parameters)
        of_addressee = routes.total()
        found = self._allowed.copy()
        found[ANSWER, self._shown] *= answer / other
        found[ANSWER, self._addressed] /= of_addressee
        repeats = parameters.repeats * self._follows_addressed
        found[BURST, self._addressed] = 1 + repeats * (self._is_repeat / of_addressee - 1)
        return found

    def m_step(self, responsibilities: np.ndarray, parameters: MarkParameters, weights: np.ndarray) -> MarkParameters:
        """For the cohort, whose authors have these `weights`. Each starting value counts as one post."""
        if self._are_fixed:
            return parameters
        start, counts = STARTING_MARK_PARAMETERS, self._count_forms(responsibilities)
        forms = weights @ (counts / (1 + counts.sum(axis=2, keepdims=True) / _FORM_POSTS)) + start.forms

        routes, weight = self._routes(responsibilities, parameters), weights[self._authors]
        of_addressee, own = routes.total(), responsibilities[:, self._addressed]
        # The expected number of posts that repeat the last addressee, that choose one, and that do so from the base.
        repeat = parameters.repeats * self._is_repeat
        repeated = weight * own[BURST] * repeat / (repeat + (1 - parameters.repeats) * of_addressee)
        chosen = weight * (own[BACKGROUND] + own[PRESENCE] + own[BURST]) - repeated
        from_base = chosen * (routes.sender + routes.stranger) / of_addressee
        exposure = chosen @ (1 / (routes.n_others + parameters.concentration))
        to_senders = chosen @ (routes.sender / of_addressee)
        return MarkParameters(
            forms=forms / forms.sum(axis=1, keepdims=True),
            concentration=(from_base.sum() + 1) / (exposure + 1 / start.concentration),
            to_senders=(to_senders + start.to_senders) / (from_base @ self._was_mentioned + 1),
            repeats=(repeated.sum() + start.repeats) / ((weight * own[BURST]) @ self._follows_addressed + 1),
        )

    def _count_forms(self, responsibilities: np.ndarray) -> np.ndarray:
        """[other post or answer, author, form]"""
        answers, n_cells = responsibilities[ANSWER, self._shown], self._n_authors * _N_FORMS
        counts = [np.bincount(self._cells, part, n_cells) for part in (1 - answers, answers)]
        return np.reshape(counts, (2, -1, _N_FORMS))

    def _routes(self, responsibilities: np.ndarray, parameters: MarkParameters) -> _Routes:
        no_answer = np.maximum(1 - responsibilities[ANSWER], 0).astype(float)
        own = no_answer[self._addressed]
        usual = np.bincount(self._contacts, no_answer[self._posts], self._n_contacts)[self._contact] - own
        others = np.bincount(self._authors, own, self._n_authors)[self._authors] - own
        sender = parameters.concentration * parameters.to_senders * self._share_of_mentions
        stranger = parameters.concentration * _ONE_STRANGER * (1 - parameters.to_senders * self._was_mentioned)
        total = others + parameters.concentration
        return _Routes(usual / total, sender / total, stranger / total, others)
