"""A table's columns of threads and communities, and those in columns.keep."""

import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from benchmarks.public_logs import DATA
from compmech import InputError
from compmech.config import configure
from compmech.logs.dataframes import frame_layout, native_columns, table_events
from tests.logs.conversations import table
from tests.logs.support import SECONDS, WHEN, lines
from tests.support import command

FORUM = pd.DataFrame(
    {"post_id": ["1", "2", "3"], "user_id": list("abc"), "timestamp": WHEN, "parent_id": [None, "1", None]}
    | {"strand": ["1", "1", None], "place": ["Boats", "Boats", "Öl, Teer"], "Note": [' "a", b', None, "007"]}
)
NAMED = {"columns.thread_id": "strand", "columns.community": ["absent", "place"], "columns.keep": ["note", "user_id"]}
KEPT = [[("note", note), ("user_id", user)] for note, user in ((' "a", b', "a"), (None, "b"), ("007", "c"))]


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def as_workbook(frame):
    book = openpyxl.Workbook()
    for row in (frame.columns, *frame.astype(object).where(frame.notna(), None).values):
        book.active.append(list(row))
    return written(book.save)


WRITERS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "json": lambda frame: frame.to_json(orient="records"),
    "jsonl": lambda frame: frame.to_json(orient="records", lines=True),
    "parquet": lambda frame: written(frame.to_parquet),
    "feather": lambda frame: written(frame.to_feather),
    "xlsx": as_workbook,
}
in_every_kind_of_table = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


@in_every_kind_of_table
def test_columns_are_carried_under_any_name_or_their_usual_ones(read, write):
    usual = FORUM.rename(columns={"strand": "Thread ID", "place": "subreddit"})
    for result, kept in ((read(write(FORUM), **NAMED), KEPT), (read(write(usual)), [None] * 3)):
        assert result.of_posts("thread_id") == ["1", "1", None]
        assert result.of_posts("community") == ["Boats", "Boats", "Öl, Teer"]
        assert result.of_posts("kept") == kept


@in_every_kind_of_table
def test_carrying_changes_nothing_else(read, saved, write):
    path, nothing = saved(write(FORUM)), dict.fromkeys(("thread_id", "community", "kept"))
    assert [event | nothing for event in read(path, **NAMED).events] == read(path).events


@in_every_kind_of_table
@pytest.mark.parametrize("setting", NAMED)
def test_a_missing_column_is_refused_with_a_list_of_the_others(read, write, setting):
    wide = FORUM.assign(**{f"extra{number}": "x" for number in range(20)})
    with pytest.raises(InputError, match=rf"no column 'lenght', as {setting} says.*'place'.*'extra19'"):
        read(write(wide), **{setting: "lenght"})


def test_a_sheet_that_lacks_a_kept_column_is_not_skipped(read):
    book = openpyxl.load_workbook(io.BytesIO(as_workbook(FORUM)))
    book.copy_worksheet(book.active).delete_cols(7)
    with pytest.raises(InputError, match="no column 'note'"):
        read(written(book.save), **NAMED)


def test_only_the_log_of_posts_carries_anything(read):
    log = table("user_id,mentions,thread_id,community", (0, "a,b,1,Boats"))
    (event,) = read(log, role="mentions", **NAMED).events
    assert (event["thread_id"], event["community"], event["kept"]) == (None, None, None)


def test_kept_values_stay_with_their_posts_among_other_records(read):
    log = f"user,time,n,m\na,{WHEN},1,\nb,never,2,x\n\n[deleted],{WHEN},3,x\nc,{WHEN},4,NA\n"
    kept = [event["kept"] for event in read(log, **{"columns.keep": ["n", "m"]}).events]
    assert kept == [[("n", "1"), ("m", None)], None, None, [("n", "4"), ("m", "NA")]]


@pytest.mark.parametrize(
    ("values", "text"),
    [
        (pa.array([2**63 - 1]), "9223372036854775807"),
        (pa.array([0.1 + 0.2]), "0.30000000000000004"),
        (pa.array([7.0]), "7.0"),
        (pa.array([16777216.0], pa.float32()), "16777216.0"),
        (pa.array([float("nan")]), None),
        (pa.array([True]), "true"),
        (pa.array([Decimal("1.50")]), "1.50"),
        (pa.array([date(2021, 6, 20)]), "2021-06-20"),
        (pa.array([SECONDS * 10**9 + 1], pa.timestamp("ns", "Asia/Tokyo")), "2021-06-20T09:00:00.000000001Z"),
        (pa.array([SECONDS * 10**3], pa.timestamp("ms")), "2021-06-20T09:00:00"),
        (pa.array(["x"]).dictionary_encode(), "x"),
        (pa.array([{"a": [1, None]}]), '{"a":[1,null]}'),
        (pa.nulls(1), None),
    ],
)
def test_typed_values_are_kept_exactly(read, values, text):
    log = pa.table({"user_id": ["a"], "timestamp": [WHEN], "x": values})
    result = read(written(lambda file: pq.write_table(log, file)), **{"columns.keep": "x"})
    assert result.of_posts("kept") == [[("x", text)]]


def test_a_kept_key_may_be_deep_or_first_appear_late(read):
    post = {"user": "a", "time": WHEN}
    log = lines(*[post] * 300, post | {"a": {"b": {"c": {"d": 7.0}}}})
    kept = read(log, **{"columns.keep": ["a.b.c.d", "a.b"]}).of_posts("kept")
    assert kept[299:] == [[("a.b.c.d", None), ("a.b", None)], [("a.b.c.d", "7.0"), ("a.b", '{"c":{"d":7.0}}')]]


@pytest.mark.parametrize(
    ("header", "rows", "threads"),
    [
        ("id,thread_id", ("0,0", "1,0.0", "2,NA"), ["0", "0", None]),
        ("id,root_id", ("5,0", "6,5", "7,-1"), [None, "5", None]),
        ("id,conversation_id", ("<5@x>,<5@x>", "<6@x>,<5@x>"), ["5@x", "5@x"]),
        ("id,conversation_id", ("5,1.4065432109876544e+18",), [None]),
        ("id,link_id", ("y,t3_x",), ["x"]),
        ("id,parent_id,thread_id", ("t3_x,,t3_x", "t1_y,t3_x,t3_x"), ["x", "x"]),
        ("comment_id,post_id", ("5,1", "6,1"), ["1", "1"]),
        ("id,thread", ("5,true", "6,false"), [None, None]),
    ],
)
def test_threads_are_spelled_as_posts_are(read, header, rows, threads):
    assert read(table(f"user,{header}", *((0, f"a,{row}") for row in rows))).of_posts("thread_id") == threads


@pytest.mark.parametrize(
    ("name", "value", "is_taken"),
    [
        ("category", lambda post: post // 5, True),
        ("category", lambda post: post % 2, False),  # a label of each post
        ("community", lambda post: post % 2, True),
    ],
)
def test_an_ambiguous_name_needs_replies_to_share_its_values(read, name, value, is_taken):
    rows = ((n, f"u{n % 3},p{n},{f'p{n - 1}' * bool(n % 5)},c{value(n)}") for n in range(20))
    assert any(read(table(f"user,id,parent_id,{name}", *rows)).of_posts("community")) == is_taken


def test_an_authors_own_channel_is_no_community(read):
    assert not any(read(table("user,channel", *((n, f"u{n},UC{n}") for n in range(9)))).of_posts("community"))


def test_a_partition_can_be_carried(read):
    files = {f"subreddit={name}/lang=en/0.csv": table("user", (0, "a")) for name in ("boats", "oars")}
    result = read(files, **{"columns.keep": "lang"})
    assert (result.of_posts("community"), result.of_posts("kept")) == (["boats", "oars"], [[("lang", "en")]] * 2)


def test_nested_posts_are_in_the_thread_and_community_of_their_holder(read):
    def post(own, **more):
        return {"id": own, "user": "a", "time": WHEN, **more}

    log = [post(1, forum="x", n=9, comments=[post(2, comments=[post(3)])]), post(4, forum="y", comments=[post(5)])]
    result = read(json.dumps(log), **{"columns.keep": "n"})
    assert result.of_posts("thread_id") == [None, "1", "1", None, "4"]
    assert result.of_posts("community") == list("xxxyy")
    assert result.of_posts("kept") == [[("n", "9")], *[[("n", None)]] * 4]


def test_a_dataframe_carries_them_too():
    frame, config = pa.table(FORUM), configure(NAMED)
    layout = frame_layout(frame, "tweets", config)
    (events,) = table_events(frame.select(layout.top_columns).to_batches(), layout, config, 0)
    assert [events[name].to_pylist() for name in ("thread_id", "kept")] == [["1", "1", None], KEPT]


@pytest.mark.parametrize(
    ("extra", "settings", "is_native"),
    [("x", {}, True), ("thread_id", {}, False), ("community", {}, False), ("x", {"columns.keep": "user_id"}, False)],
)
def test_spark_is_not_left_to_read_a_log_that_carries_anything(extra, settings, is_native):
    log = pa.table({"user_id": ["a"], "timestamp": [datetime.fromtimestamp(SECONDS, UTC)], extra: ["7"]})
    assert bool(native_columns(frame_layout(log, "tweets", configure(settings)), log.schema)) == is_native


def test_inspect_shows_the_columns(saved):
    path = saved(table("user,topic_id,forum,n", (0, "a,1,Boats,2")))
    shown = command("inspect", path, "--set", "columns.keep=n").out
    assert "thread_id from 'topic_id', community from 'forum', kept n from 'n'" in shown


@pytest.mark.public_data
@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("colleges", {"College": 52256, "CollegeRant": 6073, "CollegeMajors": 674, "CollegeAdvice": 2}),
        ("rlists", {"r-help": 21670, "r-devel": 4328, "r-package-devel": 2390}),
    ],
)
def test_real_communities(read, name, sizes):
    path = DATA / f"logs/communities/{name}.csv.gz"
    log, result = pd.read_csv(path, dtype=str), read(path, **{"columns.keep": ["length", "question"]})
    assert pd.Series(result.of_posts("community")).value_counts().to_dict() == sizes
    for column in ("post_id", "thread_id", "community"):
        assert result.of_posts(column) == list(log[column])
    assert list(map(dict, result.of_posts("kept"))) == log[["length", "question"]].to_dict("records")
