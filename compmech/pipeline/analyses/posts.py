"""Every post, with its thread and community, and its chances of being an answer and a burst."""

from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as F

from compmech.behavior.timing.histories import is_on_timeline
from compmech.behavior.timing.log import NO_KEY, detail_of
from compmech.behavior.timing.measures import NO_BASIS
from compmech.config import Config
from compmech.engine.frames import hashed, with_all
from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.analyses.cohort import measure_cohort
from compmech.pipeline.analyses.shared_timing import NEEDS, FittedTiming
from compmech.pipeline.analyses.timing import DIGITS, nulled
from compmech.pipeline.results.writing import Rows
from compmech.storage.catalog import POSTS

_LAST_SECOND = 2**63 // 10**9  # Spark writes timestamps that are read as nanoseconds, and refuses ancient ones
_TEXTS = ("post_id", "parent_id", "thread_id", "community")
_CHANCES = pa.schema(
    [("key", pa.int64()), ("nth", pa.int64()), *(field for field in POSTS.schema if field.name not in _TEXTS)]
)


class Posts(Analysis):
    needs = NEEDS
    tables = (POSTS,)

    @staticmethod
    def is_asked_for(config: Config) -> bool:
        return config.output.posts

    def __init__(self, study: Study) -> None:
        self._timing = study.once(FittedTiming)

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        posts, studied = bucket.log.posts, bucket.once(self._timing.studied)
        seconds, chances = posts["time"].to_numpy(), np.full((2, len(posts)), np.nan)
        chances[:, is_on_timeline(posts, studied.histories.timelines)] = studied.answers, studied.bursts
        columns = {
            "key": detail_of(posts, "key"),
            "nth": np.arange(len(posts)),
            "user_id": bucket.user_ids.take(posts["row"].to_numpy()),
            "timestamp": pa.array(seconds, pa.timestamp("s", "UTC"), mask=(seconds <= 0) | (seconds >= _LAST_SECOND)),
            "answer": pa.array(chances[0].round(DIGITS), from_pandas=True),
            "burst": pa.array(chances[1].round(DIGITS), from_pandas=True),
        }
        return {"chances": pa.table(columns).cast(_CHANCES)}

    def finish(self, study: Study) -> dict[str, Rows]:
        hides_answers = study.once(measure_cohort).basis == NO_BASIS
        posts = study.pieces.frame("chances", _CHANCES, partial(nulled, ["answer"] if hides_answers else []))
        texts, names = study.facts.posts.select("key", *_TEXTS, "kept"), study.config.columns.keep
        if study.facts.has_details:  # posts without a key would all go to one task
            key = F.when(F.col("key") == NO_KEY, F.xxhash64("user_id", "timestamp")).otherwise(F.col("key"))
            posts = posts.withColumn("key", key).join(hashed(texts.where(F.col("key").isNotNull())), "key", "left")
            posts = posts.repartition("user_id").sortWithinPartitions("user_id", "nth")  # the log's order again
        else:
            posts = with_all(posts, {field.name: field.dataType for field in texts.schema})
        kept = (F.get("kept", place).alias(POSTS.extra_name(name)) for place, name in enumerate(names))
        return {POSTS.name: posts.select(*POSTS.names, *kept)}
