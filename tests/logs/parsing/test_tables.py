"""Tables as spreadsheets, R, pandas and collectors save them all mean the same."""

import bz2
import gzip
import json
import lzma

import pandas as pd
import pytest
import zstandard

from compmech import InputError
from compmech.logs import reading
from compmech.logs.rejects import ROUNDED_ID

BIG = "1017819745880543238"
EXPECTED = [
    ("007", "2021-06-20T09:00:00Z", ["José", BIG]),
    (BIG, "2021-06-21T10:30:00Z", []),
    ("José", "2021-06-22T23:59:59Z", ["007"]),
]
ROWS = [(user, time, " ".join(mentions)) for user, time, mentions in EXPECTED]


def table(header="user_id,timestamp,mentions", row="{0},{1},{2}", end="\n"):
    return end.join([header, *(row.format(*values) for values in ROWS)]) + end


def json_lines(shape):
    return "".join(json.dumps(shape(*post)) + "\n" for post in EXPECTED)


PLAIN = table()
VARIANTS = {
    "plain": PLAIN,
    "byte-order mark and CRLF": table(end="\r\n").encode("utf-8-sig"),
    "old Mac line ends": table(end="\r"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "code page, semicolons, sep line": ("sep=;\n" + PLAIN.replace(",", ";")).encode("cp1252"),
    "bars, other names and order": table("Mentions | Created At | AUTHOR", "{2} | {1} | {0}"),
    "title and empty rows": "Export of posts, June\n\n" + table(end="\n,,\n\n"),
    "quoted line breaks": table("text,user_id,timestamp,mentions", '"a ""b"",\nx,2020-01-01T00:00:00Z,",{0},{1},{2}'),
    "backslash before quotes": table("text,user_id,timestamp,mentions", '"a \\"b\\" c",{0},{1},{2}'),
    "bare quotes between tabs": table("text\tuser_id\ttimestamp\tmentions", '"so" he said\t{0}\t{1}\t{2}'),
    "R's row names": table('"user_id","mentions","timestamp"', '"1","{0}","{2}","{1}"').replace('""', "NA"),
    "two files joined": PLAIN.replace("José,", "\ufeffuser_id,timestamp,mentions\nJosé,"),
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "zstd in two frames": zstandard.compress(PLAIN[:40].encode()) + zstandard.compress(PLAIN[40:].encode()),
    "JSON Lines with an id as a number": json_lines(
        lambda u, t, m: {"User ID": int(u) if u == BIG else u, "Time": t, "mentions": m}
    ),
    "nested JSON": json_lines(
        lambda u, t, m: {"user": {"id": u}, "date": t, "mentionedUsers": [{"username": n} for n in m] or None}
    ),
    "JSON array": json.dumps(
        [{"user_id": u, "timestamp": t, "mentions": m, "note": '}{"\\'} for u, t, m in EXPECTED], indent=2
    ),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants(read, name):
    result = read(VARIANTS[name])
    assert (result.posts, result.reasons) == (EXPECTED, [])


@pytest.mark.parametrize(
    "kind",
    ["datetime64[ns, UTC]", "datetime64[ns]", "datetime64[us]", "datetime64[ms, Asia/Tokyo]", "text", "milliseconds"],
)
def test_parquet(read, tmp_path, kind):
    frame = pd.DataFrame(EXPECTED, columns=["user_id", "timestamp", "mentions"])
    times = pd.to_datetime(frame["timestamp"])
    if kind == "milliseconds":
        frame["timestamp"] = times.astype("int64") // 10**6
    elif kind != "text":
        frame["timestamp"] = (
            times if "," in kind else times.dt.tz_convert("Europe/Berlin").dt.tz_localize(None)
        ).astype(kind)
    folder = tmp_path / "a [b] {c} 100% é"
    folder.mkdir()
    frame[:1].to_parquet(folder / "one *.parquet")
    frame[::2][1:].to_parquet(folder / "two.parquet")
    frame[1:2].to_parquet(folder / "three.parquet")
    assert read(folder, input={"time_zone": "Europe/Berlin"}).posts == EXPECTED


def test_mention_cells_and_handles_in_text(read):
    cells = [
        "a b",
        "a, b",
        "a;b",
        "{a,b}",
        "('a', 'b')",
        "[np.str_('a'), np.str_('b')]",
        '["@a", "@b"]',
        "['a', 'b']",
        'c("a", "b")',
        "[{'screen_name': 'a', 'id': '1'}, {'screen_name': 'b'}]",
        "['https://twitter.com/a', 'https://twitter.com/b']",
    ]
    listed = pd.DataFrame({"user_id": "u", "timestamp": ROWS[0][1], "mentions": [*cells, "NA", "[]", "u"]})
    assert [post[2] for post in read(listed.to_csv()).posts] == [[]] * 3 + [["a", "b"]] * len(cells)
    text = f'username,date,text\nAnn,{ROWS[0][1]},"RT @Bob: mail c@d.org or @ann, (@eve@mas.to) @zoë. medium.com/@no"\n'
    assert read(text).posts[0][2] == ["Bob", "eve@mas.to", "zoë"]


def test_a_mentions_key_that_first_appears_late_is_read(read):
    lines = [{"user_id": "a", "timestamp": ROWS[0][1]}] * 300 + [
        {"user_id": "b", "timestamp": ROWS[0][1], "mentions": ["a"]}
    ]
    assert read("\n".join(map(json.dumps, lines))).posts[-1][2] == ["a"]


@pytest.mark.parametrize(
    "content",
    [
        '"user_id","status_id","created_at","screen_name","source","mentions_user_id"\n'
        '"x12","x9",2021-06-20 09:00:00,"Ann","web","x34"\n',
        "id,conversation_id,created_at,date,time,timezone,user_id,username,tweet,mentions\n"
        "9,9,2021-06-20 14:30:00 IST,2021-06-20,14:30:00,+0530,12,ann,hi,\"[{'id': '34'}]\"\n",
        "date,time,user_id,mentions\n2021-06-20,09:00,12.0,34.0\n",
        "% sym unweighted\n% 1 2 2\n12\t34 1  1624179600\n",
        "12,34,5,1624179600.5\n",
        "Source,Target,Time\n12,34,1624179600\n",
        "target,id,date,user,text\n4,9,1624179600,12,hi @34\n",
        "date,time,user_id,mentions\n2021-06-20 00:00:00,09:00,12,34\n",
        '{"user_id": 12.0, "timestamp": 1624179600.5, "mentions": [34]}\n',
        "user_id,status_id,created_at,mentions_user_id,mentions_screen_name\n12,9,1624179600,9.07E+17,34\n",
        "user_id,timestamp,mentions\n12,1624179600,34\n12,never,\nNULL,1624179600,\n[deleted],1624179600,\n12,,\n",
    ],
    ids=[
        "rtweet",
        "twint",
        "pandas floats",
        "KONECT",
        "SNAP",
        "named edges",
        "labels",
        "midnight",
        "JSON floats",
        "rounded mentions",
        "no user",
    ],
)
def test_exports_need_no_settings(read, content):
    assert read(content).posts == [("12", "2021-06-20T09:00:00Z", ["34"])]


def test_a_whole_float_id_of_many_digits_is_exact(read):
    assert read('{"user_id": 12345678.0, "timestamp": 1624179600}').posts[0][0] == "12345678"


def test_stray_quotes_between_tabs_swallow_no_rows(read):
    texts = ['"so it starts', "plain", 'he said no"']
    assert len(read("user_id\ttimestamp\ttext\n" + "".join(f"a\t{ROWS[0][1]}\t{text}\n" for text in texts)).posts) == 3


def test_named_columns_win(read):
    content = f"user_id,who,timestamp,sent\n1,ann,0,{ROWS[0][1]}\n"
    assert read(content, columns={"user_id": "who", "timestamp": ["absent", "sent"]}).posts == [("ann", ROWS[0][1], [])]


def test_every_record_is_used_ignored_or_rejected(read):
    time = ROWS[0][1]
    bad = [
        f",{time},",
        "a,,",
        "a,2021-06-20,",
        f"a,{time},b,c",
        "a",
        f'a,{time},"open',
        f"9.06E+17,{time},",
        f"a,{time},{'x' * 3000}",
    ]
    result = read(table(end="\n" + "\n".join(bad) + "\n,,\n"), input={"max_record_size": 2000})
    assert (result.posts, result.ignored, len(result.reasons)) == (EXPECTED, 4, 4 * len(bad))
    assert {reason[:12] for reason in result.reasons} == {
        "no user",
        "no time",
        "not a date w",
        "not 3 fields",
        "a quote is o",
        ROUNDED_ID[:12],
        "longer than ",
    }


def test_broken_json_is_rejected_and_not_half_read(read):
    good = json.dumps({"user_id": "a", "timestamp": ROWS[0][1]})
    result = read("\n".join([good, good + good, good[:-1], "oops", "[1]", good]))
    assert (len(result.posts), len(result.reasons)) == (2, 4)


def test_rounded_ids_fall_back_on_the_handle(read, tmp_path):
    assert [
        p[0]
        for p in read(f"user_id,screen_name,timestamp\n9.06E+17,ann,{ROWS[0][1]}\n9.06E+17,bob,{ROWS[0][1]}\n").posts
    ] == ["ann", "bob"]
    pd.DataFrame({"user_id": [12345678.0, 9.06e17], "timestamp": ROWS[0][1]}).to_parquet(tmp_path / "floats")
    result = read(tmp_path / "floats")
    assert ([post[0] for post in result.posts], result.reasons) == (["12345678"], [ROUNDED_ID])


def test_a_file_cut_into_pieces_loses_and_repeats_nothing(read, monkeypatch):
    monkeypatch.setattr(reading, "PIECE_BYTES", 17)
    assert read("title\n" + PLAIN).posts == EXPECTED


@pytest.mark.parametrize("compress", [gzip.compress, zstandard.compress, lzma.compress])
def test_a_compressed_file_that_stops_short_gives_what_it_has(read, compress):
    whole = compress(
        ("user_id,timestamp\n" + "".join(f"u{i},{1624179600 + i * 7919}\n" for i in range(30000))).encode()
    )
    result = read(whole[: len(whole) // 2])
    assert 5000 < len(result.posts) < 20000
    assert result.reasons == ["the file ends in the middle of a record"]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("who,when\na,b\n", {}, "no author column.*'who', 'when'.*columns.user_id"),
        ("created_at,source\na,Twitter for iPhone\n", {}, "no author column"),
        ("user_id,when\na,b\n", {}, "no time column.*columns.timestamp"),
        (PLAIN, {"columns.timestamp": "sent"}, "no column 'sent'"),
        ("user_id,user_id,timestamp\n", {}, "two columns"),
        (b"\xd0\xcf\x11\xe0abc", {}, "Save the sheet as CSV"),
        (PLAIN, {"input.format": "mastodon"}, "not JSON"),
        ("user_id,timestamp\na,01/02/2021 10:00\n", {}, "'01/02/2021 10:00'.*ambiguous.*input.date_order"),
        ("user_id,timestamp\na,13/02/2021 10:00\na,02/13/2021 10:00\n", {}, "both.*input.date_order"),
    ],
)
def test_refusals(read, content, settings, message):
    with pytest.raises(InputError, match=message):
        read(content, **settings)


def test_one_telling_date_anywhere_in_the_file_settles_the_order(read):
    ambiguous = "user_id,timestamp\n" + "a,01/02/2021 10:00\n" * 5000
    assert read(ambiguous + "z,13/02/2021 10:00\n").posts[0][1] == "2021-02-01T10:00:00Z"
    assert read(ambiguous + "z,02/13/2021 10:00\n").posts[0][1] == "2021-01-02T10:00:00Z"
    assert read(ambiguous, input={"date_order": "mdy"}).posts[0][1] == "2021-01-02T10:00:00Z"


@pytest.mark.parametrize("preamble", ["```json\n", "// exported in June\n"])
def test_a_line_above_json_costs_one_rejected_record(read, preamble):
    result = read(preamble + VARIANTS["JSON array"])
    assert (result.posts, result.reasons) == (EXPECTED, ["not a JSON object"])
