"""Forums and team chats, in the shapes and folders that their exports have."""

import json

import pytest

from compmech import InputError
from tests.logs.support import SECONDS, WHEN, lines, tarred, zipped


def files(**contents):
    return {name: json.dumps(content, indent=1) for name, content in contents.items()}


def said(result):
    assert result.reasons == []
    return {user: others for user, _, others in result.posts}


def test_discourse(read):
    def post(number, name, **more):
        return {
            "username": name,
            "user_id": name,
            "created_at": WHEN,
            "topic_id": 7,
            "post_number": number,
            "post_type": 1,
        } | more

    posts = [
        post(1, "al", cooked='<blockquote>@cy</blockquote><a class="mention" href="/u/bo">@bo</a><code>@x</code>'),
        post(2, "bo", raw='[quote="al"]@cy[/quote] `@x`', reply_to_post_number=1),
        post(3, "cy", reply_to_post_number=9, reply_to_user={"username": "di"}),
        post(4, "system", post_type=3),
    ]
    listing = {"users": [{"id": 1, "username": "al"}], "topic_list": {"topics": [{"id": 7, "created_at": WHEN}]}}
    result = read(
        files(topic={"post_stream": {"posts": posts[:2]}, "id": 7}, one=posts[2], two=posts[3], latest=listing)
        | files(about={"about": {"admins": [{"id": 1}]}}, gone={"errors": ["Not found"], "error_type": "not_found"})
    )
    assert said(result) == {"al": ["bo"], "bo": ["al"], "cy": ["di"]}


def test_an_old_convokit_corpus(read):
    utterances = [
        {"id": n, "user": f"u{n}", "root": 1, "reply-to": n - 1 or None, "timestamp": SECONDS} for n in (1, 2)
    ]
    corpus = files(**{"utterances.json": utterances, "users.json": {"u1": {}}, "info.parsed.jsonl": {"id": 1}})
    assert said(read(zipped(corpus))) == {"u1": [], "u2": ["u1"]}


def test_github(read):
    def rest(login, body="hi", **more):
        return {"id": login, "user": {"login": login}, "created_at": WHEN, "body": body, "node_id": "x"} | more

    def graph(login, **more):
        return {"id": login, "author": {"login": login}, "createdAt": WHEN, "body": "hi"} | more

    events = [{"event": "labeled", "actor": {"login": "x"}, "created_at": WHEN}, rest("b", event="commented")]
    pull = rest("c", number=2, comments=1, comment_data=[rest("d", in_reply_to_id="c"), rest("ghost")])
    pull["review_data"] = [{"user": {"login": "x"}, "submitted_at": WHEN, "state": "APPROVED", "body": ""}]
    discussion = graph("h", number=4, comments={"nodes": [graph("i", replies={"nodes": [graph("j")]})]})
    export = {
        "issues/1.json": {"issue": rest("a", "@b, @org/team\n> @c\n```\n@d\n```", number=1), "events": events},
        "pulls/2.json": pull,
        "labels/labels.json": [{"name": "bug"}],
        "comments.json": [rest("e", comments_data=[rest("k")])],
        "labels.json": [{"name": "bug", "url": "https://api.github.com/repos/a/b/labels/bug"}],
        "one.json": {"data": {"repository": {"issue": graph("l", number=5, comments={"nodes": [graph("m")]})}}},
        "gh.json": [graph("f", number=3, comments=[graph("g")])],
        "graphql.json": {"data": {"repository": {"discussions": {"nodes": [discussion]}}}},
    }
    others = {"a": ["b"], "d": ["c"], "j": ["i"]}
    assert said(read(files(**export))) == {login: others.get(login, []) for login in "abcdefghijklm"}


@pytest.mark.parametrize("body", ['"hi",', '"C:\\dir"', f'"{"x" * 2000}"'], ids=["comma", "escape", "too long"])
@pytest.mark.parametrize("indent", [None, 1])
def test_an_issue_that_cannot_be_read_whole_says_that_its_opening_post_is_lost(read, body, indent):
    comment = {"id": "c", "author": {"login": "b"}, "createdAt": WHEN, "body": "hi", "authorAssociation": "NONE"}
    issue = {"number": 1, "author": {"login": "a"}, "createdAt": WHEN, "comments": [comment], "body": "BODY"}
    sound = json.dumps(issue, indent=indent)
    assert (said(read(sound)), read(sound).plan.warnings) == ({"a": [], "b": []}, [])
    result = read(sound.replace('"BODY"', body), input={"max_record_size": 1000})
    assert said(result) == {"b": []}
    assert "Only its list under 'comments' is read" in result.plan.warnings[0]


def test_of_githubs_events_only_what_was_written_is_a_post(read):
    def event(kind, login, **payload):
        return {"id": "1", "type": f"{kind}Event", "actor": {"login": login}, "created_at": WHEN, "payload": payload}

    issue = {"id": 7, "number": 1, "title": "t", "user": {"login": "a"}, "created_at": WHEN}
    comment = {"id": 8, "user": {"login": "b"}, "created_at": WHEN, "body": "@a thanks"}
    log = lines(
        *(
            event("Watch", "x", action="started"),
            event("Push", "x"),
            event("Issues", "x", action="closed", issue=issue),
        ),
        event("Issues", "a", action="opened", issue=issue),
        event("IssueComment", "b", action="created", issue=issue, comment=comment),
    )
    assert said(read(log)) == {"a": [], "b": ["a"]}


def test_zulips_archive(read):
    def message(number, name, content):
        return {"id": number, "sender_full_name": name, "timestamp": SECONDS, "content": content}

    mention = '<span class="user-mention" data-user-id="5">@Cy O&#x27;Hara</span>'
    reply = '<p><span class="user-mention silent" data-user-id="4">Al Ng</span> <a href="#narrow/near/1">said</a>:</p>'
    export = {
        "stream_index.json": {"streams": {}, "time": SECONDS},
        "1-general/.E2.9C.94.20oars.json": [
            message(1, "Al Ng", f"<p>{mention}</p>"),
            message(3, "Notification Bot", ""),
        ],
        "1-general/sails.json": [message(2, "Bo", f"{reply}<blockquote>{mention}</blockquote>")],
    }
    assert said(read(files(**export))) == {"Al Ng": ["Cy O'Hara"], "Bo": ["Al Ng"]}


def test_zulips_export_and_api(inspect):
    common = {"recipient": 9, "subject": "oars", "date_sent": SECONDS + 0.5}
    messages = [
        common | {"sender": 1, "content": "@**Bo Li** @**all**"},
        common | {"sender": 2, "content": "@**Al|1**"},
    ]
    direct = {"sender_id": 1, "sender_full_name": "Al", "timestamp": SECONDS + 9, "content": "hi", "type": "private"}
    export = {
        "messages-000001.json": {"zerver_usermessage": [{"message": 1, "user_profile": 2}], "zerver_message": messages},
        "realm.json": {"zerver_client": [{"id": 1}], "zerver_userprofile": [{"id": 2, "full_name": "Bo Li"}]},
        "uploads/records.json": [{"user_profile_id": 1, "last_modified": SECONDS}],
        "analytics.json": {},
        "api.json": {"result": "success", "messages": [direct | {"display_recipient": [{"id": 1}, {"id": 2}]}]},
    }
    found = inspect(tarred(files(**export), "gz"))
    assert [found[key] for key in ("format", "posts", "authors", "mentions", "reached")] == ["zulip", 3, 2, 3, 3]


def test_matrix(read):
    def event(user, kind="m.room.message", **content):
        return {"type": kind, "sender": f"@{user}:x", "origin_server_ts": SECONDS, "event_id": user, "content": content}

    def related(user, **relation):
        return event(user, **{"m.relates_to": relation})

    link = '<a href="https://matrix.to/#/%40{}%3Ax">'.format
    events = [
        event("a", formatted_body=f"<mx-reply>{link('c')}</mx-reply>{link('b')}"),
        event("b", "m.room.encrypted"),
        related("c", rel_type="m.thread", event_id="a", is_falling_back=True, **{"m.in_reply_to": {"event_id": "b"}}),
        related("d", rel_type="m.thread", event_id="a", **{"m.in_reply_to": {"event_id": "b"}}),
        related("e", rel_type="m.replace", event_id="a"),
    ]
    export = files(**{"export.json": {"messages": events}, "files/a-6-20-2021 at 9-00-00 AM.txt": "hi"})
    assert said(read(export)) == {"a:x": ["b:x"], "b:x": [], "c:x": ["a:x"], "d:x": ["b:x"]}


def test_matrix_with_no_lists_of_mentions(read):
    bodies = {"a": "@b:x.org: hi", "b": "> <@c:x.org> ask @d:x.org\n\nno"}
    logged = ({"senderId": f"@{n}:x.org", "ts": SECONDS * 1000, "content": {"body": bodies[n]}} for n in "ab")
    assert said(read(lines(*logged))) == {"a:x.org": ["b:x.org"], "b:x.org": ["c:x.org"]}


def test_teams(read):
    def message(user, **more):
        return {
            "id": user,
            "messageType": "message",
            "createdDateTime": WHEN,
            "from": {"user": {"id": user}},
            "body": {},
        } | more

    quote = [{"id": "b", "contentType": "messageReference"}]
    tags = [{"id": 0, "mentioned": {"conversation": {"id": "19:x"}}}, {"id": 1, "mentioned": {"user": {"id": "c"}}}]
    page = [message("a", mentions=tags, replies=[message("b", replyToId="a"), message("c", attachments=quote)])]
    channels = {"@odata.context": "https://graph.microsoft.com/v1.0/$metadata", "value": [{"createdDateTime": WHEN}]}
    assert said(read(files(page={"value": page}, last={"value": []}, channels=channels))) == {
        "a": ["c"],
        "b": ["a"],
        "c": ["b"],
    }


def test_skype(read):
    def chat(name, *messages):
        common = {"originalarrivaltime": WHEN, "messagetype": "RichText", "conversationid": name}
        return {"id": name, "MessageList": [common | message for message in messages]}

    group = chat(
        "19:g", {"from": "8:c", "content": '<at id="8:a">A</at>'}, {"from": "8:d", "messagetype": "Event/Call"}
    )
    export = {"messages.json": {"conversations": [chat("8:b", {"from": "8:a"}), group]}, "endpoints.json": {"a": 1}}
    assert said(read(files(**export))) == {"8:a": ["8:b"], "8:c": ["8:a"]}


def test_google_chat(read):
    def person(name):
        return {"name": f"{name.upper()} Ng", "email": f"{name}@x.org"}

    def message(name, topic, date="Sunday, June 20, 2021 at 9:00:00\u202fAM UTC", **more):
        return {
            "creator": person(name),
            "created_date": date,
            "topic_id": topic,
            "message_id": f"S/{topic}/{name}",
        } | more

    messages = [
        message("a", "t", text="@C Ng hello"),
        message("b", "t", "Sonntag, 20. Juni 2021 um 09:00:00 UTC"),
        message(
            "c", "u", "domingo, 20 de junio de 2021, 9:00:00 UTC", quoted_message_metadata={"creator": person("b")}
        ),
        message("d", "v", None, previous_message_versions=[{"created_date": WHEN}], updated_date="2022-01-01T00:00Z"),
        message("e", "w", creator={"name": "Deleted User"}),
    ]
    export = {
        "Groups/Space S/messages.json": {"messages": messages},
        "Groups/Space S/group_info.json": {"members": [person("a")]},
        "Groups/Space S/File-notes.txt": "hi",
        "Users/User 1/user_info.json": {"user": person("a")},
    }
    others = {"a": ["c@x.org"], "b": ["A Ng"], "c": ["b@x.org"], "d": []}
    assert read(files(**export)).posts == [(f"{name}@x.org", WHEN, named) for name, named in others.items()]


IRC = {
    "irssi": "--- Log opened Thu Dec 31 23:00:00 2020\n23:58 -!- cy [c@x] has joined #b\n23:59 <@al> bo, hi\n"
    "--- Day changed Fri Jan 01 2021\n00:01 < bo> al: note: hi\n00:02  * al waves\n",
    "WeeChat": "2020-12-31 23:58:00\t-->\tcy (c@x) has joined #b\n2020-12-31 23:59:00\t@al\tbo, hi\n"
    "2021-01-01 00:01:00\tbo\tal: hi\n2021-01-01 00:02:00\t *\tal waves\n",
    "ZNC": {
        "#b/2020-12-31.log": "[23:58:00] *** Joins: cy (c@x)\n[23:59:00] <al> bo: hi\n",
        "#b/2021-01-01.log": "[00:01:00] <bo> \x02al\x02: hi\n[00:02:00] * al waves\n",
        "#b/2021-01-02.log": "[00:01:00] *** Quits: cy (c@x)\n",
    },
    "Ubuntu's": {
        "2020/12/31/#b.txt": "=== cy is now known as di\n[23:59] <al> bo hi\n[00:01] <bo> @al\n[00:02]  * al waves\n"
    },
    "HexChat": "**** BEGIN LOGGING AT Thu Dec 31 23:00:00 2020\n\nDec 31 23:58:00 *\tNow talking on #b\n"
    "Dec 31 23:59:00 <al>\tbo, hi\nJan 01 00:01:00 <bo>\tal: hi\nJan 01 00:02:00 *\tal waves\n"
    "Jan 01 00:03:00 *\tal has quit\n",
    "mIRC": "\nSession Start: Thu Dec 31 23:00:00 2020\nSession Ident: #b\n[23:59] <+al> bo: hi\n[00:01] <bo> al: hi\n"
    "[00:02] * al waves\n[00:03] * bo (b@x) Quit\n",
    "irssi, padded and in German": "--- Log opened Do Dez 31 23:00:00 2020 \n23:58:00-!- cy has joined\n"
    "23:59:00<@    al> bo: hi\n--- Day changed 2021-01-01\n00:01:00<     bo> al: hi\n00:02:00 * al waves\n",
    "Eggdrop": {
        "b.log.31Dec2020": "[23:58] cy (c@x) joined #b.\n[23:58] Topic: boats\n[23:59] <al> bo: hi\n",
        "b.log.01Jan2021": "[00:01] <bo> al: hi\n[00:02] Action: al waves\n",
        "b.log.02Jan2021": "[00:01] cy left #b.\n",
    },
    "Pidgin": {
        "2020-12-31.230000.txt": "Conversation with #b at Thu 31 Dec 2020 11:00:00 PM on al@x (irc)\n"
        "(11:59:00 PM) al: bo: hi\n(12:01:00 AM) bo: al: hi\n(12:02:00 AM) al: hi\n"
    },
    "IRCCloud": "[2020-12-31 23:58:00] → cy joined (c@x)\n[2020-12-31 23:58:00] ⇐ cy quit\n"
    "[2020-12-31 23:59:00] <al>\t bo: hi\n[2021-01-01 00:01:00] <bo> al: hi\n[2021-01-01 00:02:00] — al waves\n",
    "Limnoria": "2020-12-31T23:59:00  <al> bo: hi\n2021-01-01T00:01:00  <bo> al: hi\n2021-01-01T00:02:00  * al waves\n",
    "with offsets": "[2021-01-01T00:59:00+0100] <al> bo: hi\n[2021-01-01T00:01:00.000Z] <bo> al: hi\n"
    "1609459320 <al> note: hi\n",
    "dates of any order": "[31/12/2020 23:59] <al> bo: hi\n[01/01/2021 00:01] <bo> al: hi\n"
    "[01/01/2021 00:02] <al> so, hi\n",
}


@pytest.mark.parametrize("name", IRC)
def test_irc(read, name):
    result = read(IRC[name])
    assert result.posts == [
        ("al", "2020-12-31T23:59:00Z", ["bo"]),
        ("al", "2021-01-01T00:02:00Z", []),
        ("bo", "2021-01-01T00:01:00Z", ["al"]),
    ]
    assert (result.reasons, len(result.plan.warnings)) == ([], name != "with offsets")


def test_irc_through_a_bridge(read):
    log = "".join(f"{SECONDS} <{nick}> <{name}> hi\n" for nick, name in zip("xxxy", "abca", strict=True))
    assert [post[0] for post in read(log).posts] == ["a", "b", "c", "y"]


def test_irc_with_no_dates_is_refused(inspect):
    with pytest.raises(InputError, match="date in the name of each file"):
        inspect("[09:00] <al> hi\n")


def test_imported_posts_keep_their_dates_but_broken_clocks_do_not(read):
    def event(created):
        commit = {"operation": "create", "collection": "app.bsky.feed.post", "record": {"createdAt": created}}
        return {"did": "a", "time_us": SECONDS * 10**6, "kind": "commit", "commit": commit}

    result = read(lines(*map(event, ["2021-06-20T01:00:00Z", "1970-01-01T00:00:00Z", "2015-01-01T00:00:00Z"])))
    assert [post[1] for post in result.posts] == ["2015-01-01T00:00:00Z", WHEN, WHEN]
    assert "imported" in result.plan.warnings[0]


def test_a_table_of_senders_and_receivers_is_no_log_of_weechat(read):
    with pytest.raises(InputError, match="no header row"):
        read("2021-06-20 09:00:00\tal\tbo\n2021-06-20 09:01:00\tbo\tal\n")


def test_a_list_of_discourse_topics(read):
    posts = [{"username": name, "created_at": WHEN, "topic_id": 7, "post_number": 1} for name in "ab"]
    topic = {"post_stream": {"posts": posts}, "user_id": 1, "created_at": WHEN}
    assert len(read(json.dumps([topic, topic])).posts) == 4
