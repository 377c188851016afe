"""Logistic regression on a `DesignMatrix`, whose odds are a product of three table look-ups."""

import math

import numpy as np

from compmech.behavior.drivers.terms import DAY_TERMS, PAST_TERMS, DesignMatrix
from compmech.behavior.reductions import LANES, add_multiple, dot, sum_of_lanes, total
from compmech.compiled import integer, kernel, kernel_step, unsigned


@kernel
def predict(design: DesignMatrix, coefficients: np.ndarray) -> np.ndarray:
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
    design: DesignMatrix, by_week: np.ndarray, by_day: np.ndarray, by_past: np.ndarray, chances: np.ndarray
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
def gradient(
    design: DesignMatrix, chances: np.ndarray, coefficients: np.ndarray, precision: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """Of the log posterior: Xᵀ (active - chances) - precision @ coefficients.

    Only the diagonal blocks of `precision` are read, and they end at `offsets`.
    """
    by_week, by_day = np.zeros(len(design.week_columns)), np.empty(len(design.day_columns))
    by_past, sums, start = np.zeros((len(design.past_columns), LANES)), np.empty(len(coefficients)), 0
    for stop in offsets:
        for i in range(start, stop):
            sums[i] = -dot(precision[i, start:stop], coefficients[start:stop])
        start = stop
    _sum_residuals(design, chances, np.empty(chances.shape[1]), by_week, by_day, by_past)
    _add_to_columns(sums, design.week_columns, by_week)
    _add_to_columns(sums, design.day_columns, by_day)
    for row in range(len(by_past)):
        residual = sum_of_lanes(by_past, row)
        for column in _past_columns(design, row, integer(0)):
            sums[column] += residual
    return sums


@kernel_step
def _sum_residuals(
    design: DesignMatrix,
    chances: np.ndarray,
    today: np.ndarray,
    by_week: np.ndarray,
    by_day: np.ndarray,
    by_past: np.ndarray,
) -> None:
    """For each row of the three tables. `today` is scratch space."""
    past, bins = design.past, design.past.shape[1]
    for day in range(len(past)):
        week = by_week[design.weekdays[day] * bins :]
        for slot in range(bins):
            today[slot] = residual = design.active[day, slot] - chances[day, slot]
            week[slot] += residual
        by_day[day] = total(today)
        for slot in range(bins):
            by_past[past[day, slot], slot % LANES] += today[slot]


@kernel_step
def _past_columns(design: DesignMatrix, row: int, first: int) -> tuple[int, ...]:
    """A row's columns, counted from `first`. As a tuple they stay in registers."""
    columns, n = design.past_columns[row], unsigned(first)
    return columns[0] - n, columns[1] - n, columns[2] - n, columns[3] - n, columns[4] - n, columns[5] - n


@kernel_step
def _add_to_columns(sums: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
    for row in range(len(columns)):
        for j in range(columns.shape[1]):
            sums[columns[row, j]] += values[row]


@kernel
def information(design: DesignMatrix, chances: np.ndarray, n_coefficients: int) -> np.ndarray:
    """The upper triangle of the Fisher information, Xᵀ diag(chances × (1 - chances)) X."""
    (n_days, bins), n_later = chances.shape, n_coefficients - design.n_clock_columns
    matrix, by_past = np.zeros((n_coefficients, n_coefficients)), np.zeros(len(design.past_columns))
    # Each day, and each bin of one weekday at a time, gathers its weight in every column after the clock's.
    by_day, by_bin = np.zeros((n_days, n_later)), np.zeros((bins, n_later))
    for weekday in range(7):
        for day in range(n_days):
            if design.weekdays[day] == weekday:
                _gather_weights(design, day, chances[day], by_bin, by_day[day], by_past)
        _add_rows(matrix, design.week_columns[weekday * bins :], by_bin, integer(DAY_TERMS + PAST_TERMS))
    _add_rows(matrix, design.day_columns, by_day, integer(PAST_TERMS))
    for row in range(len(by_past)):
        columns, weight = _past_columns(design, row, integer(0)), by_past[row]
        for j in range(PAST_TERMS):
            for k in range(j, PAST_TERMS):
                matrix[columns[j], columns[k]] += weight
    return matrix


@kernel_step
def _gather_weights(
    design: DesignMatrix, day: int, chances: np.ndarray, by_bin: np.ndarray, today: np.ndarray, by_past: np.ndarray
) -> None:
    """Neighbouring bins mostly have the same past, so a day is taken in runs of such bins."""
    past, first, slot = design.past[day], design.n_clock_columns, 0
    levels = unsigned(design.day_columns[day, 0] - first), unsigned(design.day_columns[day, 1] - first)
    while slot < len(past):
        row, run_weight = past[slot], 0.0
        columns = _past_columns(design, integer(row), first)
        while slot < len(past) and past[unsigned(slot)] == row:
            chance, target = chances[unsigned(slot)], by_bin[unsigned(slot)]
            weight = chance * (1 - chance)
            for column in levels + columns:
                target[column] += weight
            run_weight, slot = run_weight + weight, slot + 1
        by_past[row] += run_weight
        for column in columns:
            today[column] += run_weight


@kernel_step
def _add_rows(matrix: np.ndarray, columns: np.ndarray, gathered: np.ndarray, n_terms: int) -> None:
    """Cross each row's `columns` with each other, and with the matrix's last columns; then clear `gathered`.

    `gathered[row]` is the row's weight in each of those last columns. Every bin was added there once for each term.
    """
    for row in range(len(gathered)):
        weight = total(gathered[row]) / n_terms
        for one in columns[row]:
            for other in columns[row]:
                matrix[one, other] += weight * (other >= one)
            add_multiple(matrix[one, len(matrix) - gathered.shape[1] :], 1.0, gathered[row])
        for i in range(gathered.shape[1]):
            gathered[row, i] = 0.0
