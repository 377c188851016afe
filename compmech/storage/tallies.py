"""The few numbers about a run that go into its manifest, and from there into the summary."""

from concurrent.futures import Executor
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.storage.output import OutputFolder


def tally(output: OutputFolder, run_id: str, previous_id: str | None, pool: Executor) -> dict[str, Any]:
    users, scores, machines, drivers = (
        output.read_table(run_id, name) for name in ("users", "scores", "machines", "drivers")
    )
    constant = scores.where("model = 'constant'").select("user_id", F.col("log_loss").alias("constant"))
    queries = {
        "users": users.groupBy("status", "time_zone_source", "starts_late", "ends_early").count(),
        "models": scores.join(constant, "user_id", "inner")
        .groupBy("model")
        .agg(
            F.count("*").alias("users"),
            F.avg("etv").alias("etv"),
            F.avg((F.col("score") > 1).cast("int")).alias("score_over_1"),
            F.avg("log_loss").alias("log_loss"),
            (F.sum("log_loss") / F.sum("constant")).alias("of_constant"),
        ),
        "architectures": machines.groupBy("model", "architecture").count(),
        "drivers": drivers.groupBy("driver").agg(F.sum(F.col("significant").cast("int")).alias("count")),
    }
    if previous_id:
        earlier_machines, earlier_drivers = (output.read_table(previous_id, name) for name in ("machines", "drivers"))
        queries["architecture"] = _count_changed(earlier_machines, machines, "model", "architecture")
        queries["verdict"] = _count_changed(earlier_drivers, drivers, "driver", "significant")
    rows = dict(zip(queries, pool.map(lambda query: sorted(query.collect()), queries.values()), strict=True))

    def total(table: str, key: str, **matching: Any) -> dict[Any, int]:
        totals: dict[Any, int] = {}
        for row in rows[table]:
            if all(row[name] == value for name, value in matching.items()):
                totals[row[key]] = totals.get(row[key], 0) + row["count"]
        return totals

    return {
        "users": {"fitted": 0, "quiescent": 0, "failed": 0} | total("users", "status"),
        "time_zone_sources": total("users", "time_zone_source"),
        **{flag: total("users", flag).get(True, 0) for flag in ("starts_late", "ends_early")},
        "models": {row["model"]: {name: row[name] for name in row.__fields__[1:]} for row in rows["models"]},
        "architectures": {
            model: total("architectures", "architecture", model=model) for model in total("architectures", "model")
        },
        "drivers": total("drivers", "driver"),
        "changed": previous_id
        and {"since": previous_id, "architecture": rows["architecture"][0][0], "drivers": rows["verdict"][0][0]},
    }


def _count_changed(before: DataFrame, after: DataFrame, key: str, value: str) -> DataFrame:
    pairs = before.select("user_id", key, F.col(value).alias("before")).join(after, ["user_id", key], "inner")
    return pairs.where(F.col("before") != F.col(value)).agg(F.count_distinct("user_id"))
