"""Tables and JSON whose names say little, so that their values and their shape must."""

import json

import pandas as pd
import pytest

from compmech.errors import InputError
from tests.logs.support import SECONDS, lines

PEOPLE = ["ann", "bob", "cyd", "dee", "ann", "eve", "bob", "ann"]
TEXTS = [f"these are the words of post {number}" for number in range(len(PEOPLE))]
TIMES = [f"2021-06-20 09:{7 * number:02}:11" for number in range(len(PEOPLE))]
IDS = [f"k{number}x" for number in range(len(PEOPLE))]
RIGHT = {"posts": 8, "authors": 5, "first": "2021-06-20T09:00:11Z", "last": "2021-06-20T09:49:11Z"}


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def facts(found, *more):
    return {key: found[key] for key in (*RIGHT, *more)}


@pytest.mark.parametrize(
    "columns",
    [
        {"댓글 작성자": PEOPLE, "작성일": TIMES, "댓글 내용": TEXTS},
        {"Nombre de usuario": PEOPLE, "Cuándo": TIMES, "Qué": TEXTS, "Likes": range(8)},
        {"scraped_at": TIMES[::-1], "commenterName": PEOPLE, "commenterAvatar": IDS, "when": TIMES, "says": TEXTS},
        {
            "author": "channel",
            "date": TIMES[0],
            "text": "a title",
            "comment_by": PEOPLE,
            "comment_on": TIMES,
            "c": TEXTS,
        },
    ],
)
def test_columns_are_found_under_any_names(inspect, columns):
    found = inspect(csv(**columns))
    assert (facts(found), [text for text in found["warnings"] if "columns." in text and "mentions" not in text]) == (
        RIGHT,
        [],
    )
    assert (
        "best tell the rows apart"
        in {one["meaning"]: one["why"] for one in found["layouts"][0]["columns"]}["timestamp"]
    )


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"xx": PEOPLE, "yy": TIMES, "zz": TEXTS}, "so 'xx' is used. If that is wrong, set columns.user_id"),
        (
            {"user": PEOPLE, "b": TIMES, "c": [t.replace("-20", "-23")[:-5] + "59:59" for t in TIMES[:4]] + TIMES[4:]},
            "If it is 'c', set columns.timestamp",
        ),
        ({"user": ["Guest"] * 4 + PEOPLE[4:], "time": TIMES}, "'Guest', who is probably several people"),
    ],
)
def test_a_doubt_is_said_with_its_setting(inspect, columns, warning):
    assert warning in " ".join(inspect(csv(**columns))["warnings"])


def test_a_time_worked_out_from_weeks_ago_is_not_chosen(inspect):
    found = inspect(csv(author=PEOPLE, time="3 weeks ago", time_parsed=range(SECONDS, SECONDS + 8), text=TEXTS))
    assert found["rejected"] == 8


@pytest.mark.parametrize(
    "links",
    [
        {"id": IDS, "ancestors": ["", "['k0x']", "['k0x', 'k1x']", *[""] * 5]},
        {
            "id": IDS,
            "reply_to": ["", "Header(reply_to_msg_id=k0x, top=1)", '{"id": "k1x", "user": {"id": 4}}', *[""] * 5],
        },
        {"id": ["1", "1.1", "1.1.1", *"23456"]},
        {"id": range(11, 19), "path": ["0.11", "0.11.12", "0.11.12.13", *(f"0.{n}" for n in range(14, 19))]},
    ],
)
def test_parents_are_found_however_they_are_written(read, links):
    assert read(csv(user=PEOPLE, time=TIMES, **links)).posts[3::2][:2] == [
        ("bob", "2021-06-20T09:07:11Z", ["ann"]),
        ("cyd", "2021-06-20T09:14:11Z", ["bob"]),
    ]


def test_one_post_in_several_rows_counts_once(inspect):
    again = csv(user=PEOPLE * 2, time=TIMES * 2, aweme_id=IDS * 2, keyword=["x"] * 8 + ["y"] * 8)
    assert facts(inspect(again), "merged") == RIGHT | {"merged": 8}
    by_recipient = csv(sender=PEOPLE * 2, time=TIMES * 2, text=TEXTS * 2, recipient=["x"] * 8 + ["y"] * 8)
    assert facts(inspect(by_recipient), "mentions") == RIGHT | {"mentions": 16}


def test_guests_are_told_apart_and_deleted_rows_are_ignored(inspect):
    rows = csv(
        user_id=[7, 0, 0, 0, 7, 0, 0, 7, ""],
        poster_nick=[*PEOPLE, ""],
        time=[*TIMES, TIMES[0]],
        text=[*TEXTS, "[removed]"],
    )
    assert facts(inspect(rows), "ignored", "rejected") == RIGHT | {"ignored": 1, "rejected": 0}


def test_replies_in_numbered_columns_are_refused_by_name(read):
    inner = {"children[0].owner": PEOPLE, "children[0].created": TIMES, "children[0].text": TEXTS}
    with pytest.raises(InputError, match=r"'children\[0\].owner', which are not read"):
        read(csv(user=PEOPLE, time=TIMES, **inner))


def post(number, **more):
    return {"by": PEOPLE[number], "created": TIMES[number], "body": TEXTS[number]} | more


def unlike(number):
    return {"owner": {"username": PEOPLE[number]}, "taken_at": TIMES[number], "text": TEXTS[number]}


SHAPES = {
    "several lists": json.dumps({"before": [*map(post, range(3))], "after": [*map(post, range(3, 8))]}),
    "edges": json.dumps(
        {"data": {"edges": [{"node": post(0, talk={"edges": [{"node": post(n)} for n in range(1, 8)]})}]}}
    ),
    "keyed": json.dumps({IDS[number]: post(number) for number in range(8)}),
    "unlike": lines(post(0, comments=[*map(unlike, range(1, 5))]), post(5, comments=[unlike(6), unlike(7)])),
    "after users": lines(*[{"user": {"name": "x"}}] * 150, *({"post": post(number)} for number in range(8))),
    "beside a quote": lines(
        *(post(number, quoted_posts=post(0, by="zed"), likes=[post(1, by="yan")]) for number in range(8))
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_posts_are_found_wherever_they_stand(inspect, shape):
    assert facts(inspect(SHAPES[shape])) == RIGHT


def test_a_nested_reply_answers_what_holds_it_even_without_ids(inspect):
    thread = post(0, comments={"c1": post(1, replies={"c2": post(2), "c3": post(4)})})
    assert [inspect(json.dumps(thread))[key] for key in ("posts", "mentions", "unlinked")] == [4, 3, 0]


@pytest.mark.parametrize(
    "written", ["09:{:02}:11 20/06/2021", "2021-06-20(日)09:{:02}:11", "2021-06-20(五)09:{:02}:11"]
)
def test_times_as_news_sites_and_boards_write_them(inspect, written):
    assert facts(inspect(csv(user=PEOPLE, time=[written.format(7 * number) for number in range(8)]))) == RIGHT


@pytest.mark.parametrize(
    ("encoding", "header"),
    [("gbk", "昵称,时间"), ("cp949", "작성자,작성일"), ("cp1251", "автор,дата"), ("cp932", "投稿者,日時")],
)
def test_a_header_shows_its_older_encoding(inspect, encoding, header):
    found = inspect("\n".join([header, *map(",".join, zip(PEOPLE, TIMES, strict=True))]).encode(encoding))
    assert (facts(found), "Windows-1252" in " ".join(found["warnings"])) == (RIGHT, False)


@pytest.mark.parametrize("parent", ["上级评论", "父评论ID", "references"])
def test_parents_of_unusual_names_are_found_even_if_few_are_in_the_sample(inspect, parent):
    ids = [f"5153883{number}" for number in range(8)]
    parents = ["", ids[0], ids[1], *(f"5153000{number}" for number in range(5))]
    found = inspect(csv(**{"评论标识号": ids, parent: parents}, user=PEOPLE, time=TIMES))
    assert (found["reached"], found["unlinked"]) == (2, 5)


def test_a_parents_column_that_holds_authors_names_the_author_replied_to(inspect):
    found = inspect(csv(id=IDS, user_id=PEOPLE, time=TIMES, parent_id=["", *PEOPLE[:-1]]))
    assert (found["reached"], found["unlinked"]) == (7, 0)


def test_the_object_around_replies_is_a_post_by_their_columns(inspect):
    first, *others = ({"userid": u, "now": t, "content": x} for u, t, x in zip(PEOPLE, TIMES, TEXTS, strict=True))
    found = inspect(json.dumps(first | {"replys": others}))
    assert (facts(found), "more posts" in " ".join(found["warnings"])) == (RIGHT, False)


@pytest.mark.parametrize(
    "write", [lambda table: table.to_csv(), lambda table: table.to_json(orient="records", lines=True)]
)
def test_the_sample_reaches_the_end_of_a_file(inspect, write):
    ids = [f"post{number:05}" for number in range(3000)]
    table = pd.DataFrame({"id": ids, "user": PEOPLE[:4] * 750, "time": range(SECONDS, SECONDS + 3000)})
    assert inspect(write(table.assign(under=[""] * 2000 + ids[1999:-1])))["reached"] == 1000


def test_chat_as_the_server_sent_it(inspect):
    sent = (
        f"{t.replace(' ', '_')} — :{u}!{u}@{u}.tmi.twitch.tv PRIVMSG #a :hi" for u, t in zip(PEOPLE, TIMES, strict=True)
    )
    assert facts(inspect("\n".join(sent))) == RIGHT


def test_an_id_and_a_parent_are_found_by_each_others_values(inspect):
    ids = [f"post{number}" for number in range(8)]
    found = inspect(csv(Kennung=ids, wer=PEOPLE, wann=TIMES, was=TEXTS, Antwort=["", *ids[:6], ids[0]]))
    assert facts(found, "reached") == RIGHT | {"reached": 6}


@pytest.mark.parametrize("key", ["subComments", "childComments", "reply_list", "回复"])
def test_a_nested_reply_has_its_holder_as_its_parent(inspect, key):
    posts = [{"id": i, "user": u, "time": t, "text": x} for i, u, t, x in zip(IDS, PEOPLE, TIMES, TEXTS, strict=True)]
    found = inspect(lines(*(opener | {key: [reply]} for opener, reply in zip(posts[::2], posts[1::2], strict=True))))
    assert facts(found, "reached") == RIGHT | {"reached": 4}
