"""Whom each post replies to, in threads whose replies name only the thread. See "Flat threads" in docs/method.md."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from compmech.behavior.timing.log import NO_KEY

LINKS = ("key", "parent", "parent_author", "answerer")


class ThreadPost(NamedTuple):
    """Each number is a key, or NO_KEY."""

    key: int
    author: int
    has_parent: bool = False  # whether the log names one, be it only the thread's first post
    parent: int = NO_KEY
    parent_author: int = NO_KEY
    named: Collection[int] = ()  # its other addressees


def inferred_links(posts: pd.DataFrame) -> pd.DataFrame:
    """From posts with a `thread`, a `time`, an `order` and the fields of ThreadPost.

    Returns LINKS for those posts of which something is inferred: a new `parent`, or an `answerer`, who is taken to be
    addressed only because they wrote next.
    """
    ordered = posts.sort_values(["thread", "time", "order", "key"])
    rows = zip(ordered["thread"].tolist(), *(ordered[name].tolist() for name in ThreadPost._fields), strict=True)
    threads = ([ThreadPost(*row[1:]) for row in own] for _, own in groupby(rows, lambda row: row[0]))
    found = [link for thread in threads for link in _links_in(thread)]
    return pd.DataFrame(np.array(found, np.int64).reshape(-1, len(LINKS)), columns=LINKS)


def _links_in(thread: list[ThreadPost]) -> Iterator[tuple[int, int, int, int]]:
    if thread[0].has_parent:  # then the first post is not among these, and may not even be in the log
        thread = [ThreadPost(thread[0].parent, thread[0].parent_author), *thread]
    parents, answerers = _replied_to(thread)
    for post, parent, answerer in zip(thread[1:], parents[1:], answerers[1:], strict=True):
        is_new = parent is not None and parent.key not in (post.parent, NO_KEY)
        if is_new or answerer != NO_KEY:
            yield post.key, *(parent[:2] if parent and is_new else (NO_KEY, NO_KEY)), answerer


def _replied_to(thread: Sequence[ThreadPost]) -> tuple[list[ThreadPost | None], list[int]]:
    """Each post's parent, and its answerer."""
    first, places = thread[0], {post.key: place for place, post in enumerate(thread) if post.key != NO_KEY}
    parents: list[ThreadPost | None] = [None] * len(thread)
    answerers, latest = [NO_KEY] * len(thread), {first.author: 0}
    unanswered: defaultdict[int, dict[int, None]] = defaultdict(dict)  # by addressee: places, in their order
    for place, post in enumerate(thread[1:], 1):
        own, waiting, is_opener = latest.get(post.author), unanswered[post.author], post.author == first.author
        if _has_own_link(post, first):
            to = places.get(post.parent)
        elif named := [latest[name] for name in post.named if name in latest]:
            to = max(named)
        else:
            to = _by_order(place, own, waiting, is_opener)

        if to is not None:
            parents[place] = parent = thread[to]
            # Whoever comes back was most likely spoken to. Not so the opener, who comes back anyway.
            comes_back = own is not None and own < to and not is_opener
            if comes_back and to not in waiting and not (len(parent.named) or _has_own_link(parent, first)):
                answerers[to] = answerers[to] or post.author
            waiting.pop(to, None)
        for addressee in {*post.named, *(() if to is None else [thread[to].author])} - {post.author}:
            unanswered[addressee][place] = None
        latest[post.author] = place
    return parents, answerers


def _by_order(place: int, own: int | None, waiting: dict[int, None], is_opener: bool) -> int:
    """The place of the parent, from those of the author's `own` last post and of the posts `waiting` for them."""
    if own is None or own == place - 1:
        return next(reversed(waiting), own or 0)
    if is_opener and place - 1 not in waiting:  # the others have gone on among themselves
        return place - 1
    return min(takewhile(lambda other: other > own, reversed(waiting)), default=place - 1)


def _has_own_link(post: ThreadPost, first: ThreadPost) -> bool:
    """Whether the log says more than the thread, as where a post quotes another."""
    return post.has_parent and post.parent != first.key
