"""The one schema that every log is mapped onto: a row for each record.

file            the id of its Source
origin          the same, but different for each member of an archive
kind            one of the kinds below
user_id, handle, time_zone, time (epoch seconds)
position        rises with a record's place in its file; null where rows have no order, as in a DataFrame
detail          the most that a post's file can show: TIME, ADDRESSEES or LINKS; or THREADS, in a thread that is known
                to be flat
post_id, parent_id, scope       the ids are unique only within the scope, such as a chat or a topic
addressee_ids, addressee_handles        two lists of equal length; the parent's author is added later
thread_id       the log's own, unique within the scope; where it is a post's id, it is spelled as that post_id is
community       where the post was made, such as a subreddit or a channel
kept            the post's values in the columns of columns.keep, by the names in that setting
text_hash       of a post without an id, if its file has texts
per_recipient   its table has one recipient a row, so rows with one author, time and text are one post
reason, raw     of a rejected record
records         0 for a profile, which is no record of its own, and otherwise 1
"""

import pyarrow as pa

# A MENTION is a row of a mention log with no sender: its user_id is the person mentioned.
# A PROFILE is a person's handle or time zone, from a side file of an export.
# A MENTIONING post comes from a mention log: it reaches its addressees, but is not its author's activity.
POST, MENTION, IGNORED, REJECTED, PROFILE, MENTIONING = range(6)
TIME, ADDRESSEES, LINKS, THREADS = range(4)
DETAILS = pa.schema(
    {"position": pa.int64(), "detail": pa.int8()}
    | dict.fromkeys(("post_id", "parent_id", "scope"), pa.string())
    | dict.fromkeys(("addressee_ids", "addressee_handles"), pa.list_(pa.string()))
    | {"thread_id": pa.string(), "community": pa.string(), "kept": pa.map_(pa.string(), pa.string())}
    | {"text_hash": pa.int64(), "per_recipient": pa.bool_()}
)
EVENTS = pa.schema(
    {"file": pa.int64(), "origin": pa.int64(), "kind": pa.int8()}
    | dict.fromkeys(("user_id", "handle", "time_zone", "reason", "raw"), pa.string())
    | {"time": pa.int64(), "records": pa.int64()}
    | dict(zip(DETAILS.names, DETAILS.types, strict=True))
)
EARLIEST, LATEST = -62135596800, 253402300799  # the years 1 to 9999; any other number is no time
NO_PARENT = ("0", "-1")  # many tables write these for "no parent"; they are ids only if a post has one
# A name that cleaning leaves as it is: it has no dot, and is not a word for a missing value, such as NA or null.
PLAIN_NAME = r"^(?:[0-9][0-9A-Za-z_:-]*|[A-Za-z_][0-9A-Za-z_:-]{4,}|[A-MO-Za-mo-z_][0-9A-Za-z_:-]*)$"
# If no author's name has a dot or hyphen, "@bob.Thanks" mentions bob. The pattern's group is the part to keep.
NAME_TAIL = r"^([^.@-]+)[.-][^@]*$"
