"""How often an arbitrary date in a public log is called an event, and how often a planted change is found."""

import numpy as np
import pandas as pd

from benchmarks.cascades import DAY, utc_window
from benchmarks.conversations import conversation
from benchmarks.flat_logs import flat_log, plain_log, studied_in, window_over
from benchmarks.public_logs import user_minutes
from benchmarks.threads import thread_log
from compmech.behavior.timing.sums import N_SUMS
from compmech.behavior.timing.trend import ANY, UNIT, amounts_of, changes_of, periods_over

RATE = ("social", "answer_rate")


def changes_at(day, studied, window, basis):
    """`day` is counted from the window's start."""
    first, last = window.timeline.starts[0], window.timeline.ends[-1]
    periods = periods_over(window, (last - first) // DAY, day, lambda number: 60 * (first + number * DAY))
    sums = np.zeros((2, len(periods.days) * N_SUMS))
    for portion in studied:
        amounts = amounts_of(portion, periods)
        np.add.at(sums, (amounts.stays.astype(int), amounts.cell), amounts.amount / UNIT)
    others, stayers = sums.reshape(2, -1, N_SUMS)
    return changes_of(others + stayers, stayers, periods, basis)


def arbitrary_dates(log, basis, n_dates=60):
    """The p-values, by date and measure."""
    window = window_over(log)
    studied, n_days = studied_in(log, window), (window.timeline.ends[-1] - window.timeline.starts[0]) // DAY
    days = np.random.default_rng(0).integers(0.15 * n_days, 0.85 * n_days, n_dates)
    found = (changes_at(day, studied, window, basis) for day in days)
    return pd.DataFrame([{measure: change.p_value for measure, change in one.items()} for one in found])


def planted_rise(basis, seed, later_rate=0.3):
    log = conversation(300, seed, days=308, posts=110, answer_rate=0.2, later_rate=later_rate)
    window = utc_window(308)
    return changes_at(154, studied_in(flat_log(log, basis), window), window, basis)


def main():
    logs = {"rdevel": (flat_log(thread_log("rdevel"), "links"), "links")}
    for name in ("congress", "irc", "collegemsg", "rhelp"):
        logs[name] = plain_log([(60 * posts, 60 * heard) for posts, heard in user_minutes(name).values()]), "timing"
    logs["rlists"] = flat_log(thread_log("rlists"), "links"), "links"
    for name, (log, basis) in logs.items():
        p_values = arbitrary_dates(log, basis, 200).dropna(subset=[ANY])
        is_low = p_values <= 0.05
        print(
            f"{name}: `any` at {is_low[ANY].mean():.1%} of {len(p_values)} arbitrary dates (about 5%); one measure or "
            f"another at {is_low.any(axis=1).mean():.1%}"
        )
    for basis in ("links", "addressees", "timing"):
        changes = [planted_rise(basis, seed) for seed in range(20)]
        rates, overall = (pd.DataFrame([one[measure] for one in changes]) for measure in (RATE, ANY))
        print(
            f"Simulated, 20% to 30%, by {basis}: found by `any` in {(overall['p_value'] <= 0.05).sum()} of 20, and by "
            f"the rate in {(rates['p_value'] <= 0.05).sum()}, "
            f"as {rates['before'].mean():.1%} to {rates['after'].mean():.1%}",
            flush=True,
        )
