"""The archive that Twitter and X give a user. Its tweets do not name their author: account.js does.

- A post is a tweet or retweet. It mentions those in `user_mentions`, and has the parent that it replies to.
"""

import msgspec

from compmech.logs.formats.base import Context, Format, Post, Profiles, SideFiles, at
from compmech.logs.formats.twitter_v1 import Tweet, tweet_post

OWNER_FILE = "account.js"
TWEETS = r"(?:community[_-]|deleted[_-])?tweets?"  # the names of the files, and of the lists in them, that hold tweets
_USED = rf"(?:{TWEETS}(?:-part\d+)?|account|account-timezone)\.js"


def _read(record: dict, context: Context) -> list[Post]:
    tweet = record.get("tweet", record)  # before 2020, tweets were not wrapped
    post = tweet_post(msgspec.convert(tweet, Tweet), *context.owner)
    post.source = context.source(tweet)
    return [post]


def _profiles(record: dict) -> list[Post]:
    account = record.get("account") or record.get("accountTimezone")
    user_id = at(account, "accountId")
    return [Post(user_id, handle=at(account, "username"), time_zone=at(account, "timeZone"))] if user_id else []


FORMAT = Format(
    "twitter_archive",
    lambda record: len(record) == 1 and isinstance(record.get("tweet"), dict),
    _read,
    side_files=(SideFiles(r"data/(?:account|manifest)\.js", rf"assets/.*|data/.*/.*|data/(?!{_USED}).*\.js"),),
    profiles=Profiles(r"account(?:-timezone)?\.js", _profiles),
)
