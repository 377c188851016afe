"""One core: single fits against emic and sofic, one user's protocol, and the GAM against pyGAM."""

import json
import subprocess

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import compare, seconds
from compmech import fit
from compmech.behavior.paper.seasonal import fit_seasonal
from compmech.behavior.protocol import run_protocol
from compmech.config import PAPER_MODELS, configure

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


@threadpool_limits.wrap(1)
def main():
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
    compare("One emic fit / one user's paper protocol", peers["emic"], paper, at_least=8)
    solvers = [configure({"seasonal.solver": solver}).seasonal for solver in ("pygam", "irls")]
    gams = [seconds(lambda s=s: fit_seasonal(cohort[0][0][:TRAIN_DAYS], WEEKDAYS[:TRAIN_DAYS], s)) for s in solvers]
    compare("GAM, pyGAM on weekly totals / ours", *gams, at_least=50)
    compare("Combined and drivers / paper protocol", protocol_seconds(cohort, ["combined"]), paper, at_most=1)
    longer = [bursty_user(random, 10 * DAYS) for _ in range(5)]
    compare(
        "Paper protocol, ten times the days / the paper's", protocol_seconds(longer, PAPER_MODELS), paper, at_most=10
    )
