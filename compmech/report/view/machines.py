"""The census of the authors' machines, beside the paper's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from compmech.machines.architecture import ARCHITECTURES, MAX_ORDER
from compmech.report import words
from compmech.report.formats import fine_percent
from compmech.report.view import published
from compmech.report.view.forecasts import by_model
from compmech.report.view.rows import among
from compmech.storage.results import StoredRun


def state_counts(machines: pd.DataFrame) -> pd.DataFrame:
    quantiles = {"median": 0.5, "90% ≤": 0.9, "95% ≤": 0.95, "largest": 1}
    return pd.DataFrame(
        {"model": model}
        | {
            name: int(np.quantile(rows["n_states"].to_numpy(int), q, method="inverted_cdf"))
            for name, q in quantiles.items()
        }
        | {"paper": published.STATES[model]}
        for model, rows in by_model(machines).items()
    )


def _census(machines: pd.DataFrame, column: str, classes: Any, in_paper: Any) -> pd.DataFrame:
    """`classes(model, rows)` gives, for each class, which of the rows belong to it."""
    rows = [
        (model, name, int(belongs.sum()), belongs.sum() / len(its_rows), in_paper.get((model, name), np.nan))
        for model, its_rows in by_model(machines).items()
        for name, belongs in classes(model, its_rows).items()
    ]
    return pd.DataFrame(rows, columns=["model", column, "users", "share", "paper"])


def architecture_census(machines: pd.DataFrame) -> pd.DataFrame:
    """`placebo` is NaN if the run made none."""

    def census_of(column: str) -> pd.DataFrame:
        def classes(model: str, rows: pd.DataFrame) -> dict[str, pd.Series]:
            in_paper = (name for its_model, name in published.ARCHITECTURES if its_model == model)
            seen = {*rows["architecture"], *rows["placebo_architecture"], *in_paper}
            return {name: rows[column] == name for name in ARCHITECTURES if name in seen}

        return _census(machines, "architecture", classes, published.ARCHITECTURES)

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

    in_paper = {
        (model, str(order)): share for model, shares in published.ORDERS.items() for order, share in enumerate(shares)
    }
    return _census(machines, "renewal order", classes, in_paper)


def family_census(machines: pd.DataFrame) -> pd.DataFrame:
    def classes(model: str, rows: pd.DataFrame) -> dict[str, pd.Series]:
        if model == "social":
            return {"renewal-like": rows["architecture"].isin(ARCHITECTURES[:3])}
        return {f"order at most {order}": rows["renewal_order"] <= order for order in (1, MAX_ORDER)}

    return _census(machines, "family", classes, published.FAMILIES)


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


def census_in_words(machines: pd.DataFrame, census: pd.DataFrame) -> Iterator[str]:
    for model, rows in by_model(census.sort_values("users", ascending=False, kind="stable")).items():
        top, has_memory = rows.iloc[0], machines.loc[machines["model"] == model, "has_memory"].dropna()
        meaning = words.meaning_of(top["architecture"], model)
        placebo = "" if has_memory.empty else f", against {fine_percent(top['placebo'])} in the placebo"
        memory = "" if has_memory.empty else f" Memory could be shown for {fine_percent(has_memory.mean())} of authors."
        yield (
            f"Among machines that see {words.VIEWS[model]}, the commonest architecture is "
            f"{words.ARCHITECTURES[top['architecture']]} ({fine_percent(top['share'])}{placebo}): {meaning}.{memory}"
        )


def transitions_of(results: StoredRun, model: str, machines: pd.DataFrame) -> pd.DataFrame:
    return results.table("transitions", among("user_id", machines["user_id"]) & (pc.field("model") == model))
