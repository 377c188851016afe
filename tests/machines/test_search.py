"""The search for hidden states, against planted machines and a naive score."""

import math
import warnings
from collections import Counter

import numpy as np
import pytest

from benchmarks.planted import random_cases, random_machine
from compmech import Machine, fit, standard, study_user
from compmech.machines.coding import coding_for, series_of
from compmech.machines.search import Scorer


def binary(successors, chances):
    return standard.from_transitions(
        (state, bit, successors[state][bit], p if bit else 1 - p) for state, p in enumerate(chances) for bit in (0, 1)
    )


TANGLE = binary([[0, 2], [2, 0], [0, 1]], [0.47, 0.63, 0.21])


@pytest.mark.parametrize("length", [3_000, 30_000, 400_000])
def test_more_data_does_not_add_states(length):
    data = TANGLE.sample(length, seed=0)
    with warnings.catch_warnings(action="error"):
        machine = fit(data)
    assert machine.shape == TANGLE.shape


@pytest.mark.parametrize("transducers", [False, True])
def test_random_machines_are_recovered(transducers):
    cases = list(random_cases(12, 30_000, seed=7, transducers=transducers))
    assert sum(fit(outputs, inputs).shape == truth.shape for _, truth, outputs, inputs in cases) >= 11


@pytest.mark.parametrize(
    "truth",
    [
        binary([[0, 1], [1, 0]], [0.3, 0.6]),
        binary([[1, 0], [2, 1], [0, 2]], [0.42, 0.18, 0.32]),
        binary([[0, 1], [2, 0], [1, 0]], [0.51, 0.7, 0.33]),
    ],
    ids=repr,
)
def test_machines_that_never_synchronize(truth):
    machine = fit(truth.sample(20_000, seed=0))
    assert (machine.shape, machine.method) == (truth.shape, "search")
    assert Machine.from_json(machine.to_json()).method == "search"


@pytest.mark.parametrize("period", [16, 30])
def test_a_long_silence_is_counted_to_its_end(period):
    assert fit(("0" * (period - 1) + "1") * 200).n_states == period


def test_many_short_sequences():
    random = np.random.default_rng(0)
    truth = random_machine(random, "sofic", 5, 3)
    assert fit([truth.sample(30, seed=random) for _ in range(800)]).shape == truth.shape


@pytest.mark.parametrize("memoryful", [True, False])
def test_the_memory_of_the_inputs_is_not_taken_for_states(memoryful):
    inputs = TANGLE.sample(30_000, seed=1)
    outputs = np.random.default_rng(0).random(30_000) < np.where(np.roll(inputs, 1), 0.7, 0.2)
    assert fit(outputs, inputs, memoryful=memoryful, current_input=False).n_states == 2


def test_busy_days_are_not_taken_for_states_of_a_memoryless_transducer():
    random = np.random.default_rng(0)
    outputs, inputs = random.random((200, 78)) < random.choice([0.02, 0.4], (200, 1)), random.random((200, 78)) < 0.002
    assert fit(outputs, inputs, memoryful=False, current_input=False).n_states == 1


def test_coins_have_one_state():
    random = np.random.default_rng(0)
    assert {fit(random.random(n) < p).n_states for n in (5, 300, 5000) for p in (0, 0.02, 0.5)} == {1}
    assert fit(random.integers(300, size=100_000)).n_states == 1


def test_cssr_keeps_a_tie_and_is_what_a_fixed_length_gets():
    data = standard.golden_mean().sample(5000, seed=0)
    assert (fit(data), fit(data).method) == (fit(data, method="cssr"), "cssr")
    data = TANGLE.sample(50_000, seed=0)
    with pytest.warns(UserWarning, match="still growing"):
        assert fit(data, max_history=2).method == "cssr"
    assert fit(data, max_history=2, method="auto").shape == TANGLE.shape


@pytest.mark.parametrize("options", [{"method": "cssr"}, {"method": "cssr", "select": "cv"}, {"max_history": 3}])
def test_a_growing_machine_is_warned_of_and_a_settled_one_is_not(options):
    tangle = random_machine(np.random.default_rng(0), "infinite", 6, 3)
    with pytest.warns(UserWarning, match="still growing"):
        fit(tangle.sample(20_000, seed=0), **options)
    with warnings.catch_warnings(action="error"):
        for settled in (standard.even(), standard.renewal([0.6, 0.4, 0.2, 0.05])):
            fit(settled.sample(20_000, seed=0), **options)


def test_the_study_searches_only_if_told_to():
    truth = random_machine(np.random.default_rng(0), "infinite", 5, 2)
    days = truth.sample(308 * 78, seed=0).reshape(308, 78)
    plain, wider = (
        study_user(days, settings={"models.fit": ["self"], "reconstruction.method": method})
        for method in ("cssr", "auto")
    )
    assert (plain.machines["self"].method, wider.machines["self"].shape) == ("cssr", truth.shape)
    assert wider.scores["self"]["log_loss"] < plain.scores["self"]["log_loss"]


@pytest.mark.parametrize("seed", range(10))
def test_the_score_of_one_sequence_equals_a_naive_one(seed):
    """Symbol 2 resets the machine, so the start matters to the first steps only."""
    random = np.random.default_rng(seed)
    table = np.column_stack([random.permutation(4), random.permutation(4), np.zeros(4)]).astype(np.int32)
    head, tail = [*random.integers(2, size=seed), 2], random.integers(3, size=200).tolist()

    def walk(state, events, counts):
        log_chance = 0.0
        for event in events:
            log_chance += math.log((counts[state, event] + 0.5) / (sum(counts[state, e] for e in range(3)) + 1.5))
            counts[state, event] += 1
            state = table[state, event]
        return log_chance

    counts = Counter()
    log_tail = walk(0, tail, counts)
    visits = [1 + sum(counts[state, event] for event in range(3)) for state in range(4)]
    chance = np.average([math.exp(walk(state, head, counts.copy())) for state in range(4)], weights=visits)
    scorer = Scorer(series_of(head + tail, [0, len(head + tail)]), coding_for(1, 3, "output", False))
    assert scorer.evidence(table, scorer.n_steps)[0] == pytest.approx(log_tail + math.log(chance))
