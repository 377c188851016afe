"""Text to records, in bounded memory: lines, delimited rows with quoted line breaks, or JSON documents."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from compmech.logs.decoding import DamagedStreamError

EXCERPT = 2000  # characters kept of a rejected record
DAMAGED = "the compressed data is damaged"
_CUT_OFF = "the file ends in the middle of a record"
_STRUCTURE = re.compile(r'["{}]|[^\s,\[\];]')
_BRACES = re.compile(r'["{}]')
_STRING_BODY = re.compile(r'[^"\\]*+(?:\\.[^"\\]*+)*+', re.DOTALL)


class Batch(NamedTuple):
    raw: list[str]
    fields: list[list[str] | None] | None = None  # only for rows with quotes; Spark splits the others
    problem: str | None = None  # applies to every record of the batch


def _too_long(start: str, limit: int) -> Batch:
    return Batch([start[:EXCERPT]], problem=f"longer than input.max_record_size ({limit:,} characters)")


def guarded(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Turn a stream that breaks into one last rejected record."""
    try:
        yield from batches
    except EOFError:
        yield Batch([""], problem=_CUT_OFF)
    except DamagedStreamError as error:
        yield Batch([str(error)], problem=DAMAGED)


def lines(chunks: Iterator[str], limit: int, skip: int = 0) -> Iterator[Batch]:
    unfinished, size = [""], 0
    for chunk in chunks:
        first, *rest = chunk.split("\n")
        if size <= limit:
            unfinished.append(first)
        size += len(first)
        if not rest:
            continue
        finished = ["".join(unfinished), *rest[:-1]]
        may_be_too_long = size > limit or len(chunk) > limit
        unfinished, size = [rest[-1]], len(rest[-1])
        finished, skip = finished[skip:], max(0, skip - len(finished))
        if may_be_too_long:
            yield from (_too_long(line, limit) for line in finished if len(line) > limit)
            finished = [line for line in finished if len(line) <= limit]
        yield Batch(finished)
    if size and not skip:
        yield _too_long("".join(unfinished), limit) if size > limit else Batch(["".join(unfinished)])


def rows(batches: Iterator[Batch], delimiter: str, width: int, limit: int) -> Iterator[Batch]:
    """Join the lines of quoted fields. A quote that never closes costs its own line, not the rest of the file."""
    csv.field_size_limit(max(csv.field_size_limit(), limit))
    waiting: deque[str] = deque()
    problems: list[Batch] = []

    def record_lines(taken: list[str]) -> Iterator[str]:
        size = 0
        while size <= limit:
            while not waiting:
                if (batch := next(batches, None)) is None:
                    return
                problems.append(batch) if batch.problem else waiting.extend(batch.raw)
            taken.append(waiting.popleft())
            size += len(taken[-1]) + 1
            yield taken[-1] + "\n"

    def next_row() -> tuple[str, list[str] | None]:
        for escape in (None, "\\"):  # Spark and MySQL write \" where others double the quote
            taken: list[str] = []
            try:
                reader = csv.reader(
                    record_lines(taken), delimiter=delimiter, escapechar=escape, strict=True, skipinitialspace=True
                )
                fields = next(reader)
                # Between tabs, a quote at the start of one whole row and the end of another is only text.
                are_rows = delimiter == "\t" and all(line.count("\t") == width - 1 for line in taken)
                if len(taken) == 1 or (len(fields) == width and not are_rows):
                    return "\n".join(taken), fields
            except csv.Error:
                pass  # the lines go back, for the next way of reading them
            waiting.extendleft(reversed(taken))
        line = waiting.popleft()
        plain = line.split(delimiter)  # tab-separated files often hold quotes that are only text
        return line, plain if delimiter == "\t" and len(plain) == width else None

    for batch in batches:
        if batch.problem or '"' not in "".join(batch.raw):
            yield batch
            continue
        waiting.extend(batch.raw)
        while waiting:
            raw, parsed, size = [], [], 0
            while waiting and size < 2**20:
                text, fields = next_row() if '"' in waiting[0] else (waiting.popleft(), None)
                size += len(text) + 1
                if fields is None and '"' in text:
                    problems.append(Batch([text[:EXCERPT]], problem="a quote is out of place or never closed"))
                else:
                    raw.append(text)
                    parsed.append(fields)
            yield Batch(raw, parsed)
            yield from problems
            problems.clear()


def documents(chunks: Iterator[str], limit: int) -> Iterator[Batch]:
    """Each outermost JSON object, whether it stands in an array or on its own, over any number of lines."""
    depth, in_string, started, held = 0, False, False, ""
    parts: list[str] = []
    size = 0
    for chunk in chunks:
        chunk, held, position, start = held + chunk, "", 0, 0
        if not started and chunk.strip():
            position, started = chunk.find("=") + 1 if chunk.lstrip().startswith("window.") else 0, True
        found: list[str] = []
        while position < len(chunk):
            if in_string:
                position = _STRING_BODY.match(chunk, position).end()  # type: ignore[union-attr]
                if chunk[position:] == "\\":  # the escape goes on in the next chunk
                    chunk, held = chunk[:-1], "\\"
                in_string, position = position == len(chunk), position + 1
                continue
            if not (mark := (_BRACES if depth else _STRUCTURE).search(chunk, position)):
                break
            position = mark.end()
            if depth == 0 and mark[0] != "{":
                position = next_object if (next_object := chunk.find("{", position)) >= 0 else len(chunk)
                yield Batch([chunk[mark.start() : position][:EXCERPT]], problem="not a JSON object")
            elif mark[0] == '"':
                in_string = True
            elif mark[0] == "{":
                start, depth = start if depth else mark.start(), depth + 1
            elif (depth := depth - 1) == 0:
                text, parts, size = "".join([*parts, chunk[start:position]]), [], 0
                if len(text) > limit:
                    yield _too_long(text, limit)
                else:
                    found.append(text)
        if depth and size <= limit:
            parts.append(chunk[start:])
            size += len(parts[-1])
        yield Batch(found)
    if depth:
        yield Batch(["".join(parts)[:EXCERPT]], problem=_CUT_OFF)
