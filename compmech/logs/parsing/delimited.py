"""CSV and its kin, in two steps: make every row well formed, then split many rows at once."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import TEXT, mask, only
from compmech.logs.layout import KEPT, Layout, Quirk
from compmech.logs.raw_cells import RawCells, problem_where
from compmech.logs.rejects import EXCERPT, Unused

_QUOTE, _NEWLINE = ord('"'), ord("\n")
_STAND_IN = "\x1f"  # for a delimiter of several bytes
_DOUBLED = r'[^"]*+(?:""[^"]*+)*+'
_BACKSLASHED = r'[^"\\]*+(?:(?:\\.|"")[^"\\]*+)*+'  # Spark and MySQL write \" where others double the quote
_STILL_OPEN = re.compile(f' *+"{_DOUBLED}')

_QUOTED_LINE = re.compile(f'"({_DOUBLED})"\n')
_MOST_QUOTED_LINES = 100  # of one row


class _Dialect:
    """No pattern here looks past `width` fields of a row of several lines, which keeps the work linear."""

    def __init__(self, delimiter: str, width: int) -> None:
        self.delimiter, self.width = delimiter, width
        mark = re.escape(delimiter)
        blanks = "" if delimiter == " " else " *+"
        inside = _DOUBLED.replace('[^"]', '[^"\n]') if delimiter == "\t" else _DOUBLED
        strict = rf'(?:"{inside}"|[^"{mark}\n]*+)'
        self.well_formed = re.compile(rf'(?:[^"\n]*+\n|{strict}(?:{mark}{strict}){{{width - 1}}}\n)*+')
        self._lenient = []
        for inside, escape in ((_DOUBLED, '"(")'), (_BACKSLASHED, r'(?s)\\(.)|"(")')):
            cell = rf'(?:{blanks}"({inside})"{blanks}|(?!{blanks}")([^{mark}\n]*+))([{mark}\n])'
            self._lenient.append((re.compile(cell, re.DOTALL), re.compile(escape)))

    def odd_row(self, text: str, start: int, may_go_on: bool) -> tuple[list[str], int] | None:
        """The fields of a row that is not well formed, and where it ends."""
        line_end = text.index("\n", start) + 1
        for cell, escape in self._lenient:
            fields: list[str] = []
            end = start
            while (end < line_end or len(fields) < self.width) and (found := cell.match(text, end)):
                fields.append(found[2] if found[1] is None else escape.sub(_unescaped, found[1]))
                end = found.end()
                if found[3] == "\n":
                    if end == line_end or (len(fields) == self.width and not self._are_rows(text[start : end - 1])):
                        return fields, end
                    break
            if may_go_on and _STILL_OPEN.fullmatch(text, end):
                break  # more text may yet show that this way of escaping quotes is right
        return None

    def quoted_row(self, text: str, start: int) -> tuple[list[str], int] | None:
        """The same for a row that a spreadsheet took for one cell, or for one cell a line, and saved in quotes."""
        row, end = "", start
        for _ in range(_MOST_QUOTED_LINES if self.width > 1 else 0):
            if line := _QUOTED_LINE.match(text, end):
                row, end = row + line[1].replace('""', '"') + "\n", line.end()
            elif row and (line_end := text.find("\n", end) + 1):
                row, end = row + text[end:line_end], line_end
            else:
                break
            if found := self.odd_row(row, 0, may_go_on=False):
                return (found[0], end) if len(found[0]) == self.width and found[1] == len(row) else None
        return None

    def _are_rows(self, text: str) -> bool:
        """Between tabs, a quote at the start of one whole row and the end of another is only text."""
        return self.delimiter == "\t" and all(line.count("\t") == self.width - 1 for line in text.split("\n"))

    def written(self, fields: Sequence[str]) -> str:
        special = re.compile(f'["\n{re.escape(self.delimiter)}]')
        cells = ('"' + field.replace('"', '""') + '"' if special.search(field) else field for field in fields)
        return self.delimiter.join(cells) + "\n"


def _unescaped(found: re.Match[str]) -> str:
    return found[found.lastindex or 0]


_dialect = functools.lru_cache(64)(_Dialect)


def well_formed(text: Iterable[str | Unused], delimiter: str, width: int, limit: int) -> Iterator[str | Unused]:
    """Runs of whole rows in standard CSV. A quote that never closes costs its own line, not the rest of the file."""
    dialect, held = _dialect(delimiter, width), ""
    for block in itertools.chain(text, [None]):
        if isinstance(block, Unused):
            yield block
            continue
        held += block or ""
        position = 0 if '"' in held else len(held)
        rows = [held[:position]]
        while position < len(held):
            rows.append(dialect.well_formed.match(held, position)[0])  # type: ignore[index]
            position += len(rows[-1])
            if position == len(held):
                break
            may_go_on = block is not None and len(held) - position <= limit
            if row := dialect.quoted_row(held, position) or dialect.odd_row(held, position, may_go_on):
                rows.append(dialect.written(row[0]))
                position = row[1]
                continue
            if may_go_on:
                break  # the quote may yet close
            line = held[position : held.index("\n", position)]
            position += len(line) + 1
            if delimiter == "\t" and line.count("\t") == width - 1:  # there, quotes are often only text
                rows.append(dialect.written(line.split("\t")))
            else:
                yield Unused(line[:EXCERPT], "a quote is out of place or never closed")
        held = held[position:]
        if finished := "".join(rows):
            yield finished


class _Rows:
    """Well-formed CSV, indexed: a delimiter or line break ends a field if an even number of quotes precede it."""

    def __init__(self, data: bytes, delimiter: str) -> None:
        codes = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero((codes == ord(delimiter)) | (codes == _NEWLINE))
        if b'"' in data:
            ends = ends[np.searchsorted(np.flatnonzero(codes == _QUOTE), ends) % 2 == 0]
        # Fields alternate with their one-byte ends, so that both can be taken from the same buffer.
        bounds = np.zeros(2 * len(ends) + 1, np.int32)
        bounds[1::2], bounds[2::2] = ends, ends + 1
        self._fields = pa.Array.from_buffers(TEXT, 2 * len(ends), [None, pa.py_buffer(bounds), pa.py_buffer(data)])
        self._data, self._bounds, self._filler = data, bounds, f' \t"{delimiter}'.encode()
        last = np.flatnonzero(codes[ends] == _NEWLINE)
        self.sizes = np.diff(last, prepend=-1)
        self._first = last + 1 - self.sizes
        self.starts, self.ends = bounds[2 * self._first], ends[last]

    def column(self, place: int) -> pa.Array:
        """A column as written, with any quotes; null in a row that is too short."""
        return self._fields.take(pa.array(2 * (self._first + place), mask=self.sizes <= place))

    def is_blank_from(self, row: int, place: int) -> bool:
        rest = self._data[self._bounds[2 * (self._first[row] + place)] : self.ends[row]]
        return not rest.strip(self._filler)


def _unquoted(fields: pa.Array) -> pa.Array:
    if pc.any(quoted := pc.starts_with(fields, '"')).as_py():
        inner = pc.binary_slice(fields.cast(pa.binary()), 1, -1).view(TEXT)
        fields = pc.if_else(quoted, pc.replace_substring(inner, '""', '"'), fields)
    return fields


def _as_kept(fields: pa.Array, layout: Layout) -> pa.Array:
    """The cells as the log has them. One with nothing in it, not even quotes, is missing."""
    texts = _unquoted(only(fields, mask(pc.not_equal(fields, ""))))
    delimiter = layout.delimiter or ","
    return texts if delimiter.isascii() else pc.replace_substring(texts, _STAND_IN, delimiter)


def to_cells(texts: Sequence[str], layout: Layout) -> RawCells:
    delimiter, width = layout.delimiter or ",", len(layout.header)
    if not delimiter.isascii():
        texts, delimiter = [text.replace(delimiter, _STAND_IN) for text in texts], _STAND_IN
    encoded = [text.encode(errors="replace") for text in texts]
    data = b"".join(encoded)
    rows = _Rows(data, delimiter)

    places = {meaning: layout.header.index(field[0]) for meaning, field in layout.stored_columns.items()}
    columns = {}
    for meaning, place in places.items():
        written = rows.column(place)
        if Quirk.R_MISSING in layout.quirks:
            written = only(written, ~mask(pc.equal(written, "NA")))
        is_kept = meaning.startswith(KEPT)
        columns[meaning] = _as_kept(written, layout) if is_kept else pc.utf8_trim_whitespace(_unquoted(written))

    anchor = "timestamp" if "timestamp" in columns else next(iter(columns))
    is_header = mask(pc.equal(columns[anchor], layout.header[places[anchor]]))  # repeated in joined files
    is_empty, is_long = ~mask(pc.not_equal(columns[anchor], "")), rows.sizes > width
    unsure = np.flatnonzero(is_empty & (rows.starts < rows.ends))
    is_empty[unsure] = [rows.is_blank_from(row, 0) for row in unsure.tolist()]
    is_long[is_long] = [not rows.is_blank_from(row, width) for row in np.flatnonzero(is_long).tolist()]
    is_short = rows.sizes < width - (places.get("mentions") == width - 1)  # an empty last cell may be left off
    ignored = is_header | is_empty
    misshapen = (is_short | is_long) & ~ignored

    kept = np.flatnonzero(~(is_empty & (rows.sizes == 1)))  # a blank line is no record
    chunk_ends = np.cumsum([len(part) for part in encoded])
    return RawCells(
        chunk=np.searchsorted(chunk_ends, rows.starts[kept], side="right"),
        columns={
            meaning: column if len(kept) == len(column) else column.take(kept) for meaning, column in columns.items()
        },
        raw=lambda row: data[rows.starts[kept[row]] : rows.ends[kept[row]]].decode(),
        ignored=ignored[kept],
        problem=problem_where(misshapen[kept], f"not {width} fields, as the header has"),
    )
