"""Every model against gradient-boosted trees on the public logs, and whether `combined` is calibrated."""

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from threadpoolctl import threadpool_limits

from benchmarks.public_logs import DATA, user_arrays
from compmech import study_user

BANDS = [0, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 1]


def tree_features(active, mentioned):
    """Time of day, weekday, and for each series the time since its last event today and six lags."""
    day, slot = np.indices(active.shape)
    columns = [slot, day % 7]
    for series in (active, mentioned):
        lags = [np.pad(series, ((0, 0), (lag, 0)))[:, :-lag] for lag in range(1, 7)]
        last = np.maximum.accumulate(np.where(lags[0], slot - 1, -1000), axis=1)
        columns += [np.minimum(slot - last, 200), *lags]
    return np.stack(columns, axis=-1).reshape(active.size, -1)


def tree_log_loss(active, mentioned, n_test):
    features, outcomes = tree_features(active, mentioned), active.ravel()
    trees = HistGradientBoostingClassifier(
        max_depth=3, learning_rate=0.05, max_iter=300, l2_regularization=5, min_samples_leaf=40, random_state=0
    ).fit(features[:-n_test], outcomes[:-n_test])
    return -np.log2(trees.predict_proba(features[-n_test:])[np.arange(n_test), outcomes[-n_test:]]).mean()


@threadpool_limits.wrap(1)
def main():
    if not DATA.is_dir():
        print("Skipped: set COMPMECH_DATA to the folder of public data (see docs/development.md).")
        return
    for name in ("irc", "congress"):
        losses, bins = {}, []
        for user, (active, mentioned) in user_arrays(name).items():
            study = study_user(active, mentioned, user_id=user, settings={"checks.enabled": False})
            forecast = study.forecasts["combined"].ravel()
            losses[user] = {model: scores["log_loss"] for model, scores in study.scores.items() if model != "silent"}
            losses[user]["trees"] = tree_log_loss(active, mentioned, len(forecast))
            bins.append(pd.DataFrame({"forecast": forecast, "observed": active.ravel()[-len(forecast) :]}))
        table = pd.DataFrame(losses).T
        print(f"\n{name}, {len(table)} authors. Mean test log loss as a share of constant's:")
        print(
            ", ".join(
                f"{model} {table[model].mean() / table['constant'][table[model].notna()].mean():.3f}" for model in table
            )
        )
        print(f"combined / trees = {table['combined'].mean() / table['trees'].mean():.3f} (at most 1.01)")
        if (reference := DATA / "logs" / name / "mgcv_scores.csv").exists():
            mgcv = pd.read_csv(reference, dtype={"user_id": str})
            print(
                "seasonal / mgcv = "
                f"{table['seasonal'][mgcv['user_id']].mean() / mgcv['log_loss'].mean():.4f} (at most 1.01)"
            )
        bins = pd.concat(bins)
        bands = bins.groupby(pd.cut(bins["forecast"], BANDS).rename("band"), observed=True)
        print(bands.mean().round(4).assign(bins=bands.size()).to_string())
