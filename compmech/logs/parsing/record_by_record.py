"""Records that are read one at a time, as Python objects: a platform's posts, and the rows of a table in JSON."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import texts_of
from compmech.logs.fields.carried import exact_text
from compmech.logs.formats import PLATFORMS
from compmech.logs.formats.base import Context, Post, Wrapper, at
from compmech.logs.layout import KEPT, Field, Layout, Person, Quirk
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
        return {context.place: context for context, _, _ in _read(reread(), part)}

    raws, values, size = [], [], 0
    keeps = bool(part.layout.carried)
    for _, raw, found in _read(records, part, keeps, lambda place: finished_contexts().get(place)):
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


def objects_of_posts(records: Iterable[Record], part: Part) -> Iterator[dict]:
    """Each post's own object in a file of JSON. Its keys are the columns that the settings may name."""
    for _, _, found in _read(records, part, keeps=True):
        yield from (one.source if isinstance(one, Post) else one for one in found if not isinstance(one, Unused))


def _read(
    records: Iterable[Record],
    part: Part,
    keeps: bool = False,
    look_ahead: Callable[[int], Context | None] = lambda place: None,
) -> Iterator[tuple[Context, str, Sequence[Any]]]:
    """Each record's context, its text, and what it holds."""

    def new_context(wrapper: Wrapper, place: int) -> Context:
        return Context(part.path, part.owner, wrapper, place, part.listed, look_ahead=look_ahead, keeps=keeps)

    decode, read = _reader(part)
    context = new_context(Wrapper(), 0)
    for raw in records:
        if isinstance(raw, str):
            try:
                found = read(decode(raw), context)
            except (json_splitting.InvalidError, msgspec.ValidationError, AttributeError, TypeError, RecursionError):
                found = [Unused(raw[:EXCERPT], _INVALID)]  # not JSON, or a value has the wrong type
            if keeps and part.layout.format != "table":
                _add_source(found, raw)
            yield context, raw, found
        elif isinstance(raw, Unused):
            yield context, "", [raw]
        else:
            context = new_context(raw, context.place + 1)


def _add_source(found: Sequence[Post | Unused], raw: str) -> None:
    """A post whose format names no other source has the whole record, of which `read` may have seen only some keys."""
    for post in found:
        if isinstance(post, Post) and post.source is None:
            post.source = json_splitting.as_object(raw) or {}


def _reader(part: Part) -> tuple[Callable[[str], Any], Reader]:
    layout = part.layout
    if layout.format == "table":
        is_flat = not layout.nested and Quirk.WRAPPED not in layout.quirks
        return json_splitting.decoder(), lambda one, _: [one] if is_flat else [*with_nested(one, layout)] or [IGNORE]
    platform = PLATFORMS[layout.format]
    if (profiles := platform.profiles) and Quirk.PROFILES in layout.quirks:
        return json_splitting.decoder(), lambda record, _: [*profiles.read(record), IGNORE]
    return str if platform.record_start else json_splitting.decoder(platform.shape), platform.read


def to_cells(contents: Sequence[ParsedRecords], layout: Layout) -> RawCells:
    raws = list(itertools.chain.from_iterable(rows.raws for rows in contents))
    values = list(itertools.chain.from_iterable(rows.values for rows in contents))
    columns = _table_columns(values, layout) if layout.format == "table" else _post_columns(values, layout)
    return RawCells(chunk_of_each([rows.raws for rows in contents]), columns, raws.__getitem__)


def _table_columns(records: list[dict], layout: Layout) -> dict[str, pa.Array]:
    columns = {meaning: _texts(_values(records, field), meaning) for meaning, field in layout.stored_columns.items()}
    if late := set(layout.late_parents).intersection(itertools.chain.from_iterable(records)):
        columns["parent_id"] = texts_of(_values(records, (min(late),)))
    for meaning, field in layout.spellings:
        others = texts_of(_values(records, field))
        columns[meaning] = pc.coalesce(columns.get(meaning, others), others)
    return columns


def _post_columns(posts: list[Post], layout: Layout) -> dict[str, pa.Array]:
    named = {meaning: _texts([at(post.source, *field) for post in posts], meaning) for meaning, field in layout.carried}
    return {
        "user_id": texts_of([post.user_id for post in posts]),
        "handle": texts_of([post.handle for post in posts]),
        "timestamp": texts_of([post.timestamp for post in posts]),
        "post_id": texts_of([post.post_id for post in posts]),
        "parent_id": texts_of([post.parent_id for post in posts]),
        "scope": texts_of([post.scope for post in posts]),
        "thread_id": texts_of([post.thread_id for post in posts]),
        "community": texts_of([post.community for post in posts]),
        "content": texts_of([post.text for post in posts]),
        "time_zone": texts_of([post.time_zone for post in posts]),
        "people": _people([post.mentions for post in posts]),
    } | named


def _values(records: list[dict], field: Field) -> list[Any]:
    outer = [record.get(field[0]) for record in records]
    return outer if len(field) == 1 else [at(value, *field[1:]) for value in outer]


def _texts(values: list[Any], meaning: str) -> pa.Array:
    return texts_of(list(map(exact_text, values)) if meaning.startswith(KEPT) else values)


def _people(lists: list[Sequence[Person]]) -> pa.Array:
    people = list(itertools.chain.from_iterable(lists))
    names = [texts_of([person[place] for person in people]) for place in (0, 1)]
    offsets = np.fromiter(itertools.accumulate(map(len, lists), initial=0), np.int32)
    return pa.ListArray.from_arrays(offsets, pa.StructArray.from_arrays(names, ["user_id", "handle"]))
