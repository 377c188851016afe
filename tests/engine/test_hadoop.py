"""Storage that only Hadoop can reach, with viewfs standing in for it. A real HDFS and S3 are in tests/slow."""

import gzip
import io
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

from compmech import read_table
from compmech.engine.files import files_for
from compmech.engine.local import LocalStorage
from tests.support import QUICK, assert_same_tables, command, manifest, posts_csv, run

_mounts = itertools.count()


@pytest.fixture
def remote(spark, tmp_path):
    """Another name for `tmp_path`."""
    mount = f"mount{next(_mounts)}"
    spark.sparkContext._jsc.hadoopConfiguration().set(f"fs.viewfs.mounttable.{mount}.link./data", tmp_path.as_uri())
    return f"viewfs://{mount}/data"


def test_local_paths_need_no_hadoop():
    with files_for(["log.csv", "file:/a", "posts-10:00.csv"]) as files:
        assert type(files) is LocalStorage


def test_globs_match_as_on_a_local_disk(remote, tmp_path):
    for name in ("a/1.csv", "a/2.txt", "b/1.csv", "c[1]/3.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    with files_for([remote]) as files:
        for pattern in ("*/*.csv", "{a,b}/?.csv", "[^a]/*", "c[1]", r"c\[1\]/*", "none/*"):
            there, here = (
                [entry.path.split(root)[1] for entry in files.matches(f"{root}/{pattern}")]
                for root in (remote, str(tmp_path))
            )
            assert there == here
            assert bool(there) == (pattern != "none/*")


def test_a_worker_streams_and_seeks_through_a_jvm_of_its_own(remote, tmp_path):
    content = np.random.default_rng(0).bytes(9_000_000)
    (tmp_path / "file").write_bytes(content)
    with files_for([remote]) as files:
        shipped = pickle.loads(pickle.dumps(files))
    with shipped.open(f"{remote}/file") as file:
        assert b"".join(iter(lambda: file.read(100_001), b"")) == content
        file.seek(-8, io.SEEK_END)
        assert (file.tell(), file.read()) == (len(content) - 8, content[-8:])
        file.seek(5)
        assert file.read(5_000_000) == content[5:5_000_005]
    with pytest.raises(FileNotFoundError, match="missing"):
        shipped.open(f"{remote}/missing")


def test_a_run_gives_the_tables_of_a_local_one(remote, tmp_path):
    (logs := tmp_path / "logs").mkdir()
    (logs / "a b.csv").write_bytes(("a title\n" + posts_csv("aé", range(6))).encode("cp1252"))
    (logs / "c.csv.gz").write_bytes(gzip.compress(posts_csv("aé", range(6, 12)).encode()))
    typed = pd.read_csv(io.StringIO(posts_csv(["a", "7", " a", "7.0"], range(12, 40))), dtype=str)
    typed = typed.assign(timestamp=pd.to_datetime(typed["timestamp"]).dt.as_unit("us"))
    typed["mentions"] = [[["7", "7"], [], None, ["@A", "nobody"], ["a"]][row % 5] for row in range(len(typed))]
    typed.loc[3, "timestamp"] = pd.NaT
    typed.to_parquet(logs / "typed.parquet")  # which Spark reads by itself, there
    run("--tweets", logs, "--output", tmp_path / "local", *QUICK)

    run(
        "--tweets", f"{remote}/logs", "--output", f"{remote}/out", *QUICK, "--set", "output.report=true", engine="spark"
    )
    assert_same_tables(tmp_path / "out", tmp_path / "local", ["users", "activity", "scores", "volume"])
    there, here = (manifest(tmp_path / name)["counts"] | {"models": None} for name in ("out", "local"))
    assert there == here
    assert read_table(f"{remote}/out", "rejected")["file"].tolist() == [f"{remote}/logs/typed.parquet"]
    assert "<html" in (tmp_path / "out/reports/report.html").read_text()
    assert command("inspect", f"{remote}/logs").status == 0
