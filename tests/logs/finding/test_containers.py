"""Archives, workbooks, typed tables and folders that are tables."""

import gzip
import io
import json
import random
import stat
import tarfile
import zipfile
from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard
from pyarrow import feather, orc

from compmech import InputError
from compmech.config import configure
from compmech.logs import reading
from compmech.logs.dataframes import frame_layout, native_columns, table_events
from compmech.logs.detection import scanning
from compmech.logs.events import MENTION, MENTIONING
from compmech.logs.files import LocalFiles
from compmech.logs.finding import archives, expansion
from compmech.logs.finding.sources import find_sources
from compmech.logs.users import read_users
from tests.logs.support import SECONDS, WHEN, addressees, tarred, zipped

LOG, POST = f"user,time,mentions\nann,{WHEN},bo\n", ("ann", WHEN, ["bo"])
INSTANT = pa.array([SECONDS * 1000], pa.timestamp("ms", "UTC"))
TABLE = pa.table({"user_id": ["ann"], "timestamp": INSTANT, "mentions": [["bo"]]})


def written(write, table=TABLE, **options):
    write(table, buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [zipped, tarred, lambda members: tarred(members, "gz")], ids=["zip", "tar", "tar.gz"])
def test_archives_hold_any_mix(read, pack, monkeypatch):
    monkeypatch.setattr(archives, "_WINDOW", 100)  # so that streams must start again
    logs = {
        "./a.csv": LOG,
        "b/c.csv.gz": gzip.compress(LOG.encode()),
        "d.parquet": written(pq.write_table),
        "e.zip": zipped({"f.xlsx": workbook(posts=[row.split(",") for row in LOG.split()])}),
    }
    result = read(pack({"big.png": random.Random(0).randbytes(300_000), **logs, "__MACOSX/._a.csv": "x"}))
    assert result.posts == [POST] * 4
    assert [len(report.skipped) for report in result.plan.reports.values()] == [2]
    with pytest.raises(InputError, match=r"/notes\.txt has no author column"):
        read(pack({"a.csv": LOG, "notes.txt": "wer,wann\nann,2021-06-20 09:00"}))


def test_links_in_archives_are_named_as_skipped(inspect):
    with tarfile.open(fileobj=(tar := io.BytesIO(tarred({"a.csv": LOG}))), mode="a") as archive:
        for name, kind in (("soft.csv", tarfile.SYMTYPE), ("hard.csv", tarfile.LNKTYPE)):
            link = tarfile.TarInfo(name)
            link.type, link.linkname = kind, "a.csv"
            archive.addfile(link)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        link = zipfile.ZipInfo("soft.csv")
        link.external_attr = (stat.S_IFLNK | 0o777) << 16
        archive.writestr(link, "a.csv")
        archive.writestr("a.csv", LOG)
    for content, links in ((tar, ["soft.csv", "hard.csv"]), (packed, ["soft.csv"])):
        found = inspect(content.getvalue())
        skipped = {path.rpartition("/")[2]: reason for path, reason in found["skipped_because"].items()}
        assert (found["records"], skipped) == (1, dict.fromkeys(links, "a link inside an archive"))


def test_archives_that_expand_or_nest_too_far_are_refused(read, monkeypatch):
    monkeypatch.setattr(expansion, "ALWAYS_ALLOWED", 2**20)
    huge = (LOG + "\n" * 2**22).encode()
    for bomb in (
        zipped({"a": huge}),
        tarred({"a": huge}, "gz"),
        zipped({"a": zipped({"b": huge})}),
        zipped({"a": gzip.compress(huge)}),
    ):
        with pytest.raises(InputError, match="over 200 times its size"):
            read(bomb)
    deep = zipped({"a": zipped({"b": tarred({"c": LOG})})})
    assert read(deep).posts == [POST]
    with pytest.raises(InputError, match="more than 3 archives deep"):
        read(zipped({"z": deep}))


@pytest.mark.parametrize(
    "content", [zipped({"a": LOG}), tarred({"a": LOG * 99}, "gz"), written(pq.write_table)], ids=range(3)
)
def test_a_container_that_is_cut_short_waits(read, content):
    plan = read(content[:-30]).plan
    assert (plan.pieces, len(plan.unfinished)) == ([], 1)


def test_a_workbook(read):
    moment = datetime(2021, 6, 20, 11)
    book = workbook(
        notes=[["About this export"]],
        june=[["Posts"], [], ["User", "Date", "Mentions"], [12, moment, "bo"], [13.0, moment], []],
        split=[["user", "date", "time"], ["007", moment.date(), time(11)]],
        serials=[["user", "date"], ["s", 44367 + 11 / 24]],
    )
    result = read(book, input={"time_zone": "Europe/Berlin", "delimiter": ";"})
    assert result.posts == [("007", WHEN, []), ("12", WHEN, ["bo"]), ("13", WHEN, []), ("s", WHEN, [])]
    with pytest.raises(InputError, match=r"no sheet that is a log.*'notes'.*no time column"):
        read(workbook(notes=[["user", "when"]]))


@pytest.mark.parametrize(
    "content",
    [
        written(feather.write_feather),
        written(orc.write_table, compression="zstd"),
        written(pq.write_table, use_deprecated_int96_timestamps=True),
        written(pq.write_table, TABLE.append_column("at", [[time(9)]]).append_column("score", [np.ones(1, "float16")])),
        written(pq.write_table, TABLE.set_column(0, "user_id", TABLE[0].dictionary_encode())),
        written(pq.write_table, TABLE.set_column(2, "mentions", [[[{"id": 1, "screen_name": "bo"}]]])),
    ],
    ids=["Feather", "ORC", "Spark's instants", "unused types", "categories", "objects"],
)
def test_typed_tables(read, content):
    assert read({"posts-10:00:00": content}, input={"time_zone": "Asia/Tokyo"}).posts == [POST]


def test_parquet_in_pieces_loses_and_repeats_nothing(read, monkeypatch):
    monkeypatch.setattr(reading, "PIECE_BYTES", 200)
    table = pa.table({"user_id": range(100), "timestamp": [SECONDS] * 100})
    result = read(written(pq.write_table, table, row_group_size=7))
    assert len(result.plan.pieces) > 3
    assert sorted(int(post[0]) for post in result.posts) == list(range(100))


def test_partition_columns(read):
    rest = written(pq.write_table, TABLE.drop_columns("user_id"))
    files = {
        "user_id=ann/date=2020-01-01/0.parquet": rest,
        "user_id=a%2Fb/0.parquet": rest,
        "user=cy/date=2021-06-20/0.csv": "time,text\n09:00,@bo\n",
        "user=not_the_author/0.csv": f"author,time\ndi,{WHEN}\n",
    }
    assert read(files).posts == [("a/b", WHEN, ["bo"]), POST, ("cy", WHEN, ["bo"]), ("di", WHEN, [])]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"metadata/v1.metadata.json": "{}", "data/0.csv": LOG}, "Iceberg"),
        ({".hoodie/hoodie.properties": "", "0.csv": LOG}, "Hudi"),
        (written(lambda table, file: table.to_stata(file), pd.DataFrame({"a": [1]})), "Stata file.*read_stata"),
        (b"SQLite format 3\0", "SQLite"),
        ("<posts>\n<row a='1'/></posts>", "XML"),
        (zipped({"content.xml": ""}), "OpenDocument"),
        (random.Random(1).randbytes(5000), "is a binary file"),
        (f"ann,{WHEN},hello\n", "no header row. Add a first line"),
        (json.dumps({"user": {"0": "ann"}, "time": {"0": WHEN}}), "orient='records'"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_is_not_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_long_zstd_window_is_read_and_its_cost_stated(read, monkeypatch):
    monkeypatch.setattr(scanning, "_LARGE", 0)
    frame = bytearray(zstandard.ZstdCompressor(write_content_size=False).compress(LOG.encode()))
    frame[5] = (31 - 10) << 3  # the window's size, as a power of two
    result = read(bytes(frame))
    assert (result.posts, "2 GiB" in result.plan.warnings[0]) == ([POST], True)


def test_globs_are_hadoops(saved):
    folder = saved(dict.fromkeys(["a1.csv", "b1.csv", "c1.csv", "[x].csv"], LOG))
    for pattern, expected in {"{a,b}?.csv": "ab", "[^a]1.*": "bc", r"\[x\]*": "["}.items():
        assert "".join(entry.name[0] for entry in LocalFiles().matches(f"file://{folder}/{pattern}")) == expected


def test_mention_logs(read):
    def mentioned(content):
        events = read(content, role="mentions").events
        assert sum(event["records"] for event in events) == content.count("\n") - 1
        return [(e["kind"], e["user_id"], addressees(e)) for e in events if e["user_id"]]

    assert mentioned(f"user_id,timestamp\nbo,{WHEN}\n") == [(MENTION, "bo", [])]
    assert mentioned(f"to_user_id,timestamp\nbo,{WHEN}\n") == [(MENTION, "bo", [])]
    assert mentioned(LOG + f"cy,{WHEN},\n") == [(MENTIONING, "ann", ["bo"])]
    assert mentioned(f"user_id,timestamp,sender\nbo,{WHEN},ann\ncy,{WHEN},\n") == [
        (MENTIONING, "ann", ["bo"]),
        (MENTION, "cy", []),
    ]


def test_the_users_table(saved):
    def users(content, **settings):
        sources = find_sources(LocalFiles(), "users", [str(saved(content))]).sources
        return [tuple(row.values()) for row in read_users(LocalFiles(), sources, configure(settings)).to_pylist()]

    assert users("id,username,tz\n7.0,@ann,Quito\n,,\n") == [("7", "ann", "Quito", None)]
    assert users("user,party\na,Left\nb,\n", columns={"group": "party"}) == [
        ("a", None, None, "Left"),
        ("b", *[None] * 3),
    ]
    with pytest.raises(InputError, match="no time zone column"):
        users("user,party\na,Left\n")
    with pytest.raises(InputError, match="no column 'team'"):
        users("user,tz\na,UTC\n", columns={"group": "team"})
    with pytest.raises(InputError, match=r"unreadable row.*'a,UTC,x'"):
        users("user,tz\na,UTC,x\n")


def test_full_names_in_a_callers_table():
    table = pa.table({"user": ["Al Ng", "Bo Li"], "time": [WHEN] * 2, "text": ["@Cy Wu hi", "@al ng hi"]})
    (events,) = table_events(table.to_batches(), frame_layout(table, "tweets", configure()), configure(), file=0)
    assert list(map(addressees, events.to_pylist())) == [["Cy Wu"], ["Al Ng"]]


def test_a_callers_table_is_read_as_a_file_is(read):
    layout = frame_layout(TABLE, "tweets", configure())
    events = pa.Table.from_batches(table_events(TABLE.to_batches(), layout, configure(), file=0))
    from_nowhere = {"file": 0, "origin": 0, "position": None}
    assert events.to_pylist() == [event | from_nowhere for event in read(written(pq.write_table)).events]
    assert native_columns(layout, TABLE.schema) is None
    plain = TABLE.drop_columns("mentions")
    assert native_columns(frame_layout(plain, "tweets", configure()), plain.schema).keys() == {"user_id", "timestamp"}
    with pytest.raises(InputError, match="The tweets DataFrame has no time column"):
        frame_layout(TABLE.drop_columns("timestamp"), "tweets", configure())
