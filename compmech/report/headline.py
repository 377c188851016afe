"""The main findings in sentences, for the summary and the report. Each figure comes with what it rests on."""

from collections.abc import Mapping, Sequence
from typing import Any

from compmech.report.words import SMALLEST_SHARE_WITH_DELAY, basis_of, bounded, count, duration, percent
from compmech.storage.catalog import EVERYONE

Bounds = tuple[float, float, float]
_BASES = {
    "links": "Answers are counted from the log's reply links.",
    "addressees": "Answers are estimated from whom each post addresses, and when.",
    "timing": "With times alone, a post is extra if it is more than expected after a mention. That misses slow "
    "answers, and also counts people who are merely mentioned while online.",
}
_POOR_FIT_TO_WARN = 0.5  # the share of authors whom the model fits badly


def shares_in_words(shares: Mapping[str, Bounds], delays: Mapping[str, Any], whose: str, basis: str) -> str:
    """`shares` and `delays` are by driver."""

    def within(driver: str) -> str:
        if (delay := delays.get(driver)) is None or shares[driver][0] < SMALLEST_SHARE_WITH_DELAY:
            return ""
        return f", typically within {duration(delay)}"

    bursts, rest = f"follow a post of their own in a burst{within('self')}", bounded(*shares["background"])
    if basis == "none":
        return f"{bounded(*shares['self'])} of {whose} posts {bursts}. The other {rest} include any answers."
    answers = "are extra posts after mentions" if basis == "timing" else "answer a mention"
    return (
        f"{bounded(*shares['social'])} of {whose} posts {answers}{within('social')}. {_BASES[basis]} "
        f"Another {bounded(*shares['self'])} {bursts}. The other {rest} are background."
    )


def cohort_in_words(rows: Sequence[Mapping[str, Any]], counts: Mapping[str, Any]) -> list[str]:
    """From the rows of the `cohort` table, with None for null, and the manifest's `counts`."""
    everyone = {(row["driver"], row["measure"]): row for row in rows if row["group"] == EVERYONE}
    if not everyone:
        return []
    found = {key: (row["estimate"], row["low"], row["high"]) for key, row in everyone.items()}
    found = {key: bounds for key, bounds in found.items() if bounds[0] is not None}
    shares = {driver: bounds for (driver, measure), bounds in found.items() if measure == "share"}
    delays = {driver: everyone[driver, "share"]["minutes"] for driver in shares}
    if ("social", "delay") in found:
        delays["social"] = found["social", "delay"][0]
    row, basis = everyone["social", "share"], basis_of(rows)

    sentences = [_why_no_answers(counts)] if basis == "none" else []
    sentences.append(f"On average, {shares_in_words(shares, delays, 'an author’s', basis)}")
    more = []
    if replies := found.get(("social", "reply_share")):
        more.append(f"Counting replies to anyone, {bounded(*replies)} of an author’s posts are replies.")
    if rate := found.get(("social", "answer_rate")):
        outcome = "are followed by an extra post" if basis == "timing" else "are answered"
        more.append(f"Of the mentions, {bounded(*rate)} {outcome}.")
    if row.get("placebo") is not None:
        more.append(f"In a placebo, with the mentions shuffled, {percent(row['placebo'])} of posts look extra.")
    bursty = bounded(*found["self", "prevalence"])
    more.append(f"Of the {count(row['users'], 'author')}, an estimated {bursty} post in bursts.")
    if (row.get("poor_fit") or 0) > _POOR_FIT_TO_WARN:
        more.append(
            f"The model fits {percent(row['poor_fit'])} of the authors with enough posts badly, so its estimates "
            "are less certain than their intervals say."
        )
    return [*sentences, " ".join(more)]


def _why_no_answers(counts: Mapping[str, Any]) -> str:
    mentions, reached = counts.get("mentions"), counts.get("reached")
    if mentions == 0:
        why = "the log has no mentions"
    elif not reached:
        why = "no mention reached an author of the log"
    else:
        posts = count(counts["posts"], "post")
        why = (
            f"too few mentions reached an author in the days studied ({reached:,} of {mentions:,} in all, for {posts})"
        )
    return f"Answers cannot be measured, because {why}."
