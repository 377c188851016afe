"""Kinds of argument, and options, that several commands share."""

import argparse
from collections.abc import Callable


def at_least(low: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < low:
            raise argparse.ArgumentTypeError(f"must be a whole number, {low} or more, not {text!r}")
        return int(text)

    return parse


def path(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("must not be empty")
    return text


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", help="settings in TOML")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="one setting; may be repeated")


def add_engine(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine", choices=("spark", "sail"), default="spark", help="sail needs no Java (default: spark)"
    )


def add_page_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=path, help="the output folder of `run`")
    parser.add_argument("--output", metavar="DIR", type=path, help="where to write (default: DIR/reports)")
    parser.add_argument(
        "--figures", choices=("svg", "pdf"), default="svg", help="the format of the separate figure files"
    )
