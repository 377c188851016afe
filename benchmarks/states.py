"""Finding the true states, beside emic and sofic; and whether probabilities and intervals mean what they say.

All data is simulated, and all durations are CPU time.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.planted import KINDS, planted_user, random_cases
from compmech import architectures, bootstrap, fit, standard

MACHINES, SHOWN_TO_PEERS, PEER_SECONDS = 150, 15, 2
AUTHORS, DATA_SETS = 500, 50
BOUNDARIES = {
    "fair coin": standard.bernoulli(),
    "coin with P(1) = 0.001": standard.bernoulli(0.001),
    "symmetric two-state": standard.renewal([0.8, 0.2]),
    "golden mean": standard.golden_mean(),
    "even": standard.even(),
    "three-state renewal": standard.renewal([0.6, 0.3, 0.05]),
    "two nearly equal states": standard.renewal([0.52, 0.48]),
}


def verdict(is_met):
    return "met" if is_met else "MISSED"


def best_peers(cases):
    """Each library's best method, chosen in hindsight, and on how many cases it found the number of states."""
    series = [[data.tolist() for data in case[2:] if data is not None] for case in cases]
    command = [".venv-peers/bin/python", "-m", "benchmarks.peers", "states", str(PEER_SECONDS)]
    answer = subprocess.run(command, input=json.dumps(series), text=True, stdout=subprocess.PIPE, check=True)
    best = {}
    for method, found in json.loads(answer.stdout).items():
        right = sum(n_states == case[1].n_states for n_states, case in zip(found, cases, strict=True))
        library = method.split()[0]
        best[library] = max(best.get(library, (-1, "")), (right, method))
    return "; ".join(f"{method}: {right}" for right, method in best.values())


def recovery(length, target, transducers=False):
    cases, right, plain, durations = list(random_cases(MACHINES, length, 1, transducers)), [], [], []
    for _, truth, outputs, inputs in cases:
        began = time.process_time()
        right.append(fit(outputs, inputs).n_states == truth.n_states)
        durations.append(time.process_time() - began)
        plain.append(fit(outputs, inputs, method="cssr").n_states == truth.n_states)
    by_kind = ", ".join(f"{kind} {np.mean(right[i :: len(KINDS)]):.0%}" for i, kind in enumerate(KINDS))
    print(
        f"{MACHINES} {'transducers' if transducers else 'machines'}, {length:,} symbols: {np.mean(right):.1%} right "
        f"(at least {target:.0%}: {verdict(np.mean(right) >= target)}); {by_kind}; CSSR alone {np.mean(plain):.0%}\n"
        f"  median {np.median(durations):.2f} s, longest {max(durations):.2f} s (under 1 s: "
        f"{verdict(max(durations) < 1)})\n  Of the first {SHOWN_TO_PEERS}, with {PEER_SECONDS} s for each: ours "
        f"{sum(right[:SHOWN_TO_PEERS])}; {best_peers(cases[:SHOWN_TO_PEERS])}",
        flush=True,
    )


def calibration(what, chances, days):
    random, claimed, right = np.random.default_rng(0), [], []
    for _ in range(AUTHORS):
        name, machine = planted_user(random, lambda n: chances(random, n))
        answer = architectures(machine.sample(days * 78, seed=random).reshape(days, 78))
        claimed.append(answer.probabilities[answer.best])
        right.append(answer.best == name)
    claimed, right = np.array(claimed), np.array(right)
    bands = np.digitize(claimed, (0.6, 0.9))
    table = "; ".join(
        f"said {claimed[bands == band].mean():.0%}, right {right[bands == band].mean():.0%} of {sum(bands == band)}"
        for band in np.unique(bands)
    )
    gap = abs(claimed.mean() - right.mean())
    print(f"{AUTHORS} authors, {what}, {days} days: {table}. Overall gap {gap:.1%} (within 5%: {verdict(gap < 0.05)})")


def coverage(what, truth, length=2000):
    covered, doubted = [], 0
    for seed in range(DATA_SETS):
        machine = fit(truth.sample(length, seed=seed), alphabet=truth.alphabet)
        with warnings.catch_warnings(record=True, action="always") as caught:
            intervals = bootstrap(machine, replicates=100, seed=seed)
        doubted += bool(caught)
        covered.append([low <= getattr(truth, name) <= high for name, (low, high) in intervals.items()])
    shares = dict(zip(intervals, np.mean(covered, axis=0), strict=True))
    worst = min(shares, key=shares.get)
    is_met = shares[worst] >= 0.9 or doubted >= 0.9 * DATA_SETS
    print(
        f"95% intervals, {what}: least coverage {shares[worst]:.0%} ({worst}), warned for {doubted} of {DATA_SETS} "
        f"(90% covered, or warned: {verdict(is_met)})",
        flush=True,
    )


def infer_cost(length):
    """The CPU seconds and peak megabytes of `compmech infer` on one line of digits."""
    machine = next(case[1] for case in random_cases(3, 10, 1) if case[0] == "infinite")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "line.txt"
        path.write_bytes((machine.sample(length, seed=0) + ord("0")).astype(np.uint8).tobytes())
        with subprocess.Popen([sys.executable, "-m", "compmech", "infer", path], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("compmech infer failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


@threadpool_limits.wrap(1)
def main():
    warnings.simplefilter("ignore")
    # First, since on Linux a child's peak memory starts from its parent's. The first call compiles.
    _, small, large = map(infer_cost, (10**4, 10**6, 10**7))
    print(
        f"infer on one line: a million symbols {small[0]:.1f} s and {small[1]:.0f} MB, ten million {large[0]:.1f} s "
        f"and {large[1]:.0f} MB (at most 10 times: {verdict(max(np.divide(large, small)) <= 10)})",
        flush=True,
    )
    fit("0110" * 1000)  # loads the kernels
    recovery(10**4, 0.9)
    recovery(10**5, 0.98)
    recovery(10**5, 0.9, transducers=True)
    for days in (3, 196):
        calibration("rates from 0 to 1", lambda random, n: random.random(n), days)
    calibration("rates from 1% to 60% on a log scale", lambda random, n: 0.01 * 60 ** random.random(n), 196)
    for what, truth in BOUNDARIES.items():
        coverage(what, truth)


if __name__ == "__main__":
    main()
