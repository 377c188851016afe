"""One row a user: who is who, whom mentions reach, and the minutes, zone and group that the row carries."""

import json

import pyarrow as pa
import pytest

from compmech import InputError
from compmech.engine.frames import from_arrow
from compmech.logs.events import MENTION, POST, PROFILE
from compmech.pipeline.minutes import ARROW_MINUTES, WEEK
from compmech.pipeline.people import gather_people
from tests.support import QUICK, command, manifest, posts_csv, run

LISTED = pa.schema(dict.fromkeys(("user_id", "handle", "time_zone", "group"), pa.string()))


@pytest.fixture
def gather(any_spark):
    def gather(rows, listed=None):
        minutes = from_arrow(any_spark, pa.Table.from_pylist(rows, ARROW_MINUTES))
        people = gather_people(minutes, listed and pa.Table.from_pylist(listed, LISTED), lambda frame: frame)
        return people, {row["user_id"]: row for row in people.rows.collect()}

    return gather


def post(user_id, week=1, minutes=(0,), **more):
    return {"kind": POST, "user_id": user_id, "week": week, "minutes": list(minutes), **more}


def mention(week=1, minutes=(0,), **names):
    return {"kind": MENTION, "week": week, "minutes": list(minutes), **names}


def test_a_row_has_sorted_distinct_minutes_and_the_group(gather):
    rows = [post("a", 2, [5, 3, 5]), post("a", 1, [9]), post("a", 2, [3]), mention(1, [7, 7], user_id="a", sender="b")]
    people, found = gather([*rows, mention(user_id="nobody")], [{"user_id": "a", "group": "bots"}, {"user_id": "mute"}])
    assert found["a"]["posts"] == [WEEK + 9, 2 * WEEK + 3, 2 * WEEK + 5]
    assert (found["a"]["mentions"], found["a"]["group"], found["a"]["time_zone"]) == ([WEEK + 7], "bots", None)
    assert (found.keys(), found["mute"]["posts"], found["mute"]["mentions"]) == ({"a", "mute"}, [], [])
    assert (people.mentions, people.reached) == (3, 2)


def test_a_user_in_two_groups_is_refused(gather):
    with pytest.raises(InputError, match="'a' in both bots and people"):
        gather([post("a")], [{"user_id": "a", "group": group} for group in ("people", "bots")])


def test_a_side_file_names_an_author_but_makes_none(gather):
    profiles = [{"kind": PROFILE, "user_id": user, "handle": f"name{user}", "time_zone": "Tokyo"} for user in "12"]
    people, found = gather([*profiles, post("1"), mention(handle="NAME1"), mention(handle="name2")])
    assert [(user, row["handle"], row["time_zone"]) for user, row in found.items()] == [("1", "name1", "Asia/Tokyo")]
    assert (people.mentions, people.reached) == (2, 1)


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


def test_merging_a_celebritys_rows_first_changes_nothing(gather, monkeypatch):
    rows = [post("star", handle="Star"), mention(minutes=[9], user_id="star", sender="STAR")]
    rows += [mention(fan % 2, [fan % 3], handle="star", sender=f"fan{fan}") for fan in range(12)]
    monkeypatch.setattr("compmech.pipeline.people._MOST_ROWS_OF_A_USER", 1)
    people, found = gather(rows)
    assert (found["star"]["mentions"], people.reached) == ([0, 1, 2, WEEK, WEEK + 1, WEEK + 2], 12)
