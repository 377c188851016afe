"""Records that are read one at a time, as Python objects: a platform's posts, and the rows of a table in JSON."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa

from compmech.logs import documents
from compmech.logs.arrays import texts_of
from compmech.logs.cells import IGNORE, Cells, Chunk, Unused, chunk_of_each
from compmech.logs.formats import PLATFORMS
from compmech.logs.formats.base import Context, Post, at, with_answered
from compmech.logs.layout import Layout, Part, Quirk
from compmech.logs.rejects import EXCERPT

_CHUNK_SIZE = 2**20
_REMEMBERED = 2**19  # posts of a chat whose authors are kept, for the replies to them
_INVALID = "not valid JSON of the file's format"
_POST_COLUMNS = ("user_id", "handle", "timestamp", "post_id", "time_zone")
Row = tuple[str, Any]  # a record as written, and a Post or a JSON object


def rows(records: Iterable[str | Unused], part: Part) -> Iterator[Row | Unused]:
    if part.layout.format != "table":
        yield from _posts(records, part)
        return
    decode = documents.decoder()
    for raw in records:
        if isinstance(raw, Unused):
            yield raw
        elif raw != documents.NEW_WRAPPER:
            yield Unused(raw[:EXCERPT], _INVALID) if (record := decode(raw)) is None else (raw, record)


def _posts(records: Iterable[str | Unused], part: Part) -> Iterator[Row | Unused]:
    platform = PLATFORMS[part.layout.format]
    decode: Any = str if platform.starts else documents.decoder(platform.shape)
    read, is_chat = platform.read, platform.answers_within == "file"
    if platform.profiles and Quirk.PROFILES in part.layout.quirks:
        decode, profiles = documents.decoder(), platform.profiles.read
        read, is_chat = lambda record, _: [*profiles(record), IGNORE], False
    context, authors = Context(part.owner), dict(part.answered)
    for raw in records:
        if isinstance(raw, Unused):
            yield raw
            continue
        if raw == documents.NEW_WRAPPER:
            context, authors = Context(part.owner), {}
            continue
        try:
            posts = list(read(decode(raw), context))
        except (AttributeError, TypeError):  # no JSON, or a value of a kind that the platform never writes there
            posts = [Unused(raw[:EXCERPT], _INVALID)]
        for post in posts:
            if isinstance(post, Unused):
                yield post
                continue
            if post.answers is not None and (author := authors.get(str(post.answers))):
                post.mentions = with_answered(list(post.mentions), *author)
            if is_chat:
                authors[str(post.post_id)] = (post.user_id, post.handle)
                if len(authors) > 2 * _REMEMBERED:
                    authors = dict(itertools.islice(authors.items(), _REMEMBERED, None))
            yield raw[:EXCERPT], post


def chunks(items: Iterable[Row | Unused]) -> Iterator[Chunk | Unused]:
    gathered: list[Row] = []
    size = 0
    for item in items:
        if isinstance(item, Unused):
            yield item
            continue
        gathered.append(item)
        size += len(item[0]) + 200
        if size > _CHUNK_SIZE:
            yield Chunk(gathered, size)
            gathered, size = [], 0
    if gathered:
        yield Chunk(gathered, size)


def cells(contents: Sequence[list[Row]], layout: Layout) -> Cells:
    raws, records = zip(*itertools.chain.from_iterable(contents), strict=True)
    if layout.format == "table":
        fields = layout.stored_columns.items()
        columns = {meaning: texts_of([at(record, *field) for record in records]) for meaning, field in fields}
    else:
        columns = {name: texts_of(list(map(attrgetter(name), records))) for name in _POST_COLUMNS}
        columns["people"] = _people(records)
    return Cells(chunk_of_each(contents), columns, raws.__getitem__)


def _people(posts: Sequence[Post]) -> pa.Array:
    people = [person for post in posts for person in post.mentions]
    names = [texts_of([person[place] for person in people]) for place in (0, 1)]
    offsets = pa.array(np.cumsum([0, *(len(post.mentions) for post in posts)]), pa.int32())
    return pa.ListArray.from_arrays(offsets, pa.StructArray.from_arrays(names, ["user_id", "handle"]))
