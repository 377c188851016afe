"""`compmech export`: a copy of the latest run to share, with pseudonyms for names."""

import argparse
import sys
from pathlib import Path

from compmech.commands import options
from compmech.engine.progress import Progress
from compmech.errors import InputError
from compmech.paths import displayed, is_remote


def _local(text: str) -> Path:
    if is_remote(options.path(text)):
        raise argparse.ArgumentTypeError(f"must be a local path, not {text!r}")
    return Path(displayed(text)).resolve()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="OUTPUT", type=options.path, help="the output folder of `run`")
    parser.add_argument("--to", required=True, metavar="DIR", type=_local, help="a new or empty folder for the copy")
    parser.add_argument(
        "--key-file",
        metavar="FILE",
        type=_local,
        help="the secret behind the pseudonyms, made if it does not exist (default: OUTPUT/export.key)",
    )
    parser.add_argument(
        "--exact-times", action="store_true", help="also copy when each author posted and was mentioned"
    )
    parser.add_argument("--group-names", action="store_true", help="keep the groups' names as they are")


def execute(arguments: argparse.Namespace) -> None:
    from compmech.sharing.export import export, refuse_if_used
    from compmech.sharing.pseudonyms import make_key, read_key
    from compmech.sharing.tables import Policy
    from compmech.storage.results import StoredRun

    results = StoredRun(arguments.folder)
    if results.manifest.get("exported"):
        raise InputError(f"{results.location} is already a copy to share. Give the --output folder of `compmech run`.")
    refuse_if_used(arguments.to)
    key_file = _key_file(arguments, results.location)
    if is_new := not key_file.exists():
        make_key(key_file)
    policy = Policy(read_key(key_file), arguments.exact_times, arguments.group_names)
    with Progress(None, sys.stderr).stage("export", "Writing the copy"):
        export(results, arguments.to, policy)

    groups = results.table("cohort", columns=["group"])["group"].unique()
    lines = [
        ("Copy", arguments.to),
        ("Report", arguments.to / "reports/report.html"),
        ("New key" if is_new else "Key", f"{key_file}. Do not share it. The same key gives the same pseudonyms."),
        *(("Group", f"{policy.group(name)} is {name!r}") for name in groups if policy.group(name) != name),
        *(("Not copied", f"Warning: {warning}") for warning in results.manifest["warnings"]),
    ]
    print(*(f"{name:<12}{text}" for name, text in lines), sep="\n")
    print("Pseudonyms are not anonymity: people can be recognized by their behaviour. See docs/results.md.")


def _key_file(arguments: argparse.Namespace, output: str) -> Path:
    if arguments.key_file is None and is_remote(output):
        raise InputError(f"{output} is not a local folder, so no key is kept there. Name a --key-file.")
    path: Path = arguments.key_file or Path(output, "export.key").resolve()
    if path.is_relative_to(arguments.to):
        raise InputError(f"The key would lie inside the copy, at {path}. Name a --key-file outside {arguments.to}.")
    return path
