"""The plain words for the names in the tables."""

from collections.abc import Sequence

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
    ("background", "share"): "the share of background",
    ("social", "answer_share"): "the share of answers among all posts",
    ("social", "prevalence"): "the share of authors who answer",
    ("self", "prevalence"): "the share of authors with bursts",
}
_MEASURES_ON_TIMES_ALONE = {
    ("social", "share"): f"the share of {_EXTRA_POSTS}",
    ("social", "answer_rate"): "the share of mentions with an extra post",
    ("social", "delay"): "the typical delay of an extra post",
    ("social", "answer_share"): "the share of extra posts among all posts",
    ("social", "prevalence"): "the share of authors with extra posts",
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
COMMUNITY_MEASURES = {
    "replied": "threads with a reply within a day",
    "first_reply_minutes": "median wait for a first reply",
    "newcomer_return": "newcomers who return",
    "reply_effect": "more of them if they got a reply",
    "answer_share": "posts that are answers",
    "answer_rate": "mentions that are answered",
}
PAPER = "Darmon, Rand and Girvan (2019), “Computational landscape of user behavior on social media”, arXiv:1901.08941"
REFERENCES = (
    f"{PAPER}.",
    "Hawkes (1971), “Spectra of some self-exciting and mutually exciting point processes”, Biometrika 58, 83–90.",
)


def sources_on(basis: str) -> dict[str, str]:
    """By driver. Times alone show no answers, only more posts than expected."""
    return _SOURCES | ({"social": _EXTRA_POSTS} if basis == "timing" else {})


def measures_on(basis: str) -> dict[tuple[str, str], str]:
    """By driver and measure."""
    return _MEASURES | (_MEASURES_ON_TIMES_ALONE if basis == "timing" else {})


def meaning_of(architecture: str, model: str) -> str:
    return MEANINGS[architecture].format(event="mention" if model == "social" else "post")


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
