"""A log as the kernels need it: the posts that could be seen, the mentions before them, and what links the two."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from compmech.behavior.timing.log import NO_KEY, NO_ORDER, TIME_BITS, Log, detail_of, subset
from compmech.behavior.timing.timeline import Timelines, Window, is_seen, timelines_of
from compmech.compiled import kernel, kernel_step

# A post's evidence, which is what the log says of its parent: nothing, whom the post addresses, or what a link settles.
TIME_ALONE, TO_NOBODY, ADDRESSED, LINKED_ANSWER, LINKED_BURST, LINKED_OTHER = range(6)
_SHOWS_ADDRESSEES, _SHOWS_LINKS, _HAS_INFERRED_LINK = 1, 2, 3  # a post's `detail`
_ALL = slice(None)


class Events(NamedTuple):
    """[event], ascending by author and then in time."""

    bounds: np.ndarray  # author i has bounds[i]:bounds[i + 1]
    authors: np.ndarray
    seconds: np.ndarray  # since 1970, as the log has them
    moments: np.ndarray  # in minutes since 1970, with ties broken


class EventHistories(NamedTuple):
    """A contact is a pair of an author and someone whom they address, or who mentions them."""

    timelines: Timelines
    posts: Events  # those on the timeline
    mentions: Events  # also those off it, which may yet be answered on it
    evidence: np.ndarray  # [post]
    parents: np.ndarray  # [post]: the mention that a link shows it to answer, or -1
    is_reply: np.ndarray  # [post]
    is_inferred: np.ndarray  # [post]: its parent comes from the order of its thread
    in_hindsight: np.ndarray  # [mention]: only its answer implies it, so no forecast may use it
    # [post or contact, addressee], of the ADDRESSED posts. Where links are not usual the linked answers are here too,
    # since the mentions that they close are less likely to get another answer without a link.
    addressing: np.ndarray
    senders: np.ndarray  # [mention]: a contact, or -1
    contact_authors: np.ndarray  # [contact], ascending
    log: Log  # the rows of these posts and mentions


def counts_of(events: Events) -> np.ndarray:
    """[author]"""
    return np.diff(events.bounds)


def timelines_for(log: Log, windows: Mapping[str, Window]) -> Timelines:
    places, zones = pd.factorize(log.authors["time_zone"])
    return timelines_of([windows[zone] for zone in zones], places)


def is_on_timeline(posts: pd.DataFrame, timelines: Timelines) -> np.ndarray:
    seconds = posts["time"].to_numpy()
    minutes, authors = seconds // 60, posts["row"].to_numpy()
    return np.asarray((seconds > 0) & (minutes < timelines.ends[authors]) & is_seen(timelines, authors, minutes))


def seen_part(log: Log, timelines: Timelines) -> Log:
    """The posts and the mentions that `EventHistories` holds."""
    seconds, ends = log.mentions["time"].to_numpy(), timelines.ends[log.mentions["row"].to_numpy()]
    mentions = subset(log.mentions, (seconds > 0) & (seconds // 60 < ends))
    return log._replace(posts=subset(log.posts, is_on_timeline(log.posts, timelines)), mentions=mentions)


def as_events(log: Log) -> tuple[Events, Events]:
    """Its posts and its mentions, as yet without their moments."""
    posts, mentions = ((np.array(part["row"]), np.array(part["time"])) for part in (log.posts, log.mentions))
    return _events(len(log.authors), *posts), _events(len(log.authors), *mentions)


def _events(n_authors: int, authors: np.ndarray, seconds: np.ndarray) -> Events:
    return Events(np.searchsorted(authors, np.arange(n_authors + 1)), authors, seconds, np.zeros(len(seconds)))


def active_minutes(events: Events, chosen: np.ndarray | slice = _ALL) -> Events:
    """The distinct minutes with one of these events. The moment of each is its end."""
    authors, minutes = events.authors[chosen], events.seconds[chosen] // 60
    is_first = np.diff(authors << TIME_BITS | minutes, prepend=-1) != 0
    distinct = _events(len(events.bounds) - 1, authors[is_first], 60 * minutes[is_first])
    return distinct._replace(moments=minutes[is_first] + 1.0)


def links_are_usual(log: Log, timelines: Timelines) -> bool:
    """Whether most posts that address someone, of those that could have a link, have one. In a chat they may not."""
    seen = seen_part(log, timelines)
    addressers = np.unique(_addressings(seen)[0])
    could_link = addressers[detail_of(seen.posts, "detail")[addressers] >= _SHOWS_LINKS]
    return bool(2 * detail_of(seen.posts, "has_parent")[could_link].sum() >= len(could_link))


def histories_of(log: Log, timelines: Timelines, trust_links: bool) -> EventHistories:
    """With `trust_links`, a post that could have a link and has none is no answer."""
    seen = seen_part(log, timelines)
    posts, mentions = as_events(seen)
    latest = np.zeros(len(posts.seconds), np.int64)
    _break_ties(posts, mentions, detail_of(seen.posts, "order"), detail_of(seen.mentions, "order"), latest)

    (addressers, addressees), sender_keys = _addressings(seen), detail_of(seen.mentions, "sender")
    has_sender = sender_keys != NO_KEY
    owners = np.append(posts.authors[addressers], mentions.authors[has_sender])
    _, others = np.unique(np.append(addressees, sender_keys[has_sender]), return_inverse=True)
    pairs, contacts = np.unique(owners << TIME_BITS | others, return_inverse=True)
    senders = np.full(len(has_sender), -1)
    senders[has_sender] = contacts[len(addressers) :]

    detail, has_parent, parent_keys = (detail_of(seen.posts, name) for name in ("detail", "has_parent", "parent"))
    is_reply = _is_reply(seen.posts)
    parents = _answered_mentions(posts, parent_keys, mentions, detail_of(seen.mentions, "key"))
    rules = {  # the first that holds decides
        LINKED_ANSWER: parents >= 0,
        LINKED_BURST: (parent_keys != NO_KEY) & ~is_reply,
        TIME_ALONE: (detail < _SHOWS_ADDRESSEES)
        # If the latest mention is from a plain log, it has no sender and no key, so no mark could show an answer to it.
        | (~np.append(has_sender, True)[latest] & (parent_keys == NO_KEY)),
        LINKED_OTHER: (detail >= _SHOWS_LINKS) & (trust_links | (has_parent > 0)),
        ADDRESSED: np.bincount(addressers, minlength=len(detail)) > 0,
    }
    evidence = np.select(list(rules.values()), list(rules), TO_NOBODY)
    has_contacts = (evidence == ADDRESSED) | ((evidence == LINKED_ANSWER) & (not trust_links))
    return EventHistories(
        timelines=timelines,
        posts=posts,
        mentions=mentions,
        evidence=evidence,
        parents=parents,
        is_reply=is_reply,
        is_inferred=(detail == _HAS_INFERRED_LINK) & (evidence != TIME_ALONE),
        in_hindsight=detail_of(seen.mentions, "in_hindsight") > 0,
        addressing=np.array([addressers, contacts[: len(addressers)]]).compress(has_contacts[addressers], axis=1),
        senders=senders,
        contact_authors=pairs >> TIME_BITS,
        log=seen,
    )


def _is_reply(posts: pd.DataFrame) -> np.ndarray:
    """[post]: whether its parent is someone else's."""
    parent_authors = detail_of(posts, "parent_author")
    return np.asarray((parent_authors != NO_KEY) & (parent_authors != posts["author"].to_numpy()))


def _addressings(log: Log) -> tuple[np.ndarray, np.ndarray]:
    """Posts, ascending, and the key of someone whom each addresses."""
    named = _places(log.addressings["key"].to_numpy(), detail_of(log.posts, "key"))
    replies = np.flatnonzero(_is_reply(log.posts))
    posts = np.append(named[named >= 0], replies)
    addressees = np.append(
        log.addressings["addressee"].to_numpy()[named >= 0], detail_of(log.posts, "parent_author")[replies]
    )
    order = np.argsort(posts, kind="stable")
    return posts[order], addressees[order]


def _answered_mentions(posts: Events, parents: np.ndarray, mentions: Events, keys: np.ndarray) -> np.ndarray:
    """[post]: the mention of its author whose key is its parent's, or -1."""
    found, linked = np.full(len(parents), -1), np.flatnonzero(parents != NO_KEY)
    if len(linked):  # keys are hashes, so two of these sums are as unlikely to meet
        found[linked] = _places(parents[linked] + posts.authors[linked], keys + mentions.authors)
    return np.where(np.append(mentions.authors, -1)[found] == posts.authors, found, -1)


def _places(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Where each is first found, or -1."""
    return np.asarray(pc.index_in(wanted, pa.array(among)).fill_null(-1), np.int64)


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
                mention_end, n_ordered = mention_end + 1, n_ordered + (mention_orders[mention_end] != NO_ORDER)
            after = min(
                posts.seconds[post_end] if post_end < post_stop else never,
                mentions.seconds[mention_end] if mention_end < mention_stop else never,
            )
            tick, left = 60 if before % 60 == now % 60 == after % 60 == 0 else 1, 1.0
            for n_left in range(n_ordered, 0, -1):
                left *= _uniform(now * 31 + n_left) ** (1 / n_left)
                moment = (now + tick * (1 - left)) / 60
                is_ordered = mention < mention_end and mention_orders[mention] != NO_ORDER
                if post == post_end or (is_ordered and mention_orders[mention] < post_orders[post] != NO_ORDER):
                    mentions.moments[mention], mention = moment, mention + 1
                else:
                    latest[post] = mention - 1 if mention > mentions.bounds[author] else -1
                    posts.moments[post], post = moment, post + 1
            for unordered in range(mention, mention_end):
                mentions.moments[unordered] = (now + tick) / 60
            mention, before = mention_end, now
