"""Records that are read one at a time, as Python objects: a platform's posts, and the rows of a table in JSON."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa

from compmech.logs.arrow_helpers import texts_of
from compmech.logs.formats import PLATFORMS
from compmech.logs.formats.base import Context, Wrapper, at
from compmech.logs.layout import Layout, Person, Quirk
from compmech.logs.parsing import json_splitting
from compmech.logs.parsing.nested_posts import with_nested
from compmech.logs.pieces import Part
from compmech.logs.raw_cells import Chunk, RawCells, chunk_of_each
from compmech.logs.rejects import EXCERPT, IGNORE, Unused

_CHUNK_SIZE = 2**20
_INVALID = "not valid JSON of the file's format"
Record = str | Unused | Wrapper
Reader = Callable[[Any, Context], Sequence[Any]]


class ParsedRecords(NamedTuple):
    raws: list[str]  # for each value, its record as written
    values: list[Any]  # Posts, or for a table its JSON objects


def chunks(records: Iterable[Record], part: Part, reread: Callable[[], Iterable[Record]]) -> Iterator[Chunk | Unused]:
    """`reread` gives the records once more, for a format that must know the whole of a chat."""

    @functools.cache
    def finished_contexts() -> dict[int, Context]:
        return {context.place: context for context, _, _ in _read(reread(), part, lambda place: None)}

    raws, values, size = [], [], 0
    for _, raw, found in _read(records, part, lambda place: finished_contexts().get(place)):
        for value in found:
            if isinstance(value, Unused):
                yield value
            else:
                raws.append(raw)
                values.append(value)
        size += len(raw) + 100
        if size > _CHUNK_SIZE and raws:
            yield Chunk(ParsedRecords(raws, values), size)
            raws, values, size = [], [], 0
    if raws:
        yield Chunk(ParsedRecords(raws, values), size)


def _read(
    records: Iterable[Record], part: Part, look_ahead: Callable[[int], Context | None]
) -> Iterator[tuple[Context, str, Sequence[Any]]]:
    """Each record's context, its text, and what it holds."""

    def new_context(wrapper: Wrapper, place: int) -> Context:
        return Context(part.path, part.owner, wrapper, place, dict.fromkeys(part.pair), look_ahead=look_ahead)

    decode, read = _reader(part)
    context = new_context(Wrapper(), 0)
    for raw in records:
        if isinstance(raw, str):
            try:
                found = read(decode(raw), context)
            except (json_splitting.InvalidError, msgspec.ValidationError, AttributeError, TypeError, RecursionError):
                found = [Unused(raw[:EXCERPT], _INVALID)]  # not JSON, or a value has the wrong type
            yield context, raw, found
        elif isinstance(raw, Unused):
            yield context, "", [raw]
        else:
            context = new_context(raw, context.place + 1)


def _reader(part: Part) -> tuple[Callable[[str], Any], Reader]:
    layout = part.layout
    if layout.format == "table":
        return (
            json_splitting.decoder(),
            lambda record, _: list(with_nested(record, layout)) if layout.nested else [record],
        )
    platform = PLATFORMS[layout.format]
    if (profiles := platform.profiles) and Quirk.PROFILES in layout.quirks:
        return json_splitting.decoder(), lambda record, _: [*profiles.read(record), IGNORE]
    return str if platform.record_start else json_splitting.decoder(platform.shape), platform.read


def to_cells(contents: Sequence[ParsedRecords], layout: Layout) -> RawCells:
    raws = list(itertools.chain.from_iterable(rows.raws for rows in contents))
    values = list(itertools.chain.from_iterable(rows.values for rows in contents))
    if layout.format == "table":
        columns = {meaning: _column(values, field) for meaning, field in layout.stored_columns.items()}
        if late := set(layout.late_parents).intersection(itertools.chain.from_iterable(values)):
            columns["parent_id"] = _column(values, (min(late),))
    else:
        columns = {
            "user_id": texts_of([post.user_id for post in values]),
            "handle": texts_of([post.handle for post in values]),
            "timestamp": texts_of([post.timestamp for post in values]),
            "post_id": texts_of([post.post_id for post in values]),
            "parent_id": texts_of([post.parent_id for post in values]),
            "scope": texts_of([post.scope for post in values]),
            "time_zone": texts_of([post.time_zone for post in values]),
            "people": _people([post.mentions for post in values]),
        }
    return RawCells(chunk_of_each([rows.raws for rows in contents]), columns, raws.__getitem__)


def _column(records: list[dict], field: tuple[str, ...]) -> pa.Array:
    outer = [record.get(field[0]) for record in records]
    return texts_of(outer if len(field) == 1 else [at(value, *field[1:]) for value in outer])


def _people(lists: list[Sequence[Person]]) -> pa.Array:
    people = list(itertools.chain.from_iterable(lists))
    names = [texts_of([person[place] for person in people]) for place in (0, 1)]
    offsets = np.fromiter(itertools.accumulate(map(len, lists), initial=0), np.int32)
    return pa.ListArray.from_arrays(offsets, pa.StructArray.from_arrays(names, ["user_id", "handle"]))
