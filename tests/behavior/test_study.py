import pickle

import numpy as np
import pandas as pd
import pytest

from benchmarks import recovery
from benchmarks.kernels import bursty_user
from compmech import InputError, study_user
from compmech.behavior.paper.history_length import draw_folds

ACTIVE, MENTIONED = bursty_user(np.random.default_rng(0))


@pytest.mark.parametrize(("criterion", "least"), [("etv", 0.90), ("log_loss", 0.98)])
@pytest.mark.parametrize("kind", recovery.MACHINES)
def test_planted_machines_come_back(kind, criterion, least):
    assert recovery.recovered(kind, criterion, 200) >= least


@pytest.mark.parametrize("kind", recovery.TRANSDUCERS)
def test_planted_transducers_come_back(kind):
    assert recovery.recovered(kind, "log_loss", 200) >= 0.90


def test_the_test_days_change_no_fitted_model():
    active, mentioned = ACTIVE.copy(), MENTIONED.copy()
    active[196:], mentioned[196:] = 1 - active[196:], 0
    before, after = study_user(ACTIVE, MENTIONED), study_user(active, mentioned)
    assert (before.machines, before.checks) == (after.machines, after.checks)
    np.testing.assert_equal(
        *(
            (study.seasonality, study.cross_validation, study.responses["since_post"]["odds_ratio"])
            for study in (before, after)
        )
    )
    assert all(before.scores[model] != after.scores[model] for model in before.scores)


def test_a_forecast_uses_only_earlier_bins():
    active, mentioned = ACTIVE.copy(), MENTIONED.copy()
    changed_from = 250 * 78 + 30
    for series in (active, mentioned):
        series.ravel()[changed_from:] ^= 1
    before, after, same = study_user(ACTIVE, MENTIONED), study_user(active, mentioned), changed_from - 196 * 78 + 1
    for model, forecast in before.forecasts.items():
        np.testing.assert_array_equal(forecast.ravel()[:same], after.forecasts[model].ravel()[:same])
        assert (forecast.ravel()[same] != after.forecasts[model].ravel()[same]) == (
            model not in ("seasonal", "constant", "silent")
        )


def test_the_social_model_never_sees_the_users_own_test_posts():
    active = ACTIVE.copy()
    active[196:] ^= 1
    np.testing.assert_array_equal(*(study_user(series, MENTIONED).forecasts["social"] for series in (ACTIVE, active)))


def test_scores_are_those_of_the_forecasts():
    study, test = study_user(ACTIVE, MENTIONED), ACTIVE[196:]
    for model in ("seasonal", "self", "social", "self_social", "combined", "constant"):
        p = study.forecasts[model]
        etv = np.abs(test - p).mean()
        log_loss = -(test * np.log2(p) + (1 - test) * np.log2(1 - p)).mean()
        expected = {
            "etv": etv,
            "score": study.scores["seasonal"]["etv"] / etv,
            "log_loss": log_loss,
            "brier": ((test - p) ** 2).mean(),
        }
        assert study.scores[model] == pytest.approx(expected)
    assert (study.forecasts["constant"] == ACTIVE[:196].mean()).all()
    assert (study.scores["silent"]["etv"], study.scores["silent"]["log_loss"]) == (pytest.approx(test.mean()), None)


def test_who_is_fitted_depends_on_training_alone():
    active, mentioned = np.zeros((2, 308, 78), int)
    active[:9, 3], active[196:], mentioned[196:] = 1, 1, 1
    assert study_user(active, mentioned).status == "quiescent"
    active[9, 3] = 1
    study = study_user(active, mentioned)
    assert (study.status, list(study.machines), study.drivers["social"].gain) == ("fitted", ["self"], 0)


@pytest.mark.parametrize("bins", [slice(None), slice(1), slice(77, None), slice(None, None, 6)])
@pytest.mark.parametrize("n_days", [8, 308])
def test_bots_get_finite_scores(bins, n_days):
    active = np.zeros((n_days, 78), int)
    active[:, bins] = 1
    study = study_user(active, active, settings={"models.min_active_bins": 1})
    assert np.isfinite(
        [value for model, scores in study.scores.items() for value in scores.values() if model != "silent"]
    ).all()
    assert study.scores["combined"]["log_loss"] <= study.scores["constant"]["log_loss"] + 1e-4


@pytest.mark.parametrize("bins", [2, 3, 8, 12, 13, 200])
def test_other_numbers_of_bins(bins):
    window = {"bin_minutes": 1, "day_start": "00:00", "day_end": f"{bins // 60}:{bins % 60:02}"}
    days = np.random.default_rng(0).random((2, 60, bins)) < 0.3
    scores = study_user(*days, settings={"calendar": window}).scores
    assert scores["combined"]["log_loss"] == pytest.approx(scores["constant"]["log_loss"], rel=0.15)


def test_folds_are_even_and_follow_the_user_and_the_seed():
    folds = draw_folds("ann", 196, 5, 0)
    assert sorted(np.bincount(folds)) == [39, 39, 39, 39, 40]
    assert (folds != draw_folds("bob", 196, 5, 0)).mean() > 0.6 < (folds != draw_folds("ann", 196, 5, 1)).mean()


def by_date(days, first="2024-01-04"):
    return pd.DataFrame(days, pd.date_range(first, periods=len(days)))


@pytest.mark.parametrize(
    "label", [pd.Timestamp, pd.Timestamp.date, pd.Timestamp.isoformat, lambda day: day.to_period("D")]
)
def test_a_dataframes_dates_give_the_weekdays(label):
    frame = by_date(ACTIVE[:70]).drop(pd.Timestamp("2024-01-20"))
    expected = study_user(frame.to_numpy(), weekdays=frame.index.weekday)
    assert study_user(frame.rename(label)) == expected != study_user(frame.to_numpy())


def test_a_study_prints_a_line_and_survives_pickling():
    study = study_user(ACTIVE, MENTIONED)
    copy = pickle.loads(pickle.dumps(study))
    assert (copy, copy.drivers["self"].q_value) == (study, study.drivers["self"].p_value)
    assert repr(study).endswith("drivers shown: clock, self, social>")
    assert len(repr(study)) < 200


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((ACTIVE * 2,), "counts > 0"),
        ((ACTIVE.ravel(),), "reshape"),
        ((ACTIVE, MENTIONED[1:]), "must match"),
        ((ACTIVE[:5],), "more days"),
        ((np.ma.masked_array(ACTIVE, MENTIONED),), "masked"),
        ((by_date(ACTIVE)[::-1],), "out of order"),
        ((by_date(ACTIVE), by_date(MENTIONED, "2024-02-01")), "different dates"),
        ((by_date(ACTIVE).rename(lambda day: f"{day:%d/%m/%Y}"),), "weekdays are unknown"),
        ((ACTIVE[:, :24],), "calendar.bin_minutes"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        study_user(*arguments)
