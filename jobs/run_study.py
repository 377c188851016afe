"""`spark-submit jobs/run_study.py OPTIONS` is `compmech run OPTIONS` on the master and resources given to Spark."""

import sys

from compmech.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
