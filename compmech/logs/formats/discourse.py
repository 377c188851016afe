"""Discourse's API: topics, pages of the latest posts, and single posts. Posts are numbered within their topic."""

import re

from compmech.logs.formats.base import (
    Context,
    Format,
    Post,
    SideFiles,
    at,
    handles_in,
    text_at,
    without_code,
    without_quotations,
)
from compmech.logs.rejects import IGNORE, Unused

SMALL_ACTION = 3  # the post_type of a notice, such as that a topic was closed
_QUOTE = re.compile(r"(\[quote\b|<blockquote\b|<code\b)|\[/quote\]|</blockquote>|</code>")


def _recognizes(record: dict) -> bool:
    return {"post_number", "topic_id", "created_at"} <= record.keys() and bool(record.keys() & {"username", "user_id"})


def _category_of_topic(context: Context) -> str | None:
    """A topic's own keys come after its posts. Posts that nothing wraps are not worth a second pass."""
    return context.finished.wrapper.value("category_id") if context.place else None


def _read(post: dict, context: Context) -> list[Post | Unused]:
    is_gone = "username" in post and post["username"] is None and post.get("user_id") is None
    if is_gone or post.get("post_type") == SMALL_ACTION:
        return [IGNORE]
    mentions = handles_in(without_quotations(without_code(text_at(post, "raw")) or text_at(post, "cooked"), _QUOTE))
    if replied_to := at(post, "reply_to_user", "username"):
        mentions.append((None, replied_to))
    own = Post(
        user_id=post.get("user_id"),
        handle=post.get("username"),
        timestamp=post.get("created_at"),
        post_id=post.get("post_number"),
        parent_id=post.get("reply_to_post_number"),
        scope=post.get("topic_id"),
        thread_id=post.get("topic_id"),
        community=post.get("category_id") or _category_of_topic(context),
        mentions=mentions,
    )
    return [own]


FORMAT = Format(
    "discourse",
    _recognizes,
    _read,
    lists=(("post_stream", "posts"), ("latest_posts",), ("posts",)),
    side_files=(SideFiles(r"rendered-topics/.*\.md", r"rendered-topics/.*"),),
    side_file_content=r'"(?:topic_list|category_list|directory_items|default_archetype|user_badges)"\s*:'
    r'|^\s*\{\s*"(?:about"\s*:\s*\{|errors"\s*:[^{}]*"error_type")',
    has_flat_threads=True,
)
