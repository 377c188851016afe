"""The model's terms. Each is the fading trace of earlier posts or mentions, and the rate is their weighted sum.

A trace changes only at an event and fades exponentially in between, so its sum over any stretch has a closed form.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.clock import DAY, Profile, Timeline, locate
from compmech.compiled import kernel, kernel_part

STEADY, POST_LEVEL, MENTION_LEVEL, SELF, SOCIAL = range(5)
N_FAMILIES = 5
REAL, CLOCK, TODAY = range(3)  # a trace fades in real time or in clock time, or lasts until midnight
_POST, _MENTION, MENTION_WHILE_PRESENT = range(1, 4)  # the first two are also bits
_PRESENT_MINUTES = 30  # after a post, the sign that the user is there fades by e in this time


class Terms(NamedTuple):
    family: np.ndarray
    fade: np.ndarray  # the place of its way of fading in the last two
    raised_by: np.ndarray  # one of the three kinds of event, or 0
    reset_by: np.ndarray  # a sum of _POST and _MENTION
    pace: np.ndarray  # REAL, CLOCK or TODAY
    minutes: np.ndarray  # the time in which it fades by e; for TODAY, the head start


class Traces(NamedTuple):
    """For each unit of a term's weight, the posts expected in a minute or a stretch."""

    at_posts: np.ndarray  # [post, term]
    between: np.ndarray  # [post, term]: in the quiet minutes since the post before
    until_cut: np.ndarray  # [term]: in all minutes before the cut
    in_all: np.ndarray


def _terms(*rows: tuple[int, int, int, Sequence[tuple[int, float]]]) -> Terms:
    flat = [(family, fade, raised, reset) for family, raised, reset, fades in rows for fade in fades]
    fades = sorted({row[1] for row in flat})
    numbered = [(family, fades.index(fade), *rest) for family, fade, *rest in flat]
    pace, minutes = zip(*fades, strict=True)
    return Terms._make([*np.array(numbered).T.copy(), np.array(pace), np.array(minutes, float)])


_QUICK = [(REAL, minutes) for minutes in (1, 4, 16, 64)]
_TODAY = [(TODAY, 20), (TODAY, 500)]
_HOURS = [(CLOCK, 256)]
TERMS = _terms(
    (STEADY, 0, 0, [(CLOCK, 1e12)]),
    (POST_LEVEL, _POST, 0, [*_TODAY, (CLOCK, 1024), (CLOCK, 4096), (CLOCK, 16384), (CLOCK, 65536)]),
    (MENTION_LEVEL, _MENTION, 0, [*_TODAY, (CLOCK, 4096), (CLOCK, 16384)]),
    (SELF, _POST, 0, _QUICK + _HOURS),
    (SELF, _POST, _POST, _QUICK + _HOURS),
    (SOCIAL, _MENTION, 0, [*_QUICK, (REAL, 256), *_HOURS, (CLOCK, 1024)]),
    (SOCIAL, _MENTION, _POST + _MENTION, _QUICK + _HOURS),
    (SOCIAL, MENTION_WHILE_PRESENT, 0, _QUICK[:3]),
)


@kernel_part
def _merged(posts: np.ndarray, mentions: np.ndarray, cut: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """The minutes in which anything happens, with the cut and the end; and what happens in each."""
    minutes = np.zeros(len(posts) + len(mentions) + 2, np.int64)
    happens = np.zeros(len(minutes), np.int64)
    n = post = mention = 0
    while n == 0 or minutes[n - 1] < end:
        next_post = posts[post] if post < len(posts) else end + 1
        next_mention = mentions[mention] if mention < len(mentions) else end + 1
        minutes[n] = min(next_post, next_mention, cut if n == 0 or minutes[n - 1] < cut else end)
        happens[n] = _POST * (next_post == minutes[n]) + _MENTION * (next_mention == minutes[n])
        post, mention, n = post + (next_post == minutes[n]), mention + (next_mention == minutes[n]), n + 1
    return minutes[:n], happens[:n]


@kernel_part
def _of_today(begins: float, ends: float, head_start: float) -> float:
    """A post tells less about the day's level the more of the day has been seen, as in a gamma-Poisson model."""
    return math.log((head_start + ends) / (head_start + begins)) / math.log1p(DAY / head_start)


@kernel
def trace(
    posts: np.ndarray,
    mentions: np.ndarray,
    timeline: Timeline,
    profile: Profile,
    cut: int,
    scales: np.ndarray,
) -> Traces:
    """The events lie on the timeline, and each acts from the minute after its own. `scales` is by family."""
    terms, cut = TERMS, min(cut, timeline.ends[-1])
    minutes, happens = _merged(posts, mentions, cut, timeline.ends[-1])
    at = locate(minutes, timeline, profile)
    n_terms, n_fades = len(terms.family), len(terms.pace)
    at_posts, between = np.zeros((len(posts), n_terms), np.float32), np.zeros((len(posts), n_terms), np.float32)
    until_cut, in_all, quiet, height = np.zeros(n_terms), np.zeros(n_terms), np.zeros(n_terms), np.zeros(n_terms)
    # For each way of fading: the part spent before this minute and in it, and the part left at those two points.
    spent_before, spent_in = np.zeros(n_fades), np.zeros(n_fades)
    left_before, left_after = np.zeros(n_fades), np.zeros(n_fades)
    height[0] = terms.minutes[terms.fade[0]] / DAY  # so that the steady weight is in posts a day
    post, last_post, rises = 0, -np.inf, np.zeros(MENTION_WHILE_PRESENT + 1)
    for i in range(len(minutes)):
        last, lasts = i - 1, 1.0 * (i > 0 and happens[i - 1] > 0)  # the cut and the end take no time
        real_gap = at.seen[i] - (at.seen[last] + lasts if i else 0.0)
        clock_gap = max(0.0, at.clock[i] - (at.clock[last] + lasts * at.rate[last] if i else 0.0))
        real_span = 1.0 * (happens[i] > 0)
        for fade in range(n_fades):
            minutes_of = terms.minutes[fade]
            if terms.pace[fade] == TODAY:
                now, same_day = at.day_so_far[i], at.day[i] == at.day[last]
                began = at.day_so_far[last] + lasts * at.rate[last]
                spent_before[fade] = _of_today(began, max(began, now if same_day else at.day_total[last]), minutes_of)
                spent_in[fade] = _of_today(now, now + real_span * at.rate[i], minutes_of)
                left_before[fade], left_after[fade] = 1.0 * same_day, 1.0
            else:
                is_real = terms.pace[fade] == REAL
                spent_before[fade] = -math.expm1(-(real_gap if is_real else clock_gap) / minutes_of)
                spent_in[fade] = -math.expm1(-real_span * (1.0 if is_real else at.rate[i]) / minutes_of)
                left_before[fade], left_after[fade] = 1 - spent_before[fade], 1 - spent_in[fade]
        is_post, is_mention = happens[i] & _POST, happens[i] & _MENTION > 0
        last_post = at.seen[i] if is_post else last_post
        rises[_POST], rises[_MENTION] = is_post, is_mention
        rises[MENTION_WHILE_PRESENT] = math.exp((last_post - at.seen[i]) / _PRESENT_MINUTES) if is_mention else 0.0
        for term in range(n_terms):
            fade = terms.fade[term]
            before, standing = height[term] * spent_before[fade], height[term] * left_before[fade]
            now = standing * spent_in[fade]
            if minutes[i] <= cut:
                until_cut[term] = in_all[term] + before
            in_all[term] += before + now
            if is_post:
                at_posts[post, term], between[post, term], quiet[term] = now, quiet[term] + before, 0.0
            else:
                quiet[term] += before + now
            kept = standing * left_after[fade] * (happens[i] & terms.reset_by[term] == 0)
            height[term] = (kept if kept > 1e-20 else 0.0) + rises[terms.raised_by[term]] * scales[terms.family[term]]
        post += is_post
    return Traces(at_posts, between, until_cut, in_all)
