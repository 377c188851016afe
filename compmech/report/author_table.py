"""The report's table of authors, which can be searched and sorted, and what a click on one of them shows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from compmech.report import timing, words
from compmech.report.cohort_numbers import driver_sets
from compmech.report.document import Directory, Profile
from compmech.report.timeline import timeline_of
from compmech.storage.results import Results

MOST_AUTHORS, MOST_PROFILES = 20_000, 500
_BUSY_POSTS = 10


class _Listed:
    """The stored rows of the authors in the table, by id."""

    def __init__(self, results: Results, ids: pd.Index) -> None:
        self.results, self.where = results, pc.field("user_id").isin(pa.array(ids, pa.string()))

    def table(self, name: str, columns: list[str]) -> pd.DataFrame:
        return self.results.table(name, self.where, ["user_id", *columns]).set_index("user_id")

    def column(self, table: str, name: str) -> pd.Series:
        return self.table(table, [name])[name]

    def share(self, driver: str) -> pd.Series:
        shares = self.table("attribution", ["driver", "share"])
        return shares.loc[shares["driver"] == driver, "share"]

    def handles(self) -> pd.Series:
        handles = self.column("users", "handle")
        return handles[handles != handles.index]

    def answer_rates(self) -> pd.Series:
        counts = self.table("timing", ["mentions", "answered"])
        return counts["answered"] / counts["mentions"].where(counts["mentions"] > 0)

    def answer_delays(self) -> pd.Series:
        """Only of authors who answered: for the others the table holds the cohort's delay."""
        own = self.table("timing", ["answered", "response_minutes"])
        return own.loc[own["answered"] >= 1, "response_minutes"]

    def drivers(self) -> pd.Series:
        drivers = self.table("drivers", ["driver", "significant", "inhibits"]).reset_index()
        return driver_sets(drivers) if len(drivers) else pd.Series()


class _Column(NamedTuple):
    heading: str
    read: Callable[[_Listed], pd.Series]  # by id, for any of the authors; a column that is all null is left out
    style: str | Callable[[Any], str] = ""


def _columns(activity: pd.Series, basis: str) -> list[_Column]:
    """The columns that follow the id."""
    counted = basis != "timing"
    return [
        _Column("handle", _Listed.handles),
        _Column(str(activity.name), lambda _: activity),
        _Column(words.sources_on(basis)["social"], lambda rows: rows.share("social"), ".0%"),
        _Column("bursts", lambda rows: rows.share("self"), ".0%"),
        _Column("background", lambda rows: rows.share("background"), ".0%"),
        _Column("mentions", lambda rows: rows.column("timing", "mentions"), ",.0f"),
        _Column("mentions answered" if counted else "mentions with an extra post", _Listed.answer_rates, ".0%"),
        _Column("answer delay" if counted else "delay", _Listed.answer_delays, words.duration),
        _Column("group", lambda rows: rows.column("users", "group")),
        _Column("machine-like score", lambda rows: rows.column("automation", "score"), ".1f"),
        _Column("drivers shown", _Listed.drivers),
    ]


def author_table_blocks(results: Results) -> list[Any]:
    activity, n_authors = _busiest(results)
    if activity.empty:
        return []
    listed, basis = _Listed(results, activity.index), words.basis_of_run(results.manifest)
    rows, styles = pd.DataFrame(index=activity.index), {}
    for heading, read, style in _columns(activity, basis):
        if (values := read(listed).reindex(activity.index)).notna().any():
            rows[heading], styles[heading] = values, style
    profiles = _profiles(results, activity.index[:MOST_PROFILES], basis)

    notes = ["Only the days of the study count. A dash means that there are too few posts or mentions to tell."]
    if "drivers shown" in rows:
        minutes = results.config.calendar.bin_minutes
        notes.append(f"The tests of drivers use bins of {minutes} minutes, so they can miss a quick burst or answer.")
    if n_authors > len(rows):
        notes.append(f"Only the {len(rows):,} busiest of {n_authors:,} authors are listed; the stored tables have all.")
    if 0 < len(profiles) < len(rows):
        notes.append(f"The {len(profiles):,} busiest have their details in this file.")
    caption = " ".join([*notes, "“compmech show” writes a full page for any author."])
    busy = (f"{_BUSY_POSTS} or more {activity.name}", int((activity >= _BUSY_POSTS).sum()))
    return [Directory("authors", caption, rows.reset_index(), styles, profiles=profiles, busy=busy)]


def _busiest(results: Results) -> tuple[pd.Series, int]:
    """The posts of the authors to list, by id and descending, and the number of all authors."""
    counts, unit = timing.posts_by_author(results), "posts"
    if not len(counts):  # without the timing model, posts were counted only in bins
        unit = "active bins"
        counts = results.arrow("users", pc.field("active_bins") > 0, ["user_id", "active_bins"])
    ranked = counts.rename_columns(["author", unit]).sort_by([(unit, "descending"), ("author", "ascending")])
    return ranked[:MOST_AUTHORS].to_pandas().set_index("author")[unit], len(counts)


def _profiles(results: Results, ids: pd.Index, basis: str) -> list[Profile]:
    """In the order of `ids`. Empty without the timing model."""
    listed = _Listed(results, ids)
    rows = results.table("timing", listed.where).set_index("user_id")
    if rows.empty:
        return []
    shares, zones = results.table("attribution", listed.where), listed.column("users", "time_zone")
    return [
        Profile(
            " ".join(timing.author_in_words(rows.loc[author], shares[shares["user_id"] == author], basis)),
            timeline_of(rows.at[author, "excerpt"], zones[author], basis),
        )
        for author in ids
    ]
