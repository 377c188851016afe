"""How a table of results is declared, and filled by name. The tables themselves are in `catalog`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc


class Treatment(Enum):
    """What becomes of a column in a shared copy."""

    KEPT = auto()  # a number, or words that compmech chooses and that quote nothing of the log
    AUTHOR = auto()  # this and the next three are replaced by pseudonyms
    POST = auto()
    GROUP = auto()
    COMMUNITY = auto()
    EXACT_TIME = auto()  # copied only on request
    DROPPED = auto()


@dataclass(frozen=True)
class Column:
    name: str
    type: pa.DataType
    meaning: str
    export: Treatment = Treatment.DROPPED


@dataclass(frozen=True)
class ResultTable:
    """
    >>> columns = [Column("user_id", pa.string(), "The author"), Column("hours", pa.float64(), "Their time online")]
    >>> table = ResultTable("online", "One row for each author.", columns)
    >>> table.from_columns(hours=[2, float("nan")], user_id=["ada", "bob"]).to_pylist()
    [{'user_id': 'ada', 'hours': 2.0}, {'user_id': 'bob', 'hours': None}]
    """

    name: str
    about: str
    columns: Sequence[Column]
    partition: Sequence[str] = ()
    notes: str = ""  # for the manual, below the columns

    @property
    def names(self) -> list[str]:
        return self.schema.names

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema([(column.name, column.type) for column in self.columns])

    def extra_name(self, name: str) -> str:
        """The name here of a column of the user's own. Spark does not tell names apart by their case."""
        return f"log_{name}" if name.lower() in map(str.lower, self.names) else name

    def empty(self) -> pa.Table:
        return self.schema.empty_table()

    def from_columns(self, /, **columns: Any) -> pa.Table:
        """Every column must be given, as a list or an array of NumPy or Arrow. NaN becomes null."""
        self._refuse_unknown(columns)
        if missing := [name for name in self.names if name not in columns]:
            raise ValueError(f"The table {self.name} needs {', '.join(missing)}.")
        return pa.table([_typed(columns[column.name], column.type) for column in self.columns], schema=self.schema)

    def from_rows(self, rows: Sequence[Mapping[str, Any]]) -> pa.Table:
        """A key that a row lacks is null. NaN stays NaN."""
        self._refuse_unknown(set().union(*rows))
        return pa.Table.from_struct_array(pa.array(rows, pa.struct(self.schema)))

    def _refuse_unknown(self, names: Iterable[str]) -> None:
        if unknown := sorted(set(names).difference(self.names)):
            raise ValueError(f"The table {self.name} has no {', '.join(unknown)}. It has {', '.join(self.names)}.")


def _typed(values: Any, kind: pa.DataType) -> pa.Array | pa.ChunkedArray:
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        return pa.array(values, kind, from_pandas=True)
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_nan(values), None, values)
    return values.cast(kind)
