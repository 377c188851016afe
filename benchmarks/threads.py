"""The public logs with reply links, and how near the model comes to what pandas counts in them."""

import numpy as np
import pandas as pd

from benchmarks.flat_logs import flat_log, plain_log, run_model, social, summed_up
from benchmarks.public_logs import DATA
from compmech.behavior.timing.authors import SOURCES
from compmech.behavior.timing.groups import bounds

NAMES = ("rdevel", "college", "applying", "ubuntu")


def thread_log(name, by_text=False):
    """A post addresses its parent's author and those whom it names; `by_text`, only the latter. `delay` is in minutes,
    and null for a post that is no answer."""
    log = pd.read_csv(next(DATA.glob(f"logs/*/{name}.csv.gz")))
    log["parent"] = parents = pd.Index(log["post_id"]).get_indexer(log["parent_id"])
    if "thread_id" not in log:
        firsts = np.where(parents >= 0, parents, log.index)
        for _ in range(len(log).bit_length()):
            firsts = firsts[firsts]
        log["thread_id"] = log["post_id"].to_numpy()[firsts]
    authors, named = log["user_id"].to_numpy(), log.get("mentions", pd.Series("", log.index)).fillna("").str.split()
    replied_to = np.where(parents >= 0, authors[parents], authors)
    log["is_reply"] = replied_to != authors
    log["addressees"] = addressees = [
        sorted({*names, own if by_text else other} - {own})
        for names, other, own in zip(named, replied_to, authors, strict=True)
    ]
    is_answer = [parent >= 0 and own in addressees[parent] for parent, own in zip(parents, authors, strict=True)]
    log["delay"] = ((log["timestamp"] - log["timestamp"].to_numpy()[parents]) / 60).where(is_answer)
    return log


def counted_shares(log):
    return log["delay"].notna().groupby(log["user_id"]).mean()


def compared(log, basis):
    """The last two are over authors with 20 or more posts."""
    found, counted = run_model(flat_log(log, basis)), counted_shares(log).to_numpy()
    is_busy = found.posts >= 20
    truth, (estimate, low, high) = counted[is_busy], found.shares[is_busy, SOURCES.index("social")].T
    return {
        "counted": counted.mean(),
        **dict(zip(("found", "low", "high"), bounds(summed_up(found).measures["social", "share"], 0.95), strict=True)),
        "counted delay": log["delay"].median(),
        "delay": social(found, "delay"),
        "correlation": np.corrcoef(truth, estimate)[0, 1],
        "covered": np.mean((low <= truth + 1e-9) & (truth <= high + 1e-9)),
    }


def without_answers(log):
    """The share that times alone give once the answers are deleted. The mentions that those made are kept."""
    posts = log[log["delay"].isna()].groupby("user_id")["timestamp"].apply(np.array)
    mentions = log.explode("addressees").groupby("addressees")["timestamp"].apply(np.array)
    return social(run_model(plain_log([(own, mentions.get(user, own[:0])) for user, own in posts.items()])))
