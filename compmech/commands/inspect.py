"""`compmech inspect`: how a log would be read."""

import argparse
import json

from compmech.commands import options
from compmech.config import load_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", type=options.path)
    parser.add_argument("--json", action="store_true", help="print JSON")
    options.add_settings(parser)
    options.add_engine(parser)  # no engine is needed here; a script may pass the same options as to `run`


def execute(arguments: argparse.Namespace) -> None:
    config = load_config(arguments.config, arguments.set)
    from compmech.engine.files import files_for
    from compmech.logs.inspection.facts import inspect_logs
    from compmech.logs.inspection.printing import describe_inspection

    with files_for(arguments.paths) as files:
        found = inspect_logs(files, arguments.paths, config)
    print(json.dumps(found, indent=1) if arguments.json else describe_inspection(found))
