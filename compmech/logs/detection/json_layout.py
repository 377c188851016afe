"""Recognizing JSON: how it is cut into records, where they are, and whose they are."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import doubts
from compmech.logs.arrays import text_of
from compmech.logs.detection.column_names import find_columns
from compmech.logs.detection.table_layout import SAMPLE, table_layout
from compmech.logs.fields.mentions import MENTION_COLUMNS
from compmech.logs.formats import PLATFORMS, github, twitter_archive
from compmech.logs.formats.base import Wrapper, at
from compmech.logs.layout import Field, Layout, NoLogError, Quirk, partition_values
from compmech.logs.parsing import json_splitting, nested_posts
from compmech.logs.parsing.streaming import records_in

Text = Callable[[], Iterator[str]]  # the beginning of the file, anew on each call
_JSON_PLATFORMS = [platform for platform in PLATFORMS.values() if not platform.starts]
_PREAMBLE = r"(?:\s*+(?:```|//|#).*+\n)*+\s*+"  # comments or a Markdown fence above the JSON
_VOTERS = 12  # records that decide on the platform
_SAMPLE_SIZE = 2**18  # characters, or one record
_MOST_LISTS = 30
_PARENT_KEYS = (
    *("parent_id", "parentId", "reply_to", "replyTo", "reply_to_id", "reply_to_message_id"),
    *("in_reply_to", "in_reply_to_id", "inReplyToId", "in_reply_to_status_id"),
)
_OF_LINKS = ("post_id", "parent_id", "scope", "submission", "replied")
_PEOPLE = re.compile("users|members|participants|authors|profiles|accounts|people|contacts|channels|reactions|likes")


class SideFileError(NoLogError):
    """The file belongs to an export, and is passed over."""


def looks_like_json(text: str) -> bool:
    first_lines = text[: 2**14].split("\n", 20)[:20] if "\n{" in text else []  # the very first may be cut
    starts_so = re.match(_PREAMBLE + r"(?:window\.[\w.]+ *=|\[\s*+(?:\[\s*+)?[{\]]|\{)", text)
    objects = [number for number, line in enumerate(first_lines) if _is_object(line)]
    if starts_so or not objects:
        return bool(starts_so)
    is_in_a_cell = "".join(first_lines[: objects[0]]).count('"') % 2  # of a CSV, as part of a post's text
    return not is_in_a_cell or len(objects) >= sum(map(bool, first_lines)) / 2


def _is_object(line: str) -> bool:
    return line.startswith("{") and line.rstrip().endswith("}")


def json_layout(layout: Layout, path: str, head: str, text: Text, config: Config) -> Layout | None:
    """None if it holds no records."""
    if layout.format == "edges" or (layout.format in PLATFORMS and PLATFORMS[layout.format].starts):
        raise InputError(f"is JSON, but input.format says {layout.format}. Remove that setting")
    if not _has_a_record_a_line(head):
        layout = _as_documents(layout)
    if side_file := _side_file(layout, path, text, config):
        return side_file
    if assigned := re.match(r"\s*window\.(?:YTD\.)?(\w+)", head):
        if not re.fullmatch(twitter_archive.TWEETS, assigned[1]):
            raise SideFileError
        return replace(layout, format="twitter_archive")
    if config.input.records and layout.role != "users" and head.lstrip().startswith(("{", "[")):
        lists = tuple(tuple(name.split(".")) for name in config.input.records)
        if named := _recognized(_as_documents(layout, lists), path, text, config):
            return named
        if not set(lists) & {place for place, _ in json_splitting.lists_in(text())}:
            raise NoLogError(f"has no list {' or '.join(map(repr, config.input.records))}, as input.records says")
        return None
    try:
        return _known_export(layout, head, config) or _found(layout, path, text, config)
    except NoLogError:
        if any(platform.side_file and re.search(platform.side_file, head) for platform in _JSON_PLATFORMS):
            raise SideFileError from None
        raise


def _has_a_record_a_line(head: str) -> bool:
    lines = head.split("\n", 20)[:20]
    if re.match(_PREAMBLE + r"(?:window\.|\[|\{\s*\n)", head):
        return False
    if any(map(_is_object, lines)):
        return not re.search(r'\}\s*\{"\w', lines[0]) or json_splitting.as_object(lines[0]) is not None
    return len(lines) < 2 or not lines[1][:1].isspace()


def _as_documents(layout: Layout, lists: tuple[Field, ...] = ()) -> Layout:
    return replace(layout, framing="documents", lists=lists, quirks=Quirk.NONE)


def _sample(layout: Layout, text: Iterable[str], config: Config) -> Iterator[dict]:
    size = 0
    texts = (raw for raw in records_in(text, layout, config.input.max_record_size) if type(raw) is not Wrapper)
    for raw in itertools.islice(texts, SAMPLE):
        if isinstance(raw, str) and (record := json_splitting.as_object(raw)) is not None:
            yield record
            if (size := size + len(raw)) > _SAMPLE_SIZE:
                return


def _side_file(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    for platform in _JSON_PLATFORMS if layout.role != "users" else ():
        profiles = platform.profiles
        is_named_so = profiles and re.fullmatch(profiles.file_name, path.rpartition("/")[2])
        if profiles and is_named_so:
            listed = _as_documents(layout, profiles.lists) if profiles.lists else layout
            if any(map(profiles.read, _sample(listed, text(), config))):
                return replace(listed, format=platform.name, quirks=Quirk.PROFILES)
    return None


def _platform(records: list[dict], layout: Layout) -> str | None:
    """By vote, so that one odd record decides nothing."""
    if layout.format != "auto":
        return None if layout.format == "table" else layout.format
    votes = Counter(next((p.name for p in _JSON_PLATFORMS if p.recognizes(record)), None) for record in records)
    names = sorted(name for name, count in votes.items() if name and (count > 1 or count >= len(records) / 2))
    if len(names) > 1:
        raise InputError(f"mixes {' and '.join(names)} records. Put each format in files of its own")
    return names[0] if names else None


def _known_export(layout: Layout, head: str, config: Config) -> Layout | None:
    """A short cut for the wrappers that platforms use, which may be far larger than any record."""
    for platform in _JSON_PLATFORMS if head.lstrip().startswith(("{", "[")) else ():
        if layout.format in ("auto", platform.name) and any(f'"{path[0]}"' in head for path in platform.lists):
            wrapped = replace(_as_documents(layout, platform.lists), format=platform.name)
            if any(map(platform.recognizes, _sample(wrapped, [head], config))):
                return wrapped
    return None


def _recognized(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    """The platform or table of the records where the layout says they are; None if there are none."""
    sample = _sample(layout, text(), config)
    if not (records := list(itertools.islice(sample, _VOTERS))):
        return None
    if name := _platform(records, layout):
        is_its_export = layout.lists and set(layout.lists) <= set(PLATFORMS[name].lists) and not config.input.records
        return replace(layout, format=name, lists=PLATFORMS[name].lists if is_its_export else layout.lists)
    return _table(layout, path, [*records, *sample], config)


def _found(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    """The outermost objects are the records, unless they are no posts or there is only one, which may be a wrapper."""
    try:
        outer = _recognized(layout, path, text, config)
    except NoLogError:
        first = _first_two(layout, text, config)
        if len(first) == 1 and _is_empty_export(text()):
            return None
        if inner := _in_wrapper(layout, path, text, config):
            return inner
        if len(first) == 1 and _is_by_column(first[0]):
            raise NoLogError(
                "is a table in JSON with no object for each row, as pandas writes by default. Save it with "
                "to_json(orient='records', lines=True)"
            ) from None
        raise
    if outer is None:  # the outermost object is too large to be a record, or is broken
        if not (inner := _in_wrapper(layout, path, text, config)):
            return _unreadable(layout, text(), config)
        if _may_lose_the_outer_post(layout, inner, text(), config):
            return replace(inner, doubts=(*inner.doubts, doubts.only_a_list_read(".".join(inner.lists[0]))))
        return inner
    if outer.format == "table" and len(first := _first_two(layout, text, config)) == 1:
        with contextlib.suppress(NoLogError):
            opens_a_thread = any(nested_posts.is_post(inner, outer) for _, inner in nested_posts.lists_within(first))
            return outer if opens_a_thread else _in_wrapper(layout, path, text, config) or outer
    return outer


def _may_lose_the_outer_post(outer: Layout, inner: Layout, text: Iterator[str], config: Config) -> bool:
    """Whether an unreadable object around a list of posts may be a post too.

    One that is invalid may be anything. One that is merely large is a wrapper, except that an issue holds its comments.
    """
    is_invalid = isinstance(next(records_in(text, outer, config.input.max_record_size), None), str)
    return is_invalid or inner.format == github.FORMAT.name


def _first_two(layout: Layout, text: Text, config: Config) -> list[dict]:
    return list(itertools.islice(_sample(layout, text(), config), 2))


def _is_empty_export(text: Iterator[str]) -> bool:
    """Whether it is a chat with no messages, or a page with no results."""
    lists = list(itertools.islice(json_splitting.lists_in(text), _MOST_LISTS))
    usual = {("data",), ("items",), ("results",), *(place for platform in _JSON_PLATFORMS for place in platform.lists)}
    has_records = any(not is_empty and not _PEOPLE.fullmatch(place[-1].lower()) for place, is_empty in lists)
    return not has_records and any(is_empty and place in usual for place, is_empty in lists)


def _unreadable(layout: Layout, text: Iterator[str], config: Config) -> Layout | None:
    """With nothing to learn columns from, whatever records there are will be rejected, and counted."""
    if next(records_in(text, layout, config.input.max_record_size), None) is None:
        return None
    columns = (("user_id", ("user_id",)), ("timestamp", ("timestamp",)))
    return replace(layout, format="table" if layout.format == "auto" else layout.format, columns=columns)


def _in_wrapper(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    """The one list that holds posts. None if there is no list of objects."""
    candidates: list[Layout] = []
    complaints = []
    places = (place for place, is_empty in json_splitting.lists_in(text()) if not is_empty)
    for place in itertools.islice(places, _MOST_LISTS):
        is_within_another = any(place[: len(other.lists[0])] == other.lists[0] for other in candidates)
        if is_within_another or (layout.role != "users" and _PEOPLE.fullmatch(place[-1].lower())):
            continue
        try:
            inner = _recognized(_as_documents(layout, (place,)), path, text, config)
        except NoLogError as error:
            complaints.append(f"holds a list under {'.'.join(place)!r} that {error}")
            continue
        if inner and inner.format != "table":
            return inner
        candidates += [inner] if inner else []
    if len(candidates) > 1:
        names = [".".join(candidate.lists[0]) for candidate in candidates]
        raise InputError(
            f"has several lists that could hold the posts: {', '.join(map(repr, names))}. Name one, as in "
            f"--set input.records={names[0]}"
        )
    if complaints and not candidates:
        raise NoLogError(complaints[0])
    return _with_opening_posts(candidates[0], text, config) if candidates else None


def _with_opening_posts(layout: Layout, text: Text, config: Config) -> Layout:
    """The post that begins a thread may stand beside the list of the others, as an object of its own."""
    *place, name = layout.lists[0]
    for wrapper in _first_two(_as_documents(layout, (tuple(place),) if place else ()), text, config)[:1]:
        for key, value in wrapper.items():
            if key == name or not isinstance(value, dict):
                continue
            if nested_posts.is_post(value, layout):
                layout = replace(layout, lists=(*layout.lists, (*place, key)))
            elif _has_a_user_and_a_time(value, layout, config):
                layout = replace(layout, doubts=(*layout.doubts, doubts.unread_posts(key)))
    return layout


def _has_a_user_and_a_time(record: dict, layout: Layout, config: Config) -> bool:
    try:
        return bool(find_columns(tuple(field for field, _ in _leaves(record)), layout.role, config.columns))
    except InputError:
        return False


def _is_by_column(record: dict) -> bool:
    sizes = {len(value) if isinstance(value, dict | list) else 0 for value in record.values()}
    return {"columns", "data"} <= record.keys() or (len(record) > 1 and len(sizes) == 1 and sizes != {0})


def _leaves(record: dict, path: Field = ()) -> Iterator[tuple[Field, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and value and len(path) < 2:
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _table(layout: Layout, path: str, records: list[dict], config: Config) -> Layout:
    """The layout of a table in JSON, including any posts that are nested in its records."""
    flat = _flat_table(layout, path, records, config)
    if layout.role == "users":
        return flat
    inner = list(itertools.islice(nested_posts.lists_within(records), SAMPLE))
    unread = {key for key, one in inner if _has_a_user_and_a_time(one, layout, config)}
    if nested := nested_posts.nested_keys(records, flat):
        flat = _flat_table(
            replace(layout, nested=nested), path, [*records, *(one for key, one in inner if key in nested)], config
        )
    return replace(flat, doubts=(*flat.doubts, *map(doubts.unread_posts, sorted(unread - set(nested)))))


def _flat_table(layout: Layout, path: str, records: list[dict], config: Config) -> Layout:
    """The author and the time are looked for among the keys that most records have."""
    counts = Counter(field for record in records for field, _ in _leaves(record))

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
    if ("mentions",) in common:  # it has been judged already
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
                layout = replace(layout, columns=kept, quirks=quirks, doubts=whole.doubts)
    if config.columns.text or config.columns.mentioned:
        optional.pop("mentions", None)
    chosen = dict(layout.columns)
    added = [(meaning, field) for meaning, field in optional.items() if meaning not in chosen]
    columns = (*layout.columns, *added)
    if {"post_id", "parent_id"} & dict(columns).keys() == {"post_id"} and (
        parent := nested_posts.parent_column(layout.nested)
    ):
        columns = (*columns, ("parent_id", parent))
        counts[parent] += 1
    is_plain = not {meaning for meaning, field in columns if field in counts} & {*MENTION_COLUMNS, "parent_id"}
    lacks_parents = {"post_id", "parent_id"} & dict(columns).keys() == {"post_id"}
    unseen = tuple(key for key in _PARENT_KEYS if lacks_parents and not any(key in record for record in records))
    quirks = layout.quirks | (Quirk.SEEMS_PLAIN if is_plain else Quirk.NONE)
    return replace(layout, columns=columns, quirks=quirks, late_parents=unseen)
