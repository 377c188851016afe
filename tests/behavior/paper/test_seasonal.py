import numpy as np
import pytest

from compmech.behavior.paper.seasonal import fit_seasonal
from compmech.config import SeasonalSettings

WEEKDAYS = (np.arange(196) + 3) % 7
TRUTH = 1 / (1 + np.exp(2.5 - np.sin(2 * np.pi * np.arange(78) / 78) + (np.arange(7)[:, None] > 4)))


def drawn(chances, seed=0):
    return (np.random.default_rng(seed).random((196, 78)) < chances[WEEKDAYS]).astype(np.uint8)


@pytest.mark.parametrize("chances", [TRUTH, TRUTH / 8, np.full((7, 78), 0.05)])
def test_the_fast_solver_equals_pygam(chances):
    ours, theirs = (fit_seasonal(drawn(chances), WEEKDAYS, SeasonalSettings(solver)) for solver in ("irls", "pygam"))
    assert (ours.smoothing, ours.converged) == (theirs.smoothing, True)
    assert ours.edf == pytest.approx(theirs.edf, abs=0.01)
    np.testing.assert_allclose(ours.probabilities, theirs.probabilities, rtol=1e-3)


def test_a_planted_week_is_recovered():
    assert np.abs(fit_seasonal(drawn(TRUTH), WEEKDAYS, SeasonalSettings()).probabilities - TRUTH).mean() < 0.01


def test_empty_weekdays_converge_to_a_small_positive_probability():
    fitted = fit_seasonal(drawn(TRUTH * (np.arange(7)[:, None] < 5)), WEEKDAYS, SeasonalSettings())
    assert fitted.converged
    assert 0 < fitted.probabilities[5:].min() < fitted.probabilities[5:].mean() < 0.002
