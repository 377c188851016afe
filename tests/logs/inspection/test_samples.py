"""Real exports, and small inputs in the shapes of others, with what `inspect` should say of each."""

import json

import pytest

from benchmarks.public_logs import DATA
from tests.support import command

FACTS = ("posts", "authors", "mentions", "reached", "first", "last", "rejected", "unlinked")
DOUBTS = ("midnight", "15 digits", "imported", "5 of the 8 records", "looks like the parent", "input.epoch")
DOUBTS += ("several people", "more posts than it holds")
REFUSED = {
    "numbered_reply_columns.csv": "replies/0/",
    "pandas_default.json": "orient='records'",
    "sentiment140.csv": "no header row",
    "stackexchange_comments.xml": "XML",
    "table.avro": "Avro",
    "table.dta": "Stata",
    "table.sav": "SPSS",
    "table.sqlite": "SQLite",
}


@pytest.mark.public_data
@pytest.mark.parametrize("folder", ["formats", "field", "field2", "field3"])
def test_inspect_agrees_with_every_sample(folder):
    for name, facts in json.loads((DATA / folder / "expected.json").read_text()).items():
        settings = [word for setting in facts.get("set", []) for word in ("--set", setting)]
        answer = command("inspect", DATA / folder / name, "--json", *settings)
        if name in REFUSED:
            assert (facts["may_refuse"], answer.status, REFUSED[name] in answer.err) == (True, 2, True), name
            continue
        found, expected = json.loads(answer.out), {"rejected": 0} | facts
        keys = [key for key in FACTS if key in expected]
        assert [found[key] for key in keys] == [expected[key] for key in keys], name
        doubts = [warning for warning in found["warnings"] if any(words in warning for words in DOUBTS)]
        assert bool(doubts) == facts.get("must_warn", False), name
