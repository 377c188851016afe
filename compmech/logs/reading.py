"""From files to events: plan on the driver how each file is read, then read its pieces anywhere."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import printable
from compmech.logs.detection.scanning import Spread, scan_sources
from compmech.logs.files import Files, Skipped
from compmech.logs.finding.sources import Source
from compmech.logs.formats.twitter_archive import OWNER_FILE
from compmech.logs.layout import COLUMNAR, Layout, Quirk
from compmech.logs.parsing import batching, streaming, typed_tables
from compmech.logs.parsing.event_batches import to_events
from compmech.logs.parsing.validation import Records, validate
from compmech.logs.pieces import Part, Piece
from compmech.paths import displayed, folder_of, name_of

READER_VERSION = 5  # raised whenever a file may be read differently, so that stored files are parsed again
PIECE_BYTES = 4 * 2**20  # fixed, so that where a file is cut does not depend on the cluster
_POSITIONS_PER_PIECE = 2**36
_LEAST_NATIVE_BYTES = 2**18  # Spark spends more on opening a smaller file than it saves


class Report(NamedTuple):
    """What was learned of one source."""

    format: str | None  # None if it holds nothing to read
    warnings: list[str]
    skipped: list[Skipped]  # itself, or members of an archive


class Native(NamedTuple):
    """Parquet files with only an author and a time, which Spark may read by itself in place of their pieces."""

    columns: dict[str, str]  # the name for each meaning
    schema: pa.Schema  # of those columns
    role: str
    layout: Layout  # for dataframes.table_events, which reads the rows that Spark cannot clean
    sources: list[Source]


@dataclass
class Plan:
    pieces: list[Piece] = field(default_factory=list)
    reports: dict[int, Report] = field(default_factory=dict)  # by the id of each source that is not unfinished
    unfinished: list[Source] = field(default_factory=list)  # to be read once they are complete
    native: list[Native] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return [
            *(
                f"{printable(displayed(s.path))} is cut short or still being written, and was not read."
                for s in self.unfinished
            ),
            *(warning for report in self.reports.values() for warning in report.warnings),
        ]


def plan_reading(files: Files, sources: Iterable[Source], config: Config, spread: Spread | None = None) -> Plan:
    plan = Plan()
    first_with: dict[str, tuple[Report, str]] = {}  # a warning is given once, with the first file that it is about
    counts: Counter[str] = Counter()
    for source, found in scan_sources(files, list(sources), config, spread):
        if found is None:
            plan.unfinished.append(source)
            continue
        file, part = source.id, found.part
        leaves = part.leaves() if part else []
        formats = "+".join(sorted({leaf.layout.format for leaf in leaves}))
        plan.reports[file] = report = Report(formats or None, [], found.skipped)
        for path, warning in found.warnings:
            first_with.setdefault(warning, (report, path))
            counts[warning] += 1
        if part and leaves:
            plan.pieces += _pieces(file, part, source.size)
            _offer_to_spark(files, source, part, plan.native)
    for warning, (report, path) in first_with.items():
        others = f" (like {counts[warning] - 1:,} more)" if counts[warning] > 1 else ""
        report.warnings.append(f"{printable(path)}{others} {warning}")
    return plan


def _pieces(file: int, part: Part, size: int) -> list[Piece]:
    step = PIECE_BYTES * (4 if part.layout.framing in COLUMNAR else 1)
    if Quirk.SPLITTABLE not in part.layout.quirks or size <= step:
        return [Piece(file, part, 0, max(size, 1), max(size, 1))]  # a file that is being written may list as empty
    return [Piece(file, part, start, min(start + step, size), size) for start in range(0, size, step)]


def _offer_to_spark(files: Files, source: Source, part: Part, groups: list[Native]) -> None:
    name = name_of(source.path)
    is_reachable = ":" not in source.path.split("/", 3)[-1] and not name.startswith(("_", "."))
    if part.layout.framing != "Parquet" or part.layout.renamed or source.size < _LEAST_NATIVE_BYTES or not is_reachable:
        return
    with files.open(source.path) as file:
        schema = typed_tables.TableFile(file, "Parquet").schema
    if not (columns := typed_tables.native_columns(part.layout, schema)) or len(schema) > len(part.layout.columns):
        return  # Spark fails on some types even in a column that it is not asked for
    layout = replace(part.layout, columns=tuple((meaning, (name,)) for meaning, name in columns.items()))
    new = Native(
        columns, pa.schema([(name, schema.field(name).type) for name in columns.values()]), source.role, layout, []
    )
    if not (group := next((group for group in groups if group[:4] == new[:4]), None)):
        groups.append(group := new)
    group.sources.append(source)


def affected(changed: Iterable[Source], unchanged: Mapping[Source, str | None]) -> set[Source]:
    """The unchanged files that must be read again: those of a Twitter archive whose account file is new or changed.

    `unchanged` gives the format of each file.
    """
    paths = {source.path for source in changed}
    return {
        source
        for source, name in unchanged.items()
        if name == "twitter_archive" and f"{folder_of(source.path)}/{OWNER_FILE}" in paths
    }


def read_batches(files: Files, pieces: Sequence[Piece], config: Config) -> Iterator[batching.Batch]:
    def file_chunks() -> Iterator[batching.FileChunk]:
        for piece in pieces:
            with files.open(piece.part.path) as file:
                yield from streaming.chunks_of(file, piece, streaming.ReadOptions(config.input.max_record_size))

    return batching.batches_of(file_chunks())


def read_records(files: Files, pieces: Sequence[Piece], config: Config) -> Iterator[tuple[Records, str]]:
    """Each batch of validated records, with its role: tweets or mentions."""
    for cells, file, origin, layout in read_batches(files, pieces, config):
        yield validate(cells, file, origin, layout, config.input.time_zone), layout.role


def read_pieces(files: Files, pieces: Sequence[Piece], config: Config) -> Iterator[pa.RecordBatch]:
    """Events, as events.py describes them.

    The pieces are consecutive, so only the first can begin within a file. Its positions start above those of any
    earlier piece of that file.
    """
    n_read = 0
    for records, role in read_records(files, pieces, config):
        first_position = (records.file == pieces[0].file) * (pieces[0].start // PIECE_BYTES * _POSITIONS_PER_PIECE)
        yield to_events(records, role, first_position + n_read + np.arange(len(records.file)))
        n_read += len(records.file)
