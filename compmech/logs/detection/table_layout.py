"""Any table with a row for each post, such as those of 4CAT, TCAT, minet, twarc-csv, snscrape, rtweet and NodeXL.

- A sample decides which column is which: the first 100 records, and in plain CSV or JSON Lines up to 100 more from
  further on. A usual name stands unless the values speak against it. Other names, in many languages, are only hints.
- Times differ from row to row, and one with an offset or in UTC is preferred. Authors recur. An id goes with one author
  and time, so rows that repeat it are one post. Parents are the ids of other rows; an empty one, `0` or `-1` is none.
- A cell of mentions holds names separated by `,` `;` `|` or spaces, or a list as JSON, Python or R prints it.
- Without such a column, a text mentions each `@handle`. `@Tilda Marsh`, or a text that begins `tilda:`, reaches an
  author who posts in the same file, or in the same part of a large file or a DataFrame.
- A row whose type is `join`, `leave` or the like is no post. `[deleted]` is no author. Guests who share an id are told
  apart by their names.
- A folder named like `user_id=7` supplies that column to the files in it. In a workbook, every sheet with an author and
  a time is read.
- CSV may be delimited by `,` `;` `|` or tabs, and may have titles above its header. Replies in numbered columns, such
  as `replies/0/author`, are refused.
- Text that is not Unicode, nor known by its header to be Chinese, Japanese, Korean or Cyrillic, is read as
  Windows-1252, with a warning.
- JSON needs an object for each post, at any depth. Posts within posts are read too, and a warning names any list of
  posts that is not. A key for the parent that no sampled record has is found only under the commonest names.
"""

import re
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import warning_texts
from compmech.logs.detection import author_columns, by_values, link_columns, time_columns
from compmech.logs.detection.column_names import (
    VAGUE_AUTHORS,
    find_columns,
    simplified,
    usual_columns,
    with_usual_names,
)
from compmech.logs.detection.hints import Hint, hints_in
from compmech.logs.errors import NoLogError
from compmech.logs.fields import names
from compmech.logs.fields.mentions import MENTION_COLUMNS
from compmech.logs.formats import discord
from compmech.logs.layout import Field, Layout, Quirk, Values
from compmech.logs.parsing import platform_tables
from compmech.logs.parsing.nested_posts import may_hold_posts

SAMPLE = 100  # records

_COUNT, _SHORT_ID = re.compile(r"\d\d?(?:\.0)?"), re.compile(r"\d{1,5}(?:\.0)?")
_TEXT_LIKE = re.compile(r"(?:text|body|content|message|comment)(?:raw|clean|cleaned|original|plain|html)?$")
_NUMBERED = re.compile(r"((\D+?)[/._\[]\d+\]?[/._])(.+)")
_OF_THE_OTHER = ("handle", "handleid")  # a phone's columns for the other person of a chat


def table_layout(
    layout: Layout, fields: Sequence[Field], sample: Values, config: Config, folders: Mapping[str, str | None]
) -> Layout:
    """`sample` gives a column's first values, and `folders` the partition columns in the file's path."""
    partitions = _useful_partitions(fields, folders, layout.role, config)
    fields = (*fields, *((name,) for name in partitions))

    known: dict[Field, Sequence[str]] = {(name,): [folders[name] or ""] * SAMPLE for name in partitions}

    def values(field: Field) -> Sequence[str]:
        return known[field] if field in known else known.setdefault(field, sample(field))

    by_name = dict(usual_columns(tuple(fields)))
    guessed, warnings = _guessed(fields, values, by_name, config) if layout.role == "tweets" else ((), [])
    columns, quirks = dict(find_columns(fields, layout.role, config.columns, guessed)), layout.quirks
    date_order, path_mark = None, ""
    if layout.role != "users":
        if counting_columns := _counts_of_mentions(columns, values, config):
            fields = tuple(field for field in fields if field not in counting_columns)
            columns = dict(find_columns(fields, layout.role, config.columns, guessed))
        fields, columns = author_columns.with_a_fuller_author(fields, columns, values, layout.role, config)
        time_columns.choose_time(
            columns, fields, values, is_named=bool(config.columns.timestamp) or "timestamp" in dict(guessed)
        )
        written = list(filter(None, values(columns["timestamp"])))
        date_order = time_columns.apples_epoch(written, fields, config) or time_columns.date_order_of(written, config)
        if not date_order and config.input.epoch == "auto" and time_columns.are_early_numbers(written):
            warnings.append(warning_texts.EARLY_EPOCH)
        if layout.role == "tweets":
            _choose_text(columns, fields, values, config)
            warnings += _about_numbered_posts(fields, values, config)
        # A plain mention log holds no posts, and a second column of names there may be the sender's.
        if layout.role == "tweets" or columns.keys() & MENTION_COLUMNS:
            quirks |= link_columns.choose_links(columns, fields, values, config.columns)
            path_mark = "" if config.columns.parent_id else link_columns.choose_path(columns, fields, values)
            author_columns.choose_names(columns, fields, values, config)
            quirks |= _platform_quirks(columns, fields, values)
            quirks |= author_columns.full_name_quirks(columns, fields, values)
            quirks |= author_columns.salutation_quirks(columns, values)
            warnings += link_columns.warnings_about_links(columns, fields, values)
            warnings += author_columns.warnings_about_guests(columns, fields, values)
            if Quirk.WEBHOOKS not in quirks and author_columns.shares_an_id(columns, fields, values):
                warnings.append(warning_texts.SHARED_ID)
        quirks |= time_columns.time_quirks(columns, values, date_order) | author_columns.name_quirks(columns, values)
    if "user_id" in columns:
        quirks |= author_columns.id_quirks(set(values(columns["user_id"])) - {""}, columns["user_id"], fields)
    return replace(
        layout,
        format="table",
        columns=tuple(columns.items()),
        by_values=tuple(meaning for meaning, field in columns.items() if by_name.get(meaning) != field),
        path_mark=path_mark,
        partitions=tuple(name for name in partitions if (name,) in columns.values()),
        quirks=quirks,
        date_order=date_order,
        warnings=tuple(warnings),
    )


def _guessed(
    fields: Sequence[Field], values: Values, by_name: dict[str, Field], config: Config
) -> tuple[tuple[tuple[str, Field], ...], list[str]]:
    """The columns by their values, and warnings. Nothing is guessed that the settings decide."""
    settings = config.columns
    is_set = {"timestamp": settings.timestamp, "author": settings.user_id or settings.handle}
    is_set["text"] = settings.text or settings.mentions or settings.mentioned
    columns, warnings = by_values.guess_columns(
        fields, values, by_name, {what for what, names in is_set.items() if names}
    )
    return tuple(columns.items()), warnings


def _about_numbered_posts(fields: Sequence[Field], values: Values, config: Config) -> list[str]:
    """Refuses a table whose replies stand in columns such as replies/0/author, unless the author's column is named."""
    groups: dict[str, list[Field]] = {}
    for field in fields:
        if (numbered := _NUMBERED.fullmatch(field[0])) and may_hold_posts(numbered[2]) and any(values(field)):
            groups.setdefault(numbered[1], []).append((numbered[3],))
    for start, inner in groups.items():
        hints = [hints_in(field) for field in inner]
        if all(any(hint in own for own in hints) for hint in (Hint.AUTHOR, Hint.TIME, Hint.TEXT)):
            fault = f"has more posts in numbered columns, such as {start + inner[0][0]!r}, which are not read"
            if config.columns.user_id or config.columns.handle:
                return [f"{fault}."]
            raise InputError(f"{fault}. Export it as JSON, or set columns.user_id to study the other posts alone")
    return []


def _useful_partitions(
    fields: Sequence[Field], folders: Mapping[str, str | None], role: str, config: Config
) -> list[str]:
    """A folder such as account=acme names the author only if the table itself does not."""
    if not folders:
        return []
    own = set(map(simplified, fields))
    others = [(name,) for name in folders if simplified((name,)) not in own]
    precise = [field for field in others if simplified(field) not in f"{VAGUE_AUTHORS} source type kind".split()]
    try:
        find_columns((*fields, *precise), role, config.columns)
    except NoLogError:
        precise = others
    return [name for (name,) in precise]


def _choose_text(columns: dict[str, Field], fields: Sequence[Field], values: Values, config: Config) -> None:
    """If the column of text is missing or has no words, takes the first that is named like a text and has some."""
    has_place = columns.keys() & {"mentions", "mentioned"} or config.columns.text
    if has_place or ("text" in columns and "@" in "".join(values(columns["text"]))):
        return
    spare = [field for field in fields if field not in columns.values()]
    is_full = "text" in columns and any(re.search(r"[^\W\d]", text) for text in values(columns["text"]))
    for field in (
        [] if is_full else with_usual_names(spare, "text") + [f for f in spare if _TEXT_LIKE.search(simplified(f))]
    ):
        if any(re.search(r"[^\W\d]", text) for text in values(field)):
            columns["text"] = field
            return


def _platform_quirks(columns: dict[str, Field], fields: Sequence[Field], values: Values) -> Quirk:
    """Adds the columns that parsing/platform_tables.py needs."""
    quirks = (
        Quirk.TAGGED_NAMES
        if any(map(names.is_tagged, set(author_columns.sampled_authors(columns, values))))
        else Quirk.NONE
    )
    if tuple(field[0] for field in fields) == discord.CSV_HEADER:
        quirks |= Quirk.WEBHOOKS | Quirk.TAGGED_NAMES
        if ("Author",) not in columns.values():
            columns["handle"] = ("Author",)
    if ("_",) in fields:  # Telethon's name of the record's class
        columns["subtype"] = ("_",)
    if with_usual_names(fields, "postnumber"):
        columns.update(("post_type", field) for field in with_usual_names(fields, "posttype")[:1])
    author = simplified(columns.get("user_id") or columns.get("handle") or ())
    if author in _OF_THE_OTHER and "mentioned" not in columns:
        for field in with_usual_names(fields, "isfromme fromme")[:1]:
            columns["from_me"] = field
            columns.update(("group_chat", room) for room in with_usual_names(fields, "cacheroomnames grouptitle")[:1])
            quirks |= (
                Quirk.HAS_SENT if any(re.match(platform_tables.IS_TRUE, text) for text in values(field)) else Quirk.NONE
            )
    return quirks


def _counts_of_mentions(columns: dict[str, Field], values: Values, config: Config) -> list[Field]:
    """The columns that are named for mentions, but say only whether a post has any, or how many."""
    counting_columns = []
    for meaning in ("mentions", "mentioned"):
        if (
            meaning not in columns
            or getattr(config.columns, meaning)
            or not (authors := author_columns.sampled_authors(columns, values))
        ):
            continue
        written = {text.lower() for text in set(values(columns[meaning]))} - set(names.NOTHING)
        are_flags = written and written <= {"true", "false"}
        are_counts = written & {"0", "0.0"} and all(map(_COUNT.fullmatch, written))
        if are_flags or (are_counts and not any(map(_SHORT_ID.fullmatch, authors))):
            counting_columns.append(columns[meaning])
    return counting_columns
