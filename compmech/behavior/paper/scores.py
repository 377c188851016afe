"""How far each model's forecasts were from what happened."""

import math

import numpy as np

from compmech.compiled import kernel


def score_forecasts(active: np.ndarray, forecasts: dict[str, np.ndarray]) -> dict[str, dict[str, float | None]]:
    """By model. `score` is the seasonal model's ETV over this one's, so the seasonal model must come first."""
    scores: dict[str, dict[str, float | None]] = {}
    for model, forecast in forecasts.items():
        etv, log_loss, brier = _mean_errors(active.ravel(), forecast.ravel())
        reference = etv if model == "seasonal" else scores.get("seasonal", {}).get("etv")
        scores[model] = {
            "etv": etv,
            "score": reference / etv if reference and etv else None,
            "log_loss": None if model == "silent" else log_loss,
            "brier": brier,
        }
    return scores


@kernel
def _mean_errors(outcomes: np.ndarray, forecasts: np.ndarray) -> tuple[float, float, float]:
    """The mean absolute error (the paper's ETV), the log loss in bits, and the mean squared error."""
    absolute, squared, bits, likelihood = 0.0, 0.0, 0.0, 1.0
    for t in range(len(outcomes)):
        miss = abs(outcomes[t] - forecasts[t])
        absolute, squared, likelihood = absolute + miss, squared + miss * miss, likelihood * (1 - miss)
        if t % 16 == 15 or t == len(outcomes) - 1:  # one logarithm serves many bins
            bits, likelihood = bits - math.log2(likelihood), 1.0
    return absolute / len(outcomes), bits / len(outcomes), squared / len(outcomes)
