"""How well the models forecast the test days."""

from itertools import permutations

import numpy as np
import pandas as pd

from compmech.config import BASELINES, MODELS
from compmech.report.view import published

_TIE = 1e-12


def by_model(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    groups = dict(iter(table.groupby("model")))
    return {model: groups[model] for model in (*MODELS, *BASELINES) if model in groups}


def wide(scores: pd.DataFrame, measure: str) -> pd.DataFrame:
    """[author, model], without the models that lack the measure."""
    table = scores.pivot(index="user_id", columns="model", values=measure)
    return table[list(by_model(scores))].dropna(axis=1, how="all")


def model_summary(scores: pd.DataFrame) -> pd.DataFrame:
    constant = scores[scores["model"] == "constant"].set_index("user_id")["log_loss"]
    return pd.DataFrame(
        {
            "model": model,
            "users": len(rows),
            "mean ETV": rows["etv"].mean(),
            "score > 1": np.nan if model == "seasonal" else (rows["score"].dropna() > 1).mean(),
            "paper": published.SCORE_OVER_1.get(model, np.nan),
            "mean log loss": rows["log_loss"].mean(),
            "share of constant": rows["log_loss"].mean() / constant[rows["user_id"]].mean(),
            "mean Brier": rows["brier"].mean(),
        }
        for model, rows in by_model(scores).items()
    )


def pairwise_wins(scores: pd.DataFrame, measure: str, models: tuple[str, ...]) -> pd.DataFrame:
    """Among the authors who have both models. Lower wins."""
    table, rows = wide(scores, measure), []
    for first, second in permutations([model for model in models if model in table], 2):
        lead = (table[second] - table[first]).dropna()
        shares = ((lead > _TIE).mean(), (lead.abs() <= _TIE).mean(), (lead < -_TIE).mean())
        rows.append((first, second, len(lead), *shares))
    return pd.DataFrame(rows, columns=["model", "against", "users", "wins", "ties", "loses"])
