"""A run's manifest as a text that fits a screen: the findings, the warnings, what was read, and where to look next."""

import textwrap
from collections.abc import Callable

from compmech.errors import printable
from compmech.logs.inspection.printing import records_in_words
from compmech.report import words
from compmech.report.formats import count, percent
from compmech.report.model_tables import model_tables
from compmech.report.view.automation import automation_in_words
from compmech.report.view.change import event_in_words
from compmech.report.view.communities import threads_in_words
from compmech.report.view.drivers import drivers_in_words
from compmech.report.view.findings import findings_of
from compmech.report.view.study import confidence_of, coverage_in_words, everyone, n_authors, n_known, warnings_of
from compmech.storage.manifest import Manifest
from compmech.system import quoted

_MOST_OUTAGES, _WIDTH, _MARGIN = 2, 110, 12


def summarize(manifest: Manifest, run_folder: str, details: bool = False) -> str:
    """`details` adds the tables of models and architectures."""
    findings = [_paragraph(name, text) for name, say in _FINDINGS.items() if (text := say(manifest))]
    warnings = [_line("Warning", warning) for warning in warnings_of(manifest)]  # a line each, for grep
    parts = [
        findings + warnings,
        [_line(name, text) for name, say in _FACTS.items() if (text := say(manifest))],
        *(model_tables(manifest["counts"]) if details else []),
        _where_next(manifest, run_folder, details),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _line(name: str, text: str) -> str:
    return f"{name:<{_MARGIN}}{printable(text)}"


def _paragraph(name: str, text: str) -> str:
    return textwrap.fill(_line(name, text), _WIDTH, subsequent_indent=" " * _MARGIN)


def _main_findings(manifest: Manifest) -> str:
    sentences, intervals = findings_of(manifest), f"Brackets hold {confidence_of(manifest)} intervals."
    return " ".join([*sentences, intervals, words.NOT_CAUSE]) if sentences else ""


def _groups(manifest: Manifest) -> str:
    if not (contrasts := manifest["counts"].get("contrasts")) or not contrasts["compared"]:
        return ""
    found = f"{contrasts['found']:,}" if contrasts["found"] else "none"
    return (
        f"Of {count(contrasts['compared'], 'comparison')} between groups, {found} "
        f"{'shows' if contrasts['found'] < 2 else 'show'} a difference, allowing for their number. See `contrasts`."
    )


def _drivers(manifest: Manifest) -> str:
    verdicts = drivers_in_words(manifest)
    return verdicts + " To describe the cohort, quote the findings above." * bool(verdicts and everyone(manifest))


def _changes(manifest: Manifest) -> str:
    if not (changed := manifest["counts"].get("changed")):
        return ""
    text = (
        f"{count(changed['architecture'], 'author')} changed architecture and {changed['drivers']:,} changed "
        f"drivers since {changed['since']}."
    )
    if "real_drivers" in changed and (changed["architecture"] or changed["drivers"]):
        real = f"{changed['real_architecture']:,} and {changed['real_drivers']:,}"
        text += f" Of those, {real} look real; the rest may be noise."
    return text


def _files(manifest: Manifest) -> str:
    counts = manifest["counts"]
    return f"{count(counts['files_parsed'], 'file')} parsed, {counts['files_reused']:,} reused"


def _posts(manifest: Manifest) -> str:
    counts = manifest["counts"]
    if "posts" not in counts:
        return f"From {_files(manifest)}"
    unlinked = f"; {counts['unlinked']:,} reply to a post that is not in the log" if counts["unlinked"] else ""
    return f"{counts['posts']:,} ({_files(manifest)}){unlinked}"


def _mentions(manifest: Manifest) -> str:
    counts = manifest["counts"]
    if "mentions" not in counts:
        return ""
    return f"{counts['mentions']:,}, of which {counts['reached']:,} reached an author of the log"


def _authors(manifest: Manifest) -> str:
    authors = manifest["counts"]["users"]
    failed = f"; the fit failed for {authors['failed']:,}" if authors["failed"] else ""
    absent = n_known(manifest) - n_authors(manifest)
    little = f"{authors['quiescent']:,} too little" + f" ({absent:,} not at all in the days studied)" * (absent > 0)
    return f"{authors['fitted']:,} posted enough for tests of their own, and {little}{failed}"


def _calendar(manifest: Manifest) -> str:
    calendar = manifest["calendar"]
    return (
        f"{calendar['start']} to {calendar['end']}: {calendar['train_days']} training and "
        f"{calendar['test_days']} test days, {len(calendar['skipped_days'])} left out"
    )


def _outages(manifest: Manifest) -> str:
    outages = [" to ".join(outage) for outage in manifest["calendar"]["outages"]]
    if len(outages) > _MOST_OUTAGES:
        return f"{outages[0]}, and {len(outages) - 1:,} more that the report lists"
    return "; ".join(outages)


def _time_zones(manifest: Manifest) -> str:
    sources = manifest["counts"]["time_zone_sources"]
    return ", ".join(
        f"{percent(n / sum(sources.values()))} from {words.ZONE_SOURCES[source]}"
        for source, n in sorted(sources.items(), key=lambda item: -item[1])
    )


def _where_next(manifest: Manifest, run_folder: str, details: bool) -> list[str]:
    output = quoted(run_folder.rpartition("/runs/")[0] or run_folder)
    more = "For one author: compmech show."
    if manifest["counts"]["models"] and not details:
        more += " For the tables of models and architectures: compmech run with --details."
    return [_line("Tables", run_folder), _line("Next", f"compmech report {output}"), _line("", more)]


# By the name in the margin. A function that has nothing to say returns "", and its line is left out.
_Lines = dict[str, Callable[[Manifest], str]]
_FINDINGS: _Lines = {
    "Findings": _main_findings,
    "Groups": _groups,
    "Threads": threads_in_words,
    "Event": event_in_words,
    "Automation": automation_in_words,
    "Drivers": _drivers,
}
_FACTS: _Lines = {
    "Records": lambda manifest: records_in_words(manifest["counts"]),
    "Posts": _posts,
    "Mentions": _mentions,
    "Authors": _authors,
    "Calendar": _calendar,
    "Outages": _outages,
    "Time zones": _time_zones,
    "Coverage": coverage_in_words,
    "Changed": _changes,
}
