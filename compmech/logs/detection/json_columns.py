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
from compmech.logs.detection.by_values import seconds_in
from compmech.logs.detection.carried_columns import with_usual_columns
from compmech.logs.detection.column_names import find_columns
from compmech.logs.detection.hints import Hint, hints_in
from compmech.logs.detection.table_layout import SAMPLE, table_layout
from compmech.logs.errors import NoLogError
from compmech.logs.fields.mentions import MENTION_COLUMNS
from compmech.logs.formats.base import at
from compmech.logs.layout import Field, Layout, Quirk
from compmech.logs.parsing import nested_posts
from compmech.paths import partition_values

_PARENT_KEYS = (
    *("parent_id", "parentId", "reply_to", "replyTo", "reply_to_id", "reply_to_message_id"),
    *("in_reply_to", "in_reply_to_id", "inReplyToId", "in_reply_to_status_id"),
)
_OF_LINKS = ("post_id", "parent_id", "scope", "submission", "replied")
_SPELLED = ("user_id", "handle", "timestamp", "text", "post_id", "parent_id")
_FEW = 12  # records that show whether they are posts


def json_table_layout(layout: Layout, path: str, records: list[dict], config: Config) -> Layout:
    """The layout of a table in JSON, including any posts that its records wrap or hold."""
    if layout.role == "users":
        return _flat_table(layout, path, records, config)
    wrapped = wrapped_posts(records, layout, config)[:SAMPLE]
    if wrapped:
        layout, records = replace(layout, quirks=layout.quirks | Quirk.WRAPPED), [one.post for one in wrapped]
    commonest = Counter(map(_time_key, records)).most_common(1)[0][0] if wrapped else None
    flat = _flat_table(layout, path, [one for one in records if not wrapped or _time_key(one) == commonest], config)

    def is_post(value: dict) -> bool:
        return nested_posts.is_post(value, flat) or _has_its_own_time(value, layout, config)

    found = list(itertools.islice(_posts_within(records, is_post), SAMPLE))
    inner = [placed for placed in found if _is_told_from_others(placed)]
    posts = [*records, *(placed.post for placed in inner)]
    # A list that is empty so far may be filled in later records.
    empty = (key for post in posts for key in nested_posts.OF_POSTS if post.get(key) in ([], {}))
    nested = {*empty, *(placed.path[0] for placed in inner)}
    if nested or wrapped:
        flat = _table_of_kinds(replace(layout, nested=tuple(sorted(nested))), path, posts, flat, config)
    # Parents are not without ids if the posts have them from their places.
    lost = {warning_texts.parents_without_ids(".".join(field)) for _, field in flat.columns}
    warnings = [text for text in flat.warnings if text not in lost or not any(one.outer_id for one in wrapped)]
    read = {*layout.nested, *nested}
    unread = sorted({placed.path[0] for placed in found} - read)
    return replace(flat, nested=tuple(sorted(read)), warnings=(*warnings, *map(warning_texts.unread_posts, unread)))


def _table_of_kinds(layout: Layout, path: str, posts: list[dict], first: Layout, config: Config) -> Layout:
    """The columns of the posts that are like the `first`, and the spellings of the others."""
    are_others = [not nested_posts.is_whole(post, first) and _has_its_own_time(post, layout, config) for post in posts]
    flat = _flat_table(layout, path, [post for post, other in zip(posts, are_others, strict=True) if not other], config)
    inherited = {meaning: (key,) for meaning, key in nested_posts.INHERITED.items()}
    if not nested_posts.holds_replies(layout.nested):
        del inherited["parent_id"]
    else:
        flat = replace(flat, late_parents=(), quirks=flat.quirks & ~Quirk.SEEMS_PLAIN)
    try:
        own = (
            _flat_table(layout, path, [*itertools.compress(posts, are_others)], config).columns
            if any(are_others)
            else ()
        )
    except NoLogError:
        own, flat = (
            (),
            replace(flat, warnings=(*flat.warnings, warning_texts.unread_posts(" and ".join(layout.nested)))),
        )
    spellings = [column for column in own if column not in flat.columns and column[0] in _SPELLED]
    return replace(flat, spellings=(*spellings, *inherited.items()))


def wrapped_posts(records: list[dict], layout: Layout, config: Config) -> list[nested_posts.Placed]:
    """The posts within records that are none themselves."""
    if any(seems_a_post(one) or has_an_author_and_a_time(one, layout, config) for one in records[:_FEW]):
        return []
    found = nested_posts.posts_in(records, lambda value: _has_its_own_time(value, layout, config))
    return list(filter(_is_told_from_others, found))


def _has_its_own_time(value: dict, layout: Layout, config: Config) -> bool:
    return seems_a_post(value) or bool(_time_key(value) and has_an_author_and_a_time(value, layout, config))


def _is_told_from_others(placed: nested_posts.Placed) -> bool:
    """Without a text, only its list's name tells a post from a like or a change of labels."""
    return seems_a_post(placed.post) or not nested_posts.OF_POSTS.isdisjoint(placed.path)


def seems_a_post(value: dict) -> bool:
    """Whether it has an author, a text, and a time of its own."""
    if not _time_key(value):
        return False
    hints = [hints_in(field) for field, _ in leaves(value, 2)]
    has_author = any(Hint.AUTHOR in own and not own & {Hint.OTHER, Hint.TRAIT} for own in hints)
    return has_author and any(Hint.TEXT in hints_in((key,)) and inner for key, inner in value.items())


def _time_key(value: dict) -> str | None:
    own = (
        key for key, inner in value.items() if isinstance(inner, str | int | float) and Hint.TIME in hints_in((key,))
    )
    return next((key for key in own if seconds_in((key,), [text_of(value[key]) or ""])), None)


def _posts_within(records: list[dict], is_post: nested_posts.IsPost) -> Iterator[nested_posts.Placed]:
    """Each post that another holds, at any depth, with its path from there."""
    waiting = list(records)
    while waiting:
        for key, value in waiting.pop().items():
            if isinstance(value, list | dict) and nested_posts.may_hold_posts(key):
                # One post alone under a key is only shown there, as the video is beside a comment.
                for placed in (
                    () if isinstance(value, dict) and is_post(value) else nested_posts.posts_in(value, is_post, (key,))
                ):
                    yield placed
                    waiting.append(placed.post)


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
