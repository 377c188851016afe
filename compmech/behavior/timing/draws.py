"""A group of authors, with the draws from which its measures get their intervals."""

import hashlib

import numpy as np
from scipy.special import ndtri

from compmech.behavior.timing import delays
from compmech.behavior.timing.attribution import N_CLASSES, SELF, SOCIAL
from compmech.behavior.timing.authors import Authors
from compmech.behavior.timing.mixture import draw_measures

_FEWEST_ANSWERS = 5  # for a median delay
_LEAST_SHARE = 0.005  # of answers, for a median delay, unless links count them
_DRAWS = 400
# How far the model's log-odds of an answer may be off for all posts alike, by draw. On real logs with the links hidden
# that has a standard deviation of about 1. Groups share it, so it cancels between two that are equally in doubt.
_MODEL_ERROR = np.append(0, ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS))


class Draws:
    """Each result is an array: the estimate, then draws from its sampling distribution.

    The group's classes are learned anew: averaging its authors' own rows would pull it toward the rest of the cohort.
    """

    def __init__(self, name: str, authors: Authors, weights: np.ndarray, basis: str) -> None:
        self.authors, self.basis, self._weights = authors, basis, weights
        noise = _noise(name, len(weights))
        self.bursts, self.answers = (
            draw_measures(authors.likelihoods[:, driver], authors.class_means[:, driver], weights, noise)
            for driver in (SELF, SOCIAL)
        )
        self._noise = noise[:, : len(weights)]

    def ratio(self, parts: np.ndarray, wholes: np.ndarray | float = 1.0) -> np.ndarray:
        """The sum of `parts[author]` over that of `wholes[author]`, with draws by the delta method."""
        parts, wholes = self._weights * parts, self._weights * wholes
        whole = max(wholes.sum(), 1e-12)
        ratio = parts.sum() / whole
        return np.asarray(np.clip(ratio + self._noise @ (parts - ratio * wholes) / whole, 0, 1))

    def answer_share(self) -> np.ndarray:
        doubt = np.average(self.authors.doubt / self.authors.posts, weights=self._weights)
        return np.asarray(np.clip(self.answers.share + _MODEL_ERROR * doubt, 0, 1))

    def answer_rate(self) -> np.ndarray:
        """The group's own classes change its answered mentions in the proportion in which they change its share."""
        authors, weights = self.authors, self._weights
        change = self.answers.share[0] / max(np.average(authors.share_of("social"), weights=weights), 1e-12)
        doubt = weights @ authors.doubt / max(weights @ authors.due, 1e-12)
        return np.asarray(np.clip(self.ratio(change * authors.answered, authors.due) + _MODEL_ERROR * doubt, 0, 1))

    def median_delay(self) -> np.ndarray | None:
        """Of all answers. A draw gives the authors log-normal weights, which vary as the bootstrap's do."""
        has_answers = self.basis == "links" or self.answers.share[0] >= _LEAST_SHARE
        if not has_answers or self.authors.histogram[:, delays.COUNT].sum() < _FEWEST_ANSWERS:
            return None
        histograms = self._weights[:, None, None] * self.authors.histogram
        return delays.medians(np.tensordot(np.exp(np.sqrt(np.log(2)) * self._noise), histograms, 1))


def _noise(name: str, n_authors: int) -> np.ndarray:
    """[draw, author or class], from Student's t for the sake of small groups. Draw 0 is zeros, for the estimate."""
    random = np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]))
    noise, freedom = random.standard_normal((1 + _DRAWS, n_authors + N_CLASSES)), max(n_authors - 1, 4)
    noise *= np.sqrt(freedom / random.chisquare(freedom, (1 + _DRAWS, 1)))
    noise[0] = 0
    return noise
