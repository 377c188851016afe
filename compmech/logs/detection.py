"""Recognizing a file's layout from its first records.

Quirks: `quoted` (rows may span lines), `r_missing` (a bare NA is no value), `numeric_ids` (nor is NULL or nan),
`x_ids` (rtweet writes ids as x123), `naive_nanoseconds` (a Parquet time without a zone, a number to Spark).
"""

import csv
import dataclasses
import itertools
import json
import re
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from compmech.config import Config
from compmech.engine.hadoop import FileSystem, displayed
from compmech.errors import InputError
from compmech.logs import decoding
from compmech.logs.columns import find_columns, simplified
from compmech.logs.layout import Field, Layout
from compmech.logs.sources import Source
from compmech.logs.times import EPOCH, MIDNIGHT, NUMERIC_DATE
from compmech.logs.twitter import V1_NOTICES

_HEAD = 2**16
_SAMPLE = 100
_DELIMITERS = (",", "\t", ";", "|")


class UnfinishedFileError(Exception):
    """A Parquet file has no footer yet, so none of it can be read."""


def detect(files: FileSystem, source: Source, config: Config) -> Layout | None:
    """None for a file with nothing in it."""
    try:
        with files.open(source.path) as file:
            return _detect(files, file, source, config)
    except InputError as error:
        raise InputError(f"{displayed(source.path)} {error}.") from None
    except decoding.DamagedStreamError as error:
        raise InputError(f"{displayed(source.path)} is damaged ({error}). Fetch it again, or move it away.") from None
    except OSError as error:
        raise InputError(f"Cannot read {displayed(source.path)}: {error}. Check that it is readable.") from None


def _detect(files: FileSystem, file: IO[bytes], source: Source, config: Config) -> Layout | None:
    magic = file.read(10)
    if magic.startswith(b"PAR1"):
        return _parquet(file, source.role, config)
    compression = decoding.compression_of(magic)

    def chunks() -> Iterator[bytes]:
        file.seek(0)
        return decoding.byte_chunks(file, compression, _HEAD)

    head = b""
    try:
        for chunk in chunks():
            if len(head := head + chunk) >= _HEAD:
                break
    except EOFError:
        if not head:
            raise UnfinishedFileError from None
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or head[257:262] == b"ustar":
        raise InputError("is an archive or a spreadsheet. Unpack it, or save the sheet as CSV")
    if head.startswith(b"PAR1"):
        raise InputError(f"is Parquet inside {compression}. Decompress it; Parquet is compressed already")
    encoding = decoding.encoding_of(head, config.input.encoding)
    text = "".join(decoding.text_chunks(iter([head]), encoding))
    if not text.strip():
        return None
    layout = Layout(source.role, config.input.format, "lines", compression, encoding)
    if source.role == "users":
        layout = dataclasses.replace(layout, format="table")
    lines = text.split("\n")[: -1 if len(head) >= _HEAD and "\n" in text else None]

    def sample(layout: Layout) -> list[str]:
        batches = layout.batches(chunks(), config.input.max_record_size)
        records = (raw for batch in batches if not batch.problem for raw in batch.raw if raw.strip())
        return list(itertools.islice(records, _SAMPLE))

    if archive := re.match(r"\s*window\.YTD\.(\w+)", text):
        if not re.fullmatch("(community_|deleted_)?tweets?", archive[1]):
            return dataclasses.replace(layout, format="ignored", framing="documents")
        return dataclasses.replace(layout, format="twitter_archive", framing="documents", owner=_owner(files, source))
    object_per_line = any(line.startswith("{") and line.rstrip().endswith("}") for line in lines[:20])
    if re.match(r"\s*(\[\s*[{\]]|\{\s*\n)", text) or (object_per_line and re.search(r'\}\s*\{"\w', lines[0])):
        layout = dataclasses.replace(layout, framing="documents")
    elif not object_per_line and not text.lstrip().startswith("{"):
        return _delimited(layout, lines, config)
    elif len(lines) > 1 and not object_per_line and lines[1][:1].isspace():
        layout = dataclasses.replace(layout, framing="documents")
    objects = [value for value in map(_parsed, sample(layout)) if isinstance(value, dict)]
    if layout.format == "twitter_archive" or (objects and all(record.keys() == {"tweet"} for record in objects)):
        return dataclasses.replace(layout, format="twitter_archive", owner=_owner(files, source))
    return _json(layout, objects, config)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _owner(files: FileSystem, source: Source) -> tuple[str, str | None]:
    """An archive names its owner only in account.js. Without that, the folder stands for the owner."""
    folder = source.path.rsplit("/", 1)[0]
    text = files.read_text(f"{folder}/account.js") if files.exists(f"{folder}/account.js") else ""
    account, handle = (re.search(rf'"{key}"\s*:\s*"([^"]+)"', text) for key in ("accountId", "username"))
    return account[1] if account else f"archive:{displayed(folder)}", handle[1] if handle else None


def _platform(record: dict) -> str | None:
    keys, user = record.keys(), record.get("user")
    if isinstance(user, dict) and "created_at" in keys and (keys & {"id_str", "entities", "in_reply_to_status_id"}):
        return "twitter_v1"
    if len(keys) == 1 and keys & set(V1_NOTICES):
        return "twitter_v1"
    tweets = record.get("data", record)
    tweet = tweets[0] if isinstance(tweets, list) and tweets else tweets
    if isinstance(tweet, dict) and {"id", "author_id", "text"} <= tweet.keys():
        is_api = "data" in keys or keys & {"entities", "__twarc", "edit_history_tweet_ids", "author"}
        return "twitter_v2" if is_api else None
    if isinstance(record.get("meta"), dict) and "result_count" in record["meta"]:
        return "twitter_v2"
    if isinstance(record.get("account"), dict) and "acct" in record["account"]:
        return "mastodon"
    if {"did", "time_us", "kind"} <= keys:
        return "bluesky"
    return "reddit" if {"author", "created_utc"} <= keys else None


def _leaves(record: dict, path: Field = ()) -> Iterator[tuple[Field, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and len(path) < 2:
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _json(layout: Layout, objects: list[dict], config: Config) -> Layout:
    if layout.format == "auto":
        platforms = sorted({platform for record in objects if (platform := _platform(record))})
        if len(platforms) > 1:
            raise InputError(f"mixes {' and '.join(platforms)} records. Put each format in files of its own")
        layout = dataclasses.replace(layout, format=platforms[0] if platforms else "table")
    if layout.format == "edges":
        raise InputError("is JSON, but input.format says edges. Remove that setting")
    if layout.format != "table":
        return layout
    if not objects:  # nothing to learn columns from: whatever records there are will be rejected, and counted
        return dataclasses.replace(layout, columns=(("user_id", ("user_id",)), ("timestamp", ("timestamp",))))
    rows = [dict(_leaves(record)) for record in objects]
    fields = list(dict.fromkeys(field for row in rows for field in row))
    holders = {field[:length] for field in fields for length in range(1, len(field))}
    layout = _table(layout, [field for field in fields if field not in holders], rows, config)
    if layout.role == "tweets" and "mentions" not in dict(layout.columns):  # the key may first appear further on
        layout = dataclasses.replace(layout, columns=(*layout.columns, ("mentions", ("mentions",))))
    return layout


def _delimited(layout: Layout, lines: list[str], config: Config) -> Layout:
    if layout.format not in ("auto", "table", "edges"):
        raise InputError(f"is not JSON, but input.format says {layout.format}. Remove that setting")
    delimiters = _DELIMITERS if config.input.delimiter == "auto" else (config.input.delimiter,)
    complaint, most_columns = InputError("has no header row"), 0
    for number, line in enumerate(lines[:30] if layout.format != "edges" else []):
        is_comment = line.startswith(("%", "#"))
        for delimiter in sorted(delimiters, key=lambda delimiter: -line.count(delimiter)):
            try:
                header = [name.strip() for name in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
                find_columns([(name,) for name in header], layout.role, config.columns)
                return _rows(
                    dataclasses.replace(layout, delimiter=delimiter, skip_lines=number + 1), header, lines, config
                )
            except csv.Error:
                continue
            except InputError as error:
                if len(header) > most_columns and not is_comment:
                    complaint, most_columns = error, len(header)
    data = [line.strip() for line in lines if line.strip() and not line.startswith(("%", "#"))][:_SAMPLE]
    for separator in (None, *delimiters) if layout.format != "table" else ():
        rows = [line.split(separator) for line in data]
        edges = [row for row in rows if len(row) in (3, 4) and re.fullmatch(EPOCH, row[-1].strip())]
        if edges and rows[0] in edges[:1] and len(edges) >= len(rows) / 2:
            return dataclasses.replace(layout, format="edges", delimiter=separator)
    if layout.format == "edges":
        return dataclasses.replace(layout, delimiter=None if len(delimiters) > 1 else delimiters[0])
    raise complaint


def _rows(layout: Layout, header: list[str], lines: list[str], config: Config) -> Layout:
    body = lines[layout.skip_lines :]
    reader = csv.reader((line + "\n" for line in body), delimiter=layout.delimiter or ",", skipinitialspace=True)
    sample = [row for row in itertools.islice(reader, _SAMPLE) if any(row)]
    from_r = lines[layout.skip_lines - 1].startswith('"')
    if from_r and sample and all(len(row) == len(header) + 1 and row[0].isdigit() and row[-1] for row in sample):
        header = ["", *header]  # write.table gives the row names no heading
    quirks = {"quoted"} if any('"' in line for line in body) else set()
    layout = dataclasses.replace(
        layout,
        format="table",
        framing="rows",
        header=tuple(header),
        quirks=frozenset(quirks | ({"r_missing"} if from_r else set())),
    )
    fields: list[Field] = [(name,) for name in header]
    return _table(layout, fields, [dict(zip(fields, row, strict=False)) for row in sample], config)


def _parquet(file: IO[bytes], role: str, config: Config) -> Layout:
    try:
        parquet = pq.ParquetFile(file, buffer_size=_HEAD, pre_buffer=False)
    except pa.ArrowInvalid:
        raise UnfinishedFileError from None

    def leaves(fields: Any, path: Field = ()) -> Iterator[tuple[Field, Any]]:
        for field in fields:
            is_struct = pa.types.is_struct(field.type)
            yield from leaves(field.type, (*path, field.name)) if is_struct else [((*path, field.name), field.type)]

    types = dict(leaves(parquet.schema_arrow))
    stored = {column.path: column.physical_type for column in parquet.schema}
    columns = find_columns(list(types), role, config.columns)
    if clocks := [field for field in columns.values() if pa.types.is_time(types[field])]:
        raise InputError(f"holds {clocks[0][-1]!r} as a time of day, which Spark cannot read. Store whole timestamps")
    textual = {field[0] for field in columns.values() if "string" in str(types[field])}
    first = (
        next(parquet.iter_batches(_SAMPLE, columns=sorted(textual)), None)
        if textual and parquet.num_row_groups
        else None
    )
    rows = [dict(_leaves(row)) for row in first.to_pylist()] if first else []
    time = columns.get("timestamp", ())
    naive = types.get(time) == pa.timestamp("ns") and stored[".".join(time)] == "INT64"
    schema = tuple(f"{field} {types[field]} {stored.get('.'.join(field))}" for field in columns.values())
    layout = Layout(role, "table", "parquet", header=schema, quirks=frozenset({"naive_nanoseconds"} if naive else ()))
    return _table(layout, list(types), rows, config)


def _table(layout: Layout, fields: list[Field], rows: list[dict[Field, Any]], config: Config) -> Layout:
    columns = find_columns(fields, layout.role, config.columns)

    def values(meaning: str) -> list[str]:
        return [str(value).strip() for row in rows if (value := row.get(columns.get(meaning, ())))]

    if any(":" in re.sub(MIDNIGHT, "", value) for value in values("timestamp")):
        columns.pop("time_of_day", None)
    quirks = set(layout.quirks)
    if "statusid" in map(simplified, fields) and all(re.fullmatch(r"x\d+", value) for value in values("user_id")):
        quirks.add("x_ids")
    ids = values("user_id")
    if sum(value[:1].isdigit() for value in ids) > len(ids) / 2:
        quirks.add("numeric_ids")
    order = config.input.date_order
    if order == "auto":
        order = "undecided" if any(re.match(NUMERIC_DATE, value) for value in values("timestamp")) else ""
    return dataclasses.replace(
        layout, columns=tuple(columns.items()), quirks=frozenset(quirks), date_order=order or None
    )
