"""Leaving authors out of a study. Their mentions of others stay, since those others may still answer them."""

from collections.abc import Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.pipeline.facts.tables import Facts

_MOST_NAMED = 5


def without_listed(facts: Facts, names: Sequence[str]) -> tuple[Facts, list[str]]:
    """Returns the rest, and warnings. A name is an id as written, or a handle in any case, with or without its @."""
    handles = [name.removeprefix("@").lower() for name in names]
    is_listed = F.col("user_id").isin(*names) | F.coalesce(F.lower("handle").isin(*handles), F.lit(False))
    found = facts.authors.where(is_listed).select("user_id", F.lower("handle").alias("handle")).collect()
    ids, found_handles = {row["user_id"] for row in found}, {row["handle"] for row in found}
    unknown = [n for n, handle in zip(names, handles, strict=True) if n not in ids and handle not in found_handles]
    warnings = [f"exclude.users left {len(found):,} author(s) out of the study."] if found else []
    if unknown:
        warnings.append(
            f"{len(unknown):,} name(s) in exclude.users match no author, such as "
            f"{', '.join(map(repr, unknown[:_MOST_NAMED]))}. Write them as in the `users` table."
        )
    return without(facts, facts.authors.where(is_listed)), warnings


def without(facts: Facts, excluded: DataFrame) -> Facts:
    keys = excluded.select(F.xxhash64("user_id").alias("author"))
    authors, posts, mentions = (rows.join(keys, "author", "left_anti") for rows in facts[:3])
    return facts._replace(authors=authors, posts=posts, mentions=mentions)
