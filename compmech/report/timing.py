"""What the report and an author's page say from the timing model."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import ndtri

from compmech.behavior.timing.goodness_of_fit import POOR_FIT
from compmech.report import headline, words
from compmech.report import timing_figures as figures
from compmech.report.document import Figure, Table
from compmech.storage.results import Results
from compmech.storage.schemas import EVERYONE, TABLES

_EVENTS = {"social": "response", "self": "burst"}  # as the timing table's columns begin
_MOST_GROUPS, _FEWEST_POSTS_FOR_A_BAND = 6, 10
_ON_WHAT_BASIS = {
    "links": "A reply to a post that mentions its author is an answer, and one to their own post a burst.",
    "addressees": "A post to someone who has just mentioned its author is probably an answer, unless the two often "
    "write to each other anyway.",
    "timing": "Only the times are known, so a slow answer often counts as background, and the later answers of one "
    "sitting as a burst.",
    "none": "With hardly any mentions, answers cannot be told from the rest.",
}


def cohort_blocks(results: Results) -> tuple[list[Any], list[Any]]:
    """The answer, and the details behind it. Both are empty for a run without the timing model."""
    cohort = results.table("cohort")
    if cohort.empty:
        return [], []
    rows = cohort.astype(object).where(cohort.notna(), None).to_dict("records")
    answer: list[Any] = headline.cohort_in_words(rows, results.manifest["counts"])
    basis, cohort = basis_of(results), cohort.dropna(subset="estimate")
    contrasts, names = results.table("contrasts").dropna(subset="estimate"), words.sources_on(basis)
    answer += _contrasts_in_words(cohort, contrasts, names, results.config.drivers.confidence)
    answer.append(_all_posts_in_words(results, names))

    sizes = cohort.groupby("group")["users"].first().drop(EVERYONE).sort_values(ascending=False, kind="stable")
    shares = cohort[cohort["measure"] == "share"].rename(columns={"estimate": "share"})
    by_group = {group: shares[shares["group"] == group] for group in (EVERYONE, *sizes.index[:_MOST_GROUPS])}
    busy = results.table(
        "timing", pc.field("fit_p").is_valid(), [name for name in TABLES["timing"] if name != "excerpt"]
    )
    panels = {"shares": figures.share_panel(by_group, names)}
    if bands := _delay_bands(results, busy, by_group[EVERYONE]):
        panels["delays"] = figures.delay_panel(bands)
    caption = (
        f"Ranges in brackets, and the whiskers, are {results.config.drivers.confidence:.0%} intervals. "
        "A line is the median author, and its band holds the middle 80% of those with ten or more such posts."
    )
    answer.append(Figure("answer", caption, panels))
    return answer, _details(cohort, contrasts, busy, basis)


def basis_of(results: Results) -> str:
    everyone = results.arrow("cohort", pc.field("group") == EVERYONE).to_pylist()
    return headline.basis_of(everyone[0]) if everyone else "none"


def _all_posts_in_words(results: Results, names: dict[str, str]) -> str:
    """In a log of many passers-by and a few regulars, this lies far from the mean over authors."""
    posts = posts_by_author(results).filter(pc.field("posts") > 0)
    parts = []
    for driver in _EVENTS:
        own = (pc.field("driver") == driver) & pc.field("share").is_valid()
        if len(rows := results.arrow("attribution", own, ["user_id", "share"]).join(posts, "user_id", None, "inner")):
            parts.append(f"{words.percent(np.average(rows['share'], weights=rows['posts']))} are {names[driver]}")
    median = int(np.quantile(posts["posts"], 0.5, method="lower"))
    return (
        f"Each author counts once in those means, and half of them have at most {words.count(median, 'post')}. "
        f"Of all posts taken together, {words.listed(parts)}."
    )


def posts_by_author(results: Results) -> pa.Table:
    """`user_id` and `posts`. Earlier releases counted the minutes with a post."""
    rows = results.arrow("timing", columns=["user_id", "posts", "active_minutes"])
    return pa.table({"user_id": rows["user_id"], "posts": pc.coalesce(rows["posts"], rows["active_minutes"])})


def _contrasts_in_words(
    cohort: pd.DataFrame, contrasts: pd.DataFrame, names: dict[str, str], confidence: float
) -> list[str]:
    """For each driver, the two groups that lie furthest apart, if that holds after Bonferroni's correction."""
    shares, sentences = cohort[cohort["measure"] == "share"].set_index(["group", "driver"])["estimate"], []
    for driver in _EVENTS:
        pairs = contrasts[(contrasts["driver"] == driver) & (contrasts["measure"] == "share")]
        if pairs.empty:
            continue
        widening = ndtri((1 - confidence) / 2 / len(pairs)) / ndtri((1 - confidence) / 2)
        margin = (pairs["estimate"] - pairs["low"]).where(pairs["estimate"] > 0, pairs["high"] - pairs["estimate"])
        plain = pairs[pairs["estimate"].abs() > widening * margin]
        if plain.empty:
            sentences.append(f"No difference between groups could be shown in the share of {names[driver]}.")
            continue
        gap = plain.loc[plain["estimate"].abs().idxmax()]
        more, less = (gap["group"], gap["other"])[:: 1 if gap["estimate"] > 0 else -1]
        low, high = sorted(abs(100 * gap[end]) for end in ("low", "high"))
        chosen = f", the widest of {len(pairs):,} comparisons" if len(pairs) > 1 else ""
        sentences.append(
            f"The share of {names[driver]} is higher in the group “{more}” "
            f"({words.percent(shares[more, driver])}) than in “{less}” ({words.percent(shares[less, driver])}), "
            f"by {low:.1f} to {high:.1f} points{chosen}."
        )
    return [" ".join(sentences)] if sentences else []


def _delay_bands(results: Results, busy: pd.DataFrame, shares: pd.DataFrame) -> dict[str, np.ndarray]:
    """By driver, [median or lower edge or upper edge, delay]. A driver that is not there has no delay."""
    attribution = results.table("attribution", pc.field("user_id").isin(busy["user_id"].tolist() or [""]))
    bands = {}
    for driver, name in _EVENTS.items():
        own = busy.merge(attribution[attribution["driver"] == driver], on="user_id")
        own = own[own[f"{name}_curve"].map(len).astype(bool)]
        telling = own[own["share"] * own["active_minutes"] >= _FEWEST_POSTS_FOR_A_BAND]
        if len(own) and shares.set_index("driver")["share"].get(driver, 0) >= words.WORTH_A_DELAY:
            middle = np.median(np.stack(own[f"{name}_curve"]), axis=0)
            curves = np.stack(telling[f"{name}_curve"]) if len(telling) else middle[None]
            low, high = np.quantile(curves, [0.1, 0.9], axis=0)
            bands[driver] = np.array([middle, np.minimum(low, middle), np.maximum(high, middle)])
    return bands


def _details(cohort: pd.DataFrame, contrasts: pd.DataFrame, busy: pd.DataFrame, basis: str) -> list[Any]:
    blocks: list[Any] = [
        "Every author's posts are followed second by second, round the clock. Each post has one source: a mention of "
        "its author, an earlier post of their own, or the background, which is all else. "
        f"{_ON_WHAT_BASIS[basis]} Authors with few posts lean on what the cohort shows."
    ]
    if len(busy):
        blocks.append(
            f"The model's own check finds it wrong (p below {POOR_FIT}) for "
            f"{(busy['fit_p'] < POOR_FIT).mean():.0%} of the {words.count(len(busy), 'author')} with enough posts to "
            "tell. Their shares are rougher than their intervals say. Bots on a timer fail the check, and the more "
            "posts an author has, the smaller a flaw it finds."
        )
        scored = busy.dropna(subset="log_loss")
        if len(scored):
            ratio = scored["log_loss"].sum() / scored["constant_log_loss"].sum()
            blocks.append(f"On the test days, its log loss for those authors is {ratio:.2f} times a constant rate's.")
    caption = (
        "The share of posts, and that of replies to anyone, is the mean over authors. The share of authors is an "
        "estimate of how many have the source at all, whether or not it could be shown for each of them. “Minutes” is "
        "the typical author's delay."
    )
    blocks += _measures("cohort", caption, cohort.drop(columns=["poor_fit", "placebo", "unflagged"]))
    if len(contrasts):
        caption = "Differences between groups: the first less the other. The intervals are for each pair on its own."
        blocks += _measures("contrasts", caption, contrasts, folded=True)
    return blocks


def _measures(name: str, caption: str, rows: pd.DataFrame, folded: bool = False) -> list[Table]:
    """Delays are in minutes and all else is a share, so they have a table each."""
    rows, is_delay = rows.rename(columns={"driver": "source"}), rows["measure"] == "delay"
    bounds = ("estimate", "low", "high")
    tables = [Table(name, caption, rows[~is_delay], dict.fromkeys(bounds, "z.1%") | {"minutes": ".1f"}, folded)]
    if is_delay.any():
        delays = rows[is_delay].drop(columns=["source", "measure", "minutes"], errors="ignore")
        in_minutes = "The median delay of all answers, in minutes" + (": the first less the other." if folded else ".")
        tables.append(Table(f"{name}-delays", in_minutes, delays, dict.fromkeys(bounds, "z,.1f"), folded))
    return tables


def author_in_words(row: pd.Series, shares: pd.DataFrame, basis: str) -> list[str]:
    """From their row of `timing`, and theirs of `attribution`."""
    if not row["active_minutes"]:
        return ["None of this author's posts lies within the days of the study."]
    bounds = {source: tuple(rest) for source, *rest in shares[["driver", "share", "low", "high"]].to_numpy()}
    delays = {driver: row[f"{name}_minutes"] for driver, name in _EVENTS.items() if pd.notna(row[f"{name}_minutes"])}
    sentences = [headline.shares_in_words(bounds, delays, "this author’s", basis)]
    if basis == "none":
        sentences.insert(0, "Answers cannot be measured, because hardly any mention reached an author of the log.")
    n_posts = row["active_minutes"] if pd.isna(row["posts"]) else row["posts"]  # earlier releases counted minutes
    support = f"That is from {words.count(int(n_posts), 'post')}."
    if basis in ("links", "addressees") and row["mentions"]:
        about = "about " * (basis != "links")
        support += f" They answered {about}{row['answered']:,.0f} of {words.count(int(row['mentions']), 'mention')}."
    if pd.isna(row["fit_p"]):
        support += " With so few, what is estimated rests mostly on what the cohort shows."
    elif row["fit_p"] < POOR_FIT:
        support += f" The model fits this author badly (p below {POOR_FIT}), so take the shares as rough."
    return [*sentences, support]


def author_blocks(results: Results, user_id: str, prefix: str) -> list[Any]:
    rows = results.rows_of("timing", user_id)
    if rows.empty:
        return []
    row, shares, basis = rows.iloc[0], results.rows_of("attribution", user_id), basis_of(results)
    sentences = author_in_words(row, shares, basis)
    if not row["active_minutes"]:
        return sentences
    panels = {"shares": figures.share_panel({"": shares.dropna()}, words.sources_on(basis))}
    curves = {
        driver: np.tile(row[f"{name}_curve"], (3, 1))
        for driver, name in _EVENTS.items()
        if len(row[f"{name}_curve"]) and shares.set_index("driver")["share"][driver] >= words.WORTH_A_DELAY
    }
    if curves:
        panels["delays"] = figures.delay_panel(curves)
    caption = f"Ranges in brackets, and the whiskers, are {results.config.drivers.confidence:.0%} intervals."
    return [*sentences, Figure(f"{prefix}timing", caption, panels)]
