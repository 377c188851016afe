"""`compmech show`: the page about one author."""

import argparse

from compmech.commands import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_page_options(parser)
    parser.add_argument("author", metavar="AUTHOR", help="an id or a handle")


def execute(arguments: argparse.Namespace) -> None:
    from compmech.report.pages import write_author_page

    print(write_author_page(arguments.folder, arguments.author, arguments.output, arguments.figures))
