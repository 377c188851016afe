"""How one file is to be read. Files with equal layouts are read together."""

from collections.abc import Iterator
from dataclasses import dataclass

from compmech.logs import decoding, framing
from compmech.logs.framing import Batch

Field = tuple[str, ...]  # a column's name, with the names of any objects around it


@dataclass(frozen=True)
class Layout:
    role: str  # tweets, mentions or users
    format: str  # one of config.FORMATS, or "ignored"
    framing: str  # lines, documents, rows or parquet
    compression: str | None = None
    encoding: str = "utf-8"
    delimiter: str | None = None  # None in an edge list: any run of blanks
    skip_lines: int = 0  # the header, and any title above it
    header: tuple[str, ...] = ()  # for Parquet, the schema
    columns: tuple[tuple[str, Field], ...] = ()  # what each column in use means
    quirks: frozenset[str] = frozenset()  # see detection.py
    date_order: str | None = None  # dmy, mdy, or "undecided" until the whole file has been looked at
    owner: tuple[str, str | None] | None = None  # the id and handle behind a personal archive

    @property
    def splittable(self) -> bool:
        """Whether a piece of the file can be read from any line break on."""
        by_line = self.framing == "lines" or (self.framing == "rows" and "quoted" not in self.quirks)
        return by_line and "\n".encode(self.encoding) == b"\n"

    def batches(self, chunks: Iterator[bytes], limit: int, from_start: bool = True) -> Iterator[Batch]:
        text = decoding.text_chunks(chunks, self.encoding)
        if self.framing == "documents":
            return framing.guarded(framing.documents(text, limit))
        lines = framing.guarded(framing.lines(text, limit, self.skip_lines if from_start else 0))
        return framing.rows(lines, self.delimiter or ",", len(self.header), limit) if self.framing == "rows" else lines

    def describe(self) -> str:
        container = {"rows": f"separated by {self.delimiter!r}", "parquet": "Parquet", "documents": "JSON"}
        details = [
            container.get(self.framing, "text" if self.format == "edges" else "JSON Lines"),
            self.compression,
            self.encoding != "utf-8" and self.encoding,
            self.date_order in ("dmy", "mdy") and f"dates as {self.date_order}",
            *(f"{meaning} from {'.'.join(field)!r}" for meaning, field in self.columns),
        ]
        return f"{self.format} ({', '.join(detail for detail in details if isinstance(detail, str))})"
