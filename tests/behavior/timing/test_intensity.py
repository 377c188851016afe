"""The timing model's kernels against its equations, written out naively."""

import numpy as np

from benchmarks.cascades import DAY, START, utc_window
from benchmarks.conversations import conversation
from benchmarks.rows import plain_rows, rows_of
from compmech.behavior.timing import models, terms
from compmech.behavior.timing.candidates import count_candidates
from compmech.behavior.timing.clock import Profile, local_minutes, own_clock
from compmech.behavior.timing.crowd import NO_CROWD, SLOT, crowd_of
from compmech.behavior.timing.design import FITTED, values_of
from compmech.behavior.timing.histories import histories_of, timelines_for
from compmech.behavior.timing.timeline import WEEK, Window, timeline_of

FIRST = START + 68 * DAY + 300  # midnight in New York, a day before the clocks change
MINUTES = np.arange(FIRST, FIRST + 3 * DAY)
FLAT = Profile(np.ones(24), np.ones(7), np.ones(60))


def naive_terms(at, posts, mentions, timeline, clock, scales):
    """[term, moment], and whether each moment is on the timeline."""
    stretch = np.searchsorted(timeline.starts, MINUTES, "right") - 1
    is_seen, local = timeline.ends[stretch] > MINUTES, MINUTES + timeline.offsets[stretch] + 3 * DAY
    week = np.repeat(np.diff(clock.weekly), 10) * np.tile(clock.in_cell[:, 1], WEEK // 60)
    minute, edges = (at - FIRST).astype(int), np.append(MINUTES, MINUTES[-1] + 1)
    rate, today = week[local[minute] % WEEK], np.cumsum(week.reshape(7, DAY), axis=1).ravel()[local[minute] % WEEK]
    today -= rate * (1 - at % 1)

    def since(events, pace):
        """[event, moment]"""
        totals = np.append(0, np.cumsum(is_seen * (week[local % WEEK] if pace == terms.CLOCK else 1)))
        return np.where(
            events[:, None] < at, np.interp(at, edges, totals) - np.interp(events, edges, totals)[:, None], np.inf
        )

    found, kinds = np.zeros((terms.N_TERMS, len(at))), {terms.POST: posts, terms.MENTION: mentions}
    found[terms.CONSTANT] = rate / DAY
    for trace, (term, way, raised_by, reset_by) in enumerate(zip(*terms.TRACES[:4], strict=True)):
        events, pace, lasts = kinds[raised_by], terms.TRACES.pace[way], terms.TRACES.minutes[way]
        resets = np.sort(np.concatenate([[0], *(kinds[kind] for kind in kinds if kind & reset_by)]))
        counts = (events[:, None] >= resets[np.searchsorted(resets, at) - 1]) & (events[:, None] < at)
        if pace >= terms.TODAY:
            counts &= local[(events - FIRST).astype(int), None] // DAY == local[minute] // DAY
            each = rate / (today + lasts * (scales.spacings[0] if pace == terms.TODAY_BY_EVENTS else 1))
        else:
            each = np.exp(-since(events, pace) / lasts) / lasts * (rate if pace == terms.CLOCK else 1)
        found[term] = scales.rises[0, trace] * (counts * each).sum(axis=0)
    gap, lags = since(posts, terms.REAL).min(axis=0), at - mentions[:, None]
    for i, (low, high) in enumerate(zip(terms.GAP_EDGES, terms.GAP_EDGES[1:], strict=False)):
        found[terms.FIRST_GAP + i] = ((low <= gap) & (gap < high)) / (high - low)
    for i, (low, high) in enumerate(zip(terms.LAG_EDGES, terms.LAG_EDGES[1:], strict=False)):
        awake = 1 + terms.BY_CLOCK[i] * (rate - 1)
        found[terms.FIRST_LAG + i] = (
            scales.per_mention[0] * awake * ((low <= lags) & (lags < high)).sum(0) / (high - low)
        )
    return found, is_seen[minute]


def test_the_terms_and_their_integrals_follow_the_equations():
    random, outage = np.random.default_rng(0), (60 * (FIRST + 2 * DAY - 60), 60 * (FIRST + 2 * DAY + 120))
    timeline = timeline_of("America/New_York", FIRST, FIRST + 3 * DAY, [outage])
    times = 60 * FIRST + np.cumsum(random.lognormal(6, 2, 70).clip(2, 30_000)).astype(int)
    times = times[(times < 60 * MINUTES[-1]) & ((times < outage[0]) | (times > outage[1]))]
    is_post = random.random(len(times)) < 0.5
    rows = plain_rows([(times[is_post], times[~is_post])])
    histories = histories_of(rows, timelines_for(rows, {"zone": Window(timeline, FIRST)}), True)
    profile = Profile(*(rates / rates.mean() for rates in (random.gamma(4, size=n) for n in (24, 7, 60))))
    slots, others = MINUTES[::SLOT] // SLOT, random.integers(1, 5, len(MINUTES) // SLOT)
    crowd = crowd_of(slots, others + 1 + np.isin(slots, times[is_post] // 600), range(FIRST, FIRST + 3 * DAY), [outage])
    design = models.describing(histories, profile, crowd, by_times=False).model.design

    posts, mentions = histories.posts.moments, histories.mentions.moments
    clock = own_clock(local_minutes(times[is_post], timeline, FIRST + 3 * DAY), profile, timeline)
    scales = models._scales(histories.posts, histories.mentions, histories.timelines, histories.timelines.ends)
    steps = [np.arange(FIRST, MINUTES[-1] + 1.1, 0.5), posts[:, None] + np.append(terms.GAP_EDGES, terms.PHASE_ENDS)]
    steps = np.unique(np.concatenate([*map(np.ravel, steps), (mentions[:, None] + terms.LAG_EDGES).ravel()]))
    steps = steps[steps <= MINUTES[-1] + 1]
    at = np.append(posts, (steps[1:] + steps[:-1]) / 2)
    naive, is_seen = naive_terms(at, posts, mentions, timeline, clock, scales)
    naive[terms.CROWD] = crowd.one_author * others[(at - FIRST).astype(int) // SLOT] / SLOT

    np.testing.assert_allclose(values_of(design, 0), naive[:, : len(posts)], rtol=0.002, atol=1e-9)
    since_post = at - np.append(-np.inf, posts)[np.searchsorted(posts, at)]
    phases = np.searchsorted(terms.PHASE_ENDS, since_post)
    np.testing.assert_array_equal(design.phases, phases[: len(posts)])
    widths = np.append(np.zeros(len(posts)), np.diff(steps)) * is_seen
    integrals = [naive @ (widths * (phases == phase)) for phase in range(terms.N_PHASES)]
    np.testing.assert_allclose(design.exposure[FITTED, 0], integrals, rtol=0.015, atol=1e-6)


def test_a_post_may_answer_the_mentions_by_its_addressee_and_closes_the_latest_open_one():
    rows = rows_of(conversation(6, posts=12, answer_rate=0.6), "addressees")
    histories = histories_of(rows, timelines_for(rows, {"zone": utc_window(84)}), True)
    _, candidates, model, _ = models.describing(histories, FLAT, NO_CROWD, by_times=False)
    model.design.values[:] = 1
    count_candidates(model.design, candidates, histories.posts)
    found = np.hstack([values_of(model.design, author)[terms.FIRST_LAG :] for author in range(len(rows))]).T

    weights, expected = np.ones(len(histories.senders)), np.zeros(found.shape)
    for post, contact in histories.addressing.T:
        lags = histories.posts.moments[post] - histories.mentions.moments
        heard = np.flatnonzero((histories.senders == contact) & (lags > 0))
        expected[post] = np.histogram(lags[heard], terms.LAG_EDGES, weights=weights[heard])[0]
        weights[heard[weights[heard] == 1][-1:]] = terms.CLOSED_WEIGHT
    assert 0.2 < np.mean(weights < 1) < 1
    np.testing.assert_allclose(found, expected, atol=1e-5)
