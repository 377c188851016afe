"""Evidence, the posterior over architectures, and bootstrap intervals."""

import itertools
import math
import warnings
from collections import Counter

import numpy as np
import pytest

from benchmarks.planted import planted_user, random_machine
from compmech import InputError, architectures, bootstrap, evidence, fit, standard
from compmech.machines import bayes


def naive_evidence(machine, outputs, inputs, prior):
    """Pólya's urn, for every choice of starting states."""
    moves = {(edge.state, edge.input, edge.output): edge.next_state for edge in machine.edges}
    total = 0.0
    for starts in itertools.product(range(machine.n_states), repeat=len(outputs)):
        chance, urn = 1.0, Counter(dict.fromkeys(moves, prior))
        for state, sequence, givens in zip(starts, outputs, inputs or [[None] * 99] * len(outputs), strict=True):
            for output, given in zip(sequence, givens, strict=False):
                if chance:
                    chance *= urn[state, given, output] / sum(urn[state, given, other] for other in machine.alphabet)
                    urn[state, given, output] += 1
                    state = moves.get((state, given, output))
        total += chance / machine.n_states ** len(outputs)
    return math.log(total)


@pytest.mark.parametrize("kind", ["markov", "sofic", "infinite"])
@pytest.mark.parametrize(("n_inputs", "n_sequences", "prior"), [(1, 1, 1.0), (1, 4, 0.5), (2, 3, 2.0)])
def test_evidence_equals_the_urn(kind, n_inputs, n_sequences, prior):
    random = np.random.default_rng(n_sequences)
    machine = random_machine(random, kind, 3, 3, n_inputs)
    inputs = random.integers(2, size=(n_sequences, 12)).tolist() if n_inputs > 1 else None
    outputs = (
        machine.sample(inputs=inputs, seed=0) if inputs else [machine.sample(12, seed=i) for i in range(n_sequences)]
    )
    expected = naive_evidence(machine, outputs, inputs, prior)
    assert evidence(machine, outputs, inputs, prior=prior) == pytest.approx(expected)


def test_evidence_in_closed_form():
    assert evidence(standard.bernoulli(0.9), "00101") == pytest.approx(math.log(1 / 60))
    assert evidence(standard.periodic("011"), "1101") == pytest.approx(math.log(1 / 3))
    assert evidence(standard.golden_mean(), ["0101", "1001"], prior=3) == -math.inf


def test_the_evidence_of_too_many_sequences_is_a_close_estimate_and_says_so(monkeypatch):
    machine = standard.renewal([0.5, 0.1])
    days = machine.sample(6000, seed=0).reshape(100, 60)
    exact = evidence(machine, days)
    monkeypatch.setattr(bayes, "_MOST_TERMS", 64)
    with pytest.warns(UserWarning, match="estimated"):
        assert evidence(machine, days) == pytest.approx(exact, abs=0.2)


@pytest.mark.parametrize(
    ("truth", "zeros", "ones"),
    [
        (standard.bernoulli(0.1), 0, 0),
        (standard.renewal([0.5, 0.05]), 1, 1),
        (standard.renewal([0.6, 0.4, 0.2, 0.05]), 3, 1),
        (standard.reverse_renewal([0.2, 0.4, 0.8]), 1, 2),
        (standard.alternating_renewal([0.4, 0.1], [0.3, 0.5, 0.8]), 2, 3),
    ],
)
def test_a_family_and_its_orders_are_found(truth, zeros, ones):
    with warnings.catch_warnings(action="error"):
        answer = architectures(truth.sample(308 * 78, seed=0).reshape(308, 78))
    assert (answer.best, answer.members[0][:3]) == (truth.architecture, (truth.architecture, zeros, ones))
    assert answer.machine.shape == truth.shape
    assert sum(answer.probabilities.values()) == pytest.approx(1)


def test_families_of_the_inputs():
    truth, inputs = standard.mention_renewal([0.5, 0.2, 0.03]), standard.bernoulli(0.1).sample(20_000, seed=0)
    answer = architectures(truth.sample(inputs=inputs, seed=1), inputs)
    assert (answer.best, answer.machine.shape) == ("renewal", truth.shape)


def test_members_are_compared_on_the_steps_at_which_all_know_their_state():
    members = {member[1:3]: member for member in architectures(["00010", "101"], max_order=2).members}
    # Counted: 0 and 1 after 00, 0 after the first 1, and 1 after 10. Each Beta prior is an urn that starts at (a, b).
    a, b = np.array([(1, 1), (1, 1), (1, 4), (4, 1), (1, 16), (16, 1), (1, 64), (64, 1)]).T
    n = a + b
    one_state, three_states = (
        a * (a + 1) * b * (b + 1) / (n * (n + 1) * (n + 2) * (n + 3)),
        (a * b) ** 2 / n**3 / (n + 1),
    )
    assert members[0, 0].log_evidence == pytest.approx(math.log(one_state.mean()))
    assert members[2, 1].log_evidence == pytest.approx(math.log(three_states.mean()))


@pytest.mark.filterwarnings("ignore:A machine outside")
@pytest.mark.parametrize(("chance", "length"), [(lambda u: u, 150), (lambda u: 0.01 * 60**u, 2000)])
def test_the_posterior_is_calibrated(chance, length):
    random, claimed, right = np.random.default_rng(0), [], []
    for _ in range(300):
        name, machine = planted_user(random, lambda n: chance(random.random(n)), max_order=4)
        answer = architectures(machine.sample(length, seed=random), max_order=4)
        claimed.append(answer.probabilities[answer.best])
        right.append(answer.best == name)
    assert 0.5 < np.mean(claimed) < 0.9
    assert np.mean(right) == pytest.approx(np.mean(claimed), abs=0.08)


def test_a_process_of_no_family_gets_a_warning():
    with pytest.warns(UserWarning, match="outside these families"):
        architectures(standard.even().sample(5000, seed=0))
    with pytest.raises(InputError, match="two symbols"):
        architectures("abc" * 10)


@pytest.mark.filterwarnings("ignore:The intervals cannot")
@pytest.mark.parametrize(
    "truth",
    [standard.bernoulli(), standard.bernoulli(0.001), standard.renewal([0.8, 0.2]), standard.renewal([0.6, 0.1])],
    ids=["fair coin", "rare event", "symmetric", "inside"],
)
def test_intervals_cover_the_truth_at_boundaries_too(truth):
    fits = [fit(truth.sample(2000, seed=seed), max_history=1, alphabet=(0, 1)) for seed in range(20)]
    intervals = [bootstrap(machine, replicates=40, seed=seed) for seed, machine in enumerate(fits)]
    for name in intervals[0]:
        assert sum(low <= getattr(truth, name) <= high for low, high in (each[name] for each in intervals)) >= 17


def test_intervals_narrow_with_data():
    truth = standard.renewal([0.6, 0.1])
    widths = [
        np.ptp(bootstrap(fit(truth.sample(n, seed=0), max_history=1), replicates=100)["entropy_rate"])
        for n in (6000, 150_000)
    ]
    assert 3 < widths[0] / widths[1] < 8


def test_intervals_own_up_to_states_that_may_be_missed_or_invented():
    missed = fit(standard.renewal([0.52, 0.48]).sample(500, seed=0))
    with pytest.warns(UserWarning, match="cannot allow for states"):
        assert bootstrap(missed, replicates=10)["topological_complexity"] == (0, math.inf)
    invented = fit(np.random.default_rng(0).integers(2, size=20_000), max_history=2, alpha=0.9)
    with pytest.warns(UserWarning, match="number of states is in doubt"):
        assert bootstrap(invented, replicates=10)["topological_complexity"][0] == 0 < invented.topological_complexity
