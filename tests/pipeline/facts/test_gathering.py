"""The facts of plain logs: who is who, whom mentions reach, and each author's times, zone and group."""

import json

import pyarrow as pa
import pytest

from compmech import InputError
from compmech.config import Config
from compmech.engine.frames import from_arrow
from compmech.logs.events import ADDRESSEES, MENTION, POST, PROFILE, TIME
from compmech.pipeline.facts.gathering import gather_facts
from compmech.pipeline.facts.tables import People
from compmech.pipeline.ingest.rows import ARROW_ROWS, WEEK
from tests.support import QUICK, command, manifest, posts_csv, run

LISTED = pa.schema(dict.fromkeys(("user_id", "handle", "time_zone", "group"), pa.string()))


@pytest.fixture
def gather(any_engine):
    def gather(rows, listed=None):
        stored = from_arrow(any_engine.spark, pa.Table.from_pylist(rows, ARROW_ROWS))
        facts = gather_facts(any_engine, stored, People(listed and pa.Table.from_pylist(listed, LISTED)), Config())
        found = {row["author"]: row.asDict() | {"posts": [], "mentions": []} for row in facts.authors.collect()}
        for name in ("posts", "mentions"):
            for author, time in sorted(getattr(facts, name).select("author", "time").collect()):
                found.get(author, {name: []})[name].append(time)
        return facts.totals, {author["user_id"]: author for author in found.values()}

    return gather


def week_of(kind, week, seconds, origin=0, **more):
    items = {"minutes": [second // 60 for second in seconds], "seconds": [second % 60 for second in seconds]}
    return {"kind": kind, "origin": origin, "week": week, **items, **more}


def post(user_id, week=1, seconds=(0,), **more):
    return week_of(POST, week, seconds, user_id=user_id, **more)


def mention(week=1, seconds=(0,), **more):
    return week_of(MENTION, week, seconds, **more)


def test_an_author_has_every_second_once_and_the_group(gather):
    rows = [post("a", 2, [65, 3, 65]), post("a", 1, [9]), post("a", 2, [3]), post("a", 2, [65, 70], origin=1)]
    rows += [mention(1, [7, 7], user_id="a"), mention(user_id="nobody")]
    totals, found = gather(rows, [{"user_id": "a", "group": "bots"}, {"user_id": "mute"}])
    assert found["a"]["posts"] == [WEEK + 9, *(2 * WEEK + second for second in (3, 3, 65, 65, 70))]
    assert (found["a"]["mentions"], found["a"]["group"], found["a"]["time_zone"]) == ([WEEK + 7] * 2, "bots", None)
    assert (found.keys(), found["mute"]["posts"], found["mute"]["mentions"]) == ({"a", "mute"}, [], [])
    assert (totals.posts, totals.mentions, totals.reached) == (6, 3, 2)


def test_a_minute_of_an_earlier_format_is_one_event_unless_its_seconds_are_known(gather):
    old = {"origin": None, "seconds": None, "week": 1}
    rows = [post("a", 1, [61, 62], handle="Al"), old | {"kind": POST, "user_id": "a", "minutes": [0, 0, 1]}]
    rows += [
        old | {"kind": MENTION, "handle": "al", "sender": who, "minutes": [n]} for n, who in enumerate(("b", "AL"))
    ]
    _, found = gather(rows)
    assert (found["a"]["posts"], found["a"]["mentions"]) == ([WEEK, WEEK + 61, WEEK + 62], [WEEK])


def test_a_minute_of_an_earlier_format_shows_no_addressees_beside_posts_that_do(engine):
    old = {"kind": POST, "user_id": "a", "week": 1, "minutes": [0]}
    new = {"kind": POST, "user_id": "b", "origin": 0, "time": 9, "detail": ADDRESSEES}
    new |= {"addressee_ids": ["a"], "addressee_handles": [None]}
    facts = gather_facts(
        engine, from_arrow(engine.spark, pa.Table.from_pylist([old, new], ARROW_ROWS)), People(), Config()
    )
    assert dict(facts.posts.select("user_id", "detail").collect()) == {"a": TIME, "b": ADDRESSEES}


def test_a_user_in_two_groups_is_refused(gather):
    with pytest.raises(InputError, match="'a' in both bots and people"):
        gather([post("a")], [{"user_id": "a", "group": group} for group in ("people", "bots")])


def test_a_side_file_names_an_author_but_makes_none(gather):
    profiles = [{"kind": PROFILE, "user_id": user, "handle": f"name{user}", "time_zone": "Tokyo"} for user in "12"]
    totals, found = gather([*profiles, post("1"), mention(handle="NAME1"), mention(handle="name2")])
    assert [(user, row["handle"], row["time_zone"]) for user, row in found.items()] == [("1", "name1", "Asia/Tokyo")]
    assert (totals.mentions, totals.reached) == (2, 1)


def test_of_offsets_the_median_counts_and_of_named_zones_the_latest(gather):
    zones = {"traveller": ["-05:00", "-05:00", "-04:00", "-05:00", "+09:00"], "mover": ["Tokyo", "Tokyo", "Lima"]}
    _, found = gather([post(user, week, time_zone=zone) for user in zones for week, zone in enumerate(zones[user])])
    assert {user: row["time_zone"] for user, row in found.items()} == {
        "traveller": "UTC-05:00",
        "mover": "America/Lima",
    }


@pytest.mark.parametrize(
    ("author", "text", "reached"),
    [("cy", "@bob.Thanks @ANN @zed", 2), ("c.y", "@bob.Thanks @C.Y", 1), ("cy", "@zed", 0)],
)
def test_the_run_counts_and_warns_as_inspect_does(tmp_path, author, text, reached):
    (logs := tmp_path / "logs").mkdir()
    (logs / "_quiet.csv").write_text(posts_csv(["ann", "bob", author], range(14)))
    (logs / "talk.csv").write_text(f"user_id,timestamp,text\ndee,2024-01-02T10:00Z,{text} @dee\n")
    (logs / "next.csv.part").write_text("user_id,timestamp\n")
    inspected = json.loads(command("inspect", logs, "--json").out)
    summary = run("--tweets", logs, "--output", tmp_path / "out", *QUICK[:2], "--set", "models.fit=constant")
    stored = manifest(tmp_path / "out")
    assert stored["counts"]["reached"] == inspected["reached"] == reached
    assert stored["counts"]["mentions"] == inspected["mentions"]
    assert stored["warnings"] == inspected["warnings"]
    assert [file["path"] for file in stored["skipped_files"]] == [str(logs / "next.csv.part")]
    assert f"of which {reached} reached an author" in summary
    assert "next.csv.part" in summary
