"""Every number in the cohort report, as plain functions of the stored tables."""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from compmech.behavior.combined import DRIVERS
from compmech.config import BASELINES, MACHINE_MODELS, MODELS
from compmech.machines.architecture import ARCHITECTURES, MAX_ORDER
from compmech.report import paper

_TIE = 1e-12
NO_DRIVER = "none found"


def by_model(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    groups = dict(iter(table.groupby("model")))
    return {model: groups[model] for model in (*MODELS, *BASELINES) if model in groups}


def wide(scores: pd.DataFrame, measure: str) -> pd.DataFrame:
    """[user, model], without the models that lack the measure."""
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
            "paper": paper.SCORE_OVER_1.get(model, np.nan),
            "mean log loss": rows["log_loss"].mean(),
            "share of constant": rows["log_loss"].mean() / constant[rows["user_id"]].mean(),
            "mean Brier": rows["brier"].mean(),
        }
        for model, rows in by_model(scores).items()
    )


def pairwise_wins(scores: pd.DataFrame, measure: str, models: tuple[str, ...]) -> pd.DataFrame:
    """Among the users who have both models. Lower wins."""
    table, rows = wide(scores, measure), []
    for first, second in permutations([model for model in models if model in table], 2):
        lead = (table[second] - table[first]).dropna()
        shares = ((lead > _TIE).mean(), (lead.abs() <= _TIE).mean(), (lead < -_TIE).mean())
        rows.append((first, second, len(lead), *shares))
    return pd.DataFrame(rows, columns=["model", "against", "users", "wins", "ties", "loses"])


def state_counts(machines: pd.DataFrame) -> pd.DataFrame:
    quantiles = {"median": 0.5, "90% ≤": 0.9, "95% ≤": 0.95, "largest": 1}
    return pd.DataFrame(
        {"model": model}
        | {
            name: int(np.quantile(rows["n_states"].to_numpy(int), q, method="inverted_cdf"))
            for name, q in quantiles.items()
        }
        | {"paper": paper.STATES[model]}
        for model, rows in by_model(machines).items()
    )


def _census(machines: pd.DataFrame, column: str, members: Any, published: Any) -> pd.DataFrame:
    """`members(model, rows)` gives, for each class, which of the rows belong to it."""
    rows = [
        (model, name, int(belongs.sum()), belongs.sum() / len(its_rows), published.get((model, name), np.nan))
        for model, its_rows in by_model(machines).items()
        for name, belongs in members(model, its_rows).items()
        if belongs.any() or (model, name) in published
    ]
    return pd.DataFrame(rows, columns=["model", column, "users", "share", "paper"])


def architecture_census(machines: pd.DataFrame) -> pd.DataFrame:
    return _census(
        machines,
        "architecture",
        lambda _, rows: {name: rows["architecture"] == name for name in ARCHITECTURES},
        paper.ARCHITECTURES,
    )


def order_census(machines: pd.DataFrame) -> pd.DataFrame:
    def members(model: str, rows: pd.DataFrame) -> dict[str, pd.Series]:
        return {str(order): rows["renewal_order"] == order for order in range(MAX_ORDER + 1)} | {
            "none": rows["renewal_order"].isna()
        }

    published = {
        (model, str(order)): share for model, shares in paper.ORDERS.items() for order, share in enumerate(shares)
    }
    return _census(machines, "renewal order", members, published)


def family_census(machines: pd.DataFrame) -> pd.DataFrame:
    def members(model: str, rows: pd.DataFrame) -> dict[str, pd.Series]:
        if model == "social":
            return {"renewal-like": rows["architecture"].isin(ARCHITECTURES[:3])}
        return {f"order at most {order}": rows["renewal_order"] <= order for order in (1, MAX_ORDER)}

    return _census(machines, "family", members, paper.FAMILIES)


def with_diagrams(machines: pd.DataFrame, transitions: pd.DataFrame) -> pd.DataFrame:
    """Add `diagram`: the shape, except that social machines which follow mentions alike share one.

    Their shapes also say which outputs were seen with which input, but no arrow of theirs depends on that.
    """
    social = machines[machines["model"] == "social"].drop_duplicates("shape")[["user_id", "model", "shape"]]
    arrows = social.merge(transitions)[["shape", "state", "input", "next_state"]].drop_duplicates()
    graphs = {shape: str(rows.to_numpy()[:, 1:].tolist()) for shape, rows in arrows.groupby("shape")}
    return machines.assign(
        diagram=machines["shape"].map(graphs).where(machines["model"] == "social", machines["shape"])
    )


def common_shapes(machines: pd.DataFrame, most: int = 3) -> pd.DataFrame:
    rows = []
    for model, its_rows in by_model(machines).items():
        counts = its_rows.groupby(["diagram", "architecture", "n_states"]).size()
        for key, users in counts.sort_values(ascending=False, kind="stable").head(most).items():
            rows.append((model, *key, users, users / len(its_rows)))
    return pd.DataFrame(rows, columns=["model", "diagram", "architecture", "states", "users", "share"])


def typical_edges(transitions: pd.DataFrame, machines: pd.DataFrame, model: str, diagram: str) -> pd.DataFrame:
    """States are numbered alike in all machines of one diagram, so their edges can be matched up."""
    users = machines.loc[(machines["model"] == model) & (machines["diagram"] == diagram), "user_id"]
    edges = transitions[(transitions["model"] == model) & transitions["user_id"].isin(users)]
    chances = (
        edges.assign(chance=edges["probability"] * edges["output"].astype(float))
        .groupby(["state", "user_id"])["chance"]
        .max()
    )
    typical = edges.groupby(["state", "input", "output", "next_state"], dropna=False)["count"].sum().reset_index()
    posting = typical["state"].map(chances.groupby("state").median()).astype(float)
    return typical.assign(probability=posting.where(typical["output"] == 1, 1 - posting))


def driver_sets(drivers: pd.DataFrame) -> pd.Series:
    """By user, the significant drivers as one name."""
    found = drivers.pivot(index="user_id", columns="driver", values="significant")[list(DRIVERS)]
    names = [" + ".join(np.array(DRIVERS)[row]) or NO_DRIVER for row in found.to_numpy(bool)]
    return pd.Series(names, found.index)


def driver_shares(drivers: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for driver in DRIVERS:
        verdicts = drivers[drivers["driver"] == driver]
        real = verdicts[verdicts["significant"]]
        rows.append(
            (
                driver,
                len(real),
                len(real) / len(verdicts),
                verdicts["gain"].mean(),
                real["gain"].median() if len(real) else np.nan,
            )
        )
    return pd.DataFrame(rows, columns=["driver", "users", "share", "mean gain", "median gain where real"])


def tally(values: pd.DataFrame) -> pd.DataFrame:
    """How many users have each combination of the columns' values, the commonest first."""
    counts = values.groupby(list(values.columns), dropna=False).size().sort_values(ascending=False, kind="stable")
    return counts.reset_index(name="users").assign(share=lambda table: table["users"] / len(values))


def machine_models(table: pd.DataFrame) -> list[str]:
    return [model for model in MACHINE_MODELS if model in table]
