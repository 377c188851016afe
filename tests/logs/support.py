import io
import json
import pickle
import tarfile
import zipfile

from compmech.logs.events import IGNORED, POST, REJECTED
from compmech.logs.fields.times import iso
from compmech.logs.files import LocalFiles
from compmech.logs.finding.sources import find_sources
from compmech.logs.reading import plan_reading, read_pieces

WHEN, SECONDS = "2021-06-20T09:00:00Z", 1624179600


class Read:
    """What the reader makes of a path."""

    def __init__(self, path, role, config):
        files = LocalFiles()
        self.plan = plan_reading(files, find_sources(files, role, [str(path)]).sources, config)
        pieces = pickle.loads(pickle.dumps(self.plan.pieces))  # as they reach an executor
        self.events = [row for batch in read_pieces(files, pieces, config) for row in batch.to_pylist()]
        self.reasons = sorted(row["reason"] for row in self.events if row["kind"] == REJECTED)
        self.ignored = sum(row["kind"] == IGNORED for row in self.events)
        self.zones = {row["user_id"]: row["time_zone"] for row in self.events if row["time_zone"]}
        self.handles = {row["user_id"]: row["handle"] for row in self.events if row["kind"] == POST}
        self.posts = sorted(_posts([row for row in self.events if row["kind"] == POST]))
        self.mentions = [post[2] for post in self.posts]

    def of_posts(self, column):
        return [event[column] for event in self.events if event["kind"] == POST]


def addressees(event):
    return [handle or user for user, handle in zip(event["addressee_ids"], event["addressee_handles"], strict=True)]


def _posts(events):
    """Each with its addressees, to which its parent's author is added."""
    by_id = {(event["scope"], event["post_id"]): event for event in events if event["post_id"]}
    for event in events:
        named, parent = addressees(event), by_id.get((event["scope"], event["parent_id"]))
        if parent and parent["user_id"] not in (event["user_id"], *event["addressee_ids"]):
            named.append(parent["handle"] or parent["user_id"])
        yield event["user_id"] or event["handle"], iso(event["time"]), list(dict.fromkeys(named))


def save(content, path):
    """A dict becomes a folder."""
    if isinstance(content, dict):
        for name, inner in content.items():
            save(inner, path / name)
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(_bytes(content))
    return path


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def _bytes(content):
    return content.encode() if isinstance(content, str) else content


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members, compression=""):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode=f"w:{compression}") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(_bytes(content))
            archive.addfile(info, io.BytesIO(_bytes(content)))
    return buffer.getvalue()
