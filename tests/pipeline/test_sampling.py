import pytest

from compmech.logs.events import POST
from compmech.pipeline.buckets import events_of
from compmech.pipeline.sampling import draw_samples
from tests.logs.conversations import table
from tests.logs.support import SECONDS
from tests.pipeline.support import facts_of


def test_a_sample_is_bounded_weighted_and_blind_to_later_posts(any_engine, tmp_path):
    def drawn(later_posts):
        times = (
            [*range(-9 * (i % 2), 0), *range(1 if i % 20 else 40), *range(100, 100 + later_posts * (i % 3))]
            for i in range(3000)
        )
        log = table("user_id", *((time, f"u{i}") for i, own in enumerate(times) for time in own))
        facts = facts_of(any_engine, tmp_path / str(later_posts), log)
        span, first = range(SECONDS, SECONDS + 50), {POST: (SECONDS, 7)}
        return draw_samples(any_engine, facts, [span], 400, events_of(facts, ["posts"]), first)[0]

    one, other = drawn(0), drawn(9)
    assert one.log.authors["user_id"].tolist() == other.log.authors["user_id"].tolist()
    assert (len(one.weights), (one.weights == 1).sum()) == (400, 150)
    assert one.weights.sum() == pytest.approx(3000, rel=0.2)
    assert (len(one.log.posts), set(one.log.posts["time"] - SECONDS)) == (250 + 150 * 7, set(range(7)))
