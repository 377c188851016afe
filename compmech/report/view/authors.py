"""Every figure about single authors. Tables, sentences and panels all take them from here."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from compmech.behavior.timing.goodness_of_fit import POOR_FIT
from compmech.report.formats import count, whole
from compmech.report.view.automation import flag_in_words
from compmech.report.view.drivers import driver_sets
from compmech.report.view.findings import SMALLEST_SHARE_WITH_DELAY, Bounds, shares_in_words
from compmech.report.view.rows import Row, among
from compmech.storage.results import StoredRun

DELAY_PREFIXES = {"social": "response", "self": "burst"}  # of the columns of `timing`, by driver
SOURCES = ("social", "self", "background")
_SOME = 0.5  # an estimated number of posts above this rounds to one or more


def authors_of(results: StoredRun, ids: Sequence[str]) -> pd.DataFrame:
    """A row for each id, in that order. What a run does not know of an author is null.

    Each source has its share under its own name, then `_low`, `_high` and `_posts`, and some have `_minutes`.
    """

    def stored(table: str, columns: str) -> pd.DataFrame:
        return results.table(table, among("user_id", ids), ["user_id", *columns.split()]).set_index("user_id")

    users = stored("users", "handle group time_zone status active_bins")
    timing = stored("timing", "posts active_minutes mentions answered fit_p response_minutes burst_minutes")
    automation = stored("automation", "score flagged reasons posts")
    authors = users.reindex(pd.Index(ids, object, name="user_id")).join([timing, automation.drop(columns="posts")])
    authors["handle"] = authors["handle"].where(authors["handle"] != authors.index)
    # The first releases counted only minutes, and an author who was left out as machine-like has no row of `timing`.
    for stand_in in (authors["active_minutes"], automation["posts"]):
        authors["posts"] = authors["posts"].astype(float).fillna(stand_in.astype(float))
    authors["answer_rate"] = authors["answered"] / authors["mentions"].where(authors["mentions"] > 0)

    attribution = stored("attribution", "driver share low high")
    for source in SOURCES:
        own = attribution[attribution["driver"] == source].reindex(authors.index)
        authors[[source, f"{source}_low", f"{source}_high"]] = own[["share", "low", "high"]].where(authors["posts"] > 0)
        authors[f"{source}_posts"] = authors[source] * authors["posts"]
    for source, prefix in DELAY_PREFIXES.items():  # an author with no such post has the cohort's delay, not their own
        authors[f"{source}_minutes"] = authors.pop(f"{prefix}_minutes").where(authors[f"{source}_posts"] > _SOME)
    authors["drivers"] = driver_sets(stored("drivers", "driver significant inhibits").reset_index())
    return authors.reset_index()


def share_of(author: Row, source: str) -> Bounds:
    return author[source], author[f"{source}_low"], author[f"{source}_high"]


def shares_of(author: Row) -> dict[str, Bounds]:
    return {source: share_of(author, source) for source in SOURCES if author[source] is not None}


def delay_curves(author: Row, timing: Row) -> dict[str, np.ndarray]:
    """By driver, from their row of `timing`: those of the delays that their sentences state."""
    return {
        source: timing[f"{prefix}_curve"]
        for source, prefix in DELAY_PREFIXES.items()
        if len(timing[f"{prefix}_curve"])
        and author[f"{source}_minutes"] is not None
        and author[source] >= SMALLEST_SHARE_WITH_DELAY
    }


def author_in_words(author: Row, basis: str) -> list[str]:
    """From their row of `authors_of`."""
    return list(filter(None, [flag_in_words(author), *_timing_in_words(author, basis)]))


def _timing_in_words(author: Row, basis: str) -> list[str]:
    if author["status"] is None:
        return ["They are left out of the study." if author["flagged"] else "They have no post in the study."]
    if not (shares := shares_of(author)):
        return ["None of this author's posts lies within the days studied."] * (author["posts"] == 0)
    delays = {source: author[f"{source}_minutes"] for source in DELAY_PREFIXES}
    sentences = [shares_in_words(shares, delays, "this author’s", basis, how=True)]
    if basis == "none":
        sentences.insert(0, "Answers cannot be measured in this log. The findings on the whole cohort say why.")
    support = f"That is from {count(author['posts'], 'post')}."
    if basis not in ("none", "timing") and author["answered"] is not None:
        support += _answers_in_words(author, "about " * (basis != "links"))
    if author["fit_p"] is None:
        support += " With so few posts, the estimates rest mostly on the other authors."
    elif author["fit_p"] < POOR_FIT:
        support += f" The model fits this author badly (p below {POOR_FIT}), so take the shares as rough."
    return [*sentences, support]


def _answers_in_words(author: Row, about: str) -> str:
    text = ""
    if author["mentions"]:
        text = f" They answered {about}{whole(author['answered'])} of {count(author['mentions'], 'mention')}."
    if round(author["social_posts"]) > round(author["answered"]):
        text += (
            " They have more answers than mentions answered, since a mention can be answered twice, or come before "
            "the days studied or in an outage."
        )
    return text
