"""The one flat schema that every log is mapped onto.

file            the id of its Source
kind            POST, MENTION (of this user), IGNORED, REJECTED, or PROFILE (a side file's word on this user)
user_id, handle, time_zone, time (epoch seconds)
sender          of a mention that may yet turn out to be a self-mention, once all handles are known
reason, raw     of a rejected record
records         1 in exactly one event of each record, so that records can be counted; otherwise 0
"""

import pyarrow as pa

POST, MENTION, IGNORED, REJECTED, PROFILE = range(5)
EVENTS = pa.schema(
    {"file": pa.int64(), "kind": pa.int8()}
    | dict.fromkeys(("user_id", "handle", "time_zone", "sender"), pa.string())
    | {"time": pa.int64(), "reason": pa.string(), "raw": pa.string(), "records": pa.int32()}
)
# A name that the reader would leave as it is: it has no dot, and is no word for a missing value.
PLAIN_NAME = r"^(?:[0-9][0-9A-Za-z_:-]*|[A-Za-z_][0-9A-Za-z_:-]{4,}|[A-MO-Za-mo-z_][0-9A-Za-z_:-]*)$"
# "@bob.Thanks" is bob's where no author's name has a dot or hyphen. The group is the part to keep.
NAME_TAIL = r"^([^.@-]+)[.-][^@]*$"
