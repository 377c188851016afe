"""Threads and communities: how they compare, and what is known of each."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import pyarrow.compute as pc

from compmech.logs.arrow_helpers import by_value
from compmech.report import formats, words
from compmech.report.formats import count, estimate, percent, whole
from compmech.report.view.rows import Link, Row, Text, among, joined, rows_of
from compmech.storage.catalog import EVERYONE, community_label
from compmech.storage.manifest import Manifest
from compmech.storage.results import StoredRun

_MOST_OPENERS = 5
ANSWER_MEASURES = ("answer_share", "answer_rate")


def communities_by_size(results: StoredRun) -> list[str]:
    sizes = results.table("communities", pc.field("measure") == "answer_share", ["community", "n"])
    return list(sizes[sizes["community"] != EVERYONE].sort_values("n", ascending=False, kind="stable")["community"])


def by_measure(rows: Iterable[Row]) -> dict[str, Row]:
    return {row["measure"]: row for row in rows}


def threads_in_words(manifest: Manifest) -> str:
    """Empty for a log without threads, or with too few."""
    counts = manifest["counts"]
    if not (sentences := _threads_in_words(by_measure(counts.get("communities", [])))):
        return ""
    if extremes := counts.get("reply_extremes"):
        most, least = (f"“{name}” ({percent(share)})" for name, share in extremes)
        sentences.insert(1, f"The widest clear gap is between {most} and {least}.")
    return " ".join(sentences)


def _threads_in_words(rows: Mapping[str, Row]) -> list[str]:
    if not rows or rows["replied"]["estimate"] is None:
        return []
    replied, wait, returned, effect = (rows[name] for name in list(words.COMMUNITY_MEASURES)[:4])
    waiting = "fewer than half ever do" if wait["estimate"] is None else f"the median wait is {estimate(wait)}"
    sentences = [f"Of {count(wait['n'], 'thread')}, {estimate(replied)} get a reply within a day, and {waiting}."]
    if returned["estimate"] is not None:
        sentences.append(f"Of {count(returned['n'], 'newcomer')}, {estimate(returned)} return.")
        placebo = "" if effect["placebo"] is None else f"; its placebo is {formats.points(effect['placebo'])}"
        sentences.append(
            f"Getting a reply goes with {estimate(effect)} in that, which is an association{placebo}."
            if effect["estimate"] is not None
            else f"Whether a reply goes with that is withheld. {effect['withheld']}."
        )
    return sentences


def community_in_words(rows: Mapping[str, Row], differences: Iterable[Row], openers: Sequence[Row]) -> list[Text]:
    """From its rows of `communities`, the contrasts that hold, and its entry in `openers_of`."""
    posts, mentions = (rows[name] for name in ANSWER_MEASURES)
    answers = f"It has {count(posts['n'], 'post')} in the days studied."
    if posts["estimate"] is not None:
        answers += f" Of those, {estimate(posts)} are answers."
    if mentions["estimate"] is not None:
        answers += f" Of its {count(mentions['n'], 'mention')}, {estimate(mentions)} are answered."
    paragraphs: list[Text] = [answers, " ".join(_threads_in_words(rows)) or "It has too few threads to tell more."]
    for row in differences:
        if posts["community"] in (row["community"], row["other"]):
            one, other = (Link("community", row[side]) for side in ("community", "other"))
            name = words.COMMUNITY_MEASURES[row["measure"]].capitalize()
            paragraphs.append([f"{name}, ", one, " minus ", other, f": {formats.difference(row)}."])
    if openers:
        named = joined([Link("author", row["user_id"]), f" ({whole(row['threads'])})"] for row in openers)
        paragraphs.append(["Those who opened most threads here are ", *named, "."])
    return paragraphs


def openers_of(results: StoredRun, communities: Collection[str]) -> dict[str, list[Row]]:
    """By community, the `user_id` and number of `threads` of those who opened most."""
    threads = results.arrow("threads", pc.field("community").is_valid(), ["community", "user_id"])
    if not results.manifest.get("exported"):  # a copy spells them alike in all tables
        threads = threads.set_column(0, "community", by_value(threads["community"].combine_chunks(), community_label))
    counts = (
        threads.filter(among("community", communities))
        .group_by(["community", "user_id"])
        .aggregate([([], "count_all")])
    )
    ranked = counts.sort_by([("count_all", "descending"), ("user_id", "ascending")]).to_pandas()
    most = ranked.rename(columns={"count_all": "threads"}).groupby("community").head(_MOST_OPENERS)
    return {name: list(rows_of(rows)) for name, rows in most.groupby("community")}
