"""The table of authors, and the details that a click on any author's name opens."""

from collections.abc import Collection

import pandas as pd

from compmech.report.formats import display_name
from compmech.report.page.blocks import Card, Directory, Section, Table
from compmech.report.view.authors import author_in_words, authors_of
from compmech.report.view.directory import (
    FEWEST_TO_RANK,
    PAGE_SIZE,
    as_numbers,
    columns_of,
    listed_ids,
    order_of,
    within_reach,
)
from compmech.report.view.provenance import show_command
from compmech.report.view.rows import Link, rows_of
from compmech.report.view.study import absent_in_words, basis_of_run
from compmech.report.view.timeline import timelines_of
from compmech.storage.results import StoredRun


def section(results: StoredRun, named: Collection[str]) -> Section:
    """`named` are the authors to whom the other sections link."""
    ids, n_active = listed_ids(results, named)
    if not ids:
        return Section("authors", "Authors", [])
    basis = basis_of_run(results.manifest)
    everybody = authors_of(results, [*ids, *sorted({*named} - {*ids})])
    listed, rows = everybody[: len(ids)], rows_of(everybody)
    columns = columns_of(listed, basis)
    orders = [order_of(listed, column) for column in columns]
    reached = within_reach(ids, orders) | {*named}
    timelines = timelines_of(results, {row["user_id"]: row["time_zone"] for row in rows if row["user_id"] in reached})
    cards = [
        Card(
            Link("author", row["user_id"], display_name(row["user_id"], row["handle"])),
            author_in_words(row, basis),
            [column.cell(row) for column in columns] if place < len(ids) else [],
            timelines.get(row["user_id"]),
            show_command(results, row["user_id"]) if row["status"] else "",
        )
        for place, row in enumerate(rows)
    ]
    first_page = pd.DataFrame(
        [card.cells for card in cards[: min(PAGE_SIZE, len(ids))]], None, [c.heading for c in columns]
    )
    first_page["author"] = [Link("author", user_id) for user_id in ids[:PAGE_SIZE]]
    caption = _caption(results, first_page.columns, len(ids), n_active)
    numeric = [column.heading for column in columns if column.written]
    table = Table("authors", caption, as_numbers(listed, columns), shown=first_page, numeric=numeric)
    return Section("authors", "Authors", [Directory(table, orders, cards, show_command(results))])


def _caption(results: StoredRun, headings: Collection[str], n_listed: int, n_active: int) -> str:
    shares = (
        "Beside a share is its count, with ≈ if that is an estimate. A figure that rests on fewer than "
        f"{FEWEST_TO_RANK} posts, mentions or answers is in italics, and sorts after the others."
    )
    minutes = results.config.calendar.bin_minutes
    notes = [
        shares if "posts" in headings else "Only authors with a post in the hours studied are listed.",
        "A dash means that there is too little to tell.",
        f"The tests of drivers use bins of {minutes} minutes, so they can miss a quick burst or answer."
        * ("drivers shown" in headings),
        f"Of {n_active:,} authors, only the busiest and those whom this page names are listed, {n_listed:,} in all. "
        "The stored tables have everyone." * (n_active > n_listed),
        absent_in_words(results.manifest),
    ]
    return " ".join(filter(None, notes))
