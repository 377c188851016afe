"""Who answers whom: each author's mentions and answers, by who mentioned them."""

from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.authors import Studied

_FEWEST_ANSWERS = 0.05  # a pair with fewer expected answers has no delay


class Pairs(NamedTuple):
    """[pair], ascending by author."""

    authors: np.ndarray
    other: np.ndarray
    mentions: np.ndarray
    answers: np.ndarray
    delay_minutes: np.ndarray  # the median


def pairs_of(studied: Studied) -> Pairs:
    """Of the mentions within the calendar whose sender is known."""
    histories, answered = studied.histories, studied.answered
    counted = np.flatnonzero((histories.senders >= 0) & studied.is_within)
    counted = counted[np.lexsort((answered.seconds[counted], histories.senders[counted]))]
    contacts, firsts, n_mentions = np.unique(histories.senders[counted], return_index=True, return_counts=True)

    # The median of a pair's delays, weighted by their answers. Those are summed in whole millionths, so that no pair's
    # rounding depends on the pairs before it.
    totals = np.append(0, np.cumsum(np.round(1e6 * answered.answers[counted]).astype(np.int64)))
    before, after = totals[firsts], totals[firsts + n_mentions]
    middles = (np.searchsorted(2 * totals, before + after, side) - 1 for side in ("left", "right"))
    seconds = np.append(answered.seconds[counted], np.nan)
    answers, minutes = (after - before) / 1e6, sum(seconds[middle] for middle in middles) / 2 / 60
    ids = histories.log.mentions.get("sender_id")
    return Pairs(
        histories.contact_authors[contacts],
        np.zeros(0, object) if ids is None else ids.iloc[counted[firsts]].to_numpy(),
        n_mentions,
        answers,
        np.where(answers >= _FEWEST_ANSWERS, minutes, np.nan),
    )
