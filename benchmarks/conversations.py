"""Simulated cohorts who write to each other, so that every mention is a post and every post's cause is known."""

import numpy as np
import pandas as pd

from benchmarks.cascades import DAY, DELAYS, START, utc_window
from benchmarks.flat_logs import flat_log, run_model
from compmech.behavior.timing.groups import differences, measure_group


def conversation(n_authors=300, seed=0, *, days=84, posts=30, answer_rate=0.3, medians=(12,), **traits):
    """Authors take turns at the `medians`, in minutes, which are their groups. Each has a clock and busy days.

    friends: how many people an author writes to of their own accord, each post to one of them
    public: the share of such posts that go to nobody
    news: the share of such posts that come in the half hours after news, which is the same for all
    bursts: how many posts each post brings on; they go where it went
    later_rate: the answer rate in the second half of the days
    """
    traits = {
        "later_rate": answer_rate,
        "friends": 4,
        "public": 0.0,
        "news": 0.0,
        "bursts": 0.2,
        "delays": "lognormal",
        **traits,
    }
    random, n_friends = np.random.default_rng(seed), traits["friends"]
    hours = np.exp(1.3 * np.cos(2 * np.pi * (np.arange(24) - random.normal(15, 2, (n_authors, 1, 1))) / 24))
    rates = random.lognormal(-0.32, 0.8, (n_authors, days, 1)) * hours / hours.sum(axis=2, keepdims=True) / days
    rates *= random.lognormal(np.log(posts), 0.7, (n_authors, 1, 1))
    authors, hour = np.divmod(np.repeat(np.arange(rates.size), random.poisson(rates.ravel())), 24 * days)
    times, is_news = 60 * (hour + random.random(len(hour))), random.random(len(hour)) < traits["news"]
    stories = random.uniform(0, days * DAY, days // 2)
    times[is_news] = random.choice(stories, is_news.sum()) + random.exponential(30, is_news.sum())
    steps = random.choice([-1, 1], len(authors)) * random.integers(1, n_friends // 2 + 1, len(authors))
    to = np.where(random.random(len(authors)) < traits["public"], -1, (authors + steps) % n_authors)

    latest = pd.DataFrame({"author": authors, "minute": times, "to": to, "parent": -1, "cause": "background"})
    generations, delay, groups = [], DELAYS[traits["delays"]], np.arange(n_authors) % len(medians)
    while len(latest):
        latest.index = sum(map(len, generations)) + np.arange(len(latest))
        generations.append(latest)
        rate = np.where(latest["minute"] < days * DAY / 2, answer_rate, traits["later_rate"])
        answered = latest[(latest["to"] >= 0) & (random.random(len(latest)) < rate)]
        waits = np.array(medians)[groups[answered["to"]]] * delay(random, 1.0, len(answered))
        answers = answered.assign(author=answered["to"], to=answered["author"], parent=answered.index, cause="social")
        followed = latest[random.random(len(latest)) < traits["bursts"]].assign(parent=-1, cause="self")
        latest = pd.concat([answers, followed])
        latest["minute"] += np.append(waits, delay(random, 3.0, len(followed)))
        latest = latest[latest["minute"] < days * DAY]

    log = pd.concat(generations).sort_values("minute", kind="stable").query(f"minute < {days * DAY}")
    names = np.array([f"user{number:04}" for number in range(n_authors)], object)
    return pd.DataFrame(
        {
            "user_id": names[log["author"]],
            "timestamp": (60 * (START + log["minute"].to_numpy())).astype(np.int64),
            "addressees": [[names[to]] if to >= 0 else [] for to in log["to"]],
            "parent": log.index.get_indexer(log["parent"]),
            "cause": log["cause"].to_numpy(),
            "group": groups[log["author"]].astype(str),
        }
    )


def true_share(log, cause="social"):
    return (log["cause"] == cause).groupby(log["user_id"]).mean().mean()


def studied(log, basis, days=84):
    """The results by author, and the differences between the groups."""
    groups = log.groupby("user_id")["group"].first()
    found = run_model(flat_log(log, basis, groups.to_dict()), utc_window(days))
    measured = {name: measure_group(name, found.rows(groups == name), 0) for name in set(groups)}
    gaps = {one.measure[1]: one.bounds for one in differences(measured, 0.95) if one.measure[0] == "social"}
    return found, gaps
