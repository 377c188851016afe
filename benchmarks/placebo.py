"""How often an absent driver is called significant, on simulated authors and on real logs with the effect shuffled
away; what power is left; and what the checks cost. The tests use these too."""

import itertools

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.measure import compare, seconds
from benchmarks.people import CLOCKS, person
from benchmarks.public_logs import CALENDARS, DATA, user_arrays
from compmech import study_user
from compmech.behavior.drivers.evidence import DriverTests
from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.config import PAPER_MODELS
from compmech.simulate import LEVELS, simulate_user

WEEKS = (4, 8, 44)
TRIPLES = np.log(3)
# The mentions of a bursty author are independent of their posts, unless they are replies.
MISLEADING = [
    *({"level": level, "clock": clock} for level, clock in itertools.product(LEVELS, CLOCKS)),
    *({"level": level, "shared": False} for level in ("independent", "wandering", "heavy-tailed", "spiky")),
    *({"level": level, "shared": False, "bursts": 3} for level in ("steady", "wandering", "heavy-tailed")),
    {"reaction": 3.5},
    {"replies": 0.8},
]


def verdicts(active, mentioned):
    """As the study gives them, without the cost of its forecasts. Memory is judged on the training days."""
    weekdays, train = np.arange(len(active)) % 7, slice(len(active) * 28 // 44)
    training = DriverTests(active[train], mentioned[train], weekdays[train], 10)
    memory = {f"{model} memory": p_value for model, p_value in training.memory().items()}
    tests = DriverTests(active, mentioned, weekdays, 10).by_driver()
    p_values = {name: test.p_value for name, test in tests.items()} | memory
    return {name: p_value <= largest_p_value(0.95) for name, p_value in p_values.items()}


def shares(n_users, seed=0, **traits):
    """The share of such authors with each verdict, and the verdicts that would be false."""
    random = np.random.default_rng(seed)
    people = [person(random, **traits) for _ in range(n_users)]
    found, present = pd.DataFrame([verdicts(*user[:2]) for user in people]).mean(), set(people[0].drivers)
    if present & {"self", "social"}:  # mentions that bring posts also bunch them
        present |= {"self memory", "self_social memory"} | ({"social memory"} if "social" in present else set())
    return found, [name for name in found.index if name not in present]


def shuffled_log(name, seed=0):
    """Both series shuffled within each day, and the days of each week scrambled. Only `level` is left."""
    random, found = np.random.default_rng(seed), []
    for series in user_arrays(name, 10).values():
        order = random.permuted(np.arange(len(series[0])).reshape(-1, 7), axis=1).ravel()
        found.append(verdicts(*(random.permuted(events[order], axis=1) for events in series)))
    return pd.DataFrame(found).drop(columns="level")


def two_state_memory(n_users):
    random = np.random.default_rng(0)
    users = (simulate_user(random, np.arange(308) % 7, "two_state") for _ in range(n_users))
    return np.mean(
        [verdicts(user.active.view(np.uint8), user.mentioned.view(np.uint8))["self memory"] for user in users]
    )


def _line(what, found):
    print(f"{what:<42}" + ", ".join(f"{name} {share:.1%}" for name, share in found.items()), flush=True)


@threadpool_limits.wrap(1)
def main(n_users=400):
    print(f"False verdicts in {len(MISLEADING)} kinds of simulated author, {n_users} of each (at most 5%):")
    for weeks in WEEKS:
        rows = []
        for seed, traits in enumerate(MISLEADING):
            found, absent = shares(n_users, seed, weeks=weeks, **traits)
            rows.append(found[absent].rename(str(traits)))
        table = pd.DataFrame(rows)
        _line(f"{weeks} weeks, mean", table.mean())
        _line(f"{weeks} weeks, worst kind", table.max())
        for kind, row in table[table.max(axis=1) > 0.05].iterrows():
            _line(f"  MISSED {kind}", row[row > 0.05])
    for name in CALENDARS if DATA.is_dir() else ():
        found = shuffled_log(name)
        _line(f"{name}, shuffled, {len(found)} authors", found.mean())
    for weeks, level in itertools.product(WEEKS, ("steady", "wandering")):
        found = [shares(n_users, weeks=weeks, level=level, **t)[0] for t in ({"reaction": TRIPLES}, {"bursts": 3})]
        _line(f"Power, {weeks} weeks, {level} level", {"tripling": found[0]["social"], "bursts": found[1]["self"]})
    print(f"Two-state authors with memory: {two_state_memory(n_users):.1%} (at least 90%)")
    _line("Bursts that draw ignored replies (10%)", shares(n_users, bursts=3, replies=0.8)[0][["social"]])
    cost_of_checks()


@threadpool_limits.wrap(1)
def cost_of_checks():
    random = np.random.default_rng(0)
    cohort = [simulate_user(random, np.arange(308) % 7)[3:5] for _ in range(50)]

    def cost(**settings):
        return seconds(lambda: [study_user(*user, settings=settings) for user in cohort], 3) / len(cohort)

    paper = cost(models={"fit": PAPER_MODELS}, checks={"enabled": False})
    compare("The checks / the paper protocol", cost() - cost(checks={"enabled": False}), paper, at_most=2)
