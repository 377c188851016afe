"""A log in pandas as the timing model's flat tables; and the model on those, with no Spark."""

import numpy as np
import pandas as pd

from compmech.behavior.timing.authors import Authors
from compmech.behavior.timing.crowd import SLOT, crowd_of
from compmech.behavior.timing.estimator import TimingModel
from compmech.behavior.timing.groups import measure_group
from compmech.behavior.timing.log import NO_KEY, Log
from compmech.behavior.timing.pooling import FULL_WEIGHT_POSTS, SAMPLE_AUTHORS, Sample, priority_weights
from compmech.behavior.timing.timeline import DAY, Window, timeline_of


def _authors(n, groups):
    return pd.DataFrame({"author": 1 + np.arange(n), "group": groups or [None] * n, "time_zone": "zone"})


def plain_log(users, groups=None):
    """`users` are pairs of posts and mentions, in epoch seconds."""
    authors = _authors(len(users), groups)
    events = (
        pd.DataFrame(
            {"author": authors["author"].repeat(list(map(len, side))), "time": np.concatenate(side).astype(int)}
        )
        for side in zip(*users, strict=True)
    )
    return Log.of(authors, *events)


def flat_log(log, basis, groups=None):
    """`log` has a `user_id`, a `timestamp` and `addressees` for each post in order, and for links the `parent`'s row
    or -1. The authors are in the order of their ids, and the tables show what that `basis` allows."""
    codes, ids = pd.factorize(log["user_id"], sort=True)
    parents = log["parent"].to_numpy() if basis == "links" else np.full(len(log), -1)
    keys = pd.util.hash_array(1 + np.arange(len(log))).view(np.int64)
    posts = pd.DataFrame(
        {
            "author": 1 + codes,
            "time": log["timestamp"].to_numpy(),
            "order": log.groupby("timestamp").cumcount().to_numpy(),
            "key": keys,
            "detail": 1 + (basis == "links"),
            "has_parent": parents >= 0,
            "parent": np.where(parents >= 0, keys[parents], NO_KEY),
            "parent_author": np.where(parents >= 0, 1 + codes[parents], NO_KEY),
            "thread": 1 + pd.factorize(log["thread_id"])[0] if "thread_id" in log else NO_KEY,
        }
    )
    named = posts.assign(name=log["addressees"].to_numpy()).explode("name").dropna(subset="name")
    everyone = ids.append(pd.Index(named["name"]).difference(ids))
    named = named.assign(addressee=1 + everyone.get_indexer(named["name"]), place=named.groupby("key").cumcount())
    mentions = named[["time", "order", "key"]].assign(
        author=named["addressee"].to_numpy(), sender=named["author"].to_numpy()
    )
    authors = _authors(len(ids), [(groups or {}).get(one) for one in ids])
    if basis == "timing":
        return Log.of(authors, posts[["author", "time"]], mentions[["author", "time"]])
    return Log.of(authors, posts, mentions, named[named["addressee"] != named["parent_author"]])


def of_authors(log, rows):
    return Log.of(log.authors.iloc[rows], *log[1:])


def window_over(log):
    """The whole days in UTC that hold the posts."""
    days = log.posts["time"].to_numpy() // (60 * DAY)
    first, n_days = int(days.min()), int(np.ptp(days)) + 1
    return Window(timeline_of("UTC", first * DAY, (first + n_days) * DAY), (first + n_days * 28 // 44) * DAY)


def sample_of(log, until):
    """By the posts before that minute."""
    sizes = np.bincount(log.posts["row"][log.posts["time"] < 60 * until], minlength=len(log.authors))
    sizes = np.minimum(sizes, FULL_WEIGHT_POSTS)
    ranks = np.random.default_rng(0).random(len(sizes)) / np.maximum(sizes, 1e-9)
    order = np.argsort(ranks)[: np.count_nonzero(sizes)]
    weights = priority_weights(ranks[order], sizes[order], SAMPLE_AUTHORS)
    return Sample(of_authors(log, order[:SAMPLE_AUTHORS]), weights)


def fitted_model(log, window, **parameters):
    span, n = range(window.timeline.starts[0], window.timeline.ends[-1]), len(log.authors)
    slots = np.unique(log.posts["time"].to_numpy() // (60 * SLOT) * n + log.posts["row"].to_numpy()) // n
    model = TimingModel({"zone": window}, crowd_of(*np.unique(slots, return_counts=True), span), **parameters)
    return model.fit(sample_of(log, span.stop), sample_of(log, window.test_begins))


def studied_in(log, window):
    return list(map(fitted_model(log, window).transform, log.portions()))


def run_model(log, window=None):
    parts = [studied.authors for studied in studied_in(log, window or window_over(log))]
    return Authors(*map(np.concatenate, zip(*parts, strict=True)))


def summed_up(authors):
    """As the `cohort` table has it for everyone."""
    return measure_group("", authors.rows(authors.posts > 0), len(authors.posts))


def social(authors, measure="share"):
    return summed_up(authors).measures["social", measure][0]
