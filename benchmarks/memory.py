"""The most memory that the default job needs on simulated logs of extreme shapes."""

import tempfile
from pathlib import Path

import duckdb

from benchmarks.job import run
from benchmarks.measure import warm_up

_BEGINS, _TEN_WEEKS, _TEN_YEARS = 1420070400, 70 * 86400, 3650 * 86400
# One account begins 1,000 threads, and 50,000 others reply to it 20 times each.
A_MILLION_REPLIES = f"""
    SELECT i AS post_id, CASE WHEN i < 1000 THEN 'host' ELSE 'guest' || i % 50000 END AS user_id,
        CASE WHEN i >= 1000 THEN i % 1000 END AS parent_id,
        to_timestamp({_BEGINS} + i % 1000 * {_TEN_WEEKS // 1000} + (i >= 1000)::INT * (hash(i) % 6000)) AS timestamp
    FROM range(1001000) t(i)
"""
# 400 authors with 2,500 posts each, who begin one after another. Their zones are unknown, so every zone is tried.
TEN_YEARS = f"""
    SELECT 'author' || i % 400 AS user_id,
        to_timestamp({_BEGINS + _TEN_YEARS} - hash(i) % ({_TEN_YEARS} - i % 400 * 700000)) AS timestamp
    FROM range(1000000) t(i)
"""


def main():
    warm_up()
    for name, query in (("One account with a million replies", A_MILLION_REPLIES), ("Ten years", TEN_YEARS)):
        with tempfile.TemporaryDirectory() as scratch:
            duckdb.sql(query).order("timestamp").write_parquet(log := f"{scratch}/log.parquet")
            for engine in ("spark", "sail"):
                print(f"{name}, on {engine}:")
                run(Path(scratch, "out"), "--tweets", log, "--engine", engine)
