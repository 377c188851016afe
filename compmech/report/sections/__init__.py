"""The sections of the report and of an author's page, in their order."""

from compmech.report.page.blocks import Page, parts_of
from compmech.report.sections import (
    author,
    authors,
    automation,
    communities,
    drivers,
    estimates,
    findings,
    forecasts,
    machines,
    over_time,
    quality,
    reproduction,
    ties,
    typical,
)
from compmech.report.view.rows import Link
from compmech.report.view.study import source_of
from compmech.storage.results import StoredRun

_AFTER_THE_AUTHORS = (
    *(ties, communities, over_time, automation, estimates, drivers),
    *(machines, forecasts, typical, quality, reproduction),
)


def report_page(results: StoredRun, title: str | None = None) -> Page:
    others = [module.section(results) for module in _AFTER_THE_AUTHORS]
    named = {part.name for part in parts_of(others) if isinstance(part, Link) and part.kind == "author"}
    title = title or f"What drives the posting in {source_of(results.manifest)}"
    return Page(title, findings.facts(results), [findings.section(results), authors.section(results, named), *others])


def author_page(results: StoredRun, user_id: str) -> Page:
    return author.page(results, user_id)
