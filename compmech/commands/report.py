"""`compmech report`: the page about the cohort."""

import argparse
import sys

from compmech.commands import options
from compmech.engine.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_page_options(parser)
    parser.add_argument("--title", metavar="TEXT", help="the title (default: one that names the log)")


def execute(arguments: argparse.Namespace) -> None:
    from compmech.report.pages import write_report

    with Progress(None, sys.stderr).stage("report", "Writing the report"):
        page = write_report(arguments.folder, arguments.output, arguments.figures, title=arguments.title)
    print(page)
