"""The `applyInPandas` stage: each user's row of bins in, one row out that holds all of their tables."""

import math
from collections.abc import Callable, Iterator
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from compmech.behavior.days import unpack_bins
from compmech.behavior.paper.labels import Trust
from compmech.behavior.protocol import UserStudy, run_protocol
from compmech.config import Config
from compmech.engine import workers
from compmech.pipeline.calendar import StudyCalendar
from compmech.storage.schemas import FITTED_TABLES, TABLES

# Spark spends as long on a group as five fits take, so users travel in batches; many tasks keep the cores level.
_USERS_PER_BATCH, _TASKS_PER_CORE, _FEWEST_USERS_PER_TASK, _MOST_USERS_PER_TASK = 256, 16, 64, 2000
_COLUMNS = {
    f"{table}__{name}": f"array<{kind}>"
    for table in FITTED_TABLES
    for name, kind in TABLES[table].items()
    if name != "user_id"
}
FITS = ", ".join(["user_id string", "reason string", *(f"{name} {kind}" for name, kind in _COLUMNS.items())])


class _Shared(NamedTuple):
    """What every user's fit needs."""

    n_days: int
    first_weekday: int
    config: Config
    protocol: Callable[..., UserStudy]


def is_eligible(config: Config) -> Column:
    """Whether a user has enough active training bins. The rest never reach Python."""
    last_needed = F.get("active", config.models.min_active_bins - 1)
    return last_needed < F.col("first_test_day") * config.calendar.bins_per_day


def fit_users(users: DataFrame, n_users: int, cores: int, calendar: StudyCalendar) -> DataFrame:
    """`reason` is null unless the user's fit raised."""
    n_tasks = max(
        min(_TASKS_PER_CORE * cores, n_users // _FEWEST_USERS_PER_TASK), math.ceil(n_users / _MOST_USERS_PER_TASK), 1
    )
    n_batches = max(2 * n_tasks, n_users // _USERS_PER_BATCH)
    shared = _Shared(calendar.n_days, calendar.start.weekday(), calendar.config, run_protocol)

    def fit_batch(batch: pd.DataFrame) -> pd.DataFrame:
        return workers.call(_fit_batch, batch, shared)

    needed = users.select("user_id", "skipped_days", "first_test_day", "active", "mentioned")
    batched = needed.withColumn("batch", F.pmod(F.xxhash64("user_id"), F.lit(n_batches)))
    # An explicit number of partitions: adaptive execution would merge this small but heavy stage into one task.
    return batched.repartition(n_tasks, "batch").groupBy("batch").applyInPandas(fit_batch, FITS)


def _fit_batch(batch: pd.DataFrame, shared: _Shared) -> pd.DataFrame:
    rows = [_fit_user(user, shared) for user in batch.itertuples()]
    return pd.DataFrame(rows, columns=["user_id", "reason", *_COLUMNS], dtype=object)


def _fit_user(user: Any, shared: _Shared) -> list:
    n_days, first_weekday, config, protocol = shared
    try:
        days = np.delete(np.arange(n_days), np.asarray(user.skipped_days, np.int64))
        active, mentioned = (
            unpack_bins(bins, n_days, config.calendar.bins_per_day)[days] for bins in (user.active, user.mentioned)
        )
        train_days = int(np.searchsorted(days, user.first_test_day))
        study = protocol(active, mentioned, (days + first_weekday) % 7, train_days, user.user_id, config)
        return [user.user_id, None, *_table_columns(study)]
    except Exception as error:  # one user must not stop the rest; the reason is stored, and counted
        return [user.user_id, f"{type(error).__name__}: {error}"[:500], *([] for _ in _COLUMNS)]


def _table_columns(study: UserStudy) -> Iterator[Any]:
    machines, seasonality = study.machines.items(), study.seasonality
    measures, unchecked = list(TABLES["machines"])[2 : -len(Trust._fields)], (None,) * len(Trust._fields)
    rows: dict[str, list[tuple]] = {
        "scores": [
            (model, *(scores[name] for name in list(TABLES["scores"])[2:])) for model, scores in study.scores.items()
        ],
        "machines": [
            (model, *(getattr(machine, name) for name in measures), *study.checks.get(model, unchecked))
            for model, machine in machines
        ],
        "transitions": [
            (model, *edge[:4], round(edge.count), edge.probability)
            for model, machine in machines
            for edge in machine.edges
        ],
        "cross_validation": [
            (model, length, fmean(etv), fmean(log_loss), etv, log_loss)  # `sum` rounds differently from Python 3.12 on
            for model, folds in study.cross_validation.items()
            for length, (etv, log_loss) in enumerate(
                zip(folds["etv"].tolist(), folds["log_loss"].tolist(), strict=True), 1
            )
        ],
        "seasonality": [(*seasonality[1:], seasonality.probabilities.ravel().tolist())] if seasonality else [],
        "responses": [
            (term, level, None if math.isnan(value) else value, label, odds_ratio)
            for term, curve in study.responses.items()
            for level, (value, label, odds_ratio) in enumerate(
                zip(*(column.tolist() for column in curve.values()), strict=True)
            )
        ],
        "drivers": [
            (name, *driver, driver.p_value, driver.q_value, driver.placebo_significant, driver.inhibits)
            for name, driver in study.drivers.items()
        ],
    }
    for table in FITTED_TABLES:
        yield from (
            map(list, zip(*rows[table], strict=True)) if rows[table] else ([] for _ in range(len(TABLES[table]) - 1))
        )


def fitted_table(fits: DataFrame, table: str) -> DataFrame:
    columns = [F.col(f"{table}__{name}").alias(name) for name in TABLES[table] if name != "user_id"]
    lists = fits.select("user_id", *columns)
    return lists.select("user_id", F.inline(F.arrays_zip(*lists.columns[1:])))


def with_q_values(drivers: DataFrame) -> DataFrame:
    """Benjamini and Hochberg's, among the users' tests of each driver."""
    by_driver = Window.partitionBy("driver")
    ranked = drivers.withColumn("q_value", F.col("p_value") / F.cume_dist().over(by_driver.orderBy("p_value")))
    from_largest = by_driver.orderBy(F.desc("p_value")).rowsBetween(Window.unboundedPreceding, Window.currentRow)
    return ranked.withColumn("q_value", F.min("q_value").over(from_largest))


def with_status(described: DataFrame, fits: DataFrame, config: Config) -> DataFrame:
    """The `users` table."""
    outcomes = fits.select(
        "user_id", "reason", F.when(F.col("reason").isNull(), "fitted").otherwise("failed").alias("status")
    )
    quiet = F.when(F.col("status").isNull(), f"fewer than {config.models.min_active_bins} active training bins")
    filled = {"status": F.coalesce("status", F.lit("quiescent")), "reason": F.coalesce("reason", quiet)}
    return described.join(outcomes, "user_id", "left").withColumns(filled)
