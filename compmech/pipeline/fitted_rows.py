"""The results of the models in bins for a batch of authors, as one row each. This runs on the workers.

A row holds all of an author's tables: a column of such a table is a list, named `table__column`.
"""

import math
from collections.abc import Callable, Iterator
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from compmech.behavior.days import unpack_bins
from compmech.behavior.paper.labels import Trust
from compmech.behavior.protocol import UserStudy
from compmech.config import Config
from compmech.storage.schemas import FITTED_TABLES, TABLES

_COLUMNS = {
    f"{table}__{name}": f"array<{kind}>"
    for table in FITTED_TABLES
    for name, kind in TABLES[table].items()
    if name != "user_id"
}
FITS = ", ".join(["user_id string", "reason string", *(f"{name} {kind}" for name, kind in _COLUMNS.items())])


class Shared(NamedTuple):
    """What every author's fit needs."""

    n_days: int
    first_weekday: int
    config: Config
    protocol: Callable[..., UserStudy]


def fit_batch(batch: pd.DataFrame, shared: Shared) -> pd.DataFrame:
    rows = [_fit_author(author, shared) for author in batch.itertuples()]
    return pd.DataFrame(rows, columns=["user_id", "reason", *_COLUMNS], dtype=object)


def _fit_author(author: Any, shared: Shared) -> list:
    n_days, first_weekday, config, protocol = shared
    try:
        days = np.delete(np.arange(n_days), np.asarray(author.skipped_days, np.int64))
        active, mentioned = (
            unpack_bins(bins, n_days, config.calendar.bins_per_day)[days] for bins in (author.active, author.mentioned)
        )
        train_days = int(np.searchsorted(days, author.first_test_day))
        study = protocol(active, mentioned, (days + first_weekday) % 7, train_days, author.user_id, config)
        return [author.user_id, None, *_table_columns(study)]
    except Exception as error:  # one author must not stop the rest; the reason is stored, and counted
        return [author.user_id, f"{type(error).__name__}: {error}"[:500], *([] for _ in _COLUMNS)]


def _table_columns(study: UserStudy) -> Iterator[Any]:
    machines, seasonality = study.machines.items(), study.seasonality
    measures, unchecked = list(TABLES["machines"])[2 : -len(Trust._fields)], (None,) * len(Trust._fields)
    rows: dict[str, list[tuple]] = {
        "scores": [
            (model, *(scores[name] for name in list(TABLES["scores"])[2:])) for model, scores in study.scores.items()
        ],
        "machines": [
            (model, *(getattr(machine, name) for name in measures), *study.checks.get(model, unchecked))
            for model, machine in machines
        ],
        "transitions": [
            (model, *edge[:4], round(edge.count), edge.probability)
            for model, machine in machines
            for edge in machine.edges
        ],
        "cross_validation": [
            (model, length, fmean(etv), fmean(log_loss), etv, log_loss)  # `sum` rounds differently from Python 3.12 on
            for model, folds in study.cross_validation.items()
            for length, (etv, log_loss) in enumerate(
                zip(folds["etv"].tolist(), folds["log_loss"].tolist(), strict=True), 1
            )
        ],
        "seasonality": [(*seasonality[1:], seasonality.probabilities.ravel().tolist())] if seasonality else [],
        "responses": [
            (term, level, None if math.isnan(value) else value, label, odds_ratio)
            for term, curve in study.responses.items()
            for level, (value, label, odds_ratio) in enumerate(
                zip(*(column.tolist() for column in curve.values()), strict=True)
            )
        ],
        "drivers": [
            (name, *driver, driver.p_value, driver.q_value, driver.placebo_significant, driver.inhibits)
            for name, driver in study.drivers.items()
        ],
    }
    for table in FITTED_TABLES:
        yield from (
            map(list, zip(*rows[table], strict=True)) if rows[table] else ([] for _ in range(len(TABLES[table]) - 1))
        )
