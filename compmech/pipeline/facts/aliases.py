"""The user's table of people who have several ids."""

from collections.abc import Iterable

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.engine.frames import from_arrow, small_table
from compmech.engine.session import Engine
from compmech.errors import InputError
from compmech.pipeline.facts.identity import NameIndex, each_addressee


def with_aliases(
    engine: Engine, directory: NameIndex, aliases: pa.Table, rows: DataFrame
) -> tuple[NameIndex, list[str]]:
    """Also returns warnings. Either column of `aliases` may hold handles, as the log's mentions may."""
    pairs = from_arrow(engine.spark, aliases)
    for column in pairs.columns:
        pairs = directory.with_ids_of_others(pairs, column, F.lit(None).cast("string"))
    owners = owners_of(sorted(pairs.select("alias", "user_id").collect()))
    table = small_table(engine.spark, owners.items(), alias=pa.string(), owner=pa.string())

    addressed = rows.select(each_addressee()).select("addressee_ids")
    names = directory.with_user_ids(rows).select("user_id").union(addressed)
    found = names.join(F.broadcast(table), F.col("user_id") == F.col("alias"), "left_semi").distinct().collect()
    unknown = sorted(owners.keys() - {row["user_id"] for row in found})
    warning = (
        f"{len(unknown):,} of the {len(owners):,} aliases match nobody in the log, such as "
        f"{', '.join(map(repr, unknown[:3]))}. Write them as the log does."
    )
    return directory._replace(aliases=table), [warning] if unknown else []


def owners_of(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """By alias, with chains followed to their end.

    >>> owners_of([("a", "b"), ("b", "c"), ("c", "c")])
    {'a': 'c', 'b': 'c'}
    """
    owners: dict[str, str] = {}
    for alias, owner in pairs:
        if alias != owner and owners.setdefault(alias, owner) != owner:
            raise InputError(
                f"The aliases table gives {alias!r} to both {owners[alias]!r} and {owner!r}. Keep one of those rows."
            )
    for alias in owners:
        chain = {alias: None}
        while (owner := owners[next(reversed(chain))]) in owners:
            if owner in chain:
                circle = " → ".join(map(repr, [*list(chain)[list(chain).index(owner) :], owner]))
                raise InputError(f"The aliases table runs in a cycle: {circle}. Remove the row of the id to keep.")
            chain[owner] = None
        owners.update(dict.fromkeys(chain, owner))
    return owners
