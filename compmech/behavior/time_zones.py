"""Inferring time zones from when authors post: the cohort's daily profile, and its spread over offsets from UTC.

Both are learned by EM, as a mixture of shifted copies of one multinomial profile, with an author's offset as the hidden
variable. A profile alone cannot say what time it is, so the quiet of the night is put at 03:30.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

HALF_HOURS = 48
OFFSETS = np.arange(-24, 24)  # half hours east of UTC; a day has no more distinct places
_NIGHT = 7  # half hours after midnight
_ROUNDS = 40
_FEWEST_OCCASIONS = 3  # an occasion is a half hour with a post
_MOST_EVIDENCE = 60  # occasions; an author counts for no more, since they have habits that the profile lacks
_NEAR = 2  # half hours by which an offset may be off at little cost
_ONE_ZONE_SHARE, _ONE_ZONE_REACH = 0.85, 7  # in one zone, this share is within so many half hours of the commonest
_SURE = 0.8  # the posterior chance within two hours, below which an author is in doubt
_MIDDLES = np.arange(HALF_HOURS) + 0.5
_USUAL_PROFILE = softmax(-1.3 * np.cos(2 * np.pi * (_MIDDLES - _NIGHT) / HALF_HOURS))  # the start, and a weak prior
_LOCAL = (np.arange(HALF_HOURS) + OFFSETS[:, None]) % HALF_HOURS  # [offset, UTC half hour]: the local one
# [offset, offset]: the half hours between them, the shorter way round
_APART = np.abs((OFFSETS[:, None] - OFFSETS + HALF_HOURS // 2) % HALF_HOURS - HALF_HOURS // 2)


class Waking(NamedTuple):
    profile: np.ndarray  # [local half hour]: its share of the activity
    spread: np.ndarray  # [offset]: its share of the authors, which is the prior
    commonest: int  # a place in OFFSETS
    is_one_zone: bool
    in_doubt: float  # the share of activity by authors who cannot be placed within two hours


def count_half_hours(owners: np.ndarray, minutes: np.ndarray, n_authors: int, span: range) -> np.ndarray:
    """[author, UTC half hour]: the days within `span` on which they posted then. Posts ascend by author and minute."""
    is_inside = (minutes >= span.start) & (minutes < span.stop)
    half_hours, owners = minutes[is_inside] // 30, owners[is_inside]
    is_new = (np.diff(half_hours, prepend=-1) != 0) | (np.diff(owners, prepend=-1) != 0)
    cells = (owners * HALF_HOURS + half_hours % HALF_HOURS)[is_new]
    return np.bincount(cells, minlength=n_authors * HALF_HOURS).reshape(-1, HALF_HOURS)


def _smoothed(values: np.ndarray, width: float) -> np.ndarray:
    smooth = gaussian_filter1d(values, width, mode="wrap")
    return smooth / smooth.sum()


def _evidence(counts: np.ndarray) -> np.ndarray:
    """The counts, tempered so that no author's sum exceeds _MOST_EVIDENCE."""
    return counts / (1 + counts.sum(axis=1, keepdims=True) / _MOST_EVIDENCE)


def _posterior(evidence: np.ndarray, profile: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The E step: the responsibilities [author, offset]."""
    return softmax(evidence @ np.log(profile)[_LOCAL].T + np.log(spread), axis=1)


def _m_step(evidence: np.ndarray, posterior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The profile and the spread, each smoothed, and both turned so that the quietest time is at _NIGHT."""
    by_local_time = np.bincount(_LOCAL.ravel(), (posterior.T @ evidence).ravel(), HALF_HOURS)
    profile = _smoothed(by_local_time + _MOST_EVIDENCE * _USUAL_PROFILE, 0.7)
    spread = _smoothed(posterior.sum(axis=0) + (1 + 0.002 * len(evidence)) / HALF_HOURS, 0.5)
    first_harmonic = -np.log(profile) @ np.exp(2j * np.pi * _MIDDLES / HALF_HOURS)
    turn = round(_NIGHT - np.angle(first_harmonic) / (2 * np.pi) * HALF_HOURS)
    return np.roll(profile, turn), np.roll(spread, turn)


def learn_waking(counts: np.ndarray) -> Waking:
    """`counts[author, UTC half hour]` are the days on which each posted then."""
    evidence, profile, spread = _evidence(counts), _USUAL_PROFILE, np.full(HALF_HOURS, 1 / HALF_HOURS)
    for _ in range(_ROUNDS):
        profile, spread = _m_step(evidence, _posterior(evidence, profile, spread))

    posterior = _posterior(evidence, profile, spread)
    commonest = int(np.argmax(_smoothed(spread, _NEAR)))
    is_unsure = (posterior @ (_APART <= 2 * _NEAR)).max(axis=1) < _SURE
    in_doubt = float(evidence.sum(axis=1) @ is_unsure / evidence.sum())
    return Waking(profile, spread, commonest, _is_one_zone(spread, commonest), in_doubt)


def _is_one_zone(spread: np.ndarray, commonest: int) -> bool:
    """Early and late risers of one place make a single hill. Two places, even near ones, leave a dip between."""
    around = np.roll(_smoothed(spread, 1), _ONE_ZONE_REACH - commonest)[: 2 * _ONE_ZONE_REACH + 1]
    # The level to which water would fill the dips.
    rim = np.minimum(np.maximum.accumulate(around), np.maximum.accumulate(around[::-1])[::-1])
    return bool(around.sum() >= _ONE_ZONE_SHARE and (rim - around).sum() < 0.05)


def place_users(counts: np.ndarray, waking: Waking) -> np.ndarray:
    """Each author's place in OFFSETS, or -1 for one who is taken to share the cohort's."""
    posterior = _posterior(_evidence(counts), waking.profile, waking.spread)
    best = np.argmax(posterior @ np.exp(-0.5 * (_APART / _NEAR) ** 2), axis=1)
    if waking.is_one_zone:
        return np.where(posterior @ (_APART[waking.commonest] > _ONE_ZONE_REACH) > 0.99, best, -1)
    return np.where(counts.sum(axis=1) >= _FEWEST_OCCASIONS, best, -1)
