"""A scheduled run that adds one day to 44 weeks of simulated Twitter JSON, against the first run."""

import tempfile
from pathlib import Path

import duckdb

from benchmarks.measure import compare, compmech, duration, manifest

COHORTS = (5000, 15000)  # one day costs much the same for both, so the ratio depends on the size
# API v1.1 with the fields that are read, and 400 characters standing in for the rest. Real tweets are larger still.
TWEETS = """
    SELECT CAST(timestamp AS DATE) AS day, strftime(timestamp, '%a %b %d %H:%M:%S +0000 %Y') AS created_at,
        CAST(row_number() OVER () AS VARCHAR) AS id_str, repeat('word ', 20) AS text, repeat('x', 300) AS source,
        {'id_str': user_id, 'screen_name': 'name_' || user_id, 'time_zone': time_zone} AS user,
        {'user_mentions': [{'id_str': other, 'screen_name': 'name_' || other}][:CAST(hash(timestamp) % 3 = 0 AS INT)]}
            AS entities
    FROM (SELECT *, printf('user%05d', hash(user_id, timestamp) % 1000) AS other FROM tweets JOIN users USING (user_id))
"""


def main():
    for n_users in COHORTS:
        add_one_day(n_users)


def add_one_day(n_users):
    with tempfile.TemporaryDirectory() as scratch:
        scratch = Path(scratch)
        compmech("simulate", "--users", n_users, "--format", "parquet", "--output", scratch)
        database = duckdb.connect(str(scratch / "tweets.duckdb"))
        database.execute("SET TimeZone = 'UTC'")
        for name in ("tweets", "users"):
            database.read_parquet(str(scratch / f"{name}.parquet")).create_view(name)
        database.execute(f"CREATE TABLE api AS {TWEETS} ORDER BY day")
        (logs := scratch / "logs").mkdir()

        def deliver(day):
            database.execute(
                "COPY (SELECT * EXCLUDE (day) FROM api WHERE day = $2) TO $1 (FORMAT json)",
                [str(logs / f"{day}.json"), day],
            )

        *days, last, _unfinished = (
            day for (day,) in database.execute("SELECT DISTINCT day FROM api ORDER BY day").fetchall()
        )
        ingests = []
        for delivery in (days, [last]):
            for day in delivery:
                deliver(day)
            options = ["--cores", 2, "--memory", "4g", "--set", "calendar.weeks=44"]
            took, _ = compmech("run", "--tweets", logs, "--output", scratch / "results", *options)
            result = manifest(scratch / "results")
            print(
                (
                    f"  {result['counts']['files_parsed']} file(s) parsed, {result['counts']['records']:,} "
                    f"tweets in all, {duration(took)}, stages {result['timings']}"
                ),
                flush=True,
            )
            ingests.append(result["timings"]["ingest"])
        compare(f"Ingest for {n_users:,} users, one more day / the first run", ingests[1], ingests[0], at_most=0.1)
