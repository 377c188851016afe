"""No data is lost in silence, and no small file takes much memory or time."""

import bz2
import gzip
import io
import lzma
import os
import random
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

from benchmarks.limits import REFUSED, WITHIN_A_CAP
from compmech import InputError
from compmech.logs.finding import archives, expansion
from compmech.logs.parsing import typed_tables
from tests.logs.support import SECONDS, WHEN, tarred, zipped
from tests.support import command

STREAMS = [b"user,time\n", *(f"u{n},{WHEN}\n".encode() * 100 for n in range(9))]


@pytest.mark.parametrize("compress", [lzma.compress, bz2.compress, gzip.compress])
def test_every_stream_is_read_or_the_damage_is_named(inspect, compress):
    streams = list(map(compress, STREAMS))
    assert inspect(b"\0\0\0\0".join([*streams, b""]))["records"] == 900
    for place in (0, 20):
        spoiled = bytearray(streams[5])
        spoiled[place] ^= 0xFF
        with pytest.raises(InputError, match="damaged"):
            inspect(b"".join([*streams[:5], spoiled, *streams[6:]]))


@pytest.mark.parametrize("small", [0, expansion._SMALL], ids=["as it is read", "beforehand"])
def test_a_member_that_expands_only_after_its_start_is_refused(inspect, monkeypatch, small):
    monkeypatch.setattr(expansion, "ALWAYS_ALLOWED", 0)
    monkeypatch.setattr(expansion, "_SMALL", small)
    start = f"user,time,text\na,{WHEN},{random.Random(0).randbytes(2000).hex()}\n"
    member = gzip.compress(start.encode()) + gzip.compress(f"a,{WHEN},{'x' * 2**16}\n".encode()) * 100
    with pytest.raises(InputError, match=r"over 200 times its size.*unpack it"):
        inspect(zipped({"a.csv.gz": member}))


TEXTS = pa.DictionaryArray.from_arrays([0] * 500 + [1] * 500, ["hi", "x" * 2**15])


@pytest.mark.parametrize(
    "write",
    [
        lambda file: pq.write_table(pa.table({"t": TEXTS}), file, store_schema=False),
        lambda file: pq.write_table(pa.table({"t": pa.ListArray.from_arrays(range(1001), TEXTS)}), file),
        lambda file: pq.write_table(
            pa.table({"t": TEXTS}), file, use_dictionary=False, compression="zstd", store_schema=False
        ),
        lambda file: pq.write_table(
            pa.table({"t": TEXTS.dictionary_decode()}), file, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"
        ),
        lambda file: feather.write_feather(pa.table({"t": TEXTS}), file),
    ],
    ids=["dictionary", "lists", "plain", "prefixes", "Feather"],
)
def test_batches_are_bounded_by_bytes(write, monkeypatch):
    monkeypatch.setattr(typed_tables, "_BATCH_BYTES", 2**20)
    write(file := io.BytesIO())
    table = typed_tables.TableFile(file, typed_tables.framing_of(file.getvalue()))
    sizes = [len(batch) for batch in table.batches(range(table.n_groups))]
    assert (sum(sizes), max(sizes) * 2**15 <= 2**20) == (1000, True)


def test_parquet_in_an_archive_is_decompressed_once_to_be_known_and_once_to_be_read(inspect, monkeypatch):
    monkeypatch.setattr(archives, "_WINDOW", 100)
    stream, starts = archives._stream, []
    monkeypatch.setattr(archives, "_stream", lambda *arguments: starts.append(1) or stream(*arguments))
    table = pa.table({"user": range(50_000), "time": range(SECONDS, SECONDS + 50_000)})
    pq.write_table(table, file := io.BytesIO(), row_group_size=20_000)
    assert (inspect(zipped({"a": file.getvalue()}))["posts"], len(starts)) == (50_000, 2)


@pytest.mark.parametrize("pack", [zipped, tarred, dict])
@pytest.mark.parametrize("name", ["a.csv", "a.jpg", "a.txt"])
def test_escape_codes_in_names_do_not_reach_the_terminal(saved, pack, name):
    log = f"user,time\na,{WHEN}\nb,never\n"
    answer = command("inspect", saved(pack({f"\x1b[2J\x9b{name}": log if name == "a.csv" else "hi", "b.csv": log})))
    shown = answer.out + answer.err
    assert rf"\x1b[2J\x9b{name}" in shown and "\x1b" not in shown and "\x9b" not in shown


def test_names_of_members_that_are_not_utf8(inspect):
    rows = f"time\n{WHEN}\n"
    names = [os.fsdecode(name) for name in (b"user=caf\xe9/a.csv", b"user=caf\xe8/a.csv", b"\xe9.jpg")]
    found = inspect(tarred(dict.fromkeys(names, rows)))
    assert (found["authors"], found["skipped_files"][0][-8:]) == (2, r"\xe9.jpg")
    for unmarked in ("é".encode(), "é".encode("cp437")):
        blank = "X" * len(unmarked)
        archive = zipped({f"user=caf{blank}/a.csv": rows}).replace(f"caf{blank}".encode(), b"caf" + unmarked)
        assert inspect(archive)["events"][0]["user"] == "café"
    with pytest.raises(InputError, match="marked as UTF-8 but are not"):
        inspect(zipped({"é.csv": rows}).replace("é".encode(), b"\xe9\xe9"))


@pytest.mark.slow
@pytest.mark.parametrize("name", REFUSED)
def test_each_limit_holds_under_a_cap_on_memory(saved, name):
    make, words = REFUSED[name]
    answer = subprocess.run(
        [sys.executable, "-c", WITHIN_A_CAP, saved(make())], capture_output=True, text=True, check=False
    )
    assert words in answer.stdout + answer.stderr
