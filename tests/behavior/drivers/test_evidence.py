"""An absent driver is seldom found, whatever else the user does. benchmarks/placebo.py does the same at length."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import placebo
from benchmarks.people import person
from benchmarks.public_logs import CALENDARS
from compmech import study_user
from compmech.behavior.drivers import evidence, excess, null_model
from compmech.behavior.drivers.evidence import DriverTests
from compmech.behavior.drivers.placebo import without_clock, without_level, without_memory
from compmech.simulate import simulate_user

WEEKDAYS = np.arange(308) % 7


@pytest.mark.parametrize(("weeks", "n_users"), [(4, 40), (8, 40), (44, 15)])
def test_absent_drivers_and_absent_memory_are_seldom_found(weeks, n_users):
    rows = []
    for seed, traits in enumerate(placebo.MISLEADING):
        found, absent = placebo.shares(n_users, seed, weeks=weeks, **traits)
        rows.append(found[absent])
    table = pd.DataFrame(rows)
    assert table.mean().max() <= 0.035
    assert table.max(axis=None) * n_users <= stats.binom.ppf(0.999, n_users, 0.05)


@pytest.mark.public_data
@pytest.mark.parametrize("log", CALENDARS)
def test_nothing_is_found_in_real_logs_once_they_are_shuffled(log):
    assert placebo.shuffled_log(log).mean().max() <= 0.05


@pytest.mark.parametrize("level", ["steady", "wandering"])
def test_a_mention_that_triples_the_odds_is_found(level):
    assert placebo.shares(40, level=level, reaction=placebo.TRIPLES)[0]["social"] >= 0.85


@pytest.mark.parametrize(
    ("traits", "driver"),
    [
        ({"level": "spiky"}, "level"),
        ({"level": "trend"}, "level"),
        ({"clock": "smooth", "level": "days off"}, "clock"),
        ({"clock": "appointments"}, "clock"),
        ({"bursts": 3, "level": "heavy-tailed"}, "self"),
    ],
)
def test_the_other_drivers_are_found(traits, driver):
    assert placebo.shares(20, **traits)[0][driver] >= 0.9


def test_a_clock_that_only_knows_the_weekend_is_found():
    active = np.random.default_rng(0).random((308, 78)) < np.where(WEEKDAYS > 4, 0.01, 0.04)[:, None]
    assert [name for name, driver in study_user(active).drivers.items() if driver.significant] == ["clock"]


@pytest.mark.parametrize("level", ["steady", "wandering"])
@pytest.mark.parametrize(("trait", "driver"), [("bursts", "self"), ("reaction", "social")])
@pytest.mark.parametrize("effect", [-3, 2])
def test_a_driver_inhibits_only_where_fewer_posts_follow(level, trait, driver, effect):
    random, settings = np.random.default_rng(0), {"models.fit": "combined", "checks.enabled": False}
    people = [person(random, level=level, clock="smooth", **{trait: effect}) for _ in range(8)]
    found = [study_user(*user[:2], settings=settings).drivers[driver] for user in people]
    assert sum(verdict.significant for verdict in found) >= 5
    assert [verdict.inhibits for verdict in found] == [verdict.significant and effect < 0 for verdict in found]


def test_two_state_users_have_memory():
    assert placebo.two_state_memory(40) >= 0.9


def test_replies_that_are_ignored_do_not_make_a_bursty_user_social():
    assert placebo.shares(100, bursts=3, replies=0.8)[0]["social"] <= 0.1


def test_users_who_react_to_mentions_show_nothing_else():
    random = np.random.default_rng(0)
    users = [simulate_user(random, WEEKDAYS, "mention_renewal") for _ in range(40)]
    found = pd.DataFrame(
        [placebo.verdicts(user.active.view(np.uint8), user.mentioned.view(np.uint8)) for user in users]
    )
    assert found["social"].all()
    assert found[["clock", "self", "level"]].mean().max() <= 0.075


def test_the_study_gives_these_verdicts_and_its_placebos_give_none():
    active, mentioned, _ = person(np.random.default_rng(0), 44, "wandering", "smooth", bursts=2, reaction=1.5)
    study = study_user(active, mentioned)
    tests = DriverTests(active, mentioned, WEEKDAYS, 10).by_driver()
    p_values = {name: test.p_value for name, test in tests.items()}
    assert {name: driver.p_value for name, driver in study.drivers.items()} == p_values
    assert [(driver.significant, driver.placebo_significant) for driver in study.drivers.values()] == [
        (True, False)
    ] * 4
    assert [trust.has_memory for trust in study.checks.values()] == [True] * 3
    unchecked = study_user(active, mentioned, settings={"checks.enabled": False})
    assert (unchecked.checks, unchecked.drivers["self"].placebo_significant) == ({}, None)
    assert (unchecked.machines, unchecked.drivers) == (study.machines, study.drivers)


def test_labels_that_busy_days_cause_lack_memory_and_come_back_in_the_placebo():
    random, settings = np.random.default_rng(0), {"models.fit": "self"}
    busy, planted = (
        [study_user(days, user_id=str(i), settings=settings) for i, days in enumerate(cohort)]
        for cohort in (
            [person(random, level="spiky").active for _ in range(30)],
            [simulate_user(random, WEEKDAYS, "two_state").active for _ in range(30)],
        )
    )
    assert all(study.machines["self"].n_states > 1 for study in busy + planted)
    busy, planted = (pd.DataFrame([study.checks["self"] for study in studies]) for studies in (busy, planted))
    assert busy["has_memory"].mean() <= 0.1 < 0.9 <= planted["has_memory"].mean()
    assert (busy["placebo_architecture"] != "bernoulli").mean() > 0.9
    assert (planted["placebo_architecture"] == "bernoulli").mean() > 0.5
    assert planted["stability"].mean() > 0.85


def test_stability_foretells_whether_other_days_give_the_same_label():
    random, pairs = np.random.default_rng(0), []
    for _ in range(120):
        days = simulate_user(random, WEEKDAYS, "alternating_renewal").active
        one, other = (study_user(half, settings={"models.fit": "self"}) for half in (days[:154], days[154:]))
        pairs.append(
            (one.checks["self"].stability, one.machines["self"].architecture == other.machines["self"].architecture)
        )
    stability, agrees = np.array(pairs).T
    assert agrees[stability >= 0.8].mean() > agrees[stability < 0.8].mean() + 0.1


def test_the_placebo_keeps_each_days_total_and_the_clock():
    active = person(np.random.default_rng(0), 44, "heavy-tailed", "smooth", bursts=3).active
    shuffled = without_memory(active, WEEKDAYS, np.random.default_rng(1))
    np.testing.assert_array_equal(shuffled.sum(axis=1), active.sum(axis=1))
    for days in (WEEKDAYS < 5, WEEKDAYS >= 5):
        np.testing.assert_array_equal(shuffled[days].sum(axis=0), active[days].sum(axis=0))
    assert (shuffled != active).any()


def test_the_placebos_without_clock_and_level_keep_their_totals():
    random = np.random.default_rng(0)
    active = person(random, 44, "heavy-tailed", "smooth").active
    no_clock, no_level = without_clock(active, random), without_level(active, WEEKDAYS, random)
    assert sorted(no_clock.sum(axis=1)) == sorted(active.sum(axis=1))
    np.testing.assert_array_equal(*(days.reshape(44, -1).sum(axis=0) for days in (no_level, active)))
    assert no_clock.sum(axis=0).std() < active.sum(axis=0).std() / 2
    assert no_level.sum(axis=1).std() < active.sum(axis=1).std() / 1.5


def test_patterns_equal_their_definition():
    events = (np.random.default_rng(0).random((5, 40)) < 0.3).astype(np.uint8)
    for (day, slot), found in np.ndenumerate(null_model.patterns(events, 12)):
        before = [*events[day, :slot][::-1].tolist(), *[0] * 12]
        assert found == before[0] + 2 * before[1] + 4 * before[2] + 8 * min(sum(before[3:12]), 3)


def test_chances_given_a_days_total_equal_those_by_enumeration():
    days = [(1, 1, 0, 1, 1, 1, 0), (0, 1, 0, 0, 1, 1, 0), (0, 0, 0, 0, 1, 1, 1), (0, 0, 1, 0, 0, 0, 0)]
    active, chances = np.array(days, np.uint8), np.random.default_rng(0).uniform(0.05, 0.8, (4, 7))

    def weight(day, start):
        ways = (way for way in itertools.product((0, 1), repeat=7) if sum(way) == sum(days[day]))
        return sum(np.where(way, chances[day], 1 - chances[day]).prod() for way in ways if way[: len(start)] == start)

    for (day, slot), hazard in np.ndenumerate(null_model.given_daily_totals(active, np.sum(days, axis=1), chances)):
        assert hazard == pytest.approx(weight(day, (*days[day][:slot], 1)) / weight(day, days[day][:slot]))


def test_the_fitted_chances_match_the_totals_that_they_hold_fixed():
    active, mentioned, _ = person(np.random.default_rng(0), 44, "wandering", "smooth", bursts=2, reaction=1.5)
    days = null_model.active_days(active, null_model.patterns(mentioned, 12), WEEKDAYS, 12)
    assert days.totals.tolist() == days.active.sum(axis=1).tolist() == sorted(filter(None, active.sum(axis=1)))[::-1]
    misses = days.active - null_model.fit_odds(days, null_model.uniform_odds(days, active.size), True, True)
    day, slot = np.indices(misses.shape)
    for strata in (day, days.clocks[day] * 78 + slot, days.after_posts.codes, days.after_mentions.codes):
        posts, missed = (np.bincount(strata.ravel(), values.ravel()) for values in (days.active, misses))
        assert (np.abs(missed) < 1 + 0.5 * np.sqrt(posts)).all()


def test_seven_clocks_are_taken_where_a_count_of_pairs_of_posts_asks_for_them():
    random, taken = np.random.default_rng(0), []
    for _ in range(40):
        active = person(random, 6).active
        day, slot = active.nonzero()
        same_kind = (day[:, None] < day) & ((day[:, None] % 7 > 4) == (day % 7 > 4))
        same_weekday, same_time = same_kind & (day[:, None] % 7 == day % 7), slot[:, None] == slot
        expected = same_weekday.sum() * same_time[same_kind].mean()
        taken.append(same_time[same_weekday].sum() > expected + expected**0.5)
        assert (null_model.active_days(active, active, WEEKDAYS[:42], 12).clocks.max() > 1) == taken[-1]
    assert 0 < sum(taken) < 20


def test_chances_by_pattern_have_its_odds_and_the_authors_total():
    random = np.random.default_rng(0)
    active, mentioned, _ = person(random, 10)
    pattern, factor = null_model.patterns(mentioned, 12), random.uniform(0.3, 4, null_model.N_PATTERNS)
    chances = null_model.chances_by_pattern(np.count_nonzero(active), pattern, factor, 0)
    assert chances.sum() == pytest.approx(active.sum() + 0.5)
    assert np.ptp(chances / (1 - chances) / factor[pattern]) < 1e-12
    mornings = null_model.chances_by_pattern(np.count_nonzero(active), pattern, factor, 12)[:, :12]
    np.testing.assert_allclose(mornings, chances[:, :12].clip(chances.sum() / (active.size + 1)))


def test_the_tallies_equal_their_definitions():
    random, dates = np.random.default_rng(0), np.delete(np.arange(3, 33), [4, 11, 12])
    chances, codes = random.uniform(0.05, 0.5, (27, 10)), random.integers(6, size=(27, 10), dtype=np.uint8)
    active, masks = (random.random((27, 10)) < chances).view(np.uint8), np.array([1, 3, 4], np.uint8)
    inside = codes & masks[:, None, None] > 0
    naive = [(values * inside).sum(axis=2) for values in (active, chances, chances * (1 - chances))]
    np.testing.assert_allclose(excess.tally(active, chances, codes, masks), naive)
    np.testing.assert_allclose(excess.daily_variances(chances), (chances * (1 - chances)).sum(axis=1))

    expected = chances.T * active[:, 2:].sum(axis=1) / chances[:, 2:].sum(axis=1)
    np.testing.assert_allclose(evidence._tally_by_time(active, chances, 2), [active.T, expected, expected])

    posts, exposure, near = active.sum(axis=1), chances.sum(axis=1), np.abs(dates[:, None] - dates) <= 3
    expected, naive = exposure * (near @ posts) / (near @ exposure), np.zeros((3, 7, 5))
    naive[:, dates % 7, dates // 7] = posts, expected, expected
    np.testing.assert_allclose(evidence._tally_by_weekday(active, chances, dates % 7), naive)


def test_one_level_and_the_busy_spells_equal_their_definitions():
    random = np.random.default_rng(0)
    active, exposure = person(random, 4, "wandering").active, random.uniform(0.01, 0.1, (28, 78))
    chances = evidence._at_one_level(active, WEEKDAYS[:28], exposure)
    posts, exposed = (values.reshape(4, 7, 78).sum(axis=0)[WEEKDAYS[:28]] for values in (active, exposure))
    np.testing.assert_allclose(chances, posts * exposure / exposed)
    surplus = active - chances
    for (day, slot), spells in np.ndenumerate(evidence._busy_spells(active, chances, 18)):
        today, expected = (values[day, : max(0, slot - 17)].sum() for values in (surplus, chances))
        days, weeks = (surplus[:day].sum(axis=1)[::-1] @ decay ** np.arange(day) for decay in (0.5, 0.9))
        assert spells == np.dot([today > 0, today > np.sqrt(4 * expected + 1), days > 0, weeks > 0], [1, 2, 4, 8])


@pytest.mark.parametrize("totals_fixed", [False, True])
def test_the_scaled_counts_equal_their_definition(totals_fixed):
    random = np.random.default_rng(0)
    expected, regions = random.uniform(0.5, 3, (4, 50)), np.tri(3, 4, dtype=bool)
    sums = (expected + random.normal(0, [[0.1], [0.1], [3], [1]], (4, 50)), expected, 0.9 * expected)
    observed, expected, variance = (regions @ values for values in sums)
    variance *= 1 - totals_fixed * variance / sums[2].sum(axis=0)
    counts = np.array([observed.sum(axis=1), expected.sum(axis=1)])
    dispersion = np.maximum(variance.sum(axis=1) / counts[1], ((observed - expected) ** 2).sum(axis=1) / counts.max(0))
    daily_variance = sums[2].sum(axis=0) if totals_fixed else np.empty(0)
    np.testing.assert_allclose(excess._scaled_counts(sums, regions, daily_variance), counts / dispersion, rtol=1e-3)


def test_the_p_value_is_poissons_tail_and_one_days_burst_counts_once():
    regions, mean = excess.regions_of(np.ones((1, 1))), np.full((1, 200), 0.001)
    apart, together = np.zeros((2, 1, 200))
    apart[0, :4], together[0, 0] = 1, 4
    p_apart, p_together = (excess.scan_test((posts, mean, mean), regions).p_value for posts in (apart, together))
    assert p_apart == pytest.approx(stats.poisson.sf(3, 0.2), rel=0.02)
    assert p_together == pytest.approx(stats.poisson.sf(0, 0.2 / 4), rel=0.02)
