"""What a page is made of."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from compmech.report import formats, words
from compmech.report.formats import shortened, whole
from compmech.report.view.directory import Order
from compmech.report.view.rows import Link, Text
from compmech.report.view.timeline import AuthorTimeline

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
_NUMBER = re.compile(r"[-+≈]?[\d,.]+([% ]|$)|–?$|under ")


@dataclass(frozen=True)
class Figure:
    """Small panels, so that they can sit side by side on a desk and stack on a phone."""

    name: str
    caption: str
    panels: Mapping[str, Any]  # Matplotlib figures, by name
    links: Sequence[Link] = ()  # those that are drawn in them

    def description(self, key: str) -> str:
        """For those who cannot see the panel."""
        axes = self.panels[key].axes[0]
        labels = " by ".join(filter(None, [axes.get_ylabel(), axes.get_xlabel()]))
        return ": ".join(filter(None, [axes.get_title(), labels])) or axes.get_label() or self.name


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    rows: pd.DataFrame  # as they download
    written: Mapping[str, Callable[[Any], str | Link]] = field(default_factory=dict)  # how to show a column's values
    shown: pd.DataFrame | None = None  # what the page shows, if not the rows
    labels: Mapping[str, str] = field(default_factory=dict)  # headings, by column
    folded: bool = False
    numeric: Collection[str] | None = None  # the headings over numbers, if the cells that are shown cannot tell

    @cached_property
    def columns(self) -> dict[str, list[str | Link]]:
        """The cells, by heading."""
        shown = self.rows if self.shown is None else self.shown
        headings = {**_HEADINGS, **self.labels}
        return {
            headings.get(name, name.replace("_", " ")): [self._cell(name, value) for value in values]
            for name, values in shown.items()
        }

    def _cell(self, column: str, value: Any) -> str | Link:
        if pd.isna(value):
            return formats.NOTHING
        if column in self.written:
            return self.written[column](value)
        if isinstance(value, Link):
            return value
        if pd.api.types.is_bool(value):
            return "yes" if value else "no"
        if pd.api.types.is_number(value):
            return whole(value) if pd.api.types.is_integer(value) else f"{value:z.4f}"
        return shortened(_PLAIN.get(column, {}).get(value, str(value)))

    @property
    def cells(self) -> list[tuple[str | Link, ...]]:
        return list(zip(*self.columns.values(), strict=True))

    @cached_property
    def numbers(self) -> Collection[str]:
        """The headings of the columns that hold numbers."""
        if self.numeric is not None:
            return self.numeric
        return {name for name, cells in self.columns.items() if all(_NUMBER.match(str(cell)) for cell in cells)}


def as_csv(rows: pd.DataFrame) -> str:
    """A spreadsheet would run a text that starts like a formula, so such a text gets an apostrophe."""

    def inert(value: Any) -> Any:
        is_formula = isinstance(value, str) and (value[:1] in ("\t", "\r") or value.lstrip().startswith(_FORMULAS))
        return f"'{value}" if is_formula else value

    text = {name: rows[name].map(inert) for name in rows if rows[name].dtype == object}
    return rows.assign(**text).to_csv(index=False, lineterminator="\n")


@dataclass(frozen=True)
class Card:
    """What a click on a name opens."""

    link: Link
    paragraphs: Sequence[Text]
    cells: Sequence[str] = ()  # its row in the directory
    timeline: AuthorTimeline | None = None
    command: str = ""  # that writes a full page


@dataclass(frozen=True)
class Directory:
    """The table that the page's script searches and sorts. Its rows are the first cards."""

    table: Table  # it shows the first page, which is all that there is without scripts
    orders: Sequence[Order]  # by column
    cards: Sequence[Card]
    command: str  # for an author who has no card


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Attachment:
    """A file that may be too large for the page, and so lies only beside it."""

    name: str
    description: str
    content: str


@dataclass(frozen=True)
class Section:
    """A section without blocks is left out of the page, and so is an empty paragraph."""

    name: str
    title: Text
    blocks: Sequence["Block"]
    folded: str = ""  # what it holds, if it is to open on a click

    @property
    def is_shown(self) -> bool:
        return any(self.blocks)


Block = str | Figure | Table | Card | Directory | Command | Attachment | Section


class Page(NamedTuple):
    title: str
    facts: Mapping[str, Text]  # what it is about, by heading
    sections: Sequence[Section]  # the first is the lead


def parts_of(blocks: Iterable[Any]) -> Iterator[Any]:
    """The blocks and all that they hold, down to the links."""
    for block in blocks:
        yield block
        match block:
            case Section():
                yield from parts_of([block.title, *block.blocks])
            case Directory():
                yield from parts_of([block.table, *block.cards])
            case Card():
                yield from parts_of(block.paragraphs)
            case Table():
                yield from parts_of(block.columns.values())
            case Figure():
                yield from block.links
            case list():
                yield from block
