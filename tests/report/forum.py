"""A small forum with what a report can get wrong: ids full of syntax, a bot, tiny counts, and the calendar's edge."""

import base64
import gzip
import json
import re

import numpy as np
import pandas as pd

from tests.support import run

HOSTILE = [
    "</script><script>alert(1)</script>",
    '<img src=x onerror="alert(2)">',
    "$\\frac{$",
    "=1+1",
    "<!--<script>",
    "txet\u2028evil\x1b[2J",
    "__proto__",
    "(a|b)*[",
    "שלום",
    "🌻x",
]
UUID = "0f8fad5b-d9cb-469f-a165-70867728950e"
REGULARS = [*HOSTILE, UUID, *(f"u{i}" for i in range(1, 13))]
COMMUNITIES = ["cats & <dogs>", "all"]
START, DAY, N_DAYS = 1704067200, 86400, 70
SETTINGS = ["models.fit=timing", "calendar.time_zone=UTC", "calendar.start=2024-01-01", "calendar.event=2024-02-05"]
SETTINGS += ['calendar.outages=[["2024-01-20T00:00Z", "2024-01-20T12:00Z"]]', "output.report=true"]


def study_forum(folder):
    """Each regular opens threads, the next in the list replies, and the opener answers some of the replies."""
    random, posts = np.random.default_rng(0), []

    def thread(authors, start, gap=300):
        for turn, author in enumerate(authors):
            parent = f"p{len(posts) - 1}" * bool(turn)
            posts.append((f"p{len(posts)}", author, start + gap * turn, parent, COMMUNITIES[int(start % 3 == 0)]))

    for i, name in enumerate(REGULARS):
        for start in START + random.integers(N_DAYS * DAY, size=2 * (len(REGULARS) - i)):
            authors = [name, REGULARS[(i + 1) % len(REGULARS)], name][: 2 + (random.random() < 0.6)]
            thread(authors, start, gap=0 if name == "u1" else 8 if name == "u2" else 300)
    for hour in range(0, 24 * N_DAYS, 2):
        thread(["bot"], START + 3600 * hour)
    thread(["gone", "straggler", "u3", "straggler"], START - 3 * 3600 + 60, gap=3600)  # only its last post counts
    log = pd.DataFrame(posts, columns=["post_id", "user_id", "timestamp", "parent_id", "community"])
    (folder / "cats").mkdir()
    log.to_csv(folder / "cats/my log.csv", index=False)
    run("--tweets", folder / "cats/*.csv", "--output", folder / "out", *(f"--set={one}" for one in SETTINGS))
    return folder / "out"


def cards_of(page):
    packed = re.search('<script id="data"[^>]*>(.*?)</script>', page.read_text())[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))["cards"]
