"""What drives each author, by the tests in ten-minute bins and the `combined` model's curves."""

import math

import pyarrow as pa
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.analyses.shared_bins import Protocol
from compmech.pipeline.results.writing import Rows
from compmech.storage.catalog import DRIVERS, RESPONSES


class Drivers(Analysis):
    needs = ("posts", "mentions", "bins")
    tables = (DRIVERS, RESPONSES)

    @staticmethod
    def is_asked_for(config: Config) -> bool:
        return "combined" in config.models.fit

    def __init__(self, study: Study) -> None:
        self._protocol = study.once(Protocol)

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        studies = bucket.once(self._protocol.fits).studies.items()
        of_a_driver = [column for column in DRIVERS.names if column not in ("user_id", "driver")]
        drivers = [
            {"user_id": user_id, "driver": name, **{column: getattr(driver, column) for column in of_a_driver}}
            for user_id, study in studies
            for name, driver in study.drivers.items()
        ]
        responses = [
            {"user_id": user_id, "term": term, "level": level, "label": label, "odds_ratio": odds_ratio}
            | {"value": None if math.isnan(value) else value}
            for user_id, study in studies
            for term, curve in study.responses.items()
            for level, (value, label, odds_ratio) in enumerate(
                zip(*(curve[name].tolist() for name in ("value", "label", "odds_ratio")), strict=True)
            )
        ]
        return {DRIVERS.name: DRIVERS.from_rows(drivers), RESPONSES.name: RESPONSES.from_rows(responses)}

    def finish(self, study: Study) -> dict[str, Rows]:
        return {DRIVERS.name: with_q_values(study.rows_of(DRIVERS).frame()), RESPONSES.name: study.rows_of(RESPONSES)}


def with_q_values(drivers: DataFrame) -> DataFrame:
    """Benjamini and Hochberg's, among the authors' tests of each driver."""
    by_driver = Window.partitionBy("driver")
    ranked = drivers.withColumn("q_value", F.col("p_value") / F.cume_dist().over(by_driver.orderBy("p_value")))
    from_largest = by_driver.orderBy(F.desc("p_value")).rowsBetween(Window.unboundedPreceding, Window.currentRow)
    return ranked.withColumn("q_value", F.min("q_value").over(from_largest))
