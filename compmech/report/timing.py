"""What the report and an author's page say from the timing model."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from compmech.behavior.timing.goodness_of_fit import POOR_FIT
from compmech.behavior.timing.groups import q_values
from compmech.report import headline, words
from compmech.report import timing_figures as figures
from compmech.report.document import Figure, Table
from compmech.storage.catalog import EVERYONE, FINDING, TIMING
from compmech.storage.results import Results

_COLUMN_PREFIXES = {"social": "response", "self": "burst"}  # in the `timing` table, by driver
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


def cohort_blocks(results: Results) -> tuple[list[Any], list[Any]]:
    """The main findings, and the details behind them. Both are empty for a run without the timing model."""
    cohort = results.table("cohort")
    if cohort.empty:
        return [], []
    rows = cohort.astype(object).where(cohort.notna(), None).to_dict("records")
    findings: list[Any] = headline.cohort_in_words(rows, results.manifest["counts"])
    basis, cohort = words.basis_of_run(results.manifest), cohort.dropna(subset="estimate")
    contrasts, names = results.table("contrasts").dropna(subset="estimate"), words.sources_on(basis)
    findings += _contrasts_in_words(cohort, contrasts, names, results.config.drivers.confidence)
    findings.append(_all_posts_in_words(results, names))

    sizes = cohort.groupby("group")["users"].first().drop(EVERYONE).sort_values(ascending=False, kind="stable")
    shares = cohort[cohort["measure"] == "share"].rename(columns={"estimate": "share"})
    by_group = {group: shares[shares["group"] == group] for group in (EVERYONE, *sizes.index[:_MOST_GROUPS])}
    busy = results.table("timing", pc.field("fit_p").is_valid(), [name for name in TIMING.names if name != "excerpt"])
    panels = {"shares": figures.share_panel(by_group, names)}
    if bands := _delay_bands(results, busy, by_group[EVERYONE]):
        panels["delays"] = figures.delay_panel(bands, names)
    caption = (
        f"{_intervals_in_words(results)} A curve shows the median author's delays, and its band those of the middle "
        "80% of the authors with ten or more such posts."
    )
    findings.append(Figure("answer", caption, panels))
    return findings, _details(cohort, contrasts, busy, basis)


def _intervals_in_words(results: Results) -> str:
    return f"Ranges in brackets, and the whiskers on the bars, are {results.config.drivers.confidence:.0%} intervals."


def _all_posts_in_words(results: Results, names: dict[str, str]) -> str:
    """The shares of all posts. Where a few authors write most, they lie far from the means over authors."""
    posts = posts_by_author(results).filter(pc.field("posts") > 0)
    parts = []
    is_headline = any(row.get("denominator") for row in results.manifest["counts"].get("cohort", []))
    for driver in ["self"] if is_headline else _COLUMN_PREFIXES:
        own = (pc.field("driver") == driver) & pc.field("share").is_valid()
        if len(rows := results.arrow("attribution", own, ["user_id", "share"]).join(posts, "user_id", None, "inner")):
            parts.append(f"{words.percent(np.average(rows['share'], weights=rows['posts']))} are {names[driver]}")
    median = int(np.quantile(posts["posts"], 0.5, method="lower"))
    return (
        "Those averages count every author equally, though half of the authors have at most "
        f"{words.count(median, 'post')}. Of all posts taken together, {words.listed(parts)}."
    )


def posts_by_author(results: Results) -> pa.Table:
    """`user_id` and `posts`. Earlier releases counted the minutes with a post."""
    rows = results.arrow("timing", columns=["user_id", "posts", "active_minutes"])
    return pa.table({"user_id": rows["user_id"], "posts": pc.coalesce(rows["posts"], rows["active_minutes"])})


def _contrasts_in_words(
    cohort: pd.DataFrame, contrasts: pd.DataFrame, names: dict[str, str], confidence: float
) -> list[str]:
    """For each driver, the two groups that lie furthest apart, if that holds given the number of contrasts."""
    shares, sentences = cohort[cohort["measure"] == "share"].set_index(["group", "driver"])["estimate"], []
    contrasts = contrasts.dropna(subset="low")
    if contrasts["q_value"].isna().all():  # earlier releases stored none
        contrasts = contrasts.assign(q_value=q_values(contrasts[["estimate", "low", "high"]].to_numpy(), confidence))
    for driver in _COLUMN_PREFIXES:
        pairs = contrasts[(contrasts["driver"] == driver) & (contrasts["measure"] == "share")]
        if pairs.empty:
            continue
        clear = pairs[pairs["q_value"] <= FINDING]
        if clear.empty:
            sentences.append(f"No difference between groups could be shown in the share of {names[driver]}.")
            continue
        gap = clear.loc[clear["estimate"].abs().idxmax()]
        more, less = (gap["group"], gap["other"])[:: 1 if gap["estimate"] > 0 else -1]
        low, high = sorted(abs(100 * gap[end]) for end in ("low", "high"))
        chosen = f". That is the widest gap of the {len(pairs):,} pairs compared" if len(pairs) > 1 else ""
        sentences.append(
            f"The share of {names[driver]} is higher in the group “{more}” "
            f"({words.percent(shares[more, driver])}) than in “{less}” ({words.percent(shares[less, driver])}), "
            f"by {low:.1f} to {high:.1f} percentage points{chosen}."
        )
    return [" ".join(sentences)] if sentences else []


def _delay_bands(results: Results, busy: pd.DataFrame, shares: pd.DataFrame) -> dict[str, np.ndarray]:
    """By driver, an array [3, delay]: the median curve and its band's two edges. Tiny shares are left out."""
    attribution = results.table("attribution", pc.field("user_id").isin(busy["user_id"].tolist() or [""]))
    bands = {}
    for driver, name in _COLUMN_PREFIXES.items():
        own = busy.merge(attribution[attribution["driver"] == driver], on="user_id")
        own = own[own[f"{name}_curve"].map(len).astype(bool)]
        many = own[own["share"] * own["active_minutes"] >= _FEWEST_POSTS_FOR_A_BAND]
        if len(own) and shares.set_index("driver")["share"].get(driver, 0) >= words.SMALLEST_SHARE_WITH_DELAY:
            middle = np.median(np.stack(own[f"{name}_curve"]), axis=0)
            curves = np.stack(many[f"{name}_curve"]) if len(many) else middle[None]
            low, high = np.quantile(curves, [0.1, 0.9], axis=0)
            bands[driver] = np.array([middle, np.minimum(low, middle), np.maximum(high, middle)])
    return bands


def _details(cohort: pd.DataFrame, contrasts: pd.DataFrame, busy: pd.DataFrame, basis: str) -> list[Any]:
    blocks: list[Any] = [
        "Every author's posts are followed second by second, round the clock. Each post has one source: a mention of "
        "its author, an earlier post of their own, or the background, which is all else. "
        f"{_ON_WHAT_BASIS[basis]} For an author with few posts, the estimates rest mostly on the other authors."
    ]
    if len(busy):
        blocks.append(
            f"A test of fit rejects the model (p below {POOR_FIT}) for "
            f"{(busy['fit_p'] < POOR_FIT).mean():.0%} of the {words.count(len(busy), 'author')} with enough posts to "
            "tell. Their shares are less certain than their intervals say. Bots on a timer fail this test, and for a "
            "very busy author even a small flaw fails it."
        )
        scored = busy.dropna(subset="log_loss")
        if len(scored):
            ratio = scored["log_loss"].sum() / scored["constant_log_loss"].sum()
            blocks.append(
                f"On the test days, the error (log loss) of the model's forecasts for those authors is {ratio:.0%} of "
                "that of assuming that each posts at a constant rate."
            )
    caption = (
        "Each estimate has an interval from “low” to “high”. A share of posts is the mean over authors. The share of "
        "authors estimates how many have such posts at all, even if that cannot be shown for each of them. “Minutes” "
        "is the typical author's delay."
    )
    shown = ["group", "driver", "measure", "estimate", "low", "high", "users", "minutes", "basis"]
    blocks += _measures("cohort", caption, cohort[shown], basis)
    if len(contrasts):
        caption = (
            f"Each group minus the other. Of so many, call one a finding only if its q-value is at most {FINDING}."
        )
        blocks += _measures("contrasts", caption, contrasts, basis, folded=True)
    return blocks


def _measures(name: str, caption: str, rows: pd.DataFrame, basis: str, folded: bool = False) -> list[Table]:
    """Delays are in minutes and all else is a share, so they have a table each."""
    rows, is_delay = rows.rename(columns={"driver": "source"}), rows["measure"] == "delay"
    bounds = ("estimate", "low", "high")
    measures = {
        "share": "share of posts",
        "prevalence": "share of authors",
        "answer_share": "share of all posts together",
        "answer_rate": words.measures_on(basis)["social", "answer_rate"].removeprefix("the "),
        "reply_share": "share of posts that reply to anyone",
    }
    formats: dict[str, Any] = {
        "source": words.sources_on(basis).__getitem__,
        "measure": measures.__getitem__,
        "minutes": ".1f",
        "q_value": ".3f",
    }
    tables = [Table(name, caption, rows[~is_delay], dict.fromkeys(bounds, "z.1%") | formats, folded)]
    if is_delay.any():
        delays = rows[is_delay].drop(columns=["source", "measure", "minutes"], errors="ignore")
        in_minutes = f"{words.measures_on(basis)['social', 'delay'].capitalize()}, in minutes"
        in_minutes += ": each group minus the other." if folded else "."
        tables.append(
            Table(f"{name}-delays", in_minutes, delays, dict.fromkeys(bounds, "z,.1f") | {"q_value": ".3f"}, folded)
        )
    return tables


def author_in_words(row: pd.Series, shares: pd.DataFrame, basis: str) -> list[str]:
    """From their row of `timing`, and theirs of `attribution`."""
    if not row["active_minutes"]:
        return ["None of this author's posts lies within the days of the study."]
    bounds = {source: tuple(rest) for source, *rest in shares[["driver", "share", "low", "high"]].to_numpy()}
    delays = {
        driver: row[f"{name}_minutes"] for driver, name in _COLUMN_PREFIXES.items() if pd.notna(row[f"{name}_minutes"])
    }
    sentences = [headline.shares_in_words(bounds, delays, "this author’s", basis, how=True)]
    if basis == "none":
        sentences.insert(0, "Answers cannot be measured in this log. The findings on the whole cohort say why.")
    n_posts = row["active_minutes"] if pd.isna(row["posts"]) else row["posts"]  # earlier releases counted minutes
    support = f"That is from {words.count(int(n_posts), 'post')}."
    if basis in ("links", "addressees", "threads") and row["mentions"]:
        about = "about " * (basis != "links")
        support += f" They answered {about}{row['answered']:,.0f} of {words.count(int(row['mentions']), 'mention')}."
    if pd.isna(row["fit_p"]):
        support += " With so few posts, the estimates rest mostly on the other authors."
    elif row["fit_p"] < POOR_FIT:
        support += f" The model fits this author badly (p below {POOR_FIT}), so take the shares as rough."
    return [*sentences, support]


def author_blocks(results: Results, user_id: str, prefix: str) -> list[Any]:
    rows = results.rows_of("timing", user_id)
    if rows.empty:
        return []
    row, shares, basis = rows.iloc[0], results.rows_of("attribution", user_id), words.basis_of_run(results.manifest)
    sentences = author_in_words(row, shares, basis)
    if not row["active_minutes"]:
        return sentences
    panels = {"shares": figures.share_panel({"": shares.dropna()}, words.sources_on(basis))}
    curves = {
        driver: np.tile(row[f"{name}_curve"], (3, 1))
        for driver, name in _COLUMN_PREFIXES.items()
        if len(row[f"{name}_curve"]) and shares.set_index("driver")["share"][driver] >= words.SMALLEST_SHARE_WITH_DELAY
    }
    if curves:
        panels["delays"] = figures.delay_panel(curves, words.sources_on(basis))
    return [*sentences, Figure(f"{prefix}timing", _intervals_in_words(results), panels)]
