"""Placebos: an author's own days, shuffled so that one thing is gone and as much as possible of the rest is kept."""

import hashlib

import numpy as np

from compmech.behavior.days import SATURDAY, daily_totals, weekly_totals
from compmech.behavior.drivers.evidence import DriverTests
from compmech.compiled import kernel, unsigned

_SWAPS_PER_EVENT = 5


def generator_for(user_id: str, seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(int.from_bytes(hashlib.sha256(f"{seed}:{user_id}:{purpose}".encode()).digest()[:16]))


def without_memory(events: np.ndarray, weekdays: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Keeps each day's total, and each time of day's total over workdays and over weekends."""
    shuffled, bins = events.copy(), events.ravel().view(bool).nonzero()[0]
    _swap_times(shuffled, bins, weekdays, random.random(_SWAPS_PER_EVENT * len(bins)))
    return shuffled


@kernel
def _swap_times(events: np.ndarray, bins: np.ndarray, weekdays: np.ndarray, draws: np.ndarray) -> None:
    """Pairs of events swap their times of day, unless that would put two in one bin. `bins` says where they are."""
    days, slots, used = np.empty(len(bins), np.uint32), np.empty(len(bins), np.uint32), 0
    for is_weekend in (True, False):
        n = 0
        for number in bins:
            days[n], slots[n] = divmod(number, events.shape[1])
            n += (weekdays[days[n]] >= SATURDAY) == is_weekend
        for _ in range(_SWAPS_PER_EVENT):
            for one in range(n):
                other, used = np.uint32(draws[unsigned(used)] * n), used + 1
                day, slot, other_day, other_slot = days[one], slots[one], days[other], slots[other]
                if not (events[day, other_slot] | events[other_day, slot]):
                    events[day, slot] = events[other_day, other_slot] = 0
                    events[day, other_slot] = events[other_day, slot] = 1
                    slots[one], slots[other] = other_slot, slot


def without_clock(active: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Keeps the days' totals, in another order."""
    totals = daily_totals(active)[random.permutation(len(active))]
    draws, one_group = random.random(np.count_nonzero(active)), np.zeros(active.shape[1], np.int64)
    return _random_rows(totals[None], one_group, draws)


def without_level(active: np.ndarray, weekdays: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Keeps the total of each bin of the week."""
    totals = weekly_totals(active, weekdays)[0].astype(np.int64)
    return _random_rows(totals, weekdays, random.random(np.count_nonzero(active))).T.copy()


@kernel
def _random_rows(totals: np.ndarray, group_of: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Rows with `totals[group, row]` ones in each group's columns, placed by the uniform `draws` (Floyd's sampling)."""
    rows, columns, used = np.zeros((totals.shape[1], len(group_of)), np.uint8), np.empty(len(group_of), np.int64), 0
    for group in range(len(totals)):
        width = 0
        for column in range(len(group_of)):
            columns[width] = column
            width += group_of[column] == group
        for row in range(len(rows)):
            for last in range(width - totals[group, row], width):
                column = columns[int(draws[used] * (last + 1))]
                rows[row, columns[last] if rows[row, column] else column] = 1
                used += 1
    return rows


def placebo_p_values(
    active: np.ndarray, mentioned: np.ndarray, weekdays: np.ndarray, bin_minutes: int, random: np.random.Generator
) -> dict[str, float]:
    """Each driver's test, on a placebo that lacks that driver."""
    posts, mentions = (without_memory(events, weekdays, random) for events in (active, mentioned))
    no_memory, silence = DriverTests(posts, mentions, weekdays, bin_minutes), np.zeros(active.shape, np.uint8)
    no_clock = DriverTests(without_clock(active, random), silence, weekdays, bin_minutes)
    no_level = DriverTests(without_level(active, weekdays, random), silence, weekdays, bin_minutes)
    return {
        "clock": no_clock.clock().p_value,
        "self": no_memory.bursts().p_value,
        "social": no_memory.answers().p_value,
        "level": no_level.level().p_value,
    }
