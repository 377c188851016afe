"""Each post's thread, from the log or from its links."""

import numpy as np
import pytest

from tests.logs.conversations import table
from tests.pipeline.support import facts_of


def threads_in(engine, folder, files):
    return dict(facts_of(engine, folder, files).posts.select("post_id", "thread_id").collect())


def linked(*rows):
    """Each is a time, an id and a parent's."""
    return table("user_id,post_id,parent_id", *((time, f"u{time % 7},{own},{parent}") for time, own, parent in rows))


def followed_one_by_one(parents, times, post):
    path = []
    while post in parents and parents[post] and post not in path:
        path.append(post)
        post = parents[post]
    return min(path[path.index(post) :], key=times.get) if post in path else post


def test_parents_may_be_missing_come_later_or_run_in_circles(any_engine, tmp_path):
    first = linked((5, "b", "a"), (6, "c", "b"), (7, "x", "gone"), (8, "y", "gone"), (9, "z", "y"), (1, "tail", "q"))
    second = linked((0, "a", ""), (20, "p", "r"), (21, "q", "p"), (22, "r", "q"), (30, "alone", "0"))
    assert threads_in(any_engine, tmp_path, {"1": first, "2": second}) == (
        dict.fromkeys("abc", "a")
        | dict.fromkeys("xyz", "gone")
        | dict.fromkeys([*"pqr", "tail"], "p")
        | {"alone": "alone"}
    )


@pytest.mark.parametrize("seed", range(3))
def test_random_links_give_what_following_them_gives(engine, tmp_path, seed):
    random, ids = np.random.default_rng(seed), [f"p{number}" for number in range(400)]
    choices = [*ids, *[""] * 3 * seed, *["lost"] * seed]
    parents = {own: str(random.choice([one for one in choices if one != own])) for own in ids}
    times = dict(zip(ids, random.permutation(len(ids)).tolist(), strict=True))
    found = threads_in(engine, tmp_path, linked(*((times[own], own, parents[own]) for own in ids)))
    assert found == {own: followed_one_by_one(parents, times, own) for own in ids}


def test_a_chain_of_a_hundred_thousand_replies_is_one_thread(engine, tmp_path):
    chain = linked((0, "p0", ""), *((place, f"p{place}", f"p{place - 1}") for place in range(1, 100_001)))
    found = threads_in(engine, tmp_path, chain)
    assert (len(found), set(found.values())) == (100_001, {"p0"})


def test_the_logs_own_thread_wins_and_is_handed_down(engine, tmp_path):
    log = table("user_id,post_id,parent_id,thread_id", (0, "a,1,,"), (1, "b,2,1,split"), (2, "a,3,2,"), (3, "c,4,1,"))
    assert threads_in(engine, tmp_path, log) == {"1": "1", "2": "split", "3": "split", "4": "1"}
