"""The series of ten-minute bins, and the models fitted to them, for the analyses that share that work."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from compmech.behavior.days import unpack_bins
from compmech.behavior.protocol import UserStudy, run_protocol
from compmech.behavior.timing.log import Log
from compmech.pipeline.analyses.base import Study
from compmech.pipeline.calendar.bins import NO_BIN


class Bins(NamedTuple):
    """The distinct bins of each author, ascending."""

    rows: np.ndarray  # the author's
    numbers: np.ndarray
    bounds: np.ndarray  # the author in row i has bounds[i]:bounds[i + 1]

    def of(self, row: int) -> np.ndarray:
        return self.numbers[self.bounds[row] : self.bounds[row + 1]]


class Fits(NamedTuple):
    """By the id of each author with enough active training bins."""

    studies: dict[str, UserStudy]
    failures: dict[str, str]  # why


def bins_of(log: Log) -> tuple[Bins, Bins]:
    """Those with a post, and those with a mention."""

    def distinct(events: pd.DataFrame) -> Bins:
        binned = events[["row", "bin"]].to_numpy()[events["bin"].to_numpy() != NO_BIN]
        cells = np.sort(binned[:, 0] << 32 | binned[:, 1], kind="stable")  # in order but where clocks are set back
        rows, numbers = np.divmod(cells[np.diff(cells, prepend=-1) > 0], 2**32)
        return Bins(rows, numbers, np.searchsorted(rows, np.arange(len(log.authors) + 1)))

    return distinct(log.posts), distinct(log.as_it_happened().mentions)


class Protocol:
    """Cross-validation, CSSR and transCSSR, the seasonal GAM, classification, and the tests of the drivers."""

    def __init__(self, study: Study) -> None:
        self._splits, self._config = study.splits, study.config
        self._run = run_protocol  # travels to the workers, so that a test can make it fail there
        self._n_days, self._first_weekday = study.calendar.n_days, study.calendar.start.weekday()

    def fits(self, log: Log) -> Fits:
        (active, mentioned), fits = bins_of(log), Fits({}, {})
        zones, user_ids = log.authors["time_zone"], log.authors["user_id"]
        first_test = zones.map({zone: split.first_test_day for zone, split in self._splits.items()}).to_numpy()
        is_training = active.numbers < first_test[active.rows] * self._config.calendar.bins_per_day
        for row in np.flatnonzero(
            np.bincount(active.rows[is_training]) >= self._config.models.min_active_bins
        ).tolist():
            try:
                fits.studies[user_ids[row]] = self._fit(user_ids[row], zones[row], active.of(row), mentioned.of(row))
            except Exception as error:  # one author must not stop the rest; the reason is stored, and counted
                fits.failures[user_ids[row]] = f"{type(error).__name__}: {error}"[:500]
        return fits

    def _fit(self, user_id: str, zone: str, *bins: np.ndarray) -> UserStudy:
        config, split = self._config, self._splits[zone]
        days = np.delete(np.arange(self._n_days), split.skipped_days)
        active, mentioned = (unpack_bins(one, self._n_days, config.calendar.bins_per_day)[days] for one in bins)
        study = self._run(active, mentioned, (days + self._first_weekday) % 7, split.train_days, user_id, config)
        return replace(study, forecasts={})  # they are large, and in no table
