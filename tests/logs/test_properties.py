"""Cut, spliced and very long input ends in events, rejects or a clear error, and the counts add up."""

import gzip
import io
import json
import random

import openpyxl
import pandas as pd
import pytest
import zstandard

from benchmarks.reading import AWKWARD
from compmech import InputError
from compmech.config import configure
from compmech.logs.events import IGNORED, MENTION, POST, REJECTED
from compmech.logs.fields import names, times
from compmech.logs.files import LocalFiles
from compmech.logs.finding.sources import find_sources
from compmech.logs.reading import plan_reading, read_pieces
from tests.logs import exporters
from tests.logs.support import SECONDS, tarred, zipped

POSTS = [(str(100 + n % 5), SECONDS + 4001 * n, [str(100 + (n + 1) % 5)] * (n % 2)) for n in range(20)]
CSV = exporters.fourcat(POSTS).encode()
A_LINE_A_RECORD = ("plain", "edges", "json_lines", "twitter")


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def workbook():
    book = openpyxl.Workbook()
    for row in [("user_id", "timestamp"), *(post[:2] for post in POSTS)]:
        book.active.append(row)
    return written(book.save)


FRAME = pd.DataFrame(POSTS, columns=["user_id", "timestamp", "mentions"])
SAMPLES = {export.__name__: export(POSTS).encode() for export in exporters.EXPORTERS if export is not exporters.slack}
SAMPLES |= {
    "slack": max(exporters.slack(POSTS).values(), key=len).encode(),
    "tabs": CSV.replace(b",", b"\t"),
    "gzip": gzip.compress(CSV, mtime=0),
    "zstd": zstandard.compress(CSV),
    "zip": zipped({"a.csv": CSV, "b.csv": CSV}),
    "tar": tarred({"a.csv": CSV, "b.csv": CSV})[:7168],
    "tar.gz": gzip.compress(tarred({"a.csv": CSV, "b.csv": CSV}), mtime=0),
    "xlsx": workbook(),
    "parquet": written(FRAME.to_parquet),
    "feather": written(FRAME.to_feather),
}


def spoiled(data, source):
    start, end = sorted(source.randrange(len(data)) for _ in range(2))
    other = source.choice(list(SAMPLES.values()))
    splinter = source.choice([b'"', b"{", b"}", b"[", b"\\", b"\n", b",", b"\0", b"\xff", b"null", b"9" * 30])
    return source.choice(
        [
            data[:end],
            data[start:],
            data[:start] + data[end:],
            data[:end] + data[start:],
            data[:start] + other[source.randrange(len(other)) :][:200] + data[start:],
            data[:start] + splinter + data[start + 1 :],
        ]
    )


def events_of(path):
    """The events and the plan; both None after a clear error."""
    files, config = LocalFiles(), configure()
    try:
        plan = plan_reading(files, find_sources(files, "tweets", [str(path)]).sources, config)
    except InputError as error:
        assert str(path) in str(error) and str(error).isprintable()
        return None, None
    return [row for batch in read_pieces(files, plan.pieces, config) for row in batch.to_pylist()], plan


@pytest.mark.parametrize("name", SAMPLES)
def test_spoiled_input(name, saved, rounds=30):
    source, n_read = random.Random(name), 0
    for _ in range(rounds):
        events, plan = events_of(saved(data := spoiled(SAMPLES[name], source)))
        n_read += bool(events)
        for event in events or ():
            is_used = event["kind"] in (POST, MENTION)
            assert is_used == bool(event["user_id"] or event["handle"]) == (event["time"] is not None)
            assert (event["kind"] == REJECTED) == (event["reason"] is not None) == (event["raw"] is not None)
            assert event["records"] == (event["kind"] in (POST, IGNORED, REJECTED))
        if events and name in A_LINE_A_RECORD and data.isascii() and not (name == "plain" and b'"' in data):
            layout = plan.pieces[0].part.layout
            n_lines = sum(bool(line.strip()) for line in data.decode().splitlines()[layout.skip_lines :])
            assert layout.framing == "documents" or sum(event["records"] for event in events) == n_lines
    assert n_read or name in ("zip", "tar.gz", "xlsx", "parquet", "feather")


@pytest.mark.parametrize("name", ["discord", "telegram", "slack", "twitter", "json_lines"])
def test_any_value_in_any_place_costs_at_most_its_own_record(name, saved):
    source, text = random.Random(name), SAMPLES[name].decode()
    is_lines = name in A_LINE_A_RECORD
    for _ in range(20):
        whole = [json.loads(line) for line in text.splitlines()] if is_lines else json.loads(text)
        records = whole if isinstance(whole, list) else whole["messages"]
        place = source.choice(records)
        while isinstance(inner := place[key := source.choice(list(place))], dict) and source.random() < 0.7:
            place = inner
        place[key] = source.choice([None, {}, [], [[1]], {"a": {}}, 1.5e300, True, "", "\ud83d", [{"id": []}]])
        events, _ = events_of(saved("\n".join(map(json.dumps, whole)) if is_lines else json.dumps(whole)))
        assert sum(event["records"] for event in events) == len(records)
        assert sum(event["kind"] == POST for event in events) >= len(records) - 1


@pytest.mark.parametrize("name", AWKWARD)
def test_very_long_input_comes_to_an_end(name, saved):
    """benchmarks/reading.py shows that the time is linear."""
    events, _ = events_of(saved(AWKWARD[name](10_000)))
    assert events is None or sum(event["records"] for event in events) >= 1


def test_any_text_is_a_time_or_none_and_has_names_or_none():
    source = random.Random(0)
    pieces = [
        "2021",
        "-",
        "06",
        "20",
        "T",
        " ",
        ":",
        "09",
        ".",
        "+",
        "Z",
        "pm",
        "Jun",
        "年",
        "/",
        "@",
        "<",
        '"',
        "{",
        "٣",
        "e",
    ]
    n_times = 0
    for _ in range(5000):
        text = "2021-06-20 09:00"[: source.randrange(17)] + "".join(source.choices(pieces, k=source.randrange(6)))
        n_times += times.parse(text, source.choice(["dmy", "mdy", "serial", None])) is not None
        assert all(name in text for name in names.handles_in_text(text))
        assert all(name != "" for name in map(names.clean_id, names.tokens_in_cell(text)))
    assert n_times > 20
