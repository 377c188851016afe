"""The few numbers about a run's tables that go into its manifest, and from there into the summary."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from compmech.engine.frames import at_once
from compmech.pipeline.results.writing import StoredTables
from compmech.storage.catalog import EVERYONE, FINDING, TABLES
from compmech.storage.changes import KINDS, Kind, is_stable
from compmech.storage.manifest import Changed, Contrasts, MachineLike, ModelMeans, Tallies


def tally(tables: StoredTables, previous: StoredTables | None) -> Tallies:
    names: tuple[str, ...] = ("users", "scores", "machines", "drivers", "cohort", "contrasts", "automation", "periods")
    names += ("communities", "community_contrasts")
    stored = dict(zip(names, at_once(tables.read, map(TABLES.__getitem__, names)), strict=True))
    is_firm = is_stable(F.col("stability")).alias("is_stable")
    queries = {
        "users": stored["users"].groupBy("status", "time_zone_source", "starts_late", "ends_early").count(),
        "models": _means_by_model(stored["scores"]),
        "machines": stored["machines"]
        .groupBy("model", "architecture", "placebo_architecture", "has_memory", is_firm)
        .count(),
        "drivers": stored["drivers"].groupBy("driver", "significant", "placebo_significant", "inhibits").count(),
        "cohort": stored["cohort"].where(F.col("group") == EVERYONE),
        "contrasts": stored["contrasts"].agg(F.count("q_value"), F.count(F.when(F.col("q_value") <= FINDING, True))),
        "periods": stored["periods"].where(F.col("group") == EVERYONE).drop("start", "end"),
        "communities": stored["communities"].where(F.col("community") == EVERYONE).drop("curve"),
        "extremes": _widest_gap(stored["communities"], stored["community_contrasts"]),
        "automation": stored["automation"].groupBy("flagged").agg(F.count("*").alias("count"), F.sum("posts")),
    }
    for what, kind in KINDS.items() if previous else ():
        queries[what] = _count_changed(previous.read(TABLES[kind.table]), stored[kind.table], kind)  # type: ignore[union-attr]
    rows = dict(zip(queries, at_once(lambda query: sorted(query.collect(), key=str), queries.values()), strict=True))

    changed = None
    if previous:
        (labels, real_labels), (verdicts, real_verdicts) = rows["architecture"][0], rows["driver"][0]
        changed = Changed(
            since=previous.run_id,
            architecture=labels,
            drivers=verdicts,
            real_architecture=real_labels,
            real_drivers=real_verdicts,
        )
    return Tallies(
        users={"fitted": 0, "quiescent": 0, "failed": 0} | _totals(rows["users"], "status"),
        time_zone_sources=_totals(rows["users"], "time_zone_source"),
        starts_late=_totals(rows["users"], "starts_late").get(True, 0),
        ends_early=_totals(rows["users"], "ends_early").get(True, 0),
        models={row["model"]: _means(row) for row in rows["models"]},
        architectures=_label_counts(rows["machines"], "architecture"),
        placebo_architectures=_label_counts(rows["machines"], "placebo_architecture"),
        with_memory=_how_many(rows["machines"], "model", "has_memory"),
        stable=_how_many(rows["machines"], "model", "is_stable"),
        drivers=_how_many(rows["drivers"], "driver", "significant"),
        placebo_drivers=_how_many(rows["drivers"], "driver", "placebo_significant"),
        inhibiting=_how_many(rows["drivers"], "driver", "inhibits"),
        cohort=[row.asDict() for row in rows["cohort"]],
        contrasts=Contrasts(compared=rows["contrasts"][0][0], found=rows["contrasts"][0][1]),
        periods=[row.asDict() for row in rows["periods"]],
        communities=[row.asDict() for row in rows["communities"]],
        reply_extremes=sorted(((row[0], row[1]) for row in rows["extremes"]), key=lambda one: -one[1]),
        machine_like=MachineLike(
            scored=sum(count for _, count, _ in rows["automation"]),
            authors=sum(count for flagged, count, _ in rows["automation"] if flagged),
            posts=sum(posts for flagged, _, posts in rows["automation"] if flagged),
        ),
        changed=changed,
    )


def _widest_gap(communities: DataFrame, contrasts: DataFrame) -> DataFrame:
    """The `community` and `estimate` of the two that most plainly differ in `replied`."""
    is_replied = F.col("measure") == "replied"
    clear = contrasts.where(is_replied & (F.col("q_value") <= FINDING))
    widest = clear.orderBy(F.desc(F.abs("estimate")), "community", "other").limit(1)
    both = widest.select(F.explode(F.array("community", "other")).alias("community"))
    return communities.where(is_replied).join(both, "community").select("community", "estimate")


def _totals(rows: Iterable[Row], key: str) -> dict[Any, int]:
    """Without the rows whose `key` is null."""
    totals: Counter[Any] = Counter()
    for row in rows:
        if row[key] is not None:
            totals[row[key]] += row["count"]
    return dict(totals)


def _label_counts(rows: list[Row], label: str, by: str = "model") -> dict[str, dict[Any, int]]:
    counts = {name: _totals((row for row in rows if row[by] == name), label) for name in _totals(rows, by)}
    return {name: labels for name, labels in counts.items() if labels}


def _how_many(rows: list[Row], by: str, flag: str) -> dict[str, int]:
    return {name: counts.get(True, 0) for name, counts in _label_counts(rows, flag, by).items()}


def _means_by_model(scores: DataFrame) -> DataFrame:
    constant = scores.where(F.col("model") == "constant").select("user_id", F.col("log_loss").alias("constant"))
    by_model = scores.join(constant, "user_id", "inner").groupBy("model")
    return by_model.agg(
        F.count("*").alias("users"),
        F.avg("etv").alias("etv"),
        F.avg((F.col("score") > 1).cast("int")).alias("score_over_1"),
        F.avg("log_loss").alias("log_loss"),
        (F.sum("log_loss") / F.sum("constant")).alias("of_constant"),
    )


def _means(row: Row) -> ModelMeans:
    return ModelMeans(
        users=row["users"],
        etv=row["etv"],
        score_over_1=row["score_over_1"],
        log_loss=row["log_loss"],
        of_constant=row["of_constant"],
    )


def _count_changed(before: DataFrame, after: DataFrame, kind: Kind) -> DataFrame:
    """The authors with any change, and with a real one."""
    compared = [kind.evidence, *(aspect.column for aspect in kind.aspects.values())]
    old = before.select("user_id", kind.key, *(F.col(name).alias(f"old_{name}") for name in compared))
    evidence = F.col(f"old_{kind.evidence}"), F.col(kind.evidence)
    by_aspect = (
        F.when(F.col(f"old_{column}") != F.col(column), F.coalesce(is_real(*evidence), F.lit(False)))
        for column, is_real in kind.aspects.values()
    )
    pairs = old.join(after, ["user_id", kind.key], "inner").select("user_id", F.coalesce(*by_aspect).alias("is_real"))
    changed = pairs.where(F.col("is_real").isNotNull())
    return changed.agg(F.count_distinct("user_id"), F.count_distinct(F.when(F.col("is_real"), F.col("user_id"))))
