"""One simulated cohort gives the same activity and mentions, whichever platform exported it."""

import random
import re

import pandas as pd
import pytest

from compmech.logs.events import MENTION, POST
from compmech.simulate import simulate
from tests.logs.exporters import EXPORTERS, edges


@pytest.fixture(scope="module")
def posts(tmp_path_factory):
    """The simulated posts, of which every third is given one or two other users to mention."""
    folder = tmp_path_factory.mktemp("simulated")
    simulate(folder, 12, 2, seed=1)
    log = pd.read_csv(folder / "tweets.csv", dtype=str)
    numbers = {user: str(100 + number) for number, user in enumerate(log["user_id"].unique())}
    seconds, source = pd.to_datetime(log["timestamp"]).dt.as_unit("s").astype("int64"), random.Random(0)
    return [
        (user, time, source.sample(sorted(set(numbers.values()) - {user}), source.choice([0, 0, 0, 0, 1, 2])))
        for user, time in zip(log["user_id"].map(numbers), seconds, strict=True)
    ]


@pytest.mark.parametrize("export", EXPORTERS)
def test_every_export_gives_the_same_events(posts, export, saved, read, inspect):
    path = saved(export(posts))
    events = read(path).events

    def moments(kind):
        return {(re.search(r"\d+", e["user_id"] or e["handle"])[0], e["time"]) for e in events if e["kind"] == kind}

    assert len(posts) > 500
    assert moments(POST) == {(user, time) for user, time, _ in posts}
    assert moments(MENTION) == {(other, time) for _, time, named in posts for other in named}
    found, n_mentions = inspect(path), sum(len(named) for *_, named in posts)
    assert (found["mentions"], found["reached"], found["rejected"]) == (n_mentions, n_mentions, 0)
    assert found["authors"] == len({post[0] for post in posts})
    assert export is edges or found["posts"] == len(posts)
