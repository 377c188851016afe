"""One core: single fits against emic and sofic, one author's protocol, and the GAM against pyGAM."""

import json
import subprocess
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import compare, duration, seconds
from compmech import fit
from compmech.behavior.paper.seasonal import fit_seasonal
from compmech.behavior.protocol import run_protocol
from compmech.config import PAPER_MODELS, configure
from compmech.simulate import simulate_user

DAYS, TRAIN_DAYS, BINS = 308, 196, 78
WEEKDAYS = np.arange(DAYS) % 7


def bursty_user(random, days=DAYS):
    """Simulated: a daily rhythm, and posts and mentions whose pull fades over an hour. Active in about 10% of bins."""
    mentioned, active = random.random((days, BINS)) < 0.05, np.zeros((days, BINS), bool)
    clock = -3.05 + 0.5 * np.sin(2 * np.pi * (np.arange(BINS) / BINS + random.random()))
    pull = np.zeros(days)
    for slot in range(BINS):
        active[:, slot] = random.random(days) < 1 / (1 + np.exp(-clock[slot] - 3.2 * np.tanh(pull)))
        pull = 0.55 * pull + 0.65 * active[:, slot] + 0.45 * mentioned[:, slot]
    return active.astype(np.uint8), mentioned.astype(np.uint8)


def protocol_seconds(cohort, models):
    config = configure({"models.fit": list(models), "checks.enabled": False})

    def study_all():
        for active, mentioned in cohort:
            run_protocol(active, mentioned, np.arange(len(active)) % 7, len(active) * 28 // 44, "user", config)

    return seconds(study_all) / len(cohort)


def sparse_author(random, days=70):
    """Simulated, like most of a forum's fitted authors: 30 to 100 active bins, and half as many mentions."""
    n_posts, series = random.integers(30, 101), np.zeros((2, days * BINS), np.uint8)
    for events, n_events in zip(series, (n_posts, n_posts // 2), strict=True):
        events[random.choice(len(events), n_events, replace=False)] = 1
    return tuple(series.reshape(2, days, BINS))


def cpu_seconds(active, mentioned, settings):
    config, weekdays = configure(settings), np.arange(len(active)) % 7
    began = time.process_time()
    run_protocol(active, mentioned, weekdays, len(active) * 28 // 44, "user", config)
    return time.process_time() - began


@threadpool_limits.wrap(1)
def cost_by_part(n_authors=50, repeats=3):
    """Each part's cost is what it adds to the parts before it. The settings take turns, and each keeps its best."""
    random = np.random.default_rng(0)
    simulated = [simulate_user(random, WEEKDAYS) for _ in range(n_authors)]
    cohorts = {
        "simulated, 44 weeks": [(user.active.view(np.uint8), user.mentioned.view(np.uint8)) for user in simulated],
        "sparse, 10 weeks": [sparse_author(random) for _ in range(n_authors)],
    }
    parts = {
        "the paper's models": {"models.fit": list(PAPER_MODELS), "checks.enabled": False},
        "combined and drivers": {"checks.enabled": False},
        "checks": {},
    }
    for name, cohort in cohorts.items():
        times = [[[cpu_seconds(*author, s) for author in cohort] for s in parts.values()] for _ in range(repeats)]
        so_far = np.min(times, axis=0).mean(axis=1)
        costs = (f"{part} {duration(cost)}" for part, cost in zip(parts, np.diff(so_far, prepend=0), strict=True))
        print(f"CPU time of one author ({name}): {duration(so_far[-1])} = {' + '.join(costs)}", flush=True)


@threadpool_limits.wrap(1)
def main():
    cost_by_part()
    random = np.random.default_rng(0)
    cohort = [bursty_user(random) for _ in range(50)]
    print(f"The cohort is active in {np.mean([active for active, _ in cohort]):.1%} of bins.")
    active, mentioned = (series[:TRAIN_DAYS].ravel() for series in cohort[0])
    series = json.dumps([active.tolist(), mentioned.tolist()])
    answer = subprocess.run(
        [".venv-peers/bin/python", "-m", "benchmarks.peers"],
        input=series,
        text=True,
        stdout=subprocess.PIPE,
        check=True,
    )
    peers = json.loads(answer.stdout)
    ours = seconds(lambda: fit(active, max_history=6), 200)
    compare("CSSR, the faster peer / ours", min(peers["emic"], peers["sofic"]), ours, at_least=200)
    ours = seconds(lambda: fit(active, mentioned, max_history=3), 200)
    compare("Transducer, sofic / ours", peers["sofic transducer"], ours, at_least=1000)

    paper = protocol_seconds(cohort, PAPER_MODELS)
    compare("One emic fit / one author's paper protocol", peers["emic"], paper, at_least=8)
    solvers = [configure({"seasonal.solver": solver}).seasonal for solver in ("pygam", "irls")]
    gams = [seconds(lambda s=s: fit_seasonal(cohort[0][0][:TRAIN_DAYS], WEEKDAYS[:TRAIN_DAYS], s)) for s in solvers]
    compare("GAM, pyGAM on weekly totals / ours", *gams, at_least=50)
    compare("Combined and drivers / paper protocol", protocol_seconds(cohort, ["combined"]), paper, at_most=1)
    longer = [bursty_user(random, 10 * DAYS) for _ in range(5)]
    compare(
        "Paper protocol, ten times the days / the paper's", protocol_seconds(longer, PAPER_MODELS), paper, at_most=10
    )
