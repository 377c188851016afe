"""The library's surface: forms of input, the Machine value, drawings, and refusals."""

import dataclasses
import pickle
import random
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from compmech import InputError, Machine, bootstrap, fit, standard

SAMPLE = standard.renewal([0.6, 0.3, 0.05]).sample(20_000, seed=0)


@pytest.mark.parametrize(
    "form",
    [
        list,
        pd.Series,
        lambda s: s.astype(bool),
        lambda s: s.astype(float),
        lambda s: "".join(map(str, s)),
        lambda s: [s],
        lambda s: s[:, None],
        lambda s: iter(s.tolist()),
    ],
)
def test_every_form_of_sequence_gives_the_same_machine(form):
    assert [edge[3:] for edge in fit(form(SAMPLE)).edges] == [edge[3:] for edge in fit(SAMPLE).edges]


def test_words_are_symbols_and_long_strings_are_sequences():
    assert fit(["sun", "rain", "rain"] * 50).alphabet == ("rain", "sun")
    assert fit(["ab" * 40, "ba" * 31] * 5).alphabet == ("a", "b")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (SAMPLE.reshape(-1, 2), "give one column"),
        ("01" * 200 + "\n", "only at one end"),
        (("0" * 11 + "1") * 200, "longer max_history"),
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


def test_symbols_stay_text_in_drawings():
    nasty = ['a"b', "<script>", "$x$\\"]
    machine = standard.periodic(nasty)
    assert all(label in machine.to_dot() for label in ('"a\\"b: 1"', '"$x$\\\\: 1"'))
    texts = {
        text.text for text in ElementTree.fromstring(machine._repr_svg_()).iter("{http://www.w3.org/2000/svg}text")
    }
    assert {f"{symbol}: 1" for symbol in nasty} <= texts


def test_a_large_machine_is_summarized():
    svg = standard.renewal(np.linspace(0.3, 0.01, 100)).to_svg()
    assert "most occupied of 100 states" in svg
    assert svg.count("<text") < 30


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
        (lambda: fit([0, np.nan]), "real values"),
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
