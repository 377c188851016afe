"""The layout of a table with typed columns, from its schema and its first rows."""

import functools
from collections.abc import Iterable, Iterator, Mapping

import pyarrow as pa

from compmech.config import Config
from compmech.logs.arrow_helpers import as_text
from compmech.logs.detection.carried_columns import with_named_columns, with_usual_columns
from compmech.logs.detection.table_layout import table_layout
from compmech.logs.layout import Field, Layout
from compmech.logs.parsing.typed_tables import column_at


def typed_layout(
    layout: Layout, schema: pa.Schema, first: pa.RecordBatch | None, config: Config, folders: Mapping[str, str | None]
) -> Layout:
    @functools.cache
    def values(field: Field) -> list[str]:
        return [(text or "").strip() for text in as_text(column_at(first, field)).to_pylist()] if first else []

    fields = list(_leaves(schema))
    layout = with_usual_columns(table_layout(layout, fields, values, config, folders), fields, values, folders)
    return with_named_columns(layout, fields, config.columns, folders)


def _leaves(fields: Iterable[pa.Field], path: Field = ()) -> Iterator[Field]:
    for field in fields:
        yield from _leaves(field.type, (*path, field.name)) if pa.types.is_struct(field.type) else [(*path, field.name)]
