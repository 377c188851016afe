"""The share of users in each class of strength, from each user's likelihood of each class."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from compmech.behavior.timing.attribution import HAS_DRIVER, N_CLASSES

# One imagined user, who is as likely to have the driver as not, keeps the estimate defined when the logs say nothing.
_IMAGINED = np.where(HAS_DRIVER, 0.5 / HAS_DRIVER.sum(), 0.5 / (~HAS_DRIVER).sum())
_IMAGINED_SPREAD = 0.25  # of that user's share
_MOST_STEPS, _SETTLED = 200, 1e-5


class Draws(NamedTuple):
    """The estimate, followed by draws from its sampling distribution."""

    prevalence: np.ndarray
    share: np.ndarray


def _newton_step(slopes: np.ndarray, weights: np.ndarray, nudges: np.ndarray) -> np.ndarray:
    """The best shares under the log likelihood's quadratic approximation, for each nudge to its gradient."""
    root = np.linalg.cholesky(slopes.T * weights @ slopes + 1e-9 * np.eye(N_CLASSES))
    targets = np.linalg.solve(root, (2 * weights @ slopes - weights.sum() + nudges).T).T
    steps = np.array([nnls(root.T, target, maxiter=1000)[0] for target in targets]) + 1e-12
    return steps / steps.sum(axis=1, keepdims=True)


def _with_imagined(likelihoods: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.vstack([likelihoods, np.eye(N_CLASSES)]), np.append(weights, _IMAGINED)


def class_shares(likelihoods: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """By maximum likelihood, from `likelihoods[user, class]`."""
    likelihoods, weights = _with_imagined(likelihoods, weights)
    shares = _IMAGINED.copy()
    for _ in range(_MOST_STEPS):
        step = _newton_step(likelihoods / (likelihoods @ shares)[:, None], weights, np.zeros((1, N_CLASSES)))[0]
        before, shares = shares, 0.7 * step + 0.3 * shares  # a full step may empty a class
        if np.abs(shares - before).max() < _SETTLED:
            break
    return shares


def draw_measures(evidence: np.ndarray, noise: np.ndarray) -> Draws:
    """`evidence[user]` holds the classes' likelihoods and shares. `noise[draw, user]` is standard normal, with a column
    more for each class; it reweights the users, as the bootstrap does. Its first row must be 0."""
    n_users = len(evidence)
    shares = class_shares(evidence[:, 0], np.ones(n_users))
    likelihoods, weights = _with_imagined(evidence[:, 0], np.ones(n_users))
    slopes = likelihoods / (likelihoods @ shares)[:, None]
    drawn = _newton_step(slopes, weights, noise * np.sqrt(weights) @ (slopes - 1))

    own = (slopes[:n_users] * evidence[:, 1]) @ shares
    response = (slopes[:n_users] * (evidence[:, 1] - own[:, None])).mean(axis=0)
    mean = own.mean() + (drawn - shares) @ response + noise[:, :n_users] @ (own - own.mean()) / n_users
    mean += noise[:, -1] * _IMAGINED_SPREAD / n_users
    return Draws(drawn @ HAS_DRIVER, np.clip(mean, 0, 1))
