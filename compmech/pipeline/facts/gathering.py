"""From stored rows to the facts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.frames import at_once, from_arrow, hashed, union, with_all
from compmech.engine.session import Engine
from compmech.errors import InputError
from compmech.logs.events import ADDRESSEES, LINKS, MENTION, MENTIONING, POST, PROFILE, THREADS, TIME
from compmech.pipeline.facts import conversation, weeks
from compmech.pipeline.facts.aliases import with_aliases
from compmech.pipeline.facts.contents import Contents, contents_of
from compmech.pipeline.facts.flat_threads import Parents, with_inferred_parents
from compmech.pipeline.facts.identity import LISTED, NameIndex, is_kind, names_in, spellings_among
from compmech.pipeline.facts.old_formats import is_old_week, old_weeks_beside
from compmech.pipeline.facts.profiles import NO_PROFILE, listed_zones, profiles_of
from compmech.pipeline.facts.tables import Facts, People, Totals, bucket_of, in_buckets
from compmech.pipeline.facts.threads import with_threads
from compmech.pipeline.ingest.rows import is_single_post

_FEWEST_RECORDS, _MOST_RECORDS, _BUCKETS_PER_CORE = 5_000, 150_000, 16  # many buckets keep all cores busy to the end
_OF_POSTS = {"order": "int", "key": "long", "detail": "byte", "has_parent": "boolean", "has_id": "boolean"}
_OF_POSTS |= {"parent": "long", "parent_author": "long"}
_OF_POSTS |= {"thread": "long", "has_thread": "boolean", "kept": "array<string>"}
_OF_POSTS |= dict.fromkeys(("post_id", "parent_id", "thread_id", "community"), "string")
_OF_MENTIONS = {"order": "int", "key": "long", "sender": "long", "sender_id": "string", "place": "int"}
_OF_MENTIONS |= {"in_hindsight": "boolean", "thread": "long", "community": "string"}
_REPLIES_PER_PARENT = 4  # roughly; they are missing together


def gather_facts(engine: Engine, stored: DataFrame, people: People, config: Config) -> Facts:
    listed, zones, warnings = people.listed, listed_zones(people.listed), list[str]()
    rows = stored.where(is_kind(POST, MENTION, MENTIONING, PROFILE) & F.coalesce("user_id", "handle").isNotNull())
    rows = rows.withColumn("group", F.lit(None).cast("string"))
    if listed is not None:
        rows = union([rows, from_arrow(engine.spark, listed).withColumn("kind", F.lit(LISTED).cast("byte"))])
    holds = contents_of(rows)
    directory = NameIndex(engine.keep(names_in(rows)) if holds.other_names else None, not holds.dotted_authors)
    if people.aliases is not None:
        directory, warnings = with_aliases(engine, directory, people.aliases, rows)
    rows = directory.with_user_ids(rows)

    n_records = holds.records + len(listed or ())
    n_buckets = min(1 + n_records // _FEWEST_RECORDS, _BUCKETS_PER_CORE * engine.cores)
    n_buckets = max(n_buckets, math.ceil(n_records / _MOST_RECORDS))
    events = _events(engine, rows, holds, directory, n_buckets, config.columns.keep)
    posts = with_all(events.each(POST), _OF_POSTS)
    profiles = profiles_of(rows, {*zones, *holds.zones}) if holds.handles or holds.zones or listed is not None else None
    authors = engine.keep(_authors(with_all(events.counted(POST), _OF_POSTS), profiles))
    totals, n_linked, lacks_zones = _totals(authors, events.counted(MENTION), holds)
    # Beside a mention log, a parent that is missing is one that did not mention the author.
    sampled = None if holds.mention_logs else _sampled(events.parents, config.input.max_missing_parents)
    n_distinct = totals.posts + (events.of_mention_logs() if holds.mention_logs else 0)

    if not n_linked:  # then the links promise nothing
        posts = posts.withColumn("detail", _at_most(_most_without_links(holds)))
    is_ordered = (F.col("detail") > TIME) | F.col("has_id")
    return Facts(
        authors=authors.drop("linked", "disputed").select("*", bucket_of("author", n_buckets)),
        posts=posts.withColumn("order", F.when(is_ordered, F.col("order"))).drop("has_id"),
        mentions=with_all(events.each(MENTION).drop("user_id"), _OF_MENTIONS),
        n_buckets=n_buckets,
        has_details=holds.single_posts,
        has_threads=holds.parents or holds.threads,
        lacks_zones=lacks_zones,
        totals=totals._replace(unlinked=events.parents.missing, sampled=sampled, records=n_distinct),
        warnings=warnings + events.warnings,
    )


def _sampled(parents: Parents, limit: float) -> float | None:
    """The share of the parents that are missing, if plainly over the limit. If all are, they are no posts' ids."""
    margin = 2 * math.sqrt(limit * (1 - limit) * _REPLIES_PER_PARENT * parents.named)
    is_sample = parents.missing < parents.named and parents.telling > limit * parents.named + margin
    return parents.missing / parents.named if is_sample else None


@dataclass
class _Events:
    """The posts and the mentions: those of the conversation by their kind, and the weeks of times alone."""

    engine: Engine
    n_buckets: int
    single: dict[int, DataFrame] = field(default_factory=dict)
    packed: DataFrame | None = None
    parents: Parents = field(default_factory=Parents)
    mentioning: int = 0  # the posts that only a mention log has
    warnings: list[str] = field(default_factory=list)

    def each(self, kind: int) -> DataFrame:
        parts = [self.single[kind].select("*", bucket_of("author", self.n_buckets))] if self.single else []
        if self.packed is not None:  # shuffled while they are still few rows
            of_kind = self.packed.where(is_kind(kind)).select("*", bucket_of("author", self.n_buckets))
            parts.append(weeks.unpacked(self.engine, in_buckets(of_kind, self.n_buckets), "bucket").drop("kind"))
        return union(parts)

    def counted(self, kind: int) -> DataFrame:
        """A row stands for `n` events, so that counting them unpacks none."""
        parts = [self.single[kind].withColumn("n", F.lit(1))] if self.single else []
        if self.packed is not None:
            parts.append(self.packed.where(is_kind(kind)).select("author", "user_id", F.size("minutes").alias("n")))
        return union(parts)

    def of_mention_logs(self) -> int:
        """How many events nothing else has."""
        if self.packed is None:
            return self.mentioning
        return self.mentioning + int(
            self.packed.where(is_kind(MENTION)).agg(F.sum(F.size("minutes"))).collect()[0][0] or 0
        )

    def known(self) -> DataFrame:
        kinds = (self.each(kind).withColumn("kind", F.lit(kind).cast("byte")) for kind in (POST, MENTION))
        return union(events.select(*weeks.EVENT) for events in kinds)

    def add(self, more: DataFrame) -> None:
        self.packed = self.engine.keep(more if self.packed is None else self.packed.unionByName(more))


def _events(
    engine: Engine, rows: DataFrame, holds: Contents, directory: NameIndex, n_buckets: int, kept: Sequence[str]
) -> _Events:
    timed = rows.where(is_kind(POST, MENTION, MENTIONING)).withColumn("author", F.xxhash64("user_id"))
    plain, events = timed.where(~is_single_post() & ~is_old_week()), _Events(engine, n_buckets)
    if holds.single_posts:  # another file may describe a plain log's post in more detail
        bare = weeks.unpacked(engine, plain.where(is_kind(POST)), "origin")
        copies = union([timed.where(is_single_post()), *[bare] * holds.weeks_of_posts])
        copies = copies.withColumn("is_flat", F.col("detail").eqNullSafe(THREADS))
        copies = copies.withColumn("detail", _at_most(LINKS if holds.parents else _most_without_links(holds)))
        talk, events.warnings = conversation.distinct_posts(engine, copies, directory, holds, kept)
        talk = with_threads(engine, engine.keep(talk), holds)
        events.mentioning = talk.where(~F.col("is_activity")).count() if holds.mention_logs else 0
        if holds.parents or holds.threads:
            talk, events.parents = with_inferred_parents(engine, talk, n_buckets)
        own = talk.where("is_activity").drop("is_activity", "named", "scope", "is_flat", "answerer")
        events.single = {POST: own, MENTION: conversation.mentions_in(talk, holds.addressees)}
        if holds.weeks_of_mentions:
            events.add(weeks.weeks_beside(engine, plain.where(is_kind(MENTION)), events.known()))
    else:
        events.add(weeks.distinct_weeks(engine, plain, holds.several_origins))
    if holds.old_weeks:
        events.add(old_weeks_beside(timed.where(is_old_week()), events.known(), directory))
    return events


def _at_most(detail: int) -> Column:
    return F.least(F.coalesce("detail", F.lit(TIME)), F.lit(detail)).cast("byte")


def _most_without_links(holds: Contents) -> int:
    return ADDRESSEES if holds.addressees else TIME


def _authors(posts: DataFrame, profiles: DataFrame | None) -> DataFrame:
    posting = posts.groupBy("user_id").agg(F.sum("n").alias("n_posts"), F.count("parent").alias("linked"))
    if profiles is None:
        authors = with_all(posting, NO_PROFILE)
    else:
        everyone = posting.join(hashed(profiles), "user_id", "full")
        authors = everyone.where(F.col("n_posts").isNotNull() | F.col("is_listed")).fillna({"n_posts": 0})
    return authors.drop("is_listed").withColumn("author", F.xxhash64("user_id"))


def _totals(authors: DataFrame, mentions: DataFrame, holds: Contents) -> tuple[Totals, int, bool]:
    """Also how many parents are in the log, and whether anyone lacks a zone. Refuses a disputed zone or group."""
    dispute = F.min(F.when(F.col("disputed").isNotNull(), F.struct("user_id", "disputed"))).alias("dispute")
    sums = (F.sum(name).alias(name) for name in ("n_posts", "linked"))
    posting = authors.where(F.col("n_posts") > 0)
    heard = mentions.groupBy("author").agg(F.sum("n").alias("count"))
    heard = heard.join(hashed(posting.select("author", "n_posts")), "author", "left")
    by_zone, [(n_mentions, n_reached)] = at_once(
        lambda query: query.collect(),
        [
            authors.groupBy("time_zone").agg(*sums, dispute),
            heard.agg(F.sum("count"), F.sum(F.when(F.col("n_posts") > 0, F.col("count")))),
        ],
    )
    for user_id, (one, other, *_) in sorted(row["dispute"] for row in by_zone if row["dispute"]):
        raise InputError(f"The users table puts {user_id!r} in both {one} and {other}. Keep one row.")
    n_posts, n_linked = (sum(row[name] or 0 for row in by_zone) for name in ("n_posts", "linked"))
    spellings = spellings_among(posting) if holds.capitals else []
    totals = Totals(0, n_posts, 0, None, n_mentions or 0, n_reached or 0, spellings)
    return totals, n_linked, any(row["time_zone"] is None for row in by_zone)
