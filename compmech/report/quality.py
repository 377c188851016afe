"""The report's last sections: the data's quality, and what is needed to reproduce the run."""

import json

import pandas as pd

from compmech.logs.inspection.printing import records_in_words
from compmech.report import cohort_figures as figures
from compmech.report import cohort_numbers as numbers
from compmech.report.document import Figure, Section, Table
from compmech.report.words import count, coverage_in_words
from compmech.storage.manifest import Counts, tables_of
from compmech.storage.results import Results

_MOST_ROWS = 12


def quality_section(results: Results) -> Section:
    manifest, authors = results.manifest, results.table("users", columns=["status", "reason", "time_zone_source"])
    counts, calendar = manifest["counts"], manifest["calendar"]
    volume = {"by-day": figures.volume_panel(results.table("volume"), calendar["first_test_day"])}
    blocks: list = [
        Figure(
            "volume",
            (
                "Each author counts once for each ten minutes in which they posted. A gap or a sudden step may be a "
                "fault in how the log was collected."
            ),
            volume,
        ),
        f"Records: {records_in_words(counts)}. Days left out, for an outage or as unfinished: "
        f"{len(calendar['skipped_days']):,}.",
        *_reach(counts),
        *filter(None, [coverage_in_words(manifest)]),
        Table(
            "users",
            "Who posted enough for tests of their own. Anyone in the users table counts, even with no post.",
            numbers.tally(authors[["status", "reason"]])[:_MOST_ROWS],
        ),
        Table("time-zones", "Where authors' time zones came from.", numbers.tally(authors[["time_zone_source"]])),
    ]
    if calendar["outages"]:
        blocks.append(Table("outages", "Outages, in UTC.", pd.DataFrame(calendar["outages"], columns=["from", "to"])))
    if counts["rejected"] and "rejected" in tables_of(manifest):
        reasons = results.table("rejected", columns=["reason"]).value_counts().reset_index(name="records")
        blocks.append(Table("rejected", "Rejected records; the rejected table has each one.", reasons))
    return Section("Data quality", blocks, folded="Posts by day, outages, rejected records and time zones")


def _reach(counts: Counts) -> list[str]:
    if "mentions" not in counts:
        return []
    return [f"Of {count(counts['mentions'], 'mention')}, {counts['reached']:,} were of an author of the log."]


def settings_section(results: Results) -> Section:
    manifest = results.manifest
    settings = [
        (f"{section}.{key}", json.dumps(value, ensure_ascii=False))
        for section, values in manifest["settings"].items()
        for key, value in values.items()
        if value is not None and (value != [] or section != "columns")
    ]
    inputs = pd.DataFrame(manifest["inputs"])[["role", "path", "format", "records", "rejected"]]
    inputs["path"] = inputs["path"].str.rsplit("/", n=1).str[-1]
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    return Section(
        "To reproduce this",
        [
            f"Run {manifest['run_id']}, with {versions}.",
            Table(
                "settings",
                "Settings, as --set takes them.",
                pd.DataFrame(settings, columns=["setting", "value"]),
                folded=True,
            ),
            Table(
                "inputs",
                f"Input files ({len(inputs):,}; the manifest lists all).",
                inputs.rename(columns={"path": "file"})[:100],
                folded=True,
            ),
        ],
        folded="Versions, settings and input files",
    )
