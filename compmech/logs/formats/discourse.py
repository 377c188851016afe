"""Discourse's API: topics, pages of the latest posts, and single posts. Posts are numbered within their topic.

- A post or whisper counts, but not a notice such as "closed". It mentions each @name outside quotes and code.
- Its parent is in `reply_to_post_number`, or else is the first post of its topic that it quotes.
- The thread is the topic, and the community the category.
- The API gives a long thread in parts. A file that says it holds only a part gets a warning.
"""

import re
from typing import Any

from compmech.logs.formats.base import (
    PART_OF_A_THREAD,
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
_QUOTED = re.compile(  # as it is written, and as it is rendered
    r'\[quote="[^"\n]{0,200}?, ?post:(\d+)(?:, ?topic:(\d+))?'
    r'|<aside(?=[^<>]{0,500} data-post="(\d+)")(?=[^<>]{0,500} data-topic="(\d+)")'
)


def _recognizes(record: dict) -> bool:
    return {"post_number", "topic_id", "created_at"} <= record.keys() and bool(record.keys() & {"username", "user_id"})


def _category_of_topic(context: Context) -> str | None:
    """A topic's own keys come after its posts. Posts that nothing wraps are not worth a second pass."""
    return context.finished.wrapper.value("category_id") if context.place else None


def _is_part_of_a_topic(context: Context) -> bool:
    """The API gives 20 posts at a time. `stream` has the ids of all that can be seen, though only some are kept."""
    if not context.place:
        return False
    topic = context.finished
    held, listed, count = topic.notes["posts"], len(topic.wrapper.get("stream", ())), topic.wrapper.text("posts_count")
    return held != listed and held < max(listed, int(count) if count.isdecimal() else 0)


def _quoted(text: str, post: dict) -> Any:
    """The first post of its own topic that it quotes. A reply to a topic's first post has no other sign."""
    for found in _QUOTED.finditer(text):
        number, topic = found[1] or found[3], found[2] or found[4]
        if topic in (None, str(post.get("topic_id"))) and number != str(post.get("post_number")):
            return number
    return None


def _read(post: dict, context: Context) -> list[Post | Unused]:
    context.notes["posts"] = context.notes.get("posts", 0) + 1
    is_gone = "username" in post and post["username"] is None and post.get("user_id") is None
    if is_gone or post.get("post_type") == SMALL_ACTION or post.get("action_code"):  # a whisper may have one
        return [IGNORE]
    text = without_code(text_at(post, "raw")) or text_at(post, "cooked")
    mentions = handles_in(without_quotations(text, _QUOTE))
    if replied_to := at(post, "reply_to_user", "username"):
        mentions.append((None, replied_to))
    own = Post(
        user_id=post.get("user_id"),
        handle=post.get("username"),
        timestamp=post.get("created_at"),
        post_id=post.get("post_number"),
        parent_id=post.get("reply_to_post_number") or _quoted(text, post),
        scope=post.get("topic_id"),
        thread_id=post.get("topic_id"),
        community=post.get("category_id") or _category_of_topic(context),
        mentions=mentions,
        warning=PART_OF_A_THREAD if _is_part_of_a_topic(context) else None,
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
    has_warnings=True,
)
