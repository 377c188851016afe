"""Every table of a run: its columns, what they mean, and what an export does with them."""

import pyarrow as pa

from compmech.storage.schemas import Column, ResultTable, Treatment

EVERYONE = "all"  # the group that holds every author
FINDING = 0.05  # the largest q-value at which a contrast is called one


def group_label(name: str | None) -> str:
    """A group's name in the tables of measures. None is EVERYONE, from whom a group of that name must be told."""
    return EVERYONE if name is None else f"{name} (group)" if name == EVERYONE else name


def community_label(name: str) -> str:
    """The same for a community."""
    return f"{name} (community)" if name == EVERYONE else name


def _alike(names: str, kind: pa.DataType, meaning: str, export: Treatment) -> list[Column]:
    return [Column(name, kind, meaning, export) for name in names.split()]


STRING, BOOLEAN, DATE = pa.string(), pa.bool_(), pa.date32()
INT, LONG, DOUBLE = pa.int32(), pa.int64(), pa.float64()
INTS, DOUBLES = pa.list_(INT), pa.list_(DOUBLE)
KEPT = Treatment.KEPT

_USER_ID = Column("user_id", STRING, "The author", Treatment.AUTHOR)
_HANDLE = Column("handle", STRING, "For someone known only by handle, the id is that handle", Treatment.DROPPED)
_ZONE = [
    Column("time_zone", STRING, "An IANA name, or a fixed offset such as `UTC-05:00`", KEPT),
    Column("time_zone_source", STRING, "`users_file`, `profile`, `setting`, `inferred` or `cohort`", KEPT),
]
_SOURCE = Column("driver", STRING, "`background`, `self` (bursts) or `social` (answers to mentions)", KEPT)
_MACHINE = Column("model", STRING, "`self`, `social` or `self_social`", KEPT)
_INTERVAL = _alike("low high", DOUBLE, "Its interval", KEPT)
_Q_VALUE = Column(
    "q_value",
    DOUBLE,
    "The p-value for no difference, corrected for the number of rows. Call a difference a finding only if this is at "
    "most 0.05",
    KEPT,
)
_TRUST = "[How far to trust the label](paper.md#how-far-to-trust-a-class). Null if `checks.enabled` is off"

COHORT = ResultTable(
    "cohort",
    "The main result, with a row for each `group`, `driver` and `measure`.",
    [
        Column(
            "group",
            STRING,
            "`all` is always there. With `columns.group`, so are the 50 largest groups of at least 10 authors. A group "
            "of yours that is named `all` becomes `all (group)`",
            Treatment.GROUP,
        ),
        _SOURCE,
        Column(
            "measure",
            STRING,
            "[What is measured](method.md#what-is-measured). Every driver has a `share` of posts. `self` and `social` "
            "have a `prevalence` among authors. `social` also has `answer_share`, `answer_rate`, `delay` (in minutes) "
            "and `reply_share`, which needs links",
            KEPT,
        ),
        *_alike("estimate low high", DOUBLE, "The estimate and its interval. Null if the log cannot show them", KEPT),
        Column("users", LONG, "The group's authors with a post in the calendar", KEPT),
        Column(
            "minutes",
            DOUBLE,
            "In the row of a `share`: the typical author's delay. It is the median of the authors' own median delays, "
            "weighted by their shares. `delay` instead pools all answers",
            KEPT,
        ),
        Column(
            "basis",
            STRING,
            "[What answers rest on](method.md#what-the-log-shows): `links`, `addressees`, `threads`, `timing` or "
            "`none`",
            KEPT,
        ),
        Column("poor_fit", DOUBLE, "Of the group's authors with a `fit_p`, the share for whom it is below 0.01", KEPT),
        Column(
            "placebo",
            DOUBLE,
            "The share of answers that is found with the mentions shuffled within days. It is given only for the group "
            "`all`, on the basis `timing`, and with `checks.enabled` on. It is a check, and is not subtracted",
            KEPT,
        ),
        Column(
            "unflagged",
            DOUBLE,
            "For `all`: the estimate without the authors flagged in `automation`; null if nobody is flagged. The other "
            "authors are not fitted again; for that, set `exclude.machine_like`",
            KEPT,
        ),
        *_alike(
            "numerator denominator",
            LONG,
            "For `all`: the answers and the posts in the row of `answer_share`, and the answered and all mentions in "
            "that of `answer_rate`. Unless the basis is `links`, a numerator is an estimate",
            KEPT,
        ),
        Column("withheld", STRING, "Why the estimate or its interval is null", KEPT),
    ],
    notes="""
On the basis `none`, every figure about answers is null in every table, and any answers count as background.

Use these rows to compare groups. Averaging `attribution` by group understates a difference, because each author's row
leans on the whole cohort.
""",
)

CONTRASTS = ResultTable(
    "contrasts",
    "The differences between groups, by `driver` and `measure`. Each pair of groups appears once.",
    [
        *_alike("group other", STRING, "The two groups", Treatment.GROUP),
        *_alike("driver measure", STRING, "As in `cohort`", KEPT),
        Column("estimate", DOUBLE, "That of `group` minus that of `other`", KEPT),
        *_alike("low high", DOUBLE, "Its interval, which is for one comparison. Null if a group is too small", KEPT),
        _Q_VALUE,
    ],
)

ATTRIBUTION = ResultTable(
    "attribution",
    "Where each author's posts come from, by `user_id` and `driver`. An author with no post in the calendar is all "
    "`background`, with intervals from 0 to 1.",
    [
        _USER_ID,
        _SOURCE,
        Column(
            "share", DOUBLE, "Of the author's posts, those that come from that source. The three shares sum to 1", KEPT
        ),
        *_INTERVAL,
    ],
    notes="Do not count the authors whose interval lies above 0, since each leans on the cohort. Use `prevalence`.",
)

TIMING = ResultTable(
    "timing",
    "One row for each author.",
    [
        _USER_ID,
        Column("active_minutes", INT, "Minutes with a post, round the clock, within the calendar", KEPT),
        Column(
            "log_loss",
            DOUBLE,
            "The error of the forecasts, in bits per minute of the test days. Each minute is forecast from those "
            "before it",
            KEPT,
        ),
        Column(
            "constant_log_loss",
            DOUBLE,
            "The same for a constant forecast: the author's rate on the training days. If they had no post then, half "
            "a post is assumed",
            KEPT,
        ),
        *_alike(
            "burst_minutes response_minutes",
            DOUBLE,
            "The median delay of their bursts, and of their answers. An author with hardly any gets the cohort's. Null "
            "if they had no post, or no mention, to follow",
            KEPT,
        ),
        Column("fit_p", DOUBLE, "Small if the model is wrong for this author. Null with fewer than 10 posts", KEPT),
        *_alike(
            "burst_curve response_curve",
            DOUBLES,
            "The share of the delays of their bursts, and of their answers, that are within 1, 2, 4, … 2,048 minutes. "
            "Empty with fewer than 10 active minutes",
            KEPT,
        ),
        *_alike(
            "posts mentions",
            LONG,
            "Their posts, and the mentions of them, within the calendar. In [an older output "
            "folder](operations.md#upgrading), each active minute may count as one post",
            KEPT,
        ),
        Column(
            "answered",
            DOUBLE,
            "How many of those mentions they answered. Without links it is an estimate, and need not be whole",
            KEPT,
        ),
        Column("replies", LONG, "Their posts that reply to someone else. Null unless the basis is `links`", KEPT),
        Column(
            "excerpt",
            pa.list_(pa.struct({"time": LONG, "is_mention": BOOLEAN, "answer": DOUBLE, "burst": DOUBLE})),
            "What the report's timeline draws: the author's 60 consecutive posts that span the least time, and the "
            "mentions from an hour before the first to the last. Of more than 120 mentions, those likeliest to be "
            "answered are kept. Each event has its `time` in seconds since 1970, and `is_mention`. `answer` is the "
            "probability that a post is an answer, or that a mention was answered, and `burst` that a post is a burst",
            Treatment.EXACT_TIME,
        ),
    ],
)

PAIRS = ResultTable(
    "pairs",
    "One row for each author and each other who mentioned them within the calendar. Mentions with no known sender are "
    "left out.",
    [
        _USER_ID,
        Column("other", STRING, "Who mentioned them", Treatment.AUTHOR),
        Column("mentions", LONG, "Of the author, by the other", KEPT),
        Column(
            "answers",
            DOUBLE,
            "The author's answers to those. Without links it is an estimate, and a small one is mostly chance",
            KEPT,
        ),
        Column(
            "delay_minutes",
            DOUBLE,
            "The median delay of those answers. Where several posts may answer one mention, the geometric mean of "
            "their delays is used. Null if `answers` is under 0.05",
            KEPT,
        ),
    ],
    notes="""
`compmech report` writes the pairs with any answers to `reports/report/tables/pairs.graphml`, for Gephi or NetworkX. An
edge goes from the author to the other, and its `weight` is `answers`.
""",
)

POSTS = ResultTable(
    "posts",
    "Empty unless `output.posts` is set. One row for each post, to join to your own text.",
    [
        Column("post_id", STRING, "Null unless the log has one", Treatment.POST),
        _USER_ID,
        Column("timestamp", pa.timestamp("us", "UTC"), "In UTC", Treatment.EXACT_TIME),
        *_alike(
            "answer burst",
            DOUBLE,
            "The probabilities that the post is an answer, and a burst. Both are null for a post outside the calendar "
            "or in an outage",
            KEPT,
        ),
        Column("parent_id", STRING, "The post that it replies to, by the log's own link", Treatment.POST),
        Column(
            "thread_id",
            STRING,
            "Its thread, as the log names it. Where the log has only parents, the id of the thread's first post",
            Treatment.POST,
        ),
        Column("community", STRING, "Its subreddit, channel, chat, list, repository or category", Treatment.COMMUNITY),
    ],
    notes="""
`parent_id`, `thread_id` and `community` are null in a run of format 3 or earlier.

Your own columns, from `columns.keep`, follow these. One that is named like a column above gets the prefix `log_`. The
Parquet files hold them as text, with a list or an object as JSON. `read_table` and `Result.table` make such a column
boolean, integer or float if all its values fit that type without loss, so `007` and `1.50` stay text.
""",
)

AUTOMATION = ResultTable(
    "automation",
    "One row for each author with 30 or more posts in the calendar. See [machine-like "
    "timing](method.md#machine-like-timing).",
    [
        _USER_ID,
        Column("score", DOUBLE, "From 0 up; higher is more machine-like", KEPT),
        Column("flagged", BOOLEAN, "Whether it is 1 or more", KEPT),
        Column(
            "reasons",
            STRING,
            "In plain words, the strongest first. Empty unless the author is flagged or schedules posts",
            KEPT,
        ),
        Column("posts", LONG, "Their number in the calendar, as in `timing`", KEPT),
    ],
)

TREND = ResultTable(
    "trend",
    "The cohort's measures by period, `driver` and `measure`. See [change over time](method.md#change-over-time).",
    [
        Column(
            "start", DATE, "The period's first day. A period that the log covers for less than half is left out", KEPT
        ),
        *_alike(
            "driver measure",
            STRING,
            "Those of `cohort`, without `prevalence` and `answer_share`. Also `posts_per_day`, whose driver is `all`",
            KEPT,
        ),
        *_alike(
            "estimate low high",
            DOUBLE,
            "The estimate and its interval. Null where the log cannot show it, or the period has under 10 mentions "
            "or 5 answers",
            KEPT,
        ),
        Column("users", LONG, "The authors who posted in the period", KEPT),
    ],
)

PERIODS = ResultTable(
    "periods",
    "With `calendar.event`: the measures before and after that date, by `group`, `driver` and `measure`.",
    [
        Column("group", STRING, "As in `cohort`", Treatment.GROUP),
        *_alike(
            "driver measure",
            STRING,
            "As in `trend`. The measure `any`, whose driver is `all`, has one `p_value` for a change in any of them",
            KEPT,
        ),
        *_alike(
            "before after", DOUBLE, "Over the days from `start` to `end`. The event's date itself counts as after", KEPT
        ),
        Column(
            "p_value",
            DOUBLE,
            "The share of the log's dates at which the measure changed at least as much. Null if the log is too short "
            "to tell",
            KEPT,
        ),
        *_alike(
            "same_before same_after",
            DOUBLE,
            "As `before` and `after`, among the authors who posted on both sides",
            KEPT,
        ),
        Column(
            "newcomers",
            DOUBLE,
            "Of the posts after the date, the share by authors who did not post between `start` and the date",
            KEPT,
        ),
        *_alike("start end", DATE, "The bounds of the days that are compared", KEPT),
    ],
)

THREADS = ResultTable(
    "threads",
    "One row for each thread whose first post is in the log. Empty if the log has neither parents nor threads.",
    [
        Column("thread_id", STRING, "The log's own, or else the id of its first post", Treatment.POST),
        Column("community", STRING, "That of its first post", Treatment.COMMUNITY),
        Column("user_id", STRING, "Its opener", Treatment.AUTHOR),
        Column("opened", pa.timestamp("us", "UTC"), "The time of its first post, in UTC", Treatment.EXACT_TIME),
        *_alike("posts authors", LONG, "Their number in it, with the first", KEPT),
        Column("first_reply_minutes", DOUBLE, "Until someone else posted in it. Null if nobody has", KEPT),
        Column("newcomer", BOOLEAN, "It is the opener's first post, and 14 days or more after the log begins", KEPT),
        Column(
            "returned",
            BOOLEAN,
            "The opener posted in another thread 1 to 29 days later. Null if the log ends sooner than that",
            KEPT,
        ),
    ],
)

COMMUNITIES = ResultTable(
    "communities",
    "One row for each `community` and `measure`, over the posts and threads that begin within the calendar.",
    [
        Column(
            "community",
            STRING,
            "`all` holds every post. One of yours that is named `all` becomes `all (community)`",
            Treatment.COMMUNITY,
        ),
        Column(
            "measure",
            STRING,
            "[What is measured](method.md#communities): `answer_share`, `answer_rate`, `replied`, "
            "`first_reply_minutes`, `newcomer_return` or `reply_effect`",
            KEPT,
        ),
        *_alike(
            "estimate low high",
            DOUBLE,
            "The estimate and its interval. For a wait, `high` is null if the median may never be reached",
            KEPT,
        ),
        Column("n", LONG, "The posts, mentions, threads or newcomers that it rests on", KEPT),
        Column("withheld", STRING, "Why the estimate is null", KEPT),
        *_alike(
            "placebo placebo_low placebo_high",
            DOUBLE,
            "For `reply_effect`: the same difference in whether openers posted in the week before, with its interval",
            KEPT,
        ),
        Column(
            "curve",
            DOUBLES,
            "For `first_reply_minutes`: the share of threads with a reply within 30 seconds, and then at every "
            "factor of √2 up to eight days",
            KEPT,
        ),
    ],
)

COMMUNITY_CONTRASTS = ResultTable(
    "community_contrasts",
    "The differences between the 20 communities with most posts, by `measure`. Each pair appears once.",
    [
        *_alike("community other", STRING, "The two communities", Treatment.COMMUNITY),
        Column("measure", STRING, "As in `communities`", KEPT),
        Column("estimate", DOUBLE, "That of `community` minus that of `other`", KEPT),
        *_alike("low high", DOUBLE, "Its interval, which is for one comparison", KEPT),
        _Q_VALUE,
    ],
)

USERS = ResultTable(
    "users",
    "Everyone who posted or is in the users table. Someone who was only mentioned is not listed.",
    [
        _USER_ID,
        _HANDLE,
        Column(
            "status",
            STRING,
            "Whether they got tests and machines: `fitted`, `quiescent` (too few posts) or `failed`",
            KEPT,
        ),
        Column("reason", STRING, "If they did not, why", Treatment.DROPPED),  # may be any exception's text
        *_ZONE,
        *_alike("train_days test_days", INT, "Usable days", KEPT),
        *_alike("active_bins mentioned_bins", INT, "Over training and test days together", KEPT),
        *_alike(
            "starts_late ends_early",
            BOOLEAN,
            "They may have joined late or left early, so their empty days may not be real silence. It is true if they "
            "have 10 or more active days, and the silence before the first (or after the last) is over 14 days and "
            "over three times their longest break",
            KEPT,
        ),
        Column("group", STRING, "From the users table, if `columns.group` is set", Treatment.GROUP),
    ],
)

SCORES = ResultTable(
    "scores",
    "How well each of [the paper's models](paper.md#scores) forecasts the test days, by `user_id` and "
    "`model`. Lower is better, except for `score`.",
    [
        _USER_ID,
        Column("model", STRING, "The model that forecasts", KEPT),
        Column("etv", DOUBLE, "Mean absolute difference between outcome and forecast", KEPT),
        Column("score", DOUBLE, "The seasonal model's `etv` divided by this one's; null if this one's is 0", KEPT),
        Column("log_loss", DOUBLE, "Bits per bin; null for `silent`", KEPT),
        Column("brier", DOUBLE, "Mean squared difference", KEPT),
    ],
    partition=("model",),
)

MACHINES = ResultTable(
    "machines",
    "Each author's machines, by `user_id` and `model`.",
    [
        _USER_ID,
        _MACHINE,
        *_alike("history_length n_states", INT, "As chosen and found", KEPT),
        Column("architecture", STRING, "See [architecture](paper.md#the-classes)", KEPT),
        Column("renewal_order", INT, "See [architecture](paper.md#the-classes)", KEPT),
        Column(
            "shape",
            STRING,
            "Equal exactly when two machines' `transitions` form the same labelled graph; their states are then "
            "numbered alike",
            KEPT,
        ),
        *_alike(
            "topological_complexity statistical_complexity",
            DOUBLE,
            "How much the machine remembers, in bits: the logarithm of its number of states, and the entropy of its "
            "states",
            KEPT,
        ),
        Column("entropy_rate", DOUBLE, "How uncertain the next bin is when the state is known, in bits per bin", KEPT),
        Column("method", STRING, "`cssr`, or `search` if the [wider search](machines.md) was on and won", KEPT),
        Column("has_memory", BOOLEAN, _TRUST, KEPT),
        Column("stability", DOUBLE, _TRUST, KEPT),
        Column("placebo_architecture", STRING, _TRUST, KEPT),
    ],
    partition=("model",),
)

TRANSITIONS = ResultTable(
    "transitions",
    "One row for each move between states that was seen in training, by `user_id` and `model`.",
    [
        _USER_ID,
        _MACHINE,
        Column("state", INT, "Numbered from 0", KEPT),
        *_alike("input output", INT, "1 for a mention, and for a post, in this bin; `input` is null for `self`", KEPT),
        Column("next_state", INT, "Where the move leads", KEPT),
        Column("count", LONG, "The number of training bins with this move", KEPT),
        Column("probability", DOUBLE, "P(`output` given `state`), a plain relative frequency", KEPT),
    ],
    partition=("model",),
)

CROSS_VALIDATION = ResultTable(
    "cross_validation",
    "The scores by which the history length was chosen, by `user_id`, `model` and `history_length`.",
    [
        _USER_ID,
        _MACHINE,
        Column("history_length", INT, "The length that was tried", KEPT),
        *_alike("etv log_loss", DOUBLE, "The means over the folds", KEPT),
        *_alike("fold_etv fold_log_loss", DOUBLES, "The score of each fold", KEPT),
    ],
    partition=("model",),
)

SEASONALITY = ResultTable(
    "seasonality",
    "Each author's weekly curve.",
    [
        _USER_ID,
        Column("smoothing", DOUBLE, "As chosen", KEPT),
        Column("edf", DOUBLE, "The effective degrees of freedom", KEPT),
        Column("converged", BOOLEAN, "Whether the fit did", KEPT),
        Column("probabilities", DOUBLES, "Those of the week's bins, from Monday's first (546 by default)", KEPT),
    ],
)

DRIVERS = ResultTable(
    "drivers",
    "[The ten-minute tests](method.md#drivers), by `user_id` and `driver`.",
    [
        _USER_ID,
        Column("driver", STRING, "`clock`, `self`, `social` or `level`", KEPT),
        Column("gain", DOUBLE, "What the driver adds to forecasts of the test days, in bits per bin", KEPT),
        *_INTERVAL,
        Column("significant", BOOLEAN, "Whether the p-value is at most 0.025", KEPT),
        Column("p_value", DOUBLE, "That of the test", KEPT),
        Column(
            "q_value",
            DOUBLE,
            "The p-value corrected for testing many authors. Keep the rows up to 0.05, say, for a list of authors of "
            "whom at most about 5% are there by mistake",
            KEPT,
        ),
        Column(
            "placebo_significant",
            BOOLEAN,
            "The same test, on [a placebo](paper.md#how-far-to-trust-a-class) that lacks the driver. Null if "
            "`checks.enabled` is off",
            KEPT,
        ),
        Column(
            "inhibits",
            BOOLEAN,
            "It is significant because **fewer** posts follow a post (`self`) or a mention (`social`). For `self` that "
            "is a pause, and not a burst",
            KEPT,
        ),
    ],
)

RESPONSES = ResultTable(
    "responses",
    "[The combined model](method.md#the-combined-model)'s curves, by `user_id`, `term` and `level`.",
    [
        _USER_ID,
        Column("term", STRING, "The curve", KEPT),
        Column("level", INT, "One point of it", KEPT),
        Column("value", DOUBLE, "Where the level begins", KEPT),
        Column("label", STRING, "Such as `10 min`", KEPT),
        Column("odds_ratio", DOUBLE, "By which the level multiplies the odds of a post", KEPT),
    ],
    notes="""
| `term` | `value` | The ratio compares with |
|---|---|---|
| `time_of_day` | minute of the day | the day's mean |
| `weekday` | minute of the week | the week's mean |
| `appointment` | minute of the week; only the bins that have one | those two curves |
| `since_post` | minutes; 1440 for each usable day | a last post on the day before |
| `burst` | today's posts before the last, each fading by a factor of e every 4 bins | none |
| `recent_days`, `recent_weeks` | activity over the usual; it fades by a factor of e in 1.5 and 10 days | the usual |
| `posts_today`, `mentions_today` | the day's count so far, divided by the usual | the usual |
| `since_mention` | minutes; null for "not today" | no mention yet today |
| `post_and_mention` | null; see the label | either being long ago |
""",
)

ACTIVITY = ResultTable(
    "activity",
    "The binned series, with a row for each author.",
    [
        _USER_ID,
        _HANDLE,
        *_ZONE,
        Column("skipped_days", INTS, "The days that are left out, counted from the manifest's `calendar.start`", KEPT),
        Column("first_test_day", INT, "The day that begins the test, counted likewise", KEPT),
        *_alike(
            "active mentioned",
            INTS,
            "The bins with a post, and with a mention, as `day * bins_per_day + bin`",
            Treatment.EXACT_TIME,
        ),
    ],
)

VOLUME = ResultTable(
    "volume",
    "One row for each day.",
    [
        Column("date", DATE, "In the manifest's `calendar.time_zone`", KEPT),
        Column("active_bins", LONG, "Counts each author once in each ten minutes with a post, around the clock", KEPT),
        Column("in_outage", BOOLEAN, "Whether an outage touches the day's window", KEPT),
    ],
)

REJECTED = ResultTable(
    "rejected",
    "One row for each unreadable record.",
    [
        Column("file", STRING, "The file that holds it", Treatment.DROPPED),
        Column("reason", STRING, "Why it is unreadable", Treatment.DROPPED),
        Column("raw", STRING, "The first 2,000 characters of its text", Treatment.DROPPED),
    ],
)

TABLES: dict[str, ResultTable] = {
    table.name: table
    for table in (
        *(USERS, SCORES, MACHINES, TRANSITIONS, CROSS_VALIDATION, SEASONALITY, RESPONSES, DRIVERS),
        *(TIMING, ATTRIBUTION, COHORT, CONTRASTS, PAIRS, POSTS, AUTOMATION, TREND, PERIODS),
        *(THREADS, COMMUNITIES, COMMUNITY_CONTRASTS),
        *(ACTIVITY, VOLUME, REJECTED),
    )
}
