import csv
import io
import json
import random
import tracemalloc

import pytest

from compmech.logs import framing


def chunked(text, size):
    return (text[i : i + size] for i in range(0, len(text), size))


def awkward_text(source):
    return "".join(source.choices('ab,"\\\n{}[] ', k=source.randrange(8)))


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_records_do_not_depend_on_where_chunks_end(size):
    source = random.Random(size)
    objects = [{awkward_text(source): [awkward_text(source), {"x": 1}]} for _ in range(100)]
    batches = framing.documents(chunked(json.dumps(objects, indent=1), size), 1000)
    assert [json.loads(raw) for batch in batches for raw in batch.raw] == objects

    table, text = [["x" + awkward_text(source) for _ in range(3)] for _ in range(100)], io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(table)
    batches = framing.rows(framing.lines(chunked(text.getvalue(), size), 1000), ",", 3, 1000)
    assert [
        fields or raw.split(",")
        for b in batches
        for raw, fields in zip(b.raw, b.fields or [None] * len(b.raw), strict=True)
    ] == table


@pytest.mark.parametrize("frame", [framing.lines, framing.documents])
def test_a_huge_record_is_rejected_in_bounded_memory(frame):
    chunks = iter(['{"a": 1}\n{"b": "', *["x" * 2**20] * 100, '"}\n{"c": 3}\n'])
    tracemalloc.start()
    found = [(raw[:6], bool(batch.problem)) for batch in frame(chunks, 2**20) for raw in batch.raw]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == [('{"a": ', False), ('{"b": ', True), ('{"c": ', False)]
    assert peak < 10 * 2**20
