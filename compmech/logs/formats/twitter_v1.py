"""Twitter's API v1.1. A tweet that is only quoted or retweeted within another is no post."""

from collections.abc import Iterable
from typing import Any, TypedDict

from compmech.logs.cells import IGNORE, Unused
from compmech.logs.formats.base import Context, Format, Post, at, named_in, objects, with_answered
from compmech.logs.layout import Person

_NOTICES = ("delete", "limit", "scrub_geo", "status_withheld", "user_withheld", "disconnect", "warning", "friends")


def _keys(name: str, plain: Iterable[str], **nested: Any) -> Any:
    return TypedDict(name, dict.fromkeys(plain, Any) | nested, total=False)  # type: ignore[operator]


_User = _keys("User", ("id", "id_str", "screen_name", "time_zone"))
_Entities = _keys("Entities", (), user_mentions=list[_User])  # type: ignore[valid-type]
_REPLY = ("in_reply_to_user_id_str", "in_reply_to_screen_name")
_Tweet = _keys(
    "Tweet",
    ("id", "id_str", "created_at", "text", "full_text", *_REPLY, *_NOTICES),
    user=_User,
    entities=_Entities,
    extended_tweet=_keys("Extended", (), entities=_Entities),
)


def _id(thing: dict) -> Any:
    return thing.get("id_str") or thing.get("id")  # many tools round the number


def tweet_post(tweet: dict, author: Person, time_zone: Any = None) -> Post:
    """Archives and X's own pages hold tweets in this form too."""
    listed = at(tweet["extended_tweet"], "entities", "user_mentions") if "extended_tweet" in tweet else None
    if listed is None:
        listed = at(tweet, "entities", "user_mentions")
    if listed is None:  # tweets from before 2010 have no entities
        mentions = named_in(tweet.get("full_text") or tweet.get("text"))
    else:
        mentions = [(_id(user), user.get("screen_name")) for user in objects(listed)] if listed else []
    if answered := tweet.get("in_reply_to_user_id_str"):
        mentions = with_answered(mentions, answered, tweet.get("in_reply_to_screen_name"))
    return Post(author[0], tweet.get("created_at"), mentions, author[1], _id(tweet), time_zone)


def _recognizes(record: dict) -> bool:
    if isinstance(record.get("user"), dict) and "created_at" in record:
        return bool(record.keys() & {"id_str", "entities", "in_reply_to_status_id"})
    return len(record) == 1 and next(iter(record)) in _NOTICES


def _read(record: dict, context: Context) -> list[Post | Unused]:
    user = record.get("user") or {}
    if not user and record.keys() & _NOTICES:
        return [IGNORE]
    return [tweet_post(record, (_id(user), user.get("screen_name")), user.get("time_zone") or None)]


FORMAT = Format("twitter_v1", _recognizes, _read, lists=(("statuses",),), shape=_Tweet)
