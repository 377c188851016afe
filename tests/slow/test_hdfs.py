"""Logs and results on a real HDFS. Killed and competing runs are in test_faults.py."""

import bz2
import contextlib
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

from benchmarks.measure import compmech
from compmech import read_table
from compmech.engine.local import read_text
from tests.support import QUICK, assert_same_tables, command, manifest, posts_csv, run, try_run

pytestmark = pytest.mark.slow


def posts(day, users="ab", per_day=12):
    return posts_csv(users, range(day, day + 3), per_day=per_day).encode()


def in_every_format(folder):
    def table(day, **options):
        return pd.read_csv(io.BytesIO(posts(day, **options)), dtype=str)

    compressions = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zst": zstandard.compress}
    for place, (suffix, compress) in enumerate(compressions.items()):
        (folder / f"posts.csv.{suffix}").write_bytes(compress(posts(3 * place)))
    table(12).to_json(folder / "array.json", orient="records")
    table(15).to_excel(folder / "book.xlsx", index=False)
    with zipfile.ZipFile(folder / "posts.zip", "w") as archive:
        archive.writestr("posts.csv", posts(18))
    odd = pa.table(table(21))
    odd = odd.append_column("clock", pa.nulls(len(odd), pa.time64("us")))
    pq.write_table(odd.append_column("weight", pa.nulls(len(odd), pa.float16())), folder / "odd.parquet")
    typed = table(24, users=range(12), per_day=1000)  # large enough for Spark to read it by itself
    typed = typed.assign(timestamp=pd.to_datetime(typed["timestamp"]).dt.as_unit("us"))
    typed.to_parquet(folder / "typed.parquet", compression=None, use_dictionary=False)


def test_deliveries_in_every_format_end_with_the_tables_of_one_local_run(hdfs, tmp_path):
    (local := tmp_path / "logs").mkdir()
    in_every_format(local)
    logs, output = hdfs.new_folder(), hdfs.new_folder()
    options = ["--tweets", f"{logs}/*.*", "--output", output, *QUICK]
    *first, late = sorted(local.iterdir())
    for path in first:
        hdfs.put(path, f"{logs}/{path.name}")

    # A file that its collector still has open, for which HDFS goes on listing the old size.
    early, later = posts(27), posts(30).partition(b"\n")[2]
    with contextlib.closing(hdfs.system.create(hdfs.path(f"{logs}/open.csv"))) as stream:
        stream.write(bytearray(early))
        stream.hflush()
        run(*options, engine="spark")
        assert "Nothing new" in run(*options, engine="spark")
        stream.write(bytearray(later))
        stream.hflush()
        hdfs.put(late, f"{logs}/{late.name}")
        run(*options, "--set", "output.report=true", engine="spark")
    assert manifest(output)["counts"]["files_parsed"] == 2

    (local / "open.csv").write_bytes(early + later)
    run("--tweets", local, "--output", tmp_path / "out", *QUICK)
    assert_same_tables(output, tmp_path / "out")
    assert "<html" in read_text(hdfs.files, f"{output}/reports/report.html")
    assert "<html" in read_text(hdfs.files, command("show", output, "a").out.strip())


@pytest.mark.parametrize("compress", [gzip.compress, zstandard.compress], ids=["gz", "zst"])
def test_a_cut_off_file_is_read_as_on_a_local_disk_and_named(hdfs, tmp_path, compress):
    whole = compress(posts_csv("abc", range(30), per_day=400).encode())
    (log := tmp_path / "cut.csv.z").write_bytes(whole[: len(whole) * 9 // 10])
    there, here = (
        try_run("--tweets", path, "--output", tmp_path / engine, *QUICK, engine=engine)
        for path, engine in ((hdfs.put(log), "spark"), (log, "sail"))
    )
    assert (there.status, here.status) == (0, 0), there.err
    assert_same_tables(tmp_path / "spark", tmp_path / "sail", ["activity"])
    noticed = there.out + read_table(tmp_path / "spark", "rejected").to_csv()
    assert "cut.csv.z" in noticed


def test_a_quoted_csv_of_3_gb_within_4_gb_of_heap_and_1_gb_a_worker(hdfs, tmp_path):
    text = '"a long post, with ""quotes""\nand a line break ' + "and many words " * 130 + '@b"'
    header, *rows = posts_csv("ab", range(28), per_day=200).splitlines()
    block = "".join(f"{row},{text}\n" for row in rows).encode()
    copies = 3 * 2**30 // len(block) + 1
    with (log := tmp_path / "large.csv").open("wb") as file:
        file.write(f"{header},text\n".encode())
        file.writelines([block] * copies)
    remote, output = hdfs.put(log), hdfs.new_folder()
    log.unlink()

    largest_worker = compmech("run", "--tweets", remote, "--output", output, "--memory", "4g", *QUICK).worker_bytes
    hdfs.files.delete(remote)
    counts = manifest(output)["counts"]
    assert (counts["used"], counts["rejected"], counts["reached"]) == (copies * len(rows), 0, copies * len(rows) // 2)
    print(f"The largest worker, with its JVM: {largest_worker / 2**20:.0f} MiB")
    assert 0 < largest_worker < 10**9
