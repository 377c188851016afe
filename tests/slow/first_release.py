"""A program written against the first release: every public name, flag, setting and column. Never adapt it.

It writes into the current folder.
"""

import contextlib
import io
import json
from pathlib import Path

import numpy as np
from pyspark.sql import SparkSession

import compmech
from compmech import standard
from compmech.cli import main

SETTINGS = {
    "input.format": "table",
    "input.time_zone": "UTC",
    "input.date_order": "dmy",
    "input.encoding": "utf-8",
    "input.delimiter": ",",
    "input.max_record_size": 100_000,
    "input.max_rejected_share": 0.01,
    "columns.user_id": "user_id",
    "columns.handle": [],
    "columns.timestamp": ["when", "timestamp"],
    "columns.mentions": [],
    "columns.text": [],
    "columns.mentioned": "user_id",
    "columns.time_zone": "time_zone",
    "calendar.time_zone": "infer",
    "calendar.start": "2024-01-01",
    "calendar.end": "2024-02-25",
    "calendar.weeks": 8,
    "calendar.outages": [["2024-01-10T06:00Z", "2024-01-10T18:00Z"]],
    "calendar.bin_minutes": 10,
    "calendar.day_start": "09:00",
    "calendar.day_end": "22:00",
    "calendar.train_share": 0.6,
    "models.fit": ["seasonal", "self", "social", "self_social", "combined"],
    "models.min_active_bins": 5,
    "models.max_failed_share": 0.0,
    "reconstruction.test": "chi2",
    "reconstruction.alpha": 0.01,
    "selection.criterion": "log_loss",
    "selection.max_history": 3,
    "selection.folds": 4,
    "selection.seed": 1,
    "seasonal.solver": "irls",
    "seasonal.splines_per_day": 4,
    "drivers.confidence": 0.9,
    "output.keep_runs": 2,
    "output.report": False,
    "output.lock_timeout": 60,
}
COLUMNS = {
    "users": "user_id handle status reason time_zone time_zone_source train_days test_days active_bins mentioned_bins "
    "starts_late ends_early",
    "scores": "user_id model etv score log_loss brier",
    "machines": "user_id model history_length n_states architecture renewal_order shape topological_complexity "
    "statistical_complexity entropy_rate",
    "transitions": "user_id model state input output next_state count probability",
    "cross_validation": "user_id model history_length etv log_loss fold_etv fold_log_loss",
    "seasonality": "user_id smoothing edf converged probabilities",
    "responses": "user_id term level value label odds_ratio",
    "drivers": "user_id driver gain low high significant",
    "activity": "user_id handle time_zone time_zone_source skipped_days first_test_day active mentioned",
    "volume": "date active_bins in_outage",
    "rejected": "file reason raw",
}


def command(line, *more):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*line.split(), *more]) == 0, line
    return out.getvalue()


def has(thing, names):
    for name in names.split():
        getattr(thing, name)


def machines():
    built = [
        standard.bernoulli(p=0.3),
        standard.golden_mean(p=0.5),
        standard.even(p=0.5),
        standard.periodic(word="011"),
        standard.renewal(probabilities=[0.5, 0.1]),
        standard.reverse_renewal(probabilities=[0.1, 0.5]),
        standard.alternating_renewal(after_zeros=[0.3, 0.1], after_ones=[0.5, 0.7]),
        standard.mention_renewal(probabilities=[0.5, 0.1], input_rate=0.1),
        standard.three_state(quiet=0.02, active=0.3, mentioned=0.6, input_rate=0.1),
        standard.from_transitions(transitions=[("a", 0, "a", 0.5), ("a", 1, "a", 0.5)]),
    ]
    assert [machine.n_states for machine in built] == [1, 2, 2, 3, 2, 2, 4, 2, 3, 1]

    data = standard.even().sample(length=10_000, seed=0)
    machine = compmech.fit(outputs=data, max_history=4, select="bic", test="g", alpha=0.001, alphabet=[0, 1])
    assert machine.n_states == 2
    has(machine, "edges stationary_distribution alphabet input_alphabet history_length memoryful current_input test")
    has(machine, "alpha architecture renewal_order shape topological_complexity statistical_complexity entropy_rate")
    has(machine, "excess_entropy crypticity")
    _state, _input, _output, _next_state, _count, _probability = machine.edges[0]
    has(machine.edges[0], "state input output next_state count probability")
    _etv, _log_loss, _brier = scores = machine.score(outputs=data[:50])
    has(scores, "etv log_loss brier")
    assert len(machine.forecast(outputs=data[:50])) == len(machine.states(outputs=data[:50])) == 50
    assert compmech.Machine.from_json(text=machine.to_json()) == machine
    assert "digraph" in machine.to_dot()
    assert "<svg" in machine.to_svg()
    low, high = compmech.bootstrap(machine=machine, replicates=5, confidence=0.9, seed=1)["entropy_rate"]
    assert low <= high

    inputs = standard.bernoulli(0.1).sample(20_000, seed=1)
    outputs = standard.three_state(0.02, 0.3, 0.6).sample(inputs=inputs, seed=2)
    options = {"memoryful": True, "current_input": False, "input_alphabet": [0, 1], "select": "cv", "max_history": 2}
    transducer = compmech.fit(outputs, inputs=inputs, **options)
    for method in (transducer.forecast, transducer.states, transducer.score):
        method(outputs, inputs=inputs)
    compmech.bootstrap(transducer, inputs=inputs, replicates=2)
    assert issubclass(compmech.InputError, ValueError)
    assert issubclass(compmech.RunError, RuntimeError)

    for name, symbols in (("in", inputs), ("out", outputs), ("alphabet", [0, 1])):
        Path(f"{name}.txt").write_text("".join(map(str, symbols)))
    printed = command(
        "infer out.txt --input in.txt --past-only --memoryless --max-history 2 --select bic --test ks --alpha 0.01 "
        "--alphabet alphabet.txt --bootstrap 2 --json --dot m.dot --picture m.svg --states states.txt"
    )
    assert not compmech.Machine.from_json(printed).memoryful
    assert all(Path(name).stat().st_size for name in ("m.dot", "m.svg", "states.txt"))


def one_user():
    active, mentioned = np.random.default_rng(0).random((2, 56, 78)) < 0.1
    found = compmech.study_user(
        active=active, mentioned=mentioned, weekdays=np.arange(56) % 7, user_id="a", settings=SETTINGS
    )
    assert found.status == "fitted"
    assert found.scores["self"].keys() >= {"etv", "score", "log_loss", "brier"}
    assert found.machines.keys() == found.cross_validation.keys() == {"self", "social", "self_social"}
    assert found.forecasts["combined"].shape == (23, 78)
    assert found.responses["since_post"].keys() >= {"value", "label", "odds_ratio"}
    _probabilities, _smoothing, _edf, _converged = found.seasonality
    has(found.seasonality, "probabilities smoothing edf converged")
    for driver in ("clock", "self", "social"):
        _gain, _low, _high, _significant = found.drivers[driver]
        has(found.drivers[driver], "gain low high significant")


def a_cohort(spark):
    command("simulate --users 12 --weeks 8 --seed 1 --format csv --output logs")
    Path("study.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in SETTINGS.items()))
    inspected = json.loads(command("inspect logs/tweets.csv --json --config study.toml --set input.format=auto"))
    assert inspected.keys() >= {"format", "posts", "authors", "mentions", "first", "last", "events", "records"}
    assert inspected.keys() >= {"ignored", "rejected", "rejects", "layouts", "warnings"}

    run = "run --tweets logs/tweets.csv --mentions logs/mentions.csv --users logs/users.csv --output results"
    command(run, "--config", "study.toml", "--cores", "2", "--memory", "2g")
    first = Path("results/LATEST").read_text().strip()
    command(run, "--config", "study.toml", "--rebuild", "--set", "selection.seed=2")
    second = Path("results/LATEST").read_text().strip()
    stored = json.loads(Path(f"results/runs/{second}/manifest.json").read_text())
    assert stored["counts"]["used"] > 0
    assert stored.keys() >= {"format_version", "settings", "versions", "calendar", "warnings", "timings", "inputs"}
    changed = compmech.changes(output="results", since=first, run=second)
    assert set(changed.columns) >= {"user_id", "what", "name", "before", "after"}

    user = compmech.read_table("results", "machines")["user_id"].iloc[0]
    assert compmech.load_machine(output=Path("results"), user=user, model="self", run=first).n_states >= 1
    assert Path(command("report results --output pages --figures pdf").strip()).exists()
    assert Path(command(f"show results {user} --output pages --figures svg").strip()).exists()

    frames = {log: spark.read.csv(f"logs/{log}.csv", header=True) for log in ("tweets", "mentions", "users")}
    tables = compmech.study(**frames, settings=SETTINGS)
    for name, columns in COLUMNS.items():
        table = compmech.read_table(output="results", table=name, run=first)[columns.split()]
        assert tables[name].select(columns.split()).count() == len(table)


if __name__ == "__main__":
    assert compmech.__version__
    with contextlib.suppress(SystemExit):
        main(["--version"])
    machines()
    one_user()
    local = {"spark.sql.shuffle.partitions": 2, "spark.ui.enabled": False, "spark.driver.memory": "2g"}
    a_cohort(SparkSession.builder.master("local[2]").config(map=local).getOrCreate())
