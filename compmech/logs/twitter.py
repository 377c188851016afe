"""Twitter's API v1.1, API v2 and personal archives, mapped onto events."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.logs import times
from compmech.logs.events import mention, mentions_in_text, parse_json, to_events
from compmech.logs.layout import Layout

V1_NOTICES = ("delete", "limit", "scrub_geo", "status_withheld", "user_withheld", "disconnect", "warning", "friends")
_V1_ENTITIES = "entities: struct<user_mentions: array<struct<id_str: string, id: string, screen_name: string>>>"
_V1_TWEET = (
    f"id_str: string, id: string, created_at: string, text: string, full_text: string, {_V1_ENTITIES}, "
    f"extended_tweet: struct<{_V1_ENTITIES}>, "
    "user: struct<id_str: string, id: string, screen_name: string, time_zone: string>"
)
_V2_TWEET = (
    "id: string, author_id: string, created_at: string, text: string, author: struct<username: string>, "
    "entities: struct<mentions: array<struct<id: string, username: string>>>, "
    "note_tweet: struct<entities: struct<mentions: array<struct<id: string, username: string>>>>"
)


def _v1_id(thing: Column) -> Column:
    return F.coalesce(thing["id_str"], thing["id"])  # many tools round the number


def _v1_events(records: DataFrame, tweet: Column, zone: str, **author: Column) -> DataFrame:
    listed = F.coalesce(tweet["extended_tweet"]["entities"]["user_mentions"], tweet["entities"]["user_mentions"])
    mentions = F.coalesce(
        F.transform(listed, lambda user: mention(_v1_id(user), user["screen_name"])),
        mentions_in_text(F.coalesce(tweet["full_text"], tweet["text"])),  # tweets from before 2010 have no entities
    )
    time = tweet["created_at"]
    return to_events(
        records,
        time=times.from_text(time, zone),
        time_text=time,
        post_id=_v1_id(tweet),
        mentions=mentions,
        **author,  # type: ignore[arg-type]
    )


def v1_events(records: DataFrame, layout: Layout, zone: str) -> DataFrame:
    notices = ", ".join(f"`{notice}`: string" for notice in V1_NOTICES)
    tweet, user = F.col("record"), F.col("record.user")
    return _v1_events(
        parse_json(records, f"struct<{_V1_TWEET}, {notices}>"),
        tweet,
        zone,
        user_id=_v1_id(user),
        handle=user["screen_name"],
        time_zone=user["time_zone"],
        ignored=user.isNull() & F.coalesce(*(tweet[notice] for notice in V1_NOTICES)).isNotNull(),
    )


def archive_events(records: DataFrame, layout: Layout, zone: str) -> DataFrame:
    """Archives from before 2020 do not wrap each tweet in an object."""
    parsed = parse_json(records, f"struct<{_V1_TWEET}, tweet: struct<{_V1_TWEET}>>")
    tweet = F.coalesce("record.tweet", F.col("record").dropFields("tweet", "_unreadable"))
    user_id, handle = (F.lit(name).cast("string") for name in layout.owner or ())
    return _v1_events(parsed.withColumn("tweet", tweet), F.col("tweet"), zone, user_id=user_id, handle=handle)


def v2_events(records: DataFrame, layout: Layout, zone: str) -> DataFrame:
    """`data` is a page of tweets or a stream's one; a flattened record is itself the tweet."""
    users = "includes: struct<users: array<struct<id: string, username: string>>>"
    parsed = parse_json(records, f"struct<{_V2_TWEET}, data: string, {users}, meta: string, errors: string>")
    record = F.col("record")
    flat = F.when(
        record["id"].isNotNull(), F.array(record.dropFields("data", "includes", "meta", "errors", "_unreadable"))
    )
    tweets = F.when(
        F.col("problem").isNull(), F.coalesce(F.from_json(record["data"], f"array<struct<{_V2_TWEET}>>"), flat)
    )
    is_notice = (
        F.coalesce(record["data"], F.lit("[]")).rlike(r"^\[\s*\]$")
        & F.coalesce(record["meta"], record["errors"]).isNotNull()
    )
    each = parsed.select(
        "file",
        F.substring("raw", 1, 2000).alias("raw"),
        "problem",
        record["includes"]["users"].alias("users"),
        is_notice.alias("is_notice"),
        F.explode_outer(tweets).alias("tweet"),
    )
    tweet = F.col("tweet")
    author = F.get(F.filter("users", lambda user: user["id"] == tweet["author_id"]), 0)
    listed = F.coalesce(tweet["note_tweet"]["entities"]["mentions"], tweet["entities"]["mentions"])
    mentions = F.transform(listed, lambda user: mention(user["id"], user["username"]))
    return to_events(
        each,
        time=times.from_text(tweet["created_at"], zone),
        time_text=tweet["created_at"],
        post_id=tweet["id"],
        user_id=tweet["author_id"],
        handle=F.coalesce(tweet["author"]["username"], author["username"]),
        mentions=F.when(tweet["entities"].isNull(), mentions_in_text(tweet["text"])).otherwise(mentions),
        ignored=F.col("is_notice") & tweet.isNull(),
    )
