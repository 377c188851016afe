"""The columns of a table in JSON, whose records may lack some keys and may hold more posts."""

import contextlib
import functools
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import warning_texts
from compmech.logs.arrow_helpers import text_of
from compmech.logs.detection.carried_columns import with_usual_columns
from compmech.logs.detection.column_names import find_columns
from compmech.logs.detection.table_layout import SAMPLE, table_layout
from compmech.logs.errors import NoLogError
from compmech.logs.fields.mentions import MENTION_COLUMNS
from compmech.logs.formats.base import at
from compmech.logs.layout import Field, Layout, Quirk
from compmech.logs.parsing import nested_posts
from compmech.logs.paths import partition_values

_PARENT_KEYS = (
    *("parent_id", "parentId", "reply_to", "replyTo", "reply_to_id", "reply_to_message_id"),
    *("in_reply_to", "in_reply_to_id", "inReplyToId", "in_reply_to_status_id"),
)
_OF_LINKS = ("post_id", "parent_id", "scope", "submission", "replied")


def json_table_layout(layout: Layout, path: str, records: list[dict], config: Config) -> Layout:
    """The layout of a table in JSON, including any posts that are nested in its records."""
    flat = _flat_table(layout, path, records, config)
    if layout.role == "users":
        return flat
    inner = list(itertools.islice(nested_posts.lists_within(records), SAMPLE))
    unread = {key for key, one in inner if has_an_author_and_a_time(one, layout, config)}
    if nested := nested_posts.nested_keys(records, flat):
        flat = _flat_table(
            replace(layout, nested=nested), path, [*records, *(one for key, one in inner if key in nested)], config
        )
    return replace(flat, warnings=(*flat.warnings, *map(warning_texts.unread_posts, sorted(unread - set(nested)))))


def _flat_table(layout: Layout, path: str, records: list[dict], config: Config) -> Layout:
    """The author and the time are looked for among the keys that most records have."""
    counts = Counter(field for record in records for field, _ in leaves(record))

    @functools.cache
    def values(field: Field) -> list[str]:
        found = (at(record, *field) for record in records)
        return [value.strip() if isinstance(value, str) else text_of(value) or "" for value in found]

    def without_holders(fields: list[Field]) -> tuple[Field, ...]:
        holders = {field[:length] for field in fields for length in range(1, len(field))}
        return tuple(field for field in fields if field not in holders)

    every = without_holders(list(counts))
    common = without_holders([field for field, count in counts.items() if count > len(records) / 2])
    try:
        layout = table_layout(layout, common, values, config, partition_values(path))
    except NoLogError:
        layout = table_layout(layout, every, values, config, partition_values(path))

    # These keys may be left out where they are empty, and may first appear further on.
    optional: dict[str, Field] = {"mentions": ("mentions",)} if layout.role == "tweets" else {}
    if ("mentions",) in common:  # table_layout has already decided on it
        optional.clear()
    if common != every:
        with contextlib.suppress(InputError):
            rare = find_columns((*dict.fromkeys([*common, *every]),), layout.role, config.columns)
            optional |= {meaning: field for meaning, field in rare if field not in common and meaning != "timestamp"}
            if layout.role == "tweets" and "parent_id" not in dict(layout.columns):  # only replies may have the key
                whole = table_layout(layout, every, values, config, partition_values(path))
                linking = {meaning: field for meaning, field in whole.columns if meaning in _OF_LINKS}
                optional = {meaning: field for meaning, field in optional.items() if meaning not in _OF_LINKS} | linking
                kept = tuple(column for column in layout.columns if column[0] not in linking)
                quirks = layout.quirks & ~Quirk.REDDIT | whole.quirks & Quirk.REDDIT
                layout = replace(layout, columns=kept, quirks=quirks, warnings=whole.warnings)
    if config.columns.text or config.columns.mentioned:
        optional.pop("mentions", None)
    chosen = dict(layout.columns)
    added = [(meaning, field) for meaning, field in optional.items() if meaning not in chosen]
    columns = (*layout.columns, *added)
    lacks_parents = {"post_id", "parent_id"} & dict(columns).keys() == {"post_id"}
    if lacks_parents and (parent := nested_posts.parent_column(layout.nested)):
        columns, lacks_parents = (*columns, ("parent_id", parent)), False
        counts[parent] += 1
    is_plain = not {meaning for meaning, field in columns if field in counts} & {*MENTION_COLUMNS, "parent_id"}
    unseen = tuple(key for key in _PARENT_KEYS if lacks_parents and not any(key in record for record in records))
    quirks = layout.quirks | (Quirk.SEEMS_PLAIN if is_plain else Quirk.NONE)
    layout = replace(layout, columns=columns, quirks=quirks, late_parents=unseen)
    return with_usual_columns(layout, every, values, partition_values(path))


def has_an_author_and_a_time(record: dict, layout: Layout, config: Config) -> bool:
    try:
        return bool(find_columns(tuple(field for field, _ in leaves(record)), layout.role, config.columns))
    except InputError:
        return False


def leaves(record: dict, deepest: int = 3, path: Field = ()) -> Iterator[tuple[Field, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and value and len(path) + 1 < deepest:
            yield from leaves(value, deepest, (*path, key))
        else:
            yield (*path, key), value
