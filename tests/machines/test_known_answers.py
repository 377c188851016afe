"""Processes whose machines and measures are known."""

import math

import numpy as np
import pytest

from benchmarks.public_logs import DATA
from compmech import bootstrap, fit, standard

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
@pytest.mark.parametrize("options", [{}, {"max_history": 8}, {"select": "cv"}, {"test": "chi2"}], ids=str)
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


def test_bootstrap_intervals_cover_the_truth_and_narrow_with_data():
    truth = standard.renewal([0.6, 0.1])
    intervals = [
        bootstrap(fit(truth.sample(2000, seed=seed), max_history=1), replicates=100, seed=seed) for seed in range(30)
    ]
    for name in ("entropy_rate", "statistical_complexity", "excess_entropy"):
        assert sum(low <= getattr(truth, name) <= high for low, high in (each[name] for each in intervals)) >= 25
    longer = bootstrap(fit(truth.sample(50_000, seed=0), max_history=1), replicates=100)
    assert 3 < np.ptp(intervals[0]["entropy_rate"]) / np.ptp(longer["entropy_rate"]) < 8
