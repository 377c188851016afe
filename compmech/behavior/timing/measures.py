"""The cohort's measures, each defined once for `cohort`, `contrasts`, `trend` and `periods`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.authors import BASES, Authors
from compmech.behavior.timing.draws import Draws
from compmech.behavior.timing.sums import ANSWER_SHARE, ANSWERED, BURST_SHARE, DUE, POSTS, REPLY_SHARE, Sums

NO_BASIS = "none"  # too few mentions for answers to be measured
_FEWEST_MENTIONS = 10  # in a period, for an answer rate
Name = tuple[str, str]  # a driver, and what is measured of it


class Measure(NamedTuple):
    """One that lacks a way to estimate it for a group, or for a period, is left out of those tables."""

    of_group: Callable[[Draws], np.ndarray | None] | None = None
    of_period: Callable[[Sums], np.ndarray] | None = None
    least_basis: str = NO_BASIS  # on a poorer one it is null
    is_share: bool = True  # a share ends at 1 and changes by points; anything else changes by factors
    wholes: Callable[[Authors], np.ndarray] | None = None  # what each author counts for, if not all alike

    def is_shown_on(self, basis: str) -> bool:
        return (NO_BASIS, *BASES).index(basis) >= (NO_BASIS, *BASES).index(self.least_basis)


def _background(bursts: np.ndarray, answers: np.ndarray, basis: str) -> np.ndarray:
    return np.asarray(np.clip(1 - bursts - answers * (basis != NO_BASIS), 0, 1))


MEASURES: dict[Name, Measure] = {
    ("all", "posts_per_day"): Measure(of_period=lambda sums: sums.values[..., POSTS] / sums.days, is_share=False),
    ("background", "share"): Measure(
        lambda group: _background(group.bursts.share, group.mean_share(), group.basis),
        lambda sums: _background(sums.ratio(BURST_SHARE), sums.ratio(ANSWER_SHARE), sums.basis),
    ),
    ("self", "share"): Measure(lambda group: group.bursts.share, lambda sums: sums.ratio(BURST_SHARE)),
    ("self", "prevalence"): Measure(lambda group: group.bursts.prevalence),
    ("social", "share"): Measure(Draws.mean_share, lambda sums: sums.ratio(ANSWER_SHARE), "timing"),
    ("social", "prevalence"): Measure(lambda group: group.answers.prevalence, least_basis="timing"),
    ("social", "answer_share"): Measure(
        lambda group: group.answers_among(group.authors.answers(), group.authors.posts),
        least_basis="timing",
        wholes=lambda authors: authors.posts,
    ),
    ("social", "answer_rate"): Measure(
        lambda group: group.answers_among(group.authors.answered, group.authors.due),
        lambda sums: sums.ratio(ANSWERED, DUE, _FEWEST_MENTIONS),
        "timing",
        wholes=lambda authors: authors.due,
    ),
    ("social", "delay"): Measure(Draws.median_delay, Sums.median_delay, "timing", False, Authors.answers),
    ("social", "reply_share"): Measure(
        lambda group: group.ratio(group.authors.replies / group.authors.posts),
        lambda sums: sums.ratio(REPLY_SHARE),
        "links",
    ),
}


def measures_of_periods(sums: Sums) -> dict[Name, np.ndarray]:
    return {
        name: measure.of_period(sums) * (1.0 if measure.is_shown_on(sums.basis) else np.nan)
        for name, measure in MEASURES.items()
        if measure.of_period
    }
