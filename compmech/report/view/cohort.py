"""What the timing model says of the cohort beyond the main findings: groups, delays and its own fit."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from compmech.behavior.timing.goodness_of_fit import POOR_FIT
from compmech.behavior.timing.groups import q_values
from compmech.report import formats, words
from compmech.report.formats import count, percent
from compmech.report.view.authors import DELAY_PREFIXES
from compmech.report.view.findings import SMALLEST_SHARE_WITH_DELAY, Bounds
from compmech.report.view.rows import among, rows_of
from compmech.report.view.study import basis_of_run, everyone, posts_by_author
from compmech.storage.catalog import EVERYONE, FINDING
from compmech.storage.results import StoredRun

_MOST_GROUPS, _FEWEST_POSTS_FOR_A_BAND = 6, 10
_ON_WHAT_BASIS = {
    "links": "A reply to a post that mentions its author is an answer, and one to their own post a burst.",
    "addressees": "A post to someone who has just mentioned its author is probably an answer, unless the two often "
    "write to each other anyway.",
    "threads": "A post whose author has written in the thread before is probably an answer to the post just before it.",
    "timing": "Only the times are known, so answers show only as extra posts after mentions, and a slow answer often "
    "counts as background.",
    "none": "In this log, answers cannot be told from the rest.",
}


def model_in_words(basis: str) -> str:
    return (
        "Every author's posts are followed second by second, round the clock. Each post has one source: a mention of "
        "its author, an earlier post of their own, or the background, which is all else. "
        f"{_ON_WHAT_BASIS[basis]} For an author with few posts, the estimates rest mostly on the other authors."
    )


def shares_by_group(cohort: pd.DataFrame) -> dict[str, dict[str, Bounds]]:
    """By group and driver, for everyone and the largest groups."""
    sizes = cohort.groupby("group")["users"].first().drop(EVERYONE).sort_values(ascending=False, kind="stable")
    shares: dict[str, dict[str, Bounds]] = {group: {} for group in (EVERYONE, *sizes.index[:_MOST_GROUPS])}
    for row in rows_of(cohort[(cohort["measure"] == "share") & cohort["group"].isin(list(shares))]):
        shares[row["group"]][row["driver"]] = row["estimate"], row["low"], row["high"]
    return shares


def all_posts_in_words(results: StoredRun) -> str:
    """The shares of all posts. Where a few authors write most, they lie far from the means over authors."""
    posts, names, parts = posts_by_author(results), words.sources_on(basis_of_run(results.manifest)), []
    is_among_findings = any(row.get("denominator") for row in everyone(results.manifest).values())
    for driver in ["self"] if is_among_findings else DELAY_PREFIXES:
        own = (pc.field("driver") == driver) & pc.field("share").is_valid()
        if len(rows := results.arrow("attribution", own, ["user_id", "share"]).join(posts, "user_id", None, "inner")):
            parts.append(f"{percent(np.average(rows['share'], weights=rows['posts']))} are {names[driver]}")
    median = int(np.quantile(posts["posts"], 0.5, method="lower"))
    return (
        f"The averages count every author equally, though half of the authors have at most {count(median, 'post')}. "
        f"Of all posts taken together, {words.listed(parts)}."
    )


def contrasts_in_words(results: StoredRun) -> str:
    """For each driver, the two groups that lie furthest apart, if that holds given the number of contrasts."""
    contrasts, names = results.table("contrasts").dropna(subset="low"), words.sources_on(basis_of_run(results.manifest))
    if contrasts["q_value"].isna().all():  # earlier releases stored none
        bounds = contrasts[["estimate", "low", "high"]].to_numpy()
        contrasts = contrasts.assign(q_value=q_values(bounds, results.config.drivers.confidence))
    shares = {
        (row["group"], row["driver"]): formats.unbounded(row["estimate"], row["low"], row["high"])
        for row in rows_of(results.table("cohort", (pc.field("measure") == "share") & pc.field("estimate").is_valid()))
    }
    sentences = []
    for driver in DELAY_PREFIXES:
        pairs = contrasts[(contrasts["driver"] == driver) & (contrasts["measure"] == "share")]
        if len(clear := pairs[pairs["q_value"] <= FINDING]):
            gap = clear.loc[clear["estimate"].abs().idxmax()]
            more, less = (gap["group"], gap["other"])[:: 1 if gap["estimate"] > 0 else -1]
            low, high = sorted(abs(100 * gap[end]) for end in ("low", "high"))
            chosen = f". That is the widest gap of the {len(pairs):,} pairs compared" if len(pairs) > 1 else ""
            sentences.append(
                f"The share of {names[driver]} is higher in the group “{more}” ({shares[more, driver]}) than in "
                f"“{less}” ({shares[less, driver]}), by {low:.1f} to {high:.1f} percentage points{chosen}."
            )
        elif len(pairs):
            sentences.append(f"No difference between groups could be shown in the share of {names[driver]}.")
    return " ".join(sentences)


def delay_bands(results: StoredRun) -> dict[str, np.ndarray]:
    """By driver, an array [3, delay]: the median curve and its band's two edges. Tiny shares are left out."""
    curves = [f"{prefix}_curve" for prefix in DELAY_PREFIXES.values()]
    busy = results.table("timing", pc.field("fit_p").is_valid(), ["user_id", "active_minutes", *curves])
    attribution, bands = results.table("attribution", among("user_id", busy["user_id"])), {}
    for driver, curve in zip(DELAY_PREFIXES, curves, strict=True):
        own = busy.merge(attribution[attribution["driver"] == driver], on="user_id")
        own = own[own[curve].map(len).astype(bool)]
        many = own[own["share"] * own["active_minutes"] >= _FEWEST_POSTS_FOR_A_BAND]
        if len(own) and (everyone(results.manifest)[driver, "share"]["estimate"] or 0) >= SMALLEST_SHARE_WITH_DELAY:
            middle = np.median(np.stack(own[curve]), axis=0)
            low, high = np.quantile(np.stack(many[curve]) if len(many) else middle[None], [0.1, 0.9], axis=0)
            bands[driver] = np.array([middle, np.minimum(low, middle), np.maximum(high, middle)])
    return bands


def fit_in_words(results: StoredRun) -> list[str]:
    busy = results.table("timing", pc.field("fit_p").is_valid(), ["fit_p", "log_loss", "constant_log_loss"])
    if busy.empty:
        return []
    # The main findings quote the stored share, which in a large cohort is that of a sample.
    poor = everyone(results.manifest)["social", "share"].get("poor_fit") or (busy["fit_p"] < POOR_FIT).mean()
    sentences = [
        f"A test of fit rejects the model (p below {POOR_FIT}) for {percent(poor)} of the {count(len(busy), 'author')} "
        "with enough posts to tell. Their shares are less certain than their intervals say. Bots on a timer fail this "
        "test, and for a very busy author even a small flaw fails it."
    ]
    if len(scored := busy.dropna(subset="log_loss")):
        ratio = scored["log_loss"].sum() / scored["constant_log_loss"].sum()
        sentences.append(
            f"On the test days, the error (log loss) of the model's forecasts for those authors is {percent(ratio)} of "
            "that of assuming that each posts at a constant rate."
        )
    return sentences
