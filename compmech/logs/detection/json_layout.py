"""Recognizing JSON: how it is cut into records, where they are, and which platform wrote them."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from msgspec.structs import replace

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import warning_texts
from compmech.logs.detection.carried_columns import named_columns, with_named_columns
from compmech.logs.detection.column_names import field_named
from compmech.logs.detection.json_columns import (
    has_an_author_and_a_time,
    json_table_layout,
    leaves,
    seems_a_post,
    wrapped_posts,
)
from compmech.logs.detection.table_layout import SAMPLE
from compmech.logs.errors import NoLogError, SideFileError
from compmech.logs.formats import PLATFORMS, github, twitter_archive
from compmech.logs.formats.base import Wrapper
from compmech.logs.layout import Field, Layout, Quirk
from compmech.logs.parsing import json_splitting, nested_posts
from compmech.logs.parsing.record_by_record import objects_of_posts
from compmech.logs.parsing.streaming import records_in
from compmech.logs.pieces import Part
from compmech.paths import name_of, partition_values

Text = Callable[[], Iterator[str]]  # the beginning of the file, anew on each call
_JSON_PLATFORMS = [platform for platform in PLATFORMS.values() if not platform.record_start]
_PREAMBLE = r"(?:\s*+(?:```|//|#).*+\n)*+\s*+"  # comments or a Markdown fence above the JSON
_VOTERS = 12  # records that decide on the platform
_SAMPLE_SIZE = 2**18  # characters, or one record
_MOST_LISTS, _MOST_SEARCHED = 30, 20_000
_DEEPEST_NAMED = 10  # keys; a setting may reach deeper than any usual column lies
_MOST_FIELDS = 2000  # beyond these, keys are data and not the names of columns
_PEOPLE = re.compile("users|members|participants|authors|profiles|accounts|people|contacts|channels|reactions|likes")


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


def json_layout(
    layout: Layout, path: str, head: str, text: Text, later_lines: Callable[[], list[list[str]]], config: Config
) -> Layout | None:
    """None if the file holds no records. `head` is its first text, and `text` gives more of it."""
    found = _layout_of_posts(layout, path, head, text, config)
    is_a_table = found and (found.format, found.framing) == ("table", "lines") and Quirk.WRAPPED not in found.quirks
    if is_a_table and (later := later_lines()):
        more = filter(None, map(json_splitting.as_object, itertools.chain(*later)))
        with contextlib.suppress(NoLogError):
            found = json_table_layout(layout, path, [*_sample(layout, text(), config), *more], config)
    if not found or Quirk.PROFILES in found.quirks or not named_columns(config.columns, layout.role):
        return found
    partitions = partition_values(path)
    fields = _fields_up_to_the_named(Part(path, found, partitions=partitions), text(), config)
    return with_named_columns(found, fields, config.columns, partitions) if fields else found


def _fields_up_to_the_named(part: Part, text: Iterator[str], config: Config) -> list[Field]:
    """The keys of the first posts, and of more while one that the settings name has not been met."""
    named = named_columns(config.columns, part.layout.role).values()
    posts = objects_of_posts(records_in(text, part.layout, config.input.max_record_size), part)
    fields: dict[Field, None] = {}
    while some := list(itertools.islice(posts, SAMPLE)):
        fields |= dict.fromkeys(field for post in some for field, _ in leaves(post, _DEEPEST_NAMED))
        if len(fields) > _MOST_FIELDS or all(field_named(list(fields), names) for names in named):
            break
    return sorted((field for field in fields if field[0] not in nested_posts.ADDED_KEYS), key=len)


def _layout_of_posts(layout: Layout, path: str, head: str, text: Text, config: Config) -> Layout | None:
    if layout.format == "edges" or (layout.format in PLATFORMS and PLATFORMS[layout.format].record_start):
        raise InputError(f"is JSON, but input.format says {layout.format}. Remove that setting")
    if not _has_a_record_a_line(head):
        layout = _as_documents(layout)
    if profiles := _profiles_layout(layout, path, text, config):
        return profiles
    if assigned := re.match(r"\s*window\.(?:YTD\.)?(\w+)", head):
        if not re.fullmatch(twitter_archive.TWEETS, assigned[1]):
            raise SideFileError
        return replace(layout, format="twitter_archive")
    if config.input.records and layout.role != "users" and head.lstrip().startswith(("{", "[")):
        lists = tuple(tuple(name.split(".")) for name in config.input.records)
        if named := _layout_of_records(_as_documents(layout, lists), path, text, config):
            return named
        if not set(lists) & {place for place, _ in json_splitting.lists_in(text())}:
            raise NoLogError(f"has no list {' or '.join(map(repr, config.input.records))}, as input.records says")
        return None
    try:
        return _known_export(layout, head, config) or _search_for_posts(layout, path, text, config)
    except NoLogError:
        if any(
            platform.side_file_content and re.search(platform.side_file_content, head) for platform in _JSON_PLATFORMS
        ):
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


def _profiles_layout(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    for platform in _JSON_PLATFORMS if layout.role != "users" else ():
        profiles = platform.profiles
        is_named_so = profiles and re.fullmatch(profiles.file_name, name_of(path))
        if profiles and is_named_so:
            listed = _as_documents(layout, profiles.lists) if profiles.lists else layout
            if any(map(profiles.read, _sample(listed, text(), config))):
                return replace(listed, format=platform.name, quirks=Quirk.PROFILES)
    return None


def _platform_by_vote(records: list[dict], layout: Layout) -> str | None:
    """The platform that the records vote for, so that one odd record decides nothing. None for a table."""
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


def _layout_of_records(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    """The platform or table of the records where the layout says they are; None if there are none."""
    sample = _sample(layout, text(), config)
    if not (records := list(itertools.islice(sample, _VOTERS))):
        return None
    if name := _platform_by_vote(records, layout):
        is_its_export = layout.lists and set(layout.lists) <= set(PLATFORMS[name].lists) and not config.input.records
        return replace(layout, format=name, lists=PLATFORMS[name].lists if is_its_export else layout.lists)
    return json_table_layout(layout, path, [*records, *sample], config)


def _search_for_posts(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    """Tries the outermost objects as the records. If they are not posts, or there is only one, looks inside them."""
    try:
        outer = _layout_of_records(layout, path, text, config)
    except NoLogError:
        first = _first_two(layout, text, config)
        if len(first) == 1 and _is_empty_export(text()):
            return None
        if inner := _with_later_posts(layout, path, text, config) or _in_wrapper(layout, path, text, config):
            return inner
        if len(first) == 1 and _is_by_column(first[0]):
            raise NoLogError(
                "is a table in JSON with no object for each row, as pandas writes by default. Save it with "
                "to_json(orient='records', lines=True)"
            ) from None
        raise
    if outer is None:  # the outermost object is too large to be a record, or is broken
        if not (inner := _in_wrapper(layout, path, text, config)):
            return _layout_of_rejects(layout, text(), config)
        if _may_lose_the_outer_post(layout, inner, text(), config):
            return replace(inner, warnings=(*inner.warnings, warning_texts.only_a_list_read(".".join(inner.lists[0]))))
        return inner
    if Quirk.WRAPPED in outer.quirks:
        return _by_its_lists(layout, path, text, config) or outer
    if outer.format == "table" and len(first := _first_two(layout, text, config)) == 1:
        with contextlib.suppress(NoLogError):
            opens_a_thread = any(first[0].get(key) for key in outer.nested) and seems_a_post(first[0])
            return outer if opens_a_thread else _in_wrapper(layout, path, text, config) or outer
    return outer


def _by_its_lists(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    """Lists are read in bounded memory and may be a platform's, so they are preferred if they hold all the posts."""
    with contextlib.suppress(InputError):
        if inner := _in_wrapper(layout, path, text, config):
            places = {placed.path for placed in wrapped_posts(list(_sample(layout, text(), config)), layout, config)}
            holds_all = all(any(place[: len(own)] == own for own in inner.lists) for place in places)
            return inner if holds_all or inner.format != "table" else None
    return None


def _with_later_posts(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    """An export may list all its users and channels before its first post."""
    if layout.role != "tweets":
        return None
    raws = itertools.islice(records_in(text(), layout, config.input.max_record_size), SAMPLE, _MOST_SEARCHED)
    records = (record for raw in raws if isinstance(raw, str) and (record := json_splitting.as_object(raw)))
    later = list(itertools.islice((one for one in records if any(nested_posts.posts_in(one, seems_a_post))), SAMPLE))
    found = json_table_layout(layout, path, later, config) if later else None
    return found and replace(found, quirks=found.quirks | Quirk.WRAPPED)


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


def _layout_of_rejects(layout: Layout, text: Iterator[str], config: Config) -> Layout | None:
    """For a file with no readable record: a layout under which its records are rejected, and so counted."""
    if next(records_in(text, layout, config.input.max_record_size), None) is None:
        return None
    columns = (("user_id", ("user_id",)), ("timestamp", ("timestamp",)))
    return replace(layout, format="table" if layout.format == "auto" else layout.format, columns=columns)


def _in_wrapper(layout: Layout, path: str, text: Text, config: Config) -> Layout | None:
    """The lists that hold posts. None if there is no list of objects."""
    candidates: list[Layout] = []
    complaints = []
    places = (place for place, is_empty in json_splitting.lists_in(text()) if not is_empty)
    for place in itertools.islice(places, _MOST_LISTS):
        around = [other for other in candidates if place[: len(other.lists[0])] == other.lists[0]]
        if any(Quirk.WRAPPED not in other.quirks for other in around) or (
            layout.role != "users" and _PEOPLE.fullmatch(place[-1].lower())
        ):
            continue
        try:
            inner = _layout_of_records(_as_documents(layout, (place,)), path, text, config)
        except NoLogError as error:
            complaints.append(f"holds a list under {'.'.join(place)!r} that {error}")
            continue
        if inner and inner.format != "table" and inner.lists != (place,):  # the platform knows its own lists
            return inner
        candidates += [inner] if inner and (inner.format != "table" or not around) else []
    if of_platforms := [one for one in candidates if one.format != "table"]:
        lists = tuple(one.lists[0] for one in of_platforms if one.format == of_platforms[0].format)
        return replace(of_platforms[0], lists=lists)
    if len(candidates) > 1 and len({_essentials(one) for one in candidates}) == 1:
        every = _as_documents(layout, tuple(one.lists[0] for one in candidates))
        candidates = [_layout_of_records(every, path, text, config) or candidates[0]]
    if len(candidates) > 1:
        names = [".".join(candidate.lists[0]) for candidate in candidates]
        raise InputError(
            f"has several unlike lists that could hold the posts: {', '.join(map(repr, names))}. Name one, as in "
            f"--set input.records={names[0]}"
        )
    if complaints and not candidates:
        raise NoLogError(complaints[0])
    if not candidates:
        return None
    return _with_its_holder(layout, candidates[0], path, text, config) or _with_opening_posts(
        candidates[0], text, config
    )


def _with_its_holder(outer: Layout, inner: Layout, path: str, text: Text, config: Config) -> Layout | None:
    """The object around a list of replies may be a post too, by the columns that only the list could show."""
    for holder in _first_two(outer, text, config)[:1]:
        if len(inner.lists[0]) == 1 and nested_posts.is_whole(holder, inner):
            posts = [holder, *_sample(inner, text(), config)]
            return json_table_layout(replace(outer, nested=inner.lists[0]), path, posts, config)
    return None


def _essentials(layout: Layout) -> tuple:
    return tuple(dict(layout.columns).get(meaning) for meaning in ("user_id", "handle", "timestamp", "text"))


def _with_opening_posts(layout: Layout, text: Text, config: Config) -> Layout:
    """The post that begins a thread may stand beside the list of the others, as an object of its own."""
    *place, name = layout.lists[0]
    for wrapper in _first_two(_as_documents(layout, (tuple(place),) if place else ()), text, config)[:1]:
        for key, value in wrapper.items():
            if key == name or not isinstance(value, dict):
                continue
            if nested_posts.is_whole(value, layout):
                layout = replace(layout, lists=(*layout.lists, (*place, key)))
            elif has_an_author_and_a_time(value, layout, config):
                layout = replace(layout, warnings=(*layout.warnings, warning_texts.unread_posts(key)))
    return layout


def _is_by_column(record: dict) -> bool:
    sizes = {len(value) if isinstance(value, dict | list) else 0 for value in record.values()}
    return {"columns", "data"} <= record.keys() or (len(record) > 1 and len(sizes) == 1 and sizes != {0})
