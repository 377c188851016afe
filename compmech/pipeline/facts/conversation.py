"""From the stored copies of posts to the conversation: each post once, with its parent and whom it addresses.

A *copy* is a post as one file has it. Copies are of one post if they agree in author, second and id. Without ids they
must agree in their texts instead, or lacking those in their addressees, and a file's second such copy is a second post.
"""

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from compmech.engine.frames import from_arrow, hashed, to_arrow, union
from compmech.engine.session import Engine
from compmech.logs.events import MENTIONING, NO_PARENT, POST, TIME
from compmech.pipeline.facts.contents import Contents
from compmech.pipeline.facts.identity import NameIndex, each_addressee, is_kind
from compmech.pipeline.facts.scopes import reference_to, with_ids_settled

_POST = ("key", "author", "user_id", "time")
# Where copies differ in one of these, the greatest value is from the file that knows the most.
_FACTS = ("order", "has_id", "detail", "is_flat", "is_activity", "names_a_parent", "parent", "parent_author")
_LINK = ("parent", "parent_author", "parent_id")  # these must come from one copy
_TEXTS = ("post_id", "parent_id", "scope", "thread_id", "community", "kept")
# A file's grade is how much it says of a post. Across grades, an author's nth post of a second is taken to be the same.
_WITH_IDS, _WITH_TEXTS, _WITH_ADDRESSEES, _BARE, _OF_MENTIONS = range(5)


def distinct_posts(
    engine: Engine, copies: DataFrame, directory: NameIndex, holds: Contents, kept: Sequence[str]
) -> tuple[DataFrame, list[str]]:
    """As facts/tables.py describes them, with the `named` addressees, and `is_activity`, which is false if only a
    mention log has the post. Also returns warnings."""
    own_columns = F.array(*(F.col("kept")[name] for name in kept)).cast("array<string>")
    copies = copies.withColumn("kept", F.when(F.col("kept").isNotNull(), own_columns))
    narrow, warnings = _narrowed(engine, copies), list[str]()
    links = engine.keep(_links_by(narrow, F.col("reference")))
    has_shared_ids = (holds.parents or holds.several_origins) and not links.where(F.col("parent").isNull()).isEmpty()
    if has_shared_ids:
        copies, warnings = with_ids_settled(copies)
        narrow = _narrowed(engine, copies)
        links = _links_by(narrow, F.col("reference"))

    no_links = dict.fromkeys(("parent", "parent_author"), F.lit(None).cast("long"))
    linked = _with_parents(narrow, links, has_shared_ids) if holds.parents else narrow.withColumns(no_links)
    posts = _merged(linked, directory).withColumn("has_parent", F.col("names_a_parent") | F.col("parent").isNotNull())
    return posts.withColumn("parent_id", F.when(F.col("has_parent"), F.col("parent_id"))).drop(
        "names_a_parent"
    ), warnings


def _narrowed(engine: Engine, copies: DataFrame) -> DataFrame:
    derived = {
        "reference": reference_to("post_id"),
        "to_parent": reference_to("parent_id"),
        "has_id": F.col("post_id").isNotNull(),
        "is_activity": is_kind(POST),
        "names_a_parent": F.col("parent_id").isNotNull() & ~F.col("parent_id").isin(*NO_PARENT),
    }
    others = "order", "origin", "detail", "is_flat", "is_alone", "addressee_ids", "addressee_handles"
    return engine.keep(_with_keys(copies).withColumns(derived).select(*_POST, *derived, *_TEXTS, *others))


def mentions_in(posts: DataFrame, has_addressees: bool) -> DataFrame:
    """As facts/tables.py describes them, but for their bucket. Without addressees, the posts are read only once."""
    of_post = (
        "time",
        "order",
        "key",
        "thread",
        "community",
        F.col("author").alias("sender"),
        F.col("user_id").alias("sender_id"),
    )
    named = posts.where(F.lit(has_addressees)).select(
        *of_post, "parent_author", F.posexplode("named").alias("place", "name")
    )
    named = named.withColumn("author", F.xxhash64("name")).where(~F.col("author").eqNullSafe(F.col("parent_author")))
    replies = posts.select(*of_post, F.col("parent_author").alias("author"))
    parts = [named.drop("parent_author", "name"), replies]
    if "answerer" in posts.columns:
        parts.append(posts.select(*of_post, F.col("answerer").alias("author"), F.lit(True).alias("in_hindsight")))
    mentions = union(parts)
    return mentions.where(F.col("author") != F.col("sender"))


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
    scope = F.when(F.col("detail") > TIME, F.col("scope"))  # a plain copy of the same post may have been packed without
    said = F.coalesce(F.col("text_hash").cast("string"), "names")
    labelled = placed.withColumn("label", F.coalesce("post_id", F.concat_ws("\n", F.lit(""), scope, said)))
    alike = Window.partitionBy("time", "user_id", "origin", "label", F.when(F.col("per_recipient"), F.col("names")))
    nth = F.dense_rank().over(alike.orderBy(F.when(has_id, F.col("scope")), F.when(~has_id, F.col("place"))))
    is_alone = F.count("*").over(Window.partitionBy("time", "user_id")) == 1
    counted = labelled.withColumns({"nth": nth, "is_alone": is_alone})

    if has_grades:
        return _numbered_within_grade(counted).withColumn("key", F.xxhash64("time", "user_id", "number"))
    return counted.withColumn("key", F.xxhash64("time", "user_id", "label", "nth"))


def _origins(copies: DataFrame) -> DataFrame:
    """Each file's `grade`, and its `direction`, which is -1 if the newest post comes first."""
    is_reversed = F.min_by("time", "position") > F.max_by("time", "position")
    grade = (
        F.when(F.col("post_id").isNotNull(), _WITH_IDS)
        .when(is_kind(MENTIONING), _OF_MENTIONS)
        .when(F.col("text_hash").isNotNull(), _WITH_TEXTS)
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


def _with_parents(copies: DataFrame, in_log: DataFrame, has_shared_ids: bool) -> DataFrame:
    """Adds `parent` and `parent_author`. An id that different posts share is looked for in the reply's own file."""
    if not has_shared_ids:
        return _joined(copies, in_log, F.col("to_parent"))
    in_file = _links_by(copies, F.xxhash64("reference", "origin")).toDF("meets", "in_file", "author_in_file")
    linked = _joined(_joined(copies, in_log, F.col("to_parent")), in_file, F.xxhash64("to_parent", "origin"))
    either = {"parent": F.coalesce("parent", "in_file"), "parent_author": F.coalesce("parent_author", "author_in_file")}
    return linked.withColumns(either)


def _links_by(copies: DataFrame, reference: Column) -> DataFrame:
    """For each reference, the post that it `meets`; null if it could mean several."""
    by_id = copies.where("has_id").groupBy(reference.alias("meets"))
    is_one_post = (F.min("time") == F.max("time")) & (F.min("author") == F.max("author"))
    links = {"parent": F.min("key"), "parent_author": F.min("author")}
    return by_id.agg(*(F.when(is_one_post, link).alias(name) for name, link in links.items()))


def _joined(copies: DataFrame, links: DataFrame, reference: Column) -> DataFrame:
    # A post with no parent looks for its own key, and finds nothing. Nulls would all go to one task.
    meets = F.when(F.col("to_parent").isNull(), F.col("key")).otherwise(reference)
    return copies.withColumn("meets", meets).join(hashed(links), "meets", "left")


def _merged(copies: DataFrame, directory: NameIndex) -> DataFrame:
    """One row for each post. Most have one copy and name nobody, and those skip the costly aggregation."""
    is_complete = F.col("is_alone") & ~F.coalesce(F.size("addressee_ids") > 0, F.lit(False))
    facts, nobody = (*_FACTS, *_TEXTS), F.array().cast("array<string>").alias("named")
    named = copies.where(~is_complete).select(*_POST, *facts, each_addressee())
    named = directory.with_ids_of_others(named, "addressee_ids", F.col("addressee_handles"))
    everyone = F.sort_array(F.collect_set("addressee_ids")).alias("named")
    link = F.max(F.struct(*(fact for fact in facts if fact in _LINK)))
    chosen = ((link[fact] if fact in _LINK else F.max(fact)).alias(fact) for fact in facts)
    merged = named.groupBy(*_POST).agg(*chosen, everyone)
    return copies.where(is_complete).select(*_POST, *facts, nobody).unionByName(merged)
