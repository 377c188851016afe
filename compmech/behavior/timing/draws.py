"""A group of authors, with the draws from which its measures get their intervals."""

import hashlib

import numpy as np
from scipy.special import ndtri, stdtrit

from compmech.behavior.timing import delays
from compmech.behavior.timing.attribution import N_CLASSES, SELF, SOCIAL
from compmech.behavior.timing.authors import BASES, Authors
from compmech.behavior.timing.mixture import draw_measures

_FEWEST_ANSWERS = 5  # for a median delay
_LEAST_SHARE = 0.005  # of answers, for a median delay, unless links count them
_DRAWS = 400
_LEVELS = (np.arange(_DRAWS) + 0.5) / _DRAWS
# The method's own error, by draw, in standard deviations. All groups share it, so it cancels between two that are
# equally in doubt. The deviations were measured on real logs with their links hidden.
_METHOD_ERROR = np.append(0, ndtri(_LEVELS))
_DELAY_ERROR_IN_THREADS = 0.2  # in the delay's logarithm; that of an answer's log-odds is 1


class Draws:
    """Each result is an array: the estimate, then draws from its sampling distribution.

    The units of sampling are clusters: the authors who share a home thread, or an author alone who has none. The
    group's classes are learned anew: averaging its authors' own rows would pull it toward the rest of the cohort.
    """

    def __init__(self, name: str, authors: Authors, weights: np.ndarray, basis: str) -> None:
        self.authors, self.basis, self._weights = authors, basis, weights
        alone = -np.arange(len(weights))
        homes, self._clusters = np.unique(np.where(authors.home > 0, authors.home, alone), return_inverse=True)
        random = np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]))
        noise = _noise(random, len(homes) + N_CLASSES, max(self.freedom(), 1))
        noise = noise[:, np.append(self._clusters, np.arange(-N_CLASSES, 0))]
        self.bursts, self.answers = (
            draw_measures(authors.likelihoods[:, driver], authors.class_means[:, driver], weights, noise)
            for driver in (SELF, SOCIAL)
        )
        self._levels = np.append(0.5, random.permutation(_LEVELS))

    def freedom(self, wholes: np.ndarray | float = 1.0) -> float:
        """For a ratio over these `wholes[author]`. A few clusters may hold most, so they count by Kish's formula."""
        sizes = np.bincount(self._clusters, self._weights * wholes)
        return float(sizes.sum() ** 2 / max(sizes @ sizes, 1e-300) - 1)

    def ratio(self, parts: np.ndarray, wholes: np.ndarray | float = 1.0) -> np.ndarray:
        """The sum of `parts[author]` over that of `wholes[author]`. Its error is the jackknife's over the clusters. It
        is at least that of one case, since a small group may have no part at all."""
        part, whole = (np.bincount(self._clusters, self._weights * one) for one in (parts, wholes))
        total = max(whole.sum(), 1e-12)
        ratio = part.sum() / total
        jackknife = (((part - ratio * whole) / np.maximum(total - whole, 1e-12)) ** 2).sum()
        error = max(np.sqrt(jackknife), 1 / (total + 1))
        return np.asarray(np.clip(ratio + error * stdtrit(max(self.freedom(wholes), 1), self._levels), 0, 1))

    def mean_share(self) -> np.ndarray:
        """Of answers among an author's posts."""
        return self._in_doubt(self.answers.share, self.authors.doubt / self.authors.posts, np.ones(len(self._weights)))

    def answers_among(self, answers: np.ndarray, wholes: np.ndarray) -> np.ndarray:
        """The group's own classes change its `answers[author]` in the same proportion as its mean share."""
        authors = self.authors
        change = self.answers.share[0] / max(np.average(authors.share_of("social"), weights=self._weights), 1e-12)
        return self._in_doubt(self.ratio(change * answers, wholes), authors.doubt, wholes)

    def median_delay(self) -> np.ndarray | None:
        """Of all answers, by Woodruff's method: a draw of the share that is below the median gives another quantile."""
        histograms, weights = self.authors.histogram, self._weights
        counts, histogram = histograms[:, delays.COUNT], np.tensordot(weights, histograms, 1)
        has_answers = self.basis == "links" or self.answers.share[0] >= _LEAST_SHARE
        if not has_answers or counts.sum() < _FEWEST_ANSWERS:
            return None
        in_bin = histogram[delays.COUNT]
        below_median = np.clip((in_bin.sum() / 2 - np.cumsum(in_bin) + in_bin) / np.maximum(in_bin, 1e-300), 0, 1)
        levels = self.ratio(counts @ below_median, counts.sum(axis=1)).clip(1e-6, 1 - 1e-6)
        found = delays.quantiles(np.broadcast_to(histogram, (len(levels), *histogram.shape)), levels[:, None])
        by_basis = weights @ self.authors.bases
        error = _DELAY_ERROR_IN_THREADS * by_basis[BASES.index("threads")] / by_basis.sum()
        return np.asarray(found * np.exp(error * _METHOD_ERROR))

    def _in_doubt(self, draws: np.ndarray, doubt: np.ndarray, wholes: np.ndarray) -> np.ndarray:
        error = self._weights @ doubt / max(self._weights @ wholes, 1e-12)
        return np.asarray(np.clip(draws + _METHOD_ERROR * error, 0, 1))


def _noise(random: np.random.Generator, size: int, freedom: float) -> np.ndarray:
    """[draw, size], from Student's t for the sake of small groups. Draw 0 is zeros, for the estimate."""
    noise = random.standard_normal((1 + _DRAWS, size)) * np.sqrt(freedom / random.chisquare(freedom, (1 + _DRAWS, 1)))
    noise[0] = 0
    return noise
