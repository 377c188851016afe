"""What a page is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Figure:
    """Small panels, so that they can sit side by side on a desk and stack on a phone."""

    name: str
    caption: str
    panels: Mapping[str, Any]  # Matplotlib figures, by name


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    rows: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)  # by column; the CSV file keeps full precision
    folded: bool = False

    def cells(self) -> list[list[str]]:
        def shown(column: Any, value: Any) -> str:
            if pd.isna(value):
                return "–"
            default = "," if pd.api.types.is_integer(value) else ".4f" if pd.api.types.is_float(value) else ""
            return format(value, self.formats.get(column, default))

        return [
            [shown(*cell) for cell in zip(self.rows.columns, row, strict=True)]
            for row in self.rows.itertuples(index=False)
        ]

    def numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(kind) for kind in self.rows.dtypes]

    def to_csv(self) -> str:
        """A spreadsheet would run a text that starts like a formula, so such a text gets an apostrophe."""

        def inert(value: Any) -> Any:
            return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value

        text = {name: self.rows[name].map(inert) for name in self.rows if self.rows[name].dtype == object}
        return self.rows.assign(**text).to_csv(index=False)


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list["str | Figure | Table | Section"]
    lead: bool = False
