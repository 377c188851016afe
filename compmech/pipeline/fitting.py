"""The `applyInPandas` stage: each author's row of bins in, one row out that holds all of their tables."""

import math

import pandas as pd
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from compmech.behavior.protocol import run_protocol
from compmech.config import Config
from compmech.engine import workers
from compmech.pipeline.calendar import StudyCalendar
from compmech.pipeline.fitted_rows import FITS, Shared, fit_batch
from compmech.storage.schemas import TABLES

# Spark spends as long on a group as several fits take, so authors travel in batches. Many tasks keep all cores busy.
_AUTHORS_PER_BATCH, _TASKS_PER_CORE, _FEWEST_AUTHORS_PER_TASK, _MOST_AUTHORS_PER_TASK = 256, 16, 64, 2000


def is_eligible(config: Config) -> Column:
    """Whether an author has enough active training bins. The rest never reach Python."""
    last_needed = F.get("active", config.models.min_active_bins - 1)
    return last_needed < F.col("first_test_day") * config.calendar.bins_per_day


def fit_in_bins(authors: DataFrame, n_authors: int, cores: int, calendar: StudyCalendar) -> DataFrame:
    """`reason` is null unless the author's fit raised."""
    n_tasks = max(
        min(_TASKS_PER_CORE * cores, n_authors // _FEWEST_AUTHORS_PER_TASK),
        math.ceil(n_authors / _MOST_AUTHORS_PER_TASK),
        1,
    )
    n_batches = max(2 * n_tasks, n_authors // _AUTHORS_PER_BATCH)
    shared = Shared(calendar.n_days, calendar.start.weekday(), calendar.config, run_protocol)

    def fit(batch: pd.DataFrame) -> pd.DataFrame:
        return workers.call(fit_batch, batch, shared)

    needed = authors.select("user_id", "skipped_days", "first_test_day", "active", "mentioned")
    batched = needed.withColumn("batch", F.pmod(F.xxhash64("user_id"), F.lit(n_batches)))
    # An explicit number of partitions: adaptive execution would merge this small but heavy stage into one task.
    return batched.repartition(n_tasks, "batch").groupBy("batch").applyInPandas(fit, FITS)


def fitted_table(fits: DataFrame, table: str) -> DataFrame:
    columns = [F.col(f"{table}__{name}").alias(name) for name in TABLES[table] if name != "user_id"]
    lists = fits.select("user_id", *columns)
    return lists.select("user_id", F.inline(F.arrays_zip(*lists.columns[1:])))


def with_q_values(drivers: DataFrame) -> DataFrame:
    """Benjamini and Hochberg's, among the authors' tests of each driver."""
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
