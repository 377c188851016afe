"""One simulated conversation, written as a table and as each export that says which post a reply answers."""

import csv
import io
import json
import random
from datetime import UTC, datetime
from email.utils import format_datetime
from typing import NamedTuple

import numpy as np

from tests.logs.support import SECONDS, lines


class Message(NamedTuple):
    id: int
    user: int
    time: int
    parent: "Message | None"

    @property
    def iso(self):
        return f"{self.moment:%FT%TZ}"

    @property
    def moment(self):
        return datetime.fromtimestamp(self.time, UTC)

    @property
    def root(self):
        return self.parent.root if self.parent else self

    def of_parent(self, spell=lambda parent: parent.id):
        return spell(self.parent) if self.parent else None


def conversation(size=400, weeks=3):
    """Half of the posts reply to a recent one, most often to one that replied to their author."""
    source, messages = random.Random(0), []
    for number, time in enumerate(sorted(source.sample(range(weeks * 7 * 86400), size))):
        parent = source.choice(messages[-4:]) if messages and source.random() < 0.5 else None
        is_answer = parent and parent.parent and source.random() < 0.7
        user = parent.parent.user if is_answer else source.randrange(100, 106)
        messages.append(Message(10**9 + number, user, SECONDS + time, parent))
    return messages


def _csv(header, rows):
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([header.split(), *rows])
    return text.getvalue()


def table(messages):
    return _csv("post_id user_id timestamp parent_id", ((m.id, m.user, m.time, m.of_parent()) for m in messages))


def forum_table(messages):
    rows = ((m.root.id, m.id, m.of_parent(), f"u{m.user}", m.iso, "hi") for m in messages)
    return _csv("post_id comment_id parent_comment_id author created_at comment_text", rows)


def _base_36(message):
    return np.base_repr(message.id, 36).lower()


def _reddit_files(messages, parent_id):
    def common(m):
        return {"id": _base_36(m), "author": f"u{m.user}", "created_utc": m.time}

    comments = [
        common(m) | {"link_id": f"t3_{_base_36(m.root)}", "parent_id": parent_id(m)} for m in messages if m.parent
    ]
    return {"comments": comments, "submissions": [common(m) | {"title": "hi"} for m in messages if not m.parent]}


def _marked(m):
    return f"t{1 if m.parent.parent else 3}_{_base_36(m.parent)}"


def _numbered(m):
    return m.parent.id if m.parent.parent else None


def reddit(messages, parent_id=_marked):
    return {name: lines(*records) for name, records in _reddit_files(messages, parent_id).items()}


def reddit_with_numbers(messages):
    return reddit(messages, _numbered)


def reddit_csv(messages, parent_id=_marked):
    files = _reddit_files(messages, parent_id)
    return {name: _csv(" ".join(rows[0]), (row.values() for row in rows)) for name, rows in files.items()}


def reddit_csv_with_numbers(messages):
    return reddit_csv(messages, lambda m: _numbered(m) and float(_numbered(m)))


def _discourse_posts(messages):
    numbers, sizes = {}, {}
    for m in messages:
        numbers[m.id] = sizes[m.root.id] = sizes.get(m.root.id, 0) + 1
        yield {
            "id": m.id,
            "user_id": m.user,
            "username": f"u{m.user}",
            "created_at": m.iso,
            "topic_id": m.root.id,
            "post_number": numbers[m.id],
            "reply_to_post_number": m.of_parent(lambda parent: numbers[parent.id]),
        }


def discourse(messages):
    topics = {}
    for post in _discourse_posts(messages):
        topics.setdefault(post["topic_id"], []).append(post)
    return {
        f"{topic}.json": json.dumps({"post_stream": {"posts": posts}, "id": topic}) for topic, posts in topics.items()
    }


def discourse_csv(messages):
    posts = list(_discourse_posts(messages))
    return _csv(" ".join(posts[0]), (post.values() for post in posts))


def convokit(messages):
    utterances = (
        {
            "id": m.id,
            "conversation_id": m.root.id,
            "speaker": f"u{m.user}",
            "reply-to": m.of_parent(),
            "timestamp": m.time,
        }
        for m in messages
    )
    return {"utterances.jsonl": lines(*utterances), "speakers.json": "{}"}


def slack(messages):
    def ts(m):
        return f"{m.time}.000100"

    days = {}
    for m in messages:
        message = {"type": "message", "user": f"U{m.user}", "ts": ts(m), "thread_ts": m.of_parent(ts)}
        days.setdefault(f"general/{m.moment:%F}.json", []).append(message)
    return {name: json.dumps(day) for name, day in days.items()}


def discord(messages):
    listed = [
        {"id": m.id, "type": "Reply" if m.parent else "Default", "timestamp": m.iso, "content": ""}
        | {"author": {"id": m.user, "isBot": False}, "reference": {"messageId": m.of_parent()}}
        for m in messages
    ]
    return json.dumps({"messages": listed})


def telegram(messages):
    listed = [
        {"id": m.id, "type": "message", "date": "", "date_unixtime": str(m.time), "from_id": f"user{m.user}"}
        | {"reply_to_message_id": m.of_parent()}
        for m in messages
    ]
    return json.dumps({"type": "private_group", "id": 1, "messages": listed})


def mbox(messages):
    return "".join(
        f"From x {m.moment.ctime()}\nFrom: u{m.user}@example.org\nDate: {format_datetime(m.moment)}\n"
        f"Message-ID: <{m.id}@x>\nIn-Reply-To: {m.of_parent(lambda parent: f'<{parent.id}@x>') or ''}\n\nhi\n\n"
        for m in messages
    )


def matrix(messages):
    events = [
        {"type": "m.room.message", "sender": f"@u{m.user}:x.org", "origin_server_ts": m.time * 1000, "event_id": m.id}
        | {"content": {"m.relates_to": {"m.in_reply_to": {"event_id": m.of_parent()}}}}
        for m in messages
    ]
    return json.dumps({"room_name": "Boats", "messages": events})


def teams(messages):
    listed = [
        {"id": m.id, "replyToId": m.of_parent(), "createdDateTime": m.iso, "from": {"user": {"id": m.user}}, "body": {}}
        for m in messages
    ]
    return json.dumps({"value": listed})


def google_chat(messages):
    def name(m):
        return f"spaces/S/messages/{m.id}.{m.id}"

    listed = [
        {"name": name(m), "sender": {"name": f"users/{m.user}"}, "createTime": m.iso}
        | {"quotedMessageMetadata": {"name": m.of_parent(name)}}
        for m in messages
    ]
    return json.dumps({"messages": listed})


def twitter(messages):
    tweets = (
        {"id_str": str(m.id), "created_at": f"{m.moment:%a %b %d %T +0000 %Y}", "user": {"id_str": str(m.user)}}
        | {"entities": {"user_mentions": []}, "in_reply_to_status_id": m.of_parent()}
        for m in messages
    )
    return lines(*tweets)


def mastodon(messages):
    statuses = (
        {"id": m.id, "created_at": m.iso, "account": {"id": m.user, "acct": f"u{m.user}"}, "mentions": []}
        | {"in_reply_to_id": m.of_parent()}
        for m in messages
    )
    return lines(*statuses)


def bluesky(messages):
    def uri(m):
        return f"at://did:plc:{m.user}/app.bsky.feed.post/{m.id}"

    return lines(
        *(
            {"uri": uri(m), "record": {"createdAt": m.iso, "reply": {"parent": {"uri": m.of_parent(uri)}}}}
            for m in messages
        )
    )


def nested_json(messages):
    trees = {m.id: {"id": m.id, "author": f"u{m.user}", "time": m.time, "replies": []} for m in messages}
    for m in messages:
        if m.parent:
            trees[m.parent.id]["replies"].append(trees[m.id])
    return json.dumps([trees[m.id] for m in messages if not m.parent])


EXPORTS = (
    *(table, forum_table, nested_json, reddit, reddit_with_numbers, reddit_csv, reddit_csv_with_numbers, discourse),
    *(discourse_csv, convokit, slack, discord, telegram, mbox, matrix, teams, google_chat, twitter, mastodon, bluesky),
)
