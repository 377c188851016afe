"""The authors of the pooling sample, and placebos made from them."""

from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.clock import DAY, Profile, Timeline, local_minutes, own_profile

SAMPLE_USERS, SAMPLE_POSTS, SAMPLE_MENTIONS = 600, 200, 2000  # the last two are of each user
_BLUR = 10  # minutes; so that two mentions which borrow one time stay two


class Member(NamedTuple):
    """An author of the sample, who stands for `weight` authors."""

    posts: np.ndarray  # ascending UTC minutes; of many, the first SAMPLE_POSTS in the calendar will do
    mentions: np.ndarray
    timeline: Timeline
    until: int  # the minute from which nothing may be used
    weight: float


def shortened(member: Member) -> Member:
    """Cut off at the last post or mention that the sample may hold. The likelihood is right for any such stop."""
    until = member.until
    for minutes, most in ((member.posts, SAMPLE_POSTS), (member.mentions, SAMPLE_MENTIONS)):
        if len(minutes) >= most:
            until = min(until, int(minutes[most - 1]) + 1)
    posts, mentions = (np.asarray(minutes[minutes < until], np.int64) for minutes in member[:2])
    return member._replace(posts=local_minutes(posts, member.timeline)[0], mentions=mentions, until=until)


def with_posts_shuffled(member: Member, cohort: Profile, random: np.random.Generator) -> Member:
    """Each post keeps its day, and gets a time of day drawn from the member's clock."""
    minutes, local = local_minutes(member.posts, member.timeline)
    hours = own_profile(local, cohort).hours
    drawn = np.interp(random.random(len(minutes)) * 24, np.append(0, np.cumsum(hours)), np.arange(25) * 60)
    return member._replace(posts=np.unique(minutes - local % DAY + drawn.astype(np.int64)))


def with_mentions_shuffled(member: Member, random: np.random.Generator) -> Member:
    """Each mention keeps its day, and borrows a time from another day with about as many, of the same weekday if there
    is one. So even a weekly appointment is kept."""
    minutes, local = local_minutes(member.mentions, member.timeline)
    days, times = np.divmod(local, DAY)
    dates, firsts, day_of, counts = np.unique(days, return_index=True, return_inverse=True, return_counts=True)
    itself, side = np.arange(len(dates)), random.integers(2, size=len(dates))
    of_any, of_weekday = (_neighbours(kinds, counts)[side, itself] for kinds in (np.zeros_like(dates), dates % 7))
    lender = np.where(of_weekday == itself, of_any, of_weekday)

    rank, lent = np.arange(len(days)) - firsts[day_of], counts[lender][day_of]
    borrowed = times[firsts[lender][day_of] + (rank + random.integers(counts[lender])[day_of]) % lent]
    borrowed += (rank >= lent) * random.integers(-_BLUR, _BLUR + 1, len(days))
    borrowed = np.where((lender == itself)[day_of], random.integers(DAY, size=len(days)), borrowed)
    return member._replace(mentions=np.unique(minutes - times + borrowed))


def _neighbours(kinds: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """[2, day]: the days of its kind next below and above in count. A day with one has it twice; with none, itself."""
    order = np.lexsort((counts, kinds))
    is_pair = np.diff(kinds[order]) == 0
    has_below, has_above, rank = np.append(False, is_pair), np.append(is_pair, False), np.arange(len(order))
    found = np.empty((2, len(order)), np.int64)
    if len(order):
        found[:, order] = (
            order[rank - np.where(has_below, 1, -1 * has_above)],
            order[rank + np.where(has_above, 1, -1 * has_below)],
        )
    return found


def backward(member: Member) -> Member:
    """With time running the other way."""
    starts, ends, offsets = (edges[member.timeline.starts < member.until][::-1] for edges in member.timeline)
    timeline = Timeline(-np.minimum(ends, member.until), -starts, -offsets)
    return Member(-1 - member.posts[::-1], -1 - member.mentions[::-1], timeline, int(timeline.ends[-1]), member.weight)
