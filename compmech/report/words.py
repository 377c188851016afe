"""The plain words for the tables' names, and the sentences that the summary and the report share."""

from collections.abc import Mapping, Sequence
from typing import Any

from compmech.storage.catalog import EVERYONE
from compmech.storage.manifest import Manifest

DRIVERS = {
    "clock": "the clock",
    "self": "bursts or pauses",
    "social": "mentions",
    "level": "busy days",
}
_EXTRA_POSTS = "extra posts after mentions"
# What it means that a driver is shown, by the driver and whether it inhibits.
EFFECTS = {
    ("clock", False): DRIVERS["clock"],
    ("self", False): "bursts",
    ("self", True): "pauses",
    ("social", False): _EXTRA_POSTS,
    ("social", True): "fewer posts after mentions",
    ("level", False): DRIVERS["level"],
}
_SOURCES = {"background": "background", "self": "bursts", "social": "answers"}
_MEASURES = {
    ("all", "posts_per_day"): "posts a day",
    ("social", "share"): "the share of answers",
    ("social", "answer_rate"): "the share of mentions answered",
    ("social", "delay"): "the typical delay of an answer",
    ("social", "reply_share"): "the share of replies",
    ("self", "share"): "the share of bursts",
}
_MEASURES_ON_TIMES_ALONE = {
    ("social", "share"): f"the share of {_EXTRA_POSTS}",
    ("social", "answer_rate"): "the share of mentions with an extra post",
    ("social", "delay"): "the typical delay of an extra post",
}
BASES = {
    "links": "reply links",
    "addressees": "who is addressed",
    "threads": "the order of threads",
    "timing": "times alone",
    "none": "not measured",
}
VERDICTS = {  # headings, by column
    "significant": "shown",
    "inhibits": "fewer posts",
    "p_value": "p-value",
    "q_value": "q-value",
}
STATUSES = {"fitted": "enough posts", "quiescent": "too few posts", "failed": "the fit failed"}
GLOSSARY = {
    "author": "Someone with a post in the log.",
    "cohort": "All the authors together.",
    "mention": "A post that is addressed to someone: it names them, is sent to them, or replies to their post.",
    "reply": "A post whose parent, by the log’s own link, is someone else’s post.",
    "answer": "A post that responds to a mention of its author. Not every reply is one.",
    "burst": "A post brought on by its author’s own last posts.",
    "pause": "Fewer posts than usual after one’s own.",
    "background": "A post that is neither an answer nor a burst, such as a new topic or a reply to a stranger’s.",
    "extra post": "A post beyond those expected after a mention. It is what answers look like by their times alone.",
    "typical delay": "The median: half come sooner, and half later.",
    "driver": "Something that changes how likely an author is to post: the clock (the time of day or week), busy days, "
    "their last posts, or mentions of them. Each is tested for one author at a time.",
    "placebo": "The same measure, on the log shuffled so that the effect is gone. It shows what chance gives.",
    "bin": "A short stretch of the day, ten minutes unless set otherwise. It is active if the author posted in it.",
    "training and test days": "Models learn from the earlier days, and their forecasts are judged on the later ones.",
    "log loss": "The error of a forecast, in bits. It is lowest for the model that gives the true chances.",
    "the paper": "Darmon, Rand and Girvan’s study of Twitter, whose models are repeated here on this log.",
}
MODELS = {
    "seasonal": "clock",
    "self": "own past",
    "social": "mentions",
    "self_social": "past and mentions",
    "combined": "combined",
    "constant": "constant",
    "silent": "silent",
}
ARCHITECTURES = {
    "bernoulli": "Bernoulli",
    "two_state": "two-state",
    "renewal": "renewal",
    "reverse_renewal": "reverse renewal",
    "three_state": "three-state",
    "alternating_renewal": "alternating renewal",
    "higher_order": "higher order",
    "other": "other",
}
VIEWS = {"self": "the author’s own past", "social": "mentions alone", "self_social": "the past and mentions"}
MEANINGS = {
    "bernoulli": "the last few bins make no clear difference",
    "two_state": "only the last bin matters",
    "renewal": "the time since the last {event} matters",
    "reverse_renewal": "the length of the current run of {event}s matters",
    "three_state": "quiet, just posted or just mentioned",
    "alternating_renewal": "the length of the current run matters, whatever it is a run of",
    "higher_order": "what came before the current run matters too",
    "other": "no short pattern fixes the state",
}
ZONE_SOURCES = {
    "users_file": "the users table",
    "profile": "their profile",
    "setting": "the setting",
    "inferred": "their posting hours",
    "cohort": "the cohort's posting hours",
}
NOT_CAUSE = "This describes when people post, and is no proof of cause."
PLACEBO_MACHINES = "The placebo shuffles each author's posts but keeps their busy days and clock. It has no memory."
SMALLEST_SHARE_WITH_DELAY = 0.005  # a smaller share has no delay worth stating


def basis_of(cohort: Sequence[Mapping[str, Any]]) -> str:
    """What answers rest on, from rows of the `cohort` table with None for null. Earlier releases had times alone."""
    for row in cohort:
        if (row["group"], row["driver"], row["measure"]) == (EVERYONE, "social", "prevalence"):
            return "none" if row["estimate"] is None else row.get("basis") or "timing"
    return "none"


def basis_of_run(manifest: Manifest) -> str:
    return basis_of(manifest["counts"].get("cohort", []))


def sources_on(basis: str) -> dict[str, str]:
    """By driver. Times alone show no answers, only more posts than expected."""
    return _SOURCES | ({"social": _EXTRA_POSTS} if basis == "timing" else {})


def measures_on(basis: str) -> dict[tuple[str, str], str]:
    """By driver and measure."""
    return _MEASURES | (_MEASURES_ON_TIMES_ALONE if basis == "timing" else {})


def meaning_of(architecture: str, model: str) -> str:
    return MEANINGS[architecture].format(event="mention" if model == "social" else "post")


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def percent(share: float) -> str:
    return f"{share:.1%}" if 0.0005 <= abs(share) < 0.0095 else f"{share:z.0%}"


def bounded(estimate: float, low: float | None, high: float | None) -> str:
    """
    >>> bounded(0.24, 0.23, 0.26), bounded(0.02, 0.016, 0.024), bounded(0.0001, 0, 0.0003)
    ('24% (23% to 26%)', '2.0% (1.6% to 2.4%)', '0%')
    """
    if low is None or high is None:
        return f"{percent(estimate)} (too few authors for an interval)"
    if high < 0.0005 or low > 0.9995:
        return f"{estimate:.0%}"
    if percent(low) == percent(high) and low < high:
        return f"{estimate:.1%} ({low:.1%} to {high:.1%})"
    return f"{percent(estimate)} ({percent(low)} to {percent(high)})"


def duration(minutes: float) -> str:
    """
    >>> duration(0.5), duration(1.2), duration(150)
    ('30 seconds', '1 minute', '2.5 hours')
    """
    if 0 < minutes < 0.9:
        return count(max(1, round(60 * minutes)), "second")
    return count(max(1, round(minutes)), "minute") if minutes < 100 else f"{minutes / 60:.1f} hours"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def effects(shown: Mapping[str, int], inhibiting: Mapping[str, int]) -> dict[tuple[str, bool], int]:
    """Authors by driver and whether it inhibits, from those for whom each is shown and those whom it inhibits."""
    counts = {
        (driver, inhibits): inhibiting.get(driver, 0) if inhibits else shown[driver] - inhibiting.get(driver, 0)
        for driver, inhibits in EFFECTS
        if driver in shown
    }
    return {(driver, inhibits): n for (driver, inhibits), n in counts.items() if n or not inhibits}


def verdicts_in_words(shown: Mapping[tuple[str, bool], int], placebo: Mapping[str, int], fitted: int) -> str:
    """`shown` counts authors by effect, and `placebo` by driver. It is empty if no placebo was made."""
    parts = [
        f"{EFFECTS[driver, inhibits]} for {percent(n / fitted)}"
        + (f" (placebo {percent(placebo[driver] / fitted)})" if placebo else "")
        for (driver, inhibits), n in sorted(shown.items(), key=lambda item: (-item[1], item[0]))
    ]
    return (
        f"Each of the {count(fitted, 'author')} with enough posts was also tested alone. That shows {listed(parts)}. "
        "The tests are cautious, so these shares are a floor."
    )


def coverage_in_words(manifest: Manifest) -> str:
    late, early = manifest["counts"]["starts_late"], manifest["counts"]["ends_early"]
    if not (late or early):
        return ""
    return f"The log starts late for {count(late, 'author')} and ends early for {early:,}: posts may be missing."


def warnings_of(manifest: Manifest) -> list[str]:
    """Those that the run stored, and one more if no author was fitted."""
    counts, warnings = manifest["counts"], list(manifest["warnings"])
    if not counts["users"]["fitted"]:
        warnings.append(
            "Nobody was active enough for the paper's models. Check the calendar and time zones, or lower "
            "models.min_active_bins."
        )
    return warnings
