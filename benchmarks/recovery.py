"""How often planted structure comes back, on simulated users of the paper's size. The tests use these too."""

import numpy as np

from compmech import study_user
from compmech.simulate import simulate_user

WEEKDAYS, BINS = np.arange(308) % 7, 78
MACHINES = ("bernoulli", "two_state", "renewal", "reverse_renewal", "alternating_renewal")
TRANSDUCERS = {"mention_renewal": "social", "three_state": "self_social"}


def recovered(kind, criterion, n_users):
    """The share of users whose architecture and number of states are both right."""
    random, model, hits = np.random.default_rng(1), TRANSDUCERS.get(kind, "self"), 0
    settings = {"selection.criterion": criterion, "models.fit": [model]}
    for number in range(n_users):
        user = simulate_user(random, WEEKDAYS, kind)
        found = study_user(user.active, user.mentioned, user_id=str(number), settings=settings).machines[model]
        hits += (found.architecture, found.n_states) == (user.machine.architecture, user.machine.n_states)
    return hits / n_users


def _draw(random, log_odds):
    return random.random(log_odds.shape) < 1 / (1 + np.exp(-log_odds))


def clock_only(random):
    """Posts and mentions follow one clock, which differs at weekends."""
    phase = 2 * np.pi * (np.arange(BINS) / BINS + random.random() + random.uniform(0, 0.3) * (WEEKDAYS[:, None] > 4))
    clock = -3 + 1.2 * np.sin(phase) + 0.5 * np.sin(2 * phase) - random.random() * (WEEKDAYS[:, None] > 4)
    return _draw(random, clock), _draw(random, clock)


def appointments_only(random):
    """Posts and mentions keep the same sharp appointments, of ten minutes to an hour, on some or all weekdays."""
    chances = np.full((7, BINS), random.choice([0.002, 0.01]))
    for _ in range(random.integers(1, 3)):
        days, start = [[2], range(5), [5, 6], range(7)][random.integers(4)], random.integers(BINS - 6)
        chances[list(days), start : start + random.choice([1, 3, 6])] = random.uniform(0.3, 0.9)
    return random.random((2, len(WEEKDAYS), BINS)) < chances[WEEKDAYS]


def mention_triples(random):
    """About 500 training mentions and a 3% base rate; the odds are tripled for one bin only."""
    mentioned = random.random((len(WEEKDAYS), BINS)) < 500 / (196 * BINS)
    just_mentioned = np.pad(mentioned, ((0, 0), (1, 0)))[:, :-1]
    return _draw(random, np.log(0.03 / 0.97) + np.log(3) * just_mentioned), mentioned


def verdicts(generate, n_users):
    """The share of users for whom each driver is called significant."""
    random = np.random.default_rng(2)
    found = [study_user(*generate(random), settings={"models.fit": ["combined"]}).drivers for _ in range(n_users)]
    return {name: np.mean([drivers[name].significant for drivers in found]) for name in found[0]}


def main():
    for kind in (*MACHINES, *TRANSDUCERS):
        print(f"{kind:<21}" + ", ".join(f"{rule} {recovered(kind, rule, 500):.1%}" for rule in ("etv", "log_loss")))
    for generate in (clock_only, appointments_only, mention_triples):
        print(
            f"{generate.__name__:<21}"
            + ", ".join(f"{name} {share:.1%}" for name, share in verdicts(generate, 1000).items())
        )
