"""What a page is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from compmech.report import words
from compmech.report.names import LONGEST_TEXT, shortened

_SHARES = {"share", "paper", "placebo", "wins", "ties", "loses", "score > 1", "paper wins"}
_SHARES |= {"gain above 0", "with memory", "stability"}  # the columns that are shown in percent
# By column, the words that a page shows for the stored names that a CSV file keeps.
_PLAIN = {
    "model": words.MODELS,
    "against": words.MODELS,
    "architecture": words.ARCHITECTURES,
    "driver": words.DRIVERS,
    "basis": words.BASES,
    "status": words.STATUSES,
    "time_zone_source": words.ZONE_SOURCES,
}
_HEADINGS = {"users": "authors", "user_id": "author", "etv": "ETV", "brier": "Brier"}
_FORMULAS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Figure:
    """Small panels, so that they can sit side by side on a desk and stack on a phone."""

    name: str
    caption: str
    panels: Mapping[str, Any]  # Matplotlib figures, by name

    def description(self, key: str) -> str:
        """For those who cannot see the panel."""
        axes = self.panels[key].axes[0]
        labels = " by ".join(filter(None, [axes.get_ylabel(), axes.get_xlabel()]))
        return ": ".join(filter(None, [axes.get_title(), labels])) or axes.get_label() or self.name


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    rows: pd.DataFrame
    formats: Mapping[str, str | Callable[[Any], str]] = field(default_factory=dict)  # by column; not for the CSV file
    folded: bool = False
    files: Mapping[str, str] = field(default_factory=dict)  # texts to store beside the CSV file, by file name
    labels: Mapping[str, str] = field(default_factory=dict)  # headings, by column

    def shown(self, column: Any, value: Any) -> str:
        if pd.isna(value):
            return "–"
        style = self.formats.get(column)
        if isinstance(value, str):
            text = style(value) if callable(style) else _PLAIN.get(column, {}).get(value, value)
            return shortened(text, LONGEST_TEXT)
        if pd.api.types.is_bool(value):
            return "yes" if value else "no"
        decimals = ".1%" if column in _SHARES else "z.4f"
        default = "," if pd.api.types.is_integer(value) else decimals if pd.api.types.is_float(value) else ""
        return style(value) if callable(style) else format(value, style or default)

    def cells(self, most: int | None = None) -> list[list[str]]:
        return [
            [self.shown(*cell) for cell in zip(self.rows.columns, row, strict=True)]
            for row in self.rows[:most].itertuples(index=False)
        ]

    def headings(self) -> list[str]:
        return [{**_HEADINGS, **self.labels}.get(column, column.replace("_", " ")) for column in self.rows.columns]

    def numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(kind) for kind in self.rows.dtypes]

    def to_csv(self) -> str:
        """A spreadsheet would run a text that starts like a formula, so such a text gets an apostrophe."""

        def inert(value: Any) -> Any:
            is_formula = isinstance(value, str) and (value[:1] in ("\t", "\r") or value.lstrip().startswith(_FORMULAS))
            return f"'{value}" if is_formula else value

        text = {name: self.rows[name].map(inert) for name in self.rows if self.rows[name].dtype == object}
        return self.rows.assign(**text).to_csv(index=False)


class TimelineRow(NamedTuple):
    label: str
    places: list[float]  # of its marks, in percent of its length
    kinds: list[str]


class Timeline(NamedTuple):
    rows: list[TimelineRow]
    ticks: list[str]  # evenly spaced along a row
    legend: Mapping[str, str]  # by kind of mark
    caption: str


class Profile(NamedTuple):
    text: str
    timeline: Timeline | None


@dataclass(frozen=True, kw_only=True)
class Directory(Table):
    """A long table that the page's script searches and sorts.

    Its first column is a name. The first that holds numbers says how busy a row is, and the rows descend by that.
    """

    profiles: Sequence[Profile]  # of its first rows
    busy: tuple[str, int]  # what counts as busy, and how many rows are

    def for_script(self) -> dict[str, Any]:
        """A column is its distinct texts, ascending by value, and each row's place among them, or -1 for null.

        That is small, and the script can sort by the places without knowing any type or format.
        """
        columns = []
        for name, values in self.rows.items():
            places, distinct = pd.factorize(values, sort=True)
            merged, texts = pd.factorize(np.array([self.shown(name, value) for value in distinct], object))
            columns.append({"texts": texts.tolist(), "places": np.append(merged, -1)[places].tolist()})
        return {"columns": columns, "profiles": self.profiles, "busy": self.busy[1]}


@dataclass(frozen=True)
class Section:
    """A section without blocks is left out of the page."""

    title: str
    blocks: Sequence["str | Figure | Table | Timeline | Section"]
    lead: bool = False
    folded: str = ""  # what it holds, if it is to open on a click
