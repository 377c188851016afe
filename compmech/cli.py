"""The command line. Only the command that was asked for is imported, so that none pays for another's libraries."""

import argparse
import atexit
import gc
import importlib
import os
import re
import signal
import sys
from collections.abc import Sequence

import compmech
from compmech.engine.process import handle_signals, signal_handlers
from compmech.errors import InputError, RunError, printable
from compmech.system import TERMINATIONS, spell_out_what_the_console_lacks

_COMMANDS = {
    "run": "run the study on logs, or bring an earlier run up to date",
    "inspect": "show how a log would be read, before a long run",
    "simulate": "write a simulated cohort's logs, and the truth behind them",
    "infer": "reconstruct one machine from a symbol file, without Spark",
    "report": "write the HTML report of the latest run, with its figures and tables",
    "show": "write one author's page",
    "export": "write a copy of the latest run to share, with pseudonyms for names",
}


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="compmech",
        description="What drives each author's posting: how much of it is answers, bursts and background.",
    )
    parser.add_argument("--version", action="version", version=f"compmech {compmech.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in words[:1]:
            command = importlib.import_module(f"compmech.commands.{name}")
            command.add_arguments(subparser)
            subparser.set_defaults(action=command.execute)
    return parser.parse_args(words)


def _root_cause(error: Exception) -> str:
    """Spark wraps a failure in pages of Java and Python traces; the last exception named in them is the cause."""
    causes = re.findall(r"^(?:Caused by: |: )?[\w.]*?(\w*(?:Error|Exception): .+)", str(error), re.MULTILINE)
    return (causes[-1] if causes else f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}")[:600]


def main(argv: Sequence[str] | None = None) -> int:
    spell_out_what_the_console_lacks()
    arguments = _parse(sys.argv[1:] if argv is None else argv)
    atexit.register(gc.freeze)  # or Python spends a second looking for garbage in the libraries before it exits
    previous_handlers = signal_handlers()
    handle_signals(dict.fromkeys(TERMINATIONS, signal.default_int_handler))  # so that the lock is released
    try:
        arguments.action(arguments)
    except (InputError, RunError) as error:
        print(printable(f"compmech: {error}", keep_lines=True), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("compmech: interrupted. Any earlier result is intact.", file=sys.stderr)
        return 1
    except Exception as error:
        if os.environ.get("COMPMECH_DEBUG"):
            raise
        print(f"compmech: failed: {printable(_root_cause(error))}", file=sys.stderr)
        print("Any earlier result is intact. Set COMPMECH_DEBUG=1 for Spark's log and the trace.", file=sys.stderr)
        return 1
    finally:
        handle_signals(previous_handlers)
    return 0
