"""Recognizing a file's layout from its beginning."""

import io
import itertools
import re
from collections.abc import Iterator
from typing import IO

from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import warning_texts
from compmech.logs.decoding import charsets, decompression, line_splitting
from compmech.logs.detection import sampling, side_files, unsupported
from compmech.logs.detection.carried_columns import with_named_columns
from compmech.logs.detection.delimited_layout import delimited_layout
from compmech.logs.detection.hints import hints_in
from compmech.logs.detection.json_layout import json_layout, looks_like_json
from compmech.logs.detection.table_layout import SAMPLE
from compmech.logs.detection.time_columns import date_order_of
from compmech.logs.detection.typed_layout import typed_layout
from compmech.logs.errors import NoLogError, SideFileError, UnfinishedFileError
from compmech.logs.finding import archives
from compmech.logs.finding.delta import InTable
from compmech.logs.finding.skipping import is_named_as_export
from compmech.logs.formats import PLATFORMS, TITLED
from compmech.logs.formats.base import Context, Post
from compmech.logs.layout import Layout, Quirk
from compmech.logs.parsing import typed_tables
from compmech.paths import partition_values

_HEAD = 2**16
_OLDER_ENCODINGS = (charsets.LEGACY, "gb18030", "cp950", "cp932", "cp949", "cp1251")


def file_layout(
    file: IO[bytes], path: str, role: str, config: Config, in_table: InTable, is_packed: bool = False
) -> Layout | None:
    """None for a file with nothing in it. The caller puts the file's name before an InputError's message.

    Of a file that is compressed, or `is_packed` in an archive, only the beginning is sampled.
    """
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
        return _typed_file_layout(file, replace(layout, framing=typed, renamed=in_table.renamed), in_table, config)
    if is_zip:
        if (kind := archives.zip_kind(file)) not in ("zip", "xlsx"):
            raise NoLogError(f"is {kind}. {unsupported.AS_CSV}")
        return replace(layout, framing=kind)
    if foreign := unsupported.foreign_kind(head):
        raise NoLogError(f"is {foreign}")

    layout = _with_encoding(layout, head, config)
    text = "".join(charsets.text_chunks(iter([head]), layout.encoding))
    is_whole = len(head) < _HEAD
    if is_whole and not text.strip():
        return None

    def longer_text() -> Iterator[str]:
        chunks = charsets.text_chunks(decompression.byte_chunks(file, compression, _HEAD), layout.encoding)
        return iter([text]) if is_whole else _beginning(chunks, config.input.max_record_size + _HEAD)

    def later_lines() -> list[list[str]]:
        return sampling.later_lines(io.BytesIO(head) if compression or is_packed else file, head, layout.encoding)

    is_json = looks_like_json(text)
    try:
        chat = _text_platform_layout(layout, path, text, is_json, config)
        if is_json and not chat:
            return json_layout(layout, path, text, longer_text, later_lines, config)
        layout = chat or delimited_layout(layout, path, text, is_whole, later_lines(), config)
        return with_named_columns(layout, [(name,) for name in layout.header], config.columns, partition_values(path))
    except SideFileError:
        raise
    except NoLogError as error:
        refusal = NoLogError if side_files.may_hold_posts(path, text, is_json) else side_files.NoPostsError
        raise refusal(unsupported.BINARY if unsupported.is_binary(text) else str(error)) from None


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


def _with_encoding(layout: Layout, head: bytes, config: Config) -> Layout:
    encoding = charsets.encoding_of(head, config.input.encoding)
    if encoding == charsets.LEGACY and config.input.encoding == "auto":
        encoding = _encoding_of_header(head.partition(b"\n")[0])
    has_plain_breaks = "\n".encode(encoding) == b"\n" and (b"\n" in head or b"\r" not in head)
    quirks = Quirk.SPLITTABLE if has_plain_breaks and not layout.compression else Quirk.NONE
    return replace(layout, encoding=encoding, quirks=quirks)


def _encoding_of_header(line: bytes) -> str:
    """Only in the right one of the older encodings do the names of columns mean something."""

    def n_known(encoding: str) -> int:
        names = re.split("[,;|\t]", line.decode(encoding, errors="replace"))
        return sum(not name.isascii() and bool(hints_in((name,))) for name in names)

    best = max(_OLDER_ENCODINGS, key=n_known)
    return best if n_known(best) >= 2 else charsets.LEGACY


def _typed_file_layout(file: IO[bytes], layout: Layout, in_table: InTable, config: Config) -> Layout:
    table = typed_tables.TableFile(file, layout.framing, layout.renamed)
    first = next(table.batches(range(table.n_groups), size=SAMPLE), None)
    layout = typed_layout(layout, table.schema, first, config, dict(in_table.partitions))
    is_utc = ".".join(dict(layout.columns).get("timestamp", ())) in table.utc_columns
    return replace(layout, quirks=layout.quirks | Quirk.SPLITTABLE | (Quirk.UTC if is_utc else Quirk.NONE))


def _text_platform_layout(layout: Layout, path: str, text: str, seems_json: bool, config: Config) -> Layout | None:
    """The layout of a chat or mailbox whose records are text, or None. Its messages may hold lines of JSON."""
    is_forced = layout.format != "auto" and not seems_json
    candidates = [
        platform
        for platform in PLATFORMS.values()
        if platform.record_start
        and layout.format in ("auto", platform.name)
        and (is_forced or platform.recognizes(text.lstrip("\n")))
    ]
    if not candidates:
        return None
    candidates = [one for one in candidates if one.name in TITLED] or candidates
    # Where the lines fit several platforms, the file's name may decide. If it does not, there is a warning.
    platform, *others = [one for one in candidates if is_named_as_export(path, one)] or candidates
    assert platform.record_start
    context = Context(path)
    entries = itertools.islice(line_splitting.entries([text], platform.record_start), SAMPLE)
    posts = (post for entry in entries for post in platform.read(entry, context))
    written = [post.timestamp for post in posts if isinstance(post, Post) and post.timestamp]
    return replace(
        layout,
        format=platform.name,
        framing="entries",
        quirks=Quirk.NONE,
        date_order=date_order_of(written, config),
        warnings=tuple(warning_texts.ambiguous_format(platform.name, other.name) for other in others),
    )
