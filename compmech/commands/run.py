"""`compmech run`: the study, from logs to published tables."""

import argparse
import os
import re
import sys

from compmech.commands import options
from compmech.config import load_config


def _memory(text: str) -> str:
    if not re.fullmatch(r"[1-9]\d*[mg]", text, re.IGNORECASE):
        raise argparse.ArgumentTypeError(f"must be a size such as 4g or 800m, not {text!r}")
    return text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    logs = {"nargs": "+", "action": "extend", "metavar": "PATH", "type": options.path}
    parser.add_argument("--tweets", required=True, **logs, help="files, folders or globs of posts")
    parser.add_argument("--mentions", default=[], **logs, help="logs of who was mentioned when")
    parser.add_argument("--users", metavar="PATH", type=options.path, help="a table of user_id and time_zone")
    parser.add_argument("--output", required=True, metavar="DIR", type=options.path)
    parser.add_argument(
        "--rebuild", action="store_true", help="parse every file again, and forget files that no longer exist"
    )
    parser.add_argument(
        "--cores", type=options.at_least(1), metavar="N", help="cores to use in local mode (default: all)"
    )
    parser.add_argument(
        "--memory", type=_memory, metavar="SIZE", help="JVM heap in local mode (default: 2g a core, up to half the RAM)"
    )
    options.add_settings(parser)


def execute(arguments: argparse.Namespace) -> None:
    from pyspark import SparkFiles

    from compmech.engine.hadoop import displayed
    from compmech.engine.progress import Progress
    from compmech.engine.session import is_submitted, spark_session
    from compmech.pipeline.run import Request, run_study
    from compmech.report.summary import summarize
    from compmech.storage.output import OutputFolder

    # A file sent with spark-submit's --files can be found only once Spark has started.
    was_shipped = arguments.config and is_submitted() and not os.path.exists(arguments.config)
    config = load_config(None if was_shipped else arguments.config, arguments.set)
    with spark_session(arguments.cores, arguments.memory) as spark:
        if was_shipped:
            config = load_config(SparkFiles.get(arguments.config), arguments.set)
        output, progress = OutputFolder(spark, arguments.output), Progress(spark, sys.stderr)
        request = Request(arguments.tweets, arguments.mentions, arguments.users, arguments.rebuild)
        manifest, published = run_study(output, request, config, progress)
        folder = displayed(output.run_path(manifest["run_id"]))
        print(
            summarize(manifest, folder)
            if published
            else f"Nothing new: the inputs and settings are those of {folder}.",
            flush=True,
        )
        if config.output.report and (published or not output.files.exists(f"{output.path}/reports/report.html")):
            from compmech.report.pages import write_report

            with progress.stage("report", "Writing the report"):
                page = write_report(displayed(output.path))
            print(f"{'Report':<12}{page}")
