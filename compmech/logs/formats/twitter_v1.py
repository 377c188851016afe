"""Twitter's API v1.1. A tweet that is only quoted or retweeted within another is no post.

- A post is a tweet or retweet. It mentions those in `user_mentions`, and has the parent that it replies to.

These logs are the largest, so their records are decoded into typed structures that leave most keys out.
"""

from typing import Any

import msgspec

from compmech.logs.formats.base import Context, Format, Post, handles_in, with_replied_to
from compmech.logs.rejects import IGNORE, Unused

_NOTICES = ("delete", "limit", "scrub_geo", "status_withheld", "user_withheld", "disconnect", "warning", "friends")


class _User(msgspec.Struct, gc=False):
    id_str: Any = None
    id: Any = None  # many tools round this one
    screen_name: Any = None
    time_zone: Any = None


class _Entities(msgspec.Struct, gc=False):
    user_mentions: list[_User] | _User | None = None  # R writes an empty list as {}


class _Extended(msgspec.Struct, gc=False):
    entities: _Entities | None = None


class Tweet(msgspec.Struct, gc=False):
    id_str: Any = None
    id: Any = None
    created_at: Any = None
    text: Any = None
    full_text: Any = None
    user: _User | None = None
    entities: _Entities | list | None = None
    extended_tweet: _Extended | list | None = None
    in_reply_to_status_id_str: Any = None
    in_reply_to_status_id: Any = None
    in_reply_to_user_id_str: Any = None
    in_reply_to_screen_name: Any = None
    conversation_id_str: Any = None  # only on X's own pages


_Record = msgspec.defstruct("_Record", [(notice, Any, None) for notice in _NOTICES], bases=(Tweet,), gc=False)


def tweet_post(tweet: Tweet, user_id: Any, handle: Any, time_zone: Any = None) -> Post:
    """Archives and X's own pages hold tweets in this form too."""
    entities = getattr(tweet.extended_tweet, "entities", None) or tweet.entities
    listed = getattr(entities, "user_mentions", None)
    if listed is None:  # tweets from before 2010 have no entities
        mentions = handles_in(tweet.full_text or tweet.text)
    else:
        users = listed if isinstance(listed, list) else [listed]
        mentions = [(user.id_str or user.id, user.screen_name) for user in users] if users else []
    if tweet.in_reply_to_user_id_str:
        mentions = with_replied_to(mentions, tweet.in_reply_to_user_id_str, tweet.in_reply_to_screen_name)
    parent = tweet.in_reply_to_status_id_str or tweet.in_reply_to_status_id or None
    own_id, thread = tweet.id_str or tweet.id, tweet.conversation_id_str
    return Post(user_id, tweet.created_at, mentions or (), handle, own_id, time_zone, parent, thread_id=thread)


def _recognizes(record: dict) -> bool:
    if isinstance(record.get("user"), dict) and "created_at" in record:
        return bool(record.keys() & {"id_str", "entities", "in_reply_to_status_id"})
    return len(record) == 1 and next(iter(record)) in _NOTICES


def _read(record: Tweet, context: Context) -> list[Post | Unused]:
    if (user := record.user) is None:
        return [IGNORE if any(getattr(record, notice) is not None for notice in _NOTICES) else Post()]
    return [tweet_post(record, user.id_str or user.id, user.screen_name, user.time_zone or None)]


FORMAT = Format("twitter_v1", _recognizes, _read, lists=(("statuses",),), shape=_Record)
