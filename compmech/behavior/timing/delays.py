"""How long after a post, or a mention, the posts come that it brings on."""

import math

import numpy as np

from compmech.behavior.timing.traces import TERMS
from compmech.behavior.timing.weights import FAMILY, N_TERMS, Fit
from compmech.compiled import kernel_part

DELAYS = 2.0 ** np.arange(12)  # minutes
_FADES_IN, _IS_CUT_SHORT = TERMS.minutes[TERMS.fade], TERMS.reset_by > 0
_ROUNDING = 0.5  # a trace begins with the next whole minute


@kernel_part
def delay_curve(fit: Fit, credit: np.ndarray, exposure: np.ndarray, family: int, curve: np.ndarray) -> float:
    """Fill `curve` with the share of those posts that come within each of DELAYS, and return the median delay."""
    whole = total = 0.0
    for term in range(N_TERMS):
        whole = max(whole, exposure[term] * (FAMILY[term] == family))
        total += credit[term] * fit.shape[term] * exposure[term] * (FAMILY[term] == family)
    median, before = np.nan, 0.0
    for i in range(len(DELAYS)):
        within = 0.0
        for term in range(N_TERMS):
            if FAMILY[term] == family and exposure[term] > 0:
                lasts = _FADES_IN[term] * (exposure[term] / whole if _IS_CUT_SHORT[term] else 1.0)
                posts = credit[term] * fit.shape[term] * exposure[term]
                within += posts * (1 - math.exp(-(DELAYS[i] - _ROUNDING) / lasts))
        curve[i] = within = within / total
        if before < 0.5 <= within:
            median = DELAYS[i] * 2 ** ((0.5 - within) / (within - before))
        before = within
    return median
