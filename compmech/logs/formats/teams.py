"""Microsoft Teams: the messages of chats and channels, as Microsoft Graph gives them, with any replies they hold.

- A message mentions those in `mentions`. Its parent is the message that it quotes, or its thread's first.
- The community is the channel or chat. In a chat of two, each message mentions the other person.
- The API gives a long thread in parts. A file that says it holds only a part gets a warning.
"""

from typing import Any

from compmech.logs.formats.base import PART_OF_A_THREAD, Context, Format, Post, at, objects, text_at
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused

_OF_TWO = "@unq.gbl.spaces"  # how the id of a chat of two ends
_WITH_A_PERSONAL_ACCOUNT = "19:uni01_"  # or else begins


def is_of_two(chat: str) -> bool:
    return chat.endswith(_OF_TWO) or chat.startswith(_WITH_A_PERSONAL_ACCOUNT)


def _person(identities: Any) -> Person:
    """The user or bot. A mention of a team, a channel or a tag gives neither."""
    who = at(identities, "user") or at(identities, "application")
    return at(who, "id"), at(who, "displayName")


def _recognizes(record: dict) -> bool:
    return {"createdDateTime", "from", "body"} <= record.keys() and bool(record.keys() & {"messageType", "replyToId"})


def _members(chat: str, user_id: Any, context: Context) -> list[Any]:
    """The id of a chat of two most often holds those of both users."""
    named = chat.removeprefix("19:").removesuffix(_OF_TWO).split("_")
    if len(named) == 2 and user_id in named:
        return named
    context.notes.setdefault(chat, {})[user_id] = None
    return list(writers) if len(writers := context.finished.notes.get(chat, ())) == 2 else []


def _post(message: dict, holder: dict, context: Context) -> Post | Unused:
    if message.get("messageType", "message") != "message" or not message.get("from"):
        return IGNORE
    user_id, name = _person(message["from"])
    mentions = [_person(mention.get("mentioned")) for mention in objects(message.get("mentions"))]
    if is_of_two(chat := text_at(message, "chatId")):
        mentions += [(other, None) for other in _members(chat, user_id, context)]
    quoted = (
        one.get("id") for one in objects(message.get("attachments")) if one.get("contentType") == "messageReference"
    )
    first, place = message.get("replyToId") or holder.get("id"), _scope(holder) or _scope(message)
    return Post(
        user_id=user_id,
        handle=name,
        timestamp=message.get("createdDateTime"),
        post_id=message.get("id"),
        parent_id=next(quoted, None) or first,
        scope=place,
        thread_id=first or (message.get("id") if message.get("channelIdentity") else None),  # a chat has no threads
        community=place,
        source=context.source(message),
        mentions=[(other, None) for other, _ in mentions],  # a mention may hold only a part of the name
        warning=PART_OF_A_THREAD if message.get("replies@odata.nextLink") else None,
    )


def _scope(message: dict) -> Any:
    return message.get("chatId") or at(message, "channelIdentity", "channelId")


def _read(message: dict, context: Context) -> list[Post | Unused]:
    return [_post(message, {}, context), *(_post(reply, message, context) for reply in objects(message.get("replies")))]


FORMAT = Format(
    "teams",
    _recognizes,
    _read,
    lists=(("value",),),
    side_file_content=r'"@odata\.context"\s*:\s*"https://graph\.microsoft\.',
    has_flat_threads=True,
    has_warnings=True,
)
