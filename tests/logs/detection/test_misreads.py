"""Logs that could give a wrong study with no sign of it."""

import json
import unicodedata

import pandas as pd
import pytest

from compmech import InputError
from tests.logs.support import SECONDS, WHEN, lines


def reach(found):
    return found["authors"], found["mentions"], found["reached"]


def warns(found, words):
    return any(words in warning for warning in found["warnings"])


@pytest.mark.parametrize("name", ["author", "user", "name", "display_name", "login", "Pseudonym"])
def test_a_name_beside_an_id_is_the_handle(inspect, name):
    log = f"author_id,city,{name},date,text\n1,Rome,ann,{WHEN},@bo\n2,Oslo,bo,{WHEN},@Ann @bo\n"
    assert reach(inspect(log)) == (2, 2, 2)


def test_the_name_of_another_user_is_no_handle(read):
    log = f"author_id,reply_target,date,text\n1,bo,{WHEN},@bo\n2,ann,{WHEN},@ann\n"
    assert read(log).handles == {"1": None, "2": None}


def test_an_id_in_a_vague_column_is_kept_beside_the_handle(inspect):
    assert reach(inspect(f"user,username,date,mentions\n1,ann,{WHEN},2\n2,bo,{WHEN},1\n")) == (2, 2, 2)


@pytest.mark.parametrize("name", ["from_id", "author_user_id", "user.uuid"])
def test_an_id_is_preferred_to_a_displayed_name(inspect, name):
    assert reach(inspect(f"author,{name},date,mentions\nAlex,1,{WHEN},2\nAlex,2,{WHEN},\n")) == (2, 1, 1)


def test_an_author_written_with_an_at_sign(inspect):
    assert reach(inspect(f"user,date,text\n@ann,{WHEN},@bo @ann\n@bo,{WHEN},\nbo,{WHEN},\n")) == (2, 1, 1)


def test_mentions_that_reach_nobody_are_warned_of(inspect):
    def log(known, unknown):
        return "user,date,mentions\n" + f"ann,{WHEN},bo\n" * known + f"bo,{WHEN},stranger\n" * unknown

    assert warns(inspect(log(0, 9)), "None of the 9 mentions")
    assert warns(inspect(log(1, 99)), "Only 1 of the 100 mentions")
    assert warns(inspect(f"user,date\nann,{WHEN}\n"), "no mentions")
    assert inspect(log(10, 90))["warnings"] == []


def test_whatever_is_skipped_is_named(inspect):
    log = f"user,date\nann,{WHEN}\n"
    taken = dict.fromkeys(["_bob.csv", "_eve/1.csv", "readme.csv", "posts-2024-01-01T10:00:00.csv"], log)
    skipped = {"_SUCCESS": "", ".a.crc": "x", "b.csv.part": log, "_notes.txt": "hi", "README.md": "hi", "c.jpg": "x"}
    found = inspect(taken | skipped | {"_temporary/0.csv": log})
    assert found["records"] == len(taken)
    assert {path.rpartition("/")[2] for path in found["skipped_files"]} == {*skipped, "_temporary"}
    assert warns(found, "7 file(s) were skipped")
    with pytest.raises(InputError, match=r"notes\.txt has no author column"):
        inspect(taken | {"notes.txt": f"wer,wann\nann,{WHEN}"})
    with pytest.raises(InputError, match=r"No tweets file.*messages\.html"):
        inspect({"messages.html": "<html>"})


def test_joins_and_notices_in_a_table_are_no_posts(read):
    kinds = ["message", "left", "service", "join", "channel_leave", "GuildMemberJoin"]
    result = read("user,date,type\n" + "".join(f"{kind},{WHEN},{kind}\n" for kind in kinds))
    assert ([post[0] for post in result.posts], result.ignored) == (["left", "message"], 4)


@pytest.mark.parametrize(
    "columns",
    [
        {"date": "2021-06-20T11:00:00", "date_unixtime": SECONDS},
        {"timestamp": "20/06/2021 11:00", "posted_epoch_ms": SECONDS * 1000},
        {"created_at": "2021-06-20 14:30:00", "time": SECONDS},
        {"timestamp": "2021-06-20 11:00:00", "Date (UTC)": "2021-06-20 09:00:00"},
        {"timestamp": "2021-06-20 18:00:00", "user_created_epoch": SECONDS - 10**7, "outcome_time": "2021-06-20 17:00"},
        {"timestamp": "2021-06-20 18:00:00", "collected_epoch": SECONDS + 433},
        {"date": "2021-06-20", "time": WHEN},
    ],
)
def test_an_absolute_time_is_preferred_if_it_is_the_same_time(read, columns):
    log = pd.DataFrame([{"user": "ann"} | columns]).to_csv(index=False)
    assert read(log, input={"time_zone": "Asia/Tokyo"}).posts == [("ann", WHEN, [])]


def test_all_mentions_and_the_user_replied_to(read):
    assert read(f"user_id,time,to_userid,mentioned_ids\n1,{WHEN},2,3|4\n").mentions == [["3", "4", "2"]]
    assert read(f"from,to,time,text\na,b,{WHEN},@c\n").mentions == [["c", "b"]]
    tcat = f"time,from_user_name,text,to_user_name,from_user_id,from_user_timezone\n{SECONDS},ann,@bo @cy,bo,1,Quito\n"
    result = read(tcat)
    assert (result.mentions, result.handles, result.zones) == ([["bo", "cy"]], {"1": "ann"}, {"1": "Quito"})


@pytest.mark.parametrize(
    "odd",
    [
        {"username": "bot"},
        {"user": "x", "mentions": []},
        {"user": {"id": "x"}},
        {"user": "x", "timestamp": "soon"},
        {"author": "x", "created_utc": 1},
        {"user": "x", "recipient": "y"},
    ],
)
def test_one_odd_record_changes_nothing_else(read, odd):
    usual = [{"user": "ann", "time": WHEN, "text": "@bo"}] * 5
    assert read(lines({"time": WHEN} | odd, *usual)).posts.count(("ann", WHEN, ["bo"])) == 5


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (".@ann hi", ["ann"]),
        ("你好@ann，见@小麦田 了", ["ann", "小麦田"]),
        ("转发//@Tom猫:好//@ann", ["Tom猫", "ann"]),
        ("@annさん ＠bo", ["ann", "bo"]),
        ("@ana.marsh. @ana-venn, @a.bsky.social @a/@b", ["ana.marsh", "ana-venn", "a.bsky.social", "a", "b"]),
        ("josé@x.org https://youtube.com/@no <@U1|ann>", ["U1"]),
        ("@राहुल", ["राहुल"]),
    ],
)
def test_handles_in_text(read, text, expected):
    assert read(f'user,date,text\nme,{WHEN},"{text}"\n').mentions == [expected]


def test_a_dot_ends_a_handle_only_where_no_author_has_one(inspect):
    log = f"user,date,text\nann,{WHEN},@bo.Thanks\nbo,{WHEN},\n"
    assert reach(inspect(log)) == (2, 1, 1)
    assert reach(inspect(log + f"cy.d,{WHEN},\n")) == (3, 1, 0)


def test_a_name_is_the_same_composed_and_decomposed(inspect):
    composed, decomposed = (unicodedata.normalize(form, "José") for form in ("NFC", "NFD"))
    log = f"user,date,text\n{composed},{WHEN},\n{decomposed},{WHEN},\nann,{WHEN},@{decomposed}\n"
    assert reach(inspect(log)) == (2, 1, 1)


def test_people_in_a_table_of_mail_are_their_addresses(read):
    senders = ['"Marsh, T" <T@x.org>', "Marsh, T <t@x.org>", "T@X.org", "t@x.org (Marsh, T)"]
    mail = {"From": senders, "To": '"Venn, O" <o@x.org>; W <w@x.org>', "Date": "Sun, 20 Jun 2021 11:00:00 +0200"}
    result = read(pd.DataFrame(mail).to_csv(index=False))
    assert (result.posts, result.zones) == ([("t@x.org", WHEN, ["o@x.org", "w@x.org"])] * 4, {"t@x.org": "UTC+02:00"})


def test_offsets_give_zones_only_if_they_are_the_users_own(read):
    def zones(offset_of):
        rows = (f"u{n % 2},2021-{n // 2 + 1:02}-{n % 2 + 1:02}T10:00:00{offset_of(n)}\n" for n in range(24))
        return read("user,time\n" + "".join(rows)).zones

    assert zones(lambda n: ["+09:00", "-05:00"][n % 2]) == {"u0": "UTC+09:00", "u1": "UTC-05:00"}
    assert zones(lambda n: "+02:00" if 6 <= n < 20 else "+01:00") == {}
    assert zones(lambda n: ["+09:00", "-05:00", "+01:00"][n % 3]) == {}


@pytest.mark.parametrize(
    ("content", "mentions", "ignored"),
    [
        (f"{SECONDS}\t104660011\t105120033\n", ["105120033"], 0),
        (f"{SECONDS} 104660011 7 1A 2B\n", ["7"], 0),
        (f"104660011 7 {SECONDS} RT\n", ["7"], 0),
        (f"time dst src\n{SECONDS} 7 104660011\n", ["7"], 0),
        (f"104660011,7,{SECONDS},3\n", ["7"], 0),
        (f"% bip unweighted\n104660011 7 1 {SECONDS}\n", [], 1),
        (f"% asym dynamic\n104660011 7 +1 {SECONDS}\n104660011 7 -1 {SECONDS}\n", ["7"], 2),
        (f"% asym signed\n104660011 7 -1 {SECONDS}\n", ["7"], 1),
    ],
)
def test_edge_lists(read, content, mentions, ignored):
    result = read(content)
    assert (result.posts, result.ignored) == ([("104660011", WHEN, mentions)], ignored)


def test_the_time_of_an_edge_among_ids_that_look_like_times(read):
    edges = [(1500000000 + n % 3, 1400000000 + n % 2, SECONDS + n) for n in range(9)]
    expected = read("from,to,time\n" + "".join("{},{},{}\n".format(*edge) for edge in edges)).posts
    for shape, order in (("{2} {0} {1}\n", edges), ("{0} {1} {2}\n", edges), ("{0} {1} {2}\n", sorted(edges))):
        assert read("".join(shape.format(*edge) for edge in order)).posts == expected


def test_ids_cut_to_15_digits(inspect):
    rows = [("906000000000001000", "ann"), ("906000000000001000", "bo"), ("906000000000002000", "cy")]
    found = inspect("user_id,username,time\n" + "".join(f"{user},{name},{WHEN}\n" for user, name in rows))
    assert (found["authors"], warns(found, "15 digits")) == (3, True)
    assert warns(inspect("user_id,time\n" + "".join(f"{user},{WHEN}\n" for user, _ in rows)), "15 digits")
    assert not warns(inspect(f"user_id,time\n906000000000001000,{WHEN}\n906000000000001001,{WHEN}\n"), "15 digits")


@pytest.mark.parametrize(
    "spell",
    [
        lambda day: f"2021-06-{day:02} 00:00:00",
        lambda day: f"2021-06-{day:02}T00:00:00+02:00",
        lambda day: f"6/{day}/2021 12:00 AM",
        lambda day: (18800 + day) * 86400,
        lambda day: (18800 + day) * 86400 - 7200,
    ],
)
def test_times_that_are_only_dates(inspect, spell):
    assert warns(inspect("user,time\n" + "".join(f"a,{spell(day)}\n" * 200 for day in range(1, 20))), "midnight")


def test_a_busy_log_may_begin_at_midnight(inspect):
    assert not warns(
        inspect("user,time\n" + "".join(f"a,{18800 * 86400 + n // 200}\n" for n in range(2000))), "midnight"
    )


def test_an_unclosed_object_does_not_hide_the_rest_of_an_array(inspect):
    text = json.dumps([{"user": "a", "time": SECONDS + n} for n in range(50)], indent=1)
    assert inspect(text[:-20])["rejected"] == 1
    with pytest.raises(InputError, match="never closed"):
        inspect(text.replace(f"{SECONDS + 9}\n }}", "9"))


@pytest.mark.parametrize(
    "keys",
    [
        {"id": "9", "author_id": "1", "author": "ann", "created_at": WHEN, "text": "@bo"},
        {"sender_id": "1", "sender_name": "ann", "timestamp_ms": SECONDS * 1000, "mentions": ["bo"]},
        {"type": "message", "user": "1", "name": "ann", "ts": SECONDS, "mentions": ["bo"]},
    ],
)
def test_a_table_that_resembles_a_platform_keeps_its_own_columns(read, keys):
    result = read(lines(keys))
    assert (result.posts, result.handles) == ([("1", WHEN, ["bo"])], {"1": "ann"})
