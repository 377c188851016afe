"""What the timing model reads: some authors, their posts and the mentions of them, as flat tables.

authors         author, time_zone, group        `author` is a key: a 64-bit hash, as are those of posts
posts           author, time                    the time is in epoch seconds
    order, key                                  the order is within that second
    detail                                      what its file can show: 0 for times, 1 for addressees, 2 for links;
                                                or 3, if its link is inferred from the order of its thread
    has_parent, parent, parent_author           whether it names a parent, and the keys if that is in the log
    thread, community                           their keys
mentions        author, time                    the author is the one who is mentioned
    order, key, sender, sender_id               of the post that makes the mention, as are its thread and community
    in_hindsight                                only its answer implies it; see flat_threads.py
addressings     author, key, addressee, place   whom a post addresses beside its parent's author, and in which order

The indented columns may be left out. All tables but `authors` also get a `row`, which is their author's place there.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

NO_KEY, NO_ORDER = 0, 2**31 - 1
TIME_BITS = 40  # an author's row shifted by so many bits, plus a time, sorts by both at once
UNKNOWN_OF_POSTS = {"order": NO_ORDER, "detail": 0, "has_parent": False}
UNKNOWN_OF_POSTS |= dict.fromkeys(("key", "parent", "parent_author", "thread", "community"), NO_KEY)
UNKNOWN_OF_MENTIONS = {"order": NO_ORDER, "key": NO_KEY, "sender": NO_KEY, "in_hindsight": False}
UNKNOWN_OF_MENTIONS |= dict.fromkeys(("thread", "community"), NO_KEY)
_NO_ADDRESSINGS = pd.DataFrame(np.zeros((0, 4), np.int64), columns=["author", "key", "addressee", "place"])
_POSTS_AT_ONCE, _POSTS_PER_AUTHOR = 30_000, 5  # an author takes the memory of so many posts


class Log(NamedTuple):
    """Posts and mentions ascend by row and then in time."""

    authors: pd.DataFrame
    posts: pd.DataFrame
    mentions: pd.DataFrame
    addressings: pd.DataFrame

    @classmethod
    def of(
        cls, authors: pd.DataFrame, posts: pd.DataFrame, mentions: pd.DataFrame, addressings: pd.DataFrame | None = None
    ) -> "Log":
        """From tables in any order. The events of anyone who is not among `authors` are dropped."""
        keys = pd.Index(authors["author"])
        return cls(
            authors.reset_index(drop=True),
            _sorted(posts, keys, "time"),
            _sorted(mentions, keys, "time"),
            _sorted(_NO_ADDRESSINGS if addressings is None else addressings, keys, "place"),
        )

    def bounds(self, events: pd.DataFrame) -> np.ndarray:
        """The author in row i has the events from `bounds[i]` up to `bounds[i + 1]`."""
        return np.searchsorted(events["row"].to_numpy(), np.arange(len(self.authors) + 1))

    def as_it_happened(self) -> "Log":
        """Without the mentions that are inferred in hindsight, which would give away the post that follows them."""
        return self._replace(mentions=subset(self.mentions, detail_of(self.mentions, "in_hindsight") == 0))

    def portions(self) -> Iterator["Log"]:
        """Runs of authors, each small enough to be studied at once."""
        starts = self.bounds(self.posts)[:-1] + _POSTS_PER_AUTHOR * np.arange(len(self.authors))
        firsts = np.flatnonzero(np.diff(starts // _POSTS_AT_ONCE, prepend=-1))
        for first, stop in pairwise([*firsts, len(self.authors)]):
            parts = [subset(events, slice(*events["row"].searchsorted([first, stop]))) for events in self[1:]]
            for part in parts:
                part["row"] = part["row"] - first
            yield Log(self.authors.iloc[first:stop].reset_index(drop=True), *parts)


def subset(events: pd.DataFrame, chosen: np.ndarray | slice, columns: Iterable[str] = ()) -> pd.DataFrame:
    """By a mask, places or a slice. One author may have millions, and pandas would copy them more often."""
    if isinstance(chosen, np.ndarray) and chosen.dtype == bool and chosen.all():
        chosen = slice(None)
    return pd.DataFrame({name: events[name].to_numpy()[chosen] for name in columns or events}, copy=False)


def detail_of(events: pd.DataFrame, name: str) -> np.ndarray:
    """A column that may have been left out."""
    if name in events:
        return np.array(events[name], np.int64)
    return np.full(len(events), (UNKNOWN_OF_POSTS | UNKNOWN_OF_MENTIONS)[name], np.int64)


def _sorted(events: pd.DataFrame, authors: pd.Index, by: str) -> pd.DataFrame:
    """Ties go by the log's order, and then by key."""
    rows = authors.get_indexer(events["author"].to_numpy())
    stamps = (rows << TIME_BITS) + events[by].to_numpy().clip(-(2**37), 2**39)
    places = np.flatnonzero(rows >= 0)
    places = places[np.argsort(stamps[places])]
    if "order" in events:
        is_repeat = np.diff(stamps[places], prepend=np.iinfo(np.int64).max, append=np.iinfo(np.int64).max) == 0
        tied = places[ties := np.flatnonzero(is_repeat[:-1] | is_repeat[1:])]
        places[ties] = tied[
            np.lexsort((detail_of(events, "key")[tied], detail_of(events, "order")[tied], stamps[tied]))
        ]
    ordered = subset(events, places)
    ordered["row"] = rows[places]
    return ordered
