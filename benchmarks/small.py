"""Small studies, which are nearly all fixed cost. The unit is a fresh, plain Spark running a ten-row applyInPandas."""

import os
import sys
import tempfile

from benchmarks.measure import PAPER, compare, compmech, in_turns, timed, warm_up
from benchmarks.public_logs import DATA


def ten_rows():
    from pyspark.sql import SparkSession

    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    spark = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false").getOrCreate()
    spark.range(10).groupBy("id").applyInPandas(lambda rows: rows, "id long").collect()
    spark.stop()


def main():
    if not DATA.is_dir():
        print("Skipped: the public logs are absent (see docs/development.md).")
        return
    collegemsg, congress = DATA / "logs/collegemsg/CollegeMsg.txt", DATA / "logs/congress"
    congress = ["--tweets", congress / "tweets.csv.gz", "--mentions", congress / "mentions.csv.gz"]

    def run(*options):
        with tempfile.TemporaryDirectory() as output:
            return compmech("run", *options, "--output", output, "--cores", 2).seconds

    warm_up()
    unit, inspecting, on_spark, on_sail = in_turns(
        lambda: timed(sys.executable, "-m", __name__).seconds,
        lambda: compmech("inspect", collegemsg).seconds,
        lambda: run("--tweets", collegemsg),
        lambda: run(*congress, "--engine", "sail", *PAPER),
    )
    compare("inspect on collegemsg / the unit", inspecting, unit, at_most=0.25)
    compare("run on collegemsg, all models / the unit", on_spark, unit, at_most=2)
    compare("run --engine sail on congress, the paper's models / the unit", on_sail, unit, at_most=1)


if __name__ == "__main__":
    ten_rows()
