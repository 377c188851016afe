"""From the stored copies of posts to the conversation: each post once, with its parent and whom it addresses.

A *copy* is a post as one file has it. Copies are of one post if they agree in author, second and id. Without ids they
must agree in their addressees instead, and a file's second such copy is a second post.
"""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from compmech.engine.frames import Keep, from_arrow, hashed, to_arrow
from compmech.logs.events import MENTION, MENTIONING, NO_PARENT, POST, TIME
from compmech.pipeline.identity import Directory, each_addressee, is_kind

POST_DETAILS = ("time", "order", "key", "post_id", "detail", "has_parent", "parent", "parent_author", "addressees")
MENTION_DETAILS = ("time", "order", "key", "sender")
_POST = ("key", "user_id", "time")
# Where copies differ in one of these, the greatest value is from the file that knows the most.
_FACTS = ("order", "post_id", "detail", "is_activity", "names_a_parent", "link")
# A file's grade is how much it says of a post. Across grades, an author's nth post of a second is taken to be the same.
_WITH_IDS, _WITH_ADDRESSEES, _BARE, _OF_MENTIONS = range(4)


def distinct_posts(copies: DataFrame, directory: Directory, has_parents: bool, keep: Keep) -> DataFrame:
    """POST_DETAILS, the author's `user_id`, and `is_activity`, which is false if only a mention log has the post."""
    keyed = keep(_with_keys(copies))
    linked = _with_parents(keyed, keep) if has_parents else keyed.withColumn("link", _no_link())
    return _merged(linked, directory)


def events_of(posts: DataFrame) -> DataFrame:
    """A row for the author of each post and one for each addressee, as `user_id`, with the `kind` and the details."""
    each = posts.withColumnRenamed("user_id", "sender").select(
        "*", F.posexplode(F.concat(F.array("sender"), "addressees")).alias("place", "user_id")
    )
    is_own = F.col("place") == 0
    is_detailed = (F.col("detail") > TIME) | F.col("post_id").isNotNull()
    return each.where(~is_own | F.col("is_activity")).select(
        *("user_id", "time"),
        F.when(is_own, POST).otherwise(MENTION).cast("byte").alias("kind"),
        F.when(is_own & is_detailed, F.struct(*POST_DETAILS)).alias("post"),
        F.when(~is_own, F.struct(*MENTION_DETAILS)).alias("mention"),
    )


def _with_keys(copies: DataFrame) -> DataFrame:
    """Adds `order` within the second, a `key` that all copies of a post share, and whether the copy `is_alone` in its
    author's second. One shuffle serves every window."""
    origins = to_arrow(_origins(copies))
    has_grades = len(origins["grade"].unique()) > 1
    by_second = copies.join(F.broadcast(from_arrow(copies.sparkSession, origins)), "origin").repartition("time")

    in_file = Window.partitionBy("time", "origin").orderBy(F.col("direction") * F.col("position"))
    names = F.lower(F.concat(*(F.array_join(name, "\n", "") for name in ("addressee_ids", "addressee_handles"))))
    placed = by_second.withColumns(
        {
            "order": F.rank().over(in_file) - 1,
            "place": F.row_number().over(in_file),
            "names": F.coalesce(names, F.lit("")),
        }
    )
    has_id = F.col("post_id").isNotNull()
    labelled = placed.withColumn("label", F.coalesce("post_id", F.concat_ws("\n", F.lit(""), "scope", "names")))
    alike = Window.partitionBy("time", "user_id", "origin", "label")
    nth = F.dense_rank().over(alike.orderBy(F.when(has_id, F.col("scope")), F.when(~has_id, F.col("place"))))
    is_alone = F.count("*").over(Window.partitionBy("time", "user_id")) == 1
    counted = labelled.withColumns({"nth": nth, "is_alone": is_alone})

    if has_grades:
        keyed = _numbered_within_grade(counted).withColumn("key", F.xxhash64("time", "user_id", "number"))
    else:
        keyed = counted.withColumn("key", F.xxhash64("time", "user_id", "label", "nth"))
    return keyed.select(
        *("key", "user_id", "kind", "time", "order", "origin", "detail", "is_alone"),
        *("post_id", "parent_id", "scope", "addressee_ids", "addressee_handles"),
    )


def _origins(copies: DataFrame) -> DataFrame:
    """Each file's `grade`, and its `direction`, which is -1 if the newest post comes first."""
    is_reversed = F.min_by("time", "position") > F.max_by("time", "position")
    grade = (
        F.when(F.col("post_id").isNotNull(), _WITH_IDS)
        .when(is_kind(MENTIONING), _OF_MENTIONS)
        .when(F.col("detail") > TIME, _WITH_ADDRESSEES)
        .otherwise(_BARE)
    )
    return copies.groupBy("origin").agg(
        F.min(grade).alias("grade"), F.when(is_reversed, -1).otherwise(1).alias("direction")
    )


def _numbered_within_grade(copies: DataFrame) -> DataFrame:
    """Adds the copy's `number` among its author's posts of that second. In a mention log, rows for different
    addressees are of one post."""
    same_names = F.min("names").over(Window.partitionBy("time", "user_id", "label"))
    in_grade = Window.partitionBy("time", "user_id", "grade").orderBy("names", "label", "nth")
    number = F.when(F.col("grade") == _OF_MENTIONS, F.col("nth")).otherwise(F.dense_rank().over(in_grade))
    return copies.withColumn("names", same_names).withColumn("number", number)


def _no_link() -> Column:
    return F.lit(None).cast("struct<parent: bigint, parent_author: string>")


def _with_parents(copies: DataFrame, keep: Keep) -> DataFrame:
    """Adds the `link` to the parent. An id that different posts share is looked for in the reply's own file alone."""
    in_log = keep(_links_by(copies, "scope"))
    linked = _joined(copies, in_log, "link", "scope")
    if in_log.where(F.col("link").isNull()).isEmpty():
        return linked
    linked = _joined(linked, _links_by(copies, "scope", "origin"), "link_in_file", "scope", "origin")
    return linked.withColumn("link", F.coalesce("link", "link_in_file"))


def _links_by(copies: DataFrame, *within: str) -> DataFrame:
    """For each `reference` to a post, the `link` to it; null if it could mean several."""
    by_id = copies.where(F.col("post_id").isNotNull()).groupBy(F.xxhash64("post_id", *within).alias("reference"))
    is_one_post = (F.min("time") == F.max("time")) & (F.min("user_id") == F.max("user_id"))
    link = F.struct(F.min("key").alias("parent"), F.min("user_id").alias("parent_author"))
    return by_id.agg(F.when(is_one_post, link).alias("link"))


def _joined(copies: DataFrame, links: DataFrame, name: str, *within: str) -> DataFrame:
    # A post with no parent looks for its own key, and finds nothing. Nulls would all go to one task.
    reference = F.when(F.col("parent_id").isNull(), F.col("key")).otherwise(F.xxhash64("parent_id", *within))
    return copies.withColumn("reference", reference).join(hashed(links.toDF("reference", name)), "reference", "left")


def _merged(copies: DataFrame, directory: Directory) -> DataFrame:
    """One row for each post. Most have one copy and name nobody, and those skip the costly aggregation."""
    described = copies.withColumns(
        {
            "is_activity": is_kind(POST),
            "names_a_parent": F.col("parent_id").isNotNull() & ~F.col("parent_id").isin(*NO_PARENT),
        }
    )
    is_complete = F.col("is_alone") & ~F.coalesce(F.size("addressee_ids") > 0, F.lit(False))
    complete = described.where(is_complete).select(*_POST, *_FACTS, F.array().cast("array<string>").alias("named"))

    named = described.where(~is_complete).select(*_POST, *_FACTS, each_addressee())
    named = directory.with_ids_of_others(named, "addressee_ids", F.col("addressee_handles"))
    facts = (F.max(fact).alias(fact) for fact in _FACTS)
    posts = complete.unionByName(named.groupBy(*_POST).agg(*facts, F.collect_set("addressee_ids").alias("named")))

    parent_author = F.col("link")["parent_author"]
    everyone = F.array_union("named", F.array(F.coalesce(parent_author, "user_id")))
    return posts.withColumns(
        {
            "parent": F.col("link")["parent"],
            "parent_author": parent_author,
            "has_parent": F.col("names_a_parent") | parent_author.isNotNull(),
            "addressees": F.sort_array(F.array_except(everyone, F.array("user_id"))),
        }
    ).select("user_id", "is_activity", *POST_DETAILS)
