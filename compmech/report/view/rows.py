"""Rows as plain dictionaries, and names that lead somewhere."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from compmech.report import formats

Row = Mapping[str, Any]  # with None for null


@dataclass(frozen=True)
class Link:
    """A name that opens the details of an `author` or a `community`."""

    kind: str
    name: str
    label: str = ""

    @property
    def text(self) -> str:
        return self.label or formats.shortened(self.name)

    @property
    def key(self) -> str:
        """What stands for the name in an address."""
        is_short = len(self.name) <= formats.LONGEST_TEXT
        return self.name if is_short else hashlib.sha256(self.name.encode()).hexdigest()

    @property
    def address(self) -> str:
        return f"#{self.kind}={quote(self.key, safe='')}"


Text = str | Link | list[str | Link]


def rows_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def among(column: str, names: Iterable[str]) -> pc.Expression:
    return pc.field(column).isin(pa.array(list(names), pa.string()))


def joined(parts: Iterable[list[str | Link]], between: str = ", ") -> list[str | Link]:
    return [piece for part in parts for piece in (between, *part)][1:]


def tally(values: pd.DataFrame) -> pd.DataFrame:
    """How many authors have each combination of the columns' values, the commonest first."""
    counts = values.groupby(list(values.columns), dropna=False).size().sort_values(ascending=False, kind="stable")
    return counts.reset_index(name="users").assign(share=lambda table: table["users"] / len(values))
