"""Answers against the truth: real logs whose links let them be counted, simulated conversations, and the demo."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import conversations, threads
from benchmarks.flat_logs import social
from benchmarks.measure import compmech
from benchmarks.public_logs import DATA
from compmech import read_table

TARGETS = {
    "links": "within 0.005, and the delay within 10%",
    "addressees": "within 0.015, the delay within 20%, a correlation of 0.95 and 90% covered; by the text, within 0.03",
    "timing": "no less than 0.111, 0.071, 0.086 and 0.126; 0 without the answers",
}
UNRESPONSIVE = {
    "four friends": {},
    "four friends and news": {"news": 0.3},
    "forty friends and news": {"news": 0.3, "friends": 40},
}


def _threads():
    logs = {name: threads.thread_log(name) for name in threads.NAMES}
    for basis, target in TARGETS.items():
        rows = {name: threads.compared(log, basis) for name, log in logs.items()}
        if basis == "addressees":
            rows["ubuntu, by its text"] = threads.compared(threads.thread_log("ubuntu", by_text=True), basis)
        if basis == "timing":
            rows = {name: row | {"without answers": threads.without_answers(logs[name])} for name, row in rows.items()}
        print(f"With {basis} ({target}):\n{pd.DataFrame(rows).T.round(3).to_string()}", flush=True)


def _quick_and_slow(n_cohorts=20):
    gaps = [
        conversations.studied(conversations.conversation(seed=seed, medians=(0.5, 300)), "addressees")[1]
        for seed in range(n_cohorts)
    ]
    for measure in ("share", "answer_rate"):
        gap, low, high = np.transpose([one[measure] for one in gaps])
        print(
            f"Answers after 30 seconds less those after five hours, in {measure}: {gap.mean():.3f} (under 0.02). "
            f"The interval holds 0 in {np.mean((low <= 0) & (high >= 0)):.0%} of {n_cohorts} cohorts (at least 90%)"
        )


def _demo():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compmech("simulate", "--seed", 1, "--output", folder)
        logs = [f"--{log}={folder / log}.csv" for log in ("tweets", "mentions", "users")]
        compmech("run", *logs, "--engine=sail", "--set=models.fit=timing", "--output", folder / "out")
        truth, cohort = pd.read_csv(folder / "truth.csv"), read_table(folder / "out", "cohort")
    for row in cohort.query("driver != 'background' and measure in ('share', 'prevalence')").itertuples():
        planted = truth[f"{row.driver}_share" if row.measure == "share" else row.driver].mean()
        print(f"Demo, {row.driver} {row.measure}: {planted:.3f}, found {row.estimate} ({row.low} to {row.high})")
    print(f"The fit check rejects {cohort['poor_fit'][0]:.0%}")


@threadpool_limits.wrap(1)
def main():
    if DATA.is_dir():
        _threads()
    else:
        print("Skipped the real logs: set COMPMECH_DATA to the folder of public data (see docs/development.md).")
    _quick_and_slow()
    for name, traits in UNRESPONSIVE.items():
        log = conversations.conversation(answer_rate=0, **traits)
        shares = (social(conversations.studied(log, basis)[0]) for basis in ("addressees", "timing"))
        print(
            "Nobody answers, {}: {:.3f} by addressees, {:.3f} by times (under 0.03)".format(name, *shares), flush=True
        )
    _demo()
