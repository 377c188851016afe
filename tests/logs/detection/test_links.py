"""Which post each reply answers, in tables and in exports."""

import json
import re

import pytest

from compmech.logs.events import POST
from compmech.logs.fields.times import iso
from tests.logs import threads
from tests.logs.conversations import table
from tests.logs.support import SECONDS, WHEN, lines


def number(name):
    return int(re.search(r"\d+", name)[0])


@pytest.mark.parametrize("export", threads.EXPORTS)
def test_every_export_says_who_replies_to_whom(read, export):
    messages = threads.conversation()
    truth = [(m.user, iso(m.time), [m.parent.user] if m.parent and m.parent.user != m.user else []) for m in messages]
    result = read(export(messages))
    assert sorted((number(user), time, [*map(number, others)]) for user, time, others in result.posts) == sorted(truth)
    assert result.plan.warnings == []

    posts = [event for event in result.events if event["kind"] == POST]
    times = {(post["scope"], post["post_id"]): post["time"] for post in posts}
    parents = {post["time"]: post["parent_id"] and times.get((post["scope"], post["parent_id"])) for post in posts}
    assert parents == {m.time: m.of_parent(lambda parent: parent.time) for m in messages}


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("id,in_reply_to_status_id", ("11,", "12,11")),
        ("Message-ID,In-Reply-To,Reply-To", ("<11@x>,,l@x.org", "12@x,<11@x>,l@x.org")),
        ("comment_ID,comment_parent", ("11,0", "12,11")),
        ("id,parent", ("x,root", "x.y,x")),
        ("id,post_id,parent_id", ("11,7,", "12,7,11")),
        ("row,id,replying_to", ("1,11,", "2,12,11")),
        ("id,reply_to", ("11,", "12,a")),
        ("guid,thread_originator_guid", ("11,", "12,11")),
        ("likes,note_id,in_reply_to_note_id", ("11,11,", "11,12,11")),
        ("objectID,parent_id", ("11,", "12,11")),
        ("id,referenced_tweets.replied_to.id", ("11,", "12,11")),
    ],
)
def test_links_under_other_names(inspect, header, rows):
    found = inspect(table(f"user,{header}", (0, f"a,{rows[0]}"), (9, f"b,{rows[1]}")))
    assert (found["reached"], found["unlinked"], found["warnings"]) == (1, 0, [])


def test_a_parent_that_is_empty_in_the_first_records(inspect):
    rows = [(n, f"a,k{n},") for n in range(150)]
    assert inspect(table("user,uuid,parent_uuid", *rows, (150, "b,k150,k7")))["reached"] == 1


def test_slacks_times_are_its_ids_in_a_table_too(read):
    assert read(f"user,ts,thread_ts\na,{SECONDS}.10,\nb,{SECONDS}.20,{SECONDS}.10\n").mentions == [[], ["a"]]


def test_ids_that_begin_again_in_each_thread(inspect):
    found = inspect(table("user,thread_id,id,reply_to", (0, "a,x,1,"), (1, "b,x,2,1"), (2, "c,y,1,"), (3, "a,y,2,1")))
    assert (found["reached"], found["unlinked"]) == (2, 0)


def test_a_parent_that_only_replies_have(read):
    records = [{"id": n, "from_id": n, "date": WHEN} for n in (1, 2, 3)]
    records[2]["reply_to"] = {"reply_to_msg_id": 1}
    assert read(lines(*records)).mentions == [[], [], ["1"]]


@pytest.mark.parametrize(
    ("header", "rows", "is_warned"),
    [
        ("key,parent_key", ("101,", "102,101", "103,101"), True),
        ("key,parent_id", ("101,", "102,101", "103,101"), True),
        ("id,antwort_auf", ("101,", "102,101", "103,101"), False),  # its values show it
        ("id,thread_id", ("101,", "102,101", "103,101"), False),
        ("id,likes", ("1,", "2,1", "3,1"), False),
        ("id,is_reply_to_other", ("1,false", "2,true", "3,true"), False),
    ],
)
def test_a_parent_that_goes_unused_is_warned_of(read, header, rows, is_warned):
    warnings = read(table(f"user,{header}", *((n, f"u{n},{row}") for n, row in enumerate(rows)))).plan.warnings
    assert ["columns.post_id" in warning for warning in warnings] == [True] * is_warned


def test_parents_that_a_float_has_rounded_are_warned_of(inspect):
    found = inspect(table("user,id,parent_id", (0, "a,1406543210987654321,"), (9, "b,2,1.4065432109876544e+18")))
    assert (found["unlinked"], "has rounded" in found["warnings"][0]) == (1, True)


def test_reddit_as_its_api_and_its_scrapers_give_it(read):
    def listing(*things):
        return {"kind": "Listing", "data": {"children": [{"kind": kind, "data": data} for kind, data in things]}}

    a = {"author": "a", "created_utc": SECONDS, "name": "t3_x"}
    b = {"author": "b", "created_utc": SECONDS, "comment_id": "x", "parent_id": "t3_x"}
    c = {"author": "c", "created_utc": SECONDS, "id": "y", "parent_id": "t1_x"}
    thread = [listing(("t3", a)), listing(("t1", b | {"replies": listing(("t1", c), ("more", {"count": 9}))}))]
    rows = f"id,author,created_utc,parent_id\nt3_x,a,{SECONDS},\nx,b,{SECONDS},t3_x\ny,c,{SECONDS},t1_x\n"
    for content in (json.dumps(thread), lines(a, b, c, c | {"author": None}), f"{rows}z,None,{SECONDS},t1_x\n"):
        result = read(content)
        assert (result.mentions, result.ignored, result.reasons) == ([[], ["a"], ["b"]], 1, [])


def test_a_reply_that_slack_also_sent_to_the_channel(read):
    message = {
        "type": "message",
        "subtype": "thread_broadcast",
        "user": "U2",
        "ts": f"{SECONDS}.2",
        "root": {"user": "U1"},
    }
    files = {
        "2021-06-20.json": json.dumps([message]),
        "canvas_in_the_conversation.json": json.dumps([{"user": "U3", "created": SECONDS}]),
    }
    assert read(files).posts == [("U2", WHEN, ["U1"])]


def test_the_post_that_opens_a_thread_is_read_with_its_comments(read):
    first, *others = ({"author": user, "created": WHEN, "text": "hi"} for user in "abc")
    for thread in ({"post": first, "comments": others}, first | {"comments": others}):
        for content in (json.dumps(thread, indent=1), lines(thread)):
            assert [post[0] for post in read(content).posts] == ["a", "b", "c"]
        assert len(read(lines(thread, thread)).posts) == 6
    unlike = [{"user": "b", "date": WHEN}] * 2
    for content in (lines({"post": first, "comments": unlike}), lines(first | {"comments": unlike})):
        assert [post[0] for post in read(content).posts] == ["a", "b", "b"]
    assert "more posts under 'visits'" in read(lines(*[first | {"visits": unlike}] * 2)).plan.warnings[0]


def test_a_key_for_parents_may_first_appear_late(inspect):
    roots = [{"id": f"p{number}", "user_id": "a", "timestamp": SECONDS + number} for number in range(500)]
    found = inspect(lines(*roots, {"id": "r", "user_id": "b", "timestamp": SECONDS + 900, "reply_to": "p7"}))
    assert (found["mentions"], found["reached"]) == (1, 1)
