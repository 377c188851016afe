"""Each post once, with its parent and addressees, and each mention with its sender."""

import pytest
from chispa import assert_df_equality
from pyspark.sql import functions as F

from compmech.logs.events import ADDRESSEES, LINKS, TIME
from tests.logs.conversations import CASES, linked, table
from tests.logs.support import SECONDS
from tests.pipeline.support import facts_of


def named(facts, rows, key, *columns):
    """With the id of the author whose key that column holds."""
    names = facts.authors.select(F.col("author").alias(key), F.col("user_id").alias("name"))
    return rows.join(names, key, "left").select("name", (F.col("time") - SECONDS).alias("time"), *columns)


def test_a_run_counts_as_inspect_does(engine, tmp_path):
    found = {name: facts_of(engine, tmp_path / name, files).totals for name, (files, _) in CASES.items()}
    assert {name: (one.posts, one.mentions, one.unlinked) for name, one in found.items()} == {
        name: expected for name, (_, expected) in CASES.items()
    }


def test_links_order_and_senders(any_engine, tmp_path):
    def check(rows, expected):
        expected = any_engine.spark.createDataFrame(expected, rows.schema)
        assert_df_equality(rows, expected, ignore_row_order=True)

    newest_first = table("user_id,id,reply_to,text", (60, "a,4,3,"), (60, "b,3,1,@C @a"), (60, "c,2,9,"), (0, "a,1,,"))
    facts = facts_of(any_engine, tmp_path, {"1": newest_first, "2": linked((99, "a,5,4"))})
    check(
        named(facts, facts.posts, "parent_author", "user_id", "order", "post_id", "has_parent"),
        [
            (None, 0, "a", 0, "1", False),
            (None, 60, "c", 0, "2", True),
            ("a", 60, "b", 1, "3", True),
            ("b", 60, "a", 2, "4", True),
            ("a", 99, "a", 0, "5", True),
        ],
    )
    mentions = facts.mentions.join(facts.posts.select("key", "post_id"), "key")
    check(
        named(facts, mentions, "author", "sender_id", "order", "post_id", F.col("place").isNull().alias("is_reply")),
        [("a", 60, "b", 1, "3", True), ("c", 60, "b", 1, "3", False), ("b", 60, "a", 2, "4", True)],
    )


def test_a_mention_log_tells_whom_plain_posts_address(engine, tmp_path):
    sent = table("sender,receiver", (5, "a,b"), (5, "a,c"), (7, "outsider,b"))
    logs = {"sent": sent, "plain": table("user_id", (5, "b"), (7, "b"), (7, "b"))}
    facts = facts_of(engine, tmp_path, table("user_id", (0, "a"), (5, "a"), (9, "b")), logs)
    assert (facts.totals.posts, facts.totals.mentions, facts.totals.reached) == (3, 4, 3)
    of_posts = facts.mentions.join(facts.posts.select("key"), "key")
    assert set(named(facts, of_posts, "author", "sender_id").collect()) == {("b", 5, "a"), (None, 5, "a")}
    heard = named(facts, facts.mentions, "author", "sender_id").where("name = 'b'")
    assert set(heard.collect()) == {("b", 5, "a"), ("b", 7, "outsider"), ("b", 7, None)}


@pytest.mark.parametrize(
    ("parent", "text", "detail"), [("1", "", LINKS), ("", "@a", ADDRESSEES), ("77", "@a", ADDRESSEES), ("", "", TIME)]
)
def test_columns_that_show_nothing_promise_nothing(engine, tmp_path, parent, text, detail):
    facts = facts_of(engine, tmp_path, table("user_id,id,parent_id,text", (0, "a,1,,"), (5, f"b,2,{parent},{text}")))
    assert [row["detail"] for row in facts.posts.collect()] == [detail] * 2


def test_a_plain_post_is_the_same_post_with_its_channel(engine, tmp_path):
    files = {
        "bare": table("user_id", (0, "a"), (5, "b")),
        "b": table("user_id,channel_id,channel", (5, "b,77,cats")),
    }
    posts = facts_of(engine, tmp_path, files).posts
    assert sorted(posts.select("user_id", "community").collect()) == [("a", None), ("b", "cats")]


@pytest.mark.parametrize("authors", ["ab", "ba"])
def test_copies_with_different_parents_do_not_mix_them(engine, tmp_path, authors):
    first = linked((0, f"{authors[0]},1,"), (1, f"{authors[1]},2,"), (9, "c,3,1"))
    posts = facts_of(engine, tmp_path, {"1": first, "2": linked((9, "c,3,2"))}).posts.collect()
    (reply,) = (post for post in posts if post["post_id"] == "3")
    (parent,) = (post for post in posts if post["key"] == reply["parent"])
    assert (reply["parent_author"], reply["parent_id"]) == (parent["author"], parent["post_id"])
