import csv
import io
import json
import random
import tracemalloc

import pytest

from compmech.logs.decoding import line_splitting
from compmech.logs.layout import Layout
from compmech.logs.parsing import delimited, json_splitting
from compmech.logs.rejects import Unused


def chunked(text, size):
    return (text[i : i + size] for i in range(0, len(text), size))


def awkward_text(source):
    return "".join(source.choices('ab,:"\\\n{}[] é', k=source.randrange(8)))


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_json_records_do_not_depend_on_where_chunks_end(size):
    source = random.Random(size)
    objects = [{awkward_text(source): [awkward_text(source), {"x": 1}]} for _ in range(100)]
    assert (
        list(map(json.loads, json_splitting.records(chunked(json.dumps(objects, indent=1), size), (), 1000))) == objects
    )

    pages = [{"n": -1.5e3, "items": "no", "é": {"other": objects, "items": objects[at::2], "z": None}} for at in (0, 1)]
    found = json_splitting.records(chunked(json.dumps(pages), size), [("é", "items")], 1000)
    assert [json.loads(raw) for raw in found if raw] == objects[::2] + objects[1::2]


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
@pytest.mark.parametrize("delimiter", [",", "§"])
def test_rows_are_those_of_the_csv_module_wherever_chunks_end(size, delimiter):
    source = random.Random(size)
    table, text = [[f"x{awkward_text(source)}x" for _ in range(3)] for _ in range(100)], io.StringIO()
    csv.writer(text, lineterminator="\n", delimiter=delimiter).writerows(table)
    blocks = delimited.well_formed(line_splitting.blocks(chunked(text.getvalue(), size), 1000), delimiter, 3, 1000)
    layout = Layout(
        "tweets", "table", "rows", delimiter=delimiter, header=(*"abc",), columns=tuple((c, (c,)) for c in "abc")
    )
    columns = delimited.to_cells(list(blocks), layout).columns
    assert [list(row) for row in zip(*(columns[name].to_pylist() for name in "abc"), strict=True)] == table


@pytest.mark.parametrize(
    "frame",
    [
        lambda text: line_splitting.lines(line_splitting.blocks(text, 2**20)),
        lambda text: json_splitting.records(text, (), 2**20),
    ],
    ids=["lines", "documents"],
)
def test_a_huge_record_is_rejected_in_bounded_memory(frame):
    chunks = iter(['{"a": 1}\n{"b": "', *["x" * 2**20] * 30, '"}\n{"c": 3}\n'])
    tracemalloc.start()
    found = sorted((raw.raw[:6], True) if isinstance(raw, Unused) else (raw[:6], False) for raw in frame(chunks))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == [('{"a": ', False), ('{"b": ', True), ('{"c": ', False)]
    assert peak < 10 * 2**20
