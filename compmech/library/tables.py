"""A caller's pandas, Polars or Arrow table, as Arrow."""

from datetime import datetime
from typing import Any

import pandas as pd
import pyarrow as pa

from compmech.errors import InputError
from compmech.logs.arrow_helpers import text_of


def is_spark_frame(value: Any) -> bool:
    return hasattr(type(value), "mapInArrow")


def as_arrow(table: Any, role: str) -> pa.Table:
    if isinstance(table, pd.DataFrame):
        converted = _from_pandas(table)
    elif type(table).__module__.startswith("polars.") and hasattr(table, "lazy"):
        converted = table.lazy().collect().to_arrow()
    elif is_spark_frame(table):
        raise InputError(f"`{role}` is a Spark DataFrame. Give those to compmech.study, with `tweets` as one too.")
    elif hasattr(table, "__arrow_c_stream__") and not isinstance(table, pd.Series | pa.ChunkedArray):
        converted = pa.table(table)
    else:
        raise InputError(f"`{role}` must be a path, or a pandas, Polars or Arrow table, not {type(table).__name__}.")
    return pa.table([_plain(column) for column in converted.columns], converted.column_names)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without categories and views, which files and Spark do not all take."""
    is_coded = pa.types.is_dictionary(column.type)
    kind = column.type.value_type if is_coded else column.type
    kind = pa.large_string() if pa.types.is_string_view(kind) else kind
    return (column.cast(pa.dictionary(column.type.index_type, kind)) if is_coded else column).cast(kind)


def _from_pandas(frame: pd.DataFrame) -> pa.Table:
    """An index that has a name, or holds times, counts as a column, unless one of that name is there."""
    columns = [(str(name), values) for name, values in frame.items()]
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        name = "post_time" if level.name is None and isinstance(level, pd.DatetimeIndex) else level.name
        if name is not None and name not in frame.columns:
            columns.append((str(name), pd.Series(level)))
    return pa.table([_column(values) for _, values in columns], [name for name, _ in columns])


def _column(values: pd.Series) -> pa.Array:
    """A column of mixed kinds becomes text, so that the reader judges each value by itself."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    try:
        if values.dtype != object or _is_of_one_kind(values.dropna()):
            return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError, TypeError):
        pass
    return pa.array(values.astype(object).map(text_of).where(values.notna(), None), pa.large_string(), from_pandas=True)


def _is_of_one_kind(values: pd.Series) -> bool:
    """In a mixed column, Arrow would read a number as a time, and a time that lacks a zone as UTC."""
    if len(values) == 0 or pd.api.types.infer_dtype(values) == "string":
        return True
    return len({(type(value), isinstance(value, datetime) and value.tzinfo is None) for value in values}) == 1
