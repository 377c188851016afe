import json

from tests.logs.support import WHEN, lines
from tests.support import command

TWITTER_WHEN = "Sun Jun 20 09:00:00 +0000 2021"


def entities(*names):
    return {"user_mentions": [{"id_str": str(len(name)), "screen_name": name} for name in names]}


def test_twitter_v1(read):
    tweet = {
        "id": 1,
        "created_at": TWITTER_WHEN,
        "user": {"id": 3.0e17, "id_str": "3", "screen_name": "ann", "time_zone": "Quito"},
    }
    result = read(
        lines(
            {"limit": {"track": 5}},
            tweet | {"entities": entities("bo", "ann"), "extended_tweet": {"entities": entities("bo", "ann", "carl")}},
            tweet | {"entities": entities("bo"), "retweeted_status": tweet},
            tweet | {"text": "@dora from before entities"},
            {"something": "else"},
        )
    )
    assert result.posts == [("3", WHEN, ["bo"]), ("3", WHEN, ["bo", "carl"]), ("3", WHEN, ["dora"])]
    assert (result.ignored, result.reasons, result.zones) == (1, ["no user"], {"3": "Quito"})


def test_twitter_v2_pages_streams_and_flat_records(read):
    tweet = {
        "id": "9",
        "author_id": "3",
        "created_at": WHEN,
        "text": "",
        "entities": {"mentions": [{"username": "bo"}]},
    }
    includes = {"users": [{"id": "3", "username": "ann"}], "tweets": [tweet]}
    result = read(
        lines(
            {"data": [tweet, tweet], "includes": includes},
            {"data": tweet, "includes": includes},
            tweet | {"author": {"username": "ann"}},
            {"meta": {"result_count": 0}},
        )
    )
    assert (result.posts, result.ignored) == ([("3", WHEN, ["bo"])] * 4, 1)
    assert [row["handle"] for row in result.events if row["user_id"] == "3"] == ["ann"] * 4


def test_a_personal_archive(read, tmp_path):
    tweets = [{"tweet": {"id_str": "9", "created_at": TWITTER_WHEN, "entities": entities("bo")}}]
    (tmp_path / "tweets.js").write_text("window.YTD.tweets.part0 = " + json.dumps(tweets, indent=2))
    assert read(tmp_path).posts[0][0].startswith("archive:")
    (tmp_path / "account.js").write_text(
        'window.YTD.account.part0 = [{"account": {"username": "ann", "accountId": "3"}}]'
    )
    result = read(tmp_path)
    assert (result.posts, result.ignored) == ([("3", WHEN, ["bo"])], 1)


def test_mixed_networks_in_one_folder(read, tmp_path):
    post = {
        "facets": [{"features": [{"did": "did:b"}, {"uri": "x"}]}],
        "reply": {"parent": {"uri": "at://did:c/app.bsky.feed.post/1"}},
    }
    sky = {"did": "did:a", "time_us": 1624179600_000001, "kind": "commit"}
    commits = [
        {"operation": "create", "collection": f"app.bsky.feed.{kind}", "record": post} for kind in ("post", "like")
    ]
    (tmp_path / "sky").write_text(lines(*(sky | {"commit": commit} for commit in commits)))
    (tmp_path / "reddit").write_text(
        lines(
            *({"author": a, "created_utc": t} for a, t in (("r1", "1624179600"), ("r2", 1.6241796e9), ("[deleted]", 1)))
        )
    )
    (tmp_path / "toots").write_text(
        json.dumps(
            [{"created_at": WHEN, "account": {"id": "m", "acct": "ann"}, "mentions": [{"id": "2", "acct": "bo@x.y"}]}]
        )
    )
    (tmp_path / "unfinished.tmp").write_text("junk")
    result = read(tmp_path)
    assert result.posts == [
        ("did:a", WHEN, ["did:b", "did:c"]),
        ("m", WHEN, ["bo@x.y"]),
        ("r1", WHEN, []),
        ("r2", WHEN, []),
    ]
    assert (result.ignored, result.reasons) == (2, [])


def test_inspect_for_a_person(tmp_path):
    (tmp_path / "log.csv").write_text(f"id;username;date;text\n1;Ann;{WHEN};hi @bo\n1;Ann;{WHEN};hi @bo\n2;bo;soon;\n")
    out = command("inspect", tmp_path / "*.csv").out
    for fact in (
        "handle from 'username'",
        "3 read = 2 used + 0 ignored by design + 1 rejected",
        "1 posts by 1 authors",
        "mentions ['bo']",
        "'2;bo;soon;'",
    ):
        assert fact in out
