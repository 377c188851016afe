"""One user with 10 million mentions, and a million authors with one post each, beside an ordinary simulated cohort."""

import sys
import tempfile
from pathlib import Path

import duckdb

from benchmarks.measure import compare, compmech, duration, first_release, manifest, timed

_WHEN = "to_timestamp(1704067200 + hash(i) % (308 * 86400)) AS timestamp"
CASES = {
    "ordinary cohort": None,
    "10 million mentions of one user": (
        "--mentions",
        f"SELECT 'user00000' AS user_id, {_WHEN} FROM range(10000000) t(i)",
    ),
    "a million one-post authors": ("--tweets", f"SELECT 'once' || i AS user_id, {_WHEN} FROM range(1000000) t(i)"),
}


def main():
    with tempfile.TemporaryDirectory() as scratch:
        scratch = Path(scratch)
        compmech("simulate", "--users", 300, "--format", "parquet", "--output", scratch)
        for number, (name, extra) in enumerate(CASES.items()):
            logs = ["--tweets", scratch / "tweets.parquet", "--mentions", scratch / "mentions.parquet"]
            if extra:
                duckdb.sql(extra[1]).write_parquet(str(scratch / f"{number}.parquet"))
                logs += [extra[0], scratch / f"{number}.parquet"]
            took, peak = compmech("run", *logs, "--output", scratch / f"out{number}", "--cores", 2, "--memory", "4g")
            result = manifest(scratch / f"out{number}")
            print(
                (
                    f"{name}: {duration(took)}, stages {result['timings']}, users {result['counts']['users']}, "
                    f"largest Python worker {peak / 2**20:.0f} MiB"
                ),
                flush=True,
            )
        earlier = first_release(scratch / "first-release")
        timed(sys.executable, "-m", "compmech.pipeline.warmup", **earlier)
        options = ["--output", scratch / "earlier", "--cores", 2, "--memory", "4g"]
        then, _ = timed(sys.executable, "-m", "compmech", "run", *logs, *options, **earlier)
        compare("The last of those / the first release", took, then, at_most=2)
