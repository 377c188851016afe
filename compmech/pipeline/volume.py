"""How many authors posted in each ten minutes: all that the calendar needs to know."""

from typing import NamedTuple

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.engine.frames import to_arrow
from compmech.pipeline.outages import SLOT_SECONDS


class Volume(NamedTuple):
    """Its size grows with the span of the log, and not with the number of authors."""

    slots: np.ndarray  # counted from 1970, ascending; only those in which anyone posted
    authors: np.ndarray


def _posting_slots(people: DataFrame) -> DataFrame:
    """A row for each `slot` in which an author posted."""
    # Pairing each time with the one before keeps this in generated code, where a lambda would be interpreted.
    shifted = people.select("posts", F.concat(F.array(F.lit(None).cast("long")), "posts").alias("earlier"))
    pairs = shifted.select(F.inline(F.arrays_zip("posts", "earlier")))
    slot, earlier_slot = (F.floor(F.col(name) / SLOT_SECONDS) for name in ("posts", "earlier"))
    return pairs.where(slot.isNotNull() & ~slot.eqNullSafe(earlier_slot)).select(slot.alias("slot"))


def measure_volume(people: DataFrame) -> Volume:
    counts = to_arrow(_posting_slots(people).groupBy("slot").count())
    return Volume(*(column.to_numpy() for column in counts.sort_by("slot").columns))
