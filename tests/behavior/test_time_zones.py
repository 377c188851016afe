import numpy as np
import pytest

from benchmarks import timing
from compmech.behavior.time_zones import OFFSETS, count_half_hours, learn_waking, place_users


def placed(offsets, habits=0.0, posts=130):
    """The inferred offsets of simulated users who post from 09:00 to 22:00, give or take their own habit."""
    random, shape = np.random.default_rng(0), (len(offsets), posts)
    hours = np.where(random.random(shape) < 0.85, 9 + 13 * random.beta(1.3, 1.1, shape), 24 * random.random(shape))
    hours += random.normal(-offsets, habits)[:, None] + 24 * random.integers(1, 200, shape)
    counts = count_half_hours(
        np.indices(shape)[0].ravel(), np.sort(60 * hours).astype(int).ravel(), len(offsets), range(10**6)
    )
    waking = learn_waking(counts)
    places = place_users(counts, waking)
    return OFFSETS[np.where(places < 0, waking.commonest, places)] / 2, waking


@pytest.mark.parametrize(
    "offsets", [np.arange(-20, 24) / 2, np.repeat([-5, -8], 50), np.array([3]), np.array([1, 1, 9])]
)
def test_users_of_several_zones_are_kept_apart(offsets):
    assert np.abs(placed(offsets)[0] - offsets).max() <= 1


def test_early_and_late_risers_share_a_zone_and_a_visitor_does_not():
    found, waking = placed(np.array([2.0] * 300 + [-8] * 5), habits=1.5, posts=40)
    assert waking.is_one_zone
    assert np.mean(found[:300] == np.median(found)) > 0.97
    assert abs(np.median(found) - 2) <= 1
    assert (found[300:] < -4).all()


def test_a_burst_counts_once_and_only_within_the_span():
    counts = count_half_hours(np.array([0, 0, 0, 0, 0, 2]), np.array([5, 31, 40, 1471, 9999, 59]), 3, range(10, 9000))
    assert (counts[:, 1].tolist(), counts.sum()) == ([2, 0, 1], 3)


@pytest.mark.public_data
def test_real_logs():
    assert timing.placed_within_two_hours() >= 0.75
    campus = timing.inferred_offsets("collegemsg")["offset"].value_counts(normalize=True)
    assert (campus.max() >= 0.9, campus.idxmax() < 0) == (True, True)
