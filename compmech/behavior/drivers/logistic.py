"""Logistic regression on a `Design`, whose odds are a product of three table look-ups.

Sums by level visit all the days of one bin before the next bin. A day's neighbouring bins mostly share their levels,
so in the order of time each addition would wait for the one before.
"""

import math

import numpy as np

from compmech.behavior.drivers.terms import PAST_TERMS, Design
from compmech.behavior.reductions import add_multiple, dot, total
from compmech.compiled import kernel, kernel_step


@kernel
def predict(design: Design, coefficients: np.ndarray) -> np.ndarray:
    """The chance of a post, as [day, bin]."""
    factors, chances = np.empty(len(coefficients)), np.empty(design.past.shape)
    for i in range(len(coefficients)):
        factors[i] = math.exp(coefficients[i])
    by_week, by_day = np.empty(len(design.week_columns)), np.empty(len(design.day_columns))
    by_past = np.empty(len(design.past_columns))
    _multiply_columns(design.week_columns, factors, by_week)
    _multiply_columns(design.day_columns, factors, by_day)
    _multiply_columns(design.past_columns, factors, by_past)
    _fill_chances(design, by_week, by_day, by_past, chances)
    return chances


@kernel_step
def _multiply_columns(columns: np.ndarray, factors: np.ndarray, odds: np.ndarray) -> None:
    for row in range(len(columns)):
        product = 1.0
        for j in range(0, columns.shape[1], 2):  # every table has an even width
            product *= factors[columns[row, j]] * factors[columns[row, j + 1]]
        odds[row] = product


@kernel_step
def _fill_chances(
    design: Design, by_week: np.ndarray, by_day: np.ndarray, by_past: np.ndarray, chances: np.ndarray
) -> None:
    past, bins = design.past, design.past.shape[1]
    for time in range(len(by_week)):
        by_week[time] *= design.offset_odds[time]
    for day in range(len(past)):
        row, week, level = chances[day], by_week[design.weekdays[day] * bins :], by_day[day]
        for slot in range(bins):
            row[slot] = by_past[past[day, slot]]
        for slot in range(bins):  # apart from the look-ups, so that the divisions are vectorized
            odds = row[slot] * week[slot] * level
            row[slot] = odds / (1 + odds)


@kernel
def column_sums(design: Design, values: np.ndarray, n_coefficients: int) -> np.ndarray:
    """Xᵀ values, for `values[day, bin]`."""
    by_week, by_day = np.zeros(len(design.week_columns)), np.zeros(len(design.day_columns))
    by_past, sums = np.zeros(len(design.past_columns)), np.zeros(n_coefficients)
    _sum_by_row(design, values, by_week, by_day, by_past)
    _add_to_columns(sums, design.week_columns, by_week)
    _add_to_columns(sums, design.day_columns, by_day)
    _add_to_columns(sums, design.past_columns, by_past)
    return sums


@kernel_step
def _sum_by_row(
    design: Design, values: np.ndarray, by_week: np.ndarray, by_day: np.ndarray, by_past: np.ndarray
) -> None:
    past, bins = design.past, design.past.shape[1]
    for day in range(len(past)):
        add_multiple(by_week[design.weekdays[day] * bins :], 1.0, values[day])
        by_day[day] = total(values[day])
    for slot in range(bins):
        for day in range(len(past)):
            by_past[past[day, slot]] += values[day, slot]


@kernel_step
def _add_to_columns(sums: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
    for row in range(len(columns)):
        value = values[row]
        for j in range(0, columns.shape[1], 2):
            sums[columns[row, j]] += value
            sums[columns[row, j + 1]] += value


@kernel
def information(design: Design, chances: np.ndarray, n_coefficients: int) -> np.ndarray:
    """The upper triangle of the Fisher information, Xᵀ diag(chances × (1 - chances)) X."""
    n_days, n_later = len(chances), n_coefficients - design.n_clock_columns
    matrix, by_past = np.zeros((n_coefficients, n_coefficients)), np.zeros(len(design.past_columns))
    _add_information(design, chances, matrix, np.zeros((7, n_later)), np.zeros((n_days, n_later)), by_past)
    return matrix


@kernel_step
def _add_information(
    design: Design,
    chances: np.ndarray,
    matrix: np.ndarray,
    by_weekday: np.ndarray,
    by_day: np.ndarray,
    by_past: np.ndarray,
) -> None:
    """`by_weekday` (for one bin at a time) and `by_day` gather their weight in each column after the clock's."""
    past, bins, first = design.past, design.past.shape[1], np.uint32(design.n_clock_columns)
    day_columns, past_columns = design.day_columns, design.past_columns
    for slot in range(bins):
        for day in range(len(past)):
            weight, row = chances[day, slot] * (1 - chances[day, slot]), past[day, slot]
            weekday = np.uint32(design.weekdays[day])
            by_past[row] += weight
            for j in range(2):
                by_weekday[weekday, np.uint32(day_columns[day, j] - first)] += weight
            for j in range(PAST_TERMS):
                column = np.uint32(past_columns[row, j] - first)
                by_weekday[weekday, column] += weight
                by_day[day, column] += weight
        for i in range(7):
            # A bin has two of the days' columns and one for each term of its past, so its weight was added so often.
            weight = total(by_weekday[i]) / (2 + PAST_TERMS)
            _add_row(matrix, design.week_columns[i * bins + slot], weight, by_weekday[i])
            by_weekday[i] = 0.0
    for day in range(len(past)):
        _add_row(matrix, day_columns[day], total(by_day[day]) / PAST_TERMS, by_day[day])
    for row in range(len(by_past)):
        weight = by_past[row]
        for j in range(PAST_TERMS):
            for k in range(j, PAST_TERMS):
                matrix[past_columns[row, j], past_columns[row, k]] += weight


@kernel_step
def _add_row(matrix: np.ndarray, columns: np.ndarray, weight: float, weight_in_last: np.ndarray) -> None:
    """A table row's columns with each other, and with the matrix's last columns."""
    for i in range(len(columns)):
        target = matrix[columns[i]]
        for j in range(len(columns)):
            target[columns[j]] += weight * (columns[j] >= columns[i])
        add_multiple(target[len(target) - len(weight_in_last) :], 1.0, weight_in_last)


@kernel
def prior_gradient(precision: np.ndarray, offsets: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """-precision @ coefficients, for a precision whose diagonal blocks end at `offsets`."""
    gradient, start = np.empty(len(coefficients)), 0
    for stop in offsets:
        for i in range(start, stop):
            gradient[i] = -dot(precision[i, start:stop], coefficients[start:stop])
        start = stop
    return gradient
