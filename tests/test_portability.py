"""What differs on Windows and on managed Spark, as far as it can be tried elsewhere."""

import io
import ntpath
import os
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import pytest

from compmech import InputError, paths, system
from compmech.engine.engines import ConnectServer, Sail
from compmech.engine.local import draft_of
from compmech.logs import files
from tests.support import ROOT


@pytest.fixture
def windows(monkeypatch):
    """Python's own rules for Windows paths, in the working folder D:\\work."""
    rules = SimpleNamespace(abspath=lambda path: ntpath.normpath(ntpath.join("D:\\work", path)))
    monkeypatch.setattr(paths, "os", SimpleNamespace(path=rules, fspath=os.fspath, fsencode=os.fsencode))
    monkeypatch.setattr(system, "IS_WINDOWS", True)


@pytest.mark.parametrize(
    ("typed", "qualified"),
    [
        ("C:\\logs\\a.csv", "file:/C:/logs/a.csv"),
        ("c:/logs/a.csv", "file:/C:/logs/a.csv"),
        ("file:///C:/logs/a.csv", "file:/C:/logs/a.csv"),
        ("\\\\?\\C:\\logs\\a.csv", "file:/C:/logs/a.csv"),
        ("..\\logs\\t\\_delta_log\\", "file:/D:/logs/t/_delta_log"),
        ("logs\\*.csv", "file:/D:/work/logs/*.csv"),
        ("\\\\server\\share\\a.csv", "file:////server/share/a.csv"),
        ("\\\\?\\UNC\\server\\share\\a.csv", "file:////server/share/a.csv"),
    ],
)
def test_a_windows_path_has_one_spelling_which_means_the_same_file(windows, typed, qualified):
    assert not paths.is_remote(typed)
    assert paths.qualified(typed) == qualified == paths.qualified(qualified)
    assert paths.name_of(qualified) == ntpath.basename(typed.rstrip("\\"))
    assert ntpath.isabs(paths.on_disk(qualified))
    assert paths.folder_of(draft_of(qualified)) == paths.folder_of(qualified)


def test_a_backslash_in_a_windows_pattern_parts_folders(windows, monkeypatch):
    monkeypatch.setattr(files.LocalFiles, "exists", lambda *_: False)
    monkeypatch.setattr(files.glob, "glob", lambda pattern, **_: asked.append(pattern) or [])
    asked = []
    files.LocalFiles().matches("logs\\{a,b}\\*.csv")
    assert asked == ["logs/a/*.csv", "logs/b/*.csv"]


def test_elsewhere_a_backslash_and_a_colon_are_part_of_a_name():
    assert paths.qualified("/logs/C:\\a.csv") == "file:/logs/C:\\a.csv"


@pytest.mark.parametrize(
    ("path", "above"),
    [
        ("file:/C:/t/x/a.parquet", ["file:/C:/t/x", "file:/C:/t"]),
        ("file:////server/share/t/a.parquet", ["file:////server/share/t", "file:////server/share"]),
        ("file:/t/x/a.parquet", ["file:/t/x", "file:/t"]),
        ("s3a://bucket/t/a.parquet", ["s3a://bucket/t", "s3a://bucket"]),
    ],
)
def test_the_folders_above_a_file_end_at_its_root(path, above):
    assert paths.folders_above(path) == above


def test_a_drives_root_keeps_its_slash(windows):
    assert [paths.plain_path(path) for path in ("C:\\", "C:\\out\\", "hdfs://h/out/")] == [
        "C:/",
        "C:/out",
        "hdfs://h/out",
    ]
    assert Sail(1).path_to_write(paths.qualified("out\\runs")) == "D:/work/out/runs"


def test_a_file_that_is_open_for_a_moment_is_waited_for(windows, monkeypatch):
    monkeypatch.setattr(system.time, "sleep", lambda _: None)

    def open_for(attempts):
        refusals = iter(range(attempts))

        def replace():
            if next(refusals, None) is not None:
                raise PermissionError
            return "replaced"

        return replace

    assert system.once_released(open_for(3)) == "replaced"
    with pytest.raises(PermissionError):
        system.once_released(open_for(99))


def test_a_name_is_quoted_for_powershell(windows):
    names = ["ann_1", "@ann", "it's $(rm)", "a’b"]
    assert list(map(system.quoted, names)) == ["ann_1", "'@ann'", "'it''s $(rm)'", "'a’’b'"]


def test_a_console_without_a_letter_gets_its_code(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    system.spell_out_what_the_console_lacks()
    print("ε é", end="", flush=True)
    assert written.getvalue() == b"\\u03b5 \xe9"


def test_a_process_is_probed_without_harm():
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as process:
        assert system.is_running(process.pid)
        process.communicate(b"\n")
    assert (process.returncode, system.is_running(process.pid)) == (0, False)


def test_a_volume_goes_to_spark_without_a_scheme():
    server = ConnectServer("sc://127.0.0.1:1")
    assert server.path_to_write(paths.qualified("/Volumes/main/logs/out")) == "/Volumes/main/logs/out"
    assert server.path_to_read("file:/Volumes/main/a[1]") == "/Volumes/main/a\\[1\\]"


@pytest.mark.parametrize("path", ["dbfs:/logs", "s3://bucket/logs"])
def test_no_jvm_of_ours_is_started_for_a_platforms_storage(path, monkeypatch):
    monkeypatch.delenv("HADOOP_CONF_DIR", raising=False)
    with pytest.raises(InputError, match=r"give the DataFrames to compmech\.study"):
        ConnectServer("sc://127.0.0.1:1").files_for([path])


def test_the_list_of_requirements_lacks_only_pyspark():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    _, *listed = (ROOT / "conf/without-pyspark.txt").read_text().splitlines()
    assert listed == [line for line in required if not line.startswith("pyspark")]
