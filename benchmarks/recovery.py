"""How often planted structure comes back, on simulated users of the paper's size. The tests use these too."""

import numpy as np

from compmech import study_user
from compmech.simulate import simulate_user

WEEKDAYS = np.arange(308) % 7
MACHINES = ("bernoulli", "two_state", "renewal", "reverse_renewal", "alternating_renewal")
TRANSDUCERS = {"mention_renewal": "social", "three_state": "self_social"}


def recovered(kind, criterion, n_users):
    """The share of users whose architecture and number of states are both right."""
    random, model, hits = np.random.default_rng(1), TRANSDUCERS.get(kind, "self"), 0
    settings = {"selection.criterion": criterion, "models.fit": [model], "checks.enabled": False}
    for number in range(n_users):
        user = simulate_user(random, WEEKDAYS, kind)
        found = study_user(user.active, user.mentioned, user_id=str(number), settings=settings).machines[model]
        hits += (found.architecture, found.n_states) == (user.machine.architecture, user.machine.n_states)
    return hits / n_users


def main():
    for kind in (*MACHINES, *TRANSDUCERS):
        print(f"{kind:<21}" + ", ".join(f"{rule} {recovered(kind, rule, 500):.1%}" for rule in ("etv", "log_loss")))
