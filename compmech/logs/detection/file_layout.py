"""Recognizing a file's layout from its beginning."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import IO

from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import doubts
from compmech.logs.decoding import charsets, decompression, line_splitting
from compmech.logs.detection import unsupported
from compmech.logs.detection.json_layout import json_layout, looks_like_json
from compmech.logs.detection.table_layout import SAMPLE, date_order_of, table_layout
from compmech.logs.detection.typed_layout import typed_layout
from compmech.logs.fields import times
from compmech.logs.finding import archives
from compmech.logs.finding.skipping import is_named_as_export
from compmech.logs.formats import PLATFORMS, discord
from compmech.logs.formats.base import Context, Post
from compmech.logs.layout import Field, Layout, NoLogError, Quirk, UnfinishedFileError, partition_values
from compmech.logs.parsing import edge_lists, typed_tables

_HEAD = 2**16
_DELIMITERS = (",", "\t", ";", "|")
_MOST_TITLE_LINES = 30


def detect(file: IO[bytes], path: str, role: str, config: Config) -> Layout | None:
    """None for a file with nothing in it. An InputError's message goes on from the file's name."""
    head = file.read(_HEAD)
    if compression := decompression.compression_of(head):
        head = _decompressed_head(file, compression)
    layout = Layout(role, "table" if role == "users" else config.input.format, "lines", compression)
    typed = typed_tables.framing_of(head)
    is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if head[257:262] == b"ustar" and b"\0" in head[:257]:
        return replace(layout, framing="tar")
    if (typed or is_zip) and compression:
        raise InputError(f"is {typed or 'a zip archive'} inside {compression}. Decompress it; it is compressed already")
    if typed:
        return _typed(file, path, replace(layout, framing=typed), config)
    if is_zip:
        if (kind := archives.zip_kind(file)) not in ("zip", "xlsx"):
            raise NoLogError(f"is {kind}. {unsupported.AS_CSV}")
        return replace(layout, framing=kind)
    if foreign := unsupported.foreign_kind(head):
        raise NoLogError(f"is {foreign}")

    layout = _as_text(layout, head, config)
    text = "".join(charsets.text_chunks(iter([head]), layout.encoding))
    is_whole = len(head) < _HEAD
    if is_whole and not text.strip():
        return None

    def longer_text() -> Iterator[str]:
        chunks = charsets.text_chunks(decompression.byte_chunks(file, compression, _HEAD), layout.encoding)
        return iter([text]) if is_whole else _beginning(chunks, config.input.max_record_size + _HEAD)

    try:
        is_json = looks_like_json(text)
        if chat := _text_platform_layout(layout, path, text, is_json, config):
            return chat
        if is_json:
            return json_layout(layout, path, text, longer_text, config)
        return _delimited(layout, path, text, is_whole, config)
    except NoLogError:
        if unsupported.is_binary(text):
            raise NoLogError(
                "is a binary file of a kind that is not read. Save the log as CSV, JSON or Parquet"
            ) from None
        raise


def _decompressed_head(file: IO[bytes], compression: str) -> bytes:
    head = b""
    try:
        for chunk in decompression.byte_chunks(file, compression, _HEAD):
            if len(head := head + chunk) >= _HEAD:
                break
    except EOFError:
        if head.count(b"\n") < 2 and len(head) < 2**10:  # too little to be recognized
            raise UnfinishedFileError from None
    return head


def _beginning(chunks: Iterator[str], size: int) -> Iterator[str]:
    try:
        while size > 0 and (chunk := next(chunks, None)) is not None:
            size -= len(chunk)
            yield chunk
    except EOFError:
        return


def _as_text(layout: Layout, head: bytes, config: Config) -> Layout:
    encoding = charsets.encoding_of(head, config.input.encoding)
    has_plain_breaks = "\n".encode(encoding) == b"\n" and (b"\n" in head or b"\r" not in head)
    quirks = Quirk.SPLITTABLE if has_plain_breaks and not layout.compression else Quirk.NONE
    return replace(layout, encoding=encoding, quirks=quirks)


def _typed(file: IO[bytes], path: str, layout: Layout, config: Config) -> Layout:
    table = typed_tables.TableFile(file, layout.framing)
    first = next(table.batches(range(table.n_groups), size=SAMPLE), None)
    layout = typed_layout(layout, table.schema, first, config, partition_values(path))
    is_utc = ".".join(dict(layout.columns).get("timestamp", ())) in table.utc_columns
    return replace(layout, quirks=layout.quirks | Quirk.SPLITTABLE | (Quirk.UTC if is_utc else Quirk.NONE))


def _text_platform_layout(layout: Layout, path: str, text: str, seems_json: bool, config: Config) -> Layout | None:
    """The layout of a chat or mailbox whose records are text, or None. Its messages may hold lines of JSON."""
    is_forced = layout.format != "auto" and not seems_json
    candidates = [
        platform
        for platform in PLATFORMS.values()
        if platform.starts
        and layout.format in ("auto", platform.name)
        and (is_forced or platform.recognizes(text.lstrip("\n")))
    ]
    if not candidates:
        return None
    # Where the lines fit several platforms, the file's name may decide. If it does not, there is a warning.
    platform, *others = [one for one in candidates if is_named_as_export(path, one)] or candidates
    assert platform.starts
    context = Context(path)
    entries = itertools.islice(line_splitting.entries([text], platform.starts), SAMPLE)
    posts = (post for entry in entries for post in platform.read(entry, context))
    written = [post.timestamp for post in posts if isinstance(post, Post) and post.timestamp]
    return replace(
        layout,
        format=platform.name,
        framing="entries",
        quirks=Quirk.NONE,
        date_order=date_order_of(written, config),
        doubts=tuple(doubts.ambiguous_format(platform.name, other.name) for other in others),
    )


def _delimited(layout: Layout, path: str, text: str, is_whole: bool, config: Config) -> Layout:
    if layout.format not in ("auto", "table", "edges"):
        raise InputError(f"is not JSON, but input.format says {layout.format}. Remove that setting")
    lines = text.split("\n", _MOST_TITLE_LINES + SAMPLE)
    if len(lines) > _MOST_TITLE_LINES + SAMPLE or (not is_whole and len(lines) > 1):
        lines.pop()
    delimiters = _DELIMITERS if config.input.delimiter == "auto" else (config.input.delimiter,)
    complaint: InputError = NoLogError(
        "has no header row, and is no edge list with epoch times. Add a header row, or move it away"
    )
    most_columns = 0
    for number, header, delimiter in _possible_headers(lines if layout.format != "edges" else [], delimiters, config):
        found = replace(layout, framing="rows", delimiter=delimiter, skip_lines=number + 1)
        try:
            return _rows(found, path, header, lines[number:], text, config)
        except InputError as error:
            if len(header) > most_columns and not edge_lists.is_comment(lines[number]):
                complaint, most_columns = error, len(header)
    if layout.format != "table" and (found_edges := edge_lists.edge_layout(layout, lines, delimiters)):
        return found_edges
    first_row = max((_fields(lines[0], delimiter) for delimiter in delimiters), key=len)
    if len(first_row) >= most_columns and any(
        times.parse(cell, "dmy") or times.parse(cell, "mdy") for cell in first_row
    ):
        raise NoLogError(
            f"is a table with no header row. Add a first line that names its {len(first_row)} columns, with user_id "
            "for the author, timestamp for the time, and mentions or text if it has them"
        )
    raise complaint


def _possible_headers(
    lines: list[str], delimiters: Sequence[str], config: Config
) -> Iterator[tuple[int, list[str], str]]:
    """Each way of splitting each of the first lines, with the line's number and the delimiter."""
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        if config.columns.timestamp or re.search(r"[^\W\d_]{2}", line):  # every usual name is a word
            present = sorted((mark for mark in delimiters if mark in line), key=line.count, reverse=True)
            following = "".join(lines[number + 1 : number + 2])
            if not present and not edge_lists.is_comment(line) and following.count(" ") == line.count(" ") > 0:
                present = [" "]
            yield from ((number, _fields(line, delimiter), delimiter) for delimiter in present or delimiters[:1])


def _fields(line: str, delimiter: str) -> list[str]:
    return [name.strip() for row in _split([line], delimiter) for name in row]


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """Good enough for a header and a sample."""
    try:
        return list(filter(any, csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")))
    except csv.Error:
        return []


def _rows(layout: Layout, path: str, header: list[str], lines: list[str], text: str, config: Config) -> Layout:
    """`lines` begin with the header."""
    sample = _split(lines[1 : SAMPLE + 1], layout.delimiter or ",")
    quirks = layout.quirks
    if lines[0].startswith('"'):
        quirks |= Quirk.R_MISSING
        if sample and all(len(row) == len(header) + 1 and row[0].isdigit() and row[-1] for row in sample):
            header = ["", *header]  # write.table gives the row names no heading
    if text.count('"') > lines[0].count('"'):  # a row may then span lines
        quirks &= ~Quirk.SPLITTABLE

    if tuple(header) == discord.CSV_HEADER and path.rpartition("/")[2].startswith(discord.CSV_OF_TWO):
        quirks |= Quirk.DIRECT

    by_column = list(itertools.zip_longest(*sample, fillvalue=""))

    def values(field: Field) -> list[str]:
        place = header.index(field[0])
        return list(map(str.strip, by_column[place])) if place < len(by_column) else []

    layout = replace(layout, header=tuple(header), quirks=quirks)
    return table_layout(layout, [(name,) for name in header], values, config, partition_values(path))
