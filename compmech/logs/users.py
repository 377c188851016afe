"""The users table. A bad row stops the run, since rejecting it would silently shift an author's whole day."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.config import ColumnSettings, Config
from compmech.errors import InputError
from compmech.logs.arrow_helpers import TEXT, mask, only
from compmech.logs.fields.ids import authors_in
from compmech.logs.files import Files
from compmech.logs.finding.sources import Source
from compmech.logs.layout import Layout
from compmech.logs.raw_cells import RawCells
from compmech.logs.reading import plan_reading, read_batches
from compmech.paths import displayed

USERS = pa.schema(dict.fromkeys(("user_id", "handle", "time_zone", "group"), TEXT))


def read_users(files: Files, sources: Sequence[Source], config: Config) -> pa.Table | None:
    """Zones and groups are as written. None if there is no such table."""
    if not sources:
        return None
    rows = []
    for source in sources:
        plan = plan_reading(files, [source], config)
        if plan.unfinished:
            raise InputError(f"{plan.warnings[0]} Run again when it is complete.")
        batches = read_batches(files, plan.pieces, config)
        rows += [user_rows(batch.cells, batch.layout, displayed(source.path)) for batch in batches]
    return pa.Table.from_batches(rows, USERS)


def read_aliases(read: Callable[[Config], pa.Table | None], config: Config) -> pa.Table | None:
    """`alias` and `user_id`. Each is `read` as the ids of a users table, so that both are cleaned as ids are. Naming it
    as the group too makes the column a must, and spares the table a time zone."""
    columns = {}
    for name in ("alias", "user_id"):
        try:
            table = read(replace(config, columns=ColumnSettings(user_id=(name,), group=(name,))))
        except InputError as error:
            raise InputError(f"The aliases table needs the columns alias and user_id, both filled. {error}") from None
        if table is None:
            return None
        columns[name] = pc.coalesce(table["user_id"], table["handle"])
    return pa.table(columns)


def user_rows(cells: RawCells, layout: Layout, name: str) -> pa.RecordBatch:
    user_id, handle, _ = authors_in(cells, layout)
    is_nameless = mask(pc.and_(user_id.is_null(), handle.is_null()))
    kept = ~np.broadcast_to(cells.ignored, len(cells))
    problem = pc.if_else(is_nameless & kept, "the id is missing, or is a rounded number", None)
    if cells.problem is not None:
        problem = pc.coalesce(cells.problem, problem)
    for row in np.flatnonzero(mask(problem.is_valid()))[:1].tolist():
        raise InputError(
            f"{name} has an unreadable row ({problem[row]}): {cells.raw(row)[:200]!r}. Correct or remove it."
        )
    group = pc.utf8_trim_whitespace(cells.text("group"))
    columns = [user_id, handle, cells.text("time_zone"), only(group, mask(pc.not_equal(group, "")))]
    return pa.record_batch(columns, schema=USERS).filter(kept)
