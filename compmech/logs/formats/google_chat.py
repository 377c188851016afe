"""Google Chat, from Takeout or from its API. A reply in a thread mentions the author who began it.

- A message mentions each sender's full name after an @; in the API, each annotated person.
- The community is the space. In a direct chat of two, each message mentions the other person.
- The posts of deleted accounts are ignored, since they all have one name.
"""

import re
from typing import Any

from compmech.logs.formats.base import Context, Format, Post, Roll, SideFiles, at, decoded, objects, text_at
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused
from compmech.paths import folder_of, name_of

_OF_A_DIRECT_CHAT = re.compile(r"[^/]{6}AAAAE/")  # how the ids of its messages begin
_NOTICE = "Updated room membership."  # in English, whatever the language of the dates


def _recognizes(record: dict) -> bool:
    is_from_api = "createTime" in record and text_at(record, "sender", "name").startswith("users/")
    has_takeouts_keys = record.keys() & {"topic_id", "message_id"} and record.keys() & {"created_date", "updated_date"}
    return is_from_api or bool(has_takeouts_keys and at(record, "creator", "name"))


def _user(person: Any) -> Any:
    """Bots have no address. Nor have deleted accounts, which all have one name."""
    return at(person, "email") or (None if at(person, "name") == "Deleted User" else at(person, "name"))


def _is_direct(path: str) -> bool:
    return name_of(folder_of(path)).startswith("DM ")


def _members(content: bytes) -> dict[str, tuple[Person, ...]]:
    """Those of a chat, some of whom may never write in it."""
    members = objects(at(decoded(content), "members"))
    return {"": tuple((str(_user(one)), text_at(one, "name")) for one in members if _user(one))}


def _from_takeout(message: dict, context: Context) -> Post | Unused:
    creator = message.get("creator")
    name = at(creator, "name")
    user_id = _user(creator)
    context.add_person(user_id, name)
    versions = [*objects(message.get("previous_message_versions")), message]  # an edit moves the first date there
    time = next(
        (version[key] for key in ("created_date", "updated_date") for version in versions if version.get(key)), None
    )
    is_gone = (creator and not user_id) or (not time and message.get("message_state") == "DELETED")
    if is_gone or message.get("text") == _NOTICE:
        return IGNORE
    mentions = [
        *context.full_names_in(message.get("text")),
        (_user(at(message, "quoted_message_metadata", "creator")), None),
    ]
    own_id, thread = message.get("message_id"), message.get("topic_id")
    folder = name_of(folder_of(context.path))
    if _is_direct(context.path) or _OF_A_DIRECT_CHAT.match(str(own_id)):
        context.add_listed()
        mentions += context.partner_of(user_id)
    first = context.notes.setdefault(thread, own_id) if thread else None
    space = text_at(message, "message_id").rpartition("/")[0].partition("/")[0]
    community = folder if folder.startswith(("DM ", "Space ")) else space
    thread = thread and f"{space or community}/{thread}"
    return Post(
        user_id,
        time,
        mentions,
        name,
        own_id,
        parent_id=first,
        thread_id=thread,
        community=community,
        text=message.get("text"),
    )


def _from_api(message: dict) -> Post:
    """A message is named spaces/S/messages/T.M, and the first of thread T is T.T."""
    own_id = text_at(message, "name")
    start, dot, _ = own_id.rpartition(".")
    first = f"{start}.{start.rpartition('/')[2]}" if dot else None
    return Post(
        user_id=at(message, "sender", "name"),
        handle=at(message, "sender", "displayName"),
        timestamp=message.get("createTime"),
        post_id=own_id,
        parent_id=at(message, "quotedMessageMetadata", "name") or first,
        thread_id=at(message, "thread", "name") or first,
        community=own_id.rpartition("/messages/")[0],
        mentions=[(at(note, "userMention", "user", "name"), None) for note in objects(message.get("annotations"))],
    )


def _read(message: dict, context: Context) -> list[Post | Unused]:
    return [_from_api(message) if "createTime" in message else _from_takeout(message, context)]


FORMAT = Format(
    "google_chat",
    _recognizes,
    _read,
    lists=(("messages",),),
    side_files=(
        SideFiles(r"group_info\.json", r"group_info\.json|File-[^/]*"),
        SideFiles(r"User [^/]+/user_info\.json", r"User [^/]+/[^/]*\.json"),
    ),
    roll=Roll("group_info.json", _members, lambda path: folder_of(path) if _is_direct(path) else None),
    has_flat_threads=True,
)
