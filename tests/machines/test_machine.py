"""The library's surface: forms of input, the Machine value, drawings, and refusals."""

import dataclasses
import pickle
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from compmech import InputError, Machine, bootstrap, fit, standard

SAMPLE = standard.renewal([0.6, 0.3, 0.05]).sample(20_000, seed=0)
TIMES = pd.date_range("2024-01-01", periods=50, freq="7h")


@pytest.mark.parametrize(
    "form",
    [
        list,
        pd.Series,
        pd.DataFrame,
        np.ma.array,
        lambda s: s + 1_700_000_000,
        lambda s: s.astype(bool),
        lambda s: s.astype(float),
        lambda s: "".join(map(str, s)),
        lambda s: [s],
        lambda s: s[:, None],
        lambda s: iter(s.tolist()),
    ],
)
def test_every_form_of_sequence_gives_the_same_machine(form):
    machine, expected = fit(form(SAMPLE), method="cssr"), fit(SAMPLE, method="cssr")
    assert [edge[3:] for edge in machine.edges] == [edge[3:] for edge in expected.edges]


def test_words_are_symbols_and_long_strings_are_sequences():
    assert fit(["sun", "rain", "rain"] * 50).alphabet == ("rain", "sun")
    assert fit(["ab" * 40, "ba" * 31] * 5).alphabet == ("a", "b")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (SAMPLE.reshape(-1, 2), "give one column"),
        ("01" * 200 + "\n", "only at one end"),
    ],
)
def test_likely_mistakes_get_a_warning(data, message):
    with pytest.warns(UserWarning, match=message):
        fit(data)


def test_states_and_scores():
    machine = standard.even()
    states = machine.states(["1101", "0"])
    assert [series.tolist() for series in states] == [[-1, -1, -1, 0], [-1]]
    assert machine.score("0110") == pytest.approx(((2 / 3 + 1) / 4, (np.log2(3) + 2) / 4, (4 / 9 + 0.5) / 4))
    assert machine.score("010").log_loss == np.inf


def test_a_machine_is_an_immutable_value():
    machine = fit(SAMPLE, np.roll(SAMPLE, 5), memoryful=False)
    for copy in (Machine.from_json(machine.to_json()), pickle.loads(pickle.dumps(machine))):
        assert (copy, hash(copy), copy.edges, copy.entropy_rate) == (
            machine,
            hash(machine),
            machine.edges,
            machine.entropy_rate,
        )
    assert machine != fit(SAMPLE)
    with pytest.raises(dataclasses.FrozenInstanceError):
        machine.alphabet = ()
    machine.stationary_distribution[:] = 0
    assert machine.stationary_distribution.sum() == pytest.approx(1)


def test_shape_ignores_names_and_probabilities_but_not_labels():
    edges = [("A", 0, "B", 0.2), ("A", 1, "C", 0.8), ("B", 0, "C", 0.5), ("B", 1, "A", 0.5), ("C", 1, "A", 1)]
    shapes = {standard.from_transitions(random.Random(seed).sample(edges, 5)).shape for seed in range(10)}
    assert len(shapes) == 1
    assert standard.from_transitions((a, 1 - x, b, p) for a, x, b, p in edges).shape not in shapes
    assert standard.even(0.1).shape == standard.even(0.9).shape != standard.golden_mean().shape


def test_json_of_the_first_release_loads_and_equals_a_new_fit():
    edge = '{{"state": {}, "input": null, "output": "{}", "next_state": {}, "count": {}, "probability": 1.0}}'
    stored = (
        '{"format": 1, "alphabet": ["0", "1"], "input_alphabet": null, "memoryful": true, "current_input": false, '
        '"history_length": 1, "test": "g", "alpha": 0.001, '
        f'"edges": [{edge.format(0, 0, 1, 49.0)}, {edge.format(1, 1, 0, 50.0)}]}}'
    )
    machine = Machine.from_json(stored)
    assert (machine, machine.method, machine.to_json()) == (fit("01" * 50), "cssr", stored)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit("0101", "010"), "3 inputs but 4 outputs"),
        (lambda: fit(["0101", "011"], ["0101"]), "1 input sequences but 2"),
        (lambda: fit("0102", alphabet="01"), r"'2' \(sequence 1, position 4\) is not in the alphabet"),
        (lambda: fit(""), "empty"),
        (lambda: fit([]), "empty"),
        (lambda: fit([[0, 1], []]), "sequence 2 is empty"),
        (lambda: fit([0.1, 0.7]), "real values.*Discretize"),
        (lambda: fit([0, np.nan]), r"missing value \(NaN\) at position 2. Split"),
        (lambda: fit({"ana": [0, 1], "bo": [1, 1]}), "dictionary"),
        (lambda: fit([{0: 1, 1: 0}]), "dictionary"),
        (lambda: fit({0, 1}), "no order"),
        (lambda: fit(pd.DataFrame({"a": SAMPLE, "b": SAMPLE})), "table of 2 columns"),
        (lambda: fit(SAMPLE, pd.DataFrame({"a": SAMPLE, "b": SAMPLE})), "input is a table"),
        (lambda: fit(np.ma.masked_equal([0, 1, 9, 1], 9)), "masked"),
        (lambda: fit([[0, 1], np.ma.masked_equal([0, 1, 9, 1], 9)]), "masked"),
        (lambda: fit(1_700_000_000 + 60 * np.arange(5)), "look like times"),
        (lambda: fit(np.arange(100.0).repeat(9)), "look like times"),
        (lambda: fit(np.random.default_rng(0).integers(10**6, size=300)), "look like times"),
        (lambda: fit(TIMES), "holds times"),
        (lambda: fit(pd.Series(TIMES.tz_localize("UTC"))), "holds times"),
        (lambda: fit(list(TIMES.date)), "holds times"),
        (lambda: fit(list(TIMES.astype(str))), "holds times"),
        (lambda: fit([str(time // 10**6) for time in TIMES.asi8]), "holds times"),
        (lambda: fit("01" * 50, method="best"), "'auto' or 'cssr'"),
        (lambda: standard.three_state(0.1, 0.2, 0.3).block_entropies(3), "transducer"),
        (lambda: fit([0, None, 1]), "none missing"),
        (lambda: fit([0, "a"]), "integers or of strings"),
        (lambda: fit(["01", "10"] * 9), "symbols or whole sequences"),
        (lambda: fit(np.arange(5000)), "5,000 distinct symbols"),
        (lambda: fit("01" * 50, max_history=33), "from 1 to 32"),
        (lambda: fit("01" * 50, test="t"), "g, chi2, ks"),
        (lambda: fit("01" * 50, alpha=2), "between 0 and 1"),
        (lambda: standard.even().forecast("012"), "not in the alphabet"),
        (lambda: standard.three_state(0.1, 0.2, 0.3).forecast("01"), "pass its inputs"),
        (lambda: standard.three_state(0.1, 0.2, 0.3).excess_entropy, "transducer"),
        (lambda: standard.from_transitions([("A", 0, "A", 0.5)]), "sum to 1"),
        (lambda: standard.from_transitions([("A", 0, "B", 1), ("B", 0, "B", 1)]), "reachable"),
        (lambda: bootstrap(standard.even()), "exact"),
        (lambda: Machine.from_json("{}"), "not JSON that"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_long_history_warns_and_costs_only_the_histories_that_occur():
    with pytest.warns(UserWarning, match="Try 1 or less"):  # 26 to the power 30 histories are possible
        machine = fit("abcdefghijklmnopqrstuvwxyz" * 100, max_history=30)
    assert machine.n_states == 26


def test_importing_and_fitting_load_neither_spark_nor_matplotlib():
    code = (
        "import sys, compmech; assert 'numba' not in sys.modules; compmech.fit('01' * 50);"
        "assert not {'pyspark', 'matplotlib', 'pandas'} & sys.modules.keys();"
        "import compmech.behavior.study; assert 'pyspark' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
