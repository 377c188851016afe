"""What `inspect` counts. tests/pipeline/test_conversation.py holds a run to the same numbers."""

import pytest

from compmech.logs.inspection import disk_table
from tests.logs.conversations import CASES

FACTS = ("posts", "mentions", "unlinked")


@pytest.mark.parametrize("name", CASES)
def test_counts(inspect, name, monkeypatch):
    files, expected = CASES[name]
    assert tuple(map(inspect(files).get, FACTS)) == expected
    monkeypatch.setattr(disk_table, "_BYTES_AT_ONCE", 200)
    assert tuple(map(inspect(files).get, FACTS)) == expected
