"""Makes college.csv.gz and colleges.csv.gz. Run it beside a clone of emorynlp/reddit-college.

It was tried only on simulated threads in that archive's format, so your figures may differ a little from the manual's.
"""

import json
from pathlib import Path

import pandas as pd


def flatten(post_id, post, parent_id=None):
    yield post_id, post["author"], post["created"], parent_id
    for reply_id, reply in (post.get("comments") or post.get("replies") or {}).items():
        yield from flatten(reply_id, reply, post_id)


rows = []
for community in ("College", "CollegeRant", "CollegeMajors", "CollegeAdvice"):
    for path in Path("reddit-college/dat", community).glob("*.json"):
        thread = json.loads(path.read_bytes())
        rows += [(*row, thread["sid"], community) for row in flatten(thread["sid"], thread)]
columns = ["post_id", "user_id", "timestamp", "parent_id"]
posts = pd.DataFrame(rows, columns=[*columns, "thread_id", "community"]).dropna(subset="user_id")
posts = posts[pd.to_datetime(posts["timestamp"], unit="s").between("2021-10-01", "2021-12-10")]
posts.to_csv("colleges.csv.gz", index=False)
posts.query("community == 'College'")[columns].to_csv("college.csv.gz", index=False)
