"""What a platform's module is built from. Each has one `Format`, which recognizes a record and reads its posts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec

from compmech.logs.fields import names
from compmech.logs.layout import Field, Person
from compmech.logs.rejects import Unused
from compmech.paths import folder_of

PART_OF_A_THREAD = (
    "says that a thread has more posts than it holds. Unless other files have the rest, posts and replies are missing: "
    "fetch the whole thread."
)
_CODE_OR_QUOTE = re.compile(r"`[^`\n]*`|^ *>.*", re.MULTILINE)


class Post(msgspec.Struct, gc=False):
    """One post, with its values as the export has them. They are cleaned and checked later, many at a time."""

    user_id: Any = None
    timestamp: Any = None
    mentions: Sequence[Person] = ()  # pairs of an id and a handle
    handle: Any = None
    post_id: Any = None
    time_zone: Any = None
    parent_id: Any = None  # of the post that it replies to, whose author it then mentions
    scope: Any = None  # the chat, channel or topic within which those two ids are unique
    thread_id: Any = None  # unique within the scope. A first post needs none if the thread has that post's id
    community: Any = None  # where it was made: the same in every file, and unlike that of any other place
    text: Any = None  # needed only without a `post_id`, to tell the post from others of its author and second
    source: Any = None  # from `Context.source`, if its own keys are not those of the whole record
    warning: str | None = None  # a warning about its file


class Wrapper(dict[str, list[str]]):
    """An object that wraps records. It is filled with its other values as they are met: a list under each key."""

    def text(self, key: str) -> str:
        return self[key][0] if key in self else ""

    def value(self, key: str) -> str | None:
        return None if (text := self.text(key)) in ("", "null") else text


@dataclass
class Context:
    """What is known while one file, or one chat in it, is read."""

    path: str = ""
    owner: Person = (None, None)  # of a personal archive
    wrapper: Wrapper = field(default_factory=Wrapper)
    place: int = 0  # of that wrapper in the file
    listed: Sequence[Person] = ()  # in its format's `Roll`
    people: dict[Any, Any] = field(default_factory=dict)  # the handle of each id met so far
    names: dict[str, Any] = field(default_factory=dict)  # and the id of each name, in lower case
    is_group: bool = False  # known to be a group, even if only two people are seen
    notes: dict[Any, Any] = field(default_factory=dict)  # for a format's own use
    look_ahead: Callable[[int], "Context | None"] = lambda place: None
    keeps: bool = False  # whether the settings name keys of the posts

    def source(self, post: Any) -> Any:
        """A post's own object, in which to find the keys that the settings name. It is held only if they name any."""
        return post if self.keeps else None

    @property
    def finished(self) -> "Context":
        """This context as it will be at the end of the chat. The first use costs a second pass over the file."""
        return self.look_ahead(self.place) or self

    def add_person(self, user_id: Any, handle: Any = None) -> None:
        if user_id is not None and user_id not in self.people:
            self.people[user_id] = handle
            self.names[names.folded(str(handle or user_id))] = user_id

    def add_listed(self) -> None:
        for person in self.listed:
            self.add_person(*person)

    def partner_of(self, user_id: Any) -> list[Person]:
        """The other person, if this is a chat of two, and otherwise nobody."""
        chat = self.finished
        is_pair = len(chat.people) == 2 and user_id in chat.people and not chat.is_group
        return [person for person in chat.people.items() if person[0] != user_id] if is_pair else []

    def full_names_in(self, text: Any) -> list[Person]:
        """Those of the chat's people whose full names follow an @."""
        if not isinstance(text, str) or "@" not in text:
            return []
        return [(self.finished.names[name], None) for name in names.full_names_in(text, self.finished.names)[0]]


class SideFiles(NamedTuple):
    """Where a path ends in `marker`, the paths beside it that match `side` belong to the export, and are skipped."""

    marker: str
    side: str


class Profiles(NamedTuple):
    """Side files, known by name, whose records give people's handles and zones."""

    file_name: str
    read: Callable[[dict], list[Post]]
    lists: tuple[Field, ...] = ()


class Roll(NamedTuple):
    """A side file, known by name, that lists people of whom a log's own records do not say enough."""

    file_name: str
    read: Callable[[bytes], dict[str, tuple[Person, ...]]]  # by the log's folder within the side file's; "" for its own
    folder: Callable[[str], str | None] = folder_of  # where it is, given a log's path. None if that log needs none


@dataclass(frozen=True)
class Format:
    name: str
    recognizes: Callable[[Any], bool]  # given one record: a JSON object or, if `record_start` is set, a text
    read: Callable[[Any, Context], Sequence[Post | Unused]]
    record_start: re.Pattern[str] | None = None  # how a record begins, in a format that is not JSON
    lists: tuple[Field, ...] = ()  # where its exports keep their records
    shape: Any = dict  # what `read` is given: a Struct of just the keys that it uses, where speed matters
    has_links: bool = True  # whether it says which post each reply is to
    has_flat_threads: bool = False  # whether, within a thread, it does so only for some replies or for none
    has_warnings: bool = False  # whether its first posts are read for their `warning` before a run
    has_local_times: bool = False  # on the clock of the device that wrote the file
    side_files: tuple[SideFiles, ...] = ()
    side_file_content: str | None = None  # a pattern: JSON that is no log, and begins with a match, is passed over
    profiles: Profiles | None = None
    roll: Roll | None = None


def at(value: Any, *keys: str) -> Any:
    """The value under a path of keys, or None if the path is not there."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def decoded(content: bytes) -> Any:
    """A side file's JSON, or None if it is broken: the log can be read without it."""
    try:
        return msgspec.json.decode(content)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None


def name_with_id(name: Any, own_id: Any) -> Any:
    """A community on a platform where two may have one name."""
    return f"{name} ({own_id})" if name and own_id else name or own_id or None


def objects(value: Any) -> list[dict]:
    """A list's objects. R writes an empty list as {}, and some programs a list of one as its object."""
    if isinstance(value, list):
        return [item for item in value if isinstance(item, dict)]
    return [value] if value and isinstance(value, dict) else []


def handles_in(text: Any) -> list[Person]:
    return [(None, handle) for handle in names.handles_in_text(text)] if isinstance(text, str) else []


def text_at(value: Any, *keys: str) -> str:
    found = at(value, *keys)
    return found if isinstance(found, str) else ""


def without_quotations(text: str, quotation: re.Pattern[str]) -> str:
    """The text without what it quotes. The pattern's group 1 opens a quotation, and any other match closes one."""
    kept, depth, start = [], 0, 0
    for mark in quotation.finditer(text):
        if depth == 0:
            kept.append(text[start : mark.start()])
        depth, start = max(0, depth + (1 if mark[1] else -1)), mark.end()
    return " ".join([*kept, text[start:]])


def without_code(markdown: str) -> str:
    """Without code and quoted lines, whose mentions are not the author's."""
    return _CODE_OR_QUOTE.sub(" ", "".join(re.split("`{3,}", markdown)[::2]))


def with_replied_to(mentions: list[Person], user_id: Any, handle: Any = None) -> list[Person]:
    """Adds the author replied to, unless they are mentioned already."""
    if user_id is None or any(user_id == other or (handle and handle == name) for other, name in mentions):
        return mentions
    return [*mentions, (user_id, handle)]
