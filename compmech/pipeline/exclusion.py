"""Leaving authors out of a study. Their mentions of others stay, since those others may still answer them."""

from collections.abc import Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.pipeline.people import People

_MOST_NAMED = 5


def without_listed(people: People, names: Sequence[str]) -> tuple[People, list[str]]:
    """Returns the rest, and warnings. A name is an id as written, or a handle in any case, with or without its @."""
    handles = [name.removeprefix("@").lower() for name in names]
    is_listed = F.col("user_id").isin(*names) | F.coalesce(F.lower("handle").isin(*handles), F.lit(False))
    found = people.rows.where(is_listed).select("user_id", F.lower("handle").alias("handle")).collect()
    ids, found_handles = {row["user_id"] for row in found}, {row["handle"] for row in found}
    unknown = [n for n, handle in zip(names, handles, strict=True) if n not in ids and handle not in found_handles]
    warnings = [f"exclude.users left {len(found):,} author(s) out of the study."] if found else []
    if unknown:
        warnings.append(
            f"{len(unknown):,} name(s) in exclude.users match no author, such as "
            f"{', '.join(map(repr, unknown[:_MOST_NAMED]))}. Write them as in the `users` table."
        )
    return people._replace(rows=people.rows.where(~is_listed)), warnings


def without_flagged(people: People, automation: DataFrame) -> People:
    return people._replace(rows=people.rows.join(automation.where("flagged"), "user_id", "left_anti"))
