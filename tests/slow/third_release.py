"""A program written against the third release: every public name, flag, setting and column that it added.

Never adapt it. It writes into the current folder, and needs Java, Polars and the `sail` extra.
"""

import contextlib
import hmac
import io
import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from pyspark.sql import SparkSession

import compmech
from compmech.cli import main

SETTINGS = {
    "input.epoch": "unix",
    "columns.post_id": "note",
    "columns.parent_id": ["answers_note"],
    "columns.group": "team",
    "calendar.time_zone": "UTC",
    "calendar.start": "2024-01-01",
    "calendar.end": "2024-02-25",
    "calendar.event": "2024-01-29",
    "exclude.users": ["moderator"],
    "exclude.machine_like": False,
    "models.fit": ["self", "timing"],
    "selection.max_history": 2,
    "checks.enabled": False,
    "output.posts": True,
}
COLUMNS = {
    "timing": "user_id posts mentions answered replies excerpt",
    "cohort": "group driver measure estimate basis poor_fit placebo unflagged",
    "pairs": "user_id other mentions answers delay_minutes",
    "posts": "post_id user_id timestamp answer burst",
    "automation": "user_id score flagged reasons posts",
    "trend": "start driver measure estimate low high users",
    "periods": "group driver measure before after p_value same_before same_after newcomers start end",
}
TEAMS = {f"{team}{number}": team for team in ("keen", "aloof") for number in range(10)}
WHEN, SECONDS, HOUR, DAY, N_DAYS = "2024-01-01T09:00:00Z", 1_704_099_600, 3600, 86_400, 56
APPLE_EPOCH = 978_307_200


def command(line, *more):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*line.split(), *more]) == 0, line
    return out.getvalue()


def inspected(log, *settings):
    Path("log").write_text(log if isinstance(log, str) else json.dumps(log))
    return json.loads(command("inspect log --json", *(f"--set={setting}" for setting in settings)))


def formats():
    """One post in each."""
    logs = {
        "discourse": {"post_number": 1, "topic_id": 7, "created_at": WHEN, "username": "ann", "raw": "hi"},
        "convokit": {"id": "1", "speaker": "ann", "conversation_id": "1", "reply-to": None, "timestamp": SECONDS},
        "github": {"id": 1, "number": 7, "user": {"login": "ann"}, "created_at": WHEN, "title": "hi"},
        "zulip": {"id": 1, "sender_full_name": "Ann", "timestamp": SECONDS, "content": "hi"},
        "matrix": {"type": "m.room.message", "sender": "@ann:a.example", "origin_server_ts": 1000 * SECONDS},
        "teams": {"id": "1", "messageType": "message", "createdDateTime": WHEN, "from": {"user": {"id": "ann"}}}
        | {"body": {"content": "hi"}},
        "skype": {"id": "1", "messagetype": "RichText", "originalarrivaltime": WHEN, "from": "8:ann", "content": "hi"},
        "google_chat": {"name": "spaces/S/messages/T.T", "createTime": WHEN, "sender": {"name": "users/1"}},
        "irc": "[2024-01-01 09:00:00] <ann> hi\n",
    }
    for name, log in logs.items():
        found = inspected(log, f"input.format={name}")
        assert (found["format"], found["posts"], found["first"], found["unlinked"]) == (name, 1, WHEN, 0), found
    for epoch, seconds in (("apple", SECONDS - APPLE_EPOCH), ("unix", SECONDS), ("auto", SECONDS)):
        assert inspected(f"user_id,timestamp\nann,{seconds}\n", f"input.epoch={epoch}")["first"] == WHEN
    replies = f"user_id,timestamp,a,b\nann,{WHEN},1,\nbob,{WHEN},2,1\nbob,{WHEN},3,99\n"
    found = inspected(replies, "columns.post_id=a", "columns.parent_id=b")
    assert (found["posts"], found["reached"], found["unlinked"]) == (3, 1, 1)


def a_forum():
    """Two teams of ten reply to each other, and only one replies to the replies. A bot posts on every hour."""
    random, posts = np.random.default_rng(1), []

    def post(author, seconds, parent=None):
        posts.append({"user_id": author, "timestamp": int(seconds), "note": f"n{len(posts)}", "answers_note": parent})
        return posts[-1]["note"]

    for author, team in TEAMS.items():
        others = [other for other in TEAMS if TEAMS[other] != team]
        for seconds in SECONDS + DAY * random.integers(N_DAYS, size=60) + random.integers(10 * HOUR, size=60):
            replied = seconds + random.integers(600, 2 * HOUR)
            reply = post(str(random.choice(others)), replied, post(author, seconds))
            if team == "keen":
                post(author, replied + random.integers(60, 600), reply)
    for hour in range(24 * (N_DAYS - 1)):
        post("bot", SECONDS + hour * HOUR)
    post("moderator", SECONDS)
    return pd.DataFrame(posts), pd.DataFrame(TEAMS.items(), columns=["user_id", "team"])


def check_tables(table):
    tables = {name: table(name)[columns.split()] for name, columns in COLUMNS.items()}
    cohort = tables["cohort"].set_index(["group", "driver", "measure"])
    assert set(cohort["basis"]) == {"links"}
    keen, aloof = (cohort.loc[(team, "social", "answer_rate"), "estimate"] for team in ("keen", "aloof"))
    assert keen > aloof + 0.2
    assert 1 < cohort.loc[("keen", "social", "delay"), "estimate"] < 15
    assert 0 < cohort.loc[("all", "social", "reply_share"), "estimate"] < 1
    assert cohort.loc[("all", "social", "share"), "unflagged"] > 0
    timing = tables["timing"].set_index("user_id")
    assert "moderator" not in timing.index
    assert timing.loc["keen0", "posts"] > timing.loc["keen0", "replies"] > timing.loc["keen0", "answered"] > 50
    assert timing.loc["keen0", "excerpt"][0].keys() >= {"time", "is_mention", "answer", "burst"}
    assert tables["pairs"].query("user_id == 'keen0'")["mentions"].sum() == timing.loc["keen0", "mentions"]
    assert tables["posts"]["post_id"].is_unique
    assert len(tables["posts"]) == timing["posts"].sum()
    assert tables["posts"]["answer"].between(0, 1).all()
    assert tables["automation"].query("flagged")["user_id"].tolist() == ["bot"]
    assert set(tables["trend"]["measure"]) >= {"share", "answer_rate", "delay", "reply_share", "posts_per_day"}
    assert ((tables["periods"]["start"] < date(2024, 1, 29)) & (date(2024, 1, 29) < tables["periods"]["end"])).all()
    assert set(tables["periods"]["group"]) == {"all", "keen", "aloof"}


def manifest(output):
    run_id = Path(output, "LATEST").read_text().strip()
    return json.loads(Path(output, "runs", run_id, "manifest.json").read_text())


def the_command(posts, users):
    posts.to_csv("posts.csv", index=False)
    users.to_csv("users.csv", index=False)
    Path("study.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in SETTINGS.items()))
    run = "run --tweets posts.csv --users users.csv --output results --config study.toml --engine sail"
    brief = command(run)
    assert len(command(run, "--details")) > len(brief)
    check_tables(lambda name: compmech.read_table("results", name))
    first = manifest("results")
    assert set(first["tables"]) >= COLUMNS.keys()
    assert first["counts"].keys() >= {"posts", "unlinked", "periods"}
    assert first["counts"]["machine_like"] == {"scored": 21, "authors": 1, "posts": 24 * (N_DAYS - 1)}
    assert first["inputs"][0]["fingerprint"].keys() >= {"size", "sha256"}
    assert first["store_files"][first["store"][0]][0].keys() >= {"name", "size", "crc32"}

    command(run, "--set", "exclude.machine_like=true")
    latest, earlier = compmech.Result("results"), compmech.Result(output=Path("results"), run=first["run_id"])
    assert earlier.run_id == first["run_id"] != latest.run_id
    assert set(earlier.table("timing")["user_id"]) - set(latest.table(name="timing")["user_id"]) == {"bot"}
    assert "bot" in set(latest.table("automation")["user_id"])
    assert set(compmech.changes("results")["what"]) <= {"architecture", "driver", "direction"}
    assert Path(latest.report(to="pages")).parent == Path("pages").resolve()
    assert "<graphml" in Path("pages/report/tables/pairs.graphml").read_text()

    command("simulate --users 2 --weeks 2 --output simulated")
    assert pd.read_csv("simulated/truth.csv")[["self_share", "social_share"]].notna().all(axis=None)


def sharing():
    def pseudonym(key_file):
        return "user-" + hmac.digest(Path(key_file).read_bytes().strip(), b"user:keen0", "sha256").hex()[:20]

    command("export results --to shared")
    copy = compmech.Result("shared")
    assert manifest("shared")["exported"]
    assert pseudonym("results/export.key") in set(copy.table("users")["user_id"])
    assert "keen" not in Path("shared/csv/users.csv").read_text()
    assert copy.table("posts").empty
    assert Path("shared/reports/report.html").exists()

    command("export results --to exact --key-file other.key --exact-times --group-names")
    assert pseudonym("other.key") in set(compmech.read_table("exact", "posts")["user_id"])
    assert set(compmech.read_table("exact", "cohort")["group"]) == {"all", "keen", "aloof"}


def the_library(posts, users):
    halves = [pl.from_pandas(posts[:1000]), pa.Table.from_pandas(posts[1000:], preserve_index=False)]
    result = compmech.run(halves, users=users, output="library", settings=SETTINGS, engine="sail")
    assert isinstance(result, compmech.Result)
    assert Path(result.output) == Path("library").resolve()
    assert result.run_id == manifest("library")["run_id"]
    assert result.summary == repr(result)
    assert "<table>" in result._repr_html_()
    assert Path(result.report()).is_relative_to(Path("library").resolve())
    check_tables(result.table)

    mentions = pd.DataFrame({"user_id": ["bot"], "timestamp": [SECONDS]})
    plain = SETTINGS | {"models.fit": ["timing"], "columns.post_id": [], "columns.parent_id": []}
    temporary = compmech.run(tweets="posts.csv", mentions=mentions, users="users.csv", settings=plain, engine="sail")
    assert temporary.table("timing").set_index("user_id").loc["bot", "mentions"] == 1

    settings = SETTINGS | {"models.fit": ["timing"]}
    builder = SparkSession.builder.master("local[1]").config("spark.driver.bindAddress", "127.0.0.1")
    spark = builder.config("spark.ui.enabled", "false").config("spark.sql.shuffle.partitions", "1").getOrCreate()
    check_tables(compmech.study(posts, users=users, settings=settings).__getitem__)
    studied = compmech.study(spark.createDataFrame(posts), users=users, settings=settings)
    for name, columns in COLUMNS.items():
        assert studied[name].select(columns.split()).count() == len(result.table(name))
    spark.stop()


if __name__ == "__main__":
    formats()
    forum = a_forum()
    the_command(*forum)
    sharing()
    the_library(*forum)
