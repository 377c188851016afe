"""How many authors posted in each ten minutes: all that the calendar needs to know."""

from typing import NamedTuple

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.engine.frames import to_arrow
from compmech.pipeline.calendar.outages import SLOT_SECONDS


class Volume(NamedTuple):
    """Its size grows with the span of the log, and not with the number of authors."""

    slots: np.ndarray  # counted from 1970, ascending; only those in which anyone posted
    authors: np.ndarray


def measure_volume(posts: DataFrame) -> Volume:
    posting = posts.select("bucket", "author", F.floor(F.col("time") / SLOT_SECONDS).alias("slot")).distinct()
    counts = to_arrow(posting.groupBy("slot").count())
    return Volume(*(column.to_numpy() for column in counts.sort_by("slot").columns))
