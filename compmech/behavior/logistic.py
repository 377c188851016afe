"""Logistic regression on a `Design`, whose odds are a product of three table look-ups."""

import math

import numpy as np

from compmech.behavior.terms import Design
from compmech.compiled import integer, kernel, kernel_part


@kernel_part
def _odds_by_key(design: Design, coefficients: np.ndarray) -> np.ndarray:
    members = design.members
    odds = np.empty(len(members))
    for key in range(len(members)):
        log_odds = design.offsets[key]
        for j in range(members.shape[1]):
            log_odds += coefficients[members[key, j]] if members[key, j] >= 0 else 0.0
        odds[key] = math.exp(log_odds)
    return odds


@kernel
def predict(design: Design, coefficients: np.ndarray) -> np.ndarray:
    keys, odds = design.keys, _odds_by_key(design, coefficients)
    probabilities = np.empty(len(keys))
    for row in range(len(keys)):
        probabilities[row] = odds[keys[row, 0]] * odds[keys[row, 1]] * odds[keys[row, 2]]
    for row in range(len(keys)):
        probabilities[row] /= 1 + probabilities[row]
    return probabilities


@kernel
def gradient(design: Design, outcomes: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Xᵀ (outcomes - probabilities), in one pass over the bins."""
    keys, members, odds = design.keys, design.members, _odds_by_key(design, coefficients)
    by_key, sums = np.zeros(len(members)), np.zeros(len(coefficients))
    for row in range(len(keys)):
        week, day, past = keys[row, 0], keys[row, 1], keys[row, 2]
        its_odds = odds[week] * odds[day] * odds[past]
        residual = outcomes[row] - its_odds / (1 + its_odds)
        by_key[week] += residual
        by_key[day] += residual
        by_key[past] += residual
    for key in range(len(members)):
        for j in range(members.shape[1]):
            if members[key, j] >= 0:
                sums[members[key, j]] += by_key[key]
    return sums


@kernel
def information(design: Design, probabilities: np.ndarray, n_coefficients: int) -> np.ndarray:
    """Xᵀ W X. Each key first gathers its weight against the coefficients of the keys after it."""
    keys, members, _ = design
    n_leading, lowest = 0, n_coefficients  # keys in the first two places, and the coefficients of the last two
    for row in range(len(keys)):
        n_leading = max(n_leading, integer(keys[row, 1]) + 1)
    for key in range(keys[0, 1], len(members)):
        for j in range(members.shape[1]):
            lowest = min(lowest, members[key, j]) if members[key, j] >= 0 else lowest
    by_key, against = np.zeros(len(members)), np.zeros((n_leading, n_coefficients - lowest))
    for row in range(len(keys)):
        week, day, past = keys[row, 0], keys[row, 1], keys[row, 2]
        weight = probabilities[row] * (1 - probabilities[row])
        for k in range(3):
            by_key[keys[row, k]] += weight
        for j in range(4):
            if members[day, j] >= 0:
                against[week, np.uint32(members[day, j] - lowest)] += weight
            if members[past, j] >= 0:
                against[week, np.uint32(members[past, j] - lowest)] += weight
                against[day, np.uint32(members[past, j] - lowest)] += weight

    matrix = np.zeros((n_coefficients, n_coefficients))
    for key in range(len(members)):
        for j in range(4):
            i = members[key, j]
            for other in range(4 if i >= 0 else 0):
                if members[key, other] >= 0:
                    matrix[i, members[key, other]] += by_key[key] / 2
            if i >= 0 and key < n_leading:
                target, source = matrix[i, lowest:], against[key]  # whole rows, so that the loop is vectorized
                for column in range(len(source)):
                    target[column] += source[column]
    for i in range(n_coefficients):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]
    return matrix
