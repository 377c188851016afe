"""A program written against the second release: every public name, flag, setting and column that it added.

Never adapt it. It writes into the current folder, and needs Java and the `sail` extra.
"""

import contextlib
import io
import json
import math
import os
import socket
import subprocess
import sys
import time
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyspark
from pyspark.sql import SparkSession

import compmech
from compmech import standard
from compmech.cli import main

SETTINGS = {
    "input.records": "data.items",
    "columns.group": "team",
    "calendar.time_zone": "UTC",
    "calendar.start": "2024-01-01",
    "calendar.end": "2024-01-28",
    "models.fit": ["seasonal", "self", "social", "self_social", "combined", "timing"],
    "reconstruction.method": "auto",
    "selection.max_history": 2,
    "checks.enabled": True,
    "checks.resamples": 2,
}
COLUMNS = {
    "users": "user_id group",
    "machines": "user_id model method has_memory stability placebo_architecture",
    "drivers": "user_id driver p_value q_value placebo_significant inhibits",
    "timing": "user_id active_minutes log_loss constant_log_loss burst_minutes response_minutes fit_p burst_curve "
    "response_curve",
    "attribution": "user_id driver share low high",
    "cohort": "group driver measure estimate low high users minutes",
    "contrasts": "group other driver measure estimate low high",
}
SOURCES = {"background", "self", "social"}
WHEN, SECONDS, DAY = "2024-01-01T09:00:00Z", 1_704_099_600, 86_400


def command(line, *more):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*line.split(), *more]) == 0, line
    return out.getvalue()


def has(thing, names):
    for name in names.split():
        getattr(thing, name)


def machines():
    data = standard.even().sample(5000, seed=0)
    machine = compmech.fit(data, method="auto")
    assert machine.n_states == 2
    assert machine.method in ("cssr", "search")
    assert compmech.fit(data, method="cssr", max_history=4).method == "cssr"
    assert compmech.Machine.from_json(machine.to_json()).method == machine.method
    assert (standard.golden_mean().markov_order, machine.markov_order) == (1, math.inf)
    assert standard.periodic("0011").block_entropies(max_length=3).tolist() == [0, 1, 2, 2]
    assert "tikzpicture" in machine.to_tikz()
    intervals = compmech.bootstrap(machine, replicates=5)
    assert "entropy_rate" in intervals
    assert isinstance(intervals.caveat, str)
    assert compmech.evidence(machine=machine, outputs=data, prior=0.5) > compmech.evidence(standard.bernoulli(), data)

    runs = standard.renewal([0.6, 0.3, 0.05]).sample(20_000, seed=0)
    families = compmech.architectures(outputs=runs, max_order=4)
    assert families.best == families.machine.architecture == "renewal"
    assert math.isclose(sum(families.probabilities.values()), 1)
    _architecture, _zeros, _ones, _probability, _log_evidence = families.members[0]
    has(families.members[0], "architecture zeros ones probability log_evidence")

    inputs = standard.bernoulli(0.1).sample(20_000, seed=1)
    outputs = standard.mention_renewal([0.6, 0.3, 0.05]).sample(inputs=inputs, seed=2)
    assert compmech.architectures(outputs, inputs=inputs).best == "renewal"
    assert compmech.evidence(compmech.fit(outputs, inputs, max_history=2), outputs, inputs=inputs) < 0
    assert compmech.transfer_entropy(outputs=outputs, inputs=inputs, current_input=True, max_history=2) > 0.05

    Path("runs.txt").write_text("".join(map(str, runs)))
    printed = json.loads(command("infer runs.txt --method auto --architectures --bootstrap 2 --json --tikz m.tex"))
    assert printed.keys() >= {"method", "markov_order", "caveat"}
    assert max(printed["architectures"], key=printed["architectures"].get) == "renewal"
    assert "tikzpicture" in Path("m.tex").read_text()
    assert "CSSR" in command("infer runs.txt --method cssr --architectures").splitlines()[0]


def an_author(random, n_answers):
    """The times of their posts and of 60 mentions, of which the first `n_answers` are answered within minutes."""
    own, mentions = SECONDS + DAY * random.integers(28, size=(2, 60)) + random.integers(12 * 3600, size=(2, 60))
    return np.append(own, mentions[:n_answers] + random.integers(60, 600, n_answers)), mentions


def one_author():
    posts, mentions = an_author(np.random.default_rng(0), 60)
    timing = compmech.study_times(
        posts=posts, mentions=mentions, time_zone="Europe/Berlin", settings={"drivers.confidence": 0.9}
    )
    _shares, _active_minutes, _burst_minutes, _response_minutes, _fit_p, _log_loss, _constant_log_loss = timing
    has(timing, "shares active_minutes burst_minutes response_minutes fit_p log_loss constant_log_loss")
    assert timing.shares.keys() == SOURCES
    share, low, high = timing.shares["social"]
    has(timing.shares["social"], "share low high")
    assert 0.2 < low <= share <= high < 0.8
    assert 1 < timing.response_minutes < 15
    alone = compmech.study_times([WHEN, datetime(2024, 1, 2, 10, tzinfo=UTC), SECONDS + 2 * DAY])
    assert alone.active_minutes == 3
    assert math.isclose(sum(source.share for source in alone.shares.values()), 1)

    days = pd.date_range("2024-01-03", periods=28)
    active, mentioned = (pd.DataFrame(bins, days) for bins in np.random.default_rng(0).random((2, 28, 78)) < 0.1)
    found = compmech.study_user(active, mentioned, settings=SETTINGS)
    assert found == compmech.study_user(
        active.to_numpy(), mentioned.to_numpy(), weekdays=days.weekday, settings=SETTINGS
    )
    for model in ("self", "social", "self_social"):
        _has_memory, _stability, _placebo_architecture = found.checks[model]
        has(found.checks[model], "has_memory stability placebo_architecture")
    for driver in ("clock", "self", "social", "level"):
        _gain, _low, _high, _significant = found.drivers[driver]
        has(found.drivers[driver], "p_value q_value placebo_significant inhibits")
    assert found.responses.keys() >= {"recent_days", "recent_weeks", "posts_today", "mentions_today"}
    assert not compmech.study_user(active, settings={"checks.enabled": False}).checks


def formats():
    """One post in each."""
    tweet = {"rest_id": "9", "legacy": {"created_at": "Mon Jan 01 09:00:00 +0000 2024", "full_text": ""}}
    note = {"type": "Create", "actor": "https://a.example/users/ann", "published": WHEN, "object": {}}
    chat, person = (
        {"participants": [{"name": "Ann"}]},
        {"id": "1", "name": "ann", "discriminator": "0000", "isBot": False},
    )
    logs = {
        "slack": [{"type": "message", "ts": f"{SECONDS}.000100", "user": "U1", "text": ""}],
        "discord": {"messages": [{"type": "Default", "timestamp": WHEN, "content": "", "author": person}]},
        "telegram": {
            "messages": [
                {
                    "id": 1,
                    "type": "message",
                    "date": WHEN[:-1],
                    "date_unixtime": str(SECONDS),
                    "from_id": "user1",
                    "text": "",
                }
            ]
        },
        "messenger": chat | {"messages": [{"sender_name": "Ann", "content": "hi", "timestamp_ms": 1000 * SECONDS}]},
        "messenger_encrypted": {
            "participants": ["Ann"],
            "threadName": "Ann_1",
            "messages": [{"senderName": "Ann", "text": "hi", "timestamp": 1000 * SECONDS, "isUnsent": False}],
        },
        "mastodon_outbox": {"type": "OrderedCollection", "orderedItems": [note]},
        "x_graphql": tweet | {"core": {"user_results": {"result": {"rest_id": "1", "core": {"screen_name": "ann"}}}}},
        "whatsapp": "2024-01-01, 09:00 - Ann: hi\n",
        "mbox": "From ann@x.org\nFrom: ann@x.org\nDate: Mon, 1 Jan 2024 09:00:00 +0000\nMessage-ID: <1@x>\n\nhi\n",
    }
    for name, log in logs.items():
        with zipfile.ZipFile(f"{name}.zip", "w") as archive:
            archive.writestr("log", log if isinstance(log, str) else json.dumps(log))
            archive.writestr("photo.jpg", "")
        found = json.loads(command(f"inspect {name}.zip --json --engine sail --set input.format={name}"))
        assert (found["format"], found["posts"], found["first"], found["reached"]) == (name, 1, WHEN, 0), found
        assert len(found["skipped_files"]) == 1
        assert list(found["skipped_because"]) == found["skipped_files"]


def write_logs():
    """Two teams of ten. One answers every mention, and the other none."""
    random, posts, mentions = np.random.default_rng(1), [], []
    teams = {f"{team}{number}": team for team in ("keen", "aloof") for number in range(10)}
    for author, team in teams.items():
        for log, times in zip((posts, mentions), an_author(random, 60 if team == "keen" else 0), strict=True):
            log += [{"user_id": author, "timestamp": int(moment)} for moment in times]
    Path("logs").mkdir()
    Path("logs/README.md").write_text("No log.")
    Path("logs/posts.json").write_text(json.dumps({"data": {"items": posts}}))
    Path("mentions.json").write_text(json.dumps({"data": {"items": mentions}}))
    Path("users.csv").write_text("user_id,team\n" + "".join(f"{author},{team}\n" for author, team in teams.items()))
    Path("study.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in SETTINGS.items()))
    return pd.DataFrame(posts), pd.DataFrame(mentions), pd.read_csv("users.csv")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def connect_server():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings = f"connect.grpc.binding.address=127.0.0.1 connect.grpc.binding.port={port} ui.enabled=false"
    arguments = [Path(pyspark.__file__).with_name("bin") / "spark-submit", "--master", "local[1]"]
    for setting in (*settings.split(), "sql.shuffle.partitions=1"):
        arguments += ["--conf", f"spark.{setting}"]
    arguments += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"]
    ours = {"SPARK_HOME": pyspark.__path__[0], "PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    with (
        open("server.log", "wb") as log,
        subprocess.Popen(arguments, env=os.environ | ours, stdout=log, stderr=log) as server,
    ):
        try:
            while not is_listening(port):
                assert server.poll() is None, Path("server.log").read_text()
                time.sleep(0.2)
            yield f"sc://127.0.0.1:{port}"
        finally:
            server.terminate()


def stored_tables():
    tables = {name: compmech.read_table("results", name)[columns.split()] for name, columns in COLUMNS.items()}
    cohort = tables["cohort"].set_index(["group", "driver", "measure"])
    assert cohort.loc[("keen", "social", "share"), "low"] > 0.3
    assert cohort.loc[("aloof", "social", "share"), "high"] < 0.1
    assert 1 < cohort.loc[("keen", "social", "share"), "minutes"] < 15
    assert cohort.loc[("all", "background", "share"), "users"] == 20
    assert all(0 <= cohort.loc[("all", driver, "prevalence"), "estimate"] <= 1 for driver in ("self", "social"))
    (gap,) = tables["contrasts"].query("driver == 'social' and measure == 'share'").itertuples()
    assert {gap.group, gap.other} == {"keen", "aloof"}
    assert gap.low > 0 if gap.group == "keen" else gap.high < 0
    assert set(tables["attribution"]["driver"]) == SOURCES
    assert np.allclose(tables["attribution"].groupby("user_id")["share"].sum(), 1)
    assert len(tables["timing"].set_index("user_id").loc["keen0", "response_curve"]) == 12
    assert set(tables["users"]["group"]) == {"keen", "aloof"}
    assert set(tables["drivers"]["driver"]) == {"clock", "self", "social", "level"}
    assert tables["machines"].notna().all(axis=None)
    assert compmech.load_machine("results", "keen0", "social").method in ("cssr", "search")
    return tables


def manifest():
    run_id = Path("results/LATEST").read_text().strip()
    return json.loads(Path(f"results/runs/{run_id}/manifest.json").read_text())


def a_cohort():
    command("simulate --users 2 --weeks 2 --output simulated")
    assert pd.read_csv("simulated/truth.csv")["level"].dtype == bool

    frames = write_logs()
    run = "run --tweets logs --mentions mentions.json --users users.csv --output results --config study.toml"
    command(run, "--engine", "sail", "--cores", "1")
    tables, first = stored_tables(), manifest()
    assert set(first["tables"]) >= COLUMNS.keys()
    assert "tzdata" in first["versions"]
    assert first["skipped_files"][0].keys() >= {"path", "reason"}
    assert first["inputs"][0].keys() >= {"rows", "reader", "warnings", "skipped"}
    assert first["counts"]["mentions"] >= first["counts"]["reached"] > 1000
    assert first["counts"].keys() >= {"placebo_architectures", "with_memory", "stable", "placebo_drivers"}
    assert first["counts"].keys() >= {"inhibiting", "cohort"}
    command(run, "--engine", "spark")
    assert manifest() == first  # there was nothing new
    assert Path(command("report results").strip()).exists()

    with connect_server() as remote:
        command(run, "--remote", remote, "--set", "checks.enabled=false", "--set", "models.fit=self")
        spark = SparkSession.builder.remote(remote).create()
        settings = SETTINGS | {"input.records": [], "models.fit": ["timing"]}
        studied = compmech.study(*map(spark.createDataFrame, frames), settings=settings)
        for name in ("timing", "attribution", "cohort", "contrasts"):
            assert studied[name].select(COLUMNS[name].split()).count() == len(tables[name])
        spark.stop()
    assert manifest()["counts"]["changed"].keys() >= {"real_architecture", "real_drivers"}
    assert compmech.read_table("results", "machines")["stability"].isna().tolist() == [True] * 20
    assert "real" in compmech.changes("results").columns


if __name__ == "__main__":
    machines()
    one_author()
    formats()
    a_cohort()
