"""Zulip: the topics of zulip-archive, which has names and no ids; the API's messages; and an organization's export.

- A post is a message, but not one of the Notification Bot or Welcome Bot. A silent mention does not count.
- Its parent is the message that it quotes. The thread is `channel/topic`, and the community the channel.
- In a direct chat from the API, each message mentions the other person; in an organization's export it does not.
"""

import html
import re
from typing import Any

from compmech.logs.formats.base import (
    Context,
    Format,
    Post,
    Profiles,
    Roll,
    SideFiles,
    decoded,
    name_with_id,
    objects,
    text_at,
    without_code,
    without_quotations,
)
from compmech.logs.layout import Person
from compmech.logs.rejects import IGNORE, Unused
from compmech.paths import folder_of, name_of, stem_of

_QUOTE = re.compile(r"(<blockquote\b)|</blockquote>")
_RENDERED = re.compile(r'<span class="user-mention"(?:[^<>]{0,300}? data-user-id="(\d+)")?[^<>]{0,300}>@([^<]+)<')
_WRITTEN = re.compile(r"@\*\*([^*|\n]*)(?:\|(\d+))?\*\*")
_EVERYONE = ("all", "everyone", "stream", "channel", "topic")
# These report that topics were moved or resolved, and greet newcomers. The third system bot passes on people's mail.
_NOTIFIERS = {"notification-bot": "Notification Bot", "welcome-bot": "Welcome Bot"}
_SYSTEM_BOTS = re.compile(rb'"zerver_userprofile_crossrealm"\s*:\s*(\[[^\]]*\])')
# "Quote and reply" begins with a silent mention, and a link to the message.
_REPLY = re.compile(r'(?:@_\*\*[^*\n]++\*\* \[|user-mention silent"[^<]{0,300}</span> <a ).{0,600}?/near/(\d+)')


def _recognizes(record: dict) -> bool:
    keys = record.keys()
    is_exported = {"sender", "recipient", "subject", "content"} <= keys and bool(keys & {"date_sent", "pub_date"})
    return is_exported or {"sender_full_name", "timestamp", "content"} <= keys


def _mentioned(content: str) -> list[Person]:
    if 'class="user-mention' in content or content.startswith("<"):
        found = _RENDERED.findall(without_quotations(content, _QUOTE))
        return [(user_id or None, html.unescape(name)) for user_id, name in found if name not in _EVERYONE]
    written = _WRITTEN.findall(without_code(content))
    return [(user_id or None, name or None) for name, user_id in written if name not in _EVERYONE]


def _channel_and_topic(message: dict, path: str) -> tuple[Any, str | None]:
    """A direct message has no topic. An export gives only its receiver, which does not tell the chat."""
    if people := objects(message.get("display_recipient")):
        return ", ".join(sorted(str(name_with_id(one.get("full_name"), one.get("id"))) for one in people)), None
    if not message.keys() & {"subject", "sender_id"}:  # zulip-archive has a folder a channel, and a file a topic
        return name_of(folder_of(path)), stem_of(path)
    topic = text_at(message, "subject")
    is_in_a_channel = message.get("is_channel_message", bool(topic))
    channel = text_at(message, "display_recipient") or message.get("stream_id")
    return channel or (message.get("recipient") if is_in_a_channel else None), topic


def _read(message: dict, context: Context) -> list[Post | Unused]:
    user_id, name = message.get("sender_id", message.get("sender")), message.get("sender_full_name")
    if name in _NOTIFIERS.values() or (user_id, None) in context.listed:
        return [IGNORE]
    content = text_at(message, "rendered_content") or text_at(message, "content")
    mentions = _mentioned(content)
    if user_id is None:
        user_id, name, mentions = name, None, [(other, None) for _, other in mentions]
    mentions += [(other.get("id"), other.get("full_name")) for other in objects(message.get("display_recipient"))]
    reply = _REPLY.search(content, 0, 2000)
    channel, topic = _channel_and_topic(message, context.path)
    post = Post(
        user_id=user_id,
        handle=name,
        timestamp=message.get("timestamp") or message.get("date_sent") or message.get("pub_date"),
        mentions=mentions,
        post_id=message.get("id"),
        parent_id=reply and reply[1],
        thread_id=f"{channel}/{topic}" if channel and topic else None,
        community=channel,
    )
    return [post]


def _notifiers(content: bytes) -> dict[str, tuple[Person, ...]]:
    """An export's messages have only their senders' ids. The list is searched for, since a large file is cut short."""
    bots = objects(decoded(found[1])) if (found := _SYSTEM_BOTS.search(content)) else []
    return {"": tuple((bot.get("id"), None) for bot in bots if text_at(bot, "email").partition("@")[0] in _NOTIFIERS)}


def _profiles(user: dict) -> list[Post]:
    is_user = {"id", "full_name"} <= user.keys()
    return [Post(user["id"], handle=user["full_name"], time_zone=user.get("timezone") or None)] if is_user else []


FORMAT = Format(
    "zulip",
    _recognizes,
    _read,
    has_links=False,
    lists=(("messages",), ("zerver_message",)),
    side_files=(
        SideFiles(r"stream_index\.json", r"stream_index\.json"),
        SideFiles(
            r"messages-\d{6}\.json",
            r"(?:analytics|attachment|migration_status|user)\.json|(?:uploads|avatars|emoji|realm_icons)/.*",
        ),
    ),
    profiles=Profiles(r"realm\.json", _profiles, lists=(("zerver_userprofile",),)),
    roll=Roll("realm.json", _notifiers),
    has_flat_threads=True,
)
