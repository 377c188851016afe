"""Recognizing delimited text: its delimiter and its header row, or that it is an edge list."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs.detection.carried_columns import with_usual_columns
from compmech.logs.detection.edge_layout import edge_layout, is_comment
from compmech.logs.detection.table_layout import SAMPLE, table_layout
from compmech.logs.errors import NoLogError
from compmech.logs.fields import times
from compmech.logs.formats import discord
from compmech.logs.layout import Field, Layout, Quirk
from compmech.paths import name_of, partition_values

_DELIMITERS = (",", "\t", ";", "|")
_MOST_TITLE_LINES = 30


def delimited_layout(
    layout: Layout, path: str, text: str, is_whole: bool, later: list[list[str]], config: Config
) -> Layout:
    if layout.format not in ("auto", "table", "edges"):
        raise NoLogError(f"is not JSON, but input.format says {layout.format}. Remove that setting")
    lines = text.split("\n", _MOST_TITLE_LINES + SAMPLE)
    if len(lines) > _MOST_TITLE_LINES + SAMPLE or (not is_whole and len(lines) > 1):
        lines.pop()
    delimiters = _DELIMITERS if config.input.delimiter == "auto" else (config.input.delimiter,)
    complaint: InputError = NoLogError(
        "has no header row, and is no edge list with epoch times. Add a header row, or move it away"
    )
    most_columns = 0
    best: Layout | None = None
    for number, header, delimiter in _possible_headers(lines if layout.format != "edges" else [], delimiters, config):
        # A title may have the words of a header. It has no row of its own above the true one.
        if best and _has_a_row(best, lines[: number + 1]):
            break
        found = replace(layout, framing="rows", delimiter=delimiter, skip_lines=number + 1)
        try:
            found = _with_header(found, path, header, lines[number:], later, text, config)
        except InputError as error:
            if len(header) > most_columns and not is_comment(lines[number]):
                complaint, most_columns = error, len(header)
            continue
        if not best or (
            found.header != best.header and found.skip_lines > best.skip_lines and _has_a_row(found, lines)
        ):
            best = found
    if best:
        return best
    if layout.format != "table" and (found_edges := edge_layout(layout, lines, delimiters)):
        return found_edges
    first_row = max((_fields(lines[0], delimiter) for delimiter in delimiters), key=len)
    if len(first_row) >= most_columns and any(map(times.parse_in_either_order, first_row)):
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
            if not present and not is_comment(line) and following.count(" ") == line.count(" ") > 0:
                present = [" "]
            yield from ((number, _fields(line, delimiter), delimiter) for delimiter in present or delimiters[:1])


def _has_a_row(layout: Layout, lines: list[str]) -> bool:
    """Whether any of the lines below the header is as wide as it is, and has digits where the time belongs."""
    time, width = layout.stored_columns.get("timestamp"), len(layout.header)
    rows = _rows(lines[layout.skip_lines :], layout.delimiter or ",", width)
    if not time:
        return any(len(row) == width for row in rows)
    place = layout.header.index(time[0])
    return any(len(row) in (width - 1, width) and re.search(r"\d", "".join(row[place : place + 1])) for row in rows)


def _fields(line: str, delimiter: str) -> list[str]:
    """A spreadsheet that took a file for one column saves each line in quotes."""
    rows = _split([line], delimiter)
    if rows and len(rows[0]) == 1 and delimiter != " ":
        rows = _split(rows[0], delimiter)
    return [name.strip() for row in rows for name in row]


def _rows(lines: Sequence[str], delimiter: str, width: int) -> list[list[str]]:
    rows = _split(lines, delimiter)
    return [(_split(row, delimiter) or [row])[0] if len(row) == 1 < width else row for row in rows]


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """Python's own CSV reader, which is good enough for a header and a sample."""
    try:
        return list(filter(any, csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")))
    except csv.Error:
        return []


def _with_header(
    layout: Layout, path: str, header: list[str], lines: list[str], later: list[list[str]], text: str, config: Config
) -> Layout:
    """`lines` begin with the header. A run of `later` lines may begin within a text, and so with parts of rows."""
    sample = _rows(lines[1 : SAMPLE + 1], layout.delimiter or ",", len(header))
    quirks = layout.quirks
    if lines[0].startswith('"') and not (len(header) > 1 and lines[0].count('"') == 2 and lines[0].endswith('"')):
        quirks |= Quirk.R_MISSING
        if sample and all(len(row) == len(header) + 1 and row[0].isdigit() and row[-1] for row in sample):
            header = ["", *header]  # write.table gives the row names no heading
    if text.count('"') > lines[0].count('"'):  # a row may then span lines
        quirks &= ~Quirk.SPLITTABLE

    if tuple(header) == discord.CSV_HEADER:
        layout = replace(layout, community=discord.channel_of_csv(name_of(path)))
        quirks |= Quirk.DIRECT if name_of(path).startswith(discord.CSV_OF_TWO) else Quirk.NONE

    for run in later:
        sample += [row for row in _rows(run, layout.delimiter or ",", len(header))[1:-1] if len(row) == len(header)]
    by_column = list(itertools.zip_longest(*sample, fillvalue=""))

    def values(field: Field) -> list[str]:
        place = header.index(field[0])
        return list(map(str.strip, by_column[place])) if place < len(by_column) else []

    fields, folders = [(name,) for name in header], partition_values(path)
    layout = table_layout(replace(layout, header=tuple(header), quirks=quirks), fields, values, config, folders)
    return with_usual_columns(layout, fields, values, folders)
