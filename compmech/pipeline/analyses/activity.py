"""The binned series of each author, and the log's volume by day."""

from datetime import timedelta

import pandas as pd
import pyarrow as pa

from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.analyses.shared_bins import bins_of
from compmech.pipeline.calendar.days import reference_zone
from compmech.pipeline.results.writing import Rows
from compmech.storage.catalog import ACTIVITY, VOLUME


class Activity(Analysis):
    needs = ("posts", "mentions", "bins")
    tables = (ACTIVITY, VOLUME)

    def __init__(self, study: Study) -> None:
        self._splits = study.splits

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        authors = bucket.log.authors
        places, zones = pd.factorize(authors["time_zone"])
        splits = [self._splits[zone] for zone in zones]
        active, mentioned = (pa.ListArray.from_arrays(bins.bounds, bins.numbers) for bins in bucket.once(bins_of))
        rows = ACTIVITY.from_columns(
            **{name: authors[name] for name in ("user_id", "handle", "time_zone", "time_zone_source")},
            skipped_days=pa.array([split.skipped_days for split in splits]).take(places),
            first_test_day=pa.array([split.first_test_day for split in splits]).take(places),
            active=active,
            mentioned=mentioned,
        )
        return {ACTIVITY.name: rows}

    def finish(self, study: Study) -> dict[str, Rows]:
        calendar = study.calendar
        volume = VOLUME.from_columns(
            date=[calendar.start + timedelta(day) for day in range(calendar.n_days)],
            active_bins=calendar.daily_volume,
            in_outage=calendar.in_outage(reference_zone(study.config)),
        )
        return {ACTIVITY.name: study.rows_of(ACTIVITY), VOLUME.name: volume}
