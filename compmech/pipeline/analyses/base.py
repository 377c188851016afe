"""What an analysis is, and what it is given on the driver and on the workers.

- Work that analyses share goes through `study.once` or `bucket.once`.
- Other work in Python goes through `engine.workers.call`, so that Sail spreads it over the cores.
- A frame that is read twice goes through `Engine.keep`, which cuts its plan short and later releases it.
- Each query costs a fresh JVM some tenths of a second, and a lambda over an array about a microsecond an item.
- The driver may collect only what does not grow with the cohort: totals, or a sample of bounded size.
- Sail has no `zip_with`, and its regular expressions have no look-around or back-references.
"""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from compmech.behavior.timing.log import Log
from compmech.config import Config
from compmech.engine.session import Engine
from compmech.pipeline.calendar.days import Split, StudyCalendar
from compmech.pipeline.calendar.volume import Volume
from compmech.pipeline.facts.tables import Facts
from compmech.pipeline.pieces import Adjust, InPieces, Pieces
from compmech.pipeline.results.writing import Rows
from compmech.pipeline.sampling import uniform_draw
from compmech.storage.schemas import ResultTable

Returned = TypeVar("Returned")


class _Shared:
    def __init__(self, subject: object) -> None:
        self._subject = subject
        self._locks: dict[object, threading.Lock] = {}
        self._results: dict[object, Any] = {}

    def once(self, work: Callable[[Any], Returned]) -> Returned:
        """The result of `work`, which is done only for the first analysis that asks."""
        with self._locks.setdefault(work, threading.Lock()):
            if work not in self._results:
                self._results[work] = work(self._subject)
        result: Returned = self._results[work]
        return result


class Study(_Shared):
    """On the driver. `once` calls a function with the study."""

    pieces: Pieces  # what the analyses' `fit` returned

    def __init__(
        self, engine: Engine, facts: Facts, volume: Volume, calendar: StudyCalendar, warnings: list[str]
    ) -> None:
        super().__init__(self)
        self.engine, self.facts, self.volume, self.calendar, self.warnings = engine, facts, volume, calendar, warnings
        self.config = calendar.config

    @cached_property
    def _by_zone(self) -> list[Row]:
        counts = F.count("*").alias("users"), F.count(F.when(F.col("n_posts") > 0, True)).alias("authors")
        return sorted(self.facts.authors.groupBy("time_zone").agg(*counts).collect())

    @cached_property
    def splits(self) -> dict[str, Split]:
        """For each zone that anyone has. A calendar that leaves too few days in one of them is refused."""
        return {row["time_zone"]: self.calendar.checked_split(row["time_zone"]) for row in self._by_zone}

    @property
    def n_users(self) -> int:
        return sum(row["users"] for row in self._by_zone)

    @property
    def n_authors(self) -> int:
        """The users who posted."""
        return sum(row["authors"] for row in self._by_zone)

    @property
    def authors(self) -> DataFrame:
        """As the workers get them: with a `draw` between 0 and 1, by which to sample them."""
        return self.facts.authors.select("*", uniform_draw())

    def rows_of(self, table: ResultTable, adjust: Adjust = lambda rows: rows) -> InPieces:
        """Those that `fit` returned."""
        return InPieces(self.pieces, table.name, table.schema, adjust)


class Bucket(_Shared):
    """On a worker: the `log` of some authors. `once` calls a function with that log."""

    def __init__(self, log: Log) -> None:
        super().__init__(log)
        self.log, self.user_ids = log, pa.array(log.authors["user_id"], pa.string())


class Analysis:
    """It is made on the driver and sent to the workers, so it holds only what is small, and no DataFrame."""

    # Of "posts", "mentions", their "bins" and their "details": what `fit` is to find in the log.
    needs: ClassVar[Sequence[str]] = ()
    tables: ClassVar[Sequence[ResultTable]] = ()

    @staticmethod
    def is_asked_for(config: Config) -> bool:
        return True

    def __init__(self, study: Study) -> None:
        """Learn here what all authors share."""

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        """The rows of these authors, under the names of tables, or under any other for `finish` to find."""
        return {}

    def finish(self, study: Study) -> dict[str, Rows]:
        """The tables. By default they are the rows that `fit` returned."""
        return {table.name: study.rows_of(table) for table in self.tables}
