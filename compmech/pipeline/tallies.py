"""The few numbers about a run's tables that go into its manifest, and from there into the summary."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from compmech.engine.frames import at_once
from compmech.pipeline.tables import StoredTables
from compmech.storage.manifest import Changed, ModelMeans, Tallies


def tally(tables: StoredTables, previous: StoredTables | None) -> Tallies:
    users, scores, machines, drivers = at_once(tables.read, ("users", "scores", "machines", "drivers"))
    queries = {
        "users": users.groupBy("status", "time_zone_source", "starts_late", "ends_early").count(),
        "models": _means_by_model(scores),
        "architectures": machines.groupBy("model", "architecture").count(),
        "drivers": drivers.groupBy("driver").agg(F.count(F.when(F.col("significant"), True)).alias("count")),
    }
    if previous:
        queries["new architecture"] = _count_changed(previous.read("machines"), machines, "model", "architecture")
        queries["new verdict"] = _count_changed(previous.read("drivers"), drivers, "driver", "significant")
    rows = dict(zip(queries, at_once(lambda query: sorted(query.collect()), queries.values()), strict=True))

    changed = None
    if previous:
        (architecture,), (verdict,) = rows["new architecture"][0], rows["new verdict"][0]
        changed = Changed(since=previous.run_id, architecture=architecture, drivers=verdict)
    return Tallies(
        users={"fitted": 0, "quiescent": 0, "failed": 0} | _totals(rows["users"], "status"),
        time_zone_sources=_totals(rows["users"], "time_zone_source"),
        starts_late=_totals(rows["users"], "starts_late").get(True, 0),
        ends_early=_totals(rows["users"], "ends_early").get(True, 0),
        models={row["model"]: _means(row) for row in rows["models"]},
        architectures={
            model: _totals((row for row in rows["architectures"] if row["model"] == model), "architecture")
            for model in _totals(rows["architectures"], "model")
        },
        drivers=_totals(rows["drivers"], "driver"),
        changed=changed,
    )


def _totals(rows: Iterable[Row], key: str) -> dict[Any, int]:
    totals: Counter[Any] = Counter()
    for row in rows:
        totals[row[key]] += row["count"]
    return dict(totals)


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


def _count_changed(before: DataFrame, after: DataFrame, key: str, value: str) -> DataFrame:
    pairs = before.select("user_id", key, F.col(value).alias("before")).join(after, ["user_id", key], "inner")
    return pairs.where(F.col("before") != F.col(value)).agg(F.count_distinct("user_id"))
