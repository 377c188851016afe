"""The command line. Each command imports what it needs, so that `infer` and `--help` never load Spark."""

import argparse
import json
import os
import re
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import compmech
from compmech.config import load_config
from compmech.errors import InputError, RunError


def _at_least(low: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < low:
            raise argparse.ArgumentTypeError(f"must be a whole number, {low} or more, not {text!r}")
        return int(text)

    return parse


def _memory(text: str) -> str:
    if not re.fullmatch(r"[1-9]\d*[mg]", text, re.IGNORECASE):
        raise argparse.ArgumentTypeError(f"must be a size such as 4g or 800m, not {text!r}")
    return text


def _path(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("must not be empty")
    return text


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="compmech", description="What drives each user's posting: the clock, their own momentum, or other people."
    )
    parser.add_argument("--version", action="version", version=f"compmech {compmech.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, action: Callable[[argparse.Namespace], None], summary: str
    ) -> Callable[..., argparse.Action]:
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        subparser.set_defaults(action=action)
        return subparser.add_argument

    run = command("run", _run, "run the study on logs, or bring an earlier run up to date")
    logs = {"nargs": "+", "action": "extend", "metavar": "PATH", "type": _path}
    run("--tweets", required=True, **logs, help="files, folders or globs of posts")
    run("--mentions", default=[], **logs, help="logs of who was mentioned when")
    run("--users", metavar="PATH", type=_path, help="a table of user_id and time_zone")
    run("--output", required=True, metavar="DIR", type=_path)
    run("--rebuild", action="store_true", help="parse every file again, and forget files that no longer exist")
    run("--cores", type=_at_least(1), metavar="N", help="cores to use in local mode (default: all)")
    run(
        "--memory", type=_memory, metavar="SIZE", help="JVM heap in local mode (default: 2g a core, up to half the RAM)"
    )

    inspect = command("inspect", _inspect, "show how a log would be read, before a long run")
    inspect("paths", nargs="+", metavar="PATH", type=_path)
    inspect("--json", action="store_true", help="print JSON")
    for add in (run, inspect):
        add("--config", metavar="FILE", help="settings in TOML")
        add("--set", action="append", default=[], metavar="KEY=VALUE", help="one setting; may be repeated")

    simulate = command("simulate", _simulate, "write a simulated cohort's logs, and the truth behind them")
    simulate("--users", type=_at_least(1), default=300, metavar="N")
    simulate("--weeks", type=_at_least(1), default=44, metavar="W")
    simulate("--seed", type=_at_least(0), default=0, metavar="S")
    simulate("--format", choices=("csv", "parquet"), default="csv")
    simulate("--output", required=True, type=Path, metavar="DIR")

    infer = command("infer", _infer, "reconstruct one machine from a symbol file, without Spark")
    infer(
        "file",
        type=Path,
        metavar="FILE",
        help="one sequence a line; symbols are characters, or separated by spaces or commas",
    )
    infer("--input", type=Path, metavar="FILE", help="the input series, to fit a transducer")
    infer("--past-only", action="store_true", help="the transducer does not see the current input")
    infer("--memoryless", action="store_true", help="the transducer's state follows the inputs alone")
    infer("--max-history", type=_at_least(1), metavar="L", help="the history length (default: chosen by BIC)")
    infer("--select", choices=("bic", "cv"), help="choose the length, up to --max-history")
    infer("--test", choices=("g", "chi2", "ks"), default="g")
    infer("--alpha", type=float, default=0.001, help="the test's size (default: 0.001)")
    infer("--alphabet", type=Path, metavar="FILE", help="a file of the output symbols; others are refused")
    infer("--bootstrap", type=_at_least(2), metavar="N", help="95%% intervals for the measures, from N replicates")
    infer("--json", action="store_true", help="print JSON, which Machine.from_json reads")
    infer("--dot", type=Path, metavar="FILE", help="write the diagram for Graphviz")
    infer("--picture", type=Path, metavar="FILE", help="write the diagram as .svg, .png or .pdf")
    infer("--states", type=Path, metavar="FILE", help="write the state before each symbol (? until it is known)")

    report = command("report", _report, "write the HTML report of the latest run, with its figures and tables")
    show = command("show", _show, "write one user's page")
    for add in (report, show):
        add("folder", metavar="DIR", type=_path, help="the output folder of `run`")
        add("--output", metavar="DIR", type=_path, help="where to write (default: DIR/reports)")
        add("--figures", choices=("svg", "pdf"), default="svg", help="the format of the separate figure files")
    show("user", metavar="USER", help="an id or a handle")
    return parser


def _run(arguments: argparse.Namespace) -> None:
    from pyspark import SparkFiles

    from compmech.logs.filesystem import displayed
    from compmech.pipeline.output import OutputFolder
    from compmech.pipeline.progress import Progress
    from compmech.pipeline.run import Request, run_study
    from compmech.pipeline.session import is_submitted, spark_session
    from compmech.pipeline.summary import summarize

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


def _inspect(arguments: argparse.Namespace) -> None:
    config = load_config(arguments.config, arguments.set)
    from compmech.logs.inspection import describe_inspection, inspect_logs
    from compmech.pipeline.session import spark_session

    with spark_session() as spark:
        found = inspect_logs(spark, arguments.paths, config)
    print(json.dumps(found, indent=1) if arguments.json else describe_inspection(found))


def _simulate(arguments: argparse.Namespace) -> None:
    from compmech.simulate import simulate

    rows = simulate(arguments.output, arguments.users, arguments.weeks, arguments.seed, arguments.format)
    print(
        f"Simulated {rows['users']:,} users over {arguments.weeks} weeks: {rows['tweets']:,} posts, "
        f"{rows['mentions']:,} mentions."
    )
    print("Wrote", ", ".join(str(arguments.output / f"{name}.{arguments.format}") for name in rows))


def _infer(arguments: argparse.Namespace) -> None:
    from compmech.infer import infer

    infer(arguments)


def _report(arguments: argparse.Namespace) -> None:
    from compmech.report.pages import write_report

    print(write_report(arguments.folder, arguments.output, arguments.figures))


def _show(arguments: argparse.Namespace) -> None:
    from compmech.report.pages import write_user_page

    print(write_user_page(arguments.folder, arguments.user, arguments.output, arguments.figures))


def _root_cause(error: Exception) -> str:
    """Spark wraps a failure in pages of Java and Python traces; the last exception named in them is the cause."""
    causes = re.findall(r"^(?:Caused by: |: )?[\w.]*?(\w*(?:Error|Exception): .+)", str(error), re.MULTILINE)
    return (causes[-1] if causes else f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}")[:600]


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the lock is released
    try:
        arguments.action(arguments)
    except (InputError, RunError) as error:
        print(f"compmech: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("compmech: interrupted. Any earlier result is intact.", file=sys.stderr)
        return 1
    except Exception as error:
        if os.environ.get("COMPMECH_DEBUG"):
            raise
        print(
            (
                f"compmech: failed: {_root_cause(error)}\nAny earlier result is intact. Set COMPMECH_DEBUG=1 for "
                "Spark's log and the trace."
            ),
            file=sys.stderr,
        )
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
    return 0
