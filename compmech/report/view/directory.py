"""The table of authors: who is listed, what each column shows, and how it sorts."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from compmech.report import formats, words
from compmech.report.formats import percent, whole
from compmech.report.view.authors import SOURCES, share_of
from compmech.report.view.rows import Row, among
from compmech.report.view.study import posts_by_author
from compmech.storage.results import StoredRun

MOST_AUTHORS, PAGE_SIZE = 20_000, 15
FEWEST_TO_RANK = 10  # posts, mentions or answers; a figure that rests on fewer sorts after the others
_BUSIEST_WITH_TIMELINES, _PAGES_WITH_TIMELINES = 500, 3
_FIRM, _THIN, _UNKNOWN = range(3)


class DirectoryColumn(NamedTuple):
    heading: str
    value: str  # the column of `authors_of` by which it sorts
    written: Callable[[Row], str] | None = None  # a column of text has none
    rests_on: str | None = None

    def cell(self, author: Row) -> str:
        if author[self.value] is None:
            return formats.NOTHING
        return self.written(author) if self.written else formats.shortened(author[self.value])


class Order(NamedTuple):
    """[author]: a column sorts by tier, and within that by rank, up or down."""

    tiers: np.ndarray
    ranks: np.ndarray


def columns_of(authors: pd.DataFrame, basis: str) -> list[DirectoryColumn]:
    """Without those that have no value for any of these authors."""
    names, is_by_times, estimated = words.sources_on(basis), basis == "timing", "≈" * (basis != "links")

    def share(source: str) -> DirectoryColumn:
        about = estimated if source == "social" else "≈"

        def written(author: Row) -> str:
            return f"{formats.unbounded(*share_of(author, source))} ({about}{whole(author[f'{source}_posts'])})"

        return DirectoryColumn(names[source], source, written, "posts")

    def answered(author: Row) -> str:
        return f"{percent(author['answer_rate'])} ({estimated}{whole(author['answered'])})"

    def score(author: Row) -> str:
        return formats.score(author["score"]) + " (flagged)" * author["flagged"]

    def delay(author: Row) -> str:
        return formats.duration(author["social_minutes"])

    def number(heading: str, name: str) -> DirectoryColumn:
        return DirectoryColumn(heading, name, lambda author: whole(author[name]))

    columns = [
        DirectoryColumn("author", "user_id"),
        DirectoryColumn("handle", "handle"),
        number("posts", "posts") if authors["posts"].notna().any() else number("active bins", "active_bins"),
        *map(share, SOURCES),
        number("mentions", "mentions"),
        DirectoryColumn(
            "mentions with an extra post" if is_by_times else "mentions answered", "answer_rate", answered, "mentions"
        ),
        DirectoryColumn("delay" if is_by_times else "answer delay", "social_minutes", delay, "social_posts"),
        DirectoryColumn("group", "group"),
        DirectoryColumn("machine-like score", "score", score),
        DirectoryColumn("drivers shown", "drivers"),
    ]
    return [column for column in columns if authors[column.value].notna().any()]


def listed_ids(results: StoredRun, named: Collection[str]) -> tuple[list[str], int]:
    """The busiest authors and any that are `named`, the busiest first; and the number of all who could be listed."""
    active = posts_by_author(results)
    if not len(active):  # without the timing model, posts were counted only in bins
        active = results.arrow("users", pc.field("active_bins") > 0, ["user_id", "active_bins"])
    ranked = active.sort_by([(active.column_names[1], "descending"), ("user_id", "ascending")])
    others = ranked[MOST_AUTHORS:].filter(among("user_id", named))
    return ranked["user_id"][:MOST_AUTHORS].to_pylist() + others["user_id"].to_pylist(), len(active)


def order_of(authors: pd.DataFrame, column: DirectoryColumn) -> Order:
    ranks = pd.factorize(authors[column.value], sort=True)[0]
    is_thin = authors[column.rests_on].round() < FEWEST_TO_RANK if column.rests_on else False
    return Order(np.where(ranks < 0, _UNKNOWN, np.where(is_thin, _THIN, _FIRM)), ranks)


def within_reach(ids: Sequence[str], orders: Iterable[Order]) -> set[str]:
    """The busiest authors, and those on the first pages of any sort."""
    places = set(range(min(len(ids), _BUSIEST_WITH_TIMELINES)))
    for tiers, ranks in orders:
        for direction in (1, -1):
            places.update(np.lexsort((direction * ranks, tiers))[: _PAGES_WITH_TIMELINES * PAGE_SIZE])
    return {ids[place] for place in places}


def as_numbers(authors: pd.DataFrame, columns: Sequence[DirectoryColumn]) -> pd.DataFrame:
    """The table as it downloads, where the counts beside the shares are columns of their own."""
    headings = {column.value: column.heading for column in columns}
    counts = {f"{source}_posts": f"number of {headings[source]}" for source in SOURCES[:2] if source in headings}
    if "answer_rate" in headings:
        counts["answered"] = f"number of {headings['answer_rate']}"
    table = authors[[*headings, *counts]].round(6).rename(columns=headings | counts)
    return table.astype({name: "Int64" for name in ("posts", "mentions") if name in table})
