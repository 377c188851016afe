"""Simulated cohorts in continuous time, in which every post's cause is known."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.flat_logs import plain_log, run_model, summed_up
from compmech.behavior.timing.authors import SOURCES
from compmech.behavior.timing.groups import bounds
from compmech.behavior.timing.timeline import Timeline, Window

DAY, START = 1440, 19723 * 1440  # a Monday's midnight in UTC, in minutes
# Each takes a median in minutes. Only the first is of the model's own family.
DELAYS = {
    "exponential": lambda random, median, n: random.exponential(median / np.log(2), n),
    "lognormal": lambda random, median, n: random.lognormal(np.log(median), 1.1, n),
    "gamma": lambda random, median, n: random.gamma(3, median / 2.67, n),
    "pareto": lambda random, median, n: median * random.pareto(1, n),
}


class Author(NamedTuple):
    posts: np.ndarray  # minutes, not rounded
    causes: np.ndarray  # places in SOURCES
    mentions: np.ndarray
    bursts: float
    responds: float


def _levels(random, days, kind):
    if kind == "wandering":
        return np.exp(lfilter([0.9 * np.sqrt(1 - 0.85**2)], [1, -0.85], random.normal(size=days + 30))[30:] - 0.4)
    return {"steady": np.ones(days), "independent": random.lognormal(-0.32, 0.8, days)}[kind]


def author(random, days, *, posts, bursts, responds, delays, level, median=12.0, replies=0.0):
    """Posts and mentions share a clock and busy days. A post draws a reply, which is ignored, with chance `replies`."""
    hours = np.exp(1.3 * np.cos(2 * np.pi * (np.arange(24) - random.normal(15, 2)) / 24))
    rates = np.outer(_levels(random, days, level), hours / hours.sum()).ravel() / days

    def spontaneous(total):
        hour = np.repeat(np.arange(len(rates)), random.poisson(total * rates))
        return START + 60 * (hour + random.random(len(hour)))

    def offspring(parents, mean, typical):
        parents = np.repeat(parents, random.poisson(mean, len(parents)))
        return parents + DELAYS[delays](random, typical, len(parents))

    mentions = spontaneous(posts * random.lognormal(0, 0.7))
    times = [spontaneous(posts), offspring(mentions, responds, median * random.lognormal(0, 0.3))]
    latest, burst_delay = np.concatenate(times), 6 * random.lognormal(0, 0.3)
    while len(latest := offspring(latest, bursts, burst_delay)):
        times.append(latest)
    causes = np.concatenate([np.full(len(some), (0, 2, 1)[min(i, 2)]) for i, some in enumerate(times)])
    own = np.concatenate(times)
    mentions = np.append(mentions, offspring(own, replies, 5))
    order = np.argsort(own)[: np.count_nonzero(own < START + days * DAY)]
    return Author(own[order], causes[order], np.sort(mentions), bursts, responds)


def cohort(n_users, seed=0, *, days=84, posts=15, bursty=0.6, responsive=0.2, **traits):
    """`posts` is the median number of spontaneous ones. The two shares of users are planted exactly."""
    random, traits = np.random.default_rng(seed), {"delays": "lognormal", "level": "independent", **traits}
    has = [random.permutation(n_users) < share * n_users for share in (bursty, responsive)]
    authors = (
        author(
            random,
            days,
            posts=random.lognormal(np.log(posts), 1.2),
            bursts=bursts * random.uniform(0.15, 0.55),
            responds=responds * random.uniform(0.15, 0.7),
            **traits,
        )
        for bursts, responds in zip(*has, strict=True)
    )
    return [one for one in authors if len(one.posts)]


def utc_window(days):
    timeline = Timeline(np.array([START]), np.array([START + days * DAY]), np.array([0]))
    return Window(timeline, START + days * 28 // 44 * DAY)


def log_for(authors, groups=None):
    return plain_log([(60 * one.posts, 60 * one.mentions) for one in authors], groups)


def judged(authors, days=84):
    """How well the model recovers a simulated cohort, from the times alone."""
    found = run_model(log_for(authors), utc_window(days))
    truth = np.array([np.bincount(one.causes, minlength=3) / len(one.causes) for one in authors])
    estimate, low, high = found.shares.transpose(2, 0, 1)
    table = pd.DataFrame(
        {
            "true share": truth.mean(axis=0),
            "share": estimate.mean(axis=0),
            "mean error": np.abs(estimate - truth).mean(axis=0),
            "covered": ((low <= truth + 1e-9) & (truth <= high + 1e-9)).mean(axis=0),
            "shown": (low > 0).mean(axis=0),
        },
        SOURCES,
    )
    measures = summed_up(found).measures
    for driver, trait in (("self", "bursts"), ("social", "responds")):
        table.loc[driver, "true prevalence"] = np.mean([getattr(one, trait) > 0 for one in authors])
        if measures[driver, "prevalence"] is not None:
            table.loc[driver, ["prevalence", "low", "high"]] = bounds(measures[driver, "prevalence"], 0.95)
    return table, found
