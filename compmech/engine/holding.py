"""Holding rows between steps on a Spark Connect server, in the best way that it allows.

Serverless platforms refuse caches, and may refuse checkpoints, which Spark 3 lacks too. Each way is tried once on a
single row, so that a real error is never taken for a refusal.
"""

import contextlib
import functools
import secrets
from collections.abc import Callable

from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from compmech.engine.frames import from_arrow, to_arrow


class Holder:
    def __init__(self, spark: SparkSession, cleanup: contextlib.ExitStack) -> None:
        self._spark, self._cleanup = spark, cleanup
        self.keep = next(filter(self._allows, (_checkpointed, self._in_table)), self._through_client)
        # A table is dropped when the study ends, and with it whatever was cached from it.
        self.keep_for_good = _checkpointed if self.keep is _checkpointed else self._through_client

    @functools.cached_property
    def can_cache(self) -> bool:
        return self.keep is _checkpointed and self._allows(lambda frame: frame.persist().unpersist())

    def _allows(self, way: Callable[[DataFrame], DataFrame]) -> bool:
        try:
            return way(self._spark.range(1)).count() == 1
        except Exception:  # each platform refuses in words of its own
            return False

    def _in_table(self, frame: DataFrame) -> DataFrame:
        """In the session's current schema."""
        name = f"compmech_scratch_{secrets.token_hex(8)}"
        self._cleanup.callback(self._drop, name)
        frame.write.saveAsTable(name)
        return self._spark.table(name)

    def _drop(self, name: str) -> None:
        with contextlib.suppress(Exception):  # the server may be gone, and the first error is the one to show
            self._spark.sql(f"DROP TABLE IF EXISTS {name}")

    def _through_client(self, frame: DataFrame) -> DataFrame:
        """It always works, but the rows must fit in this process's memory."""
        return from_arrow(self._spark, to_arrow(frame))


def _checkpointed(frame: DataFrame) -> DataFrame:
    """In two copies, so that the rows outlive a lost executor."""
    return frame.localCheckpoint(storageLevel=StorageLevel.DISK_ONLY_2)
