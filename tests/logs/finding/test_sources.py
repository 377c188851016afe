"""Listing files on storage that changes or fails meanwhile."""

import errno

import pytest

from compmech.errors import InputError, RunError
from compmech.logs.files import LocalFiles
from compmech.logs.finding.sources import find_sources
from tests.logs.support import lines, save


def commit(number, *actions):
    return {f"_delta_log/{number:020}.json": lines(*({action: {"path": path}} for action, path in actions))}


def names(files, *paths):
    return [source.path.rpartition("/")[2] for source in find_sources(files, "tweets", map(str, paths)).sources]


def test_a_commit_during_the_listing_is_followed(tmp_path):
    class Committing(LocalFiles):
        def children(self, folder):
            listed = super().children(folder)
            save({"b.parquet": "x"} | commit(1, ("add", "b.parquet"), ("remove", "a.parquet")), tmp_path)
            return listed

    save({"a.parquet": "x"} | commit(0, ("add", "a.parquet")), tmp_path)
    assert names(Committing(), tmp_path) == ["b.parquet"]


@pytest.mark.parametrize("pattern", ["*", "*.parquet", "day=*/*"])
def test_a_shells_star_brings_no_deleted_file_back(tmp_path, pattern):
    paths = [f"{folder}{name}.parquet" for folder in ("", "day=1/") for name in ("old", "new")]
    added, removed = (("add", path) for path in paths), (("remove", path) for path in paths if "old" in path)
    save(dict.fromkeys(paths, "x") | commit(0, *added) | commit(1, *removed), tmp_path)
    assert set(names(LocalFiles(), *sorted(tmp_path.glob(pattern)))) == {"new.parquet"}


def test_a_partition_is_no_backup_whatever_its_value(tmp_path):
    paths = ["user=ann~/a.parquet", "user=b.tmp/b.parquet"]
    for table in ({}, commit(0, *(("add", path) for path in paths))):
        save(dict.fromkeys(paths, "x") | table, tmp_path)
        assert names(LocalFiles(), tmp_path) == ["a.parquet", "b.parquet"]


@pytest.mark.parametrize(
    ("code", "error"), [(errno.EIO, RunError), (errno.ESTALE, RunError), (errno.EACCES, InputError)]
)
def test_only_a_fault_that_may_pass_is_worth_a_retry(tmp_path, code, error):
    class Failing(LocalFiles):
        def children(self, folder):
            raise OSError(code, "as the storage says")

    with pytest.raises(error, match="as the storage says"):
        names(Failing(), tmp_path)
