"""The share of authors in each class of strength, from each author's likelihood of each class."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from compmech.behavior.timing.attribution import HAS_DRIVER, N_CLASSES

# One imagined author, who is as likely to have the driver as not, keeps the estimate defined when the logs say nothing.
_IMAGINED = np.where(HAS_DRIVER, 0.5 / HAS_DRIVER.sum(), 0.5 / (~HAS_DRIVER).sum())
_IMAGINED_SPREAD = 0.25  # of that author's share
_MOST_STEPS, _SETTLED = 200, 1e-5


class DriverDraws(NamedTuple):
    """The estimate, followed by draws from its sampling distribution."""

    prevalence: np.ndarray
    share: np.ndarray


def _newton_step(ratios: np.ndarray, weights: np.ndarray, nudges: np.ndarray) -> np.ndarray:
    """[draw, class]: the shares that maximize the log likelihood's quadratic approximation, with none negative.

    `ratios[author, class]` are the likelihoods over that of the current mixture, and so are the authors' scores. Each
    of `nudges[draw, class]` is added to the gradient.
    """
    information = ratios.T * weights @ ratios + 1e-9 * np.eye(N_CLASSES)
    root = np.linalg.cholesky(information)
    targets = np.linalg.solve(root, (2 * weights @ ratios - weights.sum() + nudges).T).T
    steps = np.array([nnls(root.T, target, maxiter=1000)[0] for target in targets]) + 1e-12
    return steps / steps.sum(axis=1, keepdims=True)


def _with_imagined(likelihoods: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.vstack([likelihoods, np.eye(N_CLASSES)]), np.append(weights, _IMAGINED)


def class_shares(likelihoods: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[class]: the mixture's proportions by maximum likelihood, from `likelihoods[author, class]`."""
    likelihoods, weights = _with_imagined(likelihoods, weights)
    shares = _IMAGINED.copy()
    for _ in range(_MOST_STEPS):
        step = _newton_step(likelihoods / (likelihoods @ shares)[:, None], weights, np.zeros((1, N_CLASSES)))[0]
        before, shares = shares, 0.7 * step + 0.3 * shares  # a full step may empty a class
        if np.abs(shares - before).max() < _SETTLED:
            break
    return shares


def draw_measures(
    likelihoods: np.ndarray, class_means: np.ndarray, weights: np.ndarray, noise: np.ndarray
) -> DriverDraws:
    """`likelihoods` and `class_means` are [author, class], and the `weights` sum to the effective sample size.

    `noise[draw, author]` is standard normal, with a column more for each class. It reweights the authors, as the
    bootstrap does. Its first row must be 0.
    """
    n_authors, shares = len(weights), class_shares(likelihoods, weights)
    likelihoods, all_weights = _with_imagined(likelihoods, weights)
    ratios = likelihoods / (likelihoods @ shares)[:, None]
    drawn = _newton_step(ratios, all_weights, noise * np.append(weights, np.sqrt(_IMAGINED)) @ (ratios - 1))

    # The delta method: the mean share moves with the classes' shares, and with the authors' weights.
    posterior_means, portions = (ratios[:n_authors] * class_means) @ shares, weights / weights.sum()
    gradient = portions @ (ratios[:n_authors] * (class_means - posterior_means[:, None]))
    estimate = portions @ posterior_means
    mean = estimate + (drawn - shares) @ gradient + noise[:, :n_authors] @ (portions * (posterior_means - estimate))
    mean += noise[:, -1] * _IMAGINED_SPREAD / weights.sum()
    return DriverDraws(drawn @ HAS_DRIVER, np.clip(mean, 0, 1))


def effective_weights(weights: np.ndarray) -> np.ndarray:
    """Scaled to sum to Kish's effective sample size."""
    return np.asarray(weights * weights.sum() / max((weights**2).sum(), 1e-300))
