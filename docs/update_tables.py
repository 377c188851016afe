"""Writes each table's first paragraph and its columns into tables.md, from the catalog. The rest is written by hand."""

import itertools
import re
import textwrap
from pathlib import Path

from compmech.storage.catalog import TABLES
from compmech.storage.schemas import ResultTable

PAGE = Path(__file__).with_name("tables.md")


def section(table: ResultTable) -> str:
    """Neighbouring columns of one meaning share a row."""
    about = textwrap.fill(table.about, 120, break_long_words=False, break_on_hyphens=False)
    lines = [f"## `{table.name}`", "", about, "", "| Column | Meaning |", "|---|---|"]
    for meaning, columns in itertools.groupby(table.columns, lambda column: column.meaning):
        names = ", ".join(f"`{column.name}`" for column in columns)
        lines.append(f"| {names} | {meaning} |")
    return "\n".join(lines) + "\n"


def updated(page: str) -> str:
    """A table that the page lacks is added at its end."""
    for table in TABLES.values():
        found = re.search(rf"^## `{table.name}`\n\n(?:.+\n)+(?:\n(?:\|.*\n)+)?", page, re.MULTILINE)
        page = page.replace(found[0], section(table)) if found else f"{page}\n{section(table)}"
    return page


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
