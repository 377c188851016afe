"""A program written against the fourth release: the arguments, flags, settings and columns that it added.

Never adapt it. It writes into the current folder, and needs the `sail` extra.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import compmech
from compmech.cli import main

SETTINGS = {
    "input.overwritten": "keep",
    "input.max_missing_parents": 0.2,
    "columns.thread_id": "talk",
    "columns.community": "place",
    "columns.keep": ["length"],
    "calendar.time_zone": "UTC",
    "models.fit": ["timing"],
    "output.posts": True,
}
COLUMNS = {
    "cohort": "numerator denominator withheld",
    "contrasts": "q_value",
    "posts": "parent_id thread_id community length",
    "threads": "thread_id community user_id opened posts authors first_reply_minutes newcomer returned",
    "communities": "community measure estimate low high n placebo",
    "community_contrasts": "community other measure estimate low high",
}
MEASURES = {"answer_share", "answer_rate", "replied", "first_reply_minutes", "newcomer_return", "reply_effect"}
N_THREADS = 400


def forum():
    """Each thread has a question, a reply ten minutes later, and the opener's answer to that."""
    random, rows = np.random.default_rng(0), []
    for talk in range(N_THREADS):
        opener, other = (f"u{number}" for number in random.choice(40, 2, replace=False))
        opened = 1_704_067_200 + int(random.integers(56 * 86_400))
        for step, author in enumerate((opener, other, opener)):
            parent = f"{talk}-{step - 1}" if step else ""
            rows.append((f"{talk}-{step}", parent, author, opened + 600 * step, f"{talk}-0", "ab"[talk % 2], step))
    return pd.DataFrame(rows, columns=["post_id", "parent_id", "user_id", "timestamp", "talk", "place", "length"])


if __name__ == "__main__":
    aliases = pd.DataFrame({"alias": ["u1"], "user_id": ["u0"]})
    result = compmech.run(forum(), aliases=aliases, output="out", settings=SETTINGS, engine="sail")
    for table, columns in COLUMNS.items():
        assert set(columns.split()) <= set(result.table(table)), table
    assert "u1" not in set(result.table("users")["user_id"])
    assert (len(result.table("threads")), result.table("threads")["first_reply_minutes"].median()) == (N_THREADS, 10)
    assert set(result.table("communities")["measure"]) == MEASURES
    assert "Our forum" in Path(result.report(title="Our forum")).read_text(encoding="utf-8")

    forum().to_csv("forum.csv", index=False)
    aliases.to_csv("aliases.csv", index=False)
    options = "--tweets forum.csv --aliases aliases.csv --output again --engine sail --set models.fit=constant"
    assert main(["run", *options.split()]) == 0
    assert main(["report", "again", "--title", "Again"]) == 0
    assert len(compmech.read_table("again", "users")) == len(result.table("users"))
