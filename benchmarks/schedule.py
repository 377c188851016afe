"""Reading in a scheduled run that adds one day to 44 weeks of simulated Twitter JSON, against the first run."""

import shutil
import tempfile
from pathlib import Path

import duckdb

from benchmarks.job import AUTHORS
from benchmarks.measure import NO_MODELS, compare, compmech, duration, in_turns, manifest, warm_up

# API v1.1 with the fields that are read, and 400 characters standing in for the rest. Real tweets are larger still.
TWEETS = """
    SELECT CAST(timestamp AS DATE) AS day, strftime(timestamp, '%a %b %d %H:%M:%S +0000 %Y') AS created_at,
        CAST(row_number() OVER () AS VARCHAR) AS id_str, repeat('word ', 20) AS text, repeat('x', 300) AS source,
        {'id_str': user_id, 'screen_name': 'name_' || user_id, 'time_zone': time_zone} AS user,
        {'user_mentions': [{'id_str': other, 'screen_name': 'name_' || other}][:CAST(hash(timestamp) % 3 = 0 AS INT)]}
            AS entities
    FROM (SELECT *, printf('user%05d', hash(user_id, timestamp) % 1000) AS other FROM tweets JOIN users USING (user_id))
"""


def daily_files(folder):
    """One for each whole day, in order."""
    compmech("simulate", "--users", AUTHORS, "--format", "parquet", "--output", folder)
    database = duckdb.connect()
    database.execute("SET TimeZone = 'UTC'")
    for name in ("tweets", "users"):
        database.read_parquet(str(folder / f"{name}.parquet")).create_view(name)
    database.execute(f"CREATE TABLE api AS {TWEETS} ORDER BY day")
    (folder / "logs").mkdir()
    for (day,) in database.execute("SELECT DISTINCT day FROM api ORDER BY day").fetchall()[:-1]:
        path = folder / f"logs/{day}.json"
        database.execute("COPY (SELECT * EXCLUDE (day) FROM api WHERE day = $2) TO $1 (FORMAT json)", [str(path), day])
        yield path


def main():
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        *files, newest = daily_files(Path(scratch))
        output, held_back = Path(scratch, "results"), newest.rename(Path(scratch, "newest"))
        print(f"{len(files)} files, {sum(file.stat().st_size for file in files) / 1e9:.1f} GB")

        def reading():
            """Its seconds, with the start of Spark. The models would not change them."""
            used = compmech("run", "--tweets", newest.parent, "--output", output, "--cores", 2, *NO_MODELS)
            counts, timings = manifest(output)["counts"], manifest(output)["timings"]
            print(f"  {counts['files_parsed']} file(s) parsed, {duration(used.seconds)}, stages {timings}", flush=True)
            return timings["ingest"]

        def first_run():
            shutil.rmtree(output, ignore_errors=True)
            newest.unlink(missing_ok=True)
            return reading()

        def next_run():
            shutil.copy(held_back, newest)
            return reading()

        first, following = in_turns(first_run, next_run)
    compare("Reading, with one more day / in the first run", following, first, at_most=0.1)
