"""The pages of X's own site (GraphQL), whole or tweet by tweet as Zeeschuimer and 4CAT save them.

- A post is a tweet or retweet. It mentions those in `user_mentions`, and has the parent that it replies to.
"""

from collections.abc import Iterator
from typing import Any

import msgspec

from compmech.logs.formats.base import Context, Format, Post, at, objects
from compmech.logs.formats.twitter_v1 import Tweet, tweet_post
from compmech.logs.rejects import IGNORE, Unused


def _tweets(record: dict) -> Iterator[dict]:
    """Each kind of page has its own nesting. Tweets within tweets are only quoted or retweeted."""
    waiting: list[Any] = [record]
    while waiting:
        value = waiting.pop()
        if at(value, "legacy", "full_text") is not None or at(value, "legacy", "user_id_str"):
            yield value
        elif isinstance(value, dict | list):
            waiting.extend(reversed(value.values() if isinstance(value, dict) else value))


def _recognizes(record: dict) -> bool:
    may_be = record.keys() & {"legacy", "__typename", "entryId"} or isinstance(record.get("data"), dict)
    return bool(may_be) and any(_tweets(record))


def _post(tweet: dict, context: Context) -> Post:
    user = at(tweet, "core", "user_results", "result") or at(tweet, "core", "user_result", "result")
    handle = at(user, "core", "screen_name") or at(user, "legacy", "screen_name") or at(tweet, "user", "screen_name")
    user_id = tweet["legacy"].get("user_id_str") or at(user, "rest_id")
    post = tweet_post(msgspec.convert(tweet["legacy"], Tweet), user_id, handle)
    post.post_id = tweet.get("rest_id", post.post_id)
    post.source = context.source(tweet)
    in_long_text = at(tweet, "note_tweet", "note_tweet_results", "result", "entity_set", "user_mentions")
    post.mentions = [*post.mentions, *((user.get("id_str"), user.get("screen_name")) for user in objects(in_long_text))]
    return post


def _read(record: dict, context: Context) -> list[Post | Unused]:
    is_page = record.keys() & {"data", "errors", "__typename", "entryId"}  # of cursors or withdrawn tweets alone
    return [_post(tweet, context) for tweet in _tweets(record)] or [IGNORE if is_page else Post()]


FORMAT = Format("x_graphql", _recognizes, _read)
