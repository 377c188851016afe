"""Listing files on storage that fails."""

import errno

import pytest

from compmech.errors import InputError, RunError
from compmech.logs.files import LocalFiles
from compmech.logs.finding.sources import find_sources
from tests.logs.support import save


def names(files, *paths):
    return [source.path.rpartition("/")[2] for source in find_sources(files, "tweets", map(str, paths)).sources]


def test_a_partition_is_no_backup_whatever_its_value(tmp_path):
    paths = ["user=ann~/a.parquet", "user=b.tmp/b.parquet"]
    save(dict.fromkeys(paths, "x"), tmp_path)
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
