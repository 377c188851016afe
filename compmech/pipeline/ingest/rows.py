"""Events to the rows that are stored between runs.

They depend on no calendar, time zone or handle, so all of those may change or be learned later. A row is one of:

a post          with its `time` and the details that logs/events.py describes
a week          of one person in a plain log: the `minutes` of the week and the `seconds` of those minutes, an item for
                each post or mention. A week may have several rows. Other records are gathered alike, with no items
an old week     of format 1 or 2, which facts/old_formats.py describes
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from compmech.logs.arrow_helpers import mask
from compmech.logs.events import DETAILS, TIME

WEEK = 7 * 86400
_KEYS = pa.schema(
    {"file": pa.int64(), "origin": pa.int64(), "kind": pa.int8(), "week": pa.int32()}
    | dict.fromkeys(("user_id", "handle", "time_zone", "reason", "raw"), pa.string())
)
ARROW_ROWS = pa.schema(
    [
        *_KEYS,
        ("records", pa.int64()),
        ("minutes", pa.list_(pa.int16())),  # two small numbers take half the space of one large one
        ("seconds", pa.list_(pa.int8())),
        ("sender", pa.string()),
        ("time", pa.int64()),
        *DETAILS,
    ]
)
ROWS = from_arrow_schema(ARROW_ROWS)
_BYTES_AT_ONCE = 2**26  # of events; the more, the more of a person's week shares a row


def is_single_post() -> Column:
    return F.col("time").isNotNull()


def start_of(minute: Column) -> Column:
    """The epoch second at which that minute of the row's week begins."""
    return F.col("week").cast("long") * WEEK + minute.cast("long") * 60


def to_rows(events: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """In the process that read the events, so that Spark is handed far fewer rows of a plain log."""
    waiting: list[pa.RecordBatch] = []
    size = 0
    for batch in filter(len, events):
        batch = batch.append_column("week", _weeks_of(batch["time"]))
        told = [mask(batch[name].is_valid()) for name in ("post_id", "thread_id", "community", "kept", "text_hash")]
        is_single = mask(batch["time"].is_valid()) & np.any([batch["detail"].to_numpy() > TIME, *told], axis=0)
        if is_single.any():
            yield from _as_rows(pa.table(batch.filter(is_single)))
        plain = batch.select([*_KEYS.names, "time", "records"])
        waiting.append(plain.filter(~is_single) if is_single.any() else plain)
        if (size := size + waiting[-1].nbytes) >= _BYTES_AT_ONCE:
            yield from _gathered(pa.Table.from_batches(waiting))
            waiting, size = [], 0
    if any(map(len, waiting)):
        yield from _gathered(pa.Table.from_batches(waiting))


def in_tables(rows: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """At least one, and each small enough to hold in memory."""
    waiting: list[pa.RecordBatch] = []
    size = 0
    for batch in rows:
        if size >= _BYTES_AT_ONCE:
            yield pa.Table.from_batches(waiting)
            waiting, size = [], 0
        waiting.append(batch)
        size += batch.nbytes
    yield pa.Table.from_batches(waiting, ARROW_ROWS)


def _weeks_of(times: pa.Array) -> pa.Array:
    return pa.array(times.fill_null(0).to_numpy() // WEEK, mask=mask(times.is_null())).cast(pa.int32())


def _gathered(events: pa.Table) -> list[pa.RecordBatch]:
    varying = [key for key in _KEYS.names if events[key].null_count < len(events)]  # most columns of a log are empty
    rows = events.group_by(varying, use_threads=False).aggregate([("time", "list"), ("records", "sum")])
    times = rows["time_list"].combine_chunks()
    sizes = pc.list_value_length(times).to_numpy()
    if events["time"].null_count:
        sizes = sizes * mask(pc.list_element(times, 0).is_valid())
    bounds = pa.array(np.append(0, np.cumsum(sizes)), pa.int32())
    minutes, seconds = np.divmod(times.flatten().drop_null().to_numpy() % WEEK, 60)
    columns = {key: rows[key] for key in varying} | {
        "records": rows["records_sum"],
        "minutes": pa.ListArray.from_arrays(bounds, minutes.astype(np.int16)),
        "seconds": pa.ListArray.from_arrays(bounds, seconds.astype(np.int8)),
    }
    return _as_rows(pa.table(columns))


def _as_rows(table: pa.Table) -> list[pa.RecordBatch]:
    """A column that the table lacks is null."""
    given = [table[field.name] if field.name in table.schema.names else pa.nulls(len(table)) for field in ARROW_ROWS]
    return pa.table(given, ARROW_ROWS.names).cast(ARROW_ROWS).to_batches()
