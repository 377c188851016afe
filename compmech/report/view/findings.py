"""The main findings in sentences. Each figure comes with what it rests on."""

from collections.abc import Mapping, Sequence
from typing import Any

from compmech.report.formats import bounded, count, duration, percent
from compmech.report.view.rows import Row
from compmech.report.view.study import basis_of
from compmech.storage.catalog import EVERYONE
from compmech.storage.manifest import Manifest

SMALLEST_SHARE_WITH_DELAY = 0.005  # a smaller share has no delay worth stating
Bounds = tuple[float, float, float]
HOW_ANSWERS_ARE_FOUND = {
    "links": "Answers are counted from the log's reply links.",
    "addressees": "Answers are estimated from whom each post addresses, and when.",
    "threads": "Threads in this log are flat, so answers are an estimate from the order of each thread. The intervals "
    "include that method's own error.",
    "timing": "Extra means more than expected after a mention. That misses slow answers, and counts "
    "people who are merely online.",
}
_UNNOTICED = 0.005  # a difference between two shares
_POOR_FIT_TO_WARN = 0.5  # the share of authors whom the model fits badly


def shares_in_words(shares: Mapping[str, Bounds], delays: Mapping[str, Any], whose: str, basis: str, how: bool) -> str:
    """`shares` and `delays` are by driver. `how` adds what the answers rest on."""

    def within(driver: str) -> str:
        if (delay := delays.get(driver)) is None or shares[driver][0] < SMALLEST_SHARE_WITH_DELAY:
            return ""
        return f", typically within {duration(delay)}" if delay else ", typically at once"

    bursts, rest = f"follow a post of their own in a burst{within('self')}", bounded(*shares["background"])
    if basis == "none":
        return f"{bounded(*shares['self'])} of {whose} posts {bursts}. The other {rest} include any answers."
    return (
        f"{bounded(*shares['social'])} of {whose} posts {_verbs(basis)[0]}{within('social')}. "
        f"{(HOW_ANSWERS_ARE_FOUND[basis] + ' ') * how}"
        f"Another {bounded(*shares['self'])} {bursts}. The other {rest} are background."
    )


def cohort_in_words(rows: Sequence[Row], counts: Mapping[str, Any]) -> list[str]:
    """From the rows of the `cohort` table, and the manifest's `counts`."""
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

    counted = _counts_in_words(everyone, basis)
    sentences = [_why_no_answers(counts)] if basis == "none" else [counted] if counted else []
    sentences.append(f"On average, {shares_in_words(shares, delays, 'an author’s', basis, how=not counted)}")
    more = []
    if replies := found.get(("social", "reply_share")):
        more.append(f"Counting replies to anyone, {bounded(*replies)} of an author’s posts are replies.")
    if not counted and (rate := found.get(("social", "answer_rate"))):
        more.append(f"Of the mentions, {bounded(*rate)} {_verbs(basis)[1]}.")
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


def _verbs(basis: str) -> tuple[str, str]:
    """For posts and for mentions."""
    if basis == "timing":
        return "are extra posts after mentions", "are followed by an extra post"
    return "answer a mention", "are answered"


def _counts_in_words(everyone: Mapping[tuple[str, str], Row], basis: str) -> str:
    """What a reader can count. Empty for the runs of earlier releases, which did not store it."""
    rows = [everyone.get(("social", measure), {}) for measure in ("answer_share", "answer_rate")]
    if not all(row.get("denominator") for row in rows):
        return ""
    sentences = []
    for row, noun, verb in zip(rows, ("post", "mention"), _verbs(basis), strict=True):
        part, whole, estimate = int(row["numerator"]), int(row["denominator"]), row["estimate"]
        share = bounded(estimate, row["low"], row["high"])
        if abs(part / whole - estimate) > _UNNOTICED and noun == "mention":
            share = f"{percent(part / whole)}, or {share} allowing for those too late in the log to be answered"
        sentences.append(f"{'about ' * (basis != 'links')}{part:,} of the {count(whole, noun)} {verb}: {share}")
    return f"In the days studied, {'; '.join(sentences)}. {HOW_ANSWERS_ARE_FOUND[basis]}"


def _why_no_answers(counts: Mapping[str, Any]) -> str:
    mentions, reached = counts.get("mentions"), counts.get("reached")
    if missing := counts.get("sampled"):
        why = f"the log seems to be a sample: {percent(missing)} of its replies are to a post that it lacks"
    elif mentions == 0:
        why = "the log has no mentions"
    elif not reached:
        why = "no mention reached an author of the log"
    else:
        posts = count(counts["posts"], "post")
        why = (
            f"too few mentions reached an author in the days studied ({reached:,} of {mentions:,} in all, for {posts})"
        )
    return f"Answers cannot be measured, because {why}."


def findings_of(manifest: Manifest) -> list[str]:
    """Empty for a run without the timing model."""
    return cohort_in_words(manifest["counts"].get("cohort", []), manifest["counts"])
