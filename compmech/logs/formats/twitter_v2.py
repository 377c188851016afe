"""Twitter's API v2, as twarc2 and academictwitteR save it. A tweet in `includes` is no post.

- A tweet mentions those in `entities.mentions`, and has the parent that it replies to.
- academictwitteR's `users_*.json` supply handles.
"""

from compmech.logs.formats.base import (
    Context,
    Format,
    Post,
    Profiles,
    SideFiles,
    at,
    handles_in,
    objects,
    with_replied_to,
)
from compmech.logs.rejects import IGNORE, Unused


def _recognizes(record: dict) -> bool:
    """A plain table may have the same few keys, but it lacks the API's other keys or has some of its own."""
    tweet = next(iter(objects(record.get("data", record))), {})
    if not {"id", "author_id", "text"} <= tweet.keys():
        return at(record, "meta", "result_count") is not None
    is_marked = record.keys() & {"data", "entities", "__twarc", "edit_history_tweet_ids", "author"}
    has_own_keys = tweet.keys() & {"mentions", "timestamp", "date", "username"} or isinstance(tweet.get("author"), str)
    return bool(is_marked and not has_own_keys)


def _post(tweet: dict, handles: dict, context: Context) -> Post:
    entities = at(tweet, "note_tweet", "entities", "mentions") or at(tweet, "entities", "mentions")
    if tweet.get("entities") is None and not entities:
        mentions = handles_in(tweet.get("text"))
    else:
        mentions = [(user.get("id"), user.get("username")) for user in objects(entities)]
    replied_to = tweet.get("in_reply_to_user_id") or None
    name = at(tweet, "in_reply_to_user", "username") or handles.get(replied_to)
    if name or all(user_id for user_id, _ in mentions):  # otherwise they may be among the mentions, by name alone
        mentions = with_replied_to(mentions, replied_to, name)
    author = tweet.get("author_id")
    handle = at(tweet, "author", "username") or handles.get(author)
    parents = (one.get("id") for one in objects(tweet.get("referenced_tweets")) if one.get("type") == "replied_to")
    return Post(
        user_id=author,
        handle=handle,
        timestamp=tweet.get("created_at"),
        mentions=mentions,
        post_id=tweet.get("id"),
        parent_id=next(parents, None),
        thread_id=tweet.get("conversation_id"),
        source=context.source(tweet),
    )


def _read(record: dict, context: Context) -> list[Post | Unused]:
    """`data` is a page of tweets or a stream's one; a flattened record is itself the tweet."""
    tweets = objects(record.get("data"))
    if not tweets and "id" not in record and record.keys() & {"meta", "errors"}:
        return [IGNORE]
    handles = {user.get("id"): user.get("username") for user in objects(at(record, "includes", "users"))}
    return [_post(tweet, handles, context) for tweet in tweets or [record]]


def _profiles(includes: dict) -> list[Post]:
    users = objects(includes.get("users"))
    return [Post(user["id"], handle=user["username"]) for user in users if {"id", "username"} <= user.keys()]


FORMAT = Format(
    "twitter_v2",
    _recognizes,
    _read,
    side_files=(SideFiles(r"data_\d*\.json", r"query|errors_\d*\.json|users_\.json"),),
    profiles=Profiles(r"users_\d+\.json", _profiles),
)
