"""Processes whose machines and measures are known."""

import itertools
import math

import numpy as np
import pytest

from benchmarks.public_logs import DATA
from compmech import fit, standard, transfer_entropy

RANDOM_INSERTION = standard.from_transitions(
    [("A", 0, "B", 0.5), ("A", 1, "C", 0.5), ("B", 0, "C", 0.5), ("B", 1, "C", 0.5), ("C", 1, "A", 1)]
)
RANDOM_RANDOM_XOR = standard.from_transitions(
    [("start", bit, ("first", bit), 0.5) for bit in (0, 1)]
    + [(("first", one), bit, ("xor", one ^ bit), 0.5) for one in (0, 1) for bit in (0, 1)]
    + [(("xor", bit), bit, "start", 1) for bit in (0, 1)]
)
THREE_SYMBOLS = standard.from_transitions(
    [
        ("A", "a", "A", 0.5),
        ("A", "b", "B", 0.5),
        ("B", "b", "C", 0.3),
        ("B", "c", "A", 0.7),
        ("C", "b", "A", 0.6),
        ("C", "a", "B", 0.4),
    ]
)
H_THIRD = math.log2(3) - 2 / 3


@pytest.mark.public_data
@pytest.mark.parametrize(
    ("given", "output", "n_states", "entropy_rate", "complexity"),
    [
        (None, "coinflip", 1, 1, 0),
        (None, "golden-mean", 2, 2 / 3, 0.918),
        (None, "even", 2, 2 / 3, 0.918),
        (None, "period4", 4, 0, 2),
        ("Xt_z-channel", "Yt_z-channel", 1, 0.5, 0),
        ("Xt_delay-channel", "Yt_delay-channel", 2, 0, 1),
        ("coinflip", "coinflip-excite_w_refrac", 3, None, None),
    ],
)
@pytest.mark.parametrize("length", [4, None])
def test_published_sequences(given, output, n_states, entropy_rate, complexity, length):
    outputs, inputs = (
        name and (DATA / "sequences" / f"{name}.dat").read_text().strip()[:100_000] for name in (output, given)
    )
    machine = fit(outputs, inputs, max_history=length)
    assert machine.n_states == n_states
    if entropy_rate is None:
        chances = {(e.state, e.input): 0 for e in machine.edges} | {
            (e.state, e.input): e.probability for e in machine.edges if e.output == "1"
        }
        assert {round(chance * 20) / 20 for chance in chances.values()} == {0, 0.1, 0.95}
    else:
        assert (machine.entropy_rate, machine.statistical_complexity) == pytest.approx(
            (entropy_rate, complexity), abs=0.02
        )


@pytest.mark.parametrize(
    "truth", [standard.even(), standard.even(0.8), RANDOM_INSERTION, RANDOM_RANDOM_XOR, THREE_SYMBOLS], ids=repr
)
@pytest.mark.parametrize(
    "options", [{}, {"max_history": 8}, {"method": "cssr", "select": "cv"}, {"method": "cssr", "test": "chi2"}], ids=str
)
def test_processes_that_are_not_markov_or_not_binary(truth, options):
    machine = fit(truth.sample(200_000, seed=1), **options)
    assert machine.shape == truth.shape
    assert machine.excess_entropy == pytest.approx(truth.excess_entropy, abs=0.02)
    assert fit(machine.sample(200_000, seed=2), **options).shape == machine.shape


def test_odd_random_channel():
    """It copies its input, except after an odd number of 1s in a row, when it tosses a coin."""
    random = np.random.default_rng(0)
    inputs, outputs = random.integers(2, size=(2, 100_000))
    odd = False
    for t, given in enumerate(inputs):
        outputs[t], odd = outputs[t] if odd else given, bool(given) and not odd
    for memoryful in (True, False):
        machine = fit(outputs, inputs, memoryful=memoryful)
        assert machine.n_states == 2
        assert fit(machine.sample(inputs=inputs, seed=1), inputs, memoryful=memoryful).shape == machine.shape


def test_a_transducer_restricted_to_the_past_cannot_see_a_copy():
    coin = np.random.default_rng(0).integers(2, size=5000)
    assert fit(coin, coin).entropy_rate == 0
    assert fit(coin, coin, current_input=False).entropy_rate == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("machine", "excess"),
    [
        (standard.bernoulli(0.3), 0),
        (standard.golden_mean(), H_THIRD - 2 / 3),  # Markov: H[X] less the entropy rate
        (standard.even(), H_THIRD),  # these three have no crypticity
        (standard.periodic("00111"), math.log2(5)),
        (RANDOM_RANDOM_XOR, math.log2(3) + 2 / 3),
        # Cμ less χ = (1 - pq) / (p + 2) H((1 - p) / (1 - pq)), at p = q = 1/2 (Crutchfield, Ellison and Mahoney)
        (RANDOM_INSERTION, math.log2(5) - 0.8 - 0.3 * H_THIRD),
    ],
)
def test_excess_entropy_matches_closed_forms(machine, excess):
    assert machine.excess_entropy == pytest.approx(excess, abs=1e-7)
    assert machine.crypticity == pytest.approx(machine.statistical_complexity - excess, abs=1e-7)


@pytest.mark.parametrize(
    ("machine", "architecture", "order"),
    [
        (standard.bernoulli(), "bernoulli", 0),
        (standard.golden_mean(), "two_state", 1),
        (standard.even(), "reverse_renewal", 1),
        (standard.periodic("0011"), "alternating_renewal", 1),
        (standard.renewal([0.5, 0.3, 0.1]), "renewal", 1),
        (standard.reverse_renewal([0.1, 0.3, 0.5]), "reverse_renewal", 1),
        (standard.alternating_renewal([0.2, 0.1], [0.4, 0.6]), "alternating_renewal", 1),
        (standard.mention_renewal([0.4, 0.1]), "two_state", 1),
        (standard.three_state(0.1, 0.2, 0.3), "three_state", 1),
        (standard.periodic("00010111"), "higher_order", 2),
        (RANDOM_RANDOM_XOR, "other", None),
    ],
)
def test_architecture(machine, architecture, order):
    assert (machine.architecture, machine.renewal_order) == (architecture, order)


@pytest.mark.parametrize(
    ("machine", "order"),
    [
        (standard.bernoulli(), 0),
        (standard.golden_mean(), 1),
        (standard.renewal([0.5, 0.4, 0.3, 0.1]), 3),
        (standard.periodic("00010111"), 3),
        (standard.three_state(0.1, 0.2, 0.3), 1),
        (standard.even(), math.inf),
        (RANDOM_RANDOM_XOR, math.inf),
    ],
)
def test_markov_order(machine, order):
    assert machine.markov_order == order


@pytest.mark.parametrize("machine", [standard.bernoulli(0.3), standard.even(0.7), RANDOM_INSERTION, THREE_SYMBOLS])
def test_block_entropies_equal_a_sum_over_all_words(machine):
    moves = {(edge.state, edge.output): edge for edge in machine.edges}

    def chance(state, word):
        edge = moves.get((state, word[0])) if word else None
        return edge.probability * chance(edge.next_state, word[1:]) if edge else float(not word)

    for length, value in enumerate(machine.block_entropies(6)):
        chances = [
            sum(share * chance(state, word) for state, share in enumerate(machine.stationary_distribution))
            for word in itertools.product(machine.alphabet, repeat=length)
        ]
        assert value == pytest.approx(-sum(p * math.log2(p) for p in chances if p), abs=1e-9)


def test_excess_entropy_from_a_sample_of_beliefs_is_close():
    """Parity never synchronizes, but in the end the future reveals the state, so there is no crypticity."""
    parity = standard.from_transitions([(0, 0, 0, 0.7), (0, 1, 1, 0.3), (1, 0, 1, 0.4), (1, 1, 0, 0.6)])
    three = standard.from_transitions(
        (state, bit, (state + 1) % 3 if bit else (1, 0, 2)[state], p if bit else 1 - p)
        for state, p in enumerate((0.2, 0.5, 0.8))
        for bit in (0, 1)
    )
    for machine in (parity, three):
        assert machine.excess_entropy == pytest.approx(machine.statistical_complexity, abs=0.002)


def test_transfer_entropy_of_a_noisy_delay():
    random = np.random.default_rng(0)
    inputs = standard.golden_mean().sample(30_000, seed=random)
    coin = random.integers(2, size=30_000)
    noisy = np.roll(coin, 2) ^ (random.random(30_000) < 1 / 3)
    assert transfer_entropy(noisy, coin) == pytest.approx(1 - H_THIRD, abs=0.01)
    assert transfer_entropy(coin, noisy) < 0.001
    assert transfer_entropy(inputs, inputs) < 0.001  # its past says nothing that the output's own does not
    assert transfer_entropy(inputs, inputs, current_input=True) == pytest.approx(2 / 3, abs=0.01)
