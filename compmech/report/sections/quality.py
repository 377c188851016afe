"""The data's quality."""

import pandas as pd

from compmech.logs.inspection.printing import records_in_words
from compmech.report.drawing.over_time import volume_panel
from compmech.report.formats import count, percent
from compmech.report.page.blocks import Block, Figure, Section, Table
from compmech.report.view.rows import tally
from compmech.report.view.study import absent_in_words, coverage_in_words
from compmech.storage.manifest import Counts, tables_of
from compmech.storage.results import StoredRun

_MOST_ROWS = 12


def section(results: StoredRun) -> Section:
    manifest, authors = results.manifest, results.table("users", columns=["status", "reason", "time_zone_source"])
    counts, calendar = manifest["counts"], manifest["calendar"]
    volume = {"by-day": volume_panel(results.table("volume"), calendar["first_test_day"])}
    blocks: list[Block] = [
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
        coverage_in_words(manifest),
        Table(
            "users",
            "Who posted enough for tests of their own. Anyone in the log or the users table counts here. "
            + absent_in_words(manifest),
            tally(authors[["status", "reason"]])[:_MOST_ROWS],
            {"share": percent},
        ),
        Table(
            "time-zones",
            "Where authors' time zones came from.",
            tally(authors[["time_zone_source"]]),
            {"share": percent},
        ),
    ]
    if calendar["outages"]:
        blocks.append(Table("outages", "Outages, in UTC.", pd.DataFrame(calendar["outages"], columns=["from", "to"])))
    if counts["rejected"] and "rejected" in tables_of(manifest):
        reasons = results.table("rejected", columns=["reason"]).value_counts().reset_index(name="records")
        blocks.append(Table("rejected", "Rejected records; the rejected table has each one.", reasons))
    return Section("quality", "Data quality", blocks, folded="Posts by day, outages, rejected records and time zones")


def _reach(counts: Counts) -> list[str]:
    if "mentions" not in counts:
        return []
    return [f"Of {count(counts['mentions'], 'mention')}, {counts['reached']:,} were of an author of the log."]
