"""The `posts` table: ids, threads, communities and the user's own columns, from a log to an export."""

import pandas as pd
import pytest

from benchmarks.public_logs import DATA
from compmech import read_table
from tests.support import COUNTS_ONLY, command, manifest, posts_csv, run, try_run

WITH_POSTS = (*COUNTS_ONLY, "--set", "models.fit=timing", "--set", "output.posts=true")
FORUM = """user_id,timestamp,post_id,parent_id,subreddit,score,my.label,answer
ann,2024-01-02T10:00Z,p1,,cats,12,secret one,yes
bob,2024-01-02T10:05Z,p2,p1,cats,-3,,no
ann,2024-01-02T10:09Z,p3,p2,cats,,"two, secret",no
"""


def test_posts_join_to_the_users_own_and_an_export_hides_them(tmp_path):
    (tmp_path / "forum.csv").write_text(FORUM)
    calendar = (
        "--set",
        "calendar.start=2024-01-01",
        "--set",
        "calendar.end=2024-01-31",
        "--set",
        "calendar.outages=[]",
    )
    keep = ("--set", 'columns.keep=["score", "my.label", "answer"]')
    run("--tweets", tmp_path / "forum.csv", "--output", output := tmp_path / "out", *WITH_POSTS, *calendar, *keep)
    posts = read_table(output, "posts").set_index("post_id").sort_index()
    assert posts[["parent_id", "thread_id", "community", "my.label", "log_answer"]].fillna("").to_numpy().tolist() == [
        ["", "p1", "cats", "secret one", "yes"],
        ["p1", "p1", "cats", "", "no"],
        ["p2", "p1", "cats", "two, secret", "no"],
    ]
    assert posts["score"].tolist() == [12, -3, pd.NA]

    (key := tmp_path / "key").write_text("a long and secret key, known only to this test")
    exported = command("export", output, "--to", tmp_path / "copy", "--key-file", key, "--exact-times")
    assert exported.status == 0, exported.err
    shared = read_table(tmp_path / "copy", "posts").sort_values("timestamp")
    assert shared["parent_id"].tolist()[1:] == shared["post_id"].tolist()[:2]
    assert set(shared["thread_id"]) == {shared["post_id"].iloc[0]} != {"p1"}
    assert "score" not in shared
    assert not any(word in (tmp_path / "copy/csv/posts.csv").read_text() for word in ("secret", "cats"))


def test_a_plain_log_keeps_its_community_and_its_own_columns(tmp_path):
    header, *lines = posts_csv("ab", range(14)).splitlines()
    rows = (f"{line},room {line[0]},{number}" for number, line in enumerate(lines))
    (log := tmp_path / "log.csv").write_text("\n".join([f"{header},channel,line", *rows]))
    run("--tweets", log, "--output", tmp_path / "out", *WITH_POSTS, "--set", "columns.keep=line")
    posts = read_table(tmp_path / "out", "posts")
    assert sorted(posts["line"]) == list(range(len(lines)))
    assert (posts["community"] == "room " + posts["user_id"]).all()


@pytest.mark.parametrize(
    ("keep", "message"), [('["likes"]', "'my.label'"), ('["answer", "log_answer"]', "both be stored as")]
)
def test_columns_that_cannot_be_kept_are_refused(tmp_path, keep, message):
    (log := tmp_path / "forum.csv").write_text(FORUM.replace("score", "log_answer"))
    answer = try_run("--tweets", log, "--output", tmp_path / "out", *WITH_POSTS, "--set", f"columns.keep={keep}")
    assert (answer.status, message in answer.err) == (2, True)


def test_columns_that_are_kept_for_no_table_get_a_warning(tmp_path):
    (log := tmp_path / "log.csv").write_text(posts_csv("ab", range(14)))
    run("--tweets", log, "--output", tmp_path / "out", *COUNTS_ONLY, "--set", "columns.keep=user_id")
    assert any("output.posts" in warning for warning in manifest(tmp_path / "out")["warnings"])


@pytest.mark.public_data
def test_links_lead_to_a_real_forums_own_threads(tmp_path):
    forum = pd.read_csv(DATA / "logs/communities/colleges.csv.gz")
    forum.drop(columns="thread_id").to_csv(log := tmp_path / "log.csv", index=False)
    run("--tweets", log, "--output", tmp_path / "out", *WITH_POSTS)
    found = read_table(tmp_path / "out", "posts").set_index("post_id").loc[forum["post_id"]].reset_index()
    is_there = forum["parent_id"].isna() | forum["parent_id"].isin(forum["post_id"])
    is_whole = is_there.groupby(forum["thread_id"]).transform("all")
    assert is_whole.mean() > 0.8
    assert found["thread_id"][is_whole].tolist() == forum["thread_id"][is_whole].tolist()
    assert found["community"].tolist() == forum["community"].tolist()
