"""Placebos: a user's own days, shuffled so that one thing is gone and as much as possible of the rest is kept."""

import hashlib

import numpy as np

from compmech.behavior.drivers.evidence import SATURDAY, Evidence
from compmech.compiled import kernel

_SWAPS_PER_EVENT = 5


def generator_for(user_id: str, seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(int.from_bytes(hashlib.sha256(f"{seed}:{user_id}:{purpose}".encode()).digest()[:16]))


def without_memory(events: np.ndarray, weekdays: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Keeps each day's total, and each time of day's total over workdays and over weekends."""
    shuffled, is_weekend = events.copy(), weekdays >= SATURDAY
    days, slots = np.divmod(np.flatnonzero(events.view(bool)), events.shape[1])
    for alike in (is_weekend[days], ~is_weekend[days]):
        partners = random.random((_SWAPS_PER_EVENT, np.count_nonzero(alike)))
        _trade_times(shuffled, days[alike], slots[alike], partners)
    return shuffled


@kernel
def _trade_times(events: np.ndarray, days: np.ndarray, slots: np.ndarray, partners: np.ndarray) -> None:
    """Pairs of events swap their times of day, unless that would put two in one bin."""
    for turn in range(len(partners)):
        for one in range(len(days)):
            other = int(partners[turn, one] * len(days))
            if not (events[days[one], slots[other]] or events[days[other], slots[one]]):
                events[days[one], slots[one]] = events[days[other], slots[other]] = 0
                slots[one], slots[other] = slots[other], slots[one]
                events[days[one], slots[one]] = events[days[other], slots[other]] = 1


@kernel
def _scattered(totals: np.ndarray, width: int, draws: np.ndarray) -> np.ndarray:
    """Rows with these totals, in places chosen by the uniform `draws` (Floyd's sampling)."""
    rows, used = np.zeros((len(totals), width), np.uint8), 0
    for row in range(len(totals)):
        for last in range(width - totals[row], width):
            place = int(draws[used] * (last + 1))
            rows[row, last if rows[row, place] else place] = 1
            used += 1
    return rows


def _shuffled_rows(events: np.ndarray, random: np.random.Generator) -> np.ndarray:
    totals = events.sum(axis=1, dtype=np.int32)
    return _scattered(totals, events.shape[1], random.random(totals.sum()))


def placebo_p_values(
    active: np.ndarray, mentioned: np.ndarray, weekdays: np.ndarray, bin_minutes: int, random: np.random.Generator
) -> dict[str, float]:
    """Each driver's test, on a placebo that lacks that driver."""
    posts, mentions = (without_memory(events, weekdays, random) for events in (active, mentioned))
    no_memory, silence = Evidence(posts, mentions, weekdays, bin_minutes), np.zeros_like(active)
    no_clock = _shuffled_rows(active[random.permutation(len(active))], random)
    no_level = np.empty_like(active)
    for weekday in range(7):
        no_level[weekdays == weekday] = _shuffled_rows(active[weekdays == weekday].T, random).T
    return {
        "clock": Evidence(no_clock, silence, weekdays, bin_minutes).clock().p_value,
        "self": no_memory.momentum().p_value,
        "social": no_memory.social().p_value,
        "level": Evidence(no_level, silence, weekdays, bin_minutes).level().p_value,
    }
