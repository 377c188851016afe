"""The compiled kernels against their naive twin, and the invariants that hold for every fit."""

import numba
import numpy as np
import pytest
from scipy import stats

from compmech import fit, standard
from compmech.machines import reconstruction
from compmech.machines.coding import coding_for, series_of
from compmech.machines.histories import count_by_fold, find_histories
from compmech.machines.homogenization import homogenize, significance
from compmech.machines.machine import Edge, machine_from_edges
from tests.machines import naive

pytestmark = pytest.mark.filterwarnings("ignore:A history of", "ignore:This is read as", "ignore:The machine is still")
KINDS = [
    naive.Kind(1, 2, True, False),
    naive.Kind(1, 3, True, False),
    naive.Kind(2, 2, True, False),
    naive.Kind(2, 2, False, False),
    naive.Kind(2, 2, True, True),
    naive.Kind(3, 2, False, True),
]


def random_process(kind, random, n_sequences=25):
    """Sequences of unequal length from a random unifilar machine, often sparse and with forbidden words."""
    n_states = random.integers(1, 5)
    moves = random.integers(n_states, size=(n_states, kind.n_inputs, kind.n_outputs))
    chances = random.dirichlet(np.full(kind.n_outputs, 0.6), (n_states, kind.n_inputs))
    chances = np.where(chances < 0.03, 0, chances)
    input_chances, sequences = random.dirichlet(np.full(kind.n_inputs, 2)), []
    for length in random.integers(1, 90, n_sequences):
        state, sequence = random.integers(n_states), []
        for given in random.choice(kind.n_inputs, length, p=input_chances).tolist():
            output = int(random.choice(kind.n_outputs, p=chances[state, given] / chances[state, given].sum()))
            sequence.append((given, output))
            state = moves[state, given, output]
        sequences.append(sequence)
    return sequences


def data(sequences, kind):
    inputs, outputs = ([[event[i] for event in sequence] for sequence in sequences] for i in (0, 1))
    return outputs, inputs if kind.n_inputs > 1 else None


def compiled_fit(sequences, kind, length):
    return fit(
        *data(sequences, kind),
        max_history=length,
        memoryful=kind.memoryful,
        current_input=kind.current_input,
        alphabet=range(kind.n_outputs),
        input_alphabet=range(kind.n_inputs),
    )


def as_machine(twin, kind, length):
    has_input = kind.n_inputs > 1
    edges = [
        Edge(state, event[0] if has_input else None, event[1], twin.moves[state, kind.symbol(event)], n, 0)
        for state, events in twin.counts.items()
        for event, n in events.items()
    ]
    inputs = range(kind.n_inputs) if has_input else None
    return machine_from_edges(
        edges, range(kind.n_outputs), inputs, kind.memoryful, kind.current_input, length, "g", 0.001
    )


@pytest.mark.parametrize("kind", KINDS)
def test_reconstruction_and_forecasts_equal_the_twin(kind):
    sizes = set()
    for seed in range(20):
        random = np.random.default_rng(seed)
        *training, held_out = random_process(kind, random)
        length = 1 + seed % (5 if kind.n_inputs == 1 else 3)
        machine, twin = compiled_fit(training, kind, length), naive.reconstruct(training, kind, length)
        assert machine == as_machine(twin, kind, length), seed
        for sequence in (held_out, *random_process(kind, random, 1)):  # the second holds moves never seen
            (forecast,) = machine.forecast(*data([sequence], kind))
            np.testing.assert_allclose(forecast, naive.forecasts(twin, kind, sequence), rtol=1e-9)
        sizes.add(machine.n_states)
    assert len(sizes) > 2


def test_dropping_the_transients_of_the_even_process_equals_the_twin():
    sequences = [
        [(0, output) for output in day] for day in standard.even().sample(3000, seed=0).reshape(30, -1).tolist()
    ]
    twin = naive.reconstruct(sequences, KINDS[0], 5)
    assert len(twin.counts) == 2
    assert compiled_fit(sequences, KINDS[0], 5) == as_machine(twin, KINDS[0], 5)


@pytest.mark.parametrize("seed", range(6))
def test_folds_derived_from_one_count_equal_separate_fits(seed):
    kind, random = KINDS[2], np.random.default_rng(seed)
    sequences = random_process(kind, random, 60)
    folds, coding = np.arange(60) % 3, coding_for(2, 2, "both", False)
    events = np.array([2 * given + output for sequence in sequences for given, output in sequence])
    series = series_of(events, np.cumsum([0, *map(len, sequences)]), folds)
    histories = find_histories(series, coding, 4, 3)
    fold_counts = count_by_fold(histories, series, coding, 4, 3)
    scores = reconstruction.cross_validate(histories, fold_counts, series, coding, significance("g", 0.001, 4))
    for length, fold in np.ndindex(4, 3):
        machine = compiled_fit([s for s, f in zip(sequences, folds, strict=True) if f != fold], kind, length + 1)
        separate = machine.score(*data(sequences[fold::3], kind))
        assert [score[length, fold] for score in scores] == pytest.approx(separate[:2], rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_machines_made_in_one_call_equal_those_made_singly(seed):
    random, coding, test = np.random.default_rng(seed), coding_for(2, 2, "both", False), significance("g", 0.001, 4)
    sequences = random_process(KINDS[2], random, 60)
    events = np.array([2 * given + output for sequence in sequences for given, output in sequence])
    series = series_of(events, np.cumsum([0, *map(len, sequences)]), np.arange(60) % 3)
    histories = find_histories(series, coding, 4, 3)
    counts, rest = count_by_fold(histories, series, coding, 4, 3), (series, coding, test)
    np.testing.assert_equal(
        reconstruction.reconstruct_every_length(histories, counts, *rest),
        [reconstruction.reconstruct(histories, counts, *rest, length) for length in range(1, 5)],
    )
    draws, lengths = [[0, 0, 2], [1, 1, 1], [0, 1, 2]], [4, 1, 3]
    copies = np.array([np.bincount(folds, minlength=3) for folds in draws])
    np.testing.assert_equal(
        reconstruction.reconstruct_resamples(histories, counts, *rest, copies, lengths),
        [reconstruction.reconstruct(histories, counts[i], *rest, n) for i, n in zip(draws, lengths, strict=True)],
    )


@pytest.mark.parametrize("test", ["g", "chi2", "ks"])
def test_each_test_splits_exactly_where_scipy_rejects(test):
    decisions = set()
    for ones in range(20, 75):
        table = np.array([[400.0, 250, 350], [100 - ones, ones, 50]])
        if test == "ks":
            distance = stats.ks_2samp(*(np.repeat(range(3), row.astype(int)) for row in table)).statistic
            p = stats.kstwobign.sf(distance * np.sqrt(1000 * 150 / 1150))
        else:
            p = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood" if test == "g" else 1).pvalue
        labels = python_homogenize(table, significance(test, 0.01, 3))
        assert labels[1] == (p < 0.01)
        decisions.add(labels[1])
    assert decisions == {0, 1}


@numba.njit
def _homogenize(table, coding, test):
    return homogenize(np.zeros(2, np.int32), table, coding, test)


def python_homogenize(table, test):
    return _homogenize(table, coding_for(1, 3, "output", False), test)


@pytest.mark.parametrize("kind", KINDS)
def test_counts_of_histories_equal_a_count_step_by_step(kind):
    """With runs longer than a byte can count, runs across a boundary, and a tree deeper than the count."""
    random, n_events = np.random.default_rng(0), kind.n_inputs * kind.n_outputs
    events = random.integers(n_events, size=300).repeat(random.choice([1, 1, 1, 2, 7, 600], 300))
    bounds = np.unique([0, 1, 3, *random.integers(len(events), size=20), len(events)])
    memory = "output" if kind.n_inputs == 1 else "both" if kind.memoryful else "input"
    coding = coding_for(kind.n_inputs, kind.n_outputs, memory, kind.current_input)
    series = series_of(events, bounds, np.arange(len(bounds) - 1) % 3)
    histories = find_histories(series, coding, 5, 3)
    expected, symbols = np.zeros((3, histories.level[4], n_events), int), coding.symbol_of[events].tolist()
    for fold, start, end in zip(series.fold_of, bounds, bounds[1:], strict=False):
        for t in range(start, end):
            for first in range(max(start, t - 3), t + 1):
                node = 0
                for symbol in symbols[first:t]:
                    node = histories.following[node, symbol]
                expected[fold, node, events[t]] += 1
    np.testing.assert_array_equal(count_by_fold(histories, series, coding, 3, 3), expected)


def awkward_days(name, random):
    days = np.zeros((60, 78), int)
    if name == "random":
        days[:] = random.random(days.shape) < random.random()
    elif name == "sparse":
        days.ravel()[random.integers(days.size, size=12)] = 1
    elif name == "bursts":
        for start in random.integers(days.size, size=6):
            days.ravel()[start : start + random.integers(1, 15)] = 1
    elif name == "burst until night":  # a closed class that is entered once and never left
        days.ravel()[random.integers(days.size, size=30)] = 1
        days[7, 40:] = 1
    elif name != "all zero":
        days[
            :,
            {"all one": slice(None), "first bin": slice(1), "last bin": slice(77, None), "evenings": slice(60, None)}[
                name
            ],
        ] = 1
    return days


@pytest.mark.parametrize(
    "name",
    ["random", "sparse", "bursts", "burst until night", "all zero", "all one", "first bin", "last bin", "evenings"],
)
@pytest.mark.parametrize("kind", [KINDS[0], KINDS[2], KINDS[3]])
def test_invariants(name, kind):
    for seed in range(24):
        random = np.random.default_rng(seed)
        days = awkward_days(name, random)
        mentions = awkward_days(random.choice(["sparse", "bursts", "last bin"]), random) if kind.n_inputs > 1 else None
        machine = fit(
            days, mentions, max_history=1 + seed % 6, memoryful=kind.memoryful, current_input=False, alphabet=(0, 1)
        )
        moves = {}
        for edge in machine.edges:
            symbol = kind.symbol((edge.input, edge.output))
            assert moves.setdefault((edge.state, symbol), edge.next_state) == edge.next_state
            leaving = [other for other in machine.edges if other.state == edge.state]
            assert edge.probability == pytest.approx(
                sum(e.count for e in leaving if e.output == edge.output) / sum(e.count for e in leaving)
            )
        assert all(len(naive.reachable(state, moves)) == machine.n_states for state in range(machine.n_states))
        counted = sum(edge.count for edge in machine.edges)
        assert 60 * 72 * 0.95 <= counted <= days.size
        rate = sum(edge.count for edge in machine.edges if edge.output) / counted
        assert rate == pytest.approx(days.mean(), rel=0.35, abs=0.002)
        forecasts = np.array(machine.forecast(days, mentions))
        assert 0 < forecasts.min() <= forecasts.max() < 1


def test_a_day_starts_from_the_training_occupancy_and_not_from_a_half():
    machine = fit(standard.renewal([0.5, 0.01]).sample(50_000, seed=0), max_history=2)
    assert machine.forecast([0, 0])[0, 1] == pytest.approx(0.02, abs=0.004)


def test_nothing_is_counted_across_the_end_of_a_sequence():
    assert fit(["01", "10"] * 200, max_history=1, alphabet="01").entropy_rate == 0
    assert fit("0110" * 200, max_history=1).entropy_rate > 0.9


def test_selection_rules():
    assert reconstruction.lowest(np.array([3.0, 1, 1, 2])) == 2
    clearly_worse, near, best = [2.0, 2, 2], [1.2, 0.9, 1.0], [1.0, 1, 1]
    assert reconstruction.within_one_standard_error(np.array([clearly_worse, near, best])) == 2
    assert reconstruction.within_one_standard_error(np.array([clearly_worse, [1.03, 1.03, 1.04], best])) == 3
