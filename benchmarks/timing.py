"""The timing model: forecasts and speed against trees and tick, recovery of simulated cohorts, placebos, time zones."""

import time
from datetime import date, timedelta

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import cascades, minute_peers
from benchmarks.cascades import DAY, START, utc_window
from benchmarks.flat_logs import plain_log, run_model, social, summed_up
from benchmarks.measure import compare
from benchmarks.people import person
from benchmarks.public_logs import CALENDARS, DATA, user_minutes, user_seconds
from compmech.behavior.time_zones import OFFSETS, count_half_hours, learn_waking, place_users
from compmech.behavior.timing.timeline import Window, timeline_of
from compmech.simulate import LEVELS

SPANS = CALENDARS | {"collegemsg": (*CALENDARS["collegemsg"][:2], "2004-06-13")}
SPANS |= {"rhelp": ("UTC", "2004-01-05", "2005-12-25")}
COHORTS = {
    "0% respond": {"responsive": 0},
    "20% respond, gamma delays, wandering days": {"responsive": 0.2, "delays": "gamma", "level": "wandering"},
    "60% respond, lognormal delays": {"responsive": 0.6},
    "60% respond, Pareto delays, 5 posts": {"responsive": 0.6, "delays": "pareto", "posts": 5},
    "60% respond, after 45 minutes": {"responsive": 0.6, "median": 45},
    "60% respond, after 4 hours": {"responsive": 0.6, "median": 240},
    "bursts draw replies that are ignored": {"responsive": 0, "bursty": 1, "replies": 0.8, "posts": 50},
}


def public_log(name):
    """The authors' posts and mentions in seconds, and their window."""
    zone, first, last = SPANS[name]
    midnights = pd.date_range(first, date.fromisoformat(last) + timedelta(1), tz=zone).astype("int64") // (60 * 10**9)
    begins, ends, cut = (int(midnights[day]) for day in (0, -1, (len(midnights) - 1) * 28 // 44))
    users = [
        tuple(times[(times >= 60 * begins) & (times < 60 * ends)] for times in user)
        for user in user_seconds(name).values()
    ]
    return users, Window(timeline_of(zone, begins, ends), cut)


def are_scored(users, window):
    return np.array([len(np.unique(own[own < 60 * window.test_begins] // 60)) >= 10 for own, _ in users])


def _wall_clock(minutes, timeline):
    """In minutes from a Monday's midnight."""
    return minutes + timeline.offsets[np.searchsorted(timeline.starts, minutes, "right") - 1] + 3 * DAY


def shuffled_within_days(users, timeline, sides):
    """`sides` holds 0 to shuffle the posts, and 1 to shuffle the mentions."""
    random = np.random.default_rng(0)

    def shuffled(seconds):
        midnights = seconds // 60 - _wall_clock(seconds // 60, timeline) % DAY
        return 60 * midnights + random.integers(60 * DAY, size=len(seconds))

    return [tuple(shuffled(events) if side in sides else events for side, events in enumerate(user)) for user in users]


def binned_placebo(n_users, weeks=16, seed=0, **traits):
    """The share of answers among users in bins who do not react to mentions. Each event gets a second of its bin."""
    random = np.random.default_rng(seed)

    def seconds(bins):
        day, slot = np.nonzero(bins)
        return 60 * (START + day * DAY + 540 + 10 * slot) + random.integers(600, size=len(day))

    users = [tuple(map(seconds, person(random, weeks, **traits)[:2])) for _ in range(n_users)]
    return social(run_model(plain_log(users), utc_window(7 * weeks)))


def inferred_offsets(name):
    """By author: their inferred offset in hours, and their number of training posts."""
    users = user_minutes(name)
    first, last = (edge(minutes for own, _ in users.values() for minutes in own[[0, -1]]) for edge in (min, max))
    training = range(first, first + (last - first) * 28 // 44)
    posts = [own for own, _ in users.values()]
    owners = np.repeat(np.arange(len(posts)), list(map(len, posts)))
    counts = count_half_hours(owners, np.concatenate(posts), len(posts), training)
    waking = learn_waking(counts)
    places = place_users(counts, waking)
    offsets = OFFSETS[np.where(places < 0, waking.commonest, places)] / 2
    return pd.DataFrame({"offset": offsets, "posts": [(own < training.stop).sum() for own, _ in users.values()]}, users)


def placed_within_two_hours():
    truth = pd.read_csv(DATA / "logs/rhelp/true_offsets.csv").set_index("user_id")
    busy = inferred_offsets("rhelp").join(truth, how="inner").query("posts >= 10")
    return (((busy["offset"] - busy["utc_offset"] + 12) % 24 - 12).abs() <= 2).mean()


def _forecasts(name):
    users, window = public_log(name)
    is_scored, (timeline, cut) = are_scored(users, window), window
    found, scored = (
        run_model(plain_log(users), window),
        [user for user, ok in zip(users, is_scored, strict=True) if ok],
    )
    began = time.process_time()
    run_model(plain_log(scored), window)
    our_seconds = time.process_time() - began

    start, end, random = timeline.starts[0], timeline.ends[-1], np.random.default_rng(0)
    events = [tuple(np.unique(times // 60) - start for times in user) for user in scored]
    local = _wall_clock(np.arange(start, end), timeline)
    sampled = [minute_peers.sample_minutes(*user, local, random) for user in events]
    ours, constant = found.losses[is_scored].sum(axis=0) * (end - cut)
    trees, (tick, tick_seconds) = (
        minute_peers.tree_bits(sampled, cut - start),
        minute_peers.tick_bits(sampled, events, cut - start),
    )
    print(
        f"{name}, {len(scored)} users. Of a constant's loss: ours {ours / constant:.3f}, trees {trees / constant:.3f}, "
        f"tick {tick / constant:.3f}. timing / trees = {ours / trees:.3f} (at most 1.02; the aim is under 1)"
    )
    compare("  tick's fits / our pooling, fits and intervals", tick_seconds, our_seconds, at_least=10)
    placebos = (run_model(plain_log(shuffled_within_days(users, timeline, sides)), window) for sides in ({1}, {0, 1}))
    real, mentions_shuffled, both = map(social, (found, *placebos))
    print(f"  social share {real:.3f}; mentions shuffled {mentions_shuffled:.3f}, both {both:.3f} (under 0.02)")
    print(f"  the fit check rejects {summed_up(found).poor_fit:.0%} (of congress, at most 25%)", flush=True)


@threadpool_limits.wrap(1)
def main():
    for name, traits in COHORTS.items():
        print(f"{name}:\n{cascades.judged(cascades.cohort(1000, **traits))[0].round(3).to_string()}", flush=True)
    fit_p = cascades.judged(cascades.cohort(1000, delays="exponential", level="steady", posts=40))[1].fit_p
    print("fit_p by tenths, for users of the model's kind:", np.histogram(fit_p, 10, (0, 1))[0])
    clocks = ("none", "smooth", "appointments")
    shares = {(level, clock): binned_placebo(100, level=level, clock=clock) for level in LEVELS for clock in clocks}
    print(
        f"Largest social share of {len(shares)} placebo cohorts: {max(shares.values()):.3f}",
        max(shares, key=shares.get),
    )
    if not DATA.is_dir():
        print("Skipped the rest: set COMPMECH_DATA to the folder of public data (see docs/development.md).")
        return
    print(f"rhelp's users placed within two hours: {placed_within_two_hours():.1%} (at least 75%)")
    zones = inferred_offsets("collegemsg")["offset"].value_counts(normalize=True)
    print(f"collegemsg's users in one zone: {zones.max():.1%} (at least 90%), at UTC{zones.idxmax():+}")
    for name in SPANS:
        _forecasts(name)
