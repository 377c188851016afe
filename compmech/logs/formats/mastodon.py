"""Statuses from Mastodon's API. A boost is a post, and mentions nobody.

- A status mentions those in `mentions`, and has the parent that it replies to.
- Each server has its own ids, so two people can share one, without a warning. Study together only what you fetched from
  one server.
"""

from compmech.logs.formats.base import Context, Format, Post, at, objects, with_replied_to


def _read(status: dict, context: Context) -> list[Post]:
    mentions = [(user.get("id"), user.get("acct")) for user in objects(status.get("mentions"))]
    post = Post(
        user_id=at(status, "account", "id"),
        handle=at(status, "account", "acct"),
        timestamp=status.get("created_at"),
        post_id=status.get("id"),
        parent_id=status.get("in_reply_to_id") or None,
        mentions=with_replied_to(mentions, status.get("in_reply_to_account_id") or None),
    )
    return [post]


FORMAT = Format(
    "mastodon",
    lambda record: at(record, "account", "acct") is not None,
    _read,
    lists=(("ancestors",), ("status",), ("descendants",), ("statuses",)),
)
