"""`compmech inspect`: how a log would be read."""

import argparse
import json

from compmech.commands import options
from compmech.config import load_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", type=options.path)
    parser.add_argument("--json", action="store_true", help="print JSON")
    options.add_settings(parser)


def execute(arguments: argparse.Namespace) -> None:
    config = load_config(arguments.config, arguments.set)
    from compmech.engine.session import spark_session
    from compmech.logs.inspection import describe_inspection, inspect_logs

    with spark_session() as spark:
        found = inspect_logs(spark, arguments.paths, config)
    print(json.dumps(found, indent=1) if arguments.json else describe_inspection(found))
