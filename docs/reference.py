"""Writes the manual's reference pages from the declarations and docstrings in the code."""

import functools
import inspect
import itertools
import json
import textwrap
from pathlib import Path

import docstring_parser

import compmech
from compmech.behavior.protocol import UserStudy
from compmech.behavior.timing.one_author import Timing
from compmech.config import Config
from compmech.logs import formats
from compmech.logs.detection import table_layout
from compmech.logs.parsing import edge_lists
from compmech.machines.families import Architectures
from compmech.storage.catalog import TABLES

FOLDER = Path(__file__).parent
_NOTICE = "<!-- Generated from the code by `make docs`. Edit the code, not this page. -->"


def _docstring_of(value):
    return docstring_parser.parse(inspect.getdoc(value), docstring_parser.Style.GOOGLE)


def _prose(text):
    return "\n\n".join(
        part if part.startswith("-") else textwrap.fill(part, 120, break_long_words=False, break_on_hyphens=False)
        for part in text.strip().split("\n\n")
    )


def _grid(headings, rows):
    lines = [" | ".join(" ".join(cell.split()) for cell in row) for row in (headings, *rows)]
    return "\n".join([f"| {lines[0]} |", "|---" * len(headings) + "|", *(f"| {line} |" for line in lines[1:])])


def configuration():
    yield "# Settings"
    yield _prose(
        "Give settings in a TOML file with `--config FILE`, or one at a time with `--set KEY=VALUE`, which overrides "
        "the file. In Python, pass them as the dictionary `settings`. An unknown key or an impossible value is refused "
        "before any work. A time zone is a name such as `America/New_York`, a Twitter profile's name for one, or an "
        "offset such as `+05:45`."
    )
    defaults = Config()
    for name, values in defaults.as_dict().items():
        told = _docstring_of(getattr(defaults, name))
        meanings = {one.arg_name: one.description for one in told.params}
        rows = [(f"`{name}.{key}`", _default(value), meanings[key]) for key, value in values.items()]
        yield from (f"## `{name}`", _prose(told.description), _grid(("Key", "Default", "Meaning"), rows))


def _default(value):
    if value is None or value == []:
        return "unset"
    return f"{value:.3g}" if isinstance(value, float) else f"`{value if isinstance(value, str) else json.dumps(value)}`"


def tables():
    yield "# Tables"
    yield _prose(
        "[Results](results.md#the-tables) says how to read these. `user_id` is an author's id, and is always text. As "
        'a `driver`, `social` stands for answers and `self` for bursts. "The calendar" is the days that were studied.'
    )
    for table in TABLES.values():
        alike = itertools.groupby(table.columns, lambda column: column.meaning)
        rows = [(", ".join(f"`{column.name}`" for column in columns), meaning) for meaning, columns in alike]
        yield from (f"## `{table.name}`", _prose(table.about), _grid(("Column", "Meaning"), rows), table.notes.strip())


def platforms():
    """A reader's docstring begins with a sentence and a list for its users. What follows is for developers."""
    yield "# Platforms"
    yield "Each heading is a value of `input.format`. [Logs](formats.md) has the rules that all of them share."
    readers = {module.FORMAT.name: module for module in vars(formats).values() if hasattr(module, "FORMAT")}
    for name, module in [("table", table_layout), ("edges", edge_lists), *sorted(readers.items())]:
        yield from (f"## `{name}`", *inspect.getdoc(module).split("\n\n")[:2])


def api():
    yield "# API"
    yield "These are all the public names of `compmech`. Its submodules are private. The examples begin with this:"
    commands = "compmech simulate --users 20 --output logs", "compmech run --tweets logs/tweets.csv --output results"
    yield "\n".join(["```sh", *commands, "```"])
    yield "```python\nimport numpy as np\n\nfrom compmech import *\n```"
    for name in sorted(compmech.__all__, key=lambda name: (name == "standard", name[0].isupper(), name)):
        yield from _entry(name, getattr(compmech, name), "##")
    yield "## What some calls return"
    for kind in (Architectures, Timing, UserStudy):
        yield from _entry(kind.__name__, kind, "###")


def _entry(name, value, level):
    told = _docstring_of(value)
    yield f"{level} `{name}`"
    if inspect.isfunction(value) or value is compmech.Result:
        yield f"```text\n{_signature(name, value)}\n```"
    yield _prose(told.description)
    members = _members(value)
    parts = {
        kind: [(f"`{one.arg_name}`", one.description) for one in told.params if one.args[0] == kind]
        for kind in ("param", "attribute")
    }
    parts["attribute"] += [(f"`{own}`", inspect.getdoc(one)) for own, one in members.items() if _is_property(one)]
    for heading, rows in zip(("Parameter", "Attribute"), parts.values(), strict=True):
        yield _grid((heading, "Meaning"), rows) if rows else ""
    if told.returns:
        yield _prose(f"**Returns:** {told.returns.description}")
    yield from (_prose(f"**Raises `{error.type_name}`:** {error.description}") for error in told.raises)
    for example in told.examples:
        yield "```pycon\n{}\n```".format(example.description.replace("  # doctest: +SKIP", ""))
    for own, member in members.items():
        if inspect.isfunction(member):
            yield from _entry(f"{name}.{own}", member, level + "#")


def _members(value):
    if inspect.ismodule(value):
        return {name: getattr(value, name) for name in value.__all__}
    return {name: getattr(value, name, None) for name in vars(value) if not name.startswith("_")}


def _is_property(member):
    return isinstance(member, property | functools.cached_property)


def _signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    return textwrap.fill(f"{name}{inspect.Signature(bare)}", 100, subsequent_indent="    ")


def pages():
    """The text of each, by its path."""
    return {
        FOLDER / f"{page.__name__}.md": "\n\n".join(filter(None, (_NOTICE, *page()))) + "\n"
        for page in (api, configuration, platforms, tables)
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
