"""The threads and communities that platforms' exports name, and the keys of theirs that are kept."""

import json

import pytest

from compmech import InputError
from tests.logs import threads
from tests.logs.support import SECONDS, WHEN, lines, zipped

REDDIT = {"author": "a", "created_utc": SECONDS, "id": "x", "subreddit": "boats"}
SLACK = {"type": "message", "user": "U1", "ts": f"{SECONDS}.000200"}
DISCORD = {"id": "9", "type": "Default", "timestamp": WHEN, "content": "", "author": {"id": "1", "isBot": False}}
DISCOURSE = {"post_number": 2, "topic_id": 40, "created_at": WHEN, "username": "a"}
ISSUE = {"id": 5, "number": 7, "title": "Leak", "body": "hi", "created_at": WHEN, "user": {"login": "a"}}
COMMENT = {"id": 6, "body": "ho", "created_at": WHEN, "user": {"login": "b"}, "author_association": "NONE"}
MATRIX = {"type": "m.room.message", "sender": "@a:x", "origin_server_ts": SECONDS * 1000, "room_id": "!r:x"}
TEAMS = {"id": "2", "createdDateTime": WHEN, "from": {"user": {"id": "a"}}, "body": {}}
TELEGRAM = {"id": 1, "type": "message", "date": WHEN, "from_id": "user1"}
MESSENGER = {"participants": [], "messages": [{"sender_name": "A", "timestamp_ms": SECONDS * 1000}]}
ZULIP = {"id": 1, "sender_id": 2, "sender_full_name": "A", "timestamp": SECONDS, "content": "hi"}
SKYPE = {"id": "1", "from": "8:a", "originalarrivaltime": WHEN, "messagetype": "RichText", "conversationid": "19:g"}
TWEET = {"id": "2", "author_id": "1", "created_at": WHEN, "text": "hi", "edit_history_tweet_ids": ["2"]}
MAIL = "From x Sun Jun 20 09:00:00 2021\nFrom: a@x.org\nDate: Sun, 20 Jun 2021 09:00:00 +0000\n{}\nhi\n"
WHATSAPP = "[20.06.21, 09:00:00] Tilda Marsh: hi\n"
ROOT_URI = "at://did:plc:a/app.bsky.feed.post/1"

# An export of one post, with its thread and its community.
CASES = {
    "a submission": (lines(REDDIT), "x", "boats"),
    "a Reddit comment": (lines(REDDIT | {"link_id": "t3_s", "parent_id": "t1_c"}), "s", "boats"),
    "Slack": ({"boats/2021-06-20.json": json.dumps([SLACK | {"thread_ts": "16.000100"}])}, "16.000100", "boats"),
    "Slack outside an export": ({"downloads/page.json": json.dumps([SLACK])}, None, None),
    "Discord": (json.dumps({"channel": {"id": "2", "name": "Öl"}, "messages": [DISCORD]}), None, "Öl (2)"),
    "a Discord thread": (
        json.dumps(
            {"channel": {"id": "8", "type": "GuildPublicThread", "categoryId": "2", "category": "Öl", "name": "Leak"}}
            | {"messages": [DISCORD]}
        ),
        "8",
        "Öl (2)",
    ),
    "Discord's CSV": (
        {"Club - Text - boats [2].csv": f"AuthorID,Author,Date,Content,Attachments,Reactions\n1,a,{WHEN},hi,,\n"},
        None,
        "boats (2)",
    ),
    "a Discourse topic": (json.dumps({"post_stream": {"posts": [DISCOURSE]}, "id": 40, "category_id": 3}), "40", "3"),
    "Discourse's latest": (json.dumps({"latest_posts": [DISCOURSE | {"category_id": 4}]}), "40", "4"),
    "an issue": (lines(ISSUE | {"html_url": "https://github.com/o/r/issues/7"}), "o/r#7", "o/r"),
    "its comment": (lines(COMMENT | {"issue_url": "https://api.github.com/repos/o/r/issues/7"}), "o/r#7", "o/r"),
    "Matrix": (
        json.dumps(
            {"room_name": "Boats"}
            | {"messages": [MATRIX | {"content": {"m.relates_to": {"rel_type": "m.thread", "event_id": "$1"}}}]}
        ),
        "$1",
        "Boats (!r:x)",
    ),
    "a Teams channel": (lines(TEAMS | {"replyToId": "1", "channelIdentity": {"channelId": "19:c"}}), "1", "19:c"),
    "a Teams chat": (lines(TEAMS | {"chatId": "19:g"}), None, "19:g"),
    "Google Chat": (
        lines(
            {"name": "spaces/S/messages/T.M", "sender": {"name": "users/1"}, "createTime": WHEN}
            | {"thread": {"name": "spaces/S/threads/T"}}
        ),
        "spaces/S/threads/T",
        "spaces/S",
    ),
    "Telegram": (json.dumps({"name": "Boats", "id": 7, "messages": [TELEGRAM]}), None, "Boats (7)"),
    "Skype": (
        json.dumps({"conversations": [{"id": "19:g", "displayName": "Boats", "MessageList": [SKYPE]}]}),
        None,
        "Boats (19:g)",
    ),
    "Messenger": ({"inbox/boats_1/message_1.json": json.dumps(MESSENGER)}, None, "boats_1"),
    "Messenger, moved": (json.dumps(MESSENGER | {"title": "Boats", "thread_path": "inbox/boats_1"}), None, "boats_1"),
    "Zulip": (lines(ZULIP | {"display_recipient": "boats", "subject": "oars"}), "boats/oars", "boats"),
    "X": (lines({"data": [TWEET | {"conversation_id": "1"}]}), "1", None),
    "Bluesky": (
        lines({"uri": f"{ROOT_URI}2", "record": {"createdAt": WHEN, "reply": {"root": {"uri": ROOT_URI}}}}),
        ROOT_URI,
        None,
    ),
    "a list's id": (MAIL.format("List-Id: Boats <Boats.x.org>\n"), None, "boats.x.org"),
    "a list's address": (MAIL.format("List-Post: <mailto:boats@x.org>\n"), None, "boats.x.org"),
    "Mailman's archive": ({"boats/2021-June.txt": MAIL.format("")}, None, "boats"),
    "private mail": (MAIL.format(""), None, None),
    "WhatsApp on Android": ({"WhatsApp Chat with Boats.txt": WHATSAPP}, None, "Boats"),
    "WhatsApp on iOS": ({"WhatsApp Chat - Boats.zip": zipped({"_chat.txt": WHATSAPP})}, None, "Boats"),
    "IRC by file": ({"#Boats_2021-06-20.log": "09:00 <a> hi\n"}, None, "#boats"),
    "IRC by folder": ({"boats/2021/2021-06-20.log": "09:00 <a> hi\n"}, None, "boats"),
}


@pytest.mark.parametrize(("export", "thread", "community"), CASES.values(), ids=CASES)
def test_an_export_says_where_a_post_was_made(read, export, thread, community):
    result = read(export)
    assert (result.of_posts("thread_id"), result.of_posts("community")) == ([thread], [community])


@pytest.mark.parametrize(
    "export", [threads.nested_json, threads.reddit, threads.reddit_with_numbers, threads.reddit_csv, threads.convokit]
)
def test_a_thread_has_the_id_of_its_first_post(read, export):
    messages = threads.conversation()
    result = read(export(messages))
    times = dict(zip(result.of_posts("post_id"), result.of_posts("time"), strict=True))
    pairs = zip(result.of_posts("post_id"), result.of_posts("thread_id"), strict=True)
    assert {times[own]: times[thread or own] for own, thread in pairs} == {m.time: m.root.time for m in messages}


def listing(*posts):
    return {"kind": "Listing", "data": {"children": [{"kind": "t1", "data": post} for post in posts]}}


@pytest.mark.parametrize(
    "export",
    [
        lines(REDDIT | {"score": 1}, REDDIT | {"score": 2}),
        json.dumps(listing(REDDIT | {"score": 1, "replies": listing(REDDIT | {"score": 2})})),
        lines({"data": [TWEET | {"score": 1}, TWEET | {"score": 2}]}),
        lines(ISSUE | {"score": 1, "comments": [COMMENT | {"score": 2}]}),
        json.dumps({"messages": [TELEGRAM | {"score": 1}, TELEGRAM | {"score": 2}], "score": 9}),
    ],
)
def test_settings_name_the_keys_of_each_post_itself(read, export):
    result = read(export, **{"columns.keep": "score", "columns.community": "score"})
    assert result.of_posts("kept") == [[("score", "1")], [("score", "2")]]
    assert result.of_posts("community") == ["1", "2"]
    with pytest.raises(InputError, match=r"no column 'likes', as columns\.keep says.*'score'"):
        read(export, **{"columns.keep": "likes"})


@pytest.mark.parametrize("export", [MAIL.format(""), f"1 2 {SECONDS}\n2 1 {SECONDS}\n"])
def test_a_format_without_columns_can_keep_none(read, export):
    with pytest.raises(InputError, match=r"no column 'subject'.*which has no columns"):
        read(export, **{"columns.keep": "subject"})
