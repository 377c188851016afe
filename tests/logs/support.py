import io
import json
import pickle
import tarfile
import zipfile

from compmech.logs.events import IGNORED, POST, REJECTED
from compmech.logs.files import LocalFiles
from compmech.logs.reading import plan_reading, read_pieces, read_records
from compmech.logs.sources import find_sources
from compmech.logs.times import iso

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
        self.posts = sorted(post for records, _ in read_records(files, pieces, config) for post in _posts(records))
        self.mentions = [post[2] for post in self.posts]


def _posts(records):
    others = [[] for _ in records.kind]
    for row, user_id, handle in zip(records.mentions.record, *map(_listed, records.mentions[1:]), strict=True):
        others[row].append(handle or user_id)
    columns = (records.kind, *map(_listed, (records.user_id, records.handle, records.time)), others)
    for kind, user_id, handle, time, named in zip(*columns, strict=True):
        if kind == POST:
            yield user_id or handle, iso(time), list(dict.fromkeys(named))


def _listed(array):
    return array.to_pylist()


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
