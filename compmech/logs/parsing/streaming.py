"""From a file's bytes to chunks of whole records, in bounded memory."""

import copy
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from compmech.logs.decoding import line_splitting
from compmech.logs.decoding.charsets import text_chunks
from compmech.logs.decoding.decompression import byte_chunks
from compmech.logs.fields import rosters
from compmech.logs.finding import archives, expansion
from compmech.logs.formats import PLATFORMS
from compmech.logs.layout import ARCHIVES, COLUMNAR, Layout, Quirk
from compmech.logs.parsing import delimited, json_splitting, record_by_record, typed_tables
from compmech.logs.parsing.batching import FileChunk, batches_of
from compmech.logs.pieces import Part, Piece
from compmech.logs.raw_cells import Chunk
from compmech.logs.rejects import Unused


class ReadOptions(NamedTuple):
    limit: int  # input.max_record_size
    looks_ahead: bool = True  # at the cost of a second pass, where whom a post is for depends on the whole file
    allowance: expansion.Allowance | None = None  # of the archive that the file is in

    def ahead(self) -> "ReadOptions":
        """The settings for the pass that looks ahead. It spends a copy of the allowance, so no byte counts twice."""
        return ReadOptions(self.limit, looks_ahead=False, allowance=copy.copy(self.allowance))


def records_in(text: Iterable[str], layout: Layout, limit: int) -> Iterator[record_by_record.Record]:
    """The text of each record, in a file that is read a record at a time."""
    if layout.framing == "documents":
        return line_splitting.until_broken(json_splitting.records(text, layout.lists, limit))
    blocks = line_splitting.blocks(text, limit)
    starts = PLATFORMS[layout.format].record_start if layout.framing == "entries" else None
    return line_splitting.entries(blocks, starts) if starts else line_splitting.lines(blocks)


def chunks_of(file: IO[bytes], piece: Piece, options: ReadOptions) -> Iterator[FileChunk]:
    part, layout = piece.part, piece.part.layout
    if layout.framing in ARCHIVES:
        yield from _chunks_of_members(file, piece, options)
        return
    roster = None
    if options.looks_ahead and layout.quirks & rosters.QUIRKS:
        batches = batches_of(chunks_of(file, piece, options.ahead()))
        roster = rosters.roster_of((batch.cells for batch in batches), Quirk.WEBHOOKS in layout.quirks)
    chunks = _typed_chunks(file, piece) if layout.framing in COLUMNAR else _text_chunks(file, piece, options)
    yield from (FileChunk(piece.file, part, chunk, roster) for chunk in line_splitting.until_broken(chunks))


def _chunks_of_members(file: IO[bytes], piece: Piece, options: ReadOptions) -> Iterator[FileChunk]:
    part = piece.part
    options = options._replace(allowance=options.allowance or expansion.Allowance(piece.file_size))
    for place, member in enumerate(line_splitting.until_broken(archives.members(file, part.layout))):
        if isinstance(member, Unused):
            yield FileChunk(piece.file, part, member)
        elif place in part.members:
            inner = _chunks_of_member(member, whole_piece(part.members[place], piece.file), options)
            for file_chunk in line_splitting.until_broken(inner):
                yield FileChunk(piece.file, part, file_chunk) if isinstance(file_chunk, Unused) else file_chunk
        if options.allowance and options.allowance.is_spent:
            return


def _chunks_of_member(member: archives.ArchiveMember, piece: Piece, options: ReadOptions) -> Iterator[FileChunk]:
    with member.open() as file:
        yield from chunks_of(file, piece, options)


def whole_piece(part: Part, file: int = 0) -> Piece:
    return Piece(file, part, 0, 1, 1)


def _typed_chunks(file: IO[bytes], piece: Piece) -> Iterator[Chunk | Unused]:
    """A piece of a typed table is the same share of its row groups as of its bytes."""
    layout = piece.part.layout
    table = typed_tables.TableFile(file, layout.framing, layout.renamed)
    groups = range(*(table.n_groups * place // piece.file_size for place in (piece.start, piece.end)))
    for batch in table.batches(groups, layout.top_columns):
        used = typed_tables.used_columns(batch, layout)
        yield Chunk(used, used.nbytes + 2**10)


def _text(file: IO[bytes], piece: Piece, options: ReadOptions) -> Iterator[str]:
    layout = piece.part.layout
    data = byte_chunks(file, layout.compression) if piece.size == piece.file_size else _whole_lines(file, piece)
    return text_chunks(options.allowance.counted(data) if options.allowance else data, layout.encoding)


def _text_chunks(file: IO[bytes], piece: Piece, options: ReadOptions) -> Iterator[Chunk | Unused]:
    layout, limit, text = piece.part.layout, options.limit, _text(file, piece, options)

    def reread() -> Iterator[record_by_record.Record]:
        if options.looks_ahead:
            position = file.tell()
            yield from records_in(_text(file, piece, options.ahead()), layout, limit)
            file.seek(position)

    if layout.framing not in ("rows", "edges"):
        return record_by_record.chunks(records_in(text, layout, limit), piece.part, reread)
    blocks = line_splitting.blocks(text, limit, skip=layout.skip_lines if piece.start == 0 else 0)
    if layout.framing == "rows":
        blocks = delimited.well_formed(blocks, layout.delimiter or ",", len(layout.header), limit)
    return (block if isinstance(block, Unused) else Chunk(block, len(block)) for block in blocks)


def _whole_lines(file: IO[bytes], piece: Piece) -> Iterator[bytes]:
    """The bytes of the lines that begin inside the piece."""

    def line_start(offset: int, give_up_at: float) -> int:
        file.seek(offset - 1)
        while (part := file.readline(2**20)) and not part.endswith(b"\n") and file.tell() < give_up_at:
            continue
        return file.tell()

    start = line_start(piece.start, give_up_at=piece.end) if piece.start else 0
    if start >= piece.end:
        return
    end = piece.end if piece.end == piece.file_size else line_start(piece.end, give_up_at=float("inf"))
    file.seek(start)
    while start < end and (chunk := file.read(min(2**20, end - start))):
        start += len(chunk)
        yield chunk
