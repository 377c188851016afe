import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from compmech import Machine, standard
from tests.support import command, snapshot

EVEN = standard.even().sample(20_000, seed=0).reshape(4, -1).astype(str)


def in_a_process(*arguments, **environment):
    return subprocess.run(
        [sys.executable, "-m", "compmech", *map(str, arguments)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )


def infer(tmp_path, text, *options):
    (tmp_path / "symbols").write_text(text, newline="")
    return command("infer", tmp_path / "symbols", *options)


@pytest.mark.parametrize(
    ("between", "end"), [("", "\n"), (" ", "\r\n"), (", ", ",\n\n"), ("\n", "\n"), (".0 ", ".0\n")]
)
def test_infer_reads_symbol_files(tmp_path, between, end):
    out = infer(
        tmp_path, "\ufeff" + "".join(between.join(line) + end for line in EVEN), "--json", "--max-history", 4
    ).out
    assert (json.loads(out)["n_states"], json.loads(out)["architecture"]) == (2, "reverse_renewal")
    assert Machine.from_json(out).shape == standard.even().shape


def test_infer_writes_what_it_is_asked_for(tmp_path):
    files = {name: tmp_path / f"out.{name}" for name in ("dot", "png", "txt", "tex")}
    answer = infer(
        tmp_path,
        "0011" * 50 + "\n110",
        "--dot",
        files["dot"],
        "--tikz",
        files["tex"],
        "--picture",
        files["png"],
        "--states",
        files["txt"],
        "--bootstrap",
        5,
    )
    assert "4 states, alternating_renewal" in answer.out
    assert "95%: 2.0000 to inf" in answer.out
    assert "cannot allow for states" in answer.out
    assert files["dot"].read_text().count("->") == files["tex"].read_text().count("->") == 4
    assert files["png"].read_bytes().startswith(b"\x89PNG")
    long, short = (line.split() for line in files["txt"].read_text().splitlines())
    assert (long[:2], len(set(long[2:6])), long[2:6], len(short)) == (["?", "?"], 4, long[6:10], 3)


def test_infer_says_which_method_won_and_prints_strict_json(tmp_path):
    text = ("0" * 11 + "1") * 100
    found = infer(tmp_path, text, "--json", "--bootstrap", 3).out
    facts = json.loads(found, parse_constant=pytest.fail)
    assert (facts["n_states"], facts["markov_order"], Machine.from_json(found).method) == (12, 11, "search")
    assert facts["intervals"]["topological_complexity"][1] is None
    plain = infer(tmp_path, text, "--method", "cssr")
    assert "found by CSSR" in plain.out
    assert "still growing" in plain.err


def test_infer_weighs_the_architectures(tmp_path):
    text = "".join(standard.reverse_renewal([0.1, 0.5, 0.9]).sample(9000, seed=0).astype(str))
    assert json.loads(infer(tmp_path, text, "--json", "--architectures").out)["architectures"]["reverse_renewal"] > 0.9


def test_infer_reads_a_million_symbols_on_one_line(tmp_path):
    facts = json.loads(infer(tmp_path, "0011" * 250_000, "--json", "--max-history", 2).out)
    assert sum(edge["count"] for edge in facts["edges"]) == 999_998


def test_infer_sees_the_current_input_unless_told_not_to(tmp_path):
    options = ("".join(EVEN[0]), "--input", tmp_path / "symbols", "--json")
    assert json.loads(infer(tmp_path, *options).out)["entropy_rate"] == 0
    assert json.loads(infer(tmp_path, *options, "--past-only").out)["entropy_rate"] == pytest.approx(2 / 3, abs=0.03)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("\n", [], "empty"),
        ("0.31 0.72", [], "real values"),
        ("0.31\n0.72\n", [], "real values"),
        ("0,,1", [], "no symbol between"),
        ("value\n" + "0\n1\n" * 20, [], "Remove any heading"),
        ("-1\n1\n" * 20, [], "Cannot tell"),
        ("[0, 1, 0]", [], "Remove brackets"),
        ("0 NA 1", [], "no symbol"),
        ("0101", ["--max-history", 99], "from 1 to 32"),
        ("1700000000\n1700000960\n1700003457\n", [], "holds times"),
        ("2024-01-01 10:00\n2024-01-01 10:07\n", [], "holds times"),
        ("1700000000 1700000960 1700003457", [], "look like times"),
        ("my data\n" + "01" * 100, [], "Separate all symbols or none"),
        ("0101", ["--past-only"], "--input"),
    ],
)
def test_infer_refuses(tmp_path, text, options, message):
    answer = infer(tmp_path, text, *options)
    assert (answer.status, message in answer.err) == (2, True)


def test_a_second_infer_does_not_compile(tmp_path):
    assert "Try 5 or less" in infer(tmp_path, "01" * 50, "--max-history", 20).err
    log = in_a_process("infer", tmp_path / "symbols", NUMBA_DEBUG_CACHE="1").stdout
    assert "data loaded" in log
    assert "data saved" not in log


@pytest.mark.parametrize(("options", "message"), [([], "Spark needs Java"), (["--set", "a.b=1"], "Unknown setting")])
def test_without_java_there_is_one_message_and_settings_are_checked_first(tmp_path, options, message):
    answer = in_a_process("run", "--tweets", "x", "--output", tmp_path, *options, PATH="", JAVA_HOME="")
    assert (answer.returncode, answer.stderr.count("\n")) == (2, 1)
    assert message in answer.stderr


def test_simulate_is_seeded_and_never_overwrites_a_real_log(tmp_path):
    contents = []
    for seed in (1, 1, 2):
        assert command("simulate", "--users", 300, "--weeks", 2, "--seed", seed, "--output", tmp_path).status == 0
        contents.append(snapshot(tmp_path))
    assert contents[0] == contents[1] != contents[2]
    truth = pd.read_csv(tmp_path / "truth.csv")
    assert (truth["architecture"].nunique(), truth["time_zone"].nunique(), len(truth)) == (8, 6, 300)
    (tmp_path / "truth.csv").unlink()
    assert command("simulate", "--output", tmp_path).status == 2
