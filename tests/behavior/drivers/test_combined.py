import numpy as np
import pytest
from scipy import linalg, optimize, special, stats
from threadpoolctl import threadpool_limits

from benchmarks.kernels import WEEKDAYS, bursty_user
from benchmarks.people import person
from benchmarks.public_logs import user_arrays
from compmech import study_user
from compmech.behavior.drivers import appointments, combined, hessian, logistic, terms, verdicts
from compmech.behavior.drivers.excess import ScanResult
from compmech.config import PAPER_MODELS

COMBINED = {"models.fit": "combined", "checks.enabled": False}
WINDOW = terms.DailyWindow(78, 540, 10)


@pytest.fixture(scope="module")
def problem():
    active, mentioned = bursty_user(np.random.default_rng(0), 40)
    layout = terms.layout_for(WINDOW)
    design, _ = terms.design_for(active, mentioned, WEEKDAYS[:40], 40, layout)
    columns = [
        [*design.week_columns[WEEKDAYS[day] * 78 + slot], *design.day_columns[day], *design.past_columns[past]]
        for (day, slot), past in np.ndenumerate(design.past)
    ]
    dense = np.array([np.bincount(row, minlength=layout.offsets[-1]) for row in columns], float)
    return layout, design, dense, active, mentioned


def test_the_kernels_equal_dense_algebra(problem):
    layout, design, dense, active, _ = problem
    coefficients = np.random.default_rng(1).normal(0, 0.3, dense.shape[1])
    fixed = np.random.default_rng(2).normal(0, 0.3, (7, 78))
    p = special.expit(dense @ coefficients + fixed[WEEKDAYS[:40]].ravel())
    by_day = logistic.predict(design._replace(offset_odds=np.exp(fixed.ravel())), coefficients)
    np.testing.assert_allclose(by_day.ravel(), p)
    precision = linalg.block_diag(1, *(term.precision for term in layout.terms))
    gradient = logistic.gradient(design, by_day, coefficients, precision, layout.offsets)
    np.testing.assert_allclose(gradient, dense.T @ (active.ravel() - p) - precision @ coefficients)
    information = logistic.information(design, by_day, len(coefficients))
    np.testing.assert_allclose(information, np.triu(dense.T * (p * (1 - p)) @ dense))


def test_the_hessians_solutions_equal_dense_algebra():
    random, kept = np.random.default_rng(0), np.array([0, 2, 3, 4, 7, 8])
    information, right = np.cov(random.normal(size=(9, 30))), random.normal(size=9)
    precision = linalg.block_diag(*(np.cov(random.normal(size=(size, 30))) for size in (1, 3, 5)))
    covariance = np.linalg.inv((information + precision)[np.ix_(kept, kept)])
    factor = hessian.cholesky(hessian.restricted_sum(np.triu(information), precision, kept))
    np.testing.assert_allclose(hessian.solve(factor, kept, right), np.bincount(kept, covariance @ right[kept]))
    np.testing.assert_allclose(hessian.inverse_block(factor, 1, 3), covariance[1:4, 1:4])


def test_blas_gets_its_threads_back_also_after_an_error():
    def threads():
        return {library.get_num_threads() for library in hessian._LIBRARIES if library.user_api == "blas"}

    with threadpool_limits(2):
        before = threads()
        with pytest.raises(ArithmeticError), hessian.one_thread():
            assert threads() <= {1}
            hessian.cholesky(-np.eye(2))
        assert threads() == before


def test_the_median_equals_numpys_also_with_ties():
    for values in np.random.default_rng(0).integers(6, size=(50, 7)):
        assert appointments._median(values) == np.median(values)


def test_appointments_are_found_at_their_times_and_with_their_odds():
    active = np.random.default_rng(0).random((196, 78)) < 0.02
    active[:, 10], active[WEEKDAYS[:196] == 2, 40] = True, True
    odds = appointments.appointment_odds(active.view(np.uint8), WEEKDAYS[:196]).reshape(7, 78)
    assert np.argwhere(odds != 1).tolist() == sorted([[2, 40], *([weekday, 10] for weekday in range(7))])
    assert (odds[odds != 1] > 100).all()


@pytest.mark.parametrize("absent", [set(), {"social"}])
@pytest.mark.parametrize("driver", combined.DRIVERS)
def test_a_smaller_model_inherits_the_factor_that_it_would_compute(problem, driver, absent):
    _, design, _, active, _ = problem
    whole, smaller = (combined._Fit(WINDOW, design, left_out) for left_out in (absent, absent | {driver}))
    whole.start_from_rate(active.mean())
    whole.maximize(combined._DONE, renew_hessian=True)
    smaller.start_from_fit(whole)
    upper = (whole.information + whole.precision)[np.ix_(smaller.kept, smaller.kept)]
    np.testing.assert_allclose(np.triu(smaller.factor), linalg.cholesky(upper), atol=1e-8)


def test_the_fit_reaches_the_optimum_that_scipy_finds(problem):
    _, design, dense, active, _ = problem
    outcomes = active.ravel().astype(float)
    fit = combined._Fit(WINDOW, design, set())
    fit.start_from_rate(outcomes.mean())
    fit.maximize(combined._DONE, renew_hessian=True)

    def loss(b):
        value = np.logaddexp(0, dense @ b).sum() - outcomes @ dense @ b + b @ fit.precision @ b / 2
        return value, dense.T @ (special.expit(dense @ b) - outcomes) + fit.precision @ b

    assert loss(fit.coefficients)[0] < optimize.minimize(loss, np.zeros(dense.shape[1]), jac=True).fun + 0.05


def test_times_since_are_labelled_as_they_are_counted(problem):
    layout, _, dense, active, mentioned = problem
    for name, series in (("since_post", active), ("since_mention", mentioned)):
        i = [term.name for term in layout.terms].index(name)
        minutes = layout.terms[i].values
        levels = dense[:, layout.offsets[i] : layout.offsets[i + 1]].argmax(axis=1).reshape(series.shape)
        for day, slot in np.ndindex(series.shape):
            earlier = np.flatnonzero(series[day, :slot])
            if len(earlier):
                assert levels[day, slot] == np.flatnonzero(minutes <= 10 * (slot - earlier[-1]))[-1]
            else:
                assert not minutes[levels[day, slot]] < 1440


def test_how_busy_the_days_were_is_labelled_as_it_is_counted(problem):
    layout, _, dense, active, mentioned = problem

    def today(series):
        before = np.cumsum(series, axis=1) - series
        return (before + 1) / (before.mean(axis=0) + 1)

    def lately(memory):
        posts, age = active.sum(axis=1), np.arange(40)[:, None] - np.arange(40) - 1
        usual = (np.bincount(WEEKDAYS[:40], posts) + 3) / (np.bincount(WEEKDAYS[:40]) + 3 / posts.mean())
        weights = np.exp(-age / memory) * (age >= 0)
        return np.repeat((weights @ posts + 2) / (weights @ usual[WEEKDAYS[:40]] + 2), 78)

    ratios = {"posts_today": today(active), "mentions_today": today(mentioned)}
    for name, ratio in (ratios | {"recent_days": lately(1.5), "recent_weeks": lately(10)}).items():
        i = [term.name for term in layout.terms].index(name)
        nearest = np.abs(np.log(ratio.reshape(-1, 1) / layout.terms[i].values)).argmin(axis=1)
        np.testing.assert_array_equal(dense[:, layout.offsets[i] : layout.offsets[i + 1]].argmax(axis=1), nearest)


def test_tuning_is_mackays_update_by_dense_algebra(problem):
    layout, design, _, active, _ = problem
    fit = combined._Fit(WINDOW, design, set())
    fit.start_from_rate(active.mean())
    fit.maximize(combined._DONE, renew_hessian=True)
    covariance, expected = np.linalg.inv(fit.information + np.triu(fit.information, 1).T + fit.precision), []
    for term, block in zip(layout.terms, fit.blocks, strict=True):
        pull, taken = term.precision @ fit.coefficients[block], term.precision @ covariance[block, block]
        scales = [
            (scale**2 * pull @ shape @ pull + 2 * scale)
            / (scale * np.trace(shape @ (term.precision - taken @ term.precision)) + 2)
            for scale, shape in zip(term.scales, term.components, strict=True)
        ]
        expected.append(np.linalg.inv(np.tensordot(scales, term.components, 1)))
    fit.tune_prior()
    for block, precision in zip(fit.blocks, expected, strict=True):
        np.testing.assert_allclose(fit.precision[block, block], precision, rtol=1e-5, atol=1e-5)


def test_tuning_improves_the_forecasts(monkeypatch):
    random = np.random.default_rng(0)
    users = [person(random, 16, **traits)[:2] for traits in [{}, {"clock": "smooth"}, {"bursts": 3}] * 8]

    def loss():
        return sum(study_user(*user, settings=COMBINED).scores["combined"]["log_loss"] for user in users)

    tuned = loss()
    monkeypatch.setattr(combined._Fit, "tune_prior", lambda self: None)
    assert tuned < 0.999 * loss()


def test_a_mention_that_triples_the_odds_is_measured():
    random = np.random.default_rng(0)
    studies = [study_user(*person(random, reaction=np.log(3))[:2], settings=COMBINED) for _ in range(30)]
    curves = [study.responses["since_mention"]["odds_ratio"] for study in studies]
    assert np.median(curves, axis=0) == pytest.approx([3] + [1] * 11, rel=0.2)
    gain = np.mean([study.drivers["social"].gain for study in studies])
    assert np.mean([study.drivers["social"].low <= gain <= study.drivers["social"].high for study in studies]) >= 0.8


def test_busy_days_add_to_the_gain_of_level_and_not_to_the_others():
    random = np.random.default_rng(0)
    studies = [study_user(*person(random, level="wandering")[:2], settings=COMBINED) for _ in range(20)]
    gains = {name: np.mean([study.drivers[name].gain for study in studies]) for name in combined.DRIVERS}
    assert gains.pop("level") > 5 * max(gains.values())


def test_a_gain_is_the_fall_in_log_loss_and_its_interval_is_students():
    random = np.random.default_rng(0)
    informed, without = random.uniform(0.01, 0.5, (2, 30, 78))
    active = (random.random(informed.shape) < informed).astype(np.uint8)
    daily = np.log2(np.where(active, informed / without, (1 - informed) / (1 - without))).mean(axis=1)
    fitted = combined.Combined(informed, {"clock": without}, {})
    gain, low, high, significant = verdicts.judge_drivers(active, fitted, {"clock": ScanResult(0.04)}, {}, 0.9)["clock"]
    assert (gain, low, high) == pytest.approx((daily.mean(), *stats.ttest_1samp(daily, 0).confidence_interval(0.9)))
    assert significant


def test_the_fit_converges_for_users_seen_in_a_few_bursts():
    random = np.random.default_rng(0)
    for _ in range(150):
        active, mentioned = np.zeros((2, 100 * 78), int)
        for start in random.integers(random.integers(80, 4000), size=random.integers(2, 12)):
            burst = start + np.flatnonzero(random.random(random.integers(5, 60)) < random.uniform(0.3, 1))
            active[burst], mentioned[burst[::2] + random.integers(2)] = 1, 1
        settings = COMBINED | {"models.min_active_bins": 1}
        assert (
            study_user(active.reshape(-1, 78), mentioned.reshape(-1, 78), settings=settings).scores["combined"][
                "log_loss"
            ]
            < 1
        )


@pytest.mark.public_data
@pytest.mark.parametrize("log", ["irc", "congress"])
def test_on_real_logs_it_beats_the_papers_models_and_is_calibrated(log):
    users = user_arrays(log)
    studies = [study_user(*arrays, user_id=user, settings={"checks.enabled": False}) for user, arrays in users.items()]
    for model in PAPER_MODELS:
        assert (
            sum(s.scores[model]["log_loss"] - s.scores["combined"]["log_loss"] for s in studies if model in s.scores)
            > 0
        )
    forecast = np.concatenate([study.forecasts["combined"].ravel() for study in studies])
    observed = np.concatenate([active[196:].ravel() for active, _ in users.values()])
    for low, high in ((0.01, 0.03), (0.03, 0.1), (0.1, 0.3), (0.3, 1)):
        band = (forecast > low) & (forecast <= high)
        assert observed[band].mean() == pytest.approx(forecast[band].mean(), rel=0.2)
