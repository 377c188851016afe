import itertools

import pytest

from compmech.config import configure
from compmech.engine.hadoop import FileSystem
from compmech.logs.events import IGNORED, POST, REJECTED
from compmech.logs.reading import plan_reading, read_events
from compmech.logs.sources import find_sources
from compmech.logs.times import iso


class Read:
    def __init__(self, rows):
        self.rows = rows
        posts = [row for row in rows if row["kind"] == POST]
        self.posts = sorted(
            (
                row["user_id"] or row["handle"],
                iso(row["time"]),
                [m["handle"] or m["id"] for m in row.get("mentions") or []],
            )
            for row in posts
        )
        self.reasons = sorted(row["reason"] for row in rows if row["kind"] == REJECTED)
        self.ignored = sum(row["kind"] == IGNORED for row in rows)


@pytest.fixture
def read(spark, tmp_path):
    """The events of a file with the given content, or of a path."""
    numbers = itertools.count()

    def read(content, role="tweets", **settings):
        config, path = configure(settings), content
        if isinstance(content, str | bytes):
            path = tmp_path / f"log{next(numbers)}"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        plan = plan_reading(spark, find_sources(FileSystem(spark), role, [str(path)]), config)
        return Read(
            [row.asDict() for group in plan.groups.items() for row in read_events(spark, *group, config).collect()]
        )

    return read
