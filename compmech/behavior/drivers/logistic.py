"""Logistic regression on a `Design`, whose odds are a product of three table look-ups.

Inner loops run along a day's bins with unsigned indices, so that they are vectorized and need no checks.
"""

import math

import numpy as np

from compmech.behavior.drivers.terms import Design
from compmech.compiled import kernel, kernel_part, kernel_step


@kernel_part
def _odds(members: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    factors, odds = np.empty(len(coefficients), np.float64), np.full(len(members), 1, np.float64)
    for i in range(len(coefficients)):
        factors[i] = math.exp(coefficients[i])
    for row in range(len(members)):
        for j in range(members.shape[1]):
            odds[row] *= factors[members[row, j]]
    return odds


@kernel
def predict(design: Design, coefficients: np.ndarray) -> np.ndarray:
    """[day, bin]"""
    past, bins = design.past, design.past.shape[1]
    by_week, by_day = _odds(design.week_members, coefficients), _odds(design.day_members, coefficients)
    by_past, probabilities = _odds(design.past_members, coefficients), np.empty(past.shape, np.float64)
    for time in range(len(by_week)):
        by_week[time] *= design.fixed_odds[time]
    for day in range(len(past)):
        row, week, level = probabilities[day], by_week[design.weekdays[day] * bins :], by_day[day]
        for slot in range(bins):
            row[slot] = by_past[past[day, slot]]
        for slot in range(bins):
            odds = row[slot] * week[slot] * level
            row[slot] = odds / (1 + odds)
    return probabilities


@kernel_part
def _totals(design: Design, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`values[day, bin]` summed for each row of the three tables."""
    past, bins = design.past, design.past.shape[1]
    by_week, by_day = np.full(len(design.week_members), 0, np.float64), np.empty(len(past), np.float64)
    by_past = np.full(len(design.past_members), 0, np.float64)
    for day in range(len(past)):
        row, week, total = values[day], by_week[design.weekdays[day] * bins :], 0.0
        for slot in range(bins):
            week[slot] += row[slot]
        for slot in range(bins):
            by_past[past[day, slot]] += row[slot]
            total += row[slot]
        by_day[day] = total
    return by_week, by_day, by_past


@kernel_step
def _add_to_members(sums: np.ndarray, members: np.ndarray, values: np.ndarray) -> None:
    for row in range(len(members)):
        for j in range(members.shape[1]):
            sums[members[row, j]] += values[row]


@kernel
def column_sums(design: Design, values: np.ndarray, n_coefficients: int) -> np.ndarray:
    """Xᵀ values."""
    by_week, by_day, by_past = _totals(design, values)
    sums = np.full(n_coefficients, 0, np.float64)
    _add_to_members(sums, design.week_members, by_week)
    _add_to_members(sums, design.day_members, by_day)
    _add_to_members(sums, design.past_members, by_past)
    return sums


@kernel_step
def _add_products(half: np.ndarray, members: np.ndarray, weights: np.ndarray, crossed: np.ndarray) -> None:
    """Each table row's members with each other, and with the last coefficients, whose weights are `crossed[row]`."""
    for row in range(len(members)):
        for j in range(members.shape[1]):
            target = half[members[row, j]]
            for k in range(members.shape[1]):
                target[members[row, k]] += weights[row] / 2
            last, source = target[len(target) - crossed.shape[1] :], crossed[row]
            for column in range(len(source)):
                last[column] += source[column]


@kernel
def information(design: Design, weights: np.ndarray, n_coefficients: int) -> np.ndarray:
    """Xᵀ diag(weights) X. The week's and the days' tables first gather their weight against the later tables."""
    past, bins, days, pasts = design.past, design.past.shape[1], design.day_members, design.past_members
    first = np.uint32(design.first_after_week)
    week_crossed = np.full((len(design.week_members), n_coefficients - design.first_after_week), 0, np.float64)
    day_crossed = np.full((len(past), week_crossed.shape[1]), 0, np.float64)
    for day in range(len(past)):
        week, own = week_crossed[design.weekdays[day] * bins :], day_crossed[day]
        recent_days, recent_weeks = np.uint32(days[day, 0] - first), np.uint32(days[day, 1] - first)
        for slot in range(bins):
            weight, combination = weights[day, slot], past[day, slot]
            week[slot, recent_days] += weight
            week[slot, recent_weeks] += weight
            for j in range(6):
                column = np.uint32(pasts[combination, j] - first)
                week[slot, column] += weight
                own[column] += weight

    by_week, by_day, by_past = _totals(design, weights)
    matrix = np.full((n_coefficients, n_coefficients), 0, np.float64)
    _add_products(matrix, design.week_members, by_week, week_crossed)
    _add_products(matrix, days, by_day, day_crossed)
    _add_products(matrix, pasts, by_past, np.empty((len(pasts), 0), np.float64))
    for i in range(n_coefficients):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]
    return matrix
