"""A caller's own table, given as Arrow batches with columns of any type. It is read as a Parquet file would be."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs.detection.table_layout import SAMPLE
from compmech.logs.detection.typed_layout import typed_layout
from compmech.logs.fields import rosters
from compmech.logs.layout import Layout
from compmech.logs.parsing import typed_tables
from compmech.logs.parsing.event_batches import to_events
from compmech.logs.parsing.typed_tables import native_columns
from compmech.logs.parsing.validation import validate
from compmech.logs.raw_cells import RawCells
from compmech.logs.users import USERS, user_rows

__all__ = ["frame_layout", "native_columns", "table_events", "table_users"]


def frame_layout(sample: pa.Table, role: str, config: Config) -> Layout:
    """The layout that the first rows show. They need not be typical, so they do not settle the order of dates."""
    first = next(iter(sample[:SAMPLE].combine_chunks().to_batches()), None)
    try:
        layout = typed_layout(Layout(role, "table", "Parquet"), sample.schema, first, config, {})
    except InputError as error:
        raise InputError(f"The {role} DataFrame {error}.") from None
    return replace(layout, date_order=None) if layout.date_order == "undecided" else layout


def _cells(batches: Iterable[pa.RecordBatch], layout: Layout) -> Iterator[RawCells]:
    """There is no second pass over a DataFrame, so a batch knows only its own authors."""
    for batch in batches:
        cells = typed_tables.to_cells([typed_tables.used_columns(batch, layout)], layout)
        if layout.quirks & rosters.QUIRKS:
            cells.rosters = [rosters.roster_of([cells], has_webhooks=False)]
        yield cells


def table_events(
    batches: Iterable[pa.RecordBatch], layout: Layout, config: Config, file: int
) -> Iterator[pa.RecordBatch]:
    for cells in _cells(batches, layout):
        files = np.full(len(cells), file)
        yield to_events(validate(cells, files, files, layout, config.input.time_zone), layout.role, None)


def table_users(batches: Iterable[pa.RecordBatch], layout: Layout) -> pa.Table:
    return pa.Table.from_batches(
        [user_rows(cells, layout, "The users DataFrame") for cells in _cells(batches, layout)], USERS
    )
