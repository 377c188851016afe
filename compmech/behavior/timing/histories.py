"""The rows of some authors, as pipeline/people.py makes them, in flat arrays: their posts and the mentions of them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.behavior.timing.timeline import Timelines, Window, is_seen, timelines_of
from compmech.compiled import kernel, kernel_step

# A post's evidence, which is what the log says of its parent: nothing, whom the post addresses, or what a link settles.
TIME_ALONE, TO_NOBODY, ADDRESSED, LINKED_ANSWER, LINKED_BURST, LINKED_OTHER = range(6)
_SHOWS_ADDRESSEES, _SHOWS_LINKS = 1, 2  # a post's `detail`
_NO_ORDER = 2**31
TIME_BITS = 40  # an author's number shifted by so many bits, plus a time, sorts by both at once

POST_DETAILS = pa.struct(
    {"time": pa.int64(), "order": pa.int32(), "key": pa.int64(), "post_id": pa.string(), "detail": pa.int8()}
    | {"has_parent": pa.bool_(), "parent": pa.int64(), "parent_author": pa.string()}
    | {"addressees": pa.list_(pa.string())}
)
MENTION_DETAILS = pa.struct({"time": pa.int64(), "order": pa.int32(), "key": pa.int64(), "sender": pa.string()})


class Events(NamedTuple):
    """[event], ascending by author and then in time."""

    bounds: np.ndarray  # author i has bounds[i]:bounds[i + 1]
    authors: np.ndarray
    seconds: np.ndarray  # since 1970, as the log has them
    moments: np.ndarray  # in minutes since 1970, with ties broken


class Histories(NamedTuple):
    """A contact is a pair of an author and someone whom they address, or who mentions them."""

    timelines: Timelines
    posts: Events  # those on the timeline
    mentions: Events  # also those off it, which may yet be answered on it
    evidence: np.ndarray  # [post]
    parents: np.ndarray  # [post]: the mention that a link shows it to answer, or -1
    is_reply: np.ndarray  # [post]
    # [post or contact, addressee], of the ADDRESSED posts. Where links are not usual the linked answers are here too,
    # since the mentions that they close are less likely to get another answer without a link.
    addressing: np.ndarray
    senders: np.ndarray  # [mention]: a contact, or -1
    contact_authors: np.ndarray  # [contact], ascending
    contact_names: pa.Array  # [contact]


def counts_of(events: Events) -> np.ndarray:
    """[author]"""
    return np.diff(events.bounds)


def timelines_for(rows: pa.Table, windows: Mapping[str, Window]) -> Timelines:
    zones = rows["time_zone"].combine_chunks().dictionary_encode()
    return timelines_of([windows[zone] for zone in zones.dictionary.to_pylist()], zones.indices.to_numpy())


def flattened(rows: pa.Table, name: str) -> tuple[np.ndarray, pa.Array]:
    """The row of each item in a column of lists, and the items. A column of details may be absent altogether."""
    if name not in rows.column_names:
        return np.zeros(0, np.int64), pa.array([], POST_DETAILS if name == "post_details" else MENTION_DETAILS)
    return _items(rows[name].combine_chunks())


def _items(lists: pa.Array) -> tuple[np.ndarray, pa.Array]:
    return np.repeat(np.arange(len(lists)), _numbers(pc.list_value_length(lists), 0)), lists.flatten()


def _numbers(values: pa.Array, missing: int) -> np.ndarray:
    return values.cast(pa.int64()).fill_null(missing).to_numpy()


def _events(n_authors: int, authors: np.ndarray, seconds: np.ndarray) -> Events:
    return Events(np.searchsorted(authors, np.arange(n_authors + 1)), authors, seconds, np.zeros(len(seconds)))


def _seen_events(rows: pa.Table, name: str, timelines: Timelines) -> Events:
    authors, times = flattened(rows, name)
    seconds = _numbers(times, 0)
    kept = (seconds > 0) & (seconds // 60 < timelines.ends[authors])
    if name == "posts":
        kept &= is_seen(timelines, authors, seconds // 60)
    return _events(len(rows), authors[kept], seconds[kept])


def events_of(rows: pa.Table, timelines: Timelines) -> tuple[Events, Events]:
    """The posts and the mentions that `Histories` holds, as yet without their moments."""
    return _seen_events(rows, "posts", timelines), _seen_events(rows, "mentions", timelines)


def every_post(rows: pa.Table, timelines: Timelines) -> tuple[Events, pa.Array, np.ndarray]:
    """All posts, their ids, and whether each is on the timeline. Those that are make up `Histories.posts`."""
    authors, times = flattened(rows, "posts")
    posts = _events(len(rows), authors, _numbers(times, 0).clip(0))
    [post_ids] = _details_of(posts, rows, "post_details", "post_id")
    return posts, post_ids, (posts.seconds > 0) & is_seen(timelines, authors, posts.seconds // 60)


def active_minutes(events: Events) -> Events:
    """The distinct minutes with one of these events. The moment of each is its end."""
    minutes = events.seconds // 60
    is_first = np.diff(events.authors << TIME_BITS | minutes, prepend=-1) != 0
    distinct = _events(len(events.bounds) - 1, events.authors[is_first], 60 * minutes[is_first])
    return distinct._replace(moments=minutes[is_first] + 1.0)


def _details_of(events: Events, rows: pa.Table, name: str, *fields: str) -> list[pa.Array]:
    """Those fields of the column of details, each with a value for every event; null for an event that has none."""
    authors, details = flattened(rows, name)
    if not len(details):
        return [pa.nulls(len(events.seconds), details.type.field(field).type) for field in fields]
    stamps = authors << TIME_BITS | _numbers(details.field("time"), 0).clip(0, 2**TIME_BITS - 1)
    # Sorted by author and time, and within a second by the log's order and then by key.
    order = np.argsort(stamps)
    stamps, wanted = stamps[order], events.authors << TIME_BITS | events.seconds
    is_repeat = np.diff(stamps, prepend=-1, append=-1) == 0
    ties = np.flatnonzero(is_repeat[:-1] | is_repeat[1:])
    tied = order[ties]
    keys, orders = (_numbers(details.field(field), 0)[tied] for field in ("key", "order"))
    order[ties] = tied[np.lexsort((tied, keys, orders, stamps[ties]))]

    # The nth event of a second gets the nth details of that second.
    rank_in_tie = np.arange(len(wanted)) - np.searchsorted(wanted, wanted)
    at = np.minimum(np.searchsorted(stamps, wanted) + rank_in_tie, len(stamps))
    places = pa.array(np.append(order, 0)[at], mask=np.append(stamps, -1)[at] != wanted)
    return [pc.struct_field(details, field).take(places) for field in fields]


def _flags(values: pa.Array) -> np.ndarray:
    return values.fill_null(False).to_numpy(zero_copy_only=False)


def links_are_usual(rows: pa.Table, timelines: Timelines) -> bool:
    """Whether most posts that address someone, of those that could have a link, have one. In a chat they may not."""
    posts = _seen_events(rows, "posts", timelines)
    detail, addressees, has_parent = _details_of(posts, rows, "post_details", "detail", "addressees", "has_parent")
    could_link = (_numbers(detail, 0) == _SHOWS_LINKS) & (_numbers(pc.list_value_length(addressees), 0) > 0)
    return bool(2 * (could_link & _flags(has_parent)).sum() >= could_link.sum())


def histories_of(rows: pa.Table, timelines: Timelines, trust_links: bool) -> Histories:
    """With `trust_links`, a post that could have a link and has none is no answer."""
    posts, mentions = events_of(rows, timelines)
    fields = "order", "addressees", "has_parent", "parent", "parent_author", "detail"
    post_orders, addressed, has_parent, parent_keys, parent_authors, details = _details_of(
        posts, rows, "post_details", *fields
    )
    mention_orders, mention_keys, sender_names = _details_of(
        mentions, rows, "mention_details", "order", "key", "sender"
    )
    latest = np.zeros(len(posts.seconds), np.int64)
    _break_ties(posts, mentions, _numbers(post_orders, _NO_ORDER), _numbers(mention_orders, _NO_ORDER), latest)

    has_sender, (addressers, addressees) = _flags(sender_names.is_valid()), _items(addressed)
    names = pa.concat_arrays([addressees.cast(pa.string()), sender_names.drop_null().cast(pa.string())])
    owners = np.append(posts.authors[addressers], mentions.authors[has_sender])
    distinct = names.dictionary_encode(null_encoding="encode")
    ranks = _numbers(pc.rank(distinct.dictionary), 0)[distinct.indices.to_numpy()]
    _, examples, contacts = np.unique(owners << TIME_BITS | ranks, return_index=True, return_inverse=True)
    senders = np.full(len(has_sender), -1)
    senders[has_sender] = contacts[len(addressers) :]

    user_ids = rows["user_id"].combine_chunks().cast(pa.string())
    is_own = pc.equal(parent_authors.cast(pa.string()), user_ids.take(posts.authors))
    parents, detail = _answered_mentions(posts, parent_keys, mentions, mention_keys), _numbers(details, 0)
    rules = {  # the first that holds decides
        LINKED_ANSWER: parents >= 0,
        LINKED_BURST: _flags(is_own),
        TIME_ALONE: (detail < _SHOWS_ADDRESSEES)
        # If the latest mention is from a plain log, it has no sender and no key, so no mark could show an answer to it.
        | (~np.append(has_sender, True)[latest] & ~_flags(parent_keys.is_valid())),
        LINKED_OTHER: (detail == _SHOWS_LINKS) & (trust_links | _flags(has_parent)),
        ADDRESSED: np.bincount(addressers, minlength=len(detail)) > 0,
    }
    evidence = np.select(list(rules.values()), list(rules), TO_NOBODY)
    has_contacts = (evidence == ADDRESSED) | ((evidence == LINKED_ANSWER) & (not trust_links))
    return Histories(
        timelines=timelines,
        posts=posts,
        mentions=mentions,
        evidence=evidence,
        parents=parents,
        is_reply=_flags(pc.invert(is_own)),
        addressing=np.array([addressers, contacts[: len(addressers)]]).compress(has_contacts[addressers], axis=1),
        senders=senders,
        contact_authors=owners[examples],
        contact_names=names.take(examples),
    )


def _answered_mentions(posts: Events, parents: pa.Array, mentions: Events, keys: pa.Array) -> np.ndarray:
    """[post]: the mention of its author whose key is its parent's, or -1."""

    def with_author(events: Events, values: pa.Array) -> pa.Array:
        return pc.add(values.cast(pa.int64()), events.authors)  # keys are hashes, so two sums are as unlikely to meet

    found = _numbers(pc.index_in(with_author(posts, parents), with_author(mentions, keys), skip_nulls=True), -1)
    return np.where(np.append(mentions.authors, -1)[found] == posts.authors, found, -1)


@kernel_step
def _uniform(number: int) -> float:
    """A hash of the number between 0 and 1, so that every run breaks ties alike."""
    mixed = number * 6364136223846793005 + 1442695040888963407
    mixed = (mixed ^ (mixed >> 29)) * 6364136223846793005
    return (((mixed >> 33) & (2**30 - 1)) + 0.5) / 2**30


@kernel
def _break_ties(
    posts: Events, mentions: Events, post_orders: np.ndarray, mention_orders: np.ndarray, latest: np.ndarray
) -> None:
    """Fill in the moments, and each post's `latest` earlier mention (-1 for none).

    The events of one timestamp get uniform order statistics within its second, or within its minute where the times
    around it are whole minutes too. A mention of unknown order goes last, since it may be a reply to the post.
    """
    for author in range(len(posts.bounds) - 1):
        post, post_stop = posts.bounds[author], posts.bounds[author + 1]
        mention, mention_stop = mentions.bounds[author], mentions.bounds[author + 1]
        before, never = 0, 60 * 2**TIME_BITS
        while post < post_stop or mention < mention_stop:
            now = min(
                posts.seconds[post] if post < post_stop else never,
                mentions.seconds[mention] if mention < mention_stop else never,
            )
            post_end, mention_end, n_ordered = post, mention, 0
            while post_end < post_stop and posts.seconds[post_end] == now:
                post_end, n_ordered = post_end + 1, n_ordered + 1
            while mention_end < mention_stop and mentions.seconds[mention_end] == now:
                mention_end, n_ordered = mention_end + 1, n_ordered + (mention_orders[mention_end] != _NO_ORDER)
            after = min(
                posts.seconds[post_end] if post_end < post_stop else never,
                mentions.seconds[mention_end] if mention_end < mention_stop else never,
            )
            tick, left = 60 if before % 60 == now % 60 == after % 60 == 0 else 1, 1.0
            for n_left in range(n_ordered, 0, -1):
                left *= _uniform(now * 31 + n_left) ** (1 / n_left)
                moment = (now + tick * (1 - left)) / 60
                is_ordered = mention < mention_end and mention_orders[mention] != _NO_ORDER
                if post == post_end or (is_ordered and mention_orders[mention] < post_orders[post] != _NO_ORDER):
                    mentions.moments[mention], mention = moment, mention + 1
                else:
                    latest[post] = mention - 1 if mention > mentions.bounds[author] else -1
                    posts.moments[post], post = moment, post + 1
            for unordered in range(mention, mention_end):
                mentions.moments[unordered] = (now + tick) / 60
            mention, before = mention_end, now
