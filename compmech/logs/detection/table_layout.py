"""The layout of a table of any kind: columns by their names, then the better choices that its first rows show."""

import re
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from compmech.config import Config
from compmech.logs import warning_texts
from compmech.logs.detection import author_columns, link_columns, time_columns
from compmech.logs.detection.column_names import VAGUE_AUTHORS, find_columns, simplified, with_usual_names
from compmech.logs.errors import NoLogError
from compmech.logs.fields import names
from compmech.logs.fields.mentions import MENTION_COLUMNS
from compmech.logs.formats import discord
from compmech.logs.layout import Field, Layout, Quirk, Values
from compmech.logs.parsing import platform_tables

SAMPLE = 100  # records

_COUNT, _SHORT_ID = re.compile(r"\d\d?(?:\.0)?"), re.compile(r"\d{1,5}(?:\.0)?")
_TEXT_LIKE = re.compile(r"(?:text|body|content|message|comment)(?:raw|clean|cleaned|original|plain|html)?$")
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

    columns, quirks = dict(find_columns(fields, layout.role, config.columns)), layout.quirks
    date_order, warnings = None, list[str]()
    if layout.role != "users":
        if counting_columns := _counts_of_mentions(columns, values, config):
            fields = tuple(field for field in fields if field not in counting_columns)
            columns = dict(find_columns(fields, layout.role, config.columns))
        fields, columns = author_columns.with_a_fuller_author(fields, columns, values, layout.role, config)
        time_columns.choose_time(columns, fields, values, is_named=bool(config.columns.timestamp))
        written = list(filter(None, values(columns["timestamp"])))
        date_order = time_columns.apples_epoch(written, fields, config) or time_columns.date_order_of(written, config)
        if not date_order and config.input.epoch == "auto" and time_columns.are_early_numbers(written):
            warnings.append(warning_texts.EARLY_EPOCH)
        if layout.role == "tweets":
            _choose_text(columns, fields, values, config)
        # A plain mention log holds no posts, and a second column of names there may be the sender's.
        if layout.role == "tweets" or columns.keys() & MENTION_COLUMNS:
            quirks |= link_columns.choose_links(columns, fields, values, config.columns)
            author_columns.choose_names(columns, fields, values, config)
            quirks |= _platform_quirks(columns, fields, values)
            quirks |= author_columns.full_name_quirks(columns, fields, values)
            quirks |= author_columns.salutation_quirks(columns, values)
            warnings += link_columns.warnings_about_links(columns, fields, values)
            if Quirk.WEBHOOKS not in quirks and author_columns.shares_an_id(columns, fields, values):
                warnings.append(warning_texts.SHARED_ID)
        quirks |= time_columns.time_quirks(columns, values, date_order) | author_columns.name_quirks(columns, values)
    if "user_id" in columns:
        quirks |= author_columns.id_quirks(set(values(columns["user_id"])) - {""}, columns["user_id"], fields)
    return replace(
        layout,
        format="table",
        columns=tuple(columns.items()),
        partitions=tuple(name for name in partitions if (name,) in columns.values()),
        quirks=quirks,
        date_order=date_order,
        warnings=tuple(warnings),
    )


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
