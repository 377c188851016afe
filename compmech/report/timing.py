"""What the report and a user's page say from the timing model."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from scipy.special import ndtri

from compmech.report import timing_figures as figures
from compmech.report import words
from compmech.report.document import Figure, Table
from compmech.storage.results import Results
from compmech.storage.schemas import EVERYONE

_EVENTS = {"social": "response", "self": "burst"}  # as the timing table's columns begin
_BOUNDS = dict.fromkeys(("estimate", "low", "high"), "z.1%")
_POOR_FIT, _MOST_GROUPS, _FEWEST_POSTS_FOR_A_BAND = 0.01, 6, 10


def cohort_blocks(results: Results) -> tuple[list[Any], list[Any]]:
    """The answer, and the details behind it. Both are empty for a run without the timing model."""
    cohort = results.table("cohort")
    if cohort.empty:
        return [], []
    answer: list[Any] = words.cohort_in_words(cohort.to_dict("records"))
    contrasts = results.table("contrasts")
    answer += _contrasts_in_words(cohort, contrasts, results.config.drivers.confidence)

    sizes = cohort.groupby("group")["users"].first().drop(EVERYONE).sort_values(ascending=False, kind="stable")
    shares = cohort[cohort["measure"] == "share"].rename(columns={"estimate": "share"})
    by_group = {group: shares[shares["group"] == group] for group in (EVERYONE, *sizes.index[:_MOST_GROUPS])}
    busy = results.table("timing", pc.field("fit_p").is_valid())
    panels = {"shares": figures.share_panel(by_group)}
    if bands := _delay_bands(results, busy, by_group[EVERYONE]):
        panels["delays"] = figures.delay_panel(bands)
    caption = (
        f"Ranges in brackets, and the whiskers, are {results.config.drivers.confidence:.0%} intervals. "
        "A line is the median author, and its band holds the middle 80% of those with ten or more such posts."
    )
    answer.append(Figure("answer", caption, panels))
    return answer, _details(cohort, contrasts, busy)


def _contrasts_in_words(cohort: pd.DataFrame, contrasts: pd.DataFrame, confidence: float) -> list[str]:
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
            sentences.append(f"No difference between groups could be shown in the share of {words.SOURCES[driver]}.")
            continue
        gap = plain.loc[plain["estimate"].abs().idxmax()]
        more, less = (gap["group"], gap["other"])[:: 1 if gap["estimate"] > 0 else -1]
        low, high = sorted(abs(100 * gap[end]) for end in ("low", "high"))
        chosen = f", the widest of {len(pairs):,} comparisons" if len(pairs) > 1 else ""
        sentences.append(
            f"The share of {words.SOURCES[driver]} is higher in the group “{more}” "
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
        if len(own) and shares.set_index("driver")["share"][driver] >= words.WORTH_A_DELAY:
            middle = np.median(np.stack(own[f"{name}_curve"]), axis=0)
            curves = np.stack(telling[f"{name}_curve"]) if len(telling) else middle[None]
            low, high = np.quantile(curves, [0.1, 0.9], axis=0)
            bands[driver] = np.array([middle, np.minimum(low, middle), np.maximum(high, middle)])
    return bands


def _details(cohort: pd.DataFrame, contrasts: pd.DataFrame, busy: pd.DataFrame) -> list[Any]:
    blocks: list[Any] = [
        "Every author's posts are followed minute by minute, round the clock. Each post is shared out between three "
        "sources by when it came: the author's background rate, an earlier post of their own, or a mention of them. "
        "Authors with few posts lean on what the cohort shows. Delays of many hours cannot be told from busy days, and "
        "count mostly as background."
    ]
    if len(busy):
        blocks.append(
            f"The model's own check finds it wrong (p below {_POOR_FIT}) for "
            f"{(busy['fit_p'] < _POOR_FIT).mean():.0%} of the {words.count(len(busy), 'author')} with enough posts to "
            "tell. Their shares are rougher than their intervals say. Bots on a timer fail the check, and the more "
            "posts an author has, the smaller a flaw it finds."
        )
        scored = busy.dropna(subset="log_loss")
        if len(scored):
            ratio = scored["log_loss"].sum() / scored["constant_log_loss"].sum()
            blocks.append(f"On the test days, its log loss for those authors is {ratio:.2f} times a constant rate's.")
    caption = (
        "“Share” is the mean share of an author's posts. “Prevalence” is the estimated share of authors who have the "
        "driver, whether or not it could be shown for each of them. “Minutes” is the typical delay."
    )
    blocks.append(Table("cohort", caption, cohort.rename(columns={"driver": "source"}), _BOUNDS | {"minutes": ".1f"}))
    if len(contrasts):
        caption = "Differences between groups: the first less the other. The intervals are for each pair on its own."
        blocks.append(Table("contrasts", caption, contrasts.rename(columns={"driver": "source"}), _BOUNDS, folded=True))
    return blocks


def author_blocks(results: Results, user_id: str, prefix: str) -> list[Any]:
    rows = results.rows_of("timing", user_id)
    if rows.empty:
        return []
    row, shares = rows.iloc[0], results.rows_of("attribution", user_id)
    if not row["active_minutes"]:
        return ["None of this author's posts lies within the days of the study."]
    bounds = {source: tuple(rest) for source, *rest in shares[["driver", "share", "low", "high"]].to_numpy()}
    delays = {driver: row[f"{name}_minutes"] for driver, name in _EVENTS.items() if pd.notna(row[f"{name}_minutes"])}
    blocks: list[Any] = [words.shares_in_words(bounds, delays, "this author’s")]
    basis = f"That is from {words.count(row['active_minutes'], 'minute')} with a post."
    if pd.isna(row["fit_p"]):
        basis += " With so few, it rests mostly on what the cohort shows."
    elif row["fit_p"] < _POOR_FIT:
        basis += f" The model fits this author badly (p below {_POOR_FIT}), so take the shares as rough."
    panels = {"shares": figures.share_panel({"": shares})}
    curves = {
        driver: np.tile(row[f"{name}_curve"], (3, 1))
        for driver, name in _EVENTS.items()
        if len(row[f"{name}_curve"]) and bounds[driver][0] >= words.WORTH_A_DELAY
    }
    if curves:
        panels["delays"] = figures.delay_panel(curves)
    caption = f"Ranges in brackets, and the whiskers, are {results.config.drivers.confidence:.0%} intervals."
    return [*blocks, basis, Figure(f"{prefix}timing", caption, panels)]
