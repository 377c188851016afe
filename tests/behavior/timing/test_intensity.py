"""The timing model's kernels against its equations, written out naively."""

import numpy as np
import pytest

from benchmarks.cascades import DAY, START, utc_window
from benchmarks.conversations import conversation
from benchmarks.flat_logs import flat_log, plain_log
from compmech.behavior.timing import em, models, pooling, terms
from compmech.behavior.timing.candidates import count_candidates
from compmech.behavior.timing.clock import Profile, local_minutes, own_clock
from compmech.behavior.timing.crowd import NO_CROWD, SLOT, crowd_of
from compmech.behavior.timing.design import FITTED, values_of
from compmech.behavior.timing.histories import histories_of, timelines_for
from compmech.behavior.timing.timeline import WEEK, Window, is_seen, minutes_before, timeline_of, timelines_of

FIRST = START + 68 * DAY + 300  # midnight in New York, a day before the clocks change
MINUTES = np.arange(FIRST, FIRST + 3 * DAY)
FLAT = Profile(np.ones(24), np.ones(7), np.ones(60))


def naive_terms(at, posts, mentions, timeline, clock, scales):
    """[term, moment], and whether each moment is on the timeline."""
    stretch = np.searchsorted(timeline.starts, MINUTES, "right") - 1
    is_on, local = timeline.ends[stretch] > MINUTES, MINUTES + timeline.offsets[stretch] + 3 * DAY
    week = np.repeat(np.diff(clock.weekly), 10) * np.tile(clock.in_cell[:, 1], WEEK // 60)
    minute, edges = (at - FIRST).astype(int), np.append(MINUTES, MINUTES[-1] + 1)
    rate, today = week[local[minute] % WEEK], np.cumsum(week.reshape(7, DAY), axis=1).ravel()[local[minute] % WEEK]
    today -= rate * (1 - at % 1)

    def since(events, pace):
        """[event, moment]"""
        totals = np.append(0, np.cumsum(is_on * (week[local % WEEK] if pace == terms.CLOCK else 1)))
        return np.where(
            events[:, None] < at, np.interp(at, edges, totals) - np.interp(events, edges, totals)[:, None], np.inf
        )

    found, kinds = np.zeros((terms.N_TERMS, len(at))), {terms.POST: posts, terms.MENTION: mentions}
    found[terms.CONSTANT] = rate / DAY
    for trace, (term, decay, raised_by, reset_by) in enumerate(zip(*terms.TRACES, strict=True)):
        events, pace, lasts = kinds[raised_by], terms.DECAYS.kind[decay], terms.DECAYS.scale[decay]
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
    return found, is_on[minute]


def test_the_terms_and_their_integrals_follow_the_equations():
    random, outage = np.random.default_rng(0), (60 * (FIRST + 2 * DAY - 60), 60 * (FIRST + 2 * DAY + 120))
    timeline = timeline_of("America/New_York", FIRST, FIRST + 3 * DAY, [outage])
    times = 60 * FIRST + np.cumsum(random.lognormal(6, 2, 70).clip(2, 30_000)).astype(int)
    times = times[(times < 60 * MINUTES[-1]) & ((times < outage[0]) | (times > outage[1]))]
    is_post = random.random(len(times)) < 0.5
    rows = plain_log([(times[is_post], times[~is_post])])
    histories = histories_of(rows, timelines_for(rows, {"zone": Window(timeline, FIRST)}), True)
    profile = Profile(*(rates / rates.mean() for rates in (random.gamma(4, size=n) for n in (24, 7, 60))))
    slots, others = MINUTES[::SLOT] // SLOT, random.integers(1, 5, len(MINUTES) // SLOT)
    crowd = crowd_of(slots, others + 1 + np.isin(slots, times[is_post] // 600), range(FIRST, FIRST + 3 * DAY), [outage])
    design = models.descriptive_model(histories, profile, crowd, times_alone=False, check=True).model.design

    posts, mentions = histories.posts.moments, histories.mentions.moments
    clock = own_clock(local_minutes(times[is_post], timeline, FIRST + 3 * DAY), profile, timeline)
    scales = models._scales(histories.posts, histories.mentions, histories.timelines, histories.timelines.ends)
    steps = [np.arange(FIRST, MINUTES[-1] + 1.1, 0.5), posts[:, None] + np.append(terms.GAP_EDGES, terms.PHASE_ENDS)]
    steps = np.unique(np.concatenate([*map(np.ravel, steps), (mentions[:, None] + terms.LAG_EDGES).ravel()]))
    steps = steps[steps <= MINUTES[-1] + 1]
    at = np.append(posts, (steps[1:] + steps[:-1]) / 2)
    naive, is_on = naive_terms(at, posts, mentions, timeline, clock, scales)
    naive[terms.CROWD] = crowd.one_author * others[(at - FIRST).astype(int) // SLOT] / SLOT

    np.testing.assert_allclose(values_of(design, 0), naive[:, : len(posts)], rtol=0.002, atol=1e-9)
    since_post = at - np.append(-np.inf, posts)[np.searchsorted(posts, at)]
    phases = np.searchsorted(terms.PHASE_ENDS, since_post)
    np.testing.assert_array_equal(design.phases, phases[: len(posts)])
    widths = np.append(np.zeros(len(posts)), np.diff(steps)) * is_on
    integrals = [naive @ (widths * (phases == phase)) for phase in range(terms.N_PHASES)]
    np.testing.assert_allclose(design.integrals[FITTED, 0], integrals, rtol=0.015, atol=1e-6)
    next_post = np.searchsorted(posts, at)
    rows = [(post, phase) for post in range(len(posts)) for phase in range(phases[post] + 1)]
    waits = np.array([naive @ (widths * (next_post == post) * (phases == phase)) for post, phase in rows])
    # The traces of today's level allow for the hour that the clocks skip only from the next stop on.
    is_exact = np.array([post for post, _ in rows]) != np.searchsorted(posts, timeline.starts[1])
    found = design.waits[: design.wait_bounds[1]]
    np.testing.assert_allclose(found[is_exact], waits[is_exact], rtol=0.015, atol=1e-4)
    np.testing.assert_allclose(found, waits, rtol=0.1, atol=1e-4)


@pytest.mark.parametrize("basis", ["timing", "addressees"])
def test_the_e_step_and_the_m_step_follow_the_equations(basis):
    rows = flat_log(conversation(12, posts=8), basis)
    histories = histories_of(rows, timelines_for(rows, {"zone": utc_window(84)}), True)
    model = models.descriptive_model(histories, FLAT, NO_CROWD, times_alone=basis == "timing").model
    design, start, everyone = model.design, pooling._starting_prior(describes=True), np.arange(len(rows.authors))
    assert design.n_fitted.min() <= em._FEW_POSTS < design.n_fitted.max()
    prior = start.means.rows(np.zeros_like(everyone))
    before, expected = em.fit(model, prior, start.mark_parameters, most_steps=2)
    marks, after = model.marks.likelihoods(expected.responsibilities, start.mark_parameters), before.rows(everyone)
    em.e_step(model, before, start.mark_parameters, everyone, expected)
    em.m_step(model, expected, prior, everyone, after)

    in_family, in_block = np.eye(terms.N_FAMILIES)[terms.FAMILY].T, np.eye(terms.N_BLOCKS)[terms.BLOCK].T
    for author in everyone:
        own, integrals = slice(*design.bounds[author : author + 2]), design.integrals[FITTED, author].T
        (s, w, phi), phases = before.rows(author), design.phases[own]
        parts = (
            (s[terms.FAMILY] * w)[:, None] * values_of(design, author) * (phi[:, phases] * marks[:, own])[terms.BLOCK]
        )
        parts /= parts.sum(axis=0)
        np.testing.assert_allclose(expected.responsibilities[:, own], in_block @ parts, atol=1e-5)

        posts, exposure = parts.sum(axis=1), (integrals * phi[terms.BLOCK]).sum(axis=1)
        worth, means = 1 / (1 + (len(phases) / 500) ** 2), prior.rows(author)
        of_s, of_w, of_phi = worth * em.STRENGTH_POSTS, worth * em.WEIGHT_POSTS, em.FACTOR_POSTS[:, None]
        s = (of_s + in_family @ posts) / (of_s / means.strengths + in_family @ (w * exposure))
        w = (of_w * means.weights + posts) / (of_w + s[terms.FAMILY] * exposure)
        by_phase = in_block @ parts @ np.eye(terms.N_PHASES)[phases]
        phi = (of_phi + by_phase) / (of_phi / means.factors + in_block * s[terms.FAMILY] * w @ integrals)
        for found, wanted in zip(after.rows(author), (s, w, phi.clip(*model.factor_limits)), strict=True):
            np.testing.assert_allclose(found, wanted, rtol=1e-4)


def test_each_author_is_seen_in_the_minutes_of_their_own_zone():
    outage = (60 * (FIRST + 700), 60 * (FIRST + 900))
    zones = {"America/New_York": FIRST, "Asia/Tokyo": FIRST - 840, "UTC": FIRST - 300}
    windows = [Window(timeline_of(zone, first, first + 3 * DAY, [outage]), first) for zone, first in zones.items()]
    places, minutes = [2, 0, 1, 0], np.array([-(2**50), 0, *range(FIRST - DAY, FIRST + 4 * DAY), 2**50])
    timelines = timelines_of(windows, np.array(places))
    for author, first in enumerate(np.array(list(zones.values()))[places]):
        is_on = (first <= minutes) & (minutes < first + 3 * DAY) & ((minutes < FIRST + 700) | (minutes >= FIRST + 900))
        authors = np.full(len(minutes), author)
        np.testing.assert_array_equal(is_seen(timelines, authors, minutes), is_on)
        np.testing.assert_array_equal(minutes_before(timelines, authors, minutes), np.cumsum(is_on) - is_on)


def test_a_post_may_answer_the_mentions_by_its_addressee_and_closes_the_latest_open_one():
    rows = flat_log(conversation(6, posts=12, answer_rate=0.6), "addressees")
    histories = histories_of(rows, timelines_for(rows, {"zone": utc_window(84)}), True)
    _, candidates, model, _ = models.descriptive_model(histories, FLAT, NO_CROWD, times_alone=False)
    model.design.values[:] = 1
    count_candidates(model.design, candidates, histories.posts)
    found = np.hstack([values_of(model.design, author)[terms.FIRST_LAG :] for author in range(len(rows.authors))]).T

    weights, expected = np.ones(len(histories.senders)), np.zeros(found.shape)
    for post, contact in histories.addressing.T:
        lags = histories.posts.moments[post] - histories.mentions.moments
        heard = np.flatnonzero((histories.senders == contact) & (lags > 0))
        expected[post] = np.histogram(lags[heard], terms.LAG_EDGES, weights=weights[heard])[0]
        weights[heard[weights[heard] == 1][-1:]] = terms.CLOSED_WEIGHT
    assert 0.2 < np.mean(weights < 1) < 1
    np.testing.assert_allclose(found, expected, atol=1e-5)
