"""What is summed over the authors in each period, and the measures' parts that come from those sums."""

from typing import NamedTuple

import numpy as np

from compmech.behavior.timing import delays

# The places of the sums. A histogram of delays follows.
AUTHORS, POSTS, BURST_SHARE, ANSWER_SHARE, REPLY_SHARE, DUE, ANSWERED, FIRST_DELAY = range(8)
N_SUMS = FIRST_DELAY + 2 * delays.N_DELAYS
_FEWEST_ANSWERS = 5  # for a median delay


class Sums(NamedTuple):
    """Each result is NaN where there is too little to go by."""

    values: np.ndarray  # [..., N_SUMS]
    days: np.ndarray  # that they cover
    basis: str

    def ratio(self, part: int, whole: int = AUTHORS, fewest: float = 1) -> np.ndarray:
        wholes = self.values[..., whole]
        return np.minimum(self.values[..., part] / np.where(wholes >= fewest, wholes, np.nan), 1)

    def median_delay(self) -> np.ndarray:
        histograms = self.values[..., FIRST_DELAY:].reshape(*self.values.shape[:-1], 2, delays.N_DELAYS)
        has_delays = histograms[..., delays.COUNT, :].sum(axis=-1) >= _FEWEST_ANSWERS
        return np.where(has_delays, delays.medians(histograms), np.nan)
