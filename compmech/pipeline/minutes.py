"""Events to the compact form that is stored between runs: the UTC minutes of each user's week.

It depends on no calendar, time zone or handle, so all of those may change or be learned later. A week may have
several rows, and a minute may repeat.
"""

from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql.pandas.types import from_arrow_schema

WEEK = 7 * 24 * 60
ARROW_MINUTES = pa.schema(
    {
        "file": pa.int64(),
        "kind": pa.int8(),
        "user_id": pa.string(),
        "handle": pa.string(),
        "time_zone": pa.string(),
        "sender": pa.string(),  # of a mention that may yet turn out to be a self-mention
        "week": pa.int32(),
        "reason": pa.string(),
        "raw": pa.string(),
        "minutes": pa.list_(pa.int16()),
        "records": pa.int64(),
    }
)
MINUTES = from_arrow_schema(ARROW_MINUTES)
KEYS = ARROW_MINUTES.names[:-2]
_BYTES_AT_ONCE = 2**26  # of events; the more, the more of a user's week shares a row


def to_minutes(events: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """In the process that read the events, so that Spark is handed far fewer rows, and need not shuffle them."""
    waiting: list[pa.RecordBatch] = []
    size = 0
    for batch in filter(len, events):
        waiting.append(batch)
        if (size := size + batch.nbytes) >= _BYTES_AT_ONCE:
            yield from _gathered(pa.Table.from_batches(waiting)).to_batches()
            waiting, size = [], 0
    if waiting:
        yield from _gathered(pa.Table.from_batches(waiting)).to_batches()


def _gathered(events: pa.Table) -> pa.Table:
    times = events["time"].combine_chunks()
    minute = times.fill_null(0).to_numpy() // 60
    week = pa.array(minute // WEEK, mask=times.is_null().to_numpy(zero_copy_only=False)).cast(pa.int32())
    timed = events.append_column("week", week).append_column("minute", pa.array(minute % WEEK).cast(pa.int16()))

    varying = [key for key in KEYS if timed[key].null_count < len(timed)]  # most columns of a log are empty
    rows = timed.group_by(varying, use_threads=False).aggregate([("minute", "list"), ("records", "sum")])
    columns = {key: rows[key] if key in varying else pa.nulls(len(rows)) for key in KEYS}
    minutes = rows["minute_list"]
    if times.null_count:
        minutes = pc.if_else(pc.is_null(columns["week"]), pa.scalar([], minutes.type), minutes)
    return pa.table({**columns, "minutes": minutes, "records": rows["records_sum"]}).cast(ARROW_MINUTES)
