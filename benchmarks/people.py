"""Simulated authors in ten-minute bins whose drivers are known, most of them made to mislead."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from compmech.simulate import LEVELS

BINS = 78


class Person(NamedTuple):
    active: np.ndarray
    mentioned: np.ndarray
    drivers: set


def _smooth_clock(random):
    weekend = np.arange(7)[:, None] > 4
    phase = 2 * np.pi * (np.arange(BINS) / BINS + random.random() + random.uniform(0, 0.3) * weekend)
    return 1.2 * np.sin(phase) + 0.5 * np.sin(2 * phase) - random.random() * weekend


def _appointments(random):
    """Of ten minutes to an hour, on some or all weekdays."""
    clock = np.full((7, BINS), -1.5)
    for _ in range(random.integers(1, 3)):
        days, start = [[2], range(5), [5, 6], range(7)][random.integers(4)], random.integers(BINS - 6)
        clock[list(days), start : start + random.choice([1, 3, 6])] = random.uniform(2.5, 5.5)
    return clock


CLOCKS = {"none": lambda random: np.zeros((7, BINS)), "smooth": _smooth_clock, "appointments": _appointments}


def person(random, weeks=44, level="steady", clock="none", *, shared=True, bursts=0.0, reaction=0.0, replies=0.0):
    """`bursts` and `reaction` are log-odds added after a post and a mention; a post draws a reply with chance
    `replies`. The mentions always follow the clock, and follow the same level if `shared`."""
    days = 7 * weeks
    week, levels = CLOCKS[clock](random)[np.arange(days) % 7], LEVELS[level](random, days)[:, None]
    post_rate, mention_rate = (0.03, 500 / (196 * BINS)) if reaction else random.lognormal(np.log(0.03), 0.7, 2)
    mention_levels = levels if shared else LEVELS[level](random, days)[:, None]
    mentioned = random.random(week.shape) < expit(np.log(mention_rate / (1 - mention_rate)) + week + mention_levels)
    log_odds = np.log(post_rate / (1 - post_rate)) + week + levels
    active, pull = np.zeros(week.shape, bool), np.zeros(days)
    for slot in range(BINS):
        was_mentioned = mentioned[:, slot - 1] if slot else 0
        active[:, slot] = random.random(days) < expit(
            log_odds[:, slot] + bursts * np.tanh(pull) + reaction * was_mentioned
        )
        pull = 0.5 * pull + active[:, slot]
        if replies:
            later = min(slot + 1, BINS - 1)
            for reply_slot in (slot, later):
                mentioned[:, reply_slot] |= active[:, slot] & (random.random(days) < replies / 2)
    present = {"level": level != "steady", "clock": clock != "none", "self": bursts, "social": reaction}
    return Person(active.astype(np.uint8), mentioned.astype(np.uint8), {name for name in present if present[name]})
