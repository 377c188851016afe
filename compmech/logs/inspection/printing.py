"""The facts about a log as text for a person."""

from collections.abc import Mapping
from typing import Any

from compmech.errors import printable
from compmech.logs.rejects import example


def records_in_words(counts: Mapping[str, Any]) -> str:
    """From the facts of `inspect`, or from the counts of a manifest."""
    records, merged, ignored, rejected = (counts.get(name, 0) for name in ("records", "merged", "ignored", "rejected"))
    return (
        f"{records:,} read = {records - merged - ignored - rejected:,} used + {ignored:,} ignored by design + "
        f"{rejected:,} rejected + {merged:,} merged as copies"
    )


def describe_inspection(found: dict[str, Any]) -> str:
    lines = []
    for layout in found["layouts"]:
        lines += [
            f"{'Read as':<10}{layout['read_as']}",
            f"{'':<10}{layout['files']:,} file(s), such as {layout['example']}",
        ]
        lines += [f"{'':<10}{one['meaning']:<11}{one['column']!r}: {one['why']}" for one in layout["columns"]]
    lines += [
        f"{'Records':<10}{records_in_words(found)}",
        f"{'Found':<10}{found['posts']:,} posts by {found['authors']:,} authors, with {found['mentions']:,} mentions",
        f"{'Reached':<10}{found['reached']:,} of the mentions name an author of the log",
    ]
    if found["unlinked"]:
        lines.append(f"{'Unlinked':<10}{found['unlinked']:,} replies have a parent that is not in the log")
    if found["events"]:
        lines += [f"{'Span':<10}{found['first']} to {found['last']}", "First posts"]
    for event in found["events"]:
        lines.append(
            f"  {event['time']}  {event['user']!r}" + (f" mentions {event['mentions']}" if event["mentions"] else "")
        )
    lines += [f"{'Rejected':<10}{reject['records']:,} like {example(reject)}" for reject in found["rejects"]]
    return printable("\n".join(lines + [f"{'Warning':<10}{warning}" for warning in found["warnings"]]), keep_lines=True)
