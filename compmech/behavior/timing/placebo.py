"""A check of what times alone show: the same authors, with the tie between their mentions and their posts cut."""

from collections.abc import Mapping

import numpy as np

from compmech.behavior.timing.histories import timelines_for
from compmech.behavior.timing.log import Log
from compmech.behavior.timing.timeline import DAY, Window


def with_mentions_shuffled(log: Log, windows: Mapping[str, Window]) -> Log:
    """Each mention keeps its local date, and takes the time of day of another among all these authors' mentions.

    So busy days and the cohort's clock are kept. The details are dropped.
    """
    timelines, seconds = timelines_for(log, windows), log.mentions["time"].to_numpy()
    time_of_day = (seconds + 60 * timelines.stretches.offsets[timelines.first[log.mentions["row"]]]) % (60 * DAY)
    moved = seconds - time_of_day + np.random.default_rng(0).permutation(time_of_day)
    return Log.of(log.authors, log.posts[["author", "time"]], log.mentions[["author"]].assign(time=moved))
