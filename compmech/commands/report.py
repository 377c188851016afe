"""`compmech report`: the page about the cohort."""

import argparse

from compmech.commands import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_page_options(parser)


def execute(arguments: argparse.Namespace) -> None:
    from compmech.report.pages import write_report

    print(write_report(arguments.folder, arguments.output, arguments.figures))
