"""The study on a caller's own DataFrames, with no files involved."""

from collections.abc import Mapping
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.engines import engine_of
from compmech.engine.frames import (
    at_once,
    column_named,
    input_errors_of_workers,
    sample_of,
    to_arrow,
    union,
)
from compmech.engine.progress import Progress
from compmech.engine.session import Engine, release
from compmech.logs import rejects
from compmech.logs.dataframes import frame_layout, native_columns, table_users
from compmech.logs.events import REJECTED
from compmech.logs.users import read_aliases
from compmech.pipeline.facts.tables import People
from compmech.pipeline.ingest import native
from compmech.pipeline.ingest.rejects import examples_of, rejected_table
from compmech.pipeline.results.writing import Rows, as_frame
from compmech.pipeline.study import analyse
from compmech.storage.own_columns import check_kept


def study_frames(
    tweets: DataFrame, mentions: DataFrame | None, users: DataFrame | None, aliases: DataFrame | None, config: Config
) -> tuple[dict[str, DataFrame], list[str]]:
    """The result tables by name, computed and held, and the study's warnings."""
    check_kept(config)
    logs = {role: log for role, log in (("tweets", tweets), ("mentions", mentions)) if log is not None}

    with engine_of(tweets.sparkSession) as engine, input_errors_of_workers():
        given = None if aliases is None else to_arrow(aliases)  # once, so that both readings have one order
        people = People(_users_table(users, config), read_aliases(partial(_table_of_ids, given), config))
        parts = [_stored_rows(log, role, file, config) for file, (role, log) in enumerate(logs.items())]
        rows = engine.keep(union(parts))
        rejected = rejected_table(rows, dict(enumerate(logs)))
        _check_rejects(rows, rejected, config.input.max_rejected_share)
        findings = analyse(engine, rows, people, config, Progress(engine, None))
        tables = {name: filled.rows for name, filled in findings.tables.items()} | {"rejected": rejected}
        return _handed_over(engine, tables), findings.warnings


def _stored_rows(log: DataFrame, role: str, file: int, config: Config) -> DataFrame:
    sample = sample_of(log)
    layout = frame_layout(sample, role, config)
    table = log.select(*map(column_named, layout.top_columns), F.lit(file).cast("long").alias(native.FILE))
    meanings = native_columns(layout, sample.schema)
    if meanings:
        return native.rows_in_spark(table, meanings, layout, config)
    return native.rows_by_reader(table, layout, config)


def _table_of_ids(table: pa.Table | None, config: Config) -> pa.Table | None:
    return None if table is None else table_users(table.to_batches(), frame_layout(table, "users", config))


def _users_table(users: DataFrame | None, config: Config) -> pa.Table | None:
    if users is None:
        return None
    layout = frame_layout(sample_of(users), "users", config)
    return table_users(to_arrow(users.select(*map(column_named, layout.top_columns))).to_batches(), layout)


def _check_rejects(rows: DataFrame, rejected: DataFrame, limit: float) -> None:
    rejected_records = F.when(F.col("kind") == REJECTED, F.col("records"))
    n_records, n_rejected = rows.agg(F.sum("records"), F.sum(rejected_records)).collect()[0]
    if n_rejected:
        examples = examples_of(rejected)
        rejects.refuse_fatal(examples)
        if n_rejected > limit * n_records:
            raise rejects.too_many(n_rejected, n_records, limit, examples)


def _handed_over(engine: Engine, tables: Mapping[str, Rows]) -> dict[str, DataFrame]:
    """Filled now, while what they are made from is still kept."""
    frames = [as_frame(engine, rows) for rows in tables.values()]
    try:
        return dict(zip(tables, at_once(engine.hand_over, frames), strict=True))
    except BaseException:
        for frame in frames:
            release(frame)
        raise
