"""What the reader needs of a run: its warnings in the manifest, and the executors for archives."""

import json

from compmech.logs.detection import scanning
from tests.logs.support import tarred
from tests.support import COUNTS_ONLY, command, manifest, posts_csv, run, try_run


def test_a_run_warns_as_inspect_does(tmp_path):
    log = posts_csv(["Al", "al", "[deleted]"], range(28)).replace("user_id,timestamp", "user_id,timestamp,parent_key")
    (path := tmp_path / "log.csv").write_text(log.replace("Z\n", "Z,7\n"))
    warnings = json.loads(command("inspect", path, "--json").out)["warnings"]
    summary = " ".join(run("--tweets", path, "--output", tmp_path / "out", *COUNTS_ONLY).split())
    for words in ("looks like the parent", "(33%) were ignored", "'Al' and 'al'"):
        assert words in summary and any(words in warning for warning in warnings)
    assert manifest(tmp_path / "out")["warnings"][: len(warnings)] == warnings


def test_archives_are_looked_through_on_the_executors(tmp_path, monkeypatch):
    monkeypatch.setattr(scanning, "_WORTH_SPREADING", 0)
    monkeypatch.setattr(scanning.Scanner, "scan", None)  # in this process alone
    (logs := tmp_path / "logs").mkdir()
    for user in "ab":
        (logs / f"{user}.tar.gz").write_bytes(tarred({"log.csv": posts_csv([user], range(28)), "a.jpg": "x"}, "gz"))
    run("--tweets", logs, "--output", tmp_path / "out", *COUNTS_ONLY)
    found = manifest(tmp_path / "out")
    assert (found["counts"]["posts"], len(found["skipped_files"])) == (2 * 28 * 14, 2)

    (logs / "c.tar").write_bytes(tarred({"notes.txt": "wer,wann\nann,2021-06-20 09:00"}))
    answer = try_run("--tweets", logs, "--output", tmp_path / "other", *COUNTS_ONLY)
    assert (answer.status, "c.tar/notes.txt has no author column" in answer.err) == (2, True)
