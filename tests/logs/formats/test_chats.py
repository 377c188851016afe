"""Chats and mail, in the shapes that their exporters write."""

import gzip
import json

import pytest

from compmech import InputError
from compmech.logs.events import PROFILE
from tests.logs.support import SECONDS, WHEN, zipped


def slack_export():
    message = {"type": "message", "ts": f"{SECONDS}.000100", "user": "U1", "text": ""}
    day = [
        message | {"subtype": "channel_join", "text": "<@U1> has joined"},
        message | {"subtype": "huddle_thread", "user": "USLACKBOT"},
        message | {"text": "<@U2|bo> <!here> <#C1>"},
        message | {"user": "U2", "subtype": "thread_broadcast", "parent_user_id": "U1"},
        {"type": "message", "ts": f"{SECONDS}.2", "subtype": "bot_message", "bot_id": "B1", "username": "bell"},
    ]
    files = {
        "general/2021-06-20.json": day,
        "general/2021-06-21.json": [],
        "users.json": [{"id": "U1", "name": "ann", "tz": "Asia/Tokyo"}, {"id": "U9", "name": "lurker"}],
        "channels.json": [{"id": "C1", "created": SECONDS, "creator": "U1"}],
        "integration_logs.json": [{"user_id": "U9", "date": str(SECONDS)}],
    }
    return {name: json.dumps(content, indent=4) for name, content in files.items()}


@pytest.mark.parametrize("pack", [dict, zipped])
def test_slack(read, inspect, pack):
    result = read(pack(slack_export()))
    assert result.posts == [("B1/bell", WHEN, []), ("U1", WHEN, ["U2"]), ("U2", WHEN, ["U1"])]
    profiles = [(e["user_id"], e["handle"], e["time_zone"]) for e in result.events if e["kind"] == PROFILE]
    assert profiles == [("U1", "ann", "Asia/Tokyo"), ("U9", "lurker", None)]
    found = inspect(pack(slack_export()))
    assert (found["format"], found["authors"], len(found["skipped_files"])) == ("slack", 3, 2)
    assert (found["records"], found["ignored"], found["rejected"]) == (7, 4, 0)


def test_discord(read):
    def message(number, user, kind="Default", **more):
        author = {"id": user, "name": f"name{user}", "discriminator": "0000"}
        return {
            "id": number,
            "type": kind,
            "timestamp": "2021-06-20T11:00:00+02:00",
            "content": "",
            "author": author,
        } | more

    messages = [
        message("1", "a"),
        message("2", "b", "Reply", reference={"messageId": "1"}, mentions=[]),
        message("3", "c", "ChannelPinnedMessage", reference={"messageId": "1"}),
        message("4", "d", "Reply", reference={"messageId": "gone"}),
        message("5", "e", "8"),
    ]
    result = read(json.dumps({"guild": {}, "channel": {}, "messages": messages, "messageCount": 5}, indent=2))
    assert (result.posts, result.ignored) == ([("a", WHEN, []), ("b", WHEN, ["namea"]), ("d", WHEN, [])], 2)
    assert result.zones == {}
    assert read(json.dumps({"guild": {}, "channel": {}, "messages": []})).plan.pieces == []


def test_telegram_keeps_the_replies_of_each_chat_apart(read):
    def message(number, user, **more):
        times = {"date": "2021-06-20T11:00:00", "date_unixtime": str(SECONDS)}
        return {"id": number, "type": "message", "from": None, "from_id": f"user{user}", "text": ""} | times | more

    first = [
        message(1, 1),
        message(2, 2, reply_to_message_id=1, text=["hi ", {"type": "mention", "text": "@cy"}]),
        message(3, 3, reply_to_message_id=1, reply_to_peer_id="channel9"),
        message(4, 9, type="service"),
    ]
    contacts = [{"first_name": "x" * 100, "date": "2020-01-01T00:00:00", "user_id": n} for n in range(1000)]
    export = {
        "contacts": {"list": contacts},
        "chats": {"list": [{"messages": first}, {"messages": [message(7, 4, reply_to_message_id=1)]}]},
        "left_chats": {"list": [{"messages": [message(1, 5, text=[{"type": "mention_name", "user_id": 1}])]}]},
    }
    result = read({"result.json": json.dumps(export, indent=1), "chats/chat_01/files/data.csv": "a,b"})
    assert (result.mentions, result.ignored) == ([[], ["cy", "user1"], [], [], ["user1"]], 1)


def test_old_telegram_exports_shift_their_ids_and_have_local_times(read):
    def export(**times):
        message = {"type": "message", "date": WHEN[:-1], "text": [{"type": "mention_name", "user_id": 7}]} | times
        return json.dumps({"messages": [message | {"from_id": n} for n in (2**32 + 7, 8, 2**33 + 7)]})

    result = read(export())
    assert result.posts == [("channel7", WHEN, ["user7"]), ("user7", WHEN, []), ("user8", WHEN, ["user7"])]
    assert "input.time_zone" in result.plan.warnings[0]
    assert read(export(date_unixtime=str(SECONDS))).plan.warnings == []


def test_discords_deleted_users_and_notices_are_no_posts(read):
    rows = [("1", "Joined the server."), ("456226577798135808", "hi"), ("2", "Joined the server. Hello!")]
    table = "AuthorID,Author,Date,Content,Attachments,Reactions\n"
    table += "".join(f'"{user}","n{user}","{WHEN}","{text}","",""\n' for user, text in rows)
    messages = [
        {"type": "Default", "timestamp": WHEN, "content": text, "author": {"id": user, "isBot": False}}
        for user, text in rows[1:]
    ]
    assert read(table).posts == read(json.dumps({"messages": messages})).posts == [("2", WHEN, [])]


def test_messenger_over_several_files_and_in_other_languages(read):
    def chat(*messages):
        people = [{"name": name} for name in ("Al", "Ана М.")]
        listed = [{"sender_name": name, "content": text, "timestamp_ms": SECONDS * 1000} for name, text in messages]
        as_bytes = json.dumps({"participants": people, "messages": listed}, ensure_ascii=False).encode()
        return "".join(chr(byte) if byte < 128 else f"\\u{byte:04x}" for byte in as_bytes)

    first = chat(("Al", "@Ана М. hi"), ("Facebook-Nutzer", "a"), ("Usuário do Facebook", "b"))
    second = chat(("Ана М.", "Ана pinned a message."), ("Al", "Al started a video chat."), ("Ана М.", "hi @Al"))
    result = read({"message_1.json": first, "message_2.json": second})
    assert (result.posts, result.ignored) == ([("Al", WHEN, ["Ана М."]), ("Ана М.", WHEN, ["Al"])], 4)


def test_messengers_encrypted_chats(read):
    rest = {"timestamp": SECONDS * 1000, "isUnsent": False, "type": "text"}
    messages = [{"senderName": "Zoë Ng", "text": ""} | rest, {"senderName": "Al", "text": "@Zoë Ng hi"} | rest]
    result = read(json.dumps({"participants": ["Al", "Bo", "Zoë Ng"], "threadName": "Al_1", "messages": messages}))
    assert (result.posts, result.reasons) == ([("Al", WHEN, ["Zoë Ng"]), ("Zoë Ng", WHEN, [])], [])


def test_messenger(read):
    zoe, time = "Zoë Ng".encode().decode("latin-1"), {"timestamp_ms": SECONDS * 1000}
    messages = [
        {"sender_name": "Al", "content": f"hi @{zoe}, I left the group"},
        {"sender_name": "Al", "content": "Al added Bo to the group."},
        {"sender_name": "Al", "type": "Call", "call_duration": 5},
        {"sender_name": "Facebook user", "content": "gone"},
        {"sender_name": zoe, "photos": []},
    ]
    chat = {"participants": [{"name": zoe}, {"name": "Al"}], "messages": [message | time for message in messages]}
    result = read({"messages/inbox/al_1/message_1.json": json.dumps(chat), "messages/autofill_information.json": "{}"})
    assert (result.posts, result.ignored) == ([("Al", WHEN, ["Zoë Ng"]), ("Zoë Ng", WHEN, [])], 3)


@pytest.mark.parametrize(
    "start",
    [
        "6/20/21, 9:00\u202fAM - ",
        "20/06/2021, 09:00 - ",
        "20/6/21 9:00 a.\u00a0m. - ",
        "20.06.21 09.00 - ",
        "2021/6/20 上午9:00 - ",
        "[20.06.21, 09:00:00] ",
        "[6/20/21, 9:00:00 AM] ",
        "[20.6.2021 klo 9.00.00] ",
        "[2021-06-20, 09:00:00] ",
        "20.06.21, 9:00 vormittags - ",
        "20/06/2021 9:00 da manhã - ",
        "20.06.2021 ÖÖ 9:00 - ",
        "2021-06-20 09 h 00 - ",
        "20/06/2021 09:00:00: ",
        "6/20/21, 9:00:00 AM: ",
        "Jun 20, 2021, 9:00 AM - ",
        "9:00AM, Jun 20, 2021 - ",
        "[2021-06-20 09:00:00] ",
        "20.06.21 г., 9:00 ч. - ",
        "\u200f٢٠\u200f/٦\u200f/٢٠٢١، ٩:٠٠ ص - ",
    ],
)
def test_whatsapp(read, start):
    chat = [
        f"{start}Messages and calls are end-to-end encrypted.",
        f'{start}Al changed the subject to "Plans: June"',
        f"{start}Plans: \u200eAl created this group",
        f"{start}Al: one\ntwo: @15551234567",
        f"\u200e{start}~\u202fBo Ng: \u200eimage omitted",
        f"{start}\u202a+1 (555) 123-4567\u202c: hi @\u2068~Bo Ng\u2069",
    ]
    result = read({"_chat.txt": "\r\n".join(chat), "00000012-notes.txt": "attached"})
    assert result.posts == [("+15551234567", WHEN, ["Bo Ng"]), ("Al", WHEN, ["+15551234567"]), ("Bo Ng", WHEN, [])]
    assert (result.ignored, result.reasons) == (3, [])


def test_whatsapp_names_of_any_shape_and_calls(read):
    chat = [
        'Tom "Tiny" Ng: look\n{"a": 1}',
        "Bo 🌻: Missed voice call",
        "Bo 🌻: \u200eVideo call, \u200e5 min",
        "Bo 🌻: Video call tonight?",
        "王明: hi",
        'Al: @Bo 🌻 and @王明你好, not me@Tom "Tiny" Ng',
    ]
    result = read("".join(f"20/06/2021, 09:00 - {line}\n" for line in chat))
    assert [post[0] for post in result.posts] == ["Al", "Bo 🌻", 'Tom "Tiny" Ng', "王明"]
    assert (result.mentions[0], result.ignored) == (["Bo 🌻", "王明"], 2)


@pytest.mark.parametrize(
    "start", ["[2021-06-20 09:00:00] ", "[2021-06-20 09:00:00 UTC] ", "[2021-06-20 09:00:00] #chess "]
)
def test_twitch_is_read_as_irc_with_a_warning(inspect, start):
    log = "".join(f"{start}{line}\n" for line in ["Al: hi", "left: @al hi", "bo: @cy hello"])
    found = inspect(log)
    assert [found[fact] for fact in ("format", "posts", "mentions", "reached", "first")] == ["irc", 3, 2, 1, WHEN]
    assert "was read as irc, but its lines also fit whatsapp" in found["warnings"][0]
    assert not any("also fit" in warning for warning in inspect(log, input={"format": "irc"})["warnings"])


@pytest.mark.parametrize(
    ("name", "last_line"), [("_chat.txt", "Bo: hi"), ("a.txt", "Bo Ng: hi"), ("a.txt", "Bo: \u200eimage omitted")]
)
def test_whatsapp_with_times_like_twitchs_is_known_by_its_other_signs(inspect, name, last_line):
    found = inspect({name: "".join(f"[2021-06-20 09:00:00] {line}\n" for line in ["Al: a", "Al: b", last_line])})
    assert found["format"] == "whatsapp"
    assert not any("also fit" in warning for warning in found["warnings"])


def test_a_table_under_a_title_with_a_time_is_no_chat(read):
    assert read(f"20/06/2021 09:00 - Export\nuser,time\nal,{WHEN}\n").posts == [("al", WHEN, [])]


def test_whatsapp_dates_must_show_their_order(read):
    with pytest.raises(InputError, match=r"input\.date_order"):
        read("1/2/21, 9:00 - Al: hi\n")


def mail(sender, number, *headers, date="Sun, 20 Jun 2021 11:00:00 +0200 (CEST)"):
    top = [f"From {sender.partition(' (')[0]}  Sun Jun 20 09:00:00 2021", f"From: {sender}", f"Date: {date}"]
    return "\n".join([*top, f"Message-ID: <{number}@x>", *headers, "", "From the start,", "To: not@x.org", "", ""])


def test_mailman_replies_reach_across_months(read, saved):
    june = mail("al at x.org (Al, B.)", 1) + mail("Cy via List <list@x.org>", 2, "Reply-To: Cy <cy@x.org>")
    july = mail("bo at x.org (Bo)", 3, "In-Reply-To: <1@x>", date="Sun, 20 Jun 2021 09:00:00 -0000")
    july += mail(
        "di@x.org", 4, "References: <1@x>\n\t<2@x>", "To: list@x.org,\n E <E@x.org>", "List-Post: <mailto:list@x.org>"
    )
    folder = saved({"2021-June.txt.gz": gzip.compress(june.encode()), "2021-July.txt": july, "index.html": ""})
    result = read(folder)
    assert [(post[0], post[2]) for post in result.posts] == [
        ("al@x.org", []),
        ("bo@x.org", ["al@x.org"]),
        ("cy@x.org", []),
        ("di@x.org", ["e@x.org", "cy@x.org"]),
    ]
    assert result.zones == dict.fromkeys(["al@x.org", "cy@x.org", "di@x.org"], "UTC+02:00")


@pytest.mark.parametrize("start", ["From ", "From - ", "From -8411237", "From al@x.org"])
def test_mails_after_a_line_with_no_date(read, start):
    mails = [start + "\n" + mail(sender, 1).partition("\n")[2] for sender in ("al@x.org", "bo@x.org")]
    result = read({"Inbox": "".join(mails) + "From 2019\nhttp://x.org\n", "Inbox.msf": "// <!-- <mdb"})
    assert ([post[0] for post in result.posts], result.reasons) == (["al@x.org", "bo@x.org"], [])


@pytest.mark.parametrize(
    ("sender", "headers", "author"),
    [
        ("=?utf-8?q?Zo=C3=AB_via_L?= <l@x.org>", ["Reply-To: z@y.org"], "z@y.org"),
        ("l at x.org (=?UTF-8?B?Wm/DqyB2aWEgTA==?=)", [], "Zoë"),
        ("l at x.org (Bo (work) via L)", [], "Bo (work)"),
        ("'Bo' via L <l@x.org>", ["Reply-To: l@x.org", "X-Original-Sender: bo@y.org"], "bo@y.org"),
        ("=?unknown?q?Bo?= <bo@y.org>", [], "bo@y.org"),
    ],
)
def test_the_author_behind_a_lists_address(read, sender, headers, author):
    assert read(mail(sender, 1, *headers)).posts == [(author, WHEN, [])]


def test_ids_of_mails_among_other_words(read):
    first = mail("al@x.org", 1).replace("<1@x>", "<1@x> (added by postmaster)")
    second = mail("bo@x.org", 2, 'In-Reply-To: Message from Cy <cy@x.org> of "Sunday" <1@x>')
    third = mail("cy@x.org", 3, "In-Reply-To: <2@x> (Bo <bo@x.org>'s message)")
    assert read(first + second + third).mentions == [[], ["al@x.org"], ["bo@x.org"]]


def test_a_single_message(read):
    assert read(mail("al@x.org", 1, "To: bo@x.org").partition("\n")[2]).posts == [("al@x.org", WHEN, ["bo@x.org"])]


def test_what_a_mail_encloses_is_no_mail(read):
    patch = f"From {'a1' * 20} Mon Sep 17 00:00:00 2001\n" + mail("cy@x.org", 3).partition("\n")[2]
    forwarding = (
        mail("bo@x.org", 2, 'Content-Type: multipart/mixed; boundary="B"') + f"--B\n\n{mail('di@x.org', 4)}--B--\n\n"
    )
    box = mail("al@x.org", 1) + patch * 2 + forwarding + mail("ed@x.org", 5)
    assert [post[0] for post in read(box).posts] == ["al@x.org", "bo@x.org", "ed@x.org"]
    assert len(read(patch * 2).posts) == 2
