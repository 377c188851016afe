"""What it takes to repeat the study and to cite it."""

import pandas as pd

from compmech.report import words
from compmech.report.formats import count
from compmech.report.page.blocks import Block, Command, Section, Table
from compmech.report.view.provenance import changed_settings, input_files, methods_in_words, run_command
from compmech.storage.results import StoredRun

_MOST_FILES = 100


def section(results: StoredRun) -> Section:
    manifest = results.manifest
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    settings = pd.DataFrame(changed_settings(results.config).items(), columns=["setting", "value"])
    inputs = input_files(manifest)
    about_inputs = "The input files. “sha256sum FILE” gives the same checksum for the same file. "
    about_inputs += f"These are the first {_MOST_FILES} of {len(inputs):,}; the manifest has all." * (
        len(inputs) > _MOST_FILES
    )
    n_gone = sum(not entry.get("present", True) for entry in manifest["inputs"])
    blocks: list[Block] = [
        "This command repeats the study in a new folder.",
        Command(run_command(results)),
        f"The study also holds {count(n_gone, 'file')} that earlier runs read, and that have since gone or changed. "
        "The command needs those too." * bool(n_gone),
        Table("settings", "The settings that differ from the defaults.", settings)
        if len(settings)
        else "Every setting is at its default.",
        Table("inputs", about_inputs, inputs[:_MOST_FILES]),
        f"This is run {manifest['run_id']}, with {versions}.",
        Section("methods", "Methods, for a paper", [methods_in_words(results), *words.REFERENCES]),
    ]
    return Section(
        "reproduce", "To reproduce this", blocks, folded="The command, the inputs, and a paragraph on methods"
    )
