"""The columns that are only carried along with a post: its thread, its community, those in columns.keep,
and the text that tells posts without ids apart.

They are chosen after all others and apart from them, so they may be in use already.
"""

import re
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from compmech.config import ColumnSettings
from compmech.errors import InputError
from compmech.logs.detection.column_names import among, field_named, simplified, with_usual_names
from compmech.logs.events import NO_PARENT
from compmech.logs.fields import names
from compmech.logs.layout import KEPT, Field, Layout, Quirk, Values

Folders = Mapping[str, str | None]  # the partition columns in a file's path

# Best first, and names before ids.
_THREADS = (
    "threadid threadts conversationidstr conversationid linkid commentlinkid submissionid topicid discussionid "
    "rootid rootpostid commentpostid thread"
)
_COMMUNITIES = (
    "community communityname subreddit subredditname channelname channel chatname chattitle chat roomname room "
    "forumname forum mailinglist repositoryfullname repositoryname repository reponame repo boardname board grouptitle "
    "communityid subredditid channelid chatid peeridchannelid peeridchatid roomid forumid boardid cacheroomnames"
)
_OF_FORUMS = "listname list listid categoryname category categoryid group groupid"  # labels, if there are no threads
_AMBIGUOUS = re.compile("topic|category|list|channel|group(?:id)?$")  # these may describe a post or its author instead
_NO_NAME = re.compile(r"(?i)(?:true|false)$|\{|\[[\"'{]")
_OF_PEOPLE = ("user_id", "handle", "mentioned", "mentions", "replied")
_FEWEST_AUTHORS = 5  # to tell that a column describes them
_MOST_LISTED = 200  # columns, in an error


def with_usual_columns(layout: Layout, fields: Sequence[Field], sample: Values, folders: Folders) -> Layout:
    """Adds the columns of threads and communities that have usual names, unless their values speak against it."""
    if layout.role != "tweets":
        return layout
    columns, partitions = dict(layout.columns), _partitions(fields, folders)
    people = {columns.get(meaning) for meaning in _OF_PEOPLE}
    spare = [field for field in (*fields, *partitions) if field not in people]

    def values(field: Field) -> Sequence[str]:
        return ["" if text.lower() in names.NOTHING else text for text in sample(field)] if field in fields else ()

    def fits(field: Field) -> bool:
        if any(map(_NO_NAME.match, texts := values(field))):
            return False
        if not _AMBIGUOUS.match(simplified(field)):
            return True
        return _is_shared_by_replies(texts, columns, values) and not _is_one_for_each_author(texts, columns, values)

    def best(usual: str) -> Field | None:
        fitting = filter(fits, with_usual_names(spare, usual))
        return min(fitting, key=lambda field: field in fields and not any(values(field)), default=None)

    is_of_comments = "submission" in columns or "comment" in simplified(columns.get("post_id", ()))
    thread = best(f"{_THREADS} postid" if is_of_comments else _THREADS)
    thread = thread or (
        best("url link posturl threadurl") if columns.get("path") == columns.get("post_id", ()) else None
    )
    community = best(f"{_COMMUNITIES} {_OF_FORUMS}" if thread or "parent_id" in columns else _COMMUNITIES)
    texts = () if columns.keys() & {"post_id", "text"} else with_usual_names(fields, "text")
    found = {"thread_id": thread, "community": community, "content": next(iter(texts), None)}
    return _carrying(layout, {meaning: field for meaning, field in found.items() if field}, partitions)


def named_columns(settings: ColumnSettings, role: str) -> dict[str, tuple[str, ...]]:
    """For each carried meaning that the settings name, the names to try."""
    named = {"thread_id": settings.thread_id, "community": settings.community}
    named |= {KEPT + name: (name,) for name in settings.keep}
    return {meaning: choices for meaning, choices in named.items() if choices and role == "tweets"}


def with_named_columns(layout: Layout, fields: Sequence[Field], settings: ColumnSettings, folders: Folders) -> Layout:
    """Adds the columns that the settings name. `fields` is empty for a format that has no columns."""
    if not (named := named_columns(settings, layout.role)):
        return layout
    partitions, carried = _partitions(fields, folders), dict(layout.carried)
    every = [*fields, *partitions]
    for meaning, choices in named.items():
        if not (field := field_named(every, choices)):
            wanted, setting = " or ".join(map(repr, choices)), "keep" if meaning.startswith(KEPT) else meaning
            others = among(every, _MOST_LISTED) if every else f". It is read as {layout.format}, which has no columns"
            # A NoLogError would let a sheet of posts be skipped.
            raise InputError(f"has no column {wanted}, as columns.{setting} says{others}")
        carried[meaning] = field
    return _carrying(layout, carried, partitions)


def _partitions(fields: Sequence[Field], folders: Folders) -> list[Field]:
    own = set(map(simplified, fields)) if folders else ()
    return [(name,) for name in folders if simplified((name,)) not in own]


def _carrying(layout: Layout, carried: dict[str, Field], partitions: Sequence[Field]) -> Layout:
    from_folders = [field[0] for field in carried.values() if field in partitions]
    thread, quirks = carried.get("thread_id", ()), layout.quirks & ~(Quirk.ROOTS | Quirk.SUBMISSIONS)
    if thread == dict(layout.columns).get("parent_id") or simplified(thread).startswith("root"):
        quirks |= Quirk.ROOTS
    if Quirk.REDDIT in quirks or simplified(thread).endswith(("linkid", "submissionid")):
        quirks |= Quirk.SUBMISSIONS
    every_partition = tuple(dict.fromkeys([*layout.partitions, *from_folders]))
    return replace(layout, carried=tuple(carried.items()), partitions=every_partition, quirks=quirks)


def _is_shared_by_replies(texts: Sequence[str], columns: Mapping[str, Field], values: Values) -> bool:
    """Whether most replies have their parent's value, as they would not with a topic model's labels."""
    own, parents = values(columns.get("post_id", ())), values(columns.get("parent_id", ()))
    if len(set(own)) < len(own):  # ids that begin again in each thread do not tell which row is the parent
        return True
    by_id = {post: text for post, text in zip(own, texts, strict=False) if post not in ("", *NO_PARENT) and text}
    are_same = [by_id[parent] == text for parent, text in zip(parents, texts, strict=False) if text and parent in by_id]
    return sum(are_same) >= 0.8 * len(are_same) - 1


def _is_one_for_each_author(texts: Sequence[str], columns: Mapping[str, Field], values: Values) -> bool:
    """The `channel` of a YouTube comment, for one, is its author's."""
    authors = values(columns.get("user_id") or columns.get("handle", ()))
    pairs = set(zip(texts, authors, strict=False))
    return len(pairs) >= _FEWEST_AUTHORS and len(pairs) == len(set(texts)) == len(set(authors))
