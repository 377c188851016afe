"""One table of a run, as it goes into a shared copy."""

import json
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from compmech.logs.arrow_helpers import by_value
from compmech.report.page import blocks
from compmech.sharing.pseudonyms import pseudonym, pseudonyms
from compmech.storage.catalog import ACTIVITY, EVERYONE, POSTS, THREADS, USERS, community_label, group_label
from compmech.storage.results import sorted_by_keys
from compmech.storage.schemas import Column, ResultTable, Treatment

TIMELINES = (ACTIVITY, POSTS)  # without their exact times, these are left out whole


@dataclass(frozen=True, repr=False)  # a trace must not show the key
class Policy:
    key: bytes
    exact_times: bool = False
    group_names: bool = False

    def columns_of(self, table: ResultTable) -> list[Column]:
        """The columns to copy; none if the whole table is left out."""
        if table in TIMELINES and not self.exact_times:
            return []
        barred = {Treatment.DROPPED} if self.exact_times else {Treatment.DROPPED, Treatment.EXACT_TIME}
        return [column for column in table.columns if column.export not in barred]

    def applied(self, table: ResultTable, rows: pa.Table) -> pa.Table:
        """The rows as they are shared. They are sorted anew, since their order would give away that of the names."""
        columns = {
            column.name: self._treated(table, column, rows[column.name].combine_chunks())
            for column in self.columns_of(table)
        }
        return sorted_by_keys(pa.table(columns))

    def group(self, name: str) -> str:
        return name if self.group_names or name == EVERYONE else pseudonym(self.key, "group", name)

    def _community(self, name: str) -> str:
        return name if name == EVERYONE else pseudonym(self.key, "community", name)

    def _treated(self, table: ResultTable, column: Column, values: pa.Array) -> pa.Array:
        match column.export:
            case Treatment.AUTHOR:
                return pseudonyms(self.key, "user", values)
            case Treatment.POST:
                return pseudonyms(self.key, "post", values)
            case Treatment.COMMUNITY:
                if table in (POSTS, THREADS):  # as the other tables spell it, so that they still join
                    values = by_value(values, community_label)
                return by_value(values, self._community)
            case Treatment.GROUP:
                if table is USERS and not self.group_names:  # as the other tables spell it, so that they still join
                    values = by_value(values, group_label)
                return by_value(values, self.group)
            case _:
                return values


def as_csv(rows: pa.Table) -> str:
    """A list is written as JSON."""
    nested = [field.name for field in rows.schema if pa.types.is_nested(field.type)]
    whole_numbers = dict.fromkeys([pa.int32(), pa.int64()], pd.Int64Dtype())  # or one null would make floats of them
    frame = rows.drop_columns(nested).to_pandas(types_mapper=whole_numbers.get)
    for name in nested:
        frame[name] = [None if value is None else json.dumps(value) for value in rows[name].to_pylist()]
    return blocks.as_csv(frame[rows.column_names])
