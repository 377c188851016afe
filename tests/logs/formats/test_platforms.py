import json

import pytest

from compmech import InputError
from compmech.config import FORMATS
from compmech.logs.formats import PLATFORMS
from tests.logs.support import WHEN, lines, tarred, zipped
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
        "3 read = 1 used + 0 ignored by design + 1 rejected + 1 merged as copies",
        "1 posts by 1 authors",
        "mentions ['bo']",
        "'2;bo;soon;'",
    ):
        assert fact in out


def test_every_platform_can_be_named_in_the_settings():
    assert set(FORMATS) == {"table", "edges", *PLATFORMS}


@pytest.mark.parametrize("pack", [dict, zipped, tarred])
def test_a_whole_personal_archive(read, pack):
    def file(name, *records):
        return f"window.YTD.{name}.part0 = {json.dumps(records, indent=2)}"

    tweet = {"id_str": "9", "created_at": TWITTER_WHEN, "entities": {"user_mentions": {}}}
    files = {
        "Your archive.html": "<html>",
        "assets/js/main.js": "var x",
        "data/tweets.js": file("tweets", {"tweet": tweet}),
        "data/tweet-headers.js": file("tweet_headers", {"tweet": {"tweet_id": "9", "created_at": TWITTER_WHEN}}),
        "data/tweets_media/9-notes.txt": "x",
        "data/account-timezone.js": file(
            "account_timezone", {"accountTimezone": {"accountId": "3", "timeZone": "Quito"}}
        ),
        "data/account.js": file("account", {"account": {"username": "ann", "accountId": "3"}}),
    }
    result = read(pack(files))
    assert (result.posts, result.zones, result.reasons) == ([("3", WHEN, [])], {"3": "Quito"}, [])


def test_academictwitters_users_give_the_handles(inspect):
    def tweet(author, *named):
        return {
            "id": author,
            "author_id": author,
            "created_at": WHEN,
            "text": "",
            "entities": {"mentions": named or {}},
        }

    files = {
        "data_7.json": json.dumps([tweet("1", {"username": "bo"}), tweet("2")]),
        "users_7.json": json.dumps({"users": [{"id": "2", "username": "bo"}], "tweets": [tweet("8")]}),
        "query": "#tag",
    }
    assert [inspect(files)[fact] for fact in ("posts", "reached", "rejected")] == [2, 1, 0]


def test_x_graphql(read):
    def tweet(user, names_in="core", **legacy):
        author = {
            "rest_id": user,
            names_in: {"screen_name": f"name{user}", "created_at": "Sun Jan 05 10:00:00 +0000 2020"},
        }
        legacy |= {"created_at": TWITTER_WHEN, "full_text": "", "entities": entities("bo")}
        return {"rest_id": "9", "core": {"user_results": {"result": author}}, "legacy": legacy}

    results = [
        tweet("1") | {"quoted_status_result": {"result": tweet("8")}},
        {"__typename": "TweetWithVisibilityResults", "tweet": tweet("4", "legacy")},
        tweet("3", retweeted_status_result={"result": tweet("8")}),
        {"__typename": "TweetTombstone"},
    ]
    entries = [{"content": {"itemContent": {"tweet_results": {"result": result}}}} for result in results]
    page = {"data": {"user": {"result": {"timeline": {"instructions": [{"entries": entries}]}}}}}
    for content in (json.dumps(page, indent=1), lines(*({"item_id": "9", "data": result} for result in results))):
        result = read(content)
        assert result.posts == [(user, WHEN, ["bo"]) for user in "134"]
        assert (result.handles, result.reasons) == ({user: f"name{user}" for user in "134"}, [])


def test_outboxes_keep_the_users_of_different_servers_apart(read, inspect):
    def outbox(server, **note):
        activity = {"type": "Create", "actor": f"https://{server}/users/ann", "published": WHEN, "object": note}
        boost = activity | {"type": "Announce", "object": "https://c.example/users/cy/statuses/1"}
        return json.dumps(
            {"@context": ["x", {"a": "b"}], "type": "OrderedCollection", "orderedItems": [activity, boost]}
        )

    tags = [{"type": "Mention", "href": "https://a.example/users/bo", "name": "@bo"}, {"type": "Hashtag", "name": "#x"}]
    files = {
        "a/outbox.json": outbox("a.example", tag=tags),
        "a/likes.json": json.dumps({"orderedItems": ["https://c.example/1"]}),
        "b/outbox.json": outbox("b.example", inReplyTo="https://a.example/users/ann/statuses/1"),
    }
    assert read(files).mentions == [[], ["bo@a.example"], [], ["ann@a.example"]]
    assert [inspect(files)[fact] for fact in ("authors", "mentions", "reached")] == [2, 2, 1]


def test_bluesky_in_each_shape(read):
    record = {"createdAt": "1999-01-01T00:00:00Z", "reply": {"parent": {"uri": "at://did:b/app.bsky.feed.post/1"}}}
    view = {"uri": "at://did:a/app.bsky.feed.post/2", "author": {"did": "did:a"}, "record": record, "indexedAt": WHEN}
    commit = {"did": "did:a", "time": WHEN, "operation": "create", "collection": "app.bsky.feed.post", "record": record}
    kind = "network.bsky.jetstream.subscribeEvents#"
    stream = [
        {"$type": "message", "payload": commit | {"$type": kind + "commit"}},
        {"payload": {"$type": kind + "info"}},
    ]
    pinned = {"post": view, "reason": {"$type": "app.bsky.feed.defs#reasonPin"}}
    for content in (lines(view), lines({"posts": [view]}), lines({"cursor": "x", "feed": [pinned]}), lines(*stream)):
        assert (read(content).posts, read(content).reasons) == ([("did:a", WHEN, ["did:b"])], [])
    repost = {
        "post": view | {"indexedAt": "2020-01-01T00:00:00Z"},
        "reason": {"by": {"did": "did:c"}, "indexedAt": WHEN},
    }
    assert read(lines({"feed": [repost]}, {"feed": []})).posts == [("did:c", WHEN, [])]


def test_records_inside_any_wrapper(read):
    post, member = {"user": "ann", "time": WHEN}, {"user": "bo", "created_at": "2020-01-01T00:00:00Z"}
    expected = [("ann", WHEN, [])] * 2
    assert read(json.dumps(member | {"users": [member], "result": {"items": [post, post]}}, indent=1)).posts == expected
    assert read(lines({"page": 1, "data": [post]}, {"page": 2, "data": [post]})).posts == expected
    two = json.dumps({"data": {"items": [post, post]}, "visits": [member]})
    with pytest.raises(InputError, match=r"'data.items', 'visits'.*input\.records=data\.items"):
        read(two)
    assert read(two, input={"records": "data.items"}).posts == expected
    with pytest.raises(InputError, match="no list 'items'"):
        read(two, input={"records": "items"})
    with pytest.raises(InputError, match=r"list under 'rows' that has no author column.*'who'"):
        read(json.dumps({"rows": [{"who": "ann", "time": WHEN}]}))
