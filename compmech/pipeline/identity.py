"""Who is who: giving every row that names someone, by id or by handle, that person's one `user_id`."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.logs.events import MENTION, NAME_TAIL, POST, PROFILE

LISTED = 100  # the kind of a row of the users table, beside the kinds of event
_EARLIEST, _LATEST = -(2**31), 2**31 - 1


def is_kind(*kinds: int) -> Column:
    return F.col("kind").isin(*kinds)


def recency() -> Column:
    """Whose word counts where rows disagree: the users table's, then the latest week's, then a side file's."""
    return F.when(is_kind(LISTED), _LATEST).when(is_kind(PROFILE), _EARLIEST).otherwise(F.col("week"))


def without_tails(rows: DataFrame) -> DataFrame:
    """For a log in which no author's name has a dot or a hyphen: there, "@bob.Thanks" mentions bob."""
    is_bare = is_kind(MENTION) & F.col("user_id").isNull()
    cut = F.regexp_replace("handle", NAME_TAIL, "$1")
    return rows.withColumn("handle", F.when(is_bare, cut).otherwise(F.col("handle")))


def names_in(rows: DataFrame) -> DataFrame:
    """By lower-case `name`: the author `ids` spelled so, and the `owner` that the name stands for otherwise."""
    user_id, handle = F.col("user_id"), F.col("handle")
    by_handle = rows.where(handle.isNotNull() & (user_id.isNotNull() | is_kind(POST))).select(
        F.lower(handle).alias("name"),
        F.lit(None).cast("string").alias("id"),
        F.when(user_id.isNotNull(), F.struct(recency().alias("recency"), user_id)).alias("claim"),
        F.when(user_id.isNull(), handle).alias("spelling"),
    )
    by_id = rows.where(is_kind(POST) & user_id.isNotNull()).select(F.lower(user_id).alias("name"), user_id.alias("id"))
    names = by_handle.unionByName(by_id, allowMissingColumns=True).groupBy("name")
    found = names.agg(
        F.collect_set("id").alias("ids"),
        F.max("claim")["user_id"].alias("last_holder"),  # handles change hands
        F.min("spelling").alias("spelling"),
    )
    only_id = F.when(F.size("ids") == 1, F.get("ids", 0))
    return found.select("name", "ids", F.coalesce("last_holder", only_id, "spelling").alias("owner"))


def with_user_ids(rows: DataFrame, names: DataFrame) -> DataFrame:
    """An id stands as written if it is an author's, or comes with a handle. Any other may be a handle after all."""
    user_id, handle = F.col("user_id"), F.col("handle")
    written = F.coalesce(user_id, handle)
    looked_up = rows.where(written.isNotNull()).withColumn("name", F.lower(written)).join(names, "name", "left")
    is_surely_id = user_id.isNotNull() & (handle.isNotNull() | is_kind(POST) | F.array_contains("ids", user_id))
    resolved = F.when(is_surely_id, user_id).otherwise(F.coalesce("owner", written))
    return looked_up.withColumn("user_id", resolved).drop(*names.columns)


def sent_by_others(mentions: DataFrame, names: DataFrame) -> DataFrame:
    """Without the self-mentions, now that `user_id` is known and `sender` can be."""
    sender = F.col("sender")
    looked_up = mentions.withColumn("name", F.lower(sender)).join(names, "name", "left")
    sender_id = F.when(F.array_contains("ids", sender), sender).otherwise(F.coalesce("owner", sender))
    return looked_up.where(sender_id != F.col("user_id")).drop(*names.columns)
