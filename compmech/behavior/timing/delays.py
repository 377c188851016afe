"""Histograms of delays in minutes, as the log's own times give them: [COUNT or SUM of the delays, bin]."""

import numpy as np

from compmech.compiled import kernel_step

COUNT, SUM = range(2)
DELAYS = 2.0 ** np.arange(12)  # the points of a stored curve
_ENDS = np.append(0, 2.0 ** np.arange(-3, 16))  # a bin includes its end; the last also takes all beyond
_BEGINNINGS, N_DELAYS = np.append(0, _ENDS[:-1]), len(_ENDS)


@kernel_step
def add_delay(histogram: np.ndarray, minutes: float, weight: float) -> None:
    """As `histograms_of`, for one delay within a kernel."""
    place = 0
    while place < N_DELAYS - 1 and minutes > _ENDS[place]:
        place += 1
    histogram[COUNT, place] += weight
    histogram[SUM, place] += weight * min(minutes, _ENDS[place])


def histograms_of(authors: np.ndarray, minutes: np.ndarray, weights: np.ndarray, n_authors: int) -> np.ndarray:
    """[author, COUNT or SUM, bin]"""
    minutes = np.minimum(minutes, _ENDS[-1])
    cells = authors * N_DELAYS + np.searchsorted(_ENDS, minutes)
    sums = [np.bincount(cells, amounts, n_authors * N_DELAYS) for amounts in (weights, weights * minutes)]
    return np.stack([one.reshape(n_authors, N_DELAYS) for one in sums], axis=1)


def curves(histograms: np.ndarray) -> np.ndarray:
    """The distribution function at each of DELAYS; NaN for an empty histogram."""
    totals = np.cumsum(histograms[..., COUNT, :], axis=-1)
    with np.errstate(invalid="ignore"):
        return np.asarray(totals[..., np.searchsorted(_ENDS, DELAYS)] / totals[..., -1:])


def medians(histograms: np.ndarray) -> np.ndarray:
    return quantiles(histograms, 0.5)


def quantiles(histograms: np.ndarray, levels: np.ndarray | float) -> np.ndarray:
    """The delays in a bin are taken to be uniform, on the widest part of it that has their mean. So where all lie at
    the bin's end, as 1 or 2 minutes do in a log of whole minutes, the quantile is that value."""
    totals = np.cumsum(histograms[..., COUNT, :], axis=-1)
    below = totals[..., -1:] * levels
    place = (totals < below).sum(axis=-1, keepdims=True)
    count, summed, total = (np.take_along_axis(one, place, -1) for one in (*np.moveaxis(histograms, -2, 0), totals))
    with np.errstate(invalid="ignore", divide="ignore"):
        mean, rank = summed / count, 1 - (total - below) / count
    reach = np.maximum(np.minimum(mean - _BEGINNINGS[place], _ENDS[place] - mean), 0)
    return np.asarray(mean + (2 * rank - 1) * reach)[..., 0]
