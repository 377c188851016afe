"""Records that look like posts or replies and are not, and exports that hold more or less than they seem to."""

import json

import pytest

from compmech.logs.formats.base import PART_OF_A_THREAD
from tests.logs.support import SECONDS, WHEN, lines, tarred, zipped

LATER = "2021-06-20T09:01:00Z"


def files(contents):
    return {name: json.dumps(content, indent=1) for name, content in contents.items()}


def said(result):
    assert result.reasons == []
    return [(user, others) for user, _, others in result.posts]


def discourse(number, **more):
    return {"username": f"u{number}", "created_at": WHEN, "topic_id": 7, "post_number": number} | more


def topic(posts, stream=(), **more):
    return json.dumps({"post_stream": {"posts": posts, "stream": list(stream)}} | more)


def github(own_id, login, **more):
    return {"id": own_id, "user": {"login": login}, "created_at": WHEN, "body": "hi", "node_id": "x"} | more


def skype(number, user, chat="19:g@thread.skype", content="hi", **more):
    message = {"id": str(number), "from": f"8:{user}", "originalarrivaltime": WHEN, "messagetype": "RichText"}
    return message | {"conversationid": chat, "content": content} | more


def skype_export(*messages, **chat):
    return json.dumps({"conversations": [chat | {"MessageList": messages}]})


def takeout(name, text="hi"):
    creator = {"name": f"{name} Ng", "email": f"{name}@x.org"}
    return {"creator": creator, "created_date": WHEN, "text": text, "message_id": f"s/{name}{len(text)}"}


def test_a_forward_on_discord_is_no_reply(read):
    def message(number, kind, **more):
        author = {"id": f"u{number}", "isBot": False}
        return {"id": str(number), "type": kind, "timestamp": WHEN, "content": "", "author": author} | more

    log = lines(
        message(1, "Default"),
        message(2, "Default", reference={"messageId": "1"}),
        message(3, "Reply", reference={"messageId": "1"}),
        message(4, 0, message_reference={"type": 1, "message_id": "1"}),
        message(5, 19, message_reference={"message_id": "1"}),
        message(6, 0, referenced_message={"id": "1"}),
    )
    assert read(log).of_posts("parent_id") == [None, None, "1", None, "1", "1"]


def test_a_topic_on_telegram_is_no_parent(read):
    message = {"type": "message", "date": WHEN, "from_id": "user1"}
    messages = [
        {"id": 1, "type": "service", "date": WHEN, "actor_id": "user1", "action": "topic_created"},
        message | {"id": 2, "reply_to_message_id": 1},
        message | {"id": 3, "reply_to_message_id": 2},
    ]
    assert read(json.dumps({"id": 7, "messages": messages})).of_posts("parent_id") == [None, "2"]


def test_a_post_on_discourse_replies_to_what_it_quotes_in_its_topic(read):
    posts = [
        discourse(1),
        discourse(2, raw='[quote="u1, post:1, topic:7"]\nhi\n[/quote]'),
        discourse(3, cooked='<aside class="quote" data-post="2" data-topic="7"></aside>'),
        discourse(4, cooked='<aside class="quote" data-post="1" data-topic="8"></aside>'),
        discourse(5, raw='[quote="u1, post:1, topic:7"]\nhi\n[/quote]', reply_to_post_number=4),
        discourse(6, post_type=4, action_code="assigned"),
        discourse(7, post_type=4, action_code=None, raw="between us"),
    ]
    assert read(topic(posts)).of_posts("parent_id") == [None, "1", "2", None, "4", None]


def test_githubs_kinds_of_post_are_numbered_apart(inspect):
    address = "https://api.github.com/repos/o/r"
    export = {
        "issues.json": [github(1, "a", number=2, url=f"{address}/issues/2", pull_request={})],
        "pulls.json": [github(9, "a", number=2, url=f"{address}/pulls/2")],
        "comments.json": [github(9, "b", issue_url=f"{address}/issues/2")],
        "reviews.json": [github(9, "c", submitted_at=WHEN), github(9, "d"), github(10, "e", in_reply_to_id=9)],
    }
    found = inspect(files(export))
    assert (found["posts"], found["reached"], found["unlinked"]) == (5, 1, 0)


def test_skypes_calls_and_feeds_are_no_posts(read):
    export = skype_export(
        skype(1, "a", "48:calllogs"),
        skype(2, "b", messagetype="RichText/Media_CallRecording"),
        skype(3, "c", "48:notes"),
    )
    assert said(read(export)) == [("8:c", [])]


@pytest.mark.parametrize("original", ["hi", 'ho<e_m a="a" ts_ms="1000" ts="1" t="61"></e_m>'])
def test_an_edit_on_skype_is_no_new_post(read, original):
    edited = 'ho<e_m ts="1" ts_ms="1000" a="a" t="61"/>'
    export = skype_export(
        skype(4000, "c", content=edited, originalarrivaltime=LATER),
        skype(3000, "b", content=f'<quote author="a" messageid="2000">{edited}</quote>', originalarrivaltime=LATER),
        skype(2000, "a", content=edited, originalarrivaltime=LATER),
        skype(1000, "a", content=original),
    )
    assert read(export).posts == [("8:a", WHEN, []), ("8:b", LATER, ["8:a"]), ("8:c", LATER, [])]


def test_an_album_on_skype_is_one_post(read):
    pictures = (skype(n, "a", messagetype="RichText/UriObject", properties={"albumId": "x"}) for n in (3, 2))
    assert read(skype_export(*pictures, skype(1, "a", messagetype="RichText/Media_Album"))).of_posts("post_id") == ["2"]


def test_a_chat_of_two_in_the_free_teams(read):
    chat, members = "19:uni01_x@thread.v2", {"members": json.dumps(["8:a", "8:b"])}
    assert said(read(skype_export(skype(1, "a", chat), threadProperties=members))) == [("8:a", ["8:b"])]
    assert said(read(skype_export(skype(1, "a"), threadProperties=members))) == [("8:a", [])]
    message = {"messageType": "message", "createdDateTime": WHEN, "chatId": chat, "body": {}}
    page = {"value": [message | {"id": user, "from": {"user": {"id": user}}} for user in "ab"]}
    assert said(read(json.dumps(page))) == [("a", ["b"]), ("b", ["a"])]


@pytest.mark.parametrize("pack", [dict, zipped, tarred])
@pytest.mark.parametrize(("members", "addressed"), [("ab", ["b Ng"]), ("abc", [])])
def test_google_chat_lists_the_members_of_a_direct_chat(read, pack, members, addressed):
    export = {
        "DM x/messages.json": {"messages": [takeout("a"), takeout("b", "Updated room membership.")]},
        "DM x/group_info.json": {"members": [takeout(name)["creator"] for name in members]},
    }
    assert said(read(pack(files(export)))) == [("a@x.org", addressed)]


@pytest.mark.parametrize("pack", [dict, zipped, lambda export: tarred(export, "gz")])
def test_zulips_export_names_its_system_bots_apart(read, pack):
    message = {"recipient": 1, "subject": "oars", "content": "hi", "date_sent": SECONDS}
    bots = [{"id": 2, "email": "notification-bot@zulip.com"}, {"id": 3, "email": "emailgateway@zulip.com"}]
    export = {
        "messages-000001.json": {"zerver_message": [message | {"id": n, "sender": n} for n in (1, 2, 3)]},
        "realm.json": {"zerver_userprofile": [{"id": 1, "full_name": "A"}], "zerver_userprofile_crossrealm": bots},
    }
    assert said(read(pack(files(export)))) == [("1", []), ("3", [])]


def test_the_posts_before_and_after_one_are_all_read(read):
    a, b, c = ({"id": name, "created_at": WHEN, "account": {"id": name, "acct": name}} for name in "abc")
    assert len(read(json.dumps({"ancestors": [a], "descendants": [b, c]})).posts) == 3
    a, b, c = ({"type": "m.room.message", "sender": f"@{name}:x", "origin_server_ts": SECONDS} for name in "abc")
    assert len(read(json.dumps({"events_before": [a], "event": b, "events_after": [c]})).posts) == 3


def discussion(total):
    post = {"author": {"login": "a"}, "createdAt": WHEN, "body": "hi"}
    return json.dumps(post | {"id": "d", "comments": {"totalCount": total, "nodes": [post | {"id": "c"}]}})


def listing(*others):
    comment = {"kind": "t1", "data": {"id": "c", "author": "a", "created_utc": SECONDS}}
    return json.dumps({"kind": "Listing", "data": {"children": [comment, *others]}})


def channel(**more):
    message = {"id": "1", "messageType": "message", "createdDateTime": WHEN, "from": {"user": {"id": "a"}}, "body": {}}
    return json.dumps({"value": [message | more]})


@pytest.mark.parametrize(
    ("part", "whole"),
    [
        (topic([discourse(1)], [1, 2]), topic([discourse(1), discourse(2, post_type=3)], [1, 2], posts_count=3)),
        (topic([discourse(1)], posts_count=2), topic([discourse(1)], posts_count=1)),
        (discussion(2), discussion(1)),
        (listing({"kind": "more", "data": {"count": 4}}), listing()),
        (channel(**{"replies@odata.nextLink": "next"}), channel()),
    ],
    ids=["Discourse's stream", "Discourse's count", "GitHub", "Reddit", "Teams"],
)
def test_a_thread_that_says_it_has_more_posts_gets_a_warning(read, part, whole):
    assert [warning.endswith(PART_OF_A_THREAD) for warning in read(part).plan.warnings] == [True]
    assert read(whole).plan.warnings == []
