"""Who is who: giving every row that names someone, by id or by handle, that person's one `user_id`."""

from typing import NamedTuple

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.engine.frames import union
from compmech.logs.events import MENTION, MENTIONING, NAME_TAIL, POST, PROFILE
from compmech.logs.warning_texts import SPELLINGS_SHOWN

LISTED = 100  # the kind of a row of the users table, beside the kinds of event
_EARLIEST, _LATEST = -(2**31), 2**31 - 1


def is_kind(*kinds: int) -> Column:
    return F.col("kind").isin(*kinds)


def recency() -> Column:
    """Where rows disagree, the highest wins: the users table, then the latest week, then an export's side file."""
    return F.when(is_kind(LISTED), _LATEST).when(is_kind(PROFILE), _EARLIEST).otherwise(F.col("week"))


def each_addressee() -> Column:
    """A row for each, with `addressee_ids` and `addressee_handles` as single names; or one row of nulls."""
    return F.inline_outer(F.arrays_zip("addressee_ids", "addressee_handles"))


def names_in(rows: DataFrame) -> DataFrame:
    """By lower-case `name`: the author `ids` spelled so, and the `owner` that the name stands for otherwise."""
    addressed = rows.where(F.size("addressee_ids") > 0).select("week", each_addressee())
    addressed = addressed.toDF("week", "user_id", "handle").withColumn("kind", F.lit(MENTION).cast("byte"))
    named = rows.select(*addressed.columns).unionByName(addressed)

    user_id, handle = F.col("user_id"), F.col("handle")
    by_handle = named.where(handle.isNotNull() & (user_id.isNotNull() | is_kind(POST))).select(
        F.lower(handle).alias("name"),
        F.when(user_id.isNotNull(), F.struct(recency().alias("recency"), user_id)).alias("claim"),
        F.when(user_id.isNull(), handle).alias("spelling"),
    )
    by_id = rows.where(is_kind(POST) & user_id.isNotNull()).select(F.lower(user_id).alias("name"), user_id.alias("id"))
    names = union([by_handle, by_id]).distinct()  # far cheaper than the sets below
    found = names.groupBy("name").agg(
        F.collect_set("id").alias("ids"),
        F.max("claim")["user_id"].alias("last_holder"),  # handles change hands
        F.min("spelling").alias("spelling"),
    )
    only_id = F.when(F.size("ids") == 1, F.get("ids", 0))
    return found.select("name", "ids", F.coalesce("last_holder", only_id, "spelling").alias("owner"))


def spellings_among(authors: DataFrame) -> list[list[str]]:
    """The first few sets of ids that differ only in letter case."""
    names = authors.groupBy(F.lower("user_id").alias("name")).agg(F.collect_list("user_id").alias("ids"))
    return [row["ids"] for row in names.where(F.size("ids") > 1).orderBy("name").take(SPELLINGS_SHOWN)]


class NameIndex(NamedTuple):
    names: DataFrame | None  # from `names_in`; None where each person has one name
    cuts_tails: bool  # no author's name has a dot or a hyphen, so "@bob.Thanks" mentions bob
    aliases: DataFrame | None = None  # each `alias` with its `owner`, by the user's own table

    def with_user_ids(self, rows: DataFrame) -> DataFrame:
        named = self._resolved(rows, "user_id", F.col("handle"), is_kind(POST), is_kind(MENTION, MENTIONING))
        return self._without_aliases(named, "user_id")

    def with_ids_of_others(self, rows: DataFrame, id_column: str, handle: Column) -> DataFrame:
        """For a column that names someone other than the row's own `user_id`."""
        return self._without_aliases(self._resolved(rows, id_column, handle, F.lit(False), F.lit(True)), id_column)

    def _without_aliases(self, rows: DataFrame, id_column: str) -> DataFrame:
        if self.aliases is None:
            return rows
        joined = rows.join(F.broadcast(self.aliases), F.col(id_column) == F.col("alias"), "left")
        return joined.withColumn(id_column, F.coalesce("owner", id_column)).drop(*self.aliases.columns)

    def _resolved(
        self, rows: DataFrame, id_column: str, handle: Column, is_author: Column, is_mentioned: Column
    ) -> DataFrame:
        """An id stands as written if it is an author's, or comes with a handle. Any other may be a handle after all."""
        if self.names is None:
            return rows
        user_id = F.col(id_column)
        if self.cuts_tails:
            handle = F.when(is_mentioned, F.regexp_replace(handle, NAME_TAIL, "$1")).otherwise(handle)
        written = F.coalesce(user_id, handle)
        no_name = F.concat(F.lit("\n"), "user_id")  # matches nobody; nulls would all go to one task
        looked_up = rows.withColumn("name", F.coalesce(F.lower(written), no_name)).join(self.names, "name", "left")
        is_surely_id = user_id.isNotNull() & (handle.isNotNull() | is_author | F.array_contains("ids", user_id))
        resolved = F.when(is_surely_id | written.isNull(), user_id).otherwise(F.coalesce("owner", written))
        return looked_up.withColumn(id_column, resolved).drop(*self.names.columns)
