"""A check of what times alone show: the same authors, with the tie between their mentions and their posts cut."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from compmech.behavior.timing.histories import TIME_BITS, flattened, timelines_for
from compmech.behavior.timing.timeline import DAY, Window


def with_mentions_shuffled(rows: pa.Table, windows: Mapping[str, Window]) -> pa.Table:
    """Each mention keeps its local date, and takes the time of day of another among all these authors' mentions.

    So busy days and the cohort's clock are kept. The details are dropped.
    """
    timelines, (authors, seconds) = timelines_for(rows, windows), flattened(rows, "mentions")
    time_of_day = (seconds.to_numpy() + 60 * timelines.stretches.offsets[timelines.first[authors]]) % (60 * DAY)
    moved = seconds.to_numpy() - time_of_day + np.random.default_rng(0).permutation(time_of_day)
    bounds = pa.array(np.searchsorted(authors, np.arange(len(rows) + 1)), pa.int32())
    apart = authors << TIME_BITS  # so that one sort orders each author's mentions
    mentions = pa.ListArray.from_arrays(bounds, pa.array(np.sort(apart + moved.clip(0, 2**TIME_BITS - 1)) - apart))
    return rows.select(["user_id", "group", "time_zone", "posts"]).append_column("mentions", mentions)
