"""How much of each term is due to its driver.

A trace also marks a busy day or a shared appointment. So it is credited only with what it explains beyond a placebo
that keeps those, and not at all unless that is plainly more. The rest counts as background.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.clock import Profile
from compmech.behavior.timing.members import Member, backward, with_mentions_shuffled, with_posts_shuffled
from compmech.behavior.timing.traces import SELF, SOCIAL, TERMS
from compmech.behavior.timing.weights import FAMILY, N_TERMS, Prior, fit_weights, traces_until

BUSY_POSTS = 150  # from here on an author has a placebo of their own, and the cohort's counts for as many posts
_TIMES_PLACEBO, _LEAST_POSTS = 2, 10
_LEAST_SHARE, _TRIFLE = 0.005, 1e-4  # of all posts
_PACE = np.digitize(TERMS.minutes[TERMS.fade], (64, 256))  # minutes, about an hour, or hours
_IS_SLOW = _PACE > 0
# Terms of one pace stand in for each other from fit to fit, so they are judged together.
_ALIKE = (_PACE[:, None] == _PACE) & (FAMILY[:, None] == FAMILY)
_SLOW_BURSTS, _RESPONSES = (FAMILY == SELF) & _IS_SLOW, FAMILY == SOCIAL
Explain = Callable[[Sequence[Member]], np.ndarray]  # fits the members, and gives each term's share of their posts


class Control(NamedTuple):
    """By term, as shares of the cohort's posts."""

    real: np.ndarray
    shuffled: np.ndarray
    false_part: np.ndarray  # of what the shuffled placebo explains

    def credit(self, least_share: float | np.ndarray = _LEAST_SHARE) -> np.ndarray:
        real, by_chance = _ALIKE @ self.real, _ALIKE @ (self.shuffled * self.false_part)
        is_plain = real > _TIMES_PLACEBO * by_chance + least_share * _IS_SLOW
        # A trifle is always credited, so that a user can show a driver that the cohort lacks.
        return (is_plain * (real - by_chance) + _TRIFLE * ~_IS_SLOW) / (real + _TRIFLE)


def _shuffled(members: Sequence[Member], real: np.ndarray, profile: Profile, explain: Explain, seed: int) -> np.ndarray:
    shares, random = np.zeros(N_TERMS), np.random.default_rng(seed)
    if real[_SLOW_BURSTS].sum() > _LEAST_SHARE:
        shares += _SLOW_BURSTS * explain([with_posts_shuffled(member, profile, random) for member in members])
    if real[_RESPONSES].sum() > _LEAST_SHARE:
        shares += _RESPONSES * explain([with_mentions_shuffled(member, random) for member in members])
    return shares


def cohort_control(members: Sequence[Member], real: np.ndarray, profile: Profile, explain: Explain) -> Control:
    """Shuffling keeps a response that comes the next day. So once the cohort is seen to respond, time is also run
    backward, and the lesser counts. That alone would not do: it makes the replies to posts look like their causes."""
    shuffled, false_part = _shuffled(members, real, profile, explain, seed=0), np.ones(N_TERMS)
    has_response = real[_RESPONSES].sum() > _TIMES_PLACEBO * shuffled[_RESPONSES].sum()
    if has_response and shuffled[slow := _RESPONSES & _IS_SLOW].sum() > _LEAST_SHARE:
        reversed_shares = explain([backward(member) for member in members])
        false_part[slow] = np.minimum(1, (reversed_shares + _TRIFLE) / (shuffled + _TRIFLE))[slow]
    return Control(real, shuffled, false_part)


def own_credit(author: Member, posts: np.ndarray, prior: Prior, cohort: Control) -> np.ndarray:
    """For a busy author, whose `posts` by term may show a slow response, or an appointment, that the cohort lacks."""

    def explain(members: Sequence[Member]) -> np.ndarray:
        traces = traces_until(*members[0][:4], prior.profile)
        return fit_weights(traces.at_posts, traces.until_cut, prior).posts / len(author.posts)

    real, own = posts / len(author.posts), len(author.posts) / (len(author.posts) + BUSY_POSTS)
    shuffled = _shuffled([author], real, prior.profile, explain, seed=len(author.posts))
    blend = Control(
        own * real + (1 - own) * cohort.real, own * shuffled + (1 - own) * cohort.shuffled, cohort.false_part
    )
    return blend.credit(_LEAST_SHARE + (prior.credit == 0) * _LEAST_POSTS / len(author.posts))
