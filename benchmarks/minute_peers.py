"""Two other ways to forecast whether a minute is active: trees for the whole cohort, and tick for each user.

Both are scored on every active test minute and a weighted sample of the quiet ones.
"""

import json
import subprocess
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from sklearn.ensemble import HistGradientBoostingClassifier

DELAYS = (1, 4, 16, 64, 256, 1440, 10080)
_EAGER_SAMPLING = 8  # a quiet minute is sampled the more often, the more a crude model expects a post in it


class Minutes(NamedTuple):
    """One user's sampled minutes."""

    features: np.ndarray  # first the traces of posts and of mentions
    since_start: np.ndarray
    active: np.ndarray
    weights: np.ndarray


def sample_minutes(posts, mentions, local, random):
    """Events are in minutes since the start, and `local` holds each minute's wall clock, counted from a Monday."""
    series = np.zeros((2, len(local)))
    series[0, posts], series[1, mentions] = 1, 1
    fades = np.exp(-1 / np.array(DELAYS))
    traces = np.array([lfilter([0, 1 - fade], [1, -fade], events) for events in series for fade in fades])
    crude = traces.mean(axis=0) + len(posts) / len(local)
    chance = np.where(series[0], 1, np.minimum(1, 0.001 + _EAGER_SAMPLING * crude / (1 + len(posts) / 150)))
    at = np.flatnonzero(random.random(len(local)) < chance)
    since = [at - np.append(-(10**7), events)[np.searchsorted(events, at)] for events in (posts, mentions)]
    hours, so_far = local // 60 % 24, np.searchsorted(posts, at)
    in_hour = np.cumsum(np.vstack([np.zeros(24), np.eye(24)[hours[posts]]]), axis=0)[so_far, hours[at]]
    clock = [local[at] % 1440, local[at] % 60, local[at] // 1440 % 7]
    habits = [so_far / (at + 1440), (in_hour + 0.5) / (so_far + 12)]
    features = np.column_stack([traces[:, at].T, *since, *clock, *habits]).astype(np.float32)
    return Minutes(features, at, series[0, at], 1 / chance[at])


def _bits(users, forecasts, cut):
    """Summed over users and their test minutes."""
    total = 0.0
    for user, forecast in zip(users, forecasts, strict=True):
        is_test, chance = user.since_start >= cut, np.clip(forecast, 1e-6, 1 - 1e-6)
        total -= user.weights[is_test] @ np.log2(np.where(user.active[is_test], chance, 1 - chance))
    return total


def tree_bits(users, cut):
    training = [np.concatenate([user[i][user.since_start < cut] for user in users]) for i in (0, 2, 3)]
    trees = HistGradientBoostingClassifier(
        learning_rate=0.05,
        max_iter=300,
        max_leaf_nodes=24,
        l2_regularization=20,
        min_samples_leaf=100,
        early_stopping=False,
        random_state=0,
    ).fit(*training)
    tests = [user.features[user.since_start >= cut] for user in users]
    forecasts = np.split(trees.predict_proba(np.vstack(tests))[:, 1], np.cumsum(list(map(len, tests)))[:-1])
    return _bits(users, forecasts, cut)


def tick_bits(users, events, cut):
    """Also the seconds that its fits took."""
    training = [[(times[times < cut] + 0.5).tolist() for times in user] for user in events]
    for _, mentions in training:  # tick ends a series at its last event, so one is put at the end of training
        mentions.append(float(cut))
    given = json.dumps({"users": training, "delays": DELAYS})
    command = [".venv-peers/bin/python", "-m", "benchmarks.tick_peer"]
    answer = json.loads(subprocess.run(command, input=given, text=True, stdout=subprocess.PIPE, check=True).stdout)
    forecasts = []
    for user, fit in zip(users, answer["fits"], strict=True):
        is_test, weights = user.since_start >= cut, np.array(fit["weights"])
        hourly = np.array(fit["hourly"])[user.since_start[is_test] // 60 % 24]
        forecasts.append(-np.expm1(-hourly - user.features[is_test, : len(weights)] @ weights))
    return _bits(users, forecasts, cut), answer["seconds"]
