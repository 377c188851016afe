"""The one event schema that every format is mapped onto, and the checks that all of them share.

file            the id of its Source; each record gives exactly one event, so that records can be counted
kind            POST, MENTION (of `user_id`), IGNORED or REJECTED
post_id, user_id, handle, time_zone, time (epoch seconds)
mentions        array<struct<id, handle>> of other users; absent if the format cannot have any
reason, raw     of a rejected record
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StringType, StructType

from compmech.logs.framing import EXCERPT

POST, MENTION, IGNORED, REJECTED = range(4)
DELETED = ("[deleted]", "[removed]")  # what Reddit shows for an author who is gone
RUINED = "an id was rounded by a spreadsheet or a float"
_MENTIONS = "array<struct<id:string,handle:string>>"
_HANDLE_IN_TEXT = r"(?U)(?<![\w@/.])@(\w+(?:@[\w-]+(?:\.[\w-]+)+|(?:\.[a-z][a-z0-9-]*)*\.bsky\.social)?)"


def nothing() -> Column:
    return F.lit(None).cast("string")


def mention(user_id: Column | None = None, handle: Column | None = None) -> Column:
    named = (("id", user_id), ("handle", handle))
    return F.struct(*((nothing() if value is None else value).alias(name) for name, value in named))


def mentions_in_text(text: Column) -> Column:
    return F.transform(F.regexp_extract_all(text, F.lit(_HANDLE_IN_TEXT), 1), lambda handle: mention(handle=handle))


def parse_json(records: DataFrame, schema: StructType | str) -> DataFrame:
    """Add the struct `record`, and the `problem` of a text that is not one JSON object of that shape."""
    if isinstance(schema, str):
        schema = records.select(F.from_json("raw", schema).alias("record")).schema["record"].dataType  # type: ignore[assignment]
    assert isinstance(schema, StructType)
    options = {"columnNameOfCorruptRecord": "_unreadable", "allowUnquotedControlChars": "true"}
    record = F.from_json("raw", StructType(list(schema)).add("_unreadable", StringType()), options)
    parsed = records.withColumn("record", record)
    # Spark would read the first of two objects on a line and drop the second without a word.
    glued = F.col("raw").contains('}{"') & F.col("raw").rlike(r'\}\{"\w')
    unreadable = F.col("record").isNull() | F.col("record._unreadable").isNotNull() | glued
    return parsed.withColumn(
        "problem", F.coalesce("problem", F.when(unreadable, "not valid JSON of the file's format"))
    )


def clean_id(text: Column) -> Column:
    """Without blanks around it, or the .0 that a pandas column with gaps gives to whole numbers."""
    text = F.trim(text)
    # Spark respells a JSON float of eight or more digits as 1.2345678E7, which is still exact.
    is_exact = text.contains("E") & text.rlike(r"^\d\.\d+E([7-9]|1[0-4])$")
    was_float = text.endswith(".0") & text.rlike(r"^\d{1,15}\.0$")
    whole = F.when(was_float, F.substring_index(text, ".", 1))
    return whole.when(is_exact, text.cast("double").cast("long").cast("string")).when(text != "", text)


def clean_handle(text: Column) -> Column:
    handle = F.regexp_replace(F.trim(text), "^@", "")
    return F.when(handle != "", handle)


def is_ruined(user_id: Column) -> Column:
    pattern = r"^(?:\d(?:[.,]\d+[eE]\+?|[eE]\+)\d+|\d{16,}\.0)$"
    return F.coalesce((user_id.contains(".") | user_id.contains("+")) & user_id.rlike(pattern), F.lit(False))


def to_events(
    records: DataFrame,
    *,
    time: Column,
    time_text: Column,
    user_id: Column | None = None,
    handle: Column | None = None,
    mentions: Column | None = None,
    post_id: Column | None = None,
    time_zone: Column | None = None,
    ignored: Column | None = None,
    kind: int = POST,
) -> DataFrame:
    """`records` has `file`, `raw` and `problem`; the keywords say where a format keeps each thing."""
    found = records.select(
        "file",
        "raw",
        "problem",
        time.alias("time"),
        time_text.alias("time_text"),
        (nothing() if user_id is None else clean_id(user_id)).alias("user_id"),
        (nothing() if handle is None else clean_handle(handle)).alias("handle"),
        (nothing() if post_id is None else post_id).alias("post_id"),
        (nothing() if time_zone is None else time_zone).alias("time_zone"),
        (F.lit(False) if ignored is None else ignored).alias("ignored"),
        *([] if mentions is None else [mentions.cast(_MENTIONS).alias("mentions")]),
    )
    ruined = is_ruined(F.col("user_id")) & F.col("handle").isNull()
    if mentions is not None:
        ruined |= F.exists("mentions", lambda other: is_ruined(other["id"]) & other["handle"].isNull())
    reason = (
        F.when(F.col("problem").isNotNull(), F.col("problem"))
        .when(F.col("ignored"), None)
        .when(F.col("user_id").isNull() & F.col("handle").isNull(), "no user")
        .when(ruined, RUINED)
        .when(F.col("time").isNotNull(), None)
        .when(F.col("time_text") != "", "not a date with a time of day")
        .otherwise("no time")
    )
    judged = found.withColumn("reason", reason)
    rejected = F.col("reason").isNotNull()
    used = ~rejected & ~F.coalesce("ignored", F.lit(False))
    user = F.when(~is_ruined(F.col("user_id")), F.col("user_id")) if handle is not None else F.col("user_id")
    return judged.select(
        "file",
        F.when(used, kind).when(rejected, REJECTED).otherwise(IGNORED).cast("byte").alias("kind"),
        "post_id",
        F.when(used, user).alias("user_id"),
        *(F.when(used, F.col(name)).alias(name) for name in ("handle", "time_zone", "time")),
        "reason",
        F.when(rejected, F.substring("raw", 1, EXCERPT)).alias("raw"),
        *([] if mentions is None else [F.when(used, F.filter("mentions", _is_of_another)).alias("mentions")]),
    )


def _is_of_another(other: Column) -> Column:
    """Where a name alone cannot tell, the mention stays, and is judged again once all handles are known."""
    name = F.coalesce(other["handle"], other["id"])
    is_self = (other["id"] == F.col("user_id")) | (F.lower(name) == F.lower("handle"))
    return name.isNotNull() & ~F.coalesce(is_self, F.lit(False))
