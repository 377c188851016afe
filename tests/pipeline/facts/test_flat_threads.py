"""Which threads are taken to be flat, which logs to be samples, and who is who by the table of aliases."""

import json

import pandas as pd
import pyarrow as pa
import pytest

from compmech.errors import InputError
from compmech.logs.events import THREADS
from compmech.pipeline.facts.aliases import owners_of
from tests.logs.conversations import table
from tests.logs.support import SECONDS
from tests.pipeline.support import facts_of

EXACT, FLAT, TWO_LEVELS = [None, 0, 1, 2, 3], [None, 0, 0, 0, 0], [None, 0, 1, 1, 1]


def talks(parents, n=12, community="c", by_thread=False):
    """In each thread two people take turns."""
    rows = [
        {
            "post_id": f"{community}{thread}_{turn}",
            "user_id": f"u{thread + turn % 2}",
            "timestamp": SECONDS + 100 * thread + turn,
            "parent_id": None if parent is None or by_thread else f"{community}{thread}_{parent}",
            "community": community,
        }
        | ({"thread_id": f"{community} topic {thread}"} if by_thread else {})
        for thread in range(n)
        for turn, parent in enumerate(parents)
    ]
    return pd.DataFrame(rows)


def steps_back(facts):
    """By community and turn: how many turns before it a post's parent is, and whether that is inferred."""
    posts = facts.posts.toPandas().astype({"time": int})
    keys = facts.posts.select("key", "parent").collect()
    times = dict(zip((row["key"] for row in keys), posts["time"], strict=True))
    posts["back"] = posts["time"] - pd.Series([times.get(row["parent"]) for row in keys], dtype=float)
    posts = posts.assign(turn=posts["time"] % 100 - SECONDS % 100, inferred=posts["detail"] == THREADS).dropna(
        subset="back"
    )
    found = posts[["community", "turn", "back", "inferred"]].drop_duplicates().sort_values("turn")
    return {name: (own["back"].tolist(), own["inferred"].sum()) for name, own in found.groupby("community")}


def test_each_community_is_judged_by_its_own_links(any_engine, tmp_path):
    kinds = [
        *(talks(EXACT, community="exact"), talks(FLAT, community="flat"), talks(TWO_LEVELS, community="two")),
        *(talks(FLAT, community="bare", by_thread=True), talks(FLAT, 1, community="small")),
    ]
    facts = facts_of(any_engine, tmp_path, pd.concat(kinds).to_csv(index=False))
    assert steps_back(facts) == {
        "exact": ([1, 1, 1, 1], 0),
        "flat": ([1, 1, 1, 1], 3),
        "two": ([1, 1, 1, 1], 2),
        "bare": ([1, 1, 1, 1], 4),
        "small": ([1, 2, 3, 4], 0),  # too small to tell, in a log that has exact links
    }
    assert facts.totals.sampled is None


def test_a_platform_is_known_to_be_flat_from_a_single_thread(engine, tmp_path):
    first = f"{SECONDS}.000100"
    messages = [
        {"type": "message", "user": user, "ts": f"{SECONDS + turn}.000100", "text": "hi", "thread_ts": first}
        | ({"parent_user_id": "UA"} if turn else {})
        for turn, user in enumerate(["UA", "UB", "UC", "UB"])
    ]
    facts = facts_of(engine, tmp_path, {"general/2021-06-21.json": json.dumps(messages)})
    names = dict(facts.authors.select("author", "user_id").collect())
    mentions = facts.mentions.select("sender_id", "author", "in_hindsight").collect()
    assert {(sender, names[author], bool(hindsight)) for sender, author, hindsight in mentions} == {
        *(("UB", "UA", False), ("UC", "UA", False), ("UB", "UC", False), ("UC", "UB", True))
    }


@pytest.mark.parametrize("parents", [EXACT, FLAT])
def test_a_sample_of_posts_is_noticed_and_one_of_threads_is_not(engine, tmp_path, parents):
    log = talks(parents, 300)
    parts = {
        "posts": log.sample(frac=0.5, random_state=0),
        "threads": log[:750],
        "a few": log.sample(frac=0.95, random_state=0),
    }
    found = {name: facts_of(engine, tmp_path / name, rows.to_csv(index=False)).totals for name, rows in parts.items()}
    assert {name: totals.sampled for name, totals in found.items()} == {
        "posts": pytest.approx(0.5, abs=0.1),
        "threads": None,
        "a few": None,
    }


def test_aliases_apply_to_authors_and_mentions(any_engine, tmp_path):
    log = table("user_id,mentions", (0, "old,bob"), (1, "bob,older"), (2, "ann,old"), (3, "older,"))
    aliases = pa.table({"alias": ["old", "older", "nobody"], "user_id": ["ann", "old", "bob"]})
    facts = facts_of(any_engine, tmp_path, log, aliases=aliases)
    assert dict(facts.authors.select("user_id", "n_posts").collect()) == {"ann": 3, "bob": 1}
    assert (facts.totals.mentions, facts.totals.reached) == (2, 2)  # ann's mention of her old self is none
    assert "1 of the 3 aliases match nobody in the log, such as 'nobody'" in facts.warnings[0]


@pytest.mark.parametrize(
    ("pairs", "message"),
    [(["ab", "ac"], "gives 'a' to both 'b' and 'c'"), (["xa", "ab", "bc", "ca"], "cycle: 'a' → 'b' → 'c' → 'a'")],
)
def test_aliases_that_contradict_each_other_are_refused_by_name(pairs, message):
    with pytest.raises(InputError, match=message):
        owners_of(map(tuple, pairs))
