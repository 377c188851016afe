"""Mastodon statuses, Bluesky's Jetstream and Reddit dumps, mapped onto events."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.logs import times
from compmech.logs.events import DELETED, mention, parse_json, to_events
from compmech.logs.layout import Layout


def mastodon_events(records: DataFrame, layout: Layout, zone: str) -> DataFrame:
    account = "struct<id: string, acct: string>"
    schema = f"struct<id: string, created_at: string, account: {account}, mentions: array<{account}>>"
    status = F.col("record")
    return to_events(
        parse_json(records, schema),
        time=times.from_text(status["created_at"], zone),
        time_text=status["created_at"],
        post_id=status["id"],
        user_id=status["account"]["id"],
        handle=status["account"]["acct"],
        mentions=F.transform(status["mentions"], lambda user: mention(user["id"], user["acct"])),
    )


def bluesky_events(records: DataFrame, layout: Layout, zone: str) -> DataFrame:
    """The time is the server's, since a client can write any `createdAt`."""
    commit = "struct<operation: string, collection: string, rkey: string, record: string>"
    post = (
        "struct<facets: array<struct<features: array<struct<did: string>>>>, reply: struct<parent: "
        "struct<uri: string>>>"
    )
    event = F.col("record")
    kinds = ("app.bsky.feed.post", "app.bsky.feed.repost")
    is_post = (event["commit"]["operation"] == "create") & event["commit"]["collection"].isin(*kinds)
    parsed = parse_json(records, f"struct<did: string, time_us: long, kind: string, commit: {commit}>")
    parsed = parsed.withColumn("post", F.from_json(F.when(is_post, event["commit"]["record"]), post))
    named = F.flatten(F.array_compact(F.transform("post.facets", lambda facet: facet["features"]["did"])))
    answered = F.regexp_extract("post.reply.parent.uri", "^at://([^/]+)", 1)
    return to_events(
        parsed,
        time=times.from_epoch(event["time_us"]),
        time_text=event["time_us"].cast("string"),
        post_id=F.concat(event["commit"]["collection"], event["commit"]["rkey"]),
        user_id=event["did"],
        mentions=F.transform(F.array_union(F.coalesce(named, F.array()), F.array(answered)), lambda did: mention(did)),
        ignored=event["kind"].isNotNull() & ~F.coalesce(is_post, F.lit(False)),
    )


def reddit_events(records: DataFrame, layout: Layout, zone: str) -> DataFrame:
    post = F.col("record")
    return to_events(
        parse_json(records, "struct<id: string, author: string, created_utc: string>"),
        time=times.from_text(post["created_utc"], "UTC"),
        time_text=post["created_utc"],
        post_id=post["id"],
        user_id=post["author"],
        ignored=post["author"].isin(*DELETED),
    )


def no_events(records: DataFrame, layout: Layout, zone: str) -> DataFrame:
    """The other files of a Twitter archive."""
    absent = F.lit(None)
    quiet = records.withColumn("problem", absent.cast("string"))
    return to_events(quiet, time=absent.cast("long"), time_text=absent.cast("string"), ignored=F.lit(True))
