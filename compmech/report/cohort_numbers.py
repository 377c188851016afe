"""Every number in the cohort report, as plain functions of the stored tables."""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from compmech.config import BASELINES, MACHINE_MODELS, MODELS
from compmech.machines.architecture import ARCHITECTURES, MAX_ORDER
from compmech.report import paper, words

_TIE = 1e-12
_NO_DRIVER = "none shown"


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
            "paper": paper.SCORE_OVER_1.get(model, np.nan),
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


def _census(machines: pd.DataFrame, column: str, classes: Any, published: Any) -> pd.DataFrame:
    """`classes(model, rows)` gives, for each class, which of the rows belong to it."""
    rows = [
        (model, name, int(belongs.sum()), belongs.sum() / len(its_rows), published.get((model, name), np.nan))
        for model, its_rows in by_model(machines).items()
        for name, belongs in classes(model, its_rows).items()
    ]
    return pd.DataFrame(rows, columns=["model", column, "users", "share", "paper"])


def architecture_census(machines: pd.DataFrame) -> pd.DataFrame:
    """`placebo` is NaN if the run made none."""

    def census_of(column: str) -> pd.DataFrame:
        def classes(model: str, rows: pd.DataFrame) -> dict[str, pd.Series]:
            published = (name for its_model, name in paper.ARCHITECTURES if its_model == model)
            seen = {*rows["architecture"], *rows["placebo_architecture"], *published}
            return {name: rows[column] == name for name in ARCHITECTURES if name in seen}

        return _census(machines, "architecture", classes, paper.ARCHITECTURES)

    census, has_placebo = census_of("architecture"), machines["placebo_architecture"].notna().any()
    census.insert(4, "placebo", census_of("placebo_architecture")["share"] if has_placebo else np.nan)
    return census


def trust_by_label(machines: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (model, name, len(labelled), labelled["has_memory"].mean(), labelled["stability"].mean())
        for model, its_rows in by_model(machines).items()
        for name in ARCHITECTURES
        if len(labelled := its_rows[its_rows["architecture"] == name])
    ]
    return pd.DataFrame(rows, columns=["model", "architecture", "users", "with memory", "stability"])


def order_census(machines: pd.DataFrame) -> pd.DataFrame:
    def classes(model: str, rows: pd.DataFrame) -> dict[str, pd.Series]:
        return {str(order): rows["renewal_order"] == order for order in range(MAX_ORDER + 1)} | {
            "none": rows["renewal_order"].isna()
        }

    published = {
        (model, str(order)): share for model, shares in paper.ORDERS.items() for order, share in enumerate(shares)
    }
    return _census(machines, "renewal order", classes, published)


def family_census(machines: pd.DataFrame) -> pd.DataFrame:
    def classes(model: str, rows: pd.DataFrame) -> dict[str, pd.Series]:
        if model == "social":
            return {"renewal-like": rows["architecture"].isin(ARCHITECTURES[:3])}
        return {f"order at most {order}": rows["renewal_order"] <= order for order in (1, MAX_ORDER)}

    return _census(machines, "family", classes, paper.FAMILIES)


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
        for key, n_authors in counts.sort_values(ascending=False, kind="stable").head(most).items():
            rows.append((model, *key, n_authors, n_authors / len(its_rows)))
    return pd.DataFrame(rows, columns=["model", "diagram", "architecture", "states", "users", "share"])


def typical_edges(edges: pd.DataFrame) -> pd.DataFrame:
    """One machine with the median probabilities of many that share a diagram, and so number their states alike."""
    chances = (
        edges.assign(chance=edges["probability"] * edges["output"].astype(float))
        .groupby(["state", "user_id"])["chance"]
        .max()
    )
    typical = edges.groupby(["state", "input", "output", "next_state"], dropna=False)["count"].sum().reset_index()
    posting = typical["state"].map(chances.groupby("state").median()).astype(float)
    return typical.assign(probability=posting.where(typical["output"] == 1, 1 - posting))


def driver_sets(drivers: pd.DataFrame) -> pd.Series:
    """By author, the effects of their significant drivers as one text."""
    effects = [words.EFFECTS[key] for key in zip(drivers["driver"], drivers["inhibits"].eq(True), strict=True)]
    shown = drivers.assign(shown=np.where(drivers["significant"], effects, ""))
    found = shown.pivot(index="user_id", columns="driver", values="shown")
    rows = found[[driver for driver in words.DRIVERS if driver in found]].to_numpy()
    return pd.Series([" + ".join(filter(None, row)) or _NO_DRIVER for row in rows], found.index)


def driver_shares(drivers: pd.DataFrame, false_discovery_rate: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "driver": driver,
            "users": verdicts["significant"].sum(),
            "share": verdicts["significant"].mean(),
            "placebo": verdicts["placebo_significant"].astype(float).mean(),
            "inhibits": verdicts["inhibits"].sum() if verdicts["inhibits"].notna().any() else np.nan,
            "listed": (verdicts["q_value"] <= false_discovery_rate).sum()
            if verdicts["q_value"].notna().any()
            else np.nan,
            "mean gain": verdicts["gain"].mean(),
            "gain above 0": (verdicts["gain"] > 0).mean(),
        }
        for driver in words.DRIVERS
        if len(verdicts := drivers[drivers["driver"] == driver])
    )


def tally(values: pd.DataFrame) -> pd.DataFrame:
    """How many authors have each combination of the columns' values, the commonest first."""
    counts = values.groupby(list(values.columns), dropna=False).size().sort_values(ascending=False, kind="stable")
    return counts.reset_index(name="users").assign(share=lambda table: table["users"] / len(values))


def machine_models(table: pd.DataFrame) -> list[str]:
    return [model for model in MACHINE_MODELS if model in table]
