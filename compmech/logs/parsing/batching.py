"""Gathering chunks of records, also of many small files, into large batches of cells."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from compmech.logs.arrow_helpers import texts_of
from compmech.logs.layout import COLUMNAR, Layout
from compmech.logs.parsing import delimited, edge_lists, record_by_record, typed_tables
from compmech.logs.pieces import Part
from compmech.logs.raw_cells import Chunk, RawCells, Roster, unused_cells
from compmech.logs.rejects import Unused

_BATCH_SIZE = 2**23
_CONVERTERS: dict[str, Callable[[Sequence[Any], Layout], RawCells]] = {
    "rows": delimited.to_cells,
    "edges": edge_lists.to_cells,
}
_CONVERTERS |= dict.fromkeys(COLUMNAR, typed_tables.to_cells)


class FileChunk(NamedTuple):
    """A chunk of records, with where it came from."""

    file: int  # the id of its Source
    part: Part
    chunk: Chunk | Unused
    roster: Roster | None = None


class Batch(NamedTuple):
    cells: RawCells
    file: np.ndarray  # of each row
    origin: np.ndarray  # likewise; the members of an archive differ in it
    layout: Layout


def batches_of(file_chunks: Iterable[FileChunk]) -> Iterator[Batch]:
    groups: dict[tuple, list[FileChunk]] = {}
    size = 0
    for file_chunk in file_chunks:
        chunk, layout = file_chunk.chunk, file_chunk.part.layout
        if isinstance(chunk, Unused):
            kind, size = None, size + len(chunk.raw) + 100
        else:  # typed columns must agree to be joined
            kind, size = tuple(chunk.content.schema.types) if layout.framing in COLUMNAR else (), size + chunk.size
        groups.setdefault((id(layout), kind), []).append(file_chunk)  # a plan holds equal layouts as one object
        if size >= _BATCH_SIZE:
            yield from map(_converted, groups.values())
            groups, size = {}, 0
    yield from map(_converted, groups.values())


def _converted(file_chunks: list[FileChunk]) -> Batch:
    layout = file_chunks[0].part.layout
    chunks: list[Any] = [file_chunk.chunk for file_chunk in file_chunks]
    if isinstance(chunks[0], Unused):
        cells = unused_cells(chunks)
    else:
        cells = _CONVERTERS.get(layout.framing, record_by_record.to_cells)([chunk.content for chunk in chunks], layout)
        cells.rosters = [file_chunk.roster for file_chunk in file_chunks if file_chunk.roster]
        for meaning, (name, *_) in layout.columns + layout.carried:
            if name in layout.partitions:
                values = texts_of([file_chunk.part.partitions[name] for file_chunk in file_chunks])
                cells.columns[meaning] = values.take(cells.chunk)
    file = np.array([file_chunk.file for file_chunk in file_chunks], np.int64)
    paths = (file_chunk.part.path.encode(errors="replace") for file_chunk in file_chunks)
    origin = file ^ np.fromiter(map(zlib.crc32, paths), np.int64)
    return Batch(cells, file[cells.chunk], origin[cells.chunk], layout)
