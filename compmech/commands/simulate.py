"""`compmech simulate`: logs with a known truth."""

import argparse
from pathlib import Path

from compmech.commands import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--users", type=options.at_least(1), default=300, metavar="N", help="authors (default: 300)")
    parser.add_argument(
        "--weeks", type=options.at_least(1), default=44, metavar="W", help="weeks of posts (default: 44)"
    )
    parser.add_argument(
        "--seed", type=options.at_least(0), default=0, metavar="S", help="the same seed gives the same logs"
    )
    parser.add_argument("--format", choices=("csv", "parquet"), default="csv")
    parser.add_argument("--output", required=True, type=Path, metavar="DIR", help="where to write the logs")


def execute(arguments: argparse.Namespace) -> None:
    from compmech.simulate import simulate

    rows = simulate(arguments.output, arguments.users, arguments.weeks, arguments.seed, arguments.format)
    print(
        f"Simulated {rows['users']:,} authors over {arguments.weeks} weeks: {rows['tweets']:,} posts, "
        f"{rows['mentions']:,} mentions."
    )
    print("Wrote", ", ".join(str(arguments.output / f"{name}.{arguments.format}") for name in rows))
