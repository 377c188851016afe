from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import cascades, timing
from benchmarks.cascades import DAY, START, utc_window
from benchmarks.flat_logs import plain_log, run_model, social, summed_up
from compmech import InputError, study_times
from compmech.behavior.timing import groups
from compmech.behavior.timing.mixture import class_shares
from compmech.behavior.timing.placebo import with_mentions_shuffled
from compmech.behavior.timing.timeline import timeline_of

MARCH_7 = START + 66 * DAY


def test_the_timeline_follows_clock_changes_and_skips_outages():
    timeline = timeline_of("America/New_York", MARCH_7, MARCH_7 + 6 * DAY, [(60 * MARCH_7 + 90, 60 * MARCH_7 + 7170)])
    change = MARCH_7 + 3 * DAY + 7 * 60
    assert (np.column_stack(timeline) - [MARCH_7, MARCH_7, 0]).tolist() == [
        [0, 1, -300],
        [120, change - MARCH_7, -300],
        [change - MARCH_7, 6 * DAY, -240],
    ]


@pytest.mark.parametrize("name", [name for name in timing.COHORTS if "4 hours" not in name and "5 posts" not in name])
def test_simulated_cohorts_come_back(name):
    table, found = cascades.judged(cascades.cohort(500, **timing.COHORTS[name]))
    assert (table["share"] - table["true share"]).abs().max() < 0.05
    assert table["covered"].min() >= 0.9
    assert (table["prevalence"] - table["true prevalence"]).abs().max() <= 0.05
    np.testing.assert_allclose(found.shares[:, :, 0].sum(axis=1), 1)
    assert (np.diff(found.shares[:, :, [1, 0, 2]]) >= -1e-12).all()
    if not table.loc["social", "true share"]:
        assert table.loc["social", "share"] < 0.02
        assert table.loc["social", "shown"] <= 0.05


def test_a_sparse_author_gets_the_cohorts_delay_and_a_busy_one_their_own():
    random, traits = (
        np.random.default_rng(0),
        {"bursts": 0.2, "responds": 0.5, "delays": "lognormal", "level": "steady"},
    )
    authors = [cascades.author(random, 84, posts=posts, median=60, **traits) for posts in (4, 800)]
    _, found = cascades.judged(authors + cascades.cohort(300, responsive=1, median=4))
    widths = found.shares[:2, 2, 2] - found.shares[:2, 2, 1]
    assert np.nanmedian(found.delays[found.posts < 5, 1]) < 10 < 20 < found.delays[1, 1]
    assert widths[0] > 2 * widths[1]


@pytest.mark.parametrize(
    "traits",
    [
        {"level": "wandering", "clock": "smooth"},
        {"level": "spiky", "clock": "appointments"},
        {"level": "spiky", "clock": "none"},
        {"level": "weeks off"},
        {"level": "quits"},
        {"level": "heavy-tailed", "bursts": 3, "shared": False},
    ],
    ids=str,
)
def test_placebos_have_no_social_share(traits):
    assert timing.binned_placebo(60, **traits) < 0.02


def test_fit_p_is_about_uniform_and_small_for_bots():
    fit_p = cascades.judged(cascades.cohort(500, delays="exponential", level="steady", posts=40))[1].fit_p
    assert stats.kstest(fit_p[~np.isnan(fit_p)], "uniform").statistic < 0.1
    for minutes in (30, 60, 97, 1440):
        assert study_times(60 * (START + np.arange(0, 84 * DAY, minutes))).fit_p < 1e-4


def test_forecasts_see_no_later_minute_and_no_other_users_test_days():
    users = [(60 * one.posts, 60 * one.mentions) for one in cascades.cohort(60)]
    cut = 60 * (START + 53 * DAY)
    changed = [
        users[0],
        *((np.append(own[own < cut], cut + 60 * np.arange(50)), heard[heard < cut]) for own, heard in users[1:]),
    ]
    before, after = (run_model(plain_log(cohort), utc_window(84)) for cohort in (users, changed))
    np.testing.assert_array_equal(before.losses[0], after.losses[0])
    is_test = np.unique(users[0][0] // 60) >= cut // 60
    rate, active = (~is_test).sum() / (53 * DAY), is_test.sum() / (31 * DAY)
    assert before.losses[0, 1] == pytest.approx(-active * np.log2(rate) - (1 - active) * np.log2(1 - rate))


@pytest.mark.public_data
def test_on_a_real_log_it_forecasts_well_and_its_placebo_has_few_answers():
    users, window = timing.public_log("collegemsg")
    shuffled = timing.shuffled_within_days(users, window.timeline, {1})
    found, placebo = (run_model(plain_log(some), window) for some in (users, shuffled))
    ours, constant = found.losses[timing.are_scored(users, window)].sum(axis=0)
    assert ours / constant < 0.68
    assert social(placebo) < 0.02 < 0.15 < social(found)


def test_shuffled_mentions_keep_their_day_and_the_cohorts_clock():
    rows = cascades.log_for(cascades.cohort(20))
    shuffled = with_mentions_shuffled(rows, {"zone": utc_window(84)})
    (days, times), (new_days, new_times) = (
        np.divmod(some.mentions["time"].to_numpy(), 86400) for some in (rows, shuffled)
    )
    assert (days.tolist(), sorted(times)) == (new_days.tolist(), sorted(new_times))
    assert np.mean(times == new_times) < 0.05


def test_class_shares_are_those_that_em_reaches():
    likelihoods = np.random.default_rng(0).gamma(0.3, size=(500, 8)) * np.arange(1, 9) ** -0.3
    imagined = class_shares(likelihoods[:0], np.zeros(0))
    shares = imagined.copy()
    for _ in range(3000):
        shares = (shares * (likelihoods / (likelihoods @ shares)[:, None]).sum(axis=0) + imagined) / 501
    np.testing.assert_allclose(class_shares(likelihoods, np.ones(500)), shares, atol=1e-3)


def test_groups_are_not_pulled_toward_each_other():
    cohorts = {
        "a": cascades.cohort(300, 1, responsive=0.7, posts=5),
        "b": cascades.cohort(300, 2, responsive=0, posts=5),
    }
    _, found = cascades.judged(cohorts["a"] + cohorts["b"])
    parts = {"a": slice(len(cohorts["a"])), "b": slice(len(cohorts["a"]), None)}
    measured = {name: groups.measure_group(name, found.rows(part), 300) for name, part in parts.items()}
    gaps = {one.measure: one.bounds for one in groups.differences(measured, 0.95)}
    assert gaps["social", "prevalence"][1] < 0.7 < gaps["social", "prevalence"][2] + 0.03
    assert gaps["self", "share"][1] < 0 < gaps["self", "share"][2]
    assert measured["b"].measures["social", "share"][0] < 0.01


def test_without_mentions_nothing_is_said_of_answers():
    _, found = cascades.judged([author._replace(mentions=author.mentions[:0]) for author in cascades.cohort(30)])
    group = summed_up(found)
    assert group.basis == "none"
    assert [draws for (driver, _), draws in group.measures.items() if driver == "social"] == [None] * 6


def test_a_weighted_sample_stands_for_its_group():
    _, found = cascades.judged(cascades.cohort(600, responsive=0.6))
    weights = np.where(found.mentions > np.median(found.mentions), 1, 3)
    is_drawn = np.arange(len(weights)) % weights == 0
    sampled = groups.measure_group("", found.rows(is_drawn), 600, weights[is_drawn]).measures
    for measure in ("share", "answer_rate", "delay"):
        _, low, high = groups.bounds(sampled["social", measure], 0.8)
        assert low < social(found, measure) < high


def test_small_groups_of_one_population_seldom_differ():
    _, found = cascades.judged(cascades.cohort(420, responsive=0.6))
    parts = {str(i): slice(i, 400, 40) for i in range(40)}
    measured = {name: groups.measure_group(name, found.rows(part), 10) for name, part in parts.items()}
    gaps = [one.bounds for one in groups.differences(measured, 0.95) if one.q_value is not None]
    assert np.mean([low > 0 or high < 0 for _, low, high in gaps]) <= 0.07


def test_an_outage_may_cover_all_test_days():
    posts = 60 * (START + np.arange(0, 10 * DAY, 700))
    found = study_times(posts, settings={"calendar.outages": [["2024-01-03T12:00Z", "2024-01-20"]]})
    assert (found.active_minutes, found.log_loss) == (6, None)


def test_one_users_times_may_be_spelled_in_many_ways():
    one = cascades.author(
        np.random.default_rng(0), 84, posts=150, bursts=0.3, responds=0.5, delays="gamma", level="steady"
    )
    posts, mentions = np.round(60 * one.posts), np.round(60 * one.mentions)
    expected = study_times(posts, mentions, time_zone="Asia/Tokyo")
    assert expected.shares["social"].low < np.mean(one.causes == 2) < expected.shares["social"].high
    utc = pd.to_datetime(posts, unit="s", utc=True)
    wall = utc.tz_convert("Asia/Tokyo").tz_localize(None)
    for spelled in (pd.Series(utc)[::-1], wall, wall.to_numpy(), [str(time) for time in wall], utc.to_pydatetime()):
        assert study_times(spelled, mentions, time_zone="Asia/Tokyo") == expected
    lone = study_times([datetime(2024, 1, 1, 9, tzinfo=UTC)])
    assert (lone.active_minutes, lone.response_minutes, lone.fit_p, lone.shares["background"].share) == (
        1,
        None,
        None,
        1,
    )


@pytest.mark.parametrize(
    ("posts", "message"),
    [
        ([], "empty"),
        (["01/02/2024 10:00"], "no time of day on a date"),
        (["2024-01-02"], "no time of day on a date"),
        ([1.7e12], "seconds since 1970"),
        ([0, 1, 1], "seconds since 1970"),
        (pd.to_datetime([None]), "none missing"),
        (pd.DataFrame({"a": [1.7e9]}), "one column"),
    ],
)
def test_refusals(posts, message):
    with pytest.raises(InputError, match=message):
        study_times(posts)
