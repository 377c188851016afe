"""The paper's study: which authors could be fitted, their machines and weekly curves, and how well those forecast."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as F

from compmech.behavior.protocol import UserStudy
from compmech.errors import RunError
from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.analyses.shared_bins import Bins, Protocol, bins_of
from compmech.pipeline.results.writing import Rows
from compmech.storage.catalog import CROSS_VALIDATION, MACHINES, SCORES, SEASONALITY, TRANSITIONS, USERS

_OF_FITS = (SCORES, MACHINES, TRANSITIONS, CROSS_VALIDATION, SEASONALITY)
_OF_A_MACHINE = (
    *("history_length", "n_states", "architecture", "renewal_order", "shape", "method"),
    *("topological_complexity", "statistical_complexity", "entropy_rate"),
)
_OUTCOMES = pa.schema({"user_id": pa.string(), "reason": pa.string()})
# An author with 10 or more active days starts late, or ends early, if the silence at that end of the calendar lasts
# over 14 days and over 3 times their longest break.
_EDGE_DAYS, _EDGE_FACTOR, _FEWEST_ACTIVE_DAYS = 14, 3, 10


class Paper(Analysis):
    needs = ("posts", "mentions", "bins")
    tables = (USERS, *_OF_FITS)

    def __init__(self, study: Study) -> None:
        self._protocol, self._splits, self._config = study.once(Protocol), study.splits, study.config

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        fits = bucket.once(self._protocol.fits)
        rows: dict[str, list[dict[str, Any]]] = {table.name: [] for table in _OF_FITS}
        for user_id, study in fits.studies.items():
            for name, row in _rows_of(study):
                rows[name].append({"user_id": user_id, **row})
        reasons = dict.fromkeys(fits.studies) | fits.failures  # None for a fit that did not fail
        return {table.name: table.from_rows(rows[table.name]) for table in _OF_FITS} | {
            USERS.name: self._users(bucket, reasons),
            "outcomes": pa.table([list(reasons), list(reasons.values())], schema=_OUTCOMES),
        }

    def finish(self, study: Study) -> dict[str, Rows]:
        has_failed, limit = F.col("reason").isNotNull(), self._config.models.max_failed_share
        example = F.min(F.when(has_failed, F.struct("user_id", "reason")))
        outcomes = study.pieces.frame("outcomes", _OUTCOMES)
        [(n_fitted, n_failed, first)] = outcomes.agg(F.count("*"), F.count("reason"), example).collect()
        if n_failed > limit * n_fitted:
            raise RunError(
                f"The fits of {n_failed:,} of {n_fitted:,} authors failed, more than models.max_failed_share allows "
                f"({limit:.1%}). For example {first['user_id']!r}: {first['reason']}. "
                "Raise that setting to publish the others, with the failures listed in the `users` table."
            )
        return super().finish(study)

    def _users(self, bucket: Bucket, reasons: dict[str, str | None]) -> pa.Table:
        authors, (active, mentioned) = bucket.log.authors, bucket.once(bins_of)
        user_ids, zones = authors["user_id"].tolist(), authors["time_zone"].tolist()
        statuses = {user_id: "fitted" if reason is None else "failed" for user_id, reason in reasons.items()}
        quiet = f"fewer than {self._config.models.min_active_bins} active training bins"
        silences = np.zeros((len(authors), 2), bool)
        for row in np.flatnonzero(np.diff(active.bounds) >= _FEWEST_ACTIVE_DAYS).tolist():
            silences[row] = self._silent_ends(active, row, zones[row])
        return USERS.from_columns(
            **{name: authors[name] for name in ("user_id", "handle", "time_zone", "time_zone_source", "group")},
            status=[statuses.get(user_id, "quiescent") for user_id in user_ids],
            reason=[reasons.get(user_id, quiet) for user_id in user_ids],
            train_days=[self._splits[zone].train_days for zone in zones],
            test_days=[self._splits[zone].test_days for zone in zones],
            active_bins=np.diff(active.bounds),
            mentioned_bins=np.diff(mentioned.bounds),
            starts_late=silences[:, 0],
            ends_early=silences[:, 1],
        )

    def _silent_ends(self, active: Bins, row: int, zone: str) -> tuple[bool, bool]:
        split, days = self._splits[zone], np.unique(active.of(row) // self._config.calendar.bins_per_day)
        if len(days) < _FEWEST_ACTIVE_DAYS:
            return False, False
        usable = days - np.searchsorted(split.skipped_days, days)
        too_long = max(_EDGE_DAYS, _EDGE_FACTOR * np.diff(usable).max())
        return usable[0] > too_long, split.train_days + split.test_days - 1 - usable[-1] > too_long


def _rows_of(study: UserStudy) -> Iterator[tuple[str, dict[str, Any]]]:
    for model, scores in study.scores.items():
        yield SCORES.name, {"model": model, **scores}
    for model, machine in study.machines.items():
        checks = study.checks[model]._asdict() if model in study.checks else {}
        yield MACHINES.name, {"model": model, **{name: getattr(machine, name) for name in _OF_A_MACHINE}, **checks}
        for edge in machine.edges:
            yield TRANSITIONS.name, {"model": model, **edge._asdict(), "count": round(edge.count)}
    for model, folds in study.cross_validation.items():
        for length, (etv, loss) in enumerate(zip(folds["etv"].tolist(), folds["log_loss"].tolist(), strict=True), 1):
            means = {"etv": fmean(etv), "log_loss": fmean(loss)}  # `sum` rounds differently from Python 3.12 on
            by_fold = {"fold_etv": etv, "fold_log_loss": loss}
            yield CROSS_VALIDATION.name, {"model": model, "history_length": length, **means, **by_fold}
    if curve := study.seasonality:
        yield SEASONALITY.name, curve._asdict() | {"probabilities": curve.probabilities.ravel()}
