"""`compmech run`: the study, from logs to published tables."""

import argparse
import itertools
import os
import re
import sys
from typing import Any

from compmech.commands import options
from compmech.config import Config, load_config
from compmech.engine.engines import choose_engine
from compmech.engine.java import is_submitted
from compmech.engine.progress import Progress
from compmech.engine.session import Engine
from compmech.paths import displayed


def _memory(text: str) -> str:
    if not re.fullmatch(r"[1-9]\d*[mg]", text, re.IGNORECASE):
        raise argparse.ArgumentTypeError(f"must be a size such as 4g or 800m, not {text!r}")
    return text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    logs: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "PATH", "type": options.path}
    parser.add_argument("--tweets", required=True, **logs, help="files, folders or globs of posts")
    parser.add_argument("--mentions", default=[], **logs, help="logs of who was mentioned when")
    parser.add_argument(
        "--users", metavar="PATH", type=options.path, help="a table of authors, with time zones or groups"
    )
    parser.add_argument(
        "--aliases", metavar="PATH", type=options.path, help="a table of alias and user_id, for people with several ids"
    )
    parser.add_argument("--output", required=True, metavar="DIR", type=options.path, help="the folder of results")
    parser.add_argument(
        "--rebuild", action="store_true", help="parse every file again, and forget files that no longer exist"
    )
    parser.add_argument("--details", action="store_true", help="also print the tables of models and architectures")
    parser.add_argument(
        "--cores", type=options.at_least(1), metavar="N", help="cores to use in local mode (default: all)"
    )
    parser.add_argument(
        "--memory", type=_memory, metavar="SIZE", help="JVM heap in local mode (default: 2g a core, up to half the RAM)"
    )
    options.add_engine(parser)
    parser.add_argument("--remote", metavar="URL", help="a Spark Connect server to compute on, such as sc://host:15002")
    options.add_settings(parser)


def execute(arguments: argparse.Namespace) -> None:
    with choose_engine(arguments.engine, arguments.remote, arguments.cores, arguments.memory) as engine:
        if is_submitted():
            engine.start()  # a cluster takes a job that never starts Spark for a failure
        config = load_config(_settings_file(arguments.config), arguments.set)
        engine.check()
        _run(engine, arguments, config)


def _settings_file(name: str | None) -> str | None:
    """The settings file may have been sent with spark-submit's --files."""
    if name is None or not is_submitted() or os.path.exists(name):
        return name
    from pyspark import SparkFiles

    return SparkFiles.get(name)


def _run(engine: Engine, arguments: argparse.Namespace, config: Config) -> None:
    from compmech.pipeline.run import Request, run_study
    from compmech.storage.output import OutputFolder

    request = Request(arguments.tweets, arguments.mentions, arguments.users, arguments.rebuild, arguments.aliases)
    files = engine.files_for([*itertools.chain(*request.paths_by_role().values()), arguments.output])
    output, progress = OutputFolder(files, arguments.output), Progress(engine, sys.stderr)
    manifest, published = run_study(engine, output, request, config, progress)
    folder = displayed(output.run_path(manifest["run_id"]))
    if not published:
        print(f"Nothing new: the inputs and settings are those of {folder}.", flush=True)
    if published or arguments.details:
        from compmech.report.summary import summarize  # not sooner, since its libraries would delay the engine's start

        print(summarize(manifest, folder, arguments.details), flush=True)
    if config.output.report and not output.has_report_of(manifest["run_id"]):
        from compmech.report.pages import write_report

        with progress.stage("report", "Writing the report"):
            write_report(displayed(output.path))
        output.note_report_of(manifest["run_id"])
    if config.output.report:
        print(f"{'Report':<12}{displayed(output.path)}/reports/report.html")
