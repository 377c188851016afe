"""Flat threads, small groups and authors who post at random."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import untidy
from benchmarks.flat_logs import flat_log, run_model
from benchmarks.threads import thread_log
from compmech.behavior.timing.flat_threads import inferred_links
from compmech.behavior.timing.groups import bounds, measure_group, q_values


def inferred(authors, named=(), links=()):
    """Of one thread, whose posts are numbered from 1: each one's parent, and whom it addresses in hindsight."""
    posts = pd.DataFrame({"author": list(map(ord, authors)), "thread": 1, "order": 0, "parent_author": 0})
    posts["time"] = posts["key"] = posts.index + 1
    posts["parent"] = [dict(links).get(key, 0) for key in posts["key"]]
    posts["named"] = [list(map(ord, dict(named).get(key, ""))) for key in posts["key"]]
    found = inferred_links(posts.assign(has_parent=posts["parent"] > 0)[::-1]).set_index("key")
    parents = found["parent"].reindex(posts["key"][1:], fill_value=0).tolist()
    return parents, {key: chr(who) for key, who in found["answerer"].items() if who}


@pytest.mark.parametrize(
    ("thread", "parents", "hindsight"),
    [
        ({"authors": "ABAB"}, [1, 2, 3], {}),
        ({"authors": "AAB"}, [1, 1], {}),
        ({"authors": "ABCAA"}, [1, 1, 2, 3], {}),  # the opener answers one comment after the other
        ({"authors": "ABCB"}, [1, 1, 3], {3: "B"}),
        ({"authors": "ABACBA"}, [1, 2, 1, 3, 4], {}),
        ({"authors": "ABCA", "named": {4: "C"}}, [1, 1, 3], {}),
        ({"authors": "ABCB", "named": {3: "A"}}, [1, 1, 3], {}),  # C said whom they meant
        ({"authors": "ABCD", "named": {2: "D"}}, [1, 1, 2], {}),  # D was called in
        ({"authors": "ABCA", "links": {3: 2}}, [1, 0, 3], {}),  # the log's own link stands
    ],
)
def test_parents_follow_from_the_order_of_a_thread(thread, parents, hindsight):
    assert inferred(**thread) == (parents, hindsight)


@pytest.mark.parametrize(("posts", "rhythm"), [(250, 0), (1000, 0), (1000, 0.9)])
def test_posting_at_random_is_no_burst(posts, rhythm):
    share, prevalence = untidy.random_posters(60, posts, rhythm)
    assert (share <= 0.01, prevalence <= 0.1) == (True, True)


@pytest.fixture(scope="module")
def forum():
    log = thread_log("colleges")
    return run_model(flat_log(log, "links")), log


@pytest.mark.public_data
@pytest.mark.parametrize("deal", untidy.DEALS)
def test_groups_that_are_dealt_at_random_seldom_differ(forum, deal):
    rates, any_finding = untidy.false_contrasts(*forum, deal, n_deals=12)
    rates = rates.loc[["share", "answer_rate", "delay"]]
    assert (rates["false"].max() < 0.09, rates["given"]["answer_rate"] > 0.5, any_finding < 0.2) == (True, True, True)


@pytest.mark.public_data
def test_a_measure_that_rests_on_one_author_has_no_interval(forum):
    authors, _ = forum
    by_mentions = np.argsort(authors.mentions)
    group = measure_group("", authors.rows(by_mentions[[*range(11), -1]]), 12)
    estimate, low, high = bounds(group.measures["social", "answer_rate"], 0.95)
    assert (estimate is None, low, high) == (False, None, None)
    assert None not in bounds(group.measures["social", "share"], 0.95)


def test_a_difference_is_a_finding_only_if_it_stands_out_among_so_many():
    nothing, narrow, plain = [0.0, -0.1, 0.1], [0.11, 0.01, 0.21], [0.3, 0.2, 0.4]
    assert q_values(np.array([narrow]), 0.95)[0] == pytest.approx(0.031, abs=1e-3)
    found = q_values(np.array([narrow, plain, [0.3, np.nan, np.nan], *[nothing] * 20]), 0.95)
    assert (found[0] > 0.05, found[1] < 0.001, np.isnan(found[2])) == (True, True, True)
